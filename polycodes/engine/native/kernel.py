"""Emits the vector code for one step of a Rule.

The code does not know what a lane is. It works on records, each with a vector for each channel of a
bank, and finds a record's neighbours and masks in its row of a table.
"""

import functools
import itertools
import operator
from collections.abc import Iterable
from typing import Any

from polycodes.algebra.monomials import Exponents
from polycodes.automaton.bits import Bit, Constant, Depends, apply, walk
from polycodes.automaton.signals import Clock
from polycodes.engine.native import ternary
from polycodes.engine.native.passes import Pass, as_load, as_target, is_leaf
from polycodes.engine.native.plan import Plan, PlannedPhase
from polycodes.engine.native.registers import Register
from polycodes.machine_code import ir
from polycodes.machine_code.ir import I32, I64, Array, Pointer, Routine, Value
from polycodes.machine_code.splitmix import visited_cell

AVX512_LANES = 512


def pass_name(phase: int, number: int) -> str:
    """A pass takes (banks, table, masks, clocks, occupancy, time, first record, end record)."""
    return f"phase{phase}_{number}"


def emit_step(module: ir.Module, plan: Plan, lanes: int) -> Routine:
    """The routine that runs the phases that are due and not idle. It returns their cost.

    It takes the registers, and whether the last input has been written.
    """
    routines = {
        phase: _emit_phase(module, number, plan, planned, lanes)
        for number, (phase, planned) in enumerate(plan.phases.items())
    }
    step = Routine(module, "step", Array(I64), I64)
    registers, is_draining = step.arguments
    clocks = registers[Register.CLOCKS].pointing_to(I32)
    occupancy = registers[Register.OCCUPANCY].pointing_to(_vector(lanes))

    def is_occupied(banks: Iterable[int]) -> Value:
        nothing = step.constant(0, occupancy.element)
        return functools.reduce(operator.or_, (occupancy[bank] for bank in banks), nothing).is_any()

    cost = step.variable(0)
    for phase, run in itertools.groupby(plan.rule.phases):
        with step.loop(len(list(run))):
            due = _of_time(step, plan, clocks, phase.when).is_set()
            # With a single phase, a step in which nothing can happen is never run anyway.
            if phase in plan.wakers and len(plan.phases) > 1:
                due &= is_occupied(plan.wakers[phase])
            if phase.serves:
                served = sorted({plan.home[channel][0] for channel in phase.serves})
                due &= (is_draining < 1) | is_occupied(served)
            with step.when(due):
                cost.value += step.call(routines[phase], registers)
    step.finish(cost.value)
    return step


def emit_survey(routine: Routine, plan: Plan, registers: Pointer, bank: int, lanes: int) -> None:
    """Finds the occupancy of a bank by reading all of it."""
    channels, spacing = plan.banks[bank].channels, plan.banks[bank].spacing
    banks, cells = (registers[r].pointing_to(I64) for r in (Register.BANKS, Register.CELLS))
    vectors = banks[2 * bank].pointing_to(_vector(lanes))
    union = routine.variable(routine.constant(0, vectors.element))
    with routine.loop(cells[plan.grid(spacing)] * len(channels)) as index:
        union.value |= vectors[index]
    registers[Register.OCCUPANCY].pointing_to(vectors.element)[bank] = union.value


