"""Decodes measurement records of a schedule."""

import dataclasses
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from polycodes.algebra.torus import Torus
from polycodes.automaton.bits import ZERO, Bit, Channel, rewrite, select
from polycodes.automaton.ports import EVENTS, Ports
from polycodes.automaton.rule import Phase, Rule
from polycodes.computation.decoders.controller import Controller
from polycodes.computation.decoders.flat_frame import FlatFrame
from polycodes.computation.decoders.pauli_frame import PauliFrame, Summand, Tap
from polycodes.computation.layout.physical import Physical
from polycodes.computation.layout.schedule import Schedule
from polycodes.engine import backends, batches
from polycodes.engine.machine import Bits, Indices, Operation, Port

_BATCH_BYTES, _MOST_IN_A_BATCH = 2**27, 2048
_PRIME = "'"


@dataclass(frozen=True, eq=False)
class Decoded:
    """Every outcome of each shot, and whether any of the frame's three alarms was raised."""

    outcomes: Bits
    rejected: NDArray[np.bool]
    flagged: NDArray[np.bool]
    unconverged: NDArray[np.bool]


@dataclass(frozen=True)
class Automaton:
    """The Rule of one sector, or of both where they exchange what they hold.

    In a Rule of both, the channels and ports of the second sector have a prime after their names.
    """

    rule: Rule
    torus: Torus
    sectors: tuple[int, ...]

    def channel(self, sector: int, own: Channel) -> Channel:
        return _twin(own) if self.sectors.index(sector) else own

    def mark(self, sector: int) -> str:
        """What follows the names of a sector's ports."""
        return _PRIME * self.sectors.index(sector)

    def events(self, sector: int) -> tuple[Channel, ...]:
        return self.rule.inputs[EVENTS + self.mark(sector)]


