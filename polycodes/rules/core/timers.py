"""Defects and messages that carry their age."""

import functools
from collections.abc import Iterable
from dataclasses import dataclass, field

from polycodes.automaton.bits import ZERO, Bit, Channel, Role, select
from polycodes.automaton.integers import Integer

DURATIONS = (2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64)
"""The lengths of a first epoch or timer that `tune` tries."""


@dataclass(frozen=True)
class Timed:
    """A defect or a message, which may be absent.

    Attributes:
        left: The steps that it may still age by: t_k − 1 − τ for the paper's timer τ, and 0 if it
            is absent. Counting down makes the youngest the largest, and an absent one the smallest.
    """

    present: Bit
    left: Integer = field(default=Integer(()))

    def at(self, *offset: int) -> "Timed":
        return Timed(self.present.at(*offset), self.left.at(*offset))

    def __and__(self, condition: Bit) -> "Timed":
        return Timed(self.present & condition, self.left & condition)

    def only_where(self, condition: Bit) -> "Timed":
        """`self & condition`, for a condition that is never set where this is absent."""
        return Timed(condition, self.left & condition)

    def is_younger_than(self, other: "Timed") -> Bit:
        return other._youth < self._youth

    def assigned(self, value: "Timed") -> dict[Channel, Bit]:
        """The updates that store `value` in this register."""
        return {self.channel: value.present, **self.left.assigned(value.left)}

    @property
    def channel(self) -> Channel:
        """For a register, the channel that says whether it is present."""
        assert isinstance(self.present, Channel)
        return self.present

    @property
    def _youth(self) -> Integer:
        return Integer((*self.left.bits, self.present))


def youngest(candidates: Iterable[Timed]) -> Timed:
    """The candidate with the least timer. It is absent if all are."""

    def younger(a: Timed, b: Timed) -> Timed:
        if ZERO in (a.present, b.present):
            return b if a.present is ZERO else a
        return Timed(a.present | b.present, a.left.replaced(b.is_younger_than(a), b.left))

    return functools.reduce(younger, candidates, Timed(ZERO))


@dataclass(frozen=True)
class Timer:
    """The timers of one slice, which expire after `duration` steps, or never if that is None."""

    duration: int | None

    def register(self, name: str, role: Role, layer: int, spacing: int) -> Timed:
        left = Integer.register(
            f"{name}.left", (self.duration or 1) - 1, Role.TIMER, layer, spacing
        )
        return Timed(Channel(name, role, layer, spacing), left)

    def expires(self, timed: Timed) -> Bit:
        return ZERO if self.duration is None else timed.present & timed.left.is_zero()

    def aged(self, timed: Timed) -> Timed:
        """One step older, and absent if its timer expires."""
        if self.duration is None:
            return timed
        lives = ~timed.left.is_zero()
        left = (timed.left - Integer.of(1)).resized(len(timed.left.bits))
        return Timed(lives, left & lives)

    def renewed(self, timed: Timed, fresh: Bit) -> Timed:
        """The younger of `timed` and, where `fresh` is set, a candidate with timer 0."""
        full = Integer.of((self.duration or 1) - 1)
        return Timed(timed.present | fresh, timed.left.replaced(fresh, full))


@dataclass(frozen=True)
class HeldTimer(Timer):
    """Timers that stay at 0 wherever they are not `running`, as in the last slice."""

    running: Bit = ZERO

    def expires(self, timed: Timed) -> Bit:
        return super().expires(timed) & self.running

    def aged(self, timed: Timed) -> Timed:
        older, held = super().aged(timed), self.renewed(Timed(ZERO), timed.present)
        present = select(self.running, older.present, held.present)
        return Timed(present, held.left.replaced(self.running, older.left))
