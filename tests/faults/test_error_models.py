"""Other people's circuits: finding the lattice of a detector error model, and decoding on it."""

import json
import random
import re

import numpy as np
import pymatching
import pytest
import sinter
import stim
from known import generated, strengths_of, strengths_of_dem

import polycodes as pc

ROTATED, UNROTATED = "surface_code:rotated_memory_z", "surface_code:unrotated_memory_x"
REPETITION = "repetition_code:memory"


def without_coordinates(circuit):
    return stim.Circuit(re.sub(r"DETECTOR(\[.*?\])?\(.*?\)", "DETECTOR", str(circuit)))


def ours(name, size, **options):
    return pc.stim_circuit(pc.Code.load(name).on(size), p=0.002, rounds=4, **options)


@pytest.mark.parametrize(
    ("make", "kinds", "is_open"),
    [
        (lambda: generated(ROTATED, 7, 0.001), 6, True),
        (lambda: generated(UNROTATED, 5, 0.001), 6, True),
        (lambda: generated(REPETITION, 6, 0.001), 3, True),
        (lambda: without_coordinates(generated(REPETITION, 6, 0.001)), 3, True),
        (lambda: without_coordinates(ours("gross", None, noise="circuit")), 10, False),
        (lambda: ours("toric", 5, noise="si1000"), 6, False),
        (lambda: ours("haah", 5), 3, False),
    ],
)
def test_the_kinds_that_are_found_give_back_every_fault(make, kinds, is_open):
    model = pc.FaultModel.from_dem(circuit := make())
    assert (len(model.faults), model.code.has_boundaries) == (kinds, is_open)
    given = strengths_of_dem(circuit.detector_error_model(), model.unused_detectors)
    assert strengths_of(model.on()) == pytest.approx(given)
    assert strengths_of_dem(model.on().to_dem()) == pytest.approx(given)


def random_model():
    pick = random.Random(0)
    faults = (" ".join(f"D{d}" for d in pick.sample(range(60), 3)) for _ in range(300))
    return stim.DetectorErrorModel("\n".join(f"error(0.01) {each} L0" for each in faults))


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (random_model(), r"do not repeat on any lattice. Looked for: .* DETECTOR\(2, 4, 0\)"),
        (generated(ROTATED, 3, 0), "add noise"),
        (stim.Circuit("H 0\nM 0\nOBSERVABLE_INCLUDE(0) rec[-1]"), "Stim cannot use it"),
        (stim.DetectorErrorModel("error(0.1) D999999999"), "number of detectors"),
        ("missing.stim", "missing.stim"),
    ],
)
def test_models_that_are_refused(given, message):
    with pytest.raises(pc.PolycodesError, match=message):
        pc.FaultModel.from_dem(given)


def test_a_file_is_sampled_as_stim_samples_it(cli, tmp_path):
    circuit, saved = generated(ROTATED, 5, 0.006), tmp_path / "saved.json"
    circuit.to_file(tmp_path / "d5.stim")
    circuit.detector_error_model(decompose_errors=True).to_file(tmp_path / "d5.dem")
    printed = cli("compile", tmp_path / "d5.dem", "-o", saved).out
    assert "1 + t" in printed
    assert re.search("not checkable.* the faults are those of a topological code", printed)

    detections, flips = circuit.compile_detector_sampler(seed=1).sample(
        20_000, separate_observables=True
    )
    theirs = np.sum(pc.Decoder.load(saved).on().decode_detectors(detections) != flips)
    decoders = "--decoder", "auto", "--decoder", "pymatching"
    own, matching = cli(
        "sample", tmp_path / "d5.stim", *decoders, "--shots", 20_000, "--seed", 1, "--json"
    ).json
    assert abs(own["failures"] - theirs) < 4 * (2 * theirs) ** 0.5
    dem = circuit.detector_error_model(decompose_errors=True)
    direct = np.sum(pymatching.Matching(dem).decode_batch(detections) != flips)
    assert abs(matching["failures"] - direct) < 4 * (2 * direct) ** 0.5
    assert 300 < own["failures"] < 1.3 * matching["failures"]
    assert "has its own size and error rates" in cli("sample", saved, "--p", 0.1).err

    document = json.loads(saved.read_text())
    document["faults"]["readout"]["observables"][0] = [10**6]
    saved.write_text(json.dumps(document))
    with pytest.raises(pc.PolycodesError, match="faults: a number in an observable"):
        pc.Decoder.load(saved)


