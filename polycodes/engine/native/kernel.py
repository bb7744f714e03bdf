"""Emits the vector code for one step of a Rule.

Every routine takes the same context:
    banks       the address of each bank, followed by that of its spare copy
    places      for each spacing, the address of its table with a row for each cell
    cells       for each spacing, the number of its cells
    clocks      the value of each clock in this step
    occupancy   a vector for each bank
    time        the number of this step
A clock or a mask is held as 0 or -1, so that repeating it fills a vector.
"""

import functools
from collections.abc import Iterable, Sequence
from typing import Any

from polycodes.algebra.monomials import Exponents
from polycodes.automaton.bits import Bit, Constant, Depends, apply, walk
from polycodes.automaton.signals import Clock
from polycodes.engine.native import ir, ternary
from polycodes.engine.native.ir import I32, I64, Array, Pointer, Routine, Value
from polycodes.engine.native.passes import Pass, as_load, as_target, is_leaf
from polycodes.engine.native.plan import Plan, PlannedPhase
from polycodes.engine.splitmix import visited_cell

_AVX512_LANES = 512


def context(lanes: int) -> tuple[ir.Type, ...]:
    return Array(I64), Array(I64), Array(I64), Array(I32), Array(ir.vector(I32, lanes // 32)), I64


def emit_step(module: ir.Module, plan: Plan, lanes: int) -> Routine:
    """The routine that runs the phases that are due and not idle. It returns their cost.

    After the context, it takes whether the last input has been written.
    """
    routines = {
        phase: _emit_phase(module, f"phase{number}", plan, planned, lanes)
        for number, (phase, planned) in enumerate(plan.phases.items())
    }
    step = Routine(module, "step", *context(lanes), I64)
    *arguments, is_draining = step.arguments
    _, _, _, clocks, occupancy, _ = arguments

    def is_occupied(banks: Iterable[int]) -> Value:
        words, union = lanes // 64, step.variable(0)
        with step.loop(words) as word:
            for bank in banks:
                union.value |= occupancy.cast(I64)[word + bank * words]
        return union.value.compare("!=", 0)

    cost = step.variable(0)
    for phase in plan.rule.phases:
        due = _of_time(step, plan, clocks, phase.when).compare("!=", 0)
        if phase in plan.wakers:
            due &= is_occupied(plan.wakers[phase])
        if phase.serves:
            due &= (is_draining < 1) | is_occupied(sorted({plan.home[c][0] for c in phase.serves}))
        with step.when(due):
            cost.value += step.call(routines[phase], *arguments)
    step.finish(cost.value)
    return step


def emit_survey(routine: Routine, plan: Plan, arguments: Sequence[Any], bank: int) -> None:
    """Finds the occupancy of a bank by reading all of it."""
    banks, _, cells, _, occupancy, _ = arguments
    channels, spacing = plan.banks[bank].channels, plan.banks[bank].spacing
    vectors = banks[2 * bank].pointing_to(occupancy.element)
    union = routine.variable(routine.constant(0, occupancy.element))
    with routine.loop(cells[plan.grid(spacing)] * len(channels)) as index:
        union.value |= vectors[index]
    occupancy[bank] = union.value


def _emit_phase(
    module: ir.Module, name: str, plan: Plan, planned: PlannedPhase, lanes: int
) -> Routine:
    routine = Routine(module, name, *context(lanes))
    banks, _, _, _, occupancy, _ = routine.arguments
    written = sorted({plan.home[channel][0] for channel in planned.written})
    tracked = [bank for bank in written if bank in plan.tracked]
    for bank in tracked:
        occupancy[bank] = 0
    for one_pass in planned.passes:
        _emit_pass(routine, plan, planned, one_pass, lanes)
    for bank in written:
        if plan.banks[bank].channels[0] in planned.swapped:
            banks[2 * bank], banks[2 * bank + 1] = banks[2 * bank + 1], banks[2 * bank]
    # Visits miss some cells and overwrite others, so their stores do not tell what is left.
    for bank in tracked if planned.visits is not None else ():
        emit_survey(routine, plan, routine.arguments, bank)
    routine.finish(max(1, planned.cost // planned.spacing**plan.rule.dimension))
    return routine


def _emit_pass(
    routine: Routine, plan: Plan, planned: PlannedPhase, one_pass: Pass, lanes: int
) -> None:
    banks, tables, counts, clocks, occupancy, time = routine.arguments
    grid, columns = plan.grid(planned.spacing), plan.places[planned.spacing]
    places, cells = tables[grid].pointing_to(I32), counts[grid]
    vector = occupancy.element
    results = list(one_pass.stores.values())
    if lanes == _AVX512_LANES:
        results = ternary.covered(results, is_leaf)
    leaves = [node for node in walk(results, is_leaf) if is_leaf(node)]
    values: dict[Bit, Value] = {
        node: _of_time(routine, plan, clocks, node).repeated(lanes // 32)
        for node in leaves
        if node.depends in Depends.TIME
    }
    starts: list[Pointer] = [banks[i].pointing_to(vector) for i in range(2 * len(plan.banks))]
    written = sorted(
        {plan.home[as_target(target)[0]][0] for target in one_pass.stores} & plan.tracked
    )
    unions = {bank: routine.variable(occupancy[bank]) for bank in written}

    with routine.loop(cells) as cell:
        if planned.visits is not None:
            cell = visited_cell(routine.constant(planned.visits), time * cells + cell, cells)
        row = places + cell * len(columns)

        @functools.cache
        def neighbour(spacing: int, offset: Exponents) -> Value:
            return row[columns[spacing, offset]].to(I64) if (spacing, offset) in columns else cell

        @functools.cache
        def record(bank: int, spare: bool, offset: Exponents) -> Pointer:
            return starts[2 * bank + spare] + neighbour(plan.banks[bank].spacing, offset) * len(
                plan.banks[bank].channels
            )

        def compute(node: Bit) -> Any:
            if load := as_load(node):
                bank, position = plan.home[load[0]]
                return record(bank, False, load[1])[position]
            if node.depends == Depends.PLACE:
                return row[columns[node]].repeated(lanes // 32)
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
