"""How sure a decoder is of a shot, from quantities in the cells that are added up at readout.

A heavy correction is more often wrong than a light one, and so is one that took long to find. The
weight of a correction varies by about its square root, and the time by a factor. So

    confidence = −√weight − ln(1 + effort / 32)

gives both a say at any size. The first steps say little, since easy shots take them too. It ranks
the shots of one experiment, and is no probability.
"""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from polycodes.automaton.ports import EFFORTS, WEIGHTS
from polycodes.engine.machine import Bits, Indices
from polycodes.noise.channels import Floats
from polycodes.rules.minsum.priors import USUAL_PRIOR

TALLIES = WEIGHTS, EFFORTS
_USUAL_EFFORT = 32


def confidence(
    weights: NDArray[np.number], efforts: NDArray[np.number], converged: NDArray[np.bool]
) -> Floats:
    return np.where(converged, 0.0 - np.sqrt(weights) - np.log1p(efforts / _USUAL_EFFORT), -np.inf)


def tallied(totals: Mapping[str, Indices], flips: Bits, steps: Indices) -> Floats:
    """The weight and the effort of each shot, with shape (shots, 2).

    Where a Rule does not count them in ports of these names, they are its `flips` and its steps.
    """
    weights = totals[WEIGHTS] / USUAL_PRIOR if WEIGHTS in totals else flips.sum(1, np.int32)
    return np.column_stack([weights, steps + totals.get(EFFORTS, 0)]).astype(np.float64)
