"""The memory in which one thread runs a compiled Rule."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from polycodes.engine.draws import FaultTable
from polycodes.engine.machine import Bits, Indices, Port
from polycodes.engine.native import jit, operations
from polycodes.engine.native.driver import Register
from polycodes.engine.native.executable import Executable
from polycodes.engine.native.jit import address
from polycodes.engine.native.operations import NativeOperation
from polycodes.engine.native.rows import RowOperations, Rows
from polycodes.engine.native.sampler import NativeSampler


class NativeMachine:
    """A `Machine` in which each bit of a vector is a lane."""

    def __init__(self, executable: Executable) -> None:
        self._executable = executable
        self._target = executable.target
        self.lanes = executable.target.lanes
        self._rows = RowOperations(executable.target)
        banks, width = executable.plan.banks, self.lanes // 8
        sizes = list(map(executable.bank_bytes, banks))
        spares = [size * bank.has_spare for size, bank in zip(sizes, banks, strict=True)]
        self._memory = jit.aligned_zeros(executable.machine_bytes)
        starts = address(self._memory) + np.cumsum([0, *sizes, *spares])[:-1]
        self._homes = np.ascontiguousarray(starts.reshape(2, -1).T)
        self._banks = self._homes.copy()
        self._tables: dict[Register, Any] = {
            Register.BANKS: self._banks,
            Register.HOMES: self._homes,
            Register.PLACES: np.array(list(map(address, executable.places)), np.int64),
            Register.CELLS: np.array(list(executable.cells.values()), np.int64),
            Register.SCHEDULE: executable.schedule,
            Register.CLOCKS: np.zeros(len(executable.plan.clocks), np.int32),
            Register.OCCUPANCY: jit.aligned_zeros(len(banks) * width),
            Register.LIVE: jit.aligned_zeros(width),
        }
        self._registers = jit.aligned_zeros(8 * len(Register)).view(np.int64)
        self._registers[list(self._tables)] = list(map(address, self._tables.values()))
        self._time = self._registers[Register.TIME :][:1]

    def _expose(self, port: Port) -> tuple[NativeOperation, Rows]:
        """An operation after which, until the next step, the port can be used as these rows."""
        plan, cells = self._executable.plan, self._executable.cells
        homes = [plan.home[channel] for channel in port.channels]
        addresses = [
            self._homes[bank, 0]
            + (
                np.arange(cells[plan.banks[bank].spacing]) * len(plan.banks[bank].channels)
                + position
            )
            * (self.lanes // 8)
            for bank, position in homes
        ]
        openings = [
            self._rows.open_bank(
                self._banks[bank],
                self._homes[bank, 0],
                len(plan.banks[bank].channels) * cells[plan.banks[bank].spacing],
                self._registers[Register.OCCUPANCY] + bank * self.lanes // 8,
            )
            for bank in sorted({bank for bank, _ in homes})
        ]
        rows = Rows(np.ascontiguousarray(np.concatenate(addresses)[port.selection]), self._memory)
        return self.repeat(openings, 1), rows

    def clear(self) -> NativeOperation:
        return self._operation("clear")

    def write(self, port: Port, bits: Bits) -> NativeOperation:
        exposing, rows = self._expose(port)
        return self.repeat([exposing, self._rows.pack(bits, rows, self._time)], 1)

    def read(self, port: Port, bits: Bits) -> NativeOperation:
        exposing, rows = self._expose(port)
        return self.repeat([exposing, self._rows.unpack(rows, bits)], 1)

    def advance(self, steps: int) -> NativeOperation:
        return self._operation("advance", steps)

    def settle(self, limit: int, endings: Bits, steps: Indices) -> NativeOperation:
        assert (endings.strides, steps.strides) == ((1,), (8,)) or not len(steps)
        return self._operation(
            "settle", limit, endings, steps, extent=min(len(endings), len(steps))
        )

    def sampler(self, table: FaultTable, numbers: Indices) -> NativeSampler:
        return NativeSampler(table, numbers, self._target, self._time, self._expose)

    def repeat(self, each: Sequence[Any], times: int) -> NativeOperation:
        return operations.repeat(each, times, self._target)

    def run(self, each: Sequence[Any], shots: Indices) -> None:
        self._registers[Register.IMPATIENT] = len(shots) > self.lanes
        operations.run(each, shots, self._target)

    def cancel(self) -> None:
        self._registers[Register.CANCELLED] = 1

    def _operation(self, name: str, *values: Any, extent: float = float("inf")) -> NativeOperation:
        library = self._executable.library
        return NativeOperation.of(
            library, name, self._registers, *values, extent=extent, owned=self
        )
