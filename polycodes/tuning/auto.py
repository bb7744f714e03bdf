"""The recipes `auto` and `auto-streaming`: parameters for any code, chosen the same way every time.

A shipped recipe that was tuned for the same polynomials is used if there is one. Otherwise a few
candidates are run on fixed errors. The work is counted and not timed.
"""

import dataclasses
import functools
import itertools
from typing import Any

from polycodes.algebra.order import default_weights
from polycodes.algebra.submodule import image
from polycodes.codes.code import Code
from polycodes.codes.patch import Patch
from polycodes.decoding.recipe import shipped_recipes
from polycodes.errors import LimitError
from polycodes.rules.division import ORDER_PARAMETERS
from polycodes.rules.families import family_named
from polycodes.rules.family import Family, stages
from polycodes.tuning.bench import Bench, Parameters

_SIDES = {1: 64, 2: 24, 3: 8, 4: 4}
_SHOTS = 1024
_ORDERS_LISTED, _ORDERS_RUN = 48, 8
_LEVEL = 0.25

_TIMINGS: list[Parameters] = [
    {"growth": 1, "t0": 4, "erasing": 0, "counts_itself": False},
    {"growth": 4, "t0": 16, "erasing": 4, "counts_itself": True},
]
_FILTERS: list[Parameters] = [
    {"rounds": 240, "leg": 15, "memory": (3, -1), "prior": 5, "offset": 1},
    {
        "rounds": 120,
        "leg": 10,
        "memory": (3, 1),
        "prior": 8,
        "prior_step": 1,
        "offset": 0,
        "scaling": 3,
    },
    {"rounds": 0},
]
_WINDOW: Parameters = {
    "growth": 2,
    "erasing": 3,
    "counts_itself": True,
    "prior": 6,
    "measurement_prior": 6,
}


def choose(code: Code, errors: str, streaming: bool, overrides: Parameters) -> Family:
    """The family and parameters for a sector, with `overrides` on top.

    If the caller sets any order parameter, the others return to their defaults.
    """
    chosen = _hand_made(code, streaming) or _tuned(code, errors, streaming)
    if chosen is None:
        family = family_named("filtered-streaming" if streaming else "filtered-division")
        family.with_parameters(overrides)  # A mistake is reported before the search, not after it.
        found = _search(code, errors, streaming)
        chosen = family.with_parameters(found)
    if any(name.lower() in ORDER_PARAMETERS for name in overrides) and not code.has_boundaries:
        chosen = chosen.with_parameters(dict.fromkeys(ORDER_PARAMETERS))
    return chosen.with_parameters(overrides)


def trial_patch(code: Code, side: int) -> Patch:
    """A torus with about this side, and with something encoded if one nearby has."""
    patches = (code.on(each) for each in range(side, side + 4))
    return next((patch for patch in patches if patch.k), code.on(side))


def _hand_made(code: Code, streaming: bool) -> Family | None:
    """Generated rules do not handle boundaries."""
    if not code.has_boundaries:
        return None
    name = "corner-streaming" if streaming else "corner"
    family = next(recipe.family for recipe in shipped_recipes() if recipe.name == name)
    improved = {"younger_wins": True, "copies_crossing": True}
    return family.with_parameters(improved) if streaming else family


def _tuned(code: Code, errors: str, streaming: bool) -> Family | None:
    for recipe in shipped_recipes():
        fits = recipe.tuned and recipe.tuned.fits(code.sector(errors))
        if fits and recipe.family.is_streaming == streaming:
            return recipe.family_for(code)
    return None


@functools.lru_cache(maxsize=64)
def _search(code: Code, errors: str, streaming: bool) -> Parameters:
    """The division is chosen first and alone: what the filter leaves is too rare to tell by."""
    patch = trial_patch(code, _SIDES.get(len(code.variables), 2))
    bench = Bench(code, errors, patch, family_named("division"))
    orders = _orders(bench)
    p = bench.rate_where(orders[0], _LEVEL, _SHOTS // 2)
    order = bench.best(orders, p, _SHOTS)
    priority = bench.decoder(order).parameters["priority"]
    priorities = dict.fromkeys(
        [tuple(priority), tuple(priority[::-1]), (*priority[1:], priority[0])]
    )
    order = bench.best(({**order, "priority": each} for each in priorities), p, _SHOTS)
    if streaming:
        return {**order, **_WINDOW}
    division = bench.best(({**order, **timing} for timing in _TIMINGS), p, _SHOTS)

    bench = dataclasses.replace(bench, family=family_named("filtered-division"))
    candidates = [{**division, **each} for each in _FILTERS]
    p = bench.rate_where(candidates[0], _LEVEL, _SHOTS // 2, max(p, 0.04))
    return bench.best(candidates, p, _SHOTS)


def _orders(bench: Bench) -> list[Parameters]:
    """The default order, and the corners and orders of the weights that give the shortest bases."""
    variables, sector = bench.code.variables, bench.code.sector(bench.errors)
    corners = [
        c for count in range(len(variables) + 1) for c in itertools.combinations(variables, count)
    ]
    weights = itertools.permutations(map(str, default_weights(len(variables))))
    distinct: dict[Any, tuple[int, Parameters]] = {}
    for each, corner in itertools.islice(
        ((w, c) for w in weights for c in corners), _ORDERS_LISTED
    ):
        parameters = {"weights": each, "reflect": corner}
        problem = stages(bench.family.with_parameters(parameters)).basis_problem(sector)
        assert problem is not None
        try:
            basis = image(*problem)
        except LimitError:
            if not distinct:
                raise
            break
        leads = frozenset((max(g.terms, key=basis.order.key), g) for g in basis.elements)
        distinct.setdefault(
            (corner, leads), (sum(len(g.terms) for g in basis.elements), parameters)
        )
    default, *others = distinct.values()
    others.sort(key=lambda entry: entry[0])
    return [parameters for _, parameters in [default, *others[: _ORDERS_RUN - 1]]]
