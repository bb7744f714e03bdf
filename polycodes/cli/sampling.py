"""`polycodes sample`."""

import itertools
from typing import Annotated, Any

import typer

from polycodes import limits
from polycodes.cli import options, output
from polycodes.codes.patch import Patch
from polycodes.compiling.compile import compile_with
from polycodes.decoding.patch_decoder import NOT_STREAMING
from polycodes.engine.batches import worker_count
from polycodes.errors import PolycodesError, whole_number
from polycodes.experiments.noise import Noise, is_repeated
from polycodes.experiments.stats import Stats
from polycodes.studies.sampling import checked_seed, sample


def sample_command(
    code: options.CodeName,
    p: Annotated[
        str, typer.Option("--p", metavar="LIST", help="Error rates: 0.01,0.02 or 1%:5%:1%.")
    ],
    size: options.Sizes = None,
    shots: Annotated[str, typer.Option(metavar="N", help="Shots at each point.")] = "10000",
    decoder: options.RecipeName = None,
    errors: options.Errors = None,
    noise: options.NoiseName = "code-capacity",
    rounds: options.Rounds = None,
    p_measure: options.PMeasure = None,
    weights: options.Weights = None,
    reflect: options.Reflect = None,
    settings: options.Settings = None,
    seed: options.Seed = None,
    workers: options.Workers = None,
    json: options.Json = False,
) -> None:
    """Measure how often a decoder fails."""
    from polycodes.engine.native.jit import host_target

    parameters = options.read_parameters(weights, reflect, settings)
    compiled = compile_with(
        options.read_code(code), decoder, errors, parameters, is_repeated(noise)
    )
    if is_repeated(noise) and not compiled.is_streaming:
        raise PolycodesError(NOT_STREAMING)
    sizes, rates = (
        [None] if size is None else options.read_sizes(size),
        options.read_rates("--p", p),
    )
    patches = [compiled.code.on(each) for each in sizes]
    count = whole_number("--shots", options.read_count("--shots", shots), 1, limits.SHOTS)
    Noise.parse(noise, rates[0], patches[0], compiled.errors, rounds, p_measure)
    seed, threads, target = checked_seed(seed), worker_count(workers), host_target()

    if not json:
        print(
            f"{compiled.name} for {compiled.errors} errors of {compiled.code.name}, {noise} noise"
        )
        print(
            f"native back end ({target.cpu}), {threads} thread{'s' * (threads > 1)}, seed {seed}\n"
        )
        widths = {"size": max(len(str(patch._torus)) for patch in patches), "n": 7, "k": 3, "p": 8}
        widths |= {"shots": len(str(count)), "failures": 0, "unconverged": 0, "rate": 9}
        widths |= {"95% interval": 21, "steps": 6}
        table = output.Table(widths | ({"rounds": 0, "per round": 0} if is_repeated(noise) else {}))
    rows = []
    for patch, rate in itertools.product(patches, rates):
        stats = sample(
            compiled.code,
            compiled,
            size=patch.size,
            p=rate,
            shots=count,
            seed=seed,
            noise=noise,
            rounds=rounds,
            p_measure=p_measure,
            workers=threads,
            progress=True,
        )
        names = {"code": compiled.code.name, "decoder": compiled.name, "errors": compiled.errors}
        rows.append(names | {"noise": noise} | _figures(patch, rate, stats))
        if not json:
            table.add(patch._torus, patch.n, patch.k, f"{rate:g}", *_cells(stats))
    if json:
        output.print_json(rows)


def _figures(patch: Patch, rate: float, stats: Stats) -> dict[str, Any]:
    low, high = stats.interval()
    return (
        {"size": patch.size, "n": patch.n, "k": patch.k, "p": rate, "rounds": stats.rounds}
        | {"shots": stats.shots, "failures": stats.failures, "unconverged": stats.unconverged}
        | {"failure_rate": stats.failure_rate, "low": low, "high": high}
        | {"failure_per_round": stats.failure_per_round}
        | {"mean_steps": output.finite(stats.mean_steps), "seed": stats.seed, "backend": "native"}
    )


def _cells(stats: Stats) -> list[object]:
    low, high = stats.interval()
    cells = [stats.shots, stats.failures, stats.unconverged, f"{stats.failure_rate:.3g}"]
    cells += [f"{low:.3g} to {high:.3g}", f"{stats.mean_steps:.1f}"]
    return [*cells, stats.rounds, f"{stats.failure_per_round:.3g}"] if stats.rounds else cells
