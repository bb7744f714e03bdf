"""The operations of a machine of words. They are the same for every Rule."""

import contextlib
from collections.abc import Iterator

from polycodes.engine.machine import Ending
from polycodes.engine.native.driver import clock_at
from polycodes.engine.native.operations import Status, declare
from polycodes.engine.native.words.records import Job, Scan, Wire, WordPhase, Words
from polycodes.machine_code import ir, jit
from polycodes.machine_code.ir import I8, I32, I64, Array, Pointer, Routine, Value

LINE = 64
"""Planes are whole multiples of so many bytes."""

_LINE = ir.vector(I8, LINE)


@jit.fixed_library()
def library(_: int) -> ir.Module:
    module = ir.new_module()
    run, scan = _emit_run(module), _emit_scan(module)
    tick = _emit_tick(module, run, scan)

    clear, (_, _, machine) = declare(module, "clear", Array(I64))
    memory = machine[Words.MEMORY].pointing_to(_LINE)
    with clear.loop(machine[Words.STATE] // LINE) as line:
        memory[line] = 0
    machine[Words.TIME] = 0
    machine[Words.CHANGES] += 1
    clear.finish()

    advance, (_, _, machine, count) = declare(module, "advance", I64, I64)
    with advance.loop(count):
        _step(advance, tick, machine, False)
    advance.finish()

    settle, (shots, _, machine, limit, endings, steps) = declare(
        module, "settle", I64, I64, Array(I8), Array(I64)
    )
    own, taken, is_pending = machine.pointing_to(I64), settle.variable(0), settle.variable(0)
    with settle.forever() as leave:
        pending = own[Words.PENDING], own[Words.PENDING_COUNT]
        is_pending.value = settle.call(scan, own[Words.MEMORY], *pending)
        leave.unless(is_pending.value.is_set() & (taken.value < limit))
        _step(settle, tick, machine, True)
        taken.value += 1
    unfinished = settle.constant(Ending.OUT_OF_STEPS, I8)
    endings[shots[0]] = is_pending.value.is_set().choose(unfinished, Ending.FINISHED)
    steps[shots[0]] = taken.value
    settle.finish()

    _emit_ports(module, run)
    _emit_relay(module)
    return module


def _step(routine: Routine, tick: Routine, machine: Value, is_draining: bool) -> None:
    with routine.when((machine.pointing_to(I64) + Words.CANCELLED).acquired().is_set()):
        routine.finish(Status.CANCELLED)
    routine.call(tick, machine, routine.constant(int(is_draining)))


@contextlib.contextmanager
def _each(routine: Routine, address: Value, count: Value, size: int) -> Iterator[Pointer]:
    """A loop over the records of a list."""
    with routine.loop(count * size, step=size) as first:
        yield address.pointing_to(I64) + first


def _emit_run(module: ir.Module) -> Routine:
    """Does a list of jobs."""
    routine = Routine(module, "run", I64, I64, I64)
    memory, jobs, count = routine.arguments
    with _each(routine, jobs, count, len(Job)) as job:
        routine.call_address(
            job[Job.KERNEL], memory, job[Job.TABLE].pointing_to(I32), job[Job.ROWS]
        )
    routine.finish()
    return routine


def _emit_scan(module: ir.Module) -> Routine:
    """Whether any of a list of scans finds something."""
    routine = Routine(module, "scan", I64, I64, I64)
    memory, scans, count = routine.arguments
    with _each(routine, scans, count, len(Scan)) as scan:
        plane, valid = (
            (memory + scan[each]).pointing_to(_LINE) for each in (Scan.PLANE, Scan.VALID)
        )
        found = routine.variable(routine.constant(0, _LINE))
        with routine.loop(scan[Scan.SIZE] // LINE) as line:
            found.value |= plane[line] & valid[line]
        with routine.when((found.value & scan[Scan.BITS].to(I8).repeated(LINE)).is_any()):
            routine.finish(1)
    routine.finish(0)
    return routine


def _emit_tick(module: ir.Module, run: Routine, scan: Routine) -> Routine:
    """Sets the clocks, and runs the phases that are due and not idle."""
    tick = Routine(module, "tick", I64, I64)
    address, is_draining = tick.arguments
    machine = address.pointing_to(I64)
    memory, cursor = machine[Words.MEMORY], tick.variable(machine[Words.CLOCKS])
    with tick.loop(machine[Words.CLOCK_COUNT]):
        entry = cursor.value.pointing_to(I64)
        holds = clock_at(tick, entry + 1, machine[Words.TIME])
        (memory + entry[0]).pointing_to(_LINE)[0] = holds.to(I8).repeated(LINE)
        cursor.value += (entry[2] + 3) * 8
    tick.call(run, memory, machine[Words.TIMING], tick.constant(1))

    with _each(tick, machine[Words.STEP], machine[Words.STEP_COUNT], 1) as entry:
        phase = entry[0].pointing_to(I64)
        idle = machine[Words.IDLE].pointing_to(I64) + phase[WordPhase.NUMBER]
        is_due = (memory + phase[WordPhase.IS_DUE]).pointing_to(I8)[0].compare(">", 127)
        with tick.when(is_due & idle[0].compare("!=", machine[Words.CHANGES])):
            idle[0], runs = machine[Words.CHANGES], tick.variable(1)
            for scans, applies in (WordPhase.WAKERS, 1), (WordPhase.SERVED, is_draining):
                with tick.when((phase[scans + 1] * runs.value * applies).is_set()):
                    runs.value = tick.call(scan, memory, phase[scans], phase[scans + 1])
            with tick.when(runs.value.is_set()):
                tick.call(run, memory, phase[WordPhase.JOBS], phase[WordPhase.JOB_COUNT])
                machine[Words.CHANGES] += 1
    machine[Words.TIME] += 1
    tick.finish()
    return tick


def _emit_ports(module: ir.Module, run: Routine) -> None:
    port = Array(I64), Array(I8), I64, I64, I64

    @contextlib.contextmanager
    def each_bit(
        routine: Routine, machine: Pointer, *wires: Value
    ) -> Iterator[tuple[Value, Pointer, Value]]:
        """The number of each bit of the port, the byte that holds it, and its bits there."""
        memory = machine[Words.MEMORY].pointing_to(I8)
        with _each(routine, wires[0], wires[1], len(Wire)) as wire:
            first, bits = wire[Wire.FIRST], wire[Wire.BITS].to(I8)
            places = wire[Wire.PLACES].pointing_to(I32) + first * -1
            with routine.loop(wire[Wire.END], first) as number:
                yield number, memory + places[number].to(I64), bits

    for name in "write", "write_bytes":
        write, values = declare(module, name, *port, I64, I64, I64, *[I64] * (name != "write"))
        shots, _, machine, array, pitch, wires, count, time_pitch, halos, halo_count, *mask = values
        row = array + shots[0] * pitch + machine[Words.TIME] * time_pitch
        seen = write.variable(write.constant(0, I8))
        with each_bit(write, machine, wires, count) as (number, byte, bits):
            given = row[number]
            if mask:
                byte[0] = byte[0] & ~mask[0].to(I8) | given
            else:
                seen.value |= given
                byte[0] = byte[0] & ~bits | given * bits
        write.call(run, machine[Words.MEMORY], halos, halo_count)
        machine[Words.CHANGES] += 1
        write.finish((seen.value < 2).choose(write.constant(Status.DONE), Status.STRAY_VALUE))

    for name in "read", "read_bytes":
        read, values = declare(module, name, *port, *[I64] * (name != "read"))
        shots, _, machine, array, pitch, wires, count, *mask = values
        row = array + shots[0] * pitch
        with each_bit(read, machine, wires, count) as (number, byte, bits):
            row[number] = byte[0] & mask[0].to(I8) if mask else (byte[0] & bits).is_set().to(I8)
        read.finish()


def _emit_relay(module: ir.Module) -> None:
    """Runs an operation if the shot has not finished, and adds to its steps those taken before."""
    relay, (shots, count, entry, parameters, endings, steps) = declare(
        module, "relay", I64, Array(I64), Array(I8), Array(I64)
    )
    with relay.when(endings[shots[0]].compare("==", Ending.OUT_OF_STEPS)):
        before = steps[shots[0]]
        status = relay.call_address(entry, shots, count, parameters)
        steps[shots[0]] += before
        relay.finish(status)
    relay.finish()

    start, (_, _, time, step) = declare(module, "set_time", Array(I64), I64)
    time[0] = step
    start.finish()
