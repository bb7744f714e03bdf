"""`polycodes info`."""

import sys
import warnings
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from polycodes.algebra import monomials
from polycodes.cli import options, output
from polycodes.cli.distances import Distances, Facts
from polycodes.codes.analysis import Excitation
from polycodes.codes.boundaries import open_codes
from polycodes.codes.code import Code, least_side, to_document, with_schedule, with_usual_size
from polycodes.codes.generators import pauli_text, to_table
from polycodes.codes.matrices.translations import LOOKED_FOR
from polycodes.codes.patch import Patch
from polycodes.errors import LimitError, PolycodesError, PolycodesWarning
from polycodes.faults.model import is_circuit
from polycodes.noise.scheduling import schedule_for

_LABEL_WIDTH = 16


def info_command(
    code: options.CodeName,
    size: Annotated[
        str | None,
        typer.Option(help='A size: 11, 12x6 or "(0,12)(6,3)". By default, the usual one if any.'),
    ] = None,
    distance: Annotated[
        bool,
        typer.Option("--distance", help="Also search for the distance, or that of a .stim file."),
    ] = False,
    circuit: Annotated[
        bool, typer.Option("--circuit", help="Also find a syndrome circuit, and its distance.")
    ] = False,
    exact: Annotated[
        bool, typer.Option("--exact", help="Go on until the distance is proven, or until Ctrl-C.")
    ] = False,
    count: Annotated[
        bool, typer.Option("--count", help="Also count the lightest logical errors.")
    ] = False,
    seconds: Annotated[
        float | None, typer.Option(help="End each search for a distance after this time.")
    ] = None,
    workers: options.Workers = None,
    tori: Annotated[
        str | None,
        typer.Option(metavar="LIST", help="List the tori with k > 0 for these n, as in 50:150."),
    ] = None,
    matrices: Annotated[
        str | None,
        typer.Option(metavar="HX,HZ", help="Save the check matrices: .mtx, .npz or .alist."),
    ] = None,
    board: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Save an entry for qldpc-challenge.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option("-o", "--out", help="Save the code, and --size, as a code file.")
    ] = None,
    with_boundaries: options.WithBoundaries = False,
    json: options.Json = False,
) -> None:
    """Say what code some polynomials define, and how good it is."""
    written = [] if matrices is None else list(map(Path, options.matrix_files(matrices) or ()))
    if matrices is not None and not written:
        raise PolycodesError("--matrices takes two files, as in hx.mtx,hz.mtx")
    options.require_outputs([out, board, *written], code, *(options.matrix_files(code) or ()))
    distance |= count or (not circuit and (exact or seconds is not None))
    if workers is not None and not (distance and (exact or count or seconds)):
        raise PolycodesError("--workers is for --distance with --exact")
    search, report = Distances(exact, count, seconds, workers), _Report(json)

    if is_circuit(code) and distance:
        if size or circuit or tori or matrices or board or out or with_boundaries:
            raise PolycodesError(f"{code} is a circuit, of which info gives only the distance")
        report.add(*search.of_circuit(code))
        report.finish()
        return

    patch = options.read_matrices(code)
    if patch and not patch.has_code and not (size or circuit or tori or out or with_boundaries):
        lines = {"code": f"n = {patch.n}, k = {patch.k}", "polynomials": f"none. {LOOKED_FOR}"}
        report.add({"n": patch.n, "k": patch.k}, lines)
    else:
        loaded = patch.code if patch else options.read_code(code)
        loaded = loaded.with_boundaries() if with_boundaries else loaded
        loaded = loaded if size is None else with_usual_size(loaded, size)
        patch = loaded.on() if loaded.usual_size or distance or written or board else None
        report.add(*_described(loaded, patch))
        if tori is not None:
            report.add(*_tori(loaded, options.read_counts("--tori", tori)))
    if patch and distance:
        report.add(*search.of_patch(patch))
    if circuit:
        loaded = with_schedule(loaded, schedule_for(loaded))
        report.add({"schedule": to_document(loaded)["schedule"]}, {})
        report.add(*search.of_cycle(loaded.on(loaded.usual_size or least_side(loaded, 5))))
    report.finish()

    if out is not None:
        loaded.save(out)
    if patch and written:
        patch.save_check_matrices(*written)
    if patch and board:
        patch.save_board_entry(board, exact=exact, seconds=seconds)
    for path in filter(None, [out, *written, board]):
        print(f"Saved to {path}", file=sys.stderr)


class _Report:
    """Prints lines as soon as they are known, or else all the facts as JSON at the end."""

    def __init__(self, is_json: bool) -> None:
        self._is_json, self._facts = is_json, dict[str, Any]()

    def add(self, facts: dict[str, Any], lines: Mapping[str, object]) -> None:
        self._facts |= facts
        if not self._is_json:
            shown = {label: value for label, value in lines.items() if value != ""}
            output.print_facts(shown, _LABEL_WIDTH)

    def finish(self) -> None:
        if self._is_json:
            output.print_json(self._facts)


def _described(code: Code, patch: Patch | None) -> Facts:
    facts: dict[str, Any] = {**to_document(code), "kind": code.kind}
    lines: dict[str, object] = {"name": code.name, "description": code.description}
    lines |= {"kind": code.kind, "variables": ", ".join(code.variables)}
    lines |= {f"generator {i}": pauli_text(g) for i, g in enumerate(facts["generators"])}
    lines |= open_codes.described(code.stabilizers)
    if patch:
        facts |= {"size": patch.size, "n": patch.n, "k": patch.k}
        note = "" if patch.k else ": nothing is encoded"
        lines[f"on {patch.lattice}"] = f"n = {patch.n}, k = {patch.k}{note}"
    try:
        facts["topological"] = code.is_topological()
        lines["topological"] = "yes" if facts["topological"] else "no"
        _add_analysis(code, facts, lines)
    except LimitError as error:
        if "topological" not in facts and "n" not in facts:
            raise
        warnings.warn(f"the analysis is incomplete: {error}", PolycodesWarning, stacklevel=1)
    return facts, lines


def _tori(code: Code, counts: list[int]) -> Facts:
    patches = code.encoding_patches(counts)
    sizes = defaultdict(list)
    for patch in patches:
        sizes[f"n = {patch.n}, k = {patch.k}"].append(str(patch.lattice))
    lines: dict[str, object] = {label: " ".join(each) for label, each in sizes.items()}
    listed = [{"size": patch.size, "n": patch.n, "k": patch.k} for patch in patches]
    return {"tori": listed}, lines or {"tori": "none of these has k > 0"}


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
