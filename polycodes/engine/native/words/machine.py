"""The memory in which a Rule runs in words, on one shot at a time."""

from collections.abc import Sequence
from typing import Any, NoReturn

import numpy as np

from polycodes.automaton.bits import Channel
from polycodes.engine.draws import FaultTable
from polycodes.engine.machine import Bits, Indices, Port
from polycodes.engine.native.base import Chaining
from polycodes.engine.native.operations import NativeOperation
from polycodes.engine.native.words.library import library
from polycodes.engine.native.words.program import Program
from polycodes.engine.native.words.records import Words
from polycodes.machine_code import jit


class WordMachine(Chaining):
    """A `Machine` with one lane. Each shot has its own clock, so none waits for a slower one."""

    lanes = 1

    def __init__(self, program: Program) -> None:
        self._program, self._target = program, program.target
        self._library = library(program.target)
        image = program.image
        self._memory = jit.aligned_zeros(image.memory_bytes)
        self._memory[-len(image.constants) :] = image.constants
        self._idle = np.zeros(len(image.phases), np.int64)
        self._registers = registers = jit.aligned_zeros(8 * len(Words)).view(np.int64)
        registers[list(program.registers)] = list(program.registers.values())
        registers[[Words.MEMORY, Words.IDLE]] = jit.address(self._memory), jit.address(self._idle)

    def clear(self) -> NativeOperation:
        return self._operation("clear")

    def write(self, port: Port, bits: Bits) -> NativeOperation:
        _, wires, halos = self._program.wires(port)
        time_pitch = bits.strides[1] if bits.ndim == 3 else 0
        return self._transfer("write", port, bits, *wires, time_pitch, *halos)

    def read(self, port: Port, bits: Bits) -> NativeOperation:
        return self._transfer("read", port, bits, *self._program.wires(port)[0])

    def move_bytes(
        self, way: str, channels: Sequence[Channel], lowest: Port, rows: Bits
    ) -> NativeOperation | None:
        if not self._program.are_bytes(channels, digits := len(channels) // len(lowest.channels)):
            return None
        (reading, writing, halos), mask = self._program.wires(lowest), 2**digits - 1
        time_pitch = rows.strides[1] if rows.ndim == 3 else 0
        more = (*writing, time_pitch, *halos) if way == "write" else reading
        return self._transfer(f"{way}_bytes", lowest, rows, *more, mask)

    def advance(self, steps: int) -> NativeOperation:
        return self._operation("advance", steps)

    def settle(self, limit: int, endings: Bits, steps: Indices) -> NativeOperation:
        assert (endings.strides, steps.strides) == ((1,), (8,)) or not len(steps)
        return self._operation(
            "settle", limit, endings, steps, extent=min(len(endings), len(steps))
        )

    def sampler(self, table: FaultTable, numbers: Indices) -> NoReturn:
        raise TypeError("faults are drawn by a machine whose lanes are shots")

    def cancel(self) -> None:
        self._registers[Words.CANCELLED] = 1

    def _transfer(self, name: str, port: Port, bits: Bits, *more: int) -> NativeOperation:
        assert bits.dtype == np.uint8
        assert bits.shape[-1] == port.width(self._program.torus)
        assert bits.strides[-1] == 1 or bits.shape[-1] <= 1 or not bits.size
        return self._operation(name, bits, bits.strides[0], *more, extent=len(bits))

    def _operation(self, name: str, *values: Any, extent: float = float("inf")) -> NativeOperation:
        return NativeOperation.of(
            self._library, name, self._registers, *values, extent=extent, owned=self
        )
