"""The translations u with x^u = 1 modulo an ideal of the Laurent ring.

They form a lattice, which is closed in on from both sides. Periods are found as coincidences
between normal forms. A direction w in which the ideal's variety runs off to infinity, a ray of its
tropical variety, is orthogonal to every period. If periods and rays together span the space, none
is missing.
"""

import contextlib
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from polycodes.algebra import monomials
from polycodes.algebra.buchberger import remainder
from polycodes.algebra.lattices import independent
from polycodes.algebra.module import Matrix, Vector
from polycodes.algebra.monomials import Exponents
from polycodes.algebra.quotient import Cokernel
from polycodes.algebra.submodule import image
from polycodes.errors import LimitError
from polycodes.limits import Budget

_SEARCH_WORK = 3_000_000
_DIRECTIONS_TRIED = 2000
_RAYS_TESTED = 40


@dataclass(frozen=True)
class Periods:
    """What is known of the lattice.

    Attributes:
        shortest: Independent periods, each as short as can be after those before it.
        rank: The rank of the lattice, or the number of `shortest` where that is not proven.
        searched: Every period of at most this length is a rational combination of `shortest`.
    """

    shortest: tuple[Exponents, ...]
    rank: int
    is_proven: bool
    searched: int


def periods(ideal: Matrix) -> Periods:
    """The periods of the proper ideal that the entries of a matrix with one row generate."""
    count, dimension = len(ideal.variables), Cokernel(ideal).dimension
    most = count - max(dimension, len(_rays(ideal)) if dimension > 0 else 0)
    found: list[Exponents] = []
    searched = 0
    if most:
        with contextlib.suppress(LimitError):
            for searched, new in enumerate(_coincidences(ideal), 1):
                found = independent(sorted({*found, *new}, key=monomials.reading_order))
                if len(found) == most and monomials.length(found[-1]) <= searched:
                    break
    # A finite ring has finitely many units, so in dimension 0 every translation has a finite order.
    rank = count if dimension == 0 else len(found)
    return Periods(tuple(found), rank, rank == most, searched)


def _coincidences(ideal: Matrix) -> Iterator[list[Exponents]]:
    """For each degree from 1, the periods u - v where x^u of that degree equals an earlier x^v."""
    basis, budget = image(ideal), Budget("the search for periods", _SEARCH_WORK)
    packing, divisors = basis.packed
    count = len(ideal.variables)
    origin = (0,) * count
    one = packing.pack((origin, 0))
    steps = [monomials.along(axis, 1, count) for axis in range(count)]
    level: dict[Exponents, tuple[int, ...]] = {origin: (one,)}
    classes: defaultdict[tuple[int, ...], list[Exponents]] = defaultdict(list, {(one,): [origin]})
    while True:
        parents = {monomials.add(u, step): (u, step) for u in level for step in steps}
        forms, new = {}, []
        for u, (parent, step) in parents.items():
            shift = packing.pack((step, 0)) - one
            shifted = (term + shift for term in level[parent])
            forms[u] = tuple(remainder(shifted, divisors, packing, budget))
            equals = classes[forms[u]]
            budget.spend(len(equals))
            coprime = (v for v in equals if not any(map(min, u, v)))
            new += [max(monomials.subtract(u, v), monomials.subtract(v, u)) for v in coprime]
            equals.append(u)
        level = forms
        yield new


def _rays(ideal: Matrix) -> list[Exponents]:
    """Independent short rays of the tropical variety. There may be others."""
    count, generators = len(ideal.variables), image(ideal).elements
    rays: list[Exponents] = []
    tests = 0
    directions = (w for radius in range(1, 13) for w in monomials.sphere(radius, count))
    for w, _ in zip(directions, range(_DIRECTIONS_TRIED), strict=False):
        heights = (sorted(monomials.dot(w, u) for u, _ in g.terms) for g in generators)
        if all(h[0] == h[1] for h in heights) and len(independent([*rays, w])) > len(rays):
            try:
                rays += [w] if _is_ray(ideal.variables, generators, w) else []
            except LimitError:
                break
            tests += 1
            if len(rays) == count or tests == _RAYS_TESTED:
                break
    return rays


def _is_ray(variables: tuple[str, ...], generators: tuple[Vector, ...], w: Exponents) -> bool:
    """Whether the ideal stays proper in the limit t → 0 of x_i → t^(w_i)·x_i."""
    names = (*variables, "")
    family = (frozenset(((*u, monomials.dot(w, u)), 0) for u, _ in g.terms) for g in generators)
    saturated = image(Matrix(names, 1, tuple(Vector(names, 1, terms) for terms in family)))
    limit = (frozenset((u[:-1], 0) for u, _ in g.terms if not u[-1]) for g in saturated.elements)
    return (
        Cokernel(Matrix(variables, 1, tuple(Vector(variables, 1, t) for t in limit))).dimension >= 0
    )
