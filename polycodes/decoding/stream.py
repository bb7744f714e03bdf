"""Decoding round by round."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from polycodes import limits
from polycodes.decoding import arrays
from polycodes.decoding.placement import Placement
from polycodes.decoding.result import DecodeResult
from polycodes.engine.machine import Bits, Ending, Port
from polycodes.errors import LimitError, PolycodesError, whole_number


class Stream:
    """Shots that are decoded as their rounds arrive, made by `PatchDecoder.stream`.

    Its memory does not grow with the number of rounds. It runs in the calling thread.

    Attributes:
        rounds: The number of rounds so far.
    """

    def __init__(self, placement: Placement, shots: int) -> None:
        engine, shots = placement.engine, whole_number("shots", shots, 0)
        if -(-shots // engine.lanes) * engine.machine_bytes > limits.MACHINE_BYTES:
            most = limits.MACHINE_BYTES // engine.machine_bytes * engine.lanes
            raise LimitError(
                f"a stream of this decoder holds at most {most:,} shots, got {shots:,}"
            )
        self.rounds = 0
        self._placement = placement
        self._finished = False
        self._events, self._syndromes = np.zeros((2, shots, placement.checks), np.uint8)
        self._blocks = []
        for start in range(0, shots, engine.lanes):
            machine = engine.new_machine()
            block = np.arange(start, min(shots, start + engine.lanes))
            machine.run([machine.clear()], block)
            one_round = [machine.write(placement.inputs, self._events), machine.advance(1)]
            self._blocks.append((machine, block, one_round))

    def push(self, events: ArrayLike) -> None:
        """Takes in one round of detector events, with shape (shots, checks), and runs one step."""
        self._events[:] = self._checked("events", events, checks=self._placement.checks)
        self._syndromes ^= self._events
        for machine, block, one_round in self._blocks:
            machine.run(one_round, block)
        self.rounds += 1

    def corrections(self) -> NDArray[np.uint8]:
        """The corrections so far, with shape (shots, slots)."""
        return self._read(self._placement.outputs)

    def finish(self) -> DecodeResult:
        """Runs the cleanout. The last round should have been a perfect one."""
        self._require_open()
        self._finished = True
        endings = np.empty(len(self._events), np.uint8)
        steps = np.empty(len(self._events), np.int64)
        for machine, block, _ in self._blocks:
            machine.run([machine.settle(self._placement.max_steps, endings, steps)], block)
        return DecodeResult(self.corrections(), endings == Ending.FINISHED, steps)

    def read_out(self, data: ArrayLike) -> tuple[NDArray[np.uint8], DecodeResult]:
        """Finishes with a transversal measurement of the data qubits, with shape (shots, slots).

        The checks of `data`, against the last ones measured, are the final round of events. Returns
        the corrected value of each observable, with shape (shots, k), and the result of `finish`.
        """
        bits = self._checked("data", data, slots=self._placement.slots)
        patch, errors = self._placement.patch, self._placement.errors
        self.push(bits @ patch.check_matrix(errors).T % 2 ^ self._syndromes)
        result = self.finish()
        return (bits ^ result.corrections) @ patch.observables(errors).T % 2, result

    def _read(self, port: Port) -> Bits:
        bits = np.empty((len(self._events), port.width(self._placement.patch.torus)), np.uint8)
        for machine, block, _ in self._blocks:
            machine.run([machine.read(port, bits)], block)
        return bits

    def _checked(self, name: str, values: ArrayLike, **width: int) -> Bits:
        """Bad input is refused before any state changes, so the stream can go on."""
        self._require_open()
        return arrays.checked_bits(name, values, shots=len(self._events), **width)

    def _require_open(self) -> None:
        if self._finished:
            raise PolycodesError("the stream has finished; start another with `stream`")
