"""What min-sum knows of each fault beforehand: where it exists, and how unlikely it is."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from polycodes.algebra.torus import shifted
from polycodes.automaton.bits import ONE, Bit
from polycodes.automaton.signals import in_cells
from polycodes.automaton.words import Word, packed
from polycodes.codes.boundaries import boundary
from polycodes.faults import digests
from polycodes.faults.coupling import Partner, coupling_of
from polycodes.faults.fault import Fault
from polycodes.faults.history import distinguishable, steady
from polycodes.faults.splitting import has_sectors
from polycodes.rules.core.masks import Masks
from polycodes.rules.core.problem import Problem

CODE_BITS, ERASED, IMPOSSIBLE = 5, 1, 31
"""The least and the greatest code in the port "priors". A code is one more than the prior that it
gives, and 0 leaves a fault its usual prior.
"""

RESOLUTION, USUAL_PRIOR = 2, 7
"""With priors for each shot, a prior is so many times the log-odds. The usual one is that of 3%."""

_MOST_TIMES = 4
_LIKELIEST, _USUAL_RATE = 0.4, 0.03


@dataclass(frozen=True)
class Prior:
    """The prior of one kind of fault, which masks may make differ from cell to cell.

    Attributes:
        table: Its value in each cell, or one value for all.
        cells: Outside these its registers are held at zero. On an open patch they are those in
            which it exists, so that the engine can leave the others out.
        partners: Each fault that it can occur with, and the prior of the two as one fault.
    """

    table: NDArray[np.int64]
    exists: Bit
    cells: Bit
    partners: tuple[tuple[Partner, NDArray[np.int64]], ...] = ()


def _odds(p: ArrayLike) -> NDArray[np.float64]:
    return np.asarray(np.log(1 / np.clip(p, 1e-30, _LIKELIEST) - 1))


def in_each_cell(table: NDArray[np.int64]) -> Word:
    """The word that has these values, which masks supply."""
    places = range(int(table.max()).bit_length())
    return packed([in_cells(table >> place & 1 == 1) for place in places])


def known_faults(
    problem: Problem, least: int | None, plain: Callable[[int, Fault], int], is_coupled: bool
) -> tuple[list[Fault], list[Prior]]:
    """The kinds of fault that are min-sum's variables, and their priors.

    These are in proportion to the log-odds, with `least` for the likeliest kind, or else by
    `RESOLUTION`. Faults that come without probabilities get the priors `plain`, or are taken as
    equally likely if coupled.
    """
    model, masks = problem.faults, problem.masks
    if is_coupled and has_sectors(model.sector):
        if not model.has_probabilities:
            model = steady(model.with_probabilities(_USUAL_RATE), problem.torus)
        coupling = coupling_of(model, problem.torus)
        return coupling.faults, _priors(coupling.faults, coupling.partners, masks, least)
    faults = distinguishable(model)
    if faults and model.has_probabilities:
        return faults, _priors(faults, [[]] * len(faults), masks, least)
    exist = _distinct_masks(faults, masks)
    tables = (np.array(plain(number, fault)) for number, fault in enumerate(faults))
    return faults, list(map(Prior, tables, exist, exist))


def _priors(
    faults: Sequence[Fault], partners: Sequence[Sequence[Partner]], masks: Masks, least: int | None
) -> list[Prior]:
    def rounded(p: ArrayLike) -> NDArray[np.int64]:
        return np.asarray(np.clip(np.rint(_odds(p) / unit), 1, largest), np.int64)

    def paired(partner: Partner, occurs: NDArray[np.bool]) -> NDArray[np.int64]:
        """It is heard only where both exist. Elsewhere, the usual value keeps the masks few."""
        rates, other = partner.probabilities, faults[partner.kind].probabilities[..., 0]
        is_heard = occurs & (shifted(other, partner.cell, masks.torus) > 0)
        values = np.where(rates > 0, rounded(rates), 2 * largest)
        return np.where(is_heard, values, int(np.median(values[rates > 0])))

    unit, largest, found = 1 / RESOLUTION, IMPOSSIBLE - 2, []
    if least:
        unit = _odds(max(fault.probability or 0 for fault in faults)).item() / least
        largest = _MOST_TIMES * least
    for fault, own in zip(faults, partners, strict=True):
        occurs = (rate := fault.probabilities[..., 0]) > 0
        exists, pairs = in_cells(occurs), tuple((each, paired(each, occurs)) for each in own)
        cells = ONE if masks.sector.bulk is masks.sector else exists
        found.append(
            Prior(rounded(np.where(occurs, rate, fault.probability or 0)), exists, cells, pairs)
        )
    return found


def _distinct_masks(faults: Sequence[Fault], masks: Masks) -> list[Bit]:
    """For each fault, the cells that have it and where it is no twin of an earlier one.

    A boundary can make two faults light the same checks, as two qubits of a weight-2 stabilizer do.
    Min-sum would find each as likely as the other, and believe in neither.
    """
    if not masks.sector.is_open:
        return [ONE] * len(faults)
    torus = masks.torus
    lit = np.array([digests.of_syndromes(f.syndromes, masks.checks, torus) for f in faults])
    present = np.flatnonzero(boundary.present([fault.omitted for fault in faults], torus))
    kept = np.zeros(lit.size, np.bool)
    kept[present[np.unique(lit.ravel()[present], return_index=True)[1]]] = True
    return [in_cells(plane) for plane in kept.reshape(len(faults), *torus.shape)]
