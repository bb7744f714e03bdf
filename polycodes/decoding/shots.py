"""Random shots with their decoding, for pages and test benches."""

from dataclasses import dataclass

import numpy as np

from polycodes.decoding.judging import summed
from polycodes.decoding.patch_decoder import PatchDecoder
from polycodes.decoding.placement import Placement
from polycodes.decoding.result import DecodeResult
from polycodes.engine.machine import Bits, Indices
from polycodes.faults.finite import FiniteModel
from polycodes.faults.model import FaultModel
from polycodes.faults.sampler import Sampler
from polycodes.noise.model import CODE_CAPACITY, PHENOMENOLOGICAL, NoiseModel, usual_rate


@dataclass(frozen=True, eq=False)
class Shots:
    """Some shots of an experiment.

    Attributes:
        errors: The effects of their faults, as in `FiniteModel.effects`.
        events: What the decoder is given, with shape (shots, rounds, checks).
        intake: The steps in which rounds arrive, which `result.steps` leaves out.
    """

    errors: Bits
    events: Bits
    result: DecodeResult
    intake: int


def replay(placement: Placement, sampler: Sampler, numbers: Indices) -> Shots:
    """The shots with these numbers, as `sample` draws and decodes them."""
    return _decoded(placement, *sampler.drawn(numbers))


def of_faults(placement: Placement, finite: FiniteModel, faults: Indices) -> Shots:
    """The one shot in which just these faults occur."""
    errors, events = (
        summed(faults[np.newaxis], m.T.tocsr()) for m in (finite.effects, finite.events)
    )
    return _decoded(placement, errors, events.reshape(1, finite.layers, finite.checks))


def _decoded(placement: Placement, errors: Bits, events: Bits) -> Shots:
    decoder = PatchDecoder(placement)
    if placement.time.has_rounds:
        intake = events.shape[1] * placement.time.is_stream
        return Shots(errors, events, decoder.decode_history(events), intake)
    return Shots(errors, events, decoder.decode_batch(events[:, 0]), 0)


def usual_faults(faults: FaultModel) -> FaultModel:
    """The noise that a decoder of these faults is for, even if they have no probabilities."""
    if faults.has_probabilities:
        return faults
    noise = NoiseModel(PHENOMENOLOGICAL if faults.has_rounds else CODE_CAPACITY)
    errors = faults.sector.errors
    return FaultModel.from_code(faults.code, p=usual_rate(noise), errors=errors, noise=noise)
