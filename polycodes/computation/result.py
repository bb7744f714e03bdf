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
    """The logical outcomes of the shots of a `Program`.

    A logical error counts as a failure only if it changes a parity of outcomes that is fixed
    without noise.

    Attributes:
        measurements: The operation behind each column of `outcomes`, such as "measure a Z".
        outcomes: A uint8 array with shape (shots, measurements) of the corrected outcomes. 0 stands
            for the eigenvalue +1, and 1 for −1.
        rejected: A bool array with shape (shots,). It is true where the decoder flagged an
            injection or a merge as unreliable.
        failed: A bool array with shape (shots,). It is true where the outcomes are impossible
            without noise, or the shot is `unconverged`.
        unconverged: A bool array with shape (shots,). It is true where defects were left at the end
            of a readout.
        seed: The seed with which the shots were sampled, or 0 if they came from `Program.decode`.
    """

    measurements: tuple[str, ...]
    outcomes: NDArray[np.uint8]
    rejected: NDArray[np.bool]
    failed: NDArray[np.bool]
    unconverged: NDArray[np.bool]
    seed: int

    @property
    def stats(self) -> Stats:
        """The counts of shots and failures, leaving out the shots that were rejected."""
        kept = ~self.rejected
        counts = (int(each.sum()) for each in (kept, self.failed & kept, self.unconverged & kept))
        shots, failures, unconverged = counts
        return Stats(self.seed, shots, failures, unconverged)


def are_impossible(outcomes: Bits, logical_circuit: "stim.Circuit") -> NDArray[np.bool]:
    """Whether each row of outcomes violates a parity that is fixed in the noiseless circuit."""
    width = outcomes.shape[1]
    first, *others = logical_circuit.compile_sampler(seed=0).sample(width + _SPARE_SHOTS)
    span, broken = gf2.Span(), np.zeros(len(outcomes), np.bool)
    for row in others:
        span.add(sum(1 << i for i in np.flatnonzero(row ^ first).tolist()))
    for parity in span.orthogonal(width):
        broken |= (outcomes ^ first)[:, list(gf2.ones(parity))].sum(axis=1) % 2 == 1
    return broken
