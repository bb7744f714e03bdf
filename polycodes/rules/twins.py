"""Which faults min-sum reasons about on an open patch.

A boundary can make two faults light the same checks, as two qubits of a weight-2 stabilizer do.
Min-sum would find each as likely as the other, and believe in neither. So only the first is kept.
"""

from collections.abc import Sequence

import numpy as np

from polycodes.automaton.bits import ONE, Bit
from polycodes.automaton.signals import in_cells
from polycodes.codes import boundary
from polycodes.codes.stabilizers import is_open
from polycodes.engine import splitmix
from polycodes.faults.model import Fault
from polycodes.rules.terrain import Terrain


def distinct_masks(faults: Sequence[Fault], terrain: Terrain) -> list[Bit]:
    """For each fault, the cells that have it and where it is no twin of an earlier one."""
    if not is_open(terrain.sector):
        return [ONE] * len(faults)
    torus, checks = terrain.torus, terrain.checks.reshape(-1, terrain.torus.cells)
    # Syndromes are compared by a 64-bit digest: the sum of a random-looking word for each detector.
    digests = np.zeros((len(faults), torus.cells), np.uint64)
    for digest, fault in zip(digests, faults, strict=True):
        for delay, syndrome in enumerate(fault.syndromes):
            for offset, check in syndrome.terms:
                cells = torus.neighbours(offset)
                numbers = (delay * len(checks) + check) * torus.cells + cells + 1
                digest ^= splitmix.mixed(numbers.astype(np.uint64)) * checks[check][cells]
    present = np.flatnonzero(boundary.present([fault.omitted for fault in faults], torus))
    kept = np.zeros(digests.size, np.bool)
    kept[present[np.unique(digests.ravel()[present], return_index=True)[1]]] = True
    return [in_cells(plane) for plane in kept.reshape(len(faults), *torus.shape)]
