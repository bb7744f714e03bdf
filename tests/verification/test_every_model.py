"""`verify` tries the Rule that runs: with boundaries, on histories, for circuits and for users."""

from unittest import mock

import pytest
import stim
from known import generated
from mutants import broken

import polycodes as pc
from polycodes.rules.division.rule import DivisionRule

pytestmark = pytest.mark.filterwarnings("ignore::polycodes.PolycodesWarning")

HISTORIES = {
    "torus": lambda: {"code": "toric", "noise": "circuit"},
    "open": lambda: {"code": "rotated-surface", "noise": "circuit"},
    "stim": lambda: {"code": generated("surface_code:rotated_memory_z", 5, 0.003)},
}
DROPPED = {
    "back in time": lambda move: all(cell[-1] < 0 for cell, _ in move.children) and move.children,
    "all": lambda move: True,
}
GENERATED = ["auto", "division", "auto-streaming", "division-streaming"]
ONE_SYNDROME = ["corner", "corner-proven", "corner-async"]
STREAMS = ["corner-streaming", "corner-streaming-proven", "corner-hierarchical", "corner-wired"]
NOISES = ["code-capacity", "phenomenological", "circuit"]


def without_moves(is_dropped):
    real = DivisionRule._dividing

    def dividing(*arguments):
        return [move for move in real(*arguments) if not is_dropped(move)]

    def damage(_, family, problem):
        with mock.patch.object(DivisionRule, "_dividing", dividing):
            return family.first.rule(problem)

    return damage


@pytest.mark.slow
@pytest.mark.parametrize("dropped", DROPPED)
@pytest.mark.parametrize("model", HISTORIES)
def test_a_division_that_lacks_moves_fails_on_a_history(model, dropped):
    family = broken("division", without_moves(DROPPED[dropped]))
    report = pc.verify(pc.compile(recipe=family, **HISTORIES[model]()), largest_box=2)
    assert not report.passed
    assert "defect" in report.reason or "not eroded" in report.reason


@pytest.mark.slow
def test_the_default_decoder_passes_on_an_open_patch_under_circuit_noise(cli):
    outcome = cli("verify", "rotated-surface", "--noise", "circuit", "--largest-box", 2)
    assert outcome.status == 0, outcome.out


def test_a_users_rule_that_works_only_in_the_bulk_fails():
    class Bulk(pc.Family):
        def rule(self, problem):
            if problem.sector.is_open:
                return problem.rule(pc.Phase(problem.flipped([pc.ZERO])))
            return pc.compile("repetition", "corner").recipe.family.rule(problem)

    assert pc.verify(pc.compile("repetition", Bulk()), largest_box=2).passed
    report = pc.verify(pc.compile("repetition-open", Bulk()), largest_box=2)
    assert not report.passed
    assert "lone fault" in report.checks[-1].statement


def test_a_redefined_helper_gives_the_new_rule():
    helpers = {"flip": lambda along_x, along_y: along_x & along_y}

    class Toom(pc.Family):
        def rule(self, problem):
            return problem.rule(pc.Phase(problem.flipped([helpers["flip"](*problem.defects)])))

    def failures():
        return pc.sample("ising-2d", Toom(), size=8, p=0.05, shots=64, seed=1).failures

    assert failures() == 0
    helpers["flip"] = lambda *_: pc.ZERO
    assert failures() > 50


def test_a_circuit_without_wrong_outcomes_passes():
    circuit = stim.Circuit.generated(
        "repetition_code:memory", distance=5, rounds=5, after_clifford_depolarization=0.01
    )
    assert pc.verify(circuit, largest_box=2).reason is None


def test_both_sectors_of_a_circuit_pass(cli, tmp_path):
    """The first and last rounds lack the checks of one sector."""
    generated("surface_code:rotated_memory_z", 3, 0.01).to_file(path := tmp_path / "memory.stim")
    options = "--sectors", "both", "--decoder", "division", "--largest-box", 2
    assert cli("verify", path, *options).status == 0


def test_a_lone_defect_that_the_papers_rule_leaves_on_a_small_patch_fails_no_check():
    report = pc.verify(pc.compile("surface", "corner"), size=6, largest_box=2)
    assert (report.reason, report.low_weight.failing_weight) == (None, 1)


@pytest.mark.slow
@pytest.mark.parametrize("recipe", GENERATED)
def test_both_kinds_of_error_pass_on_an_open_patch(recipe):
    decoder = pc.compile("rotated-surface", recipe, errors="XZ")
    assert pc.verify(decoder, largest_box=2).reason is None


def accepted():
    for code in "repetition", "repetition-open", "toric", "surface":
        yield from ((code, recipe, "code-capacity") for recipe in ONE_SYNDROME)
        streams = STREAMS if code in {"toric", "surface"} else STREAMS[:-1]
        yield from ((code, recipe, noise) for recipe in streams for noise in NOISES[1:])
    for code in "repetition-open", "toric", "rotated-surface":
        yield from ((code, recipe, noise) for recipe in GENERATED for noise in NOISES)
    for code in "color-666", "color-triangle", "wen-plaquette":
        yield from ((code, recipe, "code-capacity") for recipe in GENERATED)


@pytest.mark.slow
@pytest.mark.parametrize(("code", "recipe", "noise"), list(accepted()))
def test_every_shipped_recipe_passes(code, recipe, noise):
    assert pc.verify(pc.compile(code, recipe, noise=noise), largest_box=2).reason is None


@pytest.mark.slow
@pytest.mark.parametrize("recipe", GENERATED)
@pytest.mark.parametrize("task", ["surface_code:rotated_memory_z", "repetition_code:memory"])
def test_every_generated_recipe_passes_on_a_circuit(task, recipe):
    assert pc.verify(pc.compile(generated(task, 3, 0.003), recipe), largest_box=2).reason is None
