"""Emits the vector code for one step of a Rule.

Every routine takes the same context:
    banks       the address of each bank, followed by that of its spare copy
    places      the table with a row for each cell
    cells       the number of cells
    clocks      the value of each clock in this step
    occupancy   a vector for each bank
A clock or a mask is held as 0 or -1, so that repeating it fills a vector.
"""

import functools
from typing import Any

from polycodes.algebra.monomials import Exponents
from polycodes.circuit.bits import OPERATORS, Bit, Channel, Constant, Depends, Gate, walk
from polycodes.circuit.signals import Clock
from polycodes.engine.native import ir
from polycodes.engine.native.ir import I32, I64, Array, Pointer, Routine, Value
from polycodes.engine.native.plan import Plan, Stage
from polycodes.engine.native.sweeps import Sweep, as_load, is_leaf


def context(lanes: int) -> tuple[ir.Type, ...]:
    return Array(I64), Array(I32), I64, Array(I32), Array(ir.vector(I32, lanes // 32))


def emit_step(module: ir.Module, plan: Plan, lanes: int) -> Routine:
    """The routine that runs the phases that are due. It returns the sum of their costs."""
    routines = {
        phase: _emit_stage(module, f"stage{number}", plan, stage, lanes)
        for number, (phase, stage) in enumerate(plan.stages.items())
    }
    step = Routine(module, "step", *context(lanes))
    clocks = step.arguments[3]
    cost = step.variable(0)
    for phase in plan.rule.phases:
        with step.when(_of_time(step, plan, clocks, phase.when).compare("!=", 0)):
            cost.value += step.call(routines[phase], *step.arguments)
    step.finish(cost.value)
    return step


def _emit_stage(module: ir.Module, name: str, plan: Plan, stage: Stage, lanes: int) -> Routine:
    routine = Routine(module, name, *context(lanes))
    banks, _, _, _, occupancy = routine.arguments
    written = sorted({plan.home[channel][0] for channel in stage.written})
    for bank in written:
        if plan.banks[bank].is_pending:
            occupancy[bank] = 0
    for sweep in stage.sweeps:
        _emit_sweep(routine, plan, stage, sweep, lanes)
    for bank in written:
        if plan.banks[bank].channels[0] in stage.swapped:
            banks[2 * bank], banks[2 * bank + 1] = banks[2 * bank + 1], banks[2 * bank]
    routine.finish(stage.cost)
    return routine


def _emit_sweep(routine: Routine, plan: Plan, stage: Stage, sweep: Sweep, lanes: int) -> None:
    banks, places, cells, clocks, occupancy = routine.arguments
    vector = occupancy.element
    nodes = sweep.nodes()
    starts: list[Pointer] = [
        banks[index].pointing_to(vector) for index in range(2 * len(plan.banks))
    ]
    values: dict[Bit, Any] = {
        node: _of_time(routine, plan, clocks, node).repeated(lanes // 32)
        for node in nodes
        if node.depends in Depends.TIME
    }
    written = sorted({plan.home[channel][0] for channel in sweep.stores})
    unions = {b: routine.variable(occupancy[b]) for b in written if plan.banks[b].is_pending}

    with routine.loop(cells) as cell:
        row = places + cell * len(plan.places)

        @functools.cache
        def neighbour(offset: Exponents) -> Value:
            return row[plan.places[offset]].to(I64) if offset else cell

        @functools.cache
        def record(bank: int, spare: bool, offset: Exponents) -> Pointer:
            return starts[2 * bank + spare] + neighbour(offset) * len(plan.banks[bank].channels)

        def compute(node: Bit) -> Any:
            if load := as_load(node):
                bank, position = plan.home[load[0]]
                return record(bank, False, load[1])[position]
            if node.depends == Depends.PLACE:
                return row[plan.places[node]].repeated(lanes // 32)
            return _gate(node, values)

        def store(channel: Channel, value: Value) -> None:
            bank, position = plan.home[channel]
            record(bank, channel in stage.swapped, ())[position] = value
            if bank in unions:
                unions[bank].value |= value

        needed = set(nodes)
        for channel, value in sweep.stores.items():
            # A channel that is overwritten in place gives up its old value first.
            roots = [value, channel] if channel in needed else [value]
            for node in walk(roots, lambda node: node in values or is_leaf(node)):
                if node not in values:
                    values[node] = compute(node)
            store(channel, values[value])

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
            values[node] = _gate(node, values)
    return values[root]


def _gate(node: Bit, values: dict[Bit, Any]) -> Any:
    operands = [values[operand] for operand in node.operands]
    return OPERATORS[node.operator](*operands) if isinstance(node, Gate) else ~operands[0]
