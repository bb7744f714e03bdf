"""Runs one machine on a batch of syndromes or histories that are given as arrays."""

import dataclasses
from collections.abc import Mapping

import numpy as np

from polycodes.decoding.confidence import tallied
from polycodes.decoding.placement import Placement
from polycodes.decoding.result import DecodeResult
from polycodes.engine import batches
from polycodes.engine.machine import Bits, Ending, Indices, Machine, Operation
from polycodes.engine.numbers import Summing, Writing


def decoded(
    placement: Placement,
    machine: Machine,
    events: Bits,
    *,
    codes: Bits | None = None,
    ports: Mapping[str, Bits] | None = None,
    is_tallied: bool = False,
    limit: int | None = None,
    corrections: Bits | None = None,
) -> DecodeResult:
    """The result of each shot, in which a history's correction has its layers side by side.

    Args:
        events: With shape (shots, rounds, checks), and as many rounds as the rule takes.
        codes: The priors of each shot, for the port "priors".
        ports: The first values of other input ports.
        is_tallied: Whether the result's confidence is wanted.
        limit: The most steps, beside the decoder's own limit.
        corrections: The array to put the corrections in.
    """
    (shots, rounds, checks), torus = events.shape, placement.torus
    endings, steps = np.empty(shots, np.uint8), np.empty(shots, np.int64)
    if placement.time.is_history:
        events = events.reshape(shots, 1, rounds * checks)
    if corrections is None:
        corrections = np.empty((shots, placement.outputs.width(torus)), np.uint8)
    outputs, tallies = placement.further_outputs, placement.tallies if is_tallied else {}
    sums = {name: Summing(machine, port, shots) for name, port in tallies.items()}
    values = {
        name: np.empty((shots, port.width(torus)), np.uint8) for name, port in outputs.items()
    }
    writes = [machine.write(placement.further_inputs[k], bits) for k, bits in (ports or {}).items()]
    reads = [machine.read(outputs[name], bits) for name, bits in values.items()]
    reads += [each.operation for each in sums.values()]
    arrays = events, corrections, endings, steps
    clear, *rest = one_history(placement, machine, *arrays, limit, codes)
    batches.run_to_the_end(machine, [clear, *writes, *rest, *reads], endings)
    totals = {name: each.totals() for name, each in sums.items()}
    # Otherwise the result can work its confidence out from what it holds, if it is ever asked.
    is_needed = is_tallied and bool(totals or placement.time.is_history or placement.priors)
    found = tallied(totals, corrections, steps) if is_needed else None
    return DecodeResult(corrections, endings == Ending.FINISHED, steps, values, found)


def flattened(placement: Placement, layered: DecodeResult) -> DecodeResult:
    """The result with one correction for all layers of a history."""
    if not placement.time.is_history:
        return layered
    layers = layered.corrections.reshape(len(layered.steps), placement.time.layers, placement.slots)
    return dataclasses.replace(layered, corrections=np.bitwise_xor.reduce(layers, axis=1))


def one_history(
    placement: Placement,
    machine: Machine,
    events: Bits,
    corrections: Bits,
    endings: Bits,
    steps: Indices,
    limit: int | None = None,
    codes: Bits | None = None,
) -> list[Operation]:
    """The operations that take a shot from its row of `events` to its rows of the other arrays.

    A `limit` on the steps holds beside the decoder's own.
    """
    intake = [machine.write(placement.inputs, events)]
    if codes is not None and (port := placement.priors):
        rows = codes.reshape(len(codes), events.shape[1], port.width)
        intake.append(Writing(machine, port, rows).operation)
    intake += [machine.advance(1)] if placement.rule.is_streaming else []
    return [
        machine.clear(),
        machine.repeat(intake, events.shape[1]),
        machine.settle(min(placement.max_steps, limit or placement.max_steps), endings, steps),
        machine.read(placement.outputs, corrections),
    ]
