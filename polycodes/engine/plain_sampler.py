"""Random faults in NumPy: the definition of sampling, and the oracle for the native sampler."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from polycodes.engine.draws import FRACTION_BITS, Draw, FaultTable, alias_table
from polycodes.engine.machine import Bits, Indices, Port
from polycodes.machine_code.splitmix import GOLDEN, mixed, random_word

if TYPE_CHECKING:
    from scipy.sparse import csr_matrix

PlainOperation = Callable[[Indices], None]


class _Ports(Protocol):
    time: int

    def get(self, port: Port) -> Bits: ...

    def set(self, port: Port, rows: Bits) -> None: ...


class PlainSampler:
    """A `Sampler` whose arrays have a column for each lane."""

    def __init__(self, table: FaultTable, numbers: Indices, machine: _Ports) -> None:
        self._table, self._numbers, self._machine = table, numbers, machine
        self._errors = np.zeros((table.slots, 0), np.uint8)
        self._events_due: dict[int, Any] = {}

    def clear(self) -> PlainOperation:
        def operation(shots: Indices) -> None:
            self._errors = np.zeros((self._table.slots, len(shots)), np.uint8)
            self._events_due = {}

        return operation

    def add_round(self, port: Port, stretch: range) -> PlainOperation:
        def operation(shots: Indices) -> None:
            now, due = self._machine.time, self._events_due
            for draw in (draw for draw in self._table.draws if now in draw.rounds):
                faults = _drawn(draw, now, self._numbers[shots])
                self._errors ^= draw.effects @ faults % 2
                for time, events in enumerate(draw.events, now):
                    due[time] = due.get(time, 0) ^ events @ faults % 2
            self._machine.set(port, self._machine.get(port) ^ due.pop(now, 0))

        return operation

    def read_errors(self, bits: Bits) -> PlainOperation:
        def operation(shots: Indices) -> None:
            bits[shots] = self._errors.T

        return operation

    def judge(self, observables: "csr_matrix", port: Port, failed: Bits) -> PlainOperation:
        def operation(shots: Indices) -> None:
            residual, corrections = self._errors.copy(), self._machine.get(port)
            residual[: len(corrections)] ^= corrections
            failed[shots] = (observables @ residual % 2).any(axis=0)

        return operation


def _drawn(draw: Draw, time: int, numbers: Indices) -> Bits:
    """The faults of these shots in one round. Each shot hops from one faulty site to the next."""
    round_key = random_word(draw.key, np.full(1, time, np.uint64))
    state = random_word(round_key, numbers.astype(np.uint64))
    faults = np.zeros((draw.columns, len(numbers)), np.uint8)
    site = np.full(len(numbers), -1)
    while (site < draw.sites).any():
        state = state + GOLDEN
        word = mixed(state)
        threshold, below, above = alias_table(draw.rates)[word >> FRACTION_BITS].T
        fraction = (word & (1 << FRACTION_BITS) - 1).astype(np.int64)
        distance, kind = np.divmod(np.where(fraction < threshold, below, above), 4)
        site += distance
        (lanes,) = np.nonzero((kind > 0) & (site < draw.sites))
        faults[(kind[lanes] - 1) * draw.sites + site[lanes], lanes] = 1
    return faults
