"""Moves near a boundary, found by linear algebra in a window around a defect.

A move is fixed by the qubits that it flips. It suits a cell if those may be used there, and if
every check that they light, but for the defect's own, is missing or may take the defect's place.
"""

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from polycodes import limits
from polycodes.algebra import gf2, monomials
from polycodes.algebra.lifts import light_solutions
from polycodes.algebra.module import Term
from polycodes.algebra.monomials import Exponents, add, subtract
from polycodes.rules.core.masks import Masks, Plane

Ranks = NDArray[np.int64]
"""A number for each check in each cell."""

_TRIALS = 4


@dataclass(frozen=True)
class LocalMove:
    """The flips that take away a defect of `check` at the origin, and the checks they toggle."""

    check: int
    flips: tuple[Term, ...]
    children: tuple[Term, ...]

    @property
    def cost(self) -> tuple[int, int]:
        return len(self.flips), len(self.children)


@dataclass(frozen=True, eq=False)
class Conditions:
    """What is asked of a move.

    Attributes:
        usable: For each slot, the cells in which it may be flipped.
        ranks: A child's must be below the defect's entry of `ceilings`.
        admits: Whether a child is acceptable, by the defect's check and where it lies from there.
    """

    usable: Plane
    ranks: Ranks
    ceilings: Ranks
    admits: Callable[[int, Term], bool] = lambda check, child: True


class _Ball:
    """Some flips around the origin, and each one's syndrome as bits that stand for `terms`."""

    def __init__(self, syndromes: dict[Term, list[Term]], own: Term) -> None:
        self.flips = list(syndromes)
        self.terms = list(dict.fromkeys([own, *itertools.chain(*syndromes.values())]))
        self.syndromes = gf2.numbered([[own], *syndromes.values()])[1:]
        self.flip_array, self.term_array = (
            np.array([(*cell, kind) for cell, kind in each]) for each in (self.flips, self.terms)
        )


@dataclass(frozen=True, eq=False)
class Surroundings:
    """A ball as it lies around one defect, which is its first term."""

    ball: _Ball
    usable: Plane
    exists: Plane
    is_below: Plane

    @property
    def key(self) -> bytes:
        return self.usable.tobytes() + self.exists.tobytes() + self.is_below.tobytes()

    def children(self, admits: Callable[[int, Term], bool]) -> dict[int, Term]:
        """The terms that may be toggled, each under its bit."""
        terms, numbers = self.ball.terms, np.flatnonzero(self.is_below[1:]).tolist()
        return {2 << i: terms[i + 1] for i in numbers if admits(terms[0][1], terms[i + 1])}

    def columns(self, ignored: int = 0) -> dict[Term, int]:
        """What each usable flip lights, among the checks that exist and are not ignored."""
        counted = int.from_bytes(np.packbits(self.exists, bitorder="little"), "little") & ~ignored
        pairs = itertools.compress(
            zip(self.ball.flips, self.ball.syndromes, strict=True), self.usable
        )
        return {flip: syndrome & counted for flip, syndrome in pairs}


