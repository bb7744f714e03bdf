"""The classical computer's part: what it tells a decoder, and how it adds up the answers."""

import abc
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from polycodes.algebra.monomials import odd_ones
from polycodes.automaton.bits import Bit, Channel
from polycodes.automaton.rule import Rule
from polycodes.computation.layout.patches import SectorView, Tile, toric_sector
from polycodes.computation.layout.physical import Physical
from polycodes.computation.layout.schedule import (
    Begin,
    Byproduct,
    Hadamard,
    Readout,
    Schedule,
    Surgery,
)


class Tap(NamedTuple):
    """A channel of one sector's Rule, just before the step that takes in some round."""

    time: int
    sector: int
    channel: Channel


class Summand(NamedTuple):
    """One bit: of a tap in a cell of its `SectorView`, or else at a place in the record."""

    place: int
    tap: Tap | None = None


Sum = frozenset[Summand]
ALWAYS = Sum({Summand(-2)})
"""The constant 1. Records are padded with a one and a zero."""


def total(sums: Iterable[Sum]) -> Sum:
    return odd_ones(summand for each in sums for summand in each)


class PauliFrame(abc.ABC):
    """Tracks the Pauli frame through a schedule, and writes each outcome as a sum of bits.

    Once the decoder has corrected the first outcomes of checks and the outcomes of single qubits,
    they are those of a run without noise. So the bookkeeping is that of noiseless lattice surgery.
    Sectors and operators are named by where they lie, so only a fold makes a Hadamard matter.

    Attributes:
        rules: Those of the two sectors.
        lead: How many steps they run before round 0.
        folds: Where and when the sectors exchange all that they hold.
        writes: What is written to some cells of each tap, besides the detector events.
        rejections: If any of these bits is set, a preparation or an injection was rejected.
        flags: If any is set, a merge was unreliable.
        leftovers: If any is set, a readout left defects.
        signs: For each patch and sector, the sign between a logical operator and the string of that
            sector's Pauli on the patch's first line across the axis of the same number.
    """

    rules: tuple[Rule, Rule]
    lead = 0
    folds: Bit

    def __init__(self, schedule: Schedule, physical: Physical) -> None:
        self.schedule, self.physical, self._layout = schedule, physical, schedule.layout
        self.views = SectorView(schedule.layout, 0), SectorView(schedule.layout, 1)
        self.writes: defaultdict[Tap, dict[int, Sum]] = defaultdict(dict)
        self.outcomes: dict[int, Sum] = {}
        self.rejections, self.flags, self.leftovers = (set[Summand]() for _ in range(3))
        self.signs: dict[tuple[Tile, int], Sum] = {}

    def _track(self) -> None:
        for each in self.schedule.protocols:
            match each:
                case Begin():
                    self.signs |= {(each.tile, sector): Sum() for sector in (0, 1)}
                    self._begin(each)
                case Surgery():
                    signs = (self.signs[tile, each.axis] for tile in each.tiles)
                    self.outcomes[each.outcome] = total([self._surgery(each), *signs])
                case Readout():
                    sign = self.signs[each.tile, each.sector]
                    self.outcomes[each.outcome] = self._readout(each) ^ sign
                case Hadamard() if self._layout.is_folded:
                    first, second = ((each.tile, sector) for sector in (0, 1))
                    self.signs[first], self.signs[second] = self.signs[second], self.signs[first]
                    self._fold(each)
                case Byproduct():
                    flips = total(self.outcomes[number] for number in each.outcomes)
                    self.signs[each.tile, each.sector] ^= flips if each.outcomes else ALWAYS

    @abc.abstractmethod
    def _begin(self, begin: Begin) -> None: ...

    @abc.abstractmethod
    def _surgery(self, surgery: Surgery) -> Sum:
        """The product of the two patches' strings."""

    @abc.abstractmethod
    def _readout(self, readout: Readout) -> Sum:
        """The value of the patch's string."""

    @abc.abstractmethod
    def _fold(self, hadamard: Hadamard) -> None: ...

    def _outcome(self, sector: int, time: int, cell: int) -> Sum:
        """What a check gave. Here and below, cells and qubits are those of the sector's view."""
        place = self.physical.outcomes[sector, time, self.views[sector].checks[cell]]
        return Sum({Summand(int(place))})

    def _measured(self, sector: int, time: int, qubit: int) -> Sum:
        return Sum({Summand(self.physical.measured[time, int(self.views[sector].qubits[qubit])])})

    def _orphans(self, surgery: Surgery) -> Iterator[tuple[int, int]]:
        """Each check that loses a seam qubit at the split, with that qubit."""
        view = self.views[1 - surgery.axis]
        touched = view.torus.wrap(toric_sector(0).excitation_map).T.tolil().rows
        for qubit in view.qubits_in(self._layout.seam(surgery.tiles[0], surgery.axis)):
            yield from ((cell, qubit) for cell in touched[qubit])

    def _string(self, readout: Readout) -> list[int]:
        line = self._layout.area(readout.tile).first_line(readout.sector)
        return self.views[readout.sector].qubits_in(line)
