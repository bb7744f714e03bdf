"""Erasure and soft readout as noise: what is drawn, and what each shot is told."""

import dataclasses

import numpy as np
import pytest
import stim
from heralded import rotated, with_erasures
from scipy.stats import norm

import polycodes as pc


def drawn(model, size=None, shots=4000, **options):
    finite = model.on(size, **options)
    return finite, pc.sample_shots(finite, shots=shots, seed=1)


def test_an_erased_qubit_is_flipped_half_of_the_time_and_another_at_the_rate_p():
    _, shots = drawn(pc.FaultModel.from_code("rotated-surface", p=0.02, erasure=0.3), 5)
    erased = shots.probabilities == 0.5
    assert erased.mean() == pytest.approx(0.3, abs=0.006)
    assert shots.errors[erased].mean() == pytest.approx(0.5, abs=0.012)
    assert shots.errors[~erased].mean() == pytest.approx(0.02, abs=0.003)
    assert shots.probabilities[~erased] == pytest.approx(0.02)


def test_an_erased_qubit_gets_each_pauli_alike():
    _, shots = drawn(pc.FaultModel.from_code("toric", erasure=0.4, errors="XZ"), 4)
    erased, (x, z) = shots.probabilities[:, :32] == 0.5, np.hsplit(shots.errors, 2)
    assert np.bincount((x + 2 * z)[erased]) / erased.sum() == pytest.approx([0.25] * 4, abs=0.01)
    assert not (x | z)[~erased].any()


def test_soft_outcomes_are_gaussian_and_their_probabilities_are_calibrated():
    noise = pc.NoiseModel(data=0, measure=0.05, soft_readout=True)
    _, shots = drawn(pc.FaultModel.from_code("toric", noise=noise), 5, rounds=1)
    told, wrong = shots.probabilities, shots.events[:, 0]
    assert wrong.mean() == pytest.approx(0.05, abs=0.003)
    for low, high in (0, 0.01), (0.01, 0.1), (0.1, 0.3), (0.3, 0.5):
        chosen = (low <= told) & (told < high)
        assert wrong[chosen].mean() == pytest.approx(told[chosen].mean(), rel=0.06, abs=0.001)
    sigma = -1 / norm.ppf(0.05)
    edge = np.log(9) * sigma**2 / 2
    unsure = norm.cdf(edge, 1, sigma) - norm.cdf(-edge, 1, sigma)
    assert (told > 0.1).mean() == pytest.approx(unsure, abs=0.005)


@pytest.mark.parametrize(
    ("code", "name", "errors"),
    [
        ("rotated-surface", "circuit", "X"),
        ("toric", "si1000", "Z"),
        ("toric", "phenomenological", "XZ"),
    ],
)
def test_stim_draws_the_same_from_the_exported_circuit(code, name, errors):
    """Detectors fire at the same rates, also in the shots in which no erasure is near them."""
    noise, patch = pc.NoiseModel(name, erasure=0.03), pc.Code.load(code).on(3)
    options = {"p": 0.004, "noise": noise, "errors": errors}
    circuit = pc.stim_circuit(patch, rounds=2, **options)
    read = pc.FaultModel.from_dem(circuit).on()
    theirs, flips = circuit.compile_detector_sampler(seed=1).sample(
        30_000, separate_observables=True
    )
    events, told = read.as_soft_events(theirs)
    for finite in pc.FaultModel.from_code(code, size=3, **options).on(3, rounds=2), read:
        ours = pc.sample_shots(finite, shots=30_000, seed=2)
        assert ours.observables.mean() == pytest.approx(flips.mean(), abs=0.008)
        assert ours.events.mean() == pytest.approx(events.mean(), rel=0.015)
    assert np.mean(ours.probabilities == 0.5) == pytest.approx(np.mean(told == 0.5), rel=0.02)
    calm = [(p == 0.5) @ read.events.T == 0 for p in (ours.probabilities, told)]
    rates = [
        e.reshape(30_000, -1)[c].mean() for e, c in zip((ours.events, events), calm, strict=True)
    ]
    assert rates[0] == pytest.approx(rates[1], rel=0.05)


def test_a_silent_herald_removes_its_faults_and_one_that_fires_sets_them_to_a_half():
    circuit = stim.Circuit("R 0 1 2\nX_ERROR(0.01) 0 1 2\nHERALDED_ERASE(0.2) 0 1 2\nM 0 1 2")
    circuit += stim.Circuit("DETECTOR rec[-6]\nDETECTOR rec[-5]\nDETECTOR rec[-4]")
    circuit += stim.Circuit("DETECTOR rec[-3] rec[-2]\nDETECTOR rec[-2] rec[-1]")
    circuit += stim.Circuit("OBSERVABLE_INCLUDE(0) rec[-1]")
    model = pc.FaultModel.from_dem(circuit)
    finite, shot = model.on(), np.array([[0, 1, 0, 1, 1]], np.uint8)
    assert (finite.layers * finite.checks, model.unused_detectors) == (2, [])
    middle = finite.check_matrix.getnnz(axis=0) == 2
    assert finite.as_soft_events(shot)[1][0] == pytest.approx(np.where(middle, 0.5, 0.01))
    with pytest.warns(pc.PolycodesWarning, match="leaves the heralds out"):
        finite.as_events(shot)
    assert pc.FaultModel.from_dem(circuit, heralds="checks").on().events.shape[0] >= 5


