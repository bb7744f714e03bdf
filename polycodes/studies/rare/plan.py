"""What to measure next at one point.

The work goes in passes, each longer than the one before. The jobs of a pass follow from the
evidence before it, and never from a clock.
"""

import functools
import itertools
import math
from dataclasses import dataclass

import numpy as np

from polycodes.engine.draws import derive_key
from polycodes.studies.rare.conclusion import DIRECT, FIXED, SAMPLED, SPLITTING, Conclusion
from polycodes.studies.rare.evidence import (
    Descending,
    Enumerating,
    Evidence,
    Job,
    Sampling,
    Tallying,
)
from polycodes.studies.rare.fixed_weights import Spectrum
from polycodes.studies.rare.odds import Odds

_JOBS, _FIRST_SHOTS, _SHORT_PASSES, _LAST_GROWTH = 4, 256, 5, 12
# The shots of a usual job, or as many as cost so much in the decoder's steps times its detectors.
_FEWEST_SHOTS, _MOST_SHOTS, _WORK, _SLOW_BASELINE = 8_000, 64_000, 1e10, 1 / 16
_COSTLY_WORK, _HEAVY_WORK = 1e6, 1.5e7
_TOP_FAILURES, _DIRECT_REACH, _ENOUGH_FAILURES = 32, 64, 200


