"""Counts from a Monte Carlo experiment."""

from collections.abc import Iterable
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
    """The counts from a Monte Carlo experiment. Batches of one experiment add up with `+`.

    Attributes:
        seed: The seed, which was drawn at random if none was given.
        shots: The number of shots, without any that were discarded.
        failures: The number of shots that ended in a logical error or did not converge.
        unconverged: The number of failures that still had defects at the decoder's step limit.
        total_steps: The decoder's steps, summed over the shots that converged.
        seconds: The time spent on the shots, summed over threads. Comparisons ignore it.
        failed_shots: The indices of up to 16 first failures, for `sample_errors` to draw again.
        rounds: The number of noisy rounds in each shot, or 0 under code-capacity noise.
        discards: The number of shots that were discarded. No other count includes them.
        by_confidence: If `discard_below` was given, a (confidence, shots, failures) for each tenth
            of a unit, rounded down and in rising order. It includes the discarded shots.
    """

    seed: int
    shots: int = 0
    failures: int = 0
    unconverged: int = 0
    total_steps: int = 0
    seconds: float = field(default=0.0, compare=False)
    failed_shots: tuple[int, ...] = ()
    rounds: int = 0
    discards: int = 0
    by_confidence: tuple[tuple[float, int, int], ...] = field(default=(), repr=False)

    @classmethod
    def of(
        cls, seed: int, first_shot: int, failed: NDArray[np.bool], **more: Unpack[_Totals]
    ) -> "Stats":
        """Counts the failures in a batch of consecutive shots.

        Args:
            seed: The seed of the experiment.
            first_shot: The index of the batch's first shot within the experiment.
            failed: A bool array with shape (shots,), which is true where the shot failed.
            **more: Values for the fields `unconverged`, `total_steps`, `seconds` and `rounds`.

        Returns:
            The counts of the batch.
        """
        numbers = np.flatnonzero(failed) + first_shot
        remembered = tuple(numbers[:REMEMBERED_FAILURES].tolist())
        return cls(seed, len(failed), len(numbers), failed_shots=remembered, **more)

    @property
    def attempts(self) -> int:
        """The number of shots that were drawn, discarded or not. It is what sinter calls shots."""
        return self.shots + self.discards

    @property
    def failure_rate(self) -> float:
        """The fraction of the shots that failed, or NaN if there are no shots."""
        return self.failures / self.shots if self.shots else float("nan")

    @property
    def failure_per_round(self) -> float:
        """The rate r with 1 − (1 − r)^rounds = `failure_rate`, taking at least one round."""
        return float(1 - (1 - self.failure_rate) ** (1 / max(1, self.rounds)))

    @property
    def mean_steps(self) -> float:
        """The mean number of decoder steps in a shot that converged, or NaN if none did."""
        converged = self.shots - self.unconverged
        return self.total_steps / converged if converged else float("nan")

    def interval(self, confidence: float = 0.95) -> tuple[float, float]:
        """Computes the Clopper–Pearson (exact binomial) interval of the failure rate.

        Args:
            confidence: The confidence level. Each tail has the probability (1 − confidence)/2.

        Returns:
            The lower and upper ends of the interval.

        Raises:
            PolycodesError: If `confidence` is not a number from 0 to 1.

        Examples:
            >>> import polycodes as pc
            >>> low, high = pc.Stats(seed=0, shots=1000, failures=10).interval()
            >>> round(low, 4), round(high, 4)
            (0.0048, 0.0183)
        """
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
            self.discards + other.discards,
            added_up([*self.by_confidence, *other.by_confidence]),
        )


def by_confidence(
    confidence: NDArray[np.float64], failed: NDArray[np.bool]
) -> tuple[tuple[float, int, int], ...]:
    levels, numbers = np.unique(np.floor(10 * confidence) / 10, return_inverse=True)
    counts = (np.bincount(numbers[own], minlength=len(levels)) for own in (slice(None), failed))
    return tuple(zip(levels.tolist(), *(each.tolist() for each in counts), strict=True))


def added_up(counts: Iterable[tuple[float, int, int]]) -> tuple[tuple[float, int, int], ...]:
    totals: dict[float, tuple[int, int]] = {}
    for level, shots, failures in counts:
        had = totals.get(level, (0, 0))
        totals[level] = had[0] + shots, had[1] + failures
    return tuple((level, *each) for level, each in sorted(totals.items()))
