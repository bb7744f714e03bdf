"""The baselines: as strong as their authors recommend, and on the shots that our decoders get."""

import dataclasses
import re

import numpy as np
import pymatching
import pytest
import stim
from known import generated, strengths_of
from scipy.sparse import csr_matrix

import polycodes as pc
from polycodes.engine.batches import Stop
from polycodes.faults.both_sectors import BothSectors
from polycodes.faults.sampler import Sampler
from polycodes.interop import baselines, belief_propagation, matching
from polycodes.interop.baselines import BASELINES
from polycodes.noise.model import NoiseModel
from polycodes.rules.core import family
from polycodes.studies.sweeping import open_sweep
from polycodes.studies.task import Series

ROTATED = "surface_code:rotated_memory_z"


def failures(*arguments, **options):
    return pc.sample(*arguments, seed=1, **options).failures


def test_every_baseline_has_its_name_reserved():
    assert tuple(BASELINES) == family.BASELINES


def test_matching_merges_parallel_edges_as_independent():
    # With only the likeliest of each set of parallel edges, 3,241 of these shots fail.
    options = {"size": 7, "p": 0.02, "noise": "phenomenological", "shots": 100_000}
    assert failures("rotated-surface", "pymatching", **options) == pytest.approx(2826, abs=60)


@pytest.mark.parametrize("rates", [[0.1, 0.2], [0.2, 0.1]])
def test_a_merged_edge_has_the_observables_of_its_likeliest_fault(rates):
    events, observables = (csr_matrix(np.uint8([row])) for row in ([1, 1], [0, 1]))
    predict = matching.plain(events, observables, np.array(rates))
    assert predict(np.ones((1, 1), np.uint8), Stop()) == np.argmax(rates)


def store_as_release_0_2(path, name):
    series = Series.of(pc.Code.load(name), "pymatching", None, NoiseModel("code-capacity"))
    task = dataclasses.replace(series, is_unmerged=True).at(5, 0.05)
    with open_sweep(path, 1, 1, None) as sweep:
        sweep.store.add(task, range(512), task.experiment(1).run_here(range(512), Stop()))
    return task.strong_id


def test_older_counts_of_matching_are_resumed_only_where_they_stand(tmp_path):
    options = {"sizes": [5], "ps": [0.05], "shots": 1024, "seed": 1}
    older = store_as_release_0_2(out := tmp_path / "toric.csv", "toric")
    pc.sweep("toric", "pymatching", out=out, **options)
    assert [(r.strong_id, r.stats.shots) for r in pc.read_results(out)] == [(older, 1024)]

    older = store_as_release_0_2(out := tmp_path / "rotated.csv", "rotated-surface")
    with pytest.warns(pc.PolycodesWarning, match="before it merged parallel edges"):
        pc.sweep("rotated-surface", "pymatching", out=out, **options)
    old, new = pc.read_results(out)
    assert (old.strong_id, old.stats.shots, new.stats.shots) == (older, 512, 1024)
    assert old.metadata["series"] != new.metadata["series"]


def test_the_combination_sweep_beats_order_0():
    options = {"size": 9, "p": 0.03, "shots": 50_000}
    assert failures("color-triangle", "bposd", **options) == pytest.approx(188, abs=10)
    assert failures("color-triangle", "bposd-cs", **options) == pytest.approx(108, abs=10)


@pytest.mark.parametrize(
    ("name", "size", "order"), [("repetition", 5, 1), ("color-triangle", 3, 4), ("toric", 4, 7)]
)
def test_the_order_of_osd_is_at_most_the_nullity(name, size, order):
    assert belief_propagation.osd_order(pc.Code.load(name).on(size).check_matrix()) == order
    assert 0 < failures(name, "bposd-cs", size=size, p=0.15, shots=500) < 400


def test_osd_of_a_matrix_with_independent_columns():
    dem = stim.DetectorErrorModel("error(0.3) D0 L0\nerror(0.3) D0 D1")
    assert failures(dem, "bposd-cs", shots=200) == 0


@pytest.mark.parametrize("name", ["relay-bp", "relay-bp-5"])
@pytest.mark.parametrize("has_table", [True, False])
def test_relay_bp_does_not_depend_on_batching(name, has_table, monkeypatch):
    pytest.importorskip("relay_bp")
    if not has_table:
        monkeypatch.setattr(belief_propagation, "_MOST_STRENGTHS", 0)
    model = pc.FaultModel.from_code("bb-72-12-6", p=0.07)
    peer = BASELINES[name].peer(model, Sampler(model.on(), 1))

    def predicted(*batches):
        return np.vstack([peer.make()(peer.shots(np.array(each))[0], Stop()) for each in batches])

    assert np.array_equal(predicted(range(40)), predicted(range(7), range(7, 25), range(25, 40)))


