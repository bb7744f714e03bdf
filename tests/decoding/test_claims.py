"""Nothing is called proven, or local, beyond what is."""

import json

import pytest

import polycodes as pc
from polycodes import limits

pytestmark = pytest.mark.filterwarnings("ignore::polycodes.PolycodesWarning")

HOLES = """
name = "holes"
variables = ["x", "y"]
generators = [{ X = ["1 + x^-1", "1 + y^-1"] }, { Z = ["1 + y", "1 + x"] }]
boundary = { qubits = [[], []], generators = [["first x"], []] }
"""
PROVEN = [
    ("toric", "division"),
    ("toric", "auto"),
    ("toric", "corner-proven"),
    ("repetition", "corner"),
    ("repetition-open", "corner"),
]


def test_a_boundary_that_bounds_the_distance_is_not_proven(tmp_path):
    (path := tmp_path / "holes.toml").write_text(HOLES)
    guarantee = pc.compile(path, "division", errors="X").guarantee
    assert guarantee.startswith("not proven")
    assert "no boundaries" in guarantee


def test_a_parameter_that_no_hypothesis_speaks_for_is_not_proven():
    guarantee = pc.compile("repetition-open", "corner", splitting_delay=10**8).guarantee
    assert guarantee.startswith("not proven")
    assert "splitting_delay" in guarantee


@pytest.mark.parametrize("recipe", ["corner", "corner-proven", "corner-async"])
def test_a_rule_for_one_syndrome_is_refused_under_circuit_noise(recipe):
    with pytest.raises(pc.PolycodesError, match="one perfect syndrome"):
        pc.compile("toric", recipe, noise="circuit")


def at_extremes(code, recipe):
    """Each parameter at the least and the greatest of some values that it accepts."""
    numbers = [0, 1, 2, 3, 8, 16, 64, 1000, 10**6, limits.STEPS]
    for name, usual in pc.compile(code, recipe).parameters.items():
        if isinstance(usual, bool):
            ladders = [[not usual]]
        else:
            ladders = [numbers, numbers[::-1]] if isinstance(usual, int | float | None) else []
        for ladder in ladders:
            for value in ladder:
                try:
                    yield name, value, pc.compile(code, recipe, **{name: value})
                    break
                except pc.PolycodesError:
                    continue


@pytest.mark.slow
@pytest.mark.parametrize(("code", "recipe"), PROVEN)
def test_whatever_is_proven_at_an_extreme_does_decode(code, recipe):
    """Far below any threshold, a decoder that has one converges and is right."""
    verdicts, size = set(), 16 if code == "toric" else 64
    for name, value, decoder in at_extremes(code, recipe):
        verdicts.add(is_proven := decoder.guarantee.startswith("proven"))
        if is_proven:
            stats = pc.sample(code, decoder, size=size, p=0.004, shots=64, seed=1, backend="numpy")
            assert (name, value, stats.failures) == (name, value, 0)
    assert verdicts == {True, False}


def test_a_range_that_grows_says_so_wherever_it_is_shown(cli):
    decoder = pc.compile("toric", "corner-hierarchical")
    assert decoder.on(64, backend="numpy").rule.range > decoder.range
    assert "grows with L" in decoder.range_note
    assert json.loads(decoder.to_json())["range_note"] == decoder.range_note
    assert pc.resources(decoder, size=16).range_note == decoder.range_note
    assert "grows with L" in cli("compile", "toric", "--decoder", "corner-hierarchical").out


def test_a_table_of_pairs_is_not_called_local():
    assert "whole patch" in pc.compile("repetition-open", "auto", lookup=100).range_note


@pytest.mark.parametrize("recipe", ["auto", "division", "corner", "corner-wired"])
def test_a_range_without_a_note_does_not_grow(recipe):
    decoder = pc.compile("toric", recipe)
    assert decoder.range_note == ""
    assert decoder.on(64, backend="numpy").rule.range == decoder.range


def test_a_users_range_that_grows_is_noticed():
    class Far(pc.Family):
        def rule(self, problem):
            (defect,) = problem.defects
            return problem.rule(pc.Phase(problem.flipped([defect.at(problem.torus.length // 4)])))

    assert "grows with L" in pc.compile("repetition", Far()).range_note
