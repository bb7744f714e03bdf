import dataclasses
import itertools
import json
import subprocess
import sys

import numpy as np
import pytest
import scipy.sparse
import unseen
import unseen_codes
from known import parities

import polycodes as pc
from polycodes.automaton import properties
from polycodes.automaton.bits import ONE
from polycodes.codes.trial_patches import encoding_patch
from polycodes.codes.winding import winds
from polycodes.decoding.recipe import shipped_recipes
from polycodes.errors import Refuted
from polycodes.rules.families import family_named
from polycodes.tuning import cache
from polycodes.tuning.evaluator import Evaluator

pytestmark = pytest.mark.filterwarnings("ignore::polycodes.PolycodesWarning")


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
@pytest.mark.slow
def test_the_default_fails_less_with_size(name, errors, p, sizes, noise):
    options = {"p": p, "shots": 1536, "seed": 1, "errors": errors, "noise": noise}
    small, large = (pc.sample(name, size=size, **options) for size in sizes)
    assert large.failures < small.failures


@pytest.mark.slow
def test_auto_chooses_alike_in_every_process():
    """It is also no worse than the division, on a code that it has never seen."""
    pair = "1+x+x^2y, 1+y+xy^2"
    command = sys.executable, "-m", "polycodes", "compile", pair, "--size", "6", "--json"
    code = pc.Code.two_block(*pair.split(","))
    auto = pc.compile(code, size=6)
    assert json.loads(subprocess.check_output(command))["recipe"]["parameters"] == auto.parameters
    ours, plain = (
        pc.sample(code, r, size=6, p=0.02, shots=2000, seed=5) for r in (auto, "division")
    )
    assert ours.failures <= plain.failures > 0


def test_a_tuned_recipe_is_found_by_the_polynomials():
    disguised = pc.Code.two_block("c(1 + ab + bc + ac)", "1 + a + b + c", name="toric")
    tuned = pc.compile("haah", "haah-z-quick").parameters
    renamed = ["abc"["xyz".index(name)] for name in tuned["reflect"]]
    assert pc.compile(disguised, errors="Z").parameters == tuned | {
        "reflect": renamed,
        "belief_bits": 8,
    }
    assert pc.compile("haah", "haah-z").errors == "Z"
    with pytest.warns(pc.PolycodesWarning, match="tuned for other polynomials"):
        pc.compile("x-cube", "haah-z", check_weights=None, priority=None)


def test_every_tuned_recipe_says_how_it_was_made():
    for recipe in (recipe for recipe in shipped_recipes() if recipe.tuned):
        text = pc.files.shipped("decoders")[recipe.name].read_text()
        assert 'command = "polycodes tune ' in text or "\n# Made from " in text


def test_setting_the_order_takes_it_over_from_auto():
    assert pc.compile("haah", reflect=[]).basis == pc.compile("haah", "division").basis


def test_the_filter_has_the_same_size_everywhere():
    decoder = pc.compile("haah")
    assert decoder.on(3, backend="numpy").bits_per_cell == pc.resources(decoder, 100).bits


@pytest.mark.parametrize(
    ("recipe", "parameters"), [("auto", {}), ("auto-streaming", {"depth": 2, "rounds": 2})]
)
@pytest.mark.slow
def test_verify_checks_the_prelude(recipe, parameters):
    report = pc.verify(pc.compile("toric", recipe, **parameters), largest_box=1)
    assert report.reason is None
    assert any(
        "prelude" in check.statement or "window" in check.statement for check in report.checks
    )


