"""A program's operations on unencoded qubits, by which its shots are judged."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from polycodes.algebra import gf2
from polycodes.computation.simulation.amplitudes import STATES, Amplitudes, Flags, Reals
from polycodes.engine.machine import Bits
from polycodes.errors import PolycodesError, optional_import

if TYPE_CHECKING:
    import stim

BareGate = tuple[str, tuple[int, ...]]
"""A gate by Stim's name for it, or T or T_DAG, and its qubits."""

EIGHTHS = {"T": 1, "T_DAG": -1, "S": 2, "S_DAG": -2}

# A parity that is random looks fixed in this many further shots with probability 2^-128.
_SPARE_SHOTS = 128
_NEVER = 1e-10


def as_stim(gates: Sequence[BareGate]) -> "stim.Circuit":
    if any(name.startswith("T") for name, _ in gates):
        raise PolycodesError("Stim has no T gate, so this program has no circuit of Stim's")
    lines = (" ".join([name, *map(str, qubits)]) for name, qubits in gates)
    return optional_import("stim", "interop").Circuit("\n".join(lines))


def are_impossible(outcomes: Bits, gates: Sequence[BareGate]) -> Flags:
    """Whether each row of outcomes violates a parity that Clifford gates keep fixed."""
    width = outcomes.shape[1]
    first, *others = as_stim(gates).compile_sampler(seed=0).sample(width + _SPARE_SHOTS)
    span, broken = gf2.Span(), np.zeros(len(outcomes), np.bool)
    for row in others:
        span.add(sum(1 << i for i in np.flatnonzero(row ^ first).tolist()))
    for parity in span.orthogonal(width):
        broken |= (outcomes ^ first)[:, list(gf2.ones(parity))].sum(axis=1) % 2 == 1
    return broken


def compared(outcomes: Bits, gates: Sequence[BareGate], left: Amplitudes) -> tuple[Flags, Reals]:
    """Follows any gates without noise, with the outcomes that each shot reported.

    Args:
        left: The state in which the shots ended. Qubit i is at the place 2·i of a line.

    Returns:
        Whether those outcomes are impossible, and the fidelity of that state.
    """
    state, impossible = Amplitudes.of_nothing(len(outcomes)), np.zeros(len(outcomes), np.bool)
    columns = iter(outcomes.T)
    for name, qubits in gates:
        places = [2 * qubit for qubit in qubits]
        if name == "R":
            state.add(places[0], STATES["0"])
        elif name == "H":
            state.hadamard(*places)
        elif name == "CX":
            state.cnot(*places)
        elif name in EIGHTHS:
            state.rotate(places[0], EIGHTHS[name])
        elif name.startswith("M"):
            forced = np.where(next(columns), -1.0, 2.0)
            impossible |= state.measure(places, name[1], forced, len(places) > 1)[1] < _NEVER
        else:
            state.pauli(places[0], name)
    return impossible, np.where(impossible, 0, state.fidelities(left))
