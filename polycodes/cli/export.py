"""`polycodes export`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from polycodes import files
from polycodes.cli import options, output
from polycodes.codes.code import Code
from polycodes.compiler import compile_with, live_recipe
from polycodes.decoding.placement import NOT_STREAMING
from polycodes.errors import PolycodesError
from polycodes.hardware.layout import Layout
from polycodes.hardware.resources import resources
from polycodes.hardware.testbench import to_testbench
from polycodes.hardware.verilog import to_verilog
from polycodes.interop.stim_circuit import stim_circuit
from polycodes.noise.model import CODE_CAPACITY, PHENOMENOLOGICAL


def export_command(
    code: options.SubjectName,
    decoder: options.RecipeName = None,
    size: options.Size = None,
    verilog: Annotated[Path | None, typer.Option(help="Write the cell and the array here.")] = None,
    testbench: Annotated[
        Path | None, typer.Option(help="Write a test bench for them here.")
    ] = None,
    layout: Annotated[
        Path | None, typer.Option(help="Save a picture of the hierarchy here.")
    ] = None,
    stim: Annotated[Path | None, typer.Option(help="Write a Stim memory circuit here.")] = None,
    p: Annotated[
        str | None, typer.Option("--p", help="The error rate of the circuit or the test bench.")
    ] = None,
    rounds: options.Rounds = None,
    errors: options.Errors = None,
    noise: Annotated[
        str | None, typer.Option(help="The noise of the decoder and the circuit.")
    ] = None,
    settings: options.Settings = None,
    with_boundaries: options.WithBoundaries = False,
    json: options.Json = False,
) -> None:
    """Report a decoder's hardware cost and write its Verilog, or write a Stim circuit."""
    subject, rate, written = (
        options.read_subject(code, with_boundaries, decoder),
        options.read_rate(p),
        {},
    )
    loaded = subject if isinstance(subject, Code) else subject.code
    options.require_outputs([verilog, testbench, layout, stim], code, decoder)
    if (rounds is not None and not stim) or (rate is not None and not (stim or testbench)):
        raise PolycodesError("--rounds goes with --stim, and --p with --stim or --testbench")
    model = options.read_noise(noise)
    if stim and noise == CODE_CAPACITY:
        raise PolycodesError("a Stim circuit has rounds, so its noise cannot be code-capacity")
    if stim and loaded is not subject:
        raise PolycodesError("--stim writes the circuit of a code, and this is a circuit already")
    if stim:
        if rate is None and model.own_p is None:
            raise PolycodesError("--stim needs an error rate: give --p")
        name = noise or PHENOMENOLOGICAL
        circuit = stim_circuit(loaded.on(size), p=rate, errors=errors, rounds=rounds, noise=name)
        written[stim] = f"{circuit}\n"

    report: dict[str, object] = {}
    if not stim or verilog or testbench or layout or decoder or settings:
        parameters = options.read_parameters(settings)
        has_rounds = model.has_rounds or (not isinstance(subject, Code) and subject.has_rounds)
        recipe = options.recipe_for(code, decoder) or live_recipe(has_rounds)
        compiled = compile_with(subject, recipe, errors, parameters, model, [size])
        if has_rounds and not (compiled.is_streaming or compiled.time.is_history):
            raise PolycodesError(NOT_STREAMING)
        report = dict(vars(resources(compiled, size or loaded.usual_size)))
        if verilog:
            written[verilog] = to_verilog(compiled, size)
        if testbench:
            written[testbench] = (
                to_testbench(compiled, size)
                if rate is None
                else to_testbench(compiled, size, p=rate)
            )
        if layout:
            chip = Layout(compiled, size)
            chip.plot(layout)
            figures = chip.site_density, chip.wire_length, chip.most_wires
            report |= zip(
                ("site_density", "layout_wire_length", "most_wires"), figures, strict=True
            )
    for path, text in written.items():
        files.write_file(path, text)
        print(f"Saved to {path}", file=sys.stderr)
    if json:
        output.print_json(report)
    else:
        note = str(report.pop("range_note", ""))
        facts = {name.replace("_", " "): f"{value:g}" for name, value in report.items()}
        output.print_facts(
            facts | ({"range": output.with_note(facts["range"], note)} if note else {})
        )
