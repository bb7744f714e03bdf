"""`polycodes tune`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from polycodes.cli import options, output
from polycodes.compiler import compile_with
from polycodes.errors import checked_seed
from polycodes.noise.model import CODE_CAPACITY
from polycodes.studies.tune import tune


def tune_command(
    code: options.SubjectName,
    out: Annotated[Path, typer.Option("-o", "--out", help="The recipe file to write.")],
    seconds: Annotated[float, typer.Option(help="The time budget.")] = 60,
    decoder: options.RecipeName = None,
    errors: options.Errors = None,
    noise: options.NoiseName = CODE_CAPACITY,
    size: Annotated[int | None, typer.Option(help="The side of the torus to search on.")] = None,
    p: Annotated[
        str | None, typer.Option("--p", help="Aim at this error rate, which may be small.")
    ] = None,
    max_iterations: Annotated[
        int | None, typer.Option(help="The most iterations. For a window, those in a round.")
    ] = None,
    max_gates: Annotated[
        int | None, typer.Option(help="The most gates in a cell, as `export` counts them.")
    ] = None,
    p_measure: options.PMeasure = None,
    bias: options.Bias = None,
    settings: options.Settings = None,
    seed: options.Seed = None,
    workers: options.Workers = None,
    with_boundaries: options.WithBoundaries = False,
    json: options.Json = False,
) -> None:
    """Search for better parameters for a code, starting from a recipe, and save them as one."""
    options.require_outputs([out], code)
    seed = checked_seed(seed)
    given = {
        "--decoder": decoder,
        "--errors": errors,
        "--size": size,
        "--p": p,
        "--max-iterations": max_iterations,
        "--max-gates": max_gates,
        "--workers": workers,
        "--noise": None if noise == CODE_CAPACITY else noise,
        "--p-measure": p_measure,
        "--bias": bias,
        "--seconds": f"{seconds:g}",
        "--seed": seed,
    }
    flags = [*given.items(), *(("--set", setting) for setting in settings or ())]
    words = [word for flag, value in flags if value is not None for word in (flag, str(value))]
    words += ["--with-boundaries"] * with_boundaries
    loaded = options.read_subject(code, with_boundaries, decoder)
    parameters = options.read_parameters(settings)
    model = options.read_noise(noise, p_measure, bias)
    recipe = options.recipe_for(code, decoder)
    result = tune(
        loaded,
        compile_with(loaded, recipe, errors, parameters, model, [size]),
        seconds=seconds,
        errors=errors,
        noise=model,
        size=size,
        seed=seed,
        workers=workers,
        progress=True,
        p=options.read_rate(p),
        max_iterations=max_iterations,
        max_gates=max_gates,
    )
    result.save(out, command=shlex.join(["polycodes", "tune", code, *words, "-o", out.name]))
    if json:
        figures = {"size": result.size, "p": result.p, "shots": result.after.shots}
        figures |= {"failures": result.after.failures, "failures_before": result.before.failures}
        for key, each in zip(("rate_before", "rate"), result.estimates or (), strict=False):
            figures[key] = each.rate
        output.print_json(
            figures | {"candidates": result.candidates, "parameters": result.decoder.parameters}
        )
    else:
        print(f"Candidates tried: {result.candidates}. On fresh errors: {result.summary}.")
        print(f"Saved to {out}")
