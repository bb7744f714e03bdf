"""Splitting: from a scale of the noise at which failures can be sampled, down to the true one.

The idea is that of Bravyi and Vargo, arXiv:1308.6270. A population of failures is carried down
level by level, as in sequential Monte Carlo (Del Moral, Doucet and Jasra, Journal of the Royal
Statistical Society B 68, 411). At each level it wanders by Markov chains. Each step down gives its
members a worth, whose mean is the ratio of the two failure rates, and the next population is picked
by worth. So families of light failures multiply on the way, however slowly the chains mix.

There are two kinds of step. Where a shot has few faults, a failure stays as it is, and its worth is
the ratio of its probabilities. Where it has many, that ratio is ruled by those that do not matter,
and so it is thinned instead. If it still fails, its worth is the number of tries that it takes to
fail again when faults are added back. That makes up for failures that thinning seldom leads to.

A stall can take a hundred times as long to decode as a wrong answer. So slow failures are let in
less often by a fixed factor, and count that much more. The lot is drawn before a set is decoded,
and most decodings can then be cut short.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from polycodes.engine.machine import Indices
from polycodes.noise.channels import Floats
from polycodes.studies.rare.fixed_weights import Interval, drawn
from polycodes.studies.rare.moves import Moves
from polycodes.studies.rare.odds import stacked, tidied, weights_of
from polycodes.studies.rare.trials import Trial

Flags = NDArray[np.bool]

# A level has so many chains and steps, or the share of them that the last one's work allows.
_CHAINS, _STEPS, _WORK, _FIRST_SHARE = 256, 12, 4e8, 1 / 16
_FEWEST_CHAINS, _FEWEST_STEPS = 16, 2
_SLOW_WORTH, _KEPT_STEPS = 32, 32
_FEW_FAULTS, _LONGER_WALK = 2, 3
# A thinning is meant to lower the rate by this power of e, and is tried so often for each chain.
_THINNING_FALL, _THINNINGS, _MOST_THICKENINGS = 1.2, 4, 200


class Profile(NamedTuple):
    """What one descent has found.

    Attributes:
        effort: That of the descent.
        scales: The levels, falling to 1 unless nothing failed at the first.
        rates: The failure rate at each.
        by_weight: What the failures of each weight add to the last.
    """

    effort: float
    scales: Sequence[float]
    rates: Sequence[float]
    by_weight: Sequence[float]

    def rate_at(self, scale: float) -> float:
        if not self.rates[0]:
            return 0.0
        logs = np.log([self.scales, self.rates])[:, ::-1]
        return math.exp(np.interp(math.log(scale), *logs))


class _Population(NamedTuple):
    sets: Indices
    is_slow: Flags

    def only(self, rows: Indices | Flags) -> "_Population":
        return _Population(tidied(self.sets[rows]), self.is_slow[rows])

    @property
    def worth(self) -> Indices:
        return np.where(self.is_slow, _SLOW_WORTH, 1)


def _joined(parts: Sequence[_Population]) -> _Population:
    sets, flags = zip(*parts, strict=True)
    return _Population(stacked(*sets), np.concatenate(flags))


class Descent:
    """One run from the top level to the bottom, independent of any other.

    Args:
        effort: Scales the size of the population, the length of its walk and the work at a level.
        quick: The most steps of the decoder on a failure that is not slow, or None if none is.
    """

    def __init__(self, trial: Trial, effort: float, quick: int | None) -> None:
        self._trial, self._effort, self._quick = trial, effort, quick
        self._odds, self._generator = trial.odds, trial.generator
        self._moves = Moves(trial.odds, trial.generator)

    def run(self, scale: float, shots: int) -> Profile:
        """It starts from the failures among so many shots at this scale."""
        found = _joined([self._failing(sets) for sets in drawn(self._trial, scale, shots)])
        if not (rate := len(found.sets) / shots):
            return Profile(self._effort, [scale], [0.0], [])
        worth, scales, rates = np.ones(len(found.sets)), [], []
        core = max(2.0, weights_of(found.sets).mean() - self._odds.mean_weight(scale))
        share = _FIRST_SHARE
        while True:
            is_crowded, work = self._odds.mean_weight(scale) > _FEW_FAULTS, self._trial.work
            chains = max(_FEWEST_CHAINS, round(_CHAINS * math.sqrt(share * self._effort)))
            moves = _CHAINS * _STEPS * share * self._effort * (1 if is_crowded else _LONGER_WALK)
            start = found.only(self._picked(worth, chains))
            found = self._walk(start, scale, core, max(_FEWEST_STEPS, round(moves / chains)))
            scales.append(scale)
            rates.append(rate * float(found.worth.mean()))
            if scale == 1:
                by_weight = np.bincount(weights_of(found.sets), found.worth) / len(found.sets)
                return Profile(self._effort, scales, rates, (rate * by_weight).tolist())
            if is_crowded:
                lower = max(1.0, scale * math.exp(-_THINNING_FALL / core))
                found, worth, ratio = self._thinned(found, chains, lower, scale)
            else:
                lower = max(1.0, scale / 2 ** (1 / max(weights_of(found.sets).std(), 0.7)))
                worth, ratio = self._reweighted(found, lower, scale)
            # The rate falls as this power of the scale, which is about how many faults matter.
            core = max(2.0, (core + math.log(ratio) / math.log(lower / scale)) / 2)
            rate, scale = rate * ratio, lower
            share = min(1, 4 * share, share * _WORK * self._effort / (1 + self._trial.work - work))

    def _reweighted(self, found: _Population, lower: float, upper: float) -> tuple[Floats, float]:
        worth = (lower / upper) ** weights_of(found.sets)
        totals = self._odds.log_total(upper) - self._odds.log_total(lower)
        return np.asarray(worth, np.float64), float(worth.mean()) * math.exp(totals)

    def _thinned(
        self, found: _Population, chains: int, lower: float, upper: float
    ) -> tuple[_Population, Floats, float]:
        odds, generator, count = self._odds, self._generator, _THINNINGS * chains
        parts: list[_Population] = []
        while sum(len(part.sets) for part in parts) < chains / 2:
            sets = found.sets[self._picked(np.ones(len(found.sets)), count)]
            parts.append(self._failing(odds.thinned(sets, lower, upper, generator)))
        left = _joined(parts)
        worth, waiting = np.zeros(len(left.sets)), np.arange(len(left.sets))
        while len(waiting) and worth.max() < _MOST_THICKENINGS:
            worth[waiting] += 1
            sets = odds.thickened(left.sets[waiting], lower, upper, generator)
            waiting = waiting[~self._taken(sets)[0]]
        return left, worth, float(worth.sum()) / (count * len(parts))

    def _walk(self, start: _Population, scale: float, core: float, steps: int) -> _Population:
        """The states that the chains visit, or an even selection of them."""
        (sets, is_slow), visited = start, []
        for left in reversed(range(steps)):
            old, new = np.split(stacked(sets, self._moves.proposed(sets, scale, core)), 2)
            changed = np.flatnonzero((old != new).any(axis=1))
            is_taken, is_now_slow = self._taken(new[changed])
            taken, is_slow = changed[is_taken], is_slow.copy()
            old[taken], is_slow[taken] = new[taken], is_now_slow[is_taken]
            sets = old[:, : weights_of(old).max()]
            if left % (steps // _KEPT_STEPS + 1) == 0:
                visited.append(_Population(sets, is_slow))
        return _joined(visited)

    def _failing(self, sets: Indices) -> _Population:
        is_taken, is_slow = self._taken(sets)
        return _Population(sets, is_slow).only(is_taken)

    def _taken(self, sets: Indices) -> tuple[Flags, Flags]:
        """Which sets fail and are let in, and which are slow."""
        if self._quick is None:
            return self._trial.fails(sets), np.zeros(len(sets), np.bool)
        may_be_slow = self._generator.random(len(sets)) < 1 / _SLOW_WORTH
        is_taken, is_slow = np.zeros((2, len(sets)), np.bool)
        for own, limit in (may_be_slow, None), (~may_be_slow, self._quick):
            is_taken[own], converged, steps, _ = self._trial.judged(sets[own], limit)
            is_slow[own] = ~converged | (steps > self._quick)
        return is_taken, is_slow

    def _picked(self, worth: Floats, count: int) -> Indices:
        """Systematic resampling, in a random order."""
        order = self._generator.permutation(len(worth))
        running, points = np.cumsum(worth[order]), np.arange(count) + self._generator.random()
        return np.asarray(order[running.searchsorted(running[-1] * points / count)])


def interval_of(descents: Sequence[Profile], scale: float = 1) -> Interval:
    """The mean of independent descents, each of which counts by its effort.

    Most descents miss some family of failures and come out low, and the few that find it come out
    high. So Student's interval is taken for the logarithm of the mean, and is doubled upwards.
    """
    from scipy.special import stdtrit

    rates, efforts = np.array([(each.rate_at(scale), each.effort) for each in descents]).T
    mean, degrees = float(np.average(rates, weights=efforts)), len(rates) - 1
    error = math.sqrt(np.average((rates / mean - 1) ** 2, weights=efforts) / degrees)
    factor = math.exp(stdtrit(degrees, 0.975) * error)
    return Interval(min(1.0, mean), min(1.0, mean / factor), min(1.0, mean * factor**2))
