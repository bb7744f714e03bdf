"""The gates and wires of one cell of a Rule."""

from typing import NamedTuple

from polycodes.algebra import monomials
from polycodes.automaton.bits import Bit, Depends, Gate, Shift, walk
from polycodes.automaton.rule import Rule, in_gates


class Counts(NamedTuple):
    """Where slices are coarse, all but the depth are averages over the cells."""

    gates: float
    depth: int
    wires: float
    wire_length: float


def counts_of(rule: Rule) -> Counts:
    """Gates have two inputs. Inverters, and whatever clocks and masks alone give, are left out."""
    share: dict[Bit, float] = {}
    depth: dict[Bit, int] = {}
    for phase in dict.fromkeys(in_gates(rule).phases):
        for node in walk(phase.updates.values(), lambda node: Depends.STATE not in node.depends):
            if Depends.STATE in node.depends:
                # A wire from a coarse channel exists only where that channel does.
                spacing = max(phase.spacing, getattr(getattr(node, "operand", None), "spacing", 1))
                share[node] = max(share.get(node, 0), spacing**-rule.dimension)
                below = max((depth.get(operand, 0) for operand in node.operands), default=0)
                depth[node] = below + isinstance(node, Gate)
    wires = {node: weight for node, weight in share.items() if isinstance(node, Shift)}
    figures = (
        sum(weight for node, weight in share.items() if isinstance(node, Gate)),
        sum(wires.values()),
        sum(weight * monomials.length(node.offset) for node, weight in wires.items()),
    )
    gates, count, length = (round(figure, 3) if figure % 1 else int(figure) for figure in figures)
    return Counts(gates, max(depth.values(), default=0), count, length)
