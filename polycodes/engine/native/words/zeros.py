"""What follows from planes being zero: that values are, and that a phase changes nothing."""

from collections.abc import Iterable, Mapping
from typing import Any

from polycodes.automaton import words
from polycodes.automaton.bits import ZERO, Channel, Gate, Not, walk
from polycodes.engine.native.words.planes import Held, Plane

_Planes = dict[Plane, None] | None
"""Some planes, in a fixed order, or None if there are none that would do."""


def wakers_of(stores: Mapping[Plane, Any]) -> list[Plane] | None:
    """It reads the expressions once, and so may miss planes that would do."""
    zeroing: dict[Any, _Planes] = {}
    for node in walk(stores.values()):
        sets = (_all(map(zeroing.__getitem__, each)) for each in zeroed_by(node))
        fewest = min((each for each in sets if each is not None), key=len, default=None)
        zeroing[node] = {node: None} if isinstance(node, Channel | Held) else fewest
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


def zeroed_by(node: Any) -> list[tuple[Any, ...]]:
    """Sets of its operands such that the node is zero wherever all of one set are."""
    operands = node.operands
    match node:
        case Gate("&") | words.Masked():
            return [operands[:1], operands[1:]]
        case words.Sum():
            return [operands[:2]]
        case words.Choice():
            return [operands[1:], operands[::2]]
        case words.Clipped(_, least, most):
            return [operands] if least <= 0 <= most else []
        case Not() | words.Equal():
            return []
    return [operands] if operands or node is ZERO or node is words.Number(0) else []


def _all(sets: Iterable[_Planes]) -> _Planes:
    found: dict[Plane, None] = {}
    for each in sets:
        if each is None:
            return None
        found |= each
    return found
