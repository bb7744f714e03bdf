"""Measures how the real rule, with its messages and clocks, erodes a single cluster of errors."""

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from polycodes.algebra.torus import Torus
from polycodes.circuit.bits import any_of
from polycodes.circuit.rule import Phase, Rule
from polycodes.circuit.signals import Slab
from polycodes.decoding.batch import BatchDecoder
from polycodes.decoding.decoder import Decoder
from polycodes.verification.bound import TerminationBound
from polycodes.verification.proof import Refuted

_CLUSTERS = 128
_LARGEST_ARENA = 2**19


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
    arenas = ((width, *_arena(decoder, width)) for width in widths)
    slots = len(decoder.code.sector(decoder.errors).slots)
    return [
        _erode(decoder, *arena) for arena in arenas if math.prod(arena[1]) * slots <= _LARGEST_ARENA
    ]


def _erode(
    decoder: Decoder, width: int, sides: list[int], corner: list[int], patience: int
) -> ErosionTrial:
    patch = decoder.code.on(sides)
    torus, slots = patch._torus, len(decoder.code.sector(decoder.errors).slots)

    generator = np.random.default_rng(width)
    errors = np.zeros((_CLUSTERS, slots, *sides), np.uint8)
    box = errors[slice(None), slice(None), *(slice(start, start + width) for start in corner)]
    densities = np.geomspace(min(0.5, 2 / box[0].size), 0.5, _CLUSTERS)
    box[...] = (densities > generator.random(box.shape).T).T
    syndromes = errors.reshape(_CLUSTERS, -1) @ patch.check_matrix(decoder.errors).T % 2

    rule = _walled(decoder._rule(torus), torus)
    memory = tuple(channel for channel in rule.channels if channel not in rule.outputs)
    defects, messages = (
        BatchDecoder(patch, decoder.errors, each, patience, "native").decode_batch(syndromes)
        for each in (rule, dataclasses.replace(rule, pending=memory))
    )
    if not messages.converged.all():
        raise Refuted(f"a cluster of side {width} was not eroded within {patience} steps")
    touched = errors | defects.corrections.reshape(errors.shape)
    steps = int(defects.steps.max()), int(messages.steps.max())
    return ErosionTrial(width, _CLUSTERS, *steps, max(map(_longest_side, touched)))


def _arena(decoder: Decoder, width: int) -> tuple[list[int], list[int], int]:
    """A torus that the cluster's defects cannot leave, the corner of its box, and a step limit."""
    assert decoder.basis is not None
    bound, variables = TerminationBound(decoder.basis), decoder.code.variables
    columns = decoder.code.sector(decoder.errors).excitation_map.columns
    cells = np.array([[0] * len(variables), *(u for column in columns for u, _ in column.terms)])
    low, high = cells.min(axis=0), cells.max(axis=0)
    syndrome_width = width + int((high - low).max())
    margin = max(bound.reach, int(np.abs(cells).max())) + 2
    sides = [side + 2 * margin for side in bound.sides(syndrome_width)]
    corner = [
        side - margin - width - int(high[i])
        if name in decoder.parameters["reflect"]
        else margin - int(low[i])
        for i, (name, side) in enumerate(zip(variables, sides, strict=True))
    ]
    # One epoch must be long enough for messages to cross the arena and the division to finish.
    epoch = max(decoder.parameters["t0"], sum(sides) + bound.rounds(syndrome_width))
    return sides, corner, 2 * decoder.parameters["n"] * epoch


def _walled(rule: Rule, torus: Torus) -> Rule:
    """The rule with messages absorbed where the torus closes up, so that none comes round again.

    A message only travels away from its source, so within the walls nothing differs from Z^D.
    """
    wall = any_of(Slab(axis, 0, 1) for axis in range(len(torus.shape)))
    messages = [c for c in rule.channels if c not in (*rule.inputs, *rule.outputs, *rule.pending)]
    absorb = Phase({message: message & ~wall for message in messages})
    return dataclasses.replace(rule, phases=(*rule.phases, absorb))


def _longest_side(slots: NDArray[np.uint8]) -> int:
    _, *axes = np.nonzero(slots)
    return max((int(np.ptp(axis)) + 1 for axis in axes if len(axis)), default=0)
