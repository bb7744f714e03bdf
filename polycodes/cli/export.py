"""`polycodes export`."""

import dataclasses
import sys
import warnings
from pathlib import Path
from typing import Annotated, Any

import typer

from polycodes import files
from polycodes.cli import options, output
from polycodes.codes.code import Code
from polycodes.compiler import compile_with, live_recipe
from polycodes.decoding.decoder import nominal_size, place
from polycodes.decoding.placement import NOT_STREAMING
from polycodes.errors import PolycodesError, PolycodesWarning
from polycodes.hardware.layout import Layout
from polycodes.hardware.resources import USUAL_SHOTS, resources
from polycodes.hardware.synthesis import has_yosys
from polycodes.hardware.testbench import to_testbench
from polycodes.hardware.verilog import has_verilog, to_verilog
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
        str | None,
        typer.Option("--p", help="The error rate of the circuit, the test bench and the latency."),
    ] = None,
    rounds: options.Rounds = None,
    errors: options.Errors = None,
    noise: Annotated[
        str | None, typer.Option(help="The noise of the decoder and the circuit.")
    ] = None,
    stages: Annotated[int, typer.Option(help="Pipeline stages in the deepest phase.")] = 1,
    shots: Annotated[
        int | None, typer.Option(help="Shots on which to measure the latency. 0 skips it.")
    ] = None,
    synthesis: Annotated[
        bool | None, typer.Option(help="Run Yosys on a cell. By default, if it is installed.")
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
    if rounds is not None and not stim:
        raise PolycodesError("--rounds goes with --stim")
    if rate is not None and shots == 0 and not (stim or testbench):
        raise PolycodesError("--p needs shots, --stim or --testbench")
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

    report, more = None, dict[str, float]()
    is_asked = verilog or testbench or layout or decoder or settings or shots or synthesis
    if not stim or is_asked or stages != 1:
        parameters = options.read_parameters(settings)
        has_rounds = model.has_rounds or (not isinstance(subject, Code) and subject.has_rounds)
        recipe = options.recipe_for(code, decoder) or live_recipe(has_rounds)
        compiled = compile_with(subject, recipe, errors, parameters, model, [size])
        takes_rounds = compiled.is_streaming or compiled.time.is_history
        if has_rounds and not takes_rounds:
            raise PolycodesError(NOT_STREAMING)
        if stim and not takes_rounds:
            advice = "the decoder is for code-capacity noise, so it cannot decode the circuit"
            warnings.warn(f"{advice}; give --noise to use one for both", PolycodesWarning, 1)
        lattice = size or loaded.usual_size
        if synthesis is None:
            synthesis = has_yosys() and has_verilog(
                place(compiled, lattice or nominal_size(compiled))
            )
        if verilog:
            written[verilog] = to_verilog(compiled, size, stages=stages)
        if testbench:
            written[testbench] = (
                to_testbench(compiled, size)
                if rate is None
                else to_testbench(compiled, size, p=rate)
            )
        if layout:
            chip = Layout(compiled, size)
            chip.plot(layout)
            print(f"Saved to {layout}", file=sys.stderr)
            figures = chip.site_density, chip.wire_length, chip.most_wires
            more |= zip(("site_density", "layout_wire_length", "most_wires"), figures, strict=True)
        asked: dict[str, Any] = {"p": None if shots == 0 else rate, "shots": shots}
        asked |= {"shots": USUAL_SHOTS} if shots is None and not layout else {}
        report = resources(compiled, lattice, stages=stages, synthesise=synthesis, **asked)
    for path, text in written.items():
        files.write_file(path, text)
        print(f"Saved to {path}", file=sys.stderr)
    if json:
        output.print_json((dataclasses.asdict(report) if report else {}) | more)
    elif report:
        print(report, end="\n\n" if more else "\n")
        output.print_facts({name.replace("_", " "): f"{value:g}" for name, value in more.items()})
