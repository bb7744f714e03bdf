"""The hand-made rules of the paper's sections 4 and 5, for the repetition, toric and surface codes.

A defect sends messages into every quadrant but the lower left, and moves left or else down when it
sees another's. So a cluster collapses into its corner. Toom's rule then erases the messages, which
grow more slowly than it works. For that rule see Toom, "Stable and attractive trajectories in
multicomponent systems" (1980).
"""

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any, Self

from polycodes import limits
from polycodes.automaton.bits import ONE, ZERO, Bit, any_of
from polycodes.automaton.rule import Phase
from polycodes.automaton.signals import during, periodic
from polycodes.codes.stabilizers import Sector
from polycodes.rules.core.moves import Move, Updates
from polycodes.rules.core.orthants import label, orthants
from polycodes.rules.core.parameters import added, declare, one_of, parameter
from polycodes.rules.core.problem import Problem
from polycodes.rules.core.slice import BaseRule, Slice, SliceStage
from polycodes.rules.core.stage import Hypothesis, Turn, hypothesis
from polycodes.rules.core.timers import Timed, youngest
from polycodes.rules.corner.graph import DecodingGraph, require_graphs

X = 0


class CornerRule(BaseRule):
    """The moves and messages on one decoding graph.

    Args:
        may_move: When defects may move.
        grows: When messages grow.
        splits: When a graph with boundaries takes a splitting step.
        follows_younger: Whether a defect that could go either way follows the younger message.
        copies_crossing: Whether a message stays behind on the right of the cut only if it is on the
            left too. Otherwise a lone defect there is drawn back by its own message for ever.
    """

    leaves_trail = True

    def __init__(
        self,
        graph: DecodingGraph,
        may_move: Bit,
        grows: Bit,
        splits: Bit,
        follows_younger: bool = False,
        copies_crossing: bool = False,
    ) -> None:
        self.graph = graph
        self.checks = [graph.check]
        self.kinds = {s: f"{graph.check}.{label(s)}" for s in orthants(len(graph.directions))}
        self.sites = graph.sites
        self.spacing = graph.spacing
        self.grows = grows
        self._may_move = may_move
        self.splits = splits
        self._follows_younger = follows_younger
        self._copies_crossing = copies_crossing

    def moves(self, defects: Mapping[int, Bit], messages: Mapping[Any, Timed]) -> list[Move]:
        """Left on seeing m₀₀ or m₀₁ to the left, or else down on seeing m₀₀ or m₁₀ below."""
        graph = self.graph
        seen = [
            graph.neighbour(youngest(m for s, m in messages.items() if s[i] == 0), i, -1)
            for i in range(len(graph.directions))
        ]
        wants = [message.present for message in seen]
        if len(seen) == 2:
            if self._follows_younger:
                wants[0] &= ~seen[1].is_younger_than(seen[0])
            wants[1] &= ~wants[0]
        free = defects[graph.check] & self._may_move
        return [self.move(i, -1, free & wanted) for i, wanted in enumerate(wants)]

    def move(self, direction: int, sign: int, made: Bit) -> Move:
        graph = self.graph
        child = graph.step(direction, sign), graph.check
        return Move(graph.check, made, [child], [graph.edge(direction, sign)])

    def incoming(self, kind: Any, message: Timed) -> list[Timed]:
        return [self.graph.neighbour(message, i, 1 if s else -1) for i, s in enumerate(kind)]

    def persists(self, kind: Any, messages: Mapping[Any, Timed]) -> Bit:
        """It wins its own Toom vote, or m₀₀ is here and wins its vote."""
        leader = (0,) * len(kind)
        coupling = (
            ZERO if kind == leader else messages[leader].present & self.persists(leader, messages)
        )
        return self.arrives(kind, messages) | coupling

    def arrives(self, kind: Hashable, messages: Mapping[Hashable, Timed]) -> Bit:
        """Whether a neighbour upstream has the message. With this cell's, that is a majority."""
        return any_of(message.present for message in self.incoming(kind, messages[kind]))

    def before_step(self, layer: Slice) -> list[Phase]:
        graph = self.graph
        if ZERO in (graph.right_half, self.splits):
            return []
        shifted = self.shift(layer, X, graph.left_half, graph.right_half, copies=True)
        return [Phase(shifted, self.splits, layer.part)]

    @property
    def split_half(self) -> Bit:
        return ZERO if ZERO in (self.graph.right_half, self.splits) else self.graph.left_half

    def shift(self, layer: Slice, direction: int, down: Bit, up: Bit, *, copies: bool) -> Updates:
        """Carries all that is in the cells `down` and `up` one site along, or out of the system.

        With `copies`, the messages at the cut between the two stay behind as well.
        """
        graph = self.graph
        defect = layer.defects[graph.check]
        moves = [
            self.move(direction, -1, defect.present & down),
            self.move(direction, 1, defect.present & up),
        ]
        updates = layer.stored(layer.moved(layer.defects, moves, {graph.check: ZERO}), moves)
        below, above = graph.step(direction, -1), graph.step(direction, 1)
        stays = ~(down | up)
        if copies:
            stays |= ~(down.at(*above) | up.at(*below))
        for message in layer.messages.values():
            left_behind = message & stays
            if copies and self._copies_crossing:
                left_behind &= ~up | message.present.at(*below)
            candidates = [(message & down).at(*above), (message & up).at(*below), left_behind]
            updates |= message.assigned(youngest(candidates) & self.sites)
        return updates


