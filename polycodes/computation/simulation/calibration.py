"""The logical errors of each step of a line, as Stim and the decoder give them.

A step is run on real patches, between a perfect preparation and a perfect readout, with noise in
its own rounds alone. X errors and Z errors are independent and are decoded apart, so one run from
|0…0⟩ and one from |+…+⟩ show all that it does to any state.
"""

import dataclasses
import functools
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from polycodes.computation.decoders.records import RecordDecoder, joined
from polycodes.computation.layout import physical
from polycodes.computation.layout.line import EIGENSTATE, planned
from polycodes.computation.layout.schedule import sector_of
from polycodes.computation.layout.steps import Cnot, LineStep, Load, Measure, Merge, Wait
from polycodes.computation.layout.timing import Timing
from polycodes.computation.simulation.amplitudes import Flags
from polycodes.errors import PolycodesError


@dataclass(eq=False)
class Observed:
    """What went wrong in each accepted run of a step, in one basis.

    Attributes:
        rows: For each run, whether its outcome and then each of its qubits was flipped, and last
            whether the decoder of that basis raised a merge's flag or left defects.
        acceptance: The share of the runs that were accepted.
        uses: How many steps of simulated shots these runs have stood for so far.
    """

    rows: Flags
    acceptance: float = 1.0
    uses: float = 0.0

    def drawn(self, shots: int, generator: np.random.Generator) -> Flags:
        """With a row for each column, and a column for each shot."""
        self.uses += shots
        return self.rows[generator.integers(len(self.rows), size=shots)].T

    def flip_probability(self, lengths: NDArray[np.float64]) -> NDArray[np.float64]:
        """That of an odd number of failures, if the step went on for so many times as long."""
        self.uses += float(lengths.sum())
        return np.asarray((1 - max(1 - 2 * self._failure_rate, 0) ** lengths) / 2)

    @functools.cached_property
    def _failure_rate(self) -> float:
        return float(self.rows.any(axis=1).mean())


@dataclass(frozen=True)
class Calibration:
    """Runs each kind of step once it is asked for."""

    distance: int
    timing: Timing
    p: float
    p_measure: float
    shots: int
    seed: int
    workers: int
    _found: dict[tuple[LineStep, str], Observed] = dataclasses.field(default_factory=dict)

    def of(self, step: Load | Cnot | Merge | Measure, basis: str) -> Observed:
        """The flips of this Pauli's eigenstates. One place on the line stands for all."""
        match step:
            case Load(_, _, is_injection):
                return self._observed(Load(0, EIGENSTATE[basis], is_injection), basis, [0])
            case Cnot():
                return self._observed(Cnot(0, 2), basis, [0, 2])
            case Merge(_, _, pauli):
                return self._observed(Merge(0, 1, pauli, 0), basis, [0, 1])
        return self._observed(Measure(0, basis, 0), basis, [0])

    def idling(self, basis: str, rounds: NDArray[np.int64]) -> NDArray[np.float64]:
        """The probability of a flip in so many rounds, from the rate during one CNOT's time."""
        span = self.timing.durations(self.distance).cnot
        return self._observed(Wait((0,), span), basis, [0]).flip_probability(rounds / span)

    @property
    def heaviest_run(self) -> float:
        """The most steps of simulated shots that any one run has stood for, on average."""
        return max((each.uses / len(each.rows) for each in self._found.values()), default=0.0)

    def _observed(self, step: LineStep, basis: str, places: list[int]) -> Observed:
        if not self.p and not self.p_measure:
            return Observed(np.zeros((1, len(places) + 2), np.bool))
        if (step, basis) not in self._found:
            self._found[step, basis] = self._run(step, basis, places)
        return self._found[step, basis]

    def _run(self, step: LineStep, basis: str, places: list[int]) -> Observed:
        before: list[LineStep] = [
            Load(q, EIGENSTATE[basis]) for q in places if not isinstance(step, Load)
        ]
        after = [Measure(q, basis, 0) for q in places if not isinstance(step, Measure)]
        begun, done, whole = (
            planned(steps, self.distance, self.timing, {(0, 0): ""}, places[-1] + 1)
            for steps in (before, [*before, step], [*before, step, *after])
        )
        schedule = whole.schedule()
        built = physical.build(schedule, self.p, self.p_measure, range(begun.rounds, done.rounds))
        # The other sector's flags belong to the other basis, but either can reject a new patch.
        sectors = (0, 1) if isinstance(step, Load) else (sector_of(basis, False),)
        decoder = RecordDecoder(schedule, built, sectors)
        sampler = built.circuit.compile_sampler(seed=(self.seed + len(self._found)) % 2**64)
        runs = joined(
            decoder.decode(batch, self.workers) for batch in decoder.drawn(sampler, self.shots)
        )
        if runs.rejected.all():
            raise PolycodesError(
                f"at p = {self.p:g}, every preparation or injection of a calibration is rejected; "
                "lower p, postselect or quiet_radius"
            )

        flips = runs.outcomes[:, -len(places) :].view(np.bool)
        outcome = runs.outcomes[:, 0].view(np.bool) & isinstance(step, Merge)
        if isinstance(step, Merge) and step.pauli != basis:
            # The merge leaves only the product of the two fixed, and its own outcome is random.
            outcome, flips = outcome & False, (flips[:, :1] ^ flips[:, 1:]) & [True, False]
        rows = np.column_stack([outcome, flips, runs.flagged | runs.unconverged])
        return Observed(rows[~runs.rejected], 1 - runs.rejected.mean())