def _vector(lanes: int) -> ir.Type:
    return ir.vector(I32, lanes // 32)


def _emit_phase(
    module: ir.Module, number: int, plan: Plan, planned: PlannedPhase, lanes: int
) -> Routine:
    passes = [
        _emit_pass(module, pass_name(number, i), plan, planned, each, lanes)
        for i, each in enumerate(planned.passes)
    ]
    routine = Routine(module, f"phase{number}", Array(I64))
    (registers,), grid = routine.arguments, plan.grid(planned.spacing)
    banks, tables, cells = (
        registers[r].pointing_to(I64) for r in (Register.BANKS, Register.PLACES, Register.CELLS)
    )
    written, on_blocks = plan.written(planned), registers[Register.BLOCK_PHASE]
    tracked = [bank for bank in written if bank in plan.tracked]
    with routine.when(on_blocks.is_set()):
        routine.call_address(on_blocks, registers, routine.constant(number))
    with routine.when(on_blocks < 1):
        for bank in tracked:
            registers[Register.OCCUPANCY].pointing_to(_vector(lanes))[bank] = 0
        shared = (Register.MASKS, Register.CLOCKS, Register.OCCUPANCY)
        arrays = [each.pointing_to(I64) for each in (tables[grid], *(registers[r] for r in shared))]
        span = registers[Register.TIME], routine.constant(0), cells[grid]
        for each in passes:
            routine.call(each, banks, *arrays, *span)
    for bank in (bank for bank, is_swapped in written.items() if is_swapped):
        banks[2 * bank], banks[2 * bank + 1] = banks[2 * bank + 1], banks[2 * bank]
    # Visits miss some cells and overwrite others, so their stores do not tell what is left.
    for bank in tracked if planned.visits is not None else ():
        emit_survey(routine, plan, registers, bank, lanes)
    routine.finish(max(1, planned.cost // planned.spacing**plan.rule.dimension))
    return routine


def _emit_pass(
    module: ir.Module, name: str, plan: Plan, planned: PlannedPhase, one_pass: Pass, lanes: int
) -> Routine:
    vectors = Array(_vector(lanes))
    routine = Routine(
        module, name, Array(I64), Array(I32), vectors, Array(I32), vectors, *[I64] * 3
    )
    banks, places, masks, clocks, occupancy, time, first, cells = routine.arguments
    columns = plan.places[planned.spacing]
    vector = occupancy.element
    results = list(one_pass.stores.values())
    if lanes == AVX512_LANES:
        results = ternary.covered(results, is_leaf)
    leaves = [node for node in walk(results, is_leaf) if is_leaf(node)]
    values: dict[Bit, Value] = {
        node: _of_time(routine, plan, clocks, node).repeated(lanes // 32)
        for node in leaves
        if node.depends in Depends.TIME
    }
    written = sorted(
        {plan.home[as_target(target)[0]][0] for target in one_pass.stores} & plan.tracked
    )
    unions = {bank: routine.variable(occupancy[bank]) for bank in written}

    with routine.loop(cells, first) as cell:
        if planned.visits is not None:
            cell = visited_cell(routine.constant(planned.visits), time * cells + cell, cells)
        row = places + cell * len(columns)

        @functools.cache
        def neighbour(spacing: int, offset: Exponents) -> Value:
            return row[columns[spacing, offset]].to(I64) if (spacing, offset) in columns else cell

        @functools.cache
        def record(bank: int, spare: bool, offset: Exponents) -> Pointer:
            start: Pointer = banks[2 * bank + spare].pointing_to(vector)
            width = len(plan.banks[bank].channels)
            return start + neighbour(plan.banks[bank].spacing, offset) * width

        def compute(node: Bit) -> Any:
            if load := as_load(node):
                bank, position = plan.home[load[0]]
                return record(bank, False, load[1])[position]
            if node.depends == Depends.PLACE:
                return masks[row[columns[node]].to(I64)]
            operands = [values[operand] for operand in node.operands]
            if isinstance(node, ternary.Lookup):
                table = routine.constant(node.table, I32)
                return routine.intrinsic("llvm.x86.avx512.pternlog.d.512", *operands, table)
            return apply(node, operands)

        # What is overwritten in place gives up its old value first. In a visit, that is anything.
        read_first = leaves if planned.visits is not None else []
        read = set(leaves)
        for target, result in zip(one_pass.stores, results, strict=True):
            roots = [*read_first, result, *([target] if target in read else [])]
            for node in walk(roots, lambda node: node in values or is_leaf(node)):
                if node not in values:
                    values[node] = compute(node)
            channel, offset = as_target(target)
            bank, position = plan.home[channel]
            record(bank, channel in planned.swapped, offset)[position] = values[result]
            if bank in unions:
                unions[bank].value |= values[result]

    for bank, union in unions.items():
        occupancy[bank] = union.value
    routine.finish()
    return routine


def _of_time(routine: Routine, plan: Plan, clocks: Pointer, root: Bit) -> Value:
    """The value of an expression of clocks and constants."""
    values: dict[Bit, Value] = {}
    for node in walk([root]):
        if isinstance(node, Clock):
            values[node] = clocks[plan.clocks[node]]
        elif isinstance(node, Constant):
            values[node] = routine.constant(-node.value, I32)
        else:
            values[node] = apply(node, [values[operand] for operand in node.operands])
    return values[root]
