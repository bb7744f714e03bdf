"""Compiles logical operations into steps on a line of folded patches: the paper's section 8.4.

Data patches have the even places, and auxiliary ones the odd. A factory for each level of
distillation takes five more data patches, at the far end.
"""

import copy
import itertools
from collections.abc import Callable, Iterator, Mapping

from polycodes import limits
from polycodes.codes.stabilizers import conjugate
from polycodes.computation.layout.clock import LineClock
from polycodes.computation.layout.distillation import rotations
from polycodes.computation.layout.patches import Tile
from polycodes.computation.layout.planner import Planner
from polycodes.computation.layout.schedule import Schedule
from polycodes.computation.layout.steps import (
    PHASE_STATES,
    Await,
    Cnot,
    Conjunction,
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
)
from polycodes.computation.layout.timing import Timing
from polycodes.computation.parity import Parity
from polycodes.errors import LimitError, PolycodesError

EIGENSTATE = {"X": "+", "Z": "0"}
_FACTORY_PATCHES = 10
_OUTCOMES_IN_A_CNOT = 3


class Line:
    """The steps of a program so far. It offers what a `Planner` does, and rotations.

    Attributes:
        adaptive: What makes its steps depend on its outcomes. It is empty if nothing does, and the
            program is then one circuit of Stim's.
    """

    def __init__(self, distance: int, timing: Timing, names: Mapping[Tile, str]) -> None:
        self.distance, self.timing, self._names = distance, timing, names
        self.steps: list[LineStep] = []
        self.adaptive = ""
        self.length = max(2, 2 * len(names) - 1)
        self._live, self._outcomes = set[int](), 0
        self._factories: dict[tuple[int, int, int], tuple[Distil, int]] = {}
        self._clock = LineClock(timing.durations(distance))

    def checkpoint(self) -> Callable[[], "Line"]:
        """A function that gives the line back as it is now. The steps are too many to copy."""
        before, count = copy.copy(self), len(self.steps)
        before._live = self._live.copy()

        def restored() -> Line:
            del before.steps[count:]
            return before

        return restored

    @property
    def rounds(self) -> int:
        """If every correction is needed and nothing is tried again."""
        return self._clock.after(self.steps).rounds

    @property
    def injections(self) -> int:
        return self._clock.after(self.steps).injections

    def schedule(self) -> Schedule:
        if self.adaptive:
            raise PolycodesError(
                f"a program with {self.adaptive} has steps that depend on its outcomes, so "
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

    def pauli(self, tile: Tile, pauli: str, outcomes: tuple[int, ...] = ()) -> None:
        self.steps.append(Correct(self._holding(tile), pauli, outcomes))

    def conjoin(self, terms: tuple[Parity, ...]) -> int:
        self.adaptive = self.adaptive or "a condition on several bits that is not their parity"
        self.steps.append(step := Conjunction(terms, self._new_outcomes()))
        return step.outcome

    def branch(self, first: int, condition: Parity) -> None:
        """Keeps the steps from `first` on for the shots in which the condition holds.

        Their patches wait for the condition in every shot.
        """
        self.adaptive = self.adaptive or "classical control of more than Pauli gates"
        body, takes = tuple(self.steps[first:]), self.timing.durations(self.distance)
        places = tuple(sorted({place for step in body for place in occupies(step, takes)[0]}))
        self.steps[first:] = Await(places, condition.outcomes), Whenever(condition, body)

    def cnot(self, control: Tile, target: Tile) -> "Line":
        self.steps += self._cnot(*self._pair(control, target))
        return self

    def readout(self, tile: Tile, pauli: str) -> int:
        self.steps.append(step := self._measure(self._holding(tile), pauli, is_recorded=True))
        return step.outcome

    def joint(self, first: Tile, second: Tile, pauli: str) -> tuple[int, ...]:
        """The outcomes that sum to the product of a Pauli on two patches."""
        a, b = self._pair(first, second)
        if abs(a - b) == 2:
            between = (a + b) // 2
            self.steps.append(self._load(between, EIGENSTATE[conjugate(pauli)]))
            merges = [self._merge(place, between, pauli) for place in (a, b)]
            last = self._measure(between, conjugate(pauli))
            self.steps += [*merges, last, Correct(a, pauli, (last.outcome,))]
            return tuple(merge.outcome for merge in merges)
        # A CNOT gathers the product on one of them, and an auxiliary patch reads it there.
        gathering, beside = ((a, b) if pauli == "Z" else (b, a)), self._beside(b)
        self.steps += [*self._cnot(*gathering), self._load(beside, EIGENSTATE[pauli])]
        merge = self._merge(b, beside, pauli)
        self.steps += [merge, self._measure(beside, pauli), *self._cnot(*gathering)]
        return (merge.outcome,)

    def rotate(self, tile: Tile, eighths: int, level: int) -> None:
        """Multiplies |1⟩ by e^{ikπ/4}, with a state that has been distilled so many times."""
        place, factory = self._holding(tile), 2 * len(self._names)
        if level:
            self.length = max(self.length, factory + level * _FACTORY_PATCHES - 1)
        if abs(eighths) == 1 or level:
            self.adaptive = self.adaptive or "T or with distillation"
        self.steps += self._rotation(place, eighths, level, factory)

    def _rotation(self, place: int, eighths: int, level: int, factory: int) -> Iterator[LineStep]:
        """Teleports the gate. If its inverse comes instead, twice the angle mends that."""
        if level:
            yield Wait((place, *range(factory, factory + _FACTORY_PATCHES - 1)))
            yield self._shared_factory(factory, eighths, level)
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
            body = tuple(step for step in mending if not isinstance(step, Rotated))
            yield Whenever(Parity.of(is_inverse), body)
        if not level:
            yield Rotated(place)

    def _shared_factory(self, first: int, eighths: int, level: int) -> Distil:
        """A factory's outcomes are its own, so one copy of its steps serves every use."""
        key, before = (first, eighths, level), self._outcomes
        if key in self._factories:
            self._new_outcomes(self._factories[key][1])
            self._live.add(first)
        else:
            self._factories[key] = self._factory(*key), self._outcomes - before
        return self._factories[key][0]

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
                self._new_outcomes(_OUTCOMES_IN_A_CNOT)
                yield Cnot(*link)
        yield from (self._measure(place, "Z") for place in empty)

    def _load(self, place: int, state: str, is_injection: bool = False) -> Load:
        self._live.add(place)
        return Load(place, state, is_injection)

    def _merge(self, first: int, second: int, pauli: str) -> Merge:
        return Merge(first, second, pauli, self._new_outcomes())

    def _measure(self, place: int, pauli: str, is_recorded: bool = False) -> Measure:
        self._live.remove(place)
        return Measure(place, pauli, self._new_outcomes(), is_recorded)

    def _new_outcomes(self, count: int = 1) -> int:
        """The number of the first."""
        self._outcomes += count
        if self._outcomes > limits.LINE_OUTCOMES:
            raise LimitError(
                "the merges and readouts, with those of the factories, would pass the limit of "
                f"{limits.LINE_OUTCOMES:,}"
            )
        return self._outcomes - count

    def _beside(self, place: int) -> int:
        """An auxiliary patch next to a data patch, on its left if there is one."""
        return place - 1 if place else 1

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
