"""Boundaries for any two-dimensional topological CSS code.

A rectangle is cut out, which may leave logical operators that are local to an edge or to a corner.
These are made generators, on a patch so large that its corners do not meet. Each is then placed by
its distance from the nearest edges, which serves every size.
"""

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from polycodes import limits
from polycodes.algebra import gf2
from polycodes.algebra.module import Matrix, Term, Vector
from polycodes.algebra.monomials import Exponents, add, along, subtract
from polycodes.codes import generators as tables
from polycodes.codes.boundaries.edge_operators import Operator, Strip
from polycodes.codes.boundaries.rectangle import (
    Rectangle,
    X,
    Z,
    compact,
    past_size,
    pauli_of,
    width_of,
)
from polycodes.errors import LimitError


@dataclass
class _Family:
    """The translates of one operator that stand on the patch."""

    pauli: int
    shape: Operator
    cells: list[Exponents]

    def at(self, cell: Exponents) -> Operator:
        return frozenset((add(cell, offset), qubit) for offset, qubit in self.shape)


def completed(bulk: Matrix, k: int) -> tuple[Matrix, dict[str, Any]]:
    """The generators, made compact, and a `boundary` that leaves k logical qubits."""
    moved = compact(bulk)
    rectangle = Rectangle.cut(moved, list(map(width_of, moved.columns)))
    width = max(rectangle.margin) + 1
    for reach in 2 * width, 4 * width:
        if (qubits := (3 * reach) ** 2 * len(rectangle.qubits)) > limits.COMPLETED_QUBITS:
            raise LimitError(
                f"the corners would be worked out on {qubits:,} qubits, past the limit of "
                f"{limits.COMPLETED_QUBITS:,}"
            )
        draft = _Draft(rectangle, 3 * reach)
        draft.complete_edges()
        for side in range(width, reach + 1):
            if draft.k > k:
                draft.complete_corners(side)
        if draft.k == k:
            draft.delete_lone_qubits()
            return moved, draft.to_table()
    raise LimitError(f"some logical operators reach more than {4 * width} cells from a corner")


