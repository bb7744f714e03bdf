"""Priors for each shot, and the confidence that comes back."""

import functools

import numpy as np
import pytest
from heralded import rotated, with_erasures

import polycodes as pc

QUICK = {"iterations": 60, "peeling": 2, "path": 8}
SHORT = {"depth": 4, "iterations": 8}


@functools.cache
def soft(code, size, recipe=None, noise="code-capacity", backend="native", **parameters):
    return pc.compile(code, recipe, noise=noise, soft=True, **parameters).on(size, backend=backend)


def shots_of(code, size, shots=200, rounds=None, **noise):
    finite = pc.FaultModel.from_code(code, size=size, **noise).on(size, rounds=rounds)
    return finite, pc.sample_shots(finite, shots=shots, seed=1)


def failures(finite, drawn, result):
    return int((finite.predicted(result.corrections) != drawn.observables).any(axis=1).sum())


def same(first, second):
    names = "corrections", "converged", "steps", "confidence"
    return all(np.array_equal(getattr(first, name), getattr(second, name)) for name in names)


def test_it_finds_the_likeliest_error_of_a_repetition_code_by_any_priors():
    """There are just two errors with each syndrome. Some priors are above 1/2."""
    generator, decoder = np.random.default_rng(1), soft("repetition", 7, hold=8)
    told = generator.choice([0.001, 0.02, 0.2, 0.9], (300, 7))
    errors = (generator.random(told.shape) < told).astype(np.uint8)
    syndromes = errors @ decoder.patch.check_matrix().T % 2
    found = decoder.decode_batch(syndromes, probabilities=told)
    assert np.array_equal(found.corrections @ decoder.patch.check_matrix().T % 2, syndromes)
    advantage = ((1 - 2.0 * found.corrections) * np.log(1 / told - 1)).sum(axis=1)
    assert advantage.min() > -2


def test_erasure_alone_is_corrected_within_the_erased_qubits_even_where_min_sum_stalls():
    _, drawn = shots_of("toric", 16, erasure=0.47)
    erased, syndromes = drawn.probabilities == 0.5, drawn.events[:, 0]
    outside = {}
    for peeling in 0, 6:
        decoder = soft("toric", 16, iterations=40, peeling=peeling)
        result = decoder.decode_batch(syndromes, probabilities=drawn.probabilities)
        outside[peeling] = result.corrections[~erased].sum()
    assert (result.converged.all(), outside[6] <= 4, outside[0] > 100) == (True, True, True)


def test_being_told_helps_and_a_mask_tells_as_much_as_the_probabilities():
    finite, drawn = shots_of("gross", None, 500, p=0.03, erasure=0.15)
    decoder, syndromes = soft("gross", None), drawn.events[:, 0]
    told = decoder.decode_batch(syndromes, probabilities=drawn.probabilities)
    assert same(told, decoder.decode_batch(syndromes, erased=drawn.probabilities == 0.5))
    assert 5 * failures(finite, drawn, told) < failures(
        finite, drawn, decoder.decode_batch(syndromes)
    )
    one = decoder.decode(syndromes[3], probabilities=drawn.probabilities[3].astype(np.float32))
    assert np.array_equal(one, told.corrections[3])


@pytest.mark.parametrize("backend", ["numpy", "native-shots", "native-cells"])
@pytest.mark.parametrize(("recipe", "settings"), [("auto", QUICK), ("auto-streaming", SHORT)])
def test_all_back_ends_agree(backend, recipe, settings):
    noise = {"noise": "phenomenological", "erasure": 0.2, "soft_readout": True}
    _, drawn = shots_of("surface", 3, 40, 2, p=0.03, **noise)
    results = (
        soft("surface", 3, recipe, noise["noise"], each, **settings).decode_history(
            drawn.events, probabilities=drawn.probabilities
        )
        for each in ("native-words", backend)
    )
    assert same(*results)


