"""Decoding arrays of syndromes or of detector events on a patch."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from polycodes.codes.patch import Patch
from polycodes.decoding import arrays
from polycodes.decoding.placement import Placement
from polycodes.decoding.result import DecodeResult
from polycodes.decoding.stream import Stream
from polycodes.engine import batches
from polycodes.engine.machine import Ending, Machine, StrayValue
from polycodes.errors import PolycodesError


class PatchDecoder:
    """A decoder on one patch, made by `Decoder.on`. Threads may share it.

    In every method, `workers` is the number of threads, by default one for each core. It changes no
    result.
    """

    def __init__(self, placement: Placement) -> None:
        self._placement = placement

    @property
    def patch(self) -> Patch:
        """The patch, whose check matrix gives the order of checks and error slots."""
        return self._placement.patch

    @property
    def max_steps(self) -> int:
        """The step limit."""
        return self._placement.max_steps

    @property
    def bits_per_cell(self) -> float:
        """The memory of a cell at this size."""
        return self._placement.rule.bits_per_cell

    def decode_batch(self, syndromes: ArrayLike, *, workers: int | None = None) -> DecodeResult:
        """Decodes syndromes with shape (shots, checks), of any dtype that holds 0 and 1.

        For a streaming decoder, each is a history of one perfect round.
        """
        given = arrays.checked("syndromes", syndromes, shots=None, checks=self._placement.checks)
        return self._decode("syndromes", given, workers)

    def decode_history(self, events: ArrayLike, *, workers: int | None = None) -> DecodeResult:
        """Decodes detector events with shape (shots, rounds, checks), one round a step.

        An event is a check's outcome plus its outcome in the round before. The last round should be
        a perfect one, such as that of a transversal readout. The cleanout follows it.
        """
        self._require_streaming()
        checks = self._placement.checks
        given = arrays.checked("events", events, shots=None, rounds=None, checks=checks)
        return self._decode("events", given, workers)

    def stream(self, shots: int) -> Stream:
        """Starts decoding so many shots round by round."""
        self._require_streaming()
        return Stream(self._placement, shots)

    def _decode(self, name: str, given: NDArray[Any], workers: int | None) -> DecodeResult:
        placement = self._placement
        result = DecodeResult.empty(len(given), placement.slots)

        def decode(machine: Machine, batch: range) -> None:
            part = slice(batch.start, batch.stop)
            endings = np.empty(len(batch), np.uint8)
            intake = [machine.write(placement.inputs, arrays.as_bytes(given[part]))]
            intake += [machine.advance(1)] if placement.rule.is_streaming else []
            operations = [
                machine.clear(),
                machine.repeat(intake, given.shape[1] if given.ndim == 3 else 1),
                machine.settle(placement.max_steps, endings, result.steps[part]),
                machine.read(placement.outputs, result.corrections[part]),
            ]
            try:
                batches.run_to_the_end(machine, operations, endings)
            except StrayValue:
                arrays.refuse_values(name, given[part], batch.start)
            result.converged[part] = endings == Ending.FINISHED

        for _ in placement.engine.share(range(len(given)), workers, decode):
            pass
        return result

    def _require_streaming(self) -> None:
        if not self._placement.rule.is_streaming:
            raise PolycodesError(NOT_STREAMING)


NOT_STREAMING = (
    "this decoder takes one perfect syndrome; rounds of noisy measurements need a streaming "
    "recipe, "
    "such as 'auto-streaming'"
)
