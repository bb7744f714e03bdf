"""Coupled sectors, against Stim's lists of faults, the formula, and matching."""

import itertools
from collections import defaultdict

import numpy as np
import pytest
import stim
from known import parities
from stepping import trajectory

import polycodes as pc
from polycodes.decoding.decoder import place, problem_for
from polycodes.faults.coupling import coupling_of
from polycodes.faults.splitting import has_sectors, spectators
from polycodes.noise.channels import strength_of
from polycodes.rules.families import family_named


def rotated(distance, p, rounds=None, basis="z"):
    noise = {"after_clifford_depolarization": p, "before_measure_flip_probability": p}
    return stim.Circuit.generated(
        f"surface_code:rotated_memory_{basis}",
        distance=distance,
        rounds=rounds or distance,
        **noise,
    )


@pytest.mark.parametrize(
    ("name", "errors", "is_split"),
    [
        ("toric", "XZ", True),
        ("wen-plaquette", "XZ", True),
        ("toric", "X", False),
        ("haah", "Z", False),
    ],
)
def test_which_checks_split_into_sectors(name, errors, is_split):
    assert has_sectors(pc.Code.load(name).sector(errors)) == is_split


def test_each_sector_gets_the_faults_that_it_would_have_alone():
    def problem(errors):
        model = pc.FaultModel.from_code("gross", p=0.003, noise="circuit", errors=errors)
        return problem_for(pc.compile(model, family_named("window")))

    both = problem("XZ")
    coupled = coupling_of(both.faults, both.torus).faults
    alone = [fault for errors in "XZ" for fault in problem(errors).faults.faults]
    assert (len(both.faults.faults), len(coupled)) == (82, 20)
    found, expected = (sorted(fault.probability for fault in each) for each in (coupled, alone))
    assert found == pytest.approx(expected, rel=1e-6)


def test_partners_are_the_faults_that_stim_finds_in_both_sectors(monkeypatch):
    monkeypatch.setattr("polycodes.faults.coupling._KEPT_SHARE", 1)
    circuit = rotated(5, 0.004, rounds=4)
    model = pc.FaultModel.from_dem(circuit, sectors="coupled")
    problem = problem_for(pc.compile(model, family_named("filter")))
    coupling, torus = coupling_of.__wrapped__(problem.faults, problem.torus), problem.torus
    layers = model.sector.readout.numbers.values
    numbers = np.moveaxis(layers.reshape(*layers.shape[:2], -1), 0, -1).reshape(2, -1)

    def lit(kind, point):
        terms = coupling.faults[kind].syndromes[0].terms
        return frozenset(numbers[a, torus.index(np.add([point], u))[0]] for u, a in terms) - {-1}

    found = defaultdict(float)
    for kind, partners in enumerate(coupling.partners):
        for partner in partners:
            for point in np.argwhere(partner.probabilities):
                pair = lit(kind, point), lit(partner.kind, point + partner.cell)
                found[pair] += strength_of(partner.probabilities[*point])
    first, expected = set(numbers[0].tolist()), defaultdict(float)
    for error in circuit.detector_error_model().flattened():
        if error.type == "error":
            all_lit = frozenset(t.val for t in error.targets_copy() if t.is_relative_detector_id())
            if all_lit & first and all_lit - first:
                for pair in itertools.permutations([all_lit & first, all_lit - first]):
                    expected[pair] += strength_of(error.args_copy()[0])
    assert dict(found) == pytest.approx(dict(expected))


def test_the_filter_follows_the_formula():
    """Plain min-sum on the matrices, in which an X and a Z error on one qubit are partners."""
    patch, steps, prior, together = pc.Code.load("toric").on(4), 5, 10, 13
    options = {"prior": prior, "memory": [0], "offset": 0, "message_bits": 5, "layered": False}
    model = pc.FaultModel.from_code("toric", p=0.1, errors="XZ")
    decoder = pc.compile(model, family_named("filter"), coupled=True, iterations=steps, **options)
    assert round(prior * np.log(1 / (0.1 / 3) - 1) / np.log(1 / (0.2 / 3) - 1)) == together
    checks = patch.check_matrix("XZ").toarray().astype(bool)
    errors = pc.sample_errors(patch, p=0.2, errors="XZ", shots=6, seed=1)
    syndromes = np.ascontiguousarray(parities(patch.check_matrix("XZ"), errors))
    rule = place(decoder, patch).rule
    states = trajectory(rule, patch.torus, "native-words", syndromes, steps)[-1]
    outputs = [rule.channels.index(channel) for channel in rule.outputs]
    for syndrome, state in zip(syndromes, states, strict=True):
        messages, excess = np.where(checks, prior, 0), np.zeros(checks.shape[1], int)
        correction = np.zeros(checks.shape[1], bool)
        for _ in range(steps):
            replies = np.zeros_like(messages)
            for c, v in np.argwhere(checks):
                others = np.delete(messages[c], v)[np.delete(checks[c], v)]
                replies[c, v] = (-1) ** (syndrome[c] + (others < 0).sum()) * abs(others).min()
            evidence = np.roll(np.maximum(excess, -prior), patch.n)
            excess = replies.sum(axis=0)
            beliefs = np.clip(together + evidence, 1, prior) + excess
            messages = np.clip(beliefs - replies, -31, 31) * checks
            is_near = checks[(checks @ correction.astype(int) + syndrome) % 2 == 1].any(axis=0)
            correction = np.where(is_near, beliefs < 0, correction)
        assert np.array_equal(state[outputs].ravel(), correction)


