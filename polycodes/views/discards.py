"""The failure rate against the share of shots that is discarded."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

import numpy as np

from polycodes import files
from polycodes.decoding.stats import Stats
from polycodes.errors import PolycodesError, instance
from polycodes.studies.axes import flat, text
from polycodes.studies.curves import gathered
from polycodes.studies.results import Result
from polycodes.views import plots

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_NAMING = ("code", "errors", "noise", "size", "p", "erasure", "readout", "discard_below")
_MOST_DISCARDED = 0.6
_MARKED_SHARES, _MOST_MARKED = (0.02, 0.1, 0.2, 0.3, 0.45), 4


def plot_discards(
    results: Stats | Mapping[str, Stats] | Iterable[Result] | files.PathLike,
    path: files.PathLike | None = None,
) -> "Figure":
    """Plots how the failure rate falls as the least sure shots are discarded.

    Args:
        results: What `sample` or `sweep` returned, such counts by label, or a file of results.
            They must have been sampled with `discard_below`, for which `-math.inf` keeps all shots.
        path: Where to save the figure, as PNG, PDF or SVG.

    Returns:
        The matplotlib figure. Each curve has its 95% interval, and ends where no failure is left.

    Raises:
        PolycodesError: If none of the results has counts by confidence.

    Examples:
        >>> import math, polycodes as pc
        >>> stats = pc.sample("toric", size=8, p=0.05, shots=2000, seed=1, discard_below=-math.inf)
        >>> figure = pc.plot_discards(stats)
    """
    curves = [(label, stats) for label, stats in _labelled(results) if stats.by_confidence]
    if not curves:
        raise PolycodesError(
            "these results have no counts by confidence; sample with discard_below, which may be "
            "-inf"
        )
    figure, (axes,) = plots.panels(1, "Failures after discarding the least sure shots")
    handles = []
    for _, stats in curves:
        kept = np.cumsum([counts for _, *counts in reversed(stats.by_confidence)], axis=0)[::-1]
        shares = 1 - kept[:, 0] / kept[0, 0]
        is_shown = np.append(True, shares[:-1] < _MOST_DISCARDED)
        counts = [Stats(0, *each) for each in kept[is_shown].tolist()]
        failing = [each for each in counts if each.failures]
        rates, xs = [each.failure_rate for each in failing], shares[: len(failing)]
        (line,) = axes.plot(xs, rates, marker=".", markersize=4)
        ends = np.reshape([each.interval() for each in failing], (-1, 2))
        axes.fill_between(xs, *ends.T, color=line.get_color(), alpha=0.15, linewidth=0)
        for each in counts[len(failing) :][:1]:
            plots.upper_limit(axes, shares[len(failing)], each.interval()[1], line.get_color())
        levels = [level for level, *_ in stats.by_confidence]
        places = np.searchsorted(xs, _MARKED_SHARES) if len(curves) <= _MOST_MARKED else ()
        for i in {int(place) for place in places if place < len(xs)}:
            style = {"xytext": (3, 3), "textcoords": "offset points", "color": line.get_color()}
            axes.annotate(f"{levels[i]:.1f}", (xs[i], rates[i]), fontsize=7, **style)
        handles.append(line)
    axes.set(xlabel="Share of shots discarded", ylabel="Failure rate of the shots kept")
    axes.set(yscale="log", xlim=(-0.01, _MOST_DISCARDED))
    if len(curves) <= _MOST_MARKED:
        axes.set_title("A number is the value of discard_below there.", fontsize=7, color="0.35")
    axes.xaxis.set_major_formatter("{x:.0%}")
    if any(labels := [label for label, _ in curves]):
        plots.legend_below(figure, handles, labels)
    return plots.saved(figure, path)


def _labelled(results: object) -> list[tuple[str, Stats]]:
    """Results are named by their decoder, and by whatever else differs between them."""
    if isinstance(results, Stats):
        return [("", results)]
    if isinstance(results, Mapping):
        return [(str(key), instance("each value", each, Stats)) for key, each in results.items()]
    rows = [each for each in gathered(results) if isinstance(each, Result)]
    keys = [key for key in _NAMING if len({text(flat(row).get(key)) for row in rows}) > 1]
    return [
        (", ".join([row.decoder, *(f"{k} {text(flat(row).get(k))}" for k in keys)]), row.stats)
        for row in rows
    ]
