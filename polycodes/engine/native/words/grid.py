"""Where the cells of a torus lie in a plane, so that reading a neighbour is one unaligned load.

Stepping again and again by one lattice vector leads round a ring of cells. These rings are the
*rows*. Every translation of the torus, twisted or not, takes a row to another one and rotates it.
So if each row is followed by a copy of its start, its *halo*, the neighbours of a run of cells are
a run of bytes. A plane that no other cell reads needs no halos.
"""

import functools
import itertools
import math
from fractions import Fraction

import numpy as np

from polycodes.algebra.monomials import Exponents
from polycodes.algebra.torus import Torus
from polycodes.engine.machine import Indices

_SHORTEST_RUN, _NARROWEST = 8, 16
# What each further run in a vector adds to the cost of that vector.
_JOINING_COST = 0.5
_CACHE_LINE = 64


class Grid:
    """The rows of a torus, cut into runs of cells. A vector holds one run or a few.

    Attributes:
        width: The bytes in a vector.
        run: The bytes in a run.
        vectors: How many it takes to hold all runs.
        halo: If each row is one run, how far its halo lies from its start, and otherwise 0.
        cost: That number, with more for vectors of several runs.
    """

    def __init__(self, torus: Torus, widest: int) -> None:
        self._torus = torus
        steps = itertools.islice(itertools.product(range(4), repeat=len(torus.shape)), 1, 256)
        self._step = max(steps, key=lambda step: _order(step, torus))
        self._length = _order(self._step, torus)
        self._rows = torus.cells // self._length
        sizes = [size for size in (64, 32, 16, 8) if _SHORTEST_RUN <= size <= widest]
        shapes = [(w, run) for w in sizes[::-1] for run in sizes if max(run, _NARROWEST) <= w]
        self.width, self.run = min(shapes, key=lambda shape: self._cost(*shape))
        self.vectors, self.cost = (
            self._count(self.width, self.run),
            self._cost(self.width, self.run),
        )
        self.halo = self._length * (self._length <= self.run)
        self._padded = -(-self._length // self.run) * self.run

    def size(self, has_halos: bool) -> int:
        """The bytes of a plane. Runs that only fill up the last vector lie in a spare row."""
        spare = self.vectors * self.width > self._rows * self._padded
        size = (self._rows + spare) * self._pitch(True) if has_halos else self.vectors * self.width
        return -(-size // _CACHE_LINE) * _CACHE_LINE

    def positions(self, has_halos: bool) -> Indices:
        """The byte of each cell."""
        row, along = self._places
        return row * self._pitch(has_halos) + along

    def starts(self, offset: Exponents, has_halos: bool) -> Indices:
        """For each vector, where its runs are read at this offset. Without halos they are one."""
        if not has_halos:
            return np.arange(self.vectors)[:, np.newaxis] * self.width
        firsts = self._torus.coordinates[self._cells[:, :: self.run].ravel()]
        starts = np.full(self.vectors * self.width // self.run, self._rows * self._pitch(True))
        starts[: len(firsts)] = self.positions(True)[self._torus.index(firsts + (offset or 0))]
        return starts.reshape(self.vectors, -1)

    @property
    def halos(self) -> Indices:
        """For each row, the byte at which it starts and the one at which its halo does."""
        return np.add.outer(np.arange(self._rows) * self._pitch(True), [0, self._length])

    def laid_out(self, values: Indices, has_halos: bool) -> Indices:
        """A plane with this value for each cell."""
        plane = np.zeros(self.size(has_halos), np.int64)
        rows = values[self._cells[:, np.arange(self._pitch(has_halos)) % self._length]]
        plane[: rows.size] = rows.ravel()
        return plane

    @functools.cached_property
    def _cells(self) -> Indices:
        """The cells of each row, from its least."""
        torus = self._torus
        least, jump = np.arange(torus.cells), torus.neighbours(self._step)
        for _ in range(self._length.bit_length()):
            least, jump = np.minimum(least, least[jump]), jump[jump]
        firsts = torus.coordinates[least == np.arange(torus.cells)]
        points = firsts[:, np.newaxis] + np.outer(np.arange(self._length), self._step)
        return torus.index(points.reshape(torus.cells, -1)).reshape(self._rows, self._length)

    @functools.cached_property
    def _places(self) -> tuple[Indices, Indices]:
        return np.divmod(np.argsort(self._cells.ravel()), self._length)

    def _pitch(self, has_halos: bool) -> int:
        return self._padded + self.run * has_halos

    def _count(self, width: int, run: int) -> int:
        return -(-self._rows * -(-self._length // run) // (width // run))

    def _cost(self, width: int, run: int) -> float:
        return self._count(width, run) * (1 + _JOINING_COST * (width // run - 1))


def _order(step: Exponents, torus: Torus) -> int:
    """How many of these steps lead back to the start."""
    left, order = [Fraction(e) for e in step], 1
    for axis, row in enumerate(torus.normal_form):
        times = left[axis] / row[axis]
        order = math.lcm(order, times.denominator)
        left = [e - times * entry for e, entry in zip(left, row, strict=True)]
    return order
