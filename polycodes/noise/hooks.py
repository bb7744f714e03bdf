"""What the hook errors of a schedule cost.

A fault on an ancilla spreads to the qubits that it has yet to meet. With each such hook as one more
error beside those on single qubits, the distance is that of the circuit with all its rounds merged.
So it is at most the circuit distance, and seldom less by more than one.
"""

from collections.abc import Iterator

import numpy as np

from polycodes.algebra import sparse
from polycodes.algebra.module import Matrix, Vector
from polycodes.codes.boundaries import boundary
from polycodes.codes.boundaries.boundary import Faces
from polycodes.codes.code import Code
from polycodes.codes.distance.effort import Effort
from polycodes.codes.distance.graph import TannerGraph
from polycodes.codes.patch import Patch
from polycodes.codes.schedule import GateSchedule
from polycodes.codes.stabilizers import conjugate

_WORK, _WORK_A_COLUMN = 100_000, 100


class Judge:
    """Compares schedules on one patch.

    Attributes:
        perfect: The distances where no hook does harm.
        spent: The work so far.
    """

    def __init__(self, code: Code, patch: Patch) -> None:
        self._code, self._patch, self.spent = code, patch, 0
        found = (patch.distance(errors, work=_WORK) for errors in code.sectors)
        self.perfect = sorted(each.upper for each in found if each)

    def distances(self, schedule: GateSchedule, least: int) -> list[int]:
        """Upper bounds for the sectors, in increasing order, until one is below `least`."""
        found: list[int] = []
        for errors in self._code.sectors:
            if min(found, default=least) >= least:
                found.append(self._distance(errors, schedule, least))
        return sorted(found)

    def _distance(self, errors: str, schedule: GateSchedule, least: int) -> int:
        from scipy.sparse import eye, hstack

        from polycodes.codes.distance.bounds import Bounds

        patch, sector = self._patch, self._patch.sector(errors)
        hooks = list(self._hooks(errors, schedule))
        slots = eye(patch.n * len(errors), dtype=np.uint8, format="csr")
        flips = [slots, slots[:, : patch.n] + slots[:, patch.n :]] if errors == "XZ" else [slots]
        if hooks:
            matrix = Matrix(self._code.variables, len(sector.slots), tuple(h for h, _ in hooks))
            omitted = sector.omitted_slots, [faces for _, faces in hooks]
            flips.append(boundary.wrap(matrix, patch.torus, *omitted))
        parities = patch.check_matrix(errors), patch.observables(errors)
        graph = TannerGraph.of(*(sparse.product(each, hstack(flips, "csr")) for each in parities))
        effort = Effort(_WORK)
        upper = Bounds(graph, graph.first_logical() or ()).upper_after(effort, least - 1)
        self.spent += effort.spent + _WORK_A_COLUMN * len(graph)
        return upper

    def _hooks(self, errors: str, schedule: GateSchedule) -> Iterator[tuple[Vector, Faces]]:
        code = self._code
        sector, dual = code.sector(errors), code.sector(conjugate(errors))
        for number, faces in zip(dual.checks, dual.omitted_checks, strict=True):
            gates = [gate for gate, _ in schedule.gates_of(number)]
            for start in range(2, len(gates) - 1):
                terms = (
                    (gate.offset, sector.slots.index(half * code.qubits + gate.qubit))
                    for gate in gates[start:]
                    for half in {"X": [0], "Z": [1], "Y": [0, 1]}[gate.pauli]
                )
                yield Vector(code.variables, len(sector.slots), frozenset(terms)), faces
