"""`polycodes decode`: predictions for shots that were recorded elsewhere."""

import warnings
from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from polycodes import files
from polycodes.cli import options, output
from polycodes.compiler import compile_with
from polycodes.decoding.stats import Stats
from polycodes.errors import PolycodesError, PolycodesWarning
from polycodes.faults.model import FaultModel
from polycodes.interop.shot_files import format_of, read_shots, write_predictions

_Format = Annotated[
    str | None, typer.Option(metavar="b8|01|dets", help="By default, that of the file's name.")
]


def decode_command(
    circuit: Annotated[
        str, typer.Argument(help="A .stim or .dem file, or a decoder that was compiled from one.")
    ],
    detections: Annotated[Path, typer.Argument(help="The shots: a .b8, .01 or .dets file.")],
    out: Annotated[
        Path | None, typer.Option("-o", "--out", help="Write the predicted flips here.")
    ] = None,
    flips: Annotated[
        Path | None, typer.Option(help="The true flips of the observables, to count failures.")
    ] = None,
    appended: Annotated[
        bool, typer.Option("--appended", help="Each shot has its true flips after its detectors.")
    ] = False,
    in_format: _Format = None,
    out_format: _Format = None,
    flips_format: _Format = None,
    decoder: options.RecipeName = None,
    settings: options.Settings = None,
    sectors: options.Sectors = None,
    workers: Annotated[int | None, typer.Option(help="Threads, by default one a core.")] = None,
    json: options.Json = False,
) -> None:
    """Decode recorded shots of a Stim circuit, and count failures if the true flips are given."""
    options.require_outputs([out], circuit, decoder, str(detections), str(flips or ""))
    if flips and appended:
        raise PolycodesError("give the true flips by --flips or by --appended, and not by both")
    for name, path, form in ("--out", out, out_format), ("--flips", flips, flips_format):
        if form and not path:
            raise PolycodesError(f"{name}-format needs {name}")
    form, written = format_of(detections, in_format), out and format_of(out, out_format)
    parameters = options.read_parameters(settings)
    model = options.read_subject(circuit, False, decoder, sectors, parameters)
    if not isinstance(model, FaultModel) or model.detectors is None:
        raise PolycodesError(f"{circuit} is no Stim circuit or detector error model")
    count = model.on().parities.shape[0]

    # A .dets file names its observables, so they are found without being asked for.
    lit, true = read_shots(detections, form, model.detectors, count * (appended or form == "dets"))
    is_judged = bool(flips) or appended or bool(true.any())
    if appended and form == "dets" and not true.any():
        message = f"no shot of {detections} names an observable, so all true flips are taken as 0"
        warnings.warn(message, PolycodesWarning, stacklevel=1)
    if flips:
        own, true = true, read_shots(flips, format_of(flips, flips_format), 0, count)[1]
        if len(true) != len(lit):
            raise PolycodesError(f"{detections} has {len(lit)} shots, and {flips} has {len(true)}")
        if own.any() and (own != true).any():
            raise PolycodesError(f"{detections} names other flips than {flips} does")
    if not (out or is_judged):
        raise PolycodesError("give --out for the predictions, or the true flips, or both")

    recipe = options.recipe_for(circuit, decoder)
    compiled = compile_with(model, recipe, None, parameters)
    predicted = compiled.on().decode_detectors(lit, workers=workers, bit_packed=True)
    if out and written:
        write_predictions(out, written, predicted, count)
    _report(
        compiled.name, model, len(lit), np.any(predicted != true, 1) if is_judged else None, json
    )


def _report(
    name: str, model: FaultModel, shots: int, failed: np.ndarray | None, json: bool
) -> None:
    found: dict[str, object] = {"decoder": name, "shots": shots}
    lines = [f"{name} for the circuit {model.code.name}, {output.detectors_used(model)}"]
    lines.append(f"{shots:,} shots decoded")
    if failed is not None and shots:
        stats = Stats.of(0, 0, failed)
        (low, high), rate = stats.interval(), stats.failure_rate
        found |= {"failures": stats.failures, "failure_rate": rate, "low": low, "high": high}
        lines[1] += (
            f", {stats.failures:,} failures: {rate:.3g} (95% interval {low:.3g} to {high:.3g})"
        )
    print(files.to_json(found) if json else "\n".join(lines))
