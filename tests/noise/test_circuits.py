"""Syndrome circuits for a code, held against Stim's own analysis of them."""

import json
import pickle
from collections import defaultdict

import numpy as np
import pytest
from known import parities
from stepping import both_back_ends

import polycodes as pc
from polycodes import files
from polycodes.codes.code import least_side
from polycodes.codes.wiring import Wiring
from polycodes.faults.sampler import with_equal_rates
from polycodes.noise.channels import probability_of, strength_of

SHORT = {"depth": 3, "rounds": 4, "leg": 2, "patience": 1, "message_bits": 3, "prior": 4}
TORIC = """variables = ["x", "y"]
{}
generators = [{{X = ["1+x", "1+y"]}}, {{Z = ["1+1/y", "1+1/x"]}}]
"""


def toric_with(folder, *rows):
    (folder / "code.toml").write_text(TORIC.format(f"schedule = {json.dumps(rows)}"))
    return folder / "code.toml"


def test_the_gross_circuit_has_the_published_counts():
    patch = pc.Code.load("gross").on()
    model = pc.stim_circuit(patch, p=0.003, rounds=12, noise="circuit").flattened()
    model = model.detector_error_model()
    assert (model.num_detectors, model.num_errors) == (1728, 67752)
    finite = pc.FaultModel.from_code("gross", p=0.003, noise="circuit").on(rounds=12)
    assert finite.check_matrix.shape == (936, 8784)
    kinds = (
        pc.FaultModel.from_code("gross", p=0.003, noise="circuit", errors=e) for e in ("X", "XZ")
    )
    assert [len(each.faults) for each in kinds] == [10, 82]
    cycle = pc.syndrome_cycle(patch)
    assert (cycle.depth, cycle.distance_bound) == (7, 10)


@pytest.mark.slow
@pytest.mark.parametrize("name", files.shipped("catalog"))
def test_every_code_of_the_catalog_has_deterministic_detectors(name):
    code = pc.Code.load(name)
    is_small = code.usual_size and code.on().n < 400
    patch = code.on(None if is_small else least_side(code, 3 if len(code.variables) > 2 else 8))
    circuit = pc.stim_circuit(patch, p=0, rounds=2, noise="circuit", errors="XZ")
    assert circuit.num_detectors == 3 * patch.check_matrix("XZ").shape[0]
    assert circuit.detector_error_model().num_errors == 0


def test_a_schedule_that_measures_wrongly_is_refused_and_stim_agrees(tmp_path, monkeypatch):
    order = ["1 on 0", "x on 0", "1 on 1", "y on 1"], ["1/y on 0", "1 on 1", "1/x on 1", "1 on 0"]
    path = toric_with(tmp_path, ["-", *order[0], "-"], [order[1][0], *"----", *order[1][1:]])
    with pytest.raises(pc.PolycodesError, match="would disturb each other"):
        pc.stim_circuit(pc.Code.load(path).on(4), p=0, noise="circuit")
    monkeypatch.setattr(Wiring, "require_right", lambda *_: None)
    with pytest.raises(ValueError, match="non-deterministic"):
        pc.stim_circuit(pc.Code.load(path).on(4), p=0, noise="circuit").detector_error_model()


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([["1 on 0"]], "a list for each of the 2 generators"),
        ([["1 on 0", "1 on 0"], []], "listed twice"),
        ([["x^2 on 0"], []], "does not act with"),
        ([["x + y on 0"], []], "a monomial and a qubit"),
        ([["1 on 0"], []], "is in no layer"),
    ],
)
def test_bad_schedules(tmp_path, rows, message):
    with pytest.raises(pc.PolycodesError, match=message):
        pc.Code.load(toric_with(tmp_path, *rows))


def test_the_search_keeps_the_distance_that_a_poor_order_loses(tmp_path):
    patch = pc.Code.load("rotated-surface").on(7)
    circuit = pc.stim_circuit(patch, p=0.001, rounds=2, noise="circuit")
    assert len(circuit.shortest_graphlike_error()) == pc.syndrome_cycle(patch).distance_bound == 7
    assert pc.syndrome_cycle(pc.Code.load("color-triangle").on(7)).distance_bound < 7


def chip(name, size):
    """A rate of its own for each operation on each qubit."""
    patch, generator = pc.Code.load(name).on(size), np.random.default_rng(0)
    n, m = patch.n, patch.check_matrix("XZ").shape[0]
    counts = {"gate": n + m, "idle": n + m, "reset": m, "measure": m, "waiting": n}
    return pc.NoiseModel(**{key: generator.uniform(0, 0.004, c) for key, c in counts.items()})


