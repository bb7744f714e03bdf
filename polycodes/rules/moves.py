"""Moves: local corrections that take a defect away and put others in its place."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from polycodes.algebra.monomials import Exponents, negate
from polycodes.automaton.bits import Bit, Channel, Role

Updates = dict[Channel, Bit]


@dataclass(frozen=True)
class Move:
    """Something that the defect of one check may do. Cells are counted from the defect's.

    Attributes:
        made: Whether it does so. A defect makes at most one move.
        children: The (cell, check) pairs that take its place.
        flips: The (cell, error slot) pairs of the correction that it toggles.
    """

    check: int
    made: Bit
    children: Sequence[tuple[Exponents, int]]
    flips: Sequence[tuple[Exponents, int]]


def correction(slot: int) -> Channel:
    """All slices toggle the same correction, since only the sum of theirs is ever used."""
    return Channel(f"correction{slot}", Role.CORRECTION)


def flipped(moves: Iterable[Move], channel_of: Callable[[int], Channel] = correction) -> Updates:
    """The corrections after these moves."""
    updates: Updates = {}
    for move in moves:
        for cell, slot in move.flips:
            channel = channel_of(slot)
            updates[channel] = updates.get(channel, channel) ^ move.made.at(*negate(cell))
    return updates


def applied(moves: Sequence[Move], defects: Sequence[Channel]) -> Updates:
    """The corrections and the defects after these moves, all made at once."""
    toggled: list[Bit] = list(defects)
    for move in moves:
        toggled[move.check] ^= move.made
        for cell, check in move.children:
            toggled[check] ^= move.made.at(*negate(cell))
    return dict(zip(defects, toggled, strict=True)) | flipped(moves)
