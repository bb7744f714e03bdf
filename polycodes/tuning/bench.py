"""Compares candidate decoders on the same errors, for `auto` and for tuning."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from polycodes.codes.code import Code
from polycodes.codes.patch import Patch
from polycodes.decoding.decoder import Decoder, build, place
from polycodes.decoding.experiment import Experiment
from polycodes.decoding.recipe import Recipe
from polycodes.decoding.stats import Stats
from polycodes.errors import LimitError
from polycodes.faults.noise import CODE_CAPACITY, PHENOMENOLOGICAL, NoiseModel
from polycodes.rules.family import Family

Parameters = Mapping[str, Any]

_LOWEST_RATE, _HIGHEST_RATE = 1e-5, 0.5


@dataclass(frozen=True)
class Bench:
    """One patch, and a family whose parameters are varied. Counts depend on the seed alone."""

    code: Code
    errors: str
    patch: Patch
    family: Family
    workers: int | None = None

    def decoder(self, parameters: Parameters) -> Decoder:
        return build(self.code, self.errors, Recipe("candidate", "", self.family), parameters)

    def run(self, parameters: Parameters, p: float, shots: int, seed: int = 0) -> Stats:
        model = NoiseModel(PHENOMENOLOGICAL if self.family.is_streaming else CODE_CAPACITY)
        noise = model.at(p, self.patch.torus.length, self.errors)
        experiment = Experiment(place(self.decoder(parameters), self.patch), noise, seed)
        return sum(experiment.run(range(shots), self.workers), Stats(seed))

    def best(
        self, candidates: Iterable[Parameters], p: float, shots: int, seed: int = 0
    ) -> Parameters:
        """The one with the fewest failures, and among those the first with the fewest steps."""

        def score(candidate: Parameters) -> tuple[float, int]:
            try:
                stats = self.run(candidate, p, shots, seed)
            except LimitError:
                return math.inf, 0
            return stats.failures, stats.total_steps

        return min(candidates, key=score)

    def rate_where(
        self, parameters: Parameters, level: float, shots: int, start: float = 0.02
    ) -> float:
        """An error rate at which about this fraction of the shots fail."""

        def is_below(p: float) -> bool:
            return self.run(parameters, p, shots).failure_rate < level

        low = high = start
        if is_below(start):
            while (high := min(2 * low, _HIGHEST_RATE)) < _HIGHEST_RATE and is_below(high):
                low = high
        else:
            while (low := high / 2) > _LOWEST_RATE and not is_below(low):
                high = low
        for _ in range(4):
            middle = float(f"{math.sqrt(low * high):.3g}")
            low, high = (middle, high) if is_below(middle) else (low, middle)
        return high
