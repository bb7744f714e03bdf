"""Expands a file's own gates, and modifiers, into standard gates."""

import dataclasses
import math
import re
from collections import ChainMap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from polycodes import files, limits
from polycodes.computation.frontend.arithmetic import real
from polycodes.computation.frontend.expressions import Evaluator, Scope
from polycodes.computation.frontend.standard_gates import STANDARD_GATES
from polycodes.computation.frontend.syntax import kind
from polycodes.errors import LimitError, PolycodesError, brief, optional_import, whole_number

_PHASES = {"z": 1.0, "s": 0.5, "t": 0.25, "sdg": -0.5, "tdg": -0.25}
"""The angles of gates that are p(θ), in units of π."""

_CONTROLLED = {
    **{name: f"c{name}" for name in ("x", "y", "z", "h", "sx", "swap", "cx", "cz")},
    **{name: f"c{name}" for name in ("p", "phase", "u1", "rx", "ry", "rz")},
    "gphase": "p",
    "CX": "ccx",
    "cnot": "ccx",
}
_INVERSES = {"s": "sdg", "sdg": "s", "t": "tdg", "tdg": "t"}

_LIBRARY = {
    "p": r"ctrl@gphase\(#0\)#1;",
    "phase": r"U\(0,0,#0\)#1;",
    "x": r"U\(π,0,π\)#0;(gphase\(-π/2\);)?",
    "y": r"U\(π,π/2,π/2\)#0;(gphase\(-π/2\);)?",
    "z": r"p\(π\)#0;",
    "h": r"U\(π/2,0,π\)#0;(gphase\(-π/4\);)?",
    "s": r"pow\((1/2|0\.5)\)@z#0;",
    "sdg": r"inv@pow\((1/2|0\.5)\)@z#0;",
    "t": r"pow\((1/2|0\.5)\)@s#0;",
    "tdg": r"inv@pow\((1/2|0\.5)\)@s#0;",
    "sx": r"pow\((1/2|0\.5)\)@x#0;",
    "rx": r"U\(#0,-π/2,π/2\)#1;(gphase\(-#0/2\);)?",
    "ry": r"U\(#0,0,0\)#1;(gphase\(-#0/2\);)?",
    "rz": r"gphase\(-#0/2\);U\(0,0,#0\)#1;",
    "cx": r"ctrl@x#0,#1;",
    "swap": r"cx#0,#1;cx#1,#0;cx#0,#1;",
    "CX": r"ctrl@U\(π,0,π\)#0,#1;",
}
"""Definitions in the editions of stdgates.inc, with their angles and then their qubits numbered.

The editions disagree on the phase of U, and some divide 1 by 2. So a file into which they are
pasted gets the standard gates wherever that would matter.
"""


@dataclass(frozen=True)
class _Applied:
    """A standard gate or "gphase", with its exact phase."""

    name: str
    angles: tuple[float, ...]
    qubits: tuple[str, ...]
    is_inverse: bool = False


