"""A program's operations on unencoded qubits, by which its shots are judged."""

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from polycodes.algebra import gf2
from polycodes.computation.parity import Parity
from polycodes.computation.simulation.amplitudes import STATES, Amplitudes, Flags, Reals
from polycodes.engine.machine import Bits
from polycodes.errors import PolycodesError, optional_import

if TYPE_CHECKING:
    import stim


class Unconditional(NamedTuple):
    """A gate by Stim's name for it, or T, T_DAG or DISCARD.

    Attributes:
        outcome: For a measurement or a discard, its number in the program's record.
    """

    name: str
    qubits: tuple[int, ...]
    outcome: int = -1


class Conditional(NamedTuple):
    """Gates for the shots in which a parity of the program's record is 1."""

    condition: Parity
    gates: tuple["BareGate", ...]


BareGate = Unconditional | Conditional

Record = Mapping[int, Flags]
"""By number, each outcome of the program's record in every shot."""

DISCARD = "DISCARD"
EIGHTHS = {"T": 1, "T_DAG": -1, "S": 2, "S_DAG": -2}

# A parity that is random looks fixed in this many further shots with probability 2^-128.
_SPARE_SHOTS = 128
_NEVER = 1e-10


def as_stim(gates: Sequence[BareGate]) -> "stim.Circuit":
    return optional_import("stim", "interop").Circuit("\n".join(_stim_lines(gates)))


def _stim_lines(gates: Sequence[BareGate]) -> Iterator[str]:
    columns: dict[int, int] = {}
    for gate in gates:
        if isinstance(gate, Conditional):
            yield from _feedback(gate, columns)
            continue
        if gate.name.startswith("T"):
            raise PolycodesError("Stim has no T gate, so this program has no circuit of Stim's")
        if gate.name.startswith("M"):
            columns[gate.outcome] = len(columns)
        yield " ".join(["R" if gate.name == DISCARD else gate.name, *map(str, gate.qubits)])


def _feedback(conditional: Conditional, columns: dict[int, int]) -> Iterator[str]:
    condition = conditional.condition
    for gate in conditional.gates:
        is_parity = all(number in columns for number in condition.outcomes)
        if isinstance(gate, Conditional) or gate.name not in ("X", "Z") or not is_parity:
            raise PolycodesError(
                "in Stim only a parity of outcomes can control a gate, and only a Pauli gate, so "
                "this program has no circuit of Stim's"
            )
        if condition.is_flipped:
            yield f"{gate.name} {gate.qubits[0]}"
        for number in sorted(condition.outcomes):
            yield f"C{gate.name} rec[{columns[number] - len(columns)}] {gate.qubits[0]}"


def are_impossible(outcomes: Bits, gates: Sequence[BareGate]) -> Flags:
    """Whether each row of outcomes violates a parity that Clifford gates keep fixed."""
    width = outcomes.shape[1]
    first, *others = as_stim(gates).compile_sampler(seed=0).sample(width + _SPARE_SHOTS)
    span = gf2.Span(sum(1 << i for i in np.flatnonzero(row ^ first).tolist()) for row in others)
    broken = np.zeros(len(outcomes), np.bool)
    for parity in span.orthogonal(width):
        broken |= (outcomes ^ first)[:, list(gf2.ones(parity))].sum(axis=1) % 2 == 1
    return broken


def compared(record: Record, gates: Sequence[BareGate], left: Amplitudes) -> tuple[Flags, Reals]:
    """Follows any gates without noise, with the outcomes that each shot reported.

    A discard leaves a mixture of two branches. Outcomes are possible if either branch allows them,
    that is if a superposition of the two with a random phase does. The fidelity is that with the
    branch that the shot took.

    Args:
        left: The state in which the shots ended. Qubit i is at the place 2·i of a line.

    Returns:
        Whether those outcomes are impossible, and the fidelity of that state.
    """
    ideal = Amplitudes.of_nothing(len(left.values))
    impossible = _follow(ideal, gates, record, None)
    fidelities = np.where(impossible, 0, ideal.fidelities(left))
    if impossible.any() and _has_discard(gates):
        rows = np.flatnonzero(impossible)
        mixed, phases = Amplitudes.of_nothing(len(rows)), np.random.default_rng(0)
        impossible[rows] = _follow(
            mixed, gates, {n: bits[rows] for n, bits in record.items()}, phases
        )
    return impossible, fidelities


def _has_discard(gates: Sequence[BareGate]) -> bool:
    return any(
        _has_discard(gate.gates) if isinstance(gate, Conditional) else gate.name == DISCARD
        for gate in gates
    )


def _follow(
    state: Amplitudes, gates: Sequence[BareGate], record: Record, phases: np.random.Generator | None
) -> Flags:
    """Applies the gates to the state, and says in which shots the record is impossible."""
    impossible = np.zeros(len(state.values), np.bool)
    for gate in gates:
        if isinstance(gate, Unconditional):
            impossible |= _apply(state, gate, record, phases)
        elif len(rows := np.flatnonzero(gate.condition.holds(record, len(impossible)))):
            some, own = state.of_shots(rows), _outcomes_in(gate.gates)
            impossible[rows] |= _follow(some, gate.gates, {n: record[n][rows] for n in own}, phases)
            state.replace(rows, some)
    return impossible


def _outcomes_in(gates: Sequence[BareGate]) -> list[int]:
    """Within a branch, a condition reads only that branch's own measurements."""
    return [gate.outcome for gate in gates if isinstance(gate, Unconditional) and gate.outcome >= 0]


def _apply(
    state: Amplitudes, gate: Unconditional, record: Record, phases: np.random.Generator | None
) -> Flags | bool:
    name, places = gate.name, [2 * qubit for qubit in gate.qubits]
    if name == "R":
        state.add(places[0], STATES["0"])
    elif name == "H":
        state.hadamard(*places)
    elif name == "CX":
        state.cnot(*places)
    elif name in EIGHTHS:
        state.rotate(places[0], EIGHTHS[name])
    elif name == DISCARD and phases:
        state.rotate(places[0], phases.uniform(0, 8))
        state.measure(places, "X", np.full(len(state.values), 0.5), keep=False)
    elif name == DISCARD:
        # An error on the discarded qubit alone does no harm, so a certain outcome stands.
        state.measure(places, "Z", np.where(record[gate.outcome], _NEVER, 1 - _NEVER), keep=False)
    elif name.startswith("M"):
        forced = np.where(record[gate.outcome], -1.0, 2.0)
        return state.measure(places, name[1], forced, len(places) > 1)[1] < _NEVER
    else:
        state.pauli(places[0], name)
    return False
