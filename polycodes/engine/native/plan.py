"""Decides where a Rule's channels live in memory and what each loop reads. No size enters here."""

import functools
from collections import defaultdict
from collections.abc import Hashable
from dataclasses import dataclass

from polycodes.algebra.monomials import Exponents
from polycodes.automaton.bits import ZERO, Bit, Channel, Depends, rewrite, walk
from polycodes.automaton.rule import Phase, Rule, Visits
from polycodes.automaton.signals import Clock
from polycodes.engine.native.passes import Pass, Scratch, as_load, as_target, split


@dataclass(frozen=True, eq=False)
class PlannedPhase:
    """A phase, ready to be compiled.

    Attributes:
        passes: Its passes over the cells.
        swapped: The channels whose old values it still needs while it writes the new. These go to a
            spare copy of their bank, which then changes places with the bank.
        cost: Its loads, gates and stores for one cell.
        visits: The seed of its order, if it visits random cells one at a time.
        spacing: That of the cells that it updates.
    """

    passes: list[Pass]
    swapped: frozenset[Channel]
    cost: int
    visits: int | None
    spacing: int

    @property
    def written(self) -> list[Channel]:
        return list(
            dict.fromkeys(as_target(target)[0] for each in self.passes for target in each.stores)
        )


@dataclass(frozen=True, eq=False)
class Bank:
    """Channels that the same phases write in the same way, as an array [cell][channel][lane].

    Attributes:
        has_spare: Whether some phase swaps it.
        is_pending: Whether its channels are pending ones.
    """

    channels: tuple[Channel, ...]
    has_spare: bool
    is_pending: bool

    @property
    def spacing(self) -> int:
        return self.channels[0].spacing


class Plan:
    """The layout of a Rule.

    Attributes:
        phases: The plan of each distinct phase.
        banks: The memory.
        home: The bank of each channel, and its position in a cell there.
        wakers: For some phases, banks such that the phase does nothing while all of them are zero.
        tracked: The banks whose occupancy is kept up to date: the lanes in which any of their bits
            is set. It may err towards occupied, except in a pending bank while lanes are watched.
        clocks: The number of each clock.
        places: For each spacing, the columns of a table with a row for each of its cells. A column
            is a mask, or the (spacing, offset) of a neighbour.
    """

    def __init__(self, rule: Rule) -> None:
        self.rule = rule
        self.phases = {phase: _planned(phase) for phase in dict.fromkeys(rule.phases)}
        self.banks = _banks(rule, list(self.phases.values()))
        self.home = {
            channel: (number, position)
            for number, bank in enumerate(self.banks)
            for position, channel in enumerate(bank.channels)
        }
        wakers = {phase: self._wakers(phase) for phase in self.phases}
        self.wakers = {phase: banks for phase, banks in wakers.items() if banks is not None}
        self.tracked = {number for number, bank in enumerate(self.banks) if bank.is_pending}
        self.tracked.update(*self.wakers.values() if len(self.phases) > 1 else ())
        clocks = (node for node in rule.nodes if isinstance(node, Clock))
        self.clocks = {clock: number for number, clock in enumerate(clocks)}
        spacings = sorted({1, *(bank.spacing for bank in self.banks)})
        self.places: dict[int, dict[tuple[int, Exponents] | Bit, int]] = {s: {} for s in spacings}
        for planned in self.phases.values():
            columns = self.places[planned.spacing]
            for node in (n for each in planned.passes for n in (*each.nodes, *each.stores)):
                if node.depends == Depends.PLACE:
                    columns.setdefault(node, len(columns))
                elif (load := as_load(node)) and (load[1] or load[0].spacing != planned.spacing):
                    columns.setdefault((load[0].spacing, load[1]), len(columns))

    def written(self, planned: PlannedPhase) -> dict[int, bool]:
        """The banks that a phase writes, and whether to their spare copies."""
        return {self.home[c][0]: c in planned.swapped for c in planned.written}

    @functools.cached_property
    def lasting(self) -> list[int]:
        """The banks that hold the state between two phases."""
        return [n for n, bank in enumerate(self.banks) if not isinstance(bank.channels[0], Scratch)]

    def grid(self, spacing: int) -> int:
        """The number of a spacing."""
        return list(self.places).index(spacing)

    def planes(self) -> float:
        """The bits that one shot takes in one cell, with spare copies and scratch."""
        sizes = (
            len(b.channels) * (1 + b.has_spare) / b.spacing**self.rule.dimension for b in self.banks
        )
        return sum(sizes)

    def _wakers(self, phase: Phase) -> list[int] | None:
        """Tries each bank that the phase touches, by putting zeros for the others and folding."""
        targets, values = list(phase.updates), list(phase.updates.values())
        nodes = list(walk([*targets, *values]))
        banks = sorted({self.home[node][0] for node in nodes if isinstance(node, Channel)})

        def is_idle_without(zeroed: list[int]) -> bool:
            def zero(node: Bit) -> Bit:
                return ZERO if isinstance(node, Channel) and self.home[node][0] in zeroed else node

            folded = rewrite([*targets, *values], zero)
            return folded[: len(targets)] == folded[len(targets) :]

        if not is_idle_without(banks):
            return None
        for bank in list(banks):
            if is_idle_without(fewer := [other for other in banks if other != bank]):
                banks = fewer
        return banks


def _planned(phase: Phase) -> PlannedPhase:
    passes = split(phase)
    cost = sum(len(each.nodes) + len(each.stores) for each in passes)
    if isinstance(phase, Visits):
        return PlannedPhase(passes, frozenset(), cost, phase.seed, 1)
    swapped: set[Channel] = set()
    read_later: set[Channel] = set()
    for each in reversed(passes):
        reads = each.reads()
        needed = read_later | {channel for channel, elsewhere in reads if elsewhere}
        swapped |= {c for c in each.stores if c in needed and not isinstance(c, Scratch)}
        read_later |= {channel for channel, _ in reads}
    return PlannedPhase(passes, frozenset(swapped), cost, None, phase.spacing)


def _banks(rule: Rule, phases: list[PlannedPhase]) -> list[Bank]:
    writers: dict[Channel, list[tuple[int, bool]]] = {channel: [] for channel in rule.channels}
    for number, planned in enumerate(phases):
        for channel in planned.written:
            writers.setdefault(channel, []).append((number, channel in planned.swapped))
    groups: defaultdict[Hashable, list[Channel]] = defaultdict(list)
    for channel, uses in writers.items():
        key = (
            channel.written_in if isinstance(channel, Scratch) else (channel in rule.pending, *uses)
        )
        groups[key, channel.spacing].append(channel)
    return [
        Bank(tuple(group), any(swaps for _, swaps in writers[group[0]]), group[0] in rule.pending)
        for group in groups.values()
    ]
