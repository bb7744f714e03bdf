import dataclasses
import json
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from known import parities
from oracles.minsum import filter_corrections
from stepping import both_back_ends
from strategies import two_block_codes

import polycodes as pc
from polycodes.automaton import properties
from polycodes.automaton.bits import ONE
from polycodes.decoding.recipe import shipped_recipes
from polycodes.errors import Refuted
from polycodes.rules.families import family_named
from polycodes.tuning.auto import trial_patch
from polycodes.tuning.bench import Bench

pytestmark = pytest.mark.filterwarnings("ignore::polycodes.PolycodesWarning")

arithmetic = st.fixed_dictionaries(
    {
        "prior": st.integers(1, 20),
        "prior_step": st.integers(0, 2),
        "message_bits": st.integers(2, 5),
        "scaling": st.sampled_from([0, 2]),
        "offset": st.integers(0, 2),
        "memory": st.lists(st.integers(-6, 6), min_size=1, max_size=3),
        "layered": st.booleans(),
        "leg": st.integers(1, 4),
        "restart": st.integers(0, 3),
    }
)


@settings(max_examples=20)
@given(st.sampled_from([("toric", 5), ("color-666", 4), ("haah", 3), ("x-cube", 3)]), arithmetic)
def test_the_filter_is_min_sum_in_ordinary_integers(case, parameters):
    decoder = pc.compile(case[0], "auto", rounds=14, **parameters)
    patch = decoder.code.on(case[1])
    checks = patch.check_matrix()
    syndromes = parities(checks, pc.sample_errors(patch, p=0.12, shots=2, seed=1))
    rule, states = both_back_ends(decoder, patch, syndromes, 14)
    outputs = [rule.channels.index(channel) for channel in rule.outputs]
    for shot, syndrome in enumerate(syndromes):
        expected = list(filter_corrections(checks, len(outputs), syndrome, decoder.parameters))
        assert np.array_equal(states[1:, shot, outputs].reshape(14, -1), expected)


@pytest.mark.parametrize(("name", "size"), [("chamon", 4), ("toric", 6)])
def test_the_window_gives_the_same_on_both_back_ends(name, size):
    """The native one leaves the window out once it is empty, and the interpreter does not."""
    decoder = pc.compile(name, "auto-streaming", depth=3, rounds=2, max_steps=20)
    patch = decoder.code.on(size)
    flips, events = pc.sample_history(patch, p=0.03, shots=30, seed=1, rounds=3)
    native, numpy = (
        decoder.on(patch, backend=b).decode_history(events) for b in ("native", "numpy")
    )
    assert np.array_equal(native.corrections, numpy.corrections)
    assert np.array_equal(native.steps, numpy.steps)
    assert native.converged.any()
    assert not parities(patch.check_matrix(), flips ^ native.corrections)[native.converged].any()


@pytest.mark.parametrize(
    ("name", "errors", "p", "sizes", "noise"),
    [
        ("haah", "X", 0.075, (5, 13), "code-capacity"),
        ("haah", "Z", 0.075, (5, 13), "code-capacity"),
        ("toric", "Z", 0.08, (12, 36), "code-capacity"),
        ("color-666", "X", 0.07, (12, 36), "code-capacity"),
        ("x-cube", "Z", 0.025, (5, 15), "code-capacity"),
        ("x-cube", "X", 0.08, (5, 15), "code-capacity"),
        ("gross", "Z", 0.075, (12, 36), "code-capacity"),
        ("chamon", "XZ", 0.03, (4, 12), "code-capacity"),
        ("toric", "X", 0.017, (6, 18), "phenomenological"),
    ],
)
def test_the_default_fails_less_with_size(name, errors, p, sizes, noise):
    options = {"p": p, "shots": 1536, "seed": 1, "errors": errors, "noise": noise}
    small, large = (pc.sample(name, size=size, **options) for size in sizes)
    assert large.failures < small.failures


