"""Regions of a patch, written as inequalities such as "x + y < L - 2 and y >= 1"."""

import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from polycodes.algebra.monomials import Exponents, dot, negate
from polycodes.algebra.tokens import in_variables
from polycodes.errors import ParseError, brief, unknown

_RELATION = re.compile(r"(<=|>=|==|<|>|=)")
_TERM = re.compile(r"([+-]?)([0-9]{1,6}(?![0-9]))?(?:\*?([^\W\d]\w*))?")
_SIGNS = str.maketrans({"≤": "<=", "≥": ">=", "−": "-"})
_LONGEST = 1000


@dataclass(frozen=True)
class HalfSpace:
    """The cells with normal·cell + sides·shape + constant ≥ 0, on a torus of that shape."""

    normal: Exponents
    sides: Exponents
    constant: int

    def holds(self, cells: NDArray[np.int64], shape: Sequence[int]) -> NDArray[np.bool]:
        """Axes beyond its own, such as one for time, play no part."""
        heights = cells[:, : len(self.normal)] @ self.normal
        return np.asarray(heights + dot(self.sides, tuple(shape)) + self.constant >= 0)


@dataclass(frozen=True)
class Region:
    """The cells that lie in all of some half-spaces, or else all the other cells.

    Attributes:
        needs_square: Whether the text speaks of L, which is a size only if all sides are equal.
    """

    half_spaces: frozenset[HalfSpace]
    text: str = field(compare=False)
    needs_square: bool = False
    is_inverted: bool = False

    @classmethod
    def parse(cls, text: str, variables: Sequence[str], margin: Exponents) -> "Region":
        """In the text, a variable is a coordinate of the cell, and Lx is the size along x."""
        if len(text) > _LONGEST:
            raise ParseError(f"a region has at most {_LONGEST} characters, got {len(text)}")
        if re.search(r"\bor\b|[,;&|!≠]", text):
            raise ParseError(
                f"in {brief(text)}, join inequalities with 'and'; list alternatives as two faces"
            )
        names = [*variables, *(f"L{name}" for name in variables), "L", ""]
        rows = [
            row
            for chain in re.split(r"\band\b", text.translate(_SIGNS))
            for row in _inequalities(chain, names)
        ]
        count, found = len(variables), set()
        for *numbers, square, constant in rows:
            sides = (numbers[count] + square, *numbers[count + 1 :])
            found.add(HalfSpace(tuple(numbers[:count]), sides, constant - dot(sides, margin)))
        return cls(frozenset(found), text, any(row[-2] for row in rows))

    def holds(self, cells: NDArray[np.int64], shape: Sequence[int]) -> NDArray[np.bool]:
        inside = np.all([each.holds(cells, shape) for each in self.half_spaces], axis=0)
        return np.asarray(inside != self.is_inverted)

    def __invert__(self) -> "Region":
        return Region(self.half_spaces, self.text, self.needs_square, not self.is_inverted)

    def __str__(self) -> str:
        return f"all but {self.text}" if self.is_inverted else self.text


def _inequalities(chain: str, names: list[str]) -> Iterator[Exponents]:
    """For each, the coefficient of every name in a sum that must not be negative."""
    parts = _RELATION.split(chain)
    if len(parts) < 3:
        raise ParseError(f"{brief(chain.strip())} is no inequality, such as 'x + y < L - 2'")
    sums = (_coefficients(part, names) for part in parts[::2])
    for (left, right), relation in zip(itertools.pairwise(sums), parts[1::2], strict=True):
        excess = tuple(a - b for a, b in zip(left, right, strict=True))
        for row in [excess] * ("<" not in relation) + [negate(excess)] * (">" not in relation):
            yield (*row[:-1], row[-1] - ("=" not in relation))


def _coefficients(text: str, names: list[str]) -> list[int]:
    found = [0] * len(names)
    for term in re.split(r"(?<=[^+-])(?=[+-])", re.sub(r"(?<!\d)\s+|\s+(?![\s\d])", "", text)):
        if not (match := _TERM.fullmatch(term)) or not (match[2] or match[3]):
            raise ParseError(
                f"cannot read {brief(text.strip())} as a sum of whole multiples, such as "
                "'2x - y + 1'" + "; clear a fraction by multiplying both sides" * ("/" in text)
            )
        name = match[3] or ""
        if name not in names and (name := in_variables(name, names[:-1])) not in names:
            raise unknown("name in a region", name, names[:-1])
        found[names.index(name)] += int(match[1] + (match[2] or "1"))
    return found
