"""Free modules over the Laurent ring, and the maps between them."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeAlias

from polycodes.algebra import latex, monomials
from polycodes.algebra.monomials import Exponents
from polycodes.algebra.polynomial import (
    Polynomial,
    PolynomialLike,
    require_same_variables,
    variables_of,
)
from polycodes.errors import PolycodesError, listed

if TYPE_CHECKING:
    import sympy

Term = tuple[Exponents, int]
"""The module monomial x^u·e_a as (u, a): component `a` of the cell at `u`."""

VectorLike: TypeAlias = "Vector | Sequence[PolynomialLike] | sympy.Matrix | PolynomialLike"
"""A `Vector`, a list of polynomials, a sympy column, or one polynomial as the only component."""

MatrixLike: TypeAlias = "Matrix | Sequence[Vector | Sequence[PolynomialLike]] | sympy.Matrix"
"""A `Matrix`, a list of rows of polynomials, or a sympy matrix."""


@dataclass(frozen=True, repr=False)
class Vector:
    """An element of R^rank, such as a finite Pauli operator or a finite syndrome.

    Indexing and iteration give its components as polynomials.

    Attributes:
        variables: The names of the variables.
        rank: The number of components.
        terms: The (exponents, component) pairs whose coefficient is 1.
    """

    variables: tuple[str, ...]
    rank: int
    terms: frozenset[Term]

    @classmethod
    def parse(cls, components: VectorLike, variables: Sequence[str] | None = None) -> "Vector":
        """Reads a list of polynomials, a sympy column, or a single polynomial."""
        entries = as_components(components)
        variables = variables_of(entries) if variables is None else variables
        parsed = [Polynomial.parse(entry, variables) for entry in entries]
        if not parsed:
            raise PolycodesError("a vector must have at least one component, got none")
        terms = frozenset((u, a) for a, f in enumerate(parsed) for u in f.support)
        return cls(parsed[0].variables, len(parsed), terms)

    def with_terms(self, terms: Iterable[Term]) -> "Vector":
        """The sum of `terms` in the same module. Equal terms cancel in pairs."""
        return Vector(self.variables, self.rank, monomials.odd_ones(terms))

    def shifted(self, offset: Exponents) -> "Vector":
        """The translate x^offset·self."""
        return self.with_terms((monomials.add(u, offset), a) for u, a in self.terms)

    def reflected(self, names: Collection[str]) -> "Vector":
        """The mirror image in which the variables `names` are inverted."""
        signs = [-1 if name in names else 1 for name in self.variables]
        return self.with_terms((tuple(map(int.__mul__, signs, u)), a) for u, a in self.terms)

    def corner(self) -> Exponents:
        """The least corner of the box around the terms; the origin if there are none."""
        cells = [u for u, _ in self.terms] or [(0,) * len(self.variables)]
        return tuple(map(min, zip(*cells, strict=True)))

    def at_origin(self) -> "Vector":
        """The translate whose corner is the origin."""
        return self.shifted(monomials.negate(self.corner()))

    def to_sympy(self) -> "sympy.Matrix":
        """The sympy matrix with one column."""
        return Matrix(self.variables, self.rank, (self,)).to_sympy()

    def to_latex(self) -> str:
        return latex.matrix([f.to_latex()] for f in self)

    def _repr_latex_(self) -> str:
        return latex.display(self.to_latex())

    def __add__(self, other: "Vector") -> "Vector":
        if not isinstance(other, Vector):
            return NotImplemented
        require_same_variables(self.variables, other.variables)
        if self.rank != other.rank:
            raise PolycodesError(f"the ranks must agree, got {self.rank} and {other.rank}")
        return Vector(self.variables, self.rank, self.terms ^ other.terms)

    def __getitem__(self, component: int) -> Polynomial:
        component = range(self.rank)[component]
        return Polynomial(self.variables, frozenset(u for u, a in self.terms if a == component))

    def __iter__(self) -> Iterator[Polynomial]:
        return (self[component] for component in range(self.rank))

    def __bool__(self) -> bool:
        return bool(self.terms)

    def __str__(self) -> str:
        return f"({', '.join(map(str, self))})"

    def __repr__(self) -> str:
        return f"Vector.parse({[str(f) for f in self]}, {list(self.variables)})"


@dataclass(frozen=True, repr=False)
class Matrix:
    """A matrix of Laurent polynomials: a translation-invariant linear map between free modules.

    `matrix[i, j]` is an entry, and `matrix @ vector` applies the map.

    Attributes:
        variables: The names of the variables.
        height: The number of rows.
        columns: The images of the standard basis vectors.
    """

    variables: tuple[str, ...]
    height: int
    columns: tuple[Vector, ...]

    @classmethod
    def parse(cls, rows: MatrixLike, variables: Sequence[str] | None = None) -> "Matrix":
        """Reads a sympy matrix, or a list of rows of polynomials."""
        if isinstance(rows, Matrix):
            rows = rows._rows()
        table = [listed("a row", row) for row in listed("rows", _plain(rows))]
        if len({len(row) for row in table}) != 1 or not table[0]:
            lengths = [len(row) for row in table]
            raise PolycodesError(f"the rows must be of one length above 0, got {lengths}")
        if variables is None:
            variables = variables_of(entry for row in table for entry in row)
        columns = tuple(Vector.parse(column, variables) for column in zip(*table, strict=True))
        return cls(columns[0].variables, len(table), columns)

    @property
    def shape(self) -> tuple[int, int]:
        return self.height, len(self.columns)

    def dagger(self) -> "Matrix":
        """The transpose, with every variable inverted."""
        rows: list[set[Term]] = [set() for _ in range(self.height)]
        for j, column in enumerate(self.columns):
            for u, i in column.terms:
                rows[i].add((monomials.negate(u), j))
        width = len(self.columns)
        columns = tuple(Vector(self.variables, width, frozenset(row)) for row in rows)
        return Matrix(self.variables, width, columns)

    def submatrix(self, rows: Sequence[int], columns: Sequence[int]) -> "Matrix":
        """The chosen rows and columns, in the order given."""
        place = {row: i for i, row in enumerate(rows)}
        kept = (
            frozenset((u, place[row]) for u, row in self.columns[j].terms if row in place)
            for j in columns
        )
        return Matrix(
            self.variables, len(rows), tuple(Vector(self.variables, len(rows), t) for t in kept)
        )

    def reflected(self, names: Collection[str]) -> "Matrix":
        """The mirror image in which the variables `names` are inverted."""
        return Matrix(self.variables, self.height, tuple(c.reflected(names) for c in self.columns))

    def to_sympy(self) -> "sympy.Matrix":
        import sympy

        return sympy.Matrix(*self.shape, [f.to_sympy() for row in self._rows() for f in row])

    def to_latex(self) -> str:
        return latex.matrix([f.to_latex() for f in row] for row in self._rows())

    def _repr_latex_(self) -> str:
        return latex.display(self.to_latex())

    def _rows(self) -> list[list[Polynomial]]:
        return [[column[i] for column in self.columns] for i in range(self.height)]

    def __matmul__(self, vector: Vector) -> Vector:
        if not isinstance(vector, Vector):
            return NotImplemented
        require_same_variables(self.variables, vector.variables)
        if vector.rank != len(self.columns):
            raise PolycodesError(
                f"the vector must have {len(self.columns)} components, got {vector.rank}"
            )
        terms = (
            (monomials.add(u, v), i) for u, j in vector.terms for v, i in self.columns[j].terms
        )
        return Vector(self.variables, self.height, monomials.odd_ones(terms))

    def __getitem__(self, index: tuple[int, int]) -> Polynomial:
        row, column = index
        return self.columns[column][row]

    def __repr__(self) -> str:
        rows = (", ".join(map(str, row)) for row in self._rows())
        return "[" + ",\n ".join(f"[{row}]" for row in rows) + "]"


def as_components(value: object) -> list[Any]:
    """The entries of a list, of a vector or of a sympy column. Anything else is a single entry."""
    if hasattr(value, "is_Matrix") and value.is_Matrix:
        return [entry for row in _plain(value) for entry in row]
    return listed("polynomials", value) if is_list(value) else [value]


def is_list(value: object) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes)


def _plain(rows: Any) -> Any:
    return rows.tolist() if hasattr(rows, "tolist") else rows
