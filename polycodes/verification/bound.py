"""The termination theorem of the paper's section 9, with its constants written out."""

import math
from dataclasses import dataclass

from polycodes.algebra.basis import GroebnerBasis
from polycodes.algebra.surd import Surd


@dataclass(frozen=True)
class TerminationBound:
    """Proven limits on the time and space that division takes to clear a cluster of defects.

    `verify` gives one as `Verification.bound`. It applies on the infinite lattice, to the syndrome
    of a finite error whose defects lie in a box of W cells a side. In an iteration of parallel
    division, all defects that can make a move of the Gröbner basis do so at once.

    Check a of the cell u has the weight ω·u + η_a. The heaviest defect starts at most
    B(W) = (W − 1)·Σω + max η − min η above the lightest possible weight. The greatest weight of any
    defect falls by at least δ (`GroebnerBasis.delta`) in each iteration, and no defect passes below
    the box's lowest corner on any axis.
    """

    _basis: GroebnerBasis

    def iterations(self, width: int) -> int:
        """Bounds the number of iterations until no defect is left.

        Args:
            width: The side W of the box that holds the syndrome, at least 1.

        Returns:
            The bound ⌊B(W)/δ⌋ + 1.
        """
        return _floor_of_ratio(self._headroom(width), self._basis.delta) + 1

    def rounds(self, width: int) -> int:
        """A former name for `iterations`.

        Args:
            width: As for `iterations`.

        Returns:
            The same bound.
        """
        return self.iterations(width)

    def sides(self, width: int) -> tuple[int, ...]:
        """Bounds the box that the defects never leave. It has the first box's lowest corner.

        Args:
            width: The side W of the box that holds the syndrome, at least 1.

        Returns:
            The side ⌊B(W)/ω_i⌋ + 1 along each axis i, in cells.
        """
        headroom = self._headroom(width)
        return tuple(_floor_of_ratio(headroom, w) + 1 for w in self._basis.order.weights)

    def spread(self, width: int) -> int:
        """Bounds the extent of the defects along any axis.

        Args:
            width: The side W of the box that holds the syndrome, at least 1.

        Returns:
            The longest of `sides(width)`.
        """
        return max(self.sides(width))

    @property
    def reach(self) -> int:
        """The most cells, along any axis, by which the correction can leave the box of `sides`."""
        lifts = (g.from_leading_cell(g.lift) for g in self._basis.elements)
        return max((abs(e) for lift in lifts for u, _ in lift.terms for e in u), default=0)

    def formulas(self) -> dict[str, str]:
        """Writes the bounds as functions of W.

        Returns:
            Text under the keys "iterations" and "spread", each with the exact formula and a
                decimal approximation. "rounds" is a former name for "iterations".
        """
        weights, offset = self._basis.order.weights, self._headroom(1)
        slope = sum(weights, Surd.of(0))
        headroom = f"({slope})·(W − 1)" + (f" + {offset}" if offset.terms else "")

        def formula(divisor: Surd) -> str:
            a, b = float(slope) / float(divisor), float(offset) / float(divisor) + 1
            return f"⌊({headroom}) / ({divisor})⌋ + 1 ≈ {a:.4g}·(W − 1) + {b:.4g}"

        iterations = formula(self._basis.delta)
        return {"iterations": iterations, "spread": formula(min(weights)), "rounds": iterations}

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
