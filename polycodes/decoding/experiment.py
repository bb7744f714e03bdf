"""One Monte Carlo experiment, bit-sliced from the noise to the logical check."""

import threading
import time
import warnings
from collections.abc import Iterator

import numpy as np

from polycodes.decoding.patch_decoder import NOT_STREAMING
from polycodes.decoding.placement import Placement
from polycodes.decoding.stats import Stats
from polycodes.engine import batches
from polycodes.engine.machine import Ending, Machine
from polycodes.engine.native.machine import NativeMachine
from polycodes.errors import PolycodesError, PolycodesWarning
from polycodes.faults.noise import Noise
from polycodes.faults.source import Source, noise_key


class Experiment:
    """Noise on a patch, a decoder and a seed. Together they fix the outcome of every shot."""

    def __init__(self, decoder: Placement, noise: Noise, seed: int) -> None:
        if noise.rounds and not decoder.rule.is_streaming:
            raise PolycodesError(NOT_STREAMING)
        self._decoder = decoder
        self._noise = noise
        self._seed = seed
        self._machines = threading.Semaphore(decoder.engine.most_machines)
        self._key = noise_key(decoder.patch, decoder.errors, noise, seed)
        self._checks = decoder.patch.check_matrix(decoder.errors)
        self._observables = decoder.patch.observables(decoder.errors)
        if not self._observables.shape[0]:
            warnings.warn(
                f"k = 0 at the size {decoder.patch.torus}: nothing is encoded, so only shots that "
                "do not converge count as failures",
                PolycodesWarning,
                stacklevel=3,
            )

    def run(self, shots: range, workers: int | None) -> Iterator[Stats]:
        """The outcomes of these shots, a batch at a time and in order."""
        return self._decoder.engine.share(shots, workers, self._run_batch)

    def run_here(self, shots: range, stop: batches.Stop) -> Stats:
        """The outcome of these shots, from the calling thread alone."""
        engine = self._decoder.engine
        with self._machines, stop.watching(engine.new_machine()) as machine:
            return self._run_batch(machine, shots)

    def _run_batch(self, machine: Machine, batch: range) -> Stats:
        assert isinstance(machine, NativeMachine)
        started = time.perf_counter()
        decoder, rows = self._decoder, machine.rows
        endings, flipped = np.empty((2, len(batch)), np.uint8)
        steps = np.empty(len(batch), np.int64)
        flips, any_flip = rows.new(self._observables.shape[0]), rows.new(1)
        expose_inputs, inputs = machine.expose(decoder.inputs)
        expose_corrections, corrections = machine.expose(decoder.outputs)
        # The errors stay outside the machine, which is handed their syndromes alone.
        source = Source(
            machine.target, self._checks, self._noise, self._key, batch.start, machine.time
        )
        step = [machine.advance(1)] if decoder.rule.is_streaming else []
        noisy, last = (
            [expose_inputs, *source.round(inputs, noisy=n), *step] for n in (True, False)
        )
        shot = [
            machine.clear(),
            *source.start(),
            machine.repeat(noisy, self._noise.rounds),
            *last,
            machine.settle(decoder.max_steps, endings, steps),
            expose_corrections,
            rows.clear(flips),
            rows.add_product(self._observables, source.errors, flips),
            rows.add_product(self._observables, corrections, flips),
            rows.any(flips, any_flip),
            rows.unpack(any_flip, flipped[:, np.newaxis]),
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
            rounds=self._noise.rounds,
        )
