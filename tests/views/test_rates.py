"""Plots of failure rates. The tests read what is drawn back from the figure."""

import dataclasses

import pytest
import sinter
import stim

import polycodes as pc
from polycodes.studies.curves import per_piece

LAMBDA = 4


def stats(d, p, basis="X", errors=None, **more):
    rate = 0.1 * LAMBDA ** (-d / 2) * (p / 0.001) * (2 if basis == "Z" else 1)
    metadata = {"d": d, "p": p, "r": 3 * d, "b": basis, **more}
    failures = round(rate * 3 * d * 10**7) if errors is None else errors
    return sinter.TaskStats(f"{metadata}", "matching", metadata, 10**9, failures)


def drawn(figure):
    """The markers as (x, y), and the upper limits."""
    bars = figure.axes[0].containers
    points = [
        (*map(float, bar.lines[0].get_xydata()[0]), bar.lines[0].get_marker()) for bar in bars
    ]
    return [p[:2] for p in points if p[2] != "_"], [p[:2] for p in points if p[2] == "_"]


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


@pytest.mark.parametrize("rate", [0, 1e-17, 1e-4, 0.3, 0.5, 0.9, 1])
@pytest.mark.parametrize(("rounds", "qubits"), [(1, 1), (12, 1), (7, 12)])
def test_the_conversion_is_sinters(rate, rounds, qubits):
    theirs = sinter.shot_error_rate_to_piece_error_rate(rate, pieces=rounds, values=qubits)
    assert per_piece(rate, rounds, qubits) == pytest.approx(theirs, rel=1e-6, abs=1e-15)


def test_a_sinter_file_per_round_with_an_upper_limit(tmp_path, cli):
    rows = [stats(3, 0.001), stats(3, 0.002), stats(5, 0.001, errors=0), stats(5, 0.002)]
    path = tmp_path / "stats.csv"
    path.write_text("\n".join([sinter.CSV_HEADER, *(row.to_csv_line() for row in rows)]) + "\n")
    figure = pc.plot_rates(path)
    points, limits = drawn(figure)
    expected = sinter.shot_error_rate_to_piece_error_rate(rows[0].errors / 1e9, pieces=9)
    assert points[0] == pytest.approx((0.001, expected))
    assert len(points) == 3
    assert limits == [pytest.approx((0.001, 3.689e-9 / 15), rel=1e-3)]
    assert legend(figure) == [
        "d = 3",
        "d = 5",
        "break-even: 1 bare qubit",
        "no failures: upper limit",
    ]
    assert "sinter" in figure.axes[0].get_title()
    assert drawn(pc.plot_rates(rows, per="shot"))[0][0][1] == rows[0].errors / 1e9
    assert cli("plot", path, "-o", tmp_path / "rates.pdf", "--where", "d=3").status == 0
    assert (tmp_path / "rates.pdf").read_bytes().startswith(b"%PDF")
    assert "already used" in cli("plot", tmp_path / "rates.pdf", "-o", tmp_path / "rates.pdf").err


def test_both_bases_for_one_logical_qubit():
    rows = [stats(3, p, basis, k=4) for p in (0.001, 0.002) for basis in "XZ"]
    assert len(drawn(pc.plot_rates(rows))[0]) == 4
    points, _ = drawn(pc.plot_rates(rows, add_bases=True, per_qubit=True, per="shot"))
    assert points[0][1] == pytest.approx((rows[0].errors + rows[1].errors) / 4e9, rel=0.01)
    with pytest.raises(pc.PolycodesError, match="both at the same error rates"):
        pc.plot_rates(rows[:3], add_bases=True)


def test_the_suppression_factor():
    figure = pc.plot_rates(
        [stats(d, p) for d in (3, 5, 7) for p in (1e-3, 2e-3)], against="distance"
    )
    factors = [float(label.split("Λ = ")[1].split()[0]) for label in legend(figure)]
    assert factors == pytest.approx([LAMBDA] * 2, rel=0.01)
    assert figure.axes[0].get_xlabel() == "Distance d"


def test_sampled_and_estimated_points_share_a_curve():
    options = {"code": "repetition", "decoder": "pymatching", "seed": 1}
    sampled = pc.sweep(**options, sizes=[5], ps=[0.001, 0.1], shots=1000)
    (rare,) = pc.estimate(**options, size=5, ps=[0.001])
    points, limits = drawn(pc.plot_rates([sampled, rare]))
    assert (points, limits) == ([(0.001, rare.rate), (0.1, sampled[1].stats.failure_rate)], [])
    chained = dataclasses.replace(rare, method="chained")
    assert legend(pc.plot_rates([sampled, chained]))[1:] == ["sampled", "chained"]


def test_labels_put_circuits_on_one_curve():
    def estimated(p):
        circuit = stim.Circuit.generated(
            "repetition_code:memory", distance=3, rounds=3, after_clifford_depolarization=p
        )
        return pc.estimate(circuit, "pymatching", seed=1, labels={"p": p, "note": "$x_{"})

    figure = pc.plot_rates(found := [estimated(0.01), estimated(0.02)], per="shot")
    assert drawn(figure)[0] == [(0.01, found[0][0].rate), (0.02, found[1][0].rate)]
    assert len(legend(figure)) == 1
    assert figure._repr_png_()


def test_labelled_estimates_join_a_sinter_file(tmp_path):
    circuit = stim.Circuit.generated(
        "repetition_code:memory", distance=3, rounds=3, after_clifford_depolarization=0.02
    )
    row = dataclasses.replace(stats(3, 0.05), decoder="pymatching")
    options = {"seed": 1, "out": tmp_path / "rates.json"}
    pc.estimate(circuit, "pymatching", labels=row.json_metadata | {"p": 0.02}, **options)
    (found,) = pc.estimate(circuit, "pymatching", **options)
    with pytest.warns(pc.PolycodesWarning, match="given twice"):
        figure = pc.plot_rates([row, row, options["out"]])
    assert drawn(figure)[0][0] == (0.02, per_piece(found.rate, 9, 1))
    assert not [label for label in legend(figure) if not label.startswith("break-even")]


def test_a_threshold_plot_keeps_a_point_without_failures():
    rows = [stats(d, p, errors=d * int(p > 0.001)) for d in (3, 5) for p in (0.001, 0.002)]
    results = [
        pc.Result("m", r.strong_id, r.json_metadata, pc.Stats(0, 1000, r.errors)) for r in rows
    ]
    assert len(drawn(pc.plot_thresholds(pc.fit_thresholds(results)))[1]) == 2


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        ([], {}, "no results"),
        ([3], {}, "expected results"),
        ([stats(3, 0.001)], {"per_qubit": True}, "number of logical qubits"),
        ([stats(3, 0.001, r=None)], {"per": "round"}, "number of rounds"),
        ([stats(3, 0.001)], {"rounds_key": "cycle"}, "unknown key"),
        ([stats(3, 0.001)], {"against": "distance"}, "two sizes"),
        ([stats(3, 0, errors=0)], {}, "no place for p = 0"),
    ],
)
def test_options_are_used_or_refused(rows, options, message):
    with pytest.raises(pc.PolycodesError, match=message):
        pc.plot_rates(rows, **options)
