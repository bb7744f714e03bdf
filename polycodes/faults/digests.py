"""Syndromes compared by a 64-bit digest: the sum of a random-looking word for each detector."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from polycodes.algebra.module import Term, Vector
from polycodes.algebra.sparse import Sparse
from polycodes.algebra.torus import Torus
from polycodes.machine_code import splitmix

Words = NDArray[np.uint64]


def words(numbers: NDArray[np.integer]) -> Words:
    found: Words = splitmix.mixed((numbers + 1).astype(np.uint64))
    return found


def of_rows(matrix: Sparse, of_column: Words) -> Words:
    sums = np.bitwise_xor.accumulate(np.append(np.uint64(0), of_column[matrix.indices]))
    return np.asarray(sums[matrix.indptr[1:]] ^ sums[matrix.indptr[:-1]])


def of_terms(terms: Iterable[Term], planes: Words, torus: Torus) -> Words:
    """For each cell, the sum of the words of these terms moved there. `planes` has a row a kind."""
    found = np.zeros(torus.cells, np.uint64)
    for offset, kind in terms:
        found ^= planes[kind][torus.neighbours(offset)]
    return found


def of_syndromes(syndromes: Sequence[Vector], checks: NDArray[np.bool], torus: Torus) -> Words:
    """For each cell, the digest of what a fault there lights among the checks that exist."""
    found, exists = np.zeros(torus.cells, np.uint64), checks.reshape(-1, torus.cells)
    for delay, syndrome in enumerate(syndromes):
        planes = words(np.arange(exists.size) + delay * exists.size).reshape(exists.shape)
        found ^= of_terms(syndrome.terms, planes * exists, torus)
    return found


def found(wanted: Words, known: Words) -> NDArray[np.int64]:
    """The place of each of the wanted digests among the known ones, or −1."""
    return Unclaimed(known).find(wanted) if len(known) else np.full(len(wanted), -1)


class Unclaimed:
    """Faults that are known by their digests, each of which is to be claimed by one kind."""

    def __init__(self, digests: Words) -> None:
        self._order = np.argsort(digests)
        self._sorted = digests[self._order]
        self.left = np.ones(len(digests), np.bool)

    def find(self, digests: Words) -> NDArray[np.int64]:
        """The number of the fault with each digest, or −1."""
        places = np.searchsorted(self._sorted, digests) % len(self._sorted)
        return np.where(self._sorted[places] == digests, self._order[places], -1)

    def claim(self, numbers: NDArray[np.int64]) -> NDArray[np.bool]:
        """Marks the first place of each of these faults that was still left."""
        is_first = np.zeros(len(numbers), np.bool)
        is_first[np.unique(numbers, return_index=True)[1]] = True
        claimed = np.asarray(is_first & (numbers >= 0) & self.left[numbers])
        self.left[numbers[claimed]] = False
        return claimed
