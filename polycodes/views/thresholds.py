"""The figures of threshold studies."""

import itertools
import textwrap
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from polycodes import files
from polycodes.decoding.stats import Stats
from polycodes.errors import instance, listed, whole_number
from polycodes.studies.axes import ERASURE
from polycodes.studies.crossings import Point, percent
from polycodes.studies.results import has_all_its_steps
from polycodes.studies.thresholds import Threshold, size_names, verdict
from polycodes.views import plots

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MARKERS, _LINES = "osD^v<>P", ("-", "--", ":", "-.")
_MOST_CURVES, _MOST_FAMILIES = 5, 60
_STYLE = {"marker": "o", "markersize": 3.5, "linewidth": 1}
_RATE, _FAILURES = "error rate p (%)", "logical failure rate"
_CHARACTERS_A_PANEL = 46

_Panel = Callable[[Any, Threshold], None]


def plot_thresholds(
    thresholds: Threshold | Sequence[Threshold], path: files.PathLike | None = None
) -> "Figure":
    """Plots one threshold study in detail, or several side by side. Error bars are 95% intervals.

    For one, the panels show what its data allow of: the failure rate against p for each size L, the
    same against the scaling variable ln(p/p_c)·L^(1/ν), the failure rate against L, the crossings
    of neighbouring sizes, and the mean number of decoding steps. For several, the first panel
    compares their largest sizes, and each that has more than one size gets a panel of its own.

    Args:
        thresholds: One `Threshold` or a list of them, as from `threshold` or `fit_thresholds`.
        path: A file ending in .png, .pdf or .svg in which to save the figure, if any.

    Returns:
        The figure. It is made without pyplot, so no window opens.

    Raises:
        PolycodesError: If an item is not a `Threshold`, or the file has another suffix or cannot
            be written.
        LimitError: If there are more than 60.
    """
    given = [thresholds] if isinstance(thresholds, Threshold) else listed("thresholds", thresholds)
    families = [instance("each threshold", each, Threshold) for each in given]
    whole_number("the number of families in one figure", len(families), 1, _MOST_FAMILIES)
    return plots.saved(_one(families[0]) if len(families) == 1 else _several(families), path)


def _one(family: Threshold) -> "Figure":
    wanted: dict[_Panel, object] = {
        _draw_curves: True,
        _draw_collapse: family.threshold,
        _draw_against_size: _for_sizes(family),
        _draw_drift: sum(crossing.p is not None for crossing in family.crossings) > 1,
        _draw_timing: _timed(family),
    }
    panels = [panel for panel, has_data in wanted.items() if has_data]
    columns = {4: 2, 5: 3}.get(len(panels), len(panels))
    title = _wrapped([family.label, verdict(family)], columns)
    figure, every = plots.panels(len(panels), title, columns)
    for axes, panel in zip(every, panels, strict=True):
        panel(axes, family)
        if axes.get_legend_handles_labels()[0]:
            axes.legend(fontsize=7)
    return figure


