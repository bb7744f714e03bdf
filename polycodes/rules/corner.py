"""The hand-made rules of the paper's sections 4 and 5, for the repetition, toric and surface codes.

A defect sends messages into every quadrant but the lower left, and moves left or else down when it
sees another's. So a cluster collapses into its corner. Toom's rule then erases the messages, which
grow more slowly than it works.
"""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Self

from polycodes.algebra.basis import GroebnerBasis
from polycodes.algebra.monomials import negate
from polycodes.algebra.torus import Torus
from polycodes.automaton.bits import ONE, ZERO, Bit, any_of
from polycodes.automaton.rule import Phase, Rule
from polycodes.automaton.signals import periodic
from polycodes.codes.stabilizers import Sector
from polycodes.rules.board import Board, require_boards
from polycodes.rules.family import Family, flag, one_of, parameter, whole
from polycodes.rules.moves import Move, Updates, flipped
from polycodes.rules.orthants import label, orthants
from polycodes.rules.slices import BaseRule, Slice, rule_of
from polycodes.rules.timers import Timed, Timer, youngest

X = 0


class CornerRule(BaseRule):
    """The moves and messages on one board.

    Args:
        may_move: When defects may move.
        grows: When messages grow.
        splits: When a board with boundaries takes a splitting step.
        follows_younger: Whether a defect that could go either way follows the younger message.
        copies_crossing: Whether a message stays behind on the right of the cut only if it is on the
            left too. Otherwise a lone defect there is drawn back by its own message for ever.
    """

    leaves_trail = True

    def __init__(
        self,
        board: Board,
        may_move: Bit,
        grows: Bit,
        splits: Bit,
        follows_younger: bool = False,
        copies_crossing: bool = False,
    ) -> None:
        self.board = board
        self.checks = [board.check]
        self.kinds = {s: f"{board.check}.{label(s)}" for s in orthants(len(board.directions))}
        self.sites = board.sites
        self.spacing = board.spacing
        self.grows = grows
        self._may_move = may_move
        self._splits = splits
        self._follows_younger = follows_younger
        self._copies_crossing = copies_crossing

    def moves(self, defects: Mapping[int, Bit], messages: Mapping[Any, Timed]) -> list[Move]:
        """Left on seeing m₀₀ or m₀₁ to the left, or else down on seeing m₀₀ or m₁₀ below."""
        board = self.board
        seen = [
            board.neighbour(youngest(m for s, m in messages.items() if s[i] == 0), i, -1)
            for i in range(len(board.directions))
        ]
        wants = [message.present for message in seen]
        if len(seen) == 2:
            if self._follows_younger:
                wants[0] &= ~seen[1].is_younger_than(seen[0])
            wants[1] &= ~wants[0]
        free = defects[board.check] & self._may_move
        return [self.move(i, -1, free & wanted) for i, wanted in enumerate(wants)]

    def move(self, direction: int, sign: int, made: Bit) -> Move:
        board = self.board
        child = board.step(direction, sign), board.check
        return Move(board.check, made, [child], [board.edge(direction, sign)])

    def incoming(self, kind: Any, message: Timed) -> list[Timed]:
        return [self.board.neighbour(message, i, 1 if s else -1) for i, s in enumerate(kind)]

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
        board = self.board
        if board.left_half is ZERO:
            return []
        shifted = self.shift(layer, X, board.left_half, board.right_half, copies=True)
        return [Phase(shifted, self._splits)]

    def shift(self, layer: Slice, direction: int, down: Bit, up: Bit, *, copies: bool) -> Updates:
        """Carries all that is in the cells `down` and `up` one site along, or out of the system.

        With `copies`, the messages at the cut between the two stay behind as well.
        """
        board = self.board
        defect = layer.defects[board.check]
        moves = [
            self.move(direction, -1, defect.present & down),
            self.move(direction, 1, defect.present & up),
        ]
        updates = layer.stored(layer.moved(layer.defects, moves, {board.check: ZERO}), moves)
        below, above = board.step(direction, -1), board.step(direction, 1)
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
class HandMade(Family):
    """The parameters of every family that is built on `CornerRule`.

    Attributes:
        q: The period of the clock.
        timing: "numerics": defects move in every step, and messages grow when the clock is 0.
            "proof": in two dimensions, defects move when it is 0, and messages grow unless it is
            q − 1. In one dimension the two are the same.
        splitting_period: q_s, for a code with boundaries.
        copies_crossing: As for `CornerRule`. The paper's rule is without it.
    """

    generated_instead: ClassVar[str] = "division"

    q: int = parameter(6, whole(1))
    timing: str = parameter("numerics", one_of("numerics", "proof"))
    splitting_period: int = parameter(13, whole(1))
    copies_crossing: bool = parameter(False, flag)

    def fitted(self, sector: Sector) -> Self:
        self.boards(sector, None)
        return self

    def boards(self, sector: Sector, torus: Torus | None) -> list[Board]:
        return require_boards(sector, torus, self.name, self.generated_instead)

    def base(self, board: Board, delay: int = 0, follows_younger: bool = False) -> CornerRule:
        """The base rule, with clocks that read 0 in step `delay`. A coarse board's run slowly."""
        tick = board.spacing
        may_move, grows = ONE, periodic(self.q * tick, 0, tick, delay=delay)
        if self.timing == "proof" and len(board.directions) == 2:
            may_move, grows = grows, periodic(self.q * tick, 0, (self.q - 1) * tick, delay=delay)
        splits = periodic(self.splitting_period * tick, delay=delay)
        return CornerRule(board, may_move, grows, splits, follows_younger, self.copies_crossing)

    @property
    def has_proven_clocks(self) -> bool:
        slow_enough = self.q >= 3 and self.splitting_period > 2 * self.q
        return self.timing == "proof" and slow_enough and not self.copies_crossing


@dataclass(frozen=True, kw_only=True)
class Corner(HandMade):
    """The code-capacity rule: the paper's algorithms for the repetition and toric codes."""

    name = "corner"

    @property
    def guarantee(self) -> str:
        if self.has_proven_clocks:
            return "proven: the paper's rule (with boundaries, if its periods are long enough)"
        return "not proven in two dimensions: the paper's proofs use other clocks"

    def rule(self, sector: Sector, basis: GroebnerBasis | None, torus: Torus) -> Rule:
        layers = [Slice(self.base(board), 0, Timer(None)) for board in self.boards(sector, torus)]
        phases = [p for each in layers for p in (*each.base.before_step(each), Phase(update(each)))]
        return rule_of(layers, phases, sector)


def update(layer: Slice) -> Updates:
    """One step. It differs from a slice's in that defects which annihilate leave messages too."""
    base = layer.base
    ((check, timed),) = layer.defects.items()
    defect, messages = timed.present, layer.messages

    moves = base.moves({check: defect}, messages)
    arrivals = [move.made.at(*negate(cell)) for move in moves for cell, _ in move.children]
    updates = flipped(moves) | timed.assigned(
        layer.moved(layer.defects, moves, {check: ZERO})[check]
    )
    for kind, message in messages.items():
        grown = youngest(base.incoming(kind, message)).present & base.grows
        kept = message.present & base.persists(kind, messages)
        updates |= message.assigned(Timed((defect | any_of(arrivals) | grown | kept) & base.sites))
    return updates
