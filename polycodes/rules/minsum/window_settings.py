"""The parameters of a window."""

from dataclasses import dataclass, field

from polycodes.errors import PolycodesError
from polycodes.faults.fault import MEASUREMENTS, Fault
from polycodes.rules.core.parameters import (
    Parameterized,
    added,
    declare,
    iteration_count,
    ladder,
    parameter,
    whole,
)
from polycodes.rules.core.problem import Problem
from polycodes.rules.minsum.arithmetic import PRIOR_LADDER, MinSum
from polycodes.rules.minsum.priors import Prior, known_faults


@dataclass(frozen=True, kw_only=True)
class WindowSettings(Parameterized):
    """The parameters of a window.

    Attributes:
        depth: The rounds of events in the window.
        iterations: The iterations of min-sum in each step.
        measurement_prior: The prior of a wrong outcome, unless the faults come with probabilities.
        leg: If not 0, each fault in each cell picks an entry of `memory` by pseudorandom bits
            after so many iterations. Unless rows take turns, the newest keeps the first entry.
        latching: Whether a verdict on a fault changes only while one of its checks is unexplained.
            An explanation then stays, however the beliefs go on to swing.
        patience: If not 0, an event that leaves unexplained is added to the next round, until no
            event has come in near it for so many rounds. Only then does the next stage get it.
        attention: If not 0, min-sum runs only near unexplained events: a cell stays awake for so
            many iterations after the last, less one for each fault in between. Elsewhere the
            beliefs rest, so a quiet window costs next to nothing. It needs `latching`.
        settling: If not 0, a fault of the oldest round is committed to only if it has settled: all
            its checks are explained, or its belief is at least so far below 0. It needs `latching`.
        serial: Whether the rows take turns in the logic of one. It needs `latching`.
        slow_depth: If not 0, what is left goes to a slower window of so many rows.
        stride: The rounds that are added up in each row of that window. It slides once in so many
            steps, and knows only errors on single qubits and wrong outcomes.
        slow_iterations: Its iterations in each step.
        confidence: Whether each cell counts the priors of the faults that it commits to, and the
            rounds that end with an unexplained event in it.
    """

    depth: int = parameter(6, least=2, most=32, tuning=(3, 4, 6, 8, 10, 12, 16))
    iterations: int = iteration_count(
        4, least=1, most=1024, tuning=(2, 3, 4, 6, 8, 12, 16, 24, 32, 64, 128)
    )
    measurement_prior: int = parameter(5, least=1, most=255, tuning=PRIOR_LADDER)
    leg: int = added(0, most=1024, tuning=(0, 4, 6, 8, 12))
    latching: bool = added(False, tuning=(False, True))
    patience: int = added(0, most=32, tuning=(0, 1, 2, 4, 8))
    attention: int = added(0, most=127, tuning=(0, 3, 7, 15))
    settling: int = added(0, most=255, tuning=(0, 4, 8, 16, 32))
    serial: bool = added(False)
    slow_depth: int = added(0, most=32, tuning=(0, 2, 3, 4))
    stride: int = declare(4, whole(2, 64), ladder(2, 3, 4, 6, 8), is_new=True)
    slow_iterations: int = declare(8, whole(1, 1024), is_new=True)
    confidence: bool = added(False)
    arithmetic: MinSum = field(default_factory=MinSum)

    def require_consistent(self) -> None:
        given = self.parameters()
        for name in (name for name in ("attention", "settling", "serial") if given[name]):
            if not self.latching:
                value = str(given[name]).lower()
                raise PolycodesError(f"{name} = {value} needs latching = true as well")
        for name in (name for name in ("attention", "layered") if given[name] and self.serial):
            raise PolycodesError(f"rows that take turns cannot have {name}; turn it or serial off")
        if self.slow_depth == 1:
            raise PolycodesError("slow_depth must be 0, for no slower window, or at least 2")
        for name in () if self.slow_depth else ("stride", "slow_iterations"):
            if getattr(self, name) != getattr(WindowSettings, name):
                raise PolycodesError(f"{name} is for the slower window, so it needs slow_depth")

    def known(self, problem: Problem) -> tuple[list[Fault], list[Prior]]:
        own = self.arithmetic

        def plain(kind: int, fault: Fault) -> int:
            return self.measurement_prior if fault.group == MEASUREMENTS else own.prior_of(kind)

        return known_faults(problem, own.least, plain, own.coupled)

    @property
    def slower(self) -> "WindowSettings":
        """Those of the slower window. A row has several rounds of errors, and one of outcomes."""
        changes = {"coupled": False, "soft": False, "prior_step": 0}
        return WindowSettings(
            depth=self.slow_depth,
            iterations=self.slow_iterations,
            measurement_prior=min(2 * self.arithmetic.prior, 255),
            leg=self.leg,
            latching=self.latching,
            attention=self.attention,
            settling=self.settling,
            arithmetic=self.arithmetic.with_parameters(changes),
        )
