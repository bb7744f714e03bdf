"""The fault model, and that all its readers agree on it."""

import numpy as np
import pytest
from known import parities

import polycodes as pc
from polycodes.engine.draws import Draw, FaultTable
from polycodes.engine.histories import draw

ROUNDS = {"noise": "phenomenological", "rounds": 3, "p_measure": 0.02}


def test_code_capacity_is_the_excitation_map():
    code = pc.Code.load("haah")
    model = pc.FaultModel.from_code(code, p=0.1, errors="Z")
    assert model.matrix == code.sector("Z").excitation_map
    assert [(fault.name, fault.probability) for fault in model.faults] == [("Z0", 0.1), ("Z1", 0.1)]


def test_rounds_add_a_variable_that_the_code_does_not_use():
    code = pc.Code.css(z="1 + t", variables=["t"])
    model = pc.FaultModel.from_code(code, p=0.1, p_measure=0.2, noise="phenomenological")
    assert model.matrix == pc.Matrix.parse([["1 + t^-1", "1 + t0"]], ["t", "t0"])
    assert [fault.probability for fault in model.faults] == [0.1, 0.2]


def test_y_is_a_fault_of_its_own_with_x_and_z_as_its_parts():
    x, z, y = pc.FaultModel.from_code("wen-plaquette", p=0.3, bias=2).faults
    assert (y.effect, y.syndromes[0]) == (x.effect + z.effect, x.syndromes[0] + z.syndromes[0])
    assert [x.probability, y.probability, z.probability] == pytest.approx([0.05, 0.05, 0.2])
    assert (y.parts, x.location) == ((0, 1), y.location)


@pytest.mark.parametrize(("name", "errors"), [("surface", "X"), ("toric", "Z"), ("haah", "X")])
def test_the_matrix_in_spacetime_is_stims_error_model_of_the_exported_circuit(name, errors):
    patch = pc.Code.load(name).on(3)
    model = pc.FaultModel.from_code(
        name, p=0.01, errors=errors, noise="phenomenological", p_measure=0.02
    )
    faults = model.on(patch, rounds=3)
    ours = {
        frozenset(lit): rate
        for lit, rate in zip(faults.check_matrix.T.tolil().rows, faults.probabilities, strict=True)
    }
    circuit = pc.stim_circuit(patch, p=0.01, errors=errors, rounds=3, p_measure=0.02)
    stims = {
        frozenset(
            t.val for t in each.targets_copy() if t.is_relative_detector_id()
        ): each.args_copy()[0]
        for each in circuit.detector_error_model().flattened()
        if each.type == "error"
    }
    assert ours == pytest.approx(stims)


@pytest.mark.parametrize(
    ("name", "recipe", "options"),
    [
        ("toric", "division", {"errors": "XZ", "bias": 3}),
        ("surface", "corner", {}),
        ("surface", "corner-streaming", {"errors": "XZ", **ROUNDS}),
        ("wen-plaquette", "division-streaming", ROUNDS),
    ],
)
@pytest.mark.slow
def test_sampling_gives_the_same_on_both_back_ends(name, recipe, options):
    shots = 60 if "noise" in options else 300  # The interpreter takes 256 at a time.
    native, numpy = (
        pc.sample(name, recipe, size=4, p=0.06, shots=shots, seed=5, backend=backend, **options)
        for backend in ("native", "numpy")
    )
    assert native == numpy
    assert 0 < native.failures < native.shots


def test_a_fault_may_light_several_later_rounds():
    from scipy.sparse import csr_matrix, eye

    same, nothing = eye(700, dtype=np.uint8, format="csr"), csr_matrix((700, 700), dtype=np.uint8)
    numbers = np.array([7, 3, 2**40])
    for backend in "native", "numpy":
        now, spread = (
            draw(
                FaultTable((Draw(1, (0.001,), lights, same, range(6)),), 6, 700, 700),
                numbers,
                backend,
            )
            for lights in [(same, nothing), (same, nothing, same)]
        )
        expected = now[1].copy()
        expected[:, 2:] ^= now[1][:, :-2]
        assert np.array_equal(spread[1], expected)
        assert np.array_equal(spread[0], now[1].sum(axis=1) % 2)
        assert expected.any()


def test_the_events_of_a_history_add_up_to_the_syndrome_of_its_errors():
    patch = pc.Code.load("surface").on(5)
    errors, events = pc.sample_history(patch, p=0.05, shots=50, seed=1, errors="XZ")
    assert np.array_equal(events.sum(axis=1) % 2, parities(patch.check_matrix("XZ"), errors))
