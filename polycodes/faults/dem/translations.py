"""Finds the lattice of one round's detectors: how space wraps round, and the cell that repeats.

The *shape* of a fault is what it lights, up to translation. The right wrapping is the one that
leaves the fewest shapes. A translation is a shift that takes most faults to other faults.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from polycodes.algebra import lattices, monomials
from polycodes.algebra.monomials import Exponents, along
from polycodes.algebra.torus import Torus
from polycodes.faults import digests
from polycodes.faults.dem.rounds import Numbers, Rounds, ranks

if TYPE_CHECKING:
    from scipy.sparse import csr_matrix

_AGREEMENT, _BOUNDARY_AGREEMENT = 0.6, 0.25
_SAMPLE, _MOST_TWISTS, _MOST_SHIFTS = 600, 150, 400
_MOST_BOXES, _BOXES_TWISTED = 150, 4
_MOST_AXES, _MOST_UNREPEATED, _FEW_CELLS = 5, 8, 4


@dataclass(frozen=True, eq=False)
class Lattice:
    """Where each detector lies: its round, its check within the cell, and the cell's number."""

    torus: Torus
    times: Numbers
    checks: Numbers
    cells: Numbers


def shapes(
    faults: Numbers, points: Numbers, labels: Numbers, torus: Torus
) -> tuple[digests.Words, int]:
    """A digest of each fault's shape, and the sum of the distances within the faults.

    Args:
        faults: The members of each, padded with −1. They index `points` and `labels`.
    """
    is_member = faults >= 0
    number, first, second = np.nonzero(is_member[:, :, np.newaxis] & is_member[:, np.newaxis])
    a, b = faults[number, first], faults[number, second]
    gaps = torus.index(points[b] - points[a])
    views = np.zeros(faults.shape, np.uint64)
    np.add.at(views, (number, first), digests.words(labels[b] * torus.cells + gaps))
    inside = np.array(np.unravel_index(gaps, torus.shape)).T
    spread = int(np.minimum(inside, torus.shape - inside).sum())
    return (digests.words(views) * is_member).sum(axis=1), spread


def padded_rows(matrix: "csr_matrix") -> Numbers:
    """The columns of each row, padded with −1."""
    sizes = np.diff(matrix.indptr)
    rows = np.full((len(sizes), sizes.max(initial=1)), -1)
    rows[np.arange(rows.shape[1]) < sizes[:, np.newaxis]] = matrix.indices
    return rows


def find_lattice(lights: "csr_matrix", rounds: Rounds) -> Lattice | None:
    """The lattice, or None if the faults of a round do not repeat in space and are not few."""
    faults = _OneRound(lights, rounds)
    boxes = list(_boxes(rounds.points[:, 0])) if rounds.is_ordered else [rounds.points]
    boxes = [points for points in boxes if points.shape[1] <= _MOST_AXES]
    if not boxes:
        return None
    spaces = sorted(map(faults.closed, boxes), key=lambda space: faults.score(space)[::2])
    best = faults.wrapped(spaces[0])
    if not faults.is_tight(best):
        flat = [space for space in spaces if len(space.sides) == 2 or not rounds.is_ordered]
        twisted = (faults.twisted(space) for space in flat[:_BOXES_TWISTED])
        best = min([best, *twisted], key=lambda space: faults.score(space)[0])
    basis = faults.translations(best, _AGREEMENT)
    lattice = _in_cells(best, basis, rounds, padded_rows(lights))
    if not rounds.is_ordered and len(np.unique(lattice.cells)) <= _FEW_CELLS:
        # On a small patch, most faults are bent by a boundary, and some seem to go round.
        patch = _Space(best.points, {})
        wider = faults.translations(patch, _BOUNDARY_AGREEMENT)
        finer = _in_cells(patch, wider, rounds, padded_rows(lights))
        if 3 * (finer.checks.max() + 1) <= lattice.checks.max() + 1:
            return finer
    return lattice if basis or ranks(rounds.points).max() < _MOST_UNREPEATED else None