class Search:
    """Finds moves on one patch, within one budget. None reaches much farther than `radius`."""

    def __init__(self, masks: Masks, radius: int) -> None:
        self.masks, self.radius = masks, radius
        self.budget = limits.Budget("finding the moves at the boundary", limits.BOUNDARY_WORK)
        self._columns = [sorted(each.terms) for each in masks.sector.excitation_map.columns]
        self._origin = (0,) * len(masks.torus.shape)
        self._balls: dict[tuple[int, int], _Ball] = {}

    def move(self, check: int, flips: Iterable[Term]) -> LocalMove:
        ordered = tuple(sorted(flips))
        lit = itertools.chain([(self._origin, check)], *map(self._syndrome, ordered))
        return LocalMove(check, ordered, tuple(sorted(monomials.odd_ones(lit))))

    def suits(self, move: LocalMove, asked: Conditions) -> Plane:
        seen, checks = self.masks.seen, self.masks.checks
        found: Plane = checks[move.check].copy()
        for cell, slot in move.flips:
            found &= seen(asked.usable[slot], cell)
        for cell, check in move.children:
            is_below = seen(asked.ranks[check], cell) < asked.ceilings[move.check]
            found &= ~seen(checks[check], cell) | is_below & asked.admits(move.check, (cell, check))
        return found

    def cover(self, wanted: Plane, asked: Conditions, radius: int) -> list[tuple[LocalMove, Plane]]:
        """Moves for the wanted defects that have one within the radius, and where each is made."""
        found = []
        for check, cells in enumerate(wanted):
            suiting: dict[LocalMove, Plane] = {}
            left, hopeless = cells.copy(), set()
            for cell in (cell for cell in self.in_turn(cells) if left[cell]):
                window = self.window(check, cell, asked, radius)
                if window.key in hopeless or not self._is_solvable(window, asked):
                    hopeless.add(window.key)
                else:
                    move = self.lightest(check, cell, asked)
                    suiting[move] = self.suits(move, asked)
                    left &= ~suiting[move]
            left = cells.copy()
            for move in sorted(suiting, key=lambda move: move.cost):
                if (made := left & suiting[move]).any():
                    found.append((move, made))
                    left &= ~made
        return found

    def lightest(self, check: int, cell: Exponents, asked: Conditions) -> LocalMove:
        """A light move from the least window that has any. The largest must have one."""
        windows = (self.window(check, cell, asked, radius) for radius in range(self.radius + 1))
        window = next(each for each in windows if self._is_solvable(each, asked))
        columns = window.columns(sum(window.children(asked.admits)))
        self.budget.spend(_TRIALS * len(columns) ** 2)
        flips, distances = list(columns), [monomials.length(cell) for cell, _ in columns]
        (solution,) = light_solutions(list(columns.values()), [1], distances, _TRIALS)
        return self.move(check, (flips[i] for i in gf2.ones(solution)))

    def window(self, check: int, cell: Exponents, asked: Conditions, radius: int) -> Surroundings:
        ball = self._ball(check, radius)
        self.budget.spend(len(ball.terms))
        exists = self._around(self.masks.checks, ball.term_array, cell)
        is_below = self._around(asked.ranks, ball.term_array, cell) < asked.ceilings[check][cell]
        return Surroundings(
            ball, self._around(asked.usable, ball.flip_array, cell), exists, exists & is_below
        )

    def span(self, columns: Sequence[int]) -> gf2.Span:
        self.budget.spend(len(columns) ** 2 // 8)
        return gf2.Span(columns)

    def in_turn(self, cells: Plane) -> Iterator[Exponents]:
        """From the middle of the patch outwards, so that the plainest moves are found first."""
        points = np.argwhere(cells)
        distances = np.abs(2 * points + 1 - self.masks.torus.shape).sum(axis=1)
        return map(tuple, points[np.argsort(distances, kind="stable")].tolist())

    def _is_solvable(self, window: Surroundings, asked: Conditions) -> bool:
        columns = window.columns(sum(window.children(asked.admits)))
        return not self.span(list(columns.values())).reduce(1)[0]

    def _around(
        self, planes: NDArray[Any], terms: NDArray[np.int64], cell: Exponents
    ) -> NDArray[Any]:
        points, shape = terms[:, :-1] + cell, self.masks.torus.shape
        is_inside = (points == points % shape)[:, list(self.masks.open_axes)].all(axis=1)
        return np.asarray(planes[terms[:, -1], *(points % shape).T] * is_inside)

    def _ball(self, check: int, radius: int) -> _Ball:
        """The flips that light this check, or one of the bulk's within the radius of those."""
        if (check, radius) not in self._balls:
            own = [(subtract(self._origin, u), j) for j, u in self._edges(range(check, check + 1))]
            bulk = list(self._edges(range(self.masks.bulk_checks)))
            centres = {self._origin}
            if check >= self.masks.bulk_checks:
                centres = {add(cell, u) for cell, slot in own for j, u in bulk if j == slot}
            self.budget.spend(len(centres) * len(bulk) * (2 * radius + 1) ** len(self._origin) * 10)
            box = list(itertools.product(range(-radius, radius + 1), repeat=len(self._origin)))
            cells = sorted({add(c, u) for c in centres for u in box}, key=monomials.reading_order)
            flips = [*own, *((subtract(cell, u), j) for cell in cells for j, u in bulk)]
            syndromes = {flip: self._syndrome(flip) for flip in dict.fromkeys(flips)}
            self._balls[check, radius] = _Ball(syndromes, (self._origin, check))
        return self._balls[check, radius]

    def _edges(self, checks: range) -> Iterator[tuple[int, Exponents]]:
        """Each slot with the offset at which it lights one of these checks."""
        return ((j, u) for j, column in enumerate(self._columns) for u, a in column if a in checks)

    def _syndrome(self, flip: Term) -> list[Term]:
        return [(add(flip[0], offset), check) for offset, check in self._columns[flip[1]]]
