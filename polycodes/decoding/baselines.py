"""Other people's decoders, run on the same errors as ours so that they can share a plot."""

import functools
import threading
import time
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from polycodes.algebra import sparse
from polycodes.codes.patch import Patch
from polycodes.decoding.child_process import ChildProcess
from polycodes.decoding.stats import Stats
from polycodes.engine.batches import Stop
from polycodes.engine.histories import draw
from polycodes.engine.machine import Bits
from polycodes.errors import PolycodesError, optional_import
from polycodes.faults import tables
from polycodes.faults.model import decomposed, with_noise
from polycodes.faults.noise import Noise

if TYPE_CHECKING:
    from scipy.sparse import csr_matrix

BASELINES = {
    "pymatching": "Minimum-weight matching by PyMatching. Not local.",
    "bposd": "BP-OSD-0 by ldpc, with 100 rounds of min-sum. Not local.",
}

_BATCH_BYTES = 2**20
_MOST_FAULTS_IN_PROCESS = 2500


class BaselineExperiment:
    """The counterpart of `Experiment`. These decoders hold the GIL, so they use one thread."""

    def __init__(self, name: str, patch: Patch, errors: str, noise: Noise, seed: int) -> None:
        self._seed = seed
        self._table = tables.for_sampling(patch, errors, noise, seed)
        self._observables = patch.observables(errors)
        model = decomposed(with_noise(patch.sector(errors), noise))
        faults = tables.in_spacetime(model, patch.torus, noise.rounds)
        flips = sparse.product(self._observables, faults.flips)
        problem = faults.events, flips, np.clip(faults.probabilities, 1e-12, 1 - 1e-12)
        if name == "pymatching":
            self._predict = _matching(*problem)
        elif len(faults.probabilities) <= _MOST_FAULTS_IN_PROCESS:
            self._predict = _bp_osd(*problem)
        else:
            optional_import("ldpc", "interop")
            self._predict = ChildProcess(functools.partial(_bp_osd, *problem))
        self._nothing = np.zeros((0, faults.events.shape[0]), np.uint8)
        self._lock = threading.Lock()

    def run(self, shots: range, workers: int | None) -> Iterator[Stats]:
        return self._batches(shots, Stop())

    def run_here(self, shots: range, stop: Stop) -> Stats:
        return sum(self._batches(shots, stop), Stats(self._seed))

    def _batches(self, shots: range, stop: Stop) -> Iterator[Stats]:
        rounds = self._table.rounds
        size = max(1, _BATCH_BYTES // (self._table.slots * (rounds + 1)))
        for first in shots[::size]:
            numbers = np.arange(first, min(first + size, shots.stop))
            with self._lock:
                stop.check()
                self._predict(self._nothing, stop)  # Setting up is not timed.
                started = time.perf_counter()
                errors, events = draw(self._table, numbers)
                predicted = self._predict(events.reshape(len(numbers), -1), stop)
                failed = (predicted != errors @ self._observables.T % 2).any(axis=1)
                seconds = time.perf_counter() - started
            yield Stats.of(self._seed, first, failed, seconds=seconds, rounds=rounds)


def _matching(
    events: "csr_matrix", flips: "csr_matrix", rates: Any
) -> Callable[[Bits, Stop], Bits]:
    if (most := events.getnnz(axis=0).max()) > 2:
        raise PolycodesError(
            f"matching needs every error to light at most 2 checks, and here one lights {most}; "
            "use the baseline 'bposd'"
        )
    graph = optional_import("pymatching", "interop").Matching.from_check_matrix(
        events, weights=np.log((1 - rates) / rates), faults_matrix=flips
    )
    return lambda rows, _: np.asarray(graph.decode_batch(rows))


def _bp_osd(events: "csr_matrix", flips: "csr_matrix", rates: Any) -> Callable[[Bits, Stop], Bits]:
    decoder = optional_import("ldpc", "interop").BpOsdDecoder(
        events,
        error_channel=rates.tolist(),
        max_iter=100,
        bp_method="minimum_sum",
        ms_scaling_factor=0.9,
        osd_method="osd0",
    )

    def predict(rows: Bits, stop: Stop) -> Bits:
        corrections = np.empty((len(rows), flips.shape[1]), np.uint8)
        for row, correction in zip(rows, corrections, strict=True):
            stop.check()
            correction[:] = decoder.decode(row)
        return np.asarray(corrections @ flips.T % 2)

    return predict
