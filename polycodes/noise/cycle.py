"""One round of a syndrome circuit, layer by layer, with the noise on each operation.

Each generator has an ancilla. It is prepared in |+⟩, applies the generator's Paulis as controlled
gates, and is measured in X. Both the Stim circuit and the faults are read off this one description.
"""

import dataclasses
from dataclasses import dataclass

from polycodes.codes.schedule import Coupling, GateSchedule
from polycodes.errors import PolycodesError


@dataclass(frozen=True)
class GateNoise:
    """The rate of each kind of fault.

    Attributes:
        gate: Two-qubit depolarizing after each gate.
        idle: One-qubit depolarizing on a qubit that has nothing to do in a layer.
        reset: A flip after a preparation.
        outcome: A wrong outcome of a measurement.
        waiting: More depolarizing on the data while ancillas are prepared or measured. If that
            takes so long, all ancillas do it together, and not beside gates.
    """

    gate: float
    idle: float
    reset: float
    outcome: float
    waiting: float = 0

    @property
    def highest_rate(self) -> float:
        return 0.5 / float(max(dataclasses.astuple(self)))

    def at(self, p: float, p_measure: float | None) -> "GateNoise":
        """These rates times p."""
        most = self.highest_rate
        if p > most or (p_measure or 0) > 0.5:
            raise PolycodesError(
                f"under this circuit noise, p must be at most {most:g} and p_measure at most 0.5"
            )
        scaled = GateNoise(*(float(f"{p * each:.15g}") for each in dataclasses.astuple(self)))
        return scaled if p_measure is None else dataclasses.replace(scaled, outcome=p_measure)


GATE_NOISE = {"circuit": GateNoise(1, 1, 1, 1), "si1000": GateNoise(1, 0.1, 2, 5, waiting=2)}
"""In units of p. SI1000 is that of Gidney, Newman, Fowler and Broughton, arXiv:2108.10457."""


@dataclass(frozen=True)
class Layer:
    """What happens at one time. Ancillas are known by the numbers of their generators.

    Attributes:
        live: The ancillas that have been prepared earlier, and are measured later.
        data_noise: The rates of depolarizing on each data qubit that has no gate.
    """

    prepared: list[int]
    gates: list[Coupling]
    measured: list[int]
    live: list[int]
    data_noise: list[float]


@dataclass(frozen=True)
class Cycle:
    schedule: GateSchedule
    noise: GateNoise

    @property
    def layers(self) -> list[Layer]:
        """The layers in order: one of preparations, those with gates, and one of measurements.

        The first shares its time with the last of the round before, unless some ancilla is in both.
        """
        depth, noise = self.schedule.depth, self.noise
        spans = {}
        for number in dict.fromkeys(gate.generator for gate, _ in self.schedule.layers):
            (_, first), (_, last) = (self.schedule.gates_of(number)[end] for end in (0, -1))
            spans[number] = (-1, depth) if noise.waiting else (first - 1, last + 1)
        found = []
        for time in range(-1, depth + 1):
            rates = [noise.idle, noise.waiting * (time in (-1, depth))]
            takes_time = time >= 0 or (-1, depth) in spans.values()
            found.append(
                Layer(
                    [number for number, (start, _) in spans.items() if start == time],
                    [gate for gate, layer in self.schedule.layers if layer == time],
                    [number for number, (_, end) in spans.items() if end == time],
                    [number for number, (start, end) in spans.items() if start < time < end],
                    list(filter(None, rates)) if takes_time else [],
                )
            )
        return found
