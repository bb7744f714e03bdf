"""The variables of typed polynomials: those that are declared, or else a guess at them."""

import re
import warnings
from collections import Counter
from collections.abc import Collection, Iterable, Iterator

from polycodes import limits
from polycodes.algebra.tokens import GREEK, IDENTITY, NAME, SHORT_NAME, Text, not_a_variable, plain
from polycodes.errors import LimitError, PolycodesError, PolycodesWarning, brief, listed

_USUAL_ORDER = ("x", "y", "z", "w")
_INDEX = "0123456789_"


def find_variables(texts: Iterable[str], known: Collection[str] = ()) -> tuple[str, ...]:
    """The variables that `texts` use: x, y, z and w first, then the others alphabetically.

    Unless it is `known`, a variable is one letter and an optional index, so `xy` is a product. A
    Greek letter may be spelt out. Where the text could well mean something else, a warning says how
    it was read.
    """
    typed: set[str] = set()
    products: dict[str, list[str]] = {}
    for text in map(Text, texts):
        for token in (token for token in text.tokens(None) if token.kind == "word"):
            word = plain(token.text)
            typed.add(token.text)
            products[word] = [word] if word in known else _letters(word, text, token.position)

    doubts = []
    uses = Counter(
        name
        for word, each in products.items()
        if word.rstrip(_INDEX) not in GREEK
        for name in set(each)
    )
    for word, letters in list(products.items()):
        stem = word.rstrip(_INDEX)
        elsewhere = {name for name in letters if uses[name] > (stem not in GREEK)}
        if len(letters) > 1 and stem in GREEK and not elsewhere:
            products[word] = [GREEK[stem] + word[len(stem) :]]
        elif len(letters) > 1 and (stem in GREEK or _is_odd(letters, elsewhere)):
            doubts.append(f"{brief(word)} was read as the product {brief('*'.join(letters))}")
    names = {
        name for each in products.values() for name in each if name != IDENTITY or name in known
    }
    doubts += _doubtful_names(names - set(known), typed)
    others = sorted(names - set(_USUAL_ORDER), key=lambda name: (name[0], len(name), name))
    found = checked_variables([name for name in _USUAL_ORDER if name in names] + others or ["x"])
    if doubts:
        message = f"{'; '.join(doubts)}. If that is meant, declare the variables"
        warnings.warn(message, PolycodesWarning, stacklevel=4)
    return found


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
        if not NAME.fullmatch(name):
            raise PolycodesError(
                f"a variable is a letter, then letters, digits or underscores; got {brief(name)}"
            )
        if names.count(name) > 1:
            raise PolycodesError(f"variables must be distinct, got {brief(name)} twice")
    return names


def _letters(word: str, text: Text, position: int) -> list[str]:
    letters, start = [], 0
    while start < len(word):
        if not (match := SHORT_NAME.match(word, start)):
            raise text.error(not_a_variable(word, start, None), position + start)
        letters.append(match[0])
        start = match.end()
    return letters


def _is_odd(letters: list[str], elsewhere: set[str]) -> bool:
    """Whether it looks like a word, such as `xbar` or `inv`: it has several letters of its own."""
    return len({each for each in letters if len(each) == 1} - elsewhere - set(_USUAL_ORDER)) > 1


def _doubtful_names(names: set[str], typed: set[str]) -> Iterator[str]:
    for name in sorted(names):
        if name != name.lower() and name.lower() in names:
            yield f"{name} and {name.lower()} were read as two variables"
        if name != IDENTITY == name.rstrip(_INDEX):
            yield f"{name} was read as a variable, and not as the identity, which is I or 1"
        # x1, x2, … are a row of variables, and x_2 or x₂ can only be one. A lone x2 is a power.
        elif re.fullmatch(r".([2-9]|[0-9]{2,})", name) and any(name in word for word in typed):
            indices = sorted(
                int(other[1:].lstrip("_") or -9)
                for other in names
                if other.rstrip(_INDEX) == name[0]
            )
            is_a_row = (
                len(indices) > 1
                and indices[0] in (0, 1)
                and indices[-1] - indices[0] < len(indices)
            )
            if not is_a_row:
                yield f"{name} was read as a variable, and not as {name[0]}^{name[1:]}"
