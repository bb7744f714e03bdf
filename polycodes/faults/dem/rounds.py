"""Finds the rounds of a detector error model, and where in a round each detector may lie."""

import dataclasses
import itertools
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
_AGREEMENT, _FITTED_AGREEMENT = 0.9, 0.6


@dataclass(frozen=True, eq=False)
class Rounds:
    """A guess at the rounds. Each array has an entry for each detector.

    Attributes:
        times: The number of its round.
        points: Its coordinates in space, as ranks, or else its number within the round.
        labels: What tells it from other detectors at the same time and point.
        is_ordered: Whether the points are such numbers.
        period: The rounds of measurement that one of its rounds holds.
        measured: How many rounds of measurement there are.
    """

    times: Numbers
    points: Numbers
    labels: Numbers
    is_ordered: bool
    period: int = 1
    measured: int = 1


def guesses(
    listing: Listing, coordinates: Sequence[Sequence[float]], sectors: Numbers, known: int | None
) -> Iterator[Rounds]:
    """The ways to read the rounds under which every fault is brief, the most plausible first.

    `known` is the period, if one sector has shown it. Then no translation may swap the sectors.
    """
    listing = listing.only(listing.lights.getnnz(axis=1) > 0)
    starts = listing.lights.indptr[:-1]
    for guess in itertools.chain(_by_coordinates(coordinates, sectors), _by_order(sectors)):
        if known:
            guess = dataclasses.replace(guess, labels=ranks(guess.labels, sectors))
        times = guess.times[listing.lights.indices]
        spans = np.maximum.reduceat(times, starts) - np.minimum.reduceat(times, starts)
        if spans.max() < limits.FAULT_ROUNDS and (period := known or _period(listing, guess)):
            # The first round ends a layer, so its faults are those of the bulk, cut short.
            blocks, phases = np.divmod(guess.times + period - 1, period)
            labels, measured = ranks(guess.labels, phases), int(guess.times.max()) + 1
            yield Rounds(blocks, guess.points, labels, guess.is_ordered, period, measured)


def ranks(*columns: NDArray[np.generic]) -> Numbers:
    """Numbers the distinct rows of these columns, in increasing order."""
    return np.unique(np.column_stack(columns), axis=0, return_inverse=True)[1].ravel()


def _by_coordinates(coordinates: Sequence[Sequence[float]], sectors: Numbers) -> Iterator[Rounds]:
    """Time is a coordinate along which the others recur, and best one that never falls.

    If none is, a detector's round is the number of those before it with the same coordinates.
    """
    width = min(map(len, coordinates))
    table = np.array([each[:width] for each in coordinates]).round(6)
    columns = [ranks(column) for column in table.T if np.ptp(column)]
    if not columns:
        return
    falls = [(np.diff(column) < 0).sum() for column in columns]
    axes = sorted(range(len(columns)), key=lambda i: (falls[i], -i))
    sites = ranks(*columns, sectors)
    if (counts := np.bincount(sites)).mean() > 1.5 and min(falls):
        times = _occurrences(sites) + (counts.max() - counts[sites]) // 2
        yield _placed(times, columns, sectors)
    if width == 1:
        return
    for axis in axes:
        others = columns[:axis] + columns[axis + 1 :]
        # What follows (x, y, round) is most often a note, such as the colour and the basis.
        for space in [columns[:axis], others] if 1 < axis < len(others) else [others]:
            guess = _placed(columns[axis], space, sectors)
            if ranks(guess.points).max() < 0.75 * len(table) - 1:
                yield guess
    yield _placed(np.zeros(len(table), np.int64), columns, sectors)


def _placed(times: Numbers, columns: Sequence[Numbers], sectors: Numbers) -> Rounds:
    """A coordinate that the others determine, such as a colour, need not be periodic."""
    space = list(columns)
    for i in reversed(range(len(space))):
        known = (times, sectors) if i > 1 else (times,)
        if ranks(*known, *space[:i], *space[i + 1 :]).max() == ranks(*known, *space).max():
            del space[i]
    points = np.column_stack(space or [0 * times])
    labels = _occurrences(ranks(times, points))
    if labels.any() and ranks(sectors).max() < 4:
        labels = ranks(sectors, _occurrences(ranks(times, points, sectors)))
    return Rounds(times, points, labels, False)


def _by_order(sectors: Numbers) -> Iterator[Rounds]:
    """Each sector is listed round by round. One with fewer rounds lacks the first and the last."""
    sizes, numbers = np.bincount(ranks(sectors)), _occurrences(sectors)
    own = sizes[ranks(sectors)]
    largest = int(sizes.max())
    for count in (n for n in range(largest, 0, -1) if largest % n == 0):
        lacking = np.where(own % count == 0, 0, 2)
        if (count > lacking).all():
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


def _period(listing: Listing, guess: Rounds) -> int | None:
    """The fewest rounds after which the faults recur, and flip the same observables."""
    sites, last = ranks(guess.points, guess.labels), guess.times.max()
    flipped = digests.of_rows(listing.flips, digests.words(-2 - np.arange(listing.flips.shape[1])))
    times, starts = guess.times[listing.lights.indices], listing.lights.indptr[:-1]
    first, final = np.minimum.reduceat(times, starts), np.maximum.reduceat(times, starts)

    def lit(delay: int) -> digests.Words:
        places = (guess.times + delay) * len(sites) + sites
        return digests.of_rows(listing.lights, digests.words(places))

    now, shares = lit(0), {}
    for period in (1,) if guess.is_ordered else _PERIODS:
        later, margin = lit(period), 1 + (last > period + 4)
        is_inner = (first >= margin) & (final + period + margin <= last)
        recurs = np.isin(later ^ flipped, now ^ flipped)
        flips = np.isin(later, now) & (final + period < last) & ((flipped > 0) | ~recurs)
        if guess.is_ordered or recurs[flips].sum() >= _AGREEMENT * flips.sum():
            if is_inner.any():
                shares[period] = np.average(recurs[is_inner], weights=listing.strengths[is_inner])
            elif not shares and period <= max(last, 1):
                return period
    if guess.is_ordered:
        # In a bare list of detectors, a row of the lattice would almost pass for a round.
        return 1 if shares.get(1) == 1 else None
    # A model that was fitted to data recurs only roughly, and no better with a longer period.
    best = max([_FITTED_AGREEMENT, *shares.values()])
    return next((period for period in shares if shares[period] >= _AGREEMENT * best), 1)
