"""Where a window's min-sum runs: only near the events that it has not explained yet.

Most rounds are explained within a few iterations. Each cell holds a count, which is renewed beside
an unexplained event, and otherwise is one less than the largest nearby. So activity spreads a
bounded way from such events, and dies out soon after them, with no global test for when to stop.
"""

import functools
from collections.abc import Sequence

from polycodes.algebra.monomials import negate
from polycodes.automaton.bits import ONE, Bit, any_of
from polycodes.automaton.words import Word
from polycodes.faults.fault import Fault
from polycodes.rules.core.masks import Masks
from polycodes.rules.core.moves import Updates


class Attention:
    """The count of each cell. With a `span` of 0 there is none, and all cells are always awake."""

    def __init__(self, span: int, faults: Sequence[Fault], masks: Masks, prefix: str) -> None:
        self._span, self._read = span, masks.read
        self._count = Word.register(f"{prefix}attention", 0, span)
        self._checks = sorted({u for f in faults for each in f.syndromes for u, _ in each.terms})
        self.is_awake = self._count > 0 if span else ONE

    def woken(self, is_unexplained: Bit) -> Updates:
        """The counts when a round has come in."""
        return self._count.assigned(self._count.replaced(self._beside(is_unexplained), self._span))

    def faded(self, is_unexplained: Bit) -> Updates:
        """The counts after an iteration."""
        if not self._span:
            return {}
        offsets = dict.fromkeys([*self._checks, *map(negate, self._checks)])
        counts = (self._read(self._count, offset) for offset in offsets)
        largest = functools.reduce(Word.maximum, counts, self._count)
        count = (largest - 1).replaced(self._beside(is_unexplained), self._span)
        return self._count.assigned(count & (largest > 0))

    def gated(self, updates: Updates) -> Updates:
        """The same updates in the cells that are awake, and none in the others."""
        if not self._span:
            return updates
        return {old: old ^ (self.is_awake & (new ^ old)) for old, new in updates.items()}

    def _beside(self, is_unexplained: Bit) -> Bit:
        """Whether some fault of the cell may light such an event's check."""
        return any_of(self._read(is_unexplained, offset) for offset in self._checks)
