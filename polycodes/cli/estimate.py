"""`polycodes estimate`."""

import dataclasses
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

from polycodes.cli import options, output
from polycodes.cli.tasks import heading, read_tasks
from polycodes.errors import PolycodesError
from polycodes.noise.model import CODE_CAPACITY
from polycodes.studies.curves import per_piece
from polycodes.studies.rare.estimate import (
    USUAL_SECONDS,
    USUAL_SPAN,
    Target,
    estimate_tasks,
    remarks,
)
from polycodes.studies.rare.estimates import Estimate, EstimateFile
from polycodes.studies.task import Task
from polycodes.views import plots
from polycodes.views.rates import plot_rates
from polycodes.views.show import page_of, require_showable

_NAMED_FAULTS = 12


def estimate_command(
    code: options.SubjectName,
    p: options.Rates = None,
    size: options.Sizes = None,
    decoder: options.Decoders = None,
    seconds: Annotated[float, typer.Option(help="The time for all points.")] = USUAL_SECONDS,
    span: Annotated[
        float, typer.Option(help="A point is finished once its interval spans this factor.")
    ] = USUAL_SPAN,
    method: Annotated[str, typer.Option(metavar="auto|splitting|fixed-weights")] = "auto",
    errors: options.Errors = None,
    noise: options.NoiseName = CODE_CAPACITY,
    rounds: options.Rounds = None,
    p_measure: options.PMeasure = None,
    bias: options.Bias = None,
    settings: options.Settings = None,
    seed: options.Seed = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    out: Annotated[
        Path | None, typer.Option("-o", "--out", help="A JSON file to keep and resume from.")
    ] = None,
    label: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=VALUE", help="For a circuit: its d, its p and so on, for plots."),
    ] = None,
    plot: options.Plot = None,
    show: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Save a page that plays the lightest failure."),
    ] = None,
    with_boundaries: options.WithBoundaries = False,
    sectors: options.Sectors = None,
    json: options.Json = False,
) -> None:
    """Estimate failure rates that are too small to sample, with intervals."""
    goal = Target.checked(seconds, span, method)
    options.require_outputs([plot, show], code, *decoder or ())
    if out and options.real_path(out) in map(options.real_path, filter(None, (plot, show))):
        raise PolycodesError(f"{out} cannot hold both the estimates and a picture of them")
    if plot:
        plots.format_of(plot)
    labels = options.read_parameters(label, option="--label") or None
    if labels and "p" in labels:
        labels["p"] = options.read_rate(str(labels["p"]), "--label p")
    file, model = EstimateFile(out), options.read_noise(noise, p_measure, bias)
    given = errors, model, rounds, options.read_parameters(settings), with_boundaries, sectors
    groups = read_tasks(code, decoder, size, p, *given)
    tasks = [task for group in groups for task in group]
    for group in groups if show else ():
        require_showable(group[0].series)
    found = estimate_tasks(tasks, goal, file, seed, workers, scheduler, True, labels)
    by_task = dict(zip(tasks, found, strict=True))
    if json:
        output.print_json([_as_json(each) for each in found])
    for group in () if json else groups:
        _print_series(group, [by_task[task] for task in group])
    for task, each in by_task.items():
        for remark in remarks(each):
            print(f"warning: {each.decoder} at {task.label}: {remark}", file=sys.stderr)
    if plot:
        plot_rates(found, plot)
    if show:
        if not (failing := [task for task in tasks if by_task[task].lightest]):
            raise PolycodesError("no failure was met, so there is none to show")
        task = min(failing, key=lambda task: by_task[task].lightest[0].weight)
        rate = None if task.faults.detectors is not None else task.faults.p
        faults = by_task[task].lightest[0].faults
        page_of(task.series, task.patch.lattice, rate, None, 0, faults).save(show)


def _as_json(found: Estimate) -> dict[str, object]:
    counts = {"stalls": found.stalls, "wrong_answers": found.wrong_answers}
    return dataclasses.asdict(found) | counts


def _print_series(tasks: Sequence[Task], found: Sequence[Estimate]) -> None:
    series, has_rounds = tasks[0].series, bool(tasks[0].rounds)
    print(f"\n{heading(series)}\nseed {found[0].seed}\n")
    header = ["size", "p", "per shot", "95% interval", *["rounds", "per round"] * has_rounds]
    rows = [[*header, "method", "lightest", "stalls", "wrong"]]
    for task, each in zip(tasks, found, strict=True):
        qubits = each.metadata.get("k") or 1
        rate = f"{each.rate:.2g}" if each.rate or not each.high else "none found"
        rounds = [str(task.rounds), f"{per_piece(each.rate, task.rounds or 1, qubits):.2g}"]
        row = [str(task.patch.lattice), f"{each.p:g}", rate, f"{each.low:.2g} to {each.high:.2g}"]
        weight = str(each.lightest[0].weight) if each.lightest else "-"
        more = [each.method, weight, str(each.stalls), str(each.wrong_answers)]
        rows.append(row + rounds * has_rounds + more)
    output.print_columns(rows)
    met = [(e.lightest[0], task) for task, e in zip(tasks, found, strict=True) if e.lightest]
    if met:
        failure, task = min(met, key=lambda each: each[0].weight)
        kind = "a stall" if failure.is_stall else "a wrong answer"
        print("\nThe last two columns count the lightest failures that were met. The very lightest")
        print(f"is {kind} at {task.label}, on the faults {','.join(map(str, failure.faults))}:")
        names = [*failure.names[:_NAMED_FAULTS], *["…"] * (failure.weight > _NAMED_FAULTS)]
        print(*(f"  {name}" for name in names), sep="\n")
