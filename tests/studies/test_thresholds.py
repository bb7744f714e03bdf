import numpy as np
import pytest
import sinter
from scipy.special import expit, ndtr

import polycodes as pc
from polycodes.studies.crossings import Point
from polycodes.studies.scaling import fit
from polycodes.studies.search import usual_sizes

SIZES = (8, 16, 32)


def synthetic(rates, seed, curve=lambda x: 0.75 * ndtr(25 * x - 0.6), shots=20_000):
    """Counts with a threshold at 7% and ν = 1.4, from a curve that is not the fit's own."""
    generator = np.random.default_rng(seed)
    return [
        Point(size, p, shots, generator.binomial(shots, curve((p - 0.07) * size ** (1 / 1.4) / 2)))
        for size in SIZES
        for p in rates
    ]


def test_the_interval_covers_a_known_threshold(monkeypatch):
    monkeypatch.setattr("polycodes.studies.scaling._RESAMPLES", 60)
    fits = [fit(synthetic(np.linspace(0.06, 0.08, 7), seed)) for seed in range(20)]
    assert sum(f.low < 0.07 < f.high for f in fits) >= 17
    assert all(f.high - f.low < 0.001 for f in fits)
    assert np.mean([f.nu for f in fits]) == pytest.approx(1.4, abs=0.05)


def test_points_far_from_the_crossing_do_not_pull_it():
    found = fit(synthetic(np.linspace(0.01, 0.2, 20), 0, lambda x: expit(60 * x - 2)))
    assert found.threshold == pytest.approx(0.07, abs=0.001)


@pytest.mark.parametrize(
    ("points", "reason"),
    [
        (synthetic([0.05, 0.055, 0.06, 0.065], 0), "still better at p = 0.065"),
        (synthetic([0.08, 0.09, 0.1], 0), "already worse"),
        (synthetic([0.06, 0.07, 0.08], 0, lambda x: 0.2), "never differ"),
        (synthetic([0.06, 0.07, 0.08], 0, lambda x: 0), "never differ"),
        (synthetic([0.06, 0.07, 0.08], 0)[:3], "two sizes"),
    ],
)
def test_no_crossing_gives_no_number(points, reason):
    found = fit(points)
    assert (found.threshold, reason in found.reason) == (None, True)


@pytest.mark.slow
def test_matching_has_its_published_threshold(cli, tmp_path):
    common = "--size", "8,12,20", "--p", "9%:11.5%:0.5%", "--shots", 5000, "--seed", 1
    cli(
        "sample",
        "toric",
        "--decoder",
        "pymatching",
        "--decoder",
        "corner",
        *common,
        "--out",
        tmp_path / "s.csv",
    )
    matching, corner = cli(
        "threshold", tmp_path / "s.csv", "--json", "--plot", tmp_path / "s.pdf"
    ).json
    assert matching["threshold"] == pytest.approx(0.103, abs=0.003)
    assert (corner["threshold"], "do not cross" in corner["reason"]) == (None, True)
    assert (tmp_path / "s.pdf").read_bytes().startswith(b"%PDF")


def test_a_file_from_sinter_itself(tmp_path):
    rows = [
        sinter.TaskStats(
            strong_id=f"{q.length} {q.p}",
            decoder="$x^$",
            json_metadata={"d": q.length, "p": q.p},
            shots=q.shots,
            errors=int(q.failures),
        ).to_csv_line()
        for q in synthetic(np.linspace(0.06, 0.08, 5).tolist(), 0)
    ]
    (tmp_path / "theirs.csv").write_text("\n".join([sinter.CSV_HEADER, *rows]))
    (found,) = pc.fit_thresholds(tmp_path / "theirs.csv")
    assert found.threshold == pytest.approx(0.07, abs=0.001)
    assert pc.plot_thresholds([found, found])._repr_png_().startswith(b"\x89PNG")


def test_the_search_finds_the_range_itself():
    found = pc.threshold("toric", "corner", seconds=4, seed=1)
    assert (found.sizes, found.threshold) == ([12, 24, 36], pytest.approx(0.0625, abs=0.003))


def test_sizes_are_those_that_encode_least():
    assert usual_sizes(pc.FaultModel.from_code("haah", p=0.1)) == [7, 11, 17]
    assert all(
        size % 3 == 0
        for size in usual_sizes(pc.FaultModel.from_code("color-666", p=0.001, noise="circuit"))
    )
    with pytest.raises(pc.PolycodesError, match="k = 0 on every torus"):
        pc.threshold("cluster-1d", "division")


def test_baselines_meet_the_same_errors_and_do_better():
    options = {"size": 7, "p": 0.015, "shots": 600, "seed": 1, "noise": "phenomenological"}
    ours, matching, bposd = (
        pc.sample("surface", name, **options)
        for name in ("corner-streaming", "pymatching", "bposd")
    )
    assert max(matching.failures, bposd.failures) < ours.failures / 3
    with pytest.raises(pc.PolycodesError, match="use the baseline 'bposd-cs'"):
        pc.sample("haah", "pymatching", size=3, p=0.01, shots=1)
