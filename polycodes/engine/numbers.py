"""Ports whose channels are the bits of small numbers.

A machine of words holds such a number in one byte, and moves it whole. Any other takes its bits.
"""

import functools
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from polycodes.automaton.bits import Channel
from polycodes.engine.machine import Bits, Indices, Machine, Port


@dataclass(frozen=True, eq=False)
class NumberPort:
    """Each run of `digits` channels is a register, lowest bit first.

    Attributes:
        exists: Which cells have each register, with shape (registers, cells). A row of numbers has
            one for each of those, in this order.
    """

    channels: tuple[Channel, ...]
    digits: int
    exists: NDArray[np.bool]

    @functools.cached_property
    def lowest(self) -> Port:
        """The lowest bit of each number."""
        return Port(self.channels[:: self.digits], np.flatnonzero(self.exists))

    @functools.cached_property
    def bits(self) -> Port:
        kept = np.flatnonzero(self.exists.repeat(self.digits, axis=0))
        return Port(self.channels, None if self.exists.all() else kept)

    @functools.cached_property
    def width(self) -> int:
        return int(self.exists.sum())

    def in_bits(self, numbers: Bits) -> Bits:
        number, place = self._sources
        return np.asarray(numbers.take(number, axis=-1) >> place & 1)

    def totals(self, bits: Bits) -> Indices:
        """The sum of the numbers of each row."""
        return np.asarray(bits @ (1 << self._sources[1].astype(np.int64)))

    @functools.cached_property
    def _sources(self) -> tuple[Indices, Bits]:
        """For each entry of a row of bits, its number and its place in that."""
        numbers = np.cumsum(self.exists).reshape(self.exists.shape) - 1
        channel, cell = np.nonzero(self.exists.repeat(self.digits, axis=0))
        return numbers[channel // self.digits, cell], (channel % self.digits).astype(np.uint8)


class Writing:
    """The operation that writes an array of numbers. If some rows change, call `refresh`."""

    def __init__(self, machine: Machine, port: NumberPort, numbers: Bits) -> None:
        self._port, self._numbers, self._bits = port, numbers, None
        if (whole := machine.move_bytes("write", port.channels, port.lowest, numbers)) is None:
            self._bits = port.in_bits(numbers)
            whole = machine.write(port.bits, self._bits)
        self.operation = whole

    def refresh(self, shots: Indices | slice) -> None:
        if self._bits is not None:
            self._bits[shots] = self._port.in_bits(self._numbers[shots])


class Summing:
    """The operation that reads a port for so many shots. Afterwards `totals` adds each row up."""

    def __init__(self, machine: Machine, port: NumberPort, shots: int) -> None:
        self._port, self._rows = port, np.zeros((shots, port.width), np.uint8)
        whole = machine.move_bytes("read", port.channels, port.lowest, self._rows)
        self._is_whole = whole is not None
        if whole is None:
            self._rows = np.zeros((shots, port.width * port.digits), np.uint8)
            whole = machine.read(port.bits, self._rows)
        self.operation = whole

    def totals(self) -> Indices:
        return self._rows.sum(1, np.int64) if self._is_whole else self._port.totals(self._rows)
