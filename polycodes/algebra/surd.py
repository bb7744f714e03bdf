"""Exact real numbers of the form q₀ + q₁√r₁ + q₂√r₂ + …, for weights and δ."""

import functools
import math
import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING

from polycodes.errors import ParseError, brief

if TYPE_CHECKING:
    import sympy

_NUMBER = r"[0-9]{1,9}(?:\.[0-9]{1,9})?"
_DIVISOR = r"[1-9][0-9]{0,8}"
_RADICAND = r"[1-9][0-9]{0,5}"
_TERM = re.compile(
    rf"""(?P<sign>[+-])(?=[0-9s√])
    (?:(?P<factor>{_NUMBER})(?:/(?P<divisor>{_DIVISOR}))?(?:\*(?=[s√]))?)?
    (?:(?:sqrt|√)(?P<bracket>\()?(?P<radicand>{_RADICAND})(?(bracket)\))(?:/(?P<over>{_DIVISOR}))?)?
    (?=[+-]|$)""",
    re.VERBOSE,
)
_LONGEST_TEXT = 400


@functools.total_ordering
@dataclass(frozen=True, repr=False)
class Surd:
    """A rational combination of square roots, with exact sums and comparisons.

    >>> delta = Surd.parse("sqrt(3) - sqrt(2)")
    >>> round(float(delta), 6), delta < Surd.parse("1/3")
    (0.317837, True)

    Attributes:
        terms: (radicand, coefficient) pairs, with square-free radicands in increasing order and no
            zero coefficient. Such roots are independent over the rationals, so the form is unique.
    """

    terms: tuple[tuple[int, Fraction], ...]

    @classmethod
    def parse(cls, source: object) -> "Surd":
        """Reads a sum such as `1 + 3*sqrt(2)/4` or `1.5√7`, or an object that prints as one."""
        text = "".join(str(source).split()).replace("−", "-")
        text = text if text.startswith(("+", "-")) else "+" + text
        terms, position = [], 0
        while position < len(text):
            match = _TERM.match(text, position)
            if match is None or len(text) > _LONGEST_TEXT:
                raise ParseError(
                    f"cannot read {brief(source)} as an exact number; write a sum of rational "
                    "multiples of square roots, such as 'sqrt(2)' or '1 + 3*sqrt(5)/2'"
                )
            outside, inside = _split_square(int(match["radicand"] or 1))
            factor = Fraction(match["sign"] + (match["factor"] or "1")) * outside
            terms.append((inside, factor / int(match["divisor"] or 1) / int(match["over"] or 1)))
            position = match.end()
        return _collect(terms)

    @classmethod
    def of(cls, rational: int | Fraction) -> "Surd":
        """The rational number as a `Surd`."""
        return _collect([(1, Fraction(rational))])

    def scaled(self, bits: int) -> int:
        """An integer that differs from self·2^bits by less than the number of terms."""
        total = 0
        for radicand, q in self.terms:
            size = math.isqrt((q.numerator**2 * radicand << 2 * bits) // q.denominator**2)
            total += size if q > 0 else -size
        return total

    def to_sympy(self) -> "sympy.Expr":
        """The same exact number as a sympy expression."""
        import sympy

        return sympy.Add(*(sympy.Rational(q) * sympy.sqrt(radicand) for radicand, q in self.terms))

    def __add__(self, other: "Surd") -> "Surd":
        return _collect(self.terms + other.terms)

    def __sub__(self, other: "Surd") -> "Surd":
        return self + other * -1

    def __mul__(self, factor: int | Fraction) -> "Surd":
        return _collect((radicand, q * factor) for radicand, q in self.terms)

    def __lt__(self, other: "Surd") -> bool:
        difference = self - other
        if not difference.terms:
            return False
        # The difference is not zero, so some precision separates it from the rounding error.
        bits = 64
        while abs(estimate := difference.scaled(bits)) < len(difference.terms):
            bits *= 2
        return estimate < 0

    def __float__(self) -> float:
        return self.scaled(256) / 2**256

    def __str__(self) -> str:
        text = ""
        for radicand, q in sorted(self.terms, key=lambda term: term[1] < 0):
            factors = [str(abs(q.numerator))] if abs(q.numerator) > 1 or radicand == 1 else []
            factors += [f"sqrt({radicand})"] if radicand > 1 else []
            text += " - " if q < 0 else " + "
            text += "*".join(factors) + (f"/{q.denominator}" if q.denominator > 1 else "")
        return text.removeprefix(" + ").strip() or "0"

    def __repr__(self) -> str:
        return f"Surd.parse({str(self)!r})"


def _collect(terms: Iterable[tuple[int, Fraction]]) -> Surd:
    totals: defaultdict[int, Fraction] = defaultdict(Fraction)
    for radicand, q in terms:
        totals[radicand] += q
    return Surd(tuple(sorted((radicand, q) for radicand, q in totals.items() if q)))


def _split_square(number: int) -> tuple[int, int]:
    """(a, b) with number = a²·b and b square-free."""
    root = max(a for a in range(1, math.isqrt(number) + 1) if number % (a * a) == 0)
    return root, number // (root * root)
