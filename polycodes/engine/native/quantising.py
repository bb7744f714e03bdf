"""Sums of floating-point numbers, each looked up in a table of bytes, in one pass."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from polycodes.engine.machine import Bits
from polycodes.engine.native.operations import NativeOperation, declare
from polycodes.machine_code import ir, jit
from polycodes.machine_code.ir import I8, I32, I64, Array

if TYPE_CHECKING:
    from scipy.sparse import csr_matrix


class Quantiser:
    """Takes rows of numbers from 0 to 1 to a row of bytes each.

    Args:
        matrix: For each byte of the result, the entries of a row that are added up.
        table: The byte for each sum, by its bits as a float64 without the last `dropped`.
    """

    def __init__(self, matrix: "csr_matrix", table: Bits, dropped: int) -> None:
        self._routine, places, columns = "add_and_look_up", matrix.indptr, matrix.indices
        if (np.diff(matrix.indptr) == 1).all():
            # Nothing is added, so a row can be read in its own order, which the processor foresees.
            self._routine, places, columns = "look_up", np.argsort(columns), np.sort(columns)
        self._places, self._columns = places.astype(np.int32), columns.astype(np.int32)
        self._shape, self._table, self._dropped = matrix.shape, table, dropped

    def __call__(self, rows: NDArray[Any]) -> Bits:
        (width, given), rows = self._shape, np.ascontiguousarray(rows, np.float64)
        assert rows.shape[1] == given
        result = np.empty((len(rows), width), np.uint8)
        values = rows, given, result, width, self._places, self._columns, self._table, self._dropped
        library = _library(jit.host_target())
        operation = NativeOperation.of(library, self._routine, len(rows), *values)
        operation.bound(np.zeros(0, np.int64))()
        return result


@jit.fixed_library()
def _library(_: int) -> ir.Module:
    module = ir.new_module()
    arrays = Array(I64), I64, Array(I8), I64, Array(I32), Array(I32), Array(I8)
    for name in "look_up", "add_and_look_up":
        routine, values = declare(module, name, I64, *arrays, I64)
        _, _, count, rows, given, results, width, places, columns, table, dropped = values
        with routine.loop(count) as number, routine.loop(width) as index:
            row, total, place = rows + number * given, routine.variable(0), index
            if name == "look_up":
                # The sign is cleared, since -0.0 is a probability too.
                total.value = row[columns[index].to(I64)] & (2**63 - 1)
                place = places[index].to(I64)
            else:
                with routine.loop(places[index + 1].to(I64), places[index].to(I64)) as entry:
                    total.value = total.value.plus_as_float(row[columns[entry].to(I64)])
            results[number * width + place] = table[total.value >> dropped]
        routine.finish()
    return module