def test_both_sectors():
    model = pc.FaultModel.from_dem(ours("toric", 5, noise="circuit"), sectors="both")
    assert (model.detectors, model.unused_detectors) == (25 * (5 + 3), [])
    with pytest.raises(pc.PolycodesError, match="treats all rounds alike"):
        pc.compile(model, "auto-streaming", coupled=False)
    assert pc.compile(model, "auto-streaming").parameters["coupled"]


@pytest.mark.slow
def test_both_sectors_decode_better_than_one():
    noise = {"before_round_data_depolarization": 0.04, "before_measure_flip_probability": 0.01}
    circuit = stim.Circuit.generated(UNROTATED, distance=5, rounds=5, **noise)
    models = (pc.FaultModel.from_dem(circuit, sectors=each) for each in ("one", "both"))
    one, both = (failures(pc.compile(model), circuit, 6000) for model in models)
    assert both < 0.75 * one < 0.05 * 6000


@pytest.mark.slow
def test_stims_circuits_under_sinter_collect():
    cases = [(task, d) for task in (ROTATED, UNROTATED, REPETITION) for d in (3, 7)]
    rates = {ROTATED: 0.002, UNROTATED: 0.002, REPETITION: 0.01}
    stats = sinter.collect(
        num_workers=1,
        tasks=[
            sinter.Task(circuit=generated(task, d, rates[task]), json_metadata=[task, d])
            for task, d in cases
        ],
        max_shots=16_000,  # sinter takes no seed, so the margin must be wide.
        decoders=["auto"],
        custom_decoders=pc.sinter_decoders(),
    )
    errors = {tuple(each.json_metadata): each.errors for each in stats}
    assert all(errors[task, 7] < errors[task, 3] / 2 for task in rates), errors


@pytest.mark.parametrize(
    "source",
    [
        stim.DetectorErrorModel(
            "error(0.1) D0 L0\nerror(0.1) D0 D1\nerror(0.1) D1 D2\nerror(0.1) D2\n"
        ),
        stim.Circuit.generated(
            "surface_code:unrotated_memory_x",
            distance=5,
            rounds=1,
            before_round_data_depolarization=0.03,
        ).detector_error_model(),
    ],
)
def test_no_fault_is_lost_where_an_open_axis_passes_for_time(source):
    count = source.num_errors
    detections, flips, _ = source.compile_sampler().sample(
        count, recorded_errors_to_replay=np.eye(count, dtype=bool)
    )
    predicted = pc.compile(pc.FaultModel.from_dem(source)).on().decode_detectors(detections)
    assert np.array_equal(predicted, flips)


def failures(decoder, circuit, shots=4000):
    detections, flips = circuit.compile_detector_sampler(seed=1).sample(
        shots, separate_observables=True
    )
    return np.sum((decoder.on().decode_detectors(detections) != flips).any(axis=1))


@pytest.mark.slow
def test_a_decoder_for_one_circuit_is_compiled_again_for_another():
    circuit = generated(ROTATED, 3, 0.003)
    lines, decoder = str(circuit).splitlines(), pc.compile(circuit)
    other_edge = [*lines[:-1], "OBSERVABLE_INCLUDE(0) rec[-1] rec[-2] rec[-3]"]
    first = next(i for i, line in enumerate(lines) if line.startswith("DETECTOR"))
    reordered = [*lines[:first], *lines[first : first + 4][::-1], *lines[first + 4 :]]
    usual = failures(decoder, circuit)
    for other in (stim.Circuit("\n".join(each)) for each in (other_edge, reordered)):
        assert failures(decoder, other) > 3 * usual
        assert failures(pc.compile(other, decoder), other) < 1.6 * usual
        assert pc.sample(other, decoder, shots=4000, seed=1).failures < 1.6 * usual
    with pytest.raises(pc.PolycodesError, match="was compiled for the code"):
        pc.compile(generated(ROTATED, 5, 0.003), decoder)


