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
    """One move of the division: applying `lift` toggles the checks of `syndrome`.

    Attributes:
        syndrome: The element g of the basis.
        leading_term: The heaviest term of g, as (exponents, check).
        lift: An error h with ε·h = g. Its exponents may be negative.
    """

    syndrome: Vector
    leading_term: Term
    lift: Vector

    @property
    def children(self) -> list[Term]:
        """The terms that the move puts in the place of the leading term."""
        return sorted(self.syndrome.terms - {self.leading_term})

    def from_leading_cell(self, vector: Vector) -> Vector:
        """`vector` as it is seen from the cell of the defect that makes the move."""
        return vector.shifted(monomials.negate(self.leading_term[0]))


@dataclass(frozen=True)
class GroebnerBasis:
    """The reduced Gröbner basis of ε₊, the syndromes that lie in the non-negative orthant.

    Attributes:
        order: The weight order.
        elements: The basis, in increasing order of leading terms.
    """

    order: WeightOrder
    elements: tuple[BasisElement, ...]

    @classmethod
    def of(cls, matrix: MatrixLike, variables: Sequence[str] | None = None) -> "GroebnerBasis":
        """The basis, in the default order, for the image of anything that `Matrix.parse` reads."""
        parsed = Matrix.parse(matrix, variables)
        return groebner_basis(parsed, WeightOrder.default(len(parsed.variables), parsed.height))

    @functools.cached_property
    def delta(self) -> Surd:
        """δ: the least weight by which a child lies below its leading term; 1 if there is none."""
        weight = self.order.weight
        gaps = (
            weight(g.leading_term) - weight(max(g.children, key=self.order.key))
            for g in self.elements
            if g.children
        )
        return min(gaps, default=Surd.of(1))

    def to_sympy(self) -> "sympy.Matrix":
        """The sympy matrix whose columns are the elements."""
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
    """An error with this syndrome, in the module of `zero`, or None if there is none."""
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
