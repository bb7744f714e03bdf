"""Reads a Clifford+T circuit from OpenQASM 2 or 3, as the operations of a program."""

import contextlib
import io
import math
import operator
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from polycodes import files, limits
from polycodes.computation.frontend.standard_gates import STANDARD_GATES
from polycodes.errors import (
    ParseError,
    PolycodesError,
    brief,
    optional_import,
    unknown,
    whole_number,
)

Call = tuple[str, tuple[str, ...]]
"""An operation as a program file names it, and its arguments."""

_WAIT: Call = "idle", ("0",)
_ARITHMETIC: dict[str, Callable[[float, float], float]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
}
_RESERVED_SINCE_3 = ("in", "input", "output", "bit", "qubit", "angle", "ctrl", "inv", "end", "let")
_CONSTANTS = {"pi": math.pi, "π": math.pi, "tau": math.tau, "τ": math.tau}


@dataclass(frozen=True)
class Circuit:
    qubits: list[str]
    calls: list[Call]


def read_qasm(text: str) -> Circuit:
    """Every qubit is prepared in |0⟩ just before its first use."""
    whole_number("the number of characters", len(text), 0, limits.QASM_CHARACTERS)
    reader = _Reader()
    for statement in _parsed(text.removeprefix("\ufeff")):
        with files.blaming(f"line {statement.span.start_line}"):
            reader.read(statement)
    if not reader.calls:
        raise PolycodesError("the circuit does nothing to any qubit")
    return Circuit([name for names in reader.registers.values() for name in names], reader.calls)


def _parsed(text: str) -> list[Any]:
    parser, complaints = optional_import("openqasm3.parser", "qasm"), io.StringIO()
    if not re.sub(r"//.*|/\*(?s:.*?)\*/", "", text).strip():
        return []
    # Version 3 keeps the syntax of version 2, but its parser goes by the number.
    text = re.sub(r"(OPENQASM\s+)2(\.0)?\b", r"\g<1>3", text, count=1)
    try:
        with contextlib.redirect_stderr(complaints):
            return list(parser.parse(text).statements)
    except (parser.QASM3ParsingError, RecursionError) as error:
        cause = getattr(error.__cause__, "args", [None]) or [None]
        token = getattr(cause[0], "offendingToken", None)
        detail = f"it stops in line {token.line}, at {brief(token.text)}" if token else ""
        if token and token.text in _RESERVED_SINCE_3:
            detail += ", which is a reserved word in version 3"
        detail = detail or str(error) or complaints.getvalue()
        raise ParseError(
            f"the OpenQASM 3 parser cannot read this: {files.one_line(detail)[:200]}"
        ) from None


