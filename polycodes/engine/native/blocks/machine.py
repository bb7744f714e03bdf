"""The memory in which a compiled Rule runs on one shot."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NoReturn

import numpy as np

from polycodes.engine.draws import FaultTable
from polycodes.engine.machine import Bits, Indices, Port
from polycodes.engine.native.base import BaseMachine
from polycodes.engine.native.blocks.library import library, port_library
from polycodes.engine.native.blocks.partition import Partition
from polycodes.engine.native.blocks.records import BlockBank, Blocks
from polycodes.engine.native.operations import NativeOperation
from polycodes.engine.native.registers import Register
from polycodes.machine_code import jit
from polycodes.machine_code.jit import address


class BlockMachine(BaseMachine):
    """A `Machine` with one lane, in which each bit of a vector is a cell.

    Args:
        threads: How many share its blocks while it runs.

    Attributes:
        registers: What native code reaches it through.
    """

    lanes = 1

    def __init__(self, partition: Partition, threads: int = 1) -> None:
        executable, plan = partition.executable, partition.executable.plan
        self._partition = partition
        self._threads = threads
        self._library = library(executable.target)
        width, records = executable.target.lanes // 8, partition.count + threads * partition.ghosts
        super().__init__(executable, [len(bank.channels) * records * width for bank in plan.banks])
        self.registers = self._registers

        watched = plan.tracked.union(*partition.wakers.values())
        flags = np.zeros((len(plan.lasting), 2, -(-partition.count // 8) * 8), np.uint8)
        banks = np.zeros((len(plan.lasting), len(BlockBank)), np.int64)
        for number, bank in enumerate(plan.banks[: len(banks)]):
            kind = len(bank.channels), number in watched, bank.is_pending
            banks[number] = *kind, *map(address, flags[number])
        own = [
            (partition.places(thread), jit.aligned_zeros(len(plan.banks) * width))
            for thread in range(threads)
        ]
        arrays = {
            Blocks.VALID: partition.masks[-1],
            Blocks.PHASES: partition.phases,
            Blocks.BANKS: banks,
            Blocks.THREADS: np.array([(address(a), address(b)) for a, b in own], np.int64),
            Blocks.JOBS: np.zeros((partition.count + 1, 2), np.int64),
        }
        self._blocks = blocks = jit.aligned_zeros(8 * (max(Blocks) + 1)).view(np.int64)
        blocks[list(arrays)] = list(map(address, arrays.values()))
        blocks[[Blocks.COUNT, Blocks.CELLS]] = partition.count, executable.torus.cells
        blocks[[Blocks.CHUNK, Blocks.COLUMNS]] = partition.chunk, len(plan.places[1])
        blocks[[Blocks.BANK_COUNT, Blocks.TICK]] = len(banks), executable.library.entry("tick")
        self._owned, self._staging = (arrays, flags, own), np.zeros(0, np.uint8)
        self._point(Register.BLOCKS, blocks)
        self._point(Register.MASKS, partition.masks)
        self._registers[Register.BLOCK_PHASE] = self._library.entry("block_phase")

    def clear(self) -> NativeOperation:
        return NativeOperation.of(self._library, "clear", self._registers, owned=self)

    def write(self, port: Port, bits: Bits) -> NativeOperation:
        return self._transfer("write", port, bits, bits.strides[1] if bits.ndim == 3 else 0)

    def read(self, port: Port, bits: Bits) -> NativeOperation:
        return self._transfer("read", port, bits)

    def settle(self, limit: int, endings: Bits, steps: Indices) -> NativeOperation:
        assert (endings.strides, steps.strides) == ((1,), (8,)) or not len(steps)
        values, extent = (self._registers, limit, endings, steps), min(len(endings), len(steps))
        return NativeOperation.of(self._library, "settle", *values, extent=extent, owned=self)

    def sampler(self, table: FaultTable, numbers: Indices) -> NoReturn:
        raise TypeError("faults are drawn by a machine whose lanes are shots")

    def prepared(self, each: Sequence[Any], shots: Indices) -> Callable[[], None]:
        call = super().prepared(each, shots)
        helpers = [
            NativeOperation.of(self._library, "serve", self._registers, thread).bound(shots)
            for thread in range(1, self._threads)
        ]

        def together() -> None:
            with ThreadPoolExecutor(len(helpers), "polycodes-blocks") as pool:
                try:
                    self._blocks[Blocks.HELPERS] = len(helpers)
                    for helper in helpers:
                        pool.submit(helper)
                    call()
                finally:
                    self._blocks[Blocks.HELPERS] = 0

        return together if helpers else call

    def _transfer(self, name: str, port: Port, bits: Bits, *more: int) -> NativeOperation:
        torus, home = self._executable.torus, self._executable.plan.home
        assert bits.dtype == np.uint8
        assert bits.shape[-1] == port.width(torus)
        assert bits.strides[-1] == 1 or bits.shape[-1] <= 1 or not bits.size
        if len(self._staging) < (needed := len(port.channels) * torus.cells + 64):
            self._staging = jit.aligned_zeros(needed)
            self._blocks[Blocks.STAGING] = address(self._staging)
        channels = np.array([home[channel] for channel in port.channels], np.int64)
        kept = 0 if port.kept is None else np.ascontiguousarray(port.kept, np.int64)
        values = bits, bits.strides[0], bits.shape[-1], channels, len(channels), kept, *more
        return NativeOperation.of(
            port_library(self._target), name, self._registers, *values, extent=len(bits), owned=self
        )
