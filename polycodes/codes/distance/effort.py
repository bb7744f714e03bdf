"""How much a search for a distance may do."""

import math
import time
from dataclasses import dataclass, field


class Exhausted(Exception):
    """The work or the time has run out. The bounds so far still hold."""


@dataclass
class Effort:
    """Work is counted in errors tried, so that every machine stops at the same place.

    Attributes:
        work: What is left of it.
        deadline: In the seconds of `time.monotonic`.
        workers: The threads. A search whose work is limited takes one.
    """

    work: float = math.inf
    deadline: float = math.inf
    workers: int = 1
    spent: int = field(default=0, init=False)

    def spend(self, work: int) -> None:
        self.work, self.spent = self.work - work, self.spent + work
        if self.work < 0 or time.monotonic() > self.deadline:
            raise Exhausted

    def part(self, work: float) -> "Effort":
        """For a step that may be given up."""
        return Effort(work, self.deadline)
