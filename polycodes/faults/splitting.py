"""The sectors that a set of checks splits into. No qubit lights checks of two.

In a CSS code they are the X checks and the Z checks. In the XZZX code they are the two colours of a
chessboard.
"""

import functools
import itertools
from collections.abc import Callable

import numpy as np

from polycodes.algebra.module import Term
from polycodes.codes.boundaries import boundary
from polycodes.codes.stabilizers import Sector
from polycodes.faults.readout import SectorWithReadout

Labels = Callable[[Term], int]
"""The number of the sector of a check in a cell."""


def has_sectors(sector: Sector) -> bool:
    return labels_of(sector) is not None


@functools.lru_cache(maxsize=32)
def spectators(sector: Sector) -> frozenset[int]:
    """The checks of the sectors that guard no observable of a circuit. They need no correction."""
    if not isinstance(sector, SectorWithReadout) or not sector.code:
        return frozenset()
    labels = _components(sector, (0,) * len(sector.excitation_map.variables))
    slot_of, *_ = np.nonzero(boundary.present(sector.omitted_slots, sector.code.on().torus))
    flipping = set(slot_of[list(itertools.chain(*sector.readout.observables))].tolist())
    columns = (sector.excitation_map.columns[slot] for slot in flipping)
    guarding = {labels[check, 0] for column in columns for _, check in column.terms}
    return frozenset(
        a for a in range(len(sector.checks)) if guarding and labels[a, 0] not in guarding
    )


@functools.lru_cache(maxsize=32)
def labels_of(sector: Sector) -> Labels | None:
    """The sector of each check in each cell, or None if there is only one.

    Where they alternate, that is by the parity of the sum of some coordinates.
    """
    for axes in itertools.product((0, 1), repeat=len(sector.excitation_map.variables)):
        if len(set((labels := _components(sector, axes)).values())) > 1:
            break
    else:
        return None
    return lambda term: labels[term[1], int(np.dot(axes, term[0])) % 2]


def _components(sector: Sector, axes: tuple[int, ...]) -> dict[tuple[int, int], int]:
    """For each check and parity of its cell, a number that all those share that qubits join."""
    parities = range(1 + any(axes))
    nodes = itertools.product(range(len(sector.checks)), parities)
    labels = {node: number for number, node in enumerate(nodes)}
    for column, parity in itertools.product(sector.excitation_map.columns, parities):
        joined = {
            labels[a, (int(np.dot(axes, u)) + parity) % len(parities)] for u, a in column.terms
        }
        labels = {node: min(joined) if own in joined else own for node, own in labels.items()}
    return labels
