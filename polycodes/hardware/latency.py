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

    A streaming decoder takes a round in each step, so for it these are rounds.

    Attributes:
        p: The error rate of the shots.
        shots: Their number.
        median: The steps that half of the shots need at most.
        tail: The steps that 99 in 100 need at most.
        longest: The most that any shot needed.
        unconverged: The shots that had not finished at the step limit. Each counts as that limit.
    """

    p: float
    shots: int
    median: int
    tail: int
    longest: int
    unconverged: int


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
    parts = np.array_split(
        np.arange(count), min(count, 1 + count * sampler.bytes_a_shot // _PART_BYTES)
    )
    results = [replay(placement, sampler, part).result for part in parts]
    steps = np.concatenate([result.steps for result in results])
    quantiles = np.quantile(steps, [0.5, 0.99, 1], method="inverted_cdf").tolist()
    median, tail, longest = map(int, quantiles)
    return Latency(
        faults.p, count, median, tail, longest, sum(int(np.sum(~r.converged)) for r in results)
    )
