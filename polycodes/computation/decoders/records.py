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
from polycodes.automaton.rule import Phase, Rule
from polycodes.computation.decoders.controller import Controller
from polycodes.computation.decoders.flat_frame import Frames
from polycodes.computation.decoders.pauli_frame import Accounts, Summand, Tap
from polycodes.computation.layout.physical import Physical
from polycodes.computation.layout.schedule import Schedule
from polycodes.engine import backends, batches
from polycodes.engine.machine import Bits, Indices, Operation, Port

_BATCH_BYTES, _MOST_IN_A_BATCH = 2**27, 2048


@dataclass(frozen=True, eq=False)
class Decoded:
    """Every outcome of each shot, and whether any of the ledger's three alarms was raised."""

    outcomes: Bits
    rejected: NDArray[np.bool]
    flagged: NDArray[np.bool]
    unconverged: NDArray[np.bool]


@dataclass(frozen=True)
class Automaton:
    """The Rule of one sector, or of both where they exchange what they hold."""

    rule: Rule
    torus: Torus
    sectors: tuple[int, ...]

    def channel(self, sector: int, own: Channel) -> Channel:
        return _twin(own) if self.sectors.index(sector) else own


class RecordDecoder:
    """Runs the automata of a schedule as its ledger says.

    Args:
        sectors: Those to decode. The others raise no alarm, and their outcomes mean nothing.

    Attributes:
        batch: The most shots to decode at once, so that their records fit in memory.
    """

    def __init__(
        self, schedule: Schedule, physical: Physical, sectors: Collection[int] = (0, 1)
    ) -> None:
        ledger = (Controller if schedule.timing.is_hierarchy else Frames)(schedule, physical)
        self.ledger: Accounts = ledger
        toruses = [view.torus for view in ledger.views]
        self.automata = [Automaton(ledger.rules[s], toruses[s], (s,)) for s in sectors]
        if schedule.floor.is_folded and ledger.folds is not ZERO:
            self.automata = [Automaton(_twinned(*ledger.rules, ledger.folds), toruses[0], (0, 1))]
        volume = schedule.rounds * schedule.floor.torus.cells
        self.batch = max(1, min(_MOST_IN_A_BATCH, _BATCH_BYTES // volume))

        cells: defaultdict[Tap, set[int]] = defaultdict(set)
        for each in *ledger.outcomes.values(), ledger.rejections, ledger.flags, ledger.leftovers:
            for place, tap in each:
                if tap and tap.sector in sectors:
                    cells[tap].add(place)
        self._reads = {tap: np.array(sorted(places)) for tap, places in cells.items()}
        self._engines: dict[Automaton, backends.Engines] = {}

    def decode(self, records: Bits, workers: int) -> Decoded:
        ledger, padded = self.ledger, with_constants(records)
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

        outcomes = np.zeros((len(records), len(ledger.outcomes)), np.uint8)
        for number, summands in ledger.outcomes.items():
            outcomes[:, number] = np.bitwise_xor.reduce(bits(summands), axis=1)
        alarms = ledger.rejections, ledger.flags, ledger.leftovers
        return Decoded(outcomes, *(np.asarray(bits(each).any(axis=1)) for each in alarms))

    def drawn(self, sampler: Any, shots: int) -> Iterator[Bits]:
        """Records from one of Stim's samplers, a batch at a time."""
        for start in range(0, shots, self.batch):
            yield sampler.sample(min(self.batch, shots - start)).view(np.uint8)

    def automaton_of(self, sector: int) -> Automaton:
        return next(each for each in self.automata if sector in each.sectors)

    def events(self, padded: Bits, sector: int) -> Bits:
        """With shape (shots, steps, cells)."""
        ledger = self.ledger
        events = ledger.physical.events(padded, sector, ledger.views[sector].checks)
        return np.pad(events, ((0, 0), (ledger.lead, 0), (0, 0))) if ledger.lead else events

    def written(self, padded: Bits, tap: Tap) -> tuple[Indices, Bits]:
        """The cells of a tap that are written to, and what each shot writes there."""
        cells, sums = zip(*sorted(self.ledger.writes[tap].items()), strict=True)
        bits = np.zeros((len(padded), len(cells)), np.uint8)
        for column, summands in enumerate(sums):
            for place, _ in summands:
                bits[:, column] ^= padded[:, place]
        return np.array(cells), bits

    def _job(self, automaton: Automaton, padded: Bits, read: dict[Tap, Bits]) -> batches.Job:
        if automaton not in self._engines:
            self._engines[automaton] = backends.prepare(automaton.rule, automaton.torus, "native")
        ledger, sectors = self.ledger, automaton.sectors
        machine = self._engines[automaton].for_shots(len(padded)).new_machine()

        def port(tap: Tap, cells: Indices | None) -> Port:
            return Port((automaton.channel(tap.sector, tap.channel),), cells)

        due: defaultdict[int, list[Operation]] = defaultdict(list)
        for tap in (each for each in read if each.sector in sectors):
            due[tap.time].append(machine.read(port(tap, self._reads[tap]), read[tap]))
        for tap in (each for each in ledger.writes if each.sector in sectors):
            cells, bits = self.written(padded, tap)
            due[tap.time].append(machine.write(port(tap, cells), bits))
        one_round = [
            machine.write(port(Tap(0, s, ledger.rules[s].inputs[0]), None), self.events(padded, s))
            for s in sectors
        ] + [machine.advance(1)]
        operations, now = [machine.clear()], -ledger.lead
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
    return Channel(f"{channel.name}'", channel.role, channel.layer)


def _twinned(first: Rule, second: Rule, folds: Bit) -> Rule:
    """Both Rules in the same cells. Where `folds` is set, a step begins by exchanging them."""

    def renamed(phase: Phase) -> Phase:
        values = rewrite(
            phase.updates.values(), lambda bit: _twin(bit) if isinstance(bit, Channel) else bit
        )
        updates = dict(zip(map(_twin, phase.updates), values, strict=True))
        return dataclasses.replace(phase, updates=updates)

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
        inputs=(*first.inputs, *map(_twin, second.inputs)),
        outputs=(*first.outputs, *map(_twin, second.outputs)),
        pending=(*first.pending, *map(_twin, second.pending)),
    )
