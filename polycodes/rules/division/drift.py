"""The drift: for each check of an open patch, a move that takes its defect towards a boundary.

A move replaces a defect by others, its children. Most checks have a move whose children are all
nearer to the nearest condensing boundary. The others lie along a boundary that does not absorb
their charge, as two of the three colours do on each side of the triangular colour code. We call
them stranded. Their defects move along that boundary to its ends. No chain of moves comes back to
where it began, so if every defect drifts in every step, all are soon gone.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from polycodes.algebra import gf2, sparse
from polycodes.algebra.submodule import kernel
from polycodes.codes.boundaries import boundary
from polycodes.rules.core.masks import Plane
from polycodes.rules.division.condensing import NEVER, CondensingBoundary
from polycodes.rules.division.local_search import Conditions, LocalMove, Ranks, Search


@dataclass(frozen=True, eq=False)
class DriftPlan:
    """The moves, each with the cells in which it is made.

    Attributes:
        depths: How far each check's defect has to go, or `NEVER` if it has no move.
        stranded: For each condensing boundary, the checks that are stranded along it.
    """

    moves: list[tuple[LocalMove, Plane]]
    depths: Ranks
    stranded: list[Plane]


def plan_drift(search: Search, boundaries: Sequence[CondensingBoundary]) -> DriftPlan:
    checks = search.masks.checks
    if not boundaries:
        return DriftPlan([], np.full(checks.shape, NEVER), [])
    every = np.array([each.depths for each in boundaries])
    depths, nearest = every.min(axis=0), every.argmin(axis=0)
    checks = np.where(depths < NEVER, checks, False)
    moves: list[tuple[LocalMove, Plane]] = []

    def add_moves_to_boundaries(settled: Plane) -> Plane:
        left = checks & ~settled & ~_where_made(moves, checks)
        for number, each in enumerate(boundaries):
            asked = Conditions(each.usable, np.where(settled, -1, every[number]), every[number])
            moves.extend(search.cover(left & (nearest == number), asked, search.radius))
        return left & ~_where_made(moves, checks)

    # Finding the redundant checks takes the whole patch, so it waits until there may be some.
    redundant = np.zeros_like(checks)
    has_relations = kernel(search.masks.sector.bulk.excitation_map.dagger()).columns
    if has_relations or (stranded := add_moves_to_boundaries(redundant)).any():
        redundant = _redundant(search, depths)
        stranded = add_moves_to_boundaries(redundant)
    # Where defects form loops, a check is stranded by its relations, and can be so anywhere.
    by_boundary = [stranded & (nearest == n) & (not has_relations) for n in range(len(boundaries))]

    left, radius, distance = stranded.copy(), 0, 0
    while left.any() and radius <= search.radius:
        ranks = np.where(_drained(search, moves, redundant), 0, 1)
        found = search.cover(
            left, Conditions(search.masks.slots, ranks, np.ones_like(ranks)), radius
        )
        if found:
            made, distance = _where_made(found, checks), distance + max(radius, 1)
            depths[made] += distance
            moves, left = moves + found, left & ~made
        radius = 0 if found else radius + 1
    depths[left | ~checks] = NEVER
    return DriftPlan(moves, depths, by_boundary)


def _where_made(moves: Sequence[tuple[LocalMove, Plane]], checks: Plane) -> Plane:
    found = np.zeros_like(checks)
    for move, cells in moves:
        found[move.check] |= cells
    return found


def _drained(search: Search, moves: Sequence[tuple[LocalMove, Plane]], settled: Plane) -> Plane:
    """The checks whose defects these moves take out of the patch, or else to settled checks."""
    masks = search.masks
    held, count = masks.checks & ~settled, -1
    while count != (count := int(held.sum())):
        for move, cells in moves:
            search.budget.spend(len(move.children) * (20 + cells.size // 256))
            waits = [masks.seen(held[check], cell) for cell, check in move.children]
            held[move.check] &= ~cells | np.any([np.zeros_like(cells), *waits], axis=0)
    return masks.checks & ~held


def _redundant(search: Search, depths: Ranks) -> Plane:
    """The checks that are sums of deeper ones. They need no move: they go out when those do."""
    masks, sector = search.masks, search.masks.sector
    omitted = sector.omitted_checks, sector.omitted_slots
    matrix = boundary.wrap(sector.excitation_map, masks.torus, *omitted)
    search.budget.spend(matrix.shape[0] * matrix.shape[1] // 16)
    rows, places = sparse.to_integers(matrix), np.flatnonzero(masks.checks)
    span, found = gf2.Span(), np.zeros(masks.checks.size, np.bool)
    for row in np.argsort(depths.ravel()[places], kind="stable")[::-1].tolist():
        found[places[row]] = span.add(rows[row]) is not None
    return found.reshape(masks.checks.shape)
