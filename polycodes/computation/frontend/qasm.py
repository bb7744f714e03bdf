"""Reads the statements of OpenQASM 2 or 3 into a Clifford+T circuit with classical control."""

import bisect
from collections import ChainMap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from polycodes.computation.frontend.circuit import Circuit
from polycodes.computation.frontend.definitions import Definitions
from polycodes.computation.frontend.expressions import Evaluator, Unknown, Value, fitted
from polycodes.computation.frontend.syntax import in_words, kind, parse
from polycodes.computation.parity import ALWAYS, NEVER, Parity
from polycodes.errors import LimitError, PolycodesError, brief, unknown

_LIBRARIES = ("qelib1.inc", "stdgates.inc")
_TYPES = ("BitType", "BoolType", "IntType", "UintType", "FloatType", "AngleType")


@dataclass(frozen=True)
class _Block:
    """Where a statement stands.

    Attributes:
        condition: It holds in the shots that come here.
        types: The declared type of each variable that may be assigned to, and else None.
    """

    condition: Parity
    values: ChainMap[str, Value | Unknown]
    types: ChainMap[str, Any]

    def inner(self, condition: Parity) -> "_Block":
        return _Block(condition, self.values.new_child(), self.types.new_child())


def read_qasm(text: str) -> Circuit:
    version, statements = parse(text)
    reader = _Reader(version)
    try:
        reader.read(statements, reader.top)
    except PolycodesError as error:
        raise type(error)(f"line {reader.circuit.line}: {error}") from None
    except RecursionError:
        raise LimitError(f"line {reader.circuit.line}: this nests too deeply") from None
    if not reader.circuit.used:
        raise PolycodesError("the circuit does nothing to any qubit")
    return reader.circuit


