import dataclasses
import itertools
import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from strategies import two_block_codes

import polycodes as pc
from polycodes import files, limits
from polycodes.algebra.surd import Surd
from polycodes.errors import Refuted
from polycodes.verification.proof import Claim
from polycodes.verification.trials import ParallelDivision

OPEN = ["repetition-open", "surface"]
SECTORS = [
    (name, errors)
    for name in files.shipped("catalog")
    for errors in pc.Code.load(name).sectors
    if not pc.Code.load(name).has_boundaries
]


@pytest.mark.parametrize(("name", "errors"), [*dict(SECTORS).items(), ("x-cube", "X")])
@pytest.mark.slow
def test_the_catalog_passes(name, errors):
    report = pc.verify(pc.compile(name, "division", errors=errors), largest_box=2)
    assert report.reason is None
    assert (len(report.checks), len(report.boxes)) == (18, 2)


@pytest.mark.filterwarnings("ignore::polycodes.PolycodesWarning")
@pytest.mark.slow
@settings(max_examples=8)
@given(two_block_codes(), st.sampled_from("XZ"), st.lists(st.sampled_from("xy"), unique=True))
def test_random_codes_pass(code, errors, reflect):
    decoder = pc.compile(code, "division", errors=errors, reflect=reflect)
    assert pc.verify(decoder, largest_box=6 // len(code.variables)).reason is None


@pytest.mark.parametrize("name", OPEN)
@pytest.mark.parametrize("recipe", ["corner", "corner-proven", "corner-async", "corner-streaming"])
@pytest.mark.slow
def test_hand_made_rules_erode_and_have_no_bound(name, recipe):
    boxes = 2 if "streaming" in recipe else 6
    report = pc.verify(pc.compile(name, recipe), largest_box=boxes)
    assert (report.reason, report.bound, len(report.erosion)) == (None, None, boxes)


def test_the_bound_by_hand():
    """δ = √2 and Σω = √2 + √3, and the far corner takes 2(W − 1) iterations to reach the origin."""
    report = pc.verify(pc.compile("toric", "division"), largest_box=8)
    assert report.bound.iterations(11) == int(10 * (1 + 1.5**0.5)) + 1
    assert report.bound.sides(11) == (23, 19)
    assert [(t.iterations, t.spread) for t in report.boxes[1:]] == [
        (2 * t.width - 2, t.width) for t in report.boxes[1:]
    ]
    assert [t.dimension for t in report.boxes] == [t.width**2 - 1 for t in report.boxes]
    assert [t.is_exhaustive for t in report.boxes] == [t.width <= 4 for t in report.boxes]


def test_a_basis_of_the_box_holds_the_worst_case(monkeypatch):
    decoder = pc.compile("haah", "division")
    exhaustive = pc.verify(decoder, largest_box=3).boxes[-1]
    monkeypatch.setattr("polycodes.verification.trials._EXHAUSTIVE_DIMENSION", 0)
    monkeypatch.setattr("polycodes.verification.trials._RANDOM_SYNDROMES", 0)
    by_basis = pc.verify(decoder, largest_box=3).boxes[-1]
    assert (exhaustive.tried, by_basis.tried) == (2**15, 15)
    assert (exhaustive.iterations, exhaustive.spread) == (by_basis.iterations, by_basis.spread)


def test_the_trials_catch_a_delta_that_is_too_large():
    basis = dataclasses.replace(pc.compile("haah", "division").basis)
    vars(basis)["delta"] = Surd.parse("0.4")
    with pytest.raises(Refuted, match="fell by only"):
        ParallelDivision(basis, basis.elements).trial(3, limits.Budget("", 10**9))


def test_the_erosion_trial_catches_a_rule_that_stalls(monkeypatch):
    monkeypatch.setattr("polycodes.rules.division.rule.upstream", lambda *_: [])
    stalled = pc.compile("toric", "division", t0=97)  # Rules are cached, and this one is spoilt.
    assert "not eroded" in pc.verify(stalled, largest_box=4).reason


def set_at(*path, value):
    def change(document):
        for key in path[:-1]:
            document = document[key]
        document[path[-1]] = value

    return change


@pytest.mark.parametrize(
    ("name", "change", "reason"),
    [
        ("haah", lambda d: d["basis"][1]["lift"].pop(), "lift of g1"),
        ("haah", lambda d: d["basis"][0]["terms"].pop(), "lift of g0"),
        ("haah", lambda d: d["basis"][0]["terms"].reverse(), "not its heaviest"),
        ("haah", lambda d: d["basis"].pop(), "missing"),
        ("haah", lambda d: d["basis"].clear(), "missing"),
        ("chamon", lambda d: d["basis"].pop(), "S-polynomial of g0 and g1"),
        ("gross", lambda d: d["basis"].pop(), "lies in ε₊ but"),
        ("haah", lambda d: d["basis"].append(d["basis"][0]), "divides a term"),
        ("haah", set_at("delta", value=0.3178372452), "delta says"),
        ("haah", set_at("delta_exact", value="sqrt(5) - sqrt(3)"), "delta_exact says"),
        ("haah", set_at("range", value=1), "the file says 1"),
        ("haah", set_at("recipe", "parameters", "reflect", value=["x"]), "lift of g0"),
        ("haah", set_at("code", "generators", 0, "X", 0, value="1 + x"), "do not commute"),
    ],
)
def test_tampering_is_caught(cli, tmp_path, name, change, reason):
    document = json.loads(pc.compile(name, "division").to_json())
    change(document)
    path = tmp_path / "tampered.json"
    path.write_text(json.dumps(document))
    outcome = cli("verify", path)
    assert outcome.status == 1
    assert reason in outcome.err
    assert not pc.verify(path)


@pytest.mark.parametrize(("name", "errors"), SECTORS)
def test_no_element_can_be_dropped_unnoticed(name, errors):
    decoder = pc.compile(name, "division", errors=errors)
    excitation_map, basis = decoder.code.sector(errors).excitation_map, decoder.basis
    for kept in itertools.combinations(basis.elements, len(basis.elements) - 1):
        claim = Claim(excitation_map, basis.order, kept)
        with pytest.raises(Refuted):
            claim.check_buchberger() or claim.check_generation()


def test_the_command(cli, tmp_path):
    outcome = cli("verify", "1+x, 1+y", "--largest-box", 5, "--plot", tmp_path / "bound.png")
    assert (outcome.status, "iterations  ≤" in outcome.out) == (0, True)
    assert (tmp_path / "bound.png").read_bytes().startswith(b"\x89PNG")
    assert cli("verify", "toric", "--largest-box", 2, "--json").json["passed"]
    assert cli("verify", "toric", "--largest-box", 9999).status == 2


@given(st.sampled_from([(12, 9), [[9, 3], [-2, 10]]]), st.integers(0, 99), st.integers(1, 2))
def test_clusters_meet_their_definition(size, seed, w0):
    patch = pc.Code.load("toric").on(size)
    error, torus = pc.sample_errors(patch, p=0.04, shots=1, seed=seed)[0], patch.torus
    images = np.array(list(itertools.product(range(-12, 13), repeat=2))) @ np.array(torus.vectors)

    def apart(first, second):
        offset = torus.coordinates[first % torus.cells] - torus.coordinates[second % torus.cells]
        return np.abs(offset + images).sum(axis=1).min()

    left, expected = set(np.flatnonzero(error).tolist()), set()
    for level in range(6):
        balls = {frozenset(b for b in left if apart(a, b) <= w0 * 2**level) for a in left}
        for ball in [
            ball
            for ball in balls
            if all(apart(a, b) <= w0 * 2**level for a in ball for b in ball)
            and all(apart(a, b) > 2 * 2**level for a in ball for b in left - ball)
        ]:
            expected.add((level, tuple(sorted(ball))))
            left -= ball
    assert {(c.level, c.slots) for c in pc.clusters(patch, error, w0=w0, b0=2, n=2)} == expected
