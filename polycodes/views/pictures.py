"""Generators and division moves as SVG."""

import html
import itertools
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from polycodes import files
from polycodes.algebra.monomials import Exponents, add, along
from polycodes.codes.code import Code, as_code
from polycodes.codes.generators import letters
from polycodes.codes.patch import Patch
from polycodes.decoding.decoder import Decoder
from polycodes.views.patch_maps import patch_maps

# Where each axis points on the page. Those past the second are drawn obliquely.
_AXES = np.array(
    [
        (1, 0),
        (0, -1),
        (0.42, -0.3),
        (-0.27, -0.44),
        (0.2, 0.15),
        (-0.15, 0.2),
        (0.1, -0.2),
        (-0.2, -0.1),
    ]
)
_WIDEST, _LARGEST_CELL, _MARGIN, _MOST_CELLS = 240, 84, 34, 400
_COLOURS = {"X": "#c2410c", "Z": "#1d4ed8", "Y": "#7e22ce", "defect": "#111827"}
_PER_ROW = 4

_Mark = tuple[Exponents, str, str]
"""A cell, the key of a colour, and a label."""


@dataclass(frozen=True, repr=False)
class Picture:
    """An SVG image made by `picture`, which a notebook shows inline.

    Attributes:
        svg: The text of the SVG document.
    """

    svg: str

    def save(self, path: files.PathLike) -> None:
        """Writes the image to a file, replacing any that is there.

        Args:
            path: The file. It is written as SVG whatever its suffix.

        Raises:
            PolycodesError: If the file cannot be written.
        """
        files.write_file(path, self.svg)

    def _repr_svg_(self) -> str:
        return self.svg


def picture(subject: Code | Patch | Decoder | files.PathLike) -> Picture:
    """Draws the generators of a code, the layout of a patch, or the moves of a division decoder.

    The label X0 means X on qubit 0 of a cell. A move is a local correction that removes one defect
    and toggles others, as `BasisElement` describes. The removed defect is drawn as ★, and the
    others as ●.

    Args:
        subject: A code, its name in the catalog, the path of a code file, a patch in one or two
            variables, or a decoder. For a decoder without a Gröbner basis, the generators of its
            code are drawn.

    Returns:
        An image with one diagram for each generator or move. For a patch, each shows the cells
            that have that qubit or generator.

    Raises:
        PolycodesError: If the code cannot be loaded.

    Examples:
        >>> import polycodes as pc
        >>> pc.picture("toric").svg.count("generator")
        2
        >>> pc.picture(pc.compile("toric", "division")).svg.count("★")
        2
    """
    if isinstance(subject, Patch):
        return _sheet(patch_maps(subject, _COLOURS))
    if isinstance(subject, Decoder) and subject.basis is not None:
        code, diagrams = subject.code, _moves(subject)
    else:
        code = subject.code if isinstance(subject, Decoder) else as_code(subject)
        bulk = len(code.stabilizer_map.columns)
        diagrams = [
            ("added " * (i >= bulk) + f"generator {i}", _paulis(generator.terms, code.qubits))
            for i, generator in enumerate(code.stabilizers.every_generator.columns)
        ]
    return _sheet([_diagram(title, marks, code.variables) for title, marks in diagrams])


def _sheet(drawn: Sequence[tuple[str, tuple[float, float]]]) -> Picture:
    width, height = (max(size[i] for _, size in drawn) for i in (0, 1))
    groups = "".join(
        f'<g transform="translate({i % _PER_ROW * width:.0f} {i // _PER_ROW * height:.0f})">'
        f"{body}</g>"
        for i, (body, _) in enumerate(drawn)
    )
    total = min(len(drawn), _PER_ROW) * width, -(-len(drawn) // _PER_ROW) * height
    return Picture(
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{total[0]:.0f}" height="{total[1]:.0f}" '
        f'viewBox="0 0 {total[0]:.0f} {total[1]:.0f}" font-family="sans-serif" font-size="12" '
        f'text-anchor="middle"><rect width="100%" height="100%" fill="white"/>{groups}</svg>'
    )


def _moves(decoder: Decoder) -> list[tuple[str, list[_Mark]]]:
    assert decoder.basis is not None
    sector, reflect = decoder.code.sector(decoder.errors).bulk, decoder.parameters["reflect"]
    diagrams = []
    for number in decoder.parameters["priority"]:
        g = decoder.basis.elements[number]
        lift, toggled = (g.from_leading_cell(v).reflected(reflect) for v in (g.lift, g.syndrome))
        marks = _paulis(((u, sector.slots[j]) for u, j in lift.terms), decoder.code.qubits)
        for cell, check in sorted(toggled.terms):
            symbol = "●" if any(cell) or check != g.leading_term[1] else "★"
            marks.append((cell, "defect", symbol + (str(check) if len(sector.checks) > 1 else "")))
        diagrams.append((f"move g{number}", marks))
    return diagrams


def _paulis(terms: Iterable[tuple[Exponents, int]], qubits: int) -> list[_Mark]:
    acting = sorted(letters(terms, qubits).items())
    return [(cell, letter, f"{letter}{qubit}") for (cell, qubit), letter in acting]


def _diagram(
    title: str, marks: list[_Mark], variables: Sequence[str]
) -> tuple[str, tuple[float, float]]:
    """The box of cells around the marks, with their labels. Also returns its width and height."""
    count = len(variables)
    cells = np.array([cell for cell, _, _ in marks])
    low, high = cells.min(axis=0), np.maximum(cells.max(axis=0), cells.min(axis=0) + 1)
    corners = np.array(list(itertools.product(*zip(low, high, strict=True)))) @ _AXES[:count]
    scale = min(_LARGEST_CELL, _WIDEST / np.ptp(corners, axis=0).max())

    def place(cell: Sequence[float]) -> str:
        from_corner = np.array(cell) @ _AXES[:count] - corners.min(axis=0)
        x, y = from_corner * scale + (_MARGIN + 8, _MARGIN + 14)
        return f"{x:.1f} {y:.1f}"

    width, height = np.ptp(corners, axis=0) * scale + (2 * _MARGIN + 16, 2 * _MARGIN + 14)
    parts = [f'<text x="{width / 2:.0f}" y="16" font-weight="bold">{title}</text>']
    if np.prod((high - low + 1).astype(float)) <= _MOST_CELLS:
        box = set(itertools.product(*map(range, low, high + 1)))
        edges = (
            (cell, add(cell, along(i, 1, count))) for cell in sorted(box) for i in range(count)
        )
        path = "".join(f"M{place(a)}L{place(b)}" for a, b in edges if b in box)
        parts.append(f'<path d="{path}" stroke="#d1d5db" fill="none"/>')
    for axis, name in enumerate(variables):
        between = low + (np.arange(count) == axis) * 0.5
        parts.append(
            f'<text transform="translate({place(between)})" dy="4" fill="#6b7280" '
            f'font-style="italic">{html.escape(name)}</text>'
        )
    by_cell = defaultdict(list)
    for cell, colour, label in marks:
        by_cell[cell].append(f'<tspan fill="{_COLOURS[colour]}">{label}</tspan>')
    for cell, spans in by_cell.items():
        parts.append(
            f'<text transform="translate({place(cell)})" dy="4" font-weight="bold" stroke="white" '
            f'stroke-width="4" paint-order="stroke">{" ".join(spans)}</text>'
        )
    return "".join(parts), (width, height)
