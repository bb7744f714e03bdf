"""The streaming decoder of one sector of the floor, with masks that change on the schedule."""

import dataclasses
from collections.abc import Iterable
from dataclasses import dataclass

from polycodes.automaton.bits import ONE, ZERO, Bit, Channel, any_of, parity, select
from polycodes.automaton.rule import Phase, Rule
from polycodes.automaton.signals import Slab, during, periodic
from polycodes.codes.code import Code
from polycodes.codes.stabilizers import Sector
from polycodes.computation.floor import CHECKS, QUBITS, Area
from polycodes.computation.schedule import Begin, Schedule, Surgery
from polycodes.rules.board import Board, require_boards
from polycodes.rules.corner import CornerRule
from polycodes.rules.moves import Updates, correction
from polycodes.rules.slice import Slice
from polycodes.rules.stack import Stack, Top, slices_of, streaming_rule
from polycodes.rules.timers import Timed, Timer

ABSORBED = Channel("absorbed")
"""The parity of the defects absorbed at a site. Added to its first outcome, it is the frame ψ."""

REJECTED = Channel("rejected")
"""A defect has outlived the last slice where no wall could absorb it."""

_Y = 1


def toric_sector(sector: int) -> Sector:
    """Vertices see Z errors and plaquettes see X errors, before any Hadamard."""
    return Code.load("toric").sector("ZX"[sector])


class _FloorRule(CornerRule):
    """The corner rule, which also notes what it absorbs and drifts during an injection.

    Args:
        drifting: The sites at which everything drifts towards the frame region, up to the edge.
        drifts: The steps in which it does.
    """

    def __init__(self, board: Board, splits: Bit, drifting: Bit, drifts: Bit) -> None:
        super().__init__(board, ONE, ONE, splits, follows_younger=True, copies_crossing=True)
        self._drifting, self._drifts = drifting, drifts

    def absorb(self, defect: Bit) -> Updates:
        return {ABSORBED: ABSORBED ^ defect}

    def before_step(self, layer: Slice) -> list[Phase]:
        phases = super().before_step(layer)
        if self._drifts is not ZERO:
            down = self._drifting & self.board.directions[_Y].is_open
            shifted = self.shift(layer, _Y, down, ZERO, copies=False)
            phases.append(Phase(shifted, self._drifts, layer.part))
        return phases


@dataclass(frozen=True)
class _Wall(Top):
    """A defect that outlives the last slice is absorbed where the wall is, or raises the flag."""

    catches: Bit

    def returning(self, layer: Slice, check: int) -> Bit:
        return ZERO

    def noted(self, layer: Slice, updates: Updates) -> Updates:
        return {
            ABSORBED: updates[ABSORBED] ^ layer.expiring(0) & self.catches,
            REJECTED: REJECTED | layer.expiring(0) & ~self.catches,
        }


@dataclass(frozen=True)
class _HoverTimer(Timer):
    """The timers of the last slice, which stay at 0 unless a wall hovers above it."""

    running: Bit = ZERO

    def expires(self, timed: Timed) -> Bit:
        return super().expires(timed) & self.running

    def aged(self, timed: Timed) -> Timed:
        older, held = super().aged(timed), self.renewed(Timed(ZERO), timed.present)
        present = select(self.running, older.present, held.present)
        return Timed(present, held.left.replaced(self.running, older.left))


