"""Rank and kernel of large sparse matrices over GF(2), by peeling.

An equation with one unknown left fixes that unknown. Where none has, a few unknowns are set aside
as free symbols. On a lattice these make up a surface and not a volume, so the dense system that
remains for them is small.
"""

import functools
import heapq
import itertools
import operator
from collections.abc import Collection, Sequence
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from numpy.typing import NDArray

from polycodes import limits
from polycodes.algebra import gf2
from polycodes.errors import LimitError

if TYPE_CHECKING:
    from scipy.sparse import csr_matrix

Sparse: TypeAlias = "csr_matrix"
"""The name by which other modules know the type, as scipy is slow to import."""

_BITS_A_CHUNK = 2**24


def from_entries(
    rows: NDArray[np.integer], columns: NDArray[np.integer], shape: tuple[int, int]
) -> Sparse:
    """The uint8 matrix with ones at these places. Entries that coincide cancel in pairs."""
    from scipy.sparse import csr_matrix

    matrix = csr_matrix((np.ones(len(rows), np.uint8), (rows, columns)), shape=shape)
    matrix.data &= 1
    matrix.eliminate_zeros()
    return matrix


def from_bits(bits: NDArray[np.uint8]) -> Sparse:
    """For a dense array of zeros and ones, by a quicker way than scipy's."""
    from scipy.sparse import csr_matrix

    places, (height, width) = np.flatnonzero(bits.view(np.bool)), bits.shape
    ends = np.searchsorted(places, np.arange(height + 1) * width)
    return csr_matrix((np.ones(len(places), np.uint8), places % width, ends), bits.shape)


def from_lists(rows: Sequence[Collection[int]], width: int) -> Sparse:
    """The matrix with ones in these columns of each row."""
    numbers = np.repeat(np.arange(len(rows)), np.fromiter(map(len, rows), np.int64))
    columns = np.fromiter(itertools.chain.from_iterable(rows), np.int64)
    return from_entries(numbers, columns, (len(rows), width))


def from_integers(rows: list[int], width: int) -> Sparse:
    """The sparse matrix whose rows are the bits of these integers."""
    entries = sum(row.bit_count() for row in rows)
    if entries > limits.MATRIX_ENTRIES:
        raise LimitError(
            f"the logical operators have {entries:,} entries, past the limit of "
            f"{limits.MATRIX_ENTRIES:,}"
        )
    size = width // 8 + 1
    step = _BITS_A_CHUNK // (8 * size) + 1
    places = [np.empty(0, np.int64)]
    for start in range(0, len(rows), step):
        data = b"".join(row.to_bytes(size, "little") for row in rows[start : start + step])
        bits = np.unpackbits(np.frombuffer(data, np.uint8), bitorder="little")
        places.append(np.flatnonzero(bits) + start * 8 * size)
    row_of, column_of = np.divmod(np.concatenate(places), 8 * size)
    return from_entries(row_of, column_of, (len(rows), width))


def to_integers(matrix: Sparse) -> list[int]:
    """Each row as the bits of an integer."""
    return [sum(1 << column for column in row) for row in row_lists(matrix.tocsr())]


def product(left: Sparse, right: Sparse) -> Sparse:
    """The product modulo 2. Sums of uint8 wrap at 256, which keeps their parity."""
    entries = (left @ right).tocoo()
    odd = entries.data % 2 == 1
    return from_entries(entries.row[odd], entries.col[odd], entries.shape)


class Elimination:
    """The solved system matrix·x = 0. It is quickest for a matrix no wider than it is high.

    Attributes:
        independent_rows: Rows that form a basis of the row space. Their number is the rank.
    """

    def __init__(self, matrix: Sparse) -> None:
        self._width: int = matrix.shape[1]
        self._rows = row_lists(matrix)
        self._solved, self._free = _peel(self._rows, column_lists(matrix))
        symbols = len(self._free)
        if symbols * max(matrix.shape) > limits.ELIMINATION_WORK:
            raise LimitError(
                f"the patch is too large for its logical operators to be found: {symbols:,} free "
                f"unknowns times {max(matrix.shape):,} is past the limit of "
                f"{limits.ELIMINATION_WORK:,}"
            )
        values = self._substitute([1 << i for i in range(symbols)])
        self._constraints = gf2.Span()
        self.independent_rows = list(self._solved)
        for i, row in enumerate(self._rows):
            if i not in self._solved:
                constraint = functools.reduce(operator.xor, map(values.__getitem__, row), 0)
                if self._constraints.add(constraint) is None:
                    self.independent_rows.append(i)

    def kernel(self) -> Sparse:
        """A basis of the solutions, one a row."""
        seeds = [0] * len(self._free)
        count = len(seeds) - len(self._constraints)
        for i, solution in enumerate(self._constraints.orthogonal(len(seeds))):
            for symbol in gf2.ones(solution):
                seeds[symbol] |= 1 << i
        return from_integers(self._substitute(seeds), count).T.tocsr()

    def _substitute(self, free_values: list[int]) -> list[int]:
        """The value of every unknown, given those of the free ones."""
        values = [0] * self._width
        for unknown, value in zip(self._free, free_values, strict=True):
            values[unknown] = value
        for i, unknown in self._solved.items():
            values[unknown] = functools.reduce(operator.xor, map(values.__getitem__, self._rows[i]))
        return values


def row_lists(matrix: Sparse) -> list[list[int]]:
    indices = matrix.indices.tolist()
    return [indices[start:stop] for start, stop in itertools.pairwise(matrix.indptr.tolist())]


def column_lists(matrix: Sparse) -> list[list[int]]:
    return row_lists(matrix.T.tocsr())


def _peel(rows: list[list[int]], columns: list[list[int]]) -> tuple[dict[int, int], list[int]]:
    """The unknown that each peeled row fixes, in the order of peeling, and the free unknowns."""
    left = [len(row) for row in rows]
    height = len(rows)
    queue = [count * height + i for i, count in enumerate(left) if count]
    heapq.heapify(queue)
    known = [False] * len(columns)
    solved: dict[int, int] = {}
    free = [unknown for unknown, column in enumerate(columns) if not column]
    while queue:
        count, i = divmod(heapq.heappop(queue), height)
        if count != left[i]:
            continue
        unknowns = [unknown for unknown in rows[i] if not known[unknown]]
        free += unknowns[:-1]
        solved[i] = unknowns[-1]
        for unknown in unknowns:
            known[unknown] = True
            for other in columns[unknown]:
                left[other] -= 1
                if left[other]:
                    heapq.heappush(queue, left[other] * height + other)
    return solved, free
