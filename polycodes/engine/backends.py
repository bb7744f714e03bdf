"""The choice between the back ends."""

import sys
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Protocol

from polycodes.algebra.torus import Torus
from polycodes.automaton.rule import Rule, in_gates
from polycodes.engine.batches import Engine
from polycodes.engine.interpreter import Interpreter
from polycodes.engine.machine import Bits, Use
from polycodes.errors import unknown

if TYPE_CHECKING:
    from scipy.sparse import csr_matrix

BACKENDS = ("native", "native-shots", "native-cells", "native-words", "numpy")

_ANY_USE = Use()
_INTERPRETER_BYTES = 2**26
_INTERPRETER_LANES = 256


class Engines(Protocol):
    """The ways in which a back end can run a Rule on a torus. All give the same results."""

    def for_shots(self, shots: int) -> Engine:
        """The fastest for this many shots."""

    @property
    def sampling(self) -> Engine:
        """One whose machines can draw faults."""


class _Interpreted:
    def __init__(self, rule: Rule, torus: Torus) -> None:
        lane_bytes = len(in_gates(rule).nodes) * torus.cells
        lanes = max(1, min(_INTERPRETER_LANES, _INTERPRETER_BYTES // lane_bytes))
        self.sampling = Engine(
            lambda _=1: Interpreter(rule, torus, lanes), lanes, lanes * lane_bytes
        )

    def for_shots(self, shots: int) -> Engine:
        return self.sampling


def prepare(rule: Rule, torus: Torus, backend: str, use: Use = _ANY_USE) -> Engines:
    if backend not in BACKENDS:
        raise unknown("backend", backend, BACKENDS)
    if backend == "numpy":
        return _Interpreted(rule, torus)
    from polycodes.engine.native.layouts import Layouts

    return Layouts(rule, torus, backend.partition("-")[2], use)


def product(
    matrix: "csr_matrix", *, takes_packed: bool, gives_packed: bool
) -> Callable[[Bits], Bits]:
    """What multiplies each row of an array by the matrix, modulo 2. Packed bits are as Stim's."""
    from polycodes.engine.native.products import Product

    return Product(matrix, takes_packed=takes_packed, gives_packed=gives_packed)


def quantiser(matrix: "csr_matrix", table: Bits, dropped: int) -> Callable[[Any], Bits]:
    """What adds up entries of each row as the matrix says, and looks the sums up in the table."""
    from polycodes.engine.native.quantising import Quantiser

    return Quantiser(matrix, table, dropped)


def instruction_set() -> str:
    """The name of the processor that native code is made for."""
    from polycodes.machine_code.jit import host_target

    return host_target().cpu


def is_compiling() -> bool:
    """Whether machine code is being made, which cannot be interrupted."""
    jit = sys.modules.get("polycodes.machine_code.jit")
    return jit is not None and bool(jit.is_compiling())