@pytest.mark.parametrize(
    ("name", "size", "errors", "noise"),
    [
        ("toric", 5, "X", "circuit"),
        ("toric", [[4, 1], [-1, 5]], "Z", "si1000"),
        ("rotated-surface", 5, "Z", "circuit"),
        ("surface", 4, "XZ", "si1000"),
        ("wen-plaquette", 6, "XZ", "circuit"),
        # In these, some faults light the same detectors and flip different observables.
        ("color-triangle", 3, "X", "circuit"),
        ("rotated-surface", 2, "XZ", "circuit"),
        ("repetition", 5, "XZ", "circuit"),
        ("toric", [[4, 1], [-1, 5]], "X", chip),
        ("rotated-surface", 3, "XZ", chip),
        ("wen-plaquette", 4, "XZ", pc.NoiseModel(gate=2e-3, bias=30)),
        ("rotated-surface", 3, "X", pc.NoiseModel("si1000", pauli=(2e-4, 5e-4, 1e-3))),
    ],
)
def test_our_faults_are_those_that_stim_finds(name, size, errors, noise):
    patch, options = pc.Code.load(name).on(size), {"errors": errors, "noise": noise}
    options |= {"p": 0.002, "p_measure": 0.007} if isinstance(noise, str) else {}
    options |= {"noise": chip(name, size)} if noise is chip else {}
    circuit = pc.stim_circuit(patch, rounds=3, **options)
    places, checks = circuit.get_detector_coordinates(), len(patch.sector(errors).checks)
    own = {d: row for row, d in enumerate(d for d in sorted(places) if places[d][-2] < checks)}
    theirs, ours = defaultdict(float), defaultdict(float)
    dem = circuit.detector_error_model(approximate_disjoint_errors=True)
    for error in (each for each in dem.flattened() if each.type == "error"):
        targets = error.targets_copy()
        lit = frozenset(own[t.val] for t in targets if t.is_relative_detector_id() and t.val in own)
        flipped = frozenset(t.val for t in targets if t.is_logical_observable_id())
        theirs[lit, flipped] += strength_of(error.args_copy()[0])
    theirs.pop((frozenset(), frozenset()), None)
    listed = pc.FaultModel.from_code(name, size=size, **options).on(patch, rounds=3)
    columns = (map(frozenset, m.T.tolil().rows) for m in (listed.check_matrix, listed.observables))
    for lit, flipped, p in zip(*columns, listed.probabilities, strict=True):
        ours[lit, flipped] += strength_of(p)
    ours.pop((frozenset(), frozenset()), None)
    # Stim takes the cases of a biased channel as independent, which is right only to first order.
    is_biased = isinstance(noise, pc.NoiseModel)
    assert ours == pytest.approx(theirs, rel=0.02 if is_biased else 1e-6)

    shots = 40_000
    data, events = pc.sample_history(patch, shots=shots, seed=1, rounds=3, **options)
    flips = probability_of(listed.observables @ strength_of(listed.probabilities))
    seen = parities(patch.observables(errors), data).mean(axis=0)
    assert (abs(seen - flips) <= 5 * (flips / shots) ** 0.5).all()
    expected = probability_of(listed.check_matrix @ strength_of(listed.probabilities))
    assert (abs(events.mean(axis=0).ravel() - expected) < 5 * (expected / shots) ** 0.5).all()
    assert np.array_equal(parities(patch.check_matrix(errors), data), events.sum(axis=1) % 2)


def test_many_different_strengths_are_drawn_in_binary():
    strengths = np.geomspace(1e-5, 0.7, 300)
    draws = list(with_equal_rates(probability_of(strengths)[np.newaxis]))
    totals = sum(strength_of(rate) * sites for (rate,), sites in draws)
    assert len(draws) < 64
    assert totals == pytest.approx(strengths, rel=1e-5)


