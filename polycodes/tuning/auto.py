"""The recipes `auto` and `auto-streaming`: parameters for any code, chosen the same way every time.

A shipped recipe that was tuned for the same polynomials is used if there is one. Otherwise a few
candidates are run on fixed errors. The work is counted and not timed.
"""

import dataclasses
import functools
import itertools
import warnings
from collections.abc import Callable, Sequence
from typing import Any

from polycodes.algebra.order import default_weights
from polycodes.algebra.submodule import image
from polycodes.codes.code import Code, to_document
from polycodes.codes.patch import Patch
from polycodes.codes.stabilizers import Sector
from polycodes.codes.trial_patches import encoding_patch, suits_a_trial, usual_patch
from polycodes.decoding.decoder import rule_for
from polycodes.decoding.recipe import shipped_recipes
from polycodes.errors import LimitError, PolycodesError, PolycodesWarning
from polycodes.faults.splitting import has_sectors
from polycodes.progress import progress_bar
from polycodes.rules.core.family import Family
from polycodes.rules.division.stage import ORDER_PARAMETERS
from polycodes.rules.families import family_named
from polycodes.tuning import candidates
from polycodes.tuning.cache import cached
from polycodes.tuning.evaluator import Evaluator, Parameters
from polycodes.tuning.pairs import correcting_pairs

_SIDES = {1: 64, 2: 16, 3: 7, 4: 4}
_ORDERS_LISTED, _ORDERS_RUN = 48, 6
_DIVISION_LEVEL, _DIVISION_SHOTS = 0.25, 1024
_FILTER_LEVEL, _PROBING_SHOTS = 0.04, 512
_FEWEST_SHOTS, _MOST_SHOTS, _SAMPLED_QUBITS = 1024, 8192, 2**22
_QUICK_LEVEL, _QUICK_SHOTS, _QUICK_ITERATIONS = 0.1, 1536, 240
# A filter must win by this many standard errors, so that sizes of one code mostly choose alike.
_MARGIN = 1.5


def choose(
    code: Code, errors: str, streaming: bool, overrides: Parameters, patches: Sequence[Patch]
) -> Family:
    """The family and parameters for a sector that is to be decoded on these patches, if any.

    `overrides` go on top. If they set any order parameter, the others return to their defaults.
    """
    # A filter that was tuned on a torus is only one of the candidates for an open patch.
    chosen = _tuned(code, errors, streaming) if streaming or not code.has_boundaries else None
    if chosen is None:
        # A mistake is reported before the search, and not after it.
        family_named(candidates.FAMILIES[streaming]).with_parameters(overrides)
        chosen = _searched(code, errors, streaming, _trial_patch(code, patches))
        if chosen.first_stage.basis_problem(code.sector(errors)) is None:
            warnings.warn(candidates.past_the_limits(code), PolycodesWarning, stacklevel=4)
    chosen = chosen.with_parameters(candidates.COUNTING) if streaming else chosen
    if streaming and code.has_boundaries and chosen.name == candidates.FAMILIES[streaming]:
        drift = candidates.OPEN_DRIFT if code.sector(errors).is_open else {}
        chosen = chosen.with_parameters({**candidates.OPEN_STREAMING, **drift})
    if any(name.lower() in ORDER_PARAMETERS for name in overrides):
        chosen = chosen.with_parameters(dict.fromkeys(ORDER_PARAMETERS))
    return chosen.with_parameters(overrides)


def _tuned(code: Code, errors: str, streaming: bool) -> Family | None:
    replaced = {recipe.tuned.replaces for recipe in shipped_recipes() if recipe.tuned}
    for recipe in shipped_recipes():
        fits = recipe.tuned and recipe.tuned.fits(code.sector(errors))
        if fits and recipe.family.is_streaming == streaming and recipe.name not in replaced:
            family = recipe.family_for(code)
            has_words = candidates.IN_BYTES.keys() <= family.parameters().keys()
            return family.with_parameters(candidates.IN_BYTES) if has_words else family
    return None


