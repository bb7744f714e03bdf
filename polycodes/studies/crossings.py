"""Where the curves of two sizes cross, and whether those crossings settle as the sizes grow."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

SIGNIFICANT = 3.0
# Without a threshold, crossings fall as a power of L: about L^−0.8 for the Bacon–Shor code. Those
# of a true threshold level off, but the first step alone can be steep.
_STEADY_POWER, _STEEP_POWER = 0.25, 0.45


@dataclass(frozen=True)
class Point:
    """The failures at one linear size and error rate."""

    length: float
    p: float
    shots: int
    failures: int


@dataclass(frozen=True)
class Crossing:
    """Where the failure rates of two neighbouring sizes are equal.

    Attributes:
        sizes: The smaller size and the larger.
        p: The error rate at which they cross, or None if the data show no such place.
        error: Its standard error, or None.
        below: If the larger size is nowhere better, the lowest rate at which it is clearly worse.
        above: If it is not worse at any higher rate, the highest at which it is clearly better.
    """

    sizes: tuple[float, float]
    p: float | None = None
    error: float | None = None
    below: float | None = None
    above: float | None = None

    def __str__(self) -> str:
        place = "not seen"
        if self.p is not None:
            place = percent(self.p, self.error or 0)
        elif self.below or self.above:
            place = f"{'below' if self.below else 'above'} {percent(self.below or self.above or 0)}"
        return f"{round(self.sizes[0], 1):g}/{round(self.sizes[1], 1):g} {place}"


def percent(p: float, error: float = 0) -> str:
    """With no more digits than the error warrants, but at least two."""
    digits = math.ceil(math.log10(p / error) + 0.5) if p > 0 < error else 3
    digits = min(4, max(2, digits))
    return f"{100 * p:#.{digits}g}".rstrip(".") + "%" if error else f"{100 * p:.3g}%"


def neighbouring(points: Sequence[Point]) -> tuple[Crossing, ...]:
    lengths = sorted({point.length for point in points})
    return tuple(_crossing(points, pair) for pair in itertools.pairwise(lengths))


def falls_towards_zero(crossings: Sequence[Crossing]) -> bool:
    """Whether they keep falling as a power of the size, beyond their errors, up to the last."""
    rows = [
        (math.log(math.prod(c.sizes)) / 2, math.log(p), (c.error or 0) / p)
        for c in crossings
        if (p := c.p or c.below)
    ]
    # Past the first that lies below the sampled range, no more can be told.
    known = next((i + 1 for i, row in enumerate(rows) if not row[2]), len(rows))
    if known < 2 or any(c.above for c in crossings[-1:]):
        return False

    def power(first: int, last: int, sigmas: float) -> float:
        (x0, y0, e0), (x1, y1, e1) = rows[first], rows[last]
        return (y0 - y1 - sigmas * math.hypot(e0, e1)) / (x1 - x0)

    if known == 2:
        return power(0, 1, 2) > _STEEP_POWER
    # The largest sizes are the least certain, so any crossing in the later half may show the fall.
    middle, last = (known - 1) // 2, known - 1
    has_fallen = any(power(0, each, 2) > _STEADY_POWER for each in range(middle + 1, known))
    is_bound = not rows[last][2]
    return has_fallen and (is_bound or power(middle, last, 0) > _STEADY_POWER)


def log_odds(shots: Floats, failures: Floats) -> tuple[Floats, Floats]:
    """The log-odds of failure and their standard error, finite even for counts of zero."""
    bad, good = failures + 0.5, shots - failures + 0.5
    return np.log(bad / good), np.sqrt(1 / bad + 1 / good)


def gaps(
    points: Sequence[Point], sizes: Sequence[float]
) -> dict[float, tuple[float, float, float]]:
    """At each p of the larger size: its log-odds less the smaller's, the error, and their mean.

    The smaller size's curve is interpolated, in case it was sampled at other values of p.
    """
    curves = []
    for length in sizes:
        rows = sorted((q.p, q.shots, q.failures) for q in points if q.length == length)
        rates, shots, failures = np.array(rows, float).T
        curves.append((rates, *log_odds(shots, failures), failures / shots))
    (small_rates, *small), large = curves
    found = {}
    for p, value, spread, rate in zip(*large, strict=True):
        if small_rates[0] <= p <= small_rates[-1]:
            other, other_spread, other_rate = (
                np.interp(np.log(p), np.log(small_rates), s) for s in small
            )
            # With no failures, the log-odds only bound the rate, and say nothing of which is lower.
            gap = value - other if (value - other) * (rate - other_rate) > 0 else 0.0
            found[float(p)] = float(gap), math.hypot(spread, other_spread), float(value + other) / 2
    return found


def _crossing(points: Sequence[Point], sizes: tuple[float, float]) -> Crossing:
    """A line is fitted from the last clear lead of the larger size to the first of the smaller."""
    rows = np.array([(p, *rest[:2]) for p, rest in gaps(points, sizes).items()]).reshape(-1, 3)
    rates, gap, spread = rows.T
    better, worse = (np.flatnonzero(sign * gap > 2 * spread) for sign in (-1, 1))
    worse = worse[worse > better[0]] if len(better) else worse
    if not len(better) and not len(worse):
        return Crossing(sizes)
    # A clear lead on one side is enough, if the curves have changed places on the other.
    if not len(better) and not len(better := np.flatnonzero(gap[: worse[0]] < 0)):
        return Crossing(sizes, below=float(rates[worse[0]]))
    if not len(worse) and not len(worse := better[-1] + np.flatnonzero(gap[better[-1] :] > 0)):
        return Crossing(sizes, above=float(rates[better[-1]]))
    first, last = better[better < worse[0]][-1], worse[0]
    x, y, s = (values[first : last + 1] for values in (np.log(rates), gap, spread))
    centre, level = (np.average(values, weights=s**-2) for values in (x, y))
    moment = np.sum(((x - centre) / s) ** 2)
    slope = max(np.sum((x - centre) * y / s**2) / moment, 1e-9)
    root = float(np.clip(centre - level / slope, x[0], x[-1]))
    error = math.sqrt(1 / np.sum(s**-2) + (root - centre) ** 2 / moment) / slope
    return Crossing(sizes, math.exp(root), math.exp(root) * float(min(error, x[-1] - x[0])))
