"""The Pauli frame of the hierarchy, which gives orders and gets answers through the ports alone."""

import math
from collections import defaultdict

import numpy as np

from polycodes.computation.decoders.pauli_frame import ALWAYS, PauliFrame, Sum, Summand, Tap
from polycodes.computation.decoders.ported import (
    ANSWERS,
    FOLD,
    GIVEN,
    ORDER,
    TURNING,
    Order,
    ported_rule,
)
from polycodes.computation.layout.patches import Area, Tile
from polycodes.computation.layout.physical import Physical
from polycodes.computation.layout.schedule import Begin, Hadamard, Readout, Schedule, Surgery


class Controller(PauliFrame):
    """Sends each order so early that it reaches the cells in the round that it is for.

    Attributes:
        speed: The cells that a signal passes in a step.
    """

    def __init__(self, schedule: Schedule, physical: Physical) -> None:
        super().__init__(schedule, physical)
        distance, timing = schedule.layout.distance, schedule.timing
        (first, self.speed), (second, _) = (
            ported_rule(distance, timing, view.cuts()) for view in self.views
        )
        self.lead = math.ceil((distance - 2) / self.speed) - 1
        self.rules, self.folds = (first, second), TURNING
        self._folded = defaultdict[Tile, Sum](Sum)
        self._track()
        # A port holds its value until it is written again, and all ports are written together.
        held: defaultdict[tuple[object, ...], dict[int, Sum]] = defaultdict(dict)
        for tap in sorted((t for t in self.writes if t.channel is not GIVEN), key=lambda t: t.time):
            self.writes[tap] = held[tap[1:]] = held[tap[1:]] | self.writes[tap]

    def port(self, tile: Tile, sector: int) -> int:
        """The cell at the centre of a patch."""
        view = self.views[sector]
        return int(view.torus.index(view.corner(tile)[np.newaxis] + self._layout.distance // 2)[0])

    def _begin(self, begin: Begin) -> None:
        for sector in 0, 1:
            if not (frame := begin.frame_area(self._layout, sector)):
                self._order(begin.tile, sector, begin.start, Order.IDLE)
                continue
            injecting = Order.INJECT_WIDE if sector else Order.INJECT
            for time, order in [
                (begin.start, injecting if begin.is_injection else Order.PREPARE),
                (begin.end, Order.WATCH),
                (begin.accepted, Order.IDLE),
            ]:
                self._order(begin.tile, sector, time, order)
            self._first_outcomes(frame, sector, begin.start)
            settled = begin.accepted + self.schedule.durations.pause
            self.rejections |= self._answer("flag", begin.tile, sector, settled)

    def _surgery(self, surgery: Surgery) -> Sum:
        (first, second), sector, other = surgery.tiles, surgery.axis, 1 - surgery.axis
        start, split = surgery.start, surgery.split
        for tile, each, order in [
            (first, sector, Order.WATCH),
            (second, sector, Order.SEAM),
            (second, other, Order.JOIN),
        ]:
            self._order(tile, each, start, order)
            self._order(tile, each, split, Order.IDLE)
        self._first_outcomes(self._layout.seam(first, sector), sector, start)
        for cell, qubit in self._orphans(surgery):
            self.writes[Tap(split, other, GIVEN)][cell] = self._measured(other, split, qubit)
        for tile in first, second:
            self.flags |= self._answer("flag", tile, sector, surgery.end)

        # What crossed into the seam before the merge, and what the seam has absorbed since.
        before = self._answer("far", first, sector, start) ^ self._answer(
            "low", second, sector, start
        )
        since = (self._answer("seam", second, sector, time) for time in (start, split))
        return before.union(*since)

    def _readout(self, readout: Readout) -> Sum:
        tile, sector, start = readout.tile, readout.sector, readout.start
        self.writes[Tap(start, sector, GIVEN)] |= {
            qubit: self._measured(sector, start, qubit) for qubit in self._string(readout)
        }
        for each in 0, 1:
            self._order(tile, each, readout.end, Order.OFF)
        self.leftovers |= self._answer("busy", tile, sector, readout.end)
        return self._answer("low", tile, sector, readout.end)

    def _fold(self, hadamard: Hadamard) -> None:
        self._folded[hadamard.tile] ^= ALWAYS
        for sector in 0, 1:
            tap = Tap(hadamard.start - self.lead - 1, sector, FOLD)
            self.writes[tap][self.port(hadamard.tile, sector)] = self._folded[hadamard.tile]

    def _first_outcomes(self, area: Area, sector: int, time: int) -> None:
        cells = self.views[sector].cells(area).tolist()
        self.writes[Tap(time, sector, GIVEN)] |= {c: self._outcome(sector, time, c) for c in cells}

    def _order(self, tile: Tile, sector: int, time: int, order: Order) -> None:
        for i, channel in enumerate(ORDER):
            bit = ALWAYS if order >> i & 1 else Sum()
            self.writes[Tap(time - self.lead, sector, channel)][self.port(tile, sector)] = bit

    def _answer(self, name: str, tile: Tile, sector: int, time: int) -> Sum:
        return Sum({Summand(self.port(tile, sector), Tap(time, sector, ANSWERS[name]))})
