"""Counts from a Monte Carlo experiment."""

from dataclasses import dataclass, field
from typing import TypedDict, Unpack

import numpy as np
from numpy.typing import NDArray

from polycodes.errors import probability

REMEMBERED_FAILURES = 16


class _Totals(TypedDict, total=False):
    """The fields of `Stats` that do not follow from knowing which shots failed."""

    unconverged: int
    total_steps: int
    seconds: float
    rounds: int


@dataclass(frozen=True)
class Stats:
    """The outcome of some shots. The outcomes of different shots of one experiment add up with `+`.

    Attributes:
        seed: The seed, which was drawn at random if none was given.
        shots: The number of shots.
        failures: The shots that ended in a logical error or did not converge.
        unconverged: The failures that still had defects at the step limit.
        total_steps: The sum of the steps of the shots that converged.
        seconds: The time spent on the shots, summed over threads.
        failed_shots: The numbers of the first few failures, for `sample_errors` to draw again.
        rounds: The noisy rounds in each shot, or 0 under code-capacity noise.
    """

    seed: int
    shots: int = 0
    failures: int = 0
    unconverged: int = 0
    total_steps: int = 0
    seconds: float = field(default=0.0, compare=False)
    failed_shots: tuple[int, ...] = ()
    rounds: int = 0

    @classmethod
    def of(
        cls, seed: int, first_shot: int, failed: NDArray[np.bool], **more: Unpack[_Totals]
    ) -> "Stats":
        """The counts of consecutive shots, given whether each failed."""
        numbers = np.flatnonzero(failed) + first_shot
        remembered = tuple(numbers[:REMEMBERED_FAILURES].tolist())
        return cls(seed, len(failed), len(numbers), failed_shots=remembered, **more)

    @property
    def failure_rate(self) -> float:
        return self.failures / self.shots if self.shots else float("nan")

    @property
    def failure_per_round(self) -> float:
        """The rate r with 1 − (1 − r)^rounds equal to the failure rate."""
        return float(1 - (1 - self.failure_rate) ** (1 / max(1, self.rounds)))

    @property
    def mean_steps(self) -> float:
        """The mean decoding time of the shots that converged."""
        converged = self.shots - self.unconverged
        return self.total_steps / converged if converged else float("nan")

    def interval(self, confidence: float = 0.95) -> tuple[float, float]:
        """The Clopper–Pearson interval of the failure rate."""
        from scipy.special import betaincinv

        tail = (1 - probability("confidence", confidence)) / 2
        failures, successes = self.failures, self.shots - self.failures
        low = betaincinv(failures, successes + 1, tail) if failures else 0.0
        high = betaincinv(failures + 1, successes, 1 - tail) if successes else 1.0
        return float(low), float(high)

    def __add__(self, other: "Stats") -> "Stats":
        return Stats(
            self.seed,
            self.shots + other.shots,
            self.failures + other.failures,
            self.unconverged + other.unconverged,
            self.total_steps + other.total_steps,
            self.seconds + other.seconds,
            tuple(sorted(self.failed_shots + other.failed_shots)[:REMEMBERED_FAILURES]),
            max(self.rounds, other.rounds),
        )
