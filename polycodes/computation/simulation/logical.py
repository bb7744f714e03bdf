"""Runs the steps of a line on state vectors of its logical qubits, with calibrated errors."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from polycodes.codes.stabilizers import conjugate
from polycodes.computation.layout.steps import (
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
    Whenever,
    occupies,
)
from polycodes.computation.simulation.amplitudes import STATES, Amplitudes, Flags
from polycodes.computation.simulation.calibration import Calibration

Counts = NDArray[np.int64]


class LogicalShots:
    """A batch of shots, each with its own outcomes, its own clocks and its own way through.

    Attributes:
        outcomes: As the decoder gave them, right or wrong. One that a shot skipped is 0.
        flagged: Whether the decoder raised a merge's flag or left defects in some step.
        retries: How many injections, preparations and distillations were rejected.
        free_from: For each patch, the round at which its last step ended.
    """

    def __init__(
        self, count: int, noise: Calibration, p_rotation: float, generator: np.random.Generator
    ) -> None:
        self._noise, self._p_rotation, self._generator = noise, p_rotation, generator
        self._takes = noise.timing.durations(noise.distance)
        self.state = Amplitudes.of_nothing(count)
        self.outcomes = defaultdict[int, Flags](lambda: np.zeros(count, np.bool))
        self._known_from = defaultdict[int, Counts](lambda: np.zeros(count, np.int64))
        self.flagged, self.retries = np.zeros(count, np.bool), np.zeros(count, np.int64)
        self.free_from = defaultdict[int, Counts](lambda: np.zeros(count, np.int64))

    def __len__(self) -> int:
        return len(self.flagged)

    @property
    def rounds(self) -> Counts:
        return np.asarray(np.max([self.free_from[0], *self.free_from.values()], axis=0))

    def run(self, steps: Sequence[LineStep]) -> "LogicalShots":
        for step in steps:
            places, rounds = occupies(step, self._takes)
            if places:
                start = np.max([self.free_from[place] for place in places], axis=0)
                is_calibrated = isinstance(step, Load | Cnot | Merge | Measure)
                self._idle(places, start if is_calibrated else start + rounds)
                self.free_from.update(dict.fromkeys(places, start + rounds))
            self._apply(step)
        return self

    def _apply(self, step: LineStep) -> None:
        state = self.state
        match step:
            case Load(place, name):
                state.add(place, STATES[name])
                self._load_errors(step)
            case Fold(place):
                state.hadamard(place)
            case Cnot(control, target):
                state.cnot(control, target)
                self._errors(step, [control, target], "ZX")
            case Merge(first, second, pauli, number):
                outcomes, _ = state.measure([first, second], pauli, self._draws(), keep=True)
                self.outcomes[number] = outcomes ^ self._errors(step, [first, second], "ZX")
            case Measure(place, pauli, number):
                self._errors(step, [place], pauli)
                self.outcomes[number], _ = state.measure([place], pauli, self._draws(), keep=False)
                if step.is_recorded:
                    self._known_from[number] = self.free_from[place]
            case Conjunction(terms, number):
                holding = [term.holds(self.outcomes, len(self)) for term in terms]
                self.outcomes[number] = np.logical_and.reduce(holding)
                self._known_from[number] = self._known(step.inputs)
            case Await(places, inputs):
                known = self._known(inputs)
                for place in places:
                    self._idle([place], until := np.maximum(self.free_from[place], known))
                    self.free_from[place] = until
            case Correct(place, pauli, numbers):
                where = np.logical_xor.reduce([self.outcomes[number] for number in numbers])
                state.pauli(place, pauli, where if numbers else None)
            case Rotated(place):
                state.pauli(place, "Z", self._draws() < self._p_rotation)
            case Whenever(condition, body):
                if len(rows := np.flatnonzero(condition.holds(self.outcomes, len(self)))):
                    self._in_some(rows, body)
            case Distil():
                self._distil(step)

    def _errors(self, step: Load | Cnot | Merge | Measure, places: list[int], bases: str) -> Flags:
        """Applies the errors of a step, and says where its outcome is wrong."""
        wrong = np.zeros(len(self), np.bool)
        for basis in bases:
            outcome, *flips, flagged = self._noise.of(step, basis).drawn(len(self), self._generator)
            for place, where in zip(places, flips, strict=True):
                self.state.pauli(place, conjugate(basis), where)
            wrong, self.flagged = wrong ^ outcome, self.flagged | flagged
        return wrong

    def _load_errors(self, step: Load) -> None:
        bases = "ZX" if step.is_injection else "Z" if step.state in "01" else "X"
        self._errors(step, [step.place], bases)
        acceptance = self._noise.of(step, bases[0]).acceptance
        retries = self._generator.geometric(acceptance, len(self)) - 1
        self.retries += retries
        self.free_from[step.place] = self.free_from[step.place] + retries * self._takes.begin

    def _idle(self, places: Sequence[int], until: Counts) -> None:
        for place in (each for each in places if each in self.state.qubits):
            rounds = until - self.free_from[place]
            for basis in "ZX" if rounds.any() else "":
                where = self._draws() < self._noise.idling(basis, rounds)
                self.state.pauli(place, conjugate(basis), where)

    def _known(self, outcomes: frozenset[int]) -> Counts:
        """The round by which the decoder has given all of these."""
        times = [self._known_from[number] for number in outcomes]
        return np.asarray(np.max(times, axis=0)) if times else np.zeros(len(self), np.int64)

    def _in_some(self, rows: Counts, body: Sequence[LineStep]) -> None:
        some = self._fresh(len(rows))
        some.state = self.state.of_shots(rows)
        some.free_from.update({place: time[rows] for place, time in self.free_from.items()})
        self.state.replace(rows, some.run(body).state)
        self._take_in(rows, some)
        for number, time in some._known_from.items():
            self.outcomes[number][rows] = some.outcomes[number]
            self._known_from[number][rows] = time
        for place, time in some.free_from.items():
            self.free_from[place] = self.free_from[place].copy()
            self.free_from[place][rows] = time

    def _distil(self, step: Distil) -> None:
        """A factory is not entangled with the other patches, so it has state vectors of its own."""
        states, end = np.empty((len(self), 2), np.complex128), self.free_from[step.place].copy()
        rows = np.arange(len(self))
        while len(rows):
            attempt = self._fresh(len(rows)).run(step.body)
            attempt._idle([step.place], attempt.rounds)
            is_rejected = np.any([attempt.outcomes[number] for number in step.checks], axis=0)
            attempt.retries += is_rejected
            states[rows], end[rows] = attempt.state.values, end[rows] + attempt.rounds
            self._take_in(rows, attempt)
            rows = rows[is_rejected]
        self.state.add(step.place, states)
        self.free_from[step.place] = end

    def _fresh(self, count: int) -> "LogicalShots":
        return LogicalShots(count, self._noise, self._p_rotation, self._generator)

    def _take_in(self, rows: Counts, other: "LogicalShots") -> None:
        self.flagged[rows] |= other.flagged
        self.retries[rows] += other.retries

    def _draws(self) -> NDArray[np.float64]:
        return self._generator.random(len(self))
