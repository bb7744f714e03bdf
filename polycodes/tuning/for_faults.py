"""The choices of `auto` and `auto-streaming` for faults that come with probabilities.

The priors follow from those, so there is no search. What is left depends only on whether some fault
lights more than two detectors.
"""

import warnings

from polycodes.codes.code import size_within
from polycodes.decoding.decoder import build, nominal_torus, rule_for
from polycodes.decoding.recipe import Recipe
from polycodes.errors import LimitError, PolycodesWarning
from polycodes.faults.coupling import coupling_of
from polycodes.faults.history import steady
from polycodes.faults.model import FaultModel
from polycodes.rules.core.family import Family
from polycodes.rules.families import family_named
from polycodes.tuning import candidates
from polycodes.tuning.evaluator import Parameters


def choose(model: FaultModel, streaming: bool, overrides: Parameters) -> Family:
    alone, code, errors = family_named(candidates.ALONE[streaming]), model.code, model.sector.errors
    torus = nominal_torus(build(code, errors, Recipe("", "", alone), {}, faults=model))
    coupling = coupling_of(steady(model.at(size_within(code, torus)), torus), torus)
    is_graph = all(sum(len(each.terms) for each in f.syndromes) <= 2 for f in coupling.faults)
    prelude = (candidates.FOR_GRAPHS if is_graph else candidates.FOR_HYPERGRAPHS)[streaming]
    prelude = {**prelude, "coupled": any(coupling.partners)}
    division = candidates.OPEN_SLICES if streaming else candidates.TIMINGS[1]
    try:
        behind = family_named("division-streaming" if streaming else "division")
        recipe = Recipe("", "", behind.with_parameters(division))
        rule_for(build(code, errors, recipe, {}), torus)
        family = family_named(candidates.FAMILIES[streaming]).with_parameters(division)
    except LimitError:
        warnings.warn(candidates.past_the_limits(code), PolycodesWarning, stacklevel=4)
        family = alone
    return family.with_parameters(prelude).with_parameters(overrides)
