"""The logical operators that are local to one edge of a rectangle.

Along a straight edge the code is still translation-invariant, so a strip of it is a module over
F₂[t, 1/t], with a component for each row and qubit. What commutes is a kernel, and what is already
a stabilizer is an image. The method is that of Liang, Eberhardt and Chen (arXiv:2504.08887).
"""

import itertools
from collections.abc import Iterable, Iterator

from polycodes.algebra import gf2
from polycodes.algebra.module import Matrix, Term, Vector
from polycodes.algebra.submodule import image, kernel
from polycodes.codes.boundaries.rectangle import Rectangle, pauli_of

Operator = frozenset[Term]
"""The (cell, qubit) pairs on which an operator acts, all with one Pauli."""

_ALONG = ("t",)


class Strip:
    """The rows next to one edge of the rectangle of this size, continued for ever along it.

    Args:
        axis: The axis that crosses the edge.
        is_far: Whether it is the edge with the larger coordinate.
    """

    def __init__(self, rectangle: Rectangle, size: int, axis: int, is_far: bool) -> None:
        self._axis, self._width = axis, max(rectangle.margin) + 1
        count, margin = len(rectangle.qubits), rectangle.margin[axis]
        rows = range(margin, margin + size)[:: -1 if is_far else 1][: 3 * self._width]
        self._depth = {row: depth for depth, row in enumerate(rows)}
        sites = (
            (r, q) for r in rows for q in range(count) if r in rectangle.qubits[q][axis].at(size)
        )
        self._sites = list(sites)
        self._number = {site: i for i, site in enumerate(self._sites)}
        # A generator that reaches past the strip constrains what is in it, but is not in it.
        self._touching: list[list[Vector]] = [[], []]
        self._inside: list[list[Vector]] = [[], []]
        for generator, box in zip(rectangle.bulk.columns, rectangle.generators, strict=True):
            for row in box[axis].at(size):
                terms = [
                    (cell[1 - axis], (cell[axis] + row, slot % count))
                    for cell, slot in generator.terms
                    if cell[axis] + row in rectangle.qubits[slot % count][axis].at(size)
                ]
                if held := [((t,), self._number[s]) for t, s in terms if s in self._number]:
                    self._touching[pauli_of(generator)].append(self._vector(held))
                    if len(held) == len(terms):
                        self._inside[pauli_of(generator)].append(self._vector(held))

    def complete(self, pauli: int) -> Iterator[Operator]:
        """Light operators whose translates, with the generators, give all that commutes."""
        shallow = [
            i for i, (row, _) in enumerate(self._sites) if self._depth[row] < 2 * self._width
        ]
        others = Matrix(_ALONG, len(self._sites), tuple(self._touching[1 - pauli])).dagger()
        syzygies = kernel(others.submatrix(range(others.height), shallow)).columns
        wanted = [self._vector((t, shallow[i]) for t, i in each.terms) for each in syzygies]
        for length in itertools.count(self._width):
            if all(self._is_stabilizer(each, pauli) for each in wanted):
                return
            window = [((t,), i) for i in shallow for t in range(length)]
            syndromes = gf2.numbered((others @ self._vector([term])).terms for term in window)
            for relation in gf2.light_relations(syndromes):
                found = self._vector(window[i] for i in gf2.ones(relation))
                if not self._is_stabilizer(found, pauli):
                    self._touching[pauli].append(found)
                    self._inside[pauli].append(found)
                    yield self._in_the_plane(found.at_origin())

    def _is_stabilizer(self, operator: Vector, pauli: int) -> bool:
        return operator in image(Matrix(_ALONG, operator.rank, tuple(self._inside[pauli])))

    def _vector(self, terms: Iterable[Term]) -> Vector:
        return Vector(_ALONG, len(self._sites), frozenset(terms))

    def _in_the_plane(self, operator: Vector) -> Operator:
        placed = ((t, *self._sites[i]) for (t,), i in operator.terms)
        return frozenset(((t, row) if self._axis else (row, t), q) for t, row, q in placed)
