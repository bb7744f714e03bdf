"""Operations on bit-sliced vectors outside a step: to and from bytes, and through matrices."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from polycodes.engine.machine import Bits, Indices
from polycodes.engine.native.operations import NativeOperation, Status, declare
from polycodes.machine_code import ir, jit
from polycodes.machine_code.ir import I8, I32, I64, Array, Value
from polycodes.machine_code.jit import Target, address

if TYPE_CHECKING:
    from scipy.sparse import csr_matrix

# Columns are converted this many at a time, so that the bytes in between stay in the cache.
_STRIP = 2048
# A row of that staging area is a little longer, or all its rows would share one cache set.
_PITCH = _STRIP + 64


@dataclass(frozen=True, eq=False)
class Rows:
    """A list of bits for every lane: the address of one vector for each.

    Attributes:
        memory: The array that holds the vectors, which is kept alive here.
    """

    addresses: Indices
    memory: Bits

    def __len__(self) -> int:
        return len(self.addresses)


class RowOperations:
    """Makes operations on `Rows`, for one thread to run."""

    def __init__(self, target: Target) -> None:
        self._width = target.lanes // 8
        self._library = _library(target)
        self._staging = jit.aligned_zeros(self._width * _PITCH)

    def new(self, count: int) -> Rows:
        memory = jit.aligned_zeros(count * self._width)
        return Rows(address(memory) + np.arange(count) * self._width, memory)

    def clear(self, rows: Rows) -> NativeOperation:
        return NativeOperation.of(self._library, "clear", rows.addresses, len(rows), owned=rows)

    def pack(self, bits: Bits, rows: Rows, time: Indices) -> NativeOperation:
        """Sets a shot's lane to `bits[shot]`, or to `bits[shot, time[0]]` if it has three axes."""
        return self._transfer("pack", bits, rows, time, bits.strides[1] if bits.ndim == 3 else 0)

    def unpack(self, rows: Rows, bits: Bits) -> NativeOperation:
        """Sets `bits[shot]` to the shot's lane."""
        return self._transfer("unpack", bits, rows)

    def add_product(self, matrix: "csr_matrix", source: Rows, target: Rows) -> NativeOperation:
        """Adds matrix·source to `target`, modulo 2."""
        assert matrix.shape == (len(target), len(source))
        entries = (np.asarray(array, np.int32) for array in (matrix.indptr, matrix.indices))
        values = *entries, source.addresses, target.addresses, len(target)
        return NativeOperation.of(self._library, "multiply", *values, owned=(source, target))

    def add(self, source: Rows, target: Rows) -> NativeOperation:
        from scipy.sparse import identity

        return self.add_product(identity(len(source), np.uint8, "csr"), source, target)

    def any(self, source: Rows, target: Rows) -> NativeOperation:
        """Sets the one row of `target` in the lanes where any row of `source` is set."""
        values = source.addresses, len(source), int(target.addresses[0])
        return NativeOperation.of(self._library, "any", *values, owned=(source, target))

    def open_bank(self, bank: Indices, home: int, vectors: int, occupancy: int) -> NativeOperation:
        """Moves a bank back to `home` if it is in its spare copy, and marks it as occupied."""
        return NativeOperation.of(self._library, "open_bank", bank, home, vectors, occupancy)

    def _transfer(self, name: str, bits: Bits, rows: Rows, *more: object) -> NativeOperation:
        assert bits.dtype == np.uint8
        assert bits.shape[-1] == len(rows)
        assert bits.strides[-1] == 1 or len(rows) <= 1 or not bits.size
        values = bits, bits.strides[0], rows.addresses, len(rows), self._staging, *more
        return NativeOperation.of(self._library, name, *values, extent=len(bits), owned=rows)


