"""What min-sum knows of each fault beforehand: where it exists, and how unlikely it is."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from polycodes.automaton.bits import ONE, Bit
from polycodes.automaton.signals import in_cells
from polycodes.automaton.words import Word
from polycodes.codes.boundaries import boundary
from polycodes.faults import digests
from polycodes.faults.fault import Fault
from polycodes.rules.core.masks import Masks

_MOST_TIMES = 4
_LIKELIEST = 0.4


@dataclass(frozen=True)
class Prior:
    """The prior of one kind of fault, which masks may make differ from cell to cell.

    Attributes:
        table: Its value in each cell, or one value for all.
        cells: Outside these its registers are held at zero. On an open patch they are those in
            which it exists, so that the engine can leave the others out.
    """

    table: NDArray[np.int64]
    exists: Bit
    cells: Bit


def in_each_cell(table: NDArray[np.int64]) -> Word:
    """The word that has these values, which masks supply."""
    places = range(int(table.max()).bit_length())
    return Word.of([in_cells(table >> place & 1 == 1) for place in places])


def priors(
    faults: Sequence[Fault], terrain: Masks, plain: Sequence[int], least: int
) -> list[Prior]:
    """Priors in proportion to the log-odds, with `least` for the likeliest kind.

    Faults that come without probabilities get the priors `plain`.
    """
    rates = [fault.probabilities[..., 0] for fault in faults if fault.probability is not None]
    if not rates:
        masks = _distinct_masks(faults, terrain)
        return list(map(Prior, map(np.array, plain), masks, masks))

    is_open = terrain.sector.bulk is not terrain.sector

    def odds(p: ArrayLike) -> NDArray[np.float64]:
        return np.asarray(np.log(1 / np.clip(p, 1e-30, _LIKELIEST) - 1))

    unit, found = odds(max(fault.probability or 0 for fault in faults)) / least, []
    for fault, rate in zip(faults, rates, strict=True):
        # Where it does not exist, the usual value keeps the masks few.
        exact = odds(np.where(rate > 0, rate, fault.probability or 0)) / unit
        values = np.clip(np.rint(exact), 1, _MOST_TIMES * least).astype(np.int64)
        exists = in_cells(rate > 0)
        found.append(Prior(values, exists, exists if is_open else ONE))
    return found


def _distinct_masks(faults: Sequence[Fault], terrain: Masks) -> list[Bit]:
    """For each fault, the cells that have it and where it is no twin of an earlier one.

    A boundary can make two faults light the same checks, as two qubits of a weight-2 stabilizer do.
    Min-sum would find each as likely as the other, and believe in neither.
    """
    if not terrain.sector.is_open:
        return [ONE] * len(faults)
    torus = terrain.torus
    lit = np.array([digests.of_syndromes(f.syndromes, terrain.checks, torus) for f in faults])
    present = np.flatnonzero(boundary.present([fault.omitted for fault in faults], torus))
    kept = np.zeros(lit.size, np.bool)
    kept[present[np.unique(lit.ravel()[present], return_index=True)[1]]] = True
    return [in_cells(plane) for plane in kept.reshape(len(faults), *torus.shape)]
