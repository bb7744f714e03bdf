"""Parallel division by a Gröbner basis: the base rule of the paper's section 9, for any code.

Each defect makes the first move that keeps it inside the box of its cluster. Messages tell it how
far that box extends.
"""

import dataclasses
import random
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Self

from polycodes.algebra import monomials
from polycodes.algebra.basis import BasisElement
from polycodes.algebra.module import Matrix
from polycodes.algebra.order import WeightOrder, default_weights
from polycodes.algebra.submodule import image
from polycodes.algebra.surd import Surd
from polycodes.automaton.bits import ONE, ZERO, Bit, all_of, any_of
from polycodes.automaton.signals import periodic
from polycodes.codes.stabilizers import Sector
from polycodes.errors import PolycodesError, unknown
from polycodes.rules.moves import Move
from polycodes.rules.orthants import indicator, label, orthants, survives, upstream
from polycodes.rules.parameters import declare, list_of, parameter, whole
from polycodes.rules.problem import Problem
from polycodes.rules.slice import BaseRule, SliceStage
from polycodes.rules.timers import Timed

ORDER_PARAMETERS = ("weights", "check_weights", "reflect", "priority")


class DivisionRule(BaseRule):
    """The division's moves and messages. Unless it `erases`, it never removes a message.

    Args:
        elements: The basis in order of priority, in the reflected variables.
    """

    def __init__(
        self, stage: "Division", elements: Sequence[BasisElement], problem: Problem, erases: bool
    ) -> None:
        variables = problem.sector.excitation_map.variables
        self.checks = range(len(problem.sector.checks))
        self.kinds = {s: label(s) for s in orthants(len(variables))}
        self.grows = periodic(stage.growth)
        self._stage, self._elements, self._erases = stage, elements, erases
        self._signs = [-1 if name in stage.reflect else 1 for name in variables]

    def moves(self, defects: Mapping[int, Bit], messages: Mapping[Any, Timed]) -> list[Move]:
        """Each defect makes the move of the first element whose leading term divides it.

        The leading term x^a·e_b divides the defect if it is of check b and the cluster extends at
        least a_i cells below it along each axis i.
        """
        own = any_of(defects.values()) if self._stage.counts_itself else ZERO
        present = {s: message.present | own for s, message in messages.items()}
        untaken, moves = dict(defects), []
        for g in self._elements:
            exponents, check = g.leading_term
            divides = all_of(
                indicator(i, present).at(*monomials.along(i, -a * sign, len(exponents)))
                for i, (a, sign) in enumerate(zip(exponents, self._signs, strict=True))
            )
            children, flips = (
                sorted(g.from_leading_cell(vector).reflected(self._stage.reflect).terms)
                for vector in (g.syndrome.with_terms(g.children), g.lift)
            )
            moves.append(Move(check, untaken[check] & divides, children, flips))
            untaken[check] &= ~divides
        return moves

    def incoming(self, kind: Any, message: Timed) -> list[Timed]:
        return [message.at(*offset) for offset in upstream(kind, self._signs)]

    def persists(self, kind: Any, messages: Mapping[Any, Timed]) -> Bit:
        present = {s: message.present for s, message in messages.items()}
        return survives(kind, present, self._signs) if self._erases else ONE


def _exact_number(_: str, value: Any) -> str:
    return str(Surd.parse(value))


def _swapped(value: Sequence[Any], generator: random.Random, _: Sequence[str]) -> list[Any]:
    items, i, j = list(value), generator.randrange(len(value)), generator.randrange(len(value))
    items[i], items[j] = items[j], items[i]
    return items


def _other_weights(value: Sequence[str], generator: random.Random, _: Sequence[str]) -> list[str]:
    """Two weights change places, or else one is doubled or halved."""
    if (weights := _swapped(value, generator, ())) == list(value):
        i, factor = generator.randrange(len(value)), Fraction(2) ** generator.choice([-1, 1])
        weights[i] = str(Surd.parse(weights[i]) * factor)
    return weights


