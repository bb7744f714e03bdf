"""matplotlib figures, made without pyplot so that no window opens and no global state changes."""

import io
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Any

from polycodes import files
from polycodes.errors import unknown

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMATS = ("png", "pdf", "svg")


def panels(count: int, title: str, columns: int | None = None) -> tuple["Figure", list[Any]]:
    """A figure and its axes. The title is shown as plain text, whatever it holds."""
    from matplotlib.figure import Figure

    class NotebookFigure(Figure):
        def _repr_png_(self) -> bytes:
            return _rendered(self, "png")

    columns = columns or count
    rows = -(-count // columns)
    figure = NotebookFigure(
        figsize=(4.3 * columns, 3.5 * rows + 0.2 * title.count("\n") + 0.3), layout="constrained"
    )
    figure.suptitle(title, fontsize=11, parse_math=False)
    every = [figure.add_subplot(rows, columns, i + 1) for i in range(count)]
    for axes in every:
        axes.grid(alpha=0.25)
        axes.spines[["top", "right"]].set_visible(False)
    return figure, every


def legend_below(figure: "Figure", handles: list[Any], labels: list[str]) -> None:
    """A legend of plain text under the panels. The figure grows to make room for it."""
    width, height = figure.get_size_inches()
    width = max(width, 6.5)
    labels = [
        textwrap.fill(label, int(14 * width), max_lines=3, placeholder=" …") for label in labels
    ]
    longest = max(len(line) for label in labels for line in label.splitlines())
    columns = max(1, min(len(labels), int(15 * width / (longest + 8))))
    lines = -(-len(labels) // columns) * max(label.count("\n") + 1 for label in labels)
    figure.set_size_inches(width, height + 0.17 * lines + 0.2)
    # matplotlib hides a label that starts with an underscore, so the texts are set afterwards.
    legend = figure.legend(
        handles, ["-"] * len(labels), loc="outside lower center", ncols=columns, fontsize=8
    )
    for entry, label in zip(legend.get_texts(), labels, strict=True):
        entry.set(text=label, parse_math=False)


def upper_limit(axes: Any, x: float, limit: float, colour: Any) -> None:
    """An arrow that points down from the limit, for a point at which nothing failed."""
    axes.errorbar(x, limit, limit / 2, uplims=True, color=colour, marker="_", elinewidth=0.7)


def format_of(path: files.PathLike) -> str:
    """The format that a file's name asks for. Call it early, to refuse before long work."""
    suffix = Path(path).suffix.lstrip(".").lower()
    if suffix not in FORMATS:
        raise unknown("picture format", suffix, FORMATS)
    return suffix


def saved(figure: "Figure", path: files.PathLike | None) -> "Figure":
    if path is not None:
        files.write_file(path, _rendered(figure, format_of(path)))
    return figure


def _rendered(figure: "Figure", file_format: str) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format=file_format, dpi=150)
    return buffer.getvalue()
