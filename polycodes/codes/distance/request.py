"""What a user asks of a search for a distance, and what it answers."""

import contextlib
import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

from polycodes.codes.distance.effort import Effort, Exhausted
from polycodes.errors import PolycodesError, brief, positive_number, truth, whole_number
from polycodes.progress import working
from polycodes.waiting import worker_count

if TYPE_CHECKING:
    from polycodes.codes.distance.bounds import Bounds

USUAL_WORK, CIRCUIT_WORK = 2_000_000, 10_000_000


@dataclass(frozen=True)
class Distance:
    """Bounds on the least number of qubits in a logical error, or of faults in a circuit's.

    Attributes:
        upper: The weight of the lightest logical error that was found.
        lower: A proven lower bound. No logical error is lighter.
        errors: The sector of the error that was found: "X", "Z" or "XZ".
        slots: That error, as column indices of the sector's or the fault model's check matrix. It
            has been checked against the matrices, apart from the search.
        count: The number of lightest logical errors, summed over the sectors that were searched. It
            is None unless they were asked for, and the count was finished.
        faults: For a circuit or a fault model, a description of each fault of that error.
    """

    upper: int
    lower: int
    errors: str
    slots: tuple[int, ...]
    count: int | None = None
    faults: tuple[str, ...] = ()

    @property
    def is_exact(self) -> bool:
        """Whether the two bounds are equal, so that either is the distance."""
        return self.lower == self.upper

    def __str__(self) -> str:
        if self.is_exact:
            return str(self.upper)
        return f"at most {self.upper} (an upper bound; at least {self.lower})"


Answer = Callable[[int, int, int | None], Distance]
"""Makes the result from the part with the lightest error, the lower bound and the count."""


@dataclass(frozen=True)
class Request:
    """The options of `Patch.distance`. The work is infinite for an exact search."""

    work: float = USUAL_WORK
    counts: bool = False
    deadline: float = math.inf
    workers: int = 1
    report: Callable[[Distance], object] | None = None

    @classmethod
    def checked(
        cls, work: int, exact: bool, count: bool, seconds: Any, workers: int | None, report: Any
    ) -> Self:
        work, is_exact = (
            whole_number("work", work, 0),
            truth("exact", exact) | truth("count", count),
        )
        is_usual = work in (USUAL_WORK, CIRCUIT_WORK)
        is_exact |= is_usual and seconds is not None
        if is_exact and not is_usual:
            raise PolycodesError("an exact search has no limit on work; limit it by seconds")
        if workers is not None and not is_exact:
            raise PolycodesError("workers is for exact=True: a limited search takes one thread")
        if report is not None and not callable(report):
            raise PolycodesError(f"report must be a function, got {brief(report)}")
        limit = math.inf if seconds is None else positive_number("seconds", seconds)
        deadline = time.monotonic() + limit
        threads = worker_count(workers)
        return cls(math.inf if is_exact else work, count, deadline, threads, report)

    @property
    def is_exact(self) -> bool:
        return self.work == math.inf

    @working("searching for the distance")
    def settled(self, parts: Sequence["Bounds"], answer: Answer) -> Distance:
        """The least distance of several parts, each of which has a logical error already.

        The part with the least lower bound goes next, so none is searched beyond the answer.
        """
        efforts = {part: Effort(self.work, self.deadline, self.workers) for part in parts}
        count = None

        def so_far() -> Distance:
            best = min(range(len(parts)), key=lambda i: parts[i].upper)
            return answer(best, min(part.lower for part in parts), count)

        with contextlib.suppress(Exhausted, *[KeyboardInterrupt] * self.is_exact):
            reported = None
            while True:
                bounds = min(part.lower for part in parts), min(part.upper for part in parts)
                if self.report and reported != (reported := bounds):
                    self.report(so_far())
                if not (waiting := [part for part in efforts if part.lower < bounds[1]]):
                    break
                part = min(waiting, key=lambda each: each.lower)
                try:
                    efforts[part].spend(0)
                    part.narrow(efforts[part])
                except Exhausted:
                    if self.is_exact:
                        raise
                    part.guess(efforts.pop(part).part(self.work))
            if self.counts:
                count = sum(part.count(bounds[1], efforts[part]) for part in parts)
        return so_far()
