"""What is claimed of a decoder: its hypotheses, and the light errors that it corrects."""

import itertools
from fractions import Fraction

import numpy as np
import pytest
from known import parities

import polycodes as pc

pytestmark = pytest.mark.filterwarnings("ignore::polycodes.PolycodesWarning")

RECIPES = ["auto", "division", "corner", "corner-proven", "corner-async", "auto-streaming"]
RECIPES += [
    "division-streaming",
    "corner-streaming",
    "corner-streaming-proven",
    "corner-hierarchical",
]


def unmet(decoder, size=None):
    return " | ".join(
        each.statement for each in decoder.hypotheses(size) if each.status == "not met"
    )


@pytest.mark.parametrize(
    ("code", "recipe"),
    [
        ("haah", "division"),
        ("haah", "auto"),
        ("toric", "corner-proven"),
        ("repetition-open", "corner"),
    ],
)
def test_proven(code, recipe):
    decoder = pc.compile(code, recipe)
    assert decoder.guarantee.startswith("proven")
    assert {each.status for each in decoder.hypotheses()} == {"met"}


@pytest.mark.parametrize(
    ("code", "recipe", "parameters", "hypothesis"),
    [
        ("toric", "division-streaming", {"n": 8, "K": 1}, "enough slices"),
        ("toric", "division-streaming", {"n": 8, "K": 6}, "enough slices"),
        ("toric", "division-streaming", {"n": 8, "erasing": 16}, "without Toom erasure"),
        ("toric", "division-streaming", {"n": 8, "substeps": 1}, "no substeps"),
        ("toric", "division-streaming", {}, "n is at least 8"),
        ("toric", "corner-streaming-proven", {}, "n is at least 8"),
        ("toric", "division", {"erasing": 16}, "ends within the step limit"),
        ("toric", "division", {"t0": 10**9}, "ends within the step limit"),
        ("toric", "division", {"max_steps": 10**9}, "in proportion to the size"),
        ("toric", "corner", {}, "clocks are those of the proof"),
        ("repetition", "corner", {"q": 1}, "more slowly"),
        ("repetition-open", "corner", {"splitting_period": 12}, "splitting is slow"),
        (pc.Code.two_block("1+x+y", "1+x+y"), "division", {}, "is a stabilizer"),
        *(("toric", recipe, {"max_steps": 0}, "in proportion to the size") for recipe in RECIPES),
    ],
)
def test_not_proven_names_the_hypothesis(code, recipe, parameters, hypothesis):
    decoder = pc.compile(code, recipe, **parameters)
    assert decoder.guarantee.startswith("not proven")
    assert hypothesis in decoder.guarantee
    assert hypothesis in unmet(decoder)


def test_hypotheses_are_judged_at_a_size():
    decoder = pc.compile("toric", "division-streaming", n=8, K=3)
    assert (unmet(decoder, 32), "enough slices" in unmet(decoder, 64)) == ("", True)


@pytest.mark.parametrize(
    ("code", "recipe", "parameters"),
    [("toric", "division-streaming", {"n": 8}), ("surface", "corner-proven", {})],
)
def test_constants_that_the_paper_leaves_open_are_not_checkable(code, recipe, parameters):
    decoder = pc.compile(code, recipe, **parameters)
    assert unmet(decoder) == ""
    assert decoder.guarantee.startswith("not proven")
    assert "cannot be checked" in decoder.guarantee


def test_the_sparsity_theorem_has_no_constants_below_n_equal_to_8():
    """2γ/(1 − 1/n) < β < γn, with b₀ = γn − β ≥ w₀ = 2β. Only β/γ matters."""

    def has_constants(n):
        betas = (Fraction(i, 100) for i in range(1, 100 * n))
        return any(2 / (1 - Fraction(1, n)) < beta and n - beta >= 2 * beta for beta in betas)

    least = next(n for n in itertools.count(2) if has_constants(n))
    assert [
        unmet(pc.compile("toric", "division-streaming", n=n)) == "" for n in (least - 1, least)
    ] == [False, True]


