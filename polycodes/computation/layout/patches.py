"""A layout of surface-code patches, as one toric code with parts left out.

Positions are in half cells. Qubits are at (even, even) and (odd, odd). A patch of distance d takes
up 2d − 1 positions a side, and the line of positions between two patches is their seam.

A patch that is folded along its diagonal has two of its sides on top of each other at either end.
In a line of them, the next patch along x is therefore also the next along y. Such a layout is one
row of patches on a twisted torus.
"""

import dataclasses
import enum
import functools
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from polycodes.algebra.torus import Torus
from polycodes.automaton.bits import Bit
from polycodes.automaton.signals import in_cells
from polycodes.codes.code import Code
from polycodes.codes.stabilizers import Sector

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

    def corner(self, side: int) -> "Area":
        """The square that reaches so many positions from the first corner."""
        return Area(self.low, (self.low[0] + side, self.low[1] + side))

    def triangle(self, least: int = -_FAR, most: int = _FAR) -> "Area":
        """The part in which x − y, counted from the first corner, lies between these."""
        corner = self.low[0] - self.low[1]
        return Area(self.low, self.high, (corner + least, corner + most))

    def transposed(self) -> "Area":
        least, most = self.diagonals
        return Area(self.low[::-1], self.high[::-1], (-most, -least))


@dataclass(frozen=True)
class PatchLayout:
    """A grid of `columns` × `rows` patches of one distance, or a row of folded ones."""

    distance: int
    columns: int
    rows: int
    is_folded: bool = False

    @functools.cached_property
    def torus(self) -> Torus:
        side, width = self.distance, self.columns * self.distance
        size = [(side, -side), (width, 0)] if self.is_folded else (width, self.rows * side)
        return Torus.parse(size, 2)

    def area(self, tile: Tile, onwards: int | None = None) -> Area:
        """A patch, with the seam and the next patch along the axis `onwards` if that is given."""
        pitch = 2 * self.distance
        x, y = (pitch * (tile[axis] + 1 + (axis == onwards)) - 2 for axis in (0, 1))
        return Area((pitch * tile[0], pitch * tile[1]), (x, y))

    def seam(self, first: Tile, axis: int) -> Area:
        """The seam between a patch and the next one along `axis`."""
        patch = self.area(first)
        return patch.line(axis, patch.high[axis] + 1)

    def cells(self, area: Area, kind: Kind) -> NDArray[np.int64]:
        low, high = (np.subtract(end, kind.value) for end in (area.low, area.high))
        cells = np.argwhere(np.ones(np.maximum(high // 2 + -low // 2 + 1, 0))) - (-low // 2)
        x, y = (2 * cells + kind.value).T
        least, most = area.diagonals
        return np.sort(self.torus.index(cells[(least <= x - y) & (x - y <= most)]))

    def qubits(self, area: Area) -> NDArray[np.int64]:
        """The qubits in an area, numbered as the error slots of the torus."""
        return np.concatenate(
            [j * self.torus.cells + self.cells(area, kind) for j, kind in enumerate(QUBITS)]
        )


class SectorView:
    """A layout as one sector's decoder sees it, with vertices for checks.

    The plaquettes are the vertices of the layout's mirror image, so one rule serves both sectors.
    The same mirror exchanges the two layers of a folded patch.

    Attributes:
        checks: For each cell, the cell of the layout that has its check.
        qubits: The same for each qubit.
    """

    def __init__(self, layout: PatchLayout, sector: int) -> None:
        self._is_mirrored, self._layout = bool(sector), layout
        if sector and not layout.is_folded:
            self._layout = dataclasses.replace(layout, columns=layout.rows, rows=layout.columns)
        self.torus = self._layout.torus

        def in_layout(here: Kind, there: Kind) -> NDArray[np.int64]:
            positions = (2 * self.torus.coordinates + here.value)[:, :: 1 - 2 * sector]
            return layout.torus.index((positions - there.value) // 2)

        self.checks = in_layout(Kind.VERTEX, CHECKS[sector])
        self.qubits = np.concatenate(
            [j * self.torus.cells + in_layout(kind, kind) for j, kind in enumerate(QUBITS)]
        )

    def cells(self, area: Area, kind: Kind = Kind.VERTEX) -> NDArray[np.int64]:
        return self._layout.cells(area.transposed() if self._is_mirrored else area, kind)

    def qubits_in(self, area: Area) -> list[int]:
        return list(self._layout.qubits(area.transposed() if self._is_mirrored else area).tolist())

    def mask(self, area: Area, kind: Kind = Kind.VERTEX) -> Bit:
        plane = np.zeros(self.torus.cells, np.bool)
        plane[self.cells(area, kind)] = True
        return in_cells(plane.reshape(self.torus.shape))

    def corner(self, tile: Tile) -> NDArray[np.int64]:
        """The coordinates of a patch's first cell."""
        return np.array(
            [self._layout.distance * e for e in tile[:: -1 if self._is_mirrored else 1]]
        )

    def cuts(self) -> tuple[Bit, Bit]:
        """For each axis, the cells at which the layout begins."""
        shape, side = self.torus.shape, self._layout.distance
        x, y = np.indices(shape)
        is_first = y < side if self._layout.is_folded else True
        return in_cells((x == 0) & is_first), in_cells(y == 0)


def toric_sector(sector: int) -> Sector:
    """Vertices see Z errors and plaquettes see X errors, before any Hadamard."""
    return Code.load("toric").sector("ZX"[sector])
