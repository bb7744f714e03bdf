"""The circuit distance: the fewest faults that flip an observable and light no detector."""

import dataclasses
from collections import defaultdict
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from polycodes import limits
from polycodes.algebra import sparse
from polycodes.algebra.sparse import Sparse
from polycodes.codes.distance.graph import Error, Numbers, TannerGraph
from polycodes.codes.distance.of_code import require_logical
from polycodes.codes.distance.request import Distance, Request
from polycodes.errors import whole_number


def fault_distance(
    checks: Sparse,
    observables: Sparse,
    sectors: Numbers,
    places: Numbers | None,
    request: Request,
    errors: str,
    describe: Callable[[Error], list[str]],
) -> Distance | None:
    """The bounds, or None if no faults do that. They hold whatever `sectors` and `places` are.

    Args:
        checks: The detectors that each fault lights, with a column for each fault.
        observables: The same for the observables.
        sectors: The number of each detector's sector.
        places: A number for each detector that is the same for one check in all rounds. Without
            them, the detectors of a sector are taken to be listed round by round.
        errors: The name of the sector, for the result.
        describe: Says what some faults are.
    """
    from polycodes.codes.distance.relaxation import relaxed_bounds

    whole_number("the number of faults", checks.shape[1], 0, limits.DISTANCE_COLUMNS)
    is_lit = checks.getnnz(axis=1) > 0
    lit, sectors = checks[is_lit], sectors[is_lit]
    groups = _guarded(lit, observables, sectors)
    if request.counts and len(groups) > 1:
        groups = {None: list(range(observables.shape[0]))}
    parts = []
    for sector, own in groups.items():
        is_kept = sectors == (sectors if sector is None else sector)
        same = _by_period(lit, is_kept) if places is None else places[is_lit]
        merged = np.arange(len(sectors)), same
        sums = [np.where(is_kept, each, -1).tolist() for each in merged]
        if bounds := relaxed_bounds(TannerGraph.of(lit, observables[own]), sums):
            parts.append(bounds)

    def answer(best: int, lower: int, count: int | None) -> Distance:
        faults = parts[best].graph.original(parts[best].witness)
        require_logical(checks, observables, faults)
        return Distance(len(faults), lower, errors, faults, count)

    if not parts:
        return None
    found = request.settled(parts, answer)
    return dataclasses.replace(found, faults=tuple(describe(found.slots)))


def _by_period(checks: Sparse, is_kept: NDArray[np.bool]) -> Numbers:
    """A wrong outcome lights two detectors that are a round apart, which is the commonest gap."""
    pairs = np.array([each for each in sparse.column_lists(checks[is_kept]) if len(each) == 2])
    ranks = np.cumsum(is_kept, dtype=np.int64)
    return ranks % int(np.bincount(pairs[:, 1] - pairs[:, 0]).argmax()) if len(pairs) else ranks


def _guarded(checks: Sparse, observables: Sparse, sectors: Numbers) -> dict[int | None, list[int]]:
    """The observables under the sector that sees every fault that flips them, or under None."""
    numbers, counts = np.unique(sectors, return_counts=True)
    largest = numbers[np.argsort(-counts)[:8]].tolist()
    is_seen = {each: checks[sectors == each].getnnz(axis=0) > 0 for each in largest}
    found = defaultdict(list)
    for number, faults in enumerate(sparse.row_lists(observables)):
        found[next((each for each in largest if is_seen[each][faults].all()), None)].append(number)
    return found
