"""`polycodes show`."""

from pathlib import Path
from typing import Annotated

import typer

from polycodes import files
from polycodes.cli import options
from polycodes.compiling.compile import compile_with
from polycodes.experiments.noise import PHENOMENOLOGICAL
from polycodes.showing.show import show


def show_command(
    code: options.CodeName,
    out: Annotated[Path, typer.Option("-o", "--out", help="The HTML file to write.")],
    decoder: options.RecipeName = None,
    size: options.Size = None,
    p: Annotated[
        str | None, typer.Option("--p", help="The error rate. By default, a telling one.")
    ] = None,
    seed: options.Seed = None,
    shot: Annotated[int, typer.Option(help="Which shot of that seed to play.")] = 0,
    errors: options.Errors = None,
    noise: Annotated[
        str | None, typer.Option(help="By default, the kind that the decoder is for.")
    ] = None,
    rounds: options.Rounds = None,
    p_measure: options.PMeasure = None,
    bias: options.Bias = None,
    settings: options.Settings = None,
) -> None:
    """Write a web page that plays one run of a decoder."""
    files.require_writable(out)
    rate, parameters = options.read_rate(p), options.read_parameters(None, None, settings)
    compiled = compile_with(
        options.read_code(code), decoder, errors, parameters, noise == PHENOMENOLOGICAL
    )
    page = show(
        compiled.code,
        compiled,
        size=size,
        p=rate,
        seed=seed,
        shot=shot,
        noise=noise,
        rounds=rounds,
        p_measure=p_measure,
        bias=bias,
    )
    page.save(out)
    print(f"Saved to {out}")
