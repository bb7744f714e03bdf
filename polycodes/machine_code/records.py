"""Routines with many arguments, which they take as one record of numbers and addresses."""

import ctypes
from types import SimpleNamespace
from typing import Any

import numpy as np

from polycodes.machine_code import ir, jit

_ROUTINE = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_void_p)


class Record:
    """The names of the fields. A number has 64 bits, and so have the elements of an array."""

    def __init__(self, *, numbers: str, arrays: str) -> None:
        self._numbers, self._arrays = numbers.split(), arrays.split()

    def read(self, record: ir.Pointer) -> Any:
        """The fields as a routine sees them: a `Value` for each number, or else a `Pointer`."""
        fields: dict[str, Any] = {n: record[i] for i, n in enumerate(self._numbers + self._arrays)}
        return SimpleNamespace(**fields | {n: fields[n].pointing_to(ir.I64) for n in self._arrays})

    def call(self, library: jit.Library, routine: str, **fields: Any) -> int:
        """Runs a routine on these fields. Other threads go on meanwhile."""
        arrays = [fields[name] for name in self._arrays]
        assert all(each.itemsize == 8 and each.flags.c_contiguous for each in arrays)
        record = np.array([*map(fields.get, self._numbers), *map(jit.address, arrays)], np.int64)
        return int(_ROUTINE(library.entry(routine))(jit.address(record)))
