"""What is needed to run another project's decoder on our shots."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from polycodes.algebra.sparse import Sparse
from polycodes.decoding.judging import FaultList
from polycodes.engine.batches import Stop
from polycodes.engine.machine import Bits, Indices
from polycodes.faults.both_sectors import BothSectors
from polycodes.faults.finite import FiniteModel
from polycodes.faults.model import folded
from polycodes.faults.sampler import Sampler
from polycodes.noise.channels import Floats, probability_of

Predictor = Callable[[Bits, Stop], Bits]
"""From detection events, with shape (shots, detectors), to the observables that were flipped."""

FromMatrices = Callable[[Sparse, Sparse, Floats], Predictor]
"""Makes one from the detectors, the observables and the probability of each fault."""


@dataclass(frozen=True)
class Peer:
    """One decoder, for one experiment and seed.

    Attributes:
        make: Sets the decoder up. It can be pickled.
        shots: For shots with these numbers, what the decoder is shown and what it should predict.
        faults: How many faults it is told of.
        rows: The rows of the finite model's events that it is shown.
        whole: What makes its shots, if it is shown more than the finite model has.
    """

    make: Callable[[], Predictor]
    shots: Callable[[Indices], tuple[Bits, Bits]]
    faults: int
    rows: Indices | slice = field(default_factory=lambda: slice(None))
    whole: BothSectors | None = None

    def listed(self, finite: FiniteModel) -> tuple[FaultList, Sparse]:
        """The faults of its shots, and a row for each with the observables that it flips."""
        if self.whole is None:
            return FaultList.of(finite, self.rows), finite.observables.T.tocsr()
        listing = self.whole.listing
        lights, flips, strengths = listing.lights, listing.flips, listing.strengths

        def describe(fault: int) -> str:
            targets = zip("DL", (lights[fault].indices, flips[fault].indices), strict=True)
            return " ".join(f"{letter}{number}" for letter, own in targets for number in own)

        locations = np.arange(len(strengths))
        return FaultList(lights, probability_of(strengths), locations, describe), flips


def told_the_matrices(make: FromMatrices, sampler: Sampler) -> Peer:
    """A decoder that sees the detectors that ours do."""

    def shots(numbers: Indices) -> tuple[Bits, Bits]:
        effects, events = sampler.drawn(numbers)
        return events.reshape(len(numbers), faults.events.shape[0]), sampler.flipped(effects)

    faults = as_independent(sampler.finite)
    if not len(rates := np.clip(faults.probabilities, 1e-12, 1 - 1e-12)):
        return Peer(functools.partial(_nothing, faults.observables.shape[0]), shots, 0)
    return Peer(
        functools.partial(make, faults.events, faults.observables, rates), shots, len(rates)
    )


def as_independent(finite: FiniteModel) -> FiniteModel:
    """The faults as a baseline is told them: a Y error as an X and a Z, and no twins."""
    faults = folded(finite.faults, lambda fault: fault.parts)
    return FiniteModel(finite.sector, faults, finite.patch, finite.layers)


def _nothing(observables: int) -> Predictor:
    return lambda rows, _: np.zeros((len(rows), observables), np.uint8)
