"""What decoding returns."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class DecodeResult:
    """What a decoder found for each shot.

    Attributes:
        corrections: A uint8 array with shape (shots, slots), where the slots are the columns of the
            check matrix. If a shot converged, its correction has the given syndrome, or the sum of
            the given detector events. If not, it is the correction so far.
        converged: A bool array with shape (shots,). It is true where every defect was removed
            within the step limit.
        steps: An int64 array with shape (shots,) of the steps until then, or of the step limit. For
            a streaming decoder they count from the end of the last round.
        ports: For each output port of the Rule beside the corrections, a uint8 array with shape
            (shots, channels·cells) of its values at the end.
    """

    corrections: NDArray[np.uint8]
    converged: NDArray[np.bool]
    steps: NDArray[np.int64]
    ports: dict[str, NDArray[np.uint8]] = field(default_factory=dict)

    @classmethod
    def empty(cls, shots: int, slots: int) -> "DecodeResult":
        """Allocates a result for a decoder to fill in.

        Args:
            shots: The number of shots.
            slots: The number of bits in a correction.

        Returns:
            A result whose arrays have the right dtypes and shapes, and arbitrary contents.
        """
        return cls(
            np.empty((shots, slots), np.uint8), np.empty(shots, np.bool), np.empty(shots, np.int64)
        )
