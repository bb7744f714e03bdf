"""Dense linear algebra over GF(2), with a vector held as the bits of an integer."""

import random
from collections.abc import Hashable, Iterable, Iterator, Sequence


class Span:
    """The span of the vectors added so far, in echelon form.

    Each vector carries a label, which is summed along with it. Label the i-th vector `1 << i`, and
    the label of a combination says which vectors it combines.
    """

    def __init__(self, vectors: Iterable[int] = ()) -> None:
        self._rows: dict[int, tuple[int, int]] = {}
        for vector in vectors:
            self.add(vector)

    def __len__(self) -> int:
        return len(self._rows)

    def copy(self) -> "Span":
        twin = Span()
        twin._rows = dict(self._rows)
        return twin

    def reduce(self, vector: int, label: int = 0) -> tuple[int, int]:
        """Subtracts members from `vector`. What is left is zero exactly if it is in the span."""
        rows = self._rows
        while row := rows.get(vector.bit_length()):
            vector ^= row[0]
            label ^= row[1]
        return vector, label

    def add(self, vector: int, label: int = 0) -> int | None:
        """Adds a vector. If it was in the span already, returns the label of that relation."""
        vector, label = self.reduce(vector, label)
        if not vector:
            return label
        self._rows[vector.bit_length()] = vector, label
        return None

    def orthogonal(self, width: int) -> Iterator[int]:
        """A basis of the vectors of `width` bits that are orthogonal to the span."""
        rows = sorted(self._rows.items())
        for free in range(width):
            if free + 1 not in self._rows:
                vector = 1 << free
                for length, (row, _) in rows:
                    if (row & vector).bit_count() & 1:
                        vector |= 1 << length - 1
                yield vector


def ones(vector: int) -> Iterator[int]:
    """The positions of the bits that are set, in increasing order."""
    while vector:
        lowest = vector & -vector
        yield lowest.bit_length() - 1
        vector ^= lowest


def numbered(supports: Iterable[Iterable[Hashable]]) -> list[int]:
    """Sets as vectors, with a bit for each member that any of them has."""
    bits: dict[Hashable, int] = {}
    return [sum(1 << bits.setdefault(member, len(bits)) for member in each) for each in supports]


def light_relations(vectors: Sequence[int], trials: int = 12) -> list[int]:
    """Sums of few of the vectors that vanish, lightest first. Together they span all that do.

    Each trial eliminates in another order, which is a random information set.
    """
    generator, found = random.Random(0), set[int]()
    for _ in range(trials):
        span, order = Span(), generator.sample(range(len(vectors)), len(vectors))
        found |= {relation for i in order if (relation := span.add(vectors[i], 1 << i))}
    return sorted(found, key=lambda relation: (relation.bit_count(), relation))
