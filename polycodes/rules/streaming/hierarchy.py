"""The constant-density decoder of the paper's section 7: slices that grow ever coarser and slower.

Slice k has a site for each block of nᵏ cells a side, and fires every nᵏ steps. So all timers have
the same range, and the memory for each cell is bounded.
"""

import dataclasses
import functools
import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass

from polycodes import limits
from polycodes.algebra.monomials import Exponents, add, along, negate
from polycodes.algebra.torus import Torus
from polycodes.automaton.bits import Bit, Channel, Role, parity
from polycodes.automaton.rule import Phase, Rule
from polycodes.automaton.signals import periodic
from polycodes.errors import PolycodesError
from polycodes.rules.core import obligations
from polycodes.rules.core.moves import Updates, correction
from polycodes.rules.core.parameters import added, declare, parameter, whole
from polycodes.rules.core.problem import Problem
from polycodes.rules.core.slice import Slice
from polycodes.rules.core.stage import Hypothesis, Obligation, RuleStage, Turn, hypothesis
from polycodes.rules.core.timers import DURATIONS, Timer
from polycodes.rules.corner.graph import DecodingGraph, require_graphs
from polycodes.rules.corner.rule import Corner
from polycodes.rules.streaming.slices import stack_hypotheses
from polycodes.rules.streaming.stack import Geometry, Stack, slices_of, streaming_rule

EXPANSION = "expansion"
"""The part of the Rule that sums the corrections of all slices into those of the qubits."""

_FEWEST_TOP_SITES = 4