class _Draft:
    """The patch of one size, as it is being completed."""

    def __init__(self, rectangle: Rectangle, size: int) -> None:
        self._rectangle, self._size = rectangle, size
        count = len(rectangle.qubits)
        self._qubits = {
            (cell, qubit)
            for qubit, box in enumerate(rectangle.qubits)
            for cell in itertools.product(*(each.at(size) for each in box))
        }
        self._bit = {qubit: 1 << i for i, qubit in enumerate(sorted(self._qubits))}
        self._bulk = [
            _Family(
                pauli_of(generator),
                frozenset((cell, slot % count) for cell, slot in generator.terms),
                list(itertools.product(*(each.at(size) for each in box))),
            )
            for generator, box in zip(rectangle.bulk.columns, rectangle.generators, strict=True)
        ]
        self._edges: list[_Family] = []
        self._corners: list[_Family] = []
        self._deleted: list[Term] = []
        self._spans = gf2.Span(), gf2.Span()
        self._enter(self._bulk)

    @property
    def k(self) -> int:
        return len(self._bit) - sum(map(len, self._spans))

    def complete_edges(self) -> None:
        """On each edge, the Pauli that overhangs it goes first, and so decides what condenses."""
        for axis, is_far in itertools.product((X, Z), (False, True)):
            strip = Strip(self._rectangle, self._size, axis, is_far)
            for pauli in 1 - axis, axis:
                for operator in strip.complete(pauli):
                    family = _anchored(pauli, operator)
                    (start,) = family.cells
                    every = (add(start, along(1 - axis, t, 2)) for t in range(2 * self._size))
                    family.cells = [cell for cell in every if family.at(cell) <= self._qubits]
                    self._edges.append(family)
        self._drop_clashes()
        self._edges = [family for family in self._edges if family.cells]
        self._enter(self._edges)

    def complete_corners(self, side: int) -> None:
        """Adds the logical operators within `side` cells of a corner, the lightest first."""
        for corner in itertools.product((False, True), repeat=2):
            window = sorted(q for q in self._qubits if self._is_near(q[0], corner, side))
            while found := [each for pauli in (X, Z) if (each := self._logical(pauli, window))]:
                self._corners.append(min(found, key=lambda family: len(family.shape)))
                self._enter(self._corners[-1:])

    def delete_lone_qubits(self) -> None:
        """A generator of weight 1 at a corner goes, with its qubit. That may leave another."""
        suspects = [family.at(family.cells[0]) for family in self._corners]
        everything = [each for _, each in self._operators(self._bulk + self._edges + self._corners)]
        while lone := next((left for o in suspects if len(left := o & self._qubits) == 1), None):
            (qubit,) = lone
            corners = itertools.product((False, True), repeat=2)
            if not any(self._is_near(qubit[0], corner, self._size // 3) for corner in corners):
                break
            self._qubits -= lone
            self._deleted.append(qubit)
            suspects += [operator for operator in everything if qubit in operator]

    def to_table(self) -> dict[str, Any]:
        table = self._rectangle.to_table()
        for cell, qubit in sorted(self._deleted):
            table["qubits"][qubit].append(self._where([cell]))
        for faces, family in zip(table["generators"], self._bulk, strict=True):
            faces += [self._where([c]) for c in family.cells if not family.at(c) & self._qubits]
        kept = (
            _anchored(family.pauli, left)
            for family in self._corners
            if (left := family.at(family.cells[0]) & self._qubits)
        )
        added = [self._added(family) for family in (*self._edges, *kept)]
        return table | ({"added": added} if added else {})

    def _operators(self, families: Iterable[_Family]) -> Iterator[tuple[int, Operator]]:
        return ((f.pauli, f.at(cell) & self._qubits) for f in families for cell in f.cells)

    def _enter(self, families: Iterable[_Family]) -> None:
        for pauli, operator in self._operators(families):
            self._spans[pauli].add(sum(self._bit[qubit] for qubit in operator))

    def _drop_clashes(self) -> None:
        """Where two edges' operators anticommute, both rows stop short of that corner."""
        placed = [
            (family, cell, family.at(cell)) for family in self._edges for cell in family.cells
        ]
        clashing = [
            (family, cell)
            for family, cell, operator in placed
            if any(f.pauli != family.pauli and len(operator & o) % 2 for f, _, o in placed)
        ]
        for family, cell in clashing:
            if cell in family.cells:
                i = family.cells.index(cell)
                family.cells = max(family.cells[:i], family.cells[i + 1 :], key=len)

    def _logical(self, pauli: int, window: list[Term]) -> _Family | None:
        inside, checks = set(window), self._operators(self._bulk + self._edges + self._corners)
        others = [operator for kind, operator in checks if kind != pauli and operator & inside]
        syndromes = [sum((q in o) << i for i, o in enumerate(others)) for q in window]
        for relation in gf2.light_relations(syndromes):
            operator = frozenset(window[i] for i in gf2.ones(relation))
            if self._spans[pauli].reduce(sum(self._bit[qubit] for qubit in operator))[0]:
                return _anchored(pauli, operator)
        return None

    def _is_near(self, cell: Exponents, corner: Iterable[bool], side: int) -> bool:
        inner = subtract(cell, self._rectangle.margin)
        gaps = (
            self._size - 1 - e if is_far else e for e, is_far in zip(inner, corner, strict=True)
        )
        return max(gaps) < side

    def _added(self, family: _Family) -> dict[str, Any]:
        bulk, first = self._rectangle.bulk, family.pauli * len(self._rectangle.qubits)
        terms = frozenset((cell, first + qubit) for cell, qubit in family.shape)
        operator = tables.to_table(Vector(bulk.variables, bulk.height, terms))
        return {**operator, "where": self._where(family.cells)}

    def _where(self, cells: list[Exponents]) -> str:
        """The region of one cell or of a row of them, each end counted from its nearer edge."""
        clauses = []
        for axis, name in enumerate(self._rectangle.bulk.variables):
            middle = self._rectangle.margin[axis] + self._size // 2
            low, high = (
                str(e) if e < middle else past_size(name, e - self._size)
                for e in (cells[0][axis], cells[-1][axis])
            )
            clauses.append(f"{name} = {low}" if low == high else f"{low} <= {name} <= {high}")
        return " and ".join(clauses)


def _anchored(pauli: int, operator: Operator) -> _Family:
    """The operator as a shape that starts at the origin, and the one cell in which that stands."""
    start = tuple(map(min, zip(*(cell for cell, _ in operator), strict=True)))
    shape = frozenset((subtract(cell, start), qubit) for cell, qubit in operator)
    return _Family(pauli, shape, [start])
