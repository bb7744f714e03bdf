"""A Gröbner basis of ε₊ with its lifts: the moves from which a decoder is generated."""

import functools
import heapq
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from polycodes import limits
from polycodes.algebra import latex, monomials
from polycodes.algebra.lifts import small_preimages
from polycodes.algebra.module import Matrix, MatrixLike, Term, Vector
from polycodes.algebra.order import WeightOrder
from polycodes.algebra.submodule import image
from polycodes.algebra.surd import Surd

if TYPE_CHECKING:
    import sympy


@dataclass(frozen=True)
class BasisElement:
    """An element of a Gröbner basis, together with an error that has it as its syndrome.

    Each element is a move of the division decoder. A defect (a violated check) at a translate of
    `leading_term` is removed by applying the same translate of `lift`. That also toggles the checks
    at the other terms, all of which are lighter in the basis's order.

    Attributes:
        syndrome: The element g of the basis.
        leading_term: The heaviest term of g, as (exponents, check).
        lift: An error h with ε·h = g, where ε is the excitation map. Its exponents may be negative.
    """

    syndrome: Vector
    leading_term: Term
    lift: Vector

    @property
    def children(self) -> list[Term]:
        """The terms of `syndrome` other than the leading term, as sorted (exponents, check)."""
        return sorted(self.syndrome.terms - {self.leading_term})

    def from_leading_cell(self, vector: Vector) -> Vector:
        """Translates a vector so that the cell of the leading term becomes the origin.

        Args:
            vector: Usually this element's `syndrome` or `lift`.

        Returns:
            The vector multiplied by x^(−u), where u is the cell of the leading term.
        """
        return vector.shifted(monomials.negate(self.leading_term[0]))


@dataclass(frozen=True)
class GroebnerBasis:
    """A reduced Gröbner basis of the syndromes of a code, from which a decoder's moves are made.

    The excitation map ε takes an error to its syndrome. The basis generates ε₊, the set of
    syndromes of finite errors in which no exponent is negative. The heaviest term of any non-zero
    such syndrome is a multiple of the leading term of an element. So repeatedly cancelling the
    heaviest term, which is called division, always ends at zero.

    Attributes:
        order: The order of terms. The term x^u·e_a, which is check a of the cell u, has the weight
            ω·u + η_a, with ω in `order.weights` and η in `order.check_weights`.
        elements: The basis, in increasing order of leading terms.
    """

    order: WeightOrder
    elements: tuple[BasisElement, ...]

    @classmethod
    def of(cls, matrix: MatrixLike, variables: Sequence[str] | None = None) -> "GroebnerBasis":
        """Computes the basis for an excitation map, in the default order.

        That order has the weights ω = (√2, √3, √5, …) and η_a = a + 1.

        Args:
            matrix: The map ε, with a row for each check, in any form that `Matrix.parse` reads.
            variables: The names of the variables, in the order of the lattice's axes. By default
                they are those in use: x, y, z and w first, then the others alphabetically.

        Returns:
            The basis of ε₊, with a lift for each element.

        Raises:
            LimitError: If the matrix, the basis or its lifts are past a limit on size or work.
            PolycodesError: If the matrix cannot be read.

        Examples:
            >>> import polycodes as pc
            >>> basis = pc.GroebnerBasis.of([["1 + x", "1 + y"]])
            >>> for element in basis.elements:
            ...     print(element.syndrome, element.lift)
            (1 + x) (1, 0)
            (1 + y) (0, 1)
            >>> print(basis.delta)
            sqrt(2)
        """
        parsed = Matrix.parse(matrix, variables)
        return groebner_basis(parsed, WeightOrder.default(len(parsed.variables), parsed.height))

    @functools.cached_property
    def delta(self) -> Surd:
        """The least gap δ in weight between a leading term and another term of its element.

        It is 1 if every element has a single term. The number is exact, and `float` converts it.
        """
        weight = self.order.weight
        gaps = (
            weight(g.leading_term) - weight(max(g.children, key=self.order.key))
            for g in self.elements
            if g.children
        )
        return min(gaps, default=Surd.of(1))

    def to_sympy(self) -> "sympy.Matrix":
        """Converts the basis to sympy.

        Returns:
            A matrix with shape (checks, elements), whose columns are the elements' syndromes.
        """
        import sympy

        return sympy.Matrix.hstack(*(g.syndrome.to_sympy() for g in self.elements))

    def _repr_latex_(self) -> str:
        lines = [
            rf"g_{{{j}}} &= {g.syndrome.to_latex()} & h_{{{j}}} &= {g.lift.to_latex()}"
            for j, g in enumerate(self.elements)
        ]
        return latex.display(r"\begin{aligned}" + r" \\ ".join(lines) + r"\end{aligned}")


@functools.lru_cache(maxsize=256)
def groebner_basis(excitation_map: Matrix, order: WeightOrder) -> GroebnerBasis:
    """The basis of ε₊ = im ε ∩ S^m, with lifts that are small around each leading term."""
    syndromes = image(excitation_map, order).elements
    leads = [max(g.terms, key=order.key) for g in syndromes]
    centred = [g.shifted(monomials.negate(u)) for g, (u, _) in zip(syndromes, leads, strict=True)]
    lifts = small_preimages(excitation_map, centred)
    return GroebnerBasis(
        order,
        tuple(
            BasisElement(g, lead, h.shifted(lead[0]))
            for g, lead, h in zip(syndromes, leads, lifts, strict=True)
        ),
    )


def preimage(basis: GroebnerBasis, syndrome: Vector, zero: Vector) -> Vector | None:
    """Finds an error with this syndrome by division, or returns None if there is none.

    `zero` is the empty error, which supplies the variables and the rank of the result.
    """
    budget = limits.Budget("dividing the syndrome", limits.DIVISION_WORK)
    present, error = set(syndrome.at_origin().terms), set[Term]()
    queue = sorted((-basis.order.key(term), term) for term in present)
    while queue:
        _, term = heapq.heappop(queue)
        if term not in present:
            continue
        for g in basis.elements:
            if g.leading_term[1] == term[1] and monomials.divides(g.leading_term[0], term[0]):
                break
        else:
            return None
        budget.spend(10 * (len(g.syndrome.terms) + len(g.lift.terms)))
        shift = monomials.subtract(term[0], g.leading_term[0])
        toggled = g.syndrome.shifted(shift).terms
        for new in toggled - present:
            heapq.heappush(queue, (-basis.order.key(new), new))
        present ^= toggled
        error ^= g.lift.shifted(shift).terms
    return zero.with_terms(error).shifted(syndrome.corner())