class RecordDecoder:
    """Runs the automata of a schedule as its Pauli frame says.

    Args:
        sectors: Those to decode. The others raise no alarm, and their outcomes mean nothing.

    Attributes:
        batch: The most shots to decode at once, so that their records fit in memory.
    """

    def __init__(
        self, schedule: Schedule, physical: Physical, sectors: Collection[int] = (0, 1)
    ) -> None:
        frame = (Controller if schedule.timing.is_hierarchy else FlatFrame)(schedule, physical)
        self.pauli_frame: PauliFrame = frame
        toruses = [view.torus for view in frame.views]
        self.automata = [Automaton(frame.rules[s], toruses[s], (s,)) for s in sectors]
        if schedule.layout.is_folded and frame.folds is not ZERO:
            self.automata = [Automaton(_twinned(*frame.rules, frame.folds), toruses[0], (0, 1))]
        volume = schedule.rounds * schedule.layout.torus.cells
        self.batch = max(1, min(_MOST_IN_A_BATCH, _BATCH_BYTES // volume))

        cells: defaultdict[Tap, set[int]] = defaultdict(set)
        for each in *frame.outcomes.values(), frame.rejections, frame.flags, frame.leftovers:
            for place, tap in each:
                if tap and tap.sector in sectors:
                    cells[tap].add(place)
        self._reads = {tap: np.array(sorted(places)) for tap, places in cells.items()}
        self._engines: dict[Automaton, backends.Engines] = {}

    def decode(self, records: Bits, workers: int) -> Decoded:
        frame, padded = self.pauli_frame, with_constants(records)
        read = {tap: np.empty((len(records), len(c)), np.uint8) for tap, c in self._reads.items()}
        jobs = [self._job(automaton, padded, read) for automaton in self.automata]
        batches.run_interruptibly(jobs, min(len(jobs), workers))

        def bits(summands: Iterable[Summand]) -> Bits:
            places: defaultdict[Tap | None, list[int]] = defaultdict(list)
            for place, tap in summands:
                places[tap].append(place)
            parts = [
                read[tap][:, self._reads[tap].searchsorted(own)] if tap else padded[:, own]
                for tap, own in places.items()
                if tap is None or tap in read
            ]
            return np.hstack([padded[:, -1:], *parts])

        outcomes = np.zeros((len(records), len(frame.outcomes)), np.uint8)
        for number, summands in frame.outcomes.items():
            outcomes[:, number] = np.bitwise_xor.reduce(bits(summands), axis=1)
        alarms = frame.rejections, frame.flags, frame.leftovers
        return Decoded(outcomes, *(np.asarray(bits(each).any(axis=1)) for each in alarms))

    def drawn(self, sampler: Any, shots: int) -> Iterator[Bits]:
        """Records from one of Stim's samplers, a batch at a time."""
        for start in range(0, shots, self.batch):
            yield sampler.sample(min(self.batch, shots - start)).view(np.uint8)

    def automaton_of(self, sector: int) -> Automaton:
        return next(each for each in self.automata if sector in each.sectors)

    def events(self, padded: Bits, sector: int) -> Bits:
        """With shape (shots, steps, cells)."""
        frame = self.pauli_frame
        events = frame.physical.events(padded, sector, frame.views[sector].checks)
        return np.pad(events, ((0, 0), (frame.lead, 0), (0, 0))) if frame.lead else events

    def written(self, padded: Bits, tap: Tap) -> tuple[Indices, Bits]:
        """The cells of a tap that are written to, and what each shot writes there."""
        cells, sums = zip(*sorted(self.pauli_frame.writes[tap].items()), strict=True)
        bits = np.zeros((len(padded), len(cells)), np.uint8)
        for column, summands in enumerate(sums):
            for place, _ in summands:
                bits[:, column] ^= padded[:, place]
        return np.array(cells), bits

    def _job(self, automaton: Automaton, padded: Bits, read: dict[Tap, Bits]) -> batches.Job:
        if automaton not in self._engines:
            self._engines[automaton] = backends.prepare(automaton.rule, automaton.torus, "native")
        frame, sectors = self.pauli_frame, automaton.sectors
        machine = self._engines[automaton].for_shots(len(padded)).new_machine()

        def port(tap: Tap, cells: Indices) -> Port:
            return Port((automaton.channel(tap.sector, tap.channel),), cells)

        due: defaultdict[int, list[Operation]] = defaultdict(list)
        for tap in (each for each in read if each.sector in sectors):
            due[tap.time].append(machine.read(port(tap, self._reads[tap]), read[tap]))
        for tap in (each for each in frame.writes if each.sector in sectors):
            cells, bits = self.written(padded, tap)
            due[tap.time].append(machine.write(port(tap, cells), bits))
        one_round = [
            machine.write(Port(automaton.events(s)), self.events(padded, s)) for s in sectors
        ] + [machine.advance(1)]
        operations, now = [machine.clear()], -frame.lead
        for time in sorted(due):
            operations += [machine.repeat(one_round, time - now), *due[time]]
            now = time
        return machine, operations, np.arange(len(padded))


def joined(parts: Iterable[Decoded]) -> Decoded:
    return Decoded(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))


def with_constants(records: Bits) -> Bits:
    """Each record, followed by a one and a zero."""
    return np.hstack([records, np.tile(np.array([1, 0], np.uint8), (len(records), 1))])


def _twin(channel: Channel) -> Channel:
    return Channel(channel.name + _PRIME, channel.role, channel.layer)


def _twinned(first: Rule, second: Rule, folds: Bit) -> Rule:
    """Both Rules in the same cells. Where `folds` is set, a step begins by exchanging them."""

    def renamed(phase: Phase) -> Phase:
        values = rewrite(
            phase.updates.values(), lambda bit: _twin(bit) if isinstance(bit, Channel) else bit
        )
        updates = dict(zip(map(_twin, phase.updates), values, strict=True))
        return dataclasses.replace(phase, updates=updates)

    def both(own: Ports, other: Ports) -> Ports:
        primed = {name + _PRIME: tuple(map(_twin, port)) for name, port in other.by_name.items()}
        return Ports(own.by_name | primed)

    exchange = {
        own: select(folds, other, own)
        for channel in dict.fromkeys(first.channels + second.channels)
        if channel not in first.inputs
        for own, other in [(channel, _twin(channel)), (_twin(channel), channel)]
    }
    twins = {phase: renamed(phase) for phase in set(second.phases)}
    return dataclasses.replace(
        first,
        phases=(
            Phase(exchange, part="fold"),
            *first.phases,
            *map(twins.__getitem__, second.phases),
        ),
        inputs=both(first.inputs, second.inputs),
        outputs=both(first.outputs, second.outputs),
        pending=(*first.pending, *map(_twin, second.pending)),
    )
