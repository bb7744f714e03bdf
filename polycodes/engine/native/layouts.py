"""The choice between words and bit slicing. It changes the speed, and never a result."""

import functools

from polycodes.algebra.torus import Torus
from polycodes.automaton.rule import Rule, Visits
from polycodes.engine.batches import Engine
from polycodes.engine.machine import Use
from polycodes.engine.native.blocks.partition import Partition
from polycodes.engine.native.costs import rests, step_cost
from polycodes.engine.native.executable import Executable, plan_of
from polycodes.engine.native.sliced import NOT_ON_CELLS, BitSliced, slowdown
from polycodes.engine.native.words.grid import Grid
from polycodes.engine.native.words.machine import WordMachine
from polycodes.engine.native.words.program import Program
from polycodes.engine.native.words.relay import RelayMachine, handover_of
from polycodes.errors import PolycodesError
from polycodes.machine_code import jit

# A Rule with fewer gates than this for each of its operations has no arithmetic to speak of.
_LEAST_GATES = 6
# Bits take less memory than bytes, and threads can share them, so they suit the largest lattices.
_MOST_CELLS, _MOST_CHANNEL_CELLS = 2**16, 2**28
# Compiling a gate takes as long as so many vector instructions. A shot has about so many steps.
_COMPILING, _USUAL_STEPS, _MANY_SHOTS = 600_000, 10, 2**22
# What a step in words costs beside its loops. A batch of shots shares that among them all.
_OVERHEAD = 500
# What bit slicing costs beyond its gates: a batch is seldom idle, where a single shot mostly is.
_STREAMING, _NEVER_IDLE = 0.6, 5


class Layouts:
    """`Engines` of native code.

    Args:
        pinned: "shots", "cells" or "words" to use that layout alone, or "" to choose.
        use: How its machines will be used.
    """

    def __init__(self, rule: Rule, torus: Torus, pinned: str, use: Use) -> None:
        self._rule, self._torus, self._pinned = rule, torus, pinned
        self._use, self._target = use, jit.host_target()
        is_fine = all(channel.spacing == 1 for channel in rule.channels)
        self._has_words = is_fine and not any(isinstance(phase, Visits) for phase in rule.phases)
        if pinned == "words" and not self._has_words:
            raise PolycodesError(NOT_ON_CELLS)
        if not self._favours_words(1):
            # One that is too large is refused at once, and not at its first shot.
            self.for_shots(1)

    def for_shots(self, shots: int) -> Engine:
        is_in_words = self._pinned == "words" if self._pinned else self._favours_words(shots)
        return self._in_words if is_in_words else self._sliced.for_shots(shots)

    @property
    def sampling(self) -> Engine:
        return self._sliced.sampling

    def _favours_words(self, shots: int) -> bool:
        rule, cells, lanes = self._rule, self._torus.cells, self._target.lanes
        if not self._has_words or cells > _MOST_CELLS:
            return False
        cost = step_cost(rule)
        if cost.in_gates <= _LEAST_GATES * cost.in_words:
            return False
        if len(rule.channels) * cells > _MOST_CHANNEL_CELLS:
            return False
        in_gates = cost.in_gates * cells / lanes * slowdown(len(rule.channels) * cells * lanes / 8)
        compiling = _COMPILING * cost.gates / (_USUAL_STEPS * min(max(shots, 1), _MANY_SHOTS))
        in_words = cost.in_words * self._grid.cost + _OVERHEAD - compiling
        if not rule.is_streaming:
            return in_words < in_gates
        return in_words < _STREAMING * in_gates or (
            in_words < _NEVER_IDLE * in_gates and rests(rule)
        )

    @functools.cached_property
    def _grid(self) -> Grid:
        return Grid(self._torus, self._target.lanes // 8)

    @functools.cached_property
    def _sliced(self) -> BitSliced:
        return BitSliced(self._rule, self._torus, self._pinned, self._use.most_lanes)

    @functools.cached_property
    def _in_words(self) -> Engine:
        handover = None if self._use.is_stepwise else handover_of(self._rule)
        rule = handover.before if handover else self._rule
        program = Program(rule, self._torus, self._use.ports, self._target)
        size, cost = program.image.memory_bytes, program.image.cost
        if handover is None:
            return Engine(lambda _=1: WordMachine(program), 1, size, False, cost)
        partition = Partition(Executable(plan_of(handover.after), self._torus, self._target))
        return Engine(
            lambda _=1: RelayMachine(program, handover, partition),
            1,
            size + partition.machine_bytes(),
            samples=False,
            step_cost=max(cost, partition.step_cost()),
        )
