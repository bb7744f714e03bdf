"""Measures how the real rule, with its messages and clocks, erodes a single cluster of errors."""

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from polycodes.automaton.bits import ONE, Channel, Role, any_of
from polycodes.automaton.rule import Phase, Rule, rewritten
from polycodes.automaton.signals import Mask, Slab
from polycodes.codes.code import Code
from polycodes.codes.patch import Patch
from polycodes.decoding.decoder import Decoder, problem_for, rule_for
from polycodes.decoding.patch_decoder import PatchDecoder
from polycodes.decoding.result import DecodeResult
from polycodes.decoding.shots import usual_faults
from polycodes.engine.machine import Bits
from polycodes.errors import Refuted
from polycodes.faults.model import without_rates
from polycodes.verification import edges
from polycodes.verification.bound import TerminationBound

_CLUSTERS = 128
_LARGEST_ARENA = 2**23
_PATIENCE = 8
_MOST_ROUNDS = 3
_MOST_WORK, _LONG_WAIT = 2**32, 2**15


@dataclass(frozen=True)
class ErosionTrial:
    """The worst of some random errors in one box, on what is in effect the infinite lattice.

    Attributes:
        width: W, the side of the box.
        clusters: How many errors were tried. Their densities range from sparse to one half.
        defect_steps: The most steps until no defect was left, from the last round on.
        message_steps: The most steps until no message was left either.
        spread: The side of the least box that holds the errors and all their corrections.
    """

    width: int
    clusters: int
    defect_steps: int
    message_steps: int
    spread: int


def on_the_infinite_lattice(decoder: Decoder) -> Decoder:
    """The decoder itself if it serves any torus, or else its recipe for the bulk of its code."""
    if decoder.code.has_boundaries or decoder.faults.is_of_one_size:
        return for_plain_faults(decoder, decoder.code.bulk)
    return decoder


def for_plain_faults(decoder: Decoder, code: Code) -> Decoder:
    """The same recipe, basis and form of time, for errors on single qubits and wrong outcomes."""
    sector = code.sector(decoder.errors)
    faults = usual_faults(without_rates(sector, True)) if decoder.time.is_history else None
    return Decoder(code, decoder.errors, decoder.basis, decoder.recipe, faults)


def check_same_as_plain(decoder: Decoder, patch: Patch) -> None:
    """Once the preludes are gone, the faults of a model make no difference to the Rule.

    A mask that leaves out a detector in some rounds is the exception, so masks are passed over.
    """
    layers = decoder.faults.layers
    own, plain = (
        rewritten(
            edges.eroding(each, patch, layers)[0].rule, lambda n: ONE if isinstance(n, Mask) else n
        )
        for each in (decoder, for_plain_faults(decoder, decoder.code))
    )
    if own.phases != plain.phases:
        raise Refuted("after its preludes, the Rule is not the one that was seen to erode")


def erode_growing(decoder: Decoder, widths: Sequence[int]) -> list[ErosionTrial]:
    """A trial for each width, up to the first that would need too large a lattice or too long.

    A prelude may enlarge a cluster by a constant, so it is the rest of the Rule that has to erode.
    """
    decoder = on_the_infinite_lattice(decoder)
    stage, trials = decoder.recipe.family.first_stage, list[ErosionTrial]()
    nominal = stage.eroding(rule_for(decoder), problem_for(decoder))
    if nominal is None:
        return []
    for width in widths:
        sides, corner = stage.arena(*_arena(decoder, width), width)
        bits = math.prod(sides) * nominal.rule.bits_per_cell * _layers(decoder, width)
        if bits > _LARGEST_ARENA:
            break
        if not (trial := _erode(decoder, width, decoder.code.on(sides), corner)):
            break
        trials.append(trial)
        if trial.message_steps * bits > _MOST_WORK / 4:
            break
    return trials


