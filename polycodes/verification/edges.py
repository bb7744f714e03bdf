"""Tries the Rule that runs on a patch, without its preludes, on the faults of that patch."""

import dataclasses

import numpy as np
from numpy.typing import NDArray

from polycodes.algebra.monomials import cell_text, negate
from polycodes.automaton.bits import ZERO, Bit
from polycodes.automaton.rule import rewritten
from polycodes.automaton.signals import FOREVER, Clock
from polycodes.codes.code import least_side
from polycodes.codes.patch import Patch
from polycodes.decoding.chosen_faults import ChosenFaults, padded
from polycodes.decoding.decoder import Decoder, place, problem_for
from polycodes.decoding.placement import Placement
from polycodes.errors import Refuted
from polycodes.faults.model import without_rates
from polycodes.rules.core.masks import cached_masks

WIDEST = 2
_TRIES, _ROUNDS = 3, {"syndrome": 0, "stream": 1, "history": 2}
_FIRST_SIDE, _MOST_CELLS = 12, 2**13
_DISTANCE_WORK = 200_000


def eroding(decoder: Decoder, patch: Patch, layers: int | None = None) -> tuple[Placement, int]:
    """The part of its Rule there that has to erode, and the step in which that part starts."""
    layers = layers or decoder.faults.layers or _ROUNDS["history"] + 1
    whole, problem = place(decoder, patch, layers=layers), problem_for(decoder, patch.torus, layers)
    rest = decoder.recipe.family.first_stage.eroding(whole.rule, problem)
    assert rest is not None
    # Whether a lower limit on the steps will do is a matter for the hypotheses.
    steps = max(whole.max_steps, decoder.recipe.family.usual_steps(whole.torus.length))
    return dataclasses.replace(whole, rule=rest.rule, max_steps=steps, relaid=None), rest.start


def check_edges(decoder: Decoder) -> Patch | None:
    """Finds a patch on which the rule corrects every lone fault, and clusters at every edge.

    On a small patch even a good rule may take a cluster for part of a logical error. So the size is
    doubled until none fails, and only failures that outlast that refute the rule. If the
    distance does not grow with it, no decoder could pass, and the result is None.
    """
    dimension = len(decoder.code.variables)
    side, distance = min(_FIRST_SIDE, int(_MOST_CELLS ** (1 / dimension))), 0
    stage, corner = decoder.recipe.family.first_stage, [0] * dimension
    side = max(side, stage.arena([side // 2] * dimension, corner, 1)[0][0])
    while True:
        patch = decoder.code.on(least_side(decoder.code, side))
        faults = _chosen(eroding(decoder, patch)[0])
        cells, sets = _clusters(faults, patch)
        if not (failed := faults.fail(sets)).any():
            return patch
        found = patch.distance(decoder.errors, work=_DISTANCE_WORK)
        if found and found.is_exact and distance == (distance := found.upper):
            return None
        if (side := 2 * side) ** dimension > _MOST_CELLS or side > 8 * _FIRST_SIDE:
            cell = tuple(patch.torus.coordinates[cells[failed][0]].tolist())
            raise Refuted(
                f"{failed.sum()} of {len(sets)} clusters are not corrected even at the size "
                f"{patch.lattice}, the first in the cell {cell}"
            )


def check_lone_faults(decoder: Decoder, patch: Patch) -> None:
    """Every lone fault leaves no defect. On a small patch it may still be corrected wrongly."""
    faults = _chosen(eroding(decoder, patch)[0])
    for number in np.flatnonzero(~faults.converge(np.arange(faults.count)[:, np.newaxis]))[:1]:
        _, kind, cell = faults.places[number]
        where = cell_text(tuple(patch.torus.coordinates[cell].tolist()))
        raise Refuted(f"{faults.names[kind]} at {where} leaves defects at the step limit")


def check_moves(decoder: Decoder, patch: Patch) -> None:
    """Each kind of lone error is cleared somewhere by the moves alone.

    In the end the drift takes every defect to a boundary, which would hide that moves are missing.
    So a clock that starts late is held back, and only the drift has such clocks.
    """
    placement, start = eroding(decoder, patch)

    def held_back(node: Bit) -> Bit:
        if isinstance(node, Clock) and node.period == FOREVER and len(node.changes) == 1:
            return ZERO if node.changes[0] > start else node
        return node

    plain = without_rates(placement.faults.sector, placement.time.has_rounds)
    rule = rewritten(placement.rule, held_back)
    faults = _chosen(dataclasses.replace(placement, faults=plain, rule=rule))
    cleared, kinds = faults.converge(np.arange(faults.count)[:, np.newaxis]), faults.places[:, 1]
    for kind, fault in enumerate(plain.faults):
        size = sum(len(syndrome.terms) for syndrome in fault.syndromes)
        is_whole = (kinds == kind) & (faults.events.getnnz(axis=1) == size)
        if is_whole.any() and not cleared[is_whole].any():
            raise Refuted(f"no move clears a lone {fault.name}, anywhere on the patch")


def _chosen(placement: Placement) -> ChosenFaults:
    time = placement.time
    return ChosenFaults(placement, time.layers - 1 if time.is_history else _ROUNDS[time.form])


def _clusters(faults: ChosenFaults, patch: Patch) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Each fault alone and, for each cell near the boundary, some sets in a box from there."""
    masks, cells = cached_masks(faults.sector, patch.torus), faults.places[:, 2]
    is_whole = np.asarray(np.all([*masks.slots, *masks.checks[: masks.bulk_checks]], axis=0))
    is_inside = is_whole.copy()
    columns = masks.sector.bulk.excitation_map.columns
    for offset in {u for column in columns for u, _ in column.terms}:
        is_inside &= masks.seen(is_whole, offset) & masks.seen(is_whole, negate(offset))
    generator, places = np.random.default_rng(0), patch.torus.coordinates[cells]
    found = [(cell, [fault]) for fault, cell in enumerate(cells.tolist())]
    for cell in np.intersect1d(np.flatnonzero(~is_inside), cells).tolist():
        offsets = places - patch.torus.coordinates[cell]
        box = np.flatnonzero(((offsets >= 0) & (offsets < WIDEST)).all(axis=1))
        found += [(cell, box[generator.random(len(box)) < 0.5].tolist()) for _ in range(_TRIES)]
    return np.array([cell for cell, _ in found]), padded([members for _, members in found])
