"""What a code's syndrome circuit is like."""

from dataclasses import dataclass

from polycodes.codes.distance.bounds import shortened
from polycodes.codes.patch import Patch
from polycodes.errors import instance
from polycodes.faults.model import FaultModel
from polycodes.noise.model import CIRCUIT
from polycodes.noise.scheduling import schedule_for

_DISTANCE_WORK, _TRIALS = 2_000_000, 200


@dataclass(frozen=True)
class SyndromeCycle:
    """One round of a code's syndrome circuit.

    Attributes:
        schedule: For each generator, the qubit that its ancilla meets in each layer, as in a code
            file: "x*y on 0" is qubit 0 of the cell at x·y, and "-" is no gate.
        distance_bound: The fewest faults of the circuit that were found to cause a logical error
            unseen, so an upper bound on the circuit distance. It is None if k = 0.
    """

    schedule: tuple[tuple[str, ...], ...]
    distance_bound: int | None

    @property
    def depth(self) -> int:
        """The number of layers of two-qubit gates."""
        return len(self.schedule[0])


def syndrome_cycle(patch: Patch) -> SyndromeCycle:
    """Describes the circuit that circuit-level noise acts on.

    It is the code file's own schedule if there is one. Otherwise it is the shortest that a search
    finds, and among those the one whose hook errors do least harm.

    Args:
        patch: The patch, on which the distance is bounded.

    Returns:
        The schedule, its depth, and a bound on the circuit distance.

    Examples:
        >>> import polycodes as pc
        >>> cycle = pc.syndrome_cycle(pc.Code.load("rotated-surface").on(5))
        >>> cycle.depth, cycle.distance_bound
        (4, 5)
    """
    code = instance("patch", patch, Patch).code
    bounds = (_distance_bound(patch, errors) for errors in code.sectors)
    return SyndromeCycle(
        tuple(map(tuple, schedule_for(code).to_table(code.variables))),
        min(filter(None, bounds), default=None),
    )


def _distance_bound(patch: Patch, errors: str) -> int | None:
    """The search starts from a light logical operator, as errors on idle data at the very end."""
    from scipy.sparse import csr_matrix, hstack, vstack

    if (found := patch.distance(errors, work=_DISTANCE_WORK)) is None:
        return None
    model = FaultModel.from_code(
        patch.code, p=0.001, errors=errors, noise=CIRCUIT, size=patch.lattice
    )
    faults, checks = model.on(patch, rounds=1), patch.check_matrix(errors)
    last = vstack([csr_matrix(checks.shape, dtype=checks.dtype), checks])
    flipped = hstack([patch.observables(errors), faults.observables], "csr")
    events = hstack([last, faults.check_matrix], "csr")
    return min(found.upper, len(shortened(events, flipped, found.slots, _TRIALS)))
