"""`polycodes sample`."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from polycodes.cli import options, output
from polycodes.cli.tasks import heading, read_tasks
from polycodes.engine.backends import instruction_set
from polycodes.errors import PolycodesError
from polycodes.noise.model import CODE_CAPACITY
from polycodes.progress import progress_bar
from polycodes.studies.results import Result, has_all_its_steps
from polycodes.studies.sweeping import Goal, open_sweep
from polycodes.studies.task import Series, Task
from polycodes.views import plots
from polycodes.views.discards import plot_discards
from polycodes.waiting import worker_count


def sample_command(
    code: options.SubjectName,
    p: options.Rates = None,
    size: options.Sizes = None,
    shots: Annotated[str, typer.Option(metavar="N", help="Shots at each point.")] = "10000",
    max_failures: Annotated[
        int | None, typer.Option(help="Also stop a point at so many failures.")
    ] = None,
    decoder: options.Decoders = None,
    errors: options.Errors = None,
    noise: options.NoiseName = CODE_CAPACITY,
    rounds: options.Rounds = None,
    p_measure: options.PMeasure = None,
    bias: options.Bias = None,
    erasure: Annotated[
        str | None, typer.Option(metavar="LIST", help="Rates at which qubits are erased.")
    ] = None,
    soft_readout: options.SoftReadout = False,
    discard_below: Annotated[
        float | None, typer.Option(metavar="LEVEL", help="Discard the shots of lower confidence.")
    ] = None,
    plot: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Save a figure of failures against the share discarded."),
    ] = None,
    weights: options.Weights = None,
    reflect: options.Reflect = None,
    settings: options.Settings = None,
    seed: options.Seed = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    out: options.Out = None,
    with_boundaries: options.WithBoundaries = False,
    sectors: options.Sectors = None,
    json: options.Json = False,
) -> None:
    """Measure how often a decoder fails, at every size and error rate."""
    goal = Goal.parse(options.read_count("--shots", shots), max_failures)
    shares: Sequence[float | None] = [None]
    shares = shares if erasure is None else options.read_rates("--erasure", erasure)
    model = options.read_noise(noise, p_measure, bias, shares[-1], soft_readout)
    if plot:
        plots.format_of(plot)
        options.require_outputs([plot], code)
        if out and options.real_path(out) == options.real_path(plot):
            raise PolycodesError(f"{plot} cannot hold both the results and the figure")
        discard_below = -math.inf if discard_below is None else discard_below
    parameters = options.read_parameters(settings, weights, reflect)
    groups = read_tasks(
        code,
        decoder,
        size,
        p,
        errors,
        model,
        rounds,
        parameters,
        with_boundaries,
        sectors,
        shares,
        discard_below,
    )
    rows: list[dict[str, Any]] = []
    results = []
    with open_sweep(out, seed, workers, scheduler) as study:
        for group in groups:
            series, tasks = group[0].series, study.resumed(group)
            place = f"cluster at {scheduler}" if scheduler else _threads(series, workers)
            place += f", seed {study.seed}"
            if stored := sum(study.store.result(task, 0).stats.attempts for task in tasks):
                place += f"; the counts include {stored} shots that were already in {out}"
            table = None
            with progress_bar(series.decoder_name, len(tasks), True) as show:
                for result in study.run(tasks, goal, show):
                    results.append(result)
                    rows.append(_as_json(series, result))
                    if not json:
                        table = table or _table(series, tasks, goal, place)
                        table.add(*_cells(series, result))
    if json:
        output.print_json(rows)
    if plot:
        plot_discards(results, plot)


def _threads(series: Series, workers: int | None) -> str:
    if isinstance(series.decoder, str):
        return "one thread"
    count = worker_count(workers)
    return f"native back end ({instruction_set()}), {count} thread{'s' * (count > 1)}"


def _table(series: Series, tasks: list[Task], goal: Goal, remark: str) -> output.Table:
    print(f"\n{heading(series)}\n{remark}\n")
    widths = {"size": max(len(str(task.patch.lattice)) for task in tasks)}
    widths |= (
        {"detectors": 0, "k": 3}
        if series.faults.detectors is not None
        else {"n": 7, "k": 3, "p": 8}
    )
    widths |= {} if tasks[0].erasure is None else {"erasure": 0}
    widths |= {} if series.discard_below is None else {"discarded": len(str(goal.shots))}
    widths |= {"shots" if series.discard_below is None else "kept": len(str(goal.shots))}
    widths |= {"failures": 0, "unconverged": 0, "rate": 9}
    widths |= {"95% interval": 21, "steps": 6}
    return output.Table(widths | ({"rounds": 0, "per round": 0} if tasks[0].rounds else {}))


def _cells(series: Series, result: Result) -> list[object]:
    stats, metadata = result.stats, result.metadata
    low, high = stats.interval()
    cells: list[object] = [series.code.on(metadata["size"]).lattice]
    if series.faults.detectors is not None:
        cells += metadata["detectors"], metadata["k"]
    else:
        cells += metadata["n"], metadata["k"], f"{metadata['p']:g}"
    cells += [f"{metadata['erasure']:g}"] if "erasure" in metadata else []
    cells += [] if series.discard_below is None else [stats.discards]
    cells += [
        stats.shots,
        stats.failures,
        stats.unconverged if has_all_its_steps(result) else "-",
        f"{stats.failure_rate:.3g}",
        f"{low:.3g} to {high:.3g}",
        f"{stats.mean_steps:.1f}" if _has_steps(series, result) else "-",
    ]
    return [*cells, stats.rounds, f"{stats.failure_per_round:.3g}"] if stats.rounds else cells


def _has_steps(series: Series, result: Result) -> bool:
    return not isinstance(series.decoder, str) and has_all_its_steps(result)


def _as_json(series: Series, result: Result) -> dict[str, Any]:
    stats, is_ours = result.stats, not isinstance(series.decoder, str)
    low, high = stats.interval()
    return (
        {"decoder": result.decoder, **result.metadata, "seed": stats.seed}
        | {"shots": stats.shots, "failures": stats.failures}
        | ({} if series.discard_below is None else {"discards": stats.discards})
        | {"unconverged": stats.unconverged if has_all_its_steps(result) else None}
        | {"failure_rate": output.finite(stats.failure_rate), "low": low, "high": high}
        | {"failure_per_round": output.finite(stats.failure_per_round)}
        | {"mean_steps": output.finite(stats.mean_steps) if _has_steps(series, result) else None}
        | {"backend": "native" if is_ours else series.decoder}
    )
