"""Random faults, drawn natively into bit-sliced rows."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from polycodes.algebra import sparse
from polycodes.engine.draws import FRACTION_BITS, Draw, FaultTable, alias_table
from polycodes.engine.machine import Bits, Indices, Port
from polycodes.engine.native import operations
from polycodes.engine.native.operations import NativeOperation, declare
from polycodes.engine.native.rows import RowOperations, Rows
from polycodes.machine_code import ir, jit
from polycodes.machine_code.ir import I64, Array
from polycodes.machine_code.jit import Target
from polycodes.machine_code.splitmix import GOLDEN, mixed, random_word

if TYPE_CHECKING:
    from scipy.sparse import csr_matrix


class NativeSampler:
    """A `Sampler` whose faults lie in rows outside the machine's state.

    Args:
        time: A view of the machine's time.
        expose: Opens a port of the machine as rows.
    """

    def __init__(
        self,
        table: FaultTable,
        numbers: Indices,
        target: Target,
        time: Indices,
        expose: Callable[[Port], tuple[NativeOperation, Rows]],
    ) -> None:
        self._table, self._numbers = table, np.ascontiguousarray(numbers, np.int64)
        self._target, self._time, self._expose = target, time, expose
        self._rows = rows = RowOperations(target)
        # For each draw, its faults of the latest rounds that still light something, newest first.
        self._recent = {
            draw: [rows.new(draw.columns) for _ in range(max(1, len(draw.events) - 1))]
            for draw in table.draws
        }
        # For each draw that flips the data, the sum of its faults over all rounds.
        self._totals = {
            draw: rows.new(draw.columns) if table.rounds else self._recent[draw][0]
            for draw in table.draws
            if draw.effects.nnz
        }

    def clear(self) -> NativeOperation:
        held = {*self._totals.values(), *(rows for each in self._recent.values() for rows in each)}
        return self._in_turn(list(map(self._rows.clear, held)))

    def add_round(self, port: Port, stretch: range) -> NativeOperation:
        rows, (exposing, events) = self._rows, self._expose(port)
        each = [exposing]
        for draw, recent in self._recent.items():
            if self._table.rounds and stretch.start in draw.visible:
                each += self._moving_on(draw, events)
            if stretch.start in draw.rounds:
                each += [self._drawing(draw), rows.add_product(draw.events[0], recent[0], events)]
                if self._table.rounds and draw in self._totals:
                    each.append(rows.add(recent[0], self._totals[draw]))
        return self._in_turn(each)

    def read_errors(self, bits: Bits) -> NativeOperation:
        rows, errors = self._rows, self._rows.new(self._table.slots)
        sums = [
            rows.add_product(draw.effects, total, errors) for draw, total in self._totals.items()
        ]
        return self._in_turn([rows.clear(errors), *sums, rows.unpack(errors, bits)])

    def judge(self, observables: "csr_matrix", port: Port, failed: Bits) -> NativeOperation:
        rows, (exposing, corrections) = self._rows, self._expose(port)
        flips, any_flip = rows.new(observables.shape[0]), rows.new(1)
        on_port = observables[:, : len(corrections)]
        each = [exposing, rows.clear(flips), rows.add_product(on_port, corrections, flips)]
        each += [
            rows.add_product(sparse.product(observables, draw.effects), total, flips)
            for draw, total in self._totals.items()
        ]
        each += [rows.any(flips, any_flip), rows.unpack(any_flip, failed[:, np.newaxis])]
        return self._in_turn(each)

    def _moving_on(self, draw: Draw, events: Rows) -> list[NativeOperation]:
        """Adds the events that earlier faults cause in this round, and ages those faults."""
        rows, recent = self._rows, self._recent[draw]
        each = [
            rows.add_product(matrix, faults, events)
            for matrix, faults in zip(draw.events[1:], recent, strict=False)
        ]
        for age in reversed(range(len(recent))):
            each.append(rows.clear(recent[age]))
            each += [rows.add(recent[age - 1], recent[age])] if age else []
        return each

    def _drawing(self, draw: Draw) -> NativeOperation:
        fresh = self._recent[draw][0]
        stream = draw.key, self._numbers, self._time
        values = fresh.addresses, draw.sites, alias_table(draw.rates), *stream
        return NativeOperation.of(
            _library(self._target), "faults", *values, extent=len(self._numbers), owned=fresh
        )

    def _in_turn(self, each: list[NativeOperation]) -> NativeOperation:
        return operations.repeat(each, 1, self._target)


@jit.fixed_library()
def _library(_: int) -> ir.Module:
    module, words = ir.new_module(), Array(I64)
    routine, values = declare(module, "faults", words, I64, words, I64, words, words)
    shots, count, addresses, sites, table, key, numbers, time = values
    round_key = random_word(key, time[0])
    with routine.loop(count) as lane:
        state = routine.variable(random_word(round_key, numbers[shots[lane]]))
        site = routine.variable(-1)
        with routine.forever() as leave:
            state.value += GOLDEN
            word = mixed(state.value)
            entry = table + (word >> FRACTION_BITS) * 3
            outcome = entry[(word & (1 << FRACTION_BITS) - 1).compare(">=", entry[0]).to(I64) + 1]
            site.value += outcome >> 2
            leave.unless(site.value < sites)
            # Kind 0 is no fault. It adds a zero to the row of kind 1, which saves a branch.
            is_fault = (outcome & 3).compare("!=", 0).to(I64)
            row = addresses[site.value + sites * ((outcome & 3) - is_fault)].pointing_to(I64)
            row[lane >> 6] ^= is_fault << (lane & 63)
    routine.finish()
    return module
