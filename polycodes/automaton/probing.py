"""One step of a Rule on the infinite lattice, from a state in which only a few bits are set."""

from collections.abc import Iterable

import numpy as np

from polycodes.algebra.monomials import Exponents, subtract
from polycodes.automaton.bits import (
    ONE,
    OPERATORS,
    ZERO,
    Bit,
    Channel,
    Gate,
    Not,
    Shift,
    rewrite,
    walk,
)
from polycodes.automaton.properties import at_step
from polycodes.automaton.rule import Phase, phase_in_gates
from polycodes.automaton.signals import Clock, Mask

_Plane = tuple[bool, frozenset[Exponents]]
"""The value in almost every cell, and the cells that have the other value."""


def probe(
    phases: Iterable[Phase],
    lit: Iterable[Channel],
    dimension: int,
    step: int | None,
    centre: Exponents | None = None,
) -> set[Channel]:
    """The channels set at the origin after these phases, if before them only `lit` were, there.

    Args:
        step: The step whose clocks hold, or None to have every clock set.
        centre: The cell that the origin stands for. Every mask has everywhere its value there.
            Without one, every mask is unset.
    """

    def fixed(node: Bit) -> Bit:
        if isinstance(node, Mask) and centre is not None:
            return ONE if node.holds(np.array([centre]))[0] else ZERO
        return ONE if isinstance(node, Clock) and step is None else node

    origin = (0,) * dimension
    state: dict[Bit, _Plane] = dict.fromkeys(lit, (False, frozenset({origin})))
    for phase in map(phase_in_gates, phases):
        when, *roots = at_step(rewrite([phase.when, *phase.updates.values()], fixed), step or 0)
        if when is ONE:
            planes: dict[Bit, _Plane] = {}
            for node in walk(roots):
                planes[node] = state.get(node) or _plane(node, planes)
            state |= {c: planes[root] for c, root in zip(phase.updates, roots, strict=True)}
    return {c for c, plane in state.items() if isinstance(c, Channel) and _at(plane, origin)}


def _plane(node: Bit, planes: dict[Bit, _Plane]) -> _Plane:
    match node:
        case Not(operand):
            return not planes[operand][0], planes[operand][1]
        case Shift(operand, offset):
            return planes[operand][0], frozenset(subtract(u, offset) for u in planes[operand][1])
        case Gate(operator, left, right):
            gate, a, b = OPERATORS[operator], planes[left], planes[right]
            usual = gate(a[0], b[0])
            return usual, frozenset(u for u in a[1] | b[1] if gate(_at(a, u), _at(b, u)) != usual)
    return node is ONE, frozenset()


def _at(plane: _Plane, cell: Exponents) -> bool:
    return plane[0] != (cell in plane[1])
