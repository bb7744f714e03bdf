"""One round of measurements as lines of a Stim circuit."""

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from polycodes.codes.boundaries import boundary
from polycodes.codes.patch import Patch
from polycodes.codes.schedule import GateSchedule
from polycodes.codes.stabilizers import Sector
from polycodes.noise import channels
from polycodes.noise.channels import Floats
from polycodes.noise.cycle import Cycle


@dataclass(frozen=True)
class Round:
    """Its instructions, and the (check, cell…) of each outcome in the order of the record.

    A herald has no such place, and has its detector among the instructions.
    """

    lines: list[str]
    outcomes: list[tuple[int, ...]]

    def after(self, earlier: "Round", tag: str = "") -> list[str]:
        """The round, with a detector for each check that was also measured in the one before."""
        count, both = len(self.outcomes), len(self.outcomes) + len(earlier.outcomes)
        now = {place: i - count for i, place in enumerate(self.outcomes) if place}
        before = {place: i - both for i, place in enumerate(earlier.outcomes)}
        lines = list(self.lines)
        for number, place in enumerate(sorted(now.keys() & before.keys())):
            coordinates = ", ".join(map(str, [*place[1:], place[0], 0]))
            lines.append(
                f"DETECTOR{'' if number else tag}({coordinates}) "
                f"rec[{now[place]}] rec[{before[place]}]"
            )
        return [*lines, f"SHIFT_COORDS({'0, ' * len(max(now))}1)"] if now else lines


def of_gates(
    patch: Patch, sector: Sector, cycle: Cycle, schedule: GateSchedule, first_ancilla: int
) -> Round:
    """A cycle of the syndrome circuit. The sector's checks are numbered before the others."""
    torus, whole = patch.torus, patch.sector("XZ")
    data = _numbered(boundary.present(whole.omitted_slots[: patch.code.qubits], torus), 0)
    ancillas = _numbered(boundary.present(whole.omitted_checks, torus), first_ancilla)

    def in_cells(rates: Floats) -> Floats:
        return (rates * np.ones(torus.shape)).reshape(-1, 1)

    def errors(rates: Floats, qubits: NDArray[np.int64]) -> Iterator[str]:
        """`qubits` has a row for each that an error acts on, with −1 where there is none."""
        count, table = len(qubits), in_cells(rates)
        if is_biased := len(set(cycle.paulis)) > 1:
            # Stim lists I, X, Y and Z, and our axes are X and Z.
            shares = channels.shares(cycle.paulis, count).reshape([4] * count)
            table = table * shares[np.ix_(*[[0, 2, 3, 1]] * count)].ravel()[1:]
        name = f"PAULI_CHANNEL_{count}" if is_biased else f"DEPOLARIZE{count}"
        return with_rates(name, table, *qubits.reshape(count, -1))

    order = list(dict.fromkeys([*sector.checks, *range(len(ancillas))]))
    lines, outcomes = list[str](), list[tuple[int, ...]]()
    for layer in cycle.layers(schedule):
        idle_data, idle_ancillas = data.copy(), ancillas.copy()
        prepared, resets = ancillas[layer.prepared].ravel(), cycle.on_ancillas["reset"]
        lines += ["TICK", *_on("RX", prepared)]
        lines += with_rates("Z_ERROR", in_cells(resets[layer.prepared]), prepared)
        for gate in layer.gates:
            cells = torus.neighbours(gate.offset)
            pairs = np.stack([ancillas[gate.generator], data[gate.qubit][cells]])
            is_made = (pairs >= 0).all(axis=0)
            lines += _on(f"C{gate.pauli}", pairs.T[is_made].ravel())
            lines += errors(cycle.of_gate(gate), pairs)
            erasures = () if cycle.noise.erasure is None else cycle.erasures(gate)
            for rates, qubits in zip(erasures, pairs, strict=False):
                own = erased(in_cells(rates)[is_made], qubits[is_made])
                lines, outcomes = [*lines, *own.lines], [*outcomes, *own.outcomes]
            idle_data[gate.qubit, cells[is_made]] = idle_ancillas[gate.generator, is_made] = -1
        lines += errors(
            cycle.on_ancillas["idle"][layer.live], idle_ancillas[np.newaxis, layer.live]
        )
        for name in layer.data_noise:
            lines += errors(cycle.on_data[name], idle_data[np.newaxis])
        for number in layer.measured:
            lines += with_rates(
                "MX", in_cells(cycle.on_ancillas["measure"][number]), ancillas[number]
            )
            places = torus.coordinates[ancillas[number] >= 0].tolist()
            outcomes += [(order.index(number), *cell) for cell in places]
    return Round(lines, outcomes)


def erased(rates: Floats, qubits: NDArray[np.int64]) -> Round:
    """Erasures of these qubits, each with a detector for its herald. Each has a row of `rates`."""
    detectors = (f"DETECTOR rec[{back}]" for back in range(-len(qubits), 0))
    return Round([*with_rates("HERALDED_ERASE", rates, qubits), *detectors], [()] * len(qubits))


def with_rates(instruction: str, rates: Floats, *qubits: NDArray[np.int64]) -> Iterator[str]:
    """The instruction on each qubit or pair that exists, in order. Each has a row of `rates`."""
    targets = np.column_stack(qubits)
    exist = (targets >= 0).all(axis=1)
    pairs = zip(rates[exist].tolist(), targets[exist].tolist(), strict=True)
    for own, alike in itertools.groupby(pairs, lambda pair: pair[0]):
        arguments = ", ".join(map(repr, own))
        yield from _on(f"{instruction}({arguments})", (q for _, each in alike for q in each))


def _numbered(exist: NDArray[np.bool], first: int) -> NDArray[np.int64]:
    """The number of each qubit that exists, or −1, with a row for each kind."""
    planes = exist.reshape(len(exist), -1)
    return np.where(planes, np.cumsum(planes).reshape(planes.shape) + first - 1, -1)


def _on(instruction: str, qubits: Iterable[int]) -> Iterator[str]:
    if targets := [str(qubit) for qubit in qubits if qubit >= 0]:
        yield f"{instruction} {' '.join(targets)}"
