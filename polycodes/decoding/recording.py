"""One shot, step by step."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from polycodes import limits
from polycodes.algebra.torus import Torus
from polycodes.automaton.bits import Channel, Role
from polycodes.automaton.ports import CORRECTIONS
from polycodes.automaton.rule import Rule
from polycodes.engine import backends
from polycodes.engine.machine import Bits, Port, Use
from polycodes.errors import LimitError


@dataclass(frozen=True, eq=False)
class Recording:
    """The defects, messages and corrections at each time.

    Attributes:
        frames: Zeros and ones with shape (times, channels, cells).
    """

    rule: Rule
    torus: Torus
    channels: tuple[Channel, ...]
    frames: Bits

    def of(self, channels: Sequence[Channel]) -> Bits:
        return self.frames[:, [self.channels.index(channel) for channel in channels]]

    def busiest(self, times: range) -> int:
        """The first of these times at which there are most defects."""
        return times[int(self.of(defects_of(self.rule))[times].sum(axis=(1, 2)).argmax())]


def defects_of(rule: Rule) -> list[Channel]:
    """The channels that are marked as defects or, in a rule that marks none, the pending ones."""
    return [c for c in rule.channels if c.role is Role.DEFECT] or list(rule.pending)


def record(
    rule: Rule,
    torus: Torus,
    inputs: Port,
    history: Bits,
    steps: int,
    channels: tuple[Channel, ...] = (),
    priors: tuple[Port, Bits] | None = None,
) -> Recording:
    """Runs a Rule for `steps`. Row t of `history` is written to its inputs before step t.

    By default the channels kept are the defects, messages and corrections. `priors` is one more
    port, with a row for each of `history`.
    """
    shown = (c for c in rule.channels if c.role is Role.MESSAGE)
    channels = channels or tuple(
        dict.fromkeys([*defects_of(rule), *shown, *rule.outputs[CORRECTIONS]])
    )
    if (bits := (steps + 1) * len(channels) * torus.cells) > limits.RECORDED_BITS:
        raise LimitError(
            f"this run has {bits:,} bits to record, past the limit of {limits.RECORDED_BITS:,}; "
            "use a smaller size, or a lower max_steps"
        )
    machine = (
        backends.prepare(rule, torus, "native", Use(is_stepwise=True)).for_shots(1).new_machine()
    )
    everything = Port(channels)
    frames = np.zeros((steps + 1, len(channels), torus.cells), np.uint8)
    exists = np.array([torus.is_site(channel.spacing) for channel in channels])
    shot, row = np.zeros(1, np.int64), np.zeros((1, history.shape[1]), np.uint8)
    frame = np.empty((1, everything.width(torus)), np.uint8)
    write, read, advance = (
        machine.write(inputs, row),
        machine.read(everything, frame),
        machine.advance(1),
    )
    machine.run([machine.clear()], shot)
    for time in range(steps + 1):
        if time < len(history):
            row[0] = history[time]
            more = [machine.write(priors[0], priors[1][time : time + 1])] if priors else []
            machine.run([write, *more], shot)
        machine.run([read, advance], shot)
        frames[time, exists] = frame[0]
    return Recording(rule, torus, channels, frames)
