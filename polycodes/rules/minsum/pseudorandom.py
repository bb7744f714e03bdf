"""Bits that look random, made by a chaotic automaton from the syndrome.

Min-sum stalls where two explanations are equally good, because it treats both alike. Dice tell them
apart without any mask. They come from the syndrome alone, so the rule stays deterministic, local
and translation-invariant.
"""

from collections.abc import Iterable, Sequence

from polycodes.algebra.monomials import along
from polycodes.automaton.bits import Bit, Channel, parity
from polycodes.automaton.integers import Integer
from polycodes.rules.core.masks import Masks
from polycodes.rules.core.moves import Updates

THROWS = 3
"""The steps of the automaton between two legs."""


def picked(choices: Sequence[Integer], dice: Integer) -> Integer:
    """Entry number `dice` of the list, which repeats if it is too short."""
    left = [choices[i % len(choices)] for i in range(2 ** len(dice.bits))]
    for bit in dice.bits:
        pairs = zip(left[::2], left[1::2], strict=True)
        left = [if_unset.replaced(bit, if_set) for if_unset, if_set in pairs]
    return left[0]


def channels_of(dice: Iterable[Integer]) -> list[Channel]:
    return [bit for each in dice for bit in each.bits if isinstance(bit, Channel)]


def thrown(dice: Sequence[Channel], syndromes: Sequence[Bit], terrain: Masks) -> Updates:
    """One step of the automaton. As in Wolfram's rule 30, a bit becomes a ⊕ (b ∨ c) of others."""
    dimension, read = len(terrain.torus.shape), terrain.read

    def die(number: int, distance: int) -> Bit:
        return read(dice[number % len(dice)], along(number % dimension, distance, dimension))

    updates: Updates = {}
    for k, channel in enumerate(dice):
        spread = parity(
            read(channel, along(i, (-1) ** (i + k), dimension)) for i in range(dimension)
        )
        updates[channel] = spread ^ (die(k + 1, 0) | die(k + 2, (-1) ** (k + 1)))
    for a, syndrome in enumerate(syndromes):
        for channel in dice[a % len(dice) :: len(syndromes)]:
            updates[channel] ^= syndrome
    return updates
