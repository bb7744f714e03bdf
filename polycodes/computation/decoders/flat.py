"""The flat streaming decoder of one sector of a layout, with masks that change on the schedule."""

import dataclasses
from collections.abc import Iterable

import numpy as np

from polycodes.automaton.bits import ZERO, Bit, any_of, parity, select
from polycodes.automaton.rule import Phase, Rule
from polycodes.automaton.signals import during, in_cells
from polycodes.computation.decoders.walls import ABSORBED, FLAG, Wall, WalledRule
from polycodes.computation.layout.patches import QUBITS, Area, Kind, SectorView, toric_sector
from polycodes.computation.layout.schedule import Begin, Schedule, Surgery
from polycodes.rules.core.moves import Updates, correction
from polycodes.rules.core.slice import Slice, inbox
from polycodes.rules.core.timers import HeldTimer, Timer
from polycodes.rules.corner.graph import DecodingGraph, require_graphs
from polycodes.rules.streaming.stack import Stack, slices_of, streaming_rule

_Region = tuple[Area, int, int]
"""A region of spacetime: an area, its first step, and the step after its last."""


class SectorRule:
    """Builds the Rule, in the sector's `SectorView`. Step t takes in the events of round t."""

    def __init__(self, schedule: Schedule, sector: int) -> None:
        self._schedule, self._layout, self._timing = schedule, schedule.layout, schedule.timing
        self._view, self._begins = SectorView(schedule.layout, sector), schedule.of_kind(Begin)
        self._condensing = [each for each in schedule.of_kind(Surgery) if each.axis == sector]
        self._non_condensing = [each for each in schedule.of_kind(Surgery) if each.axis != sector]
        self._frames = [
            (frame, begin)
            for begin in self._begins
            if (frame := begin.frame_area(self._layout, sector))
        ]

    def rule(self) -> Rule:
        layout, merges = self._layout, self._condensing
        hovering = [
            (layout.area(begin.tile), begin.start, begin.accepted) for _, begin in self._frames
        ]
        hovering += [(layout.area(s.tiles[0], s.axis), s.start, s.split) for s in merges]
        catching = [(frame, begin.start, begin.end) for frame, begin in self._frames]
        catching += [(self._seam(s), s.start, s.split) for s in merges]
        drifting = self._where(
            (layout.area(b.tile), b.start, b.end) for b in self._begins if b.is_injection
        )

        *lower, last = self._timing.timers(layout.distance)
        timers = [*map(Timer, lower), HeldTimer(last, self._where(hovering))]
        bases = [WalledRule(self._graph(k), self._timing, drifting) for k in range(len(timers))]
        stack = Stack(
            slices_of(bases, timers), self._timing.substeps, top=Wall(self._where(catching))
        )
        first = [*self._openings(stack.slices), *self._listening()]
        rule = streaming_rule([stack], toric_sector(0), first)
        # Walls absorb defects without a correction, so the defects are no syndrome.
        return dataclasses.replace(rule, defects=())

    def _graph(self, level: int) -> DecodingGraph:
        """The geometry that one slice uses. A change reaches it later than the slice below."""
        layout, delay = self._layout, self._schedule.delay
        (plain,) = require_graphs(toric_sector(0), None)
        side, wall = layout.distance, self._timing.M * delay(level)
        column, row = np.indices((side, side))
        is_left = column <= (side - 1) // 2
        left, right = in_cells((column > 0) & is_left), in_cells(~is_left)

        unknown = self._where((frame, b.start, b.start + wall) for frame, b in self._frames)
        seams = self._where(
            (self._seam(s), s.start + wall, s.split + delay(level)) for s in self._condensing
        )
        joined = self._where(
            (
                layout.area(s.tiles[1]).first_line(s.axis),
                s.start + delay(level),
                s.split + delay(level + 1),
            )
            for s in self._non_condensing
        )
        x, y = plain.directions
        across = dataclasses.replace(y, is_open=in_cells(row > 0) | joined)
        return DecodingGraph(0, (x, across), (left | right) & ~unknown | seams, left, right)

    def _openings(self, slices: list[Slice]) -> list[Phase]:
        """What is reset as a preparation, an injection or a merge begins."""
        fresh = [(self._layout.area(b.tile), b.start, b.start + 1) for b in self._begins]
        # A new seam qubit has no error that this sector could see, so it has no correction either.
        qubits = fresh + [(self._seam(s), s.start, s.start + 1) for s in self._non_condensing]
        updates: Updates = {
            correction(j): correction(j) & ~self._where(qubits, kind)
            for j, kind in enumerate(QUBITS)
        }
        for layer in slices:
            for register in *layer.defects.values(), *layer.messages.values():
                updates |= register.assigned(register & ~self._where(fresh))

        # The corrections that already touch a seam check belong to its frame.
        graph = self._graph(0)
        edges = (graph.edge(direction, sign) for direction in (0, 1) for sign in (-1, 1))
        touching = parity(correction(slot).at(*cell) for cell, slot in edges)
        new_seams = self._where((self._seam(s), s.start, s.start + 1) for s in self._condensing)
        updates[ABSORBED] = select(new_seams, touching, ABSORBED & ~self._where(fresh))
        updates[FLAG] = FLAG & ~self._where(fresh)
        starts = [begin.start for begin in self._begins]
        starts += [surgery.start for surgery in self._schedule.of_kind(Surgery)]
        return [Phase(updates, any_of(during(start, start + 1) for start in starts), "openings")]

    def _listening(self) -> list[Phase]:
        """In the first rounds of an injection, an event near its corner raises the flag."""
        radius = self._timing.quiet_radius
        near = self._where(
            (self._layout.area(b.tile).corner(2 * radius), b.start, b.start + radius + 1)
            for b in self._begins
            if radius and b.is_injection
        )
        return [Phase({FLAG: FLAG | inbox(0, 0) & near}, part="listening")] * (near is not ZERO)

    def _seam(self, surgery: Surgery) -> Area:
        return self._layout.seam(surgery.tiles[0], surgery.axis)

    def _where(self, regions: Iterable[_Region], kind: Kind = Kind.VERTEX) -> Bit:
        times: dict[Area, Bit] = {}
        for area, start, stop in regions:
            times[area] = times.get(area, ZERO) | during(start, stop)
        return any_of(self._view.mask(area, kind) & when for area, when in times.items())
