"""What a run of a program gives, and how a shot is judged."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from polycodes.algebra import gf2
from polycodes.decoding.stats import Stats
from polycodes.engine.machine import Bits

if TYPE_CHECKING:
    import stim

# A parity that is random looks fixed in this many further shots with probability 2^-128.
_SPARE_SHOTS = 128


@dataclass(frozen=True, eq=False)
class ProgramResult:
    """The outcomes of a program.

    Attributes:
        measurements: The operation behind each column of `outcomes`.
        outcomes: uint8, (shots, measurements). 0 stands for the eigenvalue +1.
        rejected: Whether the decoder raised its flag during an injection or a merge.
        failed: Whether the outcomes are impossible without noise, or defects were left at a
            readout.
        unconverged: Whether it was the second.
    """

    measurements: tuple[str, ...]
    outcomes: NDArray[np.uint8]
    rejected: NDArray[np.bool]
    failed: NDArray[np.bool]
    unconverged: NDArray[np.bool]
    seed: int

    @property
    def stats(self) -> Stats:
        """The failures among the shots that were not rejected."""
        kept = ~self.rejected
        counts = (int(each.sum()) for each in (kept, self.failed & kept, self.unconverged & kept))
        shots, failures, unconverged = counts
        return Stats(self.seed, shots, failures, unconverged)


def are_impossible(outcomes: Bits, logical_circuit: "stim.Circuit") -> NDArray[np.bool]:
    """Whether each row breaks a parity that the same circuit on bare qubits always keeps."""
    width = outcomes.shape[1]
    first, *others = logical_circuit.compile_sampler(seed=0).sample(width + _SPARE_SHOTS)
    span, broken = gf2.Span(), np.zeros(len(outcomes), np.bool)
    for row in others:
        span.add(sum(1 << i for i in np.flatnonzero(row ^ first).tolist()))
    for parity in span.orthogonal(width):
        broken |= (outcomes ^ first)[:, list(gf2.ones(parity))].sum(axis=1) % 2 == 1
    return broken
