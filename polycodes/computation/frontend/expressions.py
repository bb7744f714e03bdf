"""The values of OpenQASM's expressions: numbers, and bits that depend on outcomes."""

import itertools
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from polycodes import limits
from polycodes.computation.frontend import arithmetic
from polycodes.computation.frontend.circuit import Circuit
from polycodes.computation.frontend.syntax import in_words, kind
from polycodes.computation.parity import ALWAYS, NEVER, Parity
from polycodes.errors import PolycodesError, PolycodesWarning, brief, whole_number

Bits = list[Parity]
"""A register, with its lowest bit first. As a number it is unsigned."""

Value = float | Bits


@dataclass(frozen=True)
class Unknown:
    """A variable without a value, which does no harm until it is read."""

    reason: str


Scope = Mapping[str, Value | Unknown]

_ORDERINGS = ("<", "<=", ">", ">=")


class Evaluator:
    """Evaluates expressions, and adds to the circuit the products of bits that they need.

    Attributes:
        work: It counts all that is evaluated or expanded, so that reading always ends.
    """

    def __init__(self, version: int, circuit: Circuit) -> None:
        self.work = limits.Budget("expanding its gates and loops", limits.QASM_EXPANSION_WORK)
        self._version, self._circuit = version, circuit
        self._warned = set[str]()

    def warn(self, topic: str, message: str) -> None:
        """Warns once of each topic."""
        if topic not in self._warned:
            self._warned.add(topic)
            warnings.warn(f"line {self._circuit.line}: {message}", PolycodesWarning, stacklevel=2)

    def value(self, node: Any, scope: Scope) -> Value:
        found = self._value(node, scope)
        self.work.spend(_size(found))
        return found

    def number(self, node: Any, scope: Scope) -> float:
        return as_number(self.value(node, scope))

    def size(self, node: Any, scope: Scope) -> int:
        number = self.number(node, scope)
        size = whole_number("the size of a register", number, 1, limits.QASM_REGISTER)
        self.work.spend(size)
        return size

    def truth(self, value: Value) -> Parity:
        """Whether it is not 0."""
        if isinstance(value, list):
            return ~self._circuit.all_of(~bit for bit in value)
        return ALWAYS if value else NEVER

    def indices(self, index: Any, name: str, size: int, scope: Scope) -> list[int]:
        """The elements that stand in one pair of square brackets. −1 is the last."""

        def place(node: Any, default: int = 0) -> int:
            number = default if node is None else self.number(node, scope)
            return whole_number(f"an index of {name}", number, -size, size - 1) % size

        match index:
            case [part] if kind(part) == "RangeDefinition":
                step = self._step(part, scope)
                first, last = (0, -1) if step > 0 else (-1, 0)
                found = list(_inclusive(place(part.start, first), place(part.end, last), step))
            case [part]:
                found = [place(part)]
            case _ if kind(index) == "DiscreteSet":
                found = list(map(place, index.values))
            case _:
                raise PolycodesError(f"the register {brief(name)} has only one dimension")
        if not found:
            raise PolycodesError(f"this range of {brief(name)} is empty")
        self.work.spend(len(found))
        return found

    def loop_values(self, node: Any, scope: Scope) -> Sequence[float]:
        if kind(node) == "DiscreteSet":
            return [self.number(each, scope) for each in node.values]
        if kind(node) != "RangeDefinition" or node.start is None or node.end is None:
            raise PolycodesError("a loop must run over a set, or over a range with both its ends")
        first, last = (_integer(self.number(end, scope)) for end in (node.start, node.end))
        return _inclusive(first, last, self._step(node, scope))

    def binary(self, name: str, left: Value, right: Value) -> Value:
        if name in ("&&", "||"):
            if not isinstance(left, list) and not isinstance(right, list):
                return int(bool(left and right if name == "&&" else left or right))
            return [self._bitwise(name[0], self.truth(left), self.truth(right))]
        is_logic = name in ("==", "!=", "&", "|", "^", *_ORDERINGS)
        if is_logic and (isinstance(left, list) or isinstance(right, list)):
            pairs = list(itertools.zip_longest(as_bits(left), as_bits(right), fillvalue=NEVER))
            return self._on_bits(name, pairs)
        a, b = as_number(left), as_number(right)
        if name != "/" or self._version == 2 or isinstance(a, float) or isinstance(b, float):
            return arithmetic.calculated(name, a, b)
        quotient = arithmetic.calculated("//", a, b)
        if quotient * b != a:
            self.warn(
                "division",
                f"in OpenQASM 3, {brief(a)}/{brief(b)} is a division of integers and gives "
                f"{brief(quotient)}; write {brief(a)}.0/{brief(b)} for the fraction",
            )
        return quotient

    def converted(self, value: Value, declared: Any, scope: Scope) -> Value:
        """The value as one of a declared type."""
        size = self.size(declared.size, scope) if getattr(declared, "size", None) else None
        match kind(declared):
            case "BoolType":
                return [self.truth(value)] if isinstance(value, list) else int(bool(value))
            case "BitType":
                return fitted(value, size or 1)
            case "IntType" | "UintType" if isinstance(value, list):
                bits = fitted(value, size or len(value))
                if kind(declared) == "IntType" and size and bits[-1] != NEVER:
                    self.warn("sign", f"bits are read as unsigned, even as an int[{size}]")
                return bits
            case "IntType" | "UintType":
                number, count = int(as_number(value)), 2 ** (size or 64)
                least = -count // 2 if kind(declared) == "IntType" else 0
                if not least <= number < least + count:
                    raise PolycodesError(f"{brief(number)} does not fit its type")
                return number
            case "FloatType":
                return arithmetic.real(as_number(value))
            case "AngleType":
                return arithmetic.angle(as_number(value), size)
        raise PolycodesError(f"{in_words(declared)} is not supported")

    def _value(self, node: Any, scope: Scope) -> Value:
        match kind(node):
            case "IntegerLiteral" | "FloatLiteral" | "BooleanLiteral":
                return arithmetic.finite(node.value)
            case "BitstringLiteral":
                return fitted(node.value, node.width)
            case "Identifier":
                return _variable(node.name, scope)
            case "IndexExpression":
                name = str(getattr(node.collection, "name", "the register"))
                if not isinstance(bits := self.value(node.collection, scope), list):
                    raise PolycodesError("only bits and a uint with a size have elements")
                return [bits[i] for i in self.indices(node.index, name, len(bits), scope)]
            case "UnaryExpression":
                return self._unary(node.op.name, self.value(node.expression, scope))
            case "BinaryExpression":
                left, right = self.value(node.lhs, scope), self.value(node.rhs, scope)
                return self.binary(node.op.name, left, right)
            case "Cast":
                return self.converted(self.value(node.argument, scope), node.type, scope)
            case "FunctionCall":
                operands = [self.number(each, scope) for each in node.arguments]
                return arithmetic.calculated(node.name.name, *operands)
        raise PolycodesError(f"{in_words(node)} is not supported")

    def _unary(self, name: str, value: Value) -> Value:
        if name == "-":
            return -as_number(value)
        if name == "!":
            return [~self.truth(value)] if isinstance(value, list) else int(not value)
        if not isinstance(value, list):
            raise PolycodesError("~ is for a register of bits")
        return [~bit for bit in value]

    def _on_bits(self, name: str, pairs: list[tuple[Parity, Parity]]) -> Bits:
        all_of = self._circuit.all_of
        if name in ("==", "!="):
            is_equal = all_of(~(a ^ b) for a, b in pairs)
            return [is_equal if name == "==" else ~is_equal]
        if name not in _ORDERINGS:
            return [self._bitwise(name, a, b) for a, b in pairs]
        # The highest bit that differs decides.
        holds = ALWAYS if name.endswith("=") else NEVER
        self.work.spend(4 * len(pairs))
        for a, b in pairs:
            greater = b if name[0] == "<" else a
            holds = all_of([a ^ b, greater]) ^ all_of([~(a ^ b), holds])
        return [holds]

    def _bitwise(self, name: str, a: Parity, b: Parity) -> Parity:
        if name == "^":
            return a ^ b
        return self._circuit.all_of([a, b]) if name == "&" else ~self._circuit.all_of([~a, ~b])

    def _step(self, node: Any, scope: Scope) -> int:
        step = 1 if node.step is None else _integer(self.number(node.step, scope))
        if not step:
            raise PolycodesError("the step of a range must not be 0")
        return step


