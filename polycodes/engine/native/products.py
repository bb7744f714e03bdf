"""Sparse products modulo 2, from packed bits to bytes and back, in time for the ones alone."""

from typing import TYPE_CHECKING

import numpy as np

from polycodes.engine.machine import Bits
from polycodes.engine.native.operations import NativeOperation, declare
from polycodes.machine_code import ir, jit
from polycodes.machine_code.ir import I8, I32, I64, Array

if TYPE_CHECKING:
    from scipy.sparse import csr_matrix


class Product:
    """Multiplies each row of an array by a matrix.

    A packed row has eight bits in a byte, lowest first, as Stim's have. Any other has one.

    Args:
        matrix: For each bit of a given row, the bits of the result that it toggles.
    """

    def __init__(self, matrix: "csr_matrix", *, takes_packed: bool, gives_packed: bool) -> None:
        self._shifts = 0 if takes_packed else 3, 3 if gives_packed else 0
        bits, width = matrix.shape
        self._width = -(-width >> self._shifts[1])
        # The bits that fill up the last byte of a packed row toggle nothing.
        self._starts = np.pad(matrix.indptr, (0, -bits % 8), "edge").astype(np.int32)
        self._columns = matrix.indices.astype(np.int32)
        self._given = -(-bits // 8) if takes_packed else bits

    def __call__(self, rows: Bits) -> Bits:
        assert rows.dtype == np.uint8
        assert rows.shape[1] == self._given
        rows, result = np.ascontiguousarray(rows), np.zeros((len(rows), self._width), np.uint8)
        values = rows, self._given, result, self._width, self._starts, self._columns, *self._shifts
        operation = NativeOperation.of(_library(jit.host_target()), "product", len(rows), *values)
        operation.bound(np.zeros(0, np.int64))()
        return result


@jit.fixed_library()
def _library(_: int) -> ir.Module:
    module = ir.new_module()
    arrays = Array(I8), I64, Array(I8), I64, Array(I32), Array(I32)
    routine, values = declare(module, "product", I64, *arrays, I64, I64)
    _, _, count, rows, given, results, width, starts, columns, shift_in, shift_out = values
    with routine.loop(count) as number, routine.loop(given, step=8) as first:
        source, word = rows + number * given + first, routine.variable(0)
        with routine.when(first + 7 < given):
            word.value = source.cast(I64)[0]
        with routine.when(given < first + 8), routine.loop(given - first) as byte:
            word.value |= source[byte].to(I64) << byte * 8
        with routine.ones_of(word.value) as place:
            bit = (first * 8 + place) >> shift_in
            with routine.loop(starts[bit + 1].to(I64), starts[bit].to(I64)) as entry:
                column = columns[entry].to(I64)
                within = column - (column >> shift_out << shift_out)
                target_byte = results + number * width + (column >> shift_out)
                target_byte[0] ^= (routine.constant(1) << within).to(I8)
    routine.finish()
    return module
