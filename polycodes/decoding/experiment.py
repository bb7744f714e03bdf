"""One Monte Carlo experiment, which the engine runs from the noise to the logical check."""

import contextlib
import dataclasses
import functools
import threading
import time
from collections.abc import Iterator

import numpy as np

from polycodes.algebra.sparse import Sparse
from polycodes.decoding.batch import decoded, flattened
from polycodes.decoding.chosen_faults import with_checks
from polycodes.decoding.judging import FaultList, Judge, Verdicts, in_parts, summed
from polycodes.decoding.placement import Placement
from polycodes.decoding.priors import PriorMap
from polycodes.decoding.stats import Stats, by_confidence
from polycodes.engine import batches
from polycodes.engine.machine import Bits, Ending, Indices, Machine
from polycodes.faults.sampler import Sampler

_JUDGED_BYTES, _DRAWN_BYTES, _MOST_DRAWN_BYTES = 2**23, 2**26, 2**31
MANY_SHOTS, _ONE_BATCH = 2**19, 512


class Experiment:
    """A decoder, noise and a seed. Together they fix the outcome of every shot.

    Args:
        shots: About how many will be run. For a few, the engine that compiles sooner is taken.
        discard_below: If given, shots with less confidence are discarded, and all are counted by
            their confidence.
    """

    def __init__(
        self,
        decoder: Placement,
        sampler: Sampler,
        shots: int = MANY_SHOTS,
        discard_below: float | None = None,
    ) -> None:
        finite = sampler.finite
        if finite.layers > 1:
            decoder.require_rounds()
        self._decoder = decoder = decoder.for_layers(finite.layers)
        self._sampler, self._discard_below = sampler, discard_below
        self._priors = PriorMap(decoder, finite) if finite.heralds and decoder.priors else None
        engine = decoder.engines.for_shots(max(shots, _ONE_BATCH))
        can_fuse = sampler.is_by_layer and not decoder.time.is_history and discard_below is None
        if can_fuse and sampler.bytes_a_shot > _MOST_DRAWN_BYTES:
            engine = decoder.engines.sampling
        self._engine, self._is_fused = engine, can_fuse and engine.samples
        self._machines = threading.Semaphore(engine.most_machines)
        # A shot that says it is done, but leaves a check lit, has failed too.
        self._parities = finite.parities if decoder.is_trusted else with_checks(finite)

    def run(self, shots: range, workers: int | None) -> Iterator[Stats]:
        """The outcomes of these shots, a batch at a time and in order."""
        return self._engine.share(shots, workers, self._run_batch)

    def run_here(self, shots: range, stop: batches.Stop) -> Stats:
        """The outcome of these shots, from the calling thread alone."""
        with self._machines, stop.watching(self._engine.new_machine()) as machine:
            return self._run_batch(machine, shots)

    def fault_list(self) -> FaultList:
        return FaultList.of(self._sampler.finite)

    @contextlib.contextmanager
    def judging(self, stop: batches.Stop) -> Iterator[Judge]:
        """For sets of the faults of `fault_list`, from the calling thread alone."""
        finite, size = self._sampler.finite, max(1, _JUDGED_BYTES // self._sampler.bytes_a_shot)
        effects, events = finite.effects.T.tocsr(), finite.events.T.tocsr()

        def judge_part(limit: int | None, sets: Indices) -> Verdicts:
            lit = summed(sets, events).reshape(len(sets), finite.layers, finite.checks)
            return self._judged(machine, summed(sets, effects), lit, None, limit)

        with self._machines, stop.watching(self._engine.new_machine()) as machine:
            size = max(size, machine.lanes)
            yield lambda sets, limit: in_parts(functools.partial(judge_part, limit), sets, size)

    def _run_batch(self, machine: Machine, batch: range) -> Stats:
        started, numbers = time.perf_counter(), np.arange(batch.start, batch.stop)
        run = self._fused if self._is_fused else self._apart
        failed, converged, steps, confidence = run(machine, numbers)
        level, seed = self._discard_below, self._sampler.seed
        kept = np.True_ if level is None else confidence >= level
        stats = Stats.of(
            seed,
            batch.start,
            failed & kept,
            unconverged=int(np.sum(~converged & kept)),
            total_steps=int(steps[converged & kept].sum()),
            seconds=time.perf_counter() - started,
            rounds=self._sampler.finite.rounds,
        )
        if level is None:
            return stats
        shots, counts = int(kept.sum()), by_confidence(confidence, failed)
        return dataclasses.replace(
            stats, shots=shots, discards=len(batch) - shots, by_confidence=counts
        )

    def _fused(self, machine: Machine, numbers: Indices) -> Verdicts:
        """The machine draws the faults itself, so no array of them is ever made."""
        decoder, table = self._decoder, self._sampler.table
        endings, flipped = np.empty((2, len(numbers)), np.uint8)
        steps = np.empty(len(numbers), np.int64)
        sampler = machine.sampler(table, numbers)
        step = [machine.advance(1)] if decoder.rule.is_streaming else []
        shot = [
            machine.clear(),
            sampler.clear(),
            *(
                machine.repeat([sampler.add_round(decoder.inputs, stretch), *step], len(stretch))
                for stretch in table.stretches
            ),
            machine.settle(decoder.max_steps, endings, steps),
            sampler.judge(self._parities, decoder.outputs, flipped),
        ]
        batches.run_to_the_end(machine, shot, endings)
        converged = endings == Ending.FINISHED
        return Verdicts(~converged | flipped.view(np.bool), converged, steps)

    def _apart(self, machine: Machine, numbers: Indices) -> Verdicts:
        def judge_part(part: Indices) -> Verdicts:
            return self._judged(machine, *self._sampler.with_levels(part, self._decoder.backend))

        size = max(1, _DRAWN_BYTES // self._sampler.bytes_a_shot)
        return in_parts(judge_part, numbers, max(size, machine.lanes if self._priors else 1))

    def _judged(
        self,
        machine: Machine,
        effects: Bits,
        events: Bits,
        levels: "Sparse | None",
        limit: int | None = None,
    ) -> Verdicts:
        decoder, is_ranked = self._decoder, self._discard_below is not None
        codes = self._priors.of_levels(levels) if self._priors and levels is not None else None
        layered = decoded(decoder, machine, events, codes=codes, is_tallied=is_ranked, limit=limit)
        result = flattened(decoder, layered)
        failed = ~result.converged | self._sampler.failed(effects, result.corrections)
        if not decoder.is_trusted:
            explained = result.corrections @ decoder.patch.check_matrix(decoder.errors).T & 1
            failed |= (explained != np.bitwise_xor.reduce(events, axis=1)).any(axis=1)
        confidence = result.confidence if is_ranked else np.zeros(0)
        return Verdicts(failed, result.converged, result.steps, confidence)
