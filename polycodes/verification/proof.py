"""The hypotheses of the termination theorem, checked with no help from the compiler.

Elements are plain sets of terms, the algorithms are the textbook ones with no criteria to skip
work, and weights are compared by sympy. The compiler's integer keys only choose what to try next.
"""

import itertools
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

from polycodes import limits
from polycodes.algebra.basis import BasisElement
from polycodes.algebra.module import Matrix, Term, Vector
from polycodes.algebra.monomials import Exponents, add, along, cell_text, divides, subtract
from polycodes.algebra.order import WeightOrder
from polycodes.algebra.surd import Surd
from polycodes.errors import Refuted

_Element = frozenset[Term]
_Divisor = tuple[Term, _Element]


def check_commutation(stabilizer_map: Matrix) -> None:
    """Counts, for each pair of generators and each offset, the qubits where X meets Z."""
    qubits = stabilizer_map.height // 2
    for (i, f), (j, g) in itertools.combinations_with_replacement(
        enumerate(stabilizer_map.columns), 2
    ):
        meetings = Counter(
            subtract(u, v) for u, a in f.terms for v, b in g.terms if abs(a - b) == qubits
        )
        for offset, count in meetings.items():
            if count % 2:
                raise Refuted(
                    f"generators {i} and {j} anticommute at the offset {cell_text(offset)}"
                )


class Claim:
    """The claim that `elements` are the reduced Gröbner basis of ε₊ under `order`, with lifts.

    Each check raises `Refuted` if it fails, and assumes that those defined before it have passed.
    """

    def __init__(
        self, excitation_map: Matrix, order: WeightOrder, elements: Sequence[BasisElement]
    ) -> None:
        self._map = excitation_map
        self._order = order
        self._elements = elements
        self._divisors = [(g.leading_term, g.syndrome.terms) for g in elements]
        self._weights = [weight.to_sympy() for weight in order.weights]
        self._budget = limits.Budget("checking the basis", limits.DIVISION_WORK)

    def check_lifts(self) -> None:
        for j, g in enumerate(self._elements):
            syndrome = frozenset[Term]()
            for u, slot in g.lift.terms:
                syndrome ^= self._shifted(self._map.columns[slot].terms, u)
            if syndrome != g.syndrome.terms:
                raise Refuted(f"the lift of g{j} has the syndrome {self._text(syndrome)}, not g{j}")

    def check_leading_terms(self) -> None:
        for j, g in enumerate(self._elements):
            if any(e < 0 for u, _ in g.syndrome.terms for e in u):
                raise Refuted(f"g{j} has a negative exponent")
            if g.leading_term not in g.syndrome.terms or any(gap < 0 for gap in self._gaps(g)):
                raise Refuted(f"the first term of g{j} is not its heaviest")

    def check_buchberger(self) -> None:
        for (i, f), (j, g) in itertools.combinations(enumerate(self._divisors), 2):
            if f[0][1] == g[0][1] and (rest := self._remainder(self._s_polynomial(f, g))):
                raise Refuted(
                    f"the S-polynomial of g{i} and g{j} leaves the remainder {self._text(rest)}, "
                    "so an element is missing"
                )

    def check_generation(self) -> None:
        """Checks that the span holds the columns of ε, and holds v whenever it holds x·v."""
        for slot, column in enumerate(self._map.columns):
            if self._remainder(column.at_origin().terms):
                raise Refuted(
                    f"the syndrome of error slot {slot} does not divide to zero, "
                    "so an element is missing"
                )
        for axis in range(len(self._map.variables)):
            for quotient in self._divisible_by(axis):
                if rest := self._remainder(quotient):
                    raise Refuted(
                        f"{self._text(rest)} lies in ε₊ but does not divide to zero, "
                        "so an element is missing"
                    )

    def check_reduced(self) -> None:
        for (i, (lead, _)), (j, (_, terms)) in itertools.permutations(enumerate(self._divisors), 2):
            if any(a == lead[1] and divides(lead[0], u) for u, a in terms):
                raise Refuted(f"the leading term of g{i} divides a term of g{j}")

    def check_delta(self, claimed: float | None, claimed_exactly: Surd | None) -> None:
        import sympy

        gaps = (gap for g in self._elements for gap in self._gaps(g))
        delta = min(gaps, default=sympy.Integer(1))
        if claimed_exactly is not None and claimed_exactly.to_sympy() != delta:
            raise Refuted(f"δ is {delta}, but delta_exact says {claimed_exactly}")
        if claimed is None or abs(claimed / float(delta) - 1) > 1e-14:
            raise Refuted(f"δ is {delta} = {float(delta)!r}, but delta says {claimed!r}")

    def _gaps(self, g: BasisElement) -> list[Any]:
        def weight(term: Term) -> Any:
            along_axes = sum(w * e for w, e in zip(self._weights, term[0], strict=True))
            return along_axes + self._order.check_weights[term[1]]

        return [weight(g.leading_term) - weight(child) for child in g.children]

    def _divisible_by(self, axis: int) -> Iterable[_Element]:
        """Generators of all v such that x·v is in the span of the basis, for the variable x.

        Such multiples are the combinations that vanish at x = 0. So this is Buchberger's algorithm
        on the terms without x, with the other terms carried along. By Schreyer's theorem, what it
        reduces to zero generates all those combinations.
        """
        down = along(axis, -1, len(self._map.variables))
        found: list[_Divisor] = []
        waiting = [terms for _, terms in self._divisors]
        while waiting:
            element = self._remainder(waiting.pop(0), found, without=axis)
            if free := [term for term in element if not term[0][axis]]:
                new = max(free, key=self._order.key), element
                waiting += [self._s_polynomial(new, old) for old in found if old[0][1] == new[0][1]]
                found.append(new)
            else:
                yield self._shifted(element, down)

    def _remainder(
        self,
        element: _Element,
        divisors: Sequence[_Divisor] | None = None,
        without: int | None = None,
    ) -> _Element:
        """The remainder by `divisors` or the basis. Terms in the variable `without` are skipped."""
        rest, irreducible = set(element), set[Term]()
        while todo := [t for t in rest - irreducible if without is None or not t[0][without]]:
            self._budget.spend(len(rest))
            for term in sorted(todo, key=self._order.key, reverse=True):
                for (v, component), terms in self._divisors if divisors is None else divisors:
                    if component == term[1] and divides(v, term[0]):
                        if term in rest:
                            rest ^= self._shifted(terms, subtract(term[0], v))
                        break
                else:
                    irreducible.add(term)
        return frozenset(rest)

    def _s_polynomial(self, f: _Divisor, g: _Divisor) -> _Element:
        lcm = tuple(map(max, f[0][0], g[0][0]))
        first, second = (self._shifted(terms, subtract(lcm, lead[0])) for lead, terms in (f, g))
        return first ^ second

    def _shifted(self, element: _Element, offset: Exponents) -> _Element:
        self._budget.spend(5 * len(element))
        return frozenset((add(u, offset), a) for u, a in element)

    def _text(self, element: _Element) -> str:
        text = str(Vector(self._map.variables, self._map.height, element))
        return text if len(text) < 200 else text[:200] + "…"
