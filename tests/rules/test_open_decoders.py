"""The generated decoders on patches with boundaries."""

import dataclasses
import json

import numpy as np
import pytest

import polycodes as pc
from polycodes.automaton.bits import Shift
from polycodes.automaton.sums import Terms
from polycodes.automaton.support import Support
from polycodes.decoding import decoder as decoders
from polycodes.decoding.chosen_faults import ChosenFaults
from polycodes.rules.core import masks
from polycodes.rules.division import stage as division
from polycodes.rules.families import family_named

GROSS = pc.Code.load("gross").with_boundaries()
# One of its edges has operators that are no cut generators, which make some checks redundant.
EDGED = pc.Code.two_block("1 + x + x*y^2", "1 + x^2 + y").with_boundaries()
CASES = [
    (pc.Code.load("repetition-open"), "X", 9),
    (pc.Code.load("rotated-surface"), "Z", 8),
    (pc.Code.load("color-triangle"), "X", 13),
    (pc.Code.load("tile-288-8-12"), "X", (14, 16)),
    (EDGED, "Z", 14),
    (GROSS, "Z", 18),
]
cases = pytest.mark.parametrize(("code", "errors", "size"), CASES, ids=[c[0].name for c in CASES])


def failures(decoder, size, weight):
    faults = ChosenFaults(decoders.place(decoder, size))
    return sum(int(faults.fail(sets).sum()) for sets in faults.of_weight(weight))


@cases
def test_the_division_explains_any_syndrome_and_corrects_single_errors(code, errors, size):
    decoder, patch = pc.compile(code, "division", errors=errors), code.on(size)
    checks = patch.check_matrix(errors)
    syndromes = pc.sample_errors(patch, p=0.5, shots=64, seed=1, errors=errors) @ checks.T % 2
    result = decoder.on(patch).decode_batch(syndromes)
    assert result.converged.all()
    assert (result.corrections @ checks.T % 2 == syndromes).all()
    assert failures(decoder, size, 1) == 0


@pytest.mark.parametrize("family", ["filtered-division", "filtered-streaming"])
@pytest.mark.slow
def test_the_engine_agrees_with_the_interpreter_and_explains_the_syndrome(family):
    settings = (
        {"iterations": 2, "depth": 2}
        if "streaming" in family
        else {"iterations": 20, "shuffled": True}
    )
    decoder, patch = pc.compile(EDGED, family_named(family), errors="Z", **settings), EDGED.on(5)
    rounds = 2 if decoder.is_streaming else 0
    runs = [
        pc.sample(EDGED, decoder, size=5, p=0.04, shots=64, seed=1, backend=backend, **options)
        for backend in ("native", "numpy")
        for options in [{"noise": "phenomenological", "rounds": rounds} if rounds else {}]
    ]
    assert len({(run.failures, run.unconverged, run.mean_steps) for run in runs}) == 1
    assert (runs[0].unconverged, 0 < runs[0].failures < 64, patch.k) == (0, True, 4)


@pytest.mark.parametrize("name", ["surface", "color-triangle", "tile-288-8-12"])
def test_the_range_is_bounded_and_no_wire_goes_round_the_torus(name):
    decoder = pc.compile(name, family_named("filtered-division"), shuffled=True)
    small, large = (decoders.place(decoder, side) for side in (25, 49))
    assert large.rule.range <= small.rule.range + 1
    rule = decoders.place(pc.compile(name, "division"), 25).rule
    torus, messages = small.patch.torus, [c for c in rule.channels if c.role is pc.Role.MESSAGE]
    reads = [
        n
        for n in rule.nodes
        if any(isinstance(o, Shift) and o.operand in messages for o in n.operands)
    ]
    assert reads
    for node in reads:
        (offset,) = (o.offset for o in node.operands if isinstance(o, Shift))
        sources = torus.coordinates[Support(torus).of(Terms({(node, (0, 0))}))] + offset
        assert ((sources >= 0) & (sources < torus.shape)).all()


@pytest.mark.parametrize(
    ("name", "errors", "sizes"),
    [
        ("rotated-surface", "Z", (5, 6)),
        ("color-triangle", "X", (5, 7)),
        ("tile-128-8-6", "X", (8,)),
    ],
)
@pytest.mark.slow
def test_auto_corrects_every_pair(name, errors, sizes):
    decoder = pc.compile(name, errors=errors)
    assert [failures(decoder, size, 2) for size in sizes] == [0] * len(sizes)
    assert decoder.guarantee.startswith("not proven: it needs that the patch has no boundaries")


