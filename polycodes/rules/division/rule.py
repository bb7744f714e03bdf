"""The division's base rule, on a torus and on an open patch.

Each defect makes the first move that keeps it inside the box of its cluster. Messages tell it how
far that box extends.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from polycodes.algebra import monomials
from polycodes.algebra.monomials import Exponents
from polycodes.automaton.bits import ONE, ZERO, Bit, all_of, any_of
from polycodes.automaton.signals import in_cells
from polycodes.rules.core.masks import Masks, Plane
from polycodes.rules.core.moves import Move
from polycodes.rules.core.orthants import indicator, label, orthants, survives, upstream
from polycodes.rules.core.slice import BaseRule
from polycodes.rules.core.timers import Timed
from polycodes.rules.division.boundary_moves import BoundaryMoves, Step
from polycodes.rules.division.condensing import NEVER
from polycodes.rules.division.local_search import LocalMove, Ranks

DriftDepth = tuple[Bit, int | None]
"""A clock and a depth. While the clock is set, defects within that depth of a condensing boundary
drift towards it. A depth of None takes in the whole patch."""


@dataclass(frozen=True)
class Settings:
    """`signs` is −1 for a reversed axis. Unless it `erases`, the rule never removes a message."""

    signs: Exponents
    grows: Bit
    counts_itself: bool
    erases: bool


class DivisionRule(BaseRule):
    """The moves and messages.

    Args:
        steps: The moves in order of priority, each with the cells in which it can be made.
    """

    def __init__(self, masks: Masks, settings: Settings, steps: Sequence[tuple[Step, Bit]]) -> None:
        self.checks = range(len(masks.sector.checks))
        self.kinds = {s: label(s) for s in orthants(len(settings.signs))}
        self.grows = settings.grows
        self._masks, self._settings, self._steps = masks, settings, steps

    def moves(self, defects: Mapping[int, Bit], messages: Mapping[Any, Timed]) -> list[Move]:
        return self._dividing(defects, defects, messages)

    def incoming(self, kind: Any, message: Timed) -> list[Timed]:
        return [self._masks.read(message, u) for u in upstream(kind, self._settings.signs)]

    def persists(self, kind: Any, messages: Mapping[Any, Timed]) -> Bit:
        if not self._settings.erases:
            return ONE
        present = {s: message.present for s, message in messages.items()}
        return survives(kind, present, self._settings.signs, self._masks.read)

    def exists(self, check: int) -> Bit:
        return self._masks.check_masks[check]

    def _dividing(
        self, movers: Mapping[int, Bit], defects: Mapping[int, Bit], messages: Mapping[Any, Timed]
    ) -> list[Move]:
        """Each makes the move of the first element whose leading term divides it.

        The leading term x^a·e_b divides the defect if it is of check b and the cluster extends at
        least a_i cells below it along each axis i.
        """
        own = any_of(defects.values()) if self._settings.counts_itself else ZERO
        present = {s: message.present | own for s, message in messages.items()}
        untaken, moves, signs = dict(movers), [], self._settings.signs
        for step, cells in self._steps:
            move = step.move
            divides = cells & all_of(
                self._masks.read(indicator(i, present), monomials.along(i, -a * sign, len(signs)))
                for i, (a, sign) in enumerate(zip(step.extent, signs, strict=True))
            )
            moves.append(Move(move.check, untaken[move.check] & divides, move.children, move.flips))
            untaken[move.check] &= ~divides
        return moves


class OpenDivisionRule(DivisionRule):
    """Defects within the drift depth of a condensing boundary drift to it. Others are divided."""

    def __init__(
        self, masks: Masks, settings: Settings, moves: BoundaryMoves, schedule: Sequence[DriftDepth]
    ) -> None:
        steps = [
            (Step(_trimmed(step.move, cells, masks), step.extent), in_cells(cells))
            for step, cells in moves.steps
        ]
        super().__init__(masks, settings, steps)
        depths = moves.drift.depths
        self._drifts = [_drifts(each, schedule) for each in depths]
        deepest = max(NEVER - 1 if depth is None else depth for _, depth in schedule)
        self._drift_moves = [
            (_trimmed(move, cells, masks), in_cells(cells))
            for move, everywhere in moves.drift.moves
            if (cells := everywhere & (depths[move.check] <= deepest)).any()
        ]

    def moves(self, defects: Mapping[int, Bit], messages: Mapping[Any, Timed]) -> list[Move]:
        deeper = {check: defect & ~self._drifts[check] for check, defect in defects.items()}
        return self._dividing(deeper, defects, messages) + [
            Move(m.check, defects[m.check] & self._drifts[m.check] & cells, m.children, m.flips)
            for m, cells in self._drift_moves
        ]


def _drifts(depths: Ranks, schedule: Sequence[DriftDepth]) -> Bit:
    """Where defects drift. Entries come in order of depth, so one that adds no check is skipped."""
    masks: dict[Bit, Bit] = {}
    for clock, depth in schedule:
        masks.setdefault(in_cells(depths <= (NEVER - 1 if depth is None else depth)), clock)
    return any_of(clock & mask for mask, clock in masks.items())


def _trimmed(move: LocalMove, cells: Plane, masks: Masks) -> LocalMove:
    """The move without the children that are missing wherever it is made."""
    kept = (c for c in move.children if (cells & masks.seen(masks.checks[c[1]], c[0])).any())
    return LocalMove(move.check, move.flips, tuple(kept))
