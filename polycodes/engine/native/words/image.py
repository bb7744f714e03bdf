"""A Rule in words laid on one torus, as plain data: machine code, and tables with no addresses."""

import dataclasses
import functools
import io
import itertools
import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from polycodes.automaton.bits import Channel
from polycodes.automaton.signals import Clock
from polycodes.automaton.words import Word, width_of
from polycodes.engine.machine import Bits, Indices
from polycodes.engine.native.executable import require_room
from polycodes.engine.native.words import kernels
from polycodes.engine.native.words.embedding import Embedding
from polycodes.engine.native.words.grid import Grid
from polycodes.engine.native.words.kernels import Shape
from polycodes.engine.native.words.library import LINE
from polycodes.engine.native.words.plan import Loop, WordPlan
from polycodes.engine.native.words.planes import TOP_BIT, Plane, bytes_of
from polycodes.machine_code import jit
from polycodes.machine_code.jit import Target

_ALL_BITS = 0xFF

Call = tuple[str, int, int]
"""The name of a kernel, the start of its table in `Image.tables`, and the rows of that table."""

Scans = list[tuple[int, int, int, int]]
"""Records of the kind `Scan`."""


@dataclass(frozen=True, eq=False)
class Image:
    """A *place* is a number of bytes from the start of a machine's memory.

    Attributes:
        code: The object file of the kernels.
        tables: The places that they read and write.
        constants: The end of a machine's memory: masks, then a line of spare bytes.
        positions: Each cell's byte in a plane without halos, and in one with them, or −1.
        halos: As for `Grid`.
        state_bytes: The start of a machine's memory that holds the channels.
        homes: For each of the Rule's channels, whether its plane has halos, and the place and the
            bits of each byte that holds it.
        clocks: As for `Words`, with their number first.
        phases: For each distinct phase, its `IS_DUE`, its calls, its wakers and what it serves.
        step: The numbers of the phases of a step.
        cost: About the most vector instructions in a step.
    """

    code: Bits
    tables: NDArray[np.uint32]
    constants: Bits
    positions: Indices
    halos: Indices
    memory_bytes: int
    state_bytes: int
    homes: list[tuple[bool, list[tuple[int, int]]]]
    clocks: list[int]
    timing: Call
    phases: list[tuple[int, list[Call], Scans, Scans]]
    step: list[int]
    pending: Scans
    cost: int

    @classmethod
    def from_bytes(cls, data: bytes) -> "Image":
        arrays = dict(np.load(io.BytesIO(data)))
        return cls(**json.loads(arrays.pop("rest").tobytes()), **arrays)

    def to_bytes(self) -> bytes:
        fields = {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}
        arrays: Any = {name: each for name, each in fields.items() if isinstance(each, np.ndarray)}
        rest = json.dumps({name: each for name, each in fields.items() if name not in arrays})
        np.savez(file := io.BytesIO(), rest=np.frombuffer(rest.encode(), np.uint8), **arrays)
        return file.getvalue()


def image_of(plan: WordPlan, embedding: Embedding, target: Target) -> Image:
    return _Builder(plan, embedding, target).image()


