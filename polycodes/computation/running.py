"""The two ways to run a program: on physical qubits in Stim, and on logical ones."""

import dataclasses
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from polycodes import limits
from polycodes.computation import bare
from polycodes.computation.calibration import Calibration
from polycodes.computation.decoding import Decoded, RecordDecoder, joined
from polycodes.computation.logical import LogicalShots
from polycodes.computation.result import ProgramResult
from polycodes.computation.steps import Distil, LineStep, Load, Measure, Whenever
from polycodes.engine.machine import Bits
from polycodes.errors import LimitError

Show = Callable[[float, str], None]

_ATTEMPTS = 100
_AMPLITUDES_IN_A_BATCH, _FACTORY_QUBITS = 2**19, 6


@dataclass(frozen=True)
class Judge:
    """Turns the outcomes of all of a shot's steps into a result.

    Attributes:
        reported: For each of the program's measurements, its text and the outcomes that sum to it.
    """

    gates: Sequence[bare.BareGate]
    reported: Sequence[tuple[str, tuple[int, ...]]]

    def columns(self, shots: int, outcome: Callable[[int], Any]) -> Bits:
        found = np.zeros((shots, len(self.reported)), np.uint8)
        for column, (_, numbers) in zip(found.T, self.reported, strict=True):
            for number in numbers:
                column ^= outcome(number)
        return found

    def result(self, runs: Decoded, seed: int) -> ProgramResult:
        outcomes = self.columns(len(runs.outcomes), runs.outcomes.T.__getitem__)
        flagged, retries = runs.flagged & ~runs.rejected, np.zeros(len(outcomes), np.int64)
        failed = runs.unconverged | flagged | bare.are_impossible(outcomes, self.gates)
        alarms = runs.rejected, failed, runs.unconverged
        return ProgramResult(self.texts, outcomes, *alarms, seed, flagged, retries)

    @property
    def texts(self) -> tuple[str, ...]:
        return tuple(text for text, _ in self.reported)


def physically(
    decoder: RecordDecoder, judge: Judge, shots: int, seed: int, workers: int, show: Show
) -> ProgramResult:
    """A shot with a rejection is drawn again from its start."""
    sampler = decoder.ledger.physical.circuit.compile_sampler(seed=seed % 2**64)
    parts: list[Decoded] = []
    for records in decoder.drawn(sampler, shots):
        parts.append(decoder.decode(records, workers))
        show(sum(len(part.outcomes) for part in parts), "")
    runs, retries = joined(parts), np.zeros(shots, np.int64)
    while len(rows := np.flatnonzero(runs.rejected & (retries < _ATTEMPTS - 1))):
        again = joined(decoder.decode(each, workers) for each in decoder.drawn(sampler, len(rows)))
        for name, values in vars(runs).items():
            values[rows] = getattr(again, name)
        retries[rows] += 1
    return dataclasses.replace(judge.result(runs, seed), retries=retries)


def logically(
    steps: Sequence[LineStep],
    judge: Judge,
    noise: Calibration,
    p_rotation: float,
    shots: int,
    show: Show,
) -> ProgramResult:
    if (width := _most_qubits(steps, 0)) > limits.LOGICAL_QUBITS:
        raise LimitError(
            f"this program holds {width} logical qubits at once, with those on the way of a CNOT, "
            f"past the limit of {limits.LOGICAL_QUBITS} for a state vector"
        )
    size = max(1, _AMPLITUDES_IN_A_BATCH >> max(width, _FACTORY_QUBITS))
    generator, parts = np.random.default_rng(noise.seed), []
    for start in range(0, shots, size):
        batch = LogicalShots(min(size, shots - start), noise, p_rotation, generator).run(steps)
        outcomes = judge.columns(len(batch), batch.outcomes.__getitem__)
        impossible, fidelities = bare.compared(outcomes, judge.gates, batch.state)
        parts.append((outcomes, impossible, batch.flagged, batch.retries, fidelities))
        show(start + len(batch), "")
    outcomes, impossible, flagged, retries, fidelities = map(
        np.concatenate, zip(*parts, strict=True)
    )
    alarms = np.zeros(shots, np.bool), impossible | flagged, np.zeros(shots, np.bool)
    return ProgramResult(judge.texts, outcomes, *alarms, noise.seed, flagged, retries, fidelities)


def _most_qubits(steps: Iterable[LineStep], live: int) -> int:
    most = live
    for step in steps:
        live += isinstance(step, Load | Distil) - isinstance(step, Measure)
        most = max(most, _most_qubits(step.body, live) if isinstance(step, Whenever) else live)
    return most
