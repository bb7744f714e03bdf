"""The window: min-sum on the last few rounds of events, in front of a streaming stage."""

import dataclasses
import itertools
from dataclasses import dataclass
from typing import Self

from polycodes.automaton.bits import ONE, Bit
from polycodes.automaton.ports import EFFORTS, EVENTS, PRIORS, WEIGHTS, Ports, with_words
from polycodes.automaton.rule import Phase, Rule, without_part
from polycodes.automaton.signals import periodic
from polycodes.codes.stabilizers import Sector
from polycodes.faults.fault import Fault
from polycodes.faults.model import FaultModel, without_rates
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
from polycodes.rules.minsum.serial_rows import SerialRows
from polycodes.rules.minsum.window_rows import PART, WindowRows
from polycodes.rules.minsum.window_settings import WindowSettings

SLOW_PART = f"slow {PART}"


@dataclass(frozen=True, kw_only=True)
class Window(WindowSettings, RuleStage):
    """The window holds the last few rounds of events, oldest first.

    In each step it runs some iterations of min-sum, commits to its beliefs about the oldest round,
    hands on the events that these leave unexplained, and slides on with its other beliefs. Those
    events go to the next stage, or first to a slower window.
    """

    next: RuleStage

    def fitted(self, sector: Sector) -> Self:
        self.require_consistent()
        return super().fitted(sector)

    def rule(self, problem: Problem) -> Rule:
        rule = self.next.rule(problem)
        for rows, slides in reversed(self._levels(problem)):
            rule = _in_front(rule, rows, slides)
        return rule

    def variables(self, problem: Problem) -> list[tuple[Fault, Bit]]:
        return [(fault, prior.exists) for fault, prior in zip(*self.known(problem), strict=True)]

    def usual_steps(self, length: int) -> int:
        return self._delay + 1 + self.next.usual_steps(length)

    def summary(self) -> list[str]:
        slower = [f"a slower one of {self.slow_depth} times {self.stride}"] * bool(self.slow_depth)
        return [f"a min-sum window of {self.depth} rounds", *slower, *self.next.summary()]

    def eroding(self, rule: Rule, problem: Problem) -> Eroding | None:
        phases = without_part(without_part(rule, PART), SLOW_PART).phases
        return self.next.eroding(
            dataclasses.replace(self.next.rule(problem), phases=phases), problem
        )

    def covered(self) -> set[str]:
        return covered_by_prelude(self, self.next)

    def hypotheses(self, turn: Turn) -> list[Hypothesis]:
        statement = "the window is a local prelude in spacetime"
        return [
            hypothesis(statement, True, f"{self._delay} rounds"),
            *self.next.hypotheses(turn),
        ]

    def obligations(self, turn: Turn) -> list[Obligation]:
        own = (_obligations(turn.problem, *level) for level in self._levels(turn.problem))
        return [*itertools.chain(*own), *self.next.obligations(turn)]

    @property
    def _delay(self) -> int:
        """The most rounds for which it holds an event."""
        return self.depth + self.patience + self.stride * self.slow_depth

    def _levels(self, problem: Problem) -> list[tuple[WindowRows, Bit]]:
        """Each window, and when it slides."""
        levels = [((SerialRows if self.serial else WindowRows)(self, problem), ONE)]
        if self.slow_depth:
            watching = problem.spectators if self.arithmetic.coupled else frozenset()
            plain = without_rates(problem.sector, True).faults
            seen = (
                f
                for f in plain
                if not f.parts and any(a not in watching for _, a in f.syndromes[0].terms)
            )
            coarse = dataclasses.replace(problem, faults=FaultModel(problem.sector, tuple(seen)))
            slides = periodic(self.stride, self.stride - 1)
            levels.append((WindowRows(self.slower, coarse, SLOW_PART), slides))
        return levels


def _in_front(rest: Rule, rows: WindowRows, slides: Bit) -> Rule:
    """The rule in which events pass through these rows first."""
    arriving = rows.events[-1] if slides is not ONE else []
    waiting = tuple(
        itertools.chain(*rows.owed, *rows.past, *rows.events[:-1], arriving, rows.believed)
    )
    iterations = rows.min_sum()
    phases = {id(each): Phase(each, ONE, rows.part, waiting) for each in iterations}
    last = Phase(rows.commit_and_slide(rest.inputs[EVENTS]), slides, rows.part, waiting)
    inputs = Ports(rest.inputs.by_name | {EVENTS: rows.events[-1]})
    outputs = with_words(rest.outputs, WEIGHTS, [rows.weight])
    return dataclasses.replace(
        rest,
        phases=(*(phases[id(each)] for each in iterations), last, *rest.phases),
        inputs=with_words(inputs, PRIORS, rows.codes[-1]),
        outputs=with_words(outputs, EFFORTS, [rows.effort]),
        pending=(*waiting, *rest.pending),
        defects=tuple(
            (*held, *(row[a] for row in (*rows.owed, *rows.events)))
            + ((rows.passed[a],) if a in rows.passed else ())
            for a, held in enumerate(rest.defects)
        ),
    )


def _obligations(problem: Problem, rows: WindowRows, slides: Bit) -> list[Obligation]:
    return [
        obligations.in_place(problem, rows.part),
        Obligation(
            f"the {rows.part}'s events slide through it unchanged",
            lambda evidence: rows.check_sliding(evidence.rule, slides),
        ),
        Obligation(
            f"the {rows.part} commits to faults only near the events as they came in",
            lambda evidence: rows.check_gated(evidence.rule),
        ),
        obligations.consistent(problem, rows.part),
    ]
