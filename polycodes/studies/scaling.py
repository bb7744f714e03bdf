"""Finite-size scaling: where curves of failure rate against p cross, with a bootstrap interval.

Near the threshold, the log-odds of failure are taken to be a polynomial in
x = (u + c·u²)·L^(1/ν), where u = ln(p/p_c). For given p_c, ν and c that is a linear fit. The term
in c keeps the result from depending on whether p or its logarithm is the natural variable.
"""

import dataclasses
import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from polycodes.studies import crossings
from polycodes.studies.crossings import SIGNIFICANT, Crossing, Floats, Point, log_odds, percent

_WINDOW = 2.5
_RESAMPLES = 200
_FEWEST_POINTS = 6
# With enough shots, any model has a large χ². So a fit is bad only if it also misses the log-odds
# by this much in the root mean square, and by this share of their range. Where the neighbouring
# sizes cross in one place, they vouch for the number, and the fit may miss by more.
_BAD_MISFIT, _BAD_RESIDUAL, _BAD_SHARE = 5.0, 0.12, 0.025
_AGREEMENT, _LEEWAY = 1.1, 3


@dataclass(frozen=True)
class Fit:
    """A threshold with its 95% interval, or the reason why the data give none.

    Attributes:
        nu: The exponent ν.
        misfit: χ² for each degree of freedom. Above 1, it widens the interval by √misfit.
        used: The points near the crossing, which are the ones fitted.
    """

    threshold: float | None = None
    low: float | None = None
    high: float | None = None
    nu: float | None = None
    misfit: float | None = None
    used: tuple[Point, ...] = ()
    reason: str | None = None
    crossings: tuple[Crossing, ...] = ()


def fit(points: Sequence[Point]) -> Fit:
    points = [point for point in points if point.shots and point.p > 0]
    pairs = crossings.neighbouring(points)
    places = [each.p or each.above or each.below or 0 for each in pairs]
    do_agree = len(places) > 1 and max(places) < _AGREEMENT * min(places)
    found = _scaling_fit(points, _LEEWAY if do_agree else 1)
    if crossings.falls_towards_zero(pairs):
        reason = "the crossings fall steadily towards zero as the size grows"
        found = Fit(misfit=found.misfit, reason=reason)
    return dataclasses.replace(found, crossings=pairs)


def _scaling_fit(points: Sequence[Point], leeway: float) -> Fit:
    from scipy.optimize import least_squares

    bracket = find_bracket(points)
    if isinstance(bracket, str):
        return Fit(reason=bracket)
    guess, level = _rough_crossing(points, *bracket)
    used = _near(points, guess, level, bracket)
    if len(used) < _FEWEST_POINTS:
        between = f"between p = {bracket[0]:g} and {bracket[1]:g}"
        return Fit(reason=f"the curves cross {between}, but a fit needs more values of p")

    lengths, rates, shots, failures = np.array([list(vars(q).values()) for q in used]).T
    observed, spread = log_odds(shots, failures)
    degree = 1 + (len(used) >= 8) + (len(used) >= 16)
    bend = 1.0 if len(used) >= 12 else 1e-9
    bounds = [math.log(rates.min()), 0.05, -bend], [math.log(rates.max()), 5, bend]

    def residuals(parameters: Floats, values: Floats) -> Floats:
        u = np.log(rates) - parameters[0]
        x = (u + parameters[2] * u**2) * (lengths / lengths.max()) ** parameters[1]
        design = np.vander(x / np.abs(x).max(), degree + 1) / spread[:, np.newaxis]
        best, *_ = np.linalg.lstsq(design, values / spread)
        return np.asarray(values / spread - design @ best)

    start = np.clip([math.log(guess), 0.7, 0], *bounds)
    best = least_squares(residuals, start, bounds=bounds, args=(observed,))
    misfit = 2 * best.cost / (len(used) - degree - 3 - round(bend))
    miss = math.sqrt(np.mean((best.fun * spread) ** 2))
    if misfit > _BAD_MISFIT and miss > leeway * max(_BAD_RESIDUAL, _BAD_SHARE * np.ptp(observed)):
        reason = "the curves do not collapse onto one, so the scaling fit is bad; try larger sizes"
        return Fit(misfit=float(misfit), reason=reason)
    noise = np.random.default_rng(0).normal(size=(_RESAMPLES, len(used))) * max(1, misfit) ** 0.5
    resampled = [
        least_squares(residuals, best.x, bounds=bounds, args=(observed + spread * each,)).x[0]
        for each in noise
    ]
    low, high = np.exp(np.percentile(resampled, [2.5, 97.5])).tolist()
    return Fit(math.exp(best.x[0]), low, high, 1 / float(best.x[1]), float(misfit), tuple(used))


def find_bracket(points: Sequence[Point]) -> tuple[float, float] | str:
    """Two values of p between which the curves cross, or else a sentence on why there are none.

    The largest size is significantly better than the smallest at the first value, and significantly
    worse at the second.
    """
    if len({point.length for point in points}) < 2:
        return "a threshold needs at least two sizes"
    better, worse = clear_rates(points)
    for low, high in itertools.pairwise(sorted(better + worse)):
        if low in better and high in worse:
            return low, high
    rates = [point.p for point in points]
    none = f"none found between {percent(min(rates))} and {percent(max(rates))}, where the curves"
    if better:
        seen = f"still better at p = {max(better):g}, and nowhere above it significantly worse"
        return f"{none} do not cross clearly: the largest size is {seen}"
    if worse:
        seen = f"already worse at p = {min(worse):g}, and nowhere below it significantly better"
        return f"{none} do not cross clearly: the largest size is {seen}"
    return f"{none} do not cross: the smallest and largest sizes never differ significantly"


def clear_rates(points: Sequence[Point]) -> tuple[list[float], list[float]]:
    """The values of p at which the largest size is clearly better, and clearly worse."""
    scores = {p: gap / spread for p, (gap, spread, _) in _gaps(points).items()}
    better = [p for p, score in scores.items() if score < -SIGNIFICANT]
    return better, [p for p, score in scores.items() if score > SIGNIFICANT]


def _gaps(points: Sequence[Point]) -> dict[float, tuple[float, float, float]]:
    lengths = [point.length for point in points]
    return crossings.gaps(points, (min(lengths), max(lengths)))


def _rough_crossing(points: Sequence[Point], low: float, high: float) -> tuple[float, float]:
    """Where a line through the gaps from `low` to `high` passes zero, and the log-odds there."""
    rows = [(math.log(p), *rest) for p, rest in _gaps(points).items() if low <= p <= high]
    logs, gaps, spreads, levels = np.array(rows).T
    slope, intercept = np.polyfit(logs, gaps, 1, w=1 / spreads)
    crossing = float(np.clip(-intercept / slope, logs[0], logs[-1]))
    return math.exp(crossing), float(np.interp(crossing, logs, levels))


def _near(
    points: Sequence[Point], guess: float, level: float, bracket: tuple[float, float]
) -> list[Point]:
    """The points to fit.

    These are all points in the range of p that spans the bracket and the three values nearest to
    `guess`, and any others close both to `guess` in p and to `level` in log-odds.
    """
    nearest = sorted({point.p for point in points}, key=lambda p: abs(math.log(p / guess)))[:3]
    low, high = min(*nearest, bracket[0]), max(*nearest, bracket[1])
    values, _ = log_odds(*np.array([(point.shots, point.failures) for point in points]).T)
    return [
        point
        for point, value in zip(points, values, strict=True)
        if low <= point.p <= high
        or (abs(value - level) < _WINDOW and 2 / 3 < point.p / guess < 1.5)
    ]
