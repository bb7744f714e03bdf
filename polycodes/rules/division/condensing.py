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
from polycodes.codes.stabilizers import Sector
from polycodes.rules.core.masks import Masks, Plane

NEVER = 2**40
_Side = tuple[int, Hashable]
"""A group of checks, and the direction that a boundary faces."""


@dataclass(frozen=True, eq=False)
class CondensingBoundary:
    """One condensing boundary.

    Attributes:
        depths: For each check and cell, its ℓ₁ distance from the nearest of the boundary's missing
            checks, or `NEVER` if the boundary is another sector's.
        usable: The slots whose missing checks, if they have any, all belong to this boundary.
    """

    depths: NDArray[np.int64]
    usable: Plane


def condensing_boundaries(masks: Masks, by_sector: bool) -> tuple[list[CondensingBoundary], Plane]:
    """The boundaries, told apart by their outward normals, and the slots that touch none.

    With `by_sector`, each group of checks that no error joins to the others has its own.
    """
    groups = groups_of(masks.sector) if by_sector else np.zeros(len(masks.checks), np.int64)
    torus, leaks = masks.torus, list(_leaks(masks, groups))
    points: dict[_Side, list[list[int]]] = defaultdict(list)
    for _, _, missing, by_direction in leaks:
        for direction, chosen in by_direction.items():
            points[direction] += missing[chosen].tolist()

    def usable(direction: _Side | None) -> Plane:
        found = masks.slots.reshape(-1, torus.cells).copy()
        for slot, cells, _, by_direction in leaks:
            others = cells[~by_direction[direction]] if direction in by_direction else cells
            found[slot, others] = False
        return found.reshape(masks.slots.shape)

    boundaries = []
    for side in sorted(filter(points.get, points), key=lambda side: (side[0], str(side[1]))):
        distances = _distances_from(np.array(points[side]), torus.shape).ravel()
        depths = np.where((groups == side[0])[:, np.newaxis], distances, NEVER)
        boundaries.append(CondensingBoundary(depths.reshape(masks.checks.shape), usable(side)))
    return boundaries, usable(None)


def _distances_from(points: NDArray[np.int64], shape: tuple[int, ...]) -> NDArray[np.int64]:
    """The ℓ₁ distance from each cell of a box to the nearest point, which may lie outside it.

    SciPy's trees would do it too, but take longer to import than a small decoder takes to build.
    """
    nearest, found = np.clip(points, 0, np.subtract(shape, 1)), np.full(shape, 2**40)
    np.minimum.at(found, tuple(nearest.T), np.abs(points - nearest).sum(axis=1))
    for axis, side in enumerate(shape):
        lines, steps = np.moveaxis(found, axis, -1), np.arange(side)
        for line in lines, lines[..., ::-1]:
            line[:] = np.minimum.accumulate(line - steps, axis=-1) + steps
    return found


def groups_of(sector: Sector) -> NDArray[np.int64]:
    """For each check, the first of those that errors join it to, such as all the X checks."""
    groups = np.arange(len(sector.checks))
    for column in sector.excitation_map.columns:
        if joined := [groups[check] for _, check in column.terms]:
            groups[np.isin(groups, joined)] = min(joined)
    return groups


def _leaks(
    masks: Masks, groups: NDArray[np.int64]
) -> Iterator[tuple[int, NDArray[np.int64], NDArray[np.int64], dict[_Side, Plane]]]:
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
                sides = {(int(groups[check]), d): chosen for d, chosen in by_direction.items()}
                yield slot, cells, places, sides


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
