"""What each operation on words means, in gates.

The interpreter, the bit-sliced engine and every proof work on these gates.
"""

from collections.abc import Iterable

from polycodes.automaton import words
from polycodes.automaton.bits import (
    ONE,
    ZERO,
    Bit,
    Constant,
    Expression,
    all_of,
    any_of,
    majority,
    select,
    walk,
)
from polycodes.automaton.words import Number, Word

Bits = tuple[Bit, ...]
"""A number in two's complement, lowest bit first."""


def lowered(roots: Iterable[Bit]) -> list[Bit]:
    """The same expressions, with gates in place of every word."""
    roots = list(roots)
    lowering = _Lowering()
    for node in walk(roots):
        lowering.add(node)
    return [lowering.gates[root] for root in roots]


class _Lowering:
    """Nodes are added after their operands."""

    def __init__(self) -> None:
        self.gates: dict[Expression, Bit] = {}
        self._bits: dict[Word, Bits] = {}

    def add(self, node: Expression) -> None:
        if isinstance(node, Word):
            self._bits[node] = self._lowest(node, self._width(node))
        else:
            self.gates[node] = self._bit(node)

    def _bit(self, node: Expression) -> Bit:
        match node:
            case words.Digit(word, place):
                bits = self._bits[word]
                return (bits if place < len(bits) else self._lowest(word, place + 1))[place]
            case words.Less(left, right):
                return self._less(left, right)
            case words.Equal(left, right):
                return all_of(~(a ^ b) for a, b in self._paired(left, right))
        assert isinstance(node, Bit)
        return node.rebuilt(*map(self.gates.__getitem__, node.operands))

    def _lowest(self, word: Word, count: int) -> Bits:
        """So many bits of the result of an operation."""

        def of(operand: Word) -> Bits:
            return self._resized(operand, count)

        match word:
            case Number() | words.Pack():
                return tuple(self.gates.get(bit, bit) for bit in words.digits(word, count))
            case words.Moved(operand, offset):
                return tuple(bit.at(*offset) for bit in of(operand))
            case words.Sum(left, words.Sum(Number(0), right, negates), subtracts):
                return _sum(of(left), of(right), self.gates[subtracts] ^ self.gates[negates])
            case words.Sum(left, right, subtracts):
                return _sum(of(left), of(right), self.gates[subtracts])
            case words.Choice(condition, if_set, otherwise):
                return _chosen(self.gates[condition], of(if_set), of(otherwise))
            case words.Masked(operand, condition):
                return tuple(bit & self.gates[condition] for bit in of(operand))
            case words.Least(left, right):
                return _chosen(self._less(right, left), of(right), of(left))
            case words.Greatest(left, right):
                return _chosen(self._less(left, right), of(right), of(left))
            case words.Size(operand):
                return _sum((ZERO,) * count, of(operand), self._sign(operand))
            case words.Halved(operand, places):
                if places >= self._width(operand) + count:
                    return (self._sign(operand),) * count
                return self._exactly(operand, places + count)[places:]
            case words.Wrapped(operand, width, is_signed):
                bits = self._exactly(operand, width)
                return _extended(bits, bits[-1] if is_signed else ZERO, count)
            case words.Clipped(operand, least, most):
                return self._clipped(operand, least, most, count)
        raise NotImplementedError(word)

    def _clipped(self, word: Word, least: int, most: int, count: int) -> Bits:
        bits, width, sign = self._resized(word, count), most.bit_length(), self._sign(word)
        if (
            most & most + 1 == 0
            and (least in (~most, -most) or (least == 0 and sign is ZERO))
            and most
        ):
            # The value fits if its upper bits are all copies of its sign.
            overflows = any_of(bit ^ sign for bit in self._bits[word][width:])
            if least == 0:
                return _extended(tuple(bit | overflows for bit in bits[:width]), ZERO, count)
            kept = [select(overflows, ~sign, bit) for bit in self._resized(word, width)]
            if least == -most:
                kept[0] |= sign & ~any_of(kept[1:])
            return _extended(tuple(kept), sign, count)
        low, high = Number(least), Number(most)
        self.add(low)
        self.add(high)
        bits = _chosen(self._less(high, word), self._resized(high, count), bits)
        return _chosen(self._less(word, low), self._resized(low, count), bits)

    def _less(self, left: Word, right: Word) -> Bit:
        """The borrow of a subtraction. A sign has a negative weight, so it counts the other way."""
        pairs, borrow = self._paired(left, right), ZERO
        if min(left.bounds[0], right.bounds[0]) < 0:
            pairs[-1] = pairs[-1][::-1]
        for a, b in pairs:
            borrow = majority(~a, b, borrow)
        return borrow

    def _paired(self, left: Word, right: Word) -> list[tuple[Bit, Bit]]:
        common = words.width_of(words.hull(left.bounds, right.bounds))
        count = max(common, self._width(left), self._width(right))
        return list(zip(self._resized(left, count), self._resized(right, count), strict=True))

    def _width(self, word: Word) -> int:
        """An `Integer` keeps all its bits, even those that the bounds show to be zero."""
        if isinstance(word, words.Moved):
            return len(self._bits[word.operand])
        return word.width if isinstance(word, words.Wrapped) else words.width_of(word.bounds)

    def _sign(self, word: Word) -> Bit:
        return self._bits[word][-1] if word.bounds[0] < 0 else ZERO

    def _resized(self, word: Word, count: int) -> Bits:
        return _extended(self._bits[word], self._sign(word), count)

    def _exactly(self, word: Word, count: int) -> Bits:
        """The same bits as its `Digit`s."""
        bits = self._bits[word]
        return bits[:count] if count <= len(bits) else self._lowest(word, count)


def _extended(bits: Bits, sign: Bit, count: int) -> Bits:
    return (*bits, *[sign] * count)[:count]


def _chosen(condition: Bit, if_set: Bits, otherwise: Bits) -> Bits:
    if isinstance(condition, Constant):
        return if_set if condition is ONE else otherwise
    return tuple(select(condition, a, b) for a, b in zip(if_set, otherwise, strict=True))


def _sum(left: Bits, right: Bits, subtracts: Bit) -> Bits:
    """A ripple-carry adder. −x is x with its bits inverted, plus 1."""
    bits, carry = [], subtracts
    for a, b in zip(left, right, strict=True):
        bits.append(a ^ (b ^ subtracts) ^ carry)
        carry = majority(a, b ^ subtracts, carry)
    return tuple(bits)
