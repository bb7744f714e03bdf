"""The sweep: a move for each check of an open patch, which takes its defect towards a shore.

Most checks have a move whose children are all nearer to their nearest shore. The others lie along a
shore that does not absorb their charge, as two of the three colours do on each side of the colour
triangle. They are stranded, and are drained along the shore from its ends. No chain of moves comes
back to where it began, so once all are made at every step, the defects are soon gone.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from polycodes.algebra import gf2, sparse
from polycodes.algebra.submodule import kernel
from polycodes.codes.boundaries import boundary
from polycodes.rules.core.masks import Plane
from polycodes.rules.division.condensing import Shore
from polycodes.rules.division.local_search import Conditions, LocalMove, Ranks, Search

NEVER = 2**40


@dataclass(frozen=True, eq=False)
class SweepPlan:
    """The moves, each with the cells in which it is made.

    Attributes:
        depths: How far each check's defect has to go, or `NEVER` if it has no move.
        stranded: For each shore, the checks that are stranded along it.
    """

    moves: list[tuple[LocalMove, Plane]]
    depths: Ranks
    stranded: list[Plane]


def plan_sweep(search: Search, shores: Sequence[Shore]) -> SweepPlan:
    checks = search.terrain.checks
    if not shores:
        return SweepPlan([], np.full(checks.shape, NEVER), [])
    every = np.array([np.broadcast_to(shore.depths, checks.shape) for shore in shores])
    depths, homes = every.min(axis=0), every.argmin(axis=0)
    moves: list[tuple[LocalMove, Plane]] = []

    def send_to_the_shores(settled: Plane) -> Plane:
        left = checks & ~settled & ~_where_made(moves, checks)
        for number, shore in enumerate(shores):
            asked = Conditions(shore.usable, np.where(settled, -1, every[number]), every[number])
            moves.extend(search.cover(left & (homes == number), asked, search.radius))
        return left & ~_where_made(moves, checks)

    # Finding the redundant checks takes the whole patch, so it waits until there may be some.
    redundant = np.zeros_like(checks)
    has_relations = kernel(search.terrain.sector.bulk.excitation_map.dagger()).columns
    if has_relations or (stranded := send_to_the_shores(redundant)).any():
        redundant = _redundant(search, depths)
        stranded = send_to_the_shores(redundant)
    # Where defects form loops, a check is stranded by its relations, and can be so anywhere.
    ashore = [stranded & (homes == n) & (not has_relations) for n in range(len(shores))]

    left, radius, distance = stranded.copy(), 0, 0
    while left.any() and radius <= search.radius:
        ranks = np.where(_drained(search, moves, redundant), 0, 1)
        found = search.cover(
            left, Conditions(search.terrain.slots, ranks, np.ones_like(ranks)), radius
        )
        if found:
            made, distance = _where_made(found, checks), distance + max(radius, 1)
            depths[made] += distance
            moves, left = moves + found, left & ~made
        radius = 0 if found else radius + 1
    depths[left | ~checks] = NEVER
    return SweepPlan(moves, depths, ashore)


def _where_made(moves: Sequence[tuple[LocalMove, Plane]], checks: Plane) -> Plane:
    found = np.zeros_like(checks)
    for move, cells in moves:
        found[move.check] |= cells
    return found


def _drained(search: Search, moves: Sequence[tuple[LocalMove, Plane]], settled: Plane) -> Plane:
    """The checks whose defects these moves take out of the patch, or else to settled checks."""
    terrain = search.terrain
    held, count = terrain.checks & ~settled, -1
    while count != (count := int(held.sum())):
        for move, cells in moves:
            search.budget.spend(len(move.children) * (20 + cells.size // 256))
            waits = [terrain.seen(held[check], cell) for cell, check in move.children]
            held[move.check] &= ~cells | np.any([np.zeros_like(cells), *waits], axis=0)
    return terrain.checks & ~held


def _redundant(search: Search, depths: Ranks) -> Plane:
    """The checks that are sums of deeper ones. They need no move: they go out when those do."""
    terrain, sector = search.terrain, search.terrain.sector
    omitted = sector.omitted_checks, sector.omitted_slots
    matrix = boundary.wrap(sector.excitation_map, terrain.torus, *omitted)
    search.budget.spend(matrix.shape[0] * matrix.shape[1] // 16)
    rows, places = sparse.to_integers(matrix), np.flatnonzero(terrain.checks)
    span, found = gf2.Span(), np.zeros(terrain.checks.size, np.bool)
    for row in np.argsort(depths.ravel()[places], kind="stable")[::-1].tolist():
        found[places[row]] = span.add(rows[row]) is not None
    return found.reshape(terrain.checks.shape)
