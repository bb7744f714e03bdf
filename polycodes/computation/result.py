"""What a program needs, and what a run of it gives."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from polycodes.decoding.stats import Stats


@dataclass(frozen=True, eq=False)
class ProgramResult:
    """The logical outcomes of the shots of a `Program`.

    A logical error counts as a failure only if it makes the outcomes impossible without noise.

    Attributes:
        measurements: The operation behind each column of `outcomes`, such as "measure a Z".
        outcomes: A uint8 array with shape (shots, measurements) of the corrected outcomes. 0 stands
            for the eigenvalue +1, and 1 for −1.
        rejected: A bool array with shape (shots,). It is true where the decoder rejected an
            injection or a postselected preparation. `Program.run` tries those again, so there it
            is true only after 100 rejections in a row.
        failed: A bool array with shape (shots,). It is true where the outcomes are impossible
            without noise, or the shot is `flagged` or `unconverged`.
        unconverged: A bool array with shape (shots,). It is true where defects were left at the end
            of a readout.
        seed: The seed with which the shots were sampled, or 0 if they came from `Program.decode`.
        flagged: A bool array with shape (shots,). It is true where the decoder found a merge
            unreliable. With the method "logical", it also stands for defects that were left.
        retries: For each shot, how many injections, preparations and distillations were rejected
            and made again.
        method: "physical" or "logical", as for `Program.run`.
        fidelities: With the method "logical", the fidelity of the qubits that each shot leaves
            unmeasured, against a run without noise that has the same outcomes. A shot that
            failed has 0. It is None with the other method, or if no qubit is left.
        resolution: With the method "logical", the most that one more failure in a calibration could
            add to a failure rate or an infidelity r. All shots share the calibration, so r has a
            further standard error of up to √(r·resolution), which the interval of `stats` leaves
            out. More `calibration_shots` lower it. With the other method it is 0.
    """

    measurements: tuple[str, ...]
    outcomes: NDArray[np.uint8]
    rejected: NDArray[np.bool]
    failed: NDArray[np.bool]
    unconverged: NDArray[np.bool]
    seed: int
    flagged: NDArray[np.bool] = field(default_factory=lambda: np.zeros(0, np.bool))
    retries: NDArray[np.int64] = field(default_factory=lambda: np.zeros(0, np.int64))
    method: str = "physical"
    fidelities: NDArray[np.float64] | None = None
    resolution: float = 0.0

    @property
    def stats(self) -> Stats:
        """The counts of shots and failures among those not rejected. Its other fields are empty."""
        kept = ~self.rejected
        counts = (int(each.sum()) for each in (kept, self.failed & kept, self.unconverged & kept))
        shots, failures, unconverged = counts
        return Stats(self.seed, shots, failures, unconverged)


@dataclass(frozen=True)
class ProgramResources:
    """What a `Program` needs, if every correction is called for and nothing is tried again.

    Attributes:
        patches: The places for patches, with the auxiliary ones and those of the factories.
        qubits: Four for each cell: two for data, and one for each check. A patch with its seams
            has d² cells.
        rounds: The rounds of stabilizer measurement.
        classical_bits: The memory of the decoders of both sectors, in all cells.
        injections: The raw states that are injected.
    """

    patches: int
    qubits: int
    rounds: int
    classical_bits: int
    injections: int
