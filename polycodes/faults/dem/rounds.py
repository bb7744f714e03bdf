"""Finds the rounds of a detector error model, and where in a round each detector may lie."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from polycodes import limits
from polycodes.faults import digests
from polycodes.faults.dem.listing import Listing

Numbers = NDArray[np.int64]

_PERIODS = (1, 2, 3, 4, 6)
_AGREEMENT = 0.9


@dataclass(frozen=True, eq=False)
class Rounds:
    """A guess at the rounds. Each array has an entry for each detector.

    Attributes:
        times: The number of its round.
        points: Its coordinates in space, as ranks, or else its number within the round.
        labels: What tells it from other detectors at the same time and point.
        is_ordered: Whether the points are such numbers.
    """

    times: Numbers
    points: Numbers
    labels: Numbers
    is_ordered: bool


def guesses(
    listing: Listing, coordinates: Sequence[Sequence[float]], sectors: Numbers
) -> Iterator[Rounds]:
    """The ways to read the rounds under which every fault is brief, the most plausible first."""
    for guess in (*_by_coordinates(coordinates), *_by_order(sectors)):
        times = guess.times[listing.lights.indices]
        starts = listing.lights.indptr[:-1]
        spans = np.maximum.reduceat(times, starts) - np.minimum.reduceat(times, starts)
        if spans.max() < limits.FAULT_ROUNDS:
            periods = (1,) if guess.is_ordered else _PERIODS
            period = next((each for each in periods if _repeats(listing, guess, each)), None)
            if period or not guess.is_ordered:
                blocks, phases = np.divmod(guess.times, period or 1)
                labels = ranks(guess.labels, phases)
                yield Rounds(blocks, guess.points, labels, guess.is_ordered)


def ranks(*columns: NDArray[np.generic]) -> Numbers:
    """Numbers the distinct rows of these columns, in increasing order."""
    return np.unique(np.column_stack(columns), axis=0, return_inverse=True)[1].ravel()


def _by_coordinates(coordinates: Sequence[Sequence[float]]) -> Iterator[Rounds]:
    """Time is a coordinate along which the others recur, and best one that never falls."""
    width = min(map(len, coordinates))
    table = np.array([each[:width] for each in coordinates]).round(6)
    columns = [ranks(column) for column in table.T if np.ptp(column)]
    if not columns or (len(columns) == 1 and width == 1):
        return
    axes = sorted(range(len(columns)), key=lambda i: ((np.diff(columns[i]) < 0).sum(), -i))
    still = np.zeros(len(table), np.int64)
    for axis in [*axes, None]:
        times = still if axis is None else columns[axis]
        space = [column for i, column in enumerate(columns) if i != axis]
        # A coordinate that the others determine, such as a colour, need not be periodic.
        for i in reversed(range(len(space))):
            if ranks(times, *space[:i], *space[i + 1 :]).max() == ranks(times, *space).max():
                del space[i]
        points = np.column_stack(space or [still])
        if axis is None or ranks(points).max() < 0.75 * len(table) - 1:
            yield Rounds(times, points, _occurrences(ranks(times, points)), False)


def _by_order(sectors: Numbers) -> Iterator[Rounds]:
    """Each sector is listed round by round. One with fewer rounds lacks the first and the last."""
    sizes, numbers = np.bincount(ranks(sectors)), _occurrences(sectors)
    own = sizes[ranks(sectors)]
    for count in range(int(sizes.max()), 0, -1):
        lacking = np.where(own % count == 0, 0, 2)
        if sizes.max() % count == 0 and (count > lacking).all():
            width, rest = np.divmod(own, count - lacking)
            if not rest.any():
                times, points = np.divmod(numbers, width)
                yield Rounds(times + lacking // 2, points[:, np.newaxis], ranks(sectors), True)


def _occurrences(keys: Numbers) -> Numbers:
    """How often each key has come before."""
    seen, found = Counter[int](), []
    for key in keys.tolist():
        found.append(seen[key])
        seen[key] += 1
    return np.array(found)


def _repeats(listing: Listing, guess: Rounds, period: int) -> bool:
    """Whether the faults away from the ends recur, with their observables, after so many rounds."""
    sites, last = ranks(guess.points, guess.labels), guess.times.max()
    flipped = digests.of_rows(listing.flips, digests.words(-2 - np.arange(listing.flips.shape[1])))
    now, later = (
        digests.of_rows(listing.lights, digests.words((guess.times + delay) * len(sites) + sites))
        for delay in (0, period)
    )
    times, starts = guess.times[listing.lights.indices], listing.lights.indptr[:-1]
    first, final = np.minimum.reduceat(times, starts), np.maximum.reduceat(times, starts)
    margin = 1 + (last > period + 4)
    is_inner = (first >= margin) & (final + period + margin <= last)
    if not is_inner.any():
        return period == 1
    share = np.isin((later ^ flipped)[is_inner], now ^ flipped).mean()
    # In a bare list of detectors, a row of the lattice would almost pass for a round.
    return bool(share >= (1 if guess.is_ordered else _AGREEMENT))
