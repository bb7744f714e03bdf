"""The figure of a threshold study."""

import itertools
import textwrap
from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from polycodes import files
from polycodes.errors import instance, listed
from polycodes.studies.results import Result
from polycodes.studies.thresholds import Threshold, as_point, fitted_results
from polycodes.views import plots

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MARKERS, _LINES = "osD^v<>", ("-", "--", ":", "-.")
_MOST_CURVES = 5


def plot_thresholds(
    thresholds: Threshold | Sequence[Threshold], path: files.PathLike | None = None
) -> "Figure":
    """Plots one or more threshold studies in four shared panels.

    The panels show the failure rate against p for each size L, the same points against the scaling
    variable ln(p/p_c)·L^(1/ν), the failure rate against L below the threshold p_c, and the mean
    number of decoding steps against p. Error bars are 95% intervals.

    Args:
        thresholds: One `Threshold` or a list of them, as from `threshold` or `fit_thresholds`.
        path: A file ending in .png, .pdf or .svg in which to save the figure, if any.

    Returns:
        The figure. It is made without pyplot, so no window opens.

    Raises:
        PolycodesError: If an item is not a `Threshold`, or the file has another suffix or cannot
            be written.
    """
    given = [thresholds] if isinstance(thresholds, Threshold) else listed("thresholds", thresholds)
    families = [instance("each threshold", each, Threshold) for each in given]
    title = "\n".join(textwrap.fill(str(family), 110) for family in families)
    figure, (curves, collapse, below, timing) = plots.panels(4, title, columns=2)
    for number, family in enumerate(families):
        style = {
            "marker": _MARKERS[number % 7],
            "linestyle": _LINES[number % 4],
            "markersize": 3.5,
            "linewidth": 1,
        }
        prefix = (
            family.results[0].decoder.replace("$", r"\$").lstrip("_") + ", "
            if len(families) > 1
            else ""
        )
        shown = _worth_showing(family)
        _draw_curves(curves, timing, family, shown, prefix, style)
        _draw_collapse(collapse, family, prefix, style)
        _draw_below(below, family, shown, prefix, style)

    rate = "logical failure rate"
    curves.set(title="Failure curves", xlabel="error rate p (%)", ylabel=rate, yscale="log")
    collapse.set(title="Collapse", xlabel=r"$\ln(p/p_c)\,L^{1/\nu}$", ylabel=rate, yscale="log")
    below.set(title="Below threshold", xlabel="size L", ylabel=rate, yscale="log")
    below.locator_params(axis="x", integer=True)
    timing.set(title="Decoding time", xlabel="error rate p (%)", ylabel="mean steps, if converged")
    for axes in curves, timing:
        if axes.has_data() and axes.dataLim.x1 > 8 * axes.dataLim.x0 > 0:
            axes.set_xscale("log")
    for axes in figure.axes:
        if axes.get_legend_handles_labels()[0]:
            axes.legend(fontsize=7, ncols=min(2, len(families)))
        else:
            axes.set(yscale="linear", xticks=[], yticks=[])
            axes.text(
                0.5, 0.5, "nothing to show in these data", ha="center", transform=axes.transAxes
            )
    return plots.saved(figure, path)


def _worth_showing(family: Threshold) -> list[Result]:
    """The points whose p was sampled at several sizes, or all points if those are no majority.

    This leaves out the probes at a single size with which the search located the threshold.
    """
    rates = [result.metadata["p"] for result in family.results]
    shared = [result for result in family.results if rates.count(result.metadata["p"]) > 1]
    return shared if 2 * len(shared) > len(rates) else list(family.results)


def _draw_curves(
    curves: Any,
    timing: Any,
    family: Threshold,
    shown: list[Result],
    prefix: str,
    style: dict[str, Any],
) -> None:
    for length, results, colour in _grouped(shown, lambda r: as_point(r).length, "viridis"):
        results.sort(key=lambda result: result.metadata["p"])
        options = {"color": colour, "label": f"{prefix}L = {length:g}", **style}
        _error_bars(curves, results, lambda result: 100 * result.metadata["p"], options)
        if timed := [
            r for r in results if r.stats.total_steps and r.stats.shots - r.stats.unconverged >= 20
        ]:
            timing.plot(
                [100 * r.metadata["p"] for r in timed],
                [r.stats.mean_steps for r in timed],
                **options,
            )
    if family.threshold and family.low and family.high:
        curves.axvspan(100 * family.low, 100 * family.high, color="0.5", alpha=0.25, linewidth=0)
        curves.axvline(100 * family.threshold, color="0.3", linewidth=0.7)


def _draw_collapse(axes: Any, family: Threshold, prefix: str, style: dict[str, Any]) -> None:
    threshold, nu = family.threshold, family.nu
    if threshold is None or nu is None:
        return
    fitted = fitted_results(family)
    for length, results, colour in _grouped(fitted, lambda r: as_point(r).length, "viridis"):
        options = {
            **style,
            "color": colour,
            "label": f"{prefix}L = {length:g}",
            "linestyle": "none",
        }
        scaled = lambda r: np.log(r.metadata["p"] / threshold) * as_point(r).length ** (1 / nu)  # noqa: E731
        _error_bars(axes, results, scaled, options)
    axes.plot([], [], " ", label=f"{prefix}ν = {nu:.2f}")


def _draw_below(
    axes: Any, family: Threshold, shown: list[Result], prefix: str, style: dict[str, Any]
) -> None:
    failing = [r for r in shown if r.stats.failures and r.metadata["p"] < (family.low or 1)]
    rates = [result.metadata["p"] for result in failing]
    most = max(map(rates.count, rates), default=0)
    complete = sorted({p for p in rates if rates.count(p) == most > 1})
    kept = complete[:: -(-len(complete) // _MOST_CURVES) or 1]
    chosen = [result for result in failing if result.metadata["p"] in kept]
    for p, results, colour in _grouped(chosen, lambda result: result.metadata["p"], "plasma"):
        results.sort(key=lambda result: as_point(result).length)
        options = {"color": colour, "label": f"{prefix}p = {100 * p:g}%", **style}
        _error_bars(axes, results, lambda result: as_point(result).length, options)


def _grouped(
    results: Iterable[Result], key: Callable[[Result], float], palette: str
) -> list[tuple[float, list[Result], Any]]:
    from matplotlib import colormaps

    groups = [
        (value, list(group)) for value, group in itertools.groupby(sorted(results, key=key), key)
    ]
    colours = colormaps[palette](np.linspace(0.05, 0.78, len(groups)))
    return [(value, group, colour) for (value, group), colour in zip(groups, colours, strict=True)]


def _error_bars(
    axes: Any, results: list[Result], x: Callable[[Result], float], options: dict[str, Any]
) -> None:
    """Failure rates with their 95% intervals. A logarithmic axis has no place for those of zero."""
    if results := [result for result in results if result.stats.failures]:
        rates = np.array([result.stats.failure_rate for result in results])
        spans = np.abs(np.array([result.stats.interval() for result in results]).T - rates)
        axes.errorbar(list(map(x, results)), rates, spans, elinewidth=0.7, **options)
