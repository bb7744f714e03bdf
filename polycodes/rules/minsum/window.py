"""The window: min-sum on the last few rounds of events, in front of a streaming stage."""

import dataclasses
import itertools
from dataclasses import dataclass
from typing import Self

from polycodes.automaton.bits import Bit
from polycodes.automaton.ports import EVENTS, PRIORS, Ports, with_words
from polycodes.automaton.rule import Phase, Rule, without_part
from polycodes.codes.stabilizers import Sector
from polycodes.errors import PolycodesError
from polycodes.faults.fault import Fault
from polycodes.rules.core import obligations
from polycodes.rules.core.problem import Problem
from polycodes.rules.core.stage import (
    Eroding,
    Hypothesis,
    Obligation,
    RuleStage,
    Turn,
    covered_by_prelude,
    hypothesis,
)
from polycodes.rules.minsum.window_rows import PART, WindowRows, WindowSettings


@dataclass(frozen=True, kw_only=True)
class Window(WindowSettings, RuleStage):
    """The window holds the last few rounds of events, oldest first.

    In each step it runs some iterations of min-sum, commits to its beliefs about the oldest round,
    hands the events that these leave unexplained to the next stage, and slides on.
    """

    next: RuleStage

    def fitted(self, sector: Sector) -> Self:
        if self.attention and not self.latching:
            raise PolycodesError(f"attention = {self.attention} needs latching = true as well")
        return super().fitted(sector)

    def rule(self, problem: Problem) -> Rule:
        rest, rows = self.next.rule(problem), WindowRows(self, problem)
        waiting = tuple(itertools.chain(*rows.owed, *rows.past, *rows.events[:-1], rows.believed))
        each = [*rows.min_sum(), rows.commit_and_slide(rest.inputs[EVENTS])]
        distinct = {id(updates): updates for updates in each}
        phases = {key: Phase(u, part=PART, serves=waiting) for key, u in distinct.items()}
        own = (phases[id(updates)] for updates in each)
        inputs = Ports(rest.inputs.by_name | {EVENTS: rows.events[-1]})
        return dataclasses.replace(
            rest,
            phases=(*own, *rest.phases),
            inputs=with_words(inputs, PRIORS, rows.codes[-1]),
            pending=(*waiting, *rest.pending),
            defects=tuple(
                (*held, *(row[a] for row in (*rows.owed, *rows.events)))
                + ((rows.passed[a],) if a in rows.passed else ())
                for a, held in enumerate(rest.defects)
            ),
        )

    def variables(self, problem: Problem) -> list[tuple[Fault, Bit]]:
        return [(fault, prior.exists) for fault, prior in zip(*self.known(problem), strict=True)]

    def usual_steps(self, length: int) -> int:
        return self.depth + self.patience + 1 + self.next.usual_steps(length)

    def summary(self) -> list[str]:
        return [f"a min-sum window of {self.depth} rounds", *self.next.summary()]

    def eroding(self, rule: Rule, problem: Problem) -> Eroding | None:
        phases = without_part(rule, PART).phases
        return self.next.eroding(
            dataclasses.replace(self.next.rule(problem), phases=phases), problem
        )

    def covered(self) -> set[str]:
        return covered_by_prelude(self, self.next)

    def hypotheses(self, turn: Turn) -> list[Hypothesis]:
        statement = "the window is a local prelude in spacetime"
        return [
            hypothesis(statement, True, f"{self.depth + self.patience} rounds"),
            *self.next.hypotheses(turn),
        ]

    def obligations(self, turn: Turn) -> list[Obligation]:
        rows = WindowRows(self, turn.problem)
        return [
            obligations.in_place(turn.problem, PART),
            Obligation(
                "the window's events slide through it unchanged",
                lambda evidence: rows.check_sliding(evidence.rule),
            ),
            Obligation(
                "the window commits to faults only near the events as they came in",
                lambda evidence: rows.check_gated(evidence.rule),
            ),
            obligations.consistent(turn.problem, PART),
            *self.next.obligations(turn),
        ]
