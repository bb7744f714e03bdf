"""Takes over the last stragglers of a batch of shots, with their state."""

import enum

import numpy as np

from polycodes.engine.native.blocks.library import library, load
from polycodes.engine.native.blocks.machine import BlockMachine
from polycodes.engine.native.blocks.partition import Partition
from polycodes.engine.native.blocks.phases import View
from polycodes.engine.native.blocks.records import BlockBank, Blocks
from polycodes.engine.native.registers import Register
from polycodes.engine.native.rows import transposed
from polycodes.machine_code import ir, jit
from polycodes.machine_code.ir import I8, I64, Array, Pointer, Routine, Value
from polycodes.machine_code.jit import address


class Carrying(enum.IntEnum):
    """What moves stragglers from a batch of shots to a machine of blocks.

    Attributes:
        REGISTERS: That machine's.
        PARKING: Room for the state of each straggler: its lasting banks, one after another.
        PITCH: The bytes that one takes there.
        LANES: Room for the lane of each.
        OUTPUTS: For each output, its bank, its position there, and the bank's start when parked.
        DRAIN: The routine that finishes a shot on the blocks.
    """

    REGISTERS = 0
    PARKING = enum.auto()
    PITCH = enum.auto()
    LANES = enum.auto()
    OUTPUTS = enum.auto()
    OUTPUT_COUNT = enum.auto()
    DRAIN = enum.auto()


class Carrier:
    """A machine of blocks, and room to park up to `most` shots while they wait for it.

    Attributes:
        entry: The routine that moves and finishes them.
        table: Its `Carrying` record.
    """

    def __init__(self, partition: Partition, most: int) -> None:
        plan, target = partition.executable.plan, partition.executable.target
        self.machine, self.entry = BlockMachine(partition), _library(target).entry("carry")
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
        drain = library(target).entry("drain")
        self.table = np.array([*places, address(outputs), len(outputs), drain], np.int64)


@jit.fixed_library()
def _library(lanes: int) -> ir.Module:
    """Finishes each live lane of a batch on the blocks, and puts its outputs back in that lane."""
    module = ir.new_module()
    routine = Routine(module, "carry", Array(I64), Array(I64), I64, I64, Array(I8), Array(I64))
    batch, shots, taken, limit, endings, steps = routine.arguments
    carrying, live = (batch[r].pointing_to(I64) for r in (Register.CARRIER, Register.LIVE))
    view, count = View(routine, carrying[Carrying.REGISTERS], lanes), routine.variable(0)
    stragglers = carrying[Carrying.LANES].pointing_to(I64)
    with routine.loop(lanes // 64) as word, routine.ones_of(live[word]) as bit:
        stragglers[count.value] = word * 64 + bit
        count.value += 1
    _park(view, batch, carrying, count.value)
    with routine.loop(count.value) as i:
        lane, shot = stragglers[i], shots[stragglers[i]]
        parked = (carrying[Carrying.PARKING] + i * carrying[Carrying.PITCH]).pointing_to(
            view.vector
        )
        load(view, parked, batch[Register.TIME])
        ends = limit - taken, endings + shot, steps + shot
        status = routine.call_address(carrying[Carrying.DRAIN], view.registers.address, *ends)
        with routine.when(status.is_set()):
            routine.finish(status)
        steps[shot] += taken
        with routine.loop(carrying[Carrying.OUTPUT_COUNT]) as j:
            _put_back(
                view, batch, carrying[Carrying.OUTPUTS].pointing_to(I64) + j * 3, parked, lane
            )
    routine.finish()
    return module


def _park(view: View, batch: Pointer, carrying: Pointer, count: Value) -> None:
    """Transposes squares of bytes, after which one test gives a lane's bits in that many cells."""
    routine, side, cells = view.routine, view.vector.count * 8, view.blocks[Blocks.CELLS]
    row, bits = ir.vector(I8, side), ir.integer(side)
    square = routine.array(row, side)
    stragglers, start = carrying[Carrying.LANES].pointing_to(I64), routine.variable(0)
    with routine.loop(view.blocks[Blocks.BANK_COUNT]) as bank:
        width = view.bank(bank)[BlockBank.WIDTH]
        vectors = batch[Register.BANKS].pointing_to(I64)[bank * 2].pointing_to(row)
        with routine.loop(cells, step=side) as first, routine.loop(width) as position:
            # Past the last cell, the first ones stand in.
            with routine.loop(side) as i:
                square[i] = vectors[(first + i < cells).choose(first + i, 0) * width + position]
            for number, value in enumerate(transposed([square[i] for i in range(side)])):
                square[number] = value
            record = start.value + first // (8 * side) * width + position
            place = carrying[Carrying.PARKING] + record * side + (first % (8 * side) >> 3)
            with routine.loop(count) as i:
                lane = stragglers[i]
                bit = (routine.constant(1) << (lane & 7)).to(I8).repeated(side)
                target = (place + i * carrying[Carrying.PITCH]).pointing_to(bits)
                target[0] = (square[lane >> 3] & bit).is_set().as_type(bits)
        start.value += width * view.count


def _put_back(view: View, batch: Pointer, output: Pointer, parked: Pointer, lane: Value) -> None:
    """Toggles the bits of one output that have changed since it was parked."""
    routine, words, cells = view.routine, view.vector.count, view.blocks[Blocks.CELLS]
    bank, position, start = (output[i] for i in range(3))
    width = view.bank(bank)[BlockBank.WIDTH]
    vectors = batch[Register.BANKS].pointing_to(I64)[bank * 2].pointing_to(view.vector)
    with routine.loop((cells + 63) >> 6) as word:
        record = word // words * width + position
        old, new = ((each + record).cast(I64) for each in (parked + start, view.vectors(bank)))
        with routine.ones_of(old[word % words] ^ new[word % words]) as bit:
            cell = word * 64 + bit
            with routine.when(cell < cells):
                target = (vectors + cell * width + position).cast(I64)
                target[lane >> 6] ^= routine.constant(1) << (lane & 63)
