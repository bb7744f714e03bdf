"""Which channels share a plane, and a phase's updates as expressions over planes."""

import itertools
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from polycodes.algebra.monomials import Exponents, add
from polycodes.automaton import words
from polycodes.automaton.bits import Channel, Depends, Expression, Shift, walk
from polycodes.automaton.rule import Phase, Rule, changes, phase_in_gates
from polycodes.automaton.signals import Clock
from polycodes.automaton.words import Bounds, Moved, Pack, Word

TOP_BIT = 0x80
_WIDEST = 32
# An expression of so few operations is worked out again wherever it is needed, and not stored.
CHEAP = 2

Plane = Any
"""A `Held` word, a channel, a clock, or an expression of masks."""

Access = tuple[Plane, Exponents]
"""A plane, and the cell in which it is read. The offset of the cell itself is empty."""


@dataclass(frozen=True, eq=False)
class Held(Word):
    """A word in memory."""

    name: object
    held: Bounds
    depends = Depends.STATE

    def _bounds(self) -> Bounds:
        return self.held


def plane_like(value: Expression, name: object) -> Plane:
    return Held(name, value.bounds) if isinstance(value, Word) else Channel(f"plane {name}")


def bytes_of(value: Expression) -> int:
    return size_of(value.bounds) if isinstance(value, Word) else 1


def size_of(bounds: Bounds) -> int:
    """The bytes of the narrowest machine word that holds these values."""
    return 1 << ((max(words.width_of(bounds), 1) - 1) // 8).bit_length()


def as_access(node: Expression) -> Access | None:
    """What a node reads, if it is a plain read of memory."""
    if isinstance(node, Shift | Moved):
        return (node.operand, node.offset) if _is_plane(node.operand) else None
    return (node, ()) if _is_plane(node) else None


def is_leaf(node: Expression) -> bool:
    return not node.operands or as_access(node) is not None


def is_cheap(root: Expression, copies: int = 1) -> bool:
    """Whether so many copies of it take at most `CHEAP` operations, beside their loads."""
    found, stack = set[Expression](), [root]
    while stack and len(found) <= CHEAP:
        if not (is_leaf(node := stack.pop()) or node in found):
            found.add(node)
            stack += () if isinstance(node, Shift | Moved) else node.operands
    return len(found) * copies <= CHEAP


class Registers:
    """The groups of channels that a Rule reads as one number. Each is held as a word.

    Attributes:
        homes: For a channel in such a group, the group's plane and its place there.
    """

    def __init__(self, rule: Rule) -> None:
        self.homes: dict[Channel, tuple[Held, int]] = {}
        self._packs: dict[Held, Pack] = {}
        nodes = *rule.nodes, *_counters(rule)
        packs = [n for n in nodes if isinstance(n, Pack) and 1 < len(n.members) <= _WIDEST]
        for pack in sorted(packs, key=lambda pack: -len(pack.members)):
            free = {c: None for c in pack.members if isinstance(c, Channel) and c not in self.homes}
            if len(free) == len(pack.members):
                self._packs[plane := Held(pack, pack.bounds)] = pack
                self.homes |= {channel: (plane, place) for place, channel in enumerate(free)}
        self._planes = {pack: plane for plane, pack in self._packs.items()}

    def plane_of(self, channel: Channel) -> Plane:
        return self.homes[channel][0] if channel in self.homes else channel

    def stores(self, phase: Phase) -> dict[Plane, Any]:
        """The next value of each plane that the phase changes. Cheap wires lead from memory."""
        used = (node for node in walk(phase.updates.values()) if isinstance(node, Word))
        if any(words.width_of(word.bounds) > _WIDEST for word in used):
            phase = phase_in_gates(phase)
        updates = changes(phase)
        values: dict[Plane, Any] = {}
        for plane in dict.fromkeys(map(self.plane_of, updates)):
            if (pack := self._packs.get(plane)) is None:
                values[plane] = updates[plane]
            else:
                bits = [updates.get(channel, channel) for channel in pack.members]
                values[plane] = words.packed(bits, pack.is_signed)
        new: dict[Expression, Any] = {}
        nodes = list(walk(values.values(), self._planes.__contains__))
        wires = Counter(node.operand for node in nodes if isinstance(node, Shift | Moved))
        for node in nodes:
            if node in self._planes:
                new[node] = self._planes[node]
            elif node in self.homes:
                new[node] = words.Digit(*self.homes[node])
            elif isinstance(node, Shift | Moved) and is_cheap(
                new[node.operand], max(wires[node.operand], CHEAP)
            ):
                new[node] = _pushed(new[node.operand], node.offset)
            else:
                new[node] = node.rebuilt(*map(new.__getitem__, node.operands))
        return {plane: new[value] for plane, value in values.items()}


def _counters(rule: Rule) -> Iterator[Word]:
    """The output ports that a phase writes a number to, which the Rule itself may never read."""
    for port, phase in itertools.product(rule.outputs.by_name.values(), dict.fromkeys(rule.phases)):
        values = [phase.updates.get(channel, channel) for channel in port]
        if isinstance(words.packed(values), words.Wrapped):
            yield words.packed(port)


def _is_plane(node: Expression) -> bool:
    return node.depends == Depends.PLACE or isinstance(node, Channel | Held | Clock)


def _pushed(node: Any, offset: Exponents) -> Any:
    """The same expression in another cell, with the wires before its operations."""
    if is_leaf(node):
        return node.at(*offset)
    if isinstance(node, Shift | Moved):
        return node.operand.at(*add(node.offset, offset))
    return node.rebuilt(*(_pushed(operand, offset) for operand in node.operands))
