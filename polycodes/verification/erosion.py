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
from polycodes.decoding.decoder import Decoder, problem_of, recipe_of
from polycodes.decoding.patch_decoder import PatchDecoder
from polycodes.decoding.placement import Placement
from polycodes.errors import Refuted
from polycodes.rules.family import stages
from polycodes.rules.stage import RuleStage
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
    """A trial for each width, up to the first that would need too large a lattice.

    A prelude may enlarge a cluster by a constant, so it is the stage after it that has to erode.
    """
    decoder = dataclasses.replace(decoder, code=bulk_of(decoder.code))
    stage = stages(recipe_of(decoder).family).eroding()
    bits = stage.rule(problem_of(decoder)).bits_per_cell
    trials = []
    for width in widths:
        sides, corner = stage.arena(*_arena(decoder, width), width)
        if math.prod(sides) * bits > _LARGEST_ARENA:
            break
        trials.append(_erode(decoder, stage, width, decoder.code.on(sides), corner))
    return trials


def _erode(
    decoder: Decoder, stage: RuleStage, width: int, patch: Patch, corner: list[int]
) -> ErosionTrial:
    rule, sides = _walled(stage.rule(problem_of(decoder, patch.torus))), patch.torus.shape
    errors = np.zeros((_CLUSTERS, len(rule.outputs), *sides), np.uint8)
    box = errors[slice(None), slice(None), *(slice(start, start + width) for start in corner)]
    densities = np.geomspace(min(0.5, 2 / box[0].size), 0.5, _CLUSTERS)
    box[...] = (densities > np.random.default_rng(width).random(box.shape).T).T
    syndromes = errors.reshape(_CLUSTERS, -1) @ patch.check_matrix(decoder.errors).T % 2

    rounds = TerminationBound(decoder.basis).rounds(sum(sides)) if decoder.basis else 0
    limit = _PATIENCE * stage.erosion_limit(sum(sides), rounds)
    active = (*rule.pending, *(c for c in rule.channels if c.role is Role.MESSAGE))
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