class _Reader:
    def __init__(self, version: int) -> None:
        self.circuit, self.top = Circuit(), _Block(ALWAYS, ChainMap(), ChainMap())
        self._evaluator = Evaluator(version, self.circuit)
        self._gates = Definitions(self._evaluator, self.top.values)
        self._registers: dict[str, list[str]] = {}

    def read(self, statements: Sequence[Any], block: _Block) -> None:
        for statement in statements:
            self.circuit.line = statement.span.start_line
            self._evaluator.work.spend(4)
            for annotation in getattr(statement, "annotations", ()):
                self._evaluator.warn(
                    "@", f"annotations, such as @{annotation.keyword}, are ignored"
                )
            self._statement(statement, block)

    def _statement(self, statement: Any, block: _Block) -> None:
        match kind(statement):
            case "Include":
                if (name := statement.filename) not in _LIBRARIES:
                    self._evaluator.warn(name, f"the included file {brief(name)} is not read")
            case "QubitDeclaration":
                self._declare_qubits(statement.qubit.name, statement.size, block)
            case "ClassicalDeclaration" | "ConstantDeclaration":
                self._declare(statement, block)
            case "QuantumGateDefinition":
                self._gates.define(statement)
            case "QuantumGate" | "QuantumPhase":
                self._gate(statement, block)
            case "QuantumMeasurementStatement":
                self._measure(statement.measure, statement.target, block)
            case "QuantumReset":
                for qubit in self._qubits(statement.qubits, block):
                    self.circuit.reset(qubit, block.condition)
            case "QuantumBarrier":
                for operand in statement.qubits:
                    self._qubits(operand, block)
                self.circuit.barrier()
            case "ClassicalAssignment":
                self._assign(statement, block)
            case "BranchingStatement":
                self._branch(statement, block)
            case "ForInLoop":
                self._loop(statement, block)
            case "CompoundStatement":
                self.read(statement.statements, block.inner(block.condition))
            case _:
                raise PolycodesError(f"{in_words(statement)} is not supported")

    def _declare_qubits(self, name: str, size: Any, block: _Block) -> None:
        if name in self._registers:
            raise PolycodesError(f"the register {brief(name)} is declared twice")
        indices = range(0 if size is None else self._evaluator.size(size, block.values))
        self._registers[name] = [f"{name}[{i}]" for i in indices] or [name]
        end = bisect.bisect(self.circuit.qubits, -1, key=_hardware_number)
        self.circuit.qubits[end:end] = self._registers[name]

    def _declare(self, statement: Any, block: _Block) -> None:
        name, declared, first = statement.identifier.name, statement.type, statement.init_expression
        if name in block.values.maps[0]:
            raise PolycodesError(f"{brief(name)} is declared twice")
        is_measured = kind(first) == "QuantumMeasurement"
        block.values[name] = self._initial(declared, None if is_measured else first, block)
        block.types[name] = None if kind(statement) == "ConstantDeclaration" else declared
        if is_measured:
            self._measure(first, statement.identifier, block)

    def _initial(self, declared: Any, first: Any, block: _Block) -> Value | Unknown:
        """A variable that can take outcomes is kept as bits, which start at 0."""
        evaluator, scope, name = self._evaluator, block.values, kind(declared)
        if name not in _TYPES:
            return Unknown(f"{in_words(declared)} is not supported")
        has_bits = name in ("BitType", "BoolType") or (name == "UintType" and declared.size)
        if first is None and not has_bits:
            return Unknown("it is not set")
        given = 0 if first is None else evaluator.value(first, scope)
        value, size = evaluator.converted(given, declared, scope), getattr(declared, "size", None)
        return fitted(value, evaluator.size(size, scope) if size else 1) if has_bits else value

    def _gate(self, statement: Any, block: _Block) -> None:
        operands = [self._qubits(operand, block) for operand in statement.qubits]
        count = max(map(len, operands), default=1)
        if {len(each) for each in operands} - {1, count}:
            raise PolycodesError("the registers of one gate must have one size")
        for i in range(count):
            qubits = [each[i % len(each)] for each in operands]
            for name, own in self._gates.operations(statement, qubits, block.values):
                self.circuit.gate(name, own, block.condition)

    def _measure(self, measurement: Any, target: Any, block: _Block) -> None:
        if kind(measurement) != "QuantumMeasurement":
            raise PolycodesError(f"{in_words(measurement)} is not supported")
        qubits = self._qubits(measurement.qubit, block)
        register, places = (
            ([NEVER], [0] * len(qubits)) if target is None else self._bits(target, block)
        )
        if len(places) != len(qubits):
            raise PolycodesError(f"cannot measure {len(qubits)} qubits into {len(places)} bits")
        for qubit, place in zip(qubits, places, strict=True):
            outcome = self.circuit.measure(qubit, block.condition)
            if target is not None:
                register[place] = outcome ^ self.circuit.all_of([~block.condition, register[place]])

    def _assign(self, statement: Any, block: _Block) -> None:
        target, operator = statement.lvalue, statement.op.name.removesuffix("=")
        name, scope = _register_of(target), block.values
        value = self._evaluator.value(statement.rvalue, scope)
        if isinstance(scope.get(name, []), list) or kind(target) != "Identifier":
            register, places = self._bits(target, block)
            old = [register[place] for place in places]
            value = self._evaluator.binary(operator, old, value) if operator else value
            for place, bit, new in zip(places, old, fitted(value, len(old)), strict=True):
                register[place] = bit ^ self.circuit.all_of([block.condition, bit ^ new])
            return
        if block.condition != ALWAYS:
            raise PolycodesError(f"outcomes can decide only bits, and {brief(name)} is a number")
        if operator:
            value = self._evaluator.binary(operator, self._evaluator.value(target, scope), value)
        owner = next(each for each in scope.maps if name in each)
        owner[name] = self._evaluator.converted(value, _type_of(name, block.types), scope)

    def _branch(self, statement: Any, block: _Block) -> None:
        value = self._evaluator.value(statement.condition, block.values)
        holds = self._evaluator.truth(value)
        for body, condition in (statement.if_block, holds), (statement.else_block, ~holds):
            # A test of a loop's index may guard statements that make no sense when it fails.
            if body and (isinstance(value, list) or condition == ALWAYS):
                self.read(body, block.inner(self.circuit.all_of([block.condition, condition])))

    def _loop(self, statement: Any, block: _Block) -> None:
        name = statement.identifier.name
        for number in self._evaluator.loop_values(statement.set_declaration, block.values):
            self._evaluator.work.spend(4)
            inner = block.inner(block.condition)
            inner.values[name] = self._evaluator.converted(number, statement.type, block.values)
            inner.types[name] = statement.type
            self.read(statement.block, inner)

    def _qubits(self, operand: Any, block: _Block) -> list[str]:
        name = _register_of(operand)
        if name.startswith("$") and name not in self._registers:
            self._registers[name] = [name]
            bisect.insort(self.circuit.qubits, name, key=_hardware_number)
        if name not in self._registers:
            raise unknown("register", name, list(self._registers)[:100])
        names = self._registers[name]
        return [names[place] for place in self._places(operand, len(names), block)]

    def _bits(self, target: Any, block: _Block) -> tuple[list[Parity], Sequence[int]]:
        """A register that is to be written, and the places in it."""
        name = _register_of(target)
        if name not in block.values:
            raise PolycodesError(f"the classical register {brief(name)} is not declared")
        _type_of(name, block.types)
        if not isinstance(register := block.values[name], list):
            raise PolycodesError(f"{brief(name)} is no register of bits")
        return register, self._places(target, len(register), block)

    def _places(self, operand: Any, size: int, block: _Block) -> Sequence[int]:
        places: Sequence[int] = range(size)
        for index in getattr(operand, "indices", ()):
            own = self._evaluator.indices(index, _register_of(operand), len(places), block.values)
            places = [places[i] for i in own]
        self._evaluator.work.spend(len(places))
        return places


def _register_of(operand: Any) -> str:
    """The name in q, or in q[0]."""
    return str(getattr(operand.name, "name", operand.name))


def _hardware_number(qubit: str) -> int:
    """Hardware qubits, such as $5, stand in their order after the declared ones."""
    return int(qubit[1:]) if qubit.startswith("$") else -1


def _type_of(name: str, types: Mapping[str, Any]) -> Any:
    if types[name] is None:
        raise PolycodesError(f"{brief(name)} is a constant")
    return types[name]
