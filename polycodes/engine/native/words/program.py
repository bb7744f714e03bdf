"""A Rule in words, ready to run on one torus. Threads share it, each with a machine of its own."""

import functools
import hashlib
import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from polycodes.algebra.torus import Torus
from polycodes.automaton.bits import Channel
from polycodes.automaton.rule import Rule, digest
from polycodes.caches import cached_bytes
from polycodes.collector import collector_paused
from polycodes.engine.machine import Indices, Port
from polycodes.engine.native.words import kernels
from polycodes.engine.native.words.embedding import embedded
from polycodes.engine.native.words.image import Call, Image, image_of
from polycodes.engine.native.words.plan import WordPlan
from polycodes.engine.native.words.records import Words
from polycodes.machine_code import jit
from polycodes.machine_code.jit import Target, address
from polycodes.progress import working

_List = tuple[int, int]
"""The address of some records, and their number."""


class Program:
    """It takes its image from the cache on disk if it can, and then plans nothing.

    Args:
        ports: As for `Use`.

    Attributes:
        registers: The entries of a machine's record that are the same for all machines.
    """

    @collector_paused()
    def __init__(
        self, rule: Rule, torus: Torus, ports: Sequence[Port] | None, target: Target
    ) -> None:
        self.torus, self.target = torus, target
        self._numbers = {channel: number for number, channel in enumerate(rule.channels)}

        def key() -> str:
            used = None if ports is None else list(map(self._identity, ports))
            return repr((digest(rule), torus.normal_form, used, jit.identity(target)))

        def make() -> bytes:
            plan = plan_of(rule)
            return image_of(plan, embedded(plan, torus, ports, target), target).to_bytes()

        self.image = image = Image.from_bytes(cached_bytes(key, make))
        self.library = jit.linked(image.code.tobytes(), target)
        self._owned: list[NDArray[Any]] = []
        self._wires: dict[object, tuple[_List, _List, _List]] = {}
        records = []
        for number, (is_due, calls, *scans) in enumerate(image.phases):
            lists = map(self._listed, [list(map(self._job, calls)), *scans])
            records.append(self._listed([number, is_due, *itertools.chain(*lists)])[0])
        self.registers = {
            Words.STATE: image.state_bytes,
            Words.CLOCKS: self._listed(image.clocks[1:])[0],
            Words.CLOCK_COUNT: image.clocks[0],
            Words.TIMING: self._listed(self._job(image.timing))[0],
            Words.STEP: self._listed([records[number] for number in image.step])[0],
            Words.STEP_COUNT: len(image.step),
            Words.PENDING: self._listed(image.pending)[0],
            Words.PENDING_COUNT: len(image.pending),
        }

    def wires(self, port: Port) -> tuple[_List, _List, _List]:
        """The `Wire`s that read a port, those that write it, and the jobs that follow a write."""
        if (key := self._identity(port)) not in self._wires:
            self._wires[key] = self._new_wires(port)
        return self._wires[key]

    def are_bytes(self, channels: Sequence[Channel], digits: int) -> bool:
        """Whether each run of so many channels lies in the lowest bits of one byte, in order."""
        homes = [self.image.homes[self._numbers[channel]][1] for channel in channels]
        return all(
            list(map(tuple, own)) == [(homes[i - i % digits][0][0], 1 << i % digits)]
            for i, own in enumerate(homes)
        )

    def _new_wires(self, port: Port) -> tuple[_List, _List, _List]:
        """A cell that was left out is read from a byte that stays zero, and written to another."""
        image, cells = self.image, self.torus.cells
        channels, cell = np.divmod(np.arange(len(port.channels) * cells)[port.selection], cells)
        firsts = np.flatnonzero(np.diff(channels, prepend=-1)).tolist()
        reading, writing, halos = [], [], dict[int, Indices]()
        for first, end in itertools.pairwise([*firsts, len(channels)]):
            has_halos, homes = image.homes[self._numbers[port.channels[channels[first]]]]
            positions = image.positions[int(has_halos), cell[first:end]]
            reading.append([first, end, *self._bytes(positions, *homes[0], spare=1)])
            writing += [[first, end, *self._bytes(positions, *home, spare=2)] for home in homes]
            halos |= {start: image.halos + start for start, _ in homes if has_halos}
        jobs = []
        if halos:
            table = self._listed(np.vstack(list(halos.values())), np.uint32)
            jobs.append([self.library.entry(kernels.COPY), *table])
        return self._listed(reading), self._listed(writing), self._listed(jobs)

    def _bytes(self, positions: Indices, start: int, bits: int, *, spare: int) -> tuple[int, int]:
        places = np.where(positions < 0, self.image.memory_bytes - spare, start + positions)
        return self._listed(places, np.uint32)[0], bits

    def _identity(self, port: Port) -> tuple[tuple[int, ...], str]:
        kept = b"all" if port.kept is None else np.asarray(port.kept, np.int64).tobytes()
        return tuple(map(self._numbers.__getitem__, port.channels)), hashlib.sha256(
            kept
        ).hexdigest()

    def _job(self, call: Call) -> list[int]:
        name, start, rows = call
        return [self.library.entry(name), address(self.image.tables[start:]), rows]

    def _listed(self, records: Any, kind: type = np.int64) -> _List:
        table: NDArray[Any] = np.ascontiguousarray(records, kind)
        self._owned.append(table)
        return address(table), len(table)


@functools.lru_cache(maxsize=32)
@working("planning the decoder's loops")
def plan_of(rule: Rule) -> WordPlan:
    return WordPlan(rule)
