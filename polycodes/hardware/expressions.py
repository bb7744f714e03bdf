"""The expressions of a Rule as Verilog wires, with a vector for each word.

Every vector is unsigned, and is extended or cut by hand. So no tool has to guess a width.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from polycodes.automaton import words
from polycodes.automaton.bits import ONE, ZERO, Constant, Expression, Gate, Not
from polycodes.automaton.words import Number, Word


def width(count: int) -> str:
    """The range of a bus. One that has nothing to carry still gets a bit."""
    return f"[{max(count, 1) - 1}:0]"


def ranged(bits: int) -> str:
    """What goes before the name of a wire or a register. A single bit is no vector."""
    return f"{width(bits)} " if bits > 1 else ""


def number(value: int, bits: int) -> str:
    return f"{bits}'d{value % 2**bits}"


def bits_of(node: Expression) -> int:
    return max(1, words.width_of(node.bounds)) if isinstance(node, Word) else 1


@dataclass(frozen=True)
class Signal:
    """Some bits of a named vector, which hold a number in two's complement."""

    name: str
    bits: int
    is_signed: bool = False
    first: int = 0

    @classmethod
    def like(cls, name: str, node: Expression) -> "Signal":
        return cls(name, bits_of(node), isinstance(node, Word) and node.bounds[0] < 0)


