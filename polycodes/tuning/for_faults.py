"""The choices of `auto`, `auto-streaming` and `auto-small` for faults that come with probabilities.

The priors follow from those. The usual settings depend on whether the sectors can be coupled, and
on whether some fault of a sector lights more than two detectors. On a small model a few others are
tried too. The work is counted and not timed.
"""

import functools
import math
import warnings

from polycodes.codes.code import size_within
from polycodes.decoding.decoder import build, nominal_torus, place, rule_for
from polycodes.decoding.experiment import Experiment
from polycodes.decoding.recipe import Recipe
from polycodes.decoding.stats import Stats
from polycodes.errors import LimitError, PolycodesError, PolycodesWarning
from polycodes.faults import documents
from polycodes.faults.coupling import Coupling, coupling_of
from polycodes.faults.history import steady
from polycodes.faults.model import FaultModel
from polycodes.faults.sampler import Sampler
from polycodes.progress import working
from polycodes.rules.core.family import Family
from polycodes.rules.families import family_named
from polycodes.tuning import candidates
from polycodes.tuning.cache import cached
from polycodes.tuning.evaluator import Parameters

# The most wires in a cell, and in the whole history, of a model on which settings are tried.
_MOST_WIRES, _MOST_WORK = 60, 8_000
_FEW_KINDS = 3
_LEVEL, _PROBING_SHOTS, _SHOTS, _STEP, _MARGIN = 0.05, 256, 2048, 1.4, 2


def choose(
    model: FaultModel, streaming: bool, overrides: Parameters, is_small: bool = False
) -> Family:
    alone, code, errors = family_named(candidates.ALONE[streaming]), model.code, model.sector.errors
    torus = nominal_torus(
        build(code, errors, Recipe("", "", alone), candidates.COUPLED, faults=model)
    )
    coupling = coupling_of(steady(model.at(size_within(code, torus)), torus), torus)
    is_graph = all(sum(len(each.terms) for each in f.syndromes) <= 2 for f in coupling.faults)
    prelude = _prelude(model, coupling, is_graph, streaming, is_small, bool(overrides.get("soft")))
    if is_small and not is_graph:
        return alone.with_parameters(prelude).with_parameters(overrides)
    division = candidates.OPEN_SLICES if streaming else candidates.TIMINGS[1]
    try:
        behind = family_named("division-streaming" if streaming else "division")
        recipe = Recipe("", "", behind.with_parameters(division))
        rule_for(build(code, errors, recipe, {}), torus)
        family = family_named(candidates.FAMILIES[streaming]).with_parameters(division)
    except LimitError:
        warnings.warn(candidates.past_the_limits(code), PolycodesWarning, stacklevel=4)
        family = alone
    usual = family.with_parameters(prelude)
    # A mistake is reported before the trials. They need one size, and a user's choices stand.
    chosen = usual.with_parameters(overrides)
    if streaming or overrides or not model.is_of_one_size or not model.layers or model.heralds:
        return chosen
    wires = max(_wires(coupling), 4 * len(model.faults))
    return (
        _tried(model, usual)
        if wires <= min(_MOST_WIRES, _MOST_WORK / torus.cells / model.layers)
        else usual
    )


def _prelude(
    model: FaultModel,
    coupling: Coupling,
    is_graph: bool,
    streaming: bool,
    is_small: bool,
    is_soft: bool,
) -> Parameters:
    """The settings of the filter or the window. Later ones go on top."""
    found = [(candidates.FOR_GRAPHS if is_graph else candidates.FOR_HYPERGRAPHS)[streaming]]
    is_coupled = any(coupling.partners)
    if is_small:
        found = [candidates.SMALL[is_graph], *[candidates.FOUR_BITS] * is_soft]
    elif streaming and len(coupling.faults) <= _FEW_KINDS:
        found += [candidates.PLAIN_WINDOWS, *[candidates.PLAIN_GRAPHS] * (is_graph and not is_soft)]
    if model.code.has_boundaries and not (is_graph or streaming):
        found.append(candidates.FINER)
    if is_coupled:
        found.append(
            candidates.COUPLED_GRAPHS if is_graph and not streaming else candidates.COUPLED
        )
    if is_soft:
        found.append(candidates.SOFT_WINDOWS if streaming else candidates.SOFT_FILTERS[is_graph])
        found += [candidates.SOFT_CODES] * (not (streaming or model.has_rounds or is_coupled))
    return {name: value for each in found for name, value in each.items()}


def _wires(coupling: Coupling) -> int:
    edges = sum(len(each.terms) for fault in coupling.faults for each in fault.syndromes)
    return edges + sum(map(len, coupling.partners))


@functools.lru_cache(maxsize=16)
def _tried(model: FaultModel, usual: Family) -> Family:
    def search() -> Family:
        with working(f"trying a few settings on {model.code.name!r}"):
            return _best(model, usual)

    def check(family: Family) -> None:
        if family not in [usual.with_parameters(each) for each in ({}, *candidates.VARIATIONS)]:
            raise PolycodesError("auto never chooses these settings")

    return cached([documents.identity(model, None), usual.parameters()], search, check)


def _best(model: FaultModel, usual: Family) -> Family:
    """The usual settings, unless others clearly fail less often under somewhat stronger noise."""

    def failures(family: Family, p: float, shots: int) -> int:
        decoder = build(model.code, model.sector.errors, Recipe("", "", family), {}, faults=model)
        experiment = Experiment(place(decoder, None), Sampler(model.at(p=p).on(), 0), shots)
        return sum(experiment.run(range(shots), 1), Stats(0)).failures

    p, most = model.p, documents.rate_range(model)[1]
    while failures(usual, p, _PROBING_SHOTS) < _LEVEL * _PROBING_SHOTS:
        if not 0 < (p := p * _STEP) < most:
            return usual
    best, least = usual, failures(usual, p, _SHOTS)
    for family in map(usual.with_parameters, candidates.VARIATIONS):
        if least - (count := failures(family, p, _SHOTS)) > _MARGIN * math.sqrt(least + count):
            best, least = family, count
    return best
