"""Integer expressions that stay whole, so that an engine can give each a machine word.

A word stands for an integer of mathematics: no operation overflows, and each result knows the least
and the greatest value that it can have. `gates.py` defines every operation in gates.
"""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NoReturn

from polycodes.algebra import monomials
from polycodes.algebra.monomials import Exponents
from polycodes.automaton.bits import (
    ONE,
    ZERO,
    Bit,
    Channel,
    Compound,
    Constant,
    Expression,
    Not,
    Role,
    Shift,
    is_same_there,
)
from polycodes.errors import instance, whole_number

Bounds = tuple[int, int]
"""The least and the greatest value."""

_MOST_BITS = 1024


class Unsigned:
    """A number that is given by its bits, lowest first."""

    bits: tuple[Bit, ...]


class Word(Expression):
    """An integer in every cell, which may be negative. The native engine holds it in one byte if it
    fits, and in two or four if not.

    `+`, `-`, `abs` and `>>` are exact, and `>>` rounds down. `a & condition` is zero where the
    condition is not set. `<`, `<=`, `>`, `>=` and `equals` give a `Bit`. A whole number, a `Bit` or
    an `Integer` can stand for the second operand.
    A saturating sum is written `(a + b).clipped(-128, 127)`.

    Examples:
        >>> import polycodes as pc
        >>> field = pc.Word.register("field", -128, 127)
        >>> pull = field.at(1) - field.at(-1)
        >>> pull.bounds, abs(pull).bounds
        ((-255, 255), (0, 255))
        >>> phase = pc.Phase(field.assigned(pull.clipped(-128, 127)))
    """

    @staticmethod
    def of(value: "WordLike") -> "Word":
        """Converts a value.

        Args:
            value: A whole number, a `Bit` that counts as 0 or 1, or an `Integer`.

        Returns:
            The word with that value.
        """
        if isinstance(value, Word):
            return value
        if isinstance(value, Bit):
            return packed((value,))
        if isinstance(value, Unsigned):
            return packed(value.bits)
        most = 2**_MOST_BITS
        return Number(whole_number("the value of a Word", value, -most, most))

    @staticmethod
    def register(
        name: str, least: int, most: int, role: Role = Role.OTHER, layer: int = 0
    ) -> "Word":
        """Memory for a word, in two's complement if it can be negative.

        Args:
            name: Its channels are called name.0, name.1, and so on.
            least: The least value that it must hold, which is at most 0.
            most: The greatest, which is at least 0.
            role: As for a `Channel`.
            layer: As for a `Channel`.

        Returns:
            A word whose bits are channels.
        """
        limit = 2**_MOST_BITS
        bounds = whole_number("least", least, -limit, 0), whole_number("most", most, 0, limit)
        channels = [Channel(f"{name}.{i}", role, layer) for i in range(width_of(bounds))]
        return packed(channels, is_signed=least < 0)

    @functools.cached_property
    def bounds(self) -> Bounds:
        """The least and the greatest value that it can have, whatever the channels hold."""
        return self._bounds()

    @property
    def bits(self) -> tuple[Bit, ...]:
        """Its bits, lowest first, and in two's complement if it can be negative."""
        return digits(self, width_of(self.bounds))

    @property
    def is_negative(self) -> Bit:
        """Its sign: an expression that is set where it is below zero."""
        return self < 0

    def assigned(self, value: "WordLike") -> dict[Channel, Bit]:
        """Stores a value in this register.

        Args:
            value: The next value. Bits that do not fit are dropped.

        Returns:
            The updates, for a `Phase`.
        """
        channels = [instance("a bit of a register", bit, Channel) for bit in self.bits]
        return dict(zip(channels, digits(Word.of(value), len(channels)), strict=True))

    def at(self, *offset: int) -> "Word":
        """Reads the word in another cell.

        Args:
            *offset: Where that cell lies from this one.

        Returns:
            Its value there.
        """
        if is_same_there(self, offset):
            return self
        if isinstance(self, Moved) and len(self.offset) == len(offset):
            return self.operand.at(*monomials.add(self.offset, offset))
        return Moved(self, tuple(map(int, offset)))

    def replaced(self, condition: Bit, other: "WordLike") -> "Word":
        """Chooses between two words, cell by cell.

        Args:
            condition: Where to take the other one.
            other: The other one.

        Returns:
            `other` where `condition` is set, and this value elsewhere.
        """
        other = Word.of(other)
        if isinstance(condition, Not):
            return other.replaced(condition.operand, self)
        if other is self or isinstance(instance("condition", condition, Bit), Constant):
            return other if condition is ONE else self
        return Choice(condition, other, self)

    def negated(self, condition: Bit) -> "Word":
        """Changes the sign in some cells.

        Args:
            condition: Where to do so.

        Returns:
            Minus this value where `condition` is set, and this value elsewhere.
        """
        is_idle = instance("condition", condition, Bit) is ZERO or self is _NOUGHT
        return self if is_idle else Sum(_NOUGHT, self, condition)

    def minimum(self, other: "WordLike") -> "Word":
        """The lesser of two words.

        Args:
            other: The other one.

        Returns:
            The minimum in each cell.
        """
        lower, upper = sorted((self, Word.of(other)), key=lambda word: word.bounds)
        return lower if lower.bounds[1] <= upper.bounds[0] else Least(self, Word.of(other))

    def maximum(self, other: "WordLike") -> "Word":
        """The greater of two words.

        Args:
            other: The other one.

        Returns:
            The maximum in each cell.
        """
        lower, upper = sorted((self, Word.of(other)), key=lambda word: word.bounds)
        return upper if lower.bounds[1] <= upper.bounds[0] else Greatest(self, Word.of(other))

    def clipped(self, least: int, most: int) -> "Word":
        """Saturates the value.

        Args:
            least: What any lesser value becomes.
            most: What any greater value becomes.

        Returns:
            The nearest value from `least` to `most`.
        """
        least = whole_number("least", least, -(2**_MOST_BITS), 2**_MOST_BITS)
        most = whole_number("most", most, least, 2**_MOST_BITS)
        return self if fits(self.bounds, (least, most)) else Clipped(self, least, most)

    def wrapped(self, width: int) -> "Word":
        """Drops the upper bits. It is the cheap way to narrow a value that is known to be small.

        Args:
            width: The bits to keep, the sign included.

        Returns:
            The value from −2^(width − 1) to 2^(width − 1) − 1 that is the same modulo 2^width.
        """
        is_idle = fits(self.bounds, held_by(whole_number("width", width, 1, _MOST_BITS), True))
        return self if is_idle else Wrapped(self, width, True)

    def equals(self, other: "WordLike") -> Bit:
        """Tests for equality.

        Args:
            other: The other word.

        Returns:
            An expression that is set where the two are equal.
        """
        return Equal(self, Word.of(other))

    def __add__(self, other: "WordLike") -> "Word":
        other = Word.of(other)
        if _NOUGHT in (self, other):
            return other if self is _NOUGHT else self
        return Sum(self, other, ZERO)

    __radd__ = __add__

    def __sub__(self, other: "WordLike") -> "Word":
        return self if (other := Word.of(other)) is _NOUGHT else Sum(self, other, ONE)

    def __rsub__(self, other: "WordLike") -> "Word":
        return Word.of(other) - self

    def __neg__(self) -> "Word":
        return self.negated(ONE)

    def __abs__(self) -> "Word":
        return self if self.bounds[0] >= 0 else Size(self)

    def __rshift__(self, places: int) -> "Word":
        is_idle = not whole_number("a shift", places, 0) or self is _NOUGHT
        return self if is_idle else Halved(self, places)

    def __and__(self, condition: Bit) -> "Word":
        if isinstance(instance("what masks a Word", condition, Bit), Constant):
            return self if condition is ONE else _NOUGHT
        return Masked(self, condition)

    __rand__ = __and__

    def __lt__(self, other: "WordLike") -> Bit:
        (low, high), (least, most) = self.bounds, (other := Word.of(other)).bounds
        return Constant(high < least) if high < least or most <= low else Less(self, other)

    def __gt__(self, other: "WordLike") -> Bit:
        return Word.of(other) < self

    def __le__(self, other: "WordLike") -> Bit:
        return ~(self > other)

    def __ge__(self, other: "WordLike") -> Bit:
        return ~(self < other)

    def __eq__(self, other: object) -> bool:
        if isinstance(other, int):
            raise TypeError("a Word has no value until it runs: use .equals, not ==")
        return self is other

    __hash__ = Expression.__hash__

    def __mul__(self, other: object) -> NoReturn:
        raise TypeError("a Word cannot be multiplied or shifted left: add it to itself")

    __rmul__ = __lshift__ = __mul__

    def __bool__(self) -> NoReturn:
        raise TypeError("a Word has no value until it runs: use .equals and .replaced")

    def _bounds(self) -> Bounds:
        raise NotImplementedError


