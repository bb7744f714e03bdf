"""The filter: a fixed number of min-sum iterations, before the next stage takes what is left."""

import dataclasses
from dataclasses import dataclass
from typing import Self

from polycodes.automaton import properties
from polycodes.automaton.bits import Bit, Role
from polycodes.automaton.ports import CORRECTIONS, EVENTS, PRIORS, WEIGHTS, with_words
from polycodes.automaton.rule import Rule, changes, delayed, without_part
from polycodes.codes.stabilizers import Sector
from polycodes.errors import PolycodesError, Refuted
from polycodes.faults.fault import Fault
from polycodes.rules.core import obligations
from polycodes.rules.core.problem import Problem
from polycodes.rules.core.stage import (
    Eroding,
    Evidence,
    Hypothesis,
    Obligation,
    RuleStage,
    Turn,
    covered_by_prelude,
    hypothesis,
)
from polycodes.rules.minsum.filter_phases import (
    PART,
    FilterPhases,
    FilterSettings,
    applied,
    syndrome,
)


@dataclass(frozen=True, kw_only=True)
class Filter(FilterSettings, RuleStage):
    """A fault's correction follows its belief, but changes only while one of its checks is lit.

    So the filter does nothing where there are no defects, and a shot is done as soon as its beliefs
    explain the syndrome.
    """

    next: RuleStage

    def fitted(self, sector: Sector) -> Self:
        if self.arithmetic.soft and not self.iterations:
            raise PolycodesError("soft = true needs at least one iteration, which uses the priors")
        if self.arithmetic.soft and self.greedy:
            raise PolycodesError("greedy = true would pass over the priors that soft = true takes")
        return super().fitted(sector)

    def rule(self, problem: Problem) -> Rule:
        rest = delayed(self.next.rule(problem), self.length)
        if not self.iterations:
            return rest
        own = FilterPhases(self, problem, rest.inputs[EVENTS])
        held = (
            (*each, *[syndrome(a)] * (a in own.spectators)) for a, each in enumerate(rest.defects)
        )
        return dataclasses.replace(
            rest,
            phases=(*own.phases(), *rest.phases),
            inputs=with_words(rest.inputs, PRIORS, [each.code for each in own.variables]),
            outputs=with_words(rest.outputs, WEIGHTS, [own.weight]),
            defects=tuple(held),
        )

    def variables(self, problem: Problem) -> list[tuple[Fault, Bit]]:
        return [(fault, prior.exists) for fault, prior in zip(*self.known(problem), strict=True)]

    def usual_steps(self, length: int) -> int:
        return self.length + self.next.usual_steps(length)

    def summary(self) -> list[str]:
        own = [f"a min-sum filter of {self.iterations} iterations"] if self.iterations else []
        return [*own, *["peeling"] * (self.length > self.iterations), *self.next.summary()]

    def eroding(self, rule: Rule, problem: Problem) -> Eroding | None:
        rest = self.next.eroding(without_part(rule, PART), problem)
        return rest and Eroding(rest.rule, rest.start + self.length)

    def covered(self) -> set[str]:
        return covered_by_prelude(self, self.next)

    def hypotheses(self, turn: Turn) -> list[Hypothesis]:
        statement = "the filter is a local prelude of fixed length"
        own = [hypothesis(statement, True, f"{self.length} steps")] if self.iterations else []
        return [*own, *self.next.hypotheses(turn.after(self.length))]

    def obligations(self, turn: Turn) -> list[Obligation]:
        def check_prelude(evidence: Evidence) -> None:
            phases = evidence.rule.parts.get(PART, ())
            messages = [c for c in evidence.rule.channels if c.role is Role.MESSAGE]
            properties.check_stops(phases, turn.start + self.length)
            properties.check_leaves_alone(phases, messages)

        def check_memory(evidence: Evidence) -> None:
            marks = set(map(applied, range(len(self.variables(turn.problem)))))
            for phase in evidence.rule.parts.get(PART, ()):
                changed = set(changes(phase))
                if changed & {*evidence.rule.outputs[CORRECTIONS]} and not changed & marks:
                    raise Refuted("a phase of the filter applies a fault and forgets that it has")

        own = [
            Obligation(
                f"the filter is a prelude of {self.length} steps that leaves no messages",
                check_prelude,
            ),
            obligations.in_place(turn.problem, PART),
            obligations.gated("the filter", PART),
            obligations.consistent(turn.problem, PART),
            Obligation("the filter remembers the faults that it applies", check_memory),
        ]
        return [
            *(own if self.iterations else []),
            *self.next.obligations(turn.after(self.length)),
        ]