@dataclass(frozen=True, kw_only=True)
class Corner(SliceStage):
    """The clocks of the corner rule.

    Attributes:
        q: The period of the clock.
        timing: "numerics": defects move in every step, and messages grow when the clock is 0.
            "proof": in two dimensions, defects move when it is 0, and messages grow unless it is
            q − 1. In one dimension the two are the same.
        splitting_period: q_s, for a code with boundaries.
        copies_crossing: As for `CornerRule`. The paper's rule is without it.
        splitting_delay: The steps before the first splitting step. In the paper's rule it comes
            at once, and tears apart a pair of defects that lies across the cut.
    """

    fewest_slices = 5
    needs_timers = False

    q: int = parameter(6, least=1, tuning=(1, 2, 3, 4, 6, 10, 16, 24))
    timing: str = declare("numerics", one_of("numerics", "proof"))
    splitting_period: int = parameter(13, least=1, tuning=(4, 6, 8, 10, 13, 16, 20, 26, 32, 50))
    copies_crossing: bool = parameter(False)
    splitting_delay: int = added(0)

    def fitted(self, sector: Sector) -> Self:
        require_graphs(sector, None)
        return self

    def bases(self, problem: Problem, level: int, duration: int | None) -> list[CornerRule]:
        # The paper's time 0 is the state after the first round has been taken in.
        return [self.base(graph, 1) for graph in require_graphs(problem.sector, problem.torus)]

    def base(self, graph: DecodingGraph, delay: int = 0) -> CornerRule:
        """The base rule, with clocks that read 0 in step `delay`. A coarse graph's run slowly."""
        tick, period = graph.spacing, self.q * graph.spacing
        is_first = periodic(period, 0, tick, delay=delay)
        return self.clocked(graph, is_first, periodic(period, 0, period - tick, delay=delay), delay)

    def clocked(
        self, graph: DecodingGraph, is_first: Bit, is_not_last: Bit, delay: int = 0
    ) -> CornerRule:
        """The base rule, given whether its clock reads 0 and whether it reads less than q − 1."""
        is_slow = self.timing == "proof" and len(graph.directions) == 2
        may_move, grows = (is_first, is_not_last) if is_slow else (ONE, is_first)
        first = delay + self.splitting_delay * graph.spacing
        splits = periodic(self.splitting_period * graph.spacing, delay=first)
        splits &= during(first) if self.splitting_delay else ONE
        return CornerRule(
            graph, may_move, grows, splits, self.follows_younger, self.copies_crossing
        )

    @property
    def follows_younger(self) -> bool:
        return False

    def summary(self) -> list[str]:
        return ["the corner rule"]

    def erosion_limit(self, extent: int, iterations: int) -> int:
        return extent * self.q

    def covered(self) -> set[str]:
        return {"q", "timing", "splitting_period", "copies_crossing"}

    def covers_boundaries(self, sector: Sector) -> bool:
        return any(sector.omitted_checks)

    def hypotheses(self, turn: Turn) -> list[Hypothesis]:
        q, q_s, is_line = self.q, self.splitting_period, turn.problem.dimension == 1
        if is_line:
            found = [
                hypothesis("messages grow more slowly than they are erased", q >= 2, f"q = {q}")
            ]
        else:
            statement = 'the clocks are those of the proof: timing = "proof" and q ≥ 3'
            holds = self.timing == "proof" and q >= 3
            found = [hypothesis(statement, holds, f'timing = "{self.timing}" and q = {q}')]
            detail = f"younger_wins is {'on' if self.follows_younger else 'off'}"
            found.append(
                hypothesis("a defect prefers to go left", not self.follows_younger, detail)
            )
        slowest = max(q, q_s * any(turn.problem.sector.omitted_checks))
        steps = slowest * math.isqrt(turn.problem.torus.length)
        detail = f"that takes about {steps} steps, and the limit is {turn.stop}"
        statement = "its clocks let it clear a cluster of width √L within the step limit"
        found.append(hypothesis(statement, steps <= turn.stop, detail))
        if any(turn.problem.sector.omitted_checks):
            # On a line the proof also needs 1/q + 2/q_s < 1, which then follows.
            periods = f"q = {q} and q_s = {q_s}"
            found.append(hypothesis("splitting is slow: q_s > 2q", q_s > 2 * q, periods))
            detail = f"copies_crossing is {'on' if self.copies_crossing else 'off'}"
            statement = "splitting copies every message at the cut"
            found.append(hypothesis(statement, not self.copies_crossing, detail))
            if not is_line:
                detail = "the paper outlines this proof, and gives no values that suffice"
                found.append(hypothesis("q and q_s are large enough for a surface", None, detail))
        return found


@dataclass(frozen=True, kw_only=True)
class TimedCorner(Corner):
    """The corner rule in a flat stack, where it can go by the timers of the messages.

    Attributes:
        younger_wins: Whether a defect in a timed slice that could go either way follows the younger
            message. Otherwise, and on a tie, it goes left.
        unsplit_slices: How many of the lowest slices take no splitting steps. A pair of defects
            across the cut then has time to meet, in whichever round it arrives.
    """

    younger_wins: bool = parameter(False, tuning=(False, True))
    unsplit_slices: int = added(0, most=limits.SLICES - 1, tuning=(0, 1, 2, 3))

    def bases(self, problem: Problem, level: int, duration: int | None) -> list[CornerRule]:
        bases = super().bases(problem, level, duration)
        for base in bases if level < self.unsplit_slices else ():
            base.splits = ZERO
        return bases

    def covered(self) -> set[str]:
        return {"younger_wins", "unsplit_slices", *super().covered()}

    def hypotheses(self, turn: Turn) -> list[Hypothesis]:
        found = super().hypotheses(turn)
        if self.unsplit_slices and any(turn.problem.sector.omitted_checks):
            detail = f"unsplit_slices = {self.unsplit_slices}"
            found.append(hypothesis("every slice takes splitting steps", False, detail))
        return found

    @property
    def follows_younger(self) -> bool:
        return self.younger_wins
