"""Finds the translations of a pair of check matrices, and writes the checks as polynomials.

With q qubits in each of N cells, qubit j of cell c is taken to be column j·N + c or c·q + j. The
cells are in C order on a torus, which may be twisted. The axes are found from the last to the
first.
"""

import functools
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from polycodes import limits
from polycodes.algebra import gf2, lattices, monomials, sparse
from polycodes.algebra.module import Matrix, Term, Vector
from polycodes.algebra.sparse import Sparse
from polycodes.algebra.torus import Torus, with_shortest_vectors
from polycodes.codes.stabilizers import Stabilizers
from polycodes.errors import CommutationError, LimitError

LOOKED_FOR = (
    "Looked for: translations on a torus in one to three variables, twisted or not, with its cells "
    f"in C order, up to {limits.CELL_QUBITS} qubits in a cell, and the columns either in one block "
    "for each qubit of the cell or cell by cell. The checks may be in any order"
)

_VARIABLES = ("x", "y", "z")
_PROBES, _MOST_LIFTS = 8, 512

_Generator = tuple[int, frozenset[Term]]
"""0 for X or 1 for Z, and the qubits that it acts on."""


@dataclass(frozen=True)
class Recovered:
    """`columns` has the column of the matrices for each qubit, in the order of a `Patch`."""

    stabilizers: Stabilizers
    columns: NDArray[np.int64]


def recovered(hx: Sparse, hz: Sparse) -> Recovered | None:
    """With the fewest qubits in a cell, and then the fewest variables."""
    n, checks = hx.shape[1], _Checks(hx, hz)
    for qubits in (q for q in range(1, min(n // 2, limits.CELL_QUBITS) + 1) if n % q == 0):
        orders = np.arange(n).reshape(qubits, -1), np.arange(n).reshape(-1, qubits).T
        for columns in orders[: 1 + (qubits > 1)]:
            found = sorted(_tori(checks, columns, ()), key=lambda torus: len(torus.shape))
            for torus in found:
                if stabilizers := _lifted(_generators(checks, columns, torus), qubits, torus):
                    return Recovered(stabilizers, columns.ravel())
    return None


class _Checks:
    def __init__(self, hx: Sparse, hz: Sparse) -> None:
        self.rows = [
            dict.fromkeys(frozenset(row) for row in sparse.row_lists(each) if row)
            for each in (hx, hz)
        ]

    def are_kept_by(self, images: list[int]) -> bool:
        """Whether most checks go to checks, and the rest, left out as redundant, to their sums."""
        for probes in _PROBES, None:
            for rows, span in zip(self.rows, self._spans, strict=True):
                moved = [
                    frozenset(map(images.__getitem__, row))
                    for row in itertools.islice(rows, probes)
                ]
                missing = [row for row in moved if row not in rows]
                if 4 * len(missing) > 3 * len(moved) or any(
                    span.reduce(_bits(row))[0] for row in missing
                ):
                    return False
        return True

    @functools.cached_property
    def _spans(self) -> list[gf2.Span]:
        return [gf2.Span(map(_bits, rows)) for rows in self.rows]


def _bits(row: frozenset[int]) -> int:
    return sum(1 << column for column in row)


def _tori(
    checks: _Checks, columns: NDArray[np.int64], last: Sequence[Sequence[int]]
) -> Iterator[Torus]:
    """Those whose normal form ends in the rows `last`."""
    inner = [row[i] for i, row in enumerate(last)]
    left = columns.shape[1] // int(np.prod(inner))
    if left == 1:
        yield Torus(tuple(map(tuple, last)))
        return
    sides = [side for side in range(2, left + 1) if left % side == 0]
    for side in sides[-1:] if len(last) == len(_VARIABLES) - 1 else sides:
        for twist in itertools.product(*map(range, inner)):
            torus = Torus(((side, *twist), *((0, *row) for row in last)))
            step = torus.neighbours(monomials.along(0, 1, len(last) + 1))
            images = np.empty(columns.size, np.int64)
            images[columns.ravel()] = columns.reshape(-1, torus.cells)[:, step].ravel()
            if checks.are_kept_by(images.tolist()):
                yield from _tori(checks, columns, torus.vectors)
                break


def _generators(checks: _Checks, columns: NDArray[np.int64], torus: Torus) -> list[_Generator]:
    """One check of each orbit."""
    places, found = np.argsort(columns.ravel()), []
    for pauli, rows in enumerate(checks.rows):
        seen: set[frozenset[int]] = set()
        for row in (row for row in rows if row not in seen):
            qubits, cells = np.divmod(places[sorted(row)], torus.cells)
            points = list(map(tuple, torus.coordinates[cells].tolist()))
            moved = columns[qubits[:, np.newaxis], [torus.neighbours(each) for each in points]]
            seen.update(map(frozenset, moved.T.tolist()))
            found.append((pauli, frozenset(zip(points, qubits.tolist(), strict=True))))
            if len(found) > limits.GENERATORS:
                return []
    return found


def _lifted(generators: list[_Generator], qubits: int, torus: Torus) -> Stabilizers | None:
    """Compact polynomials that are these checks on the torus, and commute on the whole lattice."""
    variables = _VARIABLES[: len(torus.shape)]
    choices = [_lifts(terms, torus) for _, terms in generators]
    tries: Iterator[Sequence[frozenset[Term]]] = itertools.product(*choices)
    if qubits == 2 and [pauli for pauli, _ in generators] == [0, 1]:
        mirrored = frozenset((monomials.negate(u), 1 - j) for u, j in choices[0][0])
        if _are_translates(mirrored, generators[1][1], torus):
            tries = iter([(choices[0][0], mirrored)])
    for each in itertools.islice(tries, _MOST_LIFTS * bool(generators)):
        columns = tuple(
            Vector(variables, 2 * qubits, frozenset((u, pauli * qubits + j) for u, j in terms))
            for (pauli, _), terms in zip(generators, each, strict=True)
        )
        try:
            return Stabilizers(
                Matrix(variables, 2 * qubits, columns), None, with_shortest_vectors(torus)
            )
        except CommutationError:
            continue
        except LimitError:
            break
    return None


def _lifts(terms: frozenset[Term], torus: Torus) -> list[frozenset[Term]]:
    """The ways to gather a check around one of its terms, the most compact first.

    Each keeps its place on the torus, so the checks keep their order.
    """
    basis, found = lattices.shortened_basis(torus.normal_form), {}
    origin = (0,) * len(basis)

    def near(centre: Sequence[int], cell: Sequence[int]) -> tuple[int, ...]:
        offset = lattices.shortest_image(monomials.subtract(tuple(cell), tuple(centre)), basis)
        return monomials.add(tuple(centre), offset)

    for centre in [origin, *(near(origin, cell) for cell, _ in sorted(terms)[:16])]:
        lift = frozenset((near(centre, cell), j) for cell, j in terms)
        found[lift] = int(np.ptp([cell for cell, _ in lift], axis=0).sum())
    return sorted(found, key=found.__getitem__)


def _are_translates(first: frozenset[Term], second: frozenset[Term], torus: Torus) -> bool:
    def orbit(terms: frozenset[Term]) -> set[frozenset[int]]:
        return set(
            map(
                frozenset,
                np.array([j * torus.cells + torus.neighbours(u) for u, j in terms]).T.tolist(),
            )
        )

    return orbit(first) == orbit(second)
