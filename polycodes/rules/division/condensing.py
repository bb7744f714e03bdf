"""The condensing boundaries of a patch, at which single defects can be created and absorbed.

They are found as the places where an error on a qubit would light a check that the patch lacks.
"""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from polycodes.algebra.monomials import along
from polycodes.codes.boundaries.boundary import Face, Faces, covered
from polycodes.codes.boundaries.regions import Region
from polycodes.rules.core.masks import Masks, Plane


@dataclass(frozen=True, eq=False)
class CondensingBoundary:
    """One condensing boundary.

    Attributes:
        depths: For each cell, its ℓ₁ distance from the nearest of the boundary's missing checks.
        usable: The slots whose missing checks, if they have any, all belong to this boundary.
    """

    depths: NDArray[np.int64]
    usable: Plane


def condensing_boundaries(masks: Masks) -> tuple[list[CondensingBoundary], Plane]:
    """The boundaries, told apart by their outward normals, and the slots that touch none."""
    from scipy.spatial import KDTree

    torus, leaks = masks.torus, list(_leaks(masks))
    points: dict[Hashable, list[list[int]]] = defaultdict(list)
    for _, _, missing, by_direction in leaks:
        for direction, chosen in by_direction.items():
            points[direction] += missing[chosen].tolist()

    def usable(direction: Hashable) -> Plane:
        found = masks.slots.reshape(-1, torus.cells).copy()
        for slot, cells, _, by_direction in leaks:
            others = cells[~by_direction[direction]] if direction in by_direction else cells
            found[slot, others] = False
        return found.reshape(masks.slots.shape)

    boundaries = []
    for direction in sorted(filter(points.get, points), key=str):
        depths, _ = KDTree(points[direction]).query(torus.coordinates, p=1)
        boundaries.append(
            CondensingBoundary(depths.astype(np.int64).reshape(torus.shape), usable(direction))
        )
    return boundaries, usable(None)


def _leaks(
    masks: Masks,
) -> Iterator[tuple[int, NDArray[np.int64], NDArray[np.int64], dict[Hashable, Plane]]]:
    """For each term of ε: its slot, the cells where its check is missing, that check's places, and
    which of those lie beyond a boundary that faces each way.
    """
    torus, sector = masks.torus, masks.sector
    is_open = np.isin(range(len(torus.shape)), masks.open_axes)
    for slot, column in enumerate(sector.excitation_map.columns):
        for offset, check in sorted(column.terms):
            if check < masks.bulk_checks:
                is_missing = ~masks.seen(masks.checks[check], offset)
                cells = np.flatnonzero(masks.slots[slot] & is_missing)
                places = torus.coordinates[cells] + offset
                places = np.where(is_open, places, places % torus.shape)
                by_direction = _beyond(places, sector.omitted_checks[check], torus.shape)
                yield slot, cells, places, by_direction


def _beyond(
    places: NDArray[np.int64], faces: Faces, shape: tuple[int, ...]
) -> dict[Hashable, Plane]:
    """A place that no face covers lies past the end of an axis."""
    found: dict[Hashable, Plane] = defaultdict(lambda: np.zeros(len(places), np.bool))
    for face in faces:
        found[_direction(face, len(shape))] |= covered(face, places, shape)
    is_left = ~np.any([np.zeros(len(places), np.bool), *found.values()], axis=0)
    for axis, side in enumerate(shape):
        found[along(axis, -1, len(shape))] |= is_left & (places[:, axis] < 0)
        found[along(axis, 1, len(shape))] |= is_left & (places[:, axis] >= side)
    return dict(found)


def _direction(face: Face, dimension: int) -> Hashable:
    """The outward normal of a half-space. Any other region is a boundary of its own."""
    if not isinstance(face, Region):
        return along(face[0], 1 if face[1] else -1, dimension)
    if len(face.half_spaces) > 1:
        return face.text
    (normal,) = (each.normal for each in face.half_spaces)
    return tuple(e // (math.gcd(*normal) or 1) for e in normal)
