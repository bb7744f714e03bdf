"""Weight orders: Φ(x^u·e_a) = ω·u + η_a, with 1, ω₁, …, ω_D independent over the rationals."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from polycodes import limits
from polycodes.algebra.module import Term
from polycodes.algebra.surd import Surd
from polycodes.errors import LimitError, PolycodesError

EXPONENT_BITS = 17
"""Integer weights order all terms exactly whose exponents differ by less than 2 to this power."""

_PRIMES = (2, 3, 5, 7, 11, 13, 17, 19)


def default_weights(dimension: int) -> tuple[Surd, ...]:
    """The square roots of the first primes."""
    return tuple(Surd.parse(f"sqrt({prime})") for prime in _PRIMES[:dimension])


@dataclass(frozen=True)
class WeightOrder:
    """The term order of increasing weight Φ. Independence leaves no ties to break.

    Attributes:
        weights: ω, one for each variable.
        check_weights: η, distinct positive integers, one for each component.
    """

    weights: tuple[Surd, ...]
    check_weights: tuple[int, ...]

    def __post_init__(self) -> None:
        shown = ", ".join(map(str, self.weights))
        if any(weight <= Surd.of(0) for weight in self.weights):
            raise PolycodesError(f"weights must be positive, got {shown}")
        if len(self._radicands) > limits.VARIABLES:
            raise LimitError(f"weights may use at most {limits.VARIABLES} different square roots")
        if not _independent([Surd.of(1), *self.weights]):
            raise PolycodesError(
                "weights must be irrational and independent over the rationals, or two terms would "
                f"weigh the same; got {shown}. Multiples of the roots of different primes will do, "
                "such as 2*sqrt(3), 0.7*sqrt(2)"
            )
        if len(set(self.check_weights)) < len(self.check_weights):
            raise PolycodesError(f"check_weights must be distinct, got {list(self.check_weights)}")

    @classmethod
    def default(cls, dimension: int, rank: int) -> "WeightOrder":
        """ω_i = √(i-th prime) and η_a = a + 1."""
        return cls(default_weights(dimension), tuple(range(1, rank + 1)))

    def weight(self, term: Term) -> Surd:
        """Φ of a term, exactly."""
        exponents, component = term
        parts = (weight * e for weight, e in zip(self.weights, exponents, strict=True))
        return sum(parts, Surd.of(self.check_weights[component]))

    def key(self, term: Term) -> int:
        """An integer that sorts terms as Φ does."""
        weights, check_weights = self.integer_weights
        return sum(map(int.__mul__, weights, term[0])) + check_weights[term[1]]

    @functools.cached_property
    def integer_weights(self) -> tuple[list[int], list[int]]:
        """ω and η scaled and rounded to integers, so finely that no comparison changes.

        Clear the denominators in a difference of two weights. What is left is a non-zero algebraic
        integer of degree at most d = 2^roots, so the product of its conjugates is at least 1 in
        size. Each is at most `height`, so the difference itself is at least height^(1 - d).
        """
        terms = [term for weight in self.weights for term in weight.terms]
        denominator = math.lcm(*(q.denominator for _, q in terms))
        size = sum(math.ceil(abs(q)) * (math.isqrt(radicand) + 1) for radicand, q in terms)
        height = denominator * ((size << EXPONENT_BITS) + max(self.check_weights, default=0))
        rounding = denominator * len(terms) << EXPONENT_BITS
        bits = height.bit_length() * (2 ** len(self._radicands) - 1) + rounding.bit_length()
        return [w.scaled(bits) for w in self.weights], [eta << bits for eta in self.check_weights]

    @property
    def _radicands(self) -> set[int]:
        return {radicand for weight in self.weights for radicand, _ in weight.terms} - {1}


def _independent(numbers: Sequence[Surd]) -> bool:
    """Whether no rational combination of `numbers` vanishes, by Gaussian elimination."""
    pivots: dict[int, Surd] = {}
    for number in numbers:
        while number.terms and number.terms[-1][0] in pivots:
            radicand, coefficient = number.terms[-1]
            number -= pivots[radicand] * coefficient
        if not number.terms:
            return False
        radicand, coefficient = number.terms[-1]
        pivots[radicand] = number * (Fraction(1) / coefficient)
    return True
