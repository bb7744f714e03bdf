"""What is needed to try any decoder, ours or a baseline, on sets of faults of one's own choice."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from polycodes.algebra.sparse import Sparse
from polycodes.engine.machine import Bits, Indices
from polycodes.faults.finite import FiniteModel, exclusive_sets
from polycodes.noise.channels import Floats


class Verdicts(NamedTuple):
    """How each shot ended. A baseline always converges, and takes no steps.

    The confidence is empty unless shots are to be discarded by it.
    """

    failed: NDArray[np.bool]
    converged: NDArray[np.bool]
    steps: Indices
    confidence: Floats = np.zeros(0)


Judge = Callable[[Indices, int | None], Verdicts]
"""Decodes sets of faults, each of which is a row of their numbers, padded with −1.

It may be given a number of steps after which to give up on a shot, which has then not converged.
"""


@dataclass(frozen=True, eq=False)
class FaultList:
    """The numbered faults of one experiment.

    Attributes:
        lights: A row for each fault, with the detectors that the decoder sees it light.
        probabilities: That of each fault.
        locations: A number for each fault. Those that share one exclude each other.
        describe: Says what the fault with some number is.
    """

    lights: Sparse
    probabilities: Floats
    locations: Indices
    describe: Callable[[int], str]

    @classmethod
    def of(cls, finite: FiniteModel, rows: Indices | slice = slice(None)) -> "FaultList":
        owners = np.zeros(len(finite.faults), np.int64)
        for number, kinds in enumerate(exclusive_sets(finite.faults)):
            owners[kinds] = number
        layer, kind, cell = finite.places.T
        places = (owners[kind] * finite.layers + layer) * finite.patch.torus.cells + cell
        return cls(finite.events[rows].T.tocsr(), finite.probabilities, places, finite.describe)


def in_parts(judge: Callable[[Indices], Verdicts], shots: Indices, size: int) -> Verdicts:
    """So many at a time, to bound the memory."""
    none = Verdicts(np.zeros(0, np.bool), np.zeros(0, np.bool), np.zeros(0, np.int64))
    parts = (judge(shots[start : start + size]) for start in range(0, len(shots), size))
    return Verdicts(*map(np.concatenate, zip(none, *parts, strict=True)))


def summed(sets: Indices, rows: Sparse) -> Bits:
    """For each set, the sum of its rows of the matrix, modulo 2."""
    from scipy.sparse import csr_matrix

    members = sets[is_member := sets >= 0]
    ends = np.concatenate([[0], is_member.sum(axis=1).cumsum()])
    chosen = csr_matrix(
        (np.ones(len(members), np.uint8), members, ends), (len(sets), rows.shape[0])
    )
    total: Bits = (chosen @ rows).toarray()
    return np.bitwise_and(total, 1, out=total)