@dataclass(frozen=True, kw_only=True)
class Hierarchy(RuleStage):
    """The next stage on every slice. The last slice is the back wall, with no timers.

    Attributes:
        t0: The firings after which a timer expires, in any slice.
        n: The factor by which each slice is coarser and slower than the one below.
        K: The number of slices. By default, as many as leave the last at least 4 sites a side.
        shallow: Whether that default is Θ(log log L) instead: the last slice's blocks then have
            a side of about log₂ L.
        substeps: Extra rounds in each firing, in which defects move and nothing grows or ages.
    """

    t0: int = parameter(2, least=1, tuning=DURATIONS)
    n: int = parameter(2, least=2, most=16, tuning=(2, 3))
    K: int | None = declare(None, whole(1, limits.SLICES))
    shallow: bool = added(False)
    substeps: int = parameter(0, most=16)
    next: Corner

    def rule(self, problem: Problem) -> Rule:
        return streaming_rule(self._stacks(problem), problem.sector)

    def obligations(self, turn: Turn) -> list[Obligation]:
        layers = [layer for stack in self._stacks(turn.problem) for layer in stack.slices]
        splitting = obligations.splitting(turn.problem, layers)
        return [
            obligations.taking_in(turn.problem, layers),
            obligations.writing(layers),
            *splitting,
        ]

    def _stacks(self, problem: Problem) -> list[Stack]:
        torus, stacks = problem.torus, []
        self._require_fit(torus)
        count = self._levels(min(torus.shape))
        timers = [*[Timer(self.t0)] * (count - 1), Timer(None)]
        for graph in require_graphs(problem.sector, torus):
            tower = Tower(graph, self.n)
            # All registers are zero in step 0, the paper's time −1, when only slice 0 fires.
            bases = [
                self.next.base(graph.coarsened(self.n**k, torus), delay=min(k, 1))
                for k in range(count)
            ]
            for level, base in enumerate(bases):
                base.correction = functools.partial(tower.edge, level)
            stacks.append(Stack(slices_of(bases, timers), self.substeps, tower))
        return stacks

    def usual_steps(self, length: int) -> int:
        return (30 + self.t0) * length

    def nominal_side(self) -> int:
        spacing = self._top_spacing(16)
        return max(2, 16 // spacing) * spacing

    def summary(self) -> list[str]:
        return [f"{each} in ever coarser slices" for each in self.next.summary()]

    def range_note(self) -> str:
        return "" if self.K else "it grows with L, as the sites of the last slice move apart"

    def arena(self, sides: list[int], corner: list[int], width: int) -> tuple[list[int], list[int]]:
        """A size that fits, with the box across the edges of the largest blocks."""
        side = self.nominal_side()
        while side < 2 * sides[0]:
            side *= self.n
        return [side] * len(sides), [(side - width) // 2] * len(sides)

    def erosion_limit(self, extent: int, iterations: int) -> int:
        return self.n * max(self.t0, self.next.erosion_limit(extent, iterations))

    def covered(self) -> set[str]:
        return {"t0", "n", "K", "shallow", "substeps", *super().covered()}

    def hypotheses(self, turn: Turn) -> list[Hypothesis]:
        side, is_open = min(turn.problem.torus.shape), any(turn.problem.sector.omitted_checks)
        needed = dataclasses.replace(self, K=None)._levels(side)
        detail = "the paper only outlines boundaries" if is_open else "it has no boundaries"
        return [
            hypothesis("the code is on a torus", not is_open, detail),
            *self.next.hypotheses(turn),
            hypothesis("n is even", self.n % 2 == 0, f"n = {self.n}"),
            *stack_hypotheses(self.n, self.substeps, self._levels(side), needed),
        ]

    def _levels(self, side: int) -> int:
        return next(k for k in itertools.count(1) if self.n**k > self._top_spacing(side))

    def _top_spacing(self, side: int) -> int:
        if self.K is not None:
            return int(self.n ** (self.K - 1))
        spacing, enough = self.n, math.log2(side) if self.shallow else side
        while spacing < enough and _FEWEST_TOP_SITES * spacing * self.n <= side:
            spacing *= self.n
        return spacing

    def _require_fit(self, torus: Torus) -> None:
        """Refuses a torus that cannot be cut into the blocks of the last slice."""
        side = min(torus.shape)
        spacing = self._top_spacing(side)
        if not torus.is_rectangular or any(s % spacing or s < 2 * spacing for s in torus.shape):
            below = max(2, side // spacing) * spacing
            raise PolycodesError(
                f"the size {torus} does not fit the hierarchy, whose last slice needs sides that "
                f"are multiples of {spacing}; the nearest sizes that fit are {below} and "
                f"{below + spacing}"
            )


class Tower(Geometry):
    """The geometry of the slices over one graph. A site is kept in the first cell of its block.

    Corrections are expanded one slice at a time, by letting each site stand at one of its children.
    Towards a condensing boundary that is the child on the boundary's side, so that every slice is a
    smaller copy of the patch. Any other choice would change the correction only by stabilizers.
    """

    def __init__(self, graph: DecodingGraph, n: int) -> None:
        self._graph, self._n = graph, n
        self._axes = [direction.axis for direction in graph.directions]
        self._children = list(itertools.product(range(n), repeat=len(self._axes)))
        aside = (n - 1) * (graph.missing_layer == -1)
        self._stands_at = along(self._axes[0], aside, len(self._axes))

    def in_order(self, slices: list[Slice]) -> list[Slice]:
        """A parent goes before its children, so it sees their wires as they were."""
        return slices[::-1]

    def fires(self, level: int) -> Bit:
        return periodic(self._n**level, delay=1)

    def intake(self, layer: Slice) -> list[Phase]:
        if not (level := layer.level):
            return []
        spacing, arrived = self._n ** (level - 1), self._wire(level - 1)[-1]
        records = {child: arrived.at(*(spacing * a for a in child)) for child in self._children}
        updates: Updates = {
            self._from_child(level, c): self._from_child(level, c) ^ r for c, r in records.items()
        }
        # A parent on a condensing boundary absorbs what it is sent.
        inbox = layer.inbox(self._graph.check)
        updates[inbox] = inbox ^ parity(records.values()) & layer.base.sites
        return [Phase(updates, self.fires(level - 1), layer.part)]

    def promoted(self, layer: Slice, check: int) -> Updates:
        wire = self._wire(layer.level)
        return dict(zip(wire, [layer.expiring(check), *wire], strict=False))

    def afterwards(self, slices: list[Slice]) -> list[Phase]:
        return [
            Phase(self._expansion(level, level == len(slices) - 1), self.fires(level), EXPANSION)
            for level in reversed(range(len(slices)))
        ]

    def under_way(self, slices: list[Slice]) -> list[Channel]:
        return [
            channel
            for layer in slices[1:]
            for channel in (*self._wire(layer.level - 1), layer.inbox(self._graph.check))
        ]

    def edge(self, level: int, direction: int) -> Channel:
        """e_k: the parity of the moves across the edge below a site."""
        return self._channel(f"edge{direction}", level)

    def _from_child(self, level: int, child: Exponents) -> Channel:
        """e_{k,a}: the parity of the promotions from one child."""
        return self._channel(f"promoted{'.'.join(map(str, child))}", level)

    def _wire(self, level: int) -> list[Channel]:
        """A promoted defect takes n of its own slice's firings to reach its parent."""
        return [self._channel(f"wire{i}", level, Role.DEFECT) for i in range(self._n)]

    def _expansion(self, level: int, is_last: bool) -> Updates:
        """The correction on the edges of a slice, with those of all the slices above it."""
        dimension, spacing = len(self._axes), self._n**level
        totals: list[Bit] = [self.edge(level, i) for i in range(dimension)]
        if not is_last:
            strings = {self._from_child(level + 1, child): child for child in self._children}
            for i, axis in enumerate(self._axes):
                below = add(self._stands_at, along(axis, -self._n, dimension))
                strings[self._total(level + 1, i)] = below
            for channel, start in strings.items():
                for i, site in self._path(start):
                    totals[i] ^= channel.at(*(-spacing * e for e in site))
        if level:
            return {self._total(level, i): total for i, total in enumerate(totals)}
        qubits = (direction.qubit for direction in self._graph.directions)
        return {
            correction(slot): total.at(*negate(cell))
            for total, (cell, slot) in zip(totals, qubits, strict=True)
        }

    def _path(self, start: Exponents) -> Iterator[tuple[int, Exponents]]:
        """The edges from a child to the one at which the parent stands, first along x."""
        site = list(start)
        for i, axis in enumerate(self._axes):
            low, high = sorted((site[axis], self._stands_at[axis]))
            for upper in range(low + 1, high + 1):
                yield i, (*site[:axis], upper, *site[axis + 1 :])
            site[axis] = self._stands_at[axis]

    def _total(self, level: int, direction: int) -> Channel:
        return self._channel(f"total{direction}", level)

    def _channel(self, name: str, level: int, role: Role = Role.OTHER) -> Channel:
        return Channel(f"{name}/{self._graph.check}@{level}", role, level, self._n**level)
