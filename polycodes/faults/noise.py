"""Noise models."""

import math
import numbers
import secrets
from dataclasses import dataclass

from polycodes import limits
from polycodes.errors import PolycodesError, brief, probability, unknown, whole_number

CODE_CAPACITY, PHENOMENOLOGICAL = NOISE_MODELS = ("code-capacity", "phenomenological")


@dataclass(frozen=True)
class Noise:
    """Independent errors in one sector: some noisy rounds, and then a perfectly measured one.

    Every round begins with errors on the qubits. Code capacity is the case of no noisy rounds.

    Attributes:
        rates: The rate of flips for "X" or "Z". For "XZ", the rates of X, Z and Y.
        p_measure: The rate at which the outcome of a check is wrong in a noisy round.
    """

    p: float
    rates: tuple[float, ...]
    rounds: int = 0
    p_measure: float = 0.0


@dataclass(frozen=True)
class NoiseModel:
    """Noise with p and the size left open.

    Attributes:
        rounds: The noisy rounds, or None for L.
        p_measure: The rate of wrong outcomes, or None for p.
        bias: p_Z/(p_X + p_Y), where p is the sum of the three and p_X = p_Y.
    """

    name: str = CODE_CAPACITY
    rounds: int | None = None
    p_measure: float | None = None
    bias: float | None = None

    @classmethod
    def parse(
        cls, name: str, rounds: object = None, p_measure: object = None, bias: object = None
    ) -> "NoiseModel":
        if name not in NOISE_MODELS:
            raise unknown("noise", name, NOISE_MODELS)
        for option, value in ("rounds", rounds), ("p_measure", p_measure):
            if name == CODE_CAPACITY and value is not None:
                raise PolycodesError(f"{option} needs {PHENOMENOLOGICAL} noise")
        if not (bias is None or (isinstance(bias, numbers.Real) and float(bias) >= 0)):
            raise PolycodesError(f"bias must be a number from 0 to inf, got {brief(bias)}")
        return cls(
            name,
            None if rounds is None else whole_number("rounds", rounds, 1, limits.STEPS),
            None if p_measure is None else probability("p_measure", p_measure),
            None if bias is None else float(bias),
        )

    @property
    def is_repeated(self) -> bool:
        """Whether it has rounds of faulty measurements."""
        return self.name == PHENOMENOLOGICAL

    def at(self, p: object, length: int, errors: str) -> Noise:
        """The noise in one sector at the rate p, on a patch of linear size `length`."""
        rate = probability("p", p)
        rates: tuple[float, ...] = (rate / 3,) * 3 if errors == "XZ" else (rate,)
        if self.bias is not None:
            x = 0.0 if math.isinf(self.bias) else rate / (2 * (1 + self.bias))
            rates = {"X": (2 * x,), "Z": (rate - x,), "XZ": (x, rate - 2 * x, x)}[errors]
        if not self.is_repeated:
            return Noise(rate, rates)
        p_measure = rate if self.p_measure is None else self.p_measure
        return Noise(rate, rates, self.rounds or length, p_measure)


def checked_seed(seed: int | None) -> int:
    """`seed`, or a fresh one in the place of None."""
    return secrets.randbits(32) if seed is None else whole_number("seed", seed, 0, 2**128)
