"""The tori on which a code encodes something, found from its polynomials alone.

A character of a torus gives each variable a root of unity for its value. Over F₂ only those of odd
order are left. The code encodes something exactly if its stabilizer map loses rank at one of them
(Haah, arXiv:1204.1063). For a two-block code that is a common zero of the two polynomials.
"""

import functools
import itertools
import math
import numbers
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from polycodes.algebra import univariate
from polycodes.algebra.module import Matrix
from polycodes.algebra.monomials import Exponents, dot
from polycodes.algebra.torus import Torus
from polycodes.errors import PolycodesError, brief, whole_number


def qubit_counts(n: Any, most: int) -> list[int]:
    """One n or several, in increasing order."""
    given = [n] if isinstance(n, numbers.Number | str) else n
    if not isinstance(given, Iterable):
        raise PolycodesError(f"n must be a number of qubits or several, got {brief(n)}")
    return sorted({whole_number("n", each, 1, most) for each in given})


def boxes(cells: int, dimension: int) -> Iterator[tuple[int, ...]]:
    """The sides of every box with so many cells."""
    if dimension == 1:
        yield (cells,)
        return
    for side in (side for side in range(1, cells + 1) if cells % side == 0):
        yield from ((side, *rest) for rest in boxes(cells // side, dimension - 1))


def count_tori(cells: int, dimension: int) -> int:
    return sum(math.prod(s**i for i, s in enumerate(box)) for box in boxes(cells, dimension))


def tori(cells: int, dimension: int) -> Iterator[Torus]:
    """Every torus with so many cells, twisted or not, once."""
    for box in boxes(cells, dimension):
        rows = (
            itertools.product(*[[0]] * axis, [side], *map(range, box[axis + 1 :]))
            for axis, side in enumerate(box)
        )
        yield from map(Torus, itertools.product(*rows))


def characters(torus: Torus) -> NDArray[np.int64]:
    """With N cells, row χ gives variable i the value exp(2πi·χᵢ/N). The shape is (N, D)."""
    cells, basis = torus.cells, np.array(torus.normal_form)
    found = torus.coordinates * cells
    for axis in reversed(range(len(basis))):
        found[:, axis] -= found[:, axis + 1 :] @ basis[axis, axis + 1 :]
        found[:, axis] //= basis[axis, axis]
    return found % cells


def encodes(stabilizer_map: Matrix, torus: Torus) -> bool:
    """Whether k > 0. The powers of a character are tested with it, on a ring of cells."""
    even = torus.cells & -torus.cells
    odd, every = torus.cells // even, characters(torus)
    left = set(map(tuple, (every[~(every % even).any(axis=1)] // even).tolist()))
    for character in sorted(left, key=lambda each: (math.gcd(odd, *each), each)):
        if character in left:
            order = odd // (common := math.gcd(odd, *character))
            if _encodes_on_ring(stabilizer_map, tuple(e // common for e in character), order):
                return True
            left -= set(map(tuple, (np.outer(range(order), character) % odd).tolist()))
    return False


@functools.lru_cache(maxsize=2**14)
def _encodes_on_ring(stabilizer_map: Matrix, exponents: Exponents, order: int) -> bool:
    """Each variable is a power of t, and t^order = 1."""
    columns = [[0] * stabilizer_map.height for _ in stabilizer_map.columns]
    for column, generator in zip(columns, stabilizer_map.columns, strict=True):
        for cell, slot in generator.terms:
            column[slot] ^= 1 << dot(cell, exponents) % order
    return univariate.cokernel_dimension(columns, order) > stabilizer_map.height // 2 * order
