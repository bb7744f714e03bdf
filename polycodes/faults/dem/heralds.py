"""Heralds and flags: detectors that tell of the faults in one place of a circuit.

Their coordinates follow no convention, so they are placed by the checks that light with them.
"""

import itertools
from collections import Counter

import numpy as np
from numpy.typing import NDArray

from polycodes import limits
from polycodes.algebra import sparse
from polycodes.algebra.torus import with_axis
from polycodes.errors import LimitError
from polycodes.faults.dem.listing import Listing
from polycodes.faults.dem.rounds import Numbers
from polycodes.faults.dem.translations import Lattice, padded_rows


def find_heralds(listing: Listing) -> NDArray[np.bool]:
    """Marks the detectors that light with nothing but the I, X, Y or Z of one qubit."""
    lights, counts = listing.lights, listing.lights.getnnz(axis=0)
    is_herald, columns = np.asarray((counts > 0) & (counts <= 4)), lights.tocsc()
    rows = sparse.row_lists(lights) if is_herald.any() else []
    for detector in np.flatnonzero(is_herald).tolist():
        faults = columns.indices[columns.indptr[detector] : columns.indptr[detector + 1]]
        rests = list({frozenset(rows[fault]) - {detector} for fault in faults} - {frozenset()})
        is_herald[detector] = len(rests) < 3 or rests[2:] == [rests[0] ^ rests[1]]
    # A check at the edge of a matching graph looks the same, but has no fault so heavy.
    heaviest = lights.multiply(lights.getnnz(axis=1)[:, np.newaxis]).max(axis=0).toarray()[0]
    is_heavy = heaviest > np.where(counts > 2, 3, 2)
    is_herald &= np.isin(counts, counts[is_herald & is_heavy])
    is_herald[lights[lights @ is_herald.astype(int) > 1].indices] = False
    return is_herald


def with_heralds(lattice: Lattice, listing: Listing, is_herald: NDArray[np.bool]) -> Lattice:
    """The lattice of the checks, with one more check in a cell for each kind of herald."""
    if not is_herald.any():
        return lattice
    torus, rounds, first = lattice.torus, lattice.times.max() + 1, lattice.checks.max() + 1
    spacetime = with_axis(torus, int(rounds) + 2 * limits.FAULT_ROUNDS)
    points = np.column_stack([torus.coordinates[lattice.cells], lattice.times])
    numbers = np.full((first, spacetime.cells), -1)
    numbers[lattice.checks, spacetime.index(points)] = np.arange(len(points))
    lights = listing.lights.astype(np.int64)
    near = padded_rows((lights[:, is_herald].T @ lights[:, ~is_herald]).tocsr().sorted_indices())
    keys = [tuple(each for each in row if each >= 0) for row in near.tolist()]
    waiting: dict[tuple[int, ...], list[int]] = {}
    for herald, key in reversed(list(enumerate(keys))):
        waiting.setdefault(key, []).append(herald)

    sites = np.flatnonzero(spacetime.coordinates[:, -1] < rounds)
    kinds, places = np.zeros((2, len(keys)), np.int64)
    loose, kind = waiting.pop((), [])[::-1], first
    for key in sorted(waiting, key=len, reverse=True):
        while waiting[key]:
            if kind >= limits.GENERATORS:
                raise LimitError(f"a cell has more than {limits.GENERATORS} checks and heralds")
            own = sorted(key, key=lattice.times.__getitem__)
            moved = (spacetime.neighbours(tuple(points[each] - points[own[0]])) for each in own)
            seen = numbers[lattice.checks[own, np.newaxis], np.array(list(moved))[:, sites]]
            for site, row in zip(sites, np.sort(seen, axis=0).T.tolist(), strict=True):
                if heralds := waiting.get(tuple(each for each in row if each >= 0)):
                    herald = heralds.pop()
                    kinds[herald], places[herald] = kind, site
            kind += 1
    cells, times = np.divmod(places, spacetime.shape[-1])

    # Those that light with no check fill the round of the next check in the list.
    following = np.minimum(np.cumsum(~is_herald)[is_herald], len(points) - 1)
    filled = Counter[int]()
    for herald, time in zip(loose, lattice.times[following[loose]].tolist(), strict=True):
        extra, cells[herald] = divmod(filled[time], torus.cells)
        kinds[herald], times[herald] = kind + extra, time
        filled[time] += 1

    def joined(of_checks: Numbers, of_heralds: Numbers) -> Numbers:
        both = np.empty(len(is_herald), np.int64)
        both[~is_herald], both[is_herald] = of_checks, of_heralds
        return both

    where = (lattice.times, times), (lattice.checks, kinds), (lattice.cells, cells)
    return Lattice(torus, *itertools.starmap(joined, where))
