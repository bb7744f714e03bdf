"""The stage that does nothing, for a filter or a window with no division behind it."""

from dataclasses import dataclass

from polycodes.automaton.bits import ZERO
from polycodes.automaton.rule import Phase, Rule
from polycodes.rules.core.problem import Problem
from polycodes.rules.core.stage import Hypothesis, RuleStage, Turn, hypothesis


@dataclass(frozen=True, kw_only=True)
class Halt(RuleStage):
    """Whatever defects reach it stay, and the shot does not converge."""

    def rule(self, problem: Problem) -> Rule:
        return problem.rule(Phase({defect: defect for defect in problem.defects}, ZERO))

    def usual_steps(self, length: int) -> int:
        return 0

    def eroding(self, rule: Rule, problem: Problem) -> None:
        return None

    def hypotheses(self, turn: Turn) -> list[Hypothesis]:
        return [hypothesis("some stage erodes every cluster", False, "no division follows")]
