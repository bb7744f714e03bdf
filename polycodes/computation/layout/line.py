"""Compiles logical operations into steps on a line of folded patches: the paper's section 8.4.

Data patches have the even places, and auxiliary ones the odd. A factory for each level of
distillation takes five more data patches, at the far end.
"""

import copy
import itertools
from collections import defaultdict
from collections.abc import Iterator, Mapping

from polycodes.computation.layout.distillation import rotations
from polycodes.computation.layout.patches import Tile
from polycodes.computation.layout.planner import Planner
from polycodes.computation.layout.schedule import Schedule
from polycodes.computation.layout.steps import (
    PHASE_STATES,
    Cnot,
    Correct,
    Distil,
    Fold,
    LineStep,
    Load,
    Measure,
    Merge,
    Rotated,
    Wait,
    Whenever,
    occupies,
    unrolled,
)
from polycodes.computation.layout.timing import Timing
from polycodes.errors import PolycodesError

_OTHER = {"X": "Z", "Z": "X"}
_EIGENSTATE = {"X": "+", "Z": "0"}
_FACTORY_PATCHES = 10
_OUTCOMES_IN_A_CNOT = 3


class Line:
    """The steps of a program so far. It offers what a `Planner` does, and rotations.

    Attributes:
        is_clifford: Whether it has no T and no distillation, so that one circuit of Stim's is it.
    """

    def __init__(self, distance: int, timing: Timing, names: Mapping[Tile, str]) -> None:
        self.distance, self.timing, self._names = distance, timing, names
        self.steps: list[LineStep] = []
        self.is_clifford = True
        self.length = max(2, 2 * len(names) - 1)
        self._live, self._outcomes = set[int](), 0
        self._free_from, self._injections = defaultdict[int, int](int), 0
        self._counted = 0

    def copy(self) -> "Line":
        other = copy.copy(self)
        for name in "steps", "_live", "_free_from":
            setattr(other, name, getattr(self, name).copy())
        return other

    @property
    def rounds(self) -> int:
        """If every correction is needed and nothing is tried again."""
        self._count()
        return max(self._free_from.values(), default=0)

    @property
    def injections(self) -> int:
        self._count()
        return self._injections

    def schedule(self) -> Schedule:
        if not self.is_clifford:
            raise PolycodesError(
                "a program with T or with distillation has steps that depend on its outcomes, so "
                "it is no single circuit; only a run by the method 'logical' can follow it"
            )
        return planned(self.steps, self.distance, self.timing, self._names, self.length).schedule()

    def begin(self, tile: Tile, state: str, is_injection: bool) -> None:
        if tile[0] in self._live:
            raise PolycodesError(f"{self._name(tile)} already holds a qubit; measure it first")
        self.steps.append(self._load(tile[0], state, is_injection))

    def idle(self, rounds: int) -> None:
        self.steps.append(Wait(tuple(sorted(self._live)), rounds))

    def hadamard(self, tile: Tile) -> None:
        self.steps.append(Fold(self._holding(tile)))

    def pauli(self, tile: Tile, pauli: str) -> None:
        self.steps.append(Correct(self._holding(tile), pauli))

    def cnot(self, control: Tile, target: Tile) -> "Line":
        self.steps += self._cnot(*self._pair(control, target))
        return self

    def readout(self, tile: Tile, pauli: str) -> int:
        self.steps.append(step := self._measure(self._holding(tile), pauli))
        return step.outcome

    def joint(self, first: Tile, second: Tile, pauli: str) -> tuple[int, ...]:
        """The outcomes that sum to the product of a Pauli on two patches."""
        a, b = self._pair(first, second)
        if abs(a - b) == 2:
            between = (a + b) // 2
            self.steps.append(self._load(between, _EIGENSTATE[_OTHER[pauli]]))
            merges = [self._merge(place, between, pauli) for place in (a, b)]
            last = self._measure(between, _OTHER[pauli])
            self.steps += [*merges, last, Correct(a, pauli, (last.outcome,))]
            return tuple(merge.outcome for merge in merges)
        # A CNOT gathers the product on one of them, and an auxiliary patch reads it there.
        gathering, beside = ((a, b) if pauli == "Z" else (b, a)), self._beside(b)
        self.steps += [*self._cnot(*gathering), self._load(beside, _EIGENSTATE[pauli])]
        merge = self._merge(b, beside, pauli)
        self.steps += [merge, self._measure(beside, pauli), *self._cnot(*gathering)]
        return (merge.outcome,)

    def rotate(self, tile: Tile, eighths: int, level: int) -> None:
        """Multiplies |1⟩ by e^{ikπ/4}, with a state that has been distilled so many times."""
        place, factory = self._holding(tile), 2 * len(self._names)
        if level:
            self.length = max(self.length, factory + level * _FACTORY_PATCHES - 1)
        self.is_clifford &= abs(eighths) == 2 and not level
        self.steps += self._rotation(place, eighths, level, factory)

    def _rotation(self, place: int, eighths: int, level: int, factory: int) -> Iterator[LineStep]:
        """Teleports the gate. If its inverse comes instead, twice the angle mends that."""
        if level:
            yield Wait((place, *range(factory, factory + _FACTORY_PATCHES - 1)))
            yield self._factory(factory, eighths, level)
            yield from self._cnot(place, factory)
            yield (last := self._measure(factory, "Z"))
            is_inverse = last.outcome
        else:
            beside = self._beside(place)
            yield from (Wait((place, beside)), self._load(beside, PHASE_STATES[eighths], True))
            yield (merge := self._merge(place, beside, "Z"))
            yield (last := self._measure(beside, "X"))
            yield Correct(place, "Z", (last.outcome,))
            is_inverse = merge.outcome
        if abs(eighths) == 2:
            yield Correct(place, "Z", (is_inverse,))
        else:
            mending = self._rotation(place, 2 * eighths, level, factory)
            yield Whenever(is_inverse, tuple(s for s in mending if not isinstance(s, Rotated)))
        if not level:
            yield Rotated(place)

    def _factory(self, first: int, eighths: int, level: int) -> Distil:
        """Its output is the inverse of its rotations."""
        places = range(first, first + 2 * (6 - abs(eighths)), 2)
        body: list[LineStep] = [self._load(place, "+") for place in places]
        for wires in rotations(len(places)):
            own = [places[wire] for wire in wires]
            if len(own) == 2:
                body += self._cnot(*own)
            else:
                body += self._rotation(own[0], -eighths, level - 1, first + _FACTORY_PATCHES)
        checks = [self._measure(place, "X") for place in places[1:]]
        return Distil(first, eighths, (*body, *checks), tuple(each.outcome for each in checks))

    def _cnot(self, control: int, target: int) -> Iterator[LineStep]:
        """Adds all the qubits on the way to the target, and then all but the control."""
        step = 2 if target > control else -2
        chain = range(control, target + step, step)
        empty = [place for place in chain if place not in self._live]
        for place in empty:
            yield from (Wait((control, place)), self._load(place, "0"))
        links = list(itertools.pairwise(chain))
        for ladder in links, links[1:]:
            for link in *ladder, *ladder[-2::-1]:
                self._outcomes += _OUTCOMES_IN_A_CNOT
                yield Cnot(*link)
        yield from (self._measure(place, "Z") for place in empty)

    def _load(self, place: int, state: str, is_injection: bool = False) -> Load:
        self._live.add(place)
        return Load(place, state, is_injection)

    def _merge(self, first: int, second: int, pauli: str) -> Merge:
        self._outcomes += 1
        return Merge(first, second, pauli, self._outcomes - 1)

    def _measure(self, place: int, pauli: str) -> Measure:
        self._live.remove(place)
        self._outcomes += 1
        return Measure(place, pauli, self._outcomes - 1)

    def _beside(self, place: int) -> int:
        """An auxiliary patch next to a data patch, on its left if there is one."""
        return place - 1 if place else 1

    def _count(self) -> None:
        takes = self.timing.durations(self.distance)
        for step in unrolled(self.steps[self._counted :]):
            places, rounds = occupies(step, takes)
            end = max((self._free_from[place] for place in places), default=0) + rounds
            self._free_from.update(dict.fromkeys(places, end))
            self._injections += isinstance(step, Load) and step.is_injection
        self._counted = len(self.steps)

    def _pair(self, first: Tile, second: Tile) -> tuple[int, int]:
        if first == second:
            raise PolycodesError(f"two different patches are needed, got {self._name(first)} twice")
        return self._holding(first), self._holding(second)

    def _holding(self, tile: Tile) -> int:
        if tile[0] not in self._live:
            raise PolycodesError(f"{self._name(tile)} holds no qubit; prepare or inject one first")
        return tile[0]

    def _name(self, tile: Tile) -> str:
        return f"the patch {self._names[tile]!r}"


def planned(
    steps: list[LineStep], distance: int, timing: Timing, names: Mapping[Tile, str], length: int
) -> Planner:
    """The protocols of Clifford steps. Their outcomes keep their numbers."""
    planner, takes = Planner(distance, timing, names, length), timing.durations(distance)
    for step in steps:
        tiles = [(place, 0) for place in occupies(step, takes)[0]]
        planner.reserve(tiles, step.rounds if isinstance(step, Wait) else 0)
        match step:
            case Load(_, state, is_injection):
                planner.begin(tiles[0], state, is_injection)
            case Fold():
                planner.hadamard(tiles[0])
            case Cnot():
                planner.cnot_through(tiles[0], tiles[2], tiles[1])
                planner.reserve(tiles, 0)
            case Merge(_, _, pauli):
                planner.joint(tiles[0], tiles[1], pauli)
            case Measure(_, pauli):
                planner.readout(tiles[0], pauli)
            case Correct(place, pauli, outcomes):
                planner.pauli((place, 0), pauli, outcomes)
    return planner
