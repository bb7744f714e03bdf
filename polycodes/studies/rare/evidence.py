"""All that has been measured at one point, and the jobs that add to it.

A job is a pure function of its fields and the experiment. So it can run anywhere, and a seed fixes
the result however the jobs are shared out or interrupted.
"""

import dataclasses
import time
import weakref
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from polycodes.engine.batches import Stop
from polycodes.studies.rare import fixed_weights
from polycodes.studies.rare.fixed_weights import Spectrum
from polycodes.studies.rare.odds import Odds
from polycodes.studies.rare.splitting import Descent, Profile
from polycodes.studies.rare.trials import KEPT_STEPS, Met, Trial, lightest_of
from polycodes.studies.runners import AnyExperiment

# Descents grow longer, so the latest few hold most of the work.
_KEPT_DESCENTS = 20

_ODDS: "weakref.WeakKeyDictionary[AnyExperiment, Odds]" = weakref.WeakKeyDictionary()


@dataclass(frozen=True)
class Evidence:
    """It adds up with `+`, the earlier first.

    Attributes:
        shots: The shots of direct sampling, which are those of `sample`.
        failures: Those of them that failed.
        exact: f at the first few weights.
        tally: Rows (weight, shots, failures) from sampling at fixed weights.
        descents: What each descent has found.
        steps: The decoder's steps on some of the failures in the tally.
        decoded: All the shots that were decoded.
    """

    shots: int = 0
    failures: int = 0
    exact: tuple[float, ...] = ()
    tally: tuple[tuple[int, int, int], ...] = ()
    descents: tuple[Profile, ...] = ()
    lightest: tuple[Met, ...] = ()
    steps: tuple[int, ...] = ()
    decoded: int = 0
    seconds: float = 0.0

    def __add__(self, other: "Evidence") -> "Evidence":
        rows: dict[int, tuple[int, int, int]] = {}
        for weight, shots, failures in self.tally + other.tally:
            _, earlier, failed = rows.get(weight, (0, 0, 0))
            rows[weight] = weight, earlier + shots, failed + failures
        return Evidence(
            self.shots + other.shots,
            self.failures + other.failures,
            self.exact + other.exact,
            tuple(sorted(rows.values())),
            (self.descents + other.descents)[-_KEPT_DESCENTS:],
            tuple(lightest_of(self.lightest + other.lightest)),
            (self.steps + other.steps)[-KEPT_STEPS:],
            self.decoded + other.decoded,
            self.seconds + other.seconds,
        )

    def spectrum(self, odds: Odds) -> Spectrum:
        """With room for every weight that matters at the true scale, or that has been drawn."""
        mean = odds.mean_weight()
        heaviest = max([mean + 10 * mean**0.5, len(self.exact), *(w for w, *_ in self.tally)])
        counts = np.zeros((2, min(int(heaviest * 1.5) + 16, odds.count + 1)), np.int64)
        for weight, *row in self.tally:
            counts[:, weight] = row
        return Spectrum(odds, self.exact, *counts)

    @classmethod
    def from_document(cls, document: dict[str, Any]) -> "Evidence":
        def frozen(value: Any) -> Any:
            return tuple(map(frozen, value)) if isinstance(value, list) else value

        found = cls(**{key: frozen(value) for key, value in document.items()})
        lightest = tuple(Met(*each) for each in found.lightest)
        descents = tuple(Profile(*each) for each in found.descents)
        return dataclasses.replace(found, lightest=lightest, descents=descents)


@dataclass(frozen=True)
class Sampling:
    """Direct sampling on the engine, which shares no code with the other jobs' draws."""

    shots: range

    def __call__(self, experiment: AnyExperiment, stop: Stop) -> Evidence:
        stats = experiment.run_here(self.shots, stop)
        return Evidence(stats.shots, stats.failures, decoded=stats.shots, seconds=stats.seconds)


@dataclass(frozen=True)
class _OnTrial(ABC):
    key: int
    patience: float

    def __call__(self, experiment: AnyExperiment, stop: Stop) -> Evidence:
        started = time.perf_counter()
        if (odds := _ODDS.get(experiment)) is None:
            odds = _ODDS[experiment] = Odds(experiment.fault_list())
        with experiment.judging(stop) as judge:
            trial = Trial(odds, judge, np.random.default_rng(self.key), self.patience)
            found = self._run(trial)
        costs = Evidence(decoded=trial.shots, seconds=time.perf_counter() - started)
        return found + Evidence(lightest=tuple(trial.lightest)) + costs

    @abstractmethod
    def _run(self, trial: Trial) -> Evidence: ...


@dataclass(frozen=True)
class Enumerating(_OnTrial):
    weights: range

    def _run(self, trial: Trial) -> Evidence:
        return Evidence(exact=tuple(fixed_weights.exact_share(trial, w) for w in self.weights))


@dataclass(frozen=True)
class Tallying(_OnTrial):
    shots: tuple[tuple[int, int], ...]
    least: int

    def _run(self, trial: Trial) -> Evidence:
        rows = fixed_weights.tally(trial, self.shots, self.least)
        steps = tuple(trial.steps)
        trial.shrink()
        return Evidence(tally=tuple((w, n, k) for w, n, k in rows), steps=steps)


@dataclass(frozen=True)
class Descending(_OnTrial):
    scale: float
    shots: int
    effort: float
    quick: int | None

    def _run(self, trial: Trial) -> Evidence:
        found = Descent(trial, self.effort, self.quick).run(self.scale, self.shots)
        trial.shrink()
        return Evidence(descents=(found,))


Job = Sampling | Enumerating | Tallying | Descending