def test_each_condition_on_the_prelude_can_fail():
    decoder = pc.compile("toric", "toric")
    rule, steps = decoder.on(8).rule, decoder.parameters["rounds"]
    first, second, *_ = rule.parts["filter"]
    flip = next(channel for channel in rule.outputs if channel in second.updates)
    epsilon, torus = decoder.code.sector().excitation_map, decoder.code.on(8).torus
    ungated = pc.Phase({**second.updates, flip: flip ^ next(iter(first.updates))})
    with pytest.raises(Refuted, match="no defect nearby"):
        properties.check_gated([ungated], rule.inputs, rule.outputs)
    with pytest.raises(Refuted, match="do not change by ε"):
        properties.check_consistent(rule, [ungated], epsilon, [ONE], torus)
    with pytest.raises(Refuted, match="can still run"):
        properties.check_stops([dataclasses.replace(second, when=ONE)], steps)


def test_tune_improves_a_poor_start_and_writes_a_recipe(cli, tmp_path):
    (tmp_path / "poor.toml").write_text('family = "division"\n[parameters]\nt0 = 64\n')
    options = "--decoder", tmp_path / "poor.toml", "--seconds", 5, "--size", 16, "--seed", 1
    report = cli("tune", "toric", *options, "-o", tmp_path / "better.toml", "--json").json
    assert report["size"] == "22x22"
    assert report["failures"] < 0.8 * report["failures_before"]
    assert pc.compile("toric", tmp_path / "better.toml").parameters == report["parameters"]


def single_failures(decoder, patch):
    """Every single error, in every cell, by hand."""
    singles = np.eye(patch.check_matrix(decoder.errors).shape[1], dtype=np.uint8)
    result = decoder.on(patch).decode_batch(parities(patch.check_matrix(decoder.errors), singles))
    flipped = parities(patch.observables(decoder.errors), singles ^ result.corrections).any(axis=1)
    return int((flipped | ~result.converged).sum())


@pytest.mark.parametrize("size", [63, None])
def test_a_code_in_one_variable_with_large_exponents(size):
    code = pc.Code.two_block("1+x+x^58", "1+x^13+x^41")
    assert single_failures(pc.compile(code, size=size), code.on(63)) == 0


@pytest.mark.slow
def test_yoshidas_fractal_code_fails_less_with_size():
    code = pc.Code.two_block("1+(1+x+x^2)*y", "1+(1+x)*z")
    decoder = pc.compile(code, size=7)
    assert pc.sample(code, decoder, size=14, p=0.03, shots=500, seed=1).failures == 0
    small, large = (pc.sample(code, decoder, size=L, p=0.069, shots=512, seed=1) for L in (7, 14))
    assert large.failures < small.failures


@pytest.mark.parametrize("number", range(2))
def test_unseen_codes_beside_bp_osd(number):
    case = next(itertools.islice(unseen_codes.random_codes(seed=5), number, None))
    row = unseen.compare(case, shots=3000, peers=["bposd-cs"])
    assert (row["singles"], row["bposd-cs"] > 10) == (0, True)
    assert row["auto"] <= 2 * row["bposd-cs"]


def test_trials_run_where_something_is_encoded_and_the_generators_fit():
    patch = encoding_patch(pc.Code.two_block("1+x+x^58", "1+x^13+x^41"), 16)
    assert (patch.size, patch.k) == ([126], 12)


def test_a_wrong_correction_fails_even_where_nothing_is_encoded():
    code = pc.Code.load("color-666")
    benches = (Evaluator(code, "X", code.on(side), family_named("division")) for side in (14, 15))
    empty, encoding = (bench.run({}, 0.03, 512) for bench in benches)
    assert code.on(14).k == 0
    assert empty.failures > empty.unconverged
    assert empty.failures > encoding.failures / 2 > 0
    assert (
        Evaluator(code, "X", code.on(14), family_named("division")).run({}, 0.001, 512).failures < 5
    )


@pytest.mark.parametrize("size", [(6, 5), [[0, 6], [5, 2]]])
def test_what_winds_round_a_torus_is_what_flips_an_observable(size):
    patch = pc.Code.load("toric").on(size)
    logicals, stabilizers = patch.logical_operators()[0], patch.stabilizer_matrix()
    rows = scipy.sparse.vstack(
        [logicals, stabilizers[:30], stabilizers[0] + stabilizers[14]], "csr"
    )
    assert (
        winds(patch.sector("X"), patch.torus, rows[:, : patch.n]).tolist()
        == [True] * 2 + [False] * 31
    )


