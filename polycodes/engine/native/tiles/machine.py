"""The memory in which a compiled Rule runs on one shot."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NoReturn

import numpy as np

from polycodes.engine.draws import FaultTable
from polycodes.engine.machine import Bits, Indices, Port
from polycodes.engine.native import jit
from polycodes.engine.native.base import BaseMachine
from polycodes.engine.native.jit import address
from polycodes.engine.native.operations import NativeOperation
from polycodes.engine.native.registers import Register
from polycodes.engine.native.tiles.library import library, port_library
from polycodes.engine.native.tiles.records import TiledBank, Tiles
from polycodes.engine.native.tiles.tiling import Tiling


class TileMachine(BaseMachine):
    """A `Machine` with one lane, in which each bit of a vector is a cell.

    Args:
        threads: How many share its tiles while it runs.

    Attributes:
        registers: What native code reaches it through.
    """

    lanes = 1

    def __init__(self, tiling: Tiling, threads: int = 1) -> None:
        executable, plan = tiling.executable, tiling.executable.plan
        self._tiling, self._threads, self._library = tiling, threads, library(executable.target)
        width, records = executable.target.lanes // 8, tiling.count + threads * tiling.ghosts
        sizes = [len(bank.channels) * records * width for bank in plan.banks]
        spares = [size * bank.has_spare for size, bank in zip(sizes, plan.banks, strict=True)]
        self._memory = jit.aligned_zeros(sum(sizes) + sum(spares))
        starts = address(self._memory) + np.cumsum([0, *sizes, *spares])[:-1]
        super().__init__(executable, np.ascontiguousarray(starts.reshape(2, -1).T))
        self.registers = self._registers

        watched = plan.tracked.union(*tiling.wakers.values())
        flags = np.zeros((len(plan.lasting), 2, -(-tiling.count // 8) * 8), np.uint8)
        banks = np.zeros((len(plan.lasting), len(TiledBank)), np.int64)
        for number, bank in enumerate(plan.banks[: len(banks)]):
            kind = len(bank.channels), number in watched, bank.is_pending
            banks[number] = *kind, *map(address, flags[number])
        own = [
            (tiling.places(thread), jit.aligned_zeros(len(plan.banks) * width))
            for thread in range(threads)
        ]
        arrays = {
            Tiles.VALID: tiling.masks[-1],
            Tiles.PHASES: tiling.phases,
            Tiles.BANKS: banks,
            Tiles.THREADS: np.array([(address(a), address(b)) for a, b in own], np.int64),
            Tiles.JOBS: np.zeros((tiling.count + 1, 2), np.int64),
        }
        self._tiles = tiles = jit.aligned_zeros(8 * (max(Tiles) + 1)).view(np.int64)
        tiles[list(arrays)] = list(map(address, arrays.values()))
        tiles[[Tiles.COUNT, Tiles.CELLS]] = tiling.count, executable.torus.cells
        tiles[[Tiles.CHUNK, Tiles.COLUMNS]] = tiling.chunk, len(plan.places[1])
        tiles[[Tiles.BANK_COUNT, Tiles.TICK]] = len(banks), executable.library.entry("tick")
        self._owned, self._staging = (arrays, flags, own), np.zeros(0, np.uint8)
        self._point(Register.TILES, tiles)
        self._point(Register.MASKS, tiling.masks)
        self._registers[Register.TILED_PHASE] = self._library.entry("tiled_phase")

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
            with ThreadPoolExecutor(len(helpers), "polycodes-tiles") as pool:
                try:
                    self._tiles[Tiles.HELPERS] = len(helpers)
                    for helper in helpers:
                        pool.submit(helper)
                    call()
                finally:
                    self._tiles[Tiles.HELPERS] = 0

        return together if helpers else call

    def _transfer(self, name: str, port: Port, bits: Bits, *more: int) -> NativeOperation:
        torus, home = self._executable.torus, self._executable.plan.home
        assert bits.dtype == np.uint8
        assert bits.shape[-1] == port.width(torus)
        assert bits.strides[-1] == 1 or bits.shape[-1] <= 1 or not bits.size
        if len(self._staging) < (needed := len(port.channels) * torus.cells + 64):
            self._staging = jit.aligned_zeros(needed)
            self._tiles[Tiles.STAGING] = address(self._staging)
        channels = np.array([home[channel] for channel in port.channels], np.int64)
        kept = 0 if port.kept is None else np.ascontiguousarray(port.kept, np.int64)
        values = bits, bits.strides[0], bits.shape[-1], channels, len(channels), kept, *more
        return NativeOperation.of(
            port_library(self._target), name, self._registers, *values, extent=len(bits), owned=self
        )
