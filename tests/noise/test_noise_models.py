"""Noise models, and that the decoder is told the noise that it meets."""

import math
import re

import numpy as np
import pytest
import stim
from known import strengths_of, strengths_of_dem

import polycodes as pc
from polycodes.noise import channels
from polycodes.rules.families import family_named

BIASED = {"size": "9x10", "p": 0.15, "shots": 2000, "seed": 1}


def test_rates_scale_with_p_only_if_the_model_has_its_own():
    chip = pc.NoiseModel("si1000", gate=0.002, measure=0.03)
    assert chip.rates() == pytest.approx(
        {"gate": 0.002, "idle": 0.0002, "reset": 0.004, "measure": 0.03, "waiting": 0.004}
    )
    assert chip.rates(0.001)["measure"] == pytest.approx(0.015)
    assert pc.NoiseModel("circuit", measure=0.03).rates(0.001)["measure"] == 0.03
    names = [pc.NoiseModel(**{key: 0.1}).name for key in ("data", "measure", "idle")]
    assert names == ["code-capacity", "phenomenological", "circuit"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"name": "circiut"}, "did you mean 'circuit'"),
        ({"name": "phenomenological", "gate": 0.1}, "has no rate 'gate'"),
        ({"data": 0.1, "gate": 0.1}, "has no rate 'data'"),
        ({"gate": [0.1, 2]}, r"gate\[1\] must be a probability"),
        ({"gate": "0.1"}, "gate must be a number"),
        ({"pauli": (0.1, 0.1)}, "X, Y and Z"),
        ({"pauli": (0.1, 0.1, 0.1), "bias": 2}, "no bias beside it"),
        ({"bias": -1}, "bias must be"),
        ({"gate": 0.6}, "gate at most 0.5"),
        ({"p": 0.01, "measure": [0.1] * 5}, "one for each of the 18 qubits"),
        ({"measure": 0.1}, "needs an error rate"),
    ],
)
def test_noise_that_is_refused(options, message):
    with pytest.raises(pc.PolycodesError, match=message):
        pc.sample("toric", "pymatching", size=3, shots=1, noise=pc.NoiseModel(**options))


def test_a_pauli_channel_is_drawn_at_its_rates():
    patch, noise = pc.Code.load("toric").on(10), pc.NoiseModel(pauli=(0.1, 0.02, 0.3))
    x, z = np.split(pc.sample_errors(patch, noise=noise, errors="XZ", shots=2000, seed=1), 2, 1)
    assert [(x > z).mean(), (x & z).mean(), (z > x).mean()] == pytest.approx(noise.pauli, abs=0.003)
    alone = pc.sample_errors(patch, noise=noise, errors="Z", shots=2000, seed=1)
    assert alone.mean() == pytest.approx(0.32, abs=0.003)


@pytest.mark.parametrize("bias", [0.5, 3, 100, math.inf])
def test_independent_faults_give_back_a_biased_channel_of_two_qubits(bias):
    wanted = 0.1 * channels.shares((1, 1, 2 * bias) if bias < math.inf else (0, 0, 1), 2).ravel()
    found = np.eye(16)[0]
    for pauli, strength in list(enumerate(channels.independent(wanted)))[1:]:
        p = channels.probability_of(strength)
        assert p >= 0
        found = (1 - p) * found + p * found[np.arange(16) ^ pauli]
    assert found[1:] == pytest.approx(wanted[1:])


@pytest.mark.parametrize("errors", ["X", "XZ"])
def test_rates_by_qubit_without_a_circuit_are_those_that_stim_finds(errors):
    patch, generator = pc.Code.load("surface").on(3), np.random.default_rng(0)
    rates = {"data": generator.uniform(0, 0.1, 13), "measure": generator.uniform(0, 0.1, 12)}
    options = {"noise": pc.NoiseModel(**rates), "errors": errors}
    dem = pc.stim_circuit(patch, rounds=2, **options).detector_error_model(
        approximate_disjoint_errors=True
    )
    finite = pc.FaultModel.from_code("surface", size=3, **options).on(rounds=2)
    assert strengths_of_dem(finite.to_dem()) == pytest.approx(strengths_of_dem(dem), rel=1e-4)
    assert errors == "XZ" or strengths_of(finite) == pytest.approx(strengths_of_dem(dem))


@pytest.mark.slow
def test_the_bias_reaches_the_decoder(cli):
    options = "--size", "9x10", "--p", 0.15, "--bias", 100, "--shots", 2000, "--seed", 1, "--json"
    (row,) = cli("sample", "wen-plaquette", *options).json
    model = pc.FaultModel.from_code("wen-plaquette", p=0.15, bias=100)
    assert row["failures"] == pc.sample(model, **BIASED).failures <= 13
    assert pc.sample("wen-plaquette", bias=100, **BIASED).failures == row["failures"]
    handed_over = pc.sample("wen-plaquette", pc.compile("wen-plaquette"), bias=100, **BIASED)
    assert handed_over.failures > 250


