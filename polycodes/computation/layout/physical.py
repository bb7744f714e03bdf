"""The real circuit of a schedule, for Stim, and how its record gives detector events."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np

from polycodes.computation.layout.patches import CHECKS, Area, SectorView, toric_sector
from polycodes.computation.layout.schedule import (
    Begin,
    Hadamard,
    Protocol,
    Readout,
    Schedule,
    Surgery,
)
from polycodes.engine.machine import Bits, Indices
from polycodes.errors import optional_import

PREPARING_GATES = {
    "0": [],
    "1": ["X"],
    "+": ["H"],
    "-": ["X", "H"],
    "+i": ["H", "S"],
    "-i": ["H", "S_DAG"],
}
"""They take |0⟩ to each state."""

_NONE = -1


@dataclass(frozen=True, eq=False)
class Physical:
    """A circuit, and where in its record each outcome is.

    Attributes:
        outcomes: For each (sector, round, cell), the check's place in the record, or -1.
        compared: The places of the two outcomes whose sum is that check's event, or -1.
        further: More terms of events, as rows (sector, round, cell, place).
        measured: The place of each (round, qubit) that is measured by itself.
    """

    circuit: Any
    outcomes: Indices
    compared: tuple[Indices, Indices]
    further: Indices
    measured: dict[tuple[int, int], int]

    def events(self, records: Bits, sector: int, cells: Indices) -> Bits:
        """(shots, rounds, cells), from records that end in a spare zero, which -1 then picks.

        Args:
            cells: All the cells of the layout, in the order that is wanted.
        """
        # Picking bytes is the slow part, so eight shots share each one meanwhile.
        packed = np.zeros((-(-len(records) // 8), records.shape[1]), np.uint8)
        for bit in range(8):
            packed[: len(records[bit::8])] |= records[bit::8] * np.uint8(1 << bit)
        now, before = (packed.take(places[sector][:, cells], axis=1) for places in self.compared)
        now ^= before
        columns = np.argsort(cells)
        for _, time, cell, place in self.further[self.further[:, 0] == sector].tolist():
            now[:, time, columns[cell]] ^= packed[:, place]
        events = np.empty((len(records), *now.shape[1:]), np.bool)
        for bit in range(8):
            np.not_equal(now[: len(events[bit::8])] & np.uint8(1 << bit), 0, out=events[bit::8])
        return events.view(np.uint8)


def build(schedule: Schedule, p: float, p_measure: float, noisy: range | None = None) -> Physical:
    """In each round: resets and Hadamards, then errors, then qubits are measured, and then checks.

    Each qubit gets X and Z errors independently, with probability p each.

    Args:
        noisy: The rounds that have noise, by default all.
    """
    builder, due = _Builder(schedule), defaultdict(list)
    for protocol in schedule.protocols:
        due[protocol.start].append(protocol)
        if isinstance(protocol, Surgery):
            due[protocol.split].append(protocol)
    for time in range(schedule.rounds):
        rates = (p, p_measure) if noisy is None or time in noisy else (0.0, 0.0)
        builder.add_round(time, due[time], rates)
    further = np.array(builder.further, np.int64).reshape(-1, 4)
    return Physical(
        builder.circuit, builder.outcomes, (builder.now, builder.before), further, builder.measured
    )


class _Builder:
    def __init__(self, schedule: Schedule) -> None:
        self._stim = optional_import("stim", "interop")
        self._layout, self._p, self._p_measure = schedule.layout, 0.0, 0.0
        torus = schedule.layout.torus
        self._supports = [torus.wrap(toric_sector(s).excitation_map).tolil().rows for s in (0, 1)]
        self._in_use, self._turned = np.zeros((2, 2 * torus.cells), np.bool)
        self._checked, self._random = np.zeros((2, 2, torus.cells), np.bool)
        self._last = np.full((2, torus.cells), _NONE)
        self._count = 0
        self._noise = self._checks = self._stim.Circuit()
        self.circuit = self._stim.Circuit()
        self.outcomes, self.now, self.before = np.full((3, 2, schedule.rounds, torus.cells), _NONE)
        self.further: list[tuple[int, int, int, int]] = []
        self.measured: dict[tuple[int, int], int] = {}

    def add_round(self, time: int, due: list[Protocol], rates: tuple[float, float]) -> None:
        is_new = bool(due) or rates != (self._p, self._p_measure)
        self._p, self._p_measure = rates
        for protocol in due:
            if isinstance(protocol, Begin):
                self._begin(protocol)
            elif isinstance(protocol, Hadamard):
                self._hadamard(self._layout.area(protocol.tile))
            elif isinstance(protocol, Surgery) and time == protocol.start:
                self._merge(protocol)
        self.circuit += self._errors() if is_new else self._noise
        for protocol in due:
            if isinstance(protocol, Readout):
                self._measure_out(time, self._layout.area(protocol.tile), protocol.sector)
            elif isinstance(protocol, Surgery) and time == protocol.split:
                self._measure_out(
                    time, self._layout.seam(protocol.tiles[0], protocol.axis), 1 - protocol.axis
                )
        if is_new:
            self._noise, self._checks = self._errors(), self._check_measurements()
        self.circuit += self._checks

        places = self._record(int(self._checked.sum()))
        self.outcomes[:, time][self._checked] = places
        has_event = self._checked & ~self._random
        self.now[:, time][has_event] = self.outcomes[:, time][has_event]
        self.before[:, time][has_event] = self._last[has_event]
        self._last[self._checked], self._random[:] = places, False

    def _begin(self, begin: Begin) -> None:
        layout, patch = self._layout, self._layout.area(begin.tile)
        self._turned[layout.qubits(patch)] = begin.turned
        for sector in 0, 1:
            self._start_checking(patch, sector, begin.frame_area(layout, sector))
        if begin.is_injection:
            self._reset(patch.triangle(most=0), 0)
            self._reset(patch.triangle(least=1), 1)
            corner = layout.qubits(patch.corner(0)).tolist()
            for gate in ["R", *PREPARING_GATES[begin.state]]:
                self.circuit.append(gate, corner)
            return
        known = int(begin.frame_area(layout, 0) is not None)
        self._reset(patch, known)
        if begin.state in "1-":
            string = layout.qubits(patch.first_line(1 - known))
            self.circuit.append(self._pauli(1 - known, string[0]), string.tolist())

    def _hadamard(self, patch: Area) -> None:
        qubits = self._layout.qubits(patch)
        self.circuit.append("H", qubits.tolist())
        if not self._layout.is_folded:
            self._turned[qubits] ^= True
            return
        mirror, vertices = SectorView(self._layout, 1), self._layout.cells(patch, CHECKS[0])
        pairs = np.column_stack([qubits, mirror.qubits[qubits]])
        self.circuit.append("SWAP", pairs[pairs[:, 0] < pairs[:, 1]].ravel().tolist())
        last, plaquettes = self._last, mirror.checks[vertices]
        last[0, vertices], last[1, plaquettes] = last[1, plaquettes], last[0, vertices]

    def _merge(self, surgery: Surgery) -> None:
        layout = self._layout
        seam = layout.seam(surgery.tiles[0], surgery.axis)
        self._turned[layout.qubits(seam)] = self._turned[
            layout.qubits(layout.area(surgery.tiles[0]))[0]
        ]
        self._reset(seam, 1 - surgery.axis)
        self._start_checking(seam, surgery.axis, seam)

    def _reset(self, area: Area, sector: int) -> None:
        qubits = self._layout.qubits(area)
        self.circuit.append("R" + self._pauli(sector, qubits[0]), qubits.tolist())
        self._in_use[qubits] = True

    def _start_checking(self, area: Area, sector: int, random: Area | None) -> None:
        cells = self._layout.cells(area, CHECKS[sector])
        self._checked[sector, cells], self._last[sector, cells] = True, _NONE
        if random:
            self._random[sector, self._layout.cells(random, CHECKS[sector])] = True

    def _measure_out(self, time: int, area: Area, sector: int) -> None:
        """The outcomes stand in for the qubits in one more round of the checks of that sector."""
        qubits = self._layout.qubits(area).tolist()
        self.circuit.append("M" + self._pauli(sector, qubits[0]), qubits)
        places = dict(zip(qubits, self._record(len(qubits)).tolist(), strict=True))
        self.measured |= {(time, qubit): place for qubit, place in places.items()}
        for cell in np.flatnonzero(self._checked[sector]).tolist():
            self.further += [
                (sector, time, cell, places[q]) for q in self._supports[sector][cell] if q in places
            ]
        ending = self._layout.cells(area, CHECKS[sector])
        self.before[sector, time, ending] = self._last[sector, ending]
        self._in_use[qubits] = False
        for each, kind in enumerate(CHECKS):
            self._checked[each, self._layout.cells(area, kind)] = False

    def _errors(self) -> Any:
        qubits = " ".join(map(str, np.flatnonzero(self._in_use)))
        return self._stim.Circuit(
            f"TICK\nX_ERROR({self._p!r}) {qubits}\nZ_ERROR({self._p!r}) {qubits}"
        )

    def _check_measurements(self) -> Any:
        products = (
            "*".join(
                f"{self._pauli(sector, q)}{q}"
                for q in self._supports[sector][cell]
                if self._in_use[q]
            )
            for sector, cell in np.argwhere(self._checked).tolist()
        )
        return self._stim.Circuit(f"MPP({self._p_measure!r}) {' '.join(products)}")

    def _pauli(self, sector: int, qubit: int) -> str:
        return "XZ"[sector ^ int(self._turned[qubit])]

    def _record(self, count: int) -> Indices:
        self._count += count
        return np.arange(self._count - count, self._count)
