"""Random shots with their decoding, for pages and test benches."""

from dataclasses import dataclass

import numpy as np

from polycodes.decoding.batch import decoded, flattened
from polycodes.decoding.judging import summed
from polycodes.decoding.placement import Placement
from polycodes.decoding.priors import PriorMap
from polycodes.decoding.result import DecodeResult, joined
from polycodes.engine.machine import Bits, Indices, Machine, Port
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
        codes: What the decoder is told of each shot's priors, if anything.
    """

    errors: Bits
    events: Bits
    result: DecodeResult
    intake: int
    codes: Bits | None = None

    def priors(self, placement: Placement, shot: int) -> tuple[Port, Bits] | None:
        """The port that takes a shot's priors, and its bits in each step in which it is written."""
        if self.codes is None or (port := placement.priors) is None:
            return None
        return port.bits, np.ascontiguousarray(
            port.in_bits(self.codes[shot].reshape(-1, port.width))
        )


def replay(placement: Placement, sampler: Sampler, numbers: Indices) -> Shots:
    """The shots with these numbers, as `sample` draws and decodes them."""
    errors, events, levels = sampler.with_levels(numbers)
    if levels is None or not placement.priors:
        return _decoded(placement, errors, events)
    priors = PriorMap(placement.for_layers(sampler.finite.layers), sampler.finite)
    return _decoded(placement, errors, events, priors.of_levels(levels))


def with_random_priors(placement: Placement, shots: Shots, seed: int) -> Shots:
    """The same shots, decoded with priors that put every code of the port to use."""
    assert placement.priors
    shape = len(shots.events), shots.events.shape[1] * placement.priors.width
    codes = np.random.default_rng(seed).integers(
        2**placement.priors.digits, size=shape, dtype=np.uint8
    )
    return _decoded(placement, shots.errors, shots.events, codes)


def of_faults(placement: Placement, finite: FiniteModel, faults: Indices) -> Shots:
    """The one shot in which just these faults occur."""
    errors, events = (
        summed(faults[np.newaxis], m.T.tocsr()) for m in (finite.effects, finite.events)
    )
    return _decoded(placement, errors, events.reshape(1, finite.layers, finite.checks))


def _decoded(placement: Placement, errors: Bits, events: Bits, codes: Bits | None = None) -> Shots:
    placement = placement.for_layers(events.shape[1])

    def decode(machine: Machine, batch: range) -> DecodeResult:
        part = slice(batch.start, batch.stop)
        found = decoded(
            placement, machine, events[part], codes=None if codes is None else codes[part]
        )
        return flattened(placement, found)

    parts = list(placement.engines.for_shots(len(events)).share(range(len(events)), None, decode))
    result = joined(parts, np.concatenate([each.corrections for each in parts]))
    return Shots(errors, events, result, events.shape[1] * placement.time.is_stream, codes)


def usual_faults(faults: FaultModel) -> FaultModel:
    """The noise that a decoder of these faults is for, even if they have no probabilities."""
    if faults.has_probabilities:
        return faults
    noise = NoiseModel(PHENOMENOLOGICAL if faults.has_rounds else CODE_CAPACITY)
    errors = faults.sector.errors
    return FaultModel.from_code(faults.code, p=usual_rate(noise), errors=errors, noise=noise)
