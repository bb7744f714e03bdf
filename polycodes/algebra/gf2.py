"""Dense linear algebra over GF(2), with a vector held as the bits of an integer."""

from collections.abc import Iterator


class Span:
    """The span of the vectors added so far, in echelon form.

    Each vector carries a label, which is summed along with it. Label the i-th vector `1 << i`, and
    the label of a combination says which vectors it combines.
    """

    def __init__(self) -> None:
        self._rows: dict[int, tuple[int, int]] = {}

    def __len__(self) -> int:
        return len(self._rows)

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
