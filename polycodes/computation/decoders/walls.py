"""What both decoders of a program add to the corner rule: absorption, a drift, and a wall."""

from dataclasses import dataclass

from polycodes.automaton.bits import ONE, ZERO, Bit, Channel
from polycodes.automaton.rule import Phase
from polycodes.automaton.signals import periodic
from polycodes.computation.layout.timing import Timing
from polycodes.rules.core.moves import Updates
from polycodes.rules.core.slice import Slice
from polycodes.rules.corner.graph import DecodingGraph
from polycodes.rules.corner.rule import CornerRule
from polycodes.rules.streaming.stack import Top

ABSORBED = Channel("absorbed")
"""The parity of the defects absorbed at a site. Added to its first outcome, it is the frame ψ."""

FLAG = Channel("flag")
"""A defect has outlived the last slice where no wall could absorb it."""

_Y = 1
_PROVEN_PERIOD = 3


class WalledRule(CornerRule):
    """The corner rule, which also notes what it absorbs and drifts during an injection.

    Args:
        drifting: The sites at which everything drifts towards the frame region, up to the edge.
    """

    def __init__(
        self,
        graph: DecodingGraph,
        timing: Timing,
        drifting: Bit = ZERO,
        absorbed: Channel = ABSORBED,
    ) -> None:
        may_move = grows = ONE
        if timing.rule == "paper":
            may_move = periodic(_PROVEN_PERIOD, delay=1)
            grows = periodic(_PROVEN_PERIOD, 0, _PROVEN_PERIOD - 1, delay=1)
        if len(graph.directions) == 1:
            may_move, grows = ONE, may_move
        splits, is_tuned = periodic(timing.splitting_period, delay=1), timing.rule == "tuned"
        super().__init__(graph, may_move, grows, splits, is_tuned, is_tuned)
        self._drifting, self._drifts = drifting, periodic(timing.drift_period, delay=1)
        self._absorbed = absorbed

    def absorb(self, defect: Bit) -> Updates:
        return {self._absorbed: self._absorbed ^ defect}

    def before_step(self, layer: Slice) -> list[Phase]:
        phases = super().before_step(layer)
        if self._drifting is not ZERO:
            down = self._drifting & self.graph.directions[_Y].is_open
            shifted = self.shift(layer, _Y, down, ZERO, copies=False)
            phases.append(Phase(shifted, self._drifts, layer.part))
        return phases


@dataclass(frozen=True)
class Wall(Top):
    """A defect that outlives the last slice is absorbed where the wall is, or raises the flag."""

    catches: Bit
    is_last: Bit = ONE
    absorbed: Channel = ABSORBED

    def returning(self, layer: Slice, check: int) -> Bit:
        return ZERO

    def noted(self, layer: Slice, updates: Updates) -> Updates:
        expiring = layer.expiring(layer.base.checks[0]) & self.is_last
        return {
            self.absorbed: updates[self.absorbed] ^ expiring & self.catches,
            FLAG: FLAG | expiring & ~self.catches,
        }
