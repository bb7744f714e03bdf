"""Cuts the logic of a phase into pipeline stages, with about as much delay in each.

A cell's own registers keep their values until the last clock of a phase. So a value that a later
stage reads needs just one register, however many stages it crosses. Phases cannot overlap, as each
needs the result of the last: stages shorten the longest path, and add clocks.
"""

from collections.abc import Sequence
from typing import Any

from polycodes.automaton import words
from polycodes.automaton.bits import Depends, Expression, Gate, Shift

# Rough delays, in gates of two inputs. They only decide where the cuts fall.
_DELAYS: dict[type, int] = {
    Gate: 1,
    words.Masked: 1,
    words.Choice: 2,
    words.Clipped: 3,
    words.Equal: 3,
    words.Size: 4,
    words.Less: 4,
    words.Sum: 5,
    words.Least: 6,
    words.Greatest: 6,
}


def stages_of(nodes: Sequence[Any], count: int) -> dict[Expression, int]:
    """The stage of each node, from 0. What needs no register to be read later has −1.

    Args:
        nodes: Each after its operands. Those of a register are left out.
    """
    ready: dict[Expression, int] = {}
    for node in nodes:
        before = max((ready.get(operand, 0) for operand in node.operands), default=0)
        ready[node] = before + _DELAYS.get(type(node), 0) if Depends.STATE in node.depends else 0
    longest = max(ready.values(), default=0) or 1
    stages = {node: -(-delay * count // longest) - 1 for node, delay in ready.items()}
    # Wiring joins its first reader, so that one register at the source serves all who read it.
    first_reader: dict[Expression, int] = {}
    for node in reversed(nodes):
        if isinstance(node, Shift | words.Moved) and stages[node] >= 0:
            stages[node] = first_reader.get(node, stages[node])
        for operand in node.operands:
            first_reader[operand] = min(first_reader.get(operand, count), stages[node])
    return stages