class Definitions:
    """The gates that a file has defined so far."""

    def __init__(self, evaluator: Evaluator, constants: Scope) -> None:
        self._evaluator, self._constants = evaluator, constants
        self._own: dict[str, Any] = {}
        self._like_library = set[str]()

    def define(self, definition: Any) -> None:
        name, formal = definition.name.name, _formal_names(definition)
        if len(set(formal)) < len(formal):
            raise PolycodesError(f"the arguments of {brief(name)} must have different names")
        self._own[name] = definition
        self._like_library.discard(name)
        if name in _LIBRARY and re.fullmatch(_LIBRARY[name], _plain_body(definition)):
            self._like_library.add(name)

    def operations(
        self, statement: Any, qubits: Sequence[str], scope: Scope
    ) -> Iterator[tuple[str, list[str]]]:
        """A gate statement on these qubits, as the operations of a program."""
        for gate in self._modified(statement, tuple(qubits), scope, (), needs_phase=False):
            if gate.name == "gphase":
                continue
            with files.blaming(gate.name):
                found = list(STANDARD_GATES[gate.name].operations(gate.angles, gate.qubits))
            self._evaluator.work.spend(len(found))
            if gate.is_inverse:
                found = [(_INVERSES.get(name, name), own) for name, own in reversed(found)]
            yield from found

    def _modified(
        self,
        statement: Any,
        qubits: tuple[str, ...],
        scope: Scope,
        within: tuple[str, ...],
        needs_phase: bool,
    ) -> list[_Applied]:
        is_phase, number = kind(statement) == "QuantumPhase", self._evaluator.number
        name = "gphase" if is_phase else statement.name.name
        self._evaluator.work.spend(4 + len(qubits) + len(statement.modifiers))
        if len(set(qubits)) < len(qubits):
            raise PolycodesError(f"{brief(name)} is given the same qubit twice")
        if getattr(statement, "duration", None):
            raise PolycodesError(f"a duration, such as that of {brief(name)}, is not supported")
        modifiers = []
        for each in statement.modifiers:
            word = each.modifier.name
            amount, controls = 1 if each.argument is None else number(each.argument, scope), 0
            if word.endswith("ctrl"):
                controls = whole_number("the number of controls", amount, 1, len(qubits))
            modifiers.append((word, -1 if word == "inv" else amount, qubits[:controls]))
            qubits, needs_phase = qubits[controls:], needs_phase or bool(controls or amount % 1)
        if is_phase:
            angle = real(number(statement.argument, scope)) if needs_phase else 0
            gates = [_Applied(name, (angle,), ())]
        else:
            angles = tuple(real(number(each, scope)) for each in statement.arguments)
            gates = self._expanded(_Applied(name, angles, qubits), within, needs_phase)
        for word, amount, own in reversed(modifiers):
            gates = self._power(gates, amount) if not own else gates
            for control in reversed(own):
                flip = [_Applied("x", (), (control,))] * (word == "negctrl")
                self._evaluator.work.spend(len(gates))
                gates = [*flip, *(_controlled(gate, control) for gate in gates), *flip]
        return gates

    def _expanded(
        self, gate: _Applied, within: tuple[str, ...], needs_phase: bool
    ) -> list[_Applied]:
        name = gate.name
        definition = None if name in within else self._own.get(name)
        if definition is None or (
            (needs_phase or _has_modifiers(definition)) and self._is_standard(name)
        ):
            if name not in STANDARD_GATES:
                raise PolycodesError(
                    f"the gate {brief(name)} is not supported; transpile the circuit to h, s, sdg, "
                    "t, tdg, x, y, z and cx"
                )
            _require_counts(gate, STANDARD_GATES[name].angles, STANDARD_GATES[name].qubits)
            return [gate]
        if len(within) == limits.QASM_GATE_DEPTH:
            raise LimitError(f"definitions of gates nest more than {limits.QASM_GATE_DEPTH} deep")
        _require_counts(gate, len(definition.arguments), len(definition.qubits))
        places = {q.name: own for q, own in zip(definition.qubits, gate.qubits, strict=True)}
        angles = {a.name: own for a, own in zip(definition.arguments, gate.angles, strict=True)}
        scope: Scope = ChainMap[str, Any](angles, self._constants)  # type: ignore[arg-type]
        gates = []
        self._evaluator.work.spend(len(definition.body))
        for statement in (each for each in definition.body if kind(each) != "QuantumBarrier"):
            is_gate = kind(statement) in ("QuantumGate", "QuantumPhase")
            if not is_gate or not all(
                kind(each) == "Identifier" and each.name in places for each in statement.qubits
            ):
                raise PolycodesError(f"{brief(name)} must consist of gates on its own qubits")
            qubits = tuple(places[each.name] for each in statement.qubits)
            gates += self._modified(statement, qubits, scope, (*within, name), needs_phase)
        return gates

    def _is_standard(self, name: str) -> bool:
        """Whether the file leaves a gate alone, or defines it and its parts as the library does."""
        if name not in self._own:
            return True
        body = self._own[name].body
        parts = (each.name.name for each in body if kind(each) == "QuantumGate")
        return name in self._like_library and all(map(self._is_standard, parts))

    def _power(self, gates: list[_Applied], exponent: float) -> list[_Applied]:
        if exponent % 1:
            return [_root(gates, exponent)]
        self._evaluator.work.spend(max(1, len(gates)) * abs(int(exponent)))
        if exponent < 0:
            gates = [dataclasses.replace(g, is_inverse=not g.is_inverse) for g in reversed(gates)]
        return gates * abs(int(exponent))


def _controlled(gate: _Applied, control: str) -> _Applied:
    if gate.name in _PHASES and gate.name != "z":
        gate = dataclasses.replace(gate, name="p", angles=(math.pi * _PHASES[gate.name],))
    if gate.name not in _CONTROLLED:
        raise PolycodesError(f"the modifier ctrl is not supported on {brief(gate.name)}")
    return dataclasses.replace(gate, name=_CONTROLLED[gate.name], qubits=(control, *gate.qubits))


def _root(gates: list[_Applied], exponent: float) -> _Applied:
    """The principal power. The inverse of Z or X is the gate itself, and has the same roots."""
    match gates:
        case [_Applied(name, _, qubits, is_inverse)] if name in _PHASES:
            angle = math.pi * _PHASES[name] * exponent
            return _Applied("p", (angle,), qubits, is_inverse and name != "z")
        case [_Applied("x", _, qubits)] if abs(exponent) == 0.5:
            return _Applied("sx", (), qubits, exponent < 0)
    raise PolycodesError(
        "a power that is no whole number is supported only on z, s, sdg, t and tdg, and ±0.5 on x"
    )


def _formal_names(definition: Any) -> list[str]:
    return [each.name for each in (*definition.arguments, *definition.qubits)]


def _plain_body(definition: Any) -> str:
    """The text of a definition's gates, in the form of `_LIBRARY`."""
    if any(kind(each) not in ("QuantumGate", "QuantumPhase") for each in definition.body):
        return ""
    text = "".join(map(optional_import("openqasm3", "qasm").dumps, definition.body))
    words = {"pi": "π"} | {name: f"#{i}" for i, name in enumerate(_formal_names(definition))}
    return "".join(re.sub(r"\w+", lambda word: words.get(word[0], word[0]), text).split())


def _has_modifiers(definition: Any) -> bool:
    return any(getattr(statement, "modifiers", None) for statement in definition.body)


def _require_counts(gate: _Applied, angles: int, qubits: int) -> None:
    for noun, given, count in ("angle", gate.angles, angles), ("qubit", gate.qubits, qubits):
        if len(given) != count:
            raise PolycodesError(
                f"{brief(gate.name)} takes {count} {noun}{'s' * (count != 1)}, got {len(given)}"
            )
