"""Small unsigned integers as bundles of bits."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from polycodes.automaton.bits import (
    ONE,
    ZERO,
    Bit,
    Channel,
    Constant,
    all_of,
    any_of,
    majority,
    select,
)


@dataclass(frozen=True)
class Integer:
    """An unsigned integer in every cell, lowest bit first. Operands may differ in width."""

    bits: tuple[Bit, ...]

    @classmethod
    def of(cls, value: int) -> "Integer":
        return cls(tuple(Constant(bool(value >> i & 1)) for i in range(value.bit_length())))

    @classmethod
    def register(cls, name: str, largest: int, *place: Any) -> "Integer":
        """Channels enough to hold the values up to `largest`. `place` is as for a `Channel`."""
        return cls(tuple(Channel(f"{name}.{i}", *place) for i in range(largest.bit_length())))

    def assigned(self, value: "Integer") -> dict[Channel, Bit]:
        """The updates that store a value, which must fit, in this register."""
        pairs = zip(self.bits, value.resized(len(self.bits)).bits, strict=True)
        return {channel: bit for channel, bit in pairs if isinstance(channel, Channel)}

    def resized(self, width: int) -> "Integer":
        """The value modulo 2^width."""
        return Integer((*self.bits, *[ZERO] * width)[:width])

    def at(self, *offset: int) -> "Integer":
        return Integer(tuple(bit.at(*offset) for bit in self.bits))

    def __and__(self, condition: Bit) -> "Integer":
        """The value where `condition` is set, and zero elsewhere."""
        return Integer(tuple(bit & condition for bit in self.bits))

    def replaced(self, condition: Bit, other: "Integer") -> "Integer":
        """`other` where `condition` is set, and this value elsewhere."""
        return Integer(tuple(select(condition, b, a) for a, b in self._paired(other)))

    def __add__(self, other: "Integer") -> "Integer":
        """The sum, which is one bit wider."""
        return self.resized(max(len(self.bits), len(other.bits)) + 1).plus(other)

    def __sub__(self, other: "Integer") -> "Integer":
        """The difference, modulo 2^width."""
        return self.resized(max(len(self.bits), len(other.bits))).plus(other, negated=ONE)

    def plus(self, other: "Integer", negated: Bit = ZERO) -> "Integer":
        """The sum or, where `negated` is set, the difference, modulo 2^(the width of this one)."""
        bits, carry = [], negated
        for a, b in self._paired(other.resized(len(self.bits))):
            bits.append(a ^ (b ^ negated) ^ carry)
            carry = majority(a, b ^ negated, carry)
        return Integer(tuple(bits))

    def reduced_by(self, amount: "Integer") -> "Integer":
        """The difference, or zero where that would be negative."""
        return (self - amount).resized(len(self.bits)) & ~(self < amount)

    def __rshift__(self, places: int) -> "Integer":
        return Integer(self.bits[places:])

    def capped(self, width: int) -> "Integer":
        """The value, or 2^width − 1 where it is larger."""
        overflows = any_of(self.bits[width:])
        return Integer(tuple(bit | overflows for bit in self.resized(width).bits))

    def __lt__(self, other: "Integer") -> Bit:
        borrow = ZERO
        for a, b in self._paired(other):
            borrow = majority(~a, b, borrow)
        return borrow

    def equals(self, value: int) -> Bit:
        return all_of(~(a ^ b) for a, b in self._paired(Integer.of(value)))

    def is_zero(self) -> Bit:
        return ~any_of(self.bits)

    def incremented(self) -> "Integer":
        return self + Integer((ONE,))

    def minimum(self, other: "Integer") -> "Integer":
        return self.replaced(other < self, other)

    def maximum(self, other: "Integer") -> "Integer":
        return self.replaced(self < other, other)

    def _paired(self, other: "Integer") -> Iterator[tuple[Bit, Bit]]:
        return itertools.zip_longest(self.bits, other.bits, fillvalue=ZERO)


@dataclass(frozen=True)
class Signed:
    """An integer as a sign and a size."""

    negative: Bit
    size: Integer

    @classmethod
    def of_twos_complement(cls, value: Integer) -> "Signed":
        *low, negative = value.bits
        return cls(negative, Integer((ZERO,) * len(low)).plus(Integer(tuple(low)), negative))

    def at(self, *offset: int) -> "Signed":
        return Signed(self.negative.at(*offset), self.size.at(*offset))

    def as_bits(self) -> Integer:
        return Integer((*self.size.bits, self.negative))


def signed_shift(value: Integer, places: int) -> Integer:
    """A number in two's complement divided by 2^places, rounded down."""
    return Integer((*value.bits[places:], *value.bits[-1:] * places)[: len(value.bits)])
