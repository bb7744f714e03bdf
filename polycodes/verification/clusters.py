"""Gács's decomposition of an error into well separated clusters, from the paper's section 2."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from polycodes import limits
from polycodes.algebra import monomials
from polycodes.algebra.torus import Torus
from polycodes.codes.boundaries import boundary
from polycodes.codes.patch import Patch
from polycodes.decoding import arrays
from polycodes.errors import LimitError, whole_number


@dataclass(frozen=True)
class Cluster:
    """A small group of errors that is far from the others, as found by `clusters`.

    A cluster of level k has a diameter of at most w₀·nᵏ, and is farther than b₀·nᵏ from every other
    error of level k or above.

    Attributes:
        level: The level k, counted from 0.
        slots: Its errors, as column indices of the check matrix.
        diameter: The largest ℓ₁ distance between two of its cells, around the torus.
    """

    level: int
    slots: tuple[int, ...]
    diameter: int


def clusters(
    patch: Patch,
    error: ArrayLike,
    *,
    errors: str | None = None,
    w0: int = 1,
    b0: int = 1,
    n: int = 8,
) -> list[Cluster]:
    """Splits an error into Gács's hierarchy of well separated clusters.

    For k = 0, 1, … in turn, every group of the remaining errors that has a diameter of at most
    w₀·nᵏ and is farther than b₀·nᵏ from the rest is removed as a cluster of level k. Distances are
    ℓ₁ distances between cells around the torus, even if the patch has open boundaries.

    The threshold proof rests on the sparsity theorem, which says that high levels are rare
    under weak noise. The defaults meet its conditions, with (β, γ, n) = (1/2, 3/16, 8) in the
    paper's notation.

    Args:
        patch: The patch on which the error lies.
        error: Zeros and ones with shape (slots,), one for each column of the check matrix.
        errors: The sector: "X", "Z" or "XZ". By default it is the first of `Code.sectors`.
        w0: The largest diameter w₀ of a cluster of level 0, at least 1.
        b0: The separation b₀ at level 0, at least `w0`.
        n: The factor by which both lengths grow from each level to the next, at least 2.

    Returns:
        The clusters, lower levels first. Each error belongs to exactly one.

    Raises:
        LimitError: If the error has more than 4,096 ones.
        PolycodesError: If `error` has the wrong shape or values, the code has no such sector, or a
            parameter is out of range.

    Examples:
        >>> import polycodes as pc
        >>> patch = pc.Code.load("toric").on(32)
        >>> error = [slot in (0, 1, 2, 500) for slot in range(patch.n)]
        >>> for cluster in pc.clusters(patch, error):
        ...     print(cluster)
        Cluster(level=0, slots=(500,), diameter=0)
        Cluster(level=1, slots=(0, 1, 2), diameter=2)
    """
    from scipy.sparse.csgraph import connected_components

    w0, n = whole_number("w0", w0, 1), whole_number("n", n, 2)
    b0 = whole_number("b0", b0, w0)
    count = patch.check_matrix(errors).shape[1]
    slots = np.flatnonzero(arrays.checked_bits("error", error, slots=count))
    if len(slots) > limits.CLUSTERED_ERRORS:
        raise LimitError(f"the limit is {limits.CLUSTERED_ERRORS} errors, got {len(slots)}")

    torus = patch.torus
    kept = boundary.kept(patch.sector(errors).omitted_slots, torus)
    points = torus.coordinates[(slots if kept is None else kept[slots]) % torus.cells]
    from_origin = _distances(torus)
    apart = np.array([from_origin[torus.index(points - point)] for point in points])
    found, left, level = [], np.arange(len(slots)), 0
    while len(left):
        # As b ≥ w, a cluster is a whole component of the graph that joins errors within b.
        _, labels = connected_components(apart[np.ix_(left, left)] <= b0 * n**level, directed=False)
        waiting = []
        for members in (left[labels == label] for label in range(labels.max() + 1)):
            diameter = int(apart[np.ix_(members, members)].max())
            if diameter <= w0 * n**level:
                found.append(Cluster(level, tuple(slots[members].tolist()), diameter))
            else:
                waiting += members.tolist()
        left, level = np.array(sorted(waiting), np.int64), level + 1
    return found


def _distances(torus: Torus) -> NDArray[np.int32]:
    """The distance of every cell from the origin, by breadth-first search."""
    count = len(torus.shape)
    steps = np.array(list(monomials.sphere(1, count)))
    distances = np.full(torus.cells, -1, np.int32)
    front, distance = np.zeros(1, np.int64), 0
    while len(front):
        distances[front] = distance
        reached = torus.index((torus.coordinates[front, np.newaxis] + steps).reshape(-1, count))
        front, distance = np.unique(reached[distances[reached] < 0]), distance + 1
    return distances
