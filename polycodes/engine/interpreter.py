"""The NumPy back end: the definition of what a Rule means, and the oracle for the native one."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from polycodes.algebra.torus import Torus
from polycodes.automaton.bits import OPERATORS, Bit, Channel, Constant, Gate, Not, Shift, walk
from polycodes.automaton.rule import Rule, Visits, in_gates
from polycodes.automaton.signals import Clock, Mask
from polycodes.engine.draws import FaultTable
from polycodes.engine.machine import Bits, Cancelled, Ending, Indices, Port, StrayValue
from polycodes.engine.plain_sampler import PlainOperation, PlainSampler
from polycodes.machine_code.splitmix import visited_cell

Plane = NDArray[np.bool]
"""The values of an expression. It broadcasts to the shape (cells, lanes)."""


def evaluate(
    roots: Iterable[Bit], torus: Torus, step: int, state: Mapping[Channel, Plane]
) -> list[Plane]:
    """The values of `roots` in this step. They must be gates, with no words."""
    roots = list(roots)
    values: dict[Bit, Any] = {}
    for node in walk(roots):
        match node:
            case Constant(value):
                values[node] = np.full((1, 1), value)
            case Channel():
                values[node] = state[node]
            case Clock():
                values[node] = np.full((1, 1), node.holds(step))
            case Mask():
                values[node] = node.holds(torus.coordinates)[:, np.newaxis]
            case Not(operand):
                values[node] = ~values[operand]
            case Gate(operator, left, right):
                values[node] = OPERATORS[operator](values[left], values[right])
            case Shift(operand, offset):
                values[node] = values[operand][torus.neighbours(offset)]
    return [values[root] for root in roots]


class Interpreter:
    """A `Machine` that holds each channel as a Boolean array of shape (cells, lanes)."""

    def __init__(self, rule: Rule, torus: Torus, lanes: int) -> None:
        self._rule = in_gates(rule)
        self._torus = torus
        self.lanes = lanes
        self._cancelled = False
        self.time = 0
        self._state: dict[Channel, Plane] = {}

    def clear(self) -> PlainOperation:
        def operation(shots: Indices) -> None:
            self.time = 0
            shape = self._torus.cells, len(shots)
            self._state = {channel: np.zeros(shape, np.bool) for channel in self._rule.channels}

        return operation

    def move_bytes(self, way: str, channels: Sequence[Channel], lowest: Port, rows: Bits) -> None:
        return None

    def write(self, port: Port, bits: Bits) -> PlainOperation:
        def operation(shots: Indices) -> None:
            rows = (bits[shots] if bits.ndim == 2 else bits[shots, self.time]).T
            if (rows > 1).any():
                raise StrayValue
            self.set(port, rows)

        return operation

    def read(self, port: Port, bits: Bits) -> PlainOperation:
        def operation(shots: Indices) -> None:
            bits[shots] = self.get(port).T

        return operation

    def advance(self, steps: int) -> PlainOperation:
        return self.repeat([lambda shots: self._step()], steps)

    def settle(self, limit: int, endings: Bits, steps: Indices) -> PlainOperation:
        def operation(shots: Indices) -> None:
            steps[shots] = 0
            live = self._pending(len(shots))
            for _ in range(limit):
                if not live.any():
                    break
                self._step()
                steps[shots] += live
                live &= self._pending(len(shots))
            endings[shots] = np.where(live, Ending.OUT_OF_STEPS, Ending.FINISHED)

        return operation

    def sampler(self, table: FaultTable, numbers: Indices) -> PlainSampler:
        return PlainSampler(table, numbers, self)

    def repeat(self, operations: Sequence[Any], times: int) -> PlainOperation:
        def operation(shots: Indices) -> None:
            for _ in range(times):
                for each in operations:
                    each(shots)

        return operation

    def run(self, operations: Sequence[Any], shots: Indices) -> None:
        for start in range(0, len(shots), self.lanes):
            self.repeat(operations, 1)(shots[start : start + self.lanes])

    def prepared(self, operations: Sequence[Any], shots: Indices) -> Callable[[], None]:
        return lambda: self.run(operations, shots)

    def cancel(self) -> None:
        self._cancelled = True

    def get(self, port: Port) -> Bits:
        """The port now, with a column for each lane."""
        return self._stacked(port)[port.selection].astype(np.uint8)

    def set(self, port: Port, rows: Bits) -> None:
        stacked = self._stacked(port)
        stacked[port.selection] = rows
        planes = np.split(stacked, np.cumsum(port.sizes(self._torus))[:-1])
        for channel, plane in zip(port.channels, planes, strict=True):
            self._state[channel] = np.zeros_like(self._state[channel])
            self._state[channel][self._torus.is_site(channel.spacing)] = plane

    def _stacked(self, port: Port) -> Plane:
        return np.concatenate(
            [self._state[c][self._torus.is_site(c.spacing)] for c in port.channels]
        )

    def _step(self) -> None:
        if self._cancelled:
            raise Cancelled
        for phase in self._rule.phases:
            if not evaluate([phase.when], self._torus, self.time, {})[0].item():
                continue
            if isinstance(phase, Visits):
                self._visit(phase)
            else:
                values = evaluate(phase.updates.values(), self._torus, self.time, self._state)
                exists = self._torus.is_site(phase.spacing)[:, np.newaxis]
                for channel, value in zip(phase.updates, values, strict=True):
                    self._state[channel] = np.broadcast_to(
                        value & exists, self._state[channel].shape
                    )
        self.time += 1

    def _visit(self, phase: Visits) -> None:
        cells = self._torus.cells
        visits = np.arange(self.time * cells, (self.time + 1) * cells, dtype=np.uint64)
        for cell in visited_cell(np.full(1, phase.seed, np.uint64), visits, cells):
            values = evaluate(phase.updates.values(), self._torus, self.time, self._state)
            for target, value in zip(phase.updates, values, strict=True):
                channel, place = target, cell
                if isinstance(target, Shift):
                    channel, place = target.operand, self._torus.neighbours(target.offset)[cell]
                plane = self._state[channel] = self._state[channel].copy()
                plane[place] = np.broadcast_to(value, plane.shape)[cell]

    def _pending(self, count: int) -> NDArray[np.bool]:
        pending = np.zeros(count, np.bool)
        for channel in self._rule.pending:
            pending |= self._state[channel].any(axis=0)
        return pending
