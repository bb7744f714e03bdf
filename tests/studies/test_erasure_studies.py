"""Erasure as an axis, baselines that are told of it, and postselection."""

import math

import numpy as np
import pymatching
import pytest
import sinter

import polycodes as pc


def test_matching_is_told_the_same_priors_on_the_same_shots():
    finite = pc.FaultModel.from_code("toric", p=0.04, erasure=0.25).on(5)
    drawn, failed = pc.sample_shots(finite, shots=300, seed=1), []
    for shot, (events, told) in enumerate(zip(drawn.events, drawn.probabilities, strict=True)):
        graph = pymatching.Matching(
            finite.check_matrix, np.log(1 / told - 1), faults_matrix=finite.observables
        )
        failed += [shot] * (graph.decode(events[0]) != drawn.observables[shot]).any().item()
    options = {"size": 5, "p": 0.04, "erasure": 0.25, "shots": 300, "seed": 1}
    assert pc.sample("toric", "pymatching", **options).failed_shots == tuple(failed[:16])
    for name in "auto", "bposd-cs":
        assert pc.sample("toric", name, **options).failures == pytest.approx(len(failed), rel=0.3)


def test_what_cannot_be_told_says_so():
    options = {"size": 4, "p": 0.01, "erasure": 0.1}
    with pytest.warns(pc.PolycodesWarning, match="untold"):
        pc.sample("toric", "division", shots=10, **options)
    with pytest.raises(pc.PolycodesError, match="cannot be told"):
        pc.sample("toric", "pymatching-correlated", errors="XZ", shots=10, **options)
    with pytest.raises(pc.PolycodesError, match="use sample or sweep"):
        pc.estimate("toric", size=4, ps=[0.01], noise=pc.NoiseModel(erasure=0.1))
    with pytest.raises(pc.PolycodesError, match="no confidence"):
        pc.sample("toric", "pymatching", shots=10, discard_below=-3, **options)
    with pytest.raises(pc.PolycodesError, match="is the axis"):
        pc.threshold("toric", axis="erasure", erasure=0.1)


def test_the_crossing_along_the_erasure_is_that_of_bond_percolation(tmp_path):
    options = {"sizes": [8, 16], "erasure": [0.44, 0.47, 0.5, 0.53, 0.56], "seed": 1}
    pc.sweep("toric", shots=1500, out=tmp_path / "r.csv", **options)
    (fit,) = pc.fit_thresholds(tmp_path / "r.csv")
    assert (fit.axis, fit.threshold) == ("erasure", pytest.approx(0.5, abs=0.025))
    assert pc.plot_thresholds([fit]).axes[0].get_xlabel() == "erasure rate (%)"
    assert len(pc.fit_thresholds(tmp_path / "r.csv", rate_key="p")) == 5


def test_soft_readout_fails_less_than_hard():
    options = {"size": 5, "p": 0.025, "noise": "phenomenological", "shots": 3000, "seed": 1}
    soft, hard = (
        pc.sample("rotated-surface", "auto", soft_readout=s, **options) for s in (True, False)
    )
    assert soft.failures < 0.85 * hard.failures


def test_discards_are_counted_as_sinter_counts_them_and_a_sweep_resumes(tmp_path):
    path, options = (
        tmp_path / "r.csv",
        {"sizes": [8], "ps": [0.06], "seed": 1, "discard_below": -3.2},
    )
    pc.sweep("toric", shots=700, out=path, **options)
    (result,) = pc.sweep("toric", shots=2000, out=path, **options)
    every = pc.sample("toric", size=8, p=0.06, shots=2000, seed=1, discard_below=-math.inf)
    kept = np.sum([counts for level, *counts in every.by_confidence if level >= -3.2], axis=0)
    stats, (theirs,) = result.stats, sinter.read_stats_from_csv_files(path)
    assert (stats.shots, stats.failures, stats.attempts) == (*kept, 2000)
    assert (theirs.shots, theirs.errors, theirs.discards) == (2000, kept[1], 2000 - kept[0])
    assert stats.failure_rate < every.failure_rate / 2
    assert pc.read_results(path)[0].stats.by_confidence == every.by_confidence
    assert every.failures == pc.sample("toric", size=8, p=0.06, shots=2000, seed=1).failures
    (line, *_) = pc.plot_discards(path).axes[0].lines
    assert line.get_xydata()[0].tolist() == [0, every.failure_rate]


def test_the_commands(cli, tmp_path):
    options = "--size", 6, "--p", 0.02, "--erasure", "0.1,0.3", "--shots", 500, "--seed", 1
    rows = cli(
        "sample", "toric", *options, "--discard-below", -2.5, "--plot", tmp_path / "d.png", "--json"
    ).json
    assert [(row["erasure"], row["shots"] + row["discards"]) for row in rows] == [
        (0.1, 500),
        (0.3, 500),
    ]
    assert (tmp_path / "d.png").stat().st_size > 5000
    for _ in range(2):
        stored = "-o", tmp_path / "r.csv", "--plot", tmp_path / "d.png"
        assert cli("sample", "toric", *options, *stored).status == 0
    assert "erasure  discarded" in cli("sample", "toric", *options, "--discard-below", -2.5).out
    assert (
        cli("show", "toric", "--size", 6, "--erasure", "20%", "-o", tmp_path / "p.html").status == 0
    )
    assert "erasure 0.2" in (tmp_path / "p.html").read_text()
    assert cli("threshold", "toric", "--p", 0.01).status == 2
