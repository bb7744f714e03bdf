"""Free modules over the Laurent ring, and the maps between them."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeAlias

from polycodes.algebra import foreign, latex, monomials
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
    """A column of Laurent polynomials, such as a finite Pauli operator or a finite syndrome.

    It is an element of R^rank, where R is the ring of Laurent polynomials over F₂. A term x^u·e_a
    is the monomial x^u in component a, and stands for qubit or check a of the cell u. Indexing and
    iteration give the components as polynomials, and `+` adds two vectors.

    Attributes:
        variables: The names of the variables.
        rank: The number of components.
        terms: The pair (u, a) of each term x^u·e_a whose coefficient is 1.
    """

    variables: tuple[str, ...]
    rank: int
    terms: frozenset[Term]

    @classmethod
    def parse(cls, components: VectorLike, variables: Sequence[str] | None = None) -> "Vector":
        """Reads a vector from its components.

        Args:
            components: A list of polynomials, a sympy column, a `Vector`, or a single polynomial.
                Each polynomial may have any form that `Polynomial.parse` reads.
            variables: The names of the variables, in the order of the lattice's axes. By default
                they are those in use: x, y, z and w first, then the others alphabetically.

        Returns:
            The vector, with one component for each polynomial.

        Raises:
            ParseError: If the text of a polynomial cannot be read.
            LimitError: If the input is past a limit on its size.
            PolycodesError: If there is no component, or one is not a polynomial.

        Examples:
            >>> import polycodes as pc
            >>> vector = pc.Vector.parse(["1 + x", "y"])
            >>> sorted(vector.terms)
            [((0, 0), 0), ((0, 1), 1), ((1, 0), 0)]
            >>> print(vector.shifted((1, 0)))
            (x + x^2, x*y)
        """
        entries = as_components(components)
        variables = variables_of(entries) if variables is None else variables
        parsed = [Polynomial.parse(entry, variables) for entry in entries]
        if not parsed:
            raise PolycodesError("a vector must have at least one component, got none")
        terms = frozenset((u, a) for a, f in enumerate(parsed) for u in f.support)
        return cls(parsed[0].variables, len(parsed), terms)

    def with_terms(self, terms: Iterable[Term]) -> "Vector":
        """Makes another vector with the same variables and rank.

        Args:
            terms: Its terms, as (exponents, component) pairs. Equal terms cancel in pairs.

        Returns:
            The sum of `terms`. The terms of this vector play no part.
        """
        return Vector(self.variables, self.rank, monomials.odd_ones(terms))

    def shifted(self, offset: Exponents) -> "Vector":
        """Translates the vector on the lattice.

        Args:
            offset: The translation, with one integer for each variable.

        Returns:
            The vector multiplied by the monomial x^offset.
        """
        return self.with_terms((monomials.add(u, offset), a) for u, a in self.terms)

    def reflected(self, names: Collection[str]) -> "Vector":
        """Reflects the vector along some axes of the lattice.

        Args:
            names: The variables to invert. A name that is not a variable is ignored.

        Returns:
            The vector with each of those variables x replaced by 1/x.
        """
        signs = [-1 if name in names else 1 for name in self.variables]
        return self.with_terms((tuple(map(int.__mul__, signs, u)), a) for u, a in self.terms)

    def corner(self) -> Exponents:
        """Finds the lowest corner of the smallest box of cells that holds every term.

        Returns:
            The least exponent of each variable, or the origin for the zero vector.
        """
        cells = [u for u, _ in self.terms] or [(0,) * len(self.variables)]
        return tuple(map(min, zip(*cells, strict=True)))

    def at_origin(self) -> "Vector":
        """Translates the vector so that its `corner` is the origin.

        Returns:
            The translate in which the least exponent of every variable is 0.
        """
        return self.shifted(monomials.negate(self.corner()))

    def to_sympy(self) -> "sympy.Matrix":
        """Converts the vector to sympy.

        Returns:
            A matrix of expressions with shape (rank, 1).
        """
        return Matrix(self.variables, self.rank, (self,)).to_sympy()

    def to_latex(self) -> str:
        """Writes the vector in LaTeX, as a column.

        Returns:
            A `pmatrix` environment, without dollar signs.
        """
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
    """A matrix of Laurent polynomials, which is a linear map that commutes with translations.

    `matrix[i, j]` is the `Polynomial` in row i and column j, and `matrix @ vector` applies the map
    to a `Vector`.

    Attributes:
        variables: The names of the variables.
        height: The number of rows.
        columns: The columns, each a vector with `height` components.
    """

    variables: tuple[str, ...]
    height: int
    columns: tuple[Vector, ...]

    @classmethod
    def parse(cls, rows: MatrixLike, variables: Sequence[str] | None = None) -> "Matrix":
        """Reads a matrix from its rows.

        Args:
            rows: A list of rows of polynomials, a sympy matrix or a `Matrix`. Each polynomial may
                have any form that `Polynomial.parse` reads.
            variables: The names of the variables, in the order of the lattice's axes. By default
                they are those in use: x, y, z and w first, then the others alphabetically.

        Returns:
            The matrix with these entries.

        Raises:
            ParseError: If the text of a polynomial cannot be read.
            LimitError: If the input is past a limit on its size.
            PolycodesError: If the rows are empty, differ in length, or are not lists
                of polynomials.

        Examples:
            >>> import polycodes as pc
            >>> matrix = pc.Matrix.parse([["1 + x", "1 + y"]])
            >>> matrix.shape
            (1, 2)
            >>> print(matrix @ pc.Vector.parse(["1 + y", "x"]))
            (1 + y)
        """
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
        """The numbers of rows and of columns."""
        return self.height, len(self.columns)

    def dagger(self) -> "Matrix":
        """Transposes the matrix and inverts every variable.

        Returns:
            The adjoint M†, whose entry (i, j) is the antipode of the entry (j, i) of M.
        """
        rows: list[set[Term]] = [set() for _ in range(self.height)]
        for j, column in enumerate(self.columns):
            for u, i in column.terms:
                rows[i].add((monomials.negate(u), j))
        width = len(self.columns)
        columns = tuple(Vector(self.variables, width, frozenset(row)) for row in rows)
        return Matrix(self.variables, width, columns)

    def submatrix(self, rows: Sequence[int], columns: Sequence[int]) -> "Matrix":
        """Selects some rows and columns.

        Args:
            rows: The indices of the rows to keep, which must be distinct and not negative.
            columns: The indices of the columns to keep.

        Returns:
            The matrix of those rows and columns, in the order given.
        """
        place = {row: i for i, row in enumerate(rows)}
        kept = (
            frozenset((u, place[row]) for u, row in self.columns[j].terms if row in place)
            for j in columns
        )
        return Matrix(
            self.variables, len(rows), tuple(Vector(self.variables, len(rows), t) for t in kept)
        )

    def reflected(self, names: Collection[str]) -> "Matrix":
        """Reflects every entry along some axes of the lattice.

        Args:
            names: The variables to invert. A name that is not a variable is ignored.

        Returns:
            The matrix with each of those variables x replaced by 1/x.
        """
        return Matrix(self.variables, self.height, tuple(c.reflected(names) for c in self.columns))

    def to_sympy(self) -> "sympy.Matrix":
        """Converts the matrix to sympy.

        Returns:
            A matrix of expressions with the same shape.
        """
        import sympy

        return sympy.Matrix(*self.shape, [f.to_sympy() for row in self._rows() for f in row])

    def to_latex(self) -> str:
        """Writes the matrix in LaTeX.

        Returns:
            A `pmatrix` environment, without dollar signs.
        """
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
    foreign.require_binary(value)
    if hasattr(value, "is_Matrix") and value.is_Matrix:
        return [entry for row in _plain(value) for entry in row]
    return listed("polynomials", value) if is_list(value) else [value]


def is_list(value: object) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes)


def _plain(rows: Any) -> Any:
    foreign.require_binary(rows)
    return rows.tolist() if hasattr(rows, "tolist") else rows
