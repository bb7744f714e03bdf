"""Runs the phases of one slice at the nodes of every level of a tree, with wires for neighbours.

A firing is cut into H stages, each as long as a signal takes from one node to the next. Wires
advance H cells in a step, so a node of level k fires once in 2ᵏ steps. It has no clock of that
period: it beats time with a neighbour, and each beat takes one stage to arrive.
"""

import operator
from collections.abc import Sequence

from polycodes.automaton.bits import Bit, Channel, Shift, parity, select, walk
from polycodes.automaton.gates import lowered
from polycodes.automaton.integers import Integer
from polycodes.automaton.rule import Phase
from polycodes.automaton.signals import FOREVER, Clock
from polycodes.rules.core.moves import Updates
from polycodes.rules.core.slice import Slice
from polycodes.rules.streaming.stack import Geometry, Stack
from polycodes.rules.wired.tree import Wires

WIRES = "wires"
"""The part of a Rule that moves signals along."""

UPPER = "upper slices"
"""The part that is the slices of the nodes."""


class Branches(Geometry):
    """The geometry of two slices: the cells' own, and one that stands for all the levels above.

    A site sends its parent the parity of all the defects that it has promoted, and the parent looks
    for a change as each of its firings begins.
    """

    def __init__(self, wires: Wires, check: int) -> None:
        self._check = check
        self.sent = [Channel(f"promoted/{check}@{level}", layer=level) for level in (0, 1)]
        self.taken = Channel(f"taken/{check}", layer=1)
        self.branch = wires.rising(self.sent[0], lambda _: self.sent[1], operator.xor)
        self.received = wires.register(self.branch.received)

    def intake(self, layer: Slice) -> list[Phase]:
        inbox = layer.inbox(self._check)
        updates = {inbox: inbox ^ self.received ^ self.taken, self.taken: self.received}
        return [Phase(updates, part=layer.part)] if layer.level else []

    def promoted(self, layer: Slice, check: int) -> Updates:
        return {self.sent[layer.level]: self.sent[layer.level] ^ layer.expiring(check)}


def wired(stack: Stack, wires: Wires, hosts: Bit, first_column: Bit) -> tuple[list[Phase], int]:
    """Lays the remaining wires, so that none can be added afterwards.

    Args:
        hosts: The nodes that are sites of a slice.
        first_column: Those of them that have no neighbour below on the first axis.

    Returns:
        The phases of a step, with those of the wires and the nodes before those of the cells' own
            slice, and the cells that a signal passes in a step.
    """
    upper, phases = stack.slices[1], stack.phases()
    name = f"/{upper.base.checks[0]}"
    own = [phase for phase in phases if phase.part == upper.part]
    routed = _Lowered(own, wires, name)
    ends = [1]  # The first stage lets the children's news arrive.
    for phase in own[1:]:
        ends.append(ends[-1] + routed.stages(phase))
    count = ends[-1] + ends[-1] % 2

    beat, stage = Channel(f"beat{name}", layer=1), Integer.register(f"stage{name}", count - 1)
    heard = select(first_column, wires.routed(~beat, 0, 1), wires.routed(~beat, 0, -1))
    due = (heard ^ beat) & hosts

    def on(condition: Bit, updates: Updates) -> Updates:
        return {channel: select(condition, value, channel) for channel, value in updates.items()}

    commits = []
    for phase, end in zip(own, ends, strict=True):
        now = due & stage.equals(end - 1) & routed.values[phase.when]
        values = {channel: routed.values[value] for channel, value in phase.updates.items()}
        commits.append(Phase(on(now, values), part=upper.part))
    is_last = stage.equals(count - 1)
    counting = on(due, {beat: ~beat, **stage.assigned(stage.incremented() & ~is_last)})
    commits.append(Phase(counting | on(due & is_last, routed.counting), part=upper.part))

    # Nodes of level 1 are two cells apart.
    tick = [*[Phase(wires.advance, part=WIRES)] * 2, *commits]
    return tick * (count // 2) + [p for p in phases if p.part != upper.part], count


class _Lowered:
    """The expressions of some phases, with a wire for each shift and a counter for each clock."""

    def __init__(self, phases: Sequence[Phase], wires: Wires, name: str) -> None:
        roots = [bit for phase in phases for bit in (phase.when, *phase.updates.values())]
        gates = lowered(roots)
        self.values: dict[Bit, Bit] = {}
        self.counting: Updates = {}
        self._hops: dict[Bit, int] = {}
        for node in walk(gates):
            operands = [self.values[operand] for operand in node.operands]
            hops = max((self._hops[operand] for operand in node.operands), default=0)
            if isinstance(node, Shift):
                (value,) = operands
                for axis, distance in enumerate(node.offset):
                    for _ in range(abs(distance)):
                        value, hops = wires.routed(value, axis, distance // abs(distance)), hops + 1
            elif isinstance(node, Clock):
                value = self._counted(node, name)
            else:
                value = node.rebuilt(*operands)
            self.values[node], self._hops[node] = value, hops
        for root, gate in zip(roots, gates, strict=True):
            self.values[root], self._hops[root] = self.values[gate], self._hops[gate]

    def stages(self, phase: Phase) -> int:
        return max(self._hops[value] for value in phase.updates.values())

    def _counted(self, clock: Clock, name: str) -> Bit:
        """A clock that never repeats has a counter that stops at its last change."""
        stops = clock.period == FOREVER
        last = max(clock.changes) if stops else clock.period - 1
        counter = Integer.register(f"{'up to' if stops else 'modulo'} {last + 1}{name}", last)
        following = counter.incremented().replaced(counter.equals(last), last if stops else 0)
        self.counting |= counter.assigned(following)
        return parity(counter >= change for change in clock.changes)