def fails(decoder, patch, errors):
    result = decoder.on(patch).decode_batch(parities(patch.check_matrix(decoder.errors), errors))
    flips = parities(patch.observables(decoder.errors), errors ^ result.corrections)
    return flips.any(axis=1) | ~result.converged


@pytest.mark.parametrize(
    ("code", "recipe", "size"),
    [
        ("toric", "auto", 5),
        ("toric", "division", [[0, 6], [4, 2]]),
        ("toric", "corner-async", 5),
        ("surface", "corner", 4),
        ("surface", "auto", 5),
        ("repetition", "corner", 7),
    ],
)
@pytest.mark.slow
def test_low_weight_agrees_with_trying_every_error(code, recipe, size):
    decoder = pc.compile(code, recipe)
    patch = decoder.code.on(size)
    report, singles = pc.low_weight(decoder, patch), np.eye(patch.n, dtype=np.uint8)
    for weight in range(1, report.corrected_up_to + 2):
        errors = singles[list(itertools.combinations(range(patch.n), weight))].sum(
            axis=1, dtype=np.uint8
        )
        assert fails(decoder, patch, errors).any() == (weight > report.corrected_up_to)
    assert report.is_exact
    assert fails(
        decoder,
        patch,
        singles[list(report.failing_slots)].sum(axis=0, keepdims=True, dtype=np.uint8),
    )


def test_translations_save_work():
    assert pc.low_weight(pc.compile("toric", "division"), 16, work=10**6).tried == 2 + 511 + 255


@pytest.mark.parametrize(("code", "size", "most"), [("toric", 9, 5), ("gross", None, 6)])
def test_the_search_finds_a_failure_of_half_the_distance(code, size, most):
    decoder = pc.compile(code)
    report, patch = pc.low_weight(decoder, size, work=5 * 10**6), decoder.code.on(size)
    assert 2 <= report.corrected_up_to < report.failing_weight <= most
    error = np.zeros((1, patch.n), np.uint8)
    error[0, list(report.failing_slots)] = 1
    assert fails(decoder, patch, error)


def test_a_y_error_is_one_fault():
    report = pc.low_weight(pc.compile("toric", "corner", errors="XZ"), 5, work=10**4)
    assert (report.corrected_up_to, report.tried) == (1, 6)


def test_streaming_faults_include_wrong_outcomes():
    decoder = pc.compile("repetition", "corner-streaming")
    report = pc.low_weight(decoder, 5, rounds=4)
    events = np.zeros((1, 5, 5), np.uint8)
    error, checks = np.zeros(5, np.uint8), decoder.code.on(5).check_matrix().toarray()
    for name, (cell,), time in report.failing:
        if name == "M0":
            events[0, time : time + 2, cell] ^= 1
        else:
            events[0, time] ^= checks[:, cell]
            error[cell] ^= 1
    assert (decoder.on(5).decode_history(events).corrections != error).any()
    assert pc.low_weight(decoder, 5, rounds=4, work=300).tried == 5 + 4
    with pytest.raises(pc.PolycodesError, match="one perfect syndrome"):
        pc.low_weight(pc.compile("repetition", "corner"), 5, rounds=4)


def test_verify_reports_both(cli):
    text = " ".join(cli("verify", "toric", "--size", 5, "--largest-box", 2).out.split())
    assert "On 5x5, every error of weight up to 2 is corrected" in text
    assert "met the filter is a local prelude" in text


@pytest.mark.parametrize("size", [(2, 500), [[1, 1], [0, 400]]])
def test_a_thin_torus_is_not_covered(size):
    assert "wide in every direction" in unmet(pc.compile("toric", "division"), size)


def test_no_weight_is_above_the_number_of_qubits():
    assert pc.low_weight(pc.compile("cluster-1d", "division"), 4).corrected_up_to <= 4
