"""The wired hierarchy of a layout of patches, each run through the one port at its centre.

The Rule knows nothing of the program. An order falls from the port to all cells at once, and then
rises through the slices in step with the defects, so each slice changes its geometry in time for
those that were born under the new order. Answers are parities, which are gathered up the tree:

- "low": the defects that have crossed the first boundary, and the outcomes of the qubits there;
- "far": those that have crossed the opposite one, and the frame of every check of the patch;
- "seam": the frame of the checks along the first boundary, and all that they have absorbed.

The Rule takes in "events" and "given" in every cell, and "orders" and "fold" at the centres of the
patches, where it also gives its "answers".

A block that holds a patch's first column of cells stands on that boundary, or on the seam.
"""

import dataclasses
import enum
import operator
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from polycodes.automaton.bits import ONE, ZERO, Bit, Channel, any_of
from polycodes.automaton.integers import Integer
from polycodes.automaton.ports import EVENTS
from polycodes.automaton.rule import Phase, Rule
from polycodes.automaton.signals import in_cells
from polycodes.computation.decoders.walls import FLAG, Wall, WalledRule
from polycodes.computation.layout.patches import toric_sector
from polycodes.computation.layout.timing import Timing
from polycodes.rules.core.moves import Move, Updates
from polycodes.rules.core.slice import Slice
from polycodes.rules.core.timers import HeldTimer, Timer
from polycodes.rules.corner.graph import DecodingGraph, require_graphs
from polycodes.rules.streaming.stack import Stack
from polycodes.rules.wired.routing import UPPER, Branches, wired
from polycodes.rules.wired.tree import Join, Tree, Wires, spacings


class Order(enum.IntEnum):
    """What one sector of a patch is to do, until the next order."""

    OFF = 0
    IDLE = 1
    WATCH = 2
    """The last slice is timed, and a defect that outlives it raises the flag."""
    JOIN = 3
    """Defects and messages cross to the patch below: a non-condensing merge."""
    PREPARE = 4
    """This and the following raise a wall. Here it is over the whole patch."""
    INJECT = 5
    INJECT_WIDE = 6
    """The wall covers the diagonal too."""
    SEAM = 7
    """The first boundary becomes a seam: a condensing merge."""


ORDER = tuple(Channel(f"port.order.{i}") for i in range(3))
FOLD = Channel("port.fold")
"""Each change makes the two sectors of a folded patch change places."""

GIVEN = Channel("given")
"""An outcome that is no event, in the cell that measured it: a first one, or a qubit's."""

ANSWERS = {name: Channel(f"port.{name}") for name in ("low", "far", "seam", "flag", "busy")}
TURNING = Channel("turning")
"""Set in all cells of a patch, in the step before which its sectors change places."""


