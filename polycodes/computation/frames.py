"""Tracks the stabilizer frames and the logical Pauli frame, to find each outcome as a sum of bits.

Once the decoder has corrected the first outcomes of checks and the outcomes of single qubits, they
are those of a run without noise. So the bookkeeping is that of noiseless lattice surgery.
"""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from polycodes.algebra.monomials import odd_ones
from polycodes.computation.floor import CHECKS, Area, Tile
from polycodes.computation.physical import Physical
from polycodes.computation.rule import toric_sector
from polycodes.computation.schedule import Begin, Byproduct, Readout, Schedule, Surgery


class Summand(NamedTuple):
    """One bit: of the "record", or "absorbed" or a "correction" in a sector at some time."""

    kind: str
    place: int
    sector: int = 0
    time: int = 0


Sum = frozenset[Summand]


def outcome_sums(schedule: Schedule, physical: Physical) -> dict[int, Sum]:
    """The bits whose sum is each numbered outcome."""
    tracker = _Tracker(schedule, physical)
    for protocol in schedule.protocols:
        match protocol:
            case Begin():
                tracker.begin(protocol)
            case Surgery():
                tracker.surgery(protocol)
            case Readout():
                tracker.readout(protocol)
            case Byproduct():
                flips = _total(tracker.outcomes[number] for number in protocol.outcomes)
                tracker.signs[protocol.tile, protocol.sector] ^= flips
    return tracker.outcomes


class _Tracker:
    """A Hadamard changes nothing here: sectors and operators are named by where they lie.

    Attributes:
        signs: For each patch and sector, the sign between a logical operator and the string of that
            sector's Pauli on the patch's first line across the axis of the same number.
    """

    def __init__(self, schedule: Schedule, physical: Physical) -> None:
        self._floor, self._physical = schedule.floor, physical
        self._frames: defaultdict[tuple[int, int], Sum] = defaultdict(Sum)
        self.signs: dict[tuple[Tile, int], Sum] = {}
        self.outcomes: dict[int, Sum] = {}

    def begin(self, begin: Begin) -> None:
        for sector in 0, 1:
            self.signs[begin.tile, sector] = Sum()
            self._frames |= dict.fromkeys(self._checks(self._floor.area(begin.tile), sector), Sum())
            if frame := begin.frame_area(self._floor, sector):
                self._commit(frame, sector, begin.start, begin.end)

    def surgery(self, surgery: Surgery) -> None:
        """The two strings are joined by the checks of the first patch and those of the seam."""
        floor, sector, other = self._floor, surgery.axis, 1 - surgery.axis
        seam = floor.seam(surgery.tiles[0], sector)
        self._commit(seam, sector, surgery.start, surgery.split)
        between = [*self._checks(floor.area(surgery.tiles[0]), sector), *self._checks(seam, sector)]
        signs = (self.signs[tile, sector] for tile in surgery.tiles)
        self.outcomes[surgery.outcome] = _total(
            [*(self._frames[check] for check in between), *signs]
        )

        # Each check that loses a seam qubit takes over that qubit's outcome.
        touched = floor.torus.wrap(toric_sector(other).excitation_map).T.tolil().rows
        for qubit in floor.qubits(seam).tolist():
            for cell in touched[qubit]:
                self._frames[other, cell] ^= self._corrected(
                    qubit, other, surgery.split, surgery.end
                )

    def readout(self, readout: Readout) -> None:
        string = self._floor.qubits(
            self._floor.area(readout.tile).first_line(readout.sector)
        ).tolist()
        values = (
            self._corrected(qubit, readout.sector, readout.start, readout.end) for qubit in string
        )
        self.outcomes[readout.outcome] = _total([*values, self.signs[readout.tile, readout.sector]])

    def _commit(self, area: Area, sector: int, first: int, committed: int) -> None:
        for _, cell in self._checks(area, sector):
            outcome = Summand("record", int(self._physical.outcomes[sector, first, cell]))
            self._frames[sector, cell] = Sum(
                {outcome, Summand("absorbed", cell, sector, committed)}
            )

    def _corrected(self, qubit: int, sector: int, measured: int, final: int) -> Sum:
        outcome = Summand("record", self._physical.measured[measured, qubit])
        return Sum({outcome, Summand("correction", qubit, sector, final)})

    def _checks(self, area: Area, sector: int) -> list[tuple[int, int]]:
        return [(sector, cell) for cell in self._floor.cells(area, CHECKS[sector]).tolist()]


def _total(sums: Iterable[Sum]) -> Sum:
    return odd_ones(summand for each in sums for summand in each)
