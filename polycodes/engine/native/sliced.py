"""The choice between the two bit-sliced layouts. It changes the speed, and never a result."""

import functools

from polycodes.algebra.torus import Torus
from polycodes.automaton.rule import Rule
from polycodes.engine.batches import Engine
from polycodes.engine.native.blocks.machine import BlockMachine
from polycodes.engine.native.blocks.partition import Partition, suits_blocks
from polycodes.engine.native.executable import Executable, fitting_target, plan_of, require_room
from polycodes.engine.native.machine import NativeMachine
from polycodes.errors import PolycodesError
from polycodes.machine_code import jit

NOT_ON_CELLS = (
    "lanes cannot be cells with coarse channels or random visits, which this rule has; use the "
    "backend 'native' or 'native-shots'"
)
# How much slower a batch runs once its state is past so many bytes, and so out of a cache.
_SLOWDOWNS = ((2**25, 2.5), (2**20, 1.4), (0, 1))
# A batch pays for lanes that have finished, so blocks win even where they cost this much more.
_BLOCKS_WIN = 1.7
# The cost of a step from which it is worth starting other threads for one shot.
_LEAST_THREADED = 200_000


class BitSliced:
    """`Engines` of native code that works out every gate.

    Args:
        pinned: "shots" or "cells" to use that layout alone, or "" to choose.
    """

    def __init__(self, rule: Rule, torus: Torus, pinned: str, most_lanes: int | None) -> None:
        self._plan, self._torus = plan, _ = plan_of(rule), torus
        self._has_blocks = suits_blocks(plan) and pinned != "shots"
        if pinned == "cells" and not self._has_blocks:
            raise PolycodesError(NOT_ON_CELLS)
        self._narrowed, self._pinned = fitting_target(plan, torus, most_lanes), pinned
        bits = plan.planes() * torus.cells
        require_room(bits / 8 if self._has_blocks else self._batch_bytes, torus)
        target = jit.host_target() if self._has_blocks else self._narrowed
        self._executable = Executable(plan, torus, target)

    def for_shots(self, shots: int) -> Engine:
        lanes = self._narrowed.lanes
        is_only = self._pinned == "cells" or self._narrowed != self._executable.target
        if is_only or self._break_even * _BLOCKS_WIN >= min(max(shots, 1), lanes):
            return self._on_blocks
        return self.sampling

    @functools.cached_property
    def sampling(self) -> Engine:
        require_room(self._batch_bytes, self._torus)
        executable, partition, break_even = self._executable, None, 0
        if self._narrowed != executable.target:
            executable = Executable(self._plan, self._torus, self._narrowed)
        elif self._break_even > 1:
            partition = self._partition
            break_even = min(self._break_even, executable.target.lanes // 2)
        size = executable.machine_bytes + (partition.machine_bytes() if partition else 0)
        return Engine(
            lambda _=1: NativeMachine(executable, partition, break_even),
            executable.target.lanes,
            size,
        )

    @functools.cached_property
    def _on_blocks(self) -> Engine:
        partition = self._partition
        cost = partition.step_cost()
        most = 1 + cost // _LEAST_THREADED if partition.count > 4 * partition.chunk else 1
        return Engine(
            lambda threads=1: BlockMachine(partition, min(threads, most)),
            1,
            partition.machine_bytes(),
            samples=False,
            step_cost=cost,
        )

    @functools.cached_property
    def _partition(self) -> Partition:
        return Partition(self._executable)

    @property
    def _batch_bytes(self) -> float:
        plan = self._plan
        return (
            plan.planes() * self._narrowed.lanes / 8 + 4 * len(plan.places[1])
        ) * self._torus.cells

    @functools.cached_property
    def _break_even(self) -> int:
        """How many shots on blocks cost as much as one batch."""
        if not self._has_blocks:
            return 0
        cost: float = sum(self._plan.phases[phase].cost for phase in self._plan.rule.phases)
        cost *= slowdown(self._batch_bytes) * self._torus.cells
        return int(cost / max(1, self._partition.step_cost()))


def slowdown(batch_bytes: float) -> float:
    return next(factor for size, factor in _SLOWDOWNS if batch_bytes > size)
