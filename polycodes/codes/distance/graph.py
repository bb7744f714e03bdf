"""The one problem behind every distance: the fewest columns that flip an observable unseen.

A column is an error on one qubit, or a fault of a circuit.
"""

import functools
import itertools
import operator
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from polycodes.algebra import gf2, sparse
from polycodes.algebra.sparse import Sparse

Error = tuple[int, ...]
"""The numbers of some columns, in increasing order."""

Numbers = NDArray[np.int64]

_MOST_PAIRS = 500_000


@dataclass(frozen=True, eq=False)
class TannerGraph:
    """Columns that are all different, and each of which does something.

    Attributes:
        checks: The number of checks.
        lit: The checks that each column lights.
        flipped: The observables that it flips, as bits.
        twins: The columns that it stands for, among those that the graph was made from.
        stabilizers: Some errors that do nothing. They only speed up the search.
    """

    checks: int
    lit: list[tuple[int, ...]]
    flipped: list[int]
    twins: list[list[int]]
    stabilizers: Sequence[Error] = ()

    @classmethod
    def of(
        cls, checks: Sparse, observables: Sparse, stabilizers: Iterable[Iterable[int]] = ()
    ) -> "TannerGraph":
        lit = map(tuple, sparse.column_lists(checks))
        return cls.of_columns(zip(lit, sparse.to_integers(observables.T), strict=True), stabilizers)

    @classmethod
    def of_columns(
        cls,
        columns: Iterable[tuple[tuple[int, ...], int]],
        stabilizers: Iterable[Iterable[int]] = (),
    ) -> "TannerGraph":
        """From what each column lights and flips. Checks that none lights are left out."""
        twins = defaultdict(list)
        for number, column in enumerate(columns):
            twins[column].append(number)
        twins.pop(((), 0), None)
        checks = {c: i for i, c in enumerate(sorted({c for lit, _ in twins for c in lit}))}
        place = {number: i for i, each in enumerate(twins.values()) for number in each}
        renumbered = set if len(place) == len(twins) else _odd_ones
        own = (renumbered([place[j] for j in each if j in place]) for each in stabilizers)
        return cls(
            len(checks),
            [tuple(map(checks.__getitem__, lit)) for lit, _ in twins],
            [flipped for _, flipped in twins],
            list(twins.values()),
            [tuple(sorted(each)) for each in own if each],
        )

    def __len__(self) -> int:
        return len(self.lit)

    def only(self, columns: Sequence[int]) -> "TannerGraph":
        return self.of_columns((self.lit[j], self.flipped[j]) for j in columns)

    def summed(self, sums: Sequence[int]) -> "tuple[TannerGraph, list[int]]":
        """With each check added into the sum of that number, or dropped for −1.

        It comes with the number of the sum that each of the new checks is.
        """
        lit = [tuple(sorted(_odd_ones(sums[c] for c in each) - {-1})) for each in self.lit]
        return self.of_columns(zip(lit, self.flipped, strict=True)), sorted(set().union(*lit))

    def renumbered(self, error: Iterable[int]) -> Error:
        """An error that is given by the columns which the graph was made from."""
        place = {number: j for j, each in enumerate(self.twins) for number in each}
        return tuple(sorted(_odd_ones(place[j] for j in error if j in place)))

    def original(self, error: Iterable[int]) -> Error:
        return tuple(sorted(self.twins[j][0] for j in error))

    @functools.cached_property
    def members(self) -> list[list[int]]:
        """The columns that light each check."""
        return transposed(self.lit, self.checks)

    @functools.cached_property
    def observables(self) -> int:
        return max(self.flipped, default=0).bit_length()

    @functools.cached_property
    def observable_rows(self) -> NDArray[np.uint8]:
        """Whether each column flips each observable, with shape (observables, columns)."""
        words = as_words(self.flipped, max(1, self.observables)).view(np.uint8)
        return np.unpackbits(words, axis=1, count=self.observables, bitorder="little").T

    @functools.cached_property
    def is_graphlike(self) -> bool:
        return all(len(each) <= 2 for each in self.lit)

    @functools.cached_property
    def parities(self) -> gf2.Span:
        """The sums of checks, as sets of columns."""
        return gf2.Span(sum(1 << j for j in each) for each in self.members)

    @functools.cached_property
    def is_even(self) -> bool:
        """Whether every error that lights no check has an even weight."""
        return not self.parities.reduce((1 << len(self)) - 1)[0]

    @functools.cached_property
    def triangles(self) -> list[Error]:
        """Three columns of which one does what the other two do, as Y does for X and Z."""
        if sum(len(each) ** 2 for each in self.members) > 2 * _MOST_PAIRS or self.is_even:
            return []
        whole = [syndrome << self.observables | flips for syndrome, flips in self._as_bits()]
        numbers = {each: j for j, each in enumerate(whole)}
        found = (
            (a, b, numbers.get(whole[a] ^ whole[b]))
            for each in self.members
            for a, b in itertools.combinations(each, 2)
        )
        return sorted({tuple(sorted((a, b, c))) for a, b, c in found if c is not None})

    def first_logical(self) -> Error | None:
        """Some logical error, if there is any."""
        span, count = gf2.Span(), self.observables
        for j, (syndrome, flips) in enumerate(self._as_bits()):
            if (relation := span.add(syndrome, 1 << j + count | flips) or 0) % 2**count:
                return tuple(gf2.ones(relation >> count))
        return None

    def is_logical(self, error: Error) -> bool:
        flips = functools.reduce(operator.xor, map(self.flipped.__getitem__, error), 0)
        return bool(flips) and not _odd_ones(c for j in error for c in self.lit[j])

    def _as_bits(self) -> Iterable[tuple[int, int]]:
        syndromes = (sum(1 << check for check in each) for each in self.lit)
        return zip(syndromes, self.flipped, strict=True)


def _odd_ones(numbers: Iterable[int]) -> set[int]:
    found: set[int] = set()
    for number in numbers:
        found ^= {number}
    return found


def transposed(lists: Sequence[Iterable[int]], count: int) -> list[list[int]]:
    """For each number below `count`, the lists that hold it."""
    found: list[list[int]] = [[] for _ in range(count)]
    for number, each in enumerate(lists):
        for member in each:
            found[member].append(number)
    return found


def flat(lists: Sequence[Sequence[int]]) -> tuple[Numbers, Numbers]:
    """Where each list starts, and then where the last ends; and all their members."""
    starts = np.fromiter(itertools.accumulate(map(len, lists), initial=0), np.int64)
    return starts, np.fromiter(itertools.chain.from_iterable(lists), np.int64)


def as_words(numbers: Sequence[int], bits: int) -> NDArray[np.uint64]:
    """Each number as a row of 64-bit words, the lowest first."""
    words = -(-bits // 64)
    data = b"".join(each.to_bytes(8 * words, "little") for each in numbers)
    return np.frombuffer(data, "<u8").reshape(len(numbers), words).copy()
