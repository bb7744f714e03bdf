"""Maps of a patch as SVG: the cells that have each qubit and each generator."""

import html
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from polycodes import limits
from polycodes.codes.boundaries import boundary
from polycodes.codes.patch import Patch
from polycodes.errors import PolycodesError, whole_number

_SIDE, _MARGIN = 180, 26
_QUBIT, _ABSENT = "#111827", "#e5e7eb"


def patch_maps(patch: Patch, colours: Mapping[str, str]) -> list[tuple[str, tuple[float, float]]]:
    """Each map with its width and height. Added generators are in the colour of their Pauli too."""
    code, sector, torus = patch.code, patch.sector("XZ"), patch.torus
    if len(torus.shape) > 2:
        raise PolycodesError("only a patch in one or two variables can be drawn")
    whole_number("the number of cells in a picture", torus.cells, 1, limits.GRAPH_CELLS)
    qubits = boundary.present(sector.omitted_slots[: code.qubits], torus)
    drawn = [_map(f"qubit {q}", plane, _QUBIT, code.variables) for q, plane in enumerate(qubits)]
    for number, plane in enumerate(boundary.present(sector.omitted_checks, torus)):
        terms = sector.stabilizer_map.columns[number].terms
        paulis = "".join(sorted({"XZ"[slot // code.qubits] for _, slot in terms}))
        title = "added " * (number >= len(code.stabilizer_map.columns)) + f"generator {number}"
        colour = colours.get(paulis, colours["Y"])
        drawn.append(_map(f"{title} ({paulis})", plane, colour, code.variables))
    return drawn


def _map(
    title: str, plane: NDArray[np.bool], colour: str, variables: tuple[str, ...]
) -> tuple[str, tuple[float, float]]:
    plane = plane.reshape(len(plane), -1)
    scale = _SIDE / max(plane.shape)
    width, height = (scale * side for side in plane.shape)
    parts = [f'<text x="{_MARGIN + _SIDE / 2}" y="16" font-weight="bold">{title}</text>']
    for cells, fill in (~plane, _ABSENT), (plane, colour):
        squares = "".join(
            f"M{_MARGIN + x * scale:.1f} {_MARGIN + height - y * scale:.1f}"
            f"h{0.85 * scale:.1f}v{-0.85 * scale:.1f}h{-0.85 * scale:.1f}z"
            for x, y in np.argwhere(cells).tolist()
        )
        parts.append(f'<path d="{squares}" fill="{fill}"/>')
    places = (_MARGIN + width / 2, _MARGIN + height + 15), (_MARGIN - 10, _MARGIN + height / 2)
    parts += [
        f'<text x="{x:.0f}" y="{y:.0f}" fill="#6b7280" font-style="italic">'
        f"{html.escape(name)}</text>"
        for name, (x, y) in zip(variables, places, strict=False)
    ]
    return "".join(parts), (_SIDE + 2 * _MARGIN, height + 2 * _MARGIN)
