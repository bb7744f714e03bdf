"""Noise models."""

from dataclasses import dataclass

from polycodes.errors import probability, unknown

NOISE_MODELS = ("code-capacity",)


@dataclass(frozen=True)
class Noise:
    """Independent errors on the qubits of one sector.

    Attributes:
        rates: The rate of flips for "X" or "Z". For "XZ", the rates of X, Z and Y.
    """

    model: str
    p: float
    rates: tuple[float, ...]

    @classmethod
    def parse(cls, model: str, p: object, errors: str) -> "Noise":
        if model not in NOISE_MODELS:
            raise unknown("noise", model, NOISE_MODELS)
        rate = probability("p", p)
        return cls(model, rate, (rate / 3,) * 3 if errors == "XZ" else (rate,))
