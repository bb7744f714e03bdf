"""Open boundaries: a torus on which some qubits and generators are left out, and others added."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from polycodes import files, limits
from polycodes.algebra.module import Matrix, Vector, as_components, is_list
from polycodes.algebra.monomials import Exponents, add
from polycodes.algebra.sparse import Sparse
from polycodes.algebra.torus import Torus
from polycodes.codes import generators as tables
from polycodes.codes.boundaries.regions import Region
from polycodes.errors import PolycodesError, listed, unknown, whole_number

Face = tuple[int, int] | Region
"""A region, or one layer of cells: its axis, and 0 for the first or -1 for the last."""

Faces = frozenset[Face]

_ENDS = {"first": 0, "last": -1}
_KEYS = ("qubits", "generators", "added", "margin", "least_size", "size_step")


@dataclass(frozen=True)
class Added:
    """A generator that is not one of the bulk's, and the cells in which it stands."""

    operator: Vector
    where: Region


@dataclass(frozen=True)
class Boundary:
    """For each qubit of the cell and for each generator, the faces on which it is left out.

    A generator that remains loses its action on the qubits that are gone.

    Attributes:
        margin: How much longer than the size the torus is along each axis. That leaves room for
            generators which overhang the qubits.
        least_size: The sides that it is made for start here, and go up by `size_step`.
    """

    qubits: tuple[Faces, ...]
    generators: tuple[Faces, ...]
    margin: Exponents
    added: tuple[Added, ...] = ()
    least_size: int = 1
    size_step: int = 1

    @classmethod
    def from_table(cls, table: object, bulk: Matrix) -> "Boundary":
        found, variables, qubits = files.fields(table, (), _KEYS), bulk.variables, bulk.height // 2
        margin = _margin(found.get("margin", 0), len(variables))
        parts = []
        for key, count in ("qubits", qubits), ("generators", len(bulk.columns)):
            entries = listed(key, found.get(key, [[]] * count))
            if len(entries) != count:
                raise PolycodesError(
                    f"{key} must have a list of faces for each of the {count} {key}, "
                    f"got {len(entries)}"
                )
            faces = ((_face(f, variables, margin) for f in as_components(e)) for e in entries)
            parts.append(tuple(map(frozenset, faces)))
        with files.blaming("added"):
            added = _added(listed("added", found.get("added", [])), variables, qubits, margin)
        least, step = (
            whole_number(key, found.get(key, 1), 1, limits.EXPONENT) for key in _KEYS[4:]
        )
        return cls(parts[0], parts[1], margin, added, least, step)

    def to_table(self, variables: Sequence[str]) -> dict[str, Any]:
        """Keys that have their default value are left out."""
        table: dict[str, Any] = {"margin": list(self.margin)} if any(self.margin) else {}
        table |= {key: getattr(self, key) for key in _KEYS[4:] if getattr(self, key) > 1}
        for key in _KEYS[:2]:
            table[key] = [face_names(faces, variables) for faces in getattr(self, key)]
        added = [tables.to_table(a.operator) | {"where": a.where.text} for a in self.added]
        return table | ({"added": added} if added else {})

    @property
    def sides_text(self) -> str:
        return ", ".join(str(self.least_size + i * self.size_step) for i in range(3)) + ", …"

    def allows(self, side: int) -> bool:
        return side >= self.least_size and (side - self.least_size) % self.size_step == 0

    def torus_at(self, size: Torus) -> Torus:
        """The torus out of which the patch of this size is cut."""
        if not size.is_rectangular:
            raise PolycodesError(f"a code with boundaries needs sides, got {size}")
        if not all(map(self.allows, size.shape)):
            raise PolycodesError(
                f"this boundary is made for the sides {self.sides_text}, got {size}"
            )
        regions = [
            *frozenset().union(*self.qubits, *self.generators),
            *(a.where for a in self.added),
        ]
        if len(set(size.shape)) > 1 and any(getattr(r, "needs_square", False) for r in regions):
            raise PolycodesError(f"this boundary needs equal sides, got {size}")
        shape = add(size.shape, self.margin)
        return Torus.parse(shape, len(shape)) if any(self.margin) else size

    def __bool__(self) -> bool:
        return any((*self.qubits, *self.generators, *self.added, *self.margin))


