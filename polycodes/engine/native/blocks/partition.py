"""A compiled Rule laid on the blocks of one torus."""

import functools
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from polycodes.algebra.monomials import Exponents
from polycodes.automaton.bits import Bit
from polycodes.automaton.rule import Phase
from polycodes.engine.interpreter import evaluate
from polycodes.engine.machine import Indices
from polycodes.engine.native import kernel
from polycodes.engine.native.blocks import shifts
from polycodes.engine.native.blocks.records import BlockPass, BlockPhase
from polycodes.engine.native.executable import Executable
from polycodes.engine.native.passes import Pass, as_load
from polycodes.engine.native.plan import Plan
from polycodes.machine_code.jit import address, aligned_copy

# With so few blocks, looking for idle ones costs more than it saves.
_FEWEST_SKIPPED = 16
_MOST_CHUNK, _GHOST_VECTORS = 16, 256
# In the units of `PlannedPhase.cost`: a term for one channel, and the call of a group or a pass.
_TERM_COST, _GROUP_COST, _PASS_COST = 7, 80, 300


def suits_blocks(plan: Plan) -> bool:
    """Random visits have no use for a vector of cells, and coarse channels would leave it empty."""
    return len(plan.places) == 1 and all(each.visits is None for each in plan.phases.values())


class Partition:
    """The tables that machines share.

    Attributes:
        count: The number of blocks.
        chunk: The most blocks whose ghosts are made at once. They should stay in the cache.
        ghosts: The records that each thread needs beyond the blocks, in each bank.
    """

    def __init__(self, executable: Executable) -> None:
        self.executable, plan, torus = executable, executable.plan, executable.torus
        lanes, columns = executable.target.lanes, plan.places[1]
        self.count = -(-torus.cells // lanes)
        self._permutations = {
            place[1]: shifts.permutation(torus.neighbours(place[1]), lanes)
            for place in columns
            if not isinstance(place, Bit)
        }
        self._reads = {
            each: _reads(plan, each) for phase in plan.phases.values() for each in phase.passes
        }
        most = max((sum(map(len, each.values())) for each in self._reads.values()), default=0)
        self.chunk = max(1, min(self.count, _MOST_CHUNK, _GHOST_VECTORS // max(most, 1)))
        self.ghosts = len(self._permutations) * self.chunk
        self._masks = [place for place in columns if isinstance(place, Bit)]
        self._tables: list[Indices] = []

    @functools.cached_property
    def masks(self) -> NDArray[np.uint8]:
        """The blocks of each mask, and last a block with the lanes of the last that are cells."""
        torus, lanes = self.executable.torus, self.executable.target.lanes
        planes = [plane[:, 0] for plane in evaluate(self._masks, torus, 0, {})]
        packed = [
            np.packbits(np.pad(plane, (0, -len(plane) % lanes)), bitorder="little")
            for plane in [*planes, np.ones((torus.cells - 1) % lanes + 1, np.bool)]
        ]
        return aligned_copy(np.concatenate(packed).reshape(-1, lanes // 8))

    @functools.cached_property
    def wakers(self) -> dict[Phase, list[int]]:
        return self.executable.plan.wakers if self.count >= _FEWEST_SKIPPED else {}

    @functools.cached_property
    def phases(self) -> Indices:
        """A `BlockPhase` for each phase."""
        plan = self.executable.plan
        table = np.zeros((len(plan.phases), len(BlockPhase)), np.int64)
        for number, (phase, planned) in enumerate(plan.phases.items()):
            reaches = [self._reach(each) for each in planned.passes]
            passes = np.zeros((len(reaches), len(BlockPass)), np.int64)
            for i, each in enumerate(planned.passes):
                passes[i] = (
                    self.executable.library.entry(kernel.pass_name(number, i)),
                    # It also prepares what later passes read beyond the blocks that change.
                    sum(reaches) + sum(reaches[i + 1 :]),
                    self._cost(each) // self.count,
                    *self._listed(self._groups(each)),
                    address(table[number]) if each is planned.passes[-1] else 0,
                )
            written = [each for each in plan.written(planned).items() if each[0] in plan.lasting]
            lists = passes, self.wakers.get(phase, []), written
            table[number] = [entry for each in lists for entry in self._listed(each)]
        return table

    def places(self, thread: int) -> NDArray[np.int32]:
        """A row for each block, with the records of its neighbours and the numbers of its masks."""
        columns, blocks = self.executable.plan.places[1], np.arange(self.count)
        table = np.empty((self.count, len(columns)), np.int32)
        for number, mask in enumerate(self._masks):
            table[:, columns[mask]] = number * self.count + blocks
        for number, (offset, each) in enumerate(self._permutations.items()):
            ghosts = self.count + thread * self.ghosts + number * self.chunk + blocks % self.chunk
            table[:, columns[1, offset]] = np.where(each.aliases < 0, ghosts, each.aliases)
        return table

    def machine_bytes(self) -> int:
        records = self.count + self.ghosts
        return int(self.executable.plan.planes() * records * self.executable.target.lanes // 8)

    def step_cost(self) -> int:
        """What one shot's step costs if every phase runs, in the units of `PlannedPhase.cost`."""
        plan = self.executable.plan
        costs = {phase: sum(map(self._cost, each.passes)) for phase, each in plan.phases.items()}
        return sum(map(costs.__getitem__, plan.rule.phases))

    def _cost(self, one_pass: Pass) -> int:
        cost = _PASS_COST + self.count * (len(one_pass.nodes) + len(one_pass.stores))
        for (_, offset), positions in self._reads[one_pass].items():
            cost += _GROUP_COST + _TERM_COST * len(positions) * self._permutations[offset].work
        return cost

    def _reach(self, one_pass: Pass) -> int:
        return max((self._permutations[u].reach for _, u in self._reads[one_pass]), default=0)

    def _groups(self, one_pass: Pass) -> list[list[int]]:
        plan, found = self.executable.plan, []
        for (bank, offset), positions in self._reads[one_pass].items():
            each = self._permutations[offset]
            for start in range(0, len(positions) * bool(each.work), shifts.MOST_CHANNELS):
                own = positions[start : start + shifts.MOST_CHANNELS]
                group = [len(own), bank, len(plan.banks[bank].channels), plan.places[1][1, offset]]
                group += [address(each.starts), address(each.pairs), address(each.terms), *own]
                found.append(group + [0] * (shifts.GROUP_SIZE - len(group)))
        # Groups at one offset follow each other, while its terms are in the cache.
        return sorted(found, key=lambda group: group[shifts.Group.COLUMN])

    def _listed(self, rows: Sequence[object] | Indices) -> tuple[int, int]:
        self._tables.append(table := np.array(rows, np.int64))
        return address(table), len(table)


def _reads(plan: Plan, one_pass: Pass) -> dict[tuple[int, Exponents], list[int]]:
    """For each bank and offset, the positions of the channels that are read there."""
    found = defaultdict(list)
    for channel, offset in filter(None, map(as_load, one_pass.nodes)):
        if offset:
            bank, position = plan.home[channel]
            found[bank, offset].append(position)
    return found
