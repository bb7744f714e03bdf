"""The streaming families: the stack of slices over the corner rule and over the division rule."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

from polycodes import limits
from polycodes.algebra.basis import GroebnerBasis
from polycodes.algebra.torus import Torus
from polycodes.automaton.bits import ONE, Bit
from polycodes.automaton.rule import Rule
from polycodes.automaton.signals import periodic
from polycodes.codes.stabilizers import Sector
from polycodes.errors import LimitError
from polycodes.rules.corner import HandMade
from polycodes.rules.division import Generated, division_moves
from polycodes.rules.family import Family, flag, parameter, whole
from polycodes.rules.moves import Move
from polycodes.rules.orthants import label, orthants, survives, upstream
from polycodes.rules.slices import BaseRule, Slice, streaming_rule
from polycodes.rules.timers import Timed, Timer


@dataclass(frozen=True, kw_only=True)
class Sliced(Family):
    """The parameters of a stack of slices.

    Attributes:
        t0: The duration of the timers in slice 0.
        n: The factor by which it grows from each slice to the next.
        K: The number of slices. By default it grows with the logarithm of the size.
        substeps: Extra rounds in each step, in which defects move and nothing grows or ages.
    """

    is_streaming = True
    fewest_slices: ClassVar[int] = 4

    t0: int = parameter(4, whole(1))
    n: int = parameter(2, whole(2))
    K: int | None = parameter(None, whole(1, limits.SLICES))
    substeps: int = parameter(0, whole(0, 16))

    def durations(self, torus: Torus) -> list[int]:
        """t_k for each slice. By default the last but one reaches 0.6·L."""
        count = self.K or self.fewest_slices
        while not self.K and self.t0 * self.n ** (count - 2) < 0.6 * torus.length:
            count += 1
        durations = [self.t0 * self.n**k for k in range(count)]
        if durations[-1] > limits.STEPS:
            raise LimitError(
                f"the last timer t0·n^(K−1) is past the limit of {limits.STEPS:,} steps"
            )
        return durations


@dataclass(frozen=True, kw_only=True)
class CornerStreaming(HandMade, Sliced):
    """The decoder of section 6. Its last slice, the back wall, has no timers.

    Attributes:
        younger_wins: Whether a defect in a timed slice that could go either way follows the younger
            message. Otherwise, and on a tie, it goes left.
    """

    name = "corner-streaming"
    generated_instead = "division-streaming"
    fewest_slices = 5

    younger_wins: bool = parameter(False, flag)

    @property
    def guarantee(self) -> str:
        if self.has_proven_clocks and not self.substeps and not self.younger_wins:
            return "proven: the paper's rule, with a threshold if t0, n and q are large enough"
        return "not proven: the paper's proofs use other clocks, and no substeps"

    def rule(self, sector: Sector, basis: GroebnerBasis | None, torus: Torus) -> Rule:
        # The paper's time 0 is the state after the first round has been taken in.
        bases = [self.base(board, 1, self.younger_wins) for board in self.boards(sector, torus)]
        timers = [*map(Timer, self.durations(torus)[:-1]), Timer(None)]
        stacks = [[Slice(base, k, timer) for k, timer in enumerate(timers)] for base in bases]
        return streaming_rule(stacks, sector, self.substeps)


class DivisionRule(BaseRule):
    """The division's moves and messages. Unless it `erases`, only their timers remove messages."""

    def __init__(
        self, family: Generated, basis: GroebnerBasis | None, sector: Sector, erases: bool
    ) -> None:
        self.checks = range(len(sector.checks))
        self.kinds = {s: label(s) for s in orthants(len(sector.excitation_map.variables))}
        self.grows = periodic(family.growth)
        self._elements = family.moves(basis)
        self._counts_itself = family.counts_itself
        self._erases = erases

    def moves(self, defects: Mapping[int, Bit], messages: Mapping[Any, Timed]) -> list[Move]:
        present = {s: message.present for s, message in messages.items()}
        return division_moves(self._elements, list(defects.values()), present, self._counts_itself)

    def incoming(self, kind: Any, message: Timed) -> list[Timed]:
        return [message.at(*offset) for offset in upstream(kind)]

    def persists(self, kind: Any, messages: Mapping[Any, Timed]) -> Bit:
        return survives(kind, {s: m.present for s, m in messages.items()}) if self._erases else ONE


@dataclass(frozen=True, kw_only=True)
class DivisionStreaming(Generated, Sliced):
    """The decoder of the end of section 9, for any code. Every slice is timed."""

    name = "division-streaming"

    @property
    def guarantee(self) -> str:
        if self.substeps:
            return "not proven: the paper's proofs have no substeps"
        if self.K is not None and self.erasing >= self.K:
            return "not proven: every slice erases by Toom's rule"
        return (
            "proven: the paper's slices, with a threshold for topological codes if t0 and n suffice"
        )

    def rule(self, sector: Sector, basis: GroebnerBasis | None, torus: Torus) -> Rule:
        slices = [
            Slice(DivisionRule(self, basis, sector, k < self.erasing), k, Timer(duration))
            for k, duration in enumerate(self.durations(torus))
        ]
        return self.mirror(streaming_rule([slices], sector, self.substeps), sector)