def test_auto_fails_less_often_than_matching_on_the_same_shots():
    circuit, options = rotated(5, 0.008), {"shots": 20_000, "seed": 1}
    failures = {
        name: pc.sample(circuit, name, **options).failures
        for name in ("auto", "pymatching", "pymatching-correlated")
    }
    alone = pc.sample(pc.FaultModel.from_dem(circuit, sectors="one"), **options).failures
    assert failures["pymatching-correlated"] < failures["pymatching"] < alone
    assert failures["auto"] < failures["pymatching"]


@pytest.mark.slow
@pytest.mark.parametrize("recipe", ["auto", "auto-streaming"])
def test_a_coupled_decoder_is_verified_and_saved(recipe, tmp_path):
    circuit = rotated(3, 0.01, rounds=5, basis="x")
    decoder = pc.compile(circuit, recipe, iterations=6)
    assert decoder.parameters["coupled"]
    assert len(spectators(decoder.faults.sector)) == 1
    assert not decoder.faults.unused_detectors
    assert pc.verify(decoder, largest_box=1).passed
    decoder.save(path := tmp_path / "saved.json")
    options = {"shots": 500, "seed": 1}
    assert pc.sample(circuit, path, **options) == pc.sample(circuit, decoder, **options)


def test_a_decoder_of_one_sector_still_suits_its_circuit():
    circuit = rotated(3, 0.01)
    model = pc.FaultModel.from_dem(circuit)
    options = {"decoder": pc.compile(model, iterations=20), "shots": 500, "seed": 1}
    assert model.unused_detectors
    assert pc.sample(circuit, **options) == pc.sample(model, **options)


def test_a_shot_ends_once_the_checks_that_guard_the_observables_are_clear():
    model = pc.FaultModel.from_dem(rotated(5, 0.001), sectors="coupled")
    (watching,) = spectators(model.sector)
    detections = np.zeros((1, model.detectors), np.uint8)
    numbers = model.sector.readout.numbers.values[:, watching]
    detections[0, numbers[numbers >= 0][::3]] = 1
    result = pc.compile(model, hold=0).on().decode_history(model.on().as_events(detections))
    assert (result.converged[0], result.steps[0], result.corrections.any()) == (True, 1, False)


def test_held_corrections_and_rising_memories():
    patch = pc.Code.load("toric").on(8)
    syndromes = parities(patch.check_matrix(), pc.sample_errors(patch, p=0.08, shots=200, seed=1))

    def decoded(**parameters):
        return (
            pc.compile("toric", family_named("filter"), **parameters)
            .on(patch)
            .decode_batch(syndromes)
        )

    assert not decoded(hold=3, iterations=3).corrections.any()
    assert decoded(hold=2, iterations=3).corrections.any()
    plain, rising = decoded(), decoded(rise=10)
    is_early = plain.steps <= 10
    assert np.array_equal(rising.steps[is_early], plain.steps[is_early])
    assert not np.array_equal(rising.steps, plain.steps)


@pytest.mark.parametrize(
    ("task", "distance", "rounds"),
    [("rotated_memory_x", 4, 8), ("unrotated_memory_x", 3, 4)],
)
@pytest.mark.parametrize("sectors", ["one", pytest.param("coupled", marks=pytest.mark.slow)])
def test_a_narrow_patch_is_not_taken_for_two_sectors(task, distance, rounds, sectors):
    """There an edge is the sum of two boundary edges, and one sector falls apart by its slots."""
    circuit = stim.Circuit.generated(
        f"surface_code:{task}",
        distance=distance,
        rounds=rounds,
        after_clifford_depolarization=0.002,
    )
    model = pc.FaultModel.from_dem(circuit, sectors=sectors)
    assert has_sectors(model.sector) == (sectors == "coupled")
    finite = model.on()
    predicted = pc.compile(model, leg=10).on().decode_detectors(finite.check_matrix.T.toarray())
    assert np.array_equal(predicted, finite.observables.T.toarray())


def test_correlated_matching_on_a_narrow_patch_is_that_of_stims_decomposition():
    circuit = stim.Circuit.generated(
        "surface_code:unrotated_memory_x", distance=3, rounds=4, after_clifford_depolarization=0.002
    )
    plain, correlated = (
        pc.sample(circuit, name, shots=40_000, seed=1).failures
        for name in ("pymatching", "pymatching-correlated")
    )
    assert 0 < correlated < 1.2 * plain


def test_sectors_are_chosen_in_compile_and_sample():
    circuit = rotated(3, 0.01)
    assert pc.compile(circuit, "division", sectors="one").faults.unused_detectors
    assert not pc.compile(circuit, "division", sectors="coupled").faults.unused_detectors
    with pytest.raises(pc.PolycodesError, match="sectors is for a circuit"):
        pc.sample("toric", size=4, p=0.01, shots=1, sectors="one")


def test_plain_matching_takes_both_sectors_of_a_generated_circuit():
    options = {"size": 3, "p": 0.004, "noise": "circuit", "shots": 4000, "seed": 1}
    both, *single = (
        pc.sample("surface", "pymatching", errors=errors, **options).failures
        for errors in ("XZ", "X", "Z")
    )
    assert 0.7 * sum(single) < both < 1.3 * sum(single)


@pytest.mark.slow
def test_a_colour_circuit_is_coupled_and_fails_less_often():
    from other_circuits import middle_out

    circuit = middle_out(7, 0.002)
    detections, flips = circuit.compile_detector_sampler(seed=1).sample(
        10_000, separate_observables=True
    )
    one, coupled = (
        (pc.compile(circuit, sectors=each).on().decode_detectors(detections) != flips).sum()
        for each in ("one", "coupled")
    )
    assert coupled < 0.8 * one
