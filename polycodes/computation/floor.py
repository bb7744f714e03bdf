"""A floor of surface-code patches, as one toric code with parts left out.

Positions are in half cells. Qubits are at (even, even) and (odd, odd). A patch of distance d takes
up 2d − 1 positions a side, and the line of positions between two patches is their seam.
"""

import enum
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from polycodes.algebra.torus import Torus
from polycodes.automaton.signals import Mask

Tile = tuple[int, int]
"""The column and row of a patch."""

_FAR = 2**30


class Kind(enum.Enum):
    """The things in a cell, each with its position there."""

    FIRST_QUBIT = (0, 0)
    SECOND_QUBIT = (-1, 1)
    VERTEX = (-1, 0)
    PLAQUETTE = (0, 1)


QUBITS = (Kind.FIRST_QUBIT, Kind.SECOND_QUBIT)
CHECKS = (Kind.VERTEX, Kind.PLAQUETTE)
"""The two sectors. Number i condenses at the ends of axis i, so a seam across that axis is made of
its checks, and their product is that of the two logical operators which run along the seam.

Vertices are X checks and plaquettes are Z checks, unless a patch is turned by a Hadamard.
"""


@dataclass(frozen=True)
class Area:
    """The positions from `low` to `high`, ends included, with x − y between the two `diagonals`."""

    low: tuple[int, int]
    high: tuple[int, int]
    diagonals: tuple[int, int] = (-_FAR, _FAR)

    def line(self, axis: int, position: int) -> "Area":
        """The line across `axis` at that position, as long as this area is wide."""
        low, high = list(self.low), list(self.high)
        low[axis] = high[axis] = position
        return Area((low[0], low[1]), (high[0], high[1]))

    def first_line(self, axis: int) -> "Area":
        return self.line(axis, self.low[axis])

    def triangle(self, least: int = -_FAR, most: int = _FAR) -> "Area":
        """The part in which x − y, counted from the first corner, lies between these."""
        corner = self.low[0] - self.low[1]
        return Area(self.low, self.high, (corner + least, corner + most))

    def mask(self, kind: Kind) -> Mask:
        return _AreaMask(self, kind)


@dataclass(frozen=True, eq=False)
class _AreaMask(Mask):
    area: Area
    kind: Kind

    def holds(self, coordinates: NDArray[np.int64]) -> NDArray[np.bool]:
        positions, (least, most) = 2 * coordinates + self.kind.value, self.area.diagonals
        inside = ((self.area.low <= positions) & (positions <= self.area.high)).all(axis=1)
        difference = positions[:, 0] - positions[:, 1]
        return np.asarray(inside & (least <= difference) & (difference <= most))


@dataclass(frozen=True)
class Floor:
    distance: int
    columns: int
    rows: int

    @property
    def torus(self) -> Torus:
        return Torus.parse((self.columns * self.distance, self.rows * self.distance), 2)

    def area(self, *tiles: Tile) -> Area:
        """One patch, or two with the seam between them."""
        columns, rows = zip(*tiles, strict=True)
        pitch = 2 * self.distance
        high = pitch * (max(columns) + 1) - 2, pitch * (max(rows) + 1) - 2
        return Area((pitch * min(columns), pitch * min(rows)), high)

    def seam(self, first: Tile, axis: int) -> Area:
        """The seam between a patch and the next one along `axis`."""
        patch = self.area(first)
        return patch.line(axis, patch.high[axis] + 1)

    def cells(self, area: Area, kind: Kind) -> NDArray[np.int64]:
        return np.flatnonzero(area.mask(kind).holds(self.torus.coordinates))

    def qubits(self, area: Area) -> NDArray[np.int64]:
        """The qubits in an area, numbered as the error slots of the torus."""
        return np.concatenate(
            [j * self.torus.cells + self.cells(area, kind) for j, kind in enumerate(QUBITS)]
        )
