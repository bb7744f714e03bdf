"""The choice between the two native layouts. It changes the speed, and never a result."""

import functools

from polycodes.algebra.torus import Torus
from polycodes.automaton.rule import Rule
from polycodes.engine.batches import Engine
from polycodes.engine.native import jit
from polycodes.engine.native.executable import Executable, fitting_target, plan_of, require_room
from polycodes.engine.native.machine import NativeMachine
from polycodes.engine.native.tiles.machine import TileMachine
from polycodes.engine.native.tiles.tiling import Tiling, can_be_tiled
from polycodes.errors import PolycodesError

# How much slower a block runs once its state is past so many bytes, and so out of a cache.
_SLOWDOWNS = ((2**25, 2.5), (2**20, 1.4), (0, 1))
# A block pays for lanes that have finished, so tiles win even where they cost this much more.
_TILES_WIN = 1.7
# The cost of a step from which it is worth starting other threads for one shot.
_LEAST_THREADED = 200_000


class Layouts:
    """`Engines` of native code.

    Args:
        pinned: "shots" or "cells" to use that layout alone, or "" to choose.
    """

    def __init__(self, rule: Rule, torus: Torus, pinned: str, most_lanes: int | None) -> None:
        self._plan, self._torus = plan, _ = plan_of(rule), torus
        self._has_tiles = can_be_tiled(plan) and pinned != "shots"
        if pinned == "cells" and not self._has_tiles:
            raise PolycodesError("lanes cannot be cells with coarse channels or random visits")
        self._narrowed, self._pinned = fitting_target(plan, torus, most_lanes), pinned
        bits = plan.planes() * torus.cells
        require_room(bits / 8 if self._has_tiles else self._block_bytes, torus)
        target = jit.host_target() if self._has_tiles else self._narrowed
        self._executable = Executable(plan, torus, target)

    def for_shots(self, shots: int) -> Engine:
        lanes = self._narrowed.lanes
        is_only = self._pinned == "cells" or self._narrowed != self._executable.target
        if is_only or self._break_even * _TILES_WIN >= min(max(shots, 1), lanes):
            return self._tiled
        return self.sampling

    @functools.cached_property
    def sampling(self) -> Engine:
        require_room(self._block_bytes, self._torus)
        executable, tiling, break_even = self._executable, None, 0
        if self._narrowed != executable.target:
            executable = Executable(self._plan, self._torus, self._narrowed)
        elif self._break_even > 1:
            tiling, break_even = self._tiling, min(self._break_even, executable.target.lanes // 2)
        size = executable.machine_bytes + (tiling.machine_bytes() if tiling else 0)
        return Engine(
            lambda _=1: NativeMachine(executable, tiling, break_even), executable.target.lanes, size
        )

    @functools.cached_property
    def _tiled(self) -> Engine:
        tiling = self._tiling
        cost = tiling.step_cost()
        most = 1 + cost // _LEAST_THREADED if tiling.count > 4 * tiling.chunk else 1
        return Engine(
            lambda threads=1: TileMachine(tiling, min(threads, most)),
            1,
            tiling.machine_bytes(),
            samples=False,
            step_cost=cost,
        )

    @functools.cached_property
    def _tiling(self) -> Tiling:
        return Tiling(self._executable)

    @property
    def _block_bytes(self) -> float:
        plan = self._plan
        return (
            plan.planes() * self._narrowed.lanes / 8 + 4 * len(plan.places[1])
        ) * self._torus.cells

    @functools.cached_property
    def _break_even(self) -> int:
        """How many shots on tiles cost as much as one block."""
        if not self._has_tiles:
            return 0
        slowdown = next(factor for size, factor in _SLOWDOWNS if self._block_bytes > size)
        cost = sum(self._plan.phases[phase].cost for phase in self._plan.rule.phases)
        return int(slowdown * cost * self._torus.cells / max(1, self._tiling.step_cost()))
