import json
import tracemalloc

import numpy as np
import pytest
from grids import grids
from hypothesis import given, settings
from hypothesis import strategies as st
from known import parities
from oracles.streaming import ScalarCornerStreaming, ScalarDivisionStreaming
from stepping import both_back_ends, lit, with_timers
from strategies import generated_decoders, sides

import polycodes as pc
from polycodes.algebra.torus import Torus
from polycodes.automaton.bits import Channel
from polycodes.automaton.gates import lowered
from polycodes.automaton.integers import Integer
from polycodes.engine.interpreter import evaluate

NOISY = {"noise": "phenomenological", "seed": 1}
SURFACE = pc.Code.load("surface").on(7)


def test_integers_agree_with_python():
    first, second = Integer.register("a", 15), Integer.register("b", 7)
    a, b = np.indices((16, 8)).reshape(2, 1, -1)
    state = {
        bit: (v >> i & 1).astype(bool)
        for r, v in [(first, a), (second, b)]
        for i, bit in enumerate(r.bits)
    }
    assert all(isinstance(bit, Channel) for bit in state)
    for integer, expected in [
        (first + second, a + b),
        (second - first, (b - a) % 16),
        (first.incremented(), a + 1),
        (first.minimum(second), np.minimum(a, b)),
        (second.maximum(Integer.of(5)), np.maximum(b, 5)),
        (Integer((second < first, first.equals(9))), (b < a) + 2 * (a == 9)),
    ]:
        planes = evaluate(lowered(integer.bits), Torus.parse(1, 1), 0, state)
        assert np.array_equal(sum(plane << i for i, plane in enumerate(planes)), expected)


def duration_of(parameters, untimed=None):
    def duration(name):
        level = int(name.partition("@")[2] or 0)
        return 1 if level == untimed else parameters["t0"] * parameters["n"] ** level

    return duration


def random_events(checks, rounds):
    return np.random.default_rng(checks).random((2, rounds, checks)) < [[[0.04]], [[0.2]]]


stacks = st.fixed_dictionaries(
    {
        "q": st.integers(1, 3),
        "timing": st.sampled_from(["numerics", "proof"]),
        "splitting_period": st.integers(2, 7),
        "t0": st.integers(1, 3),
        "n": st.integers(2, 3),
        "K": st.integers(1, 4),
        "substeps": st.sampled_from([0, 2]),
        "younger_wins": st.booleans(),
    }
)


@settings(max_examples=20)
@given(grids, stacks)
def test_the_corner_stack_follows_the_paper(grid, parameters):
    decoder = pc.compile(grid.code, "corner-streaming", errors=grid.errors, **parameters)
    events = random_events(len(grid.checks), 12)
    rule, states = both_back_ends(decoder, grid.patch, events, 30)
    duration = duration_of(parameters, untimed=parameters["K"] - 1)
    for shot, history in enumerate(events):
        scalar = ScalarCornerStreaming(grid.lattice, parameters)
        for time, state in enumerate(states[:, shot]):
            timers = with_timers(lit(state, rule, grid.patch.torus), duration)
            for k in range(scalar.K):
                assert grid.sorted_out(timers, k) == (
                    scalar.defects[k],
                    scalar.messages[k],
                    scalar.edges,
                )
            scalar.step(grid.defects(history[time]) if time < len(history) else [])


@pytest.mark.filterwarnings("ignore::polycodes.PolycodesWarning")
@settings(max_examples=6)
@given(generated_decoders("division-streaming", K=2), st.data())
def test_the_division_stack_follows_the_paper(decoder, data):
    patch = decoder.code.on(data.draw(sides(decoder.code, least=3)))
    torus, duration = patch.torus, duration_of(decoder.parameters)
    events = random_events(patch.check_matrix(decoder.errors).shape[0], 4)
    rule, states = both_back_ends(decoder, patch, events, 22)
    scalar = ScalarDivisionStreaming(json.loads(decoder.to_json()), torus.shape)
    for time, state in enumerate(states[:, 0]):
        timers = with_timers(lit(state, rule, torus), duration)
        expected = {(f"correction{j}", cell): duration("") - 1 for cell, j in scalar.corrections}
        for k, (defects, messages) in enumerate(scalar.slices):
            expected |= {(f"defect{a}@{k}", cell): t for (cell, a), t in defects.items()}
            expected |= {
                (f"message{''.join(map(str, s))}@{k}", c): t for (c, s), t in messages.items()
            }
        assert {key: t for key, t in timers.items() if "arriving" not in key[0]} == expected
        lit_now = (
            np.argwhere(events[0, time].reshape(-1, *torus.shape)).tolist() if time < 4 else []
        )
        scalar.step([(tuple(cell), a) for a, *cell in lit_now])


