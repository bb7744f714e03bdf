"""Buchberger's algorithm for submodules of F₂[x₁, …, x_D]^m, on terms packed into integers.

The algorithm is from Buchberger's thesis (Innsbruck, 1965).
"""

import heapq
from collections.abc import Iterable, Sequence

from polycodes.algebra.module import Term
from polycodes.algebra.order import EXPONENT_BITS
from polycodes.errors import LimitError
from polycodes.limits import Budget

Packed = list[int]
"""A non-zero module element: its packed terms in decreasing order, so the leading term is first."""

_FIELD_BITS = EXPONENT_BITS + 1
_COMPONENT_BITS = 16
_COMPONENT_MASK = (1 << _COMPONENT_BITS) - 1
_LARGEST_EXPONENT = (1 << EXPONENT_BITS - 1) - 1


class Packing:
    """Packs a term as the integer with the fields [weight | exponents | component].

    Terms then compare as integers, multiplying by a monomial is an addition, and a spare top bit in
    each exponent field lets one subtraction test divisibility.
    """

    def __init__(self, weights: Sequence[int], component_weights: Sequence[int]) -> None:
        self._places = [_COMPONENT_BITS + _FIELD_BITS * i for i in range(len(weights))]
        top = self._places[-1] + _FIELD_BITS
        self._variables = [
            (w << top) + (1 << p) for w, p in zip(weights, self._places, strict=True)
        ]
        self._components = [(w << top) + a for a, w in enumerate(component_weights)]
        self.rank = len(component_weights)
        self.fields = (1 << top) - 1
        self.borrow = sum(1 << place + EXPONENT_BITS for place in self._places) | _COMPONENT_MASK
        self.overflow = sum(1 << place + EXPONENT_BITS - 1 for place in self._places)

    def pack(self, term: Term) -> int:
        exponents, component = term
        if max(exponents) > _LARGEST_EXPONENT:
            raise _overflow()
        return sum(map(int.__mul__, self._variables, exponents)) + self._components[component]

    def unpack(self, packed: int) -> Term:
        mask = (1 << _FIELD_BITS) - 1
        return tuple(packed >> place & mask for place in self._places), packed & _COMPONENT_MASK

    def divides(self, divisor: int, term: int) -> bool:
        return not (term - divisor) & self.borrow

    def lcm(self, first: int, second: int) -> int:
        (u, component), (v, _) = self.unpack(first), self.unpack(second)
        return self.pack((tuple(map(max, u, v)), component))

    def common_factor(self, element: Packed) -> int:
        """The largest monomial that divides every term."""
        columns = zip(*(self.unpack(term)[0] for term in element), strict=True)
        return sum(map(int.__mul__, self._variables, map(min, columns)))


def remainder(
    terms: Iterable[int], divisors: Sequence[Packed], packing: Packing, budget: Budget
) -> Packed:
    """What is left of a sum of distinct terms once no leading term of `divisors` divides any."""
    present = set(terms)
    queue = [-term for term in present]
    heapq.heapify(queue)
    leads = [(divisor[0] & packing.fields, divisor) for divisor in divisors]
    borrow = packing.borrow
    result = []
    while queue:
        term = -heapq.heappop(queue)
        if term not in present:
            continue
        fields = term & packing.fields
        if fields & packing.overflow:
            raise _overflow()
        divisor = next((g for lead, g in leads if not (fields - lead) & borrow), None)
        budget.spend(8 + len(leads) // 4 + len(divisor or ()))
        if divisor is None:
            result.append(term)
            present.remove(term)
            continue
        shift = term - divisor[0]
        multiple = {other + shift for other in divisor}
        for new in multiple - present:
            heapq.heappush(queue, -new)
        present ^= multiple
    return result


def groebner_basis(
    generators: Iterable[Iterable[int]], packing: Packing, budget: Budget
) -> list[Packed]:
    """A reduced Gröbner basis, in increasing order of leading terms.

    Monomials are units of the Laurent ring, so each new element is divided by its monomial factor.
    The module of the result therefore lies between that of `generators` and its saturation.
    """
    basis: list[Packed] = []
    pairs: list[_Pair] = []
    waiting = sorted((set(generator) for generator in generators if generator), key=max)[::-1]
    while waiting or pairs:
        candidate = waiting.pop() if waiting else _s_polynomial(heapq.heappop(pairs))
        element = remainder(candidate, basis, packing, budget)
        if not element:
            continue
        if factor := packing.common_factor(element):
            element = [term - factor for term in element]
        budget.spend(4 * len(element) + 2 * len(pairs) + len(basis) * (20 + len(basis) // 4))
        pairs = _update_pairs(pairs, basis, element, packing)
        basis = [g for g in basis if not packing.divides(element[0], g[0])]
        basis = sorted([*basis, element], key=len)
    return sorted([g[0], *remainder(g[1:], basis, packing, budget)] for g in basis)


_Pair = tuple[int, int, Packed, Packed]
"""The degree of the lcm of two leading terms, that lcm, and the two elements."""


def _s_polynomial(pair: _Pair) -> set[int]:
    _, lcm, f, g = pair
    return {term + lcm - f[0] for term in f} ^ {term + lcm - g[0] for term in g}


def _update_pairs(
    pairs: list[_Pair], basis: Sequence[Packed], element: Packed, packing: Packing
) -> list[_Pair]:
    """The heap of pairs once `element` joins, less those that Gebauer and Möller show needless."""
    lead = element[0]
    kept = [
        (degree, lcm, f, g)
        for degree, lcm, f, g in pairs
        if not packing.divides(lead, lcm)
        or lcm in (packing.lcm(f[0], lead), packing.lcm(g[0], lead))
    ]
    partners = {packing.lcm(g[0], lead): g for g in basis if not (g[0] ^ lead) & _COMPONENT_MASK}
    minimal: list[int] = []
    for lcm, g in sorted(partners.items()):
        if any(packing.divides(other, lcm) for other in minimal):
            continue
        minimal.append(lcm)
        # Coprime leading terms make a pair needless only in an ideal, that is, at rank 1.
        coprime = (g[0] + lead - lcm) & packing.fields == 0
        if not (coprime and packing.rank == 1):
            kept.append((sum(packing.unpack(lcm)[0]), lcm, g, element))
    heapq.heapify(kept)
    return kept


def _overflow() -> LimitError:
    return LimitError(f"the Gröbner basis needs exponents past the limit of {_LARGEST_EXPONENT}")
