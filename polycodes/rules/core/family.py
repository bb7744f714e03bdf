"""Decoder families: those that users write, and those that are chains of stages."""

import abc
import dataclasses
from dataclasses import dataclass
from typing import ClassVar, Self

from polycodes.automaton.bits import ONE, Bit
from polycodes.automaton.rule import Rule
from polycodes.codes.stabilizers import Sector
from polycodes.errors import PolycodesError, brief
from polycodes.faults.fault import Fault
from polycodes.rules.core.parameters import Parameterized, declarations, declare, held, whole
from polycodes.rules.core.problem import Problem
from polycodes.rules.core.stage import Hypothesis, RuleStage, Turn, hypothesis

DEFINED: dict[str, type["Family"]] = {}
"""Every family that has been defined, by name."""

BASELINES = (
    "pymatching",
    "pymatching-correlated",
    "bposd",
    "bposd-cs",
    "relay-bp",
    "relay-bp-5",
    "chromobius",
)
"""Other people's decoders, whose names no family may take."""

_RESERVED = ("auto", "auto-streaming", "auto-small", *BASELINES)


@dataclass(frozen=True, kw_only=True)
class Family(Parameterized, abc.ABC):
    """A way to build a Rule for a code. Subclass it to write a decoder of your own.

    An instance is accepted wherever a recipe is. To give it parameters, make the subclass a frozen
    dataclass and declare its fields with `parameter`. Once the class is defined, recipe files and
    compiled files can name it too.

    Attributes:
        name: What it is called in files and results. By default it is the name of the class.
        is_streaming: Whether its rule takes a round of detector events in every step.
        max_steps: The steps after which a shot counts as not converged. For a streaming rule they
            count from the last round. By default it is `usual_steps`.

    Examples:
        >>> import polycodes as pc
        >>> class Toom(pc.Family):
        ...     def rule(self, problem):
        ...         first, second = problem.defects
        ...         return problem.rule(pc.Phase(problem.flipped([first & second])))
        >>> pc.sample("ising-2d", Toom(), size=16, p=0.05, shots=1000, seed=1).failures
        0
    """

    name: ClassVar[str]
    is_streaming: ClassVar[bool] = False

    max_steps: int | None = declare(None, whole(0))

    def __init_subclass__(cls, *, is_named: bool = True) -> None:
        if not is_named:
            return
        cls.name = vars(cls).get("name", cls.__name__)
        if not isinstance(cls.name, str) or not cls.name.strip():
            raise PolycodesError(f"the name of a family must be text, got {brief(cls.name)}")
        if cls.name.lower() in _RESERVED or issubclass(DEFINED.get(cls.name, Family), Chain):
            raise PolycodesError(f"the name {cls.name!r} belongs to a built-in decoder")
        if "__init__" in vars(cls):
            raise PolycodesError(
                f"{cls.__name__} must not define __init__; declare its parameters with "
                "polycodes.parameter, in a frozen dataclass"
            )
        DEFINED[cls.name] = cls

    def __post_init__(self) -> None:
        if any(isinstance(value, dataclasses.Field) for value in vars(type(self)).values()):
            raise PolycodesError(
                f"{type(self).__name__} has parameters, so it needs the decorator "
                "@dataclasses.dataclass(frozen=True, kw_only=True)"
            )
        if self.max_steps is None:
            # A plain subclass may set it as it does its name.
            object.__setattr__(self, "max_steps", type(self).max_steps)
        declared, inner = declarations(self), held(self)
        for name, value in vars(self).items():
            if name not in inner and value is not None:
                object.__setattr__(self, name, declared[name].reader(name, value))

    @abc.abstractmethod
    def rule(self, problem: Problem) -> Rule:
        """Builds the rule.

        Args:
            problem: The code's checks and faults, the lattice, and the usual channels.

        Returns:
            A Rule whose port "events" has a channel for each check of a cell, and whose port
                "corrections" has one for each error slot.
        """

    def fitted(self, sector: Sector) -> Self:
        """Called once by `compile`. Override it to refuse a code, or to adapt the parameters to it.

        Args:
            sector: The checks and error slots that are to be decoded.

        Returns:
            The family to use.
        """
        return self

    def usual_steps(self, length: int) -> int:
        """The default step limit.

        Args:
            length: The linear size L of the patch.

        Returns:
            The limit, which is 30·L unless this is overridden.
        """
        return 30 * length

    @property
    def first_stage(self) -> RuleStage:
        """The internal stage that answers for the whole rule. There is no need to override it."""
        return _WholeFamily(family=self)


@dataclass(frozen=True, kw_only=True)
class Chain(Family, is_named=False):
    """A family that is a chain of stages."""

    first: RuleStage

    def rule(self, problem: Problem) -> Rule:
        return self.first.rule(problem)

    def fitted(self, sector: Sector) -> Self:
        return dataclasses.replace(self, first=self.first.fitted(sector))

    def usual_steps(self, length: int) -> int:
        return self.first.usual_steps(length)

    @property
    def first_stage(self) -> RuleStage:
        return self.first


def step_limit(family: Family, length: int) -> int:
    return family.usual_steps(length) if family.max_steps is None else family.max_steps


def is_built_in(family: Family) -> bool:
    return isinstance(family, Chain)


@dataclass(frozen=True, kw_only=True)
class _WholeFamily(RuleStage):
    family: Family

    def rule(self, problem: Problem) -> Rule:
        return self.family.rule(problem)

    def variables(self, problem: Problem) -> list[tuple[Fault, Bit]]:
        return [(fault, ONE) for fault in problem.faults.faults]

    def usual_steps(self, length: int) -> int:
        return self.family.usual_steps(length)

    def summary(self) -> list[str]:
        return [f"the rule {self.family.name!r}"]

    def hypotheses(self, turn: Turn) -> list[Hypothesis]:
        statement = "the rule erodes every cluster in a time in proportion to its diameter"
        return [hypothesis(statement, None, "it is not one of the paper's, so it is only measured")]
