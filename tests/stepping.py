"""Looks inside the engine, to compare whole states step by step."""

import numpy as np

from polycodes.engine import backends
from polycodes.engine.machine import Port


def trajectory(rule, torus, backend, start, steps, written=None):
    """The state at each time from 0 to `steps`, with shape (steps + 1, shots, channels, cells).

    `start` goes to the channels `written` at time 0. If it has three axes, `start[:, t]` is written
    before step t for as long as it lasts.
    """
    machine = backends.prepare(rule, torus, backend).new_machine()
    source, everything = Port(written or rule.inputs), Port(rule.channels)
    states = np.empty((steps + 1, len(start), len(rule.channels) * torus.cells), np.uint8)
    operations = [machine.clear()]
    for time, state in enumerate(states):
        operations += [machine.advance(1)] if time else []
        if time < (start.shape[1] if start.ndim == 3 else 1):
            operations.append(machine.write(source, start))
        operations.append(machine.read(everything, state))
    machine.run(operations, np.arange(len(start)))
    return states.reshape(steps + 1, len(start), len(rule.channels), torus.cells)


def lit(state, rule, torus):
    """The (channel name, cell) pairs that are set in one shot's state."""
    return {
        (rule.channels[channel].name, tuple(torus.coordinates[cell].tolist()))
        for channel, cell in zip(*np.nonzero(state), strict=True)
    }
