"""The stage that runs the corner rule on one perfect syndrome, as in sections 4 and 5."""

from collections.abc import Sequence
from dataclasses import dataclass

from polycodes.algebra.monomials import negate
from polycodes.automaton.bits import ZERO, any_of
from polycodes.automaton.rule import Phase, Rule
from polycodes.rules.core import obligations
from polycodes.rules.core.moves import Updates, flipped
from polycodes.rules.core.problem import Problem
from polycodes.rules.core.slice import Slice
from polycodes.rules.core.stage import Obligation, RuleStage, Turn
from polycodes.rules.core.timers import Timed, Timer, youngest
from polycodes.rules.corner.graph import require_graphs
from polycodes.rules.corner.rule import Corner, CornerRule

PART = "corner rule"


@dataclass(frozen=True, kw_only=True)
class Synchronous(RuleStage):
    """All cells update at once, on a shared clock."""

    next: Corner
    takes_histories = False

    def rule(self, problem: Problem) -> Rule:
        graphs = require_graphs(problem.sector, problem.torus)
        layers = [untimed(self.next.base(graph)) for graph in graphs]
        phases = [
            phase
            for layer in layers
            for phase in (*layer.base.before_step(layer), Phase(_update(layer), part=PART))
        ]
        return untimed_rule(layers, phases, problem)

    def obligations(self, turn: Turn) -> list[Obligation]:
        return corner_obligations(self.next, turn.problem)


def corner_obligations(corner: Corner, problem: Problem) -> list[Obligation]:
    layers = [
        untimed(corner.base(graph)) for graph in require_graphs(problem.sector, problem.torus)
    ]
    return [obligations.gated("the corner rule", PART), *obligations.splitting(problem, layers)]


def untimed(base: CornerRule) -> Slice:
    return Slice(base, 0, Timer(None), PART)


def untimed_rule(layers: Sequence[Slice], phases: Sequence[Phase], problem: Problem) -> Rule:
    """The Rule whose inputs are the defects of these slices, one for each check."""
    defects = tuple(defect.channel for layer in layers for defect in layer.defects.values())
    held = tuple((defect,) for defect in defects)
    return Rule(
        problem.dimension, tuple(phases), defects, problem.corrections, defects, False, held
    )


def _update(layer: Slice) -> Updates:
    """One step. It differs from a slice's in that defects which annihilate leave messages too."""
    base = layer.base
    ((check, timed),) = layer.defects.items()
    defect, messages = timed.present, layer.messages

    moves = base.moves({check: defect}, messages)
    arrivals = [move.made.at(*negate(cell)) for move in moves for cell, _ in move.children]
    moved = layer.moved(layer.defects, moves, {check: ZERO})[check]
    updates = flipped(moves) | timed.assigned(moved)
    for kind, message in messages.items():
        grown = youngest(base.incoming(kind, message)).present & base.grows
        kept = message.present & base.persists(kind, messages)
        updates |= message.assigned(Timed((defect | any_of(arrivals) | grown | kept) & base.sites))
    return updates
