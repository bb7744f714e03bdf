import pickle

import numpy as np
import pytest
import sinter
import stim
from known import generated

import polycodes as pc


def failures(circuit, recipe, shots):
    decoder = pickle.loads(pickle.dumps(pc.sinter_decoders()[recipe]))
    compiled = decoder.compile_decoder_for_dem(
        dem=circuit.detector_error_model(approximate_disjoint_errors=True)
    )
    events, flips = circuit.compile_detector_sampler(seed=1).sample(
        shots, separate_observables=True, bit_packed=True
    )
    predicted = compiled.decode_shots_bit_packed(bit_packed_detection_event_data=events)
    assert (predicted.dtype, predicted.shape) == (np.uint8, flips.shape)
    return int((predicted != flips).any(axis=1).sum())


@pytest.mark.slow
def test_failures_fall_with_distance_under_sinter_collect():
    tasks = [
        sinter.Task(circuit=generated("surface_code:unrotated_memory_z", d, 0.001), json_metadata=d)
        for d in (3, 9)
    ]
    patch = pc.Code.load("toric").on(5)
    tasks.append(sinter.Task(circuit=pc.stim_circuit(patch, p=0.002), json_metadata=0))
    stats = sinter.collect(
        num_workers=1,
        tasks=tasks,
        max_shots=40_000,  # sinter takes no seed. With so many, one run in a million fails.
        decoders=["corner-streaming"],
        custom_decoders=pc.sinter_decoders(),
    )
    errors = {each.json_metadata: each.errors for each in stats}
    assert errors[9] < errors[3] / 3
    assert errors[0] < 100


@pytest.mark.parametrize(
    ("task", "p"), [("repetition_code:memory", 0.005), ("surface_code:unrotated_memory_x", 0.001)]
)
def test_other_generated_circuits(task, p):
    small, large = (failures(generated(task, d, p), "corner-streaming", 20_000) for d in (4, 11))
    assert large < small / 3


@pytest.mark.parametrize(
    "circuit",
    [
        generated("surface_code:rotated_memory_z", 5, 0.001),
        generated("color_code:memory_xyz", 5, 0.001),
        generated("surface_code:unrotated_memory_z", 2, 0.001),
        stim.Circuit("X_ERROR(0.1) 0\nM 0\nDETECTOR rec[-1]"),
        generated("repetition_code:memory", 5, 0.01)
        + stim.Circuit("OBSERVABLE_INCLUDE(0) rec[-1] rec[-3]"),
        pc.stim_circuit(pc.Code.load("toric").on(3), p=0.1)
        + stim.Circuit("OBSERVABLE_INCLUDE(0) rec[-3]\nOBSERVABLE_INCLUDE(2)"),
    ],
)
def test_unsupported_circuits_are_refused(circuit):
    with pytest.raises(pc.PolycodesError, match=r"cannot decode this circuit: .* supported ones"):
        pc.sinter_decoders()["corner-streaming"].compile_decoder_for_dem(
            dem=circuit.detector_error_model()
        )


@pytest.mark.parametrize(
    ("name", "size", "errors", "recipe", "p"),
    [
        ("surface", 5, "Z", "corner-streaming", 0.01),
        ("x-cube", 3, "X", "division-streaming", 0.001),
        ("wen-plaquette", [[2, 3], [-3, 2]], "XZ", "division-streaming", 0.01),
    ],
)
def test_stim_simulates_an_exported_circuit_as_we_do(name, size, errors, recipe, p):
    circuit = pc.stim_circuit(pc.Code.load(name).on(size), p=p, errors=errors, rounds=4)
    options = {"size": size, "p": p, "errors": errors, "rounds": 4, "noise": "phenomenological"}
    ours = pc.sample(name, recipe, shots=20_000, seed=1, **options)
    theirs, slack = failures(circuit, recipe, 20_000), 4 * (2 * ours.failures) ** 0.5
    assert ours.failures > 100
    assert ours.failures - ours.unconverged - slack < theirs < ours.failures + slack


@pytest.mark.slow
def test_no_single_fault_of_a_distance_3_circuit_fails():
    model = generated("surface_code:unrotated_memory_z", 3, 0.001).detector_error_model()
    faults = [each.targets_copy() for each in model.flattened() if each.type == "error"]
    events = np.zeros((len(faults), model.num_detectors), np.uint8)
    for row, targets in zip(events, faults, strict=True):
        row[[target.val for target in targets if target.is_relative_detector_id()]] = 1
    compiled = pc.sinter_decoders()["auto-streaming"].compile_decoder_for_dem(dem=model)
    predicted = compiled.decode_shots_bit_packed(
        bit_packed_detection_event_data=np.packbits(events, axis=1, bitorder="little")
    )
    assert predicted[:, 0].tolist() == [
        any(t.is_logical_observable_id() for t in each) for each in faults
    ]
