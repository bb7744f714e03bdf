"""The hierarchy of the paper's section 7 on the wires of section 7.5, so that its range is bounded.

Its defects do exactly what those of `Hierarchy` do. A correction is the string of qubits along the
wire that the defect took, and is laid down as a signal passes along it.
"""

import dataclasses
from dataclasses import dataclass
from typing import Self

import numpy as np

from polycodes.algebra.monomials import Exponents, negate
from polycodes.algebra.torus import Torus
from polycodes.automaton.bits import ONE, ZERO, Bit, Channel, any_of, parity, select
from polycodes.automaton.rule import Phase, Rule
from polycodes.automaton.signals import Slab, in_cells
from polycodes.codes.stabilizers import Sector
from polycodes.errors import PolycodesError
from polycodes.rules.core import obligations
from polycodes.rules.core.moves import Updates, correction
from polycodes.rules.core.problem import Problem
from polycodes.rules.core.slice import Slice
from polycodes.rules.core.stage import Obligation, Turn
from polycodes.rules.core.timers import HeldTimer, Timer
from polycodes.rules.corner.graph import DecodingGraph, require_graphs
from polycodes.rules.streaming.hierarchy import Hierarchy
from polycodes.rules.streaming.stack import Stack, Top, streaming_rule
from polycodes.rules.wired.routing import UPPER, Branches, wired
from polycodes.rules.wired.tree import Tree, Wires, spacings


@dataclass(frozen=True, kw_only=True)
class WiredHierarchy(Hierarchy):
    """`Hierarchy` in two dimensions with n = 2, in which no signal outruns a fixed speed."""

    def fitted(self, sector: Sector) -> Self:
        if len(sector.excitation_map.variables) != 2 or self.n != 2 or self.K == 1:
            raise PolycodesError(
                "the wired hierarchy needs a code in two dimensions, n = 2 and at least two "
                "slices; 'corner-hierarchical' has none of these limits"
            )
        return super().fitted(sector)

    def rule(self, problem: Problem) -> Rule:
        parts = self._parts(problem)
        flat = streaming_rule([part.stack for part in parts], problem.sector)
        return dataclasses.replace(
            flat,
            phases=tuple(phase for part in parts for phase in part.phases),
            pending=(*flat.pending, *(part.unsettled for part in parts)),
            defects=(),
        )

    def obligations(self, turn: Turn) -> list[Obligation]:
        """The upper levels wait for their wires, so no single step shows what they take in."""
        ground, upper = zip(*(part.stack.slices for part in self._parts(turn.problem)), strict=True)
        return [obligations.taking_in(turn.problem, ground), obligations.writing(ground + upper)]

    def _parts(self, problem: Problem) -> "list[_OnTree]":
        self._require_fit(torus := problem.torus)
        height = self._levels(min(torus.shape)) - 1
        graphs = require_graphs(problem.sector, torus)
        return [_OnTree(self, graph, torus, height) for graph in graphs]

    def range_note(self) -> str:
        return ""

    def summary(self) -> list[str]:
        return [f"{each} on wires" for each in super().summary()]


@dataclass(frozen=True)
class Onwards(Top):
    """The upper slice promotes to itself, one level up."""

    branches: Branches

    def returning(self, layer: Slice, check: int) -> Bit:
        return ZERO

    def noted(self, layer: Slice, updates: Updates) -> Updates:
        return self.branches.promoted(layer, layer.base.checks[0])


@dataclass(frozen=True)
class _NodeGraph(DecodingGraph):
    """Each site keeps the parity of its own moves, numbered by direction and sign."""

    def edge(self, direction: int, sign: int) -> tuple[Exponents, int]:
        return (0, 0), 2 * direction + (sign > 0)


