"""A circuit on qubits that survive their measurements, as operations on patches, which do not."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from polycodes import files, limits
from polycodes.computation.parity import ALWAYS, NEVER, Parity
from polycodes.computation.script import Script
from polycodes.errors import LimitError

_PAULIS = ("x", "y", "z")


@dataclass(frozen=True)
class _Operation:
    """As a program file names it, or "discard" or "barrier". Only a Pauli has a condition."""

    name: str
    qubits: tuple[str, ...] = ()
    condition: Parity = ALWAYS


@dataclass(frozen=True)
class _Product:
    terms: tuple[Parity, ...]


@dataclass(frozen=True)
class _Branch:
    condition: Parity
    body: tuple[_Operation, ...]


_Entry = _Operation | _Product | _Branch


class Circuit:
    """A patch is prepared just before its qubit is needed, in the state that was last measured.

    Outcomes are numbered as in the record of a `Script`.

    Attributes:
        qubits: All that are declared.
        line: The line of the file that is being read, which later errors name.
    """

    def __init__(self) -> None:
        self.qubits: list[str] = []
        self.line = 0
        self._entries: list[tuple[int, _Entry]] = []
        self._used, self._live = set[str](), set[str]()
        self._measured: dict[str, Parity] = {}
        self._products: dict[frozenset[Parity], Parity] = {}
        self._outcomes = 0

    @property
    def used(self) -> list[str]:
        return [qubit for qubit in self.qubits if qubit in self._used]

    def gate(self, name: str, qubits: Sequence[str], condition: Parity) -> None:
        if condition == NEVER:
            return
        for qubit in qubits:
            self._hold(qubit)
        if name in _PAULIS or condition == ALWAYS:
            self._add(_Operation(name, tuple(qubits), condition))
        else:
            self._add(_Branch(condition, (_Operation(name, tuple(qubits)),)))

    def measure(self, qubit: str, condition: Parity) -> Parity:
        """The outcome, which is 0 in a shot that skips the measurement."""
        self._hold(qubit)
        readout, outcome = _Operation("measure", (qubit,)), self._new_outcome()
        if condition == ALWAYS:
            self._add(readout)
            self._live.remove(qubit)
            self._measured[qubit] = outcome
        else:
            self._add(_Branch(condition, (readout, *_preparation(qubit, outcome))))
        return outcome

    def reset(self, qubit: str, condition: Parity) -> None:
        if qubit not in self._live:
            self._measured[qubit] = self.all_of([self._measured.get(qubit, NEVER), ~condition])
        elif condition != NEVER:
            discard = _Operation("discard", (qubit,))
            self._new_outcome()
            if condition == ALWAYS:
                self._add(discard)
                self._live.remove(qubit)
            else:
                self._add(_Branch(condition, (discard, *_preparation(qubit, NEVER))))

    def barrier(self) -> None:
        if len(self._live) > 1 and self._entries[-1][1] != _Operation("barrier"):
            self._add(_Operation("barrier"))

    def all_of(self, bits: Iterable[Parity]) -> Parity:
        """A product of two or more parities is no parity of theirs, so it is a new outcome."""
        terms = dict.fromkeys(bit for bit in bits if bit != ALWAYS)
        if NEVER in terms or any(~term in terms for term in terms):
            return NEVER
        if len(terms) < 2:
            return next(iter(terms), ALWAYS)
        if (key := frozenset(terms)) not in self._products:
            self._add(_Product(tuple(terms)))
            self._products[key] = self._new_outcome()
        return self._products[key]

    def write(self, script: Script, distill: int) -> None:
        for line, entry in self._entries:
            with files.blaming(f"line {line}"):
                _write(entry, script, distill)

    def _hold(self, qubit: str) -> None:
        if qubit in self._live:
            return
        self._live.add(qubit)
        self._used.add(qubit)
        if len(self._used) > limits.LINE_PATCHES:
            raise LimitError(
                f"the circuit uses more than the limit of {limits.LINE_PATCHES} qubits"
            )
        for operation in _preparation(qubit, self._measured.pop(qubit, NEVER)):
            self._add(operation)

    def _new_outcome(self) -> Parity:
        self._outcomes += 1
        return Parity.of(self._outcomes - 1)

    def _add(self, entry: _Entry) -> None:
        if len(self._entries) == limits.LINE_OPERATIONS:
            raise LimitError(
                f"the circuit has more than the limit of {limits.LINE_OPERATIONS:,} operations"
            )
        self._entries.append((self.line, entry))


def _preparation(qubit: str, value: Parity) -> list[_Operation]:
    flip = [] if value == NEVER else [_Operation("x", (qubit,), value)]
    return [_Operation("prepare", (qubit,)), *flip]


def _write(entry: _Entry, script: Script, distill: int) -> None:
    match entry:
        case _Product(terms):
            script.conjoin(terms)
        case _Branch(condition, body):
            with script.branch(condition):
                for operation in body:
                    _write(operation, script, distill)
        case _Operation("prepare", [qubit]):
            script.begin(qubit, "0", is_injection=False)
        case _Operation("measure", [qubit]):
            script.measure(qubit, "Z")
        case _Operation("discard", [qubit]):
            script.discard(qubit)
        case _Operation("barrier"):
            script.idle(0)
        case _Operation("h", [qubit]):
            script.hadamard(qubit)
        case _Operation("cnot", [control, target]):
            script.cnot(control, target)
        case _Operation(name, [qubit], condition) if name in _PAULIS:
            script.pauli(name, qubit, condition)
        case _:
            script.rotate(entry.name.upper().replace("DG", "_DAG"), entry.qubits[0], distill)
