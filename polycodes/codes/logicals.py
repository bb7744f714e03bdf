"""Logical operators of a finite stabilizer code, from its sparse matrices."""

from collections.abc import Sequence

import numpy as np

from polycodes.algebra import gf2, sparse
from polycodes.algebra.sparse import Sparse


def parities(stabilizers: Sparse, pivots: Sequence[int]) -> Sparse:
    """A basis of the parities that no row of `stabilizers` flips, modulo the checks.

    Exactly one sum of checks agrees with a given parity on the pivot slots. So each class has
    exactly one member that vanishes there, and it is enough to solve on the other slots.
    """
    slots = stabilizers.shape[1]
    others = np.setdiff1d(np.arange(slots), pivots)
    found = sparse.Elimination(stabilizers[:, others]).kernel().tocoo()
    return sparse.from_entries(found.row, others[found.col], (found.shape[0], slots))


def dual_basis(rows: Sparse, partners: Sparse) -> Sparse:
    """Combinations of `rows` such that the i-th overlaps oddly with the i-th partner alone."""
    span = gf2.Span()
    for i, overlaps in enumerate(sparse.to_integers(sparse.product(rows, partners.T))):
        span.add(overlaps, 1 << i)
    return _combined([span.reduce(1 << i)[1] for i in range(len(span))], rows)


def symplectic_basis(rows: Sparse) -> Sparse:
    """Combinations of 2k rows such that row i anticommutes with row i + k alone."""
    overlaps = sparse.to_integers(sparse.product(rows, exchange_halves(rows).T))
    # Each entry is a combination of rows, with the rows that it anticommutes with.
    waiting = [(1 << i, clashes) for i, clashes in enumerate(overlaps)]
    firsts, seconds = [], []

    def clash(a: tuple[int, int], b: tuple[int, int]) -> int:
        return (a[0] & b[1]).bit_count() & 1

    while waiting:
        first = waiting.pop(0)
        second = waiting.pop(next(i for i, other in enumerate(waiting) if clash(other, first)))
        for i, other in enumerate(waiting):
            a, b = clash(other, second), clash(other, first)
            waiting[i] = (
                other[0] ^ a * first[0] ^ b * second[0],
                other[1] ^ a * first[1] ^ b * second[1],
            )
        firsts.append(first[0])
        seconds.append(second[0])
    return _combined(firsts + seconds, rows)


def exchange_halves(rows: Sparse) -> Sparse:
    """λ: from Pauli operators to the parities of errors that they measure, and back."""
    width = rows.shape[1]
    return rows[:, np.roll(np.arange(width), width // 2)].sorted_indices()


def _combined(combinations: list[int], rows: Sparse) -> Sparse:
    return sparse.product(sparse.from_integers(combinations, rows.shape[0]), rows)
