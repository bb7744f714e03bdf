"""Tries the real rule on clusters of errors at every edge and corner of an open patch."""

import dataclasses

import numpy as np
from numpy.typing import NDArray

from polycodes.algebra.monomials import negate
from polycodes.codes.code import least_side
from polycodes.codes.patch import Patch
from polycodes.decoding.chosen_faults import ChosenFaults, padded
from polycodes.decoding.decoder import Decoder, place, problem_for
from polycodes.decoding.placement import Placement
from polycodes.errors import Refuted
from polycodes.rules.core.masks import cached_masks

WIDEST = 2
_TRIES, _ROUNDS = 3, 1
_FIRST_SIDE, _MOST_CELLS = 12, 2**13
_DISTANCE_WORK = 200_000


def check_edges(decoder: Decoder) -> Patch | None:
    """Finds a patch on which, without its preludes, the rule corrects every cluster tried.

    On a small patch even a good rule may take a cluster for part of a logical error. So the size is
    doubled until none fails, and only failures that outlast that refute the rule. If the
    distance does not grow with it, no decoder could pass, and the result is None.
    """
    dimension = len(decoder.code.variables)
    side = min(_FIRST_SIDE, int(_MOST_CELLS ** (1 / dimension)))
    distance = 0
    while True:
        patch = decoder.code.on(least_side(decoder.code, side))
        faults = ChosenFaults(_eroding(decoder, patch), _ROUNDS * decoder.is_streaming)
        cells, sets = _clusters(faults, patch)
        if not (failed := faults.fail(sets)).any():
            return patch
        found = patch.distance(decoder.errors, work=_DISTANCE_WORK)
        if found and found.is_exact and distance == (distance := found.upper):
            return None
        if (side := 2 * side) ** dimension > _MOST_CELLS or side > 8 * _FIRST_SIDE:
            cell = tuple(patch.torus.coordinates[cells[failed][0]].tolist())
            raise Refuted(
                f"{failed.sum()} of {len(sets)} clusters at the boundary are not corrected even at "
                f"the size {patch.lattice}, the first in the cell {cell}"
            )


def _eroding(decoder: Decoder, patch: Patch) -> Placement:
    whole = place(decoder, patch)
    rest = decoder.recipe.family.first_stage.eroding(whole.rule, problem_for(decoder, patch.torus))
    assert rest is not None
    return dataclasses.replace(whole, rule=rest.rule)


def _clusters(faults: ChosenFaults, patch: Patch) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """For each cell near the boundary: each of its faults, and some sets in a box from there."""
    land, cells = cached_masks(faults.sector, patch.torus), faults.places[:, 2]
    is_whole = np.asarray(np.all([*land.slots, *land.checks[: land.bulk_checks]], axis=0))
    is_inland = is_whole.copy()
    columns = land.sector.bulk.excitation_map.columns
    for offset in {u for column in columns for u, _ in column.terms}:
        is_inland &= land.seen(is_whole, offset) & land.seen(is_whole, negate(offset))
    generator, places, found = np.random.default_rng(0), patch.torus.coordinates[cells], []
    for cell in np.intersect1d(np.flatnonzero(~is_inland), cells).tolist():
        offsets = places - patch.torus.coordinates[cell]
        box = np.flatnonzero(((offsets >= 0) & (offsets < WIDEST)).all(axis=1))
        found += [(cell, [fault]) for fault in np.flatnonzero(cells == cell).tolist()]
        found += [(cell, box[generator.random(len(box)) < 0.5].tolist()) for _ in range(_TRIES)]
    return np.array([cell for cell, _ in found]), padded([members for _, members in found])
