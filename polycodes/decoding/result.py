"""What decoding returns."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from polycodes.decoding.confidence import confidence


class Prediction(NamedTuple):
    """What `decode_detectors` gives if it is asked for the confidence.

    Attributes:
        observables: Whether each observable was flipped, with a row for each shot.
        confidence: An array with shape (shots,), as in a `DecodeResult`.
        converged: A bool array with shape (shots,), as in a `DecodeResult`.
    """

    observables: NDArray[np.uint8]
    confidence: NDArray[np.float64]
    converged: NDArray[np.bool]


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
    _tallies: NDArray[np.float64] | None = field(default=None, repr=False)

    @functools.cached_property
    def confidence(self) -> NDArray[np.float64]:
        """An array with shape (shots,), which is larger where the correction is surer.

        It is −√weight − ln(1 + effort/32), or −inf without convergence. The weight is that of
        the correction, and the effort counts steps. It ranks shots, and is no probability.
        """
        if self._tallies is None:
            return confidence(self.corrections.sum(axis=1), self.steps, self.converged)
        return confidence(self._tallies[:, 0], self._tallies[:, 1], self.converged)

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


def joined(parts: Sequence[DecodeResult], corrections: NDArray[np.uint8]) -> DecodeResult:
    """One result for the shots of all these, whose corrections have been gathered already."""
    ports = {name: np.concatenate([each.ports[name] for each in parts]) for name in parts[0].ports}
    tallies = [each._tallies for each in parts if each._tallies is not None]
    return DecodeResult(
        corrections,
        np.concatenate([each.converged for each in parts]),
        np.concatenate([each.steps for each in parts]),
        ports,
        np.concatenate(tallies) if tallies else None,
    )
