"""The cells in which an expression can be set, for any state and at any time."""

import numpy as np
from numpy.typing import NDArray

from polycodes.algebra.torus import Torus
from polycodes.automaton.bits import ONE, ZERO, Bit, Gate, Not, Shift, walk
from polycodes.automaton.signals import Mask
from polycodes.automaton.sums import Terms

_Cells = NDArray[np.bool]


class Support:
    """Bounds the support of expressions from the masks alone: it may name too many cells."""

    def __init__(self, torus: Torus) -> None:
        self._torus = torus
        self._known: dict[Bit, tuple[_Cells, _Cells]] = {}

    def of(self, terms: Terms) -> _Cells:
        """Where some term of a sum can be set."""
        found = np.zeros(self._torus.cells, np.bool)
        for atom, offset in terms:
            for node in walk([atom], self._known.__contains__):
                self._known[node] = self._known.get(node) or self._values(node)
            found |= self._known[atom][1][self._torus.neighbours(offset)]
        return found

    def _values(self, node: Bit) -> tuple[_Cells, _Cells]:
        """Where it can be unset, and where it can be set."""
        operands = [self._known[operand] for operand in node.operands]
        match node:
            case Mask():
                return ~(holds := node.holds(self._torus.coordinates)), holds
            case Not():
                return operands[0][1], operands[0][0]
            case Shift(_, offset):
                cells = self._torus.neighbours(offset)
                return operands[0][0][cells], operands[0][1][cells]
            case Gate(operator):
                (a0, a1), (b0, b1) = operands
                if operator == "^":
                    return a0 & b0 | a1 & b1, a0 & b1 | a1 & b0
                return (a0 | b0, a1 & b1) if operator == "&" else (a0 & b0, a1 | b1)
        everywhere = np.ones(self._torus.cells, np.bool)
        return everywhere & (node is not ONE), everywhere & (node is not ZERO)