def _trial_patch(code: Code, patches: Sequence[Patch]) -> Patch:
    """The largest of the user's that suits a trial, or else the usual one, or else one of ours."""
    suitable = max(filter(suits_a_trial, patches), key=lambda patch: patch.n, default=None)
    return suitable or usual_patch(code) or _own_patch(code)


def _own_patch(code: Code) -> Patch:
    return encoding_patch(code, _SIDES.get(len(code.variables), 2))


@functools.lru_cache(maxsize=64)
def _searched(code: Code, errors: str, streaming: bool, patch: Patch) -> Family:
    document = to_document(code)
    key = [document["variables"], document["generators"], errors, streaming, patch.size]
    key += [document["boundary"]] if code.has_boundaries else []
    sector = code.sector(errors)

    def search() -> Family:
        with progress_bar(f"auto's search on {code.name}", 1, True) as show:
            return _search(code, errors, streaming, patch, show)

    def check(family: Family) -> None:
        if family.name not in (candidates.FAMILIES[streaming], candidates.ALONE[streaming]):
            raise PolycodesError(f"auto never chooses {family.name!r}")
        family.fitted(sector)

    return cached(
        [
            *key,
            candidates.FILTERS,
            candidates.COUPLED_FILTERS,
            candidates.WINDOWS,
            candidates.PATIENT_ITERATIONS,
        ],
        search,
        check,
    )


def _search(
    code: Code, errors: str, streaming: bool, patch: Patch, show: Callable[[float, str], None]
) -> Family:
    """The division is chosen first and alone: what the filter leaves is too rare to tell by."""
    show(0, "choosing the division")
    try:
        is_quick = not streaming and _filter_decides(code, errors)
        division = candidates.TIMINGS[1] if is_quick else _division(code.bulk, errors, streaming)
        family = family_named(candidates.FAMILIES[streaming]).with_parameters(division)
        rule_for(Evaluator(code, errors, patch, family).decoder({}))
    except LimitError:
        family = family_named(candidates.ALONE[streaming])
    evaluator = Evaluator(code, errors, patch, family)
    is_split = errors == "XZ" and has_sectors(code.sector(errors))
    options: Sequence[Parameters]
    if streaming:
        show(0.4, f"trying light errors on {patch.lattice}")
        options = [{**each, "coupled": is_split} for each in candidates.WINDOWS]
        return family.with_parameters(
            _first_sound(evaluator, options) or min(options, key=evaluator.severity)
        )

    show(0.2, f"comparing filters on {patch.lattice}")
    options = candidates.COUPLED_FILTERS if is_split else candidates.FILTERS
    if (tuned := _tuned(code, errors, streaming)) and tuned.name == family.name:
        options = [*options, tuned.parameters()]
    ranked = _ranked(evaluator, options)
    show(0.8, f"trying light errors on {patch.lattice}")
    if (best := _first_sound(evaluator, ranked)) is None:
        ranked = [{**each, "greedy": True} for each in ranked]
        if (best := _first_sound(evaluator, ranked)) is None:
            return family.with_parameters(min(ranked, key=evaluator.severity))
    if code.has_boundaries:
        show(0.9, "trying every pair of errors on small patches")
        sound = (each for each in ranked if not evaluator.low_weight_failure(each))
        best = correcting_pairs(evaluator, list(sound))
        if not has_strings(code, errors):
            best = {**best, "iterations": max(best["iterations"], candidates.PATIENT_ITERATIONS)}
    return family.with_parameters(best)


def _filter_decides(code: Code, errors: str) -> bool:
    """Whether errors form no strings and meet no boundary. What the filter then leaves is so dense
    that the choice of division has not been seen to matter.
    """
    return not code.has_boundaries and not has_strings(code, errors)


def has_strings(code: Code, errors: str) -> bool:
    """Whether no error lights more than two checks."""
    return all(len(column.terms) <= 2 for column in code.sector(errors).bulk.excitation_map.columns)