@settings(max_examples=5)
@given(two_block_codes(dimensions=[2]))
def test_auto_is_no_worse_than_division_on_unseen_codes(code):
    assume(code.is_topological() and code.analyze().anyon_types > 1)
    patch = trial_patch(code, 18)
    p = Bench(code, "X", patch, family_named("division")).rate_where({}, 0.2, 512)
    auto, division = (
        pc.sample(code, r, size=patch.size, p=p, shots=2000, seed=5) for r in ("auto", "division")
    )
    assert auto.failures <= division.failures


def test_auto_chooses_alike_in_every_process():
    pair = "1+x+x^2y, 1+y+xy^2"
    printed = subprocess.check_output(
        [sys.executable, "-m", "polycodes", "compile", pair, "--json"]
    )
    assert (
        json.loads(printed)["recipe"]["parameters"]
        == pc.compile(pc.Code.two_block(*pair.split(","))).parameters
    )


def test_a_tuned_recipe_is_found_by_the_polynomials():
    disguised = pc.Code.two_block("c(1 + ab + bc + ac)", "1 + a + b + c", name="toric")
    tuned = pc.compile("haah", "haah-z").parameters
    renamed = ["abc"["xyz".index(name)] for name in tuned["reflect"]]
    assert pc.compile(disguised, errors="Z").parameters == tuned | {"reflect": renamed}
    assert pc.compile("haah", "haah-z").errors == "Z"
    with pytest.warns(pc.PolycodesWarning, match="tuned for other polynomials"):
        pc.compile("x-cube", "haah-z", check_weights=None, priority=None)


def test_every_tuned_recipe_says_how_it_was_made():
    for recipe in (recipe for recipe in shipped_recipes() if recipe.tuned):
        assert 'command = "polycodes tune ' in pc.files.shipped("decoders")[recipe.name].read_text()


def test_setting_the_order_takes_it_over_from_auto():
    assert pc.compile("haah", reflect=[]).basis == pc.compile("haah", "division").basis
    assert pc.compile("surface").parameters == pc.compile("surface", "corner").parameters


def test_the_filter_has_the_same_size_everywhere():
    decoder = pc.compile("haah")
    assert decoder.on(3, backend="numpy").bits_per_cell == pc.resources(decoder, 100).bits


@pytest.mark.parametrize("recipe", ["auto", "auto-streaming"])
def test_verify_checks_the_prelude(recipe):
    report = pc.verify(pc.compile("toric", recipe), largest_box=2)
    assert report.reason is None
    assert any(
        "prelude" in check.statement or "window" in check.statement for check in report.checks
    )


def test_each_condition_on_the_prelude_can_fail():
    decoder = pc.compile("toric")
    rule, steps = decoder.on(8).rule, decoder.parameters["rounds"]
    first, second, *_ = rule.parts["filter"]
    flip = next(channel for channel in rule.outputs if channel in second.updates)
    ungated = pc.Phase({**second.updates, flip: flip ^ next(iter(first.updates))})
    with pytest.raises(Refuted, match="no defect nearby"):
        properties.check_gated([ungated], rule.inputs, rule.outputs)
    with pytest.raises(Refuted, match="do not change by ε"):
        properties.check_consistent(rule, [ungated], decoder.code.sector().excitation_map)
    with pytest.raises(Refuted, match="can still run"):
        properties.check_stops([dataclasses.replace(second, when=ONE)], steps)


def test_tune_improves_a_poor_start_and_writes_a_recipe(cli, tmp_path):
    (tmp_path / "poor.toml").write_text('family = "division"\n[parameters]\nt0 = 64\n')
    options = "--decoder", tmp_path / "poor.toml", "--seconds", 6, "--size", 16, "--seed", 1
    report = cli("tune", "toric", *options, "-o", tmp_path / "better.toml", "--json").json
    assert report["size"] == "22x22"
    assert report["failures"] < 0.8 * report["failures_before"]
    assert pc.compile("toric", tmp_path / "better.toml").parameters == report["parameters"]
