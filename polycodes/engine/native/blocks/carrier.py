"""Takes over the last stragglers of a batch of shots, with their state."""

import numpy as np

from polycodes.engine.native.blocks.library import library
from polycodes.engine.native.blocks.machine import BlockMachine
from polycodes.engine.native.blocks.partition import Partition
from polycodes.engine.native.jit import address


class Carrier:
    """A machine of blocks, and room to park up to `most` shots while they wait for it.

    Attributes:
        entry: The routine that moves and finishes them.
        table: Its `Carrying` record.
    """

    def __init__(self, partition: Partition, most: int) -> None:
        plan, target = partition.executable.plan, partition.executable.target
        self.machine, self.entry = BlockMachine(partition), library(target).entry("carry")
        starts = np.cumsum(
            [0, *(len(plan.banks[b].channels) * partition.count for b in plan.lasting)]
        )
        # An odd number of vectors apart, the shots do not all fall into one set of the cache.
        pitch = (int(starts[-1]) | 1) * target.lanes // 8
        homes = map(plan.home.__getitem__, dict.fromkeys(plan.rule.outputs))
        outputs = np.array([(*home, starts[home[0]]) for home in homes], np.int64)
        parking, lanes = np.zeros(most * pitch, np.uint8), np.zeros(target.lanes, np.int64)
        self._owned = parking, lanes, outputs
        places = address(self.machine.registers), address(parking), pitch, address(lanes)
        self.table = np.array([*places, address(outputs), len(outputs)], np.int64)
