"""Pseudorandom bits, made by a chaotic automaton from the syndrome.

Min-sum stalls where two explanations are equally good, because it treats both alike. Relay-BP
(Müller et al., arXiv:2506.01779) breaks such ties with a random memory for each fault. Our bits
come from the syndrome alone, so the rule stays deterministic, local and translation-invariant.
"""

from collections.abc import Iterable, Sequence

from polycodes.algebra.monomials import along
from polycodes.automaton.bits import Bit, Channel, parity
from polycodes.automaton.integers import Integer
from polycodes.automaton.words import Word
from polycodes.rules.core.masks import Masks
from polycodes.rules.core.moves import Updates

MIXING_STEPS = 3
"""The steps of the automaton between two legs."""


def picked(choices: Sequence[Word], index: Integer) -> Word:
    """Entry number `index` of the list, which repeats if it is too short."""
    left = [choices[i % len(choices)] for i in range(2 ** len(index.bits))]
    for bit in index.bits:
        pairs = zip(left[::2], left[1::2], strict=True)
        left = [if_unset.replaced(bit, if_set) for if_unset, if_set in pairs]
    return left[0]


def channels_of(registers: Iterable[Integer]) -> list[Channel]:
    return [bit for each in registers for bit in each.bits if isinstance(bit, Channel)]


def mixed(bits: Sequence[Channel], syndromes: Sequence[Bit], masks: Masks) -> Updates:
    """One step of the automaton. As in Wolfram's rule 30, a bit becomes a ⊕ (b ∨ c) of others."""
    dimension, read = len(masks.torus.shape), masks.read

    def other(number: int, distance: int) -> Bit:
        return read(bits[number % len(bits)], along(number % dimension, distance, dimension))

    updates: Updates = {}
    for k, channel in enumerate(bits):
        spread = parity(
            read(channel, along(i, (-1) ** (i + k), dimension)) for i in range(dimension)
        )
        updates[channel] = spread ^ (other(k + 1, 0) | other(k + 2, (-1) ** (k + 1)))
    for a, syndrome in enumerate(syndromes):
        for channel in bits[a % len(bits) :: len(syndromes)]:
            updates[channel] ^= syndrome
    return updates
