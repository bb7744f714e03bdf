"""Codes with boundaries that are made from polynomials alone, and their description in words."""

import dataclasses
from collections.abc import Callable

from polycodes.algebra.module import Matrix, Vector
from polycodes.algebra.monomials import negate, subtract
from polycodes.algebra.polynomial import Polynomial
from polycodes.codes import generators as tables
from polycodes.codes.analysis import analyze
from polycodes.codes.boundaries.boundary import Boundary
from polycodes.codes.boundaries.completion import completed
from polycodes.codes.boundaries.rectangle import Rectangle
from polycodes.codes.stabilizers import Stabilizers
from polycodes.errors import LimitError, PolycodesError

_Count = Callable[[Stabilizers, int], int]
"""The number of logical qubits of some generators at a side."""


def tiled(f: Polynomial, g: Polynomial) -> Stabilizers:
    """The box of the tiles is the least square that holds the origin, f and g."""
    if len(f.variables) != 2:
        raise PolycodesError(
            f"a tile code has two variables, got {', '.join(f.variables)}; declare them if one "
            "does not occur"
        )
    if not f or not g:
        raise PolycodesError("both polynomials of a tile must have a term")
    terms = [(cell, qubit) for qubit, each in enumerate((f, g)) for cell in each.support]
    corner = tuple(min(0, *(cell[axis] for cell, _ in terms)) for axis in range(2))
    x = Vector(f.variables, 4, frozenset(terms)).shifted(negate(corner))
    far = (max(max(cell) for cell, _ in x.terms),) * 2
    z = x.with_terms((subtract(far, cell), 3 - qubit) for cell, qubit in x.terms)
    bulk = Matrix(f.variables, 4, (x, z))
    return Stabilizers(bulk, Boundary.from_table(Rectangle.cut(bulk, [far, far]).to_table(), bulk))


def with_boundaries(stabilizers: Stabilizers, k_at: _Count) -> Stabilizers:
    needs = "boundaries can be worked out for a topological CSS code in two variables"
    if stabilizers.boundary:
        raise PolycodesError("the code has boundaries already")
    if len(stabilizers.variables) != 2:
        raise PolycodesError(f"{needs}, and this one is in {', '.join(stabilizers.variables)}")
    if stabilizers.kind != "css":
        raise PolycodesError(f"{needs}, and this one is {stabilizers.kind}")
    if (witness := stabilizers.witness) is not None:
        local = tables.pauli_text(tables.to_table(witness))[:200]
        raise PolycodesError(f"{needs}, and this one has the local logical operator {local}")
    anyon_types = analyze(stabilizers).anyon_types
    assert anyon_types is not None
    k = anyon_types.bit_length() // 2
    bulk, table = completed(stabilizers.stabilizer_map, k)
    return _from_least_size(Stabilizers(bulk, Boundary.from_table(table, bulk)), k, k_at)


def described(stabilizers: Stabilizers) -> dict[str, str]:
    """What the boundary does, as a label and a line of text for each thing."""
    if stabilizers.boundary is None:
        return {}
    boundary, table = stabilizers.boundary, stabilizers.boundary.to_table(stabilizers.variables)
    ranges = (
        f"0 <= {name} < L{name}" + f" + {margin}" * (margin > 0)
        for name, margin in zip(stabilizers.variables, boundary.margin, strict=True)
    )
    lines = {"cells": f"{', '.join(ranges)}, for the sides {boundary.sides_text}"}
    for kind in "qubit", "generator":
        for number, faces in enumerate(table[kind + "s"]):
            if faces:
                lines[f"{kind} {number} is not at"] = "; ".join(faces)
    for number, added in enumerate(boundary.added, len(boundary.generators)):
        text = tables.pauli_text(tables.to_table(added.operator))
        lines[f"added generator {number}"] = f"{text} at {added.where}"
    return lines


def _from_least_size(stabilizers: Stabilizers, k: int, k_at: _Count) -> Stabilizers:
    """The sizes at which the corners get in each other's way are ruled out."""
    boundary = stabilizers.boundary
    assert boundary is not None

    def is_right(side: int) -> bool:
        try:
            return k_at(stabilizers, side) == k
        except PolycodesError:
            return False

    width = boundary.least_size
    wrong = [side for side in range(width, 4 * width + 4) if not is_right(side)]
    if 4 * width + 3 in wrong:
        raise LimitError(f"the corners reach too far: they still meet at the side {wrong[-1]}")
    least = max(wrong, default=width - 1) + 1
    return Stabilizers(stabilizers.stabilizer_map, dataclasses.replace(boundary, least_size=least))
