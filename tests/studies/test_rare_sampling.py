"""The draws and the Markov chains behind `estimate`, against sums over every set of faults."""

import itertools
import math

import numpy as np
import pytest
from scipy.stats import chisquare

import polycodes as pc
from polycodes.decoding.judging import FaultList, Verdicts
from polycodes.studies.rare import fixed_weights
from polycodes.studies.rare.moves import Moves
from polycodes.studies.rare.odds import Odds, tidied, weights_of
from polycodes.studies.rare.splitting import Descent
from polycodes.studies.rare.trials import Trial

SHOTS = 60_000


@pytest.fixture(scope="module")
def odds():
    """Four qubits with X, Y and Z, which exclude each other, at unequal rates."""
    code = pc.Code.load("wen-plaquette")
    model = pc.FaultModel.from_code(code, p=0.2, errors="XZ", noise=pc.NoiseModel(bias=3))
    return Odds(FaultList.of(model.on(2)))


def exact(odds, scale):
    """The probability of every set, from the probabilities alone."""
    faults, choices = odds.faults, []
    for location in np.unique(faults.locations):
        own = np.flatnonzero(faults.locations == location)
        shares = np.append(scale * faults.probabilities[own], 1 - faults.probabilities[own].sum())
        choices.append(list(zip([*own.tolist(), -1], shares / shares.sum(), strict=True)))
    return {
        frozenset(j for j, _ in each) - {-1}: math.prod(p for _, p in each)
        for each in itertools.product(*choices)
    }


def fit(sets, chances):
    counts = dict.fromkeys(chances, 0)
    for row in sets.tolist():
        counts[frozenset(row) - {-1}] += 1
    return chisquare(list(counts.values()), len(sets) * np.array(list(chances.values()))).pvalue


@pytest.mark.parametrize("scale", [1, 6])
def test_draws_and_weights_have_the_scaled_distribution(odds, scale):
    chances = exact(odds, scale)
    assert fit(odds.drawn(scale, SHOTS, np.random.default_rng(0)), chances) > 1e-3
    by_weight = np.bincount(list(map(len, chances)), list(chances.values()))
    assert odds.distribution(5, scale) == pytest.approx(by_weight)
    assert odds.scale_for(by_weight @ np.arange(5)) == pytest.approx(scale)


def test_thinning_and_thickening_change_the_scale(odds):
    generator = np.random.default_rng(1)
    thinned = odds.thinned(odds.drawn(9, SHOTS, generator), 3, 9, generator)
    assert fit(thinned, exact(odds, 3)) > 1e-3
    assert fit(thinned, exact(odds, 3.3)) < 1e-3
    assert fit(odds.thickened(thinned, 3, 9, generator), exact(odds, 9)) > 1e-3


@pytest.mark.parametrize("move", ["hopped", "redrawn"])
def test_a_move_is_reversible(odds, move):
    """So it keeps the distribution on any subset, when proposals outside it are turned down."""

    def is_in(faults):
        return sum(j * j + 1 for j in faults if j >= 0) % 3 > 0

    def inside(sets):
        return ((sets * sets + 1) * (sets >= 0)).sum(axis=1) % 3 > 0

    generator = np.random.default_rng(2)
    moves, sets = Moves(odds, generator), odds.drawn(5, SHOTS, generator)
    start = sets = sets[inside(sets)]
    for _ in range(6):
        new = tidied(moves.hopped(sets) if move == "hopped" else moves.redrawn(sets, 5, 3))
        sets = np.where(inside(new)[:, np.newaxis], new, sets)
    chances = {faults: p for faults, p in exact(odds, 5).items() if is_in(faults)}
    assert fit(sets, {k: p / sum(chances.values()) for k, p in chances.items()}) > 1e-3
    assert (sets != start).any(axis=1).mean() > 0.5


def test_enumeration_weighs_each_set(odds):
    def judge(sets, _):
        failed = sets.sum(axis=1) % 4 == 0
        return Verdicts(failed, failed, np.zeros(len(sets), int))

    pairs = {faults: p for faults, p in exact(odds, 1).items() if len(faults) == 2}
    share = sum(p for faults, p in pairs.items() if sum(faults) % 4 == 0) / sum(pairs.values())
    trial = Trial(odds, judge, np.random.default_rng(0))
    assert fixed_weights.exact_share(trial, 2) == pytest.approx(share)
    assert trial.shots == len(pairs)


@pytest.mark.parametrize(("size", "quick"), [(12, None), (600, None), (600, 10)])
def test_descents_average_to_the_rate_of_failures_that_come_and_go(size, quick):
    """A set fails if it has 4 of the first 12 faults and an even weight. Some failures are slow.

    More faults can cure such a failure, which thinning alone would overlook.
    """
    p, finite = 0.005, pc.FaultModel.from_code("repetition", p=0.005).on(size)
    odds = Odds(FaultList.of(finite))

    def judge(sets, limit):
        core = ((sets >= 0) & (sets < 12)).sum(axis=1)
        failed = (core >= 4) & (weights_of(sets) % 2 == 0)
        steps = np.where(failed & (sets == 0).any(axis=1), 100, 1)
        converged = steps <= (limit or 100)
        return Verdicts(failed | ~converged, converged, steps)

    bias = (1 - 2 * p) ** (size - 12)
    truth = sum(
        math.comb(12, w) * p**w * (1 - p) ** (12 - w) * (1 + (-1) ** w * bias) / 2
        for w in range(4, 13)
    )
    trial = Trial(odds, judge, np.random.default_rng(3))
    rates = [Descent(trial, 1 / 4, quick).run(20, 3000).rates[-1] for _ in range(16)]
    assert np.mean(rates) == pytest.approx(truth, rel=0.4)


def test_a_weight_without_shots_may_fail_always(odds):
    shots = np.array([0, 0, 1000, 1000, 0])
    found = fixed_weights.Spectrum(odds, [0, 0], shots, np.array([0, 0, 0, 10, 0])).interval()
    chances = odds.distribution(5)
    assert found.rate == pytest.approx(chances[3] / 100)
    assert found.low == pytest.approx(chances[3] * pc.Stats(0, 1000, 10).interval()[0], rel=0.01)
    assert found.high > chances[4] + chances[3] / 100 + chances[2] * 3 / 1000
