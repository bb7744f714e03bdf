"""What a stage is. A decoder is a chain of stages, each of which holds the next."""

import abc
import dataclasses
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar, Literal, Self

from polycodes.algebra.module import Matrix
from polycodes.algebra.order import WeightOrder
from polycodes.automaton.bits import Bit
from polycodes.automaton.rule import Rule
from polycodes.codes.stabilizers import Sector
from polycodes.faults.fault import Fault
from polycodes.rules.core.parameters import Parameterized, held
from polycodes.rules.core.problem import Problem


@dataclass(frozen=True)
class Hypothesis:
    """One condition of the theorem that gives a decoder a threshold, and whether it holds.

    Attributes:
        statement: The condition.
        status: "met", "not met", or "not checkable" where the proof gives no constant to check.
        detail: The values or the reason behind that status.
    """

    statement: str
    status: Literal["met", "not met", "not checkable"]
    detail: str

    def __str__(self) -> str:
        return f"{self.status}: {self.statement} ({self.detail})"


def hypothesis(statement: str, holds: bool | None, detail: str) -> Hypothesis:
    """`holds` is None if that cannot be told."""
    if holds is None:
        return Hypothesis(statement, "not checkable", detail)
    return Hypothesis(statement, "met" if holds else "not met", detail)


@dataclass(frozen=True)
class Evidence:
    """The Rule that runs, and a way to get it for a much larger lattice."""

    rule: Rule
    larger: Callable[[], Rule]


@dataclass(frozen=True)
class Obligation:
    """What must be true of a stage's part of the Rule. `check` raises `Refuted` if not."""

    statement: str
    check: Callable[[Evidence], None]


@dataclass(frozen=True)
class Eroding:
    """The part of a Rule that has to erode every cluster, and the step in which it starts."""

    rule: Rule
    start: int


@dataclass(frozen=True)
class Turn:
    """Where a stage stands in a run: it starts in the step `start`, and the run ends at `stop`."""

    problem: Problem
    start: int
    stop: int

    def after(self, steps: int) -> "Turn":
        return dataclasses.replace(self, start=self.start + steps)


@dataclass(frozen=True, kw_only=True)
class Stage(Parameterized):
    """One link of the chain. Its fields are its parameters and, as `next`, the stage after it.

    By default each method passes the question on to that stage, or has nothing to add.
    """

    @property
    def following(self) -> "Stage | None":
        stage = held(self).get("next")
        return stage if isinstance(stage, Stage) else None

    def fitted(self, sector: Sector) -> Self:
        """The stage with every choice made that depends on the code. It refuses an unfit code."""
        changes = {"next": self.following.fitted(sector)} if self.following else {}
        return dataclasses.replace(self, **changes)

    def basis_problem(self, sector: Sector) -> tuple[Matrix, WeightOrder] | None:
        """The map and the order whose Gröbner basis the rule is made from, if it has one."""
        return self.following.basis_problem(sector) if self.following else None

    def usual_steps(self, length: int) -> int:
        """The default step limit at the linear size L."""
        return self.following.usual_steps(length) if self.following else 30 * length

    def summary(self) -> list[str]:
        """What runs from this stage on, in words."""
        return self.following.summary() if self.following else []

    def hypotheses(self, turn: Turn) -> list[Hypothesis]:
        """What the threshold theorem asks of the parameters, from this stage on."""
        return self.following.hypotheses(turn) if self.following else []

    def covered(self) -> set[str]:
        """The parameters that the theorem allows at any value, or that `hypotheses` speak for."""
        return self.following.covered() if self.following else set()

    def covers_boundaries(self, sector: Sector) -> bool:
        """Whether a proof, with its `hypotheses`, speaks for the boundaries of this sector."""
        return self.following.covers_boundaries(sector) if self.following else False

    def range_note(self) -> str:
        """How the range depends on the size, if it has no bound that holds at every size."""
        return self.following.range_note() if self.following else ""

    def obligations(self, turn: Turn) -> list[Obligation]:
        """What it asks of the Rule, from this stage on."""
        return self.following.obligations(turn) if self.following else []

    def erosion_limit(self, extent: int, iterations: int) -> int:
        """The steps in which messages cross `extent` cells and `iterations` of moves follow."""
        if self.following:
            return self.following.erosion_limit(extent, iterations)
        return self.usual_steps(extent)


@dataclass(frozen=True, kw_only=True)
class RuleStage(Stage, abc.ABC):
    """A stage that makes a whole Rule, of itself and of the stages after it."""

    takes_histories: ClassVar[bool] = True

    @abc.abstractmethod
    def rule(self, problem: Problem) -> Rule: ...

    def variables(self, problem: Problem) -> list[tuple[Fault, Bit]]:
        """The kinds of fault whose priors the port "priors" takes, and where each exists."""
        following = getattr(self, "next", None)
        return following.variables(problem) if isinstance(following, RuleStage) else []

    def nominal_side(self) -> int:
        """The size at which the Rule is described when none is given."""
        return 16

    def eroding(self, rule: Rule, problem: Problem) -> "Eroding | None":
        """What is left of the Rule that runs once its preludes are taken away, if anything."""
        return Eroding(rule, 0)

    def arena(self, sides: list[int], corner: list[int], width: int) -> tuple[list[int], list[int]]:
        """A torus at least this large on which to erode a box of `width`, and the box's corner."""
        following = getattr(self, "next", None)
        if isinstance(following, RuleStage):
            return following.arena(sides, corner, width)
        return sides, corner


def covered_by_prelude(stage: Stage, rest: Stage) -> set[str]:
    """Whatever its own parameters, `verify` holds a prelude to the conditions of the proof."""
    return (stage.parameters().keys() - rest.parameters().keys()) | rest.covered()