@pytest.mark.filterwarnings("error:.*no sound decoder")
def test_auto_says_when_its_choice_fails_on_single_errors():
    code = pc.Code.two_block("1+x+x^58", "1+x^13+x^41")
    with pytest.warns(pc.PolycodesWarning, match="no sound decoder.*different single errors"):
        pc.compile(code, size=63, rounds=0)
    with pytest.warns(pc.PolycodesWarning, match="no sound decoder"):
        pc.compile("gross", max_steps=0).on((12, 6))
    pc.compile("toric").on(2)  # At distance 2, no decoder could do better.


@pytest.mark.slow
def test_a_code_whose_basis_is_past_the_limits_gets_the_filter_alone(monkeypatch):
    monkeypatch.setattr("polycodes.limits.LIFT_UNKNOWNS", 1)
    code = pc.Code.two_block("1+x+x^-1*y^2", "1+y+x^2*y")
    with pytest.warns(pc.PolycodesWarning, match="no division follows"):
        decoder = pc.compile(code, size=12)
    assert (decoder.basis, decoder.guarantee[:10]) == (None, "not proven")
    assert single_failures(decoder, code.on(12)) == 0
    assert pc.verify(decoder).reason is None


@pytest.mark.parametrize(
    ("name", "sizes"), [("surface", [3, 4, 5, 6]), ("repetition-open", [3, 4, 5, 6, 9])]
)
@pytest.mark.slow
def test_no_single_error_fails_at_the_cut(name, sizes):
    auto, papers = (pc.compile(name, recipe) for recipe in ("auto", "corner"))
    assert [single_failures(auto, auto.code.on(size)) for size in sizes] == [0] * len(sizes)
    assert single_failures(papers, papers.code.on(5)) > 0
    streaming = pc.compile(name, "auto-streaming")
    assert pc.low_weight(streaming, 3, rounds=25, work=10**6).corrected_up_to >= 1


def test_compile_says_which_stages_run(cli):
    assert "filter of 960 iterations, then the division" in cli("compile", "toric").out
    plain = cli("compile", "toric", "--set", "rounds=0", "--size", 8).out
    assert "the division" in plain
    assert "filter" not in plain


def test_the_search_is_cached_on_disk(tmp_path, monkeypatch):
    searches = []

    def search():
        searches.append(family_named("division").with_parameters({"t0": 7}))
        return searches[-1]

    def choice(key="key"):
        return cache.cached(
            key, search, lambda family: family.fitted(pc.Code.load("toric").sector())
        )

    monkeypatch.setenv("POLYCODES_CACHE", str(tmp_path))
    assert (choice(), choice(), len(searches)) == (searches[0], searches[0], 1)
    (entry,) = tmp_path.glob(f"{pc.__version__}/*.json")
    good = entry.read_text()
    for damaged in (
        "",
        good[:50],
        good.replace('"t0": 7', '"t0": 8'),
        good.replace("[]", '["q"]'),
        "[]",
    ):
        entry.write_text(damaged)
        assert choice() == searches[0]
    assert len(searches) == 6
    monkeypatch.setattr(cache, "VERSION", "another")
    assert (choice(), choice("other"), len(searches)) == (searches[0], searches[0], 8)
    monkeypatch.setenv("POLYCODES_CACHE", str(entry / "not a folder"))
    assert choice() == searches[0]


@pytest.mark.parametrize("size", [5, 9])
@pytest.mark.slow
def test_the_five_qubit_code_corrects_a_y_error(size):
    code = pc.Code.from_generators([{"X": ["1+x^3"], "Z": ["x+x^2"]}])
    decoder = pc.compile(code, size=size)
    assert pc.low_weight(decoder, size).corrected_up_to == 1
    assert pc.verify(decoder, largest_box=1, size=size).reason is None
