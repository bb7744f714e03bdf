"""A Rule in words, laid on one torus: its machine code and the tables that threads share."""

import functools
import itertools
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from polycodes.automaton.bits import Channel
from polycodes.automaton.signals import Clock
from polycodes.automaton.words import Word, width_of
from polycodes.engine.machine import Indices, Port
from polycodes.engine.native import jit
from polycodes.engine.native.jit import Target, address
from polycodes.engine.native.words import kernels
from polycodes.engine.native.words.embedding import Embedding
from polycodes.engine.native.words.grid import Grid
from polycodes.engine.native.words.kernels import Shape
from polycodes.engine.native.words.library import LINE
from polycodes.engine.native.words.plan import Loop, WordPlan
from polycodes.engine.native.words.planes import TOP_BIT, Plane, bytes_of
from polycodes.engine.native.words.records import Words

_ALL_BITS = 0xFF

_List = tuple[int, int]
"""The address of some records, and their number."""


class Program:
    """It places the planes in a machine's memory at once, and makes the rest when it is needed.

    Attributes:
        memory_bytes: The memory of one machine.
    """

    def __init__(self, plan: WordPlan, embedding: Embedding, target: Target) -> None:
        self.plan, self.torus, self.target = plan, embedding.torus, target
        self.grid = grid = Grid(embedding.host, target.lanes // 8)
        self._embedding = embedding
        ends = list(itertools.accumulate(self._size(p) * bytes_of(p) for p in plan.planes))
        self._starts = dict(zip(plan.planes, [0, *ends], strict=False))
        self._state_bytes = ends[len(plan.state) - 1]
        self._valid = {False: ends[-1], True: ends[-1] + grid.size(False)}
        # Two spare bytes stand for the cells that are left out: one is read, and one written.
        self._spare = self._valid[True] + grid.size(True)
        self.memory_bytes = self._spare + LINE
        self._owned: list[NDArray[Any]] = []
        self._runs = functools.cache(grid.starts)
        self._wires: dict[tuple[object, ...], tuple[_List, _List, _List]] = {}

    @property
    def table_bytes(self) -> int:
        columns = sum(len(loop.accesses) for loop in self.plan.loops)
        return 4 * columns * self.grid.vectors * self.grid.width // self.grid.run

    @functools.cached_property
    def constants(self) -> dict[int, NDArray[np.uint8]]:
        """The planes of masks, and those that mark the bytes that are cells, by their places."""
        grid, found = self.grid, {}
        for has_halos, start in self._valid.items():
            found[start] = np.zeros(grid.size(has_halos), np.uint8)
            found[start][grid.positions(has_halos)] = _ALL_BITS
        for plane, table in self._embedding.masks.items():
            values = grid.laid_out(table, plane in self.plan.shared)
            for number, place in enumerate(self._places(plane)):
                found[place] = (values >> 8 * number).astype(np.uint8)
        return found

    @functools.cached_property
    def registers(self) -> dict[Words, int]:
        """The entries of a machine's record that are the same for all machines."""
        plan, records = self.plan, {}
        for number, (phase, planned) in enumerate(plan.phases.items()):
            jobs = [job for each in planned.passes for job in self._jobs(each)]
            wakers = ((plane, None) for plane in planned.wakers or ())
            lists = jobs, self._scans(wakers), self._scans(map(self._home, phase.serves))
            record = [
                number,
                self._starts[planned.is_due],
                *itertools.chain(*map(self._listed, lists)),
            ]
            records[phase] = self._listed(record)[0]
        clocks = [each for each in plan.planes if isinstance(each, Clock)]
        entries = [(self._starts[c], c.period, len(c.changes), *c.changes) for c in clocks]
        timing = self._job(self._shape(plan.timing), self._table(plan.timing)[:1])
        step = self._listed([records[phase] for phase in plan.rule.phases])
        pending = self._listed(self._scans(map(self._home, plan.rule.pending)))
        return {
            Words.STATE: self._state_bytes,
            Words.CLOCKS: self._listed(list(itertools.chain(*entries)))[0],
            Words.CLOCK_COUNT: len(clocks),
            Words.TIMING: self._listed(timing)[0],
            **dict(zip((Words.STEP, Words.STEP_COUNT), step, strict=True)),
            **dict(zip((Words.PENDING, Words.PENDING_COUNT), pending, strict=True)),
        }

    def wires(self, port: Port) -> tuple[_List, _List, _List]:
        """The `Wire`s that read a port, those that write it, and the jobs that follow a write."""
        key = port.channels, None if port.kept is None else port.kept.tobytes()
        if key in self._wires:
            return self._wires[key]
        cells = self.torus.cells
        numbers, cell = np.divmod(np.arange(len(port.channels) * cells)[port.selection], cells)
        firsts = np.flatnonzero(np.diff(numbers, prepend=-1)).tolist()
        reading: list[list[int]] = []
        writing: list[list[int]] = []
        for first, end in itertools.pairwise([*firsts, len(numbers)]):
            plane, place = self._home(port.channels[numbers[first]])
            hosts = self._embedding.cells[cell[first:end]]
            positions = self.grid.positions(plane in self.plan.shared)[hosts]
            for number, (start, bits) in enumerate(self._bits(plane, place)):
                for wires, spare in [(writing, self._spare), (reading, self._spare + 1)][
                    : 2 - bool(number)
                ]:
                    places = np.where(hosts < 0, spare, start + positions)
                    wires.append([first, end, self._listed(places, np.uint32)[0], bits])
        halos = self._halos(self._home(channel)[0] for channel in port.channels)
        self._wires[key] = self._listed(reading), self._listed(writing), self._listed(halos)
        return self._wires[key]

    @functools.cached_property
    def _shapes(self) -> dict[Shape, int]:
        return {s: i for i, s in enumerate(dict.fromkeys(map(self._shape, self.plan.loops)))}

    @functools.cached_property
    def library(self) -> jit.Library:
        source = kernels.emit(list(self._shapes), self.grid.width, self.grid.run)
        return jit.load(source, self.target)

    def _shape(self, loop: Loop) -> Shape:
        runs = self.grid.width // self.grid.run
        return loop.kernel, tuple(runs if p in self.plan.shared else 1 for p, _ in loop.accesses)

    def _jobs(self, loops: Sequence[Loop]) -> list[list[int]]:
        """Loops with one kernel are one job. The halos of what they wrote are renewed after all."""
        jobs = [
            self._job(shape, np.vstack(list(map(self._table, alike))))
            for shape, alike in itertools.groupby(loops, self._shape)
        ]
        return jobs + self._halos(plane for loop in loops for plane in loop.written)

    def _job(self, shape: Shape, table: Indices) -> list[int]:
        entry = self.library.entry(kernels.kernel_name(self._shapes[shape]))
        return [entry, *self._listed(table, np.uint32)]

    def _table(self, loop: Loop) -> Indices:
        columns = [
            place + self._runs(offset, plane in self.plan.shared) * (not isinstance(plane, Clock))
            for plane, offset in loop.accesses
            for place in self._places(plane)
        ]
        return np.hstack(columns)

    def _halos(self, planes: Iterable[Plane]) -> list[list[int]]:
        shared = [plane for plane in dict.fromkeys(planes) if plane in self.plan.shared]
        if not shared:
            return []
        table = np.vstack([self.grid.halos + at for plane in shared for at in self._places(plane)])
        return [[self.library.entry(kernels.COPY), *self._listed(table, np.uint32)]]

    def _scans(self, homes: Iterable[tuple[Plane, int | None]]) -> list[list[int]]:
        return [
            [start, self._valid[plane in self.plan.shared], self._size(plane), bits]
            for plane, place in homes
            for start, bits in self._bits(plane, place)
        ]

    def _home(self, channel: Channel) -> tuple[Plane, int | None]:
        return self.plan.registers.homes.get(channel, (channel, None))

    def _bits(self, plane: Plane, place: int | None) -> list[tuple[int, int]]:
        """The bits of each byte that hold one bit of a plane, or all. A sign fills the top."""
        if not isinstance(plane, Word):
            return [(self._starts[plane], TOP_BIT)]
        is_sign = plane.bounds[0] < 0 and place == width_of(plane.bounds) - 1
        bits = -1 if place is None else (-1 if is_sign else 1) << place
        each = ((at, bits >> 8 * i & _ALL_BITS) for i, at in enumerate(self._places(plane)))
        return [(start, own) for start, own in each if own]

    def _places(self, plane: Plane) -> list[int]:
        return [self._starts[plane] + i * self._size(plane) for i in range(bytes_of(plane))]

    def _size(self, plane: Plane) -> int:
        return LINE if isinstance(plane, Clock) else self.grid.size(plane in self.plan.shared)

    def _listed(self, records: Any, kind: type = np.int64) -> _List:
        table: NDArray[Any] = np.ascontiguousarray(records, kind)
        self._owned.append(table)
        return address(table), len(table)
