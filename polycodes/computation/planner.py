"""Checks logical operations against the geometry, and gives each protocol its rounds.

A seam across x measures the logical operators that run along y, and one across y the others. These
are X̄ and Z̄, or Z̄ and X̄ on a patch that is turned, as a Hadamard leaves it. A patch can be prepared
either way, so its first surgery decides which.
"""

import dataclasses
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from polycodes.computation.floor import Floor, Tile
from polycodes.computation.schedule import (
    Begin,
    Byproduct,
    Hadamard,
    Protocol,
    Readout,
    Schedule,
    Surgery,
    Timing,
    sector_of,
)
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

    Attributes:
        outcomes: The number of measurements so far, those within a CNOT included.
    """

    def __init__(self, distance: int, timing: Timing, names: Mapping[Tile, str]) -> None:
        self._distance, self._timing, self._names = distance, timing, names
        self._stack = sum(timing.durations(distance))
        self._qubits: dict[Tile, _Qubit] = {}
        self._turned: dict[int, bool] = {}
        self._free_from: dict[Tile, int] = {}
        self._protocols: list[_Deferred] = []
        self.outcomes = 0

    def copy(self) -> "Planner":
        other = Planner(self._distance, self._timing, self._names)
        for name in ("_qubits", "_turned", "_free_from", "_protocols"):
            setattr(other, name, getattr(self, name).copy())
        other.outcomes = self.outcomes
        return other

    def schedule(self) -> Schedule:
        columns, rows = (
            max(values) + 1 for values in zip(*self._names, *self._free_from, strict=True)
        )
        protocols = tuple(deferred(self._turned) for deferred in self._protocols)
        rounds = max(self._free_from.values(), default=0)
        return Schedule(Floor(self._distance, columns, rows), self._timing, protocols, rounds)

    def begin(self, tile: Tile, state: str, is_injection: bool, not_before: int = 0) -> None:
        if tile in self._qubits:
            raise PolycodesError(f"{self._name(tile)} already holds a qubit; measure it first")
        life, start = len(self._protocols), max(not_before, self._free_from.get(tile, 0))
        end = self._free_from[tile] = start + self._timing.M * self._stack
        self._qubits[tile] = _Qubit(life)
        self._protocols.append(
            lambda turned: Begin(start, end, tile, turned.get(life, False), state, is_injection)
        )

    def idle(self, rounds: int) -> None:
        self._reserve(list(self._qubits), rounds)

    def hadamard(self, tile: Tile) -> None:
        qubit, start = self._qubit(tile), self._reserve([tile], 1)
        self._qubits[tile] = dataclasses.replace(qubit, hadamards=not qubit.hadamards)
        self._protocols.append(lambda _: Hadamard(start, tile))

    def surgery(self, first: Tile, second: Tile, pauli: str) -> int:
        low, high = sorted((first, second))
        step = high[0] - low[0], high[1] - low[1]
        if step not in ((1, 0), (0, 1)):
            raise PolycodesError(
                f"{self._name(first)} and {self._name(second)} do not share a side"
            )
        axis = step.index(1)
        for tile in first, second:
            qubit = self._qubit(tile)
            needed = (sector_of(pauli, False) != axis) ^ qubit.hadamards
            if self._turned.setdefault(qubit.life, needed) != needed:
                other = "ZX"["XZ".index(pauli)]
                raise PolycodesError(
                    f"{self._name(tile)} has its logical {other} along that side, not its {pauli}: "
                    "its earlier surgery fixed which way it lies, and each H turns it"
                )
        merging = self._timing.M * self._stack
        start = self._reserve([first, second], merging + self._stack)
        split, outcome = start + merging, self._new_outcome()
        self._protocols.append(
            lambda _: Surgery(start, split, split + self._stack, (low, high), axis, outcome)
        )
        return outcome

    def readout(self, tile: Tile, pauli: str) -> int:
        cleanout = self._stack + 3 * self._timing.splitting_period * self._distance
        sector = self._sector(tile, pauli)
        start = self._reserve([tile], cleanout)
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
                trial._cnot_through(control, target, tile)
            except PolycodesError as error:
                reasons.append(f"through {tile}, {error}")
            else:
                return trial
        raise PolycodesError(f"no auxiliary patch will do: {'; '.join(reasons)}")

    def _cnot_through(self, control: Tile, target: Tile, auxiliary: Tile) -> None:
        self.begin(auxiliary, "+", False, self._free_from[control] - self._timing.M * self._stack)
        zz, xx = self.surgery(control, auxiliary, "Z"), self.surgery(auxiliary, target, "X")
        z = self.readout(auxiliary, "Z")
        self._byproduct(control, "X", (xx,))
        self._byproduct(target, "Z", (zz, z))

    def _byproduct(self, tile: Tile, pauli: str, outcomes: tuple[int, ...]) -> None:
        sector, time = self._sector(tile, pauli), self._free_from[tile]
        self._protocols.append(lambda turned: Byproduct(time, tile, sector(turned), outcomes))

    def _sector(self, tile: Tile, pauli: str) -> Callable[[Mapping[int, bool]], int]:
        qubit = self._qubit(tile)
        return lambda turned: sector_of(pauli, turned.get(qubit.life, False) ^ qubit.hadamards)

    def _reserve(self, tiles: list[Tile], rounds: int) -> int:
        start = max((self._free_from[tile] for tile in tiles), default=0)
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
