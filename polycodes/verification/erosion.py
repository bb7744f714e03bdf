"""Measures how the real rule, with its messages and clocks, erodes a single cluster of errors."""

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from polycodes.automaton.bits import Role, any_of
from polycodes.automaton.rule import Phase, Rule
from polycodes.automaton.signals import Slab
from polycodes.codes.code import bulk_of
from polycodes.codes.patch import Patch
from polycodes.decoding.decoder import Decoder
from polycodes.decoding.patch_decoder import PatchDecoder
from polycodes.decoding.placement import Placement
from polycodes.errors import Refuted
from polycodes.rules.family import family_named
from polycodes.rules.hierarchy import CornerHierarchical
from polycodes.verification.bound import TerminationBound

_CLUSTERS = 128
_LARGEST_ARENA = 2**23
_PATIENCE = 8


@dataclass(frozen=True)
class ErosionTrial:
    """The worst of some random errors in one box, on what is in effect the infinite lattice.

    Attributes:
        width: W, the side of the box.
        clusters: How many errors were tried. Their densities range from sparse to one half.
        defect_steps: The most steps until no defect was left.
        message_steps: The most steps until no message was left either.
        spread: The side of the least box that holds the errors and all their corrections.
    """

    width: int
    clusters: int
    defect_steps: int
    message_steps: int
    spread: int


def erode_growing(decoder: Decoder, widths: Sequence[int]) -> list[ErosionTrial]:
    """A trial for each width, up to the first that would need too large a lattice."""
    bulk = bulk_of(decoder.code)
    decoder = _without_filter(dataclasses.replace(decoder, code=bulk))
    trials = []
    for width in widths:
        sides, corner = _arena(decoder, width)
        if isinstance(family := decoder._recipe.family, CornerHierarchical):
            sides, corner = _coarse_arena(family, sides[0], width, len(sides))
        if math.prod(sides) * decoder.bits_per_cell > _LARGEST_ARENA:
            break
        trials.append(_erode(decoder, width, bulk.on(sides), corner))
    return trials


def _without_filter(decoder: Decoder) -> Decoder:
    """A filter may enlarge a cluster by a constant, so it is what follows that has to erode."""
    name = {"filtered-division": "division", "filtered-streaming": "division-streaming"}
    family = family_named(name.get(decoder._recipe.family.name, decoder._recipe.family.name))
    family = family.with_parameters({key: decoder.parameters[key] for key in family.parameters()})
    return dataclasses.replace(decoder, _recipe=dataclasses.replace(decoder._recipe, family=family))


def _erode(decoder: Decoder, width: int, patch: Patch, corner: list[int]) -> ErosionTrial:
    rule, sides = _walled(decoder._rule(patch.torus)), patch.torus.shape
    errors = np.zeros((_CLUSTERS, len(rule.outputs), *sides), np.uint8)
    box = errors[slice(None), slice(None), *(slice(start, start + width) for start in corner)]
    densities = np.geomspace(min(0.5, 2 / box[0].size), 0.5, _CLUSTERS)
    box[...] = (densities > np.random.default_rng(width).random(box.shape).T).T
    syndromes = errors.reshape(_CLUSTERS, -1) @ patch.check_matrix(decoder.errors).T % 2

    limit = _step_limit(decoder, sum(sides))
    active = tuple(c for c in rule.channels if c.role in (Role.DEFECT, Role.MESSAGE))
    defects, messages = (
        PatchDecoder(Placement(patch, decoder.errors, each, limit, "native")).decode_batch(
            syndromes
        )
        for each in (rule, dataclasses.replace(rule, pending=active))
    )
    if not messages.converged.all():
        raise Refuted(f"a cluster of side {width} was not eroded within {limit} steps")
    touched = errors | defects.corrections.reshape(errors.shape)
    steps = int(defects.steps.max()), int(messages.steps.max())
    return ErosionTrial(width, _CLUSTERS, *steps, max(map(_longest_side, touched)))


def _arena(decoder: Decoder, width: int) -> tuple[list[int], list[int]]:
    """The sides of a torus that the cluster's defects cannot leave, and the corner of its box."""
    variables = decoder.code.variables
    columns = decoder.code.sector(decoder.errors).excitation_map.columns
    cells = np.array([[0] * len(variables), *(u for column in columns for u, _ in column.terms)])
    low, high = cells.min(axis=0).tolist(), cells.max(axis=0).tolist()
    syndrome_width = width + int(np.ptp(cells, axis=0).max())
    margin = int(np.abs(cells).max()) + 2
    if decoder.basis is None:
        # These defects stay in their box, but messages that are erased locally need room to be.
        margin, inner = margin + 4 * width, [syndrome_width] * len(variables)
    else:
        bound = TerminationBound(decoder.basis)
        margin, inner = max(margin, bound.reach + 2), list(bound.sides(syndrome_width))
    sides, reflect = [side + 2 * margin for side in inner], decoder.parameters.get("reflect", ())
    return sides, [
        side - margin - width - high[i] if name in reflect else margin - low[i]
        for i, (name, side) in enumerate(zip(variables, sides, strict=True))
    ]


def _coarse_arena(
    family: CornerHierarchical, side: int, width: int, dimension: int
) -> tuple[list[int], list[int]]:
    """A size that fits the hierarchy, with the cluster across the edges of the largest blocks."""
    fitting = family.nominal_side()
    while fitting < 2 * side:
        fitting *= family.n
    return [fitting] * dimension, [(fitting - width) // 2] * dimension


def _step_limit(decoder: Decoder, extent: int) -> int:
    """Ample time for an epoch in which messages cross the arena and the division finishes."""
    parameters = decoder.parameters
    rounds = TerminationBound(decoder.basis).rounds(extent) if decoder.basis else 0
    epoch = max(
        parameters.get("t0", 1), extent * parameters.get("q", parameters.get("growth", 1)) + rounds
    )
    epoch = max(
        epoch, parameters.get("t0", 1) * parameters.get("n", 1) ** parameters.get("erasing", 0)
    )
    return int(_PATIENCE * parameters.get("n", 1) * epoch)


def _walled(rule: Rule) -> Rule:
    """The rule with messages absorbed where the torus closes up, so that none comes round again.

    A message only travels away from its source, so within the walls nothing differs from Z^D.
    """
    wall = any_of(Slab(axis, 0, 1) for axis in range(rule.dimension))
    messages = [c for c in rule.channels if c.role in (Role.MESSAGE, Role.TIMER)]
    absorb = [
        Phase({message: message & ~wall for message in messages if message.spacing == spacing})
        for spacing in sorted({message.spacing for message in messages})
    ]
    return dataclasses.replace(rule, phases=(*rule.phases, *absorb))


def _longest_side(slots: NDArray[np.uint8]) -> int:
    _, *axes = np.nonzero(slots)
    return max((int(np.ptp(axis)) + 1 for axis in axes if len(axis)), default=0)
