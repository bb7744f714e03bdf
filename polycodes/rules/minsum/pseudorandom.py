"""Pseudorandom bits, made by a chaotic automaton from the syndrome.

Min-sum stalls where two explanations are equally good, because it treats both alike. Relay-BP
(Müller et al., arXiv:2506.01779) breaks such ties with a random memory for each fault. Our bits
come from the syndrome alone, so the rule stays deterministic, local and translation-invariant.
"""

from collections.abc import Hashable, Mapping, Sequence

from polycodes.algebra.monomials import along
from polycodes.automaton.bits import ONE, Bit, Channel, parity
from polycodes.automaton.integers import Integer
from polycodes.automaton.words import Word
from polycodes.rules.core.masks import Masks
from polycodes.rules.core.moves import Updates
from polycodes.rules.minsum.arithmetic import Edge

MIXING_STEPS = 3
"""The steps of the automaton between two legs."""


def picked(choices: Sequence[Word], index: Integer) -> Word:
    """Entry number `index` of the list, which repeats if it is too short."""
    left = [choices[i % len(choices)] for i in range(2 ** len(index.bits))]
    for bit in index.bits:
        pairs = zip(left[::2], left[1::2], strict=True)
        left = [if_unset.replaced(bit, if_set) for if_unset, if_set in pairs]
    return left[0]


class Picks:
    """The pseudorandom bits by which faults pick one of so many `entries`.

    Args:
        checks: If given, the bits lie at the checks, and this has the cells in which each exists.
            A fault then takes the sum of those of its first two checks, which takes far less
            memory. Otherwise each fault has bits of its own.
        prefix: It goes before the names of the channels.
    """

    def __init__(
        self, entries: int, checks: Mapping[Hashable, Bit] | None, prefix: str = ""
    ) -> None:
        self._largest, self._checks, self._prefix = entries - 1, checks, prefix
        self._held: dict[Channel, Bit] = {}
        self._of_check = {
            check: self._register(f"check{number}", exists)
            for number, (check, exists) in enumerate((checks or {}).items())
        }

    def of(self, name: str, edges: Sequence[Edge]) -> Integer:
        """The number that a fault picks. All faults must have asked before the bits are mixed."""
        if self._checks is None:
            return self._register(name, ONE)
        ends = (self._of_check[check].at(*cell).bits for cell, check in edges[:2])
        return Integer(tuple(map(parity, zip(*ends, strict=True))))

    def at_check(self, check: Hashable) -> Integer:
        return self._of_check[check]

    def mixed(self, syndromes: Sequence[Bit], masks: Masks) -> Updates:
        updates = _mixed(list(self._held), syndromes, masks) if self._held else {}
        return {channel: value & self._held[channel] for channel, value in updates.items()}

    def _register(self, name: str, exists: Bit) -> Integer:
        register = Integer.register(f"{self._prefix}{name}.pick", self._largest)
        self._held |= dict.fromkeys(register.assigned(0), exists)
        return register


def _mixed(bits: Sequence[Channel], syndromes: Sequence[Bit], masks: Masks) -> Updates:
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
