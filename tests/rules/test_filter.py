"""The filter and the window against min-sum in ordinary integers."""

import numpy as np
import pytest
import scipy.sparse
from hypothesis import given, settings
from hypothesis import strategies as st
from known import parities
from oracles.minsum import filter_corrections, window_corrections
from stepping import both_back_ends

import polycodes as pc
from polycodes.rules.families import family_named

ARITHMETIC = {
    "prior": st.integers(1, 20),
    "prior_step": st.integers(0, 2),
    "message_bits": st.integers(2, 5),
    "scaling": st.sampled_from([0, 2]),
    "offset": st.integers(0, 2),
    "memory": st.lists(st.integers(-6, 6), min_size=1, max_size=3),
    "layered": st.booleans(),
}
LEGS = {"leg": st.integers(1, 4), "restart": st.integers(0, 3), "shuffled": st.booleans()}
WINDOW = {
    "depth": st.integers(2, 4),
    "iterations": st.integers(1, 2),
    "measurement_prior": st.integers(1, 12),
}


def fault_matrices(patch):
    """Each fault's syndrome and effect, from the check matrix alone. Y is X and Z together."""
    checks = patch.check_matrix()
    flips = scipy.sparse.eye(checks.shape[1], dtype=np.uint8, format="csr")
    if checks.shape[1] > patch.n:
        flips = scipy.sparse.hstack([flips, flips[:, : patch.n] + flips[:, patch.n :]], "csr")
    check_matrix = scipy.sparse.csr_matrix((checks @ flips).toarray() % 2)
    return check_matrix, flips, flips.shape[1] // patch.torus.cells


def planes(rule, states, channels):
    return states[:, [rule.channels.index(c) for c in channels]].reshape(len(states), -1)


@pytest.mark.parametrize(
    ("name", "size"),
    [("toric", 5), ("color-666", 4), ("x-cube", 3), ("wen-plaquette", 5), ("chamon", 3)],
)
@settings(max_examples=3)
@given(parameters=st.fixed_dictionaries(ARITHMETIC | LEGS))
def test_the_filter_is_min_sum_in_ordinary_integers(name, size, parameters):
    decoder = pc.compile(name, family_named("filter"), iterations=14, **parameters)
    patch = decoder.code.on(size)
    check_matrix, flips, kinds = fault_matrices(patch)
    syndromes = parities(patch.check_matrix(), pc.sample_errors(patch, p=0.15, shots=1, seed=1))
    rule, states = both_back_ends(decoder, patch, syndromes, 14)

    def pick(time, v):
        kind, cell = divmod(v, patch.torus.cells)
        bits = [c for c in rule.channels if c.name.startswith(f"fault{kind}.pick.")]
        return sum(
            int(states[time + 1, 0, rule.channels.index(c), cell]) << int(c.name[-1]) for c in bits
        )

    expected = filter_corrections(
        check_matrix,
        kinds,
        syndromes[0],
        decoder.parameters,
        pick if parameters["shuffled"] else None,
    )
    assert np.array_equal(
        planes(rule, states[1:, 0], rule.outputs), parities(flips, np.array(list(expected)))
    )


@pytest.mark.parametrize(("name", "size"), [("toric", 4), ("wen-plaquette", 4), ("x-cube", 2)])
@settings(max_examples=2)
@given(parameters=st.fixed_dictionaries(ARITHMETIC | WINDOW))
def test_the_window_is_min_sum_in_ordinary_integers(name, size, parameters):
    decoder = pc.compile(name, family_named("window"), **parameters)
    patch = decoder.code.on(size)
    check_matrix, flips, kinds = fault_matrices(patch)
    _, events = pc.sample_history(patch, p=0.06, shots=1, seed=2, rounds=4)
    rule, states = both_back_ends(decoder, patch, events, 9)
    applied, handed_on = zip(
        *window_corrections(check_matrix, kinds, events[0], decoder.parameters, 9), strict=True
    )
    defects = [group[0] for group in rule.defects]
    assert np.array_equal(
        planes(rule, states[1:, 0], rule.outputs), parities(flips, np.array(applied))
    )
    assert np.array_equal(planes(rule, states[1:, 0], defects), handed_on)


def test_pseudorandom_bits_are_fair_and_neighbours_differ():
    decoder = pc.compile("toric", family_named("filter"), shuffled=True, leg=1, memory=[1, 2, 3, 4])
    patch = decoder.code.on(16)
    syndromes = parities(patch.check_matrix(), pc.sample_errors(patch, p=0.02, shots=4, seed=1))
    rule, states = both_back_ends(decoder, patch, syndromes, 30)
    picks = states[10:, :, [i for i, c in enumerate(rule.channels) if ".pick." in c.name]]
    for bits in (
        picks,
        picks ^ np.roll(picks, 1, 0),
        picks ^ np.roll(picks, 1, 2),
        picks ^ np.roll(picks, 1, 3),
    ):
        assert bits.mean(axis=(0, 1, 3)) == pytest.approx([0.5] * 4, abs=0.03)


def test_pseudorandom_bits_break_the_ties_on_which_the_filter_stalls():
    plain, shuffled = (
        pc.sample("toric-3d", decoder, size=6, p=0.02, shots=512, seed=1)
        for each in (False, True)
        for decoder in [
            pc.compile(
                "toric-3d", family_named("filter"), errors="Z", memory=[3, -1, 5, 0], shuffled=each
            )
        ]
    )
    assert 5 * shuffled.unconverged < plain.unconverged


@pytest.mark.parametrize(("name", "size"), [("wen-plaquette", 4), ("toric", 6)])
@pytest.mark.slow
def test_the_window_gives_the_same_on_both_back_ends(name, size):
    """The native one leaves the window out once it is empty, and the interpreter does not."""
    decoder = pc.compile(name, "auto-streaming", depth=3, iterations=2, max_steps=20)
    patch = decoder.code.on(size)
    flips, events = pc.sample_history(patch, p=0.03, shots=30, seed=1, rounds=3)
    native, numpy = (
        decoder.on(patch, backend=b).decode_history(events) for b in ("native", "numpy")
    )
    assert np.array_equal(native.corrections, numpy.corrections)
    assert np.array_equal(native.steps, numpy.steps)
    assert native.converged.any()
    assert not parities(patch.check_matrix(), flips ^ native.corrections)[native.converged].any()
