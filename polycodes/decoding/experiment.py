"""One Monte Carlo experiment, which the engine runs from the noise to the logical check."""

import threading
import time
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from polycodes import limits
from polycodes.decoding.batch import decode_into
from polycodes.decoding.placement import Placement
from polycodes.decoding.result import DecodeResult
from polycodes.decoding.stats import Stats
from polycodes.engine import batches
from polycodes.engine.machine import Ending, Indices, Machine
from polycodes.faults.exposure import Exposure, OnPatch

_DRAWN_BYTES, _MOST_DRAWN_BYTES = 2**26, 2**31
_Outcomes = tuple[NDArray[np.bool], NDArray[np.bool], Indices]
"""For each shot: whether it converged, whether it flipped an observable, and its steps."""


class Experiment:
    """A decoder, noise and a seed. Together they fix the outcome of every shot."""

    def __init__(self, decoder: Placement, exposure: Exposure) -> None:
        if exposure.rounds:
            decoder.require_rounds()
        self._decoder = decoder = decoder.for_rounds(exposure.rounds + 1)
        self._exposure = exposure
        engine = decoder.engines.for_shots(limits.SHOTS)
        can_fuse = isinstance(exposure, OnPatch) and not decoder.layers
        if can_fuse and exposure.bytes_a_shot > _MOST_DRAWN_BYTES:
            engine = decoder.engines.sampling
        self._engine, self._is_fused = engine, can_fuse and engine.samples
        self._machines = threading.Semaphore(engine.most_machines)
        self._observables = exposure.observables
        if not decoder.is_trusted:
            from scipy.sparse import vstack

            # A shot that says it is done, but leaves a check lit, has failed too.
            checks = decoder.patch.check_matrix(decoder.errors)
            self._observables = vstack([self._observables, checks], "csr")

    def run(self, shots: range, workers: int | None) -> Iterator[Stats]:
        """The outcomes of these shots, a batch at a time and in order."""
        return self._engine.share(shots, workers, self._run_batch)

    def run_here(self, shots: range, stop: batches.Stop) -> Stats:
        """The outcome of these shots, from the calling thread alone."""
        with self._machines, stop.watching(self._engine.new_machine()) as machine:
            return self._run_batch(machine, shots)

    def _run_batch(self, machine: Machine, batch: range) -> Stats:
        started, numbers = time.perf_counter(), np.arange(batch.start, batch.stop)
        run = self._fused if self._is_fused else self._apart
        converged, flipped, steps = run(machine, numbers)
        return Stats.of(
            self._exposure.seed,
            batch.start,
            ~converged | flipped,
            unconverged=len(batch) - int(converged.sum()),
            total_steps=int(steps[converged].sum()),
            seconds=time.perf_counter() - started,
            rounds=self._exposure.rounds,
        )

    def _fused(self, machine: Machine, numbers: Indices) -> _Outcomes:
        """The machine draws the faults itself, so no array of them is ever made."""
        decoder, table = self._decoder, self._exposure.table
        endings, flipped = np.empty((2, len(numbers)), np.uint8)
        steps = np.empty(len(numbers), np.int64)
        sampler = machine.sampler(table, numbers)
        step = [machine.advance(1)] if decoder.rule.is_streaming else []
        noisy_round = [sampler.add_round(decoder.inputs, is_last=False), *step]
        shot = [
            machine.clear(),
            sampler.clear(),
            machine.repeat(noisy_round, table.rounds),
            sampler.add_round(decoder.inputs, is_last=True),
            *step,
            machine.settle(decoder.max_steps, endings, steps),
            sampler.judge(self._observables, decoder.outputs, flipped),
        ]
        batches.run_to_the_end(machine, shot, endings)
        return endings == Ending.FINISHED, flipped.view(np.bool), steps

    def _apart(self, machine: Machine, numbers: Indices) -> _Outcomes:
        decoder, exposure, parts = self._decoder, self._exposure, []
        size = max(1, _DRAWN_BYTES // exposure.bytes_a_shot)
        for start in range(0, len(numbers), size):
            effects, events = exposure.drawn(numbers[start : start + size], decoder.backend)
            result = DecodeResult.empty(len(events), decoder.slots)
            decode_into(result, decoder, machine, events)
            failed = exposure.failed(effects, result.corrections)
            if not decoder.is_trusted:
                explained = result.corrections @ decoder.patch.check_matrix(decoder.errors).T & 1
                failed |= (explained != np.bitwise_xor.reduce(events, axis=1)).any(axis=1)
            parts.append((result.converged, failed, result.steps))
        converged, flipped, steps = map(np.concatenate, zip(*parts, strict=True))
        return converged, flipped, steps
