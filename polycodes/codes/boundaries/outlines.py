"""From a set of cells to faces that describe it."""

import functools
import itertools
import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from polycodes.algebra.monomials import Exponents, reading_order
from polycodes.codes.boundaries.boundary import Faces
from polycodes.codes.boundaries.regions import Region


def faces_outside(plane: NDArray[np.bool], variables: Sequence[str]) -> Faces:
    """Faces that cover just the cells where `plane` is not set.

    Half-spaces come first, those that cover most before the others. What they leave is listed.
    """
    inside, left = np.argwhere(plane), np.argwhere(~plane)
    texts, normals = [], _normals(plane.ndim)
    bounds = (inside @ normals.T).max(axis=0, initial=-(2**16))
    beyond = left @ normals.T > bounds
    while beyond.any():
        best = int(beyond.sum(axis=0).argmax())
        texts.append(_inequality(tuple(normals[best].tolist()), int(bounds[best]), variables))
        left, beyond = left[~beyond[:, best]], beyond[~beyond[:, best]]
    starts = np.flatnonzero((np.diff(left, axis=0) != np.eye(plane.ndim)[-1]).any(axis=1)) + 1
    for run in np.split(left, starts) if len(left) else ():
        fixed = (f"{name} = {e}" for name, e in zip(variables[:-1], run[0], strict=False))
        texts.append(" and ".join([*fixed, f"{run[0, -1]} <= {variables[-1]} <= {run[-1, -1]}"]))
    return frozenset(Region.parse(text, variables, (0,) * plane.ndim) for text in texts)


@functools.cache
def _normals(dimension: int) -> NDArray[np.int64]:
    steepest = 2 if dimension <= 3 else 1
    slopes = itertools.product(range(-steepest, steepest + 1), repeat=dimension)
    return np.array(sorted((n for n in slopes if math.gcd(*n) == 1), key=reading_order))


def _inequality(normal: Exponents, bound: int, variables: Sequence[str]) -> str:
    sign = 1 if next(filter(None, normal)) > 0 else -1
    terms = (
        f"{'-' if sign * e < 0 else '+'} {abs(e) if abs(e) > 1 else ''}{name}"
        for e, name in zip(normal, variables, strict=True)
        if e
    )
    return f"{' '.join(terms)[2:]} {'>' if sign > 0 else '<'} {sign * bound}"
