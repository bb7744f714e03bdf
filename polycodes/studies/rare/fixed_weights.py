"""Sampling at fixed weights, which measures the failure spectrum f(w).

Beverland et al., "Fail fast", arXiv:2511.15177. Shots are drawn at some scale
and sorted by their weight, so none is wasted. Where a weight has few sets, all are tried.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from polycodes.engine.machine import Indices
from polycodes.noise.channels import Floats
from polycodes.studies.rare.odds import Odds, weights_of
from polycodes.studies.rare.trials import Trial

_BATCH_FAULTS = 2**18
# Heavier shots than those of which so many fail are slow to decode, and tell nothing new.
_ENOUGH_FAILURES, _ENOUGH_SHARE = 16, 1 / 16


class Interval(NamedTuple):
    """A failure rate, and the ends of its 95% interval."""

    rate: float
    low: float
    high: float

    @property
    def span(self) -> float:
        """The ratio of the ends."""
        return self.high / self.low if self.low else math.inf if self.high else 1.0

    def misses(self, other: "Interval") -> bool:
        return self.low > other.high or self.high < other.low

    def covering(self, other: "Interval") -> "Interval":
        return Interval(self.rate, min(self.low, other.low), max(self.high, other.high))


def drawn(trial: Trial, scale: float, shots: int) -> Iterator[Indices]:
    size = int(_BATCH_FAULTS / (4 + trial.odds.mean_weight(scale))) + 1
    for start in range(0, shots, size):
        yield trial.odds.drawn(scale, min(size, shots - start), trial.generator)


def tally(trial: Trial, shots: Sequence[tuple[int, int]], least: int) -> list[list[int]]:
    """Rows (weight, shots, failures), from so many shots at each mean weight in rising order.

    Shots that are lighter than `least` are passed over.
    """
    counts = np.zeros((2, trial.odds.count + 1), np.int64)
    for mean, wanted in shots:
        before = counts[1].sum()
        for sets in drawn(trial, trial.odds.scale_for(mean), wanted):
            weights = weights_of(sets := sets[weights_of(sets) >= least])
            np.add.at(counts[0], weights, 1)
            np.add.at(counts[1], weights[trial.fails(sets)], 1)
        if counts[1].sum() - before >= max(_ENOUGH_FAILURES, _ENOUGH_SHARE * wanted):
            break
    return [[w, *counts[:, w].tolist()] for w in np.flatnonzero(counts[0]).tolist()]


def exact_share(trial: Trial, weight: int) -> float:
    """f(weight), from every set of that weight."""
    odds, sums = trial.odds, np.zeros(2)
    if not weight:
        return float(trial.fails(np.zeros((1, 0), np.int64))[0])
    relative = odds.of_faults / odds.of_faults.max()
    numbers = itertools.chain.from_iterable(itertools.combinations(range(len(relative)), weight))
    while len(batch := np.fromiter(itertools.islice(numbers, weight * 2**15), np.int64)):
        sets = batch.reshape(-1, weight)
        sets = sets[np.diff(np.sort(odds.locations[sets]), axis=1).all(axis=1)]
        sums += np.bincount(trial.fails(sets), relative[sets].prod(axis=1), 2)
    return float(sums[1] / sums.sum())


@dataclass(frozen=True, eq=False)
class Spectrum:
    """What has been measured of f.

    Attributes:
        exact: f at the first few weights, where every set was tried.
        shots: For each weight, the shots that were drawn.
        failures: Those of them that failed.
    """

    odds: Odds
    exact: Sequence[float]
    shots: Indices
    failures: Indices

    @property
    def shares(self) -> Floats:
        """f, with 0 where there were no shots."""
        rest = slice(len(self.exact), None)
        return np.append(self.exact, self.failures[rest] / np.maximum(self.shots[rest], 1))

    def interval(self, scale: float = 1) -> Interval:
        """It assumes nothing of f: a weight that had no shots may fail always.

        The sum of weighted counts gets the gamma interval of Fay and Feuer (Statistics in Medicine
        16, 791), which has room for one more failure where that would count most.
        """
        from scipy.special import gammaincinv

        def quantile(mean: float, spread: float, level: float) -> float:
            shape = (mean / spread) ** 2 if spread else 0
            return float(gammaincinv(shape, level)) * mean / shape if shape else mean

        chances, first = self.odds.distribution(len(self.shots), scale), len(self.exact)
        known = float(chances[:first] @ np.array(self.exact, np.float64))
        chances, shots, failures = chances[first:], self.shots[first:], self.failures[first:]
        unknown = float(chances[shots == 0].sum())
        worth, failures = chances[shots > 0] / shots[shots > 0], failures[shots > 0]
        mean, most = float(worth @ failures), float(worth.max(initial=0))
        spread = math.hypot(*(worth * np.sqrt(failures)))
        low = quantile(mean, spread, 0.025)
        high = quantile(mean + most, math.hypot(spread, most), 0.975)
        return Interval(known + mean, known + low, min(1.0, known + high + unknown))