def _erode(decoder: Decoder, width: int, patch: Patch, corner: list[int]) -> ErosionTrial | None:
    stage, sides = decoder.recipe.family.first_stage, patch.torus.shape
    layers = _layers(decoder, width)
    eroding, start = edges.eroding(decoder, patch, layers)
    rule = _walled(eroding.rule, len(sides))
    errors, events = _clusters(decoder, patch, corner, width)

    extent = sum(sides) + layers - 1
    iterations = TerminationBound(decoder.basis).iterations(extent) if decoder.basis else 0
    needed = _PATIENCE * stage.erosion_limit(extent, iterations)
    limit = min(needed, max(_LONG_WAIT, _MOST_WORK // (eroding.torus.cells * len(rule.nodes))))

    def run(pending: tuple[Channel, ...]) -> DecodeResult:
        waiting = dataclasses.replace(rule, pending=pending)
        placed = PatchDecoder(dataclasses.replace(eroding, rule=waiting, max_steps=start + limit))
        return (
            placed.decode_history(events)
            if eroding.time.has_rounds
            else placed.decode_batch(events[:, 0])
        )

    messages = run((*rule.pending, *(c for c in rule.channels if c.role is Role.MESSAGE)))
    if not messages.converged.all():
        if limit < needed:
            return None
        raise Refuted(f"a cluster of side {width} was not eroded within {limit} steps")
    defects = run(rule.pending)
    corrections = defects.corrections.reshape(errors.shape)
    _check_stabilizers(decoder, patch, errors ^ corrections, width)
    steps = (max(0, int(each.steps.max()) - start) for each in (defects, messages))
    return ErosionTrial(
        width, _CLUSTERS, next(steps), next(steps), max(map(_longest_side, errors | corrections))
    )


def _layers(decoder: Decoder, width: int) -> int:
    return min(width, _MOST_ROUNDS) + 1 if decoder.time.is_history else 1


def _clusters(decoder: Decoder, patch: Patch, corner: list[int], width: int) -> tuple[Bits, Bits]:
    """Errors in the box, (shots, slots, *sides), and their events, (shots, rounds, checks).

    For a decoder of rounds the faults are spread over a few rounds, and include wrong outcomes.
    """
    generator, sector = np.random.default_rng(width), patch.sector(decoder.errors)
    rounds = min(width, _MOST_ROUNDS) if decoder.time.has_rounds else 0
    volume = width ** len(corner) * len(sector.slots) * (rounds + 1)
    densities = np.geomspace(min(0.5, 2 / volume), 0.5, _CLUSTERS)

    def in_the_box(components: int) -> Bits:
        bits = np.zeros((_CLUSTERS, components, *patch.torus.shape), np.uint8)
        box = bits[slice(None), slice(None), *(slice(start, start + width) for start in corner)]
        box[...] = (densities > generator.random(box.shape).T).T
        return bits

    checks = patch.check_matrix(decoder.errors)
    errors = [in_the_box(len(sector.slots)) for _ in range(rounds + 1)]
    events = np.stack([each.reshape(_CLUSTERS, -1) @ checks.T % 2 for each in errors], axis=1)
    for time in range(rounds):
        events[:, time : time + 2] ^= in_the_box(len(sector.checks)).reshape(_CLUSTERS, 1, -1)
    return np.bitwise_xor.reduce(errors), events


def _check_stabilizers(decoder: Decoder, patch: Patch, residuals: Bits, width: int) -> None:
    """In a topological code, whatever is finite and has no syndrome is a stabilizer."""
    rows = residuals.reshape(len(residuals), -1)
    wrong = (rows @ patch.check_matrix(decoder.errors).T % 2).any(axis=1)
    walls = [residuals.take(0, axis).reshape(len(rows), -1) for axis in range(2, residuals.ndim)]
    if (reaches_a_wall := np.hstack(walls).any(axis=1)).any():
        flips = rows[reaches_a_wall] @ patch.observables(decoder.errors).T % 2
        wrong[reaches_a_wall] |= flips.any(axis=1) & (
            patch.sector(decoder.errors).witness() is None
        )
    if wrong.any():
        raise Refuted(f"for a cluster of side {width}, error plus correction is not a stabilizer")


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


def _walled(rule: Rule, axes: int) -> Rule:
    """The rule with messages absorbed where the torus closes up, so that none comes round again.

    A message only travels away from its source, so within the walls nothing differs from Z^D.
    """
    wall = any_of(Slab(axis, 0, 1) for axis in range(axes))
    messages = [c for c in rule.channels if c.role in (Role.MESSAGE, Role.TIMER)]
    absorb = [
        Phase({message: message & ~wall for message in messages if message.spacing == spacing})
        for spacing in sorted({message.spacing for message in messages})
    ]
    return dataclasses.replace(rule, phases=(*rule.phases, *absorb))


def _longest_side(slots: NDArray[np.uint8]) -> int:
    _, *axes = np.nonzero(slots)
    return max((int(np.ptp(axis)) + 1 for axis in axes if len(axis)), default=0)
