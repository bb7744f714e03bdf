"""Expressions as sums modulo 2, in which equal terms cancel however they were written."""

from polycodes.algebra.monomials import Exponents, add
from polycodes.automaton.bits import ONE, ZERO, Bit, Gate, Not, Shift, walk

Terms = frozenset[tuple[Bit, Exponents]]
"""A sum of expressions, each read at an offset."""


def terms_of(root: Bit, dimension: int) -> Terms:
    """`root` expanded as far as it is linear: through XOR, NOT and wires."""

    def is_atom(node: Bit) -> bool:
        is_xor = isinstance(node, Gate) and node.operator == "^"
        return not (is_xor or isinstance(node, Shift | Not))

    origin = (0,) * dimension
    sums: dict[Bit, Terms] = {ZERO: Terms()}
    for node in walk([root], is_atom):
        if is_atom(node):
            sums.setdefault(node, Terms({(node, origin)}))
        elif isinstance(node, Shift):
            sums[node] = shifted(sums[node.operand], node.offset)
        elif isinstance(node, Not):
            sums[node] = sums[node.operand] ^ {(ONE, origin)}
        else:
            sums[node] = sums[node.operands[0]] ^ sums[node.operands[1]]
    return sums[root]


def shifted(terms: Terms, offset: Exponents) -> Terms:
    return frozenset((atom, cell if atom is ONE else add(cell, offset)) for atom, cell in terms)
