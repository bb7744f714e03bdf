"""Looks inside the engine, to compare whole states step by step."""

import numpy as np

from polycodes.decoding.decoder import place
from polycodes.engine import backends
from polycodes.engine.machine import Port, Use
from polycodes.engine.native.blocks.partition import suits_blocks
from polycodes.engine.native.executable import plan_of


def trajectory(rule, torus, backend, start, steps, kept=None):
    """The state at each time from 0 to `steps`, with shape (steps + 1, shots, channels, cells).

    `start` goes to the inputs `kept` at time 0. If it has three axes, `start[:, t]` is written
    before step t for as long as it lasts.
    """
    machine = (
        backends.prepare(rule, torus, backend, Use(is_stepwise=True))
        .for_shots(len(start))
        .new_machine()
    )
    source, everything = Port(rule.inputs, kept), Port(rule.channels)
    packed = np.empty((steps + 1, len(start), everything.width(torus)), np.uint8)
    operations = [machine.clear()]
    for time, state in enumerate(packed):
        operations += [machine.advance(1)] if time else []
        if time < (start.shape[1] if start.ndim == 3 else 1):
            operations.append(machine.write(source, start))
        operations.append(machine.read(everything, state))
    machine.run(operations, np.arange(len(start)))
    states = np.zeros((steps + 1, len(start), len(rule.channels), torus.cells), np.uint8)
    states[:, :, [torus.is_site(channel.spacing) for channel in rule.channels]] = packed
    return states


def lit(state, rule, torus):
    """The (channel name, cell) pairs that are set in one shot's state."""
    return {
        (rule.channels[channel].name, tuple(torus.coordinates[cell].tolist()))
        for channel, cell in zip(*np.nonzero(state), strict=True)
    }


def both_back_ends(decoder, patch, start, steps):
    """The Rule and its trajectory, which all back ends and layouts must agree on."""
    placement = place(decoder, patch)
    arguments = np.ascontiguousarray(start, np.uint8), steps, placement.inputs.kept
    expected = trajectory(placement.rule, patch.torus, "numpy", *arguments)
    has_blocks = suits_blocks(plan_of(placement.rule))
    for backend in ["native-shots", "native-cells", "native-words"][: 1 + 2 * has_blocks]:
        assert np.array_equal(
            trajectory(placement.rule, patch.torus, backend, *arguments), expected
        )
    return placement.rule, expected


def with_timers(pairs, duration):
    """`lit` pairs as {(name, cell): timer}, where the registers of timers count down."""
    found = {(name, cell): duration(name) - 1 for name, cell in pairs if ".left." not in name}
    for name, cell in pairs:
        owner, is_timer, place = name.partition(".left.")
        if is_timer:
            found[owner, cell] -= 2 ** int(place)
    return found
