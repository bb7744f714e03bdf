"""A fit to the failure spectrum, for the weights at which no failure can be sampled.

The model is f = 1 − exp(−exp(α + γx + βx²)) from some weight w₀ on, with x = ln C(w, w₀) / w₀. Far
above w₀, and with β = 0, that is the power law of Beverland et al. Neither w₀ nor the bend β can be
read from the data, so the interval covers a range of each. It is a guess all the same.
"""

import numpy as np

from polycodes.noise.channels import Floats
from polycodes.studies.rare.fixed_weights import Interval, Spectrum

_LEAST_FAILURES, _LEAST_WEIGHTS, _LARGEST_SHARE = 20, 3, 0.2
# The precisions of the normal priors on α, γ and β. Only that on β tells.
_PRIOR = np.diag([1e-6, 1e-4, 0.25])
_DRAWS, _NEWTON_STEPS = 1000, 50


def extrapolated(spectrum: Spectrum, lightest: int) -> Interval | None:
    """The rate, or None if there is too little to fit. `lightest` is that of a known failure."""
    first = max(1, len(spectrum.exact))
    onsets = first, (first + max(first, lightest)) // 2, max(first, lightest)
    fits = [_fitted(spectrum, onset) for onset in onsets]
    if not (found := [each for each in fits if each]) or not fits[1]:
        return None
    bounds = spectrum.interval()
    ends = fits[1].rate, min(each.low for each in found), max(each.high for each in found)
    return Interval(*np.clip(ends, bounds.low, bounds.high).tolist())


def _fitted(spectrum: Spectrum, onset: int) -> Interval | None:
    from scipy.special import gammaln

    weights = np.arange(onset, len(spectrum.shots))
    shots, failures = spectrum.shots[onset:], spectrum.failures[onset:]
    is_common = (failures > _LARGEST_SHARE * shots) & (failures >= _LEAST_FAILURES)
    is_used = (shots > 0) & (is_common.cumsum() <= 1)
    shots, failures = shots[is_used], failures[is_used]
    if failures.sum() < _LEAST_FAILURES or np.count_nonzero(failures) < _LEAST_WEIGHTS:
        return None
    x = (gammaln(weights + 1) - gammaln(weights - onset + 1)) / onset
    terms = np.vander(x - np.average(x[is_used], weights=failures), 3, increasing=True)

    def shares(parameters: Floats) -> Floats:
        return np.asarray(-np.expm1(-np.exp(np.clip(parameters @ terms.T, -600, 3))))

    # Fisher scoring for a binomial with the complementary log-log link.
    best, own = np.array([np.log(failures.sum() / shots.sum()), 0, 0]), terms[is_used]
    for _ in range(_NEWTON_STEPS):
        f = shares(best)[is_used]
        slopes = -np.log1p(-f) / f
        information = own.T * (shots * slopes**2 * f * (1 - f)) @ own + _PRIOR
        step = np.linalg.solve(
            information, own.T @ (slopes * (failures - shots * f)) - _PRIOR @ best
        )
        best = best + step / max(1, np.abs(step).max() / 2)
    draws = np.random.default_rng(0).multivariate_normal(best, np.linalg.inv(information), _DRAWS)
    chances = spectrum.odds.distribution(len(spectrum.shots))
    known = chances[: len(spectrum.exact)] @ np.array(spectrum.exact, np.float64)
    # More faults are taken never to help.
    curves = np.minimum.accumulate(shares(np.vstack([best, draws]))[:, ::-1], axis=1)[:, ::-1]
    rates = known + curves @ chances[onset:]
    return Interval(float(rates[0]), *np.quantile(rates[1:], [0.025, 0.975]).tolist())