def test_a_page_has_the_decoder_that_is_sampled():
    blind = pc.sample("wen-plaquette", pc.compile("wen-plaquette"), bias=100, **BIASED)
    told = pc.sample("wen-plaquette", bias=100, **BIASED)
    shot = min(set(blind.failed_shots) - set(told.failed_shots))
    page = pc.show("wen-plaquette", size="9x10", p=0.15, bias=100, seed=1, shot=shot)
    assert "It ends in success" in page.html


@pytest.mark.slow
def test_tuning_meets_the_noise_and_keeps_it():
    tuning = pc.tune("wen-plaquette", family_named("filter"), bias=100, size=8, seconds=15, seed=1)
    assert tuning.decoder.faults.noise_model.bias == 100
    assert tuning.p > 0.15


def test_each_point_of_a_sweep_has_its_own_priors():
    options = {"noise": "phenomenological", "p_measure": 0.1}
    results = pc.sweep(
        "repetition", "auto", sizes=[5], ps=[1e-3, 0.1], shots=999, seed=1, **options
    )
    for result in results:
        model = pc.FaultModel.from_code("repetition", p=result.metadata["p"], **options)
        own = pc.sample(model, pc.compile(model), size=5, shots=999, seed=1)
        assert (own.failures, own.total_steps) == (result.stats.failures, result.stats.total_steps)


@pytest.mark.slow
def test_a_bad_qubit_of_a_chip_reaches_the_decoder(cli, tmp_path):
    rates = np.full(25, 0.01)
    rates[[2, 7, 12, 10, 11]] = 0.35
    (tmp_path / "chip.toml").write_text(f"data = {rates.tolist()}")
    options = "--size", 5, "--noise", tmp_path / "chip.toml", "--shots", 4000, "--seed", 1, "--json"
    (told,) = cli("sample", "rotated-surface", *options).json
    chip, plain = pc.NoiseModel(data=rates), pc.compile("rotated-surface")
    blind = pc.sample("rotated-surface", plain, size=5, noise=chip, shots=4000, seed=1)
    assert told["failures"] < blind.failures / 2
    pc.compile("rotated-surface", noise=chip, size=5).save(tmp_path / "saved.json")
    assert pc.Decoder.load(tmp_path / "saved.json").faults.noise_model == chip


def test_sinter_has_the_probabilities_of_a_circuit_that_names_its_code():
    tagged = pc.stim_circuit(pc.Code.load("toric").on(6), p=0.004, p_measure=0.15)
    events, flips = tagged.compile_detector_sampler(seed=1).sample(
        4000, separate_observables=True, bit_packed=True
    )
    predictions = [
        pc.sinter_decoders()["auto"]
        .compile_decoder_for_dem(dem=circuit.detector_error_model())
        .decode_shots_bit_packed(bit_packed_detection_event_data=events)
        for circuit in (tagged, stim.Circuit(re.sub(r"\[polycodes:.*?\]", "", str(tagged))))
    ]
    assert np.array_equal(*predictions)
    assert np.sum(predictions[0] != flips) < 30


def test_a_decoder_is_compiled_again_for_other_noise_or_refused():
    with pytest.raises(pc.PolycodesError, match="compiled for one perfect syndrome"):
        pc.compile("toric", pc.compile("toric", "division"), noise="circuit")
    stream = pc.compile("toric", pc.compile("toric", family_named("window")), noise="circuit")
    assert stream == pc.compile("toric", family_named("window"), noise="circuit")
    assert len(stream.faults.faults) == 6
    own = pc.compile("toric", family_named("filter"), noise=pc.NoiseModel(gate=0.001))
    assert pc.compile("toric", own, noise="circuit") == own
    assert pc.compile("toric", own, noise="si1000").faults.noise_model.name == "si1000"


def test_one_twisted_torus_is_one_experiment(tmp_path):
    sizes, options = ["(0,35)(2,23)", "(2,-12)(6,-1)"], {"noise": "phenomenological", "seed": 1}
    first, second = (
        pc.sample("toric", "division-streaming", size=size, p=0.01, shots=200, **options)
        for size in sizes
    )
    assert first == second
    assert first.rounds == 14
    options |= {"ps": [0.01, 0.02], "shots": 512, "out": tmp_path / "out.csv"}
    pc.sweep("toric", "division-streaming", sizes=[*sizes, 4], **options)
    results = pc.sweep("toric", "division-streaming", sizes=[*sizes[::-1], 4], **options)
    assert [each.stats.shots for each in pc.read_results(tmp_path / "out.csv")] == [512] * 4
    labels = pc.plot_thresholds(pc.fit_thresholds(results)).axes[0].get_legend_handles_labels()[1]
    assert labels == ["L = 4", "(0,35)(2,23), 14 rounds"]
