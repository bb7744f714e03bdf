"""The two ways to run a program: on physical qubits in Stim, and on logical ones."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from polycodes import limits
from polycodes.computation.decoders.records import Decoded, RecordDecoder, joined
from polycodes.computation.layout.line import Line
from polycodes.computation.layout.steps import Distil, LineStep, Load, Measure, Whenever
from polycodes.computation.parity import Parity
from polycodes.computation.result import ProgramResult
from polycodes.computation.script import Script
from polycodes.computation.simulation import bare
from polycodes.computation.simulation.calibration import Calibration
from polycodes.computation.simulation.logical import LogicalShots
from polycodes.decoding import arrays
from polycodes.engine.machine import Bits
from polycodes.errors import LimitError, PolycodesError, chosen, whole_number

Show = Callable[[float, str], None]

METHODS = ("auto", "physical", "logical")
_ATTEMPTS = 100
_AMPLITUDES_IN_A_BATCH, _FACTORY_QUBITS = 2**19, 6
_STEPS_IN_A_BATCH = 2**27


def method_for(script: Script, asked: str, p_rotation: float) -> str:
    method, is_line = chosen("method", asked, METHODS), isinstance(script.planner, Line)
    if method == "auto":
        method = "logical" if p_rotation or (is_line and obstacle(script)) else "physical"
    if method == "logical" and not is_line:
        raise PolycodesError("p_rotation and the method 'logical' are for a Program.line")
    if method == "physical" and p_rotation:
        raise PolycodesError("p_rotation is for the method 'logical'")
    return method


def obstacle(script: Script) -> str:
    """Why the physical method cannot run a program. It is empty if it can."""
    try:
        script.schedule()
    except PolycodesError as error:
        return str(error)
    return ""


def width(script: Script) -> int:
    """The most logical qubits that a line holds at once."""
    assert isinstance(script.planner, Line)
    return _most_qubits(script.planner.steps, 0)


def physically(
    script: Script, rates: tuple[float, float], shots: int, seed: int, workers: int, show: Show
) -> ProgramResult:
    """A shot with a rejection is drawn again from its start."""
    decoder = RecordDecoder(*script.build(*rates))
    sampler = decoder.pauli_frame.physical.circuit.compile_sampler(seed=seed % 2**64)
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
    return _judged(script, runs, seed, retries)


def decoded(script: Script, records: ArrayLike, workers: int) -> ProgramResult:
    """Records of the physical circuit that were sampled elsewhere."""
    decoder = RecordDecoder(*script.build())
    count = decoder.pauli_frame.physical.circuit.num_measurements
    bits = arrays.checked_bits("records", records, shots=None, measurements=count)
    shots = whole_number("the number of records", len(bits), 1)
    runs = joined(
        decoder.decode(bits[start : start + decoder.batch], workers)
        for start in range(0, shots, decoder.batch)
    )
    return _judged(script, runs, 0, np.zeros(shots, np.int64))


def logically(
    script: Script, noise: Calibration, p_rotation: float, shots: int, show: Show
) -> ProgramResult:
    assert isinstance(script.planner, Line)
    steps = script.planner.steps
    if (qubits := width(script)) > limits.LOGICAL_QUBITS:
        reason = obstacle(script).partition(";")[0]
        raise LimitError(
            f"this program holds {qubits} logical qubits at once, with those on the way of a "
            f"CNOT, past the limit of {limits.LOGICAL_QUBITS} for a state vector"
            + f". The method 'physical' cannot run it either: {reason}"
            * bool(reason)
        )
    size = _AMPLITUDES_IN_A_BATCH >> max(qubits, _FACTORY_QUBITS)
    size = max(1, min(size, _STEPS_IN_A_BATCH // len(steps)))
    generator, parts = np.random.default_rng(noise.seed), []
    for start in range(0, shots, size):
        batch = LogicalShots(min(size, shots - start), noise, p_rotation, generator).run(steps)
        outcomes = _reported(script, len(batch), batch.outcomes)
        sums = (Parity(frozenset(numbers)) for numbers in script.record)
        record = {i: each.holds(batch.outcomes, len(batch)) for i, each in enumerate(sums)}
        impossible, fidelities = bare.compared(record, script.gates, batch.state)
        parts.append((outcomes, impossible, batch.flagged, batch.retries, fidelities))
        show(start + len(batch), "")
    outcomes, impossible, flagged, retries, fidelities = map(
        np.concatenate, zip(*parts, strict=True)
    )
    return ProgramResult(
        measurements=tuple(text for text, _ in script.reported),
        outcomes=outcomes,
        rejected=np.zeros(shots, np.bool),
        failed=impossible | flagged,
        unconverged=np.zeros(shots, np.bool),
        seed=noise.seed,
        flagged=flagged,
        retries=retries,
        method="logical",
        fidelities=fidelities * ~flagged if batch.state.qubits else None,
        resolution=min(1.0, noise.heaviest_run / shots),
    )


def _judged(script: Script, runs: Decoded, seed: int, retries: NDArray[np.int64]) -> ProgramResult:
    outcomes = _reported(script, len(runs.outcomes), dict(enumerate(runs.outcomes.T)))
    flagged = runs.flagged & ~runs.rejected
    return ProgramResult(
        measurements=tuple(text for text, _ in script.reported),
        outcomes=outcomes,
        rejected=runs.rejected,
        failed=runs.unconverged | flagged | bare.are_impossible(outcomes, script.gates),
        unconverged=runs.unconverged,
        seed=seed,
        flagged=flagged,
        retries=retries,
    )


def _reported(script: Script, shots: int, outcomes: Mapping[int, NDArray[Any]]) -> Bits:
    """The outcomes of the program's measurements, from those of all its steps."""
    found = np.zeros((shots, len(script.reported)), np.uint8)
    for column, (_, numbers) in zip(found.T, script.reported, strict=True):
        for number in numbers:
            column ^= outcomes[number]
    return found


def _most_qubits(steps: Iterable[LineStep], live: int) -> int:
    most = live
    for step in steps:
        live += isinstance(step, Load | Distil) - isinstance(step, Measure)
        most = max(most, _most_qubits(step.body, live) if isinstance(step, Whenever) else live)
    return most
