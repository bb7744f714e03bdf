"""Noise models."""

import math
import numbers
import secrets
from dataclasses import dataclass

from polycodes import limits
from polycodes.codes.code import Code
from polycodes.codes.patch import Patch
from polycodes.errors import PolycodesError, brief, probability, unknown, whole_number
from polycodes.noise.cycle import GATE_NOISE, Cycle
from polycodes.noise.scheduling import schedule_for

CODE_CAPACITY, PHENOMENOLOGICAL, CIRCUIT = "code-capacity", "phenomenological", "circuit"
NOISE_MODELS = (CODE_CAPACITY, PHENOMENOLOGICAL, *GATE_NOISE)
_USUAL_RATES = {CODE_CAPACITY: 0.02, PHENOMENOLOGICAL: 0.02, CIRCUIT: 0.003, "si1000": 0.002}


@dataclass(frozen=True)
class Noise:
    """Independent errors in one sector: some noisy rounds, and then a perfectly measured one.

    Without a cycle, every round begins with errors on the qubits, and code capacity is the case of
    no noisy rounds.

    Attributes:
        rates: The rate of flips for "X" or "Z". For "XZ", the rates of X, Z and Y.
        p_measure: The rate at which the outcome of a check is wrong in a noisy round.
        cycle: Under circuit noise, the circuit of a noisy round, whose faults are the only ones.
    """

    p: float
    rates: tuple[float, ...]
    rounds: int = 0
    p_measure: float = 0.0
    cycle: Cycle | None = None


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
                raise PolycodesError(f"{option} needs {PHENOMENOLOGICAL} or {CIRCUIT} noise")
        if name in GATE_NOISE and bias is not None:
            raise PolycodesError(f"{name} noise is depolarizing, so it takes no bias")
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
        return self.name != CODE_CAPACITY

    @property
    def has_gates(self) -> bool:
        """Whether its faults are those of a syndrome circuit."""
        return self.name in GATE_NOISE

    @property
    def usual_rate(self) -> float:
        """A rate below the usual thresholds, at which priors are worked out if none is given."""
        return _USUAL_RATES[self.name]

    @property
    def highest_rate(self) -> float:
        return GATE_NOISE[self.name].highest_rate if self.has_gates else 1

    def on(self, patch: Patch, p: object, errors: str) -> Noise:
        """The noise in one sector of a patch, at the rate p."""
        return self.at(p, patch.code, errors, patch.lattice.length)

    def at(self, p: object, code: Code, errors: str, length: int = 1) -> Noise:
        """The same for any patch of a code whose linear size is `length`."""
        rate = probability("p", p)
        if self.has_gates:
            cycle = Cycle(schedule_for(code), GATE_NOISE[self.name].at(rate, self.p_measure))
            return Noise(rate, (), self.rounds or length, cycle.noise.outcome, cycle)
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
