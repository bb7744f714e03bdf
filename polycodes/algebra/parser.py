"""Reads polynomials as people type them: plain, Python, LaTeX or Unicode. Nothing is evaluated.

sum     = [sign] product {sign product}
product = power {["*" | "/"] power}
power   = atom [macron] ["^" exponent | superscript]
atom    = number | variable | "(" sum ")" | "\\bar" atom
"""

import warnings
from collections.abc import Sequence

from polycodes import limits
from polycodes.algebra import monomials
from polycodes.algebra.monomials import Exponents
from polycodes.algebra.tokens import SUPERSCRIPTS, Text, Token
from polycodes.errors import LimitError, PolycodesError, PolycodesWarning, brief

_Support = frozenset[Exponents]

_CLOSING = {"(": ")", "{": "}", "[": "]"}
_STARTS_ATOM = ("variable", "open", "bar")


def parse(text: str, variables: Sequence[str]) -> _Support:
    """The exponents of the monomials in `text`, with coefficients taken modulo 2."""
    source = Text(text)
    support = _Parser(source, variables).parse()
    source.warn_of_lost_superscripts()
    return support


class _Parser:
    def __init__(self, source: Text, variables: Sequence[str]) -> None:
        self._source = source
        self._variables = list(variables)
        self._one = frozenset({(0,) * len(variables)})
        self._tokens = source.tokens(variables)
        self._next = next(self._tokens)
        self._depth = 0
        self._work = 0
        self._has_warned = False

    def parse(self) -> _Support:
        result = self._sum()
        if self._next.kind != "end":
            raise self._expected("an operator")
        return result

    def _sum(self) -> _Support:
        self._accept("plus", "minus")
        total = set(self._product())
        while sign := self._accept("plus", "minus"):
            total ^= self._product()
            self._check_terms(len(total), sign)
        return frozenset(total)

    def _product(self) -> _Support:
        first = self._next
        result = self._power()
        is_alone = self._next.kind not in ("times", "over", *_STARTS_ATOM)
        # A plain 0 is meant to vanish, and so is a sum in brackets that stands alone.
        if not result and first.text.strip("0") and (first.kind == "number" or not is_alone):
            self._warn_of_vanishing(first)
        while self._next.kind in ("times", "over", *_STARTS_ATOM):
            token = self._next
            self._accept("times", "over")
            factor = self._power()
            if token.kind == "over":
                factor = self._inverse(factor, token)
                if self._next.kind in _STARTS_ATOM:
                    cause = "a product after '/' is ambiguous; write 1/(x*y) or y/x"
                    raise self._source.error(cause, self._next.position)
            if result and not factor:
                self._warn_of_vanishing(token)
            result = self._multiply(result, factor, token)
        return result

    def _power(self) -> _Support:
        base = self._atom()
        if self._accept("macron"):
            base = _antipode(base)
        token = self._accept("power", "superscript")
        if token is None:
            return base
        exponent = self._exponent(token)
        if exponent < 0:
            base = self._inverse(base, token)
        result = self._one
        for place in range(abs(exponent).bit_length()):
            if abs(exponent) >> place & 1:
                # Over F₂, squaring a polynomial doubles its exponents.
                squared = frozenset(tuple(e << place for e in u) for u in base)
                result = self._multiply(result, squared, token)
        return result

    def _exponent(self, token: Token) -> int:
        if token.kind == "superscript":
            text = token.text.translate(SUPERSCRIPTS)
        else:
            bracket = self._accept("open")
            sign = self._accept("plus", "minus")
            number = self._accept("number")
            if number is None:
                raise self._expected("a whole number as the exponent")
            if bracket:
                self._close(bracket)
            text = ("-" if sign and sign.kind == "minus" else "") + number.text
        if len(text) > 20 or abs(int(text)) > limits.EXPONENT:
            raise self._exponent_limit(token)
        return int(text)

    def _atom(self) -> _Support:
        token = self._accept("number", *_STARTS_ATOM)
        if token is None:
            raise self._expected("a variable, a number or '('")
        if token.kind == "number":
            return self._one if token.text[-1] in "13579" else frozenset()
        if token.kind == "variable":
            axis = self._variables.index(token.text)
            return frozenset({monomials.along(axis, 1, len(self._variables))})
        self._depth += 1
        if self._depth > limits.NESTING:
            cause = f"brackets nest deeper than the limit of {limits.NESTING}"
            raise self._source.error(cause, token.position, LimitError)
        if token.kind == "bar":
            inner = _antipode(self._atom())
        else:
            inner = self._sum()
            self._close(token)
        self._depth -= 1
        return inner

    def _close(self, bracket: Token) -> None:
        if self._next.text != _CLOSING[bracket.text]:
            raise self._expected(repr(_CLOSING[bracket.text]))
        self._accept("close")

    def _multiply(self, left: _Support, right: _Support, token: Token) -> _Support:
        self._work += len(left) * len(right)
        if self._work > limits.PRODUCT_WORK:
            cause = f"expanding takes more than the limit of {limits.PRODUCT_WORK:,} products"
            raise self._source.error(cause, token.position, LimitError)
        product = monomials.odd_ones(monomials.add(u, v) for u in left for v in right)
        self._check_terms(len(product), token)
        if any(abs(e) > limits.EXPONENT for u in product for e in u):
            raise self._exponent_limit(token)
        return product

    def _inverse(self, value: _Support, token: Token) -> _Support:
        if len(value) != 1:
            raise self._source.error("only a monomial has an inverse", token.position)
        return _antipode(value)

    def _accept(self, *kinds: str) -> Token | None:
        token = self._next
        if token.kind not in kinds:
            return None
        self._next = next(self._tokens)
        return token

    def _warn_of_vanishing(self, token: Token) -> None:
        if not self._has_warned:
            self._has_warned = True
            cause = "this factor is 0 modulo 2, so its term vanishes; a power is written x^2"
            message = str(self._source.error(cause, token.position))
            warnings.warn(message, PolycodesWarning, stacklevel=1)

    def _check_terms(self, terms: int, token: Token) -> None:
        if terms > limits.TERMS:
            cause = f"the polynomial has more than the limit of {limits.TERMS} terms"
            raise self._source.error(cause, token.position, LimitError)

    def _exponent_limit(self, token: Token) -> PolycodesError:
        cause = f"an exponent is past the limit of ±{limits.EXPONENT}"
        return self._source.error(cause, token.position, LimitError)

    def _expected(self, what: str) -> PolycodesError:
        found = "the end" if self._next.kind == "end" else brief(self._next.text)
        return self._source.error(f"expected {what}, found {found}", self._next.position)


def _antipode(support: _Support) -> _Support:
    return frozenset(map(monomials.negate, support))
