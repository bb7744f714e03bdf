"""Native operations on a batch of shots, and the loops that chain them without Python.

Each is a routine `(shots, count, parameters) -> status`: the numbers of the batch's shots, how many
there are, and an array of integers and addresses that was fixed when the operation was made.
"""

import ctypes
import enum
import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from polycodes.engine.machine import Cancelled, Indices, StrayValue
from polycodes.machine_code import ir, jit
from polycodes.machine_code.ir import I64, Array, Routine
from polycodes.machine_code.jit import Library, Target, address

_ADDRESS = ctypes.c_void_p
_CALLABLE = ctypes.CFUNCTYPE(ctypes.c_int64, _ADDRESS, ctypes.c_int64, _ADDRESS)


class Status(enum.IntEnum):
    DONE = 0
    STRAY_VALUE = 1
    CANCELLED = 2


@dataclass(frozen=True, eq=False)
class NativeOperation:
    """A routine with its parameters.

    Attributes:
        owned: All that the routine and the parameters point into, which is kept alive here.
        extent: The number of shots for which its arrays have room, if it indexes any by shot.
    """

    entry: int
    parameters: Indices
    owned: tuple[object, ...]
    extent: float = float("inf")

    @classmethod
    def of(
        cls,
        library: Library,
        name: str,
        *values: Any,
        extent: float = float("inf"),
        owned: Any = (),
    ) -> "NativeOperation":
        """The routine `name` with these parameters. An array stands for its address."""
        numbers = [address(value) if isinstance(value, np.ndarray) else value for value in values]
        return cls(
            library.entry(name), np.array(numbers, np.int64), (library, values, owned), extent
        )

    def bound(self, shots: Indices) -> Callable[[], int]:
        """A call of the routine, which keeps alive all that it needs."""
        arguments = _ADDRESS(address(shots)), ctypes.c_int64(len(shots))
        function = _CALLABLE(self.entry)
        function.owned = self, shots  # type: ignore[attr-defined]
        return functools.partial(function, *arguments, _ADDRESS(address(self.parameters)))


def declare(module: ir.Module, name: str, *parameters: ir.Type) -> tuple[Routine, list[Any]]:
    """Starts an operation. Returns its routine, and `shots`, `count` and each of its parameters."""
    routine = Routine(module, name, Array(I64), I64, Array(I64))
    shots, count, array = routine.arguments
    values = [
        array[i].pointing_to(kind.element) if isinstance(kind, Array) else array[i]
        for i, kind in enumerate(parameters)
    ]
    return routine, [shots, count, *values]


def repeat(operations: Sequence[NativeOperation], times: int, target: Target) -> NativeOperation:
    table = np.array([(each.entry, address(each.parameters)) for each in operations], np.int64)
    extent = min((each.extent for each in operations), default=float("inf"))
    return NativeOperation.of(
        _library(target), "repeat", table, len(table), times, extent=extent, owned=tuple(operations)
    )


def prepared(
    operations: Sequence[NativeOperation], shots: Indices, lanes: int, target: Target
) -> Callable[[], None]:
    """A call that does the operations on each batch of `shots`. It releases the GIL meanwhile."""
    shots = np.ascontiguousarray(shots, np.int64)
    each = repeat(operations, 1, target)
    if len(shots) and not 0 <= shots.min() <= shots.max() < each.extent:
        raise IndexError("a shot lies outside the arrays of an operation")
    batches = NativeOperation.of(
        _library(target), "batches", each.entry, each.parameters, lanes, owned=(each, shots)
    )
    native = batches.bound(shots)

    def call() -> None:
        if status := native():
            raise StrayValue if status == Status.STRAY_VALUE else Cancelled

    return call


@jit.fixed_library()
def _library(_: int) -> ir.Module:
    module = ir.new_module()

    routine, (shots, count, table, length, times) = declare(module, "repeat", Array(I64), I64, I64)
    with routine.loop(times), routine.loop(length) as i:
        status = routine.call_address(table[i * 2], shots, count, table[i * 2 + 1].pointing_to(I64))
        with routine.when(status.compare("!=", Status.DONE)):
            routine.finish(status)
    routine.finish()

    routine, (shots, count, entry, parameters, lanes) = declare(
        module, "batches", I64, Array(I64), I64
    )
    with routine.loop(count, step=lanes) as first:
        status = routine.call_address(
            entry, shots + first, (count - first).at_most(lanes), parameters
        )
        with routine.when(status.compare("!=", Status.DONE)):
            routine.finish(status)
    routine.finish()
    return module
