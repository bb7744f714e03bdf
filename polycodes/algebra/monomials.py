"""Exponent vectors. One stands for a monomial, a translation and a cell alike."""

import itertools
import operator
from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import TypeVar

Exponents = tuple[int, ...]

_Item = TypeVar("_Item", bound=Hashable)


def add(u: Exponents, v: Exponents) -> Exponents:
    return tuple(map(operator.add, u, v))


def subtract(u: Exponents, v: Exponents) -> Exponents:
    return tuple(map(operator.sub, u, v))


def negate(u: Exponents) -> Exponents:
    return tuple(-e for e in u)


def dot(u: Exponents, v: Exponents) -> int:
    return sum(map(operator.mul, u, v))


def divides(u: Exponents, v: Exponents) -> bool:
    return all(map(operator.le, u, v))


def length(u: Exponents) -> int:
    """The ℓ₁ norm, in which all distances and ranges are measured."""
    return sum(map(abs, u))


def along(axis: int, distance: int, dimension: int) -> Exponents:
    """The translation by `distance` along one axis."""
    return tuple(distance if i == axis else 0 for i in range(dimension))


def sphere(radius: int, dimension: int) -> Iterator[Exponents]:
    """All the exponent vectors whose length is `radius`."""
    for cuts in itertools.combinations_with_replacement(range(radius + 1), dimension - 1):
        sizes = subtract((*cuts, radius), (0, *cuts))
        yield from itertools.product(*((-size, size) if size else (0,) for size in sizes))


def odd_ones(items: Iterable[_Item]) -> frozenset[_Item]:
    """The sum over F₂: the items that occur an odd number of times."""
    return frozenset(item for item, count in Counter(items).items() if count % 2)


def reading_order(u: Exponents) -> tuple[int, Exponents, Exponents]:
    """A sort key that gives 1, x, y, x², xy, y², ..."""
    return length(u), tuple(-abs(e) for e in u), negate(u)


def to_text(u: Exponents, variables: Sequence[str]) -> str:
    powers = [v if e == 1 else f"{v}^{e}" for v, e in zip(variables, u, strict=True) if e]
    return "*".join(powers) or "1"


def cell_text(u: Exponents) -> str:
    return f"({','.join(map(str, u))})"