@pytest.mark.parametrize(("name", "errors"), [("phenomenological", "X"), ("circuit", "XZ")])
def test_a_stream_takes_round_by_round_what_a_history_takes_at_once(name, errors):
    model = pc.FaultModel.from_code("toric", p=0.004, noise=name, erasure=0.02, errors=errors)
    finite, decoder = model.on(4, rounds=5), pc.compile(model, "auto-streaming", **SHORT).on(4)
    drawn = pc.sample_shots(finite, shots=30, seed=1)
    told = np.where(
        np.random.default_rng(1).random(drawn.probabilities.shape) < 0.002, 0.9, drawn.probabilities
    )
    whole, by_round = (
        decoder.decode_history(drawn.events, probabilities=told),
        finite.by_round(told),
    )
    assert same(whole, decoder.decode_history(drawn.events, probabilities=by_round))
    stream = decoder.stream(30)
    for events, probabilities in zip(
        drawn.events.swapaxes(0, 1), by_round.swapaxes(0, 1), strict=True
    ):
        with pytest.raises(pc.PolycodesError, match=r"got nan at \[0, 0\]"):
            stream.push(events, probabilities=probabilities * np.nan)
        stream.push(events, probabilities=probabilities)
    assert same(whole, stream.finish())


def test_probabilities_may_be_those_of_another_model_whose_columns_have_another_order():
    finite, drawn = shots_of("toric", 3, 500, 3, p=0.002, noise="circuit", erasure=0.02)
    decoder = soft("toric", 3, noise="circuit")
    told = {"probabilities": drawn.probabilities, "faults": finite}
    options = {"size": 3, "p": 0.002, "noise": "circuit", "erasure": 0.02, "shots": 500, "seed": 1}
    found = failures(finite, drawn, decoder.decode_history(drawn.events, **told))
    assert found == pytest.approx(pc.sample("toric", **options).failures, abs=3)
    with pytest.raises(pc.PolycodesError, match="has 4 layers"):
        decoder.decode_history(drawn.events[:, :3], **told)
    with pytest.raises(pc.PolycodesError, match="as erased"):
        decoder.decode_history(drawn.events, probabilities=drawn.probabilities > 0.4, faults=finite)


def test_a_stream_takes_a_mask():
    finite, drawn = shots_of("toric", 5, 100, 4, p=0.002, noise="phenomenological", erasure=0.12)
    decoder = soft("toric", 5, "auto-streaming", "phenomenological")
    erased, stream = finite.by_round(drawn.probabilities)[..., :50] == 0.5, decoder.stream(100)
    for t in range(5):
        stream.push(drawn.events[:, t], erased=erased[:, t])
    told = stream.finish()
    assert same(told, decoder.decode_history(drawn.events, erased=erased))
    assert 3 * failures(finite, drawn, told) < failures(
        finite, drawn, decoder.decode_history(drawn.events)
    )


@pytest.mark.parametrize("value", [np.nan, -0.1, 1.5, np.inf])
def test_what_is_no_probability_is_named_with_its_place(value):
    told = np.full((3, 32), 0.1)
    told[2, 5] = value
    with pytest.raises(pc.PolycodesError, match=rf"from 0 to 1, got {value} at \[2, 5\]"):
        soft("toric", 4).decode_batch(np.zeros((3, 16)), probabilities=told)


def test_wrong_shapes_and_decoders_without_the_port_are_refused():
    with pytest.raises(pc.PolycodesError, match=r"shape \(3, 32\), got \(3, 31\)"):
        soft("toric", 4).decode_batch(np.zeros((3, 16)), probabilities=np.zeros((3, 31)))
    plain = pc.compile("toric")
    assert (plain.is_soft, list(plain.on(4).rule.inputs.by_name)) == (False, ["events"])
    for given in {"probabilities": np.zeros(32)}, {"erased": np.zeros(32)}:
        with pytest.raises(pc.PolycodesError, match="with soft=True"):
            plain.on(4).decode(np.zeros(16), **given)
    for blind in {"greedy": True}, {"iterations": 0}:
        with pytest.raises(pc.PolycodesError, match="soft = true"):
            pc.compile("toric", soft=True, **blind)
    assert (
        soft("toric", 4).decode_batch(np.zeros((0, 16)), erased=np.zeros((0, 32))).steps.size == 0
    )


