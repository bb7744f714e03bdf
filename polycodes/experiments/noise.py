"""Noise models."""

from dataclasses import dataclass

from polycodes import limits
from polycodes.codes.patch import Patch
from polycodes.errors import PolycodesError, probability, unknown, whole_number

CODE_CAPACITY, PHENOMENOLOGICAL = NOISE_MODELS = ("code-capacity", "phenomenological")


@dataclass(frozen=True)
class Noise:
    """Independent errors in one sector: some noisy rounds, and then a perfectly measured one.

    Every round begins with errors on the qubits. Code capacity is the case of no noisy rounds.

    Attributes:
        rates: The rate of flips for "X" or "Z". For "XZ", the rates of X, Z and Y.
        p_measure: The rate at which the outcome of a check is wrong in a noisy round.
    """

    model: str
    p: float
    rates: tuple[float, ...]
    rounds: int = 0
    p_measure: float = 0.0

    @classmethod
    def parse(
        cls,
        model: str,
        p: object,
        patch: Patch,
        errors: str,
        rounds: object = None,
        p_measure: object = None,
    ) -> "Noise":
        rate = probability("p", p)
        rates = (rate / 3,) * 3 if errors == "XZ" else (rate,)
        if not is_repeated(model):
            if rounds is not None or p_measure is not None:
                raise PolycodesError(f"rounds and p_measure need {PHENOMENOLOGICAL} noise")
            return cls(model, rate, rates)
        count = patch._torus.length if rounds is None else rounds
        flips = rate if p_measure is None else probability("p_measure", p_measure)
        return cls(model, rate, rates, whole_number("rounds", count, 1, limits.STEPS), flips)


def is_repeated(model: str) -> bool:
    """Whether a noise model has rounds of faulty measurements."""
    if model not in NOISE_MODELS:
        raise unknown("noise", model, NOISE_MODELS)
    return model == PHENOMENOLOGICAL