def _several(families: list[Threshold]) -> "Figure":
    from matplotlib import colormaps

    words = [family.label.split(", ") for family in families]
    shared = [word for word in words[0] if all(word in each for each in words)]
    names = [", ".join(w for w in each if w not in shared) or each[0] for each in words]
    own = [(name, f) for name, f in zip(names, families, strict=True) if len(f.sizes) > 1]
    count = 1 + len(own)
    columns = count if count <= 3 else 2 if count == 4 else 3 if count <= 9 else 4
    figure, (first, *others) = plots.panels(count, _wrapped([", ".join(shared)], columns), columns)

    handles = []
    for number, family in enumerate(families):
        style = _STYLE | {
            "color": colormaps["tab10"](number % 10),
            "marker": _MARKERS[number % len(_MARKERS)],
            "linestyle": _LINES[number // 10 % len(_LINES)],
        }
        largest = [point for point in _shown(family) if point.length == family.sizes[-1]]
        _error_bars(first, largest, lambda point: 100 * point.p, style)
        handles += first.plot([], [], **style)
    first.set(title="Each at its largest size", xlabel=_rate_name(*families), ylabel=_FAILURES)
    _scale(first)
    labels = [
        f"{name} ({size_names(f)[f.sizes[-1]]})" for name, f in zip(names, families, strict=True)
    ]
    plots.legend_below(figure, handles, labels)

    for axes, (name, family) in zip(others, own, strict=True):
        _draw_curves(axes, family)
        short = (
            verdict(family).partition(";")[0] + ")" if family.threshold else "no threshold found"
        )
        axes.set_title(_wrapped([name, short], 1), fontsize=9, parse_math=False)
        if axes.get_legend_handles_labels()[0]:
            axes.legend(fontsize=7)
    return figure


def _rate_name(*families: Threshold) -> str:
    names = ("erasure rate (%)" if each.axis == ERASURE else _RATE for each in families)
    return ", or ".join(dict.fromkeys(names))


def _draw_curves(axes: Any, family: Threshold) -> None:
    for length, points, colour in _grouped(_shown(family), lambda q: q.length, "viridis"):
        style = {"color": colour, "label": size_names(family)[length], **_STYLE}
        _error_bars(axes, points, lambda point: 100 * point.p, style)
    if family.threshold and family.low and family.high:
        axes.axvspan(100 * family.low, 100 * family.high, color="0.5", alpha=0.25, linewidth=0)
        axes.axvline(100 * family.threshold, color="0.3", linewidth=0.7)
    axes.set(title="Failure curves", xlabel=_rate_name(family), ylabel=_FAILURES)
    _scale(axes)


def _draw_collapse(axes: Any, family: Threshold) -> None:
    threshold, nu = family.threshold, family.nu
    assert threshold
    assert nu
    for length, points, colour in _grouped(family.fitted_points, lambda q: q.length, "viridis"):
        style = {
            **_STYLE,
            "color": colour,
            "label": size_names(family)[length],
            "linestyle": "none",
        }
        _error_bars(axes, points, lambda q: np.log(q.p / threshold) * q.length ** (1 / nu), style)
    title = f"Collapse: ν = {nu:.2f}, χ² = {family.misfit:.2g} a degree"
    axes.set(title=title, xlabel=r"$\ln(p/p_c)\,L^{1/\nu}$", ylabel=_FAILURES, yscale="log")


def _draw_against_size(axes: Any, family: Threshold) -> None:
    for p, points, colour in _grouped(_for_sizes(family), lambda point: point.p, "plasma"):
        style = {
            "color": colour,
            "label": f"{ERASURE if family.axis == ERASURE else 'p'} = {percent(p)}",
            **_STYLE,
        }
        _error_bars(axes, points, lambda point: point.length, style)
    title = "Below threshold" if family.threshold else "Against size"
    axes.set(title=title, xlabel="size L", ylabel=_FAILURES, yscale="log")
    axes.locator_params(axis="x", integer=True)


def _draw_drift(axes: Any, family: Threshold) -> None:
    rows = [
        (np.prod(c.sizes) ** -0.5, 100 * c.p, 196 * (c.error or 0)) for c in family.crossings if c.p
    ]
    inverse, rates, spans = np.array(rows).T
    axes.errorbar(inverse, rates, spans, elinewidth=0.7, color="0.2", **_STYLE)
    axes.set(title="Crossings of neighbouring sizes", xlabel="1/L", ylabel="crossing (%)")
    axes.set(xlim=(0, 1.1 * inverse.max()), ylim=(0, 1.2 * (rates + spans).max()))


def _draw_timing(axes: Any, family: Threshold) -> None:
    timed = _timed(family)
    for length, points, colour in _grouped(timed, lambda point: point.length, "viridis"):
        rates, steps = [100 * q.p for q in points], [timed[q].mean_steps for q in points]
        axes.plot(rates, steps, color=colour, label=size_names(family)[length], **_STYLE)
    axes.set(title="Decoding time", xlabel=_rate_name(family), ylabel="mean steps, if converged")
    _scale(axes, has_failures=False)


def _shown(family: Threshold) -> list[Point]:
    """The points whose p was sampled at more than one size, which leaves out a search's probes."""
    points = list(family.points)
    rates = [point.p for point in points]
    shared = [point for point in points if rates.count(point.p) > 1]
    return shared if 2 * len(shared) > len(rates) else points


def _for_sizes(family: Threshold) -> list[Point]:
    """The points at a few rates that were sampled at every size, below the threshold if any."""
    failing = [point for point in _shown(family) if point.failures and point.p < (family.low or 1)]
    rates = [point.p for point in failing]
    most = max(map(rates.count, rates), default=0)
    complete = sorted({p for p in rates if rates.count(p) == most > 1})
    kept = complete[:: -(-len(complete) // _MOST_CURVES) or 1]
    return [point for point in failing if point.p in kept]


def _timed(family: Threshold) -> dict[Point, Stats]:
    results = family.points
    known = {q: results[q].stats for q in _shown(family) if has_all_its_steps(results[q])}
    return {q: s for q, s in known.items() if s.total_steps and s.shots - s.unconverged >= 20}


def _grouped(
    points: Iterable[Point], key: Callable[[Point], float], palette: str
) -> list[tuple[float, list[Point], Any]]:
    from matplotlib import colormaps

    groups = [
        (value, list(each)) for value, each in itertools.groupby(sorted(points, key=key), key)
    ]
    colours = colormaps[palette](np.linspace(0.05, 0.78, len(groups)))
    return [
        (value, sorted(group, key=lambda point: (point.p, point.length)), colour)
        for (value, group), colour in zip(groups, colours, strict=True)
    ]


def _error_bars(
    axes: Any, points: list[Point], x: Callable[[Point], float], style: Mapping[str, Any]
) -> None:
    """Failure rates with their 95% intervals. A point without failures gets an upper limit."""
    for point in (point for point in points if not point.failures):
        plots.upper_limit(axes, x(point), Stats(0, point.shots).interval()[1], style["color"])
    if points := sorted((point for point in points if point.failures), key=x):
        counts = [Stats(0, point.shots, point.failures) for point in points]
        rates = np.array([stats.failure_rate for stats in counts])
        spans = np.abs(np.array([stats.interval() for stats in counts]).T - rates)
        axes.errorbar(list(map(x, points)), rates, spans, elinewidth=0.7, **style)


def _scale(axes: Any, *, has_failures: bool = True) -> None:
    if not np.isfinite(axes.dataLim.y1):
        axes.set(xticks=[], yticks=[])
        axes.text(0.5, 0.5, "no shot failed", ha="center", transform=axes.transAxes)
        return
    axes.set_yscale("log" if has_failures else "linear")
    if axes.dataLim.x1 > 8 * axes.dataLim.x0 > 0:
        axes.set_xscale("log")


def _wrapped(lines: list[str], columns: int) -> str:
    width = _CHARACTERS_A_PANEL * columns
    return "\n".join(textwrap.fill(line, width, max_lines=5, placeholder=" …") for line in lines)