def test_relay_bp_counts_alike_in_a_child_process_and_when_resumed(monkeypatch, tmp_path):
    pytest.importorskip("relay_bp")
    here = failures("bb-72-12-6", "relay-bp-5", size=6, p=0.06, shots=150)
    monkeypatch.setattr(baselines, "_MOST_FAULTS_IN_PROCESS", 0)
    options = {"sizes": [6], "ps": [0.06], "seed": 1, "out": tmp_path / "a.csv"}
    for shots in 70, 150:
        (result,) = pc.sweep("bb-72-12-6", "relay-bp-5", shots=shots, **options)
    assert result.stats.failures == here > 0


@pytest.mark.slow
def test_the_best_of_five_solutions_beats_the_first():
    pytest.importorskip("relay_bp")
    options = {"size": 9, "p": 0.06, "shots": 4000}
    first, best = (failures("color-triangle", n, **options) for n in ("relay-bp", "relay-bp-5"))
    assert best < 0.9 * first


@pytest.mark.parametrize(
    "make",
    [
        lambda: pc.FaultModel.from_code("toric", p=0.1, errors="XZ").on(4),
        lambda: pc.FaultModel.from_code("toric", p=0.01, noise="circuit").on(3, rounds=9),
        lambda: pc.FaultModel.from_dem(generated(ROTATED, 3, 0.02), sectors="both").on(),
    ],
)
def test_the_faults_that_occurred_explain_the_shots(make):
    sampler, numbers = Sampler(finite := make(), 1), np.arange(5, 700, 3)
    (effects, events), occurred = sampler.drawn(numbers), sampler.occurred(numbers)
    assert np.array_equal(occurred @ finite.events.T & 1, events.reshape(len(numbers), -1))
    assert np.array_equal(occurred @ finite.effects.T & 1, effects)


def test_the_other_sector_is_drawn_as_stim_draws_it():
    shots, model = 20_000, pc.FaultModel.from_dem(circuit := generated(ROTATED, 3, 0.03))
    sampler = Sampler(finite := model.on(), 1)
    both = BothSectors(model, sampler)
    detections, flips = both.shots(np.arange(shots))
    assert np.array_equal(finite.as_events(detections), sampler.drawn(np.arange(shots))[1])
    assert np.array_equal(both.shots(np.array([77, 3]))[0], detections[[77, 3]])

    theirs = circuit.compile_detector_sampler(seed=1).sample(shots, append_observables=True)
    signs = 1.0 - 2 * np.hstack([detections, flips]), 1.0 - 2 * theirs
    for statistic in (lambda s: s.mean(axis=0), lambda s: s.T @ s / shots):
        assert abs(np.subtract(*map(statistic, signs))).max() < 5 * np.sqrt(2 / shots)


@pytest.mark.parametrize(
    ("name", "errors", "noise"),
    [("rotated-surface", "X", "circuit"), ("surface", "Z", "si1000"), ("toric", "Z", "circuit")],
)
def test_a_sector_of_a_circuit_is_what_it_sees_of_both(name, errors, noise):
    model = pc.FaultModel.from_code(name, p=0.004, errors=errors, noise=noise, size=3)
    both = BothSectors(model, Sampler(finite := model.on(3), 1))
    seen = both.listing.seen_by(np.flatnonzero(both.sectors))
    assert dict(zip(seen.symptoms(), seen.strengths, strict=True)) == pytest.approx(
        strengths_of(finite)
    )


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("toric", {"size": 6, "p": 0.1, "errors": "XZ"}),
        ("surface", {"size": 3, "p": 0.1, "errors": "XZ"}),
        ("rotated-surface", {"size": 5, "p": 0.02, "errors": "XZ", "noise": "phenomenological"}),
        ("toric", {"size": 4, "p": 0.006, "noise": "circuit"}),
    ],
)
def test_correlated_matching_beats_plain_matching(name, options):
    plain, correlated = (
        failures(name, each, shots=4000, **options)
        for each in ("pymatching", "pymatching-correlated")
    )
    assert correlated < 0.88 * plain


