"""Proposals for Markov chains on sets of faults.

Each is reversible with respect to the noise itself. So a chain that takes a proposal exactly when
it fails is a Metropolis chain for the noise given a failure, and no proposal is decoded in vain.

A failure is mostly a core of a few faults, in a background that does not matter. Redrawing changes
the background and the size of the core, and hopping moves the core.
"""

import numpy as np

from polycodes.engine.machine import Indices
from polycodes.studies.rare.odds import Odds, stacked, tidied, weights_of

_HOPPING_SHARE = 1 / 3


class Moves:
    def __init__(self, odds: Odds, generator: np.random.Generator) -> None:
        self._odds, self._generator = odds, generator
        self._lights = lights = odds.faults.lights
        self._degrees = np.diff(lights.indptr)
        self._members = members = lights.T.tocsr()
        shares = odds.of_faults / odds.of_faults.max() / np.maximum(self._degrees, 1)
        self._running = np.append(0, np.cumsum(shares[members.indices]))
        # Detectors are numbered round by round, so a stretch of these positions is a region.
        firsts = np.zeros(odds.count)
        firsts[odds.locations[:-1]] = np.append(lights.indices, 0)[lights.indptr[:-1]]
        ranks = np.argsort(np.argsort(firsts, kind="stable"))
        self._positions = np.append(ranks[odds.locations[:-1]] / odds.count, 0)

    def proposed(self, sets: Indices, scale: float, core: float) -> Indices:
        """One random move for each set. `core` is about the number of faults that matter."""
        hops = self._generator.random(len(sets)) < _HOPPING_SHARE
        moved = stacked(self.hopped(sets[hops]), self.redrawn(sets[~hops], scale, core))
        return tidied(moved[np.argsort(np.argsort(~hops, kind="stable"))])

    def redrawn(self, sets: Indices, scale: float, core: float) -> Indices:
        """Some locations, chosen blindly, get fresh noise: one region, or a few from all over."""
        start, size, stride, kind = self._generator.random((4, len(sets), 1))
        stride = np.where(kind < 0.5, 1, stride * self._odds.count)
        size = np.where(kind < 0.5, size * 0.7, size * min(1, 2.5 / core))

        def is_chosen(faults: Indices) -> Indices:
            return np.asarray((self._positions[faults] * stride + start) % 1 < size)

        fresh = self._odds.drawn(scale, len(sets), self._generator)
        return np.hstack(
            [np.where(is_chosen(sets), -1, sets), np.where(is_chosen(fresh), fresh, -1)]
        )

    def hopped(self, sets: Indices) -> Indices:
        """One fault picks one of its detectors, which picks a fault by its odds over its degree."""
        if not sets.size:
            return sets
        which, side, pick = self._generator.random((3, len(sets)))
        rows, columns = np.arange(len(sets)), (which * weights_of(sets)).astype(np.int64)
        old = sets[rows, columns]
        can_hop = (old >= 0) & (self._degrees[old] > 0)
        rows, columns, old, side, pick = (a[can_hop] for a in (rows, columns, old, side, pick))
        entries = self._lights.indptr[old] + (side * self._degrees[old]).astype(np.int64)
        detectors = self._lights.indices[entries]
        start, stop = self._members.indptr[detectors], self._members.indptr[detectors + 1]
        points = (1 - pick) * self._running[start] + pick * self._running[stop]
        new = self._members.indices[
            np.clip(self._running.searchsorted(points) - 1, start, stop - 1)
        ]
        sets, locations = sets.copy(), self._odds.locations
        sets[rows, columns] = -1
        is_taken = (locations[sets[rows]] == locations[new, np.newaxis]).any(axis=1)
        sets[rows, columns] = np.where(is_taken, old, new)
        return sets
