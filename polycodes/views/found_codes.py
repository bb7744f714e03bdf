"""The figure of a search for codes."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from polycodes import files
from polycodes.errors import PolycodesError, instance, listed
from polycodes.studies.code_search import FoundCode
from polycodes.views import plots

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_LABELS = 12


def plot_search(found: Iterable[FoundCode], path: files.PathLike | None = None) -> "Figure":
    """Plots k·d²/n against n, and names the codes that beat every smaller one, room permitting.

    Args:
        found: What `search` has returned.
        path: Where to save the figure, as PNG, PDF or SVG.

    Returns:
        The matplotlib figure.

    Raises:
        PolycodesError: If there are no codes, or the file cannot be written.

    Examples:
        >>> import polycodes as pc
        >>> figure = pc.plot_search(pc.search(n=range(12, 43, 6), seed=1))
    """
    from matplotlib.ticker import MaxNLocator

    codes = [instance("a find", each, FoundCode) for each in listed("found", found)]
    if not codes:
        raise PolycodesError("there are no codes to plot")
    figure, (axes,) = plots.panels(1, "The best code for each n and k")
    figure.set_size_inches(7.5, 4.5)
    records: list[FoundCode] = []
    for each in sorted(codes, key=lambda each: (each.n, -each.merit)):
        if not records or each.merit > records[-1].merit:
            records.append(each)
    for is_exact, label in (True, "d is proven"), (False, "d is an upper bound"):
        if own := [(each.n, each.merit) for each in codes if each.is_exact == is_exact]:
            style = {"color": "C0", "fillstyle": "full" if is_exact else "none", "markersize": 4}
            axes.plot(*zip(*own, strict=True), "o" if is_exact else "v", label=label, **style)
    steps = [(each.n, each.merit) for each in records]
    steps.append((max(each.n for each in codes), records[-1].merit))
    axes.step(
        *zip(*steps, strict=True), where="post", color="C1", label="the best so far", zorder=1
    )
    named = float("inf")
    for each in records[::-1]:
        # Labels that would overlap are left out.
        if named - each.merit > records[-1].merit / (2 * _MOST_LABELS):
            text, named = (
                f"[[{each.n}, {each.k}, {'' if each.is_exact else '≤'}{each.d}]]",
                each.merit,
            )
            place = {"xytext": (-3, 3), "textcoords": "offset points", "ha": "right"}
            axes.annotate(text, (each.n, each.merit), fontsize=8, **place)
    axes.margins(x=0.14, y=0.1)
    axes.set(xlabel="Qubits n", ylabel="k·d²/n", ylim=(0, None))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    figure.legend(loc="outside lower center", ncols=3, fontsize=8)
    return plots.saved(figure, path)