class Wires:
    """Declares a wire for each node that is added.

    Attributes:
        lines: The declarations so far.
        signals: Where the value of each node is.
    """

    def __init__(self, stages: Mapping[Expression, int] | None = None) -> None:
        self.lines: list[str] = []
        self.signals: dict[Expression, Signal] = {}
        self._stages, self._stage = stages or {}, 0
        self._unread: dict[str, set[int]] = {}
        self._widths: dict[str, int] = {}
        self._known: dict[str, Signal] = {}
        self._held: dict[Expression, Signal] = {}

    def declared(self, signal: Signal, *, is_vector: bool = False, is_read: bool = False) -> Signal:
        """Notes a name that is declared elsewhere, perhaps as a vector of one bit."""
        self._widths[signal.name] = 0 if is_vector else signal.bits
        self._unread[signal.name] = set(range(0 if is_read else signal.bits))
        return signal

    def bit(self, name: str, place: int) -> str:
        return self._bits(Signal(name, 1, first=place), 0, 1)

    def add(self, node: Any) -> None:
        if isinstance(node, Constant | Number):
            return
        self._stage = self._stages.get(node, -1)
        is_wiring = isinstance(node, words.Digit) and node.place < bits_of(node.operand)
        if is_wiring and not isinstance(node.operand, Number):
            whole = self._signal(node.operand)
            self.signals[node] = Signal(whole.name, 1, False, whole.first + node.place)
        else:
            own = Signal.like("", node)
            self.signals[node] = Signal.like(
                self._wire(self._value(node, own.bits), own.bits), node
            )

    def read(self, node: Any, count: int = 1, stage: int | None = None) -> str:
        """So many bits of a node, as a later or the same stage sees them."""
        self._stage = self._stage if stage is None else stage
        return self._slice(node, 0, count)

    def unused(self) -> Iterator[str]:
        """A sink for the bits that nothing reads, by which a linter knows that this is meant."""
        for start in range(0, len(names := [n for n, left in self._unread.items() if left]), 64):
            yield f"  wire unused{start} = &{{1'b0, {', '.join(names[start : start + 64])}}};"

    def _value(self, node: Any, bits: int) -> str:
        def of(operand: Any) -> str:
            return self._slice(operand, 0, bits)

        match node:
            case Not(operand):
                return f"~{of(operand)}"
            case Gate(operator, left, right):
                return f"{of(left)} {operator} {of(right)}"
            case words.Digit(word, place) | words.Halved(word, place):
                return self._slice(word, place, bits)
            case words.Less(left, right):
                return self._less(left, right)
            case words.Equal(left, right):
                count = max(1, words.width_of(words.hull(left.bounds, right.bounds)))
                return f"{self._slice(left, 0, count)} == {self._slice(right, 0, count)}"
            case words.Pack(members):
                return "{" + ", ".join(self._slice(bit, 0, 1) for bit in reversed(members)) + "}"
            case words.Sum(left, words.Sum(Number(0), right, negates), subtracts) if (
                right in self.signals
            ):
                return self._sum(of(left), of(right), [subtracts, negates], bits)
            case words.Sum(left, right, subtracts):
                return self._sum(of(left), of(right), [subtracts], bits)
            case words.Choice(condition, if_set, otherwise):
                return f"{self._slice(condition, 0, 1)} ? {of(if_set)} : {of(otherwise)}"
            case words.Masked(operand, condition):
                return f"{self._slice(condition, 0, 1)} ? {of(operand)} : {number(0, bits)}"
            case words.Least(left, right):
                return f"{self._condition(self._less(left, right))} ? {of(left)} : {of(right)}"
            case words.Greatest(left, right):
                return f"{self._condition(self._less(left, right))} ? {of(right)} : {of(left)}"
            case words.Size(operand):
                return f"{self._sign(operand)} ? -{of(operand)} : {of(operand)}"
            case words.Wrapped(operand, count, is_signed) if count < bits:
                top = self._slice(operand, count - 1, 1) if is_signed else "1'b0"
                return f"{{{{{bits - count}{{{top}}}}}, {self._slice(operand, 0, count)}}}"
            case words.Wrapped(operand):
                return of(operand)
            case words.Clipped(operand, least, most):
                return self._clipped(operand, least, most, bits)
        raise NotImplementedError(node)

    def _sum(self, left: str, right: str, subtractions: list[Any], bits: int) -> str:
        """−x is x with its bits inverted, plus 1."""
        varying = [self._slice(each, 0, 1) for each in subtractions if each not in (ZERO, ONE)]
        is_inverted = subtractions.count(ONE) % 2
        if not varying:
            return f"{left} {'+-'[is_inverted]} {right}"
        sign = self._condition("~" * is_inverted + f"({' ^ '.join(varying)})")
        carry = f"{{{number(0, bits - 1)}, {sign}}}" if bits > 1 else sign
        return f"{left} + ({right} ^ {{{bits}{{{sign}}}}}) + {carry}"

    def _clipped(self, word: Word, least: int, most: int, bits: int) -> str:
        value, count, (low, high) = self._slice(word, 0, bits), most.bit_length(), word.bounds
        is_by_bits = most > 0 and most == 2**count - 1 and count < bits_of(word)
        if is_by_bits and low < 0 and least == ~most:
            # The value fits if its upper bits are all alike, which needs no comparator.
            top = self._slice(word, count, bits_of(word) - count)
            ends = f"{self._sign(word)} ? {number(least, bits)} : {number(most, bits)}"
            return f"&{top} || ~|{top} ? {value} : {ends}"
        if high > most:
            is_above = self._less(Number(most), word)
            if is_by_bits and least >= 0:
                is_above = f"|{self._slice(word, count, bits_of(word) - count)}"
            value = f"{is_above} ? {number(most, bits)} : {value}"
        if low < least:
            value = f"{self._less(word, Number(least))} ? {number(least, bits)} : {value}"
        return value

    def _less(self, left: Word, right: Word) -> str:
        if isinstance(known := left < right, Constant):
            return number(known.value, 1)
        if right is Number(0):
            return self._sign(left)
        count = words.width_of(both := words.hull(left.bounds, right.bounds))
        sides = (self._slice(each, 0, count) for each in (left, right))
        return " < ".join(f"$signed({each})" if both[0] < 0 else each for each in sides)

    def _sign(self, word: Word) -> str:
        return self._slice(word, bits_of(word), 1)

    def _slice(self, node: Any, first: int, count: int) -> str:
        """The bits from `first` on. Past its width they are copies of its sign."""
        if isinstance(node, Constant | Number):
            return number(node.value >> first, count)
        signal = self._signal(node)
        inside = max(0, min(count, signal.bits - first))
        parts = [self._bits(signal, first, inside)] if inside else []
        if beyond := count - inside:
            top = self._bits(signal, signal.bits - 1, 1) if signal.is_signed else "1'b0"
            parts.insert(0, top if beyond == 1 else f"{{{beyond}{{{top}}}}}")
        return parts[0] if len(parts) == 1 else f"{{{', '.join(parts)}}}"

    def _bits(self, signal: Signal, first: int, count: int) -> str:
        low = signal.first + first
        self._unread[signal.name] -= set(range(low, low + count))
        if count == self._widths[signal.name]:
            return signal.name
        return f"{signal.name}[{low}]" if count == 1 else f"{signal.name}[{low + count - 1}:{low}]"

    def _signal(self, node: Expression) -> Signal:
        """Its wire, or the register that holds it for the stage at hand."""
        own = self.signals[node]
        if not 0 <= self._stages.get(node, -1) < self._stage:
            return own
        if node not in self._held:
            held = self._held[node] = self.declared(Signal.like(f"p{len(self._held)}", node))
            self.lines.append(f"  reg {ranged(held.bits)}{held.name};")
            self.lines.append(
                f"  always @(posedge clk) {held.name} <= {self._bits(own, 0, own.bits)};"
            )
        return self._held[node]

    def _wire(self, value: str, bits: int) -> str:
        """Equal values share one wire, as the least and the greatest of two do their comparison."""
        if value not in self._known:
            signal = self._known[value] = self.declared(Signal(f"w{len(self._known)}", bits))
            self.lines.append(f"  wire {ranged(bits)}{signal.name} = {value};")
        return self._known[value].name

    def _condition(self, value: str) -> str:
        return self.bit(self._wire(value, 1), 0)