@pytest.mark.parametrize(
    ("name", "recipe", "errors"),
    [("surface", "corner-streaming", "XZ"), ("chamon", "division-streaming", "XZ")],
)
def test_sampling_histories_and_streams_agree(name, recipe, errors):
    patch, options = pc.Code.load(name).on(5), {"p": 0.004, "rounds": 6, "p_measure": 0.01}
    flips, events = pc.sample_history(patch, shots=1300, seed=1, errors=errors, **options)
    compiled, checks = pc.compile(name, recipe, errors=errors), patch.check_matrix(errors)
    result = compiled.on(patch).decode_history(events)
    assert np.array_equal(events.sum(axis=1) % 2, parities(checks, flips))
    assert np.array_equal(
        ~parities(checks, flips ^ result.corrections).any(axis=1) & result.converged,
        result.converged,
    )

    stream = compiled.on(patch).stream(len(events))
    for t in range(6):
        stream.push(events[:, t])
    values, streamed = stream.read_out(flips)
    assert np.array_equal(streamed.corrections, result.corrections)
    assert np.array_equal(streamed.steps, result.steps)
    stats = pc.sample(name, compiled, size=5, shots=1300, **options, **NOISY)
    assert 0 < stats.failures == np.sum(values.any(axis=1) | ~result.converged)
    assert 1 - (1 - stats.failure_per_round) ** 6 == pytest.approx(stats.failure_rate)


def test_measurement_errors_light_two_rounds():
    flips, events = pc.sample_history(SURFACE, p=0, p_measure=0.1, shots=2000, seed=1)
    wrong = np.cumsum(events, axis=1) % 2
    assert not flips.any()
    assert wrong.mean(axis=(0, 2)) == pytest.approx([0.1] * 7 + [0], abs=0.005)
    assert (wrong[:, 0] & wrong[:, 1]).mean() == pytest.approx(0.01, abs=0.002)


def test_a_stream_keeps_nothing_of_past_rounds_and_survives_bad_input():
    stream = pc.compile("surface", "corner-streaming").on(SURFACE).stream(100)
    quiet = np.zeros((100, 42), np.uint8)
    with pytest.raises(pc.PolycodesError, match=r"got 2 at \[0, 0\]"):
        stream.push(quiet + 2)
    tracemalloc.start()
    for _ in range(2000):
        stream.push(quiet)
    growth, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert growth < 20 * quiet.nbytes
    assert (stream.rounds, stream.finish().converged.all()) == (2000, True)
    with pytest.raises(pc.PolycodesError, match="has finished"):
        stream.push(quiet)


def test_noisy_rounds_need_a_streaming_recipe(cli):
    with pytest.raises(pc.PolycodesError, match="streaming recipe"):
        pc.compile("toric", "corner").on(4).decode_history(np.zeros((1, 2, 16)))
    common = "sample", "toric", "--size", 5, "--p", 0.01, "--shots", 100
    assert cli(*common, "--noise", "phenomenological", "--decoder", "corner").status == 2
    assert cli(*common, "--rounds", 3).status == 2
    (row,) = cli(*common, "--noise", "phenomenological", "--json").json
    assert (row["rounds"], row["decoder"].endswith("streaming")) == (5, True)


def test_the_number_of_slices_follows_the_paper():
    decoder = pc.compile("surface", "corner-streaming")
    assert [len(decoder.on(size).rule.pending) for size in (7, 25, 31)] == [5, 5, 6]


@pytest.mark.parametrize(
    ("size", "expected"),
    [
        (7, [0.004, 0.014, 0.028, 0.054, 0.056]),
        (13, [0.001, 0.007, 0.020, 0.055, 0.046]),
        (19, [0.0005, 0.005, 0.018, 0.059, 0.044]),
    ],
)
def test_failure_rates_match_an_independent_simulation(size, expected):
    """The expected rates come from 6,000 shots each."""
    for column, (p, rate) in enumerate(
        zip([0.005, 0.008, 0.01, 0.012, 0.012], expected, strict=True)
    ):
        decoder = pc.compile("surface", "corner-streaming", younger_wins=column == 4)
        stats = pc.sample("surface", decoder, size=size, p=p, shots=9000, **NOISY)
        assert stats.failure_rate == pytest.approx(rate, abs=3 * (rate / 3600) ** 0.5)


@pytest.mark.parametrize(
    ("name", "recipe", "p", "sizes"),
    [
        ("repetition-open", "corner-streaming", 0.03, (7, 31)),
        ("surface", "corner-streaming-proven", 0.0005, (5, 15)),
        ("toric", "division-streaming", 0.0015, (6, 16)),
        ("x-cube", "division-streaming", 0.0001, (4, 8)),
        ("haah", "division-streaming", 0.00003, (7, 13)),
    ],
)
def test_failures_fall_with_size(name, recipe, p, sizes):
    small, large = (
        pc.sample(name, recipe, size=size, p=p, shots=10_000, **NOISY) for size in sizes
    )
    assert large.failures < 0.6 * small.failures


@pytest.mark.parametrize("copies_crossing", [False, True])
def test_a_lone_defect_right_of_the_cut_leaves_only_with_copies_crossing(copies_crossing):
    decoder = pc.compile("surface", "corner-streaming", copies_crossing=copies_crossing).on(7)
    result = decoder.decode_history(np.eye(42, dtype=np.uint8)[:, np.newaxis])
    stuck = np.flatnonzero(~result.converged).tolist()
    assert stuck == ([] if copies_crossing else list(range(3, 42, 6)))
