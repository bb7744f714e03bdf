"""Runs one machine on a batch of syndromes or histories that are given as arrays."""

from collections.abc import Mapping

import numpy as np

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
) -> None:
    """`events` has the shape (shots, rounds, checks), with as many rounds as the rule takes."""
    shots, rounds, checks = events.shape
    endings, corrections = np.empty(shots, np.uint8), result.corrections
    if placement.time.is_history:
        events = events.reshape(shots, 1, rounds * checks)
        corrections = np.empty((shots, rounds * placement.slots), np.uint8)
    clear, *rest = one_history(placement, machine, events, corrections, endings, result.steps)
    writes = (machine.write(placement.further_inputs[k], bits) for k, bits in (ports or {}).items())
    reads = (machine.read(placement.further_outputs[k], bits) for k, bits in result.ports.items())
    operations = [clear, *writes, *rest, *reads]
    batches.run_to_the_end(machine, operations, endings)
    result.converged[:] = endings == Ending.FINISHED
    if placement.time.is_history:
        np.bitwise_xor.reduce(corrections.reshape(shots, rounds, -1), 1, out=result.corrections)


def one_history(
    placement: Placement,
    machine: Machine,
    events: Bits,
    corrections: Bits,
    endings: Bits,
    steps: Indices,
) -> list[Operation]:
    """The operations that take a shot from its row of `events` to its rows of the other arrays."""
    intake = [machine.write(placement.inputs, events)]
    intake += [machine.advance(1)] if placement.rule.is_streaming else []
    return [
        machine.clear(),
        machine.repeat(intake, events.shape[1]),
        machine.settle(placement.max_steps, endings, steps),
        machine.read(placement.outputs, corrections),
    ]
