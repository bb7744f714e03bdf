"""The figure of a verification."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from polycodes import files
from polycodes.views import plots

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot_trials(
    title: str, boxes: Sequence[Any], trials: Sequence[Any], path: files.PathLike | None
) -> "Figure":
    """The `boxes` and the `erosion` of a `Verification`, beside their bounds."""
    figure, (*ideal, erosion) = plots.panels(3 if boxes else 1, title)
    widths = [trial.width for trial in boxes]
    labels = {"iterations": "iterations", "spread": "side of the box visited"}
    for axes, (name, label) in zip(ideal, labels.items(), strict=False):
        bounds = [getattr(trial, f"{name}_bound") for trial in boxes]
        axes.plot(widths, bounds, "--", color="0.3", label="bound")
        axes.plot(widths, [getattr(t, name) for t in boxes], "o-", label="worst case")
        axes.set(title=f"Ideal division: {name}", xlabel="side W of the syndrome", ylabel=label)
    widths = [trial.width for trial in trials]
    erosion.plot(widths, [t.defect_steps for t in trials], "o-", label="defects gone")
    erosion.plot(widths, [t.message_steps for t in trials], "s-", label="messages gone")
    erosion.set(title="The real rule: worst sampled", xlabel="side W of the error", ylabel="steps")
    for axes in figure.axes:
        axes.set(xlim=(0, None), ylim=(0, None))
        axes.locator_params(integer=True)
        axes.legend()
    return plots.saved(figure, path)