def test_only_the_lookup_saves_the_smallest_colour_triangle():
    family = family_named("filtered-division")
    counts = [failures(pc.compile("color-triangle", family, lookup=n), 5, 2) for n in (18, 19)]
    assert counts[0] > counts[1] == 0


def test_auto_is_close_to_matching_on_the_same_errors():
    ours, theirs = (
        pc.sample("rotated-surface", decoder, size=7, p=0.03, shots=40_000, seed=1).failures
        for decoder in (pc.compile("rotated-surface", errors="X"), "pymatching")
    )
    assert theirs < 3 * ours < 9 * theirs


def test_a_compiled_file_keeps_its_boundary_and_decodes_alike(tmp_path):
    decoder = pc.compile(GROSS, "division", errors="Z")
    decoder.save(tmp_path / "open.json")
    again = pc.Decoder.load(tmp_path / "open.json")
    assert len(json.loads(again.to_json())["code"]["boundary"]["added"]) > 0
    syndromes = pc.sample_errors(GROSS.on(10), p=0.02, shots=64, seed=1, errors="Z")
    syndromes = syndromes @ GROSS.on(10).check_matrix("Z").T % 2
    first, second = (d.on(10).decode_batch(syndromes).corrections for d in (decoder, again))
    assert (first == second).all()


@pytest.mark.parametrize("recipe", ["division", "division-streaming"])
def test_verify_tries_every_edge_and_corner(recipe):
    report = pc.verify(pc.compile("rotated-surface", recipe), largest_box=1)
    statements = "\n".join(check.statement for check in report.checks)
    assert report.passed
    assert "touches a missing qubit" in statements
    assert "every edge and corner, at the size" in statements


@pytest.fixture
def broken(monkeypatch):
    """Verifies the division after a change to its moves at the boundary."""

    def verify(name, change):
        real = division.boundary_moves
        monkeypatch.setattr(
            division, "boundary_moves", lambda land, *rest: change(real(land, *rest))
        )
        decoders._kept_rule.cache_clear()
        return pc.verify(pc.compile(name, "division"), largest_box=1)

    yield verify
    decoders._kept_rule.cache_clear()
    masks.cached_masks.cache_clear()


def test_verify_fails_a_move_that_touches_a_missing_qubit(broken):
    def everywhere(moves):
        return dataclasses.replace(moves, steps=[(s, np.ones_like(c)) for s, c in moves.steps])

    assert "which is missing" in broken("rotated-surface", everywhere).reason


def test_x_and_z_defects_each_drift_to_their_own_boundaries():
    """Otherwise one at a corner goes all along the other's boundary, which is a logical error."""

    def lightest_failure(**parameters):
        decoder = pc.compile("rotated-surface", "division", errors="XZ", **parameters)
        return pc.low_weight(decoder, 12, work=10**6).failing_weight

    assert lightest_failure(own_boundaries=False) == 1
    assert (lightest_failure() or 2) > 1


def test_a_tide_on_a_torus_is_not_dropped_in_silence():
    with pytest.warns(pc.PolycodesWarning, match="tide has no effect"):
        pc.compile("toric", "division", tide=3)


def test_verify_fails_a_rule_with_no_drift(broken):
    def without_drift(moves):
        return dataclasses.replace(moves, drift=dataclasses.replace(moves.drift, moves=[]))

    assert "leaves defects at the step limit" in broken("surface", without_drift).reason


def test_verify_fails_a_rule_with_only_the_moves_of_the_bulk(broken):
    def bulk_alone(moves):
        return dataclasses.replace(moves, steps=[(s, c) for s, c in moves.steps if c.mean() > 0.25])

    assert "clusters are not corrected" in broken("color-triangle", bulk_alone).reason


def test_a_cylinder_and_a_slab_in_three_dimensions_are_decoded(tmp_path):
    files = {
        "cylinder": (
            {"variables": "x y", "generators": [{"X": ["1+1/x", "1+1/y"]}, {"Z": ["1+y", "1+x"]}]},
            {"qubits": [[], ["last y"]], "generators": [[], ["last y"]]},
        ),
        "slab": (
            {"variables": "x y z", "generators": [{"Z": [f"1 + {v}"]} for v in "xyz"]},
            {"generators": [[f"last {v}"] for v in "xyz"]},
        ),
    }
    for name, (bulk, boundary) in files.items():
        (path := tmp_path / f"{name}.json").write_text(json.dumps(bulk | {"boundary": boundary}))
        assert failures(pc.compile(path, "division"), 6, 1) == 0
