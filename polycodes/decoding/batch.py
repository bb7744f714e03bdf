"""Runs one machine on a batch of syndromes or histories that are given as arrays."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from polycodes.decoding.placement import Placement
from polycodes.decoding.result import DecodeResult
from polycodes.engine import batches
from polycodes.engine.machine import Bits, Ending, Indices, Machine, Operation


def decode_into(
    result: DecodeResult,
    placement: Placement,
    machine: Machine,
    events: Bits,
    ports: Mapping[str, Bits] | None = None,
    limit: int | None = None,
) -> None:
    """`events` has the shape (shots, rounds, checks), with as many rounds as the rule takes."""
    writes = [machine.write(placement.further_inputs[k], bits) for k, bits in (ports or {}).items()]
    reads = [machine.read(placement.further_outputs[k], bits) for k, bits in result.ports.items()]
    own = None if placement.time.is_history else result.corrections
    layers, result.converged[:], result.steps[:] = decode_layers(
        placement, machine, events, own, writes, reads, limit
    )
    if own is None:
        np.bitwise_xor.reduce(layers.reshape(*events.shape[:2], -1), 1, out=result.corrections)


def decode_layers(
    placement: Placement,
    machine: Machine,
    events: Bits,
    corrections: Bits | None = None,
    writes: Sequence[Operation] = (),
    reads: Sequence[Operation] = (),
    limit: int | None = None,
) -> tuple[Bits, NDArray[np.bool], Indices]:
    """Each shot's correction, with a history's layers side by side, convergence and steps."""
    shots, rounds, checks = events.shape
    endings, steps = np.empty(shots, np.uint8), np.empty(shots, np.int64)
    if placement.time.is_history:
        events = events.reshape(shots, 1, rounds * checks)
    if corrections is None:
        corrections = np.empty((shots, placement.outputs.width(placement.torus)), np.uint8)
    clear, *rest = one_history(placement, machine, events, corrections, endings, steps, limit)
    batches.run_to_the_end(machine, [clear, *writes, *rest, *reads], endings)
    return corrections, endings == Ending.FINISHED, steps


def one_history(
    placement: Placement,
    machine: Machine,
    events: Bits,
    corrections: Bits,
    endings: Bits,
    steps: Indices,
    limit: int | None = None,
) -> list[Operation]:
    """The operations that take a shot from its row of `events` to its rows of the other arrays.

    A `limit` on the steps holds beside the decoder's own.
    """
    intake = [machine.write(placement.inputs, events)]
    intake += [machine.advance(1)] if placement.rule.is_streaming else []
    return [
        machine.clear(),
        machine.repeat(intake, events.shape[1]),
        machine.settle(min(placement.max_steps, limit or placement.max_steps), endings, steps),
        machine.read(placement.outputs, corrections),
    ]
