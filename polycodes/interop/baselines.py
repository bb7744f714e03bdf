"""Other people's decoders, run on the same errors as ours so that they can share a plot."""

import contextlib
import functools
import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from polycodes.decoding.judging import FaultList, Judge, Verdicts, in_parts, summed
from polycodes.decoding.stats import Stats
from polycodes.engine.batches import Stop
from polycodes.engine.machine import Indices
from polycodes.errors import PolycodesError, optional_import
from polycodes.faults.model import FaultModel
from polycodes.faults.sampler import Sampler
from polycodes.interop import belief_propagation, colour_codes, matching
from polycodes.interop.child_process import ChildProcess
from polycodes.interop.peer import FromMatrices, Peer, Predictor, told_the_matrices

_BATCH_BYTES = 2**20
_MOST_FAULTS_IN_PROCESS = 2500


@dataclass(frozen=True)
class Baseline:
    """One decoder with its settings.

    Attributes:
        description: What results files say of it, so it cannot change.
        module: The package that it comes from.
        extra: The extra that installs that.
        peer: Prepares it for the shots of a sampler.
        is_slow: Whether it may take minutes over a large code, deaf to Ctrl-C.
        reads_more: Whether it reads more of a circuit than our decoders do.
    """

    description: str
    module: str
    extra: str
    peer: Callable[[FaultModel, Sampler], Peer]
    is_slow: bool = False
    reads_more: bool = False


def _of_matrices(make: FromMatrices) -> Callable[[FaultModel, Sampler], Peer]:
    return lambda _, sampler: told_the_matrices(make, sampler)


BASELINES = {
    "pymatching": Baseline(
        "Minimum-weight matching by PyMatching. Not local.",
        "pymatching",
        "interop",
        matching.uncorrelated,
    ),
    "pymatching-correlated": Baseline(
        "Correlated matching by PyMatching, from both sectors. Not local.",
        "pymatching",
        "interop",
        matching.correlated,
        reads_more=True,
    ),
    "bposd": Baseline(
        "BP-OSD-0 by ldpc, with 100 rounds of min-sum. Not local.",
        "ldpc",
        "interop",
        _of_matrices(belief_propagation.bp_osd_0),
        is_slow=True,
    ),
    "bposd-cs": Baseline(
        "BP-OSD by ldpc, with adaptive scaling and a combination sweep of order 7. Not local.",
        "ldpc",
        "interop",
        _of_matrices(belief_propagation.bp_osd_cs),
        is_slow=True,
    ),
    "relay-bp": Baseline(
        "Relay-BP by relay-bp, up to 300 legs and the first solution. Not local.",
        "relay_bp",
        "relay",
        _of_matrices(functools.partial(belief_propagation.relay, solutions=1)),
        is_slow=True,
    ),
    "relay-bp-5": Baseline(
        "Relay-BP by relay-bp, up to 300 legs and the best of 5 solutions. Not local.",
        "relay_bp",
        "relay",
        _of_matrices(functools.partial(belief_propagation.relay, solutions=5)),
        is_slow=True,
    ),
    "chromobius": Baseline(
        "The Möbius decoder for colour codes, by Chromobius. Not local.",
        "chromobius",
        "chromobius",
        colour_codes.chromobius,
        reads_more=True,
    ),
}


class BaselineExperiment:
    """The counterpart of `Experiment`. These decoders hold the GIL, so they use one thread."""

    def __init__(self, name: str, model: FaultModel, sampler: Sampler) -> None:
        baseline = BASELINES[name]
        if baseline.reads_more and model.heralds:
            raise PolycodesError(
                f"the baseline {name!r} cannot be told of erasures or soft outcomes; 'pymatching' "
                "and 'bposd-cs' can"
            )
        optional_import(baseline.module, baseline.extra)
        self._sampler, self._peer = sampler, baseline.peer(model, sampler)
        is_apart = baseline.is_slow and self._peer.faults > _MOST_FAULTS_IN_PROCESS
        self._predict: Predictor = ChildProcess(self._peer.make) if is_apart else self._peer.make()
        self._nothing = self._peer.shots(np.arange(1))[0][:0]
        self._lock = threading.Lock()

    def run(self, shots: range, workers: int | None) -> Iterator[Stats]:
        return self._batches(shots, Stop())

    def run_here(self, shots: range, stop: Stop) -> Stats:
        return sum(self._batches(shots, stop), Stats(self._sampler.seed))

    def fault_list(self) -> FaultList:
        return self._peer.listed(self._sampler.finite)[0]

    @contextlib.contextmanager
    def judging(self, stop: Stop) -> Iterator[Judge]:
        """For sets of the faults of `fault_list`."""
        faults, flips = self._peer.listed(self._sampler.finite)

        def judge_part(sets: Indices) -> Verdicts:
            with self._lock:
                stop.check()
                predicted = self._predict(summed(sets, faults.lights), stop)
            failed = (predicted != summed(sets, flips)).any(axis=1)
            return Verdicts(failed, np.ones_like(failed), np.zeros(len(sets), np.int64))

        size = max(1, _BATCH_BYTES // self._sampler.bytes_a_shot)
        yield lambda sets, _: in_parts(judge_part, sets, size)

    def _batches(self, shots: range, stop: Stop) -> Iterator[Stats]:
        sampler = self._sampler
        size = max(1, _BATCH_BYTES // sampler.bytes_a_shot)
        for first in shots[::size]:
            numbers = np.arange(first, min(first + size, shots.stop))
            with self._lock:
                stop.check()
                self._predict(self._nothing, stop)  # Setting up is not timed.
                started = time.perf_counter()
                detections, flips = self._peer.shots(numbers)
                failed = (self._predict(detections, stop) != flips).any(axis=1)
                seconds = time.perf_counter() - started
            yield Stats.of(
                sampler.seed, first, failed, seconds=seconds, rounds=sampler.finite.rounds
            )
