"""One round of measurements as lines of a Stim circuit."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from polycodes.codes.boundaries import boundary
from polycodes.codes.patch import Patch
from polycodes.codes.stabilizers import Sector
from polycodes.codes.wiring import Wiring
from polycodes.noise.cycle import Cycle


@dataclass(frozen=True)
class Round:
    """Its instructions, and the (check, cell…) of each outcome in the order of the record."""

    lines: list[str]
    outcomes: list[tuple[int, ...]]

    def after(self, earlier: "Round", tag: str = "") -> list[str]:
        """The round, with a detector for each check that was also measured in the one before."""
        count, both = len(self.outcomes), len(self.outcomes) + len(earlier.outcomes)
        now = {place: i - count for i, place in enumerate(self.outcomes)}
        before = {place: i - both for i, place in enumerate(earlier.outcomes)}
        lines = list(self.lines)
        for number, place in enumerate(sorted(now.keys() & before.keys())):
            coordinates = ", ".join(map(str, [*place[1:], place[0], 0]))
            lines.append(
                f"DETECTOR{'' if number else tag}({coordinates}) "
                f"rec[{now[place]}] rec[{before[place]}]"
            )
        return [*lines, f"SHIFT_COORDS({'0, ' * len(self.outcomes[0])}1)"] if count else lines


def of_gates(patch: Patch, sector: Sector, cycle: Cycle, first_ancilla: int) -> Round:
    """A cycle of the syndrome circuit. The sector's checks are numbered before the others."""
    stabilizers, torus, noise = patch.code.stabilizers, patch.torus, cycle.noise
    Wiring(stabilizers, torus).require_right(cycle.schedule)
    whole = patch.sector("XZ")
    data = _numbered(boundary.present(whole.omitted_slots[: stabilizers.qubits], torus), 0)
    ancillas = _numbered(boundary.present(whole.omitted_checks, torus), first_ancilla)
    order = list(dict.fromkeys([*sector.checks, *range(len(ancillas))]))
    lines, outcomes = list[str](), list[tuple[int, ...]]()
    for layer in cycle.layers:
        idle_data, idle_ancillas = (
            set(data.ravel().tolist()),
            set(ancillas[layer.live].ravel().tolist()),
        )
        lines += ["TICK", *_on("RX", ancillas[layer.prepared].ravel())]
        lines += _on(f"Z_ERROR({noise.reset!r})", ancillas[layer.prepared].ravel())
        for gate in layer.gates:
            pairs = np.stack(
                [ancillas[gate.generator], data[gate.qubit][torus.neighbours(gate.offset)]]
            )
            qubits = pairs.T[(pairs >= 0).all(axis=0)].ravel().tolist()
            lines += [*_on(f"C{gate.pauli}", qubits), *_on(f"DEPOLARIZE2({noise.gate!r})", qubits)]
            idle_data, idle_ancillas = idle_data - set(qubits), idle_ancillas - set(qubits)
        lines += _on(f"DEPOLARIZE1({noise.idle!r})", sorted(idle_ancillas))
        for rate in layer.data_noise:
            lines += _on(f"DEPOLARIZE1({rate!r})", sorted(idle_data))
        for number in layer.measured:
            lines += _on(f"MX({noise.outcome!r})", ancillas[number])
            cells = torus.coordinates[ancillas[number] >= 0].tolist()
            outcomes += [(order.index(number), *cell) for cell in cells]
    return Round(lines, outcomes)


def _numbered(exist: NDArray[np.bool], first: int) -> NDArray[np.int64]:
    """The number of each qubit that exists, or −1, with a row for each kind."""
    planes = exist.reshape(len(exist), -1)
    return np.where(planes, np.cumsum(planes).reshape(planes.shape) + first - 1, -1)


def _on(instruction: str, qubits: Iterable[int]) -> Iterator[str]:
    if targets := [str(qubit) for qubit in qubits if qubit >= 0]:
        yield f"{instruction} {' '.join(targets)}"