def _other_corner(
    value: Sequence[str], generator: random.Random, names: Sequence[str]
) -> list[str]:
    return sorted(set(value) ^ {generator.choice(names)})


@dataclass(frozen=True, kw_only=True)
class Division(SliceStage):
    """The parameters that fix a Gröbner basis and its use.

    Attributes:
        weights: ω, one for each variable. By default √2, √3, √5, …
        check_weights: η, one for each check. By default 1, 2, 3, …
        reflect: The variables to invert first. This picks the corner that defects are swept to.
        priority: The numbers of the basis elements, with the one that wins a tie first.
        growth: Messages grow in one step of every so many.
        erasing: The number of early epochs, or of lowest slices, in which messages are also erased
            by Toom's rule.
        counts_itself: Whether a defect counts as a message in its own cell at once.
    """

    fewest_slices = 4
    needs_timers = True

    # A priority ranks the elements of one basis, so it does not survive a change of the order.
    weights: tuple[str, ...] | None = declare(
        None, list_of(_exact_number), _other_weights, resets=("priority",)
    )
    check_weights: tuple[int, ...] | None = declare(
        None, list_of(whole(1, 10**6)), resets=("priority",)
    )
    reflect: tuple[str, ...] = declare(
        (), list_of(lambda _, name: str(name)), _other_corner, resets=("priority",)
    )
    priority: tuple[int, ...] | None = declare(None, list_of(whole(0)), _swapped)
    growth: int = parameter(1, least=1, most=1024, tuning=(1, 2, 3, 4, 6, 8, 12))
    erasing: int = parameter(0, most=16, tuning=range(6))
    counts_itself: bool = parameter(False, tuning=(False, True))

    def bases(self, problem: Problem, level: int) -> list[DivisionRule]:
        assert problem.basis is not None
        assert self.priority is not None
        elements = [problem.basis.elements[number] for number in self.priority]
        return [DivisionRule(self, elements, problem, erases=level < self.erasing)]

    @property
    def erasing_levels(self) -> int:
        return self.erasing

    def summary(self) -> list[str]:
        return ["the division"]

    def erosion_limit(self, extent: int, rounds: int) -> int:
        return extent * self.growth + rounds

    def usual_steps(self, length: int) -> int:
        return 15 * (self.growth + 1) * length

    def basis_problem(self, sector: Sector) -> tuple[Matrix, WeightOrder]:
        variables, checks = sector.excitation_map.variables, len(sector.checks)
        for name in self.reflect:
            if name not in variables:
                raise unknown("variable in reflect", name, variables)
        weights = default_weights(len(variables))
        if self.weights is not None:
            weights = tuple(map(Surd.parse, self.weights))
        check_weights = range(1, checks + 1) if self.check_weights is None else self.check_weights
        _require_count("weights", weights, len(variables), "variables")
        _require_count("check_weights", check_weights, checks, "checks")
        order = WeightOrder(weights, tuple(check_weights))
        return sector.excitation_map.reflected(self.reflect), order

    def fitted(self, sector: Sector) -> Self:
        if any(sector.omitted_checks) or any(sector.omitted_slots):
            raise PolycodesError(
                "the division is for codes on a torus, and this one has boundaries; the recipes "
                "'corner' and 'corner-streaming' decode the open repetition and surface codes"
            )
        excitation_map, order = self.basis_problem(sector)
        numbers = list(range(len(image(excitation_map, order).elements)))
        priority = numbers if self.priority is None else self.priority
        if sorted(priority) != numbers:
            raise PolycodesError(
                f"priority must list each of the basis elements {numbers} once, "
                f"got {list(priority)}"
            )
        return dataclasses.replace(
            self,
            weights=tuple(map(str, order.weights)),
            check_weights=order.check_weights,
            reflect=tuple(name for name in excitation_map.variables if name in self.reflect),
            priority=tuple(priority),
        )


def _require_count(name: str, values: Sequence[object], count: int, of: str) -> None:
    if len(values) != count:
        raise PolycodesError(
            f"{name} must have one entry for each of the {count} {of}, got {len(values)}"
        )
