"""The conditions under which a prelude keeps the threshold, checked on the Rule's expressions."""

import dataclasses
from collections.abc import Iterable

from polycodes.algebra.module import Matrix
from polycodes.algebra.monomials import Exponents, add, negate
from polycodes.automaton.bits import ONE, ZERO, Bit, Channel, Gate, Not, Role, Shift, rewrite, walk
from polycodes.automaton.rule import Phase, Rule
from polycodes.automaton.signals import FOREVER, Clock
from polycodes.errors import Refuted

_Sum = frozenset[tuple[Bit, Exponents]]
"""A sum modulo 2 of expressions at offsets."""


def check_fixed_length(rule: Rule, larger: Rule, steps: int) -> None:
    """After `steps`, only the last phase runs. And the rule for a larger lattice is the same."""
    if rule != larger:
        raise Refuted("the rule depends on the size of the lattice")

    def from_then_on(node: Bit) -> Bit:
        if isinstance(node, Clock) and node.period == FOREVER and node.changes[-1] <= steps:
            return ONE if node.holds(steps) else ZERO
        return node

    *prelude, division = rewrite((phase.when for phase in rule.phases), from_then_on)
    if any(when is not ZERO for when in prelude) or division is not ONE:
        raise Refuted(f"the division does not run alone from step {steps} on")
    for channel in (
        c for phase in rule.phases[:-1] for c in phase.updates if c.role is Role.MESSAGE
    ):
        raise Refuted(f"the prelude writes {channel.name}, a message of the division")


def check_gated(rule: Rule, triggers: Iterable[Channel], guarded: Iterable[Channel]) -> None:
    """With zeros put for `triggers`, and whatever else a cell holds, no phase changes `guarded`."""
    zeroed, watched = set(triggers), set(guarded)
    for phase in rule.phases:
        for channel in (channel for channel in phase.updates if channel in watched):
            old, new = rewrite(
                [channel, phase.updates[channel]], lambda n: ZERO if n in zeroed else n
            )
            if old is not new:
                raise Refuted(f"{channel.name} can change where there is no defect nearby")


def check_window(rule: Rule) -> None:
    """With no events in it, the window changes nothing that it shares with the slices."""
    window, slices = (
        dataclasses.replace(
            rule, phases=tuple(p for p in rule.phases if bool(p.serves) == is_window)
        )
        for is_window in (True, False)
    )
    events = (*rule.inputs, *window.phases[0].serves)
    inboxes = [
        c for c in slices.channels if c in window.phases[-1].updates and c not in rule.outputs
    ]
    check_gated(window, (*events, *inboxes), slices.channels)


def check_consistent(rule: Rule, excitation_map: Matrix) -> None:
    """In every phase, the defects change by ε of the change in the correction."""
    for phase in rule.phases:
        expected = [_Sum()] * len(rule.inputs)
        for channel, column in zip(rule.outputs, excitation_map.columns, strict=True):
            flips = _change(phase, channel, rule.dimension)
            for cell, check in column.terms:
                expected[check] ^= _shifted(flips, negate(cell))
        for defect, change in zip(rule.inputs, expected, strict=True):
            if _change(phase, defect, rule.dimension) != change:
                raise Refuted(f"{defect.name} does not stay the syndrome of error plus correction")


def _change(phase: Phase, channel: Channel, dimension: int) -> _Sum:
    """The new value plus the old, expanded as far as it is linear."""

    def is_atom(node: Bit) -> bool:
        return not (
            isinstance(node, Shift | Not) or (isinstance(node, Gate) and node.operator == "^")
        )

    origin, root = (0,) * dimension, phase.updates.get(channel, channel) ^ channel
    sums: dict[Bit, _Sum] = {ZERO: _Sum()}
    for node in walk([root], is_atom):
        if is_atom(node):
            sums.setdefault(node, frozenset({(node, origin)}))
        elif isinstance(node, Shift):
            sums[node] = _shifted(sums[node.operand], node.offset)
        else:
            first, second = (
                *(sums[operand] for operand in node.operands),
                frozenset({(ONE, origin)}),
            )[:2]
            sums[node] = first ^ second
    return sums[root]


def _shifted(terms: _Sum, offset: Exponents) -> _Sum:
    return frozenset((atom, cell if atom is ONE else add(cell, offset)) for atom, cell in terms)
