"""Moves: local corrections that take a defect away and put others in its place."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass

from polycodes.algebra.module import Term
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


def toggled(
    updates: Mapping[Channel, Bit],
    channels: Mapping[int, Channel] | Sequence[Channel],
    terms: Iterable[Term],
    condition: Bit,
) -> Updates:
    """What is to change in `updates` for each cell with `condition` to toggle these terms.

    A term is a cell, counted from that one, and the number of one of `channels`.
    """
    changed: Updates = {}
    for cell, number in sorted(terms):
        channel = channels[number]
        before = changed.get(channel, updates.get(channel, channel))
        changed[channel] = before ^ condition.at(*negate(cell))
    return changed


def flipped(moves: Iterable[Move], channel_of: Callable[[int], Channel] = correction) -> Updates:
    """The corrections after these moves."""
    updates: Updates = {}
    for move in moves:
        channels = {slot: channel_of(slot) for _, slot in move.flips}
        updates |= toggled(updates, channels, move.flips, move.made)
    return updates


def applied(moves: Sequence[Move], defects: Sequence[Channel]) -> Updates:
    """The corrections and the defects after these moves, all made at once."""
    updates: Updates = {defect: defect for defect in defects}
    for move in moves:
        updates[defects[move.check]] ^= move.made
        updates |= toggled(updates, defects, move.children, move.made)
    return updates | flipped(moves)
