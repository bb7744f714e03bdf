"""Counts the rounds and the injections of a line's steps, without running them."""

from collections import defaultdict
from collections.abc import Sequence

from polycodes.computation.layout.steps import (
    Await,
    Conjunction,
    LineStep,
    Load,
    Measure,
    occupies,
    unrolled,
)
from polycodes.computation.layout.timing import Durations


class LineClock:
    """It follows a shot that takes every branch, and in which nothing is tried again."""

    def __init__(self, takes: Durations) -> None:
        self.injections = 0
        self._takes, self._counted = takes, 0
        self._free_from = defaultdict[int, int](int)
        self._known_from: dict[int, int] = {}

    @property
    def rounds(self) -> int:
        return max(self._free_from.values(), default=0)

    def after(self, steps: Sequence[LineStep]) -> "LineClock":
        """Counts the steps that have been added since the last call."""
        for step in unrolled(steps[self._counted :]):
            places, rounds = occupies(step, self._takes)
            end = max([self._free_from[place] for place in places], default=0) + rounds
            self._free_from.update(dict.fromkeys(places, end))
            match step:
                case Load(is_injection=True):
                    self.injections += 1
                case Measure(is_recorded=True):
                    self._known_from[step.outcome] = end
                case Conjunction():
                    self._known_from[step.outcome] = self._known(step.inputs)
                case Await():
                    known = self._known(step.outcomes)
                    self._free_from |= {at: max(self._free_from[at], known) for at in step.places}
        self._counted = len(steps)
        return self

    def _known(self, outcomes: frozenset[int]) -> int:
        return max((self._known_from[number] for number in outcomes), default=0)
