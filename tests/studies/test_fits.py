"""Fits and figures of other people's results, whatever their metadata."""

import itertools
import json

import numpy as np
import pytest
import sinter
from scipy.stats import binom

import polycodes as pc

RATES = (0.006, 0.008, 0.01, 0.012, 0.014)


def rows(
    metadata,
    *,
    sizes=(3, 5, 7),
    rates=RATES,
    threshold=0.01,
    decoder="mine",
    shots=10**5,
    curve=None,
):
    """Failures that cross at `threshold`. `metadata` gives a point's table from its d and p."""
    generator = np.random.default_rng(0)
    for d, p in itertools.product(sizes, rates):
        rate = curve(d, p) if curve else 0.05 * (p / threshold) ** ((d + 1) / 2)
        table = metadata(d, p)
        yield sinter.TaskStats(
            strong_id=json.dumps([decoder, table]).encode().hex(),
            decoder=decoder,
            json_metadata=table,
            shots=shots,
            errors=int(generator.binomial(shots, min(rate, 0.5))),
        ).to_csv_line()


@pytest.fixture(autouse=True)
def short_bootstrap(monkeypatch):
    """Nothing here depends on the width of an interval."""
    monkeypatch.setattr("polycodes.studies.scaling._RESAMPLES", 5)


@pytest.fixture
def saved(tmp_path):
    def save(*parts):
        (tmp_path / "theirs.csv").write_text(
            "\n".join([sinter.CSV_HEADER, *itertools.chain(*parts), ""])
        )
        return tmp_path / "theirs.csv"

    return save


def plain(**more):
    return lambda d, p: (
        {"d": d, "p": p} | {k: v(d, p) if callable(v) else v for k, v in more.items()}
    )


def thresholds(path, **options):
    return {
        fit.label: fit.threshold and round(fit.threshold, 3)
        for fit in pc.fit_thresholds(path, **options)
    }


@pytest.mark.parametrize(
    "metadata",
    [
        plain(q=lambda d, p: 2 * d * d - 1),
        plain(w=lambda d, p: d, h=lambda d, p: d + 1, r=lambda d, p: 4 * d, b="X"),
        plain(p_measure=lambda d, p: 5 * p, path=lambda d, p: f"out/d={d},p={p}.stim"),
        plain(name=lambda d, p: f"[[{d * d},1,{d}]]", job=lambda d, p: hash((d, p)) % 10**6),
        lambda d, p: {"distance": d, "error_rate": p},
        lambda d, p: {"D": str(d), "noise": {"model": "si1000", "p": str(p)}},
        lambda d, p: {"width": d, "flip": p, "basis": "Z"},
    ],
)
def test_one_family_whatever_varies_with_its_points(saved, metadata):
    assert list(thresholds(saved(rows(metadata))).values()) == [0.01]


@pytest.mark.parametrize(
    ("first", "second", "labels"),
    [
        (plain(r=lambda d, p: d), plain(r=lambda d, p: 3 * d), ["r=d", "r=3*d"]),
        (plain(r=lambda d, p: d + 1), plain(r=20), ["r=d+1", "r=20"]),
        (plain(pm=lambda d, p: p), plain(pm=lambda d, p: 2 * p), ["pm=p", "pm=2*p"]),
        (
            plain(c="a", q=lambda d, p: d * d),
            plain(c="b", q=lambda d, p: 2 * d * d),
            ["c=a", "c=b"],
        ),
        (plain(q=lambda d, p: d * d - 2), plain(q=lambda d, p: 3 * d * d), ["ranks 1", "ranks 2"]),
        (
            plain(f=lambda d, p: f"X/{d}_{p}"),
            plain(f=lambda d, p: f"Z/{d}_{p}"),
            ["f=X/#_#", "f=Z/#_#"],
        ),
        (plain(), plain(erasure=True), ["erasure=null", "erasure=true"]),
    ],
)
@pytest.mark.parametrize("other_rates", [RATES, (0.007, 0.009, 0.011, 0.013, 0.015)])
def test_two_families_are_never_pooled(saved, first, second, labels, other_rates):
    if "ranks 1" in labels and other_rates != RATES:
        labels = ["q", "q"]
    found = thresholds(saved(rows(first), rows(second, threshold=0.012, rates=other_rates)))
    assert sorted(found.values()) == [0.01, 0.012]
    assert all(
        part in label for part, label in zip(labels, sorted(found, key=found.get), strict=True)
    )


def test_options_name_the_keys_group_and_filter(saved, cli):
    def table(basis, run):
        return lambda d, p: {"a": d, "b": d * d, "e": p, "basis": basis, "run": run}

    path = saved(rows(table("X", 1)), rows(table("X", 2)), rows(table("Z", 1), threshold=0.012))
    assert "--size-key" in cli("threshold", path).err
    assert len(cli("threshold", path, "--size-key", "a", "--json").json) == 3
    text = cli("threshold", path, "--size-key", "a", "--rate-key", "e", "--group", "basis").out
    assert (text.count("threshold"), "rows that differ in 'run' added up" in text) == (2, True)
    (only,) = cli(
        "threshold", path, "--size-key", "a", "--where", "basis=Z", "--where", "a=3,7", "--json"
    ).json
    assert (only["sizes"], round(only["threshold"], 3)) == ([3, 7], 0.012)
    assert "did you mean 'basis'" in cli("threshold", path, "--where", "bases=Z").err
    assert "they have ['X', 'Z']" in cli("threshold", path, "--where", "basis=Y").err