def test_heralds_leave_the_lattice_and_the_sectors_as_they_were():
    plain = pc.FaultModel.from_dem(rotated(5, 0.001), sectors="coupled")
    model = pc.FaultModel.from_dem(with_erasures(rotated(5, 0.001), 0.01), sectors="coupled")
    assert (model.lattice, len(model.sector.checks)) == (plain.lattice, len(plain.sector.checks))
    assert not model.unused_detectors
    assert np.sort(model.on().heralds.quiet) == pytest.approx(np.sort(plain.on().probabilities))


def test_a_herald_of_two_qubits_is_found():
    lines, letters = (
        ["R 0 1 2 3 4 5 6 7", "X_ERROR(0.01) 0 1 2 3 4 5 6 7"],
        ["", "X0", "X2", "X0 X2"],
    )
    outcomes = [f"{a} {b}" for a in letters for b in ("", "X5")]
    for number, paulis in enumerate(outcomes):
        name = "ELSE_CORRELATED_ERROR" if number else "E"
        lines.append(f"{name}({0.01 / (1 - 0.01 * number)}) X8 {paulis}")
    lines += ["M 8", "DETECTOR rec[-1]", "M 0 1 2 3 4 5 6 7", "OBSERVABLE_INCLUDE(0) rec[-1]"]
    lines += [f"DETECTOR rec[{-i}] rec[{-i - 1}]" for i in range(1, 8)]
    heralds = pc.FaultModel.from_dem(stim.Circuit("\n".join(lines))).on().heralds
    assert (heralds.detectors.tolist(), heralds.rates) == ([0], pytest.approx([0.08]))


def test_heralds_are_found_where_erasure_is_the_only_noise():
    lines = ["HERALDED_ERASE(0.6) 0 1 2 3 4", *(f"DETECTOR rec[{-i}]" for i in range(1, 6))]
    lines += ["M 0 1 2 3 4", *(f"DETECTOR rec[{-i}] rec[{-i - 1}]" for i in range(1, 5))]
    circuit = stim.Circuit("\n".join([*lines, "OBSERVABLE_INCLUDE(0) rec[-1]"]))
    rate = pc.sample(circuit, shots=10_000, seed=1).failure_rate
    assert rate == pytest.approx(0.6**5 / 2, rel=0.15)
    assert pc.verify(pc.compile(circuit)).passed
    model = pc.FaultModel.from_dem(circuit)
    assert not model.at(p=model.p / 3).on().heralds.quiet.any()
    with pytest.raises(pc.PolycodesError, match=r"shape \(shots, 9\)"):
        model.on().as_soft_events(np.zeros((1, 10), bool))


def test_the_error_model_has_heralds_and_reads_back():
    finite = pc.FaultModel.from_code("toric", p=0.01, erasure=0.2).on(4)
    again = pc.FaultModel.from_dem(finite.to_dem()).on()
    assert again.heralds.rates == pytest.approx([0.2] * 32)
    assert again.heralds.quiet == pytest.approx([0.01] * 32)
    soft = pc.FaultModel.from_code("toric", p=0.01, noise="phenomenological", soft_readout=True)
    with pytest.warns(pc.PolycodesWarning, match="written as hard ones"):
        soft.on(3).to_dem()


def test_an_edited_model_keeps_its_erasures(tmp_path):
    model = pc.FaultModel.from_code("toric", p=0.01, erasure=0.2)
    edited = dataclasses.replace(model).with_probabilities(0.18)
    assert "erasures at the rate 0.2" in str(edited)
    assert edited.on(4).heralds.quiet == pytest.approx([0.1] * 32)
    pc.compile(edited).save(tmp_path / "d.json")
    assert pc.Decoder.load(tmp_path / "d.json").faults == edited
    with pytest.raises(pc.PolycodesError, match="cannot be less"):
        drawn(model.with_probabilities(0.05), 4)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"erasure": 1.5}, "erasure must be"),
        ({"erasure": 0.1, "p": 0.7}, "at most 0.5"),
        ({"soft_readout": True, "p": 0.1}, "soft readout needs"),
        ({"erasure": 0.1, "noise": pc.NoiseModel(data=0.1)}, "p of its own"),
        ({"erasure": 0.1, "noise": pc.NoiseModel(erasure=0.1)}, "give no other"),
    ],
)
def test_bad_noise_is_refused(options, words):
    with pytest.raises(pc.PolycodesError, match=words):
        pc.FaultModel.from_code("toric", **options)
