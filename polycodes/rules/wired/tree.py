"""An H-tree over the first two axes, and wires along it that carry a bit one cell at a time.

The node of level k ≥ 1 stands in the middle of its block of 2ᵏ cells a side, where both coordinates
are odd multiples of 2ᵏ⁻¹. So a cell holds at most one node, each row and column routes the wires
of one level alone, and a wire takes a bounded number of bits in any cell however tall the tree is.
"""

import functools
import itertools
import operator
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from polycodes.automaton.bits import ZERO, Bit, Channel, any_of, select
from polycodes.automaton.signals import in_cells
from polycodes.rules.core.moves import Updates

_Numbers = NDArray[np.int64]
_Plane = NDArray[np.bool]
Join = Callable[[Bit, Bit], Bit]


class Tree:
    """The masks of a tree, which repeats every 2^height cells.

    A child reaches its parent along its row as far as a junction, and then along the parent's
    column. That is 2ᵏ cells for any child of level k.

    Attributes:
        arms: For each axis, the cells whose way to the parent leads up it, and those whose way
            leads down.
    """

    def __init__(self, height: int, dimension: int = 2) -> None:
        self._further = (0,) * (dimension - 2)
        x, y = np.indices((2**height,) * 2)
        row, column = y & -y, x & -x  # Half the spacing of the nodes on that line, or 0.
        is_node, has_parent = (row == column) & (row > 0), (row > 0) & (4 * row <= 2**height)
        self.nodes, self.roots = self.mask(is_node), self.mask(is_node & ~has_parent)
        self.lowest = self.mask(is_node & (row == 1))
        self.junctions = self.mask(has_parent & (column == 2 * row))
        self.arms = self._arms(x, row * has_parent), self._arms(y, column // 2)

    def mask(self, plane: _Plane) -> Bit:
        return in_cells(plane.reshape(*plane.shape, *[1] * len(self._further)))

    def at(self, value: Bit, x: int, y: int) -> Bit:
        return value.at(x, y, *self._further)

    def along(self, value: Bit, axis: int, sign: int) -> Bit:
        return self.at(value, sign * (1 - axis), sign * axis)

    def _arms(self, place: _Numbers, length: _Numbers) -> tuple[Bit, Bit]:
        beyond = place % np.maximum(4 * length, 1) - 2 * length
        return (
            self.mask((-length <= beyond) & (beyond < 0)),
            self.mask((beyond > 0) & (beyond <= length)),
        )


def spacings(shape: tuple[int, ...], height: int) -> _Numbers:
    """For each cell of a plane, the side of the block whose node it holds, or 0."""
    x, y = np.indices(shape) % 2**height
    return np.where(x & -x == y & -y, 2 * (x & -x), 0)


@dataclass(frozen=True)
class Branch:
    """A wire from all children to their parents.

    Attributes:
        received: What a node's four children send, joined.
        legs: The registers along the rows and along the columns.
    """

    received: Bit
    legs: tuple[Channel, Channel]


class Wires:
    """Lays wires on a tree. They always carry the present value of their source, with a delay.

    Args:
        cuts: For each axis, the cells that have no wire to the cell below them.

    Attributes:
        advance: The updates that move every signal on by one cell.
    """

    def __init__(self, tree: Tree, name: str, cuts: tuple[Bit, Bit] = (ZERO, ZERO)) -> None:
        self.tree, self._name, self._cuts = tree, name, cuts
        self._routes: dict[tuple[Bit, int, int], Bit] = {}
        self.advance: Updates = {}

    def register(self, value: Bit = ZERO) -> Channel:
        """A bit that takes this value in each advance."""
        channel = Channel(f"{self._name}.{len(self.advance)}")
        self.advance[channel] = value
        return channel

    def incoming(self, lane: Channel, axis: int, sign: int) -> Bit:
        """A lane in the next cell along an axis, unless the wire is cut there."""
        along, cut = self.tree.along, self._cuts[axis]
        return along(lane, axis, sign) & ~(along(cut, axis, 1) if sign > 0 else cut)

    def routed(self, value: Bit, axis: int, sign: int) -> Bit:
        """At a node of level k, what `value` was 2ᵏ advances ago at the next node of that level."""
        if (value, axis, sign) not in self._routes:
            lane = self.register()
            arriving = self._routes[value, axis, sign] = self.incoming(lane, axis, sign)
            self.advance[lane] = select(self.tree.nodes, value, arriving)
        return self._routes[value, axis, sign]

    def rising(self, from_cell: Bit, from_node: Callable[[Bit], Bit], join: Join) -> Branch:
        """Cells and nodes send to their parents. What a node sends may depend on what it gets."""
        tree, legs = self.tree, (self.register(), self.register())

        def onward(axis: int) -> Bit:
            up, down = tree.arms[axis]
            return up & tree.along(legs[axis], axis, -1) | down & tree.along(legs[axis], axis, 1)

        def met(axis: int) -> Bit:
            return join(*(tree.along(legs[axis], axis, sign) for sign in (-1, 1)))

        cells = (tree.at(from_cell, *cell) for cell in itertools.product((-1, 0), repeat=2))
        received = select(tree.lowest, functools.reduce(join, cells), met(1) & tree.nodes)
        self.advance[legs[0]] = select(tree.nodes, from_node(received) & ~tree.roots, onward(0))
        self.advance[legs[1]] = select(tree.junctions, met(0), onward(1))
        return Branch(received, legs)

    def gathered(self, from_cell: Bit, from_node: Bit, join: Join = operator.xor) -> Bit:
        """At a root, the join of what all the cells and nodes below it hold."""
        branch = self.rising(from_cell, lambda received: join(received, from_node), join)
        return branch.received & self.tree.roots

    def falling(self, sent: Bit) -> Bit:
        """What a node of level k sends reaches all cells of its block 2ᵏ − 2 advances later."""
        tree, legs = self.tree, (self.register(), self.register())
        at_nodes = (sent | legs[0]) & tree.nodes
        sources = select(tree.junctions, legs[1], legs[0]), select(tree.nodes, at_nodes, legs[1])
        for axis, ((up, down), source) in enumerate(zip(tree.arms, sources, strict=True)):
            below, above = (tree.along(source, axis, sign) for sign in (-1, 1))
            self.advance[legs[axis]] = up & above | down & below
        lowest = at_nodes & tree.lowest
        return any_of(tree.at(lowest, *cell) for cell in itertools.product((0, 1), repeat=2))
