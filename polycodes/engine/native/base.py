"""What the native machines share."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from polycodes.automaton.bits import Channel
from polycodes.engine.machine import Bits, Indices, Port
from polycodes.engine.native import operations
from polycodes.engine.native.executable import Executable
from polycodes.engine.native.operations import NativeOperation
from polycodes.engine.native.registers import Register
from polycodes.machine_code.jit import Target, address, aligned_zeros


class Chaining:
    """How a native machine runs its operations."""

    lanes: int
    _target: Target

    def move_bytes(
        self, way: str, channels: Sequence[Channel], lowest: Port, rows: Bits
    ) -> NativeOperation | None:
        return None

    def repeat(self, each: Sequence[Any], times: int) -> NativeOperation:
        return operations.repeat(each, times, self._target)

    def prepared(self, each: Sequence[Any], shots: Indices) -> Callable[[], None]:
        return operations.prepared(each, shots, self.lanes, self._target)

    def run(self, each: Sequence[Any], shots: Indices) -> None:
        self.prepared(each, shots)()


class BaseMachine(Chaining):
    """A bit-sliced one."""

    def __init__(self, executable: Executable, sizes: Sequence[int]) -> None:
        """`sizes` has the bytes of each bank. Their spare copies follow them in memory."""
        self._executable, self._target = executable, executable.target
        banks = executable.plan.banks
        spares = [size * bank.has_spare for size, bank in zip(sizes, banks, strict=True)]
        self._memory = aligned_zeros(sum(sizes) + sum(spares))
        starts = address(self._memory) + np.cumsum([0, *sizes, *spares])[:-1]
        self._homes = np.ascontiguousarray(starts.reshape(2, -1).T)
        self._registers, self._arrays = executable.new_registers(self._homes)
        self._time = self._registers[Register.TIME :][:1]

    def advance(self, steps: int) -> NativeOperation:
        return self._operation("advance", steps)

    def cancel(self) -> None:
        self._registers[Register.CANCELLED] = 1

    def _point(self, register: Register, array: NDArray[Any]) -> None:
        self._arrays[register], self._registers[register] = array, address(array)

    def _operation(self, name: str, *values: Any, extent: float = float("inf")) -> NativeOperation:
        library = self._executable.library
        return NativeOperation.of(
            library, name, self._registers, *values, extent=extent, owned=self
        )
