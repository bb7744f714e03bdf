"""Decoding arrays of syndromes on a patch."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from polycodes.circuit.rule import Rule
from polycodes.codes.patch import Patch
from polycodes.decoding import arrays
from polycodes.engine import backends, batches
from polycodes.engine.machine import Ending, Machine, Port, StrayValue


@dataclass(frozen=True, eq=False)
class DecodeResult:
    """What a decoder found for each shot.

    Attributes:
        corrections: uint8, (shots, slots). If a shot converged, its correction has the syndrome
            that was given. If not, it is the correction so far.
        converged: bool, (shots,). Whether every defect was gone within the step limit.
        steps: int64, (shots,). The steps until then, or the step limit.
    """

    corrections: NDArray[np.uint8]
    converged: NDArray[np.bool]
    steps: NDArray[np.int64]


class BatchDecoder:
    """A decoder on one patch, made by `Decoder.on`. Threads may share it.

    Attributes:
        patch: The patch, whose check matrix gives the order of checks and error slots.
        errors: The sector.
        max_steps: The step limit.
        backend: "native" or "numpy".
    """

    def __init__(self, patch: Patch, errors: str, rule: Rule, max_steps: int, backend: str) -> None:
        self.patch = patch
        self.errors = errors
        self.max_steps = max_steps
        self.backend = backend
        self._rule = rule
        self._engine = backends.prepare(rule, patch._torus, backend)
        self._inputs, self._outputs = Port(rule.inputs), Port(rule.outputs)
        self._checks = len(rule.inputs) * patch._torus.cells
        self._slots = len(rule.outputs) * patch._torus.cells

    @property
    def bits_per_cell(self) -> int:
        """The memory of a cell at this size."""
        return self._rule.bits_per_cell

    def decode_batch(self, syndromes: ArrayLike, *, workers: int | None = None) -> DecodeResult:
        """Decodes syndromes with shape (shots, checks), of any dtype that holds 0 and 1.

        `workers` is the number of threads, by default one for each core. It changes no result.
        """
        given = arrays.checked("syndromes", syndromes, shots=None, checks=self._checks)
        result = DecodeResult(
            np.empty((len(given), self._slots), np.uint8),
            np.empty(len(given), np.bool),
            np.empty(len(given), np.int64),
        )

        def decode(machine: Machine, batch: range) -> None:
            part = slice(batch.start, batch.stop)
            endings = np.empty(len(batch), np.uint8)
            operations = [
                machine.clear(),
                machine.write(self._inputs, arrays.as_bytes(given[part])),
                machine.settle(self.max_steps, endings, result.steps[part]),
                machine.read(self._outputs, result.corrections[part]),
            ]
            try:
                batches.run_to_the_end(machine, operations, endings)
            except StrayValue:
                arrays.refuse_values("syndromes", given[part], batch.start)
            result.converged[part] = endings == Ending.FINISHED

        for _ in self._engine.share(range(len(given)), workers, decode):
            pass
        return result