def _first_sound(evaluator: Evaluator, options: Sequence[Parameters]) -> Parameters | None:
    return next((each for each in options if not evaluator.low_weight_failure(each)), None)


def _ranked(evaluator: Evaluator, options: Sequence[Parameters]) -> list[Parameters]:
    """The filters, best first. A later one passes the first only if it clearly fails less often."""
    shots = min(_MOST_SHOTS, max(_FEWEST_SHOTS, _SAMPLED_QUBITS // evaluator.patch.n))
    level, probes, tried = _FILTER_LEVEL, _PROBING_SHOTS, list(options)
    if _filter_decides(evaluator.code, evaluator.errors):
        # Failures take nearly all the time, so the filters are cut short and nothing follows them.
        evaluator = dataclasses.replace(evaluator, family=family_named(candidates.ALONE[False]))
        level, probes, shots = _QUICK_LEVEL, probes // 4, min(shots, _QUICK_SHOTS)
        tried = [{**each, "iterations": _QUICK_ITERATIONS} for each in options]
    p = evaluator.rate_where(tried[0], level, probes, 0.03)
    best = evaluator.best(tried, p, shots, margin=_MARGIN)
    order = [(each is not best, evaluator.failures(each, p, shots)) for each in tried]
    return [options[i] for i in sorted(range(len(options)), key=order.__getitem__)]


@functools.lru_cache(maxsize=64)
def _division(code: Code, errors: str, streaming: bool) -> Parameters:
    """It works on the infinite lattice, so it is chosen on a torus that the generators fit."""
    evaluator, sector = (
        Evaluator(code, errors, _own_patch(code), family_named("division")),
        code.sector(errors),
    )
    evaluator.decoder({})
    if not _is_worth_choosing(sector):
        return candidates.SLICES if streaming else candidates.TIMINGS[0]
    orders = _orders(code, sector, evaluator.family)
    p = evaluator.rate_where(orders[0], _DIVISION_LEVEL, _DIVISION_SHOTS // 2)
    order = evaluator.best(orders, p, _DIVISION_SHOTS)
    first, *rest = evaluator.decoder(order).parameters["priority"]
    priorities = dict.fromkeys([(first, *rest), (*rest[::-1], first), (*rest, first)])
    order = evaluator.best(({**order, "priority": each} for each in priorities), p, _DIVISION_SHOTS)
    if streaming:
        return {**order, **candidates.SLICES}
    return evaluator.best(({**order, **each} for each in candidates.TIMINGS), p, _DIVISION_SHOTS)


def _is_worth_choosing(sector: Sector) -> bool:
    """With a finite logical error, as in most codes in one variable, the division only guesses."""
    try:
        return sector.witness() is None
    except LimitError:
        return False


def _orders(code: Code, sector: Sector, family: Family) -> list[Parameters]:
    """The default order, and the corners and orders of the weights that give the shortest bases."""
    variables = code.variables
    corners = [c for k in range(len(variables) + 1) for c in itertools.combinations(variables, k)]
    weights = itertools.permutations(map(str, default_weights(len(variables))))
    distinct: dict[Any, tuple[int, Parameters]] = {}
    for each, corner in itertools.islice(
        ((w, c) for w in weights for c in corners), _ORDERS_LISTED
    ):
        parameters = {"weights": each, "reflect": corner}
        problem = family.with_parameters(parameters).first_stage.basis_problem(sector)
        assert problem is not None
        try:
            basis = image(*problem)
        except LimitError:
            break
        leads = frozenset((max(g.terms, key=basis.order.key), g) for g in basis.elements)
        length = sum(len(g.terms) for g in basis.elements)
        distinct.setdefault((corner, leads), (length, parameters))
    default, *others = distinct.values()
    others.sort(key=lambda entry: entry[0])
    return [parameters for _, parameters in [default, *others[: _ORDERS_RUN - 1]]]