@jit.fixed_library("vector")
def _library(lanes: int) -> ir.Module:
    module = ir.new_module()
    _emit_pack(module, lanes // 8)
    _emit_unpack(module, lanes // 8)
    _emit_vector_loops(module, ir.vector(I64, lanes // 64))
    return module


_TRANSFER = Array(I8), I64, Array(I64), I64, Array(I8)


def _emit_pack(module: ir.Module, width: int) -> None:
    """Eight shots are merged into a row of bytes, and squares of such bytes are transposed."""
    pack, values = declare(module, "pack", *_TRANSFER, Array(I64), I64)
    shots, count, bits, pitch, addresses, columns, staging, time, time_pitch = values
    bits += time[0] * time_pitch
    vector = ir.vector(I8, width)
    seen = pack.variable(pack.constant(0, I8))
    with pack.loop(columns, step=_STRIP) as first:
        size = (columns - first).at_most(_STRIP)
        with pack.loop(width) as octet, pack.loop(size, step=width) as column:
            (staging + octet * _PITCH + column).cast(vector)[0] = 0
        with pack.loop(count) as lane:
            source = bits + shots[lane] * pitch + first
            merged = staging + (lane >> 3) * _PITCH
            with pack.loop(size) as column:
                byte = source[column]
                seen.value |= byte
                merged[column] |= byte << (lane & 7).to(I8)
        with pack.loop(size, step=width) as column:
            square = [(staging + column + i * _PITCH).cast(vector)[0] for i in range(width)]
            # Past the last column the last address repeats, so the true value is stored last.
            for i, row in reversed(list(enumerate(transposed(square)))):
                addresses[first + (column + i).at_most(size - 1)].pointing_to(vector)[0] = row
    pack.finish((seen.value < 2).choose(pack.constant(Status.DONE), Status.STRAY_VALUE))


def _emit_unpack(module: ir.Module, width: int) -> None:
    unpack, values = declare(module, "unpack", *_TRANSFER)
    shots, count, bits, pitch, addresses, columns, staging = values
    vector = ir.vector(I8, width)
    with unpack.loop(columns, step=_STRIP) as first:
        size = (columns - first).at_most(_STRIP)
        with unpack.loop(size, step=width) as column:
            starts = [addresses[first + (column + i).at_most(size - 1)] for i in range(width)]
            for i, row in enumerate(transposed([a.pointing_to(vector)[0] for a in starts])):
                (staging + column + i * _PITCH).cast(vector)[0] = row
        with unpack.loop(count) as lane:
            target = bits + shots[lane] * pitch + first
            merged = staging + (lane >> 3) * _PITCH
            with unpack.loop(size) as column:
                target[column] = merged[column] >> (lane & 7).to(I8) & 1
    unpack.finish()


def _emit_vector_loops(module: ir.Module, vector: ir.Type) -> None:
    routine, (_, _, rows, count) = declare(module, "clear", Array(I64), I64)
    with routine.loop(count) as row:
        rows[row].pointing_to(vector)[0] = 0
    routine.finish()

    routine, values = declare(module, "multiply", *[Array(I32)] * 2, *[Array(I64)] * 2, I64)
    _, _, starts, columns, source, target, count = values
    with routine.loop(count) as row:
        result = target[row].pointing_to(vector)
        total = routine.variable(result[0])
        with routine.loop(starts[row + 1].to(I64), starts[row].to(I64)) as entry:
            total.value ^= source[columns[entry].to(I64)].pointing_to(vector)[0]
        result[0] = total.value
    routine.finish()

    routine, (_, _, rows, count, result) = declare(module, "any", Array(I64), I64, Array(vector))
    total = routine.variable(routine.constant(0, vector))
    with routine.loop(count) as row:
        total.value |= rows[row].pointing_to(vector)[0]
    result[0] = total.value
    routine.finish()

    routine, values = declare(module, "open_bank", Array(I64), I64, I64, Array(vector))
    _, _, bank, home, count, occupancy = values
    occupancy[0] = -1
    away = bank[0]
    with routine.when(away.compare("!=", home)):
        with routine.loop(count) as index:
            home.pointing_to(vector)[index] = away.pointing_to(vector)[index]
        bank[0], bank[1] = home, away
    routine.finish()


def transposed(square: list[Value]) -> list[Value]:
    """The transpose of a square of bytes. Each perfect shuffle moves one bit of the index over."""
    width, half = len(square), len(square) // 2
    interleaved = [index for i in range(width) for index in (i, width + i)]
    for _ in range(width.bit_length() - 1):
        square = [
            square[i].shuffled(square[half + i], picks)
            for i in range(half)
            for picks in (interleaved[:width], interleaved[width:])
        ]
    return square