WordLike = Word | Unsigned | Bit | int


@dataclass(frozen=True, eq=False)
class Number(Word):
    value: int

    def _bounds(self) -> Bounds:
        return self.value, self.value


_NOUGHT = Number(0)


class Operation(Compound):
    """Its first fields are its operands, and any others are numbers."""

    arity: ClassVar[int] = 2
    __match_args__: ClassVar[tuple[str, ...]]

    def __post_init__(self) -> None:
        fields = tuple(vars(self).values())
        vars(self).update(_operands=fields[: self.arity], _settings=fields[self.arity :])
        super().__post_init__()
        if isinstance(self, Word):
            # Worked out now, from those of the operands, they never need a deep recursion.
            vars(self).update(bounds=self._bounds())

    @property
    def operands(self) -> tuple[Any, ...]:
        return vars(self)["_operands"]  # type: ignore[no-any-return]

    @property
    def settings(self) -> tuple[Any, ...]:
        return vars(self)["_settings"]  # type: ignore[no-any-return]

    def _rebuilt(self, *operands: Any) -> Any:
        return type(self)(*operands, *self.settings)


@dataclass(frozen=True, eq=False, repr=False)
class Pack(Compound, Word):
    """The number that some bits make up, lowest first."""

    members: tuple[Bit, ...]
    is_signed: bool

    @property
    def operands(self) -> tuple[Bit, ...]:
        return self.members

    def _rebuilt(self, *operands: Bit) -> Word:
        return packed(operands, self.is_signed)

    def _bounds(self) -> Bounds:
        return held_by(len(self.members), self.is_signed)