def as_number(value: Value) -> float:
    if not isinstance(value, list):
        return value
    if any(bit.outcomes for bit in value):
        raise PolycodesError("measured bits can only be compared, or joined by logical operators")
    return arithmetic.finite(int("".join("01"[bit.is_flipped] for bit in reversed(value)), 2))


def as_bits(value: Value) -> Bits:
    if isinstance(value, list):
        return value
    number = whole_number("a number that stands for bits", value, 0)
    return [ALWAYS if digit == "1" else NEVER for digit in reversed(f"{number:b}")]


def fitted(value: Value, size: int) -> Bits:
    bits = as_bits(value)
    if any(bit != NEVER for bit in bits[size:]):
        raise PolycodesError(f"a value of {len(bits)} bits does not fit in {size}")
    return bits[:size] + [NEVER] * (size - len(bits))


def _variable(name: str, scope: Scope) -> Value:
    value = scope.get(name, arithmetic.CONSTANTS.get(name))
    if value is None:
        raise PolycodesError(f"{brief(name)} is not declared as a number or a register of bits")
    if isinstance(value, Unknown):
        raise PolycodesError(f"{brief(name)} has no value: {value.reason}")
    return list(value) if isinstance(value, list) else value


def _size(value: Value) -> int:
    return sum(1 + len(bit.outcomes) // 4 for bit in value) if isinstance(value, list) else 1


def _integer(number: float) -> int:
    return whole_number("each number of a range", number, -(2**31), 2**31)


def _inclusive(first: int, last: int, step: int) -> range:
    return range(first, last + (1 if step > 0 else -1), step)