def covered(face: Face, cells: NDArray[np.int64], shape: Sequence[int]) -> NDArray[np.bool]:
    """Whether each of these cells, given by its coordinates, lies on the face."""
    if isinstance(face, Region):
        return face.holds(cells, shape)
    axis, end = face
    return np.asarray(cells[:, axis] == end % shape[axis])


def present(omitted: Sequence[Faces], torus: Torus) -> NDArray[np.bool]:
    """Where each component remains, with shape (components, *sides)."""
    found = np.ones((len(omitted), torus.cells), np.bool)
    for row, faces in zip(found, omitted, strict=True):
        for face in faces:
            row &= ~covered(face, torus.coordinates, torus.shape)
    return found.reshape(len(omitted), *torus.shape)


def kept(omitted: Sequence[Faces], torus: Torus) -> NDArray[np.int64] | None:
    """Which of the indices component·cells + cell remain, or None if all do."""
    return np.flatnonzero(present(omitted, torus)) if any(omitted) else None


def wrap(matrix: Matrix, torus: Torus, rows: Sequence[Faces], columns: Sequence[Faces]) -> Sparse:
    """The map on a torus, without the rows and columns that are left out on these faces."""
    wrapped = torus.wrap(matrix)
    if (remaining := kept(rows, torus)) is not None:
        wrapped = wrapped[remaining]
    return wrapped if (remaining := kept(columns, torus)) is None else wrapped[:, remaining]


def layers(faces: Faces) -> list[tuple[int, int]] | None:
    """The faces in order, or None unless each is the first or the last layer of an axis."""
    found = sorted(face for face in faces if not isinstance(face, Region))
    return found if len(found) == len(faces) else None


def count_kept(omitted: Sequence[Faces], torus: Torus) -> int:
    """The number of indices that remain. Unless there are regions, they are not listed."""

    def count(faces: Faces) -> int:
        if (plain := layers(faces)) is None:
            return int(present([faces], torus).sum())
        return math.prod(
            side - len({end % side for face_axis, end in plain if face_axis == axis})
            for axis, side in enumerate(torus.shape)
        )

    return sum(map(count, omitted))


def face_names(faces: Faces, variables: Sequence[str]) -> list[str]:
    names = {face: name for name, face in _layer_names(variables).items()}
    plain = sorted(face for face in faces if not isinstance(face, Region))
    regions = (str(face) for face in faces if isinstance(face, Region))
    return [*(names[face] for face in plain), *sorted(regions, key=lambda text: (len(text), text))]


def named_faces(names: Sequence[Any], variables: Sequence[str], margin: Exponents) -> Faces:
    """The faces that `face_names` wrote."""
    texts = [str(name).partition("all but ")[::2] for name in names]
    return frozenset(
        ~Region.parse(rest, variables, margin) if rest else _face(text, variables, margin)
        for text, rest in texts
    )


def _face(source: object, variables: Sequence[str], margin: Exponents) -> Face:
    text, names = " ".join(str(source).split()), _layer_names(variables)
    if any(sign in text for sign in "<>=≤≥"):
        return Region.parse(text, variables, margin)
    if text not in names:
        raise unknown("face", text, [*names, f"an inequality such as {variables[0]} < 2"])
    return names[text]


def _layer_names(variables: Sequence[str]) -> dict[str, tuple[int, int]]:
    return {
        f"{word} {name}": (axis, end)
        for axis, name in enumerate(variables)
        for word, end in _ENDS.items()
    }


def _margin(value: Any, dimension: int) -> Exponents:
    entries = list(value) if is_list(value) else [value] * dimension
    if len(entries) != dimension:
        raise PolycodesError(f"margin must be one number, or one for each of the {dimension} axes")
    return tuple(whole_number("margin", entry, 0, limits.EXPONENT) for entry in entries)


def _added(
    entries: list[Any], variables: Sequence[str], qubits: int, margin: Exponents
) -> tuple[Added, ...]:
    if not entries:
        return ()
    found = [files.fields(entry, ["where"], ["X", "Z"]) for entry in entries]
    regions = [Region.parse(files.text_field(t, "where"), variables, margin) for t in found]
    paulis = [{key: value for key, value in t.items() if key != "where"} for t in found]
    return tuple(map(Added, tables.from_tables(paulis, variables, qubits).columns, regions))
