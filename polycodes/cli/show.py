"""`polycodes show`."""

import os
from pathlib import Path
from typing import Annotated

import typer

from polycodes.cli import options
from polycodes.computation.frontend.program_file import is_program_file
from polycodes.computation.layout.timing import Timing
from polycodes.computation.program import Program
from polycodes.errors import PolycodesError
from polycodes.views import plots
from polycodes.views.show import page_of, series_to_show

_PROGRAM_RATE = 0.004


def show_command(
    code: options.SubjectName,
    out: Annotated[Path, typer.Option("-o", "--out", help="The HTML file to write.")],
    decoder: options.RecipeName = None,
    size: Annotated[
        str | None,
        typer.Option("--size", "--distance", help=f"{options.SIZE_HELP} For a program, d."),
    ] = None,
    p: Annotated[
        str | None, typer.Option("--p", help="The error rate. By default, a telling one.")
    ] = None,
    seed: options.Seed = None,
    shot: Annotated[int, typer.Option(help="Which shot of that seed to play.")] = 0,
    faults: Annotated[
        str | None,
        typer.Option(metavar="LIST", help="Play these faults, as `estimate` numbers them."),
    ] = None,
    errors: options.Errors = None,
    noise: Annotated[
        str | None, typer.Option(help="By default, the kind that the decoder is for.")
    ] = None,
    rounds: options.Rounds = None,
    p_measure: options.PMeasure = None,
    bias: options.Bias = None,
    erasure: options.Erasure = None,
    soft_readout: options.SoftReadout = False,
    settings: options.Settings = None,
    with_boundaries: options.WithBoundaries = False,
) -> None:
    """Write a web page that plays one run of a decoder, or of a program file."""
    options.require_outputs([out], code, decoder)
    if out.suffix.lstrip(".").lower() in plots.FORMATS:
        raise PolycodesError(f"show writes a web page, not a picture; name it {out.stem}.html")
    rate, parameters = options.read_rate(p), options.read_parameters(settings)
    if os.path.isfile(code) and is_program_file(code):
        if any(
            [
                decoder,
                shot,
                faults,
                errors,
                noise,
                rounds,
                bias,
                with_boundaries,
                erasure,
                soft_readout,
            ]
        ):
            raise PolycodesError("a program takes only --p, --p-measure, --seed, --size and --set")
        distance = None if size is None else options.read_count("--size", size)
        program = Program.load(code, distance, **Timing.checked(parameters))
        program.show(
            p=_PROGRAM_RATE if rate is None else rate,
            p_measure=options.read_rate(p_measure, "--p-measure"),
            seed=seed,
        ).save(out)
        print(f"Saved to {out}")
        return
    subject, recipe = (
        options.read_subject(code, with_boundaries, decoder, None, parameters),
        options.recipe_for(code, decoder),
    )
    given = errors, noise, rounds, options.read_rate(p_measure, "--p-measure"), bias
    chosen = None if faults is None else options.read_counts("--faults", faults)
    heralds = options.read_rate(erasure, "--erasure"), soft_readout
    series = series_to_show(subject, recipe, *given, parameters, size, chosen is not None, *heralds)
    page_of(series, size, rate, seed, shot, chosen).save(out)
    print(f"Saved to {out}")
