"""Tells the sectors of a detector error model apart, with no help from the coordinates.

In a CSS code, a Y error does just what an X error and a Z error do together. So two detectors are
in one sector if a fault lights both and is not simply the sum of smaller faults on either side.
"""

from collections import defaultdict

import numpy as np
from numpy.typing import NDArray

from polycodes.faults.dem.listing import Listing


def find_sectors(listing: Listing) -> tuple[NDArray[np.int64], NDArray[np.bool]]:
    """A sector's number for each detector, or −1 if nothing lights it.

    Also marks the detectors whose sectors guard an observable.
    """
    from scipy.cluster.hierarchy import DisjointSet

    faults = sorted((each for each in listing.symptoms() if each[0]), key=lambda each: len(each[0]))
    flips_of = dict(faults)
    sectors = DisjointSet(np.unique(listing.lights.indices).tolist())
    guards = set()
    for lit, flipped in faults:
        pieces: defaultdict[int, set[int]] = defaultdict(set)
        for detector in lit:
            pieces[sectors[detector]].add(detector)
        rest: frozenset[int] | None = flipped
        for piece in map(frozenset, pieces.values()):
            rest = rest ^ flips_of[piece] if rest is not None and piece in flips_of else None
        if len(pieces) > 1 and rest != frozenset():
            for other in pieces:
                sectors.merge(other, min(lit))
        if flipped and (len(pieces) == 1 or rest != frozenset()):
            guards.add(min(lit))

    numbers = np.full(listing.lights.shape[1], -1)
    for number, members in enumerate(sorted(sectors.subsets(), key=min)):
        numbers[list(members)] = number
    return numbers, np.isin(numbers, numbers[list(guards)]) if guards else numbers >= 0