class _Builder:
    def __init__(self, plan: WordPlan, embedding: Embedding, target: Target) -> None:
        self._plan, self._embedding, self._target = plan, embedding, target
        self._grid = grid = Grid(embedding.host, target.lanes // 8)
        planes = sorted(plan.planes, key=embedding.masks.__contains__)
        starts = [0, *itertools.accumulate(self._size(each) * bytes_of(each) for each in planes)]
        self._starts = dict(zip(planes, starts, strict=False))
        self._state_bytes = starts[len(plan.state)]
        self._valid = starts[-1], starts[-1] + grid.size(False)
        self._memory_bytes = self._valid[True] + grid.size(True) + LINE
        self._shapes = {s: i for i, s in enumerate(dict.fromkeys(map(self._shape, plan.loops)))}
        self._tables: list[NDArray[np.uint32]] = []
        self._entries = 0
        self._runs = functools.cache(grid.starts)
        accesses = sum(len(loop.accesses) for loop in plan.loops)
        # This limit also keeps every place within 32 bits.
        require_room(
            self._memory_bytes + 4 * accesses * grid.size(False) // grid.run, embedding.torus
        )

    def image(self) -> Image:
        plan, grid, cells = self._plan, self._grid, self._embedding.cells
        numbers = {phase: number for number, phase in enumerate(plan.phases)}
        phases = [
            (
                self._starts[looped.is_due],
                [call for loops in looped.passes for call in self._calls(loops)],
                self._scans((plane, None) for plane in looped.wakers or ()),
                self._scans(map(self._home, phase.serves)),
            )
            for phase, looped in plan.phases.items()
        ]
        timing = self._call(self._name(self._shape(plan.timing)), self._table(plan.timing)[:1])
        clocks = [each for each in plan.planes if isinstance(each, Clock)]
        entries = ((self._starts[c], c.period, len(c.changes), *c.changes) for c in clocks)
        homes = map(self._home, plan.rule.channels)
        source = kernels.emit(list(self._shapes), grid.width, grid.run, grid.halo)
        return Image(
            np.frombuffer(jit.compiled(source, self._target), np.uint8),
            np.concatenate(self._tables),
            self._constants(),
            np.where(cells < 0, -1, [grid.positions(False)[cells], grid.positions(True)[cells]]),
            grid.halos,
            self._memory_bytes,
            self._state_bytes,
            [(plane in plan.shared, self._bits(plane, place)) for plane, place in homes],
            [len(clocks), *itertools.chain(*entries)],
            timing,
            phases,
            [numbers[phase] for phase in plan.rule.phases],
            self._scans(map(self._home, plan.rule.pending)),
            sum(plan.phases[phase].cost for phase in plan.rule.phases) * grid.vectors,
        )

    def _constants(self) -> Bits:
        """The planes of masks, and the two that mark the bytes that are cells."""
        grid, masks = self._grid, self._embedding.masks
        first = min([self._valid[False], *map(self._starts.__getitem__, masks)])
        found = np.zeros(self._memory_bytes - first, np.uint8)
        for has_halos in False, True:
            found[self._valid[has_halos] - first + grid.positions(has_halos)] = _ALL_BITS
        for plane, table in masks.items():
            values = grid.laid_out(table, plane in self._plan.shared)
            for number, place in enumerate(self._places(plane)):
                found[place - first :][: len(values)] = values >> 8 * number & _ALL_BITS
        return found

    def _shape(self, loop: Loop) -> Shape:
        return loop.kernel, tuple(plane in self._plan.shared for plane, _ in loop.accesses)

    def _name(self, shape: Shape) -> str:
        return kernels.kernel_name(self._shapes[shape])

    def _calls(self, loops: Sequence[Loop]) -> list[Call]:
        """Loops with one kernel are one call. Halos that they do not write are renewed last."""
        calls = [
            self._call(self._name(shape), np.vstack(list(map(self._table, alike))))
            for shape, alike in itertools.groupby(loops, self._shape)
        ]
        shared = (plane for loop in loops for plane in loop.written if plane in self._plan.shared)
        halos = [self._grid.halos + place for plane in shared for place in self._places(plane)]
        return (
            [*calls, self._call(kernels.COPY, np.vstack(halos))]
            if halos and not self._grid.halo
            else calls
        )

    def _call(self, name: str, table: Indices) -> Call:
        self._tables.append(table.astype(np.uint32).ravel())
        self._entries += table.size
        return name, self._entries - table.size, len(table)

    def _table(self, loop: Loop) -> Indices:
        columns = [
            place + self._runs(offset, plane in self._plan.shared) * (not isinstance(plane, Clock))
            for plane, offset in loop.accesses
            for place in self._places(plane)
        ]
        return np.hstack(columns)

    def _scans(self, homes: Iterable[tuple[Plane, int | None]]) -> Scans:
        return [
            (start, self._valid[plane in self._plan.shared], self._size(plane), bits)
            for plane, place in homes
            for start, bits in self._bits(plane, place)
        ]

    def _home(self, channel: Channel) -> tuple[Plane, int | None]:
        return self._plan.registers.homes.get(channel, (channel, None))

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
        return LINE if isinstance(plane, Clock) else self._grid.size(plane in self._plan.shared)
