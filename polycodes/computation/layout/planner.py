"""Checks logical operations against the geometry, and gives each protocol its rounds.

A seam across x measures the logical operators that run along y, and one across y the others. These
are X̄ and Z̄, or Z̄ and X̄ on a patch that is turned, as a Hadamard leaves it. A patch can be prepared
either way, so its first surgery decides which. A folded patch offers both to each neighbour.
"""

import copy
import dataclasses
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from polycodes.codes.stabilizers import conjugate
from polycodes.computation.layout.patches import PatchLayout, Tile
from polycodes.computation.layout.schedule import (
    Begin,
    Byproduct,
    Hadamard,
    Protocol,
    Readout,
    Schedule,
    Surgery,
    sector_of,
)
from polycodes.computation.layout.timing import Timing
from polycodes.errors import PolycodesError


@dataclass(frozen=True)
class _Qubit:
    """A logical qubit: the number of the preparation that made it, and its Hadamards since."""

    life: int
    hadamards: bool = False


_Deferred = Callable[[Mapping[int, bool]], Protocol]
"""Builds a protocol later, when surgeries have fixed the orientation of each prepared patch."""


class Planner:
    """Each protocol starts as soon as its patches are free.

    Args:
        folded: For a line of folded patches, their number.

    Attributes:
        outcomes: The number of measurements so far, those within a CNOT included.
    """

    def __init__(
        self, distance: int, timing: Timing, names: Mapping[Tile, str], folded: int = 0
    ) -> None:
        self._distance, self._timing, self._names, self._folded = distance, timing, names, folded
        self._takes = timing.durations(distance)
        self._qubits: dict[Tile, _Qubit] = {}
        self._turned: dict[int, bool] = {}
        self._free_from: dict[Tile, int] = {}
        self._protocols: list[_Deferred] = []
        self.outcomes = 0

    def copy(self) -> "Planner":
        other = copy.copy(self)
        for name in ("_qubits", "_turned", "_free_from", "_protocols"):
            setattr(other, name, getattr(self, name).copy())
        return other

    def checkpoint(self) -> Callable[[], "Planner"]:
        """A function that gives the planner back as it is now."""
        before = self.copy()
        return lambda: before

    def schedule(self) -> Schedule:
        columns, rows = (
            max(values) + 1 for values in zip(*self._names, *self._free_from, strict=True)
        )
        protocols = tuple(deferred(self._turned) for deferred in self._protocols)
        layout = PatchLayout(self._distance, self._folded or columns, rows, bool(self._folded))
        return Schedule(layout, self._timing, protocols, self.rounds)

    @property
    def rounds(self) -> int:
        return max(self._free_from.values(), default=0)

    def begin(self, tile: Tile, state: str, is_injection: bool, not_before: int = 0) -> None:
        if tile in self._qubits:
            raise PolycodesError(f"{self._name(tile)} already holds a qubit; measure it first")
        life, start = len(self._protocols), max(not_before, self._free_from.get(tile, 0))
        self._free_from[tile], self._qubits[tile] = start + self._takes.begin, _Qubit(life)
        times = start, start + self._takes.wall, start + self._takes.wall + self._takes.watch
        self._protocols.append(
            lambda turned: Begin(*times, tile, turned.get(life, False), state, is_injection)
        )

    @property
    def injections(self) -> int:
        return sum(begin.is_injection for begin in self.schedule().of_kind(Begin))

    def idle(self, rounds: int) -> None:
        self.reserve(list(self._qubits), rounds)

    def hadamard(self, tile: Tile) -> None:
        qubit = self._qubit(tile)
        start = self.reserve([tile], self._takes.fold if self._folded else 1)
        if not self._folded:
            self._qubits[tile] = dataclasses.replace(qubit, hadamards=not qubit.hadamards)
        self._protocols.append(lambda _: Hadamard(start, tile))

    def joint(self, first: Tile, second: Tile, pauli: str) -> tuple[int, ...]:
        low, high = sorted((first, second))
        step = high[0] - low[0], high[1] - low[1]
        if step not in ((1, 0), (0, 1)):
            raise PolycodesError(
                f"{self._name(first)} and {self._name(second)} do not share a side"
            )
        axis = sector_of(pauli, False) if self._folded else step.index(1)
        for tile in first, second:
            qubit = self._qubit(tile)
            needed = (sector_of(pauli, False) != axis) ^ qubit.hadamards
            if self._turned.setdefault(qubit.life, needed) != needed:
                other = conjugate(pauli)
                raise PolycodesError(
                    f"{self._name(tile)} has its logical {other} along that side, not its {pauli}: "
                    "its earlier surgery fixed which way it lies, and each H turns it"
                )
        start = self.reserve([first, second], self._takes.surgery)
        times = start, start + self._takes.wall, start + self._takes.surgery
        outcome = self._new_outcome()
        self._protocols.append(lambda _: Surgery(*times, (low, high), axis, outcome))
        return (outcome,)

    def readout(self, tile: Tile, pauli: str) -> int:
        cleanout, sector = self._takes.cleanout, self._sector(tile, pauli)
        start = self.reserve([tile], self._takes.readout)
        outcome = self._new_outcome()
        del self._qubits[tile]
        self._protocols.append(
            lambda turned: Readout(start, start + cleanout, tile, sector(turned), outcome)
        )
        return outcome

    def cnot(self, control: Tile, target: Tile) -> "Planner":
        """A copy of the planner with a CNOT added, through the first auxiliary tile that fits."""
        self._qubit(control), self._qubit(target)
        if abs(control[0] - target[0]) != 1 or abs(control[1] - target[1]) != 1:
            raise PolycodesError(
                f"{self._name(control)} and {self._name(target)} must touch at a corner, so that "
                "an auxiliary patch can share a side with each"
            )
        reasons = []
        for tile in (control[0], target[1]), (target[0], control[1]):
            trial = self.copy()
            try:
                trial.cnot_through(control, target, tile)
            except PolycodesError as error:
                reasons.append(f"through {tile}, {error}")
            else:
                return trial
        raise PolycodesError(f"no auxiliary patch will do: {'; '.join(reasons)}")

    def cnot_through(self, control: Tile, target: Tile, auxiliary: Tile) -> None:
        self.begin(auxiliary, "+", False, self._free_from[control] - self._takes.begin)
        zz, xx = self.joint(control, auxiliary, "Z"), self.joint(auxiliary, target, "X")
        z = self.readout(auxiliary, "Z")
        self.pauli(control, "Z", xx)
        self.pauli(target, "X", (*zz, z))

    def pauli(self, tile: Tile, pauli: str, outcomes: tuple[int, ...] = ()) -> None:
        """X or Z in the frame: always, or else if these outcomes sum to 1."""
        sector, time = self._sector(tile, conjugate(pauli)), self._free_from[tile]
        self._protocols.append(lambda turned: Byproduct(time, tile, sector(turned), outcomes))

    def _sector(self, tile: Tile, pauli: str) -> Callable[[Mapping[int, bool]], int]:
        qubit = self._qubit(tile)
        return lambda turned: sector_of(pauli, turned.get(qubit.life, False) ^ qubit.hadamards)

    def reserve(self, tiles: list[Tile], rounds: int) -> int:
        """Takes these patches for some rounds once all are free, and returns the first round."""
        start = max((self._free_from.get(tile, 0) for tile in tiles), default=0)
        self._free_from |= dict.fromkeys(tiles, start + rounds)
        return start

    def _new_outcome(self) -> int:
        self.outcomes += 1
        return self.outcomes - 1

    def _qubit(self, tile: Tile) -> _Qubit:
        if tile not in self._qubits:
            raise PolycodesError(f"{self._name(tile)} holds no qubit; prepare or inject one first")
        return self._qubits[tile]

    def _name(self, tile: Tile) -> str:
        return f"the patch {self._names[tile]!r}" if tile in self._names else "the auxiliary patch"
