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
from polycodes.automaton.rule import Rule
from polycodes.engine.interpreter import evaluate
from polycodes.engine.native import driver, jit
from polycodes.engine.native.jit import Target
from polycodes.engine.native.plan import Bank, Plan
from polycodes.errors import LimitError

_NARROWEST = 64
# Past this much memory for one thread, vectors are made narrower.
_COMFORTABLE_BYTES = 2**28


class Executable:
    """Machine code and the tables that it reads. Threads share it, each with a machine of its own.

    The code depends on neither the size nor the schedule, which enter only through the tables.
    """

    def __init__(self, rule: Rule, torus: Torus) -> None:
        self.plan = _plan(rule)
        self.torus = torus
        self.target = _fitting_target(self.plan, torus)
        self.library = _library(self.plan, self.target)
        self.cells = {spacing: torus.coarsened(spacing).cells for spacing in self.plan.places}
        self.places = [_table(torus, *entry) for entry in self.plan.places.items()]
        entries = ((c.period, len(c.changes), *c.changes) for c in self.plan.clocks)
        self.schedule = np.array([number for entry in entries for number in entry], np.int64)

    @property
    def machine_bytes(self) -> int:
        return sum(self.bank_bytes(bank) * (1 + bank.has_spare) for bank in self.plan.banks)

    def bank_bytes(self, bank: Bank) -> int:
        return len(bank.channels) * self.cells[bank.spacing] * self.target.lanes // 8


def _table(torus: Torus, spacing: int, columns: Mapping[Any, int]) -> NDArray[np.int32]:
    """Where a coarse neighbour does not exist, its entry is some other cell, and is masked out."""
    sites = torus.is_site(spacing)
    points = torus.coordinates[sites]
    table = np.empty((len(points), len(columns)), np.int32)
    for place, column in columns.items():
        if isinstance(place, Bit):
            table[:, column] = np.where(evaluate([place], torus, 0, {})[0][sites, 0], -1, 0)
        else:
            other, offset = place
            table[:, column] = torus.coarsened(other).index((points + (offset or 0)) // other)
    return table


@functools.lru_cache(maxsize=32)
def _plan(rule: Rule) -> Plan:
    return Plan(rule)


@functools.lru_cache(maxsize=32)
def _library(plan: Plan, target: Target) -> jit.Library:
    return jit.load(driver.emit(plan, target.lanes), target)


def _fitting_target(plan: Plan, torus: Torus) -> Target:
    """The host's target, with fewer lanes if memory would be short."""
    target = jit.host_target()
    lanes, bits = target.lanes, plan.planes() * torus.cells
    while lanes > _NARROWEST and bits * lanes // 8 > _COMFORTABLE_BYTES:
        lanes //= 2
    needed = bits * lanes // 8 + 4 * len(plan.places[1]) * torus.cells
    if needed > limits.MACHINE_BYTES:
        raise LimitError(
            f"this decoder needs {needed / 2**30:.1f} GiB at the size {torus}, past the limit of "
            f"{limits.MACHINE_BYTES / 2**30:.0f} GiB"
        )
    return dataclasses.replace(target, lanes=lanes)
