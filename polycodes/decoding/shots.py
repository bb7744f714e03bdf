"""Random shots with their decoding, for pages and test benches."""

from dataclasses import dataclass

from polycodes.decoding.patch_decoder import PatchDecoder
from polycodes.decoding.placement import Placement
from polycodes.decoding.result import DecodeResult
from polycodes.engine.machine import Bits, Indices
from polycodes.faults.dem.model import DetectorModel
from polycodes.faults.exposure import Exposure, FromDem, OnPatch
from polycodes.faults.kinds import NoisyCode
from polycodes.faults.model import Source
from polycodes.noise.model import CODE_CAPACITY, PHENOMENOLOGICAL, NoiseModel


@dataclass(frozen=True, eq=False)
class Shots:
    """Some shots of an experiment.

    Attributes:
        errors: The errors on the data, or for a detector error model the flipped observables.
        events: What the decoder is given, with shape (shots, rounds, checks).
        intake: The steps in which rounds arrive, which `result.steps` leaves out.
    """

    errors: Bits
    events: Bits
    result: DecodeResult
    intake: int


def replay(placement: Placement, exposure: Exposure, numbers: Indices) -> Shots:
    """The shots with these numbers, as `sample` draws and decodes them."""
    (errors, events), decoder = exposure.drawn(numbers), PatchDecoder(placement)
    if placement.takes_rounds:
        intake = events.shape[1] * placement.rule.is_streaming
        return Shots(errors, events, decoder.decode_history(events), intake)
    return Shots(errors, events, decoder.decode_batch(events[:, 0]), 0)


def usual_noise(source: Source | None, is_streaming: bool) -> NoiseModel:
    """The kind of noise that a decoder is for."""
    if isinstance(source, NoisyCode):
        return source.model
    return NoiseModel(PHENOMENOLOGICAL if is_streaming else CODE_CAPACITY)


def usual_exposure(placement: Placement, p: float, seed: int, rounds: int = 0) -> Exposure:
    """That noise, by default for L rounds. A detector error model has its own rates and rounds."""
    if isinstance(placement.source, DetectorModel):
        return FromDem(placement.source, seed)
    patch, model = placement.patch, usual_noise(placement.source, placement.rule.is_streaming)
    code = placement.source.code if placement.source else patch.code
    noise = model.at(p, code, placement.errors, rounds or patch.lattice.length)
    return OnPatch(patch, placement.errors, noise, seed)
