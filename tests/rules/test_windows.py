"""The slower window, settled commits, and rows that take turns."""

import dataclasses

import numpy as np
import pytest
from heralded import rotated

import polycodes as pc
from polycodes.decoding.decoder import problem_for, rule_for
from polycodes.errors import Refuted
from polycodes.rules.core.stage import Evidence, Turn
from polycodes.rules.families import family_named

NOISE = "phenomenological"
SLOWER = {"depth": 3, "iterations": 4, "slow_depth": 2, "stride": 3, "settling": 8, "K": 2}
SERIAL = {"depth": 4, "iterations": 3, "K": 2}
BOTH = pytest.mark.parametrize(
    ("recipe", "settings"), [("auto-streaming", SLOWER), ("auto-small", SERIAL)]
)


@BOTH
@pytest.mark.slow
def test_the_back_ends_agree_and_the_corrections_explain_the_events(recipe, settings):
    decoder = pc.compile("surface", recipe, noise=NOISE, **settings)
    patch = decoder.code.on(4)
    _, events = pc.sample_history(patch, p=0.04, shots=30, seed=1, rounds=7)
    first, second = (
        decoder.on(patch, backend=b).decode_history(events) for b in ("native-words", "numpy")
    )
    for name in "corrections", "converged", "steps", "confidence":
        assert np.array_equal(getattr(first, name), getattr(second, name))
    explained = first.corrections @ patch.check_matrix().T % 2 == events.sum(axis=1) % 2
    assert first.converged.sum() > 25
    assert explained[first.converged].all()


@BOTH
def test_verify_holds_each_window_to_its_conditions(recipe, settings):
    decoder = pc.compile("toric", recipe, noise=NOISE, soft=True, **settings)
    problem, rule = problem_for(decoder), rule_for(decoder)
    stage = decoder.recipe.family.first_stage
    *_, sliding = (
        o for o in stage.obligations(Turn(problem, 0, 99)) if "slide through" in o.statement
    )
    for obligation in stage.obligations(Turn(problem, 0, 99)):
        obligation.check(Evidence(rule, lambda: rule))
    last = max(i for i, phase in enumerate(rule.phases) if phase.part.endswith("window"))
    stuck = dataclasses.replace(rule.phases[last], when=pc.during(0, 50))
    spoilt = dataclasses.replace(
        rule, phases=(*rule.phases[:last], stuck, *rule.phases[last + 1 :])
    )
    with pytest.raises(Refuted):
        sliding.check(Evidence(spoilt, lambda: spoilt))


def test_the_slower_window_mends_what_a_hurried_one_leaves():
    family, hurried = family_named("window"), {"depth": 3, "iterations": 1, "latching": True}
    options = {"p": 0.008, "noise": NOISE, "rounds": 6, "shots": 1000, "seed": 1}
    alone, with_slower = (
        pc.sample("gross", pc.compile("gross", family, **hurried, slow_depth=depth), **options)
        for depth in (0, 3)
    )
    assert with_slower.failures < alone.failures / 2


def test_a_fault_that_has_not_settled_is_not_committed_to():
    """With one iteration in each step, many verdicts leave some of their checks unexplained."""
    patch, settings = pc.Code.load("gross").on(), {"depth": 2, "iterations": 1, "latching": True}
    _, events = pc.sample_history(patch, p=0.03, shots=50, seed=1, rounds=3)
    decoders = (
        pc.compile("gross", family_named("window"), **settings, settling=s) for s in (0, 255)
    )
    rash, careful = (each.on().decode_history(events).corrections.mean() for each in decoders)
    assert 0 < careful < 0.9 * rash


def test_the_logic_of_rows_that_take_turns_hardly_grows_with_their_number():
    shallow, deep = (
        pc.resources(pc.compile("haah", "auto-small", noise=NOISE, depth=d), 3) for d in (4, 12)
    )
    assert deep.gates < 1.25 * shallow.gates
    assert deep.bits > 2.5 * shallow.bits
    assert deep.clocks - shallow.clocks == 8 * 12


@pytest.mark.parametrize(("recipe", "distance"), [("auto-streaming", 3), ("auto-small", 5)])
@pytest.mark.slow
def test_every_single_fault_of_a_small_circuit_is_corrected(recipe, distance):
    finite = (decoder := pc.compile(rotated(distance, 0.001, 8), recipe)).faults.on()
    predicted = decoder.on().decode_detectors(finite.check_matrix.T.toarray())
    assert np.array_equal(predicted, finite.observables.T.toarray())


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"attention": 3}, "cannot have attention"),
        ({"latching": False}, "serial = true needs latching"),
        ({"slow_depth": 1}, "at least 2"),
    ],
)
def test_settings_that_contradict_each_other_are_refused(settings, words):
    with pytest.raises(pc.PolycodesError, match=words):
        pc.compile("toric", "auto-small", noise=NOISE, **settings)


def test_a_circuit_on_a_torus_has_each_part_of_a_fault_once():
    circuit = pc.stim_circuit(pc.Code.load("bb-72-12-6").on(), p=0.003, noise="circuit", rounds=4)
    decoder = pc.compile(circuit, "auto-small")
    assert len(decoder.recipe.family.first_stage.variables(problem_for(decoder))) == 20


@pytest.mark.slow
def test_tune_keeps_to_its_budget():
    start = pc.compile("toric", "auto-streaming", noise=NOISE, depth=4, K=2)
    most = 0.85 * pc.resources(start).gates
    limits = {"max_iterations": 6, "max_gates": most}
    found = pc.tune("toric", start, noise=NOISE, size=5, seconds=30, seed=1, **limits).decoder
    assert found.parameters["iterations"] <= 6
    assert pc.resources(found).gates <= most