def test_certain_flips_are_allowed_for():
    plain = generated(REPETITION, 5, 0.02)
    lines = str(plain).splitlines()
    flipped = stim.Circuit("\n".join([lines[0], "X_ERROR(1) 4 6 8", *lines[1:]]))
    assert "Without any fault, 1 detectors and 1 observables flip" in str(
        pc.FaultModel.from_dem(flipped)
    )
    assert failures(pc.compile(flipped), flipped) < 2 * failures(pc.compile(plain), plain) < 200


def test_faults_that_no_decoder_can_allow_for_are_sampled():
    dark = stim.DetectorErrorModel("error(0.1) L0\nerror(0.2) L1")
    twins = stim.DetectorErrorModel("error(0.2) D0\nerror(0.1) D0 L0\nerror(0.1) D0 D1")
    for model, rate in (dark, 0.28), (twins, 0.1):
        for decoder in "auto", "pymatching":
            stats = pc.sample(model, decoder, shots=20_000, seed=1)
            assert stats.failure_rate == pytest.approx(rate, abs=0.012)


def test_heralds_reach_the_decoder_and_the_baselines():
    lines = ["R 0 1 2 3 4", "HERALDED_ERASE(0.4) 0 1 2 3 4"]
    lines += [f"DETECTOR({2 * q}, 0) rec[{q - 5}]" for q in range(5)]
    lines += ["X_ERROR(0.001) 0 1 2 3 4", "M 0 1 2 3 4", "OBSERVABLE_INCLUDE(0) rec[-1]"]
    lines += [f"DETECTOR({2 * q + 1}, 0) rec[{q - 5}] rec[{q - 4}]" for q in range(4)]
    model = pc.FaultModel.from_dem(stim.Circuit("\n".join(lines)))
    assert not model.unused_detectors
    # Without the heralds, three flips of five are too many, which is 5.8% of the shots.
    for decoder in "auto", "bposd":
        assert pc.sample(model, decoder, shots=4000, seed=1).failure_rate < 0.025


def test_detectors_that_are_left_out_are_named(cli, tmp_path):
    (circuit := generated(ROTATED, 3, 0.003)).to_file(tmp_path / "d3.stim")
    model, places = pc.FaultModel.from_dem(circuit), circuit.get_detector_coordinates()
    first = {tuple(place[:2]) for place in places.values() if not place[2]}
    assert model.unused_detectors == [d for d in places if tuple(places[d][:2]) not in first]
    assert "uses 16 of the 24 detectors" in str(model)
    printed = cli("sample", tmp_path / "d3.stim", "--decoder", "bposd", "--shots", 10).out
    assert "16 of its 24 detectors" in printed


@pytest.mark.slow
def test_a_long_memory_is_sampled_and_decoded_in_full():
    short, long = (
        stim.Circuit.generated(
            REPETITION, distance=5, rounds=rounds, after_clifford_depolarization=0.02
        )
        for rounds in (100, 1000)
    )
    model = pc.FaultModel.from_dem(long)
    assert max(fault.probabilities.shape[-1] for fault in model.faults) < 30
    few, many = (pc.sample(each, "pymatching", shots=4000, seed=1) for each in (short, model))
    assert many.rounds == 1000
    assert many.failure_per_round == pytest.approx(few.failure_per_round, rel=0.4)
    assert failures(pc.compile(model, "auto-streaming"), long, 500) < 2.5 * 500 * many.failure_rate
