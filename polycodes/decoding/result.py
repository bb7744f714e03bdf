"""What decoding returns."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class DecodeResult:
    """What a decoder found for each shot.

    Attributes:
        corrections: uint8, (shots, slots). If a shot converged, its correction has the syndrome
            that was given, or the sum of the events. If not, it is the correction so far.
        converged: bool, (shots,). Whether every defect was gone within the step limit.
        steps: int64, (shots,). The steps until then, or the step limit. For a streaming decoder
            they count from the end of the last round.
    """

    corrections: NDArray[np.uint8]
    converged: NDArray[np.bool]
    steps: NDArray[np.int64]

    @classmethod
    def empty(cls, shots: int, slots: int) -> "DecodeResult":
        return cls(
            np.empty((shots, slots), np.uint8), np.empty(shots, np.bool), np.empty(shots, np.int64)
        )
