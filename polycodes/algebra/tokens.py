"""Cuts a typed polynomial into tokens, and points at the places in it that are wrong."""

import functools
import re
import unicodedata
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from polycodes import limits
from polycodes.errors import LimitError, ParseError, PolycodesError, PolycodesWarning, brief

_GREEK_NAMES = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi omicron pi rho sigma "
    "tau upsilon phi chi psi omega"
)
GREEK = dict(zip(_GREEK_NAMES.split(), "αβγδεζηθικλμνξοπρστυφχψω", strict=True))
"""Each letter by its name."""

IDENTITY = "I"

SUPERSCRIPTS = str.maketrans("⁺⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "+-0123456789")
_SUBSCRIPTS = str.maketrans("₀₁₂₃₄₅₆₇₈₉", "0123456789")
_LETTER = "A-Za-zα-ωΑ-Ω"
NAME = re.compile(f"[{_LETTER}][{_LETTER}0-9_]*")
SHORT_NAME = re.compile(f"[{_LETTER}](?:_?[0-9]+)?")
_TOKEN = re.compile(
    rf"""(?P<space>[\s$\u200b]+|\\[,;!\ ]|\\left\b|\\right\b|\\mathbb(?=\{{[1I]\}}))
    |(?P<number>[0-9]+)
    |(?P<word>(?:\\(?:var)?(?:{"|".join(GREEK)})(?![A-Za-z])|[{_LETTER}])
        (?:[{_LETTER}0-9₀-₉]|_\{{[0-9]+\}}|_)*)
    |(?P<superscript>[⁺⁻]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+)
    |(?P<power>\^|\*\*)
    |(?P<times>[*·⋅×∗]|\\cdot|\\times)
    |(?P<over>/)
    |(?P<plus>[+⊕]|\\oplus\b)
    |(?P<minus>[-−–])
    |(?P<open>[({{\[])
    |(?P<close>[)}}\]])
    |(?P<bar>\\bar|\\overline)
    |(?P<macron>[\u0304\u0305])""",
    re.VERBOSE,
)
# A name for the polynomial, as in "A =" or "f(x, y) :=".
LABEL = re.compile(rf"\s*\$?\s*([{_LETTER}][\w{{}}]*)\s*(?:\([\w\s,\\]*\))?\s*:?=")
# Letters of another typeface, as copied from a paper. Superscripts must not be folded with them.
_STYLED = re.compile("[\U0001d400-\U0001d7ff\uff01-\uff5e\u210e\u00b5\u03d1\u03d5\u03d6\u03f5]")
_LOST_SUPERSCRIPT = re.compile(rf"[{_LETTER}][-−–][0-9]+")


@dataclass(frozen=True)
class Token:
    kind: str
    text: str
    position: int


class Text:
    """The text being read: its tokens, and errors that point into it."""

    def __init__(self, text: str) -> None:
        if len(text) > limits.TEXT_LENGTH:
            raise LimitError(
                f"a polynomial has at most {limits.TEXT_LENGTH:,} characters, got {len(text):,}"
            )
        text = _STYLED.sub(lambda match: unicodedata.normalize("NFKC", match[0]), text)
        if label := LABEL.match(text):
            text = " " * label.end() + text[label.end() :]
        # Decomposing turns the single character ȳ into y and a macron.
        self.text = unicodedata.normalize("NFD", text)

    def warn_of_lost_superscripts(self) -> None:
        if match := _LOST_SUPERSCRIPT.search(self.text):
            letter, number = match[0][0], match[0][2:]
            warnings.warn(
                f"{brief(match[0])} was read as {letter} minus {number}. For a power, write "
                f"{letter}^-{number}, and for a difference put spaces around the sign",
                PolycodesWarning,
                stacklevel=4,
            )

    def error(
        self, cause: str, position: int, kind: type[PolycodesError] = ParseError
    ) -> PolycodesError:
        start = max(0, position - 40)
        shown = "".join(c if c.isprintable() else " " for c in self.text[start : position + 40])
        column = 1 + _width(self.text[:position])
        pointer = " " * _width(self.text[start:position]) + "^"
        return kind(f"{cause}, at column {column}:\n    {shown}\n    {pointer}")

    def tokens(self, variables: Sequence[str] | None) -> Iterator[Token]:
        """Without `variables`, words are left whole."""
        position = 0
        while position < len(self.text):
            match = _TOKEN.match(self.text, position)
            if match is None:
                raise self.error(f"unexpected character {self.text[position]!r}", position)
            if match.lastgroup == "word" and variables is not None:
                yield from self._split(match[0], position, variables)
            elif match.lastgroup != "space":
                yield Token(str(match.lastgroup), match[0], position)
            position = match.end()
        yield Token("end", "", position)

    def _split(self, word: str, position: int, variables: Sequence[str]) -> Iterator[Token]:
        """The variables in a word such as `xyz`, taking the longest name at each place."""
        word, spellings = plain(word), _spellings(tuple(variables))
        names = re.compile("|".join(sorted(spellings, key=len, reverse=True)))
        start = 0
        while start < len(word):
            match = names.match(word, start)
            if match is None:
                raise self.error(not_a_variable(word, start, variables), position + start)
            name = spellings[match[0]]
            yield Token("number" if name == "1" else "variable", name, position + start)
            start = match.end()


def plain(word: str) -> str:
    """The word with a Greek letter for its LaTeX command, and plain digits for subscripts."""
    command = rf"\\(?:var)?({'|'.join(GREEK)})"
    return re.sub("[{}]", "", re.sub(command, lambda m: GREEK[m[1]], word).translate(_SUBSCRIPTS))


def in_variables(word: str, variables: Sequence[str]) -> str:
    """The variable that the word spells, or else the word."""
    return _spellings(tuple(variables)).get(plain(word), word)


@functools.lru_cache(maxsize=64)
def _spellings(variables: tuple[str, ...]) -> dict[str, str]:
    """Each variable by its name and, if Greek, by the other form of it. I is the identity."""
    spellings, product = {IDENTITY: "1"}, re.compile(f"(?:{'|'.join(variables)})+")
    for variable in variables:
        stem = variable.rstrip("0123456789_")
        for other in (b for pair in GREEK.items() for a, b in (pair, pair[::-1]) if a == stem):
            if not product.fullmatch(spelling := other + variable[len(stem) :]):
                spellings[spelling] = variable
    return spellings | {variable: variable for variable in variables}


def _width(text: str) -> int:
    return sum(not unicodedata.combining(character) for character in text)


def not_a_variable(word: str, start: int, variables: Sequence[str] | None) -> str:
    cause = f"cannot read {brief(word)} as a product of variables"
    if variables is not None:
        cause += f" ({', '.join(variables)})"
    if word[start].isdigit():
        return f"{cause}; did you mean {brief(word[:start] + '^' + word[start:])}?"
    if variables is not None and word.swapcase() in variables:
        return f"{cause}; did you mean {brief(word.swapcase())}?"
    return cause