@dataclass(frozen=True, eq=False)
class _Space:
    """The detectors' points, and for each axis that closes up, the vector that goes round it."""

    points: Numbers
    wraps: dict[int, Exponents]

    @property
    def sides(self) -> list[int]:
        return [int(side) for side in self.points.max(axis=0) + 1]

    @property
    def torus(self) -> Torus:
        """An open axis is so long that no shift within the patch goes round it."""
        count = len(self.sides)
        far = (along(axis, 4 * side + 16, count) for axis, side in enumerate(self.sides))
        return Torus(tuple(self.wraps.get(axis, vector) for axis, vector in enumerate(far)))


class _OneRound:
    """The faults that start in a middle round and light more than one point."""

    def __init__(self, lights: "csr_matrix", rounds: Rounds) -> None:
        members, last = padded_rows(lights), int(rounds.times.max())
        starts = np.where(members < 0, last, rounds.times[members]).min(axis=1)
        places = np.where(members < 0, members[:, :1], members)
        is_wide = np.ptp(ranks(rounds.points)[places], axis=1) > 0
        middle = max(last - 1, 0) // 2 if rounds.period == 1 else last // 2
        is_typical = is_wide & (starts == middle)
        self._faults = members[is_typical if is_typical.any() else is_wide & (starts == last)]
        self._labels = ranks(rounds.labels, rounds.times)
        self._own_labels = rounds.labels
        sizes = (self._faults >= 0).sum(axis=1)
        self._light = self._faults[sizes <= (np.median(sizes) if len(sizes) else 0)]
        self._sample = self._light[np.argsort(digests.words(np.arange(len(self._light))))[:_SAMPLE]]

    def score(self, space: _Space) -> tuple[int, int, int]:
        found, spread = shapes(self._sample, space.points, self._labels, space.torus)
        return len(np.unique(found)), len(space.wraps), spread

    def is_tight(self, space: _Space) -> bool:
        """Whether nearly every shape occurs at every point, so that no wrapping can do better."""
        return self.score(space)[0] * math.prod(space.sides) <= 1.1 * len(self._light)

    def closed(self, points: Numbers) -> _Space:
        """The space in which each axis closes up if some fault reaches across half of it."""
        members = points[np.where(self._faults < 0, self._faults[:, :1], self._faults)]
        spans, sides = np.ptp(members, axis=1).max(axis=0, initial=0), _Space(points, {}).sides
        axes = (axis for axis, side in enumerate(sides) if 2 * spans[axis] > side)
        return _Space(points, {axis: along(axis, sides[axis], len(sides)) for axis in axes})

    def wrapped(self, space: _Space) -> _Space:
        """The space with the best choice among its axes that close up."""
        points, wraps = space.points, space.wraps.items()
        choices = (
            c for count in range(len(wraps) + 1) for c in itertools.combinations(wraps, count)
        )
        return min((_Space(points, dict(choice)) for choice in choices), key=self.score)

    def twisted(self, space: _Space) -> _Space:
        """The best of the ways in which going round one axis shifts along the others."""
        sides, best = space.sides, space
        for axis in space.wraps:
            plain = {a: row for a, row in space.wraps.items() if a != axis}
            spans = [range(side) if a in plain else range(1) for a, side in enumerate(sides)]
            spans[axis] = range(sides[axis], sides[axis] + 1)
            twists = itertools.islice(itertools.product(*spans), _MOST_TWISTS)
            options = (_Space(space.points, plain | {axis: twist}) for twist in twists)
            best = min([best, *options], key=self.score)
        return best

    def translations(self, space: _Space, agreement: float) -> list[Exponents]:
        """A basis of the shifts under which sites and faults mostly recur."""
        torus, is_member = space.torus, self._faults >= 0
        sites = np.unique(self._own_labels * torus.cells + torus.index(space.points))
        labels, places = np.divmod(sites, torus.cells)
        points = np.array(np.unravel_index(places, torus.shape)).T

        def exists(moved: Numbers, kinds: Numbers) -> NDArray[np.bool]:
            return np.isin(kinds * torus.cells + torus.index(moved), sites)

        def digest(shift: Exponents) -> digests.Words:
            numbers = self._labels * torus.cells + torus.index(space.points + shift)
            return np.asarray((digests.words(numbers)[self._faults] * is_member).sum(axis=1))

        def is_translation(shift: Exponents) -> bool:
            near, *far = (exists(points + np.multiply(shift, k), labels) for k in (1, 2, 3))
            if not near.any() or (~near & np.any(far, axis=0)).mean() > 0.1:
                return False
            stays = exists(space.points + shift, self._own_labels)[self._faults] | ~is_member
            recurs = np.isin(digest(shift), unmoved)[stays.all(axis=1)]
            return bool(recurs.mean() >= agreement if len(recurs) else len(sites) <= 4)

        unmoved, count = digest((0,) * len(space.sides)), len(space.sides)
        wraps, found = list(space.wraps.values()), list[Exponents]()
        spheres = (monomials.sphere(radius, count) for radius in range(1, 13))
        for shift in itertools.islice(itertools.chain(*spheres), _MOST_SHIFTS):
            known = lattices.echelon([*wraps, *found])
            if lattices.echelon([*known, shift]) != known and is_translation(shift):
                found.append(shift)
        return [*wraps, *found] if found else []


