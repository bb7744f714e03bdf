"""Gács's decomposition of an error into well separated clusters, from the paper's section 2."""

import itertools
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from polycodes import limits
from polycodes.algebra import monomials
from polycodes.algebra.torus import Torus
from polycodes.codes import boundary
from polycodes.codes.patch import Patch
from polycodes.decoding import arrays
from polycodes.errors import LimitError, whole_number


@dataclass(frozen=True)
class Cluster:
    """Errors within w₀·nᵏ of each other, and beyond b₀·nᵏ of all others of level k or more.

    Attributes:
        level: k.
        slots: Its error slots.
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
    """Splits an error, a 0 or 1 for each slot, into clusters. Lower levels come first.

    The defaults are (β, γ, n) = (1/2, 3/16, 8), which meet the conditions of the sparsity theorem.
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
    found, left = [], np.arange(len(slots))
    for level in itertools.count():
        if not len(left):
            break
        # As b ≥ w, a cluster is a whole component of the graph that joins errors within b.
        _, labels = connected_components(apart[np.ix_(left, left)] <= b0 * n**level, directed=False)
        waiting = []
        for members in (left[labels == label] for label in range(labels.max() + 1)):
            diameter = int(apart[np.ix_(members, members)].max())
            if diameter <= w0 * n**level:
                found.append(Cluster(level, tuple(slots[members].tolist()), diameter))
            else:
                waiting += members.tolist()
        left = np.array(sorted(waiting), np.int64)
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
