"""The choice between the back ends."""

import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TypeVar

from polycodes import limits
from polycodes.algebra.torus import Torus
from polycodes.automaton.rule import Rule
from polycodes.engine import batches
from polycodes.engine.interpreter import Interpreter
from polycodes.engine.machine import Machine
from polycodes.errors import unknown

BACKENDS = ("native", "numpy")

_Result = TypeVar("_Result")

_INTERPRETER_BYTES = 2**26
_INTERPRETER_LANES = 256


@dataclass(frozen=True)
class Engine:
    """A Rule on a torus, ready to run.

    Attributes:
        new_machine: Makes a machine. Each thread needs its own.
        lanes: The shots that a machine runs side by side.
        machine_bytes: The memory of one machine.
    """

    new_machine: Callable[[], Machine]
    lanes: int
    machine_bytes: int

    @property
    def most_machines(self) -> int:
        """How many fit in the limit on memory."""
        return max(1, limits.MACHINE_BYTES // self.machine_bytes)

    def share(
        self, shots: range, workers: int | None, work: Callable[[Machine, range], _Result]
    ) -> Iterator[_Result]:
        """The results of `work` on batches of `shots`, in order, from as many threads as fit."""
        threads = min(
            batches.worker_count(workers),
            self.most_machines,
            max(1, -(-len(shots) // self.lanes)),
        )
        parts = batches.split(shots, self.lanes, self.machine_bytes, threads)
        return batches.in_threads(parts, [self.new_machine() for _ in range(threads)], work)


def prepare(rule: Rule, torus: Torus, backend: str) -> Engine:
    if backend not in BACKENDS:
        raise unknown("backend", backend, BACKENDS)
    if backend == "numpy":
        lane_bytes = len(rule.nodes) * torus.cells
        lanes = max(1, min(_INTERPRETER_LANES, _INTERPRETER_BYTES // lane_bytes))
        return Engine(lambda: Interpreter(rule, torus, lanes), lanes, lanes * lane_bytes)

    from polycodes.engine.native.executable import Executable
    from polycodes.engine.native.machine import NativeMachine

    executable = Executable(rule, torus)
    lanes = executable.target.lanes
    return Engine(lambda: NativeMachine(executable), lanes, executable.machine_bytes)


def instruction_set() -> str:
    """The name of the processor that native code is made for."""
    from polycodes.engine.native.jit import host_target

    return host_target().cpu


def is_compiling() -> bool:
    """Whether machine code is being made, which cannot be interrupted."""
    jit = sys.modules.get("polycodes.engine.native.jit")
    return jit is not None and bool(jit.is_compiling())
