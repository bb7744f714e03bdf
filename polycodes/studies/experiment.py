"""One Monte Carlo experiment, bit-sliced from the noise to the logical check."""

import time
import warnings
from collections.abc import Iterator

import numpy as np

from polycodes.codes.patch import Patch
from polycodes.decoding.batch import BatchDecoder
from polycodes.engine import batches
from polycodes.engine.machine import Bits, Ending, Indices, Machine
from polycodes.engine.native import jit, operations
from polycodes.engine.native.machine import NativeMachine
from polycodes.engine.native.rows import RowOperations
from polycodes.errors import PolycodesWarning
from polycodes.studies.faults import add_faults, derive_key
from polycodes.studies.noise import Noise
from polycodes.studies.stats import REMEMBERED_FAILURES, Stats


class Experiment:
    """Noise on a patch, a decoder and a seed. Together they fix the outcome of every shot."""

    def __init__(self, decoder: BatchDecoder, noise: Noise, seed: int) -> None:
        self._decoder = decoder
        self._noise = noise
        self._seed = seed
        self._key = _key(decoder.patch, decoder.errors, noise, seed)
        self._checks = decoder.patch.check_matrix(decoder.errors)
        self._observables = decoder.patch.observables(decoder.errors)
        if not self._observables.shape[0]:
            warnings.warn(
                f"k = 0 at the size {decoder.patch._torus}: nothing is encoded, so only shots that "
                "do not converge count as failures",
                PolycodesWarning,
                stacklevel=3,
            )

    def run(self, shots: range, workers: int | None) -> Iterator[Stats]:
        """The outcomes of these shots, a batch at a time and in order."""
        return self._decoder._engine.share(shots, workers, self._run_batch)

    def _run_batch(self, machine: Machine, batch: range) -> Stats:
        assert isinstance(machine, NativeMachine)
        started = time.perf_counter()
        decoder, rows = self._decoder, machine.rows
        endings, flipped = np.empty((2, len(batch)), np.uint8)
        steps = np.empty(len(batch), np.int64)
        flips, errors = map(rows.new, self._observables.shape)
        any_flip = rows.new(1)
        expose_syndromes, syndromes = machine.expose(decoder._inputs)
        expose_corrections, corrections = machine.expose(decoder._outputs)
        # The errors stay outside the machine, which is handed their syndromes alone.
        shot = [
            machine.clear(),
            rows.clear(errors),
            add_faults(machine.target, errors, self._noise.rates, self._key, batch.start),
            expose_syndromes,
            rows.add_product(self._checks, errors, syndromes),
            machine.settle(decoder.max_steps, endings, steps),
            expose_corrections,
            rows.clear(flips),
            rows.add_product(self._observables, errors, flips),
            rows.add_product(self._observables, corrections, flips),
            rows.any(flips, any_flip),
            rows.unpack(any_flip, flipped[:, np.newaxis]),
        ]
        batches.run_to_the_end(machine, shot, endings)
        converged = endings == Ending.FINISHED
        failed = np.flatnonzero(~converged | flipped.view(np.bool)) + batch.start
        return Stats(
            self._seed,
            len(batch),
            len(failed),
            len(batch) - int(converged.sum()),
            int(steps[converged].sum()),
            time.perf_counter() - started,
            tuple(failed[:REMEMBERED_FAILURES].tolist()),
        )


def draw_errors(patch: Patch, errors: str, noise: Noise, seed: int, shots: Indices) -> Bits:
    """The errors that an `Experiment` gives these shots, with shape (shots, slots)."""
    target = jit.host_target()
    key = _key(patch, errors, noise, seed)
    rows = RowOperations(target)
    faults = rows.new(patch.n * len(errors))
    drawn = np.empty((len(shots), len(faults)), np.uint8)
    # Each run of consecutive shots is drawn in one go.
    for run in np.split(np.arange(len(shots)), np.flatnonzero(np.diff(shots) != 1) + 1):
        if len(run):
            each = [
                rows.clear(faults),
                add_faults(target, faults, noise.rates, key, int(shots[run[0]])),
                rows.unpack(faults, drawn[run[0] :]),
            ]
            operations.run(each, run - run[0], target)
    return drawn


def _key(patch: Patch, errors: str, noise: Noise, seed: int) -> int:
    """Points of a study get independent noise, and decoders at one point get the same."""
    return derive_key(seed, patch.n, errors, noise.rates)