def _boxes(numbers: Numbers) -> Iterator[Numbers]:
    """The numbers as points of each box of up to four axes that they fill row by row."""

    def factors(count: int, most: int) -> Iterator[tuple[int, ...]]:
        yield (count,)
        for side in range(2, count) if most > 1 else ():
            if count % side == 0:
                yield from ((side, *rest) for rest in factors(count // side, most - 1))

    for shape in itertools.islice(sorted(factors(int(numbers.max()) + 1, 4), key=len), _MOST_BOXES):
        yield np.array(np.unravel_index(numbers, shape)).T


def _in_cells(
    space: _Space, translations: Sequence[Exponents], rounds: Rounds, faults: Numbers
) -> Lattice:
    """Open axes come first, and get room below the checks for the faults that overhang them."""
    axes = sorted(range(len(space.sides)), key=space.wraps.__contains__)
    points = (space.points - space.points[0])[:, axes]
    basis = lattices.echelon(tuple(vector[a] for a in axes) for vector in translations)
    if not basis:
        cells = np.zeros(len(points), np.int64)
        return Lattice(Torus(((1,),)), rounds.times, ranks(rounds.labels, points), cells)
    pivots = [next(a for a, e in enumerate(row) if e) for row in basis]
    closed = len(space.wraps)
    matrix = np.array(basis if 0 < closed < len(basis) else lattices.shortened_basis(basis))

    def in_basis(vectors: Numbers) -> Numbers:
        exact = vectors[:, pivots] @ np.linalg.inv(matrix[:, pivots])
        return np.asarray(np.floor(exact + 1e-6), np.int64)

    cells = in_basis(points)
    checks = ranks(rounds.labels, points - cells @ matrix)
    members = cells[np.where(faults < 0, faults[:, :1], faults)]
    vectors = []
    for axis in range(len(basis) - closed):
        cells[:, axis] += np.ptp(members[..., axis], axis=1).max() - cells[:, axis].min()
        vectors.append(along(axis, int(cells[:, axis].max()) + 1, len(basis)))
    if closed:
        wraps = np.array([space.wraps[axis] for axis in sorted(space.wraps)])[:, axes]
        vectors += map(tuple, in_basis(wraps).tolist())
    torus = Torus(tuple(vectors))
    return Lattice(torus, rounds.times, checks, torus.index(cells))
