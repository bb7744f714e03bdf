"""The memory in which one thread runs a compiled Rule on a batch of shots."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from polycodes.engine.draws import FaultTable
from polycodes.engine.machine import Bits, Indices, Port
from polycodes.engine.native.base import BaseMachine
from polycodes.engine.native.blocks.carrier import Carrier
from polycodes.engine.native.blocks.partition import Partition
from polycodes.engine.native.executable import Executable
from polycodes.engine.native.operations import NativeOperation
from polycodes.engine.native.registers import Register
from polycodes.engine.native.rows import RowOperations, Rows
from polycodes.engine.native.sampler import NativeSampler
from polycodes.machine_code import jit
from polycodes.machine_code.jit import address

# Where a shot costs this many times more in the other layout, it is better to start it again.
_WORST_CARRY = 12


class NativeMachine(BaseMachine):
    """A `Machine` in which each bit of a vector is a shot.

    Args:
        partition: If given, the last stragglers of a batch move on to a machine of that layout.
        break_even: How many shots cost as much there as a whole batch does here.
    """

    def __init__(
        self, executable: Executable, partition: Partition | None, break_even: int
    ) -> None:
        self.lanes = executable.target.lanes
        self._rows = RowOperations(executable.target)
        super().__init__(executable, list(map(executable.bank_bytes, executable.plan.banks)))
        width = self.lanes // 8
        self._banks = self._arrays[Register.BANKS]
        masks = jit.aligned_zeros(2 * width)
        masks[width:] = 255
        self._point(Register.MASKS, masks)
        self._point(Register.PLACES, np.array(list(map(address, executable.places)), np.int64))
        self._point(Register.CELLS, np.array(list(executable.cells.values()), np.int64))
        self._point(Register.LIVE, jit.aligned_zeros(width))
        self._carrier = Carrier(partition, break_even) if partition else None
        self._may_restart = break_even < self.lanes // _WORST_CARRY
        if self._carrier:
            self._point(Register.CARRIER, self._carrier.table)
            self._registers[[Register.CARRY, Register.BREAK_EVEN]] = self._carrier.entry, break_even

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

    def settle(self, limit: int, endings: Bits, steps: Indices) -> NativeOperation:
        assert (endings.strides, steps.strides) == ((1,), (8,)) or not len(steps)
        return self._operation(
            "settle", limit, endings, steps, extent=min(len(endings), len(steps))
        )

    def sampler(self, table: FaultTable, numbers: Indices) -> NativeSampler:
        return NativeSampler(table, numbers, self._target, self._time, self._expose)

    def prepared(self, each: Sequence[Any], shots: Indices) -> Callable[[], None]:
        self._registers[Register.IMPATIENT] = self._may_restart and len(shots) > self.lanes
        return super().prepared(each, shots)

    def cancel(self) -> None:
        super().cancel()
        if self._carrier:
            self._carrier.machine.cancel()