def test_a_circuit_s_heralds_set_the_priors_also_after_saving_and_under_sinter(tmp_path):
    circuit = with_erasures(rotated(5, 0.001), 0.02)
    shots, flips = circuit.compile_detector_sampler(seed=1).sample(1500, separate_observables=True)
    pc.compile(circuit).save(tmp_path / "d.json")
    decoder = pc.Decoder.load(tmp_path / "d.json")
    predicted, confidence, converged = decoder.on().decode_detectors(shots, return_confidence=True)
    blind = shots.copy()
    blind[:, decoder.faults.on().heralds.detectors] = False
    assert 4 * (predicted != flips).sum() < (decoder.on().decode_detectors(blind) != flips).sum()
    events, told = decoder.faults.on().as_soft_events(shots.astype(np.uint8))
    result = decoder.on().decode_history(events, probabilities=told)
    assert np.array_equal(result.confidence, confidence)
    assert np.array_equal(result.converged, converged)
    dem = circuit.detector_error_model(approximate_disjoint_errors=True, decompose_errors=True)
    compiled = pc.sinter_decoders()["auto"].compile_decoder_for_dem(dem=dem)
    packed = np.packbits(shots, axis=1, bitorder="little")
    under_sinter = compiled.decode_shots_bit_packed(bit_packed_detection_event_data=packed)
    assert (under_sinter != predicted).mean() < 0.005


def test_a_rule_of_one_s_own_can_take_priors():
    class FlipsTheErased(pc.Family):
        def rule(self, problem):
            code = pc.Word.register("code", 0, 31)
            (defect,), (column,) = problem.defects, problem.sector.excitation_map.columns
            lit = pc.all_of(defect.at(*cell) for cell, _ in column.terms)
            rule = problem.rule(pc.Phase(problem.flipped([lit & code.equals(1)])))
            ports = rule.inputs.by_name | {"priors": list(code.assigned(0))}
            return pc.Rule(1, rule.phases, ports, rule.outputs, rule.pending)

    decoder, errors = pc.compile("repetition", FlipsTheErased).on(5), np.eye(5, dtype=np.uint8)
    syndromes = errors @ decoder.patch.check_matrix().T % 2
    assert np.array_equal(decoder.decode_batch(syndromes, erased=errors).corrections, errors)
    assert not decoder.decode_batch(syndromes, erased=1 - errors).converged.any()


def test_the_guarantee_says_what_erasure_changes_and_verify_holds():
    decoder = pc.compile("toric", soft=True, **QUICK)
    assert "measured and not proven" in decoder.guarantee
    assert "With erasure" not in pc.compile("toric").guarantee
    assert pc.verify(decoder).passed


@pytest.mark.parametrize(
    ("recipe", "noise", "p"),
    [("auto", "code-capacity", 0.04), ("auto-streaming", "phenomenological", 0.012)],
)
@pytest.mark.slow
def test_the_least_sure_shots_hold_most_failures(recipe, noise, p):
    finite, drawn = shots_of("rotated-surface", 7, 12_000, p=p, noise=noise)
    decoder = pc.compile("rotated-surface", recipe, noise=noise, size=7).on(7)
    is_one = finite.layers == 1
    result = (
        decoder.decode_batch(drawn.events[:, 0]) if is_one else decoder.decode_history(drawn.events)
    )
    failed = (finite.predicted(result.corrections) != drawn.observables).any(axis=1)
    assert failed[np.argsort(result.confidence)[:1200]].sum() > 0.55 * failed.sum() > 20


def test_a_negative_zero_is_a_probability_of_zero():
    errors = pc.sample_errors(pc.Code.load("toric").on(4), p=0.1, shots=20, seed=1)
    decoder = soft("toric", 4)
    syndromes = errors @ decoder.patch.check_matrix().T % 2
    plus, minus = (
        decoder.decode_batch(syndromes, probabilities=np.where(errors, 0.3, zero)).corrections
        for zero in (0.0, -0.0)
    )
    assert np.array_equal(plus, minus)
    assert plus.any()


def test_the_confidence_is_as_documented():
    decoder = pc.compile("toric", "division", max_steps=3).on(8)
    errors = pc.sample_errors(decoder.patch, p=0.03, shots=50, seed=1)
    result = decoder.decode_batch(errors @ decoder.patch.check_matrix().T % 2)
    for row, steps, is_done, found in zip(
        result.corrections, result.steps, result.converged, result.confidence, strict=True
    ):
        assert found == pytest.approx(
            -(row.sum() ** 0.5) - np.log(1 + steps / 32) if is_done else -np.inf
        )
    assert set(result.converged) == {True, False}
