"""Bits that depend on a shot's outcomes."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Parity:
    """The sum modulo 2 of some numbered outcomes, and of 1 if it is flipped."""

    outcomes: frozenset[int] = frozenset()
    is_flipped: bool = False

    @classmethod
    def of(cls, outcome: int) -> "Parity":
        return cls(frozenset({outcome}))

    def __xor__(self, other: "Parity") -> "Parity":
        return Parity(self.outcomes ^ other.outcomes, self.is_flipped != other.is_flipped)

    def __invert__(self) -> "Parity":
        return Parity(self.outcomes, not self.is_flipped)

    def __str__(self) -> str:
        terms = [f"m{number}" for number in sorted(self.outcomes)] + ["1"] * self.is_flipped
        return " ^ ".join(terms) or "0"

    def holds(self, outcomes: Mapping[int, NDArray[np.bool]], shots: int) -> NDArray[np.bool]:
        """Whether it is 1 in each shot. `outcomes[number]` has shape (shots,)."""
        total = np.full(shots, self.is_flipped)
        for number in self.outcomes:
            total ^= outcomes[number]
        return total


NEVER, ALWAYS = Parity(), Parity(is_flipped=True)