@pytest.mark.slow
def test_correlated_matching_is_as_good_as_on_stims_decomposition():
    shots, model = 20_000, pc.FaultModel.from_dem(circuit := generated(ROTATED, 5, 0.007))
    detections, flips = BothSectors(model, Sampler(model.on(), 1)).shots(np.arange(shots))
    dem, correlated = circuit.detector_error_model(decompose_errors=True), "pymatching-correlated"
    graph = pymatching.Matching.from_detector_error_model(dem, enable_correlations=True)
    theirs = np.sum(graph.decode_batch(detections, enable_correlations=True) != flips)
    assert 0.8 * theirs < failures(circuit, correlated, shots=shots) < 1.03 * theirs
    assert theirs < 0.9 * failures(circuit, "pymatching", shots=shots)
    both = pc.FaultModel.from_dem(circuit, sectors="both")
    assert 0.7 * theirs < failures(both, correlated, shots=shots) < 1.15 * theirs


def test_circuits_that_differ_in_the_other_sector_are_stored_apart():
    plain = generated(ROTATED, 3, 0.01)
    noisier = stim.Circuit(str(plain).replace("TICK", "Z_ERROR(0.01) 10\nTICK"))

    def fingerprints(decoder):
        models = map(pc.FaultModel.from_dem, (plain, noisier))
        return {Series(model, decoder).fingerprint for model in models}

    assert [len(fingerprints(each)) for each in ("pymatching", "pymatching-correlated")] == [1, 2]


def test_correlated_matching_refuses_what_it_cannot_improve():
    edited = dataclasses.replace(pc.FaultModel.from_dem(generated(ROTATED, 3, 0.01)))
    for subject, options, message in [
        ("toric", {"size": 4, "p": 0.1}, "would be plain matching"),
        (edited, {}, "would be plain matching"),
        ("color-666", {"size": 6, "p": 0.1, "errors": "XZ"}, "sum of edges"),
        ("toric", {"size": 4, "p": 0.6}, "at most 0.5"),
    ]:
        with pytest.raises(pc.PolycodesError, match=message):
            failures(subject, "pymatching-correlated", shots=1, **options)


@pytest.mark.parametrize("errors", ["X", "XZ"])
@pytest.mark.parametrize(
    ("name", "size"), [("color-666", 6), ("color-488", 8), ("color-triangle", 5)]
)
def test_chromobius_corrects_every_single_fault_of_a_colour_code(name, size, errors):
    pytest.importorskip("chromobius")
    model = pc.FaultModel.from_code(name, p=0.01, errors=errors, noise="phenomenological")
    finite = model.on(size, rounds=2)
    predict = BASELINES["chromobius"].peer(model, Sampler(finite, 1)).make()
    predicted = predict(finite.events.T.toarray(), Stop())
    assert np.array_equal(predicted, finite.observables.T.toarray())


def test_chromobius_takes_the_colours_that_a_circuit_states():
    chromobius = pytest.importorskip("chromobius")
    patch, shots = pc.Code.load("color-triangle").on(5), 20_000
    finite = pc.FaultModel.from_code(patch.code, p=0.02, noise="phenomenological").on(patch)
    # The fourth coordinate of this model is the round, which must not pass for a colour.
    unlabelled = finite.to_dem()

    def labelled(colour):
        def detector(found):
            x, y, _, t = map(int, found[1].split(","))
            return f"detector({x}, {y}, {t}, {colour(x, y)})"

        return stim.DetectorErrorModel(re.sub(r"detector\((.*?)\)", detector, str(unlabelled)))

    dem = labelled(lambda x, y: (x + y) % 3)
    detections, flips, _ = dem.compile_sampler(seed=1).sample(shots, bit_packed=True)
    decoder = chromobius.compile_decoder_for_dem(dem)
    theirs = np.sum(decoder.predict_obs_flips_from_dets_bit_packed(detections) != flips)
    for each in dem, unlabelled:
        assert abs(failures(each, "chromobius", shots=shots) - theirs) < 4 * np.sqrt(2 * theirs)
    ignoring = labelled(lambda x, y: (x + y) % 3 if x < 3 else -1)
    assert failures(ignoring, "chromobius", shots=shots) > 1.5 * theirs


@pytest.mark.parametrize(
    ("name", "size"), [("toric", 6), ("gross", None), ("haah", 4), ("newman-moore", 6)]
)
def test_chromobius_refuses_other_codes(name, size):
    pytest.importorskip("chromobius")
    with pytest.raises(pc.PolycodesError, match="Chromobius needs a colour code"):
        failures(name, "chromobius", size=size, p=0.01, shots=1)


@pytest.mark.parametrize("name", BASELINES)
def test_no_baseline_fails_without_noise(name):
    pytest.importorskip(BASELINES[name].module)
    assert failures("color-triangle", name, size=3, p=0, shots=10) == 0
