"""One Monte Carlo experiment, which the engine runs from the noise to the logical check."""

import threading
import time
from collections.abc import Iterator

import numpy as np

from polycodes.decoding.placement import Placement
from polycodes.decoding.stats import Stats
from polycodes.engine import batches
from polycodes.engine.machine import Ending, Machine
from polycodes.faults import tables
from polycodes.faults.noise import Noise


class Experiment:
    """Noise on a patch, a decoder and a seed. Together they fix the outcome of every shot."""

    def __init__(self, decoder: Placement, noise: Noise, seed: int) -> None:
        if noise.rounds:
            decoder.require_streaming()
        self._decoder = decoder
        self._seed = seed
        self._machines = threading.Semaphore(decoder.engine.most_machines)
        self._table = tables.for_sampling(decoder.patch, decoder.errors, noise, seed)
        self._observables = decoder.patch.observables(decoder.errors)
        if not decoder.is_trusted:
            from scipy.sparse import vstack

            # A shot that says it is done, but leaves a check lit, has failed too.
            checks = decoder.patch.check_matrix(decoder.errors)
            self._observables = vstack([self._observables, checks], "csr")

    def run(self, shots: range, workers: int | None) -> Iterator[Stats]:
        """The outcomes of these shots, a batch at a time and in order."""
        return self._decoder.engine.share(shots, workers, self._run_batch)

    def run_here(self, shots: range, stop: batches.Stop) -> Stats:
        """The outcome of these shots, from the calling thread alone."""
        engine = self._decoder.engine
        with self._machines, stop.watching(engine.new_machine()) as machine:
            return self._run_batch(machine, shots)

    def _run_batch(self, machine: Machine, batch: range) -> Stats:
        started, decoder = time.perf_counter(), self._decoder
        endings, flipped = np.empty((2, len(batch)), np.uint8)
        steps = np.empty(len(batch), np.int64)
        sampler = machine.sampler(self._table, np.arange(batch.start, batch.stop))
        step = [machine.advance(1)] if decoder.rule.is_streaming else []
        noisy_round = [sampler.add_round(decoder.inputs, is_last=False), *step]
        shot = [
            machine.clear(),
            sampler.clear(),
            machine.repeat(noisy_round, self._table.rounds),
            sampler.add_round(decoder.inputs, is_last=True),
            *step,
            machine.settle(decoder.max_steps, endings, steps),
            sampler.judge(self._observables, decoder.outputs, flipped),
        ]
        batches.run_to_the_end(machine, shot, endings)
        converged = endings == Ending.FINISHED
        return Stats.of(
            self._seed,
            batch.start,
            ~converged | flipped.view(np.bool),
            unconverged=len(batch) - int(converged.sum()),
            total_steps=int(steps[converged].sum()),
            seconds=time.perf_counter() - started,
            rounds=self._table.rounds,
        )
