"""The stage that runs the division on one perfect syndrome, as in the paper's section 9."""

import itertools
import math
from dataclasses import dataclass

from polycodes import limits
from polycodes.automaton import properties
from polycodes.automaton.bits import ZERO, Channel, Role, any_of
from polycodes.automaton.probing import probe
from polycodes.automaton.rule import Phase, Rule
from polycodes.automaton.signals import FOREVER, during, epoch_ends, periodic
from polycodes.errors import Refuted
from polycodes.rules.core import obligations
from polycodes.rules.core.moves import applied
from polycodes.rules.core.parameters import added, parameter
from polycodes.rules.core.problem import Problem
from polycodes.rules.core.stage import Hypothesis, Obligation, RuleStage, Turn, hypothesis
from polycodes.rules.core.timers import DURATIONS, Timed
from polycodes.rules.division.stage import Division
from polycodes.rules.wired import pulses

PART = "division"


@dataclass(frozen=True, kw_only=True)
class Epochs(RuleStage):
    """All messages are cleared at the end of each epoch, and epoch k lasts t0·nᵏ steps.

    So small clusters are done before the messages of large ones reach them.

    Attributes:
        wired: Whether pulses on a tree end the epochs, and not a counter that grows with the size.
    """

    t0: int = parameter(4, least=1, tuning=DURATIONS)
    n: int = parameter(2, least=2, tuning=(2, 3))
    wired: bool = added(False)
    next: Division

    def rule(self, problem: Problem) -> Rule:
        base, defects = self.next.deepening(problem), problem.defects
        messages = {
            kind: Timed(Channel(f"message{label}", Role.MESSAGE))
            for kind, label in base.kinds.items()
        }
        grows = periodic(self.next.growth, delay=-1)
        erases = during(0, min(self._start_of(self.next.erasing), FOREVER))
        ends, clock = epoch_ends(self.t0, self.n), list[Phase]()
        if self.wired:
            ends, clock = pulses.epoch_clock(problem.torus, self.t0, self.n)

        updates = applied(base.moves(dict(enumerate(defects)), messages), defects)
        updates = problem.masks.on_checks(updates, defects)
        for kind, message in messages.items():
            arrives = any_of(each.present for each in base.incoming(kind, message))
            kept = message.present & (~erases | base.persists(kind, messages))
            updates[message.channel] = (any_of(defects) | kept | arrives & grows) & ~ends
        return problem.rule(*clock, Phase(updates, part=PART))

    def summary(self) -> list[str]:
        steps = self._start_of(self.next.erasing)
        erasure = f", with Toom erasure for its first {steps} steps" if steps else ""
        return [each + erasure for each in self.next.summary()]

    def arena(self, sides: list[int], corner: list[int], width: int) -> tuple[list[int], list[int]]:
        side = 1 << (max(sides[:2]) - 1).bit_length()
        return [side, side, *sides[2:]] if self.wired else sides, corner

    def erosion_limit(self, extent: int, iterations: int) -> int:
        erasing = self.t0 * int(self.n**self.next.erasing)
        return self.n * max(erasing, self.next.erosion_limit(extent, iterations))

    def covered(self) -> set[str]:
        return {"t0", "n", "wired", *super().covered()}

    def hypotheses(self, turn: Turn) -> list[Hypothesis]:
        width = math.isqrt(turn.problem.torus.length)
        long_enough = (
            epoch
            for epoch in itertools.count(self.next.erasing)
            if self.t0 * self.n**epoch >= self.next.erosion_limit(width, width)
        )
        end = turn.start + self._start_of(next(long_enough) + 1)
        statement = "an epoch without Toom erasure ends within the step limit"
        detail = f"the first that suits a cluster of width √L ends at step {end}, of {turn.stop}"
        found = [*self.next.hypotheses(turn), hypothesis(statement, end <= turn.stop, detail)]
        if self.wired:
            detail = "they stop growing at the root of the tree, and `verify` does not time them"
            found.append(hypothesis("the wired epochs grow long enough", None, detail))
        return found

    def obligations(self, turn: Turn) -> list[Obligation]:
        lasting = Obligation(
            "its messages last to the end of an epoch once erasure has stopped, and no longer",
            lambda e: self._check_messages(e.rule, turn.start),
        )
        return [
            Obligation(
                f"the division runs in every step from step {turn.start} on",
                lambda e: properties.check_goes_on(e.rule.parts.get(PART, ()), turn.start),
            ),
            obligations.in_place(turn.problem, PART),
            obligations.gated("the division", PART),
            obligations.consistent(turn.problem, PART),
            *([] if self.wired else [lasting]),
        ]

    def _start_of(self, epoch: int) -> int:
        return sum(self.t0 * self.n**k for k in range(epoch))

    def _check_messages(self, rule: Rule, start: int) -> None:
        """Every epoch that a run can reach is tried, in its first step and in its last two."""
        phases = rule.parts.get(PART, ())
        messages = [c for phase in phases for c in phase.updates if c.role is Role.MESSAGE]
        values = [phase.updates[c] for phase in phases for c in messages if c in phase.updates]
        epoch = 0
        while (first := start + self._start_of(epoch)) < limits.STEPS:
            last = start + self._start_of(epoch + 1) - 1
            if any(value is not ZERO for value in properties.at_step(values, last)):
                raise Refuted(f"a message can outlast epoch {epoch}")
            for step in (first, last - 1) if epoch >= self.next.erasing and first < last else ():
                for message in messages:
                    if message not in probe(phases, [message], rule.dimension, step):
                        raise Refuted(f"{message.name} is erased in step {step}, within an epoch")
            epoch += 1
