"""The distance of a finite code, from the matrices of its sectors."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from polycodes import limits
from polycodes.algebra import monomials, sparse
from polycodes.algebra.sparse import Sparse
from polycodes.codes.distance.graph import Error, TannerGraph
from polycodes.codes.distance.request import Distance, Request
from polycodes.errors import whole_number

_LARGEST_LIMITED_SEARCH = 20_000


@dataclass(frozen=True, eq=False)
class SectorMatrices:
    """Each has a column for each slot.

    Attributes:
        observables: The parities that tell logical errors from stabilizers, one a row.
        stabilizers: Errors that do nothing, one a row.
        examples: Some logical errors, one a row.
    """

    errors: str
    checks: Sparse
    observables: Sparse
    stabilizers: Sparse
    examples: Sparse

    @property
    def qubits(self) -> int:
        return int(self.checks.shape[1]) // len(self.errors)

    def example(self) -> list[int]:
        return min(map(self._paulis, sparse.row_lists(self.examples)), key=len)

    def graph(self) -> TannerGraph:
        """With X and Z errors together, a third block of columns has the Y errors."""
        from scipy.sparse import hstack

        matrices, n = [self.checks, self.observables], self.qubits
        if self.errors == "XZ":
            for i, matrix in enumerate(matrices):
                matrices[i] = hstack([matrix, matrix[:, :n] != matrix[:, n:]], "csr")
        stabilizers = map(self._paulis, sparse.row_lists(self.stabilizers))
        return TannerGraph.of(matrices[0], matrices[1], stabilizers)

    def result(self, paulis: Iterable[int], lower: int, count: int | None) -> Distance:
        n = self.qubits
        parts = ((j - 2 * n, j - n) if j >= 2 * n else (j,) for j in paulis)
        slots = tuple(sorted(monomials.odd_ones(slot for each in parts for slot in each)))
        require_logical(self.checks, self.observables, slots)
        return Distance(len({slot % n for slot in slots}), lower, self.errors, slots, count)

    def _paulis(self, slots: list[int]) -> list[int]:
        if self.errors != "XZ":
            return slots
        n, held = self.qubits, set(slots)
        return [j + 2 * n * (j + n in held) for j in slots if j - n not in held]


def require_logical(checks: Sparse, observables: Sparse, error: Error) -> None:
    """The check of a witness, which shares nothing with the search."""
    bits = np.bincount(error, minlength=checks.shape[1])
    if (checks @ bits % 2).any() or not (observables @ bits % 2).any():
        raise RuntimeError(f"the search has given {error}, which is no logical error")


def code_distance(sectors: Iterable[SectorMatrices], request: Request) -> Distance:
    from polycodes.codes.distance.bounds import Bounds
    from polycodes.codes.distance.symmetry import are_isomorphic

    sectors = list(sectors)
    slots = sectors[0].checks.shape[1]
    if not request.is_exact and slots > _LARGEST_LIMITED_SEARCH:
        found = (each.result(each.example(), 1, None) for each in sectors)
        return min(found, key=lambda each: each.upper)
    whole_number("the number of slots in an exact search", slots, 0, limits.DISTANCE_COLUMNS)

    parts: list[Bounds] = []
    for sector in sectors:
        graph = sector.graph()
        if parts and not request.counts and are_isomorphic(parts[0].graph, graph):
            break
        parts.append(Bounds(graph, graph.renumbered(sector.example())))

    def answer(best: int, lower: int, count: int | None) -> Distance:
        return sectors[best].result(parts[best].graph.original(parts[best].witness), lower, count)

    return request.settled(parts, answer)
