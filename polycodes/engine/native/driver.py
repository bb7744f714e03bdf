"""Emits the operations that run a Rule: `clear`, `advance` and `settle`."""

from polycodes.engine.machine import Ending
from polycodes.engine.native import kernel
from polycodes.engine.native.operations import Status, declare
from polycodes.engine.native.plan import Plan
from polycodes.engine.native.registers import Register
from polycodes.machine_code import ir
from polycodes.machine_code.ir import I8, I32, I64, Array, Pointer, Routine, Value

# What it costs to clear, load and read one plane, in the units of `PlannedPhase.cost`.
_HANDLING_COST = 120
# The same for moving a plane to the other layout, which takes a transpose of the whole batch.
_CARRYING_COST = 40


def emit(plan: Plan, lanes: int) -> str:
    """The module for a Rule. The first parameter of each operation is the array of registers."""
    module = ir.new_module()
    tick = _emit_tick(module, plan, lanes)
    _emit_clear(module, plan, lanes)

    advance, (_, _, registers, count) = declare(module, "advance", Array(I64), I64)
    with advance.loop(count):
        _run_step(advance, tick, registers, False)
    advance.finish()

    _emit_settle(module, plan, lanes, tick)
    return str(module)


def clock_at(routine: Routine, entry: Pointer, time: Value) -> Value:
    """A clock's value as 0 or −1, from its period, its number of changes, and those."""
    counter, passed = time % entry[0], routine.variable(0)
    with routine.forever() as leave:
        leave.unless(passed.value < entry[1])
        leave.unless(entry[passed.value + 2].compare("<=", counter))
        passed.value += 1
    return (passed.value & 1) * -1


def _emit_tick(module: ir.Module, plan: Plan, lanes: int) -> Routine:
    """Sets the clocks, runs one step and returns its cost."""
    step = kernel.emit_step(module, plan, lanes)
    tick = Routine(module, "tick", Array(I64), I64)
    registers, is_draining = tick.arguments
    schedule, clocks = registers[Register.SCHEDULE].pointing_to(I64), registers[Register.CLOCKS]
    cursor = tick.variable(0)
    with tick.loop(len(plan.clocks)) as clock:
        entry = schedule + cursor.value
        clocks.pointing_to(I32)[clock] = clock_at(tick, entry, registers[Register.TIME]).to(I32)
        cursor.value += entry[1] + 2
    cost = tick.call(step, registers, is_draining)
    registers[Register.TIME] += 1
    registers[Register.SPENT] += cost
    tick.finish(cost)
    return tick


def _run_step(routine: Routine, tick: Routine, registers: Pointer, is_draining: bool) -> Value:
    with routine.when(registers[Register.CANCELLED].compare("!=", 0)):
        routine.finish(Status.CANCELLED)
    return routine.call(tick, registers, routine.constant(int(is_draining)))


def _emit_clear(module: ir.Module, plan: Plan, lanes: int) -> None:
    clear, (_, _, registers) = declare(module, "clear", Array(I64))
    banks, homes = (registers[r].pointing_to(I64) for r in (Register.BANKS, Register.HOMES))
    with clear.loop(2 * len(plan.banks)) as index:
        banks[index] = homes[index]
    # The banks lie one after another, before the scratch and their spare copies.
    vector = ir.vector(I64, lanes // 64)
    state = homes[0].pointing_to(vector)
    cells, vectors = registers[Register.CELLS].pointing_to(I64), clear.constant(0)
    for bank in (plan.banks[number] for number in plan.lasting):
        vectors += cells[plan.grid(bank.spacing)] * len(bank.channels)
    with clear.loop(vectors) as index:
        state[index] = 0
    with clear.loop(len(plan.banks)) as index:
        registers[Register.OCCUPANCY].pointing_to(vector)[index] = 0
    registers[Register.TIME] = 0
    registers[Register.SPENT] = int(_HANDLING_COST * plan.planes())
    clear.finish()


def _emit_settle(module: ir.Module, plan: Plan, lanes: int, tick: Routine) -> None:
    settle, (shots, count, registers, limit, endings, steps) = declare(
        module, "settle", Array(I64), I64, Array(I8), Array(I64)
    )
    words = lanes // 64
    live, occupancy = (registers[r].pointing_to(I64) for r in (Register.LIVE, Register.OCCUPANCY))
    pending_banks = [number for number, bank in enumerate(plan.banks) if bank.is_pending]
    for number in pending_banks:
        kernel.emit_survey(settle, plan, registers, number, lanes)
    with settle.loop(words) as word:
        used = (count - count.at_most(word * 64)).at_most(64)
        live[word] = (used < 64).choose((settle.constant(1) << (used & 63)) - 1, -1)
    taken, wasted, idled = (settle.variable(0) for _ in range(3))
    break_even = registers[Register.BREAK_EVEN]
    carrying = _CARRYING_COST * sum(len(plan.banks[bank].channels) for bank in plan.lasting)

    def retire(word: Value, bits: Value, ending: Value | int) -> None:
        with settle.ones_of(bits) as bit:
            shot = shots[word * 64 + bit]
            endings[shot], steps[shot] = ending, taken.value

    with settle.forever() as leave:
        left = settle.variable(0)
        with settle.loop(words) as word:
            pending = settle.constant(0)
            for number in pending_banks:
                pending |= occupancy[word + number * words]
            retire(word, live[word] & ~pending, Ending.FINISHED)
            live[word] &= pending
            left.value += live[word].count_ones()
        leave.unless(left.value.compare("!=", 0))
        leave.unless(taken.value < limit)
        # As in ski rental: go on until waiting has cost more than moving or starting again would.
        with settle.when((left.value < break_even) & (break_even * carrying < idled.value * 2)):
            ends = taken.value, limit, endings, steps
            settle.finish(settle.call_address(registers[Register.CARRY], registers, shots, *ends))
        restart = left.value * registers[Register.SPENT]
        leave.unless(restart.compare(">=", wasted.value * registers[Register.IMPATIENT]))
        cost = _run_step(settle, tick, registers, True)
        wasted.value += (count - left.value) * cost
        idled.value += break_even.less(left.value) * cost
        taken.value += 1

    aside = settle.constant(Ending.SET_ASIDE, I8)
    with settle.loop(words) as word:
        retire(word, live[word], (taken.value < limit).choose(aside, Ending.OUT_OF_STEPS))
    settle.finish()
