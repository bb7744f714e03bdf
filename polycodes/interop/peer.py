"""What is needed to run another project's decoder on our shots."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from polycodes.algebra.sparse import Sparse
from polycodes.decoding.judging import FaultList
from polycodes.engine.batches import Stop
from polycodes.engine.machine import Bits, Indices
from polycodes.faults import digests
from polycodes.faults.both_sectors import BothSectors, listing_of
from polycodes.faults.finite import FiniteModel
from polycodes.faults.model import folded
from polycodes.faults.sampler import Sampler
from polycodes.faults.shares import shares
from polycodes.noise.channels import Floats, probability_of

_LEAST_RATE, _ERASED = 1e-12, 0.5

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
    if sampler.finite.heralds:
        return told_each_shot(make, sampler, np.arange(len(sampler.finite.numbers)))

    def shots(numbers: Indices) -> tuple[Bits, Bits]:
        effects, events = sampler.drawn(numbers)
        return events.reshape(len(numbers), faults.events.shape[0]), sampler.flipped(effects)

    faults = as_independent(sampler.finite)
    if not len(rates := np.clip(faults.probabilities, _LEAST_RATE, 1 - _LEAST_RATE)):
        return Peer(functools.partial(_nothing, faults.observables.shape[0]), shots, 0)
    return Peer(
        functools.partial(make, faults.events, faults.observables, rates), shots, len(rates)
    )


def told_each_shot(make: FromMatrices, sampler: Sampler, rows: Indices) -> Peer:
    """A decoder that sees these rows of the events, and the priors that the heralds give.

    It is shown both in one row for each shot, and is made anew for each.
    """
    finite, heralds = sampler.finite, sampler.finite.heralds
    assert heralds
    seen = listing_of(as_independent(finite)).seen_by(rows).likeliest()
    words = np.zeros(len(finite.numbers), np.uint64)
    words[rows] = digests.words(rows)
    own = shares(finite, words, digests.of_rows(seen.lights, words[rows]))

    def shots(numbers: Indices) -> tuple[Any, Bits]:
        effects, events, levels = sampler.with_levels(numbers)
        rates = np.clip(heralds.probabilities(levels) @ own, _LEAST_RATE, _ERASED)
        return np.hstack([events.reshape(len(numbers), -1)[:, rows], rates]), sampler.flipped(
            effects
        )

    if not len(seen.strengths):
        return Peer(functools.partial(_nothing, seen.flips.shape[1]), shots, 0)
    matrices = seen.lights.T.tocsr(), seen.flips.T.tocsr()
    return Peer(functools.partial(_anew, make, *matrices), shots, len(seen.strengths), rows)


def _anew(make: FromMatrices, events: Sparse, observables: Sparse) -> Predictor:
    def predict(rows: Any, stop: Stop) -> Bits:
        flips = np.empty((len(rows), observables.shape[0]), np.uint8)
        for row, own in zip(rows, flips, strict=True):
            stop.check()
            detections, rates = np.split(row, [events.shape[0]])
            own[:] = make(events, observables, rates)(detections[np.newaxis].astype(np.uint8), stop)
        return flips

    return predict


def as_independent(finite: FiniteModel) -> FiniteModel:
    """The faults as a baseline is told them: a Y error as an X and a Z, and no twins."""
    faults = folded(finite.faults, lambda fault: fault.parts)
    return FiniteModel(finite.sector, faults, finite.patch, finite.layers)


def _nothing(observables: int) -> Predictor:
    return lambda rows, _: np.zeros((len(rows), observables), np.uint8)
