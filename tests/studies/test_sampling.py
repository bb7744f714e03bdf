import numpy as np
import pytest
from known import parities
from scipy import stats as scipy_stats

import polycodes as pc
from polycodes.codes.code import as_code
from polycodes.decoding.experiment import Experiment
from polycodes.engine import batches

RINGS = pc.Code.css(z="1 + x", variables="x, y")
TORIC = pc.Code.load("toric")


@pytest.mark.parametrize(
    ("name", "errors", "size", "p"),
    [
        ("toric", "Z", 8, 0.06),
        ("toric", "XZ", 6, 0.06),
        ("chamon", "XZ", 4, 0.01),
        (RINGS, "X", (3, 70), 0.03),
    ],
)
def test_counts_are_those_of_decoding_the_same_errors_by_hand(name, errors, size, p):
    """The rings have 70 observables, and every one counts."""
    patch, decoder = as_code(name).on(size), pc.compile(name, "division", errors=errors)
    flips = pc.sample_errors(patch, p=p, shots=1500, seed=7, errors=errors)
    result = decoder.on(patch).decode_batch(parities(patch.check_matrix(errors), flips))
    flipped = parities(patch.observables(errors), flips ^ result.corrections).any(axis=1)
    failed = np.flatnonzero(flipped | ~result.converged)

    stats = pc.sample(name, decoder, size=size, p=p, shots=1500, seed=7)
    assert (stats.failures, stats.unconverged) == (len(failed), np.sum(~result.converged))
    assert stats.failures > stats.unconverged
    assert stats.mean_steps == result.steps[result.converged].mean()
    assert stats.failed_shots == tuple(failed[:16])
    replayed = pc.sample_errors(patch, p=p, shots=stats.failed_shots, seed=7, errors=errors)
    assert np.array_equal(replayed, flips[failed[:16]])


def test_the_seed_alone_fixes_the_counts(monkeypatch):
    def run(seed, workers):
        return pc.sample(
            TORIC, "division", size=10, p=0.05, shots=20_001, seed=seed, workers=workers
        )

    first = run(None, 1)
    monkeypatch.setattr(batches, "_MOST_BATCHES", 3)
    assert run(first.seed, 3) == first
    assert run(first.seed + 1, 1).failed_shots != first.failed_shots


@pytest.mark.parametrize("p", [0.0004, 0.03, 0.5, 0.97])
def test_flips_are_independent_with_the_right_rate(p):
    flips = pc.sample_errors(TORIC.on(30), p=p, shots=20_000, seed=1).astype(bool)
    for events, rate in [
        (flips, p),
        (flips[:, :1], p),
        (flips[:, -1:], p),
        (flips[:, ::2] & flips[:, 1::2], p * p),
        (flips[::2] & flips[1::2], p * p),
    ]:
        assert scipy_stats.binomtest(int(events.sum()), events.size, rate).pvalue > 1e-4
    assert flips.sum(axis=1).var() == pytest.approx(1800 * p * (1 - p), rel=0.06)


def test_depolarizing_noise():
    x, z = np.hsplit(pc.sample_errors(TORIC.on(9), p=0.3, shots=9000, seed=1, errors="XZ"), 2)
    counts = np.bincount((x + 2 * z).ravel())
    assert scipy_stats.chisquare(counts, x.size * np.array([0.7, 0.1, 0.1, 0.1])).pvalue > 1e-4


def test_the_ends_of_the_range_of_p():
    assert not pc.sample_errors(TORIC.on(40), p=0, shots=100, seed=1).any()
    assert pc.sample_errors(TORIC.on(40), p=1, shots=100, seed=1).all()


@pytest.mark.parametrize("failures", [0, 7, 100])
def test_intervals(failures):
    expected = scipy_stats.binomtest(failures, 100).proportion_ci(0.9)
    assert pc.Stats(0, 100, failures).interval(0.9) == pytest.approx(tuple(expected))


def test_nothing_encoded_is_said_plainly():
    with pytest.warns(pc.PolycodesWarning, match="k = 0"):
        stats = pc.sample("color-666", "division", size=4, p=0.05, shots=500, seed=1)
    assert stats.failures == stats.unconverged


def test_an_exception_in_a_worker_reaches_the_caller(monkeypatch):
    monkeypatch.setattr(Experiment, "_run_batch", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        pc.sample(TORIC, "division", size=4, p=0.1, shots=10**15, workers=2)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"p": 1.5}, "p must be a probability"),
        ({"p": float("nan")}, "p must be a probability"),
        ({"shots": -1}, "shots must be at least 0"),
        ({"seed": -1}, "seed must be at least 0"),
        ({"workers": 0}, "workers must be at least 1"),
        ({"noise": "code capacity"}, "did you mean 'code-capacity'"),
    ],
)
def test_bad_arguments(change, message):
    with pytest.raises(pc.PolycodesError, match=message):
        pc.sample(TORIC, "division", **{"size": 4, "p": 0.1, "shots": 10} | change)
