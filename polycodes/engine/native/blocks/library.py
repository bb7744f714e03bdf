"""The operations of a machine whose lanes are cells. They are the same for every Rule."""

from polycodes.engine.machine import Ending
from polycodes.engine.native.blocks import phases
from polycodes.engine.native.blocks.phases import View
from polycodes.engine.native.blocks.records import BlockBank, Blocks
from polycodes.engine.native.operations import Status, declare
from polycodes.engine.native.registers import Register
from polycodes.machine_code import ir, jit
from polycodes.machine_code.ir import I1, I8, I64, Array, Pointer, Routine, Value


@jit.fixed_library()
def library(lanes: int) -> ir.Module:
    module = ir.new_module()
    phases.emit(module, lanes)
    drain = _emit_drain(module, lanes)

    clear, (_, _, registers) = declare(module, "clear", I64)
    load(View(clear, registers, lanes), None, clear.constant(0))
    clear.finish()

    settle, values = declare(module, "settle", I64, I64, Array(I8), Array(I64))
    shots, _, registers, limit, endings, steps = values
    settle.finish(settle.call(drain, registers, limit, endings + shots[0], steps + shots[0]))

    return module


@jit.fixed_library("vector")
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


def load(view: View, parked: Pointer | None, time: Value) -> None:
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
