"""Epochs that are timed by wires, with a bounded number of bits a cell: the paper's section 9.2.

As an epoch begins, every cell sends a pulse up a tree. The first node that has not seen one before
turns it back, and it reaches all cells at once. So each epoch climbs one level higher than the
last, and lasts twice as long. Beyond two dimensions, each plane has a tree of its own.
"""

import math
import operator

from polycodes.algebra.torus import Torus
from polycodes.automaton.bits import Bit, Channel
from polycodes.automaton.rule import Phase
from polycodes.automaton.signals import periodic
from polycodes.errors import PolycodesError
from polycodes.rules.wired.tree import Tree, Wires

# The way to level k and back is 2ᵏ⁺¹ − 4 cells, so a cell holds a pulse for this many advances.
_HELD = 4
_PART = "epoch clock"


def epoch_clock(torus: Torus, first: int, growth: int) -> tuple[Bit, list[Phase]]:
    """A bit that is set in the last step of each epoch, and the phases that begin every step."""
    if len(torus.shape) < 2 or growth != 2 or first % _HELD:
        raise PolycodesError(
            "wired epochs need two dimensions or more, n = 2, and a t0 that is a multiple of 4"
        )
    common = math.gcd(*torus.shape[:2]) if torus.is_rectangular else 1
    side = common & -common
    if side < 2 or 4 * side < max(torus.shape[:2]):
        raise PolycodesError(
            f"the size {torus} does not fit the tree of the wired epochs: its first two sides must "
            "each be 1, 2, 3 or 4 times the same power of two, such as 16, 24 or 32"
        )
    tree = Tree(side.bit_length() - 1, len(torus.shape))
    wires, visited = Wires(tree, "pulse"), Channel("visited")
    held = [wires.register() for _ in range(_HELD)]
    # The first of these is inverted, so that it holds a pulse at the start.
    pulses = [~held[0], *held[1:]]
    received = wires.rising(pulses[-1], lambda pulse: pulse & visited, operator.or_).received
    returned = wires.falling(received & (~visited | tree.roots))
    moved = dict(zip(held[1:], pulses, strict=False))
    updates = wires.advance | moved | {held[0]: ~returned, visited: visited | received}
    advances = periodic(first // _HELD, delay=-1)
    ends = Channel("epoch ends")
    return ends, [Phase({ends: returned & advances}, part=_PART), Phase(updates, advances, _PART)]
