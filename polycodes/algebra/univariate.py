"""Polynomials over F₂ in one variable t. Bit i of an integer is the coefficient of tⁱ."""

import functools
from collections.abc import Sequence


def remainder(a: int, b: int) -> int:
    while (shift := a.bit_length() - b.bit_length()) >= 0:
        a ^= b << shift
    return a


def gcd(a: int, b: int) -> int:
    while b:
        a, b = b, remainder(a, b)
    return a


def cokernel_dimension(columns: Sequence[Sequence[int]], order: int) -> int:
    """The dimension over F₂ of what these columns leave of a free module, where t^order = 1.

    Euclid's algorithm makes the matrix triangular, and the degrees on its diagonal add up to that.
    """
    modulus, rest, total = 1 << order | 1, [list(each) for each in columns], 0
    for height in range(len(columns[0]), 0, -1):
        pivot = [modulus] + [0] * (height - 1)
        for number, column in enumerate(rest):
            while column[0]:
                if column[0] < pivot[0]:
                    column, pivot = pivot, column
                shift = column[0].bit_length() - pivot[0].bit_length()
                column = [a ^ b << shift for a, b in zip(column, pivot, strict=True)]
            rest[number] = [remainder(each, modulus) for each in column[1:]]
        total += pivot[0].bit_length() - 1
    return total


@functools.lru_cache(maxsize=64)
def powers_of_a_root(order: int) -> list[int]:
    """1, ω, ω², …, for a root of unity of this odd order, as remainders modulo its polynomial.

    A sum of tⁱ over the exponents i, 2i, 4i, … is 0 or 1 at every root of t^order − 1, and such
    sums tell its irreducible factors apart. The factor for ω is found by splitting with them.
    """
    factor = 1 << order | 1
    for divisor in (d for d in range(1, order) if order % d == 0):
        factor = gcd(factor, sum(1 << i for i in range(0, order, divisor)))
    for first in range(1, order):
        exponents = {first * pow(2, j, order) % order for j in range(order)}
        if (part := gcd(factor, sum(1 << i for i in exponents))) > 1:
            factor = part
    return [remainder(1 << i, factor) for i in range(order)]
