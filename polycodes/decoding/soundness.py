"""A quick test of whether a decoder corrects the errors that any decoder should."""

import functools
from dataclasses import dataclass

import numpy as np

from polycodes.codes.patch import Patch
from polycodes.decoding.chosen_faults import ChosenFaults
from polycodes.decoding.placement import Placement

PAIRED_QUBITS = 600
"""The most qubits on which every pair of errors is tried."""

_ROUNDS = 2
_SAMPLE = 512
_HEAVIEST = 3
_TOLERATED_SHARE = 0.1
_DISTANCE_WORK = 200_000


@dataclass(frozen=True)
class LowWeightFailure:
    """So many of the errors of one weight fail, although the distance seems to allow for them."""

    weight: int
    failures: int
    tried: int

    def __str__(self) -> str:
        if self.weight == 1:
            return f"{self.failures} of the {self.tried} different single errors"
        return f"{self.failures} of {self.tried} sets of {self.weight} errors"


def find_low_weight_failure(
    placement: Placement, *, is_strict: bool = False
) -> LowWeightFailure | None:
    """Tries all single faults, none of which may fail, and a sample of pairs and triples."""
    rounds = _ROUNDS if placement.time.has_rounds else 0
    faults, generator = (
        ChosenFaults(placement, rounds, is_strict=is_strict),
        np.random.default_rng(0),
    )
    for weight in range(1, _HEAVIEST + 1):
        singles = faults.starts[:, np.newaxis]
        sets = singles if weight == 1 else faults.clusters(weight, _SAMPLE, generator)
        failures = int(faults.fail(sets).sum())
        if failures > (weight > 1) * _TOLERATED_SHARE * len(sets):
            # No decoder can correct every error of half the distance or more.
            distance = placement.patch.distance(placement.errors, work=_DISTANCE_WORK)
            is_excused = distance is not None and distance.upper <= 2 * weight
            return None if is_excused else LowWeightFailure(weight, failures, len(sets))
    return None


def find_failing_pairs(placement: Placement) -> LowWeightFailure | None:
    """Tries every pair of errors, if the patch is small and its distance allows for them."""
    if not allows_pairs(placement.patch, placement.errors):
        return None
    faults = ChosenFaults(placement)
    failures = sum(int(faults.fail(sets).sum()) for sets in faults.of_weight(2))
    return LowWeightFailure(2, failures, faults.count_of_weight(2)) if failures else None


@functools.lru_cache(maxsize=64)
def allows_pairs(patch: Patch, errors: str) -> bool:
    distance = patch.distance(errors, work=_DISTANCE_WORK) if patch.n <= PAIRED_QUBITS else None
    return distance is not None and distance.upper > 4
