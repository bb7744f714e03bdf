"""Emits the routines that run a phase on the blocks that can change, in one thread or several."""

import contextlib
from collections.abc import Iterator

from polycodes.engine.native.blocks.records import BlockBank, BlockPass, BlockPhase, Blocks
from polycodes.engine.native.blocks.shifts import GROUP_SIZE, emit_shifter
from polycodes.engine.native.operations import declare
from polycodes.engine.native.registers import Register
from polycodes.machine_code import ir
from polycodes.machine_code.ir import I8, I32, I64, Pointer, Routine, Value

# The least work, in the units of `PlannedPhase.cost`, for which sharing a pass pays.
_LEAST_SHARED = 30_000


class View:
    """A routine's way to the tables of a machine."""

    def __init__(self, routine: Routine, registers: Value, lanes: int) -> None:
        self.routine, self.vector = routine, ir.vector(I64, lanes // 64)
        self.registers = registers.pointing_to(I64)
        self.blocks = self.registers[Register.BLOCKS].pointing_to(I64)
        self.count = self.blocks[Blocks.COUNT]

    def bank(self, number: Value) -> Pointer:
        return self.blocks[Blocks.BANKS].pointing_to(I64) + number * len(BlockBank)

    def flags(self, number: Value, which: BlockBank) -> Pointer:
        return self.bank(number)[which].pointing_to(I8)

    def vectors(self, number: Value, spare: Value | int = 0) -> Pointer:
        banks = self.registers[Register.BANKS].pointing_to(I64)
        return banks[number * 2 + spare].pointing_to(self.vector)

    def survey(self, number: Value, spare: Value | int, first: Value, end: Value) -> None:
        """Brings the flags of these blocks up to date, after they were written."""
        routine, bank, vectors = self.routine, self.bank(number), self.vectors(number, spare)
        width, valid = bank[BlockBank.WIDTH], self.blocks[Blocks.VALID].pointing_to(self.vector)[0]
        stale, occupied = (self.flags(number, f) for f in (BlockBank.STALE, BlockBank.OCCUPIED))
        is_watched = bank[BlockBank.IS_WATCHED].is_set()
        with routine.loop(end, first) as block:
            stale[block] = (routine.constant(1) + spare).to(I8)
            with routine.when(is_watched):
                union = routine.variable(routine.constant(0, self.vector))
                with routine.loop(width) as position:
                    union.value |= vectors[block * width + position]
                cells = (block + 1 < self.count).choose(union.value, union.value & valid)
                occupied[block] = cells.is_any().to(I8)

    def sum_up(self, number: Value) -> None:
        """Sets the bank's occupancy, which says here only whether any block is occupied."""
        routine = self.routine
        with routine.when(self.bank(number)[BlockBank.IS_WATCHED].is_set()):
            union, flags = routine.variable(0), self.flags(number, BlockBank.OCCUPIED).cast(I64)
            with routine.loop((self.count + 7) >> 3) as word:
                union.value |= flags[word]
            self.occupancy(number)[0] = union.value.repeated(self.vector.count)

    def occupancy(self, number: Value) -> Pointer:
        return self.registers[Register.OCCUPANCY].pointing_to(self.vector) + number

    def touched(self, number: Value) -> None:
        """After a whole bank was written from outside."""
        self.survey(number, 0, self.routine.constant(0), self.count)
        self.sum_up(number)

    @contextlib.contextmanager
    def written(self, phase: Pointer) -> Iterator[tuple[Value, Value]]:
        pairs = phase[BlockPhase.WRITTEN].pointing_to(I64)
        with self.routine.loop(phase[BlockPhase.WRITTEN_COUNT]) as i:
            yield pairs[i * 2], pairs[i * 2 + 1]


def emit(module: ir.Module, lanes: int) -> None:
    jobs = _emit_jobs(module, lanes)
    claim = _emit_claim(module, jobs, lanes)
    _emit_phase(module, _emit_choice(module, lanes), jobs, claim, lanes)

    serve, (_, _, registers, thread) = declare(module, "serve", I64, I64)
    view = View(serve, registers, lanes)
    with serve.forever() as leave:
        leave.unless((view.blocks + Blocks.HELPERS).acquired().is_set())
        serve.call(claim, registers, thread)
    serve.finish()


def _emit_phase(
    module: ir.Module, choose: Routine, jobs: Routine, claim: Routine, lanes: int
) -> None:
    routine = Routine(module, "block_phase", I64, I64)
    registers, number = routine.arguments
    view, zero = View(routine, registers, lanes), routine.constant(0)
    blocks = view.blocks
    phase = blocks[Blocks.PHASES].pointing_to(I64) + number * len(BlockPhase)
    with routine.loop(phase[BlockPhase.PASS_COUNT]) as i:
        one_pass = phase[BlockPhase.PASSES].pointing_to(I64) + i * len(BlockPass)
        blocks[Blocks.PASS] = one_pass.address
        count = routine.call(choose, registers, phase.address, one_pass[BlockPass.MARGIN])
        helpers = blocks[Blocks.HELPERS]
        work = count * blocks[Blocks.CHUNK] * one_pass[BlockPass.COST]
        is_shared = helpers.is_set() & work.compare(">", _LEAST_SHARED)
        with routine.when(~is_shared):
            routine.call(jobs, registers, zero, zero, count)
        with routine.when(is_shared):
            blocks[Blocks.FIRST] = first = blocks[Blocks.OFFERED]
            blocks[Blocks.GRAIN] = count // (helpers + 1) // 2 + 1
            (blocks + Blocks.OFFERED).fetch_add(count)
            with routine.forever() as leave:
                routine.call(claim, registers, zero)
                leave.unless((blocks + Blocks.DONE).acquired() < first + count)
    with view.written(phase) as (bank, is_swapped):
        with routine.when(is_swapped.is_set() & phase[BlockPhase.WAKER_COUNT].is_set()):
            _catch_up(view, bank)
        view.sum_up(bank)
    routine.finish()


def _catch_up(view: View, bank: Value) -> None:
    """The copies are about to change places, so a block that was skipped must be in both."""
    routine, stale = view.routine, view.flags(bank, BlockBank.STALE)
    width, old, new = view.bank(bank)[BlockBank.WIDTH], view.vectors(bank), view.vectors(bank, 1)
    with routine.loop((view.count + 7) >> 3) as word, routine.ones_of(stale.cast(I64)[word]) as bit:
        block = word * 8 + (bit >> 3)
        stale[block] = (bit & 7).to(I8)
        with routine.when((bit & 7) < 1), routine.loop(block * width + width, block * width) as i:
            new[i] = old[i]


def _emit_choice(module: ir.Module, lanes: int) -> Routine:
    """Lists the chunks of blocks within a margin of a waker, and returns their number."""
    routine = Routine(module, "choose", I64, I64, I64)
    registers, address, margin = routine.arguments
    view, phase = View(routine, registers, lanes), address.pointing_to(I64)
    jobs, chunk = view.blocks[Blocks.JOBS].pointing_to(I64), view.blocks[Blocks.CHUNK]
    count, start, stop = (routine.variable(0) for _ in range(3))

    def close() -> None:
        with routine.loop(stop.value, start.value, chunk) as first:
            jobs[count.value * 2] = first
            jobs[count.value * 2 + 1] = (first + chunk).at_most(stop.value)
            count.value += 1

    def include(first: Value, end: Value) -> None:
        with routine.when(stop.value < first):
            close()
            start.value = first
        stop.value = (stop.value < end).choose(end.at_most(view.count), stop.value)

    @contextlib.contextmanager
    def awake() -> Iterator[tuple[Value, Value]]:
        """The first and the last block with a waker, of each eight that have one."""
        wakers = phase[BlockPhase.WAKERS].pointing_to(I64)
        with routine.loop((view.count + 7) >> 3) as word:
            union = routine.variable(0)
            with routine.loop(phase[BlockPhase.WAKER_COUNT]) as i:
                union.value |= view.flags(wakers[i], BlockBank.OCCUPIED).cast(I64)[word]
            with routine.when(union.value.is_set()):
                swapped = routine.intrinsic("llvm.bswap.i64", union.value)
                first, last = union.value.lowest_one() >> 3, (swapped.lowest_one() >> 3) ^ 7
                yield word * 8 + first, word * 8 + last

    with routine.when(phase[BlockPhase.WAKER_COUNT] < 1):
        stop.value = view.count
    with routine.when(phase[BlockPhase.WAKER_COUNT].is_set()):
        lowest, after = routine.variable(view.count), routine.variable(0)
        with awake() as (first, last):
            lowest.value, after.value = lowest.value.at_most(first), last + 1
        with routine.when(after.value.is_set()):
            # The blocks form a ring, so margins go round its ends.
            stop.value = (after.value + margin).less(view.count).at_most(view.count)
            with awake() as (first, last):
                include(first.less(margin), last + 1 + margin)
            with routine.when(lowest.value < margin):
                include((view.count + lowest.value).less(margin), view.count)
    close()
    routine.finish(count.value)
    return routine


def _emit_jobs(module: ir.Module, lanes: int) -> Routine:
    """Runs the current pass on a range of the chunks."""
    shift = emit_shifter(module, lanes)
    routine = Routine(module, "jobs", I64, I64, I64, I64)
    registers, thread, first_job, end_job = routine.arguments
    view = View(routine, registers, lanes)
    one_pass, jobs, threads = (
        view.blocks[field].pointing_to(I64) for field in (Blocks.PASS, Blocks.JOBS, Blocks.THREADS)
    )
    places, spoiled = (threads[thread * 2 + i].pointing_to(I32) for i in (0, 1))
    banks, masks, clocks = (
        view.registers[r].pointing_to(I64)
        for r in (Register.BANKS, Register.MASKS, Register.CLOCKS)
    )
    with routine.loop(end_job, first_job) as job:
        span = jobs[job * 2], jobs[job * 2 + 1]
        groups = one_pass[BlockPass.GROUPS]
        listed = groups, groups + one_pass[BlockPass.GROUP_COUNT] * (8 * GROUP_SIZE)
        routine.call(shift, *listed, banks, places, view.blocks[Blocks.COLUMNS], *span)
        context = banks, places, masks, clocks, spoiled, view.registers[Register.TIME]
        routine.call_address(one_pass[BlockPass.ROUTINE], *context, *span)
        phase = one_pass[BlockPass.FINISHES]
        with routine.when(phase.is_set()), view.written(phase.pointing_to(I64)) as (bank, spare):
            view.survey(bank, spare, *span)
    routine.finish()
    return routine


def _emit_claim(module: ir.Module, jobs: Routine, lanes: int) -> Routine:
    """Takes some of the jobs on offer, if any are left, and does them.

    No more are offered until all are done, so the pass stays while a thread holds any.
    """
    routine = Routine(module, "claim", I64, I64)
    registers, thread = routine.arguments
    blocks = View(routine, registers, lanes).blocks
    first, offered = (blocks + Blocks.CLAIMED).acquired(), (blocks + Blocks.OFFERED).acquired()
    with routine.when(first < offered):
        end = (first + (blocks + Blocks.GRAIN).acquired()).at_most(offered)
        with routine.when((blocks + Blocks.CLAIMED).exchanged(first, end)):
            base = blocks[Blocks.FIRST]
            routine.call(jobs, registers, thread, first - base, end - base)
            (blocks + Blocks.DONE).fetch_add(end - first)
    routine.finish()
    return routine
