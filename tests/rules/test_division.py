import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from known import parities
from oracles.division import ScalarDivision
from stepping import both_back_ends, lit
from strategies import generated_decoders, sides

import polycodes as pc

# Random codes are often not topological, which is no concern here.
pytestmark = pytest.mark.filterwarnings("ignore::polycodes.PolycodesWarning")


def random_syndromes(patch, errors, shots, weight):
    flips = pc.sample_errors(
        patch, p=min(0.3, weight / patch.n), shots=shots, seed=5, errors=errors
    )
    return parities(patch.check_matrix(errors), flips).astype(np.uint8, order="C")


@given(generated_decoders(), st.data())
def test_both_back_ends_follow_the_paper_step_by_step(decoder, data):
    patch = decoder.code.on(data.draw(sides(decoder.code)))
    torus = patch.torus
    syndromes = random_syndromes(patch, decoder.errors, 40, 2)
    rule, native = both_back_ends(decoder, patch, syndromes, 16)

    for shot, syndrome in enumerate(syndromes[:3]):
        defects = [
            (tuple(c), a) for a, *c in np.argwhere(syndrome.reshape(-1, *torus.shape)).tolist()
        ]
        scalar = ScalarDivision(json.loads(decoder.to_json()), torus.shape, defects)
        for state in native[:, shot]:
            assert lit(state, rule, torus) == (
                {(f"defect{a}", cell) for cell, a in scalar.defects}
                | {(f"correction{j}", cell) for cell, j in scalar.corrections}
                | {("message" + "".join(map(str, s)), cell) for cell, s in scalar.messages}
            )
            scalar.step()


@given(generated_decoders(), st.data())
def test_a_correction_has_its_syndrome_exactly_if_it_converged(decoder, data):
    patch = decoder.code.on(data.draw(sides(decoder.code)))
    syndromes = random_syndromes(patch, decoder.errors, 1100, 1.5)
    result = decoder.on(patch).decode_batch(syndromes)
    explained = parities(patch.check_matrix(decoder.errors), result.corrections) == syndromes
    assert np.array_equal(explained.all(axis=1), result.converged)


def failure_rate(code, size, p, **parameters):
    decoder = pc.compile(code, "division", **parameters)
    return pc.sample(code, decoder, size=size, p=p, shots=8192, seed=2).failure_rate


@pytest.mark.parametrize(
    ("code", "size", "p", "expected"),
    [
        ("toric", 16, 0.05, 0.030),
        ("toric", 64, 0.05, 0.001),
        ("toric", 16, 0.06, 0.095),
        ("toric", 64, 0.06, 0.042),
        ("toric", 16, 0.07, 0.20),
        ("toric", 64, 0.07, 0.23),
        ("haah", 7, 0.0005, 0.012),
        ("haah", 15, 0.0005, 0.0005),
        ("haah", 7, 0.001, 0.040),
        ("haah", 15, 0.001, 0.017),
        ("haah", 7, 0.002, 0.15),
        ("haah", 15, 0.002, 0.28),
    ],
)
def test_failure_rates_match_an_independent_simulation(code, size, p, expected):
    """The expected rates come from 2,048 shots each."""
    spread = (expected * (1 - expected) * (1 / 2048 + 1 / 8192)) ** 0.5
    assert failure_rate(code, size, p) == pytest.approx(expected, abs=3 * spread)


def test_the_corner_matters():
    assert failure_rate("haah", 15, 0.001, reflect="x,y,z") == pytest.approx(0.24, abs=0.03)


@pytest.mark.parametrize(
    ("code", "errors", "p", "small", "large"),
    [
        ("repetition", "X", 0.3, 16, 64),
        ("color-666", "X", 0.01, 6, 24),
        ("x-cube", "X", 0.01, 4, 12),
        ("x-cube", "Z", 0.002, 4, 12),
        ("chamon", "XZ", 0.001, 6, 12),
    ],
)
def test_failures_fall_with_size(code, errors, p, small, large):
    rates = [failure_rate(code, size, p, errors=errors) for size in (small, large)]
    assert rates[1] < 0.7 * rates[0]