@dataclass(frozen=True, eq=False, repr=False)
class Digit(Operation, Bit):
    """One bit of a word in two's complement."""

    operand: Word
    place: int
    arity = 1

    def _rebuilt(self, *operands: Word) -> Bit:
        return digit(operands[0], self.place)


@dataclass(frozen=True, eq=False, repr=False)
class Less(Operation, Bit):
    left: Word
    right: Word


@dataclass(frozen=True, eq=False, repr=False)
class Equal(Operation, Bit):
    left: Word
    right: Word


@dataclass(frozen=True, eq=False, repr=False)
class Moved(Operation, Word):
    """The wires that bring `operand` from the cell at `offset`."""

    operand: Word
    offset: Exponents
    arity = 1

    def _rebuilt(self, *operands: Word) -> Word:
        return operands[0].at(*self.offset)

    def _bounds(self) -> Bounds:
        return self.operand.bounds


@dataclass(frozen=True, eq=False, repr=False)
class Sum(Operation, Word):
    """left − right where `subtracts` is set, and left + right elsewhere."""

    left: Word
    right: Word
    subtracts: Bit
    arity = 3

    def _bounds(self) -> Bounds:
        (low, high), (least, most) = self.left.bounds, self.right.bounds
        added, subtracted = (low + least, high + most), (low - most, high - least)
        if isinstance(self.subtracts, Constant):
            return subtracted if self.subtracts.value else added
        return hull(added, subtracted)


@dataclass(frozen=True, eq=False, repr=False)
class Choice(Operation, Word):
    condition: Bit
    if_set: Word
    otherwise: Word
    arity = 3

    def _bounds(self) -> Bounds:
        return hull(self.if_set.bounds, self.otherwise.bounds)


