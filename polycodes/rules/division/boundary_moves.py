"""The division's moves on an open patch: a Gröbner basis for each place.

Wherever the bulk's moves fit, they are used. Elsewhere a defect gets a move for each least extent
that its cluster can have and still allow one, just as the elements of a basis are in the bulk.
These moves conserve charge, except along a boundary on which their defect is stranded.
"""

import dataclasses
import functools
import itertools
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from polycodes.algebra import monomials
from polycodes.algebra.module import Term
from polycodes.algebra.monomials import Exponents
from polycodes.algebra.order import WeightOrder
from polycodes.rules.core.masks import Masks, Plane
from polycodes.rules.division.condensing import condensing_boundaries
from polycodes.rules.division.drift import DriftPlan, plan_drift
from polycodes.rules.division.local_search import Conditions, LocalMove, Search


@dataclass(frozen=True)
class Step:
    """A move that a defect makes if its cluster extends so far below it along each axis."""

    move: LocalMove
    extent: Exponents


@dataclass(frozen=True, eq=False)
class BoundaryMoves:
    """The steps in order of priority, each with the cells that can make it, and the drift."""

    steps: list[tuple[Step, Plane]]
    drift: DriftPlan


@functools.lru_cache(maxsize=32)
def boundary_moves(
    masks: Masks, bulk: tuple[Step, ...], order: WeightOrder, signs: Exponents, by_sector: bool
) -> BoundaryMoves:
    """`signs` is −1 for the axes that are reversed, in which "below" is up."""
    columns = masks.sector.excitation_map.columns
    lit = ([u for u, a in column.terms if a < masks.bulk_checks] for column in columns)
    width = max(int(np.ptp(cells, axis=0).max()) for cells in lit if cells)
    longest = max((max(step.extent) for step in bulk), default=0)
    search = Search(masks, max(2 * width, longest) + 2)
    boundaries, interior = condensing_boundaries(masks, by_sector)
    drift, planner = plan_drift(search, boundaries), _Planner(search, order, signs, max(width, 1))

    stranded = np.any([np.zeros_like(masks.checks), *drift.stranded], axis=0)
    steps = planner.interior(bulk, masks.checks & ~stranded, interior)
    for boundary, wanted in zip(boundaries, drift.stranded, strict=True):
        steps += planner.local(wanted, planner.conditions(boundary.usable, stranded), [])
    return BoundaryMoves([(step, cells) for step, cells in steps if cells.any()], drift)


class _Planner:
    def __init__(self, search: Search, order: WeightOrder, signs: Exponents, near: int) -> None:
        self._search, self._signs, self._near = search, signs, near
        self._weights, self._check_weights = order.integer_weights
        self._bulk_checks = search.masks.bulk_checks

    def conditions(self, usable: Plane, children: Plane) -> Conditions:
        ranks = np.where(children, 0, 1)
        return Conditions(usable, ranks, np.ones_like(ranks), self._is_lighter)

    def interior(
        self, bulk: Sequence[Step], wanted: Plane, usable: Plane
    ) -> list[tuple[Step, Plane]]:
        search, asked = self._search, self.conditions(usable, self._search.masks.checks)
        steps, irregular = [], np.zeros_like(wanted)
        irregular[self._bulk_checks :] = wanted[self._bulk_checks :]
        for step in bulk:
            move = search.move(step.move.check, step.move.flips)
            cells = wanted[move.check] & search.suits(move, asked)
            steps.append((Step(move, step.extent), cells))
            irregular[move.check] |= wanted[move.check] & ~cells
        return steps + self.local(irregular, asked, steps)

    def local(
        self, wanted: Plane, asked: Conditions, known: Sequence[tuple[Step, Plane]]
    ) -> list[tuple[Step, Plane]]:
        """The steps that the known ones lack. A check that the boundary adds moves at once."""
        search, zero = self._search, (0,) * len(self._signs)
        added = wanted.copy()
        added[: self._bulk_checks] = False
        found = [(Step(m, zero), cells) for m, cells in search.cover(added, asked, search.radius)]
        made: dict[Step, Plane] = defaultdict(lambda: np.zeros_like(wanted[0]))
        for check in range(self._bulk_checks):
            for cell, step in self._steps(check, wanted[check], asked, known):
                made[step][cell] = True
        return found + sorted(made.items(), key=lambda item: item[0].move.cost)

    def _steps(
        self, check: int, cells: Plane, asked: Conditions, known: Sequence[tuple[Step, Plane]]
    ) -> Iterator[tuple[Exponents, Step]]:
        """Cells whose close surroundings are alike share their steps, for as long as those suit."""
        search = self._search
        suiting: dict[Step, Plane] = {}
        by_surroundings: dict[bytes, list[Step]] = {}

        def step_for(cell: Exponents, extent: Exponents) -> Step:
            for step in (s for s, plane in suiting.items() if s.extent == extent and plane[cell]):
                return step
            within = self._within(asked, extent)
            step = Step(search.lightest(check, cell, within), extent)
            suiting[step] = search.suits(step.move, within)
            return step

        for cell in search.in_turn(cells):
            key = search.window(check, cell, asked, self._near).key
            had = [step.extent for step, plane in known if step.move.check == check and plane[cell]]
            key += repr(had).encode()
            if key not in by_surroundings or not all(
                suiting[s][cell] for s in by_surroundings[key]
            ):
                extents = self._least_extents(check, cell, asked)
                lacking = (e for e in extents if not any(monomials.divides(h, e) for h in had))
                by_surroundings[key] = [step_for(cell, extent) for extent in lacking]
            yield from ((cell, step) for step in by_surroundings[key])

    def _least_extents(self, check: int, cell: Exponents, asked: Conditions) -> list[Exponents]:
        """The minimal extents within which the defect equals a sum of lighter ones."""
        search = self._search
        window = search.window(check, cell, asked, search.radius)
        base = search.span(list(window.columns().values()))
        needs = {bit: self._extent(term) for bit, term in window.children(asked.admits).items()}
        by_last = sorted(needs, key=lambda bit: needs[bit][-1])
        found: list[Exponents] = []
        for front in itertools.product(range(search.radius + 1), repeat=len(cell) - 1):
            limit = min((e[-1] for e in found if monomials.divides(e[:-1], front)), default=2**30)
            bits = [b for b in by_last if monomials.divides(needs[b], (*front, limit - 1))]
            search.budget.spend(20 * len(by_last))
            span, last = base.copy(), 0
            rest = span.reduce(1)[0]
            for bit in bits:
                if rest:
                    span.add(bit)
                    rest, last = span.reduce(rest)[0], needs[bit][-1]
            found += [(*front, last)] if not rest and last < limit else []
        return found

    def _within(self, asked: Conditions, extent: Exponents) -> Conditions:
        def admits(check: int, child: Term) -> bool:
            return self._is_lighter(check, child) and monomials.divides(self._extent(child), extent)

        return dataclasses.replace(asked, admits=admits)

    def _extent(self, term: Term) -> Exponents:
        return tuple(max(0, -e * sign) for e, sign in zip(term[0], self._signs, strict=True))

    def _is_lighter(self, check: int, child: Term) -> bool:
        return self._weight(child) < self._weight(((0,) * len(self._signs), check))

    def _weight(self, term: Term) -> tuple[int, int]:
        """The checks that a boundary adds outweigh all those of the bulk."""
        cell, check = term
        own = sum(e * s * w for e, s, w in zip(cell, self._signs, self._weights, strict=True))
        return (0, own + self._check_weights[check]) if check < self._bulk_checks else (check, own)
