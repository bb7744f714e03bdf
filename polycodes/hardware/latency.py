"""How long a decoder goes on after its last input, measured on random shots."""

from dataclasses import dataclass

import numpy as np

from polycodes.algebra.torus import SizeLike
from polycodes.decoding.decoder import Decoder, place
from polycodes.decoding.shots import replay, usual_faults
from polycodes.errors import PolycodesError, checked_seed, probability, whole_number
from polycodes.faults.sampler import Sampler
from polycodes.progress import working

_MOST_SHOTS, _PART_BYTES = 10**7, 2**26


@dataclass(frozen=True)
class Latency:
    """The steps from the last input until the correction is final.

    A streaming decoder takes a round in each step, so for it these are rounds. A figure is
    None if it falls on a shot that never finished.

    Attributes:
        p: The error rate of the shots, or None for a circuit, which has its own rates.
        shots: Their number.
        median: The steps that half of the shots need at most.
        tail: The steps that 99 in 100 need at most.
        longest: The most that any shot needed.
        unconverged: The shots that had not finished at the step limit.
        rounds: The rounds of events in a shot.
    """

    p: float | None
    shots: int
    median: int | None
    tail: int | None
    longest: int | None
    unconverged: int
    rounds: int


@working("measuring how long the decoder takes")
def latency(
    decoder: Decoder, size: SizeLike | None, p: float | None, shots: int, seed: int
) -> Latency:
    """Under the noise that the decoder is for, and by default at the rate that it was told."""
    placement = place(decoder, size)
    faults, count = usual_faults(placement.faults), whole_number("shots", shots, 1, _MOST_SHOTS)
    if p is not None and faults.detectors is not None:
        raise PolycodesError("a circuit has its own error rates, so give no p")
    faults = faults if p is None else faults.at(p=probability("p", p))
    sampler = Sampler(faults.on(placement.patch), checked_seed(seed))
    rounds = sampler.finite.layers
    parts = np.array_split(
        np.arange(count), min(count, 1 + count * sampler.bytes_a_shot // _PART_BYTES)
    )
    results = [replay(placement, sampler, part).result for part in parts]
    steps = np.concatenate([np.where(each.converged, each.steps, np.inf) for each in results])
    quantiles = np.quantile(steps, [0.5, 0.99, 1], method="inverted_cdf")
    median, tail, longest = (int(each) if np.isfinite(each) else None for each in quantiles)
    rate = faults.p if faults.detectors is None else None
    return Latency(rate, count, median, tail, longest, int(np.isinf(steps).sum()), rounds)
