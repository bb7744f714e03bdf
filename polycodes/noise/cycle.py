"""One round of noise on a patch: the rate of each operation, and the layers of its circuit.

In a circuit, each generator has an ancilla. It is prepared in |+⟩, applies the generator's Paulis
as controlled gates, and is measured in X. Both the Stim circuit and the faults are read off this
one description.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from polycodes.algebra.torus import shifted
from polycodes.codes.patch import Patch
from polycodes.codes.schedule import Coupling, GateSchedule
from polycodes.codes.stabilizers import Stabilizers
from polycodes.codes.wiring import Wiring
from polycodes.errors import PolycodesError
from polycodes.noise.channels import Floats
from polycodes.noise.model import NoiseModel, pauli_rates


@dataclass(frozen=True)
class Layer:
    """What happens at one time. Ancillas are known by the numbers of their generators.

    Attributes:
        live: The ancillas that have been prepared earlier, and are measured later.
        data_noise: The names of the rates that act on each data qubit without a gate.
    """

    prepared: list[int]
    gates: list[Coupling]
    measured: list[int]
    live: list[int]
    data_noise: list[str]


class Cycle:
    """A noise model at one p. Unless it lists rates by qubit, a periodic code needs no patch.

    Attributes:
        noise: The noise model.
        on_data: By its name, each rate as an array for each qubit of the cell. The arrays broadcast
            to the torus.
        on_ancillas: The same for each generator.
        paulis: The shares of X, Y and Z in an error on one qubit.
    """

    def __init__(self, noise: NoiseModel, p: float, stabilizers: Stabilizers, patch: Patch | None):
        self.wiring = wiring = Wiring(stabilizers, patch.torus if patch else None)
        self.noise = noise
        self.paulis = pauli_rates(noise, 1.0)
        self.torus = patch.torus if patch else wiring.torus
        self.on_data, self.on_ancillas = dict[str, Floats](), dict[str, Floats]()
        for name, rate in noise.rates(p).items():
            data = wiring.qubits[: 0 if name in ("reset", "measure") else None]
            is_on_data = name in ("data", "waiting") or not (noise.has_gates or len(data) == 0)
            ancillas = wiring.generators[: 0 if is_on_data else None]
            planes = self._planes(name, rate, np.concatenate([data, ancillas]))
            self.on_data[name], self.on_ancillas[name] = planes[: len(data)], planes[len(data) :]

    def of_gate(self, gate: Coupling) -> Floats:
        """The rate of this gate, in the cell of its ancilla."""
        target = shifted(self.on_data["gate"][gate.qubit], gate.offset, self.torus)
        return np.asarray((self.on_ancillas["gate"][gate.generator] + target) / 2)

    def erasures(self, gate: Coupling) -> tuple[Floats, Floats]:
        """The rates at which this gate erases its ancilla and its data qubit, in the same cell."""
        target = shifted(self.on_data["erasure"][gate.qubit], gate.offset, self.torus)
        return self.on_ancillas["erasure"][gate.generator], target

    def layers(self, schedule: GateSchedule) -> list[Layer]:
        """The layers in order: one of preparations, those with gates, and one of measurements.

        The first shares its time with the last of the round before, unless some ancilla is in both.
        """
        self.wiring.require_right(schedule)
        depth, waits, spans = schedule.depth, self.on_data["waiting"].any(), {}
        for number in dict.fromkeys(gate.generator for gate, _ in schedule.layers):
            (_, first), (_, last) = (schedule.gates_of(number)[end] for end in (0, -1))
            spans[number] = (-1, depth) if waits else (first - 1, last + 1)
        found = []
        for time in range(-1, depth + 1):
            names = ["idle", "waiting"] if time in (-1, depth) else ["idle"]
            takes_time = time >= 0 or (-1, depth) in spans.values()
            found.append(
                Layer(
                    [number for number, (start, _) in spans.items() if start == time],
                    [gate for gate, layer in schedule.layers if layer == time],
                    [number for number, (_, end) in spans.items() if end == time],
                    [number for number, (start, end) in spans.items() if start < time < end],
                    [name for name in names if takes_time and self.on_data[name].any()],
                )
            )
        return found

    def _planes(self, name: str, rate: Any, exist: Any) -> Floats:
        if not np.ndim(rate):
            return np.full((len(exist), *[1] * len(self.torus.shape)), rate)
        exist = np.broadcast_to(exist, (len(exist), *self.torus.shape))
        if len(rate) != exist.sum():
            raise PolycodesError(
                f"{name} must be one rate, or one for each of the {exist.sum()} qubits that it "
                f"acts on in this patch, got {len(rate)}"
            )
        planes = np.zeros(exist.shape)
        planes[exist] = rate
        return planes


def lists_qubits(noise: NoiseModel) -> bool:
    """Whether it gives some rate for each qubit, and so is of one size."""
    return any(isinstance(rate, tuple) for key, rate in vars(noise).items() if key != "pauli")
