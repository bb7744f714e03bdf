"""Bounds that come from a smaller problem.

A logical error stays one if checks are dropped, or are replaced by their sums. So the distance of
what is left is a lower bound. A circuit is relaxed by keeping one sector, and then by summing each
check over all rounds. That leaves little more than the code and its hook errors.

A lightest error of the relaxed problem can often be lifted to a real one of the same weight, and
the bounds meet. If none of them can, the lower bound rises by one. A real error of that weight is
then the lift of a relaxed error that is just as heavy, or that of a lightest one together with one
fault that the relaxation does not see. If there is none of these either, it rises again.
"""

import contextlib
from collections.abc import Iterable, Sequence

from polycodes.codes.distance import symmetry
from polycodes.codes.distance.bounds import Bounds
from polycodes.codes.distance.effort import Effort, Exhausted
from polycodes.codes.distance.graph import Error, TannerGraph
from polycodes.codes.distance.growth import Growth, Wanted

_LIFTING_WORK, _COLUMN_WORK = 50_000, 8
_FIRST_LIFTS, _MOST_LIFTS = 256, 2**17


def relaxed_bounds(graph: TannerGraph, sums: Sequence[Sequence[int]]) -> Bounds | None:
    """Bounds that use each relaxation in turn, or None if there is no logical error.

    Args:
        sums: For each relaxation, each looser than the one before, the number of the sum that every
            check of the graph goes into. −1 drops it.
    """
    if (witness := graph.first_logical()) is None:
        return None
    for place, own in enumerate(sums):
        if len(set(own) - {-1}) < graph.checks:
            looser, numbers = graph.summed(own)
            members = {number: check for check, number in enumerate(own)}
            rest = [[each[members[n]] for n in numbers] for each in sums[place + 1 :]]
            inner = relaxed_bounds(looser, rest)
            assert inner is not None
            return _Relaxed(graph, witness, inner)
    return Bounds(graph, witness)


class _Relaxed(Bounds):
    def __init__(self, graph: TannerGraph, witness: Error, inner: Bounds) -> None:
        super().__init__(graph, witness)
        self._inner, self._may_lift = inner, True
        self._lifted: Error = ()
        self._lightest: list[Error] = []

    def narrow(self, effort: Effort) -> None:
        inner = self._inner
        if self._lifted != inner.witness:
            self._lifted = inner.witness
            self._lift(inner.witness, effort)
        elif inner.lower < inner.upper:
            inner.narrow(effort)
            self.lower = inner.lower
        elif self.lower < inner.lower:
            self.lower = inner.lower
        elif self._may_lift and self.lower <= inner.upper + (inner.upper > 1):
            self._may_lift = self._lifts_none(effort)
            self.lower += self._may_lift
        else:
            super().narrow(effort)

    def guess(self, effort: Effort) -> None:
        self._inner.guess(effort)
        self._lift(self._inner.witness, effort)
        super().guess(effort)

    def _lifts_none(self, effort: Effort) -> bool:
        """Whether it is sure that no relaxed error leads to a real one of the weight `lower`."""
        inner, weight = self._inner, self.lower
        group = symmetry.induced(self.group, inner.graph, len(self.graph))
        is_sure = self._hold_none(map(self._around, self._lightest), effort)
        # Errors that hold no large part of a stabilizer are quicker to list, and lift more often.
        stages: list[tuple[Wanted, int]]
        stages = [("lightest", _FIRST_LIFTS), ("lightest", _MOST_LIFTS), ("all", _MOST_LIFTS)]
        complete, tried = None, set[Error]()
        for wanted, most in stages[: 2 + weight - inner.upper]:
            if self.upper > weight and complete != wanted:
                found = Growth(inner.graph, group, wanted).logicals(weight, effort, most)
                new = [each for each in found if len(each) == weight and each not in tried]
                is_sure &= self._hold_none(map(self._above, new), effort)
                complete, tried = wanted if len(found) < most else None, tried.union(found)
        self._lightest = sorted(tried)
        return is_sure and self.upper > weight and complete == wanted

    def _hold_none(self, choices: Iterable[list[int]], effort: Effort) -> bool:
        is_sure = True
        for columns in choices:
            effort.spend(_COLUMN_WORK * len(columns))
            is_sure &= self._search(columns, self.lower, effort)
            if self.upper == self.lower:
                break
        return is_sure

    def _lift(self, error: Error, effort: Effort) -> None:
        if len(error) < self.upper:
            self._search(self._above(error), len(error), effort)

    def _around(self, error: Error) -> list[int]:
        """With the columns nearby that the relaxation does not see, such as wrong outcomes."""
        graph, columns = self.graph, self._above(error)
        near = {k for j in columns for check in graph.lit[j] for k in graph.members[check]}
        return [*columns, *sorted(near.difference(*self._inner.graph.twins))]

    def _above(self, error: Error) -> list[int]:
        """The columns that become those of a relaxed error."""
        return [j for each in error for j in self._inner.graph.twins[each]]

    def _search(self, columns: list[int], weight: int, effort: Effort) -> bool:
        """Whether these columns surely hold no logical error of this weight."""
        if not (witness := (few := self.graph.only(columns)).first_logical()):
            return True
        bounds, effort = Bounds(few, witness), effort.part(_LIFTING_WORK)
        bounds.lower = weight
        with contextlib.suppress(Exhausted):
            while bounds.lower == weight < bounds.upper:
                bounds.narrow(effort)
        self.offer(tuple(sorted(columns[j] for j in bounds.witness)))
        return min(bounds.lower, bounds.upper) > weight
