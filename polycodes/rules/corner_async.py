"""The corner rule with no synchronisation: one random cell at a time, each with its own clock."""

from dataclasses import dataclass

from polycodes.algebra.basis import GroebnerBasis
from polycodes.algebra.torus import Torus
from polycodes.automaton.bits import ONE, Bit
from polycodes.automaton.integers import Integer
from polycodes.automaton.rule import Phase, Rule, Visits
from polycodes.automaton.signals import periodic
from polycodes.codes.stabilizers import Sector
from polycodes.rules.board import Board
from polycodes.rules.corner import CornerRule, HandMade
from polycodes.rules.family import parameter, whole
from polycodes.rules.moves import correction
from polycodes.rules.slices import Slice, rule_of
from polycodes.rules.timers import Timer, youngest


@dataclass(frozen=True, kw_only=True)
class CornerAsync(HandMade):
    """One step is as many single-cell updates as there are cells.

    Attributes:
        order_seed: Fixes the random order of the cells, which is the same for every shot.
    """

    name = "corner-async"

    order_seed: int = parameter(0, whole(0, 2**62))

    @property
    def guarantee(self) -> str:
        return "not proven: the paper studies it only numerically"

    def rule(self, sector: Sector, basis: GroebnerBasis | None, torus: Torus) -> Rule:
        layers, phases = [], list[Phase]()
        for board in self.boards(sector, torus):
            clock = Integer.register(f"clock{board.check}", self.q - 1)
            layer = Slice(self._own_clock_rule(board, clock), 0, Timer(None))
            ticked = clock.assigned(clock.incremented() & ~clock.equals(self.q - 1))
            layers.append(layer)
            phases += [
                *layer.base.before_step(layer),
                Visits(_visit(layer) | ticked, seed=self.order_seed),
            ]
        return rule_of(layers, phases, sector)

    def _own_clock_rule(self, board: Board, clock: Integer) -> CornerRule:
        may_move, grows = ONE, clock.equals(0)
        if self.timing == "proof" and len(board.directions) == 2:
            may_move, grows = grows, ~clock.equals(self.q - 1)
        splits = periodic(self.splitting_period)
        return CornerRule(board, may_move, grows, splits, copies_crossing=self.copies_crossing)


def _visit(layer: Slice) -> dict[Bit, Bit]:
    """The body of the paper's loop for one site, with its effects on the site that it moves to."""
    base, messages = layer.base, layer.messages
    ((check, timed),) = layer.defects.items()
    defect = timed.present

    writes: dict[Bit, Bit] = {defect: defect}
    for kind, message in messages.items():
        grown = youngest(base.incoming(kind, message)).present & base.grows
        kept = message.present & base.persists(kind, messages)
        writes[message.present] = (defect | grown | kept) & base.sites
    for move in base.moves({check: defect}, messages):
        ((target, _),), ((cell, slot),) = move.children, move.flips
        for toggled in defect, defect.at(*target), correction(slot).at(*cell):
            writes[toggled] = writes.get(toggled, toggled) ^ move.made
        for message in messages.values():
            writes[message.present.at(*target)] = message.present.at(*target) | move.made
    return writes
