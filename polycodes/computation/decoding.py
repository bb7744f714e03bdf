"""Decodes measurement records of a schedule."""

import numpy as np
from numpy.typing import NDArray

from polycodes.computation.floor import CHECKS
from polycodes.computation.frames import outcome_sums
from polycodes.computation.physical import Physical
from polycodes.computation.rule import ABSORBED, REJECTED, SectorRule
from polycodes.computation.schedule import Readout, Schedule
from polycodes.engine import backends, batches
from polycodes.engine.machine import Bits, Port

_Snapshots = dict[tuple[str, int], Bits]


class RecordDecoder:
    """Both sectors' Rules, and the sums that turn what they hold into outcomes."""

    def __init__(self, schedule: Schedule, physical: Physical) -> None:
        self._schedule, self._physical = schedule, physical
        self._sums = outcome_sums(schedule, physical)
        self._readouts = [each for each in schedule.protocols if isinstance(each, Readout)]
        self.rules = [SectorRule(schedule, sector).rule() for sector in (0, 1)]
        self._engines = [
            backends.prepare(rule, schedule.floor.torus, "native") for rule in self.rules
        ]

    def decode(
        self, records: Bits, workers: int
    ) -> tuple[Bits, NDArray[np.bool], NDArray[np.bool]]:
        """Every outcome, whether a flag was raised, and whether a readout left defects."""
        floor, padded = self._schedule.floor, np.pad(records, ((0, 0), (0, 1)))
        jobs, sectors = zip(*(self._job(padded, sector) for sector in (0, 1)), strict=True)
        batches.run_interruptibly(jobs, min(2, workers))
        outcomes = np.zeros((len(records), len(self._sums)), np.uint8)
        for number, summands in self._sums.items():
            for kind, place, sector, time in summands:
                outcomes[:, number] ^= (
                    padded if kind == "record" else sectors[sector][kind, time]
                )[:, place]

        rejected, unconverged = np.zeros((2, len(records)), np.bool)
        for snapshots in sectors:
            rejected |= snapshots["rejected", self._schedule.rounds].any(axis=1)
        for readout in self._readouts:
            defects = sectors[readout.sector]["defects", readout.end].reshape(
                len(records), -1, floor.torus.cells
            )
            unconverged |= defects[
                ..., floor.cells(floor.area(readout.tile), CHECKS[readout.sector])
            ].any(axis=(1, 2))
        return outcomes, rejected, unconverged

    def _job(self, records: Bits, sector: int) -> tuple[batches.Job, _Snapshots]:
        """One sector's run, which reads channels just before the steps that commit them."""
        rule = self.rules[sector]
        machine = self._engines[sector].for_shots(len(records)).new_machine()
        channels = {
            "absorbed": (ABSORBED,),
            "correction": rule.outputs,
            "defects": rule.pending,
            "rejected": (REJECTED,),
        }
        summands = (
            summand for each in self._sums.values() for summand in each if summand.kind != "record"
        )
        wanted = {(summand.time, summand.kind) for summand in summands if summand.sector == sector}
        wanted |= {
            (readout.end, "defects") for readout in self._readouts if readout.sector == sector
        }
        wanted.add((self._schedule.rounds, "rejected"))

        one_round = [
            machine.write(Port(rule.inputs), self._physical.events(records, sector)),
            machine.advance(1),
        ]
        operations, now, snapshots = [machine.clear()], 0, _Snapshots()
        for time, kind in sorted(wanted):
            port = Port(channels[kind])
            snapshots[kind, time] = np.empty(
                (len(records), port.width(self._schedule.floor.torus)), np.uint8
            )
            operations += [
                machine.repeat(one_round, time - now),
                machine.read(port, snapshots[kind, time]),
            ]
            now = time
        return (machine, operations, np.arange(len(records))), snapshots
