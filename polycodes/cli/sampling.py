"""`polycodes sample`."""

import itertools
from typing import Annotated

import typer

from polycodes import limits
from polycodes.cli import options, output
from polycodes.decoding.decoder import compile_with
from polycodes.engine.batches import worker_count
from polycodes.errors import whole_number
from polycodes.studies.noise import Noise
from polycodes.studies.sampling import checked_seed, sample


def sample_command(
    code: options.CodeName,
    p: Annotated[
        str, typer.Option("--p", metavar="LIST", help="Error rates: 0.01,0.02 or 1%:5%:1%.")
    ],
    size: Annotated[
        str | None,
        typer.Option(
            metavar="LIST", help="Sizes: 7,11,15 or 12x6 or 8:32:8. By default, the usual."
        ),
    ] = None,
    shots: Annotated[str, typer.Option(metavar="N", help="Shots at each point.")] = "10000",
    decoder: options.RecipeName = None,
    errors: options.Errors = None,
    noise: Annotated[str, typer.Option(help="The noise model.")] = "code-capacity",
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
    compiled = compile_with(options.read_code(code), decoder, errors, parameters)
    sizes, rates = (
        [None] if size is None else options.read_sizes(size),
        options.read_rates("--p", p),
    )
    patches = [compiled.code.on(each) for each in sizes]
    count = whole_number("--shots", options.read_count("--shots", shots), 1, limits.SHOTS)
    Noise.parse(noise, rates[0], compiled.errors)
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
        table = output.Table(widths | {"95% interval": 21, "steps": 6})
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
            workers=threads,
            progress=True,
        )
        low, high = stats.interval()
        counts = {
            "shots": stats.shots,
            "failures": stats.failures,
            "unconverged": stats.unconverged,
        }
        rows.append(
            {"code": compiled.code.name, "decoder": compiled.name, "errors": compiled.errors}
            | {"noise": noise, "size": patch.size, "n": patch.n, "k": patch.k, "p": rate, **counts}
            | {"failure_rate": stats.failure_rate, "low": low, "high": high}
            | {"mean_steps": output.finite(stats.mean_steps), "seed": seed, "backend": "native"}
        )
        if not json:
            figures = (
                f"{stats.failure_rate:.3g}",
                f"{low:.3g} to {high:.3g}",
                f"{stats.mean_steps:.1f}",
            )
            table.add(patch._torus, patch.n, patch.k, f"{rate:g}", *counts.values(), *figures)
    if json:
        output.print_json(rows)
