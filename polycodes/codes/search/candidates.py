"""What a family of codes gives the search."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from polycodes.algebra.monomials import Exponents
from polycodes.algebra.polynomial import Polynomial
from polycodes.codes.patch import Patch

Dense = NDArray[np.bool]
Cells = tuple[Exponents, ...]

VARIABLES = ("x", "y", "z")


@dataclass(frozen=True)
class Space:
    """The codes that are searched, at any n.

    Attributes:
        family: "two-block" or "tile".
        weights: The terms of the two polynomials. For a tile only their sum counts.
        variables: How many there are.
        reach: The most by which two cells of one polynomial differ along an axis, if limited.
        candidates: The most that are tried for one n. If there are more, they are sampled.
    """

    family: str
    weights: tuple[int, int]
    variables: int
    reach: int | None
    candidates: int


class Candidate(Protocol):
    def sectors(self) -> Iterable[tuple[Dense, Dense]]:
        """The checks and the stabilizers of each sector whose distance may be the code's."""

    def patch(self) -> Patch: ...


def polynomial(cells: Cells, variables: Sequence[str]) -> Polynomial:
    return Polynomial(tuple(variables), frozenset(cells))
