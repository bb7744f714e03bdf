"""Where on a patch each gate of a schedule is applied, and whether the schedule is right there."""

import functools
import itertools
import operator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from polycodes.algebra import monomials
from polycodes.algebra.monomials import Exponents
from polycodes.algebra.torus import Torus
from polycodes.codes.boundaries import boundary
from polycodes.codes.schedule import Coupling, GateSchedule, overlaps
from polycodes.codes.stabilizers import Stabilizers
from polycodes.errors import PolycodesError

_Plane = NDArray[np.bool]


class Wiring:
    """The cells that have each qubit and each generator, as arrays with the shape of the torus.

    Without a boundary all cells are alike, so one cell stands for any torus.
    """

    def __init__(self, stabilizers: Stabilizers, torus: Torus | None) -> None:
        self.variables = stabilizers.variables
        if torus is None or not stabilizers.boundary:
            torus = Torus.parse(1, len(self.variables))
        self.torus = torus
        sector = stabilizers.sector("XZ")
        self.qubits = boundary.present(sector.omitted_slots[: stabilizers.qubits], torus)
        self.generators = boundary.present(sector.omitted_checks, torus)

    def ancillas(self, gate: Coupling) -> _Plane:
        """The cells whose ancilla has this gate."""
        return np.asarray(
            self.generators[gate.generator] & seen(self.qubits[gate.qubit], gate.offset)
        )

    def targets(self, gate: Coupling) -> _Plane:
        """The cells whose qubit has it."""
        return seen(self.ancillas(gate), monomials.negate(gate.offset))

    def require_right(self, schedule: GateSchedule) -> None:
        layers = dict(schedule.layers)
        for a, b in itertools.combinations(layers, 2):
            is_together = (a.qubit, layers[a]) == (b.qubit, layers[b])
            if is_together and (self.targets(a) & self.targets(b)).any():
                raise PolycodesError(
                    f"in layer {layers[a]}, counting from 0, qubit {a.qubit} has gates with both "
                    f"generator {a.generator} and generator {b.generator}"
                )
        for overlap in overlaps(list(layers)):
            first, second = overlap[0]
            shift = monomials.subtract(first.offset, second.offset)
            both = seen(self.generators[second.generator], shift)
            earlier = (self.ancillas(a) & both for a, b in overlap if layers[a] < layers[b])
            if functools.reduce(operator.xor, earlier, np.zeros_like(both)).any():
                raise PolycodesError(
                    f"generator {first.generator}, and generator {second.generator} multiplied by "
                    f"{monomials.to_text(shift, self.variables)}, would disturb each other: each "
                    "must come first on an even number of the qubits on which they anticommute"
                )


def seen(plane: NDArray[Any], offset: Exponents) -> NDArray[Any]:
    """In each cell of a rectangular torus, the value of the cell at `offset` from it."""
    return np.roll(plane, monomials.negate(offset), tuple(range(len(offset))))
