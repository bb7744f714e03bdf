"""Small unsigned integers as bundles of bits. Their arithmetic is that of words."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NoReturn

from polycodes.automaton import words
from polycodes.automaton.bits import (
    ONE,
    ZERO,
    Bit,
    Channel,
    Constant,
    Depends,
    Role,
    any_of,
)
from polycodes.automaton.gates import lowered
from polycodes.automaton.words import Word
from polycodes.errors import PolycodesError, instance, whole_number


@dataclass(frozen=True)
class Integer(words.Unsigned):
    """An unsigned integer in every cell, made of one expression for each bit.

    `a + b` is one bit wider than its operands, `a - b` wraps round, `a >> k` drops k bits, and
    `a & condition` is zero where the condition is not set. `<`, `<=`, `>`, `>=` and `equals` give a
    `Bit`. Widths may differ, and a whole number or a `Bit` can stand for the second operand. For
    negative numbers and saturating sums, use a `Word`.

    Attributes:
        bits: The bits, lowest first.

    Examples:
        >>> import polycodes as pc
        >>> age = pc.Integer.register("age", 5)
        >>> counting = pc.Phase(age.assigned(age.incremented() & ~age.equals(5)))
        >>> [channel.name for channel in counting.updates]
        ['age.0', 'age.1', 'age.2']
    """

    bits: tuple[Bit, ...]

    @classmethod
    def of(cls, value: int) -> "Integer":
        """A constant.

        Args:
            value: A number from 0 up.

        Returns:
            That number in every cell.
        """
        value = whole_number("the value of an Integer", value, 0)
        return cls(tuple(Constant(bool(value >> i & 1)) for i in range(value.bit_length())))

    @classmethod
    def register(
        cls, name: str, largest: int, role: Role = Role.OTHER, layer: int = 0, spacing: int = 1
    ) -> "Integer":
        """Memory for an integer.

        Args:
            name: Its channels are called name.0, name.1, and so on.
            largest: The largest value that it must hold.
            role: As for a `Channel`.
            layer: As for a `Channel`.
            spacing: As for a `Channel`.

        Returns:
            An integer whose bits are channels.
        """
        names = (f"{name}.{i}" for i in range(largest.bit_length()))
        return cls(tuple(Channel(each, role, layer, spacing) for each in names))

    def assigned(self, value: "IntegerLike") -> dict[Channel, Bit]:
        """Stores a value in this register.

        Args:
            value: The next value. Bits that do not fit are dropped.

        Returns:
            The updates, for a `Phase`.
        """
        pairs = zip(self.bits, _operand(value).resized(len(self.bits)).bits, strict=True)
        return {channel: bit for channel, bit in pairs if isinstance(channel, Channel)}

    def resized(self, width: int) -> "Integer":
        """Pads or cuts the bits.

        Args:
            width: The number of bits wanted.

        Returns:
            The value modulo 2^width.
        """
        return Integer((*self.bits, *[ZERO] * width)[:width])

    def at(self, *offset: int) -> "Integer":
        """Reads the integer in another cell.

        Args:
            *offset: Where that cell lies from this one.

        Returns:
            Its value there.
        """
        return Integer(tuple(bit.at(*offset) for bit in self.bits))

    def __and__(self, condition: Bit) -> "Integer":
        """The value where `condition` is set, and zero elsewhere."""
        return _of(words.Masked(self._word, instance("a condition", condition, Bit)), self)

    def replaced(self, condition: Bit, other: "IntegerLike") -> "Integer":
        """Chooses between two integers, cell by cell.

        Args:
            condition: Where to take the other one.
            other: The other one.

        Returns:
            `other` where `condition` is set, and this value elsewhere.
        """
        condition, other = instance("condition", condition, Bit), _operand(other)
        return _of(words.Choice(condition, other._word, self._word), self, other)

    def __add__(self, other: "IntegerLike") -> "Integer":
        """The sum, which is one bit wider."""
        return self.resized(max(len(self.bits), len(_operand(other).bits)) + 1).plus(other)

    __radd__ = __add__

    def __sub__(self, other: "IntegerLike") -> "Integer":
        """The difference, modulo 2^width."""
        return self.resized(max(len(self.bits), len(_operand(other).bits))).plus(other, negated=ONE)

    def plus(self, other: "IntegerLike", negated: Bit = ZERO) -> "Integer":
        """Adds or subtracts without growing wider.

        Args:
            other: The second operand.
            negated: Where to subtract it and not add it.

        Returns:
            The result, modulo 2 to the width of this integer.
        """
        negated = instance("negated", negated, Bit)
        return _of(words.Sum(self._word, _operand(other)._word, negated), self)

    def reduced_by(self, amount: "IntegerLike") -> "Integer":
        """Subtracts without wrapping round.

        Args:
            amount: What to subtract.

        Returns:
            The difference, or zero where that would be negative.
        """
        return (self - amount).resized(len(self.bits)) & ~(self < amount)

    def __rshift__(self, places: int) -> "Integer":
        return Integer(self.bits[places:])

    def capped(self, width: int) -> "Integer":
        """Cuts the bits without wrapping round.

        Args:
            width: The number of bits wanted.

        Returns:
            The value, or 2^width − 1 where it is larger.
        """
        if len(self.bits) <= width:
            return self.resized(width)
        return _of(words.Clipped(self._word, 0, 2**width - 1), self.resized(width))

    def __lt__(self, other: "IntegerLike") -> Bit:
        return _known([words.Less(self._word, _operand(other)._word)])[0]

    def __gt__(self, other: "IntegerLike") -> Bit:
        return _operand(other) < self

    def __le__(self, other: "IntegerLike") -> Bit:
        return ~(self > other)

    def __ge__(self, other: "IntegerLike") -> Bit:
        return ~(self < other)

    def __rand__(self, condition: Bit) -> "Integer":
        return self & condition

    def __eq__(self, other: object) -> bool:
        if isinstance(other, int):
            raise TypeError("an Integer has no value until it runs: use .equals, not ==")
        return isinstance(other, Integer) and self.bits == other.bits

    def __bool__(self) -> NoReturn:
        raise TypeError("an Integer has no value until it runs: use .is_zero() and .replaced")

    def equals(self, value: "IntegerLike") -> Bit:
        """Tests for equality.

        Args:
            value: The other integer.

        Returns:
            An expression that is set where the two are equal.
        """
        return _known([words.Equal(self._word, _operand(value)._word)])[0]

    def is_zero(self) -> Bit:
        """Compares with zero.

        Returns:
            An expression that is set where the value is 0.
        """
        return ~any_of(self.bits)

    def incremented(self) -> "Integer":
        """Adds 1.

        Returns:
            The sum, which is one bit wider.
        """
        return self + Integer((ONE,))

    def minimum(self, other: "IntegerLike") -> "Integer":
        """The lesser of two integers.

        Args:
            other: The other one.

        Returns:
            The minimum in each cell.
        """
        return _of(words.Least(self._word, _operand(other)._word), self, _operand(other))

    def maximum(self, other: "IntegerLike") -> "Integer":
        """The greater of two integers.

        Args:
            other: The other one.

        Returns:
            The maximum in each cell.
        """
        return _of(words.Greatest(self._word, _operand(other)._word), self, _operand(other))

    @property
    def _word(self) -> Word:
        return Word.of(self)


IntegerLike = Integer | Bit | int
"""An `Integer`, a `Bit` that counts as 0 or 1, or a constant from 0 up."""


def _operand(value: IntegerLike) -> Integer:
    if isinstance(value, Integer):
        return value
    if isinstance(value, Word):
        raise PolycodesError("an Integer takes no Word; turn the Integer into one by Word.of")
    return Integer((value,)) if isinstance(value, Bit) else Integer.of(value)


def _of(word: Word, *widest: Integer) -> Integer:
    """The word's lowest bits, as many as the widest of these integers has."""
    return Integer(_known(words.digits(word, max(len(each.bits) for each in widest))))


def _known(bits: Sequence[Bit]) -> tuple[Bit, ...]:
    """What does not depend on the state becomes gates at once, so that constants fold."""
    return tuple(bits if any(Depends.STATE in bit.depends for bit in bits) else lowered(bits))
