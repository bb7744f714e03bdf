"""One slice: the defects and messages of a base rule, with timers on them.

Each slice runs the base rule on its own defects and messages. A defect that outlives its timer
leaves the slice, and a message is erased.
"""

import abc
from collections import defaultdict
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar

from polycodes.algebra.module import Term
from polycodes.algebra.monomials import negate
from polycodes.automaton.bits import ONE, ZERO, Bit, Channel, Role, any_of, parity
from polycodes.automaton.rule import Phase
from polycodes.rules.core.moves import Move, Updates, correction, flipped
from polycodes.rules.core.problem import Problem
from polycodes.rules.core.stage import Stage
from polycodes.rules.core.timers import Timed, Timer, youngest


class BaseRule(abc.ABC):
    """What one slice does, apart from its timers.

    Attributes:
        checks: The checks whose defects it moves.
        kinds: A label for each kind of message.
        sites: The cells that can hold a defect or a message.
        grows: When messages grow.
        leaves_trail: Whether a defect also sends messages from the cell that it is leaving.
        spacing: The distance between its sites, in cells.
        correction: The channel that a move toggles, by its number.
    """

    checks: Sequence[int]
    kinds: Mapping[Hashable, str]
    sites: Bit = ONE
    grows: Bit = ONE
    leaves_trail = False
    spacing = 1
    correction: Callable[[int], Channel] = staticmethod(correction)

    @abc.abstractmethod
    def moves(self, defects: Mapping[int, Bit], messages: Mapping[Hashable, Timed]) -> list[Move]:
        """What these defects do, given the messages."""

    @abc.abstractmethod
    def incoming(self, kind: Hashable, message: Timed) -> list[Timed]:
        """The message in each of the neighbours from which it grows into this cell."""

    @abc.abstractmethod
    def persists(self, kind: Hashable, messages: Mapping[Hashable, Timed]) -> Bit:
        """Whether a message of this kind in this cell escapes erasure."""

    def exists(self, check: int) -> Bit:
        """The cells in which a move can leave a defect of this check."""
        return ONE

    def recorded(self, moves: Sequence[Move]) -> Updates:
        """What is noted when these moves are made."""
        return flipped(moves, self.correction)

    def absorb(self, defect: Bit) -> Updates:
        """What is noted when a defect is absorbed."""
        return {}

    def before_step(self, layer: "Slice") -> list[Phase]:
        """Phases that come first in each step, such as the splitting step."""
        return []

    @property
    def split_half(self) -> Bit:
        """Cells from which its splitting step, if it has one, carries everything away."""
        return ZERO


def inbox(check: int, level: int, spacing: int = 1) -> Channel:
    """A defect that is about to enter a slice. For slice 0 it is the detector event."""
    return Channel(f"arriving{check}@{level}", Role.OTHER, level, spacing)


class Slice:
    """The defects and messages of one slice, and their updates."""

    def __init__(self, base: BaseRule, level: int, timer: Timer, part: str = "") -> None:
        self.part = part or f"slice {level}"
        self.base = base
        self.level = level
        self.timer = timer
        self.defects = {
            a: timer.register(f"defect{a}@{level}", Role.DEFECT, level, base.spacing)
            for a in base.checks
        }
        self.messages = {
            kind: timer.register(f"message{label}@{level}", Role.MESSAGE, level, base.spacing)
            for kind, label in base.kinds.items()
        }

    def inbox(self, check: int) -> Channel:
        return inbox(check, self.level, self.base.spacing)

    def expiring(self, check: int) -> Bit:
        return self.timer.expires(self.defects[check])

    def step(self, arriving: Mapping[int, Bit]) -> Updates:
        """Ages everything, moves the defects, takes in those `arriving`, and grows the messages.

        Defects whose timers expire take no part, and are gone from this slice afterwards.
        """
        old = {a: self.timer.aged(defect) for a, defect in self.defects.items()}
        updates, new = self._defect_update(old, arriving)
        source = youngest([*new, *(old.values() if self.base.leaves_trail else ())])
        for kind, message in self.messages.items():
            kept = message & self.base.persists(kind, self.messages)
            grown = youngest(self.base.incoming(kind, message)) & self.base.grows
            inherited = self.timer.aged(youngest([kept, grown]))
            updates |= message.assigned(youngest([source, inherited]) & self.base.sites)
        return updates

    def substep(self) -> Updates:
        """Defects move and messages are erased, but nothing ages or grows.

        A message persists on the same condition as in a step, so not with its timer at its last
        value. Only the defects that are left send messages.
        """
        updates, new = self._defect_update(self.defects, dict.fromkeys(self.defects, ZERO))
        for kind, message in self.messages.items():
            persists = self.base.persists(kind, self.messages) & ~self.timer.expires(message)
            updates |= message.assigned(youngest([*new, message & persists]) & self.base.sites)
        return updates

    def moved(
        self, defects: Mapping[int, Timed], moves: Sequence[Move], arriving: Mapping[int, Bit]
    ) -> dict[int, Timed]:
        """An odd number of candidates leaves a defect, with the least of their timers."""
        candidates = {
            a: [defect & ~any_of(move.made for move in moves if move.check == a)]
            for a, defect in defects.items()
        }
        begets: defaultdict[tuple[int, Term], Bit] = defaultdict(lambda: ZERO)
        for move in moves:
            for child in move.children:
                begets[move.check, child] |= move.made
        for (check, (cell, a)), made in begets.items():
            candidates[a].append(defects[check].only_where(made).at(*negate(cell)))
        return {
            a: self.timer.renewed(youngest(each), arriving[a]).only_where(
                (parity(c.present for c in each) ^ arriving[a]) & self.base.exists(a)
            )
            for a, each in candidates.items()
        }

    def stored(self, defects: Mapping[int, Timed], moves: Sequence[Move]) -> Updates:
        """Records the outcome of some moves. A defect that is not on a site is absorbed."""
        updates = self.base.recorded(moves)
        for a, defect in defects.items():
            updates |= self.defects[a].assigned(defect & self.base.sites)
            updates |= self.base.absorb(defect.present & ~self.base.sites)
        return updates

    def _defect_update(
        self, old: Mapping[int, Timed], arriving: Mapping[int, Bit]
    ) -> tuple[Updates, list[Timed]]:
        moves = self.base.moves({a: defect.present for a, defect in old.items()}, self.messages)
        new = self.moved(old, moves, arriving)
        return self.stored(new, moves), list(new.values())


@dataclass(frozen=True, kw_only=True)
class SliceStage(Stage, abc.ABC):
    """A stage that says what a slice does, and is run by the stage before it.

    Attributes:
        fewest_slices: How many slices a stack of it has at least, by default.
        needs_timers: Whether only their timers remove its messages, even in the last slice.
    """

    fewest_slices: ClassVar[int]
    needs_timers: ClassVar[bool]

    @abc.abstractmethod
    def bases(self, problem: Problem, level: int, duration: int | None) -> Sequence[BaseRule]:
        """The base rules for one level of a stack. They share out the checks between them.

        Args:
            duration: The steps after which a defect is promoted, or None in the last slice.
        """

    @property
    def erasing_levels(self) -> int:
        """How many of the first epochs or slices depart from the paper's rule by erasing early."""
        return 0
