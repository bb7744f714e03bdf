"""The operations of a machine whose lanes are cells. They are the same for every Rule."""

import enum

from polycodes.engine.machine import Ending
from polycodes.engine.native import ir, jit
from polycodes.engine.native.blocks import phases
from polycodes.engine.native.blocks.phases import View
from polycodes.engine.native.blocks.records import BlockBank, Blocks
from polycodes.engine.native.ir import I1, I8, I64, Array, Pointer, Routine, Value
from polycodes.engine.native.operations import Status, declare
from polycodes.engine.native.registers import Register
from polycodes.engine.native.rows import transposed


class Carrying(enum.IntEnum):
    """What moves stragglers from a batch of shots to a machine of blocks.

    Attributes:
        REGISTERS: That machine's.
        PARKING: Room for the state of each straggler: its lasting banks, one after another.
        PITCH: The bytes that one takes there.
        LANES: Room for the lane of each.
        OUTPUTS: For each output, its bank, its position there, and the bank's start when parked.
    """

    REGISTERS = 0
    PARKING = enum.auto()
    PITCH = enum.auto()
    LANES = enum.auto()
    OUTPUTS = enum.auto()
    OUTPUT_COUNT = enum.auto()


@jit.fixed_library()
def library(lanes: int) -> ir.Module:
    module = ir.new_module()
    phases.emit(module, lanes)
    drain = _emit_drain(module, lanes)

    clear, (_, _, registers) = declare(module, "clear", I64)
    _load(View(clear, registers, lanes), None, clear.constant(0))
    clear.finish()

    settle, values = declare(module, "settle", I64, I64, Array(I8), Array(I64))
    shots, _, registers, limit, endings, steps = values
    settle.finish(settle.call(drain, registers, limit, endings + shots[0], steps + shots[0]))

    _emit_carry(module, drain, lanes)
    return module


@jit.fixed_library(vectorize=True)
def port_library(lanes: int) -> ir.Module:
    """A port is a list of (bank, position), and perhaps the indices that are kept of its bits."""
    module = ir.new_module()
    port = I64, Array(I8), I64, I64, Array(I64), I64, Array(I64)

    write, values = declare(module, "write", *port, I64)
    shots, _, registers, bits, pitch, width, channels, count, kept, time_pitch = values
    view, seen = View(write, registers, lanes), write.variable(write.constant(0, I8))
    row = bits + shots[0] * pitch + view.registers[Register.TIME] * time_pitch
    staging = view.blocks[Blocks.STAGING].pointing_to(I8)
    with write.loop(width) as i:
        seen.value |= row[i]
    with write.when(kept.address.is_set()):
        _convert(view, channels, count, inwards=False)
        with write.loop(width) as i:
            staging[kept[i]] = row[i]
    with write.when(kept.address < 1), write.loop(width) as i:
        staging[i] = row[i]
    _convert(view, channels, count, inwards=True)
    with write.loop(count) as i:
        view.touched(channels[i * 2])
    write.finish((seen.value < 2).choose(write.constant(Status.DONE), Status.STRAY_VALUE))

    read, (shots, _, registers, bits, pitch, width, channels, count, kept) = declare(
        module, "read", *port
    )
    view, row = View(read, registers, lanes), bits + shots[0] * pitch
    staging = view.blocks[Blocks.STAGING].pointing_to(I8)
    _convert(view, channels, count, inwards=False)
    with read.when(kept.address.is_set()), read.loop(width) as i:
        row[i] = staging[kept[i]]
    with read.when(kept.address < 1), read.loop(width) as i:
        row[i] = staging[i]
    read.finish()
    return module


def _convert(view: View, channels: Pointer, count: Value, *, inwards: bool) -> None:
    """Between the channels and the staged bytes. What runs past a channel's end does no harm."""
    routine, cells, words = view.routine, view.blocks[Blocks.CELLS], view.vector.count
    with routine.loop(count) as i:
        bank, position = channels[i * 2], channels[i * 2 + 1]
        staged = (view.blocks[Blocks.STAGING].pointing_to(I8) + i * cells).cast(ir.vector(I8, 64))
        width, vectors = view.bank(bank)[BlockBank.WIDTH], view.vectors(bank) + position
        with routine.loop((cells + 63) >> 6) as word:
            place = (vectors + word // words * width).cast(I64) + word % words
            if inwards:
                place[0] = staged[word].is_set().as_type(I64)
            else:
                staged[word] = place[0].as_type(ir.vector(I1, 64)).resized(I8)


def _load(view: View, parked: Pointer | None, time: Value) -> None:
    """Sets the whole state, to zero if none is given."""
    routine, start = view.routine, view.routine.variable(0)
    with routine.loop(view.blocks[Blocks.BANK_COUNT]) as bank:
        size, vectors = view.bank(bank)[BlockBank.WIDTH] * view.count, view.vectors(bank)
        with routine.loop(size) as i:
            vectors[i] = 0 if parked is None else parked[start.value + i]
        start.value += size
        view.touched(bank)
    view.registers[Register.TIME] = time


def _emit_drain(module: ir.Module, lanes: int) -> Routine:
    """Runs until the shot has finished or reached a limit, and notes its ending and its steps."""
    routine = Routine(module, "drain", I64, I64, Array(I8), Array(I64))
    registers, limit, ending, steps = routine.arguments
    view, taken, pending = View(routine, registers, lanes), routine.variable(0), routine.variable(0)
    with routine.forever() as leave:
        pending.value = routine.constant(0)
        with routine.loop(view.blocks[Blocks.BANK_COUNT]) as bank:
            pending.value |= (
                view.occupancy(bank).cast(I64)[0] * view.bank(bank)[BlockBank.IS_PENDING]
            )
        leave.unless(pending.value.is_set() & (taken.value < limit))
        with routine.when((view.registers + Register.CANCELLED).acquired().is_set()):
            routine.finish(Status.CANCELLED)
        routine.call_address(view.blocks[Blocks.TICK], view.registers, routine.constant(1))
        taken.value += 1
    unfinished = routine.constant(Ending.OUT_OF_STEPS, I8)
    ending[0], steps[0] = pending.value.is_set().choose(unfinished, Ending.FINISHED), taken.value
    routine.finish()
    return routine


def _emit_carry(module: ir.Module, drain: Routine, lanes: int) -> None:
    """Finishes each live lane of a batch on the blocks, and puts its outputs back in that lane."""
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
        _load(view, parked, batch[Register.TIME])
        ends = limit - taken, endings + shot, steps + shot
        status = routine.call(drain, view.registers.address, *ends)
        with routine.when(status.is_set()):
            routine.finish(status)
        steps[shot] += taken
        with routine.loop(carrying[Carrying.OUTPUT_COUNT]) as j:
            _put_back(
                view, batch, carrying[Carrying.OUTPUTS].pointing_to(I64) + j * 3, parked, lane
            )
    routine.finish()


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
