"""Planes without which a phase changes nothing, so that it can be skipped while they are zero."""

from collections.abc import Iterable, Mapping
from typing import Any

from polycodes.automaton import words
from polycodes.automaton.bits import ZERO, Channel, Gate, Shift, walk
from polycodes.engine.native.words.planes import Held, Plane

_Planes = dict[Plane, None] | None
"""Some planes, in a fixed order, or None if there are none that would do."""


def wakers_of(stores: Mapping[Plane, Any]) -> list[Plane] | None:
    """It reads the expressions once, and so may miss planes that would do."""
    zeroing: dict[Any, _Planes] = {}
    for node in walk(stores.values()):
        zeroing[node] = _zeroing(node, [zeroing[operand] for operand in node.operands])
    found = _all(_keeping(plane, value, zeroing) for plane, value in stores.items())
    return None if found is None else list(found)


def _keeping(plane: Plane, value: Any, zeroing: Mapping[Any, _Planes]) -> _Planes:
    """Planes whose being zero makes the value equal the plane's."""
    whole, needs = _all([{plane: None}, zeroing[value]]), []
    while value is not plane:
        match value:
            case Gate("^", left, right):
                value, change = (right, left) if right is plane else (left, right)
            case words.Choice(condition, _, otherwise):
                value, change = otherwise, condition
            case words.Wrapped(operand) if words.fits(plane.bounds, value.bounds):
                value, change = operand, ZERO
            case _:
                return whole
        needs.append(zeroing.get(change, {}))
    return whole if (found := _all(needs)) is None else found


def _zeroing(node: Any, operands: list[_Planes]) -> _Planes:
    """Planes whose being zero makes the node zero, given those for its operands."""
    match node:
        case Channel() | Held():
            return {node: None}
        case Gate("&") | words.Masked():
            return min((each for each in operands if each is not None), key=len, default=None)
        case words.Sum():
            return _all(operands[:2])
        case words.Choice():
            return _all(operands[1:]) or _all(operands[::2])
        case words.Clipped(_, least, most) if least <= 0 <= most:
            return operands[0]
        case Gate() | Shift() | words.Less() | words.Least() | words.Greatest() | words.Pack():
            return _all(operands)
        case words.Digit() | words.Moved() | words.Size() | words.Halved() | words.Wrapped():
            return operands[0]
    return {} if node is ZERO or node is words.Number(0) else None


def _all(sets: Iterable[_Planes]) -> _Planes:
    found: dict[Plane, None] = {}
    for each in sets:
        if each is None:
            return None
        found |= each
    return found
