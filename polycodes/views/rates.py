"""The figure for a paper: failure rates against the error rate, or against the distance."""

import dataclasses
import textwrap
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np

from polycodes import files
from polycodes.errors import PolycodesError, brief, chosen, truth, whole_number
from polycodes.studies import curves as sorting
from polycodes.studies.axes import ERASURE
from polycodes.studies.crossings import percent
from polycodes.studies.curves import Curve, Mark
from polycodes.studies.rare.estimates import Estimate
from polycodes.studies.results import Result
from polycodes.views import plots

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Rates: TypeAlias = "Result | Estimate | files.PathLike | Sequence[Rates]"

_MOST_CURVES, _MARKERS, _LINES = 60, "osD^<>Ph", ("-", "--", "-.", ":")
_FILLS = {"sampled": "full", "chained": "none", "extrapolated": "bottom"}
_GREY = {"color": "0.35", "linestyle": "none"}


class _Line(NamedTuple):
    label: list[str]
    points: list[tuple[float, Mark]]
    family: int
    shade: int


def plot_rates(
    results: Rates,
    path: files.PathLike | None = None,
    *,
    per: str | None = None,
    per_qubit: bool = False,
    add_bases: bool = False,
    against: str = "p",
    size_key: str | None = None,
    rate_key: str | None = None,
    rounds_key: str | None = None,
    group: Sequence[str] | None = None,
    where: Mapping[str, object] | None = None,
) -> "Figure":
    """Plots failure rates on logarithmic axes, with 95% intervals and the line of break-even.

    A point without failures is drawn as an upper limit. Rates per round are those of sinter's
    `shot_error_rate_to_piece_error_rate`, with k as its `values`, and the figure says so.

    Args:
        results: What `sweep`, `estimate` or `sinter.collect` returned, a file that one of them
            wrote, or a list of any of these.
        path: A file ending in .png, .pdf or .svg in which to save the figure, if any.
        per: "round" or "shot". The default is "round" if every point has a number of rounds.
        per_qubit: Whether to give the rate of one logical qubit, and not that of any of the k.
        add_bases: Whether to add the failures of the X and the Z basis at each point.
        against: "p", or "distance" for a line at each p with its suppression factor Λ. Where the
            metadata have no distance, it is the size L.
        size_key: The key of the size or distance in the metadata, if it is not a usual one.
        rate_key: The same for the error rate.
        rounds_key: The same for the number of rounds.
        group: The keys that tell curves apart, as for `fit_thresholds`.
        where: The values that rows must have to be plotted, as for `fit_thresholds`.

    Returns:
        The figure. It is made without pyplot, so no window opens.

    Raises:
        PolycodesError: If there is nothing to plot, or the metadata lack what an option needs.

    Examples:
        >>> import polycodes as pc
        >>> sampled = pc.sweep("repetition", sizes=[5], ps=[0.05, 0.1], shots=10_000, seed=1)
        >>> rare = pc.estimate("repetition", size=5, ps=[0.001, 0.01], seed=1)
        >>> pc.plot_rates([sampled, rare]).axes[0].get_ylabel()
        'Failure rate per shot'
    """
    if path is not None:
        plots.format_of(path)
    if not (where is None or isinstance(where, Mapping)):
        raise PolycodesError(f"where must map keys to values, got {brief(where)}")
    is_against_p = chosen("against", against, ("p", "distance")) == "p"
    keys, per_qubit = [group] if isinstance(group, str) else group, truth("per_qubit", per_qubit)
    curves = sorting.curves_of(sorting.gathered(results), size_key, rate_key, keys, where or {})
    sorting.require_key(curves, rounds_key)
    has_rounds = all(mark.rounds(rounds_key) for curve in curves for mark in curve.marks)
    unit = chosen(
        "per", per or ("round" if has_rounds or rounds_key else "shot"), ("round", "shot")
    )
    if rounds_key and unit == "shot":
        raise PolycodesError("rounds_key is for rates per round")

    def converted(curve: Curve) -> Curve:
        marks = (mark.converted(unit == "round", per_qubit, rounds_key) for mark in curve.marks)
        return dataclasses.replace(curve, marks=tuple(marks))

    curves = list(map(converted, curves))
    curves = sorting.with_bases_added(curves) if truth("add_bases", add_bases) else curves
    lines = _against_p(curves) if is_against_p else _against_distance(curves, size_key)
    whole_number("the number of curves in one figure", len(lines), 1, _MOST_CURVES)

    shared = [part for part in lines[0].label if all(part in line.label for line in lines)]
    figure, (axes,) = plots.panels(1, textwrap.fill(", ".join(shared), 75, max_lines=3))
    figure.set_size_inches(6.5, 4.8)
    handles = [_draw(axes, line, lines) for line in lines]
    labels = [", ".join(part for part in line.label if part not in shared) for line in lines]
    pairs = zip(handles, labels, strict=True)
    keyed = [(handle, label or "the plain series") for handle, label in pairs if any(labels)]
    axes.set(yscale="log", ylabel=f"Failure rate per {unit}" + " and logical qubit" * per_qubit)
    if is_against_p:
        names = ("Erasure rate" if c.axis == ERASURE else "Physical error rate p" for c in curves)
        axes.set(xscale="log", xlabel=", or ".join(dict.fromkeys(names)))
        _label_rates(axes)
        keyed += _break_even(axes, curves, unit, per_qubit, rounds_key)
    else:
        is_stated = all(sorting.distance_of(curve, size_key)[1] for curve in curves)
        axes.set(xlabel="Distance d" if is_stated else "Size L")
        axes.set_xticks(sorted({x for line in lines for x, _ in line.points}))
    keyed += _key(axes, [mark for line in lines for _, mark in line.points])
    notes = ["Bars are 95% intervals."]
    notes += ["Per round as in sinter: qubits flip independently, and two flips cancel."] * (
        unit == "round"
    )
    notes += ["Λ is the gain for a step of 2."] * (not is_against_p)
    axes.set_title(" ".join(notes), fontsize=7, color="0.35", wrap=True)
    if keyed:
        plots.legend_below(figure, *map(list, zip(*keyed, strict=True)))
    return plots.saved(figure, path)