@dataclass(frozen=True, eq=False, repr=False)
class Masked(Operation, Word):
    operand: Word
    condition: Bit

    def _bounds(self) -> Bounds:
        return hull(self.operand.bounds, (0, 0))


@dataclass(frozen=True, eq=False, repr=False)
class Least(Operation, Word):
    left: Word
    right: Word

    def _bounds(self) -> Bounds:
        (low, high), (least, most) = self.left.bounds, self.right.bounds
        return min(low, least), min(high, most)


@dataclass(frozen=True, eq=False, repr=False)
class Greatest(Operation, Word):
    left: Word
    right: Word

    def _bounds(self) -> Bounds:
        (low, high), (least, most) = self.left.bounds, self.right.bounds
        return max(low, least), max(high, most)


@dataclass(frozen=True, eq=False, repr=False)
class Size(Operation, Word):
    """The absolute value."""

    operand: Word
    arity = 1

    def _bounds(self) -> Bounds:
        return 0, max(map(abs, self.operand.bounds))


@dataclass(frozen=True, eq=False, repr=False)
class Halved(Operation, Word):
    """Divided by 2^places, and rounded down."""

    operand: Word
    places: int
    arity = 1

    def _bounds(self) -> Bounds:
        low, high = self.operand.bounds
        return low >> self.places, high >> self.places


@dataclass(frozen=True, eq=False, repr=False)
class Clipped(Operation, Word):
    operand: Word
    least: int
    most: int
    arity = 1

    def _bounds(self) -> Bounds:
        low, high = (max(self.least, min(self.most, each)) for each in self.operand.bounds)
        return low, high


@dataclass(frozen=True, eq=False, repr=False)
class Wrapped(Operation, Word):
    """The number that the lowest `width` bits make up."""

    operand: Word
    width: int
    is_signed: bool
    arity = 1

    def _bounds(self) -> Bounds:
        held = held_by(self.width, self.is_signed)
        return self.operand.bounds if fits(self.operand.bounds, held) else held


def packed(bits: Sequence[Bit], is_signed: bool = False) -> Word:
    """The word with these bits. If they were taken from a word, it is made from that one."""
    bits = list(bits)
    while bits and bits[-1] is ZERO:
        bits, is_signed = bits[:-1], False
    if all(isinstance(bit, Constant) for bit in bits):
        value = sum(1 << place for place, bit in enumerate(bits) if bit is ONE)
        return Number(value - (is_signed << len(bits)))
    first = bits[0]
    if isinstance(first, Shift):
        sources = [b.operand for b in bits if isinstance(b, Shift) and b.offset == first.offset]
        if len(sources) == len(bits):
            return packed(sources, is_signed).at(*first.offset)
    if isinstance(first, Digit) and all(
        isinstance(bit, Digit) and bit.operand is first.operand and bit.place == place
        for place, bit in enumerate(bits, first.place)
    ):
        return Wrapped(first.operand >> first.place, len(bits), is_signed)
    return Pack(tuple(bits), is_signed)


def digit(word: Word, place: int) -> Bit:
    if isinstance(word, Number):
        return Constant(bool(word.value >> place & 1))
    if isinstance(word, Pack):
        beyond = word.members[-1] if word.is_signed else ZERO
        return word.members[place] if place < len(word.members) else beyond
    return Digit(word, place)


def digits(word: Word, count: int) -> tuple[Bit, ...]:
    return tuple(digit(word, place) for place in range(count))


def width_of(bounds: Bounds) -> int:
    """The bits that hold all these values, with one for the sign if any is negative."""
    low, high = bounds
    return high.bit_length() if low >= 0 else max(~low, high).bit_length() + 1


def held_by(width: int, is_signed: bool) -> Bounds:
    return (-(1 << width - 1), (1 << width - 1) - 1) if is_signed else (0, (1 << width) - 1)


def fits(bounds: Bounds, outer: Bounds) -> bool:
    return outer[0] <= bounds[0] and bounds[1] <= outer[1]


def hull(a: Bounds, b: Bounds) -> Bounds:
    return min(a[0], b[0]), max(a[1], b[1])
