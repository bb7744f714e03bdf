"""The ring R = F₂[x₁^±, …, x_D^±] of Laurent polynomials."""

import numbers
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeAlias

from polycodes.algebra import foreign, latex, monomials, parser
from polycodes.algebra.monomials import Exponents
from polycodes.algebra.variables import checked_variables, find_variables
from polycodes.errors import PolycodesError, brief

if TYPE_CHECKING:
    import sympy

PolynomialLike: TypeAlias = "Polynomial | str | int | sympy.Expr | sympy.Poly"
"""A `Polynomial`, text such as `"1 + x*y^-1"`, an integer modulo 2, or a sympy expression."""


@dataclass(frozen=True, repr=False)
class Polynomial:
    """A Laurent polynomial over F₂, which stands for a finite set of cells of the lattice Z^D.

    The monomial x^i·y^j is the cell (i, j), and exponents may be negative. Polynomials in the same
    variables can be added with `+` and multiplied with `*`. Only the zero polynomial is false. Make
    one with `Polynomial.parse`.

    Attributes:
        variables: The names of the variables, one for each axis of the lattice.
        support: The exponents of the monomials whose coefficient is 1.

    Examples:
        >>> import polycodes as pc
        >>> f = pc.Polynomial.parse("1 + x + y")
        >>> print(f * f)
        1 + x^2 + y^2
    """

    variables: tuple[str, ...]
    support: frozenset[Exponents]

    @classmethod
    def parse(cls, source: PolynomialLike, variables: Sequence[str] | None = None) -> "Polynomial":
        """Reads a polynomial, taking its coefficients modulo 2.

        Text may be in plain, Python, LaTeX or Unicode notation. It is never run as code.

        Args:
            source: Text, an integer, a sympy expression, a `sympy.Poly`, a `galois.Poly` in x, or
                a `Polynomial`.
            variables: The names of the variables, in the order of the lattice's axes. By default
                they are those in use: x, y, z and w first, then the others alphabetically.

        Returns:
            The polynomial, with all products expanded.

        Raises:
            ParseError: If the text cannot be read, or uses a name that is not in `variables`.
            LimitError: If the input is past a limit on its size.
            PolycodesError: If `source` has another type or is over another finite field, or
                `variables` are not distinct names.

        Warns:
            PolycodesWarning: If a term vanishes, as `2x` does.

        Examples:
            >>> import polycodes as pc
            >>> print(pc.Polynomial.parse("(1 + x)(1 + 1/y)"))
            1 + x + y^-1 + x*y^-1
            >>> sorted(pc.Polynomial.parse("1 + y^2", ["x", "y"]).support)
            [(0, 0), (0, 2)]
        """
        names = variables_of([source]) if variables is None else checked_variables(variables)
        return cls(names, parser.parse(_as_text(source), names))

    def antipode(self) -> "Polynomial":
        """Inverts every variable, which reflects the cells through the origin.

        Returns:
            The polynomial f̄(x, y, …) = f(1/x, 1/y, …).

        Examples:
            >>> import polycodes as pc
            >>> print(pc.Polynomial.parse("1 + x/y").antipode())
            1 + x^-1*y
        """
        return Polynomial(self.variables, frozenset(map(monomials.negate, self.support)))

    def to_sympy(self) -> "sympy.Expr":
        """Converts the polynomial to sympy.

        Returns:
            An expression in symbols named after the variables. Its coefficients are ordinary
                integers, so further arithmetic on it is not modulo 2.
        """
        import sympy

        symbols = [sympy.Symbol(name) for name in self.variables]
        return sympy.Add(*(sympy.Mul(*map(sympy.Pow, symbols, u)) for u in self.support))

    def to_latex(self) -> str:
        """Writes the polynomial in LaTeX.

        Returns:
            The formula, without dollar signs.
        """
        return latex.polynomial(sorted(self.support, key=monomials.reading_order), self.variables)

    def _repr_latex_(self) -> str:
        return latex.display(self.to_latex())

    def __add__(self, other: "Polynomial") -> "Polynomial":
        if not isinstance(other, Polynomial):
            return NotImplemented
        require_same_variables(self.variables, other.variables)
        return Polynomial(self.variables, self.support ^ other.support)

    def __mul__(self, other: "Polynomial") -> "Polynomial":
        if not isinstance(other, Polynomial):
            return NotImplemented
        require_same_variables(self.variables, other.variables)
        products = (monomials.add(u, v) for u in self.support for v in other.support)
        return Polynomial(self.variables, monomials.odd_ones(products))

    def __bool__(self) -> bool:
        return bool(self.support)

    def __str__(self) -> str:
        ordered = sorted(self.support, key=monomials.reading_order)
        return " + ".join(monomials.to_text(u, self.variables) for u in ordered) or "0"

    def __repr__(self) -> str:
        return f"Polynomial.parse({str(self)!r}, {list(self.variables)})"


def variables_of(sources: Iterable[object]) -> tuple[str, ...]:
    """The variables of some polynomials, given in any form that `Polynomial.parse` reads."""
    sources = list(sources)
    declared = {source.variables for source in sources if isinstance(source, Polynomial)}
    if len(declared) == 1 and all(isinstance(source, Polynomial | int) for source in sources):
        return declared.pop()
    texts = list(map(_as_text, sources))
    # A symbol's name is whole, however long it is.
    known = {str(symbol) for source in sources for symbol in getattr(source, "free_symbols", ())}
    return find_variables(texts, known.union(*declared))


def require_same_variables(left: tuple[str, ...], right: tuple[str, ...]) -> None:
    if left != right:
        raise PolycodesError(f"the variables must agree, got {list(left)} and {list(right)}")


def _as_text(source: object) -> str:
    """Every form of input goes through the parser, so that all meet the same limits."""
    if isinstance(source, str | Polynomial):
        return str(source)
    if isinstance(source, numbers.Integral) and not isinstance(source, bool):
        return str(int(source) % 2)
    if (text := foreign.as_text(source)) is not None:
        return text
    raise PolycodesError(
        f"a polynomial must be text, an integer or a sympy expression, got {brief(source)}"
    )
