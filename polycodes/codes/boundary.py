"""Open boundaries, made by leaving qubits and generators out on faces of the torus."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from polycodes import files
from polycodes.algebra.module import Matrix, as_components
from polycodes.algebra.torus import Torus
from polycodes.errors import PolycodesError, listed, unknown

if TYPE_CHECKING:
    from scipy.sparse import csr_matrix

Face = tuple[int, int]
"""An axis and a coordinate on it: 0 for the first layer of cells, or -1 for the last."""

Faces = frozenset[Face]

_ENDS = {"first": 0, "last": -1}


@dataclass(frozen=True)
class Boundary:
    """For each qubit of the cell and for each generator, the faces on which it is left out.

    A generator that remains loses its action on the qubits that are gone.
    """

    qubits: tuple[Faces, ...]
    generators: tuple[Faces, ...]

    @classmethod
    def from_table(
        cls, table: object, variables: Sequence[str], qubits: int, generators: int
    ) -> "Boundary":
        found, names = files.fields(table, (), ["qubits", "generators"]), _face_names(variables)
        parts = []
        for key, count in ("qubits", qubits), ("generators", generators):
            entries = listed(key, found.get(key, [[]] * count))
            if len(entries) != count:
                raise PolycodesError(
                    f"{key} must have a list of faces for each of the {count} {key}, "
                    f"got {len(entries)}"
                )
            texts = [[" ".join(str(face).split()) for face in as_components(e)] for e in entries]
            for text in (text for faces in texts for text in faces if text not in names):
                raise unknown("face", text, names)
            parts.append(tuple(frozenset(names[text] for text in faces) for faces in texts))
        return cls(*parts)

    def to_table(self, variables: Sequence[str]) -> dict[str, list[list[str]]]:
        return {
            key: [face_names(faces, variables) for faces in entries]
            for key, entries in vars(self).items()
        }

    def __bool__(self) -> bool:
        return any(self.qubits) or any(self.generators)


def kept(omitted: Sequence[Faces], torus: Torus) -> NDArray[np.int64] | None:
    """Which of the indices component·cells + cell remain, or None if all do."""
    if not any(omitted):
        return None
    present = np.ones((len(omitted), *torus.shape), np.bool)
    for component, faces in enumerate(omitted):
        for axis, coordinate in faces:
            np.moveaxis(present[component], axis, 0)[coordinate] = False
    return np.flatnonzero(present)


def wrap(
    matrix: Matrix, torus: Torus, rows: Sequence[Faces], columns: Sequence[Faces]
) -> "csr_matrix":
    """The map on a torus, without the rows and columns that are left out on these faces."""
    wrapped = torus.wrap(matrix)
    if (remaining := kept(rows, torus)) is not None:
        wrapped = wrapped[remaining]
    return wrapped if (remaining := kept(columns, torus)) is None else wrapped[:, remaining]


def count_kept(omitted: Sequence[Faces], torus: Torus) -> int:
    """The number of indices that remain, without listing them."""
    return sum(
        math.prod(
            side - len({end % side for face_axis, end in faces if face_axis == axis})
            for axis, side in enumerate(torus.shape)
        )
        for faces in omitted
    )


def face_names(faces: Faces, variables: Sequence[str]) -> list[str]:
    names = {face: name for name, face in _face_names(variables).items()}
    return [names[face] for face in sorted(faces)]


def _face_names(variables: Sequence[str]) -> dict[str, Face]:
    return {
        f"{word} {name}": (axis, end)
        for axis, name in enumerate(variables)
        for word, end in _ENDS.items()
    }
