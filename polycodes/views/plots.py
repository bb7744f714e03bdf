"""matplotlib figures, made without pyplot so that no window opens and no global state changes."""

import io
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
    figure = NotebookFigure(figsize=(4.3 * columns, 3.5 * rows + 0.3), layout="constrained")
    figure.suptitle(title, parse_math=False)
    every = [figure.add_subplot(rows, columns, i + 1) for i in range(count)]
    for axes in every:
        axes.grid(alpha=0.25)
        axes.spines[["top", "right"]].set_visible(False)
    return figure, every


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
