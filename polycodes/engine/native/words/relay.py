"""Runs a Rule in words while it has arithmetic to do, and bit-sliced from then on.

That is how the division follows the filter: its channels are single bits, and a byte for each
would make it several times slower.
"""

import dataclasses
from dataclasses import dataclass
from typing import NoReturn

import numpy as np
from numpy.lib.stride_tricks import as_strided

from polycodes.automaton.bits import ZERO, walk
from polycodes.automaton.properties import between
from polycodes.automaton.rule import Rule
from polycodes.automaton.signals import FOREVER, Clock
from polycodes.automaton.words import Word
from polycodes.engine.machine import Bits, Indices, Port
from polycodes.engine.native.blocks.machine import BlockMachine
from polycodes.engine.native.blocks.partition import Partition
from polycodes.engine.native.operations import NativeOperation
from polycodes.engine.native.registers import Register
from polycodes.engine.native.words.machine import WordMachine
from polycodes.engine.native.words.program import Program
from polycodes.machine_code.jit import address


@dataclass(frozen=True)
class Handover:
    """A Rule as two: one for the steps before `step`, and one with no words for the rest."""

    step: int
    before: Rule
    after: Rule


def handover_of(rule: Rule) -> Handover | None:
    """A streaming rule has none: it goes on being advanced and written to."""
    phases = dict.fromkeys(rule.phases)
    whens = [p.when for p in phases if any(isinstance(n, Word) for n in walk(p.updates.values()))]
    clocks = [n for n in walk(whens) if isinstance(n, Clock) and n.period == FOREVER]
    step = max((clock.changes[-1] for clock in clocks), default=0)
    if rule.is_streaming or not step or any(w is not ZERO for w in between(whens, step, FOREVER)):
        return None
    before, after = (
        tuple(phase for phase in rule.phases if between([phase.when], *span)[0] is not ZERO)
        for span in ((0, step), (step, FOREVER))
    )
    if not before or not after:
        return None
    return Handover(step, *(dataclasses.replace(rule, phases=each) for each in (before, after)))


class RelayMachine(WordMachine):
    """A machine of words that passes an unfinished shot on to a machine of blocks."""

    def __init__(self, program: Program, handover: Handover, partition: Partition) -> None:
        super().__init__(program)
        self._handover, self._second = handover, BlockMachine(partition)

    def advance(self, steps: int) -> NoReturn:
        raise TypeError("this machine runs a shot to its end in one go")

    def settle(self, limit: int, endings: Bits, steps: Indices) -> NativeOperation:
        step, second = self._handover.step, self._second
        own = super().settle(min(limit, step), endings, steps)
        if limit <= step:
            return own
        lasting = set(self._handover.after.channels)
        state = Port(tuple(c for c in self._handover.before.channels if c in lasting))
        outputs = Port(tuple(self._handover.after.outputs))
        there, back = (self._one_row(port, len(endings)) for port in (state, outputs))
        rest = [
            self.read(state, there),
            second.clear(),
            second.write(state, there),
            NativeOperation.of(self._library, "set_time", second.registers[Register.TIME :], step),
            second.settle(limit - step, endings, steps),
            second.read(outputs, back),
            self.write(outputs, back),
        ]
        whole = self.repeat(rest, 1)
        values = whole.entry, address(whole.parameters), endings, steps
        relay = NativeOperation.of(self._library, "relay", *values, owned=whole)
        return self.repeat([own, relay], 1)

    def cancel(self) -> None:
        super().cancel()
        self._second.cancel()

    def _one_row(self, port: Port, shots: int) -> Bits:
        """An array in which all shots have the same row."""
        row = np.zeros(port.width(self._program.torus), np.uint8)
        return as_strided(row, (shots, len(row)), (0, 1))
