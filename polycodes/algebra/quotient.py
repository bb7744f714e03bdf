"""Finitely presented modules over the Laurent ring: the cokernels of matrices."""

import functools
import itertools
from dataclasses import dataclass

from polycodes import limits
from polycodes.algebra import monomials
from polycodes.algebra.module import Matrix
from polycodes.algebra.monomials import Exponents
from polycodes.algebra.submodule import image, kernel


@dataclass(frozen=True)
class Cokernel:
    """R^m modulo the columns of `relations`.

    No variable is a zero divisor modulo the saturated module, so nothing is lost by inverting the
    variables, and sizes can be read off the leading terms of its Gröbner basis.
    """

    relations: Matrix

    @classmethod
    def of_subquotient(cls, generators: Matrix, relations: Matrix) -> "Cokernel":
        """The span of the columns of `generators`, modulo those of `relations`."""
        both = Matrix(
            generators.variables, generators.height, generators.columns + relations.columns
        )
        syzygies = kernel(both)
        return cls(syzygies.submatrix(range(len(generators.columns)), range(len(syzygies.columns))))

    @functools.cached_property
    def dimension(self) -> int:
        """The Krull dimension, or -1 for the zero module.

        It is the size of the largest set of variables such that, in some component, no leading term
        is a monomial in those variables alone.
        """
        axes = range(len(self.relations.variables))
        for count in reversed(range(len(axes) + 1)):
            for free, leads in itertools.product(itertools.combinations(axes, count), self._leads):
                if all(any(u[i] for i in axes if i not in free) for u in leads):
                    return count
        return -1

    @property
    def rank(self) -> int:
        """The dimension over the field of fractions."""
        return sum(not leads for leads in self._leads)

    def length(self) -> int | None:
        """The dimension over F₂, if that is finite: the number of irreducible terms."""
        if self.dimension > 0:
            return None
        budget = limits.Budget("counting the anyons", limits.GROEBNER_WORK)
        count = len(self.relations.variables)
        steps = [monomials.along(axis, 1, count) for axis in range(count)]
        total = 0
        for leads in self._leads:
            level = {(0,) * count}
            while level := {u for u in level if not any(monomials.divides(v, u) for v in leads)}:
                budget.spend(len(level) * (4 + len(leads)))
                total += len(level)
                level = {monomials.add(u, step) for u in level for step in steps}
        return total

    def torsion(self) -> "Cokernel":
        """The submodule of the elements that some non-zero polynomial annihilates.

        These are exactly the elements that every linear map from the module to R sends to zero.
        """
        if not self.rank:
            return self
        functionals = kernel(self.relations.dagger()).dagger()
        return Cokernel.of_subquotient(kernel(functionals), self.relations)

    def singular_dimension(self) -> int:
        """The dimension of the set where the module is not free: the support of all Extⁱ(M, R)."""
        if not self.rank:
            return self.dimension
        dimension, step = -1, self.relations
        for _ in self.relations.variables:
            following = kernel(step)
            ext = Cokernel.of_subquotient(kernel(following.dagger()), step.dagger())
            dimension, step = max(dimension, ext.dimension), following
        return dimension

    @functools.cached_property
    def _leads(self) -> list[list[Exponents]]:
        basis = image(self.relations)
        leads = [max(g.terms, key=basis.order.key) for g in basis.elements]
        return [[u for u, b in leads if b == a] for a in range(self.relations.height)]