@pytest.mark.parametrize(("recipe", "parameters"), [("auto", {}), ("auto-streaming", SHORT)])
@pytest.mark.slow
def test_decoders_of_a_circuit(recipe, parameters, tmp_path):
    decoder = pc.compile("rotated-surface", recipe, noise="circuit", **parameters)
    options = {"p": 0.002, "noise": "circuit", "shots": 6000, "seed": 1, "rounds": 4}
    small, large = (pc.sample(decoder.code, decoder, size=size, **options) for size in (3, 7))
    matching = pc.sample(decoder.code, "pymatching", size=3, **options)
    assert large.failures < 0.7 * small.failures
    assert small.failures < 2 * matching.failures

    decoder.save(tmp_path / "saved.json")
    saved, patch = pc.Decoder.load(tmp_path / "saved.json"), decoder.code.on(3)
    assert saved == decoder
    errors, events = pc.sample_history(patch, **options)
    result = pickle.loads(pickle.dumps(saved.on(patch))).decode_history(events)
    failed = parities(patch.observables(), errors ^ result.corrections).any(axis=1)
    assert np.sum(failed | ~result.converged) == small.failures
    assert not parities(patch.check_matrix(), errors ^ result.corrections)[result.converged].any()
    plain = saved.on(patch, backend="numpy").decode_history(events[failed][:3])
    assert np.array_equal(plain.corrections, result.corrections[failed][:3])


@pytest.mark.slow
def test_the_window_of_a_circuit_is_the_same_on_every_back_end():
    decoder = pc.compile("toric", "auto-streaming", noise="circuit", **SHORT)
    patch = decoder.code.on(4)
    events = pc.sample_history(patch, p=0.02, noise="circuit", shots=3, seed=1)[1]
    rule, states = both_back_ends(decoder, patch, events, 9)
    for name in "pick", "owed", "believed":
        assert states[:, :, [name in channel.name for channel in rule.channels]].any()


def test_the_division_alone_clears_a_whole_history():
    decoder = pc.compile("toric", "division", noise="circuit")
    assert decoder.guarantee.startswith("proven")
    options = {"p": 0.0005, "noise": "circuit", "shots": 4000, "seed": 1}
    small, large = (pc.sample("toric", decoder, size=size, **options) for size in (4, 12))
    assert not large.unconverged
    assert large.failures < small.failures / 2


@pytest.mark.slow
def test_the_gross_code_under_its_circuit():
    stats = pc.sample("gross", p=0.003, noise="circuit", shots=60_000, seed=1)
    assert stats.rounds == 12
    assert 0 < stats.failure_rate < 1e-3  # The manual has 6.2e-4.


@pytest.mark.slow
@pytest.mark.parametrize(
    ("recipe", "parameters"), [("auto", {"rounds": 40}), ("auto-streaming", SHORT)]
)
def test_verify_passes_the_decoders_of_a_circuit(recipe, parameters):
    decoder = pc.compile("toric", recipe, noise="circuit", **parameters)
    report = pc.verify(decoder, size=4, largest_box=2)
    assert report.passed, report.reason
    assert report.low_weight.corrected_up_to == 1


def test_the_commands_take_circuit_noise(cli, tmp_path):
    common = "repetition-open", "--noise", "circuit", "--set", "rounds=8"
    sweep = "sample", *common, "--size", 5, "--p", 0.02, "--seed", 1, "--json", "--shots"
    assert cli(*sweep, 512, "-o", tmp_path / "a.csv").status == 0
    assert cli(*sweep, 2048, "-o", tmp_path / "a.csv").json == cli(*sweep, 2048).json
    assert (
        cli("show", *common, "--decoder", "auto", "--size", 5, "-o", tmp_path / "a.html").status
        == 0
    )
    assert (
        cli("export", *common[:3], "--size", 3, "--p", 0.01, "--stim", tmp_path / "a.stim").status
        == 0
    )
    assert "CZ" in (tmp_path / "a.stim").read_text()
    info = cli(
        "info", "surface", "--size", 3, "--circuit", "-o", tmp_path / "a.toml", "--json"
    ).json
    assert (info["circuit"]["depth"], info["circuit"]["distance_bound"]) == (4, 3)
    assert info["circuit"]["distance"]["exact"]
    assert "schedule" in (tmp_path / "a.toml").read_text()


def test_what_does_not_go_with_a_whole_history():
    decoder = pc.compile("repetition", noise="circuit", rounds=8)
    for call, message in [
        (lambda: decoder.on(5).stream(1), "whole history at once"),
        (lambda: pc.to_verilog(decoder, 5), "whole history at once"),
        (lambda: decoder.on(5).decode_detectors([[0]]), "compiled from a code"),
        (lambda: pc.sample("repetition", decoder, size=5, p=0.1, shots=1), "for circuit noise"),
        (
            lambda: pc.sample("toric", "corner", size=5, p=0.01, shots=1, noise="circuit"),
            "one perfect",
        ),
        (lambda: pc.sample("toric", size=5, p=0.2, shots=1, noise="si1000"), "at most 0.1"),
        (lambda: pc.sample("toric", size=5, shots=1), "needs an error rate"),
    ]:
        with pytest.raises(pc.PolycodesError, match=message):
            call()
