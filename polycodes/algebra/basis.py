"""A Gröbner basis of ε₊ with its lifts: the moves from which a decoder is generated."""

import functools
from dataclasses import dataclass

from polycodes.algebra import monomials
from polycodes.algebra.lifts import small_preimages
from polycodes.algebra.module import Matrix, Term, Vector
from polycodes.algebra.order import WeightOrder
from polycodes.algebra.submodule import image
from polycodes.algebra.surd import Surd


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
