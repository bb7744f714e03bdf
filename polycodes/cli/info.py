"""`polycodes info`."""

import sys
import warnings
from pathlib import Path
from typing import Annotated, Any

import typer

from polycodes.algebra import monomials
from polycodes.cli import options, output
from polycodes.codes.analysis import Excitation
from polycodes.codes.boundaries import open_codes
from polycodes.codes.code import Code, least_side, to_document, with_schedule, with_usual_size
from polycodes.codes.generators import pauli_text, to_table
from polycodes.codes.patch import Patch
from polycodes.errors import LimitError, PolycodesWarning
from polycodes.noise.scheduling import schedule_for
from polycodes.studies.cycles import syndrome_cycle


def info_command(
    code: options.CodeName,
    size: Annotated[
        str | None,
        typer.Option(help='A size: 11, 12x6 or "(0,12)(6,3)". By default, the usual one if any.'),
    ] = None,
    distance: Annotated[
        bool, typer.Option("--distance", help="Also search for the distance at that size.")
    ] = False,
    circuit: Annotated[
        bool,
        typer.Option("--circuit", help="Also find a syndrome circuit, and bound its distance."),
    ] = False,
    out: Annotated[
        Path | None, typer.Option("-o", "--out", help="Save the code, and --size, as a code file.")
    ] = None,
    with_boundaries: options.WithBoundaries = False,
    json: options.Json = False,
) -> None:
    """Say what code some polynomials define, and how good it is."""
    options.require_outputs([out], code)
    loaded = options.read_code(code, with_boundaries)
    loaded = with_schedule(loaded, schedule_for(loaded)) if circuit else loaded
    facts: dict[str, Any] = {**to_document(loaded), "kind": loaded.kind}
    lines: dict[str, object] = {"name": loaded.name, "description": loaded.description}
    lines |= {"kind": loaded.kind, "variables": ", ".join(loaded.variables)}
    lines |= {f"generator {i}": pauli_text(g) for i, g in enumerate(facts["generators"])}
    lines |= open_codes.described(loaded.stabilizers)

    if size is not None or loaded.usual_size or distance:
        patch = loaded.on(size)
        facts |= {"size": patch.size, "n": patch.n, "k": patch.k}
        lines[f"on {patch.lattice}"] = f"n = {patch.n}, k = {patch.k}" + (
            "" if patch.k else ": nothing is encoded"
        )
        if distance and (found := patch.distance()):
            facts["distance"] = {
                "upper": found.upper,
                "lower": found.lower,
                "exact": found.is_exact,
            }
            lines["distance"] = found

    if circuit:
        _add_cycle(loaded.on(size or loaded.usual_size or least_side(loaded, 5)), facts, lines)
    try:
        facts["topological"] = loaded.is_topological()
        lines["topological"] = "yes" if facts["topological"] else "no"
        _add_analysis(loaded, facts, lines)
    except LimitError as error:
        if "topological" not in facts and "n" not in facts:
            raise
        warnings.warn(f"the analysis is incomplete: {error}", PolycodesWarning, stacklevel=1)

    if json:
        output.print_json(facts)
    else:
        output.print_facts({label: value for label, value in lines.items() if value != ""})
    if out is not None:
        (loaded if size is None else with_usual_size(loaded, size)).save(out)
        print(f"Saved to {out}", file=sys.stderr)


def _add_cycle(patch: Patch, facts: dict[str, Any], lines: dict[str, object]) -> None:
    cycle = syndrome_cycle(patch)
    facts["circuit"] = {"depth": cycle.depth, "distance_bound": cycle.distance_bound}
    lines["circuit depth"] = f"{cycle.depth} layers of two-qubit gates"
    lines |= {f"schedule {i}": ", ".join(row) for i, row in enumerate(cycle.schedule)}
    if cycle.distance_bound:
        lines["circuit distance"] = f"at most {cycle.distance_bound} on {patch.lattice}"


def _add_analysis(code: Code, facts: dict[str, Any], lines: dict[str, object]) -> None:
    analysis = code.analyze()
    witness = analysis.witness and to_table(analysis.witness)
    facts |= vars(analysis) | {"witness": witness, "k_growth": analysis.k_growth}
    facts["excitations"] = list(map(vars, analysis.excitations))
    if code.kind == "classical":
        lines["topological"] = "no: it is a classical code"
    elif witness:
        lines["topological"] = f"no: {pauli_text(witness)} is undetected and no stabilizer"
    lines["dim coker ε"] = f"{analysis.krull_dimension}; {analysis.k_growth}"
    lines["anyon types"] = _count_text(analysis.anyon_types)
    lines |= {f"defect {e.generator}": _mobility_text(e) for e in analysis.excitations}


def _count_text(count: int | None) -> str:
    if count is None:
        return "infinitely many"
    return str(count) if count < 10**6 else f"2^{count.bit_length() - 1}"


def _mobility_text(excitation: Excitation) -> str:
    if excitation.kind == "trivial":
        return "trivial: an operator creates it alone"
    if excitation.kind == "extended":
        return "extended: it occurs only as part of a loop or membrane"
    moves = [monomials.cell_text(u) for u in excitation.translations]
    if len(moves) < excitation.directions:
        moves.append(f"translations longer than {excitation.searched}")
    text = f"{excitation.kind}: " + (f"moves by {', '.join(moves)}" if moves else "cannot move")
    if not excitation.is_proven:
        text += f" (searched to length {excitation.searched}, not proven beyond)"
    return text
