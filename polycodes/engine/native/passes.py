"""Splits a phase into passes over the cells, each of which reads neighbours only from memory.

A neighbour's value of an expression is either computed again on the spot or, where that would cost
more, stored in a scratch channel by an earlier pass.
"""

import functools
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from polycodes.algebra.monomials import Exponents, add
from polycodes.automaton.bits import Bit, Channel, Depends, Gate, Role, Shift, walk
from polycodes.automaton.rule import Phase, Visits, changes
from polycodes.automaton.signals import Sublattice

# Storing a value and loading it in another pass costs about as much as this many gates.
_STORE_COST = 12
# Where lanes are cells, each read of another cell costs several gates, so few are repeated.
_MOST_PUSHED = 6
_STATELESS = (Depends.NOTHING, Depends.TIME, Depends.PLACE)


@dataclass(frozen=True, eq=False)
class Scratch(Channel):
    """A value on its way from one pass to a later one of the same phase."""

    written_in: int = 0


@dataclass(frozen=True, eq=False)
class Pass:
    """One pass over the cells.

    Attributes:
        stores: What it writes, by channel or, in a visit, by `channel.at(offset)`. These
            expressions are gates over `is_leaf` nodes.
    """

    stores: dict[Any, Bit]

    @functools.cached_property
    def nodes(self) -> list[Bit]:
        return list(walk(self.stores.values(), is_leaf))

    def reads(self) -> set[tuple[Channel, bool]]:
        """The channels that it reads, and whether from another cell."""
        loads = filter(None, map(as_load, self.nodes))
        return {(channel, bool(offset)) for channel, offset in loads}


def as_load(node: Bit) -> tuple[Channel, Exponents] | None:
    """The channel and offset of a node that is a plain read. The cell's own offset is empty."""
    if isinstance(node, Channel):
        return node, ()
    if isinstance(node, Shift) and isinstance(node.operand, Channel):
        return node.operand, node.offset
    return None


def as_target(target: Bit) -> tuple[Channel, Exponents]:
    load = as_load(target)
    assert load is not None
    return load


def is_leaf(node: Bit) -> bool:
    """Whether a node is read from memory: a channel, or a function of time or of place alone."""
    return node.depends in _STATELESS or bool(as_load(node))


def split(phase: Phase) -> list[Pass]:
    """The passes of a phase. In all of them, a channel stands for its value before the phase."""
    updates = changes(phase)
    if isinstance(phase, Visits):
        values = _recompute_cheap_shifts(updates.values(), None)
        return [Pass(dict(zip(updates, values, strict=True)))]
    values = _on_grid(_recompute_cheap_shifts(updates.values(), phase.spacing), phase.spacing)
    level: dict[Bit, int] = {}
    for node in walk(values, is_leaf):
        below = () if is_leaf(node) else (level[operand] for operand in node.operands)
        level[node] = max(below, default=0) + (isinstance(node, Shift) and not is_leaf(node))

    stores: list[dict[Channel, Bit]] = [{} for _ in range(max(level.values(), default=-1) + 1)]
    computed: dict[Bit, tuple[int, Bit]] = {}
    scratch: dict[Bit, Bit] = {}

    def stored(node: Bit) -> Bit:
        if node not in scratch:
            number, value = computed[node]
            count = sum(isinstance(channel, Scratch) for channel in stores[number])
            scratch[node] = channel = Scratch(
                f"scratch {count}", Role.OTHER, 0, phase.spacing, number
            )
            stores[number][channel] = value
        return scratch[node]

    def express(roots: list[Bit], number: int) -> dict[Bit, Bit]:
        def is_carried(node: Bit) -> bool:
            earlier = isinstance(node, Gate) and node in computed and computed[node][0] < number
            return earlier and (node in scratch or _gates(node) > _STORE_COST)

        local: dict[Bit, Bit] = {}
        for node in walk(roots, lambda n: is_leaf(n) or isinstance(n, Shift) or is_carried(n)):
            if is_leaf(node):
                local[node] = node
            elif isinstance(node, Shift):
                local[node] = stored(node.operand).at(*node.offset)
            elif is_carried(node):
                local[node] = stored(node)
            else:
                local[node] = node.rebuilt(*(local[operand] for operand in node.operands))
                computed.setdefault(node, (number, local[node]))
        return local

    shifted = [node.operand for node in level if isinstance(node, Shift) and not is_leaf(node)]
    for number in range(len(stores)):
        local = express([node for node in (*values, *shifted) if level[node] == number], number)
        for node in shifted:
            if level[node] == number:
                stored(node)
        for channel, value in zip(updates, values, strict=True):
            if level[value] == number:
                stores[number][channel] = local[value]
    return [Pass(each) for each in stores]


def _recompute_cheap_shifts(values: Iterable[Bit], spacing: int | None) -> list[Bit]:
    """Pushes a shift down to the leaves wherever the copies cost less than a store.

    It must do so where the shift leads off the cells with this `spacing`, and everywhere for None.
    """
    values = list(values)
    copies = Counter(node.operand for node in walk(values) if isinstance(node, Shift))
    new: dict[Bit, Bit] = {}
    for node in walk(values):
        operands = [new[operand] for operand in node.operands]
        if isinstance(node, Shift) and (
            spacing is None
            or any(e % spacing for e in node.offset)
            or _gates(operands[0]) <= min(_MOST_PUSHED, _STORE_COST // copies[node.operand])
        ):
            new[node] = _pushed(operands[0], node.offset)
        else:
            new[node] = node.rebuilt(*operands)
    return [new[value] for value in values]


def _on_grid(values: list[Bit], spacing: int) -> list[Bit]:
    """Masks each read of a channel that need not exist there, from the cells with this spacing."""
    new: dict[Bit, Bit] = {}
    for node in walk(values, is_leaf):
        new[node] = node if is_leaf(node) else node.rebuilt(*(new[o] for o in node.operands))
        if (load := as_load(node)) and any(e % load[0].spacing for e in (spacing, *load[1])):
            new[node] = node & Sublattice(load[0].spacing).at(*load[1])
    return [new[value] for value in values]


def _pushed(node: Bit, offset: Exponents) -> Bit:
    if is_leaf(node):
        return node.at(*offset)
    if isinstance(node, Shift):
        return _pushed(node.operand, add(node.offset, offset))
    pushed: Bit = node.rebuilt(*(_pushed(operand, offset) for operand in node.operands))
    return pushed


def _gates(root: Bit) -> int:
    """The gates between `root` and memory, counted no further than just past `_STORE_COST`."""
    found: set[Bit] = set()
    stack = [root]
    while stack and len(found) <= _STORE_COST:
        node = stack.pop()
        if not (node in found or is_leaf(node) or isinstance(node, Shift)):
            stack.extend(node.operands)
            if isinstance(node, Gate):
                found.add(node)
    return len(found)
