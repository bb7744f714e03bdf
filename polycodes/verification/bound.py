"""The termination theorem of the paper's section 9, with its constants written out."""

import math
from dataclasses import dataclass

from polycodes.algebra.basis import GroebnerBasis
from polycodes.algebra.surd import Surd


@dataclass(frozen=True)
class TerminationBound:
    """Limits on the parallel division of a neutral syndrome in a box of W cells a side.

    The heaviest term starts at most B(W) = (W − 1)·Σω + max η − min η above the lightest possible.
    It falls by δ in every round, and no term ever outweighs it or has a negative exponent.
    """

    _basis: GroebnerBasis

    def rounds(self, width: int) -> int:
        """The most rounds until no defect is left: ⌊B(W)/δ⌋ + 1."""
        return _floor_of_ratio(self._headroom(width), self._basis.delta) + 1

    def sides(self, width: int) -> tuple[int, ...]:
        """The sides of the box, with the same corner, that defects never leave: ⌊B(W)/ω_i⌋ + 1."""
        headroom = self._headroom(width)
        return tuple(_floor_of_ratio(headroom, w) + 1 for w in self._basis.order.weights)

    def spread(self, width: int) -> int:
        """The longest of those sides."""
        return max(self.sides(width))

    @property
    def reach(self) -> int:
        """How far outside that box, along an axis, the correction can lie."""
        lifts = (g.from_leading_cell(g.lift) for g in self._basis.elements)
        return max((abs(e) for lift in lifts for u, _ in lift.terms for e in u), default=0)

    def formulas(self) -> dict[str, str]:
        """The bounds as functions of W, exactly and in decimals."""
        weights, offset = self._basis.order.weights, self._headroom(1)
        slope = sum(weights, Surd.of(0))
        headroom = f"({slope})·(W − 1)" + (f" + {offset}" if offset.terms else "")

        def formula(divisor: Surd) -> str:
            a, b = float(slope) / float(divisor), float(offset) / float(divisor) + 1
            return f"⌊({headroom}) / ({divisor})⌋ + 1 ≈ {a:.4g}·(W − 1) + {b:.4g}"

        return {"rounds": formula(self._basis.delta), "spread": formula(min(weights))}

    def _headroom(self, width: int) -> Surd:
        order = self._basis.order
        offset = Surd.of(max(order.check_weights) - min(order.check_weights))
        return sum((weight * (width - 1) for weight in order.weights), offset)


def _floor_of_ratio(numerator: Surd, denominator: Surd) -> int:
    quotient = math.floor(float(numerator) / float(denominator))
    while denominator * quotient > numerator:
        quotient -= 1
    while denominator * (quotient + 1) <= numerator:
        quotient += 1
    return quotient
