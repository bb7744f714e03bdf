"""Random shots with their decoding, for pages and test benches."""

from dataclasses import dataclass

from polycodes.decoding.patch_decoder import PatchDecoder
from polycodes.decoding.placement import Placement
from polycodes.decoding.result import DecodeResult
from polycodes.engine.histories import draw
from polycodes.engine.machine import Bits, Indices
from polycodes.faults import tables
from polycodes.faults.noise import Noise


@dataclass(frozen=True, eq=False)
class Shots:
    """Some shots of an experiment.

    Attributes:
        errors: The errors on the data, with shape (shots, slots).
        events: What the decoder is given, with shape (shots, rounds, checks).
        intake: The steps in which rounds arrive, which `result.steps` leaves out.
    """

    errors: Bits
    events: Bits
    result: DecodeResult
    intake: int


def replay(placement: Placement, noise: Noise, seed: int, numbers: Indices) -> Shots:
    """The shots with these numbers, as `sample` draws and decodes them."""
    table = tables.for_sampling(placement.patch, placement.errors, noise, seed)
    (errors, events), decoder = draw(table, numbers), PatchDecoder(placement)
    if placement.rule.is_streaming:
        return Shots(errors, events, decoder.decode_history(events), events.shape[1])
    return Shots(errors, events, decoder.decode_batch(events[:, 0]), 0)
