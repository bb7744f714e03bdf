"""Draws the faults of a whole circuit, given those that one sector has seen.

A fault of probability p is the parity of a Poisson count with the mean −ln(1 − 2p)/2. The faults
that look alike to the sector form a class, and the sector sees the parity of the class's total. So
the total is drawn given that parity, and is shared out in proportion to the means. The result has
exactly the distribution of the circuit.
"""

from collections.abc import Sequence

import numpy as np

from polycodes.algebra import sparse
from polycodes.algebra.sparse import Sparse
from polycodes.engine.machine import Bits, Indices
from polycodes.faults.dem.listing import Symptoms
from polycodes.noise.channels import Floats

_NEGLIGIBLE = 1e-17


class Refinement:
    """A shot depends on the key and on its number alone.

    Args:
        coarse: The symptoms of each of the sector's faults.
        fine: Those of each of the circuit's faults, as far as the sector sees them.
        strengths: Twice the mean of each of the circuit's faults.
        key: Names the random stream.
    """

    def __init__(
        self, coarse: Sequence[Symptoms], fine: Sequence[Symptoms], strengths: Floats, key: int
    ) -> None:
        numbers = {each: n for n, each in enumerate(dict.fromkeys(filter(any, fine)))}
        # An unseen fault is a class of its own, whose parity is free.
        is_unseen = np.array([not any(each) for each in fine])
        classes = np.array([numbers.get(each, -1) for each in fine])
        classes[is_unseen] = len(numbers) + np.arange(is_unseen.sum())
        self._key, self._order = key, np.argsort(classes, kind="stable")
        self._means = np.bincount(classes, strengths / 2).astype(np.float64)
        self._ends = np.cumsum(strengths[self._order] / 2)
        self._lasts = np.cumsum(np.bincount(classes)) - 1
        members = [[numbers[each]] if each in numbers else [] for each in coarse]
        self._classes = sparse.from_lists(members, len(self._means))
        self._tails = _tails(self._means, len(numbers))

    def drawn(self, numbers: Indices, occurred: Bits) -> Sparse:
        """The circuit's faults in each of these shots, from the sector's that occurred in it."""
        shots, faults = [], []
        parities = np.ascontiguousarray(occurred @ self._classes & 1, np.bool)
        for shot, (number, is_odd) in enumerate(zip(numbers.tolist(), parities, strict=True)):
            generator = np.random.default_rng([self._key, number])
            chances = generator.random(len(is_odd))
            busy = np.flatnonzero(is_odd | (chances < self._tails[0, 0]))
            counts = (chances[busy, None] < self._tails[1 * is_odd[busy], :, busy]).sum(axis=1)
            lasts = self._lasts[classes := np.repeat(busy, counts)]
            points = self._ends[lasts] - self._means[classes] * generator.random(len(classes))
            faults.append(self._order[np.minimum(self._ends.searchsorted(points), lasts)])
            shots.append(np.full(len(classes), shot))
        shape = len(numbers), len(self._order)
        return sparse.from_entries(np.concatenate(shots), np.concatenate(faults), shape)


def _tails(means: Floats, seen: int) -> Floats:
    """P(total > n) in each class, with shape (parity, n, classes). Only `seen` have a parity."""
    weights = [np.ones_like(means), means]
    while (weights[-1] / means).max() > _NEGLIGIBLE:
        weights.append(weights[-1] * means / len(weights))
    tables = np.array([weights, weights])
    tables[0, 1::2, :seen] = tables[1, ::2, :seen] = 0
    tails = tables[:, ::-1].cumsum(axis=1)[:, ::-1]
    return np.asarray(tails[:, 1:] / tails[:, :1])
