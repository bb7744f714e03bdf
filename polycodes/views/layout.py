"""The figure of the hierarchical decoder's sites and wires."""

from typing import TYPE_CHECKING, Any

import numpy as np

from polycodes import files
from polycodes.views import plots

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot_layout(
    graph: Any, shape: tuple[int, ...], title: str, path: files.PathLike | None
) -> "Figure":
    """Two panels of `Layout.graph`: the wires within slices, and those between them."""
    from matplotlib import colormaps
    from matplotlib.collections import LineCollection

    levels = max(level for level, *_ in graph)
    figure, panels = plots.panels(2, title)
    figure.set_size_inches(10, 6)
    colours = colormaps["viridis"](np.linspace(0.85, 0, levels + 1))

    def flat(point: Any, level: int) -> tuple[float, float]:
        return point[0], point[1] if len(point) > 1 else level

    for axes, kind in zip(panels, ("neighbour", "promotion"), strict=True):
        for level, colour in enumerate(colours):
            lines = [
                [
                    *(flat(point, level) for point in wire["route"]),
                    flat(wire["route"][-1], max(a[0], b[0])),
                ]
                for a, b, wire in graph.edges(data=True)
                if wire["kind"] == kind and min(a[0], b[0]) == level
            ]
            axes.add_collection(
                LineCollection(lines, colors=[colour], linewidths=0.5 + 0.5 * level)
            )
            sites = [
                flat(place, level) for node, place in graph.nodes("position") if node[0] == level
            ]
            label = f"slice {level}" if level < levels else "port"
            axes.scatter(*zip(*sites, strict=True), 5 + 14 * level, [colour], zorder=3, label=label)
        axes.set(title=f"{kind.capitalize()} wires", xlim=(0, shape[0]))
        axes.set(**{"ylim": (0, shape[1]), "aspect": 1} if shape[1:] else {"ylabel": "slice"})
        axes.grid(False)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=8)
    return plots.saved(figure, path)
