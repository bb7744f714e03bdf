"""Bits that are given and not computed: clocks, which vary in time, and masks, which vary in space.

They are the same for every shot, so they carry no news of the syndrome from one cell to another.
"""

import bisect
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from polycodes.automaton.bits import ONE, ZERO, Bit, Constant, Depends, apply, walk
from polycodes.errors import whole_number

FOREVER = 2**62


@dataclass(frozen=True, eq=False)
class Clock(Bit):
    """A bit that a schedule supplies to all cells. Step t takes the state at time t to t + 1.

    A counter runs through the steps modulo `period`. The bit starts each period unset, and changes
    whenever the counter reaches one of `changes`.
    """

    period: int
    changes: tuple[int, ...]
    depends = Depends.TIME

    def holds(self, step: int) -> bool:
        return bisect.bisect_right(self.changes, step % self.period) % 2 == 1

    def delayed(self, steps: int) -> "Clock":
        """The clock that does from step `steps` on what this one does from step 0 on."""
        if self.period == FOREVER:
            return Clock(FOREVER, tuple(c + steps for c in self.changes if c + steps < FOREVER))
        moved = {(counter + steps) % self.period for counter in (0, *self.changes)} - {0}
        changes = (c for c in sorted(moved) if self.holds(c - steps) != self.holds(c - steps - 1))
        return Clock(self.period, (*[0] * self.holds(-steps), *changes))


def periodic(period: int, start: int = 0, stop: int | None = None, *, delay: int = 0) -> Bit:
    """A clock that repeats. By default it is set in the steps 0, period, 2·period, and so on.

    Args:
        period: A counter runs through the steps modulo this.
        start: The value of the counter at which the clock is set.
        stop: The value at which it is unset again, by default one step later.
        delay: The step in which the counter is 0.

    Returns:
        An expression that is the same in every cell, and is set while start ≤ counter < stop.
    """
    period = whole_number("period", period, 1, FOREVER)
    stop = start + 1 if stop is None else stop
    if not 0 < stop - start < period:
        return ONE if start < stop else ZERO
    first, last = (start + delay) % period, (stop + delay) % period
    return Clock(period, (first, last) if first < last else (0, last, first))


def during(start: int, stop: int = FOREVER) -> Bit:
    """A clock that is set for one stretch of steps.

    Args:
        start: The first step of the stretch.
        stop: The step after its last. By default it never ends.

    Returns:
        An expression that is the same in every cell.
    """
    return periodic(FOREVER, max(start, 0), stop)


def epoch_ends(first: int, growth: int) -> Bit:
    """Set in the last step of each epoch, where epoch k lasts first·growth^k steps."""
    changes: list[int] = []
    start, length = 0, first
    while (start := start + length) < FOREVER:
        changes += start - 1, start
        length *= growth
    return Clock(FOREVER, tuple(changes))


class Mask(Bit):
    """A bit that depends on the coordinates of the cell alone."""

    depends = Depends.PLACE

    def holds(self, coordinates: NDArray[np.int64]) -> NDArray[np.bool]:
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class Sublattice(Mask):
    """Set in the cells whose coordinates are all multiples of `spacing`."""

    spacing: int

    def holds(self, coordinates: NDArray[np.int64]) -> NDArray[np.bool]:
        return np.asarray((coordinates % self.spacing == 0).all(axis=1))


@dataclass(frozen=True, eq=False)
class Slab(Mask):
    """A mask that is set in the cells with `start` ≤ coordinate < `stop`.

    Masks are the only way in which a rule can depend on where a cell is.

    Attributes:
        axis: The number of the axis, in the order of the code's variables.
        start: The first coordinate inside. Coordinates run from 0 to the side less 1.
        stop: The first coordinate beyond.
    """

    axis: int
    start: int
    stop: int

    def __post_init__(self) -> None:
        whole_number("the start of a Slab", self.start, 0)

    def holds(self, coordinates: NDArray[np.int64]) -> NDArray[np.bool]:
        """Evaluates the mask.

        Args:
            coordinates: Those of some cells, with shape (cells, D).

        Returns:
            Whether each lies inside, with shape (cells,).
        """
        along = coordinates[:, self.axis]
        return (self.start <= along) & (along < self.stop)


@dataclass(frozen=True, eq=False, repr=False)
class Cells(Mask):
    """Set in a list of cells, which is held as a bit for each cell of a box, in C order.

    The box repeats along any axis on which it is shorter than the torus.
    """

    shape: tuple[int, ...]
    packed: bytes

    def holds(self, coordinates: NDArray[np.int64]) -> NDArray[np.bool]:
        bits = np.unpackbits(np.frombuffer(self.packed, np.uint8))
        numbers = np.ravel_multi_index(tuple(coordinates.T), self.shape, "wrap")
        return np.asarray(bits[numbers], np.bool)


def where_set(mask: Bit, coordinates: NDArray[np.int64]) -> NDArray[np.bool]:
    """The value in these cells of an expression of masks alone."""
    values: dict[Bit, NDArray[np.bool]] = {}
    for node in walk([mask]):
        if isinstance(node, Mask):
            values[node] = node.holds(coordinates)
        elif isinstance(node, Constant):
            values[node] = np.full(len(coordinates), node.value)
        else:
            values[node] = apply(node, [values[each] for each in node.operands])
    return values[mask]


def in_cells(plane: NDArray[np.bool]) -> Bit:
    """The mask that is set where this array is, which has an entry for each cell."""
    if plane.all() or not plane.any():
        return ONE if plane.any() else ZERO
    return Cells(plane.shape, np.packbits(plane).tobytes())
