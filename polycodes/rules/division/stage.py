"""The stage of parallel division by a Gröbner basis, as in the paper's section 9, for any code."""

import dataclasses
import random
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Self

from polycodes.algebra.basis import BasisElement
from polycodes.algebra.module import Matrix
from polycodes.algebra.order import WeightOrder, default_weights
from polycodes.algebra.submodule import image
from polycodes.algebra.surd import Surd
from polycodes.automaton.bits import ONE
from polycodes.automaton.signals import during, periodic
from polycodes.codes.stabilizers import Sector
from polycodes.errors import PolycodesError, PolycodesWarning, unknown
from polycodes.rules.core.parameters import added, declare, flag, list_of, parameter, whole
from polycodes.rules.core.problem import Problem
from polycodes.rules.core.slice import SliceStage
from polycodes.rules.division import timelike
from polycodes.rules.division.boundary_moves import Step, boundary_moves
from polycodes.rules.division.condensing import groups_of
from polycodes.rules.division.local_search import LocalMove
from polycodes.rules.division.rule import DivisionRule, DriftDepth, OpenDivisionRule, Settings

ORDER_PARAMETERS = ("weights", "check_weights", "reflect", "priority")

_STEPS_PER_DRIFT_CELL, _DRIFT_DEPTHS = 8, 72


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
        reflect: The variables to invert first. This picks the corner that defects move to.
        priority: The numbers of the basis elements, with the one that wins a tie first.
        growth: Messages grow in one step of every so many.
        erasing: The number of early epochs, or of lowest slices, in which messages are also erased
            by Toom's rule.
        counts_itself: Whether a defect counts as a message in its own cell at once.
        tide: With boundaries, defects near a condensing boundary drift towards it. The depth to
            which they do grows by one cell in every `tide` steps. By default `tide` is in
            proportion to `growth`.
        own_boundaries: Whether X and Z defects each drift only to the boundaries that absorb them.
            Unless `tide` is given, it is set wherever an open patch has both.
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
    tide: int = added(0, most=2**16)
    own_boundaries: bool | None = declare(None, flag(), is_new=True)

    def bases(self, problem: Problem, level: int, duration: int | None) -> list[DivisionRule]:
        """In slice k, defects within t₀·nᵏ/`tide` cells of a condensing boundary drift to it."""
        depth = None if duration is None else duration // max(self.tide, 1)
        return [self.base(problem, level < self.erasing, [(ONE, depth)])]

    def deepening(self, problem: Problem) -> DivisionRule:
        """The base rule whose drift depth at step t is t/`tide`, in jumps of about a quarter."""
        depths = sorted({int(1.25**k) for k in range(_DRIFT_DEPTHS)})
        return self.base(problem, self.erasing > 0, [(during(self.tide * d), d) for d in depths])

    def base(self, problem: Problem, erases: bool, schedule: Sequence[DriftDepth]) -> DivisionRule:
        assert problem.basis is not None
        assert self.priority is not None
        space = problem.in_space
        is_history, variables = space is not problem, space.sector.excitation_map.variables
        signs = tuple(-1 if name in self.reflect else 1 for name in variables)
        steps = tuple(self._step(problem.basis.elements[number]) for number in self.priority)
        settings = Settings(
            (*signs, 1) if is_history else signs, periodic(self.growth), self.counts_itself, erases
        )
        if space.sector.is_open:
            moves = boundary_moves(
                space.masks, steps, problem.basis.order, signs, bool(self.own_boundaries)
            )
            moves = timelike.with_rounds(moves, problem) if is_history else moves
            return OpenDivisionRule(problem.masks, settings, moves, schedule)
        if is_history:
            steps = (*timelike.steps_back(problem), *map(timelike.in_every_round, steps))
        return DivisionRule(problem.masks, settings, [(step, ONE) for step in steps])

    def _step(self, element: BasisElement) -> Step:
        children, flips = (
            tuple(sorted(element.from_leading_cell(vector).reflected(self.reflect).terms))
            for vector in (element.syndrome.with_terms(element.children), element.lift)
        )
        extent, check = element.leading_term
        return Step(LocalMove(check, flips, children), extent)

    def covered(self) -> set[str]:
        return {*ORDER_PARAMETERS, "growth", "erasing", "counts_itself"}

    @property
    def erasing_levels(self) -> int:
        return self.erasing

    def summary(self) -> list[str]:
        return ["the division"]

    def erosion_limit(self, extent: int, iterations: int) -> int:
        return extent * self.growth + iterations

    def usual_steps(self, length: int) -> int:
        return (15 * (self.growth + 1) + 2 * self.tide) * length

    def basis_problem(self, sector: Sector) -> tuple[Matrix, WeightOrder]:
        sector = sector.bulk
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
        excitation_map, order = self.basis_problem(sector)
        numbers = list(range(len(image(excitation_map, order).elements)))
        priority = numbers if self.priority is None else self.priority
        if sorted(priority) != numbers:
            raise PolycodesError(
                f"priority must list each of the basis elements {numbers} once, "
                f"got {list(priority)}"
            )
        if self.tide and not sector.is_open:
            message = "tide has no effect on a code without boundaries"
            warnings.warn(message, PolycodesWarning, stacklevel=4)
        # A saved decoder has its tide, and keeps the drift that it was saved with.
        is_unset = self.own_boundaries is None and not self.tide
        is_due = is_unset and sector.is_open and groups_of(sector).any()
        return dataclasses.replace(
            self,
            weights=tuple(map(str, order.weights)),
            check_weights=order.check_weights,
            reflect=tuple(name for name in excitation_map.variables if name in self.reflect),
            priority=tuple(priority),
            tide=(self.tide or _STEPS_PER_DRIFT_CELL * (self.growth + 1)) if sector.is_open else 0,
            own_boundaries=True if is_due else self.own_boundaries,
        )


def _require_count(name: str, values: Sequence[object], count: int, of: str) -> None:
    if len(values) != count:
        raise PolycodesError(
            f"{name} must have one entry for each of the {count} {of}, got {len(values)}"
        )
