"""A decoder on trial: it judges sets of faults, and its lightest failures are noted."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from polycodes.decoding.judging import Judge, Verdicts
from polycodes.engine.machine import Indices
from polycodes.studies.rare.odds import Odds, tidied, weights_of

KEPT_FAILURES, KEPT_STEPS = 20, 64
_SHRINKING_TRIES, _SHRINKING_SHARE, _SHRINKING_WORK = 3, 0.1, 1e7


class Met(NamedTuple):
    """A failure. Of two, the lighter is the lesser."""

    weight: int
    faults: tuple[int, ...]
    is_stall: bool


class Trial:
    """One thread's use of a decoder.

    Args:
        patience: The steps after which a decoder that has not finished has stalled.

    Attributes:
        shots: How many sets have been decoded.
        work: The decoder's steps on them, times its detectors.
        steps: The decoder's steps on the first few that failed.
    """

    def __init__(
        self, odds: Odds, judge: Judge, generator: np.random.Generator, patience: float = math.inf
    ) -> None:
        self.odds, self.generator, self._judge, self._patience = odds, generator, judge, patience
        self.shots = self.work = 0
        self.steps: list[int] = []
        self.lightest: list[Met] = []

    def fails(self, sets: Indices) -> NDArray[np.bool]:
        return self.judged(sets).failed

    def judged(self, sets: Indices, limit: int | None = None) -> Verdicts:
        """A shot that is given up at the `limit` does not count as a failure."""
        failed, converged, steps, _ = self._judge(sets, limit)
        failed = failed & converged if limit else failed
        self.shots += len(sets)
        self.work += int(steps.sum()) * self.odds.faults.lights.shape[1]
        rows = np.flatnonzero(failed)
        self.steps += steps[rows[: KEPT_STEPS - len(self.steps)]].tolist()
        weights = weights_of(sets[rows])
        heaviest = self.lightest[-1].weight if len(self.lightest) == KEPT_FAILURES else math.inf
        if len(rows := rows[np.argsort(weights, kind="stable")][: (weights < heaviest).sum()]):
            is_stall = ~converged | (steps > self._patience)
            found = (_met(sets[row], is_stall[row]) for row in rows[:KEPT_FAILURES])
            self.lightest = lightest_of([*self.lightest, *found])
        return Verdicts(failed, converged, steps)

    def shrink(self) -> None:
        """Drops faults from the lightest failure so far, while it fails and work is left."""
        most, first = self.work * (1 + _SHRINKING_SHARE) + _SHRINKING_WORK, 0
        while self.lightest and first < self.lightest[0].weight and self.work < most:
            weight, faults, _ = self.lightest[0]
            singles = np.eye(weight, dtype=np.bool)[first : first + _SHRINKING_TRIES]
            shares = self.generator.random((_SHRINKING_TRIES, 1)) / 2
            is_dropped = np.vstack([singles, self.generator.random((len(shares), weight)) < shares])
            sets = np.where(is_dropped[is_dropped.any(axis=1)], -1, np.array(faults, np.int64))
            first = 0 if self.fails(tidied(sets)).any() else first + _SHRINKING_TRIES


def lightest_of(failures: Iterable[Met]) -> list[Met]:
    """One that holds a lighter one is only that failure again."""
    kept: list[Met] = []
    for each in sorted(set(failures)):
        own = set(each.faults)
        if len(kept) < KEPT_FAILURES and not any(own.issuperset(k.faults) for k in kept):
            kept.append(each)
    return kept


def _met(row: Indices, is_stall: np.bool) -> Met:
    faults = tuple(sorted(row[row >= 0].tolist()))
    return Met(len(faults), faults, bool(is_stall))
