"""The bounds on the distance of one Tanner graph, and the steps that close them."""

import contextlib
import functools
import math

from polycodes import limits
from polycodes.codes.distance import symmetry
from polycodes.codes.distance.cycles import shorter_cycles
from polycodes.codes.distance.effort import Effort, Exhausted
from polycodes.codes.distance.graph import Error, TannerGraph
from polycodes.codes.distance.growth import Growth
from polycodes.codes.distance.information_sets import InformationSets
from polycodes.errors import LimitError

# Past this, a dense basis is too slow to be of use.
_MOST_GUESSED_COLUMNS = 6000
# For so many errors that the exhaustive search has tried, the random search gets one unit of work.
_GUESSING_RATIO = 16
_MOST_TRIALS, _WORK_A_CALL = 1000, 200_000


class Bounds:
    """No logical error is lighter than `lower`, and `witness` is the lightest that has been met."""

    def __init__(self, graph: TannerGraph, witness: Error) -> None:
        self.graph, self.witness, self.lower = graph, witness, 1
        self._guessed, self._may_take_cycles = 0, graph.is_graphlike

    @property
    def upper(self) -> int:
        return len(self.witness)

    def offer(self, error: Error) -> None:
        self.witness = min(self.witness, error, key=len)

    def narrow(self, effort: Effort) -> None:
        """Makes one step, which may improve either bound."""
        if self._may_take_cycles:
            self._may_take_cycles = False
            # If that takes too long, a light error may still be found by growth.
            with contextlib.suppress(Exhausted):
                for cycle in shorter_cycles(self.graph, effort.part(effort.work)):
                    self.offer(cycle)
                self.lower = self.upper
        elif self._guessed <= effort.spent // _GUESSING_RATIO:
            work = max(1, 2 * effort.spent // _GUESSING_RATIO - self._guessed)
            self._guessed += work
            self.guess(effort.part(work))
        elif self.lower % 2 and self.graph.is_even:
            self.lower += 1
        elif found := self._growth.logicals(self.lower, effort):
            self.offer(found[0])
        else:
            self.lower += 1

    def upper_after(self, effort: Effort, enough: int = 0) -> int:
        """Narrows the bounds until they meet, the effort is spent or the witness is so light."""
        try:
            while max(self.lower, enough) < self.upper:
                self.narrow(effort)
        except Exhausted:
            self.guess(effort.part(effort.spent))
        return self.upper

    def guess(self, effort: Effort) -> None:
        """Looks for a lighter witness at random. It makes one trial, even if that is too much."""
        if len(self.graph) > _MOST_GUESSED_COLUMNS:
            return
        cost = self._sets.cost
        left = int(min(effort.work // cost + 1, _MOST_TRIALS * (1 + self._guessed // 10**6)))
        with contextlib.suppress(Exhausted):
            while left and self.lower < self.upper:
                self._sets.run(trials := min(left, _WORK_A_CALL // cost + 1), self.lower)
                self.offer(self._sets.error)
                effort.spend(0)
                left -= trials

    def count(self, weight: int, effort: Effort) -> int:
        """The logical errors of this weight, where none is lighter. Twins count as different."""
        if self.lower > weight:
            return 0
        most, count, twins = limits.COUNTED_ERRORS, 0, self.graph.twins
        found = Growth(self.graph, self.group, "lightest").logicals(weight, effort, most)
        for number, error in enumerate(self.group.images(found)):
            if max(number + 1, len(found)) >= most:
                raise LimitError(f"the lightest logical errors are past the limit of {most:,}")
            count += math.prod(len(twins[j]) for j in error)
        return count

    @functools.cached_property
    def group(self) -> symmetry.Group:
        return symmetry.group_of(self.graph)

    @functools.cached_property
    def _growth(self) -> Growth:
        return Growth(self.graph, self.group)

    @functools.cached_property
    def _sets(self) -> InformationSets:
        return InformationSets.of_graph(self.graph)