class SectorRule:
    """Builds the Rule. Step t takes in the detector events of round t."""

    def __init__(self, schedule: Schedule, sector: int) -> None:
        self._schedule, self._floor, self._timing = schedule, schedule.floor, schedule.timing
        self._sector = sector
        self._begins = [each for each in schedule.protocols if isinstance(each, Begin)]
        surgeries = [each for each in schedule.protocols if isinstance(each, Surgery)]
        self._condensing = [each for each in surgeries if each.axis == sector]
        self._non_condensing = [each for each in surgeries if each.axis != sector]
        # Each wall: where it can absorb, the patches in which the last slice is timed, and when.
        self._walls = [
            (frame, self._floor.area(begin.tile), begin.start, begin.end)
            for begin in self._begins
            if (frame := begin.frame_area(self._floor, sector))
        ]
        self._walls += [
            (self._seam(s), self._floor.area(*s.tiles), s.start, s.split) for s in self._condensing
        ]

    def rule(self) -> Rule:
        durations = self._timing.durations(self._floor.distance)
        hovering = self._where((patches, start, stop) for _, patches, start, stop in self._walls)
        timers = [*map(Timer, durations[:-1]), _HoverTimer(durations[-1], hovering)]
        splits = periodic(self._timing.splitting_period, delay=1)
        injections = [begin for begin in self._begins if begin.is_injection]
        drifting = self._where((self._floor.area(b.tile), b.start, b.end) for b in injections)
        injecting = any_of(during(begin.start, begin.end) for begin in injections)
        drifts = periodic(self._timing.drift_period, delay=1) & injecting
        bases = [_FloorRule(self._board(k), splits, drifting, drifts) for k in range(len(timers))]

        wall = _Wall(self._where((frame, start, stop) for frame, _, start, stop in self._walls))
        stack = Stack(slices_of(bases, timers), self._timing.substeps, top=wall)
        rule = streaming_rule([stack], toric_sector(self._sector), self._openings(stack.slices))
        # Walls absorb defects without a correction, so the defects are no syndrome.
        return dataclasses.replace(rule, defects=())

    def _board(self, level: int) -> Board:
        """The geometry that one slice uses. A change reaches it later than the slice below."""
        floor, sector, delay = self._floor, self._sector, self._schedule.delay
        (plain,) = require_boards(toric_sector(sector), None)
        x, y = plain.directions[sector], plain.directions[1 - sector]
        side, shape, wall = floor.distance, floor.torus.shape, self._timing.M * delay(level)

        firsts = range(1 - sector, shape[x.axis], side)
        left = any_of(Slab(x.axis, first, first + (side - 1) // 2) for first in firsts)
        right = any_of(Slab(x.axis, first + (side - 1) // 2, first + side - 1) for first in firsts)
        unknown = self._where(
            (frame, begin.start, begin.start + wall)
            for begin in self._begins
            if (frame := begin.frame_area(floor, sector))
        )
        seams = self._where(
            (self._seam(s), s.start + wall, s.split + delay(level)) for s in self._condensing
        )

        borders = any_of(
            Slab(y.axis, border, border + 1) for border in range(0, shape[y.axis], side)
        )
        joined = self._where(
            (
                floor.area(s.tiles[1]).first_line(s.axis),
                s.start + delay(level),
                s.split + delay(level + 1),
            )
            for s in self._non_condensing
        )
        across = dataclasses.replace(y, is_open=~borders | joined)
        return Board(0, (x, across), (left | right) & ~unknown | seams, left, right)

    def _openings(self, slices: list[Slice]) -> list[Phase]:
        """What is reset as a preparation, an injection or a merge begins."""
        fresh = [
            (self._floor.area(begin.tile), begin.start, begin.start + 1) for begin in self._begins
        ]
        # A new seam qubit has no error that this sector could see, so it has no correction either.
        qubits = fresh + [(self._seam(s), s.start, s.start + 1) for s in self._non_condensing]
        updates: Updates = {
            correction(j): correction(j)
            & ~any_of(area.mask(kind) & during(*when) for area, *when in qubits)
            for j, kind in enumerate(QUBITS)
        }
        for layer in slices:
            for register in *layer.defects.values(), *layer.messages.values():
                updates |= register.assigned(register & ~self._where(fresh))

        # The corrections that already touch a seam check belong to its frame.
        board = self._board(0)
        edges = (board.edge(direction, sign) for direction in (0, 1) for sign in (-1, 1))
        touching = parity(correction(slot).at(*cell) for cell, slot in edges)
        new_seams = self._where((self._seam(s), s.start, s.start + 1) for s in self._condensing)
        updates[ABSORBED] = select(new_seams, touching, ABSORBED & ~self._where(fresh))
        starts = [begin.start for begin in self._begins]
        starts += [surgery.start for surgery in (*self._condensing, *self._non_condensing)]
        return [Phase(updates, any_of(during(start, start + 1) for start in starts), "openings")]

    def _seam(self, surgery: Surgery) -> Area:
        return self._floor.seam(surgery.tiles[0], surgery.axis)

    def _where(self, spells: Iterable[tuple[Area, int, int]]) -> Bit:
        """The sites of each area, from one step until before another."""
        times: dict[Area, Bit] = {}
        for area, start, stop in spells:
            times[area] = times.get(area, ZERO) | during(start, stop)
        return any_of(area.mask(CHECKS[self._sector]) & when for area, when in times.items())
