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
from polycodes.engine.machine import Indices
from polycodes.faults.readout import SectorWithReadout, Splitting

Labels = Callable[[Term], int]
"""The number of the sector of a check in a cell."""


def has_sectors(sector: Sector) -> bool:
    return labels_of(sector) is not None


@functools.lru_cache(maxsize=32)
def spectators(sector: Sector) -> frozenset[int]:
    """The checks of the sectors that guard no observable of a circuit. They need no correction."""
    if not (isinstance(sector, SectorWithReadout) and sector.code and has_sectors(sector)):
        return frozenset()
    labels = np.reshape(sector.readout.splitting[1], (-1, 2)).tolist()
    slot_of, *_ = np.nonzero(boundary.present(sector.omitted_slots, sector.code.on().torus))
    flipping = set(slot_of[list(itertools.chain(*sector.readout.observables))].tolist())
    columns = (sector.excitation_map.columns[slot] for slot in flipping)
    guarding = {n for column in columns for _, check in column.terms for n in labels[check]}
    return frozenset(a for a, own in enumerate(labels) if guarding and guarding.isdisjoint(own))


@functools.lru_cache(maxsize=32)
def labels_of(sector: Sector) -> Labels | None:
    """The sector of each check in each cell, or None if there is only one.

    Where they alternate, that is by the parity of the sum of some coordinates.
    """
    if isinstance(sector, SectorWithReadout):
        return _labels(sector.readout.splitting)
    for axes in itertools.product((0, 1), repeat=len(sector.excitation_map.variables)):
        if len(set((labels := _components(sector, axes)).values())) > 1:
            nodes = itertools.product(range(len(sector.checks)), (0, any(axes)))
            return _labels((axes, tuple(map(labels.__getitem__, nodes))))
    return None


def splitting_of(sector: Sector, checks: Indices, cells: Indices, numbers: Indices) -> Splitting:
    """The pattern of the sectors of some detectors, if they have one and no slot lights two.

    Args:
        checks: The check of each detector.
        cells: Its coordinates, with shape (detectors, D).
        numbers: The number of its sector.
    """
    for axes in itertools.product((0, 1), repeat=cells.shape[1]):
        nodes, table = 2 * checks + cells @ axes % 2, np.full((len(sector.checks), 2), -1)
        table.flat[nodes] = numbers
        table = np.where(table < 0, table[:, ::-1], table)
        found = axes, tuple(np.unique(table, return_inverse=True)[1].ravel().tolist())
        if (table.flat[nodes] == numbers).all() and (labels := _labels(found)):
            columns = sector.excitation_map.columns
            if all(len(set(map(labels, column.terms))) <= 1 for column in columns):
                return found
    return (), ()


def _labels(splitting: Splitting) -> Labels | None:
    axes, table = splitting
    if len(set(table)) < 2:
        return None
    return lambda term: table[2 * term[1] + int(np.dot(axes, term[0])) % 2]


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
