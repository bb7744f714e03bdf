"""`polycodes compile`."""

from pathlib import Path
from typing import Annotated

import typer

from polycodes.algebra import monomials
from polycodes.algebra.basis import GroebnerBasis
from polycodes.algebra.module import Term
from polycodes.cli import options, output
from polycodes.compiler import compile_with
from polycodes.decoding.decoder import Decoder
from polycodes.noise.model import CODE_CAPACITY


def compile_command(
    code: options.SubjectName,
    errors: options.Errors = None,
    decoder: options.RecipeName = None,
    weights: options.Weights = None,
    reflect: options.Reflect = None,
    settings: options.Settings = None,
    size: Annotated[
        str | None,
        typer.Option(help="The size that auto chooses for and hypotheses are judged at."),
    ] = None,
    out: Annotated[
        Path | None, typer.Option("-o", "--out", help="Save the compiled decoder here.")
    ] = None,
    with_boundaries: options.WithBoundaries = False,
    noise: options.NoiseName = CODE_CAPACITY,
    p_measure: options.PMeasure = None,
    bias: options.Bias = None,
    erasure: options.Erasure = None,
    soft_readout: options.SoftReadout = False,
    sectors: options.Sectors = None,
    json: options.Json = False,
) -> None:
    """Derive a local decoder for a code or a circuit, and show what it does."""
    options.require_outputs([out], code)
    parameters = options.read_parameters(settings, weights, reflect)
    compiled = compile_with(
        options.read_subject(code, with_boundaries, decoder, sectors, parameters),
        options.recipe_for(code, decoder),
        errors,
        parameters,
        options.read_noise(
            noise, p_measure, bias, options.read_rate(erasure, "--erasure"), soft_readout
        ),
        [size],
    )
    if out is not None:
        compiled.save(out)
    if json:
        print(compiled.to_json(), end="")
        return
    faults, kind = compiled.faults, compiled.code.kind
    if faults.detectors is not None:
        shape = "an open patch within" if compiled.code.has_boundaries else "the torus"
        subject = f"the circuit {compiled.code.name}, on {shape} {faults.lattice}"
        print(f"{compiled.name} for {subject}, {output.detectors_used(faults)}\n")
    else:
        print(f"{compiled.name} for {compiled.errors} errors of {compiled.code.name} ({kind})\n")
    if faults.has_probabilities:
        print(f"The faults of a cell, and the detectors that each lights\n{faults}\n")
    facts: dict[str, object] = {}
    if compiled.basis is not None:
        _print_basis(compiled, compiled.basis)
        facts["δ"] = f"{compiled.basis.delta} ≈ {float(compiled.basis.delta):.9f}"
    facts |= {
        "range": output.with_note(compiled.range, compiled.range_note),
        "bits per cell": compiled.bits_per_cell,
    }
    facts |= {name: _shown(value) for name, value in compiled.parameters.items()}
    runs = ", then ".join(compiled.recipe.family.first_stage.summary())
    output.print_facts(facts | {"stages": runs, "guarantee": compiled.guarantee})
    print("\nHypotheses of the threshold theorem" + (f", at the size {size}" if size else ""))
    output.print_hypotheses(compiled.hypotheses(size))
    if out is not None:
        print(f"\nSaved to {out}")


def _print_basis(decoder: Decoder, basis: GroebnerBasis) -> None:
    sector, variables = decoder.code.sector(decoder.errors).bulk, decoder.code.variables
    reflect = decoder.parameters["reflect"]

    def term_text(term: Term) -> str:
        monomial = monomials.to_text(term[0], variables)
        if len(sector.checks) == 1:
            return monomial
        return f"{monomial}*e{term[1]}".removeprefix("1*")

    inverted = f", with {', '.join(reflect)} inverted" if reflect else ""
    print(f"Gröbner basis of ε₊{inverted}, leading terms first")
    for number, g in enumerate(basis.elements):
        terms = sorted(g.syndrome.terms, key=basis.order.key, reverse=True)
        print(f"  g{number} = {' + '.join(map(term_text, terms))}")

    print("\nMoves, in order of priority, with cells counted from the defect's")
    for number in decoder.parameters["priority"]:
        g = basis.elements[number]
        exponents, check = g.leading_term
        room = [
            f"{a} {'above' if name in reflect else 'below'} it in {name}"
            for name, a in zip(variables, exponents, strict=True)
            if a
        ]
        condition = f", if its cluster reaches {' and '.join(room)}" if room else ""
        print(f"  g{number}: a defect of check {check}{condition}")
        flips, toggles = (g.from_leading_cell(v).reflected(reflect) for v in (g.lift, g.syndrome))
        for slot, cells in zip(sector.slots, flips, strict=True):
            if cells:
                pauli, qubit = divmod(slot, decoder.code.qubits)
                print(f"      applies {'XZ'[pauli]} to qubit {qubit} at {_cells(cells.support)}")
        for other, cells in enumerate(toggles):
            if cells:
                print(f"      toggles check {other} at {_cells(cells.support)}")
    print()


def _cells(cells: frozenset[monomials.Exponents]) -> str:
    ordered = sorted(cells, key=monomials.reading_order)
    return " ".join(map(monomials.cell_text, ordered))


def _shown(value: object) -> str:
    if isinstance(value, list):
        return ", ".join(map(str, value)) or "none"
    return "chosen with the size" if value is None else str(value)
