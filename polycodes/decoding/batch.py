"""Runs one machine on a batch of syndromes or histories that are given as arrays."""

from collections.abc import Iterable, Mapping

import numpy as np

from polycodes.automaton.ports import PRIORS
from polycodes.decoding.confidence import TALLIES, tallied
from polycodes.decoding.placement import Placement
from polycodes.decoding.priors import in_bits
from polycodes.decoding.result import DecodeResult
from polycodes.engine import batches
from polycodes.engine.machine import Bits, Ending, Indices, Machine, Operation


def decoded(
    placement: Placement,
    machine: Machine,
    events: Bits,
    *,
    codes: Bits | None = None,
    ports: Mapping[str, Bits] | None = None,
    read: Iterable[str] = (),
    limit: int | None = None,
    corrections: Bits | None = None,
) -> DecodeResult:
    """The result of each shot, in which a history's correction has its layers side by side.

    Args:
        events: With shape (shots, rounds, checks), and as many rounds as the rule takes.
        codes: The priors of each shot, for the port "priors".
        ports: The first values of other input ports.
        read: The output ports to read beside the corrections, if the rule has them.
        limit: The most steps, beside the decoder's own limit.
        corrections: The array to put the corrections in.
    """
    (shots, rounds, checks), torus = events.shape, placement.torus
    endings, steps = np.empty(shots, np.uint8), np.empty(shots, np.int64)
    if placement.time.is_history:
        events = events.reshape(shots, 1, rounds * checks)
    if corrections is None:
        corrections = np.empty((shots, placement.outputs.width(torus)), np.uint8)
    outputs = {name: port for name, port in placement.further_outputs.items() if name in read}
    values = {
        name: np.empty((shots, port.width(torus)), np.uint8) for name, port in outputs.items()
    }
    writes = [machine.write(placement.further_inputs[k], bits) for k, bits in (ports or {}).items()]
    reads = [machine.read(outputs[name], bits) for name, bits in values.items()]
    arrays = events, corrections, endings, steps
    clear, *rest = one_history(placement, machine, *arrays, limit, codes)
    batches.run_to_the_end(machine, [clear, *writes, *rest, *reads], endings)
    return DecodeResult(corrections, endings == Ending.FINISHED, steps, values)


def summarised(placement: Placement, layered: DecodeResult, *, is_tallied: bool) -> DecodeResult:
    """The result with one correction for all layers and, if wanted, with its confidence."""
    flips, steps, ports = layered.corrections, layered.steps, layered.ports
    tallies = np.column_stack(tallied(placement.rule, ports, flips, steps)) if is_tallied else None
    if placement.time.is_history:
        layers = flips.reshape(len(flips), placement.time.layers, placement.slots)
        flips = np.bitwise_xor.reduce(layers, axis=1)
    return DecodeResult(flips, layered.converged, steps, ports, tallies)


def needs_tallies(placement: Placement) -> bool:
    """Whether the confidence takes more than a result's corrections and steps."""
    return placement.time.is_history or any(name in placement.further_outputs for name in TALLIES)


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
    if codes is not None:
        intake.append(machine.write(placement.further_inputs[PRIORS], in_bits(codes, placement)))
    intake += [machine.advance(1)] if placement.rule.is_streaming else []
    return [
        machine.clear(),
        machine.repeat(intake, events.shape[1]),
        machine.settle(min(placement.max_steps, limit or placement.max_steps), endings, steps),
        machine.read(placement.outputs, corrections),
    ]
