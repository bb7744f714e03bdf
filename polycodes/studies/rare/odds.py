"""The distribution of the faults, with all their odds multiplied by one scale.

The weight of a shot is the number of its faults. Scaling the odds by s multiplies the probability
of a shot of weight w by sʷ, up to a constant. So the shots of one weight have the same distribution
at every scale, and the share f(w) of them that fail gives the failure rate at any: Σ f(w)·Pr[w].

A set of faults is a row of their numbers in falling order, padded with −1.
"""

import functools
import math
from collections.abc import Sequence

import numpy as np

from polycodes.decoding.judging import FaultList
from polycodes.engine.machine import Indices
from polycodes.errors import PolycodesError
from polycodes.noise.channels import Floats


class Odds:
    """The odds of each fault against there being none in its location.

    Attributes:
        locations: The location of each fault, from 0, and then −1 for the padding.
        count: The number of locations, which is the largest weight.
    """

    def __init__(self, faults: FaultList) -> None:
        self.faults = faults
        _, own = np.unique(faults.locations, return_inverse=True)
        totals = np.bincount(own, faults.probabilities)
        if (totals > 1 - 1e-9).any():
            raise PolycodesError("some fault is certain to occur, so it has no odds; use `sample`")
        self.of_faults: Floats = faults.probabilities / (1 - totals[own])
        self.locations, self.count = np.append(own, -1), len(totals)
        self._of_locations: Floats = totals / (1 - totals)
        self._log_sums = np.zeros(1)
        self._running_rates = functools.lru_cache(4)(self._running_rates_at)
        self.scale_for = functools.cache(self._scale_for)

    def mean_weight(self, scale: float = 1) -> float:
        return float(self.count - (1 / (1 + scale * self._of_locations)).sum())

    def distribution(self, size: int, scale: float = 1) -> Floats:
        """Pr[w] for each weight below `size`."""
        if len(sums := self._log_sums) < size:
            sums = self._log_sums = _log_symmetric_sums(self._of_locations, 2 * size)
        return np.exp(sums[:size] + np.arange(size) * math.log(scale) - self.log_total(scale))

    def log_total(self, scale: float) -> float:
        """The logarithm of the sum, over all sets, of the product of their scaled odds."""
        return float(np.log1p(scale * self._of_locations).sum())

    def probability(self, faults: Sequence[int]) -> float:
        """That just these faults occur."""
        return math.exp(np.log(self.of_faults[list(faults)]).sum() - self.log_total(1))

    def drawn(self, scale: float, shots: int, generator: np.random.Generator) -> Indices:
        return self.thickened(np.zeros((shots, 0), np.int64), 0, scale, generator)

    def thickened(
        self, sets: Indices, lower: float, upper: float, generator: np.random.Generator
    ) -> Indices:
        """Adds the faults that turn noise of the lower scale into noise of the upper one.

        Each location is hit a Poisson number of times, and keeps the first fault that it gets.
        """
        running = self._running_rates(lower, upper)
        hits = generator.poisson(running[-1], len(sets))
        is_hit = np.arange(hits.max(initial=0)) < hits[:, np.newaxis]
        added = np.full(is_hit.shape, -1)
        added[is_hit] = running.searchsorted(running[-1] * generator.random(hits.sum()))
        sets = np.hstack([sets, added])
        sets = np.take_along_axis(sets, np.argsort(self.locations[sets], 1, "stable"), axis=1)
        sets[:, 1:][np.diff(self.locations[sets], axis=1) == 0] = -1
        return tidied(sets)

    def thinned(
        self, sets: Indices, lower: float, upper: float, generator: np.random.Generator
    ) -> Indices:
        """The reverse of `thickened`: it drops faults at random."""
        own = self._of_locations[self.locations[sets]]
        is_kept = generator.random(sets.shape) < (1 / upper + own) / (1 / lower + own)
        return tidied(np.where(is_kept, sets, -1))

    def _scale_for(self, mean: float) -> float:
        """The scale at which the mean weight is this."""
        from scipy.optimize import brentq

        return math.exp(brentq(lambda x: self.mean_weight(math.exp(x)) - mean, -50, 700))

    def _running_rates_at(self, lower: float, upper: float) -> Floats:
        own = self._of_locations[self.locations[:-1]]
        return np.cumsum((np.log1p(upper * own) - np.log1p(lower * own)) * self.of_faults / own)


def weights_of(sets: Indices) -> Indices:
    return np.asarray((sets >= 0).sum(axis=1))


def tidied(sets: Indices) -> Indices:
    """In falling order, and with no more padding than is needed."""
    return -np.sort(-sets, axis=1)[:, : weights_of(sets).max(initial=0)]


def widened(sets: Indices, width: int) -> Indices:
    padding = np.full((len(sets), max(0, width - sets.shape[1])), -1)
    return np.hstack([sets, padding])


def stacked(*parts: Indices) -> Indices:
    width = max(part.shape[1] for part in parts)
    return np.vstack([widened(part, width) for part in parts])


def _log_symmetric_sums(odds: Floats, size: int) -> Floats:
    """The logarithms of the first coefficients of Π (1 + odds·x)."""
    sums = np.append(0.0, np.full(size - 1, -np.inf))
    for value, count in zip(*np.unique(odds, return_counts=True), strict=True):
        before, term = sums.copy(), 0.0
        for k in range(1, min(count + 1, size)):
            term += math.log(value * (count - k + 1) / k)
            np.logaddexp(sums[k:], before[:-k] + term, out=sums[k:])
    return sums
