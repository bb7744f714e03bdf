"""Messages that fill orthants, by which a defect learns where its cluster ends.

They are erased by a variant of the rule in Toom, "Stable and attractive trajectories in
multicomponent systems" (1980).
"""

import itertools
from collections.abc import Callable, Mapping, Sequence

from polycodes.algebra import monomials
from polycodes.algebra.monomials import Exponents
from polycodes.automaton.bits import Bit, any_of

Orthant = tuple[int, ...]
"""The paper's s: the message travels up axis i if s_i is 0, and down it if s_i is 1."""


def orthants(dimension: int) -> list[Orthant]:
    """All but the one that points at the corner, which no defect needs to hear from."""
    return list(itertools.product((0, 1), repeat=dimension))[:-1]


def label(orthant: Orthant) -> str:
    return "".join(map(str, orthant))


def upstream(orthant: Orthant, signs: Sequence[int]) -> list[Exponents]:
    """The offsets of the neighbours from which a message arrives. A sign of −1 reverses an axis."""
    return [
        monomials.along(i, sign if s else -sign, len(orthant))
        for i, (s, sign) in enumerate(zip(orthant, signs, strict=True))
    ]


def indicator(axis: int, messages: Mapping[Orthant, Bit]) -> Bit:
    """I_i: some defect has been at this coordinate of the axis, or below it."""
    return any_of(message for orthant, message in messages.items() if orthant[axis] == 0)


def survives(
    orthant: Orthant,
    messages: Mapping[Orthant, Bit],
    signs: Sequence[int],
    read: Callable[[Bit, Exponents], Bit],
) -> Bit:
    """Toom's rule: a message lasts if one is upstream, or if the leading message here does."""

    def is_fed(kind: Orthant) -> Bit:
        return any_of(read(messages[kind], offset) for offset in upstream(kind, signs))

    leader = (0,) * len(orthant)
    return is_fed(orthant) | messages[leader] & is_fed(leader)
