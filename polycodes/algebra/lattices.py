"""Bases of sublattices of Z^D."""

import itertools
from collections.abc import Iterable, Sequence

import numpy as np

from polycodes.algebra.monomials import Exponents, dot, negate, reading_order


def echelon(vectors: Iterable[Exponents]) -> list[Exponents]:
    """The Hermite normal form: the one triangular basis with 0 ≤ entry < pivot above each pivot."""
    rows, done = list(vectors), 0
    for axis in range(len(rows[0]) if rows else 0):
        for i in range(done + 1, len(rows)):
            while rows[i][axis]:
                rows[done], rows[i] = rows[i], rows[done]
                rows[i] = _less(rows[i], rows[i][axis] // rows[done][axis], rows[done])
        if done < len(rows) and rows[done][axis]:
            rows[done] = negate(rows[done]) if rows[done][axis] < 0 else rows[done]
            for i in range(done):
                rows[i] = _less(rows[i], rows[i][axis] // rows[done][axis], rows[done])
            done += 1
    return rows[:done]


def independent(vectors: Iterable[Exponents]) -> list[Exponents]:
    """Those of `vectors` that are no rational combination of earlier ones."""
    kept: list[Exponents] = []
    for vector in vectors:
        if len(kept) < len(vector) and len(echelon([*kept, vector])) > len(kept):
            kept.append(vector)
    return kept


def shortened_basis(basis: Sequence[Exponents]) -> list[Exponents]:
    """A basis of the same lattice in which no vector is made shorter by adding another."""
    rows = list(basis)
    while True:
        before = list(rows)
        for i, j in itertools.permutations(range(len(rows)), 2):
            rows[i] = _less(rows[i], round(dot(rows[i], rows[j]) / dot(rows[j], rows[j])), rows[j])
        if rows == before:
            return rows


def shortest_image(vector: Exponents, short_basis: Sequence[Exponents]) -> Exponents:
    """The shortest vector near this one that differs from it by a member of a full lattice."""
    basis = np.array(short_basis)
    nearest = np.rint(np.linalg.solve(basis.T, vector)).astype(np.int64)
    steps = np.array(list(itertools.product((-1, 0, 1), repeat=len(basis))))
    return min(map(tuple, (vector - (nearest + steps) @ basis).tolist()), key=reading_order)


def _less(u: Exponents, times: int, v: Exponents) -> Exponents:
    return tuple(a - times * b for a, b in zip(u, v, strict=True))
