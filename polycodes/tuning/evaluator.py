"""Compares candidate decoders on the same errors, for `auto` and for tuning."""

import functools
import math
import time
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from polycodes.codes.code import Code
from polycodes.codes.patch import Patch
from polycodes.decoding.chosen_faults import have_failed
from polycodes.decoding.decoder import Decoder, build, place
from polycodes.decoding.experiment import Experiment
from polycodes.decoding.recipe import Recipe
from polycodes.decoding.shots import replay, usual_faults
from polycodes.decoding.soundness import LowWeightFailure, find_low_weight_failure
from polycodes.decoding.stats import Stats
from polycodes.errors import LimitError
from polycodes.faults import documents
from polycodes.faults.model import FaultModel, without_rates
from polycodes.faults.sampler import Sampler
from polycodes.rules.core.family import Family

Parameters = Mapping[str, Any]

_LOWEST_RATE, _HIGHEST_RATE = 1e-5, 0.5


@dataclass(frozen=True)
class Evaluator:
    """One patch, and a family whose parameters are varied. Counts depend on the seed alone.

    Attributes:
        faults: The noise, by default the plainest that the family is for.
        is_told: Whether the decoders take their priors from it.
    """

    code: Code
    errors: str
    patch: Patch
    family: Family
    workers: int | None = None
    faults: FaultModel | None = None
    is_told: bool = False
    _known: dict[object, int] = field(default_factory=dict, init=False, compare=False)

    @functools.cached_property
    def noise(self) -> FaultModel:
        sector = self.code.sector(self.errors)
        return self.faults or usual_faults(without_rates(sector, self.family.is_streaming))

    @property
    def highest_rate(self) -> float:
        return min(_HIGHEST_RATE, documents.rate_range(self.noise)[1])

    def decoder(self, parameters: Parameters, p: float | None = None) -> Decoder:
        recipe = Recipe(self.family.name, "", self.family)
        faults = self.noise.at(self.patch.lattice, p) if self.is_told else None
        return build(self.code, self.errors, recipe, parameters, faults=faults)

    def run(self, parameters: Parameters, p: float, shots: int, seed: int = 0) -> Stats:
        finite = self.noise.at(self.patch.lattice, p).on(self.patch)
        placement = place(self.decoder(parameters, p), self.patch, layers=finite.layers)
        sampler = Sampler(finite, seed)
        if finite.parities.shape[0] or self.code.has_boundaries:
            experiment = Experiment(placement, sampler, shots)
            return sum(experiment.run(range(shots), self.workers), Stats(seed))
        # With no observable to flip, a wrong correction is known by going round the torus.
        started, drawn = time.perf_counter(), replay(placement, sampler, np.arange(shots))
        converged, steps = drawn.result.converged, drawn.result.steps
        return Stats.of(
            seed,
            0,
            have_failed(finite, drawn.errors, drawn.result, is_strict=True),
            unconverged=int(np.sum(~converged)),
            total_steps=int(steps[converged].sum()),
            seconds=time.perf_counter() - started,
        )

    def low_weight_failure(self, parameters: Parameters) -> LowWeightFailure | None:
        return find_low_weight_failure(place(self.decoder(parameters), self.patch), is_strict=True)

    def severity(self, parameters: Parameters) -> tuple[int, int]:
        """A key that puts first the candidates with no failure, or with one at a higher weight."""
        failure = self.low_weight_failure(parameters)
        return (-failure.weight, failure.failures) if failure else (-self.patch.n, 0)

    def wins(
        self,
        challenger: Parameters,
        holder: Parameters,
        p: float,
        shots: int,
        seed: int = 0,
        *,
        margin: float = 0,
    ) -> bool:
        """Whether it fails less on the same errors, by more than `margin` standard errors."""
        try:
            new = self.failures(challenger, p, shots, seed)
        except LimitError:
            return False
        old = self.failures(holder, p, shots, seed)
        return old - new > margin * math.sqrt(old + new)

    def best(
        self, candidates: Iterable[Parameters], p: float, shots: int, *, margin: float = 0
    ) -> Parameters:
        """The first candidate, unless a later one `wins` against the best before it."""
        holder, *challengers = candidates
        for challenger in challengers:
            holder = (
                challenger if self.wins(challenger, holder, p, shots, margin=margin) else holder
            )
        return holder

    def failures(self, parameters: Parameters, p: float, shots: int, seed: int = 0) -> int:
        """The failures of `run`, which are remembered."""
        key = self.family.with_parameters(parameters), p, shots, seed
        if key not in self._known:
            self._known[key] = self.run(parameters, p, shots, seed).failures
        return self._known[key]

    def rate_where(
        self, parameters: Parameters, level: float, shots: int, start: float = 0.02
    ) -> float:
        """An error rate at which about this fraction of the shots fail."""

        def is_below(p: float) -> bool:
            return self.run(parameters, p, shots).failure_rate < level

        most = self.highest_rate
        low = high = min(start, most, documents.rate_range(self.noise)[0] if self.faults else 1)
        if is_below(low):
            while (high := min(2 * low, most)) < most and is_below(high):
                low = high
        else:
            while (low := high / 2) > _LOWEST_RATE and not is_below(low):
                high = low
        for _ in range(4):
            middle = float(f"{math.sqrt(low * high):.3g}")
            low, high = (middle, high) if is_below(middle) else (low, middle)
        return high
