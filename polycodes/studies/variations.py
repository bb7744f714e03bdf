"""The candidates that `tune` tries: small random changes of a decoder, within a budget."""

import contextlib
import math
import random
import time
from dataclasses import dataclass

from polycodes.automaton.counts import counts_of
from polycodes.compiler import compile_with
from polycodes.decoding.decoder import Decoder, rule_for
from polycodes.errors import PolycodesError, positive_number, whole_number
from polycodes.rules.core.parameters import declarations, overridden

_CHANGES = [1, 1, 2, 2, 3]


def varied(decoder: Decoder, generator: random.Random) -> Decoder:
    """A few parameters move within their declared ranges. A move that is refused is left out."""
    tunable = {n: each for n, each in declarations(decoder.recipe.family).items() if each.mutation}
    if not tunable:
        raise PolycodesError(f"{decoder.name!r} declares no parameter with values for tuning")
    for _ in range(generator.choice(_CHANGES)):
        (name,) = generator.choices(list(tunable), [each.weight for each in tunable.values()])
        mutation = tunable[name].mutation
        assert mutation is not None
        value = mutation(decoder.parameters[name], generator, decoder.code.variables)
        with contextlib.suppress(PolycodesError):
            family = overridden(decoder.recipe.family, {name: value})
            decoder = compile_with(decoder.code, decoder, None, family.parameters())
    return decoder


@dataclass(frozen=True)
class Allowance:
    """The most iterations, and the most gates in a cell, that a candidate may have."""

    iterations: float = math.inf
    gates: float = math.inf

    @classmethod
    def checked(cls, decoder: Decoder, iterations: object, gates: object) -> "Allowance":
        if iterations is not None and "iterations" not in decoder.parameters:
            raise PolycodesError(f"{decoder.name!r} has no iterations for max_iterations to limit")
        return cls(
            math.inf if iterations is None else whole_number("max_iterations", iterations, 1),
            math.inf if gates is None else positive_number("max_gates", gates),
        )

    def admits(self, decoder: Decoder) -> bool:
        if self.iterations < math.inf and decoder.parameters["iterations"] > self.iterations:
            return False
        return self.gates == math.inf or _gates(decoder) <= self.gates

    def shrunk(self, decoder: Decoder, generator: random.Random, seconds: float) -> Decoder:
        """A decoder near this one that is admitted. Only changes that save gates are kept."""
        if self.iterations < math.inf:
            fewer = {"iterations": min(decoder.parameters["iterations"], self.iterations)}
            decoder = compile_with(decoder.code, decoder, None, fewer)
        end, gates = time.monotonic() + seconds, _gates(decoder) if self.gates < math.inf else 0
        while gates > self.gates:
            if time.monotonic() > end:
                raise PolycodesError(
                    f"no decoder with at most {self.gates:,.0f} gates in a cell was found, and the "
                    f"smallest has {gates:,.0f}; allow more time or more gates, or start smaller"
                )
            candidate = varied(decoder, generator)
            with contextlib.suppress(PolycodesError):
                if (
                    Allowance(self.iterations).admits(candidate)
                    and (own := _gates(candidate)) < gates
                ):
                    decoder, gates = candidate, own
        return decoder


def _gates(decoder: Decoder) -> float:
    return counts_of(rule_for(decoder)).gates