class _OnTree:
    """The stack of one graph, with the phases of a step."""

    def __init__(
        self, stage: WiredHierarchy, graph: DecodingGraph, torus: Torus, height: int
    ) -> None:
        self._graph, self._tree = graph, Tree(height)
        is_open = graph.missing_layer is not None
        cuts = (Slab(0, 0, 1), Slab(1, 0, 1)) if is_open else (ZERO, ZERO)
        self._wires = Wires(self._tree, f"wire/{graph.check}", cuts)
        self._branches = Branches(self._wires, graph.check)
        self._nodes, first_column = self._node_graph(torus, height)

        # The clocks are those of `Hierarchy` from its third step on, when its slices first meet.
        ground, upper = stage.next.base(graph, delay=-2), stage.next.base(self._nodes, delay=-1)
        upper.correction = self._moved
        slices = [
            Slice(ground, 0, Timer(stage.t0)),
            Slice(upper, 1, HeldTimer(stage.t0, ~self._tree.roots), UPPER),
        ]
        self.stack = Stack(slices, stage.substeps, self._branches, Onwards(self._branches))
        self.unsettled = Channel(f"unsettled/{graph.check}")
        expansion = self._expansion(slices[1])
        step, _ = wired(self.stack, self._wires, self._tree.nodes, first_column)
        self.phases = [*step, expansion]

    def _node_graph(self, torus: Torus, height: int) -> tuple[DecodingGraph, Bit]:
        """Every level is a smaller copy of the patch, as in `DecodingGraph.coarsened`."""
        graph, spacing = self._graph, spacings(torus.shape, height)
        graph.coarsened(2, torus)  # It refuses patches that do not fill the torus.
        is_node, spacing = spacing > 0, np.maximum(spacing, 1)
        blocks = np.indices(torus.shape) // spacing
        directions = tuple(
            dataclasses.replace(
                d, is_open=ONE if d.is_open is ONE else in_cells(blocks[d.axis] > 0)
            )
            for d in graph.directions
        )
        first_column = in_cells(blocks[0] == 0)
        if graph.missing_layer is None:
            return _NodeGraph(graph.check, directions), first_column
        axis = directions[0].axis
        number, count = blocks[axis] - 1 - graph.missing_layer, torus.shape[axis] // spacing - 1
        sites, is_left = is_node & (number >= 0) & (number < count), number < count // 2
        masks = map(in_cells, (sites, sites & is_left, sites & ~is_left))
        return _NodeGraph(graph.check, directions, *masks), first_column  # type: ignore[arg-type]

    def _moved(self, number: int) -> Channel:
        return Channel(f"moved{number}/{self._graph.check}", layer=1)

    def _expansion(self, upper: Slice) -> Phase:
        """Adds to the correction the strings that the wires hold."""
        tree, graph, branches = self._tree, self._graph, self._branches
        lanes = [*branches.branch.legs, branches.received]
        # The first leg of a promotion from a cell ends in the next odd column, and then row.
        evens = [tree.mask(np.indices((2, 2))[axis] == 0) for axis in (0, 1)]
        sent = branches.sent[0]
        from_cells = sent & evens[0], (sent ^ sent.at(-1, 0)) & ~evens[0] & evens[1]

        updates: Updates = {}
        for number, direction in enumerate(graph.directions):
            axis, (cell, slot) = direction.axis, direction.qubit
            signs = (-1, 1) if number == 0 and graph.missing_layer is not None else (-1,)
            moves = {sign: self._string(number, sign) for sign in signs}
            lanes += moves.values()
            (up, down), leg = tree.arms[axis], branches.branch.legs[axis]
            upwards = parity([from_cells[axis], leg & up, moves.get(1, ZERO)])
            string = tree.along(upwards, axis, -1) ^ leg & down ^ moves[-1]
            string &= graph.sites if number else ONE
            laid = Channel(f"laid{number}/{graph.check}")
            updates[laid] = string
            updates[correction(slot)] = correction(slot) ^ (laid ^ string).at(*negate(cell))

        moving = any_of(lane ^ self._wires.advance[lane] for lane in lanes)
        waiting = branches.received ^ branches.taken | upper.inbox(graph.check)
        return Phase(updates | {self.unsettled: moving | waiting}, part="strings")

    def _string(self, direction: int, sign: int) -> Channel:
        """A lane that is set along the way of an odd number of moves.

        A node whose block holds a boundary absorbs what reaches it, and leads it on to there.
        """
        graph, wires, lane = self._graph, self._wires, self._wires.register()
        passing = wires.incoming(lane, graph.directions[direction].axis, -sign)
        is_outwards = direction == 0 and sign == (-1 if graph.missing_layer == 0 else 1)
        absorbed = passing ^ self._branches.taken if is_outwards else ZERO
        sent = select(self._nodes.sites, self._moved(2 * direction + (sign > 0)), absorbed)
        wires.advance[lane] = select(self._tree.nodes, sent, passing) & graph.sites
        return lane
