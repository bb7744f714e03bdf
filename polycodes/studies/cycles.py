"""What a code's syndrome circuit is like."""

import dataclasses
from dataclasses import dataclass

from polycodes.codes.distance.request import Distance
from polycodes.codes.patch import Patch
from polycodes.errors import instance
from polycodes.faults.model import FaultModel
from polycodes.noise.model import CIRCUIT
from polycodes.noise.scheduling import schedule_for

ROUNDS = 3


@dataclass(frozen=True)
class SyndromeCycle:
    """One round of a code's syndrome circuit.

    Attributes:
        schedule: For each generator, the qubit that its ancilla meets in each layer, as in a code
            file: "x*y on 0" is qubit 0 of the cell at x·y, and "-" is no gate.
        distance_bound: The fewest faults of the circuit that were found to cause a logical error
            unseen, so an upper bound on the circuit distance. It is None if k = 0.
        distance: Both bounds on the circuit distance over three rounds, and such faults.
        code_distance: The bounds on the code's own distance. The difference between the two is what
            the hook errors cost.
    """

    schedule: tuple[tuple[str, ...], ...]
    distance_bound: int | None
    distance: Distance | None = None
    code_distance: Distance | None = None

    @property
    def depth(self) -> int:
        """The number of layers of two-qubit gates."""
        return len(self.schedule[0])


def syndrome_cycle(
    patch: Patch, *, exact: bool = False, seconds: float | None = None
) -> SyndromeCycle:
    """Describes the circuit that circuit-level noise acts on.

    It is the code file's own schedule if there is one. Otherwise it is the shortest that a search
    finds, and among those the one whose hook errors do least harm.

    Args:
        patch: The patch, on which the distance is found.
        exact: Whether each search for a distance goes on until its bounds meet, or until Ctrl-C.
        seconds: A time after which each search returns its bounds so far.

    Returns:
        The schedule, its depth, and the circuit distance.

    Examples:
        >>> import polycodes as pc
        >>> cycle = pc.syndrome_cycle(pc.Code.load("rotated-surface").on(5))
        >>> cycle.depth, cycle.distance_bound
        (4, 5)
    """
    code = instance("patch", patch, Patch).code
    schedule = tuple(map(tuple, schedule_for(code).to_table(code.variables)))
    if (own := patch.distance(exact=exact, seconds=seconds)) is None:
        return SyndromeCycle(schedule, None)
    found = []
    for errors in code.sectors:
        model = FaultModel.from_code(
            code, p=0.001, errors=errors, noise=CIRCUIT, size=patch.lattice
        )
        found.append(model.on(patch, rounds=ROUNDS).distance(exact=exact, seconds=seconds))
    best = min(filter(None, found), key=lambda each: each.upper)
    best = dataclasses.replace(best, lower=min(each.lower for each in filter(None, found)))
    return SyndromeCycle(schedule, best.upper, best, own)
