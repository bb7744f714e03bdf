"""Parallel division by a Gröbner basis: the decoder of the paper's section 9, for any code."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

from polycodes.algebra import monomials
from polycodes.algebra.basis import BasisElement, GroebnerBasis
from polycodes.algebra.module import Matrix
from polycodes.algebra.order import WeightOrder, default_weights
from polycodes.algebra.submodule import image
from polycodes.algebra.surd import Surd
from polycodes.algebra.torus import Torus
from polycodes.automaton.bits import ZERO, Bit, Channel, Role, all_of, any_of
from polycodes.automaton.rule import Phase, Rule
from polycodes.automaton.signals import FOREVER, during, epoch_ends, periodic
from polycodes.codes.stabilizers import Sector
from polycodes.errors import PolycodesError, unknown
from polycodes.rules.family import Family, flag, list_of, parameter, whole
from polycodes.rules.moves import Move, applied, correction
from polycodes.rules.orthants import Orthant, indicator, label, orthants, survives, upstream

THRESHOLD_CONDITION = "with a threshold for topological codes if t0 and n suffice"


def _exact_number(_: str, value: Any) -> str:
    return str(Surd.parse(value))


@dataclass(frozen=True, kw_only=True)
class Generated(Family):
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

    weights: tuple[str, ...] | None = parameter(None, list_of(_exact_number))
    check_weights: tuple[int, ...] | None = parameter(None, list_of(whole(1, 10**6)))
    reflect: tuple[str, ...] = parameter((), list_of(lambda _, name: str(name)))
    priority: tuple[int, ...] | None = parameter(None, list_of(whole(0)))
    growth: int = parameter(1, whole(1, 1024))
    erasing: int = parameter(0, whole(0, 16))
    counts_itself: bool = parameter(False, flag)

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
            instead = "corner-streaming" if self.is_streaming else "corner"
            raise PolycodesError(
                f"the {self.name} rule is for codes on a torus, and this one has boundaries; the "
                f"recipe {instead!r} decodes the open repetition and surface codes"
            )
        excitation_map, order = self.basis_problem(sector)
        numbers = list(range(len(image(excitation_map, order).elements)))
        priority = numbers if self.priority is None else self.priority
        if sorted(priority) != numbers:
            raise PolycodesError(
                f"priority must list each of the basis elements {numbers} once, got "
                f"{list(priority)}"
            )
        return dataclasses.replace(
            self,
            weights=tuple(map(str, order.weights)),
            check_weights=order.check_weights,
            reflect=tuple(name for name in excitation_map.variables if name in self.reflect),
            priority=tuple(priority),
        )

    def moves(self, basis: GroebnerBasis | None) -> list[BasisElement]:
        """The basis in order of priority."""
        assert basis is not None
        assert self.priority is not None
        return [basis.elements[number] for number in self.priority]

    def mirror(self, rule: Rule, sector: Sector) -> Rule:
        """A rule that was written in the reflected variables, in those of the code."""
        variables = sector.excitation_map.variables
        return rule.reflected([variables.index(name) for name in self.reflect])


@dataclass(frozen=True, kw_only=True)
class Division(Generated):
    """Each defect makes the first move that keeps it inside the box of its cluster.

    Messages tell it how far that box extends. All are cleared at the end of each epoch, so that
    small clusters are done before large ones flood them.

    Attributes:
        t0: The steps in the first epoch.
        n: The factor by which each epoch is longer than the last.
    """

    name = "division"

    t0: int = parameter(4, whole(1))
    n: int = parameter(2, whole(2))

    @property
    def prelude_steps(self) -> int:
        """The steps before the first epoch."""
        return 0

    @property
    def unproven_steps(self) -> int:
        """The steps after which the rule is the paper's, but for the speed of its messages."""
        return self.prelude_steps + sum(self.t0 * self.n**k for k in range(self.erasing))

    @property
    def guarantee(self) -> str:
        after = (
            f" after a local prelude of {self.unproven_steps} steps" if self.unproven_steps else ""
        )
        return f"proven: the paper's rule{after}, {THRESHOLD_CONDITION}"

    def usual_steps(self, length: int) -> int:
        return self.prelude_steps + super().usual_steps(length)

    def rule(self, sector: Sector, basis: GroebnerBasis | None, torus: Torus) -> Rule:
        dimension, start = len(torus.shape), self.prelude_steps
        defects = [Channel(f"defect{a}", Role.DEFECT) for a in range(len(sector.checks))]
        messages = {s: Channel(f"message{label(s)}", Role.MESSAGE) for s in orthants(dimension)}
        grows = periodic(self.growth, delay=start - 1)
        erases = during(0, min(self.unproven_steps, FOREVER)) if self.erasing else ZERO
        epoch_goes_on = ~epoch_ends(self.t0, self.n, start)

        moves = division_moves(self.moves(basis), defects, messages, self.counts_itself)
        updates = applied(moves, defects)
        for orthant, message in messages.items():
            arrives = any_of(message.at(*offset) for offset in upstream(orthant))
            kept = message & (~erases | survives(orthant, messages))
            updates[message] = (any_of(defects) | kept | arrives & grows) & epoch_goes_on

        corrections = tuple(map(correction, range(len(sector.slots))))
        phases = (Phase(updates, during(start)),)
        return self.mirror(
            Rule(dimension, phases, tuple(defects), corrections, tuple(defects)), sector
        )


def division_moves(
    elements: Sequence[BasisElement],
    defects: Sequence[Bit],
    messages: Mapping[Orthant, Bit],
    counts_itself: bool,
) -> list[Move]:
    """Each defect makes the move of the first element whose leading term divides it.

    The leading term x^a·e_b divides the defect if it is of check b and the cluster extends at least
    a_i cells below it along each axis i.
    """
    if counts_itself:
        messages = {orthant: message | any_of(defects) for orthant, message in messages.items()}
    untaken = list(defects)
    moves = []
    for g in elements:
        exponents, check = g.leading_term
        divides = all_of(
            indicator(i, messages).at(*monomials.along(i, -a, len(exponents)))
            for i, a in enumerate(exponents)
        )
        children = [(monomials.subtract(u, exponents), a) for u, a in g.children]
        flips = sorted(g.from_leading_cell(g.lift).terms)
        moves.append(Move(check, untaken[check] & divides, children, flips))
        untaken[check] &= ~divides
    return moves


def _require_count(name: str, values: Sequence[object], count: int, of: str) -> None:
    if len(values) != count:
        raise PolycodesError(
            f"{name} must have one entry for each of the {count} {of}, got {len(values)}"
        )
