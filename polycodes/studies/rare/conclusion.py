"""From the evidence to one rate with its interval, after the methods have checked each other."""

import math
import sys
from dataclasses import dataclass

import numpy as np

from polycodes.decoding.stats import Stats
from polycodes.studies.rare.evidence import Evidence
from polycodes.studies.rare.extrapolation import extrapolated
from polycodes.studies.rare.fixed_weights import Interval, Spectrum
from polycodes.studies.rare.odds import Odds
from polycodes.studies.rare.splitting import interval_of

METHODS = "auto", "splitting", "fixed-weights"
SAMPLED, CHAINED, EXTRAPOLATED = "sampled", "chained", "extrapolated"
DIRECT, FIXED, SPLITTING, FIT = "direct sampling", "fixed weights", "splitting", "the fit"

_LEAST_DESCENTS, _SURE_DESCENTS, _CHECKED_SCALES = 4, 8, 4
# Light failures that the chains have missed count if they are so unlikely, and add so much.
_CHANCE, _SHARE = 0.005, 0.2


@dataclass(frozen=True)
class Conclusion:
    """The answer so far.

    Attributes:
        parts: What each method gives on its own.
        doubts: Each disagreement between them, as a sentence.
    """

    interval: Interval
    method: str
    parts: dict[str, Interval]
    doubts: tuple[str, ...]
    is_finished: bool


def conclude(evidence: Evidence, odds: Odds, wanted: str, span: float) -> Conclusion:
    """Sampling assumes least, so it is preferred where it is precise enough."""
    spectrum, direct = evidence.spectrum(odds), Stats(0, evidence.shots, evidence.failures)
    parts = {DIRECT: Interval(direct.failures / max(1, direct.shots), *direct.interval())}
    parts[FIXED] = spectrum.interval()
    if sum(each.rate_at(1) > 0 for each in evidence.descents) >= _LEAST_DESCENTS:
        parts[SPLITTING] = interval_of(evidence.descents)
    if evidence.lightest and (fit := extrapolated(spectrum, evidence.lightest[0].weight)):
        parts[FIT] = fit

    name = min(DIRECT, FIXED, key=lambda each: (parts[each].span, parts[each].high))
    other = SPLITTING if SPLITTING in parts else FIT
    is_wanted = wanted == other == SPLITTING
    if other in parts and (is_wanted or parts[name].span > max(span, parts[other].span)):
        name = other
    interval, doubts = parts[name], []
    for other, own in parts.items():
        # Chains that miss are no reason to doubt sampling, and are worth a word only if far out.
        tested = _stretched(own) if other == SPLITTING else own
        if tested.misses(parts[name]) and (other != FIT or name == SPLITTING):
            doubts.append(f"{other} gives {_text(own)}, and {name} gives {_text(parts[name])}")
            interval = interval if other == SPLITTING else interval.covering(own)
    if name == SPLITTING:
        if missed := _missed_weight(evidence, spectrum, parts[name]):
            doubts.append(f"there are more failures of weight {missed} than the chains have found")
            rate = max(interval.rate, parts[FIXED].rate)
            interval = Interval(rate, *interval.covering(parts[FIXED])[1:])
        for scale, sampled, chained in _disagreements(evidence, spectrum)[:1]:
            doubts.append(
                f"under {scale:.2g} times the noise, sampling gives {_text(sampled)}, and "
                f"splitting gives {_text(chained)}"
            )
            rescaled = (parts[name][i] * sampled[i] / chained.rate for i in range(3))
            interval = interval.covering(Interval(*(min(1, each) for each in rescaled)))

    if evidence.lightest and not interval.high:
        interval = Interval(0, 0, sys.float_info.min)
        span = math.inf  # No float is small enough, so more work would not help.
    method = {SPLITTING: CHAINED, FIT: EXTRAPOLATED}.get(name, SAMPLED)
    is_sure = {
        SAMPLED: wanted != SPLITTING or not odds.count,
        CHAINED: len(evidence.descents) >= _SURE_DESCENTS,
        EXTRAPOLATED: wanted == "fixed-weights",
    }[method]
    return Conclusion(interval, method, parts, tuple(doubts), is_sure and interval.span <= span)


def _disagreements(
    evidence: Evidence, spectrum: Spectrum
) -> list[tuple[float, Interval, Interval]]:
    """The chains pass through stronger noise, where sampling reaches and can check them."""
    scales = np.geomspace(1, min(each.scales[0] for each in evidence.descents), _CHECKED_SCALES + 1)
    both = (
        (scale, spectrum.interval(scale), interval_of(evidence.descents, scale))
        for scale in scales[scales > 1.1].tolist()
    )
    return [(scale, ours, theirs) for scale, ours, theirs in both if ours.misses(theirs)]


def _missed_weight(evidence: Evidence, spectrum: Spectrum, chained: Interval) -> int | None:
    """A weight up to which more failures have been met than the chains can account for."""
    from scipy.special import gammainc

    if sum(spectrum.odds.probability(each.faults) for each in evidence.lightest) > chained.high:
        return evidence.lightest[0].weight
    size = len(spectrum.shots)
    padded = [np.pad(each.by_weight, (0, size))[:size] for each in evidence.descents]
    chances = np.maximum(spectrum.odds.distribution(size), 1e-300)
    most = np.minimum(np.mean(padded, axis=0) * chained.high / chained.rate / chances, 1)
    excess, found = np.cumsum(chances * (spectrum.shares - most)), np.cumsum(spectrum.failures)
    is_unlikely = gammainc(np.maximum(found, 1), np.cumsum(spectrum.shots * most)) < _CHANCE
    is_certain = np.arange(size) < len(spectrum.exact)
    is_light = np.cumsum(chances * most) < chained.high / 2
    is_missed = (excess > _SHARE * chained.rate) & (is_certain | (is_unlikely & is_light))
    return int(is_missed.argmax()) if is_missed.any() else None


def _stretched(own: Interval) -> Interval:
    return Interval(own.rate, own.low / own.span**2, own.high * own.span**2)


def _text(interval: Interval) -> str:
    return f"{interval.low:.2g} to {interval.high:.2g}"
