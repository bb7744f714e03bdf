"""Patches on which a trial of a decoder means something."""

import functools
import itertools

from polycodes.codes.code import Code, least_side, sides_within
from polycodes.codes.patch import Patch
from polycodes.errors import LimitError

LARGEST_TRIAL = 8000
"""The most qubits on which candidates are compared."""

_SEARCHED_QUBITS = 150_000


def usual_patch(code: Code) -> Patch | None:
    """The code at its usual size, if it has one that suits a trial."""
    return code.on() if code.usual_size and suits_a_trial(code.on()) else None


def suits_a_trial(patch: Patch) -> bool:
    return patch.n <= LARGEST_TRIAL and patch.k > 0


@functools.lru_cache(maxsize=64)
def encoding_patch(code: Code, side: int) -> Patch:
    """The least square torus from this side up that the generators fit and that encodes something.

    A generator fits if it spans less than half the torus. If no such torus is near, it is the least
    that they fit, where k = 0. A code that none of moderate size fits gets the largest of those.
    """
    dimension = len(code.variables)
    most = max(side, int((LARGEST_TRIAL / code.qubits) ** (1 / dimension)))
    least = least_side(code, min(most, max(side, 2 * _extent(code) + 1)))
    searched = 0
    for patch in map(code.on, sides_within(code, least, most + 4)):
        try:
            if patch.k:
                return patch
        except LimitError:
            break
        if (searched := searched + patch.n) > _SEARCHED_QUBITS:
            break
    return code.on(least)


def _extent(code: Code) -> int:
    """The most by which the cells of one error's defects differ along an axis."""
    columns = (column.at_origin().terms for column in code.excitation_map.columns)
    return max((max(cell) for cell, _ in itertools.chain(*columns)), default=0)
