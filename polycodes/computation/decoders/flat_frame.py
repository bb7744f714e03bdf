"""The Pauli frame of the flat decoder, which is read at every cell."""

from collections import defaultdict

from polycodes.automaton.bits import ZERO, Channel
from polycodes.automaton.signals import during
from polycodes.computation.decoders.flat import SectorRule
from polycodes.computation.decoders.pauli_frame import PauliFrame, Sum, Summand, Tap, total
from polycodes.computation.decoders.walls import ABSORBED, FLAG
from polycodes.computation.layout.patches import Area
from polycodes.computation.layout.physical import Physical
from polycodes.computation.layout.schedule import Begin, Hadamard, Readout, Schedule, Surgery
from polycodes.rules.core.moves import correction


class FlatFrame(PauliFrame):
    """Keeps the frame ψ of each check: its value in a run without noise."""

    def __init__(self, schedule: Schedule, physical: Physical) -> None:
        super().__init__(schedule, physical)
        self.rules = SectorRule(schedule, 0).rule(), SectorRule(schedule, 1).rule()
        self.folds = ZERO
        self._frames: defaultdict[tuple[int, int], Sum] = defaultdict(Sum)
        self._track()

    def _begin(self, begin: Begin) -> None:
        patch = self._layout.area(begin.tile)
        for sector in 0, 1:
            self._frames |= {(sector, cell): Sum() for cell in self._cells(patch, sector)}
            if frame := begin.frame_area(self._layout, sector):
                self._commit(frame, sector, begin.start, begin.end)
                self.rejections |= self._bits(patch, sector, begin.accepted, FLAG)

    def _surgery(self, surgery: Surgery) -> Sum:
        """The two strings are joined by the checks of the first patch and those of the seam."""
        layout, first, sector = self._layout, surgery.tiles[0], surgery.axis
        seam, other = layout.seam(first, sector), 1 - sector
        self._commit(seam, sector, surgery.start, surgery.split)
        self.flags |= self._bits(layout.area(first, sector), sector, surgery.split, FLAG)
        for cell, qubit in self._orphans(surgery):
            self._frames[other, cell] ^= self._corrected(qubit, other, surgery.split, surgery.end)
        between = [*self._cells(layout.area(first), sector), *self._cells(seam, sector)]
        return total(self._frames[sector, cell] for cell in between)

    def _readout(self, readout: Readout) -> Sum:
        sector, patch = readout.sector, self._layout.area(readout.tile)
        for channel in self.rules[sector].pending:
            self.leftovers |= self._bits(patch, sector, readout.end, channel)
        qubits = self._string(readout)
        return total(self._corrected(q, sector, readout.start, readout.end) for q in qubits)

    def _fold(self, hadamard: Hadamard) -> None:
        patch, frames = self._layout.area(hadamard.tile), self._frames
        with_seams = Area((patch.low[0] - 1, patch.low[1]), patch.high)
        self.folds |= self.views[0].mask(with_seams) & during(hadamard.start, hadamard.start + 1)
        for cell in self._cells(patch, 0):
            frames[0, cell], frames[1, cell] = frames[1, cell], frames[0, cell]

    def _commit(self, area: Area, sector: int, first: int, committed: int) -> None:
        for bit in self._bits(area, sector, committed, ABSORBED):
            self._frames[sector, bit.place] = self._outcome(sector, first, bit.place) | {bit}

    def _corrected(self, qubit: int, sector: int, measured: int, final: int) -> Sum:
        slot, cell = divmod(qubit, self._layout.torus.cells)
        flip = Summand(cell, Tap(final, sector, correction(slot)))
        return self._measured(sector, measured, qubit) | {flip}

    def _bits(self, area: Area, sector: int, time: int, channel: Channel) -> set[Summand]:
        return {Summand(cell, Tap(time, sector, channel)) for cell in self._cells(area, sector)}

    def _cells(self, area: Area, sector: int) -> list[int]:
        return list(self.views[sector].cells(area).tolist())
