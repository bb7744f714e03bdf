"""Finite quotients of the lattice Z^D: rectangular and twisted tori."""

import functools
import itertools
import math
import numbers
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from polycodes import limits
from polycodes.algebra import lattices, monomials, sparse
from polycodes.algebra.module import Matrix
from polycodes.algebra.monomials import Exponents
from polycodes.algebra.tokens import in_variables
from polycodes.errors import (
    LimitError,
    ParseError,
    PolycodesError,
    brief,
    listed,
    unknown,
    whole_number,
)

if TYPE_CHECKING:
    from scipy.sparse import csr_matrix

_INTEGER = r"-?[0-9]{1,18}"
_SIDES = re.compile(rf"{_INTEGER}(?:[x×]{_INTEGER})*", re.IGNORECASE)
_VECTOR = rf"[(\[]({_INTEGER}(?:,{_INTEGER})*)[)\]]"
_VECTORS = re.compile(rf"[(\[]?{_VECTOR}(?:[,;x×]?{_VECTOR})*[)\]]?")


@dataclass(frozen=True)
class Torus:
    """The lattice Z^D with periodic boundary conditions, which may be twisted.

    Two cells are the same if they differ by an integer combination of `vectors`. Each cell has one
    representative in the box `shape`, and cells are numbered in C order within that box, so the
    last axis varies fastest. Tori are equal if they identify the same cells.

    Attributes:
        vectors: The D independent lattice vectors, each a tuple of D integers.
        normal_form: The Hermite normal form of `vectors`, an upper triangular basis of the same
            lattice. It is computed, and is not an argument.

    Raises:
        PolycodesError: If the vectors are not independent.

    Examples:
        >>> import polycodes as pc
        >>> torus = pc.Torus.parse("12x6", 2)
        >>> torus.shape, torus.cells
        ((12, 6), 72)
        >>> twisted = pc.Torus(((0, 12), (6, 3)))
        >>> twisted.normal_form, twisted.is_rectangular
        (((6, 3), (0, 12)), False)
    """

    vectors: tuple[Exponents, ...] = field(compare=False)
    normal_form: tuple[Exponents, ...] = field(init=False, repr=False)

    def __post_init__(self) -> None:
        if any(len(vector) != len(self.vectors) for vector in self.vectors):
            raise PolycodesError(
                f"each lattice vector must have {len(self.vectors)} coordinates, "
                f"got {brief(self.vectors)}"
            )
        if len(rows := lattices.echelon(self.vectors)) < len(self.vectors):
            raise PolycodesError(f"lattice vectors must be independent, got {brief(self.vectors)}")
        object.__setattr__(self, "normal_form", tuple(rows))

    @classmethod
    def parse(cls, size: "SizeLike", dimension: int) -> "Torus":
        """Makes a torus from a size, in any form that `Code.on` takes.

        Args:
            size: One side for all axes (`11`), a side for each axis (`(12, 6)`), lattice vectors
                (`[[0, 12], [6, 3]]`), or one of these as text (`"12x6"`, `"(0,12)(6,3)"`).
            dimension: The number D of axes.

        Returns:
            The torus of that size.

        Raises:
            ParseError: If the text cannot be read.
            LimitError: If a side or a coordinate is too large.
            PolycodesError: If the size is neither D positive sides nor D independent vectors.
        """
        if isinstance(size, Torus):
            size = size.vectors
        given = _from_text(size) if isinstance(size, str) else size
        if isinstance(given, numbers.Number):
            given = [given] * dimension
        items = listed("size", given)
        if len(items) != dimension:
            raise PolycodesError(
                f"size must have one side or lattice vector for each of the {dimension} variables, "
                f"got {len(items)}"
            )
        most = limits.PATCH_QUBITS
        if all(isinstance(item, numbers.Number | str) for item in items):
            sides = [whole_number("a side of the torus", side, 1, most) for side in items]
            return cls(tuple(monomials.along(i, side, dimension) for i, side in enumerate(sides)))
        vectors = tuple(
            tuple(whole_number("a coordinate", e, -most, most) for e in listed("a vector", item))
            for item in items
        )
        return cls(vectors)

    @property
    def shape(self) -> tuple[int, ...]:
        """The sides of the box in which cells are numbered: the diagonal of `normal_form`."""
        return tuple(row[i] for i, row in enumerate(self.normal_form))

    @property
    def cells(self) -> int:
        """The number of cells."""
        return math.prod(self.shape)

    @property
    def is_rectangular(self) -> bool:
        """Whether the torus is untwisted, so that each axis wraps around independently."""
        return sum(map(monomials.length, self.normal_form)) == sum(self.shape)

    @property
    def length(self) -> int:
        """The longest side or, on a twisted torus, the largest ℓ₁ norm among `vectors`."""
        return max(self.shape if self.is_rectangular else map(monomials.length, self.vectors))

    @functools.cached_property
    def coordinates(self) -> NDArray[np.int64]:
        """The coordinates of each cell, as an int64 array with shape (cells, D)."""
        return np.indices(self.shape, np.int64).reshape(len(self.shape), -1).T

    def index(self, points: NDArray[np.int64]) -> NDArray[np.int64]:
        """Finds the cell of the torus on which each point of Z^D falls.

        Args:
            points: An int64 array with shape (points, D). They may lie outside the box `shape`.

        Returns:
            The numbers of the cells, as an int64 array with shape (points,).
        """
        index = np.zeros(len(points), np.int64)
        for axis, row in enumerate(self.normal_form):
            windings, inside = np.divmod(points[:, axis], row[axis])
            if any(row[axis + 1 :]):
                points = points - np.outer(windings, row)
            index = index * row[axis] + inside
        return index

    def neighbours(self, offset: Exponents) -> NDArray[np.int64]:
        """Finds where a translation takes each cell.

        Args:
            offset: The translation, with one integer for each axis.

        Returns:
            An int64 array with shape (cells,), whose entry c is the number of the cell at `offset`
                from cell c.
        """
        return self.index(self.coordinates + offset)

    def coarsened(self, spacing: int) -> "Torus":
        """Keeps only the cells whose coordinates are all multiples of `spacing`.

        Args:
            spacing: The distance between the kept cells along each axis, a positive integer.

        Returns:
            The torus of those cells, whose lattice vectors are divided by `spacing`.

        Raises:
            ValueError: If `spacing` does not divide every coordinate of the lattice vectors.
        """
        whole_number("spacing", spacing, 1)
        if any(e % spacing for row in self.normal_form for e in row):
            raise ValueError(f"the torus {self} has no sublattice with the spacing {spacing}")
        return Torus(tuple(tuple(e // spacing for e in row) for row in self.normal_form))

    def is_site(self, spacing: int) -> NDArray[np.bool]:
        """Marks the cells that `coarsened` keeps.

        Args:
            spacing: The distance between the kept cells along each axis, a positive integer.

        Returns:
            A bool array with shape (cells,), which is true where all coordinates are multiples
                of `spacing`.
        """
        if spacing == 1:
            return np.ones(self.cells, np.bool)
        return np.asarray((self.coordinates % spacing == 0).all(axis=1))

    def wrap(self, matrix: Matrix) -> "csr_matrix":
        """Expands a matrix of polynomials into the binary matrix of the same map on this torus.

        Component a of cell c has the index a·cells + c. A monomial x^u in row i and column j takes
        component j of each cell to component i of the cell at the offset u from it.

        Args:
            matrix: A matrix with one variable for each axis.

        Returns:
            A sparse uint8 matrix with shape (rows·cells, columns·cells).

        Raises:
            LimitError: If the result would have too many entries.
        """
        cells = self.cells
        terms = [(u, i, j) for j, column in enumerate(matrix.columns) for u, i in column.terms]
        if len(terms) * cells > limits.MATRIX_ENTRIES:
            raise LimitError(
                f"the matrix on {self} would have {len(terms) * cells:,} entries, past the limit "
                f"of {limits.MATRIX_ENTRIES:,}"
            )
        rows, columns = np.empty((2, len(terms), cells), np.int32)
        for place, (u, i, j) in enumerate(terms):
            rows[place] = i * cells + self.neighbours(u)
            columns[place] = j * cells + np.arange(cells)
        height, width = matrix.shape
        return sparse.from_entries(rows.ravel(), columns.ravel(), (height * cells, width * cells))

    def as_size(self) -> list[int] | list[list[int]]:
        """Describes the torus in lists, which `parse` reads and JSON can store.

        Returns:
            The sides if the torus is rectangular, and otherwise the lattice vectors.
        """
        return list(self.shape) if self.is_rectangular else [list(v) for v in self.vectors]

    def __str__(self) -> str:
        if self.is_rectangular:
            return "x".join(map(str, self.shape))
        return "".join(map(monomials.cell_text, self.vectors))


SizeLike = int | str | Sequence[int] | Sequence[Sequence[int]] | Mapping[str, int] | Torus
"""One side `11`, all sides `(12, 6)` or `{"x": 12, "y": 6}`, lattice vectors `[[0, 12], [6, 3]]`,
any of these as text, or a `Torus`."""


def torus_for(size: SizeLike, variables: Sequence[str]) -> Torus:
    """`Torus.parse`, where the sides may also be given by the names of the variables."""
    if isinstance(size, str) and "=" in size:
        pairs = [item.partition("=")[::2] for item in re.split(r"[,;]", size.strip("(){} "))]
        sides: Mapping[str, Any] = {name.strip(): side for name, side in pairs}
        if len(sides) < len(pairs):
            raise PolycodesError(f"the size {brief(size)} names a variable twice")
        size = sides
    if isinstance(size, Mapping):
        sides = {in_variables(str(name), variables): side for name, side in size.items()}
        for name in (name for name in sides if name not in variables):
            raise unknown("variable in the size", name, variables)
        for name in (name for name in variables if name not in sides):
            raise PolycodesError(
                f"the size must give a side for every variable, and {name} has none"
            )
        size = [sides[name] for name in variables]
    return Torus.parse(size, len(variables))


def with_axis(torus: Torus, side: int) -> Torus:
    """The torus with one more axis, after the others."""
    count = len(torus.vectors)
    return Torus((*((*row, 0) for row in torus.vectors), monomials.along(count, side, count + 1)))


def shifted(values: NDArray[Any], offset: Exponents, torus: Torus) -> NDArray[Any]:
    """In each cell, the value of the cell at `offset`. The first axes broadcast to the torus."""
    cells, rest = values.shape[: len(offset)], values.shape[len(offset) :]
    if math.prod(cells) == 1:
        return values
    whole = np.broadcast_to(values, (*torus.shape, *rest))
    return whole.reshape(torus.cells, *rest)[torus.neighbours(offset)].reshape(whole.shape)


def with_shortest_vectors(torus: Torus) -> Torus:
    """The same torus, with a `length` that depends on its lattice and not on how it was written."""
    basis, count = np.array(lattices.shortened_basis(torus.normal_form)), len(torus.shape)
    steps = itertools.product((-1, 0, 1), repeat=count if count <= 4 else 0)
    sums = [tuple((each @ basis).tolist()) for each in steps if any(each)]
    sums.sort(key=lambda v: (monomials.length(v), monomials.negate(v)))
    shortest = lattices.independent(sums)
    is_basis = tuple(lattices.echelon(shortest)) == torus.normal_form
    found = Torus(tuple(shortest if is_basis else map(tuple, basis.tolist())))
    return torus if found.length == torus.length else found


def _from_text(text: str) -> object:
    compact = re.sub(r"\s*([^\s0-9])\s*", r"\1", text.strip().replace("−", "-"))
    if _SIDES.fullmatch(compact):
        sides = [int(side) for side in re.findall(_INTEGER, compact)]
        return sides if len(sides) > 1 else sides[0]
    if _VECTORS.fullmatch(compact):
        vectors = [[int(e) for e in inside.split(",")] for inside in re.findall(_VECTOR, compact)]
        return vectors if len(vectors) > 1 else vectors[0]
    raise ParseError(
        f"cannot read the size {brief(text)}; write one side (11), all sides (12x6) or lattice "
        "vectors ((0,12)(6,3))"
    )
