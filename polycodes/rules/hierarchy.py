"""The constant-density decoder of the paper's section 7: slices that grow ever coarser and slower.

Slice k has a site for each block of nᵏ cells a side, and fires every nᵏ steps. So all timers have
the same range, and the memory for each cell is bounded.
"""

import functools
import itertools
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from polycodes import limits
from polycodes.algebra.basis import GroebnerBasis
from polycodes.algebra.monomials import Exponents, add, along, negate
from polycodes.algebra.torus import Torus
from polycodes.automaton.bits import ZERO, Bit, Channel, Role, parity
from polycodes.automaton.rule import Phase, Rule
from polycodes.automaton.signals import periodic
from polycodes.codes.stabilizers import Sector
from polycodes.errors import PolycodesError
from polycodes.rules.board import Board
from polycodes.rules.corner import HandMade
from polycodes.rules.family import parameter, whole
from polycodes.rules.moves import Updates, correction
from polycodes.rules.slices import Slice, inbox, rule_of
from polycodes.rules.timers import Timer

Expansion = dict[Channel, list[tuple[Channel, Exponents]]]
"""Channels as sums of others at offsets."""

_FEWEST_TOP_SITES = 4


@dataclass(frozen=True, kw_only=True)
class CornerHierarchical(HandMade):
    """The corner rule on every slice. The last one is the back wall, with no timers.

    Attributes:
        t0: The firings after which a timer expires, in any slice.
        n: The factor by which each slice is coarser and slower than the one below.
        K: The number of slices. By default, as many as leave the last at least 4 sites a side.
        substeps: Extra rounds in each firing, in which defects move and nothing grows or ages.
    """

    name = "corner-hierarchical"
    generated_instead = "division-streaming"
    is_streaming = True

    t0: int = parameter(2, whole(1))
    n: int = parameter(2, whole(2, 16))
    K: int | None = parameter(None, whole(1, limits.SLICES))
    substeps: int = parameter(0, whole(0, 16))

    @property
    def guarantee(self) -> str:
        if self.has_proven_clocks and not self.substeps:
            return (
                "proven on a torus: the paper's rule, with a threshold if t0 and n are large enough"
            )
        return "not proven: the paper's proofs use other clocks, and no substeps"

    def usual_steps(self, length: int) -> int:
        return (30 + self.t0) * length

    def nominal_side(self) -> int:
        spacing = self._top_spacing(16)
        return max(2, 16 // spacing) * spacing

    def levels(self, torus: Torus) -> int:
        """K, provided that the torus can be cut into the blocks of the last slice."""
        side = min(torus.shape)
        spacing = self._top_spacing(side)
        if not torus.is_rectangular or any(s % spacing or s < 2 * spacing for s in torus.shape):
            raise PolycodesError(
                f"the size {torus} does not fit the hierarchy, whose last slice needs sides that "
                "are "
                f"multiples of {spacing}; the nearest sizes that fit are {self._nearest(side)}"
            )
        return next(k for k in itertools.count(1) if self.n**k > spacing)

    def rule(self, sector: Sector, basis: GroebnerBasis | None, torus: Torus) -> Rule:
        towers = self.towers(sector, torus)
        phases = [phase for tower in towers for phase in tower.phases(self.substeps)]
        events = tuple(inbox(a, 0) for a in range(len(sector.checks)))
        rule = rule_of(
            [layer for tower in towers for layer in tower.slices], phases, sector, events
        )
        under_way = (channel for tower in towers for channel in tower.under_way())
        return Rule(
            rule.dimension, rule.phases, rule.inputs, rule.outputs, (*rule.pending, *under_way)
        )

    def towers(self, sector: Sector, torus: Torus) -> list["Tower"]:
        count = self.levels(torus)
        return [Tower(self, board, torus, count) for board in self.boards(sector, torus)]

    def _top_spacing(self, side: int) -> int:
        if self.K is not None:
            return int(self.n ** (self.K - 1))
        spacing = self.n
        while _FEWEST_TOP_SITES * spacing * self.n <= side:
            spacing *= self.n
        return spacing

    def _nearest(self, side: int) -> str:
        spacing = self._top_spacing(side)
        below, above = side // spacing * spacing, max(2, side // spacing + 1) * spacing
        return f"{below} and {above}" if below >= 2 * spacing else f"{above} and {above + spacing}"


class Tower:
    """The slices over one board. A site's channels are kept in the first cell of its block.

    Corrections are expanded one slice at a time, by letting each site stand at one of its children.
    Towards a condensing boundary that is the child on the boundary's side, so that every slice is a
    smaller copy of the patch. Any other choice would change the correction only by stabilizers.
    """

    def __init__(self, family: CornerHierarchical, board: Board, torus: Torus, count: int) -> None:
        self._board, self._n = board, family.n
        self._axes = [direction.axis for direction in board.directions]
        self._children = list(itertools.product(range(family.n), repeat=len(self._axes)))
        self._stands_at = along(
            self._axes[0], (family.n - 1) * (board.missing_layer == -1), len(self._axes)
        )
        self.slices = []
        for k in range(count):
            # All registers are zero at the paper's time -1, which is step 0. Only slice 0 fires
            # then.
            base = family.base(board.coarsened(family.n**k, torus), delay=min(k, 1))
            base.correction = functools.partial(self.edge, k)
            self.slices.append(Slice(base, k, Timer(family.t0 if k < count - 1 else None)))

    def edge(self, level: int, direction: int) -> Channel:
        """e_k: the parity of the moves across the edge below a site."""
        return self._channel(f"edge{direction}", level)

    def promoted(self, level: int, child: Exponents) -> Channel:
        """e_{k,a}: the parity of the promotions from one child."""
        return self._channel(f"promoted{'.'.join(map(str, child))}", level)

    def wire(self, level: int) -> list[Channel]:
        """A promoted defect takes n of its own slice's firings to reach its parent."""
        return [self._channel(f"wire{i}", level, Role.DEFECT) for i in range(self._n)]

    def under_way(self) -> Iterator[Channel]:
        for level in range(1, len(self.slices)):
            yield from (*self.wire(level - 1), self._inbox(level))

    def phases(self, substeps: int) -> list[Phase]:
        """A parent goes before its children, so it sees their wires as they were."""
        phases = []
        for layer in reversed(self.slices):
            fires = self._fires(layer.level)
            if layer.level:
                phases.append(Phase(self._intake(layer.level), self._fires(layer.level - 1)))
            phases += [*layer.base.before_step(layer), Phase(self._firing(layer), fires)]
            phases += [Phase(layer.substep(), fires)] * substeps
        for level in reversed(range(len(self.slices))):
            sums = self.expansion(level).items()
            totals = {
                total: parity(term.at(*offset) for term, offset in terms) for total, terms in sums
            }
            phases.append(Phase(totals, self._fires(level)))
        return phases

    def expansion(self, level: int) -> Expansion:
        """The correction on the edges of a slice, with those of all the slices above it."""
        dimension, spacing = len(self._axes), self._n**level
        terms: defaultdict[int, list[tuple[Channel, Exponents]]] = defaultdict(list)
        for i in range(dimension):
            terms[i].append((self.edge(level, i), (0,) * dimension))
        if level + 1 < len(self.slices):
            strings = {self.promoted(level + 1, child): child for child in self._children}
            for i, axis in enumerate(self._axes):
                strings[self._total(level + 1, i)] = add(
                    self._stands_at, along(axis, -self._n, dimension)
                )
            for channel, start in strings.items():
                for i, site in self._path(start):
                    terms[i].append((channel, tuple(-spacing * e for e in site)))
        if level:
            return {self._total(level, i): each for i, each in terms.items()}
        qubits = (direction.qubit for direction in self._board.directions)
        return {
            correction(slot): [(term, add(offset, negate(cell))) for term, offset in terms[i]]
            for i, (cell, slot) in enumerate(qubits)
        }

    def _path(self, start: Exponents) -> Iterator[tuple[int, Exponents]]:
        """The edges from a child to the one at which the parent stands, first along x."""
        site = list(start)
        for i, axis in enumerate(self._axes):
            low, high = sorted((site[axis], self._stands_at[axis]))
            for upper in range(low + 1, high + 1):
                yield i, (*site[:axis], upper, *site[axis + 1 :])
            site[axis] = self._stands_at[axis]

    def _intake(self, level: int) -> Updates:
        spacing, arrived = self._n ** (level - 1), self.wire(level - 1)[-1]
        records = {child: arrived.at(*(spacing * a for a in child)) for child in self._children}
        updates: Updates = {
            self.promoted(level, c): self.promoted(level, c) ^ r for c, r in records.items()
        }
        # A parent on a condensing boundary absorbs what it is sent.
        arrivals = parity(records.values()) & self.slices[level].base.sites
        return updates | {self._inbox(level): self._inbox(level) ^ arrivals}

    def _firing(self, layer: Slice) -> Updates:
        check, level = self._board.check, layer.level
        updates = layer.step({check: self._inbox(level)}) | {self._inbox(level): ZERO}
        if layer is not self.slices[-1]:
            wire = self.wire(level)
            updates |= dict(zip(wire, [layer.expiring(check), *wire], strict=False))
        return updates

    def _fires(self, level: int) -> Bit:
        return periodic(self._n**level, delay=1)

    def _inbox(self, level: int) -> Channel:
        """ρ_k, and for slice 0 the detector event."""
        return inbox(self._board.check, level, self._n**level)

    def _total(self, level: int, direction: int) -> Channel:
        return self._channel(f"total{direction}", level)

    def _channel(self, name: str, level: int, role: Role = Role.OTHER) -> Channel:
        return Channel(f"{name}/{self._board.check}@{level}", role, level, self._n**level)
