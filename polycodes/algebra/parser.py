"""Reads polynomials as people type them: plain, Python, LaTeX or Unicode. Nothing is evaluated.

sum     = [sign] product {sign product}
product = power {["*" | "/"] power}
power   = atom [macron] ["^" exponent | superscript]
atom    = number | variable | "(" sum ")" | "\\bar" atom
"""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from polycodes import limits
from polycodes.algebra import monomials
from polycodes.algebra.monomials import Exponents
from polycodes.errors import LimitError, ParseError, PolycodesError, brief, listed

_Support = frozenset[Exponents]

_SUPERSCRIPTS = str.maketrans("⁺⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "+-0123456789")
_SUBSCRIPTS = str.maketrans("₀₁₂₃₄₅₆₇₈₉", "0123456789")
_LETTER = "A-Za-zα-ωΑ-Ω"
_NAME = re.compile(f"[{_LETTER}][{_LETTER}0-9_]*")
_SHORT_NAME = re.compile(f"[{_LETTER}](?:_?[0-9]+)?")
_TOKEN = re.compile(
    rf"""(?P<space>[\s$\u200b]+|\\[,;!\ ]|\\left\b|\\right\b)
    |(?P<number>[0-9]+)
    |(?P<word>[{_LETTER}](?:[{_LETTER}0-9₀-₉]|_\{{[0-9]+\}}|_)*)
    |(?P<superscript>[⁺⁻]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+)
    |(?P<power>\^|\*\*)
    |(?P<times>[*·⋅×∗]|\\cdot|\\times)
    |(?P<over>/)
    |(?P<plus>[+⊕])
    |(?P<minus>[-−–])
    |(?P<open>[({{\[])
    |(?P<close>[)}}\]])
    |(?P<bar>\\bar|\\overline)
    |(?P<macron>[\u0304\u0305])""",
    re.VERBOSE,
)
_CLOSING = {"(": ")", "{": "}", "[": "]"}
_STARTS_ATOM = ("variable", "open", "bar")
_USUAL_ORDER = ("x", "y", "z", "w")


@dataclass(frozen=True)
class _Token:
    kind: str
    text: str
    position: int


def parse(text: str, variables: Sequence[str]) -> _Support:
    """The exponents of the monomials in `text`, with coefficients taken modulo 2."""
    return _Parser(_Source(text), variables).parse()


def find_variables(texts: Iterable[str]) -> tuple[str, ...]:
    """The variables that `texts` use: x, y, z and w first, then the others alphabetically.

    With nothing declared, a variable is one letter and an optional index, so `xy` is a product.
    """
    names = {
        token.text
        for text in texts
        for token in _Source(text).tokens(None)
        if token.kind == "variable"
    }
    others = sorted(names - set(_USUAL_ORDER), key=lambda name: (name[0], len(name), name))
    return checked_variables([name for name in _USUAL_ORDER if name in names] + others or ["x"])


def checked_variables(variables: object) -> tuple[str, ...]:
    """Distinct names that the parser can read back, from a list or from text such as "x, y"."""
    if isinstance(variables, str):
        variables = variables.replace(",", " ").split()
    names = tuple(str(name).strip() for name in listed("variables", variables))
    if not names:
        raise PolycodesError("variables must name at least one variable, got none")
    if len(names) > limits.VARIABLES:
        raise LimitError(f"the limit is {limits.VARIABLES} variables, got {len(names)}")
    for name in names:
        if not _NAME.fullmatch(name):
            raise PolycodesError(
                f"a variable is a letter, then letters, digits or underscores; got {brief(name)}"
            )
        if names.count(name) > 1:
            raise PolycodesError(f"variables must be distinct, got {brief(name)} twice")
    return names


class _Source:
    """The text being read: its tokens, and errors that point into it."""

    def __init__(self, text: str) -> None:
        if len(text) > limits.TEXT_LENGTH:
            raise LimitError(
                f"a polynomial has at most {limits.TEXT_LENGTH:,} characters, got {len(text):,}"
            )
        # Decomposing turns the single character ȳ into y and a macron.
        self.text = unicodedata.normalize("NFD", text)

    def error(
        self, cause: str, position: int, kind: type[PolycodesError] = ParseError
    ) -> PolycodesError:
        start = max(0, position - 40)
        shown = "".join(c if c.isprintable() else " " for c in self.text[start : position + 40])
        column = 1 + _width(self.text[:position])
        pointer = " " * _width(self.text[start:position]) + "^"
        return kind(f"{cause}, at column {column}:\n    {shown}\n    {pointer}")

    def tokens(self, variables: Sequence[str] | None) -> Iterator[_Token]:
        position = 0
        while position < len(self.text):
            match = _TOKEN.match(self.text, position)
            if match is None:
                raise self.error(f"unexpected character {self.text[position]!r}", position)
            if match.lastgroup == "word":
                yield from self._split(match[0], position, variables)
            elif match.lastgroup != "space":
                yield _Token(str(match.lastgroup), match[0], position)
            position = match.end()
        yield _Token("end", "", position)

    def _split(self, word: str, position: int, variables: Sequence[str] | None) -> Iterator[_Token]:
        """The variables in a word such as `xyz`, taking the longest name at each place."""
        word = re.sub("[{}]", "", word.translate(_SUBSCRIPTS))
        names = _SHORT_NAME
        if variables is not None:
            names = re.compile("|".join(sorted(variables, key=len, reverse=True)))
        start = 0
        while start < len(word):
            match = names.match(word, start)
            if match is None:
                raise self.error(_not_a_variable(word, start, variables), position + start)
            yield _Token("variable", match[0], position + start)
            start = match.end()


def _width(text: str) -> int:
    return sum(not unicodedata.combining(character) for character in text)


def _not_a_variable(word: str, start: int, variables: Sequence[str] | None) -> str:
    cause = f"cannot read {brief(word)} as a product of variables"
    if variables is not None:
        cause += f" ({', '.join(variables)})"
    if word[start].isdigit():
        return f"{cause}; did you mean {brief(word[:start] + '^' + word[start:])}?"
    if variables is not None and word.swapcase() in variables:
        return f"{cause}; did you mean {brief(word.swapcase())}?"
    return cause


class _Parser:
    def __init__(self, source: _Source, variables: Sequence[str]) -> None:
        self._source = source
        self._variables = list(variables)
        self._one = frozenset({(0,) * len(variables)})
        self._tokens = source.tokens(variables)
        self._next = next(self._tokens)
        self._depth = 0
        self._work = 0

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
        result = self._power()
        while self._next.kind in ("times", "over", *_STARTS_ATOM):
            token = self._next
            self._accept("times", "over")
            factor = self._power()
            if token.kind == "over":
                factor = self._inverse(factor, token)
                if self._next.kind in _STARTS_ATOM:
                    cause = "a product after '/' is ambiguous; write 1/(x*y) or y/x"
                    raise self._source.error(cause, self._next.position)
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

    def _exponent(self, token: _Token) -> int:
        if token.kind == "superscript":
            text = token.text.translate(_SUPERSCRIPTS)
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

    def _close(self, bracket: _Token) -> None:
        if self._next.text != _CLOSING[bracket.text]:
            raise self._expected(repr(_CLOSING[bracket.text]))
        self._accept("close")

    def _multiply(self, left: _Support, right: _Support, token: _Token) -> _Support:
        self._work += len(left) * len(right)
        if self._work > limits.PRODUCT_WORK:
            cause = f"expanding takes more than the limit of {limits.PRODUCT_WORK:,} products"
            raise self._source.error(cause, token.position, LimitError)
        product = monomials.odd_ones(monomials.add(u, v) for u in left for v in right)
        self._check_terms(len(product), token)
        if any(abs(e) > limits.EXPONENT for u in product for e in u):
            raise self._exponent_limit(token)
        return product

    def _inverse(self, value: _Support, token: _Token) -> _Support:
        if len(value) != 1:
            raise self._source.error("only a monomial has an inverse", token.position)
        return _antipode(value)

    def _accept(self, *kinds: str) -> _Token | None:
        token = self._next
        if token.kind not in kinds:
            return None
        self._next = next(self._tokens)
        return token

    def _check_terms(self, terms: int, token: _Token) -> None:
        if terms > limits.TERMS:
            cause = f"the polynomial has more than the limit of {limits.TERMS} terms"
            raise self._source.error(cause, token.position, LimitError)

    def _exponent_limit(self, token: _Token) -> PolycodesError:
        cause = f"an exponent is past the limit of ±{limits.EXPONENT}"
        return self._source.error(cause, token.position, LimitError)

    def _expected(self, what: str) -> PolycodesError:
        found = "the end" if self._next.kind == "end" else brief(self._next.text)
        return self._source.error(f"expected {what}, found {found}", self._next.position)


def _antipode(support: _Support) -> _Support:
    return frozenset(map(monomials.negate, support))