@dataclass(frozen=True)
class Planner:
    """For one point.

    Attributes:
        key: Names its random streams.
        wanted: The method that the user has asked for.
        span: The ratio of the interval's ends at which it is finished.
        patience: The steps after which the decoder has stalled.
        is_slow: Whether it is a baseline that is slow.
    """

    odds: Odds
    key: int
    wanted: str
    span: float
    patience: float
    is_slow: bool

    def jobs(self, number: int, evidence: Evidence, so_far: Conclusion) -> list[Job]:
        keys = (derive_key(self.key, number, index) for index in itertools.count())
        if not number:
            pilot = tuple((mean, _FIRST_SHOTS) for mean in self._means)
            return [
                Sampling(range(2 * _FIRST_SHOTS)),
                Enumerating(next(keys), self.patience, range(1)),
                Tallying(next(keys), self.patience, pilot, 1),
            ]
        spectrum, quick = evidence.spectrum(self.odds), self._quick(evidence)
        # Where one stall takes long, even the shortest descent does, and would tell little.
        growth: float = number - (2 if self._longest(evidence) > _HEAVY_WORK else _SHORT_PASSES)
        growth = min(growth, growth / 2, _LAST_GROWTH)
        effort = 2**growth * (_SLOW_BASELINE if self.is_slow else 1)
        usual, start = self._usual_shots(evidence, quick), evidence.shots
        shots = round(usual * max(effort, effort / 2 ** (growth / 2)))
        reach = _DIRECT_REACH * max(shots, usual * (not self.is_slow))
        if self.wanted != SPLITTING and (needed := self._needed(so_far)) <= reach:
            size = int(np.clip((needed - start) / _JOBS, start / 16, max(start / 2, shots))) + 1
            return [Sampling(range(start + i * size, start + (i + 1) * size)) for i in range(_JOBS)]

        weights = self._enumerable(len(evidence.exact), 8 * shots)
        allotted = self._allotted(
            spectrum, shots, weights.stop, _ENOUGH_FAILURES * min(1, usual / _MOST_SHOTS)
        )
        jobs: list[Job] = [Sampling(range(start, start + shots))]
        jobs += [Enumerating(next(keys), self.patience, weights)] if weights else []
        jobs += [Tallying(next(keys), self.patience, allotted, weights.stop) for _ in range(2)]
        is_near = so_far.parts[FIXED].span <= self.span**2.5 and so_far.method == SAMPLED
        is_splitting = self.wanted == SPLITTING or (self.wanted == "auto" and not is_near)
        failures, tries = max(8, _TOP_FAILURES * math.sqrt(effort)), round(usual * effort)
        failures /= np.mean(np.less_equal(evidence.steps or 0, quick or math.inf))
        if is_splitting and (scale := self._top(spectrum, failures / tries)):
            settings = scale, tries, effort, quick
            jobs += [Descending(next(keys), self.patience, *settings) for _ in range(_JOBS)]
        return jobs

    @functools.cached_property
    def _means(self) -> list[int]:
        """The mean weights at which to draw, about a standard deviation apart."""
        own, means = self.odds.mean_weight(), []
        mean = max(1, int(own - 2 * math.sqrt(own)))
        while mean < self.odds.count:
            means.append(mean)
            mean += max(1, round(0.8 * math.sqrt(mean)))
        return means

    def _quick(self, evidence: Evidence) -> int | None:
        """The steps past which a failure is slow, if such failures cost much and matter little."""
        steps = evidence.steps or (0,)
        quick = 3 * int(np.quantile(steps, 0.1)) + 8
        is_costly = np.mean(steps) > 2 * quick and self._longest(evidence) > _COSTLY_WORK
        return quick if is_costly and not evidence.lightest[0].is_stall else None

    def _longest(self, evidence: Evidence) -> int:
        """The work of the slowest failure."""
        return int(max(evidence.steps, default=0) * self.odds.faults.lights.shape[1])

    def _usual_shots(self, evidence: Evidence, quick: int | None) -> float:
        usual = 1 + np.minimum(evidence.steps or 0, quick or math.inf).mean()
        cost = usual * max(1, self.odds.faults.lights.shape[1])
        return float(np.clip(_WORK / cost, _FEWEST_SHOTS, _MOST_SHOTS))

    def _needed(self, so_far: Conclusion) -> float:
        """The shots with which direct sampling alone would be precise enough."""
        failures = (3.92 / math.log(self.span)) ** 2 + 4
        rate = so_far.interval.rate if so_far.interval.span < 100 else 0
        rate = min(rate, so_far.parts[DIRECT].high)
        return failures / rate if rate else math.inf

    def _top(self, spectrum: Spectrum, rate: float) -> float | None:
        """The least scale at which sampling has shown about this failure rate."""
        if not spectrum.failures.any() and not any(spectrum.exact):
            return None
        heaviest = max(np.flatnonzero(spectrum.shots), default=len(spectrum.exact))
        most = max(1, self.odds.scale_for(min(float(heaviest), self.odds.count - 0.5)))
        scales = np.geomspace(1, most, int(30 * math.log(most)) + 1).tolist()
        return next((s for s in scales if spectrum.interval(s).low >= rate / 2), most)

    def _enumerable(self, first: int, shots: int) -> range:
        faults, stop = len(self.odds.of_faults), first
        while stop <= self.odds.count and (shots := shots - math.comb(faults, stop)) >= 0:
            stop += 1
        return range(first, stop)

    def _allotted(
        self, spectrum: Spectrum, shots: int, least: int, enough: float
    ) -> tuple[tuple[int, int], ...]:
        """Half go where they narrow the interval most, and half to where failures are few."""
        if not (means := [mean for mean in self._means if mean >= least]):
            return ()
        weights = np.arange(least, len(spectrum.shots))
        nearest = np.abs(np.subtract.outer(weights, means)).argmin(axis=1)
        own, failures = spectrum.shots[least:], spectrum.failures[least:]
        chances = self.odds.distribution(len(spectrum.shots))[least:]
        worth = np.bincount(nearest, chances * np.sqrt((failures + 0.5) / (own + 1)), len(means))
        tried, failed = (np.bincount(nearest, each, len(means)) for each in (own, failures))
        # So many shots as would give enough failures are plenty for the fit and for the top level.
        is_open = np.cumsum(failed) - failed < enough
        is_open[np.flatnonzero(tried).max(initial=0) + 2 :] = False
        plenty = enough / 4 * (tried + 1) / (failed + 1e-9)
        even = is_open * np.minimum(shots / 2 / is_open.sum(), plenty)
        counts = (even + shots / 2 * worth / (worth.sum() or 1)).astype(np.int64).tolist()
        return tuple((mean, count) for mean, count in zip(means, counts, strict=True) if count)