class _Reader:
    def __init__(self) -> None:
        self.registers: dict[str, list[str]] = {}
        self.calls: list[Call] = []
        self._bits: dict[str, int] = {}
        self._definitions: dict[str, Any] = {}
        self._live, self._measured, self._work = set[str](), set[str](), 0

    def read(self, statement: Any) -> None:
        match kind := type(statement).__name__:
            case "QubitDeclaration":
                self._declare(statement.qubit.name, statement.size)
            case "QuantumGateDefinition":
                self._definitions[statement.name.name] = statement
            case "QuantumGate":
                operands = list(map(self._qubits, statement.qubits))
                count = max(map(len, operands))
                if {len(each) for each in operands} - {1, count}:
                    raise PolycodesError("the registers of one gate must have one size")
                for i in range(count):
                    self._call(statement, [each[i % len(each)] for each in operands], {}, ())
            case "QuantumMeasurementStatement":
                if statement.target:
                    self._require_bits(statement.target, len(self._qubits(statement.measure.qubit)))
                self._measure(statement.measure)
            case "ClassicalDeclaration":
                size = getattr(statement.type, "size", None)
                self._bits[statement.identifier.name] = int(_number(size, {})) if size else 1
                if type(statement.init_expression).__name__ == "QuantumMeasurement":
                    self._measure(statement.init_expression)
            case "QuantumBarrier":
                if len(self._live) > 1 and self.calls[-1] != _WAIT:
                    self.calls.append(_WAIT)
            case "QuantumReset":
                if live := self._live.intersection(qubits := self._qubits(statement.qubits)):
                    raise PolycodesError(f"{min(live)} is in use; measure it before the reset")
                self._measured.difference_update(qubits)
            case _ if not _does_nothing(statement):
                words = re.sub("(?<!^)(?=[A-Z])", " ", kind).lower()
                raise PolycodesError(f"a {words} is not supported: only gates, measure and reset")

    def _declare(self, name: str, size: Any) -> None:
        if name in self.registers:
            raise PolycodesError(f"the register {brief(name)} is declared twice")
        count = 1 if size is None else _number(size, {})
        whole_number("the size of a register", count, 1, limits.LINE_PATCHES)
        self.registers[name] = [f"{name}[{i}]" for i in range(int(count))] if size else [name]

    def _qubits(self, operand: Any) -> list[str]:
        name = _register_of(operand)
        if name.startswith("$"):
            raise PolycodesError(f"declare a register in place of the hardware qubit {brief(name)}")
        if name not in self.registers:
            raise unknown("register", name, self.registers)
        names = self.registers[name]
        return [names[index] for index in _indices(operand, name, len(names))]

    def _require_bits(self, target: Any, qubits: int) -> None:
        name = _register_of(target)
        if name not in self._bits:
            raise PolycodesError(f"the classical register {brief(name)} is not declared")
        if (bits := len(_indices(target, name, self._bits[name]))) != qubits:
            raise PolycodesError(f"cannot measure {qubits} qubits into {bits} bits")

    def _call(
        self, gate: Any, qubits: list[str], values: Mapping[str, float], within: tuple[str, ...]
    ) -> None:
        name, angles = gate.name.name, [_number(each, values) for each in gate.arguments]
        self._work = whole_number("the number of gates", self._work + 1, 1, 50 * limits.OPERATIONS)
        if gate.modifiers:
            raise PolycodesError(f"modifiers, such as that on {brief(name)}, are not supported")
        if len(set(qubits)) < len(qubits):
            raise PolycodesError(f"{brief(name)} is given the same qubit twice")
        definition = None if name in within else self._definitions.get(name)
        # The standard library defines its gates by modifiers, and may be pasted into a file.
        if definition is None or (name in STANDARD_GATES and _has_modifiers(definition)):
            self._standard(name, angles, qubits)
            return
        _require_counts(name, angles, qubits, len(definition.arguments), len(definition.qubits))
        places = {q.name: own for q, own in zip(definition.qubits, qubits, strict=True)}
        inner = {a.name: own for a, own in zip(definition.arguments, angles, strict=True)}
        for statement in (each for each in definition.body if not _does_nothing(each)):
            names = [q.name for q in getattr(statement, "qubits", ())]
            if type(statement).__name__ != "QuantumGate" or not all(
                isinstance(each, str) and each in places for each in names
            ):
                raise PolycodesError(f"{brief(name)} must consist of gates on its own qubits")
            self._call(statement, [places[each] for each in names], inner, (*within, name))

    def _standard(self, name: str, angles: list[float], qubits: list[str]) -> None:
        if name not in STANDARD_GATES:
            raise PolycodesError(
                f"the gate {brief(name)} is not supported; transpile the circuit to h, s, sdg, t, "
                "tdg, x, y, z and cx"
            )
        gate = STANDARD_GATES[name]
        _require_counts(name, angles, qubits, gate.angles, gate.qubits)
        with files.blaming(name):
            operations = list(gate.operations(angles, qubits))
        for operation, own in operations:
            self._use(operation, own)

    def _measure(self, measurement: Any) -> None:
        for qubit in self._qubits(measurement.qubit):
            self._use("measure", [qubit], "Z")
            self._live.remove(qubit)
            self._measured.add(qubit)

    def _use(self, name: str, qubits: Sequence[str], *more: str) -> None:
        for qubit in qubits:
            if qubit in self._measured:
                raise PolycodesError(
                    f"measuring {qubit} destroyed it; reset it before its next use"
                )
            if qubit not in self._live:
                self._live.add(qubit)
                self.calls.append(("prepare", (qubit, "0")))
        self.calls.append((name, (*qubits, *more)))


def _register_of(operand: Any) -> str:
    """The name in q, or in q[0]."""
    return str(getattr(operand.name, "name", operand.name))


def _indices(operand: Any, name: str, size: int) -> Sequence[int]:
    match getattr(operand, "indices", None):
        case None:
            return range(size)
        case [[index]] if type(index).__name__ != "RangeDefinition":
            return [whole_number(f"an index of {name}", _number(index, {}), 0, size - 1)]
    raise PolycodesError(f"name one element of {brief(name)}, or the whole register")


def _does_nothing(statement: Any) -> bool:
    """A phase is global, unless a modifier controls it."""
    kind = type(statement).__name__
    if kind == "QuantumPhase" and statement.modifiers:
        raise PolycodesError("modifiers, such as that on 'gphase', are not supported")
    return kind in ("Include", "QuantumBarrier", "QuantumPhase")


def _has_modifiers(definition: Any) -> bool:
    return any(getattr(statement, "modifiers", None) for statement in definition.body)


def _require_counts(name: str, angles: list[float], qubits: list[str], *counts: int) -> None:
    for noun, given, count in ("angle", len(angles), counts[0]), ("qubit", len(qubits), counts[1]):
        if given != count:
            raise PolycodesError(
                f"{brief(name)} takes {count} {noun}{'s' * (count != 1)}, got {given}"
            )


def _number(node: Any, values: Mapping[str, float]) -> float:
    """The value of plain arithmetic."""
    match type(node).__name__:
        case "IntegerLiteral" | "FloatLiteral" if abs(node.value) < 1e9:
            return node.value  # type: ignore[no-any-return]
        case "Identifier" if node.name in (known := {**_CONSTANTS, **values}):
            return known[node.name]
        case "UnaryExpression" if node.op.name == "-":
            return -_number(node.expression, values)
        case "BinaryExpression" if node.op.name not in _ARITHMETIC:
            raise PolycodesError(f"the operator {node.op.name} is not supported: only + - * and /")
        case "BinaryExpression":
            with contextlib.suppress(ArithmeticError):
                operands = _number(node.lhs, values), _number(node.rhs, values)
                return _ARITHMETIC[node.op.name](*operands)
    raise PolycodesError("a number must be finite, and made of constants and pi by + - * and /")