def bacon_shor(d, p):
    return binom.sf(d // 2, d, (1 - (1 - 2 * p) ** d) / 2)


def test_an_uncertain_last_crossing_does_not_hide_the_fall(saved):
    rates, sizes = (0.005, 0.01, 0.015, 0.02, 0.03, 0.05), range(3, 17, 2)
    data = rows(plain(), sizes=sizes, rates=rates, curve=bacon_shor, shots=10**5)
    assert "towards zero" in pc.fit_thresholds(saved(data))[0].reason


@pytest.mark.parametrize("sizes", [(3, 5, 7), (5, 9, 13, 17), (3, 5, 7, 9, 11, 13, 15)])
def test_crossings_that_fall_to_zero_give_no_threshold(saved, sizes):
    rates = (0.005, 0.01, 0.015, 0.02, 0.03, 0.05, 0.1)
    (found,) = pc.fit_thresholds(
        saved(rows(plain(), sizes=sizes, rates=rates, curve=bacon_shor, shots=10**7))
    )
    assert (found.threshold, "towards zero" in found.reason) == (None, True)
    for crossing in found.crossings:
        small, large = (bacon_shor(d, crossing.p) for d in crossing.sizes)
        assert small == pytest.approx(large, rel=0.1)
        assert str(crossing) in str(found)


def test_the_small_drift_of_a_true_threshold_is_shown_with_the_number(saved):
    def curve(d, p):
        return 0.05 * (p / 0.01) ** ((d + 1) / 2) * (1 + 0.6 / d**2)

    (found,) = pc.fit_thresholds(saved(rows(plain(), sizes=(3, 5, 7, 9), curve=curve, shots=10**8)))
    first, _, last = (crossing.p for crossing in found.crossings)
    assert (found.threshold, found.misfit > 5) == (pytest.approx(0.01, rel=0.03), True)
    assert first > last > 0.01
    assert "χ² is" in str(found)


def test_a_bad_fit_gives_no_threshold(saved):
    def curve(d, p):
        return 0.05 * (p / 0.01) ** ((d + 1) / 2) * (2 if d == 5 else 1)

    (found,) = pc.fit_thresholds(saved(rows(plain(), curve=curve)))
    assert (found.threshold, "fit is bad" in found.reason) == (None, True)


def assert_nothing_is_clipped(figure):
    figure.draw_without_rendering()
    box, page = figure.get_tightbbox(), figure.bbox_inches
    assert (box.x0 >= 0, box.y0 >= 0, box.x1 <= page.x1, box.y1 <= page.y1) == (True,) * 4


@pytest.mark.parametrize("sizes", [(3,), (3, 5, 7)])
@pytest.mark.slow
def test_a_dozen_families_can_be_told_apart(saved, sizes):
    path = saved(
        *(rows(plain(circuit=f"_my $memory_{i}^$ experiment"), sizes=sizes) for i in range(12))
    )
    figure = pc.plot_thresholds(pc.fit_thresholds(path))
    (legend,) = figure.legends
    looks = {(h.get_color(), h.get_marker(), h.get_linestyle()) for h in legend.legend_handles}
    assert len(looks) == len({text.get_text() for text in legend.get_texts()}) == 12
    assert figure.get_suptitle() == "mine"
    assert_nothing_is_clipped(figure)


def test_a_figure_with_no_crossing_claims_none(saved):
    (found,) = pc.fit_thresholds(saved(rows(plain(note="long " * 30), threshold=0.005)))
    figure = pc.plot_thresholds(found)
    assert "none found between 0.6% and 1.4%" in str(found)
    assert [axes.get_title() for axes in figure.axes] == ["Failure curves", "Against size"]
    assert_nothing_is_clipped(figure)


def test_a_search_that_finds_nothing_has_looked_widely():
    found = pc.threshold(
        "toric", pc.compile("toric", "division", max_steps=1), sizes=[6, 12], seconds=1, seed=1
    )
    rates = [result.metadata["p"] for result in found.results if result.metadata["L"] == 6]
    assert "none found between" in str(found)
    assert max(rates) > 8 * min(rates)


@pytest.mark.parametrize(
    ("first", "second", "labels"),
    [
        ((plain(eta=10), (3, 5, 7)), (plain(eta=100), (9, 11)), ["eta=10", "eta=100"]),
        ((plain(r=lambda d, p: d), (3, 5, 7)), (plain(r=27), (9,)), ["r=d", "r=27"]),
    ],
)
def test_a_number_that_changes_between_sets_of_sizes_tells_families_apart(
    saved, first, second, labels
):
    path = saved([*rows(first[0], sizes=first[1]), *rows(second[0], sizes=second[1])])
    assert [label.split(", ")[1] for label in thresholds(path)] == labels


def test_rows_on_two_laws_serve_both_and_options_take_the_printed_laws(saved):
    doubled = rows(plain(r=lambda d, p: 2 * d), sizes=(3, 7))
    path = saved([*doubled, *rows(plain(r=10), sizes=(3, 5, 7))])
    for options in {}, {"group": ["r"]}:
        assert [fit.sizes for fit in pc.fit_thresholds(path, **options)] == [[3, 5, 7]] * 2
    (found,) = pc.fit_thresholds(path, where={"r": "2*d"})
    assert {each.metadata["r"] for each in found.results} == {6, 10, 14}


def test_a_fixed_p_is_not_the_rate_if_another_is_swept(saved):
    path = saved(rows(lambda d, p: {"d": d, "p": 0.001, "p_erase": p}))
    assert list(thresholds(path).values()) == [0.01]