class _Sites:
    """The masks and registers of the cells' own slice, or of all the slices above it."""

    def __init__(self, level: int, spacing: NDArray[np.int64], timing: Timing) -> None:
        exists, spacing = spacing > 0, np.maximum(spacing, 1)
        x, y = np.indices(spacing.shape)
        column, row, last = x // spacing, y // spacing, len(spacing) // spacing - 1

        def where(plane: NDArray[np.bool] | np.bool) -> Bit:
            return in_cells(plane & exists)

        self.exists, self.inner = where(exists), where(column > 0)
        self.first, self.second, self.last = (where(column == i) for i in (0, 1, last))
        self.bottom, self.top = where(row == 0), where(row == last)
        self.order, self.passed = (
            Integer.register(f"{name}@{level}", max(Order)) for name in ("order", "passed")
        )
        self.low, self.far, self.absorbed, self.inward, self.lifted, risen = (
            Channel(f"{name}@{level}", layer=level)
            for name in ("low", "far", "absorbed", "inward", "lifted", "risen")
        )
        self.far_with_frame = self.far ^ self.absorbed & self.inner
        self.risen: Bit = risen if level else ONE
        self.walled, is_order = self.order.bits[-1], self.order.equals
        self.injecting = is_order(Order.INJECT) | is_order(Order.INJECT_WIDE)
        self.seam = self.first & is_order(Order.SEAM)
        self.frame = self.seam | self.inner & any_of(
            [
                is_order(Order.PREPARE),
                is_order(Order.INJECT) & where(x > y),
                is_order(Order.INJECT_WIDE) & where(x >= y),
            ]
        )

        (plain,) = require_graphs(toric_sector(0), None)
        joined = is_order(Order.JOIN) | self.passed.equals(Order.JOIN)
        across = dataclasses.replace(plain.directions[1], is_open=~self.bottom | joined)
        sites = (self.inner & ~self.order.is_zero() | self.seam) & (~self.frame | self.risen)
        halves = where((column > 0) & (column <= last // 2)), where(column > last // 2)
        self.graph = DecodingGraph(0, (plain.directions[0], across), sites, *halves)
        self.is_lone = where(last == 1)
        self._level, self._timing = level, timing
        self._near_corner = where(np.maximum(x, y) <= timing.quiet_radius)
        self.disturbed: Bit = Channel("disturbed") if timing.quiet_radius else ZERO

    def listening(self, layer: Slice) -> list[Phase]:
        """In the first rounds of an injection, the cells near its corner note any event."""
        if not (radius := self._timing.quiet_radius):
            return []
        rounds = Integer.register("listened", radius + 1)
        listens = self.injecting & (rounds <= radius)
        heard = listens & self._near_corner & self.inner & layer.inbox(0)
        counting = rounds.assigned(rounds.replaced(listens, rounds.incremented()) & self.injecting)
        noted = {self.disturbed: self.disturbed & ~self.order.is_zero() | heard}
        return [Phase(counting | noted, part=layer.part)]

    def closing(self) -> Updates:
        """A firing ends: an order goes up after t0 of them, and the wall after M·t0."""
        t0, stay = self._timing.t0, self._timing.M * self._timing.t0
        age = Integer.register(f"age@{self._level}", t0 - 1)
        dwell = Integer.register(f"dwell@{self._level}", stay - 1)
        is_new, is_due = ~self.order.equals(self.passed), age.equals(t0 - 1)
        hovers, is_over = self.walled & self.risen, dwell.equals(stay - 1)
        is_on = ~self.order.is_zero()
        return {
            **age.assigned(age.incremented() & is_new & ~is_due),
            **self.passed.assigned(self.passed.replaced(is_due, self.order)),
            **dwell.assigned(dwell.replaced(~is_over, dwell.incremented()) & hovers),
            self.lifted: hovers & is_over,
            self.low: self.low & is_on,
            self.far: self.far & is_on,
            self.absorbed: self.absorbed & (is_on | self.first),
        }


class _CountingRule(WalledRule):
    """Keeps no correction, but only the parities of the moves across each side of the patch."""

    def __init__(self, sites: _Sites, timing: Timing) -> None:
        super().__init__(sites.graph, timing, sites.injecting, sites.absorbed)
        self._own = sites
        if timing.rule == "tuned" and sites.is_lone is not ZERO:
            # A slice with one column has no pairs for a splitting step to tear apart.
            splits, self.splits, graph = self.splits | sites.is_lone, ONE, self.graph
            self.graph = dataclasses.replace(
                graph, left_half=graph.left_half & splits, right_half=graph.right_half & splits
            )

    def recorded(self, moves: Sequence[Move]) -> Updates:
        own = self._own
        low, far = ZERO, ZERO
        for move in moves:
            (((across, up), _),) = move.children
            if across < 0:
                low ^= move.made & own.second
                far ^= move.made.at(1, 0) & own.last
            elif across > 0:
                far ^= move.made & own.last
            elif up < 0:
                # The checks on both sides of a seam qubit take over its corrected outcome.
                far ^= move.made & own.bottom ^ move.made.at(0, 1) & own.top
        return {own.low: own.low ^ low, own.far: own.far ^ far}


class _Commanded(Branches):
    """Promotions, and with them the orders and the wall."""

    def __init__(self, wires: Wires, cells: _Sites, nodes: _Sites) -> None:
        super().__init__(wires, 0)
        self._levels = cells, nodes

        def from_children(below: Bit, above: Bit, join: Join = operator.or_) -> Bit:
            return wires.register(wires.rising(below, lambda _: above, join).received)

        roots = wires.tree.roots
        self._broadcast = Integer(tuple(wires.falling(bit & roots) for bit in ORDER))
        self._fold = wires.falling(FOLD & roots)
        self._order = Integer(tuple(map(from_children, cells.passed.bits, nodes.passed.bits)))
        self._lifted = from_children(cells.lifted, nodes.lifted)
        self._inward = from_children(cells.inward, nodes.inward, operator.xor)
        self.crossed, self.counted = Channel("crossed"), Channel("counted")

    def intake(self, layer: Slice) -> list[Phase]:
        own = self._levels[layer.level]
        if not layer.level:
            folded = Channel("folded")
            updates = {folded: self._fold, TURNING: folded ^ self._fold}
            ordered = Phase(own.order.assigned(self._broadcast) | updates, part=layer.part)
            return [ordered, *own.listening(layer)]
        (phase,) = super().intake(layer)
        news = own.order.assigned(self._order) | {
            own.risen: self._order.bits[-1] & (own.risen | self._lifted),
            self.crossed: self._inward,
        }
        return [dataclasses.replace(phase, updates={**phase.updates, **news})]

    def promoted(self, layer: Slice, check: int) -> Updates:
        """From the second column, a defect is promoted across the first boundary."""
        own = self._levels[layer.level]
        inward = own.inward ^ layer.expiring(check) & own.second
        return super().promoted(layer, check) | {own.inward: inward}

    def afterwards(self, slices: list[Slice]) -> list[Phase]:
        cells, nodes = self._levels
        on_string = cells.first & ~cells.seam
        given = {
            cells.low: cells.low ^ GIVEN & on_string,
            cells.absorbed: cells.absorbed ^ GIVEN & ~on_string,
            GIVEN: ZERO,
        }
        return [
            Phase(given, part=slices[0].part),
            Phase(cells.closing(), part=slices[0].part),
            Phase(nodes.closing() | {FLAG: FLAG & ~nodes.order.is_zero()}, part=UPPER),
        ]


@dataclasses.dataclass(frozen=True, kw_only=True)
class _Summit(Wall):
    """The wall above the last slice, and promotion from the others."""

    branches: _Commanded
    low: Channel

    def noted(self, layer: Slice, updates: Updates) -> Updates:
        # A crossing is counted just as it is absorbed, so that the answers always agree.
        crossed, counted = self.branches.crossed, self.branches.counted
        counting = {self.low: updates[self.low] ^ crossed ^ counted, counted: crossed}
        return super().noted(layer, updates) | self.branches.promoted(layer, 0) | counting


def ported_rule(distance: int, timing: Timing, cuts: tuple[Bit, Bit]) -> tuple[Rule, int]:
    """The decoder's Rule, and the cells that a signal passes in a step."""
    height, widest = distance.bit_length() - 1, 2 ** (timing.slices(distance) - 1)
    wires, spacing = Wires(Tree(height), "wire", cuts), spacings((distance, distance), height)
    cells = _Sites(0, np.ones_like(spacing), timing)
    nodes = _Sites(1, spacing * (spacing <= widest), timing)
    is_last, branches = in_cells(spacing == widest), _Commanded(wires, cells, nodes)
    running = ~is_last | nodes.walled | nodes.order.equals(Order.WATCH)
    slices = [
        Slice(_CountingRule(cells, timing), 0, Timer(timing.t0)),
        Slice(_CountingRule(nodes, timing), 1, HeldTimer(timing.t0, running), UPPER),
    ]
    summit = _Summit(nodes.frame, is_last, nodes.absorbed, branches=branches, low=nodes.low)

    defects = tuple(layer.defects[0].channel for layer in slices)
    gathered = {
        "low": wires.gathered(cells.low, nodes.low),
        "far": wires.gathered(cells.far_with_frame, nodes.far_with_frame),
        "seam": wires.gathered(cells.absorbed & cells.first, nodes.absorbed & nodes.first),
        "flag": wires.gathered(cells.disturbed, FLAG, operator.or_),
        "busy": wires.gathered(defects[0], defects[1], operator.or_),
    }
    stack = Stack(slices, timing.substeps, branches, summit)
    step, speed = wired(stack, wires, nodes.exists, nodes.first)
    answers = Phase({ANSWERS[name]: bit for name, bit in gathered.items()}, part="port")
    rule = Rule(
        dimension=2,
        phases=(*step, answers),
        inputs={EVENTS: [slices[0].inbox(0)], "given": [GIVEN], "orders": ORDER, "fold": [FOLD]},
        outputs={"answers": ANSWERS.values()},
        pending=defects,
        is_streaming=True,
    )
    return rule, speed