def _against_p(curves: Sequence[Curve]) -> list[_Line]:
    if any(mark.p <= 0 for curve in curves for mark in curve.marks):
        raise PolycodesError("a logarithmic axis has no place for p = 0; leave it out with where")
    families = list(dict.fromkeys(curve.family for curve in curves))
    lengths = sorted({curve.length for curve in curves})
    return [
        _Line(
            [*curve.family, *[curve.size] * bool(curve.size)],
            [(mark.p, mark) for mark in curve.marks],
            families.index(curve.family),
            lengths.index(curve.length),
        )
        for curve in curves
    ]


def _against_distance(curves: Sequence[Curve], size_key: str | None) -> list[_Line]:
    found: dict[tuple[tuple[str, ...], float], list[tuple[float, Mark]]] = defaultdict(list)
    for curve in curves:
        for mark in curve.marks:
            found[curve.family, mark.p].append((sorting.distance_of(curve, size_key)[0], mark))
    if all(len(points) < 2 for points in found.values()):
        raise PolycodesError("a plot against the distance needs two sizes at the same error rate")
    families, rates = list(dict.fromkeys(f for f, _ in found)), sorted({p for _, p in found})
    lines = []
    for (family, p), points in found.items():
        label = [*family, f"p = {percent(p)}"]
        if fit := sorting.suppression(points):
            label.append("Λ = {:.3g} ({:.3g} to {:.3g})".format(*fit))
        points.sort(key=lambda point: point[0])
        lines.append(_Line(label, points, families.index(family), rates.index(p)))
    return lines


def _draw(axes: Any, line: _Line, every: Sequence[_Line]) -> Any:
    """Colours tell the sizes or rates of a family apart, or the families if each has one."""
    is_single = len(every) == len({each.family for each in every})
    colour = f"C{line.family if is_single else line.shade}"
    style = {"color": colour, "marker": _MARKERS[line.family % len(_MARKERS)], "markersize": 5}
    dashes = "-" if is_single else _LINES[line.family % len(_LINES)]
    known = [(x, mark) for x, mark in line.points if mark.rate]
    axes.plot([x for x, _ in known], [m.rate for _, m in known], dashes, color=colour, linewidth=1)
    for x, mark in line.points:
        if not mark.rate:
            plots.upper_limit(axes, x, mark.high, colour)
            continue
        spans = [[max(0, mark.rate - mark.low)], [max(0, mark.high - mark.rate)]]
        axes.errorbar(x, mark.rate, spans, elinewidth=0.9, capsize=2, **style, **_fill(mark.method))
    return axes.plot([], [], linestyle=dashes, linewidth=1, **style)[0]


def _fill(method: str) -> dict[str, str]:
    if method == "chained":
        return {"markerfacecolor": "white"}
    return {"fillstyle": _FILLS[method], "markerfacecoloralt": "white"}


def _key(axes: Any, marks: Sequence[Mark]) -> list[tuple[Any, str]]:
    """What the kinds of marker mean, if there is any but the plain one."""
    methods = [method for method in _FILLS if any(m.rate and m.method == method for m in marks)]
    keyed = [
        (axes.plot([], [], marker="o", markersize=5, **_GREY, **_fill(method))[0], method)
        for method in methods * (methods != ["sampled"])
    ]
    if not all(mark.rate for mark in marks):
        keyed.append((axes.plot([], [], marker="v", **_GREY)[0], "no failures: upper limit"))
    return keyed


def _break_even(
    axes: Any, curves: Sequence[Curve], unit: str, per_qubit: bool, rounds_key: str | None
) -> list[tuple[Any, str]]:
    """Bare qubits that are each flipped with the probability p in every round.

    With erasure there is no one rate that they would have.
    """
    marks = [mark for curve in curves for mark in curve.marks]
    if any(ERASURE in key for mark in marks for key in mark.table):
        return []
    qubits = 1 if per_qubit else min(mark.qubits() or 1 for mark in marks)
    rounds = 1 if unit == "round" else min(mark.rounds(rounds_key) or 1 for mark in marks)
    limits = axes.get_xlim()
    rates = np.geomspace(limits[0], min(limits[1], 0.5), 50) if limits[0] < 0.5 else np.zeros(0)
    one = (1 - (1 - 2 * rates) ** rounds) / 2
    (handle,) = axes.plot(rates, 1 - (1 - one) ** qubits, ":", color="0.35", linewidth=1)
    axes.set_xlim(limits)
    label = f"break-even: {qubits:g} bare qubit{'s' * (qubits > 1)}"
    label += f" for {rounds:g} rounds" * (rounds > 1)
    kinds = {(per_qubit or m.qubits(), unit == "round" or m.rounds(rounds_key)) for m in marks}
    return [(handle, label + " (the fewest of any curve)" * (len(kinds) > 1))]


def _label_rates(axes: Any) -> None:
    from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

    low, high = axes.get_xlim()
    steps = range(1, 10) if high < 8 * low else (1, 2, 5) if high < 300 * low else (1,)
    axes.xaxis.set_major_locator(LogLocator(subs=tuple(steps), numticks=12))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda p, _: f"{100 * p:.3g}%"))
    axes.xaxis.set_minor_formatter(NullFormatter())
