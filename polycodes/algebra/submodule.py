"""Images and kernels of maps between free modules over the Laurent ring."""

import functools
from dataclasses import dataclass

from polycodes import limits
from polycodes.algebra.buchberger import Packed, Packing, groebner_basis, remainder
from polycodes.algebra.module import Matrix, Vector
from polycodes.algebra.order import EXPONENT_BITS, WeightOrder


@dataclass(frozen=True)
class Image:
    """The image of a map in R^m, held as the reduced Gröbner basis of its part in S^m.

    Here S = F₂[x₁, …, x_D] is the ring without negative exponents. The elements are in increasing
    order of their leading terms.
    """

    order: WeightOrder
    elements: tuple[Vector, ...]

    @functools.cached_property
    def packed(self) -> tuple[Packing, list[Packed]]:
        packing = Packing(*self.order.integer_weights)
        return packing, [sorted(map(packing.pack, g.terms), reverse=True) for g in self.elements]

    def __contains__(self, vector: Vector) -> bool:
        packing, divisors = self.packed
        terms = map(packing.pack, vector.at_origin().terms)
        return not remainder(terms, divisors, packing, _budget())


@functools.lru_cache(maxsize=256)
def image(matrix: Matrix, order: WeightOrder | None = None) -> Image:
    """The image of `matrix`, under `order` or the default one.

    The columns, shifted into S^m, may generate too little: a combination of them can be divisible
    by a variable. So the module is saturated, by adjoining t = 1/(x₁⋯x_D) and eliminating it.
    """
    dimension = len(matrix.variables)
    order = order or WeightOrder.default(dimension, matrix.height)
    weights, check_weights = order.integer_weights
    packing = Packing([*weights, _outweighing(order)], check_weights)
    budget = _budget()
    columns = [[packing.pack(((*u, 0), a)) for u, a in c.at_origin().terms] for c in matrix.columns]
    inverses = [
        [packing.pack(((e,) * (dimension + 1), a)) for e in (1, 0)] for a in range(matrix.height)
    ]
    # Finding the basis without t first keeps the elimination short.
    basis = groebner_basis([*groebner_basis(columns, packing, budget), *inverses], packing, budget)
    elements = [[packing.unpack(term) for term in element] for element in basis]
    return Image(
        order,
        tuple(
            Vector(matrix.variables, matrix.height, frozenset((u[:-1], a) for u, a in terms))
            for terms in elements
            if terms[0][0][-1] == 0
        ),
    )


@functools.lru_cache(maxsize=256)
def kernel(matrix: Matrix) -> Matrix:
    """A matrix whose columns generate the kernel of `matrix`: the syzygies of its columns.

    They are the elements (0, h) of the graph {(matrix·h, h)}, which an order that makes the first
    part outweigh the second brings out.
    """
    height, width = matrix.shape
    order = WeightOrder.default(len(matrix.variables), height + width)
    weights, check_weights = order.integer_weights
    heavy = _outweighing(order)
    packing = Packing(weights, [w + heavy * (a < height) for a, w in enumerate(check_weights)])
    origin = (0,) * len(matrix.variables)
    graph = [
        Vector(matrix.variables, height + width, column.terms | {(origin, height + j)}).at_origin()
        for j, column in enumerate(matrix.columns)
    ]
    basis = groebner_basis([list(map(packing.pack, g.terms)) for g in graph], packing, _budget())

    def second_part(element: Packed) -> Vector:
        terms = frozenset((u, a - height) for u, a in map(packing.unpack, element))
        return Vector(matrix.variables, width, terms)

    syzygies = (second_part(g) for g in basis if packing.unpack(g[0])[1] >= height)
    return Matrix(matrix.variables, width, tuple(syzygies))


def _outweighing(order: WeightOrder) -> int:
    """An integer weight above that of every term."""
    weights, check_weights = order.integer_weights
    return (sum(weights) << EXPONENT_BITS) + max(check_weights, default=0)


def _budget() -> limits.Budget:
    return limits.Budget("the Gröbner basis", limits.GROEBNER_WORK)
