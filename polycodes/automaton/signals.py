"""Bits that are given and not computed: clocks, which vary in time, and masks, which vary in space.

They are the same for every shot, so they carry no news of the syndrome from one cell to another.
"""

import bisect
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from polycodes.automaton.bits import ONE, ZERO, Bit, Depends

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


def periodic(period: int, start: int = 0, stop: int = 1, *, delay: int = 0) -> Bit:
    """Set while start ≤ counter < stop, for a counter modulo `period` that is 0 in step `delay`."""
    if not 0 < stop - start < period:
        return ONE if start < stop else ZERO
    first, last = (start + delay) % period, (stop + delay) % period
    return Clock(period, (first, last) if first < last else (0, last, first))


def during(start: int, stop: int = FOREVER) -> Bit:
    """Set from step `start` on, and before step `stop`."""
    return periodic(FOREVER, max(start, 0), stop)


def epoch_ends(first: int, growth: int, start: int = 0) -> Bit:
    """Set in the last step of each epoch. Epoch k lasts first·growth^k steps, from `start` on."""
    changes: list[int] = []
    length = first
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
    """Set in the cells with `start` ≤ coordinate on `axis` < `stop`."""

    axis: int
    start: int
    stop: int

    def holds(self, coordinates: NDArray[np.int64]) -> NDArray[np.bool]:
        along = coordinates[:, self.axis]
        return (self.start <= along) & (along < self.stop)
