"""A compiled Rule made ready for one torus."""

import dataclasses
import functools
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from polycodes import limits
from polycodes.algebra.torus import Torus
from polycodes.automaton.bits import Bit
from polycodes.automaton.rule import Rule, in_gates
from polycodes.engine.interpreter import evaluate
from polycodes.engine.machine import Indices
from polycodes.engine.native import driver
from polycodes.engine.native.plan import Bank, Plan
from polycodes.engine.native.registers import Register
from polycodes.errors import LimitError
from polycodes.machine_code import jit
from polycodes.machine_code.jit import Target
from polycodes.progress import working

_NARROWEST = 64
# Past this much memory for one thread, vectors are made narrower.
_COMFORTABLE_BYTES = 2**28


class Executable:
    """Machine code and the tables that it reads. Threads share it, each with a machine of its own.

    The code depends on neither the size, nor the schedule, nor what a lane is. These enter only
    through the tables.
    """

    def __init__(self, plan: Plan, torus: Torus, target: Target) -> None:
        self.plan, self.torus, self.target = plan, torus, target
        self.library = _library(plan, target)
        self.cells = {spacing: torus.coarsened(spacing).cells for spacing in plan.places}
        entries = ((c.period, len(c.changes), *c.changes) for c in plan.clocks)
        self.schedule = np.array([number for entry in entries for number in entry], np.int64)

    @functools.cached_property
    def places(self) -> list[NDArray[np.int32]]:
        """The tables for lanes that are shots. A mask's entry is 0 or 1."""
        return [_table(self.torus, *entry) for entry in self.plan.places.items()]

    @property
    def machine_bytes(self) -> int:
        return sum(self.bank_bytes(bank) * (1 + bank.has_spare) for bank in self.plan.banks)

    def bank_bytes(self, bank: Bank) -> int:
        return len(bank.channels) * self.cells[bank.spacing] * self.target.lanes // 8

    def new_registers(self, homes: Indices) -> tuple[Indices, dict[Register, Any]]:
        """The registers that both layouts have, and the arrays that they point to."""
        width = self.target.lanes // 8
        arrays: dict[Register, Any] = {
            Register.BANKS: homes.copy(),
            Register.HOMES: homes,
            Register.SCHEDULE: self.schedule,
            Register.CLOCKS: np.zeros(len(self.plan.clocks), np.int32),
            Register.OCCUPANCY: jit.aligned_zeros(len(self.plan.banks) * width),
        }
        registers = jit.aligned_zeros(8 * len(Register)).view(np.int64)
        registers[list(arrays)] = list(map(jit.address, arrays.values()))
        return registers, arrays


def _table(torus: Torus, spacing: int, columns: Mapping[Any, int]) -> NDArray[np.int32]:
    """Where a coarse neighbour does not exist, its entry is some other cell, and is masked out."""
    sites = torus.is_site(spacing)
    points = torus.coordinates[sites]
    table = np.empty((len(points), len(columns)), np.int32)
    for place, column in columns.items():
        if isinstance(place, Bit):
            table[:, column] = evaluate([place], torus, 0, {})[0][sites, 0]
        else:
            other, offset = place
            table[:, column] = torus.coarsened(other).index((points + (offset or 0)) // other)
    return table


@functools.lru_cache(maxsize=32)
@working("planning the decoder's gates")
def plan_of(rule: Rule) -> Plan:
    return Plan(in_gates(rule))


@functools.lru_cache(maxsize=32)
def _library(plan: Plan, target: Target) -> jit.Library:
    return jit.load(driver.emit(plan, target.lanes), target)


def fitting_target(plan: Plan, torus: Torus, most_lanes: int | None) -> Target:
    """For lanes that are shots: the host's target, with fewer lanes if memory would be short."""
    target = jit.host_target()
    lanes, bits = min(target.lanes, most_lanes or target.lanes), plan.planes() * torus.cells
    while lanes > _NARROWEST and bits * lanes // 8 > _COMFORTABLE_BYTES:
        lanes //= 2
    return dataclasses.replace(target, lanes=lanes)


def require_room(needed: float, torus: Torus) -> None:
    if needed > limits.MACHINE_BYTES:
        raise LimitError(
            f"this decoder needs {needed / 2**30:.1f} GiB at the size {torus}, past the limit of "
            f"{limits.MACHINE_BYTES / 2**30:.0f} GiB"
        )
