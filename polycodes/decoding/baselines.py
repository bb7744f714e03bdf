"""Other people's decoders, run on the same errors as ours so that they can share a plot."""

import itertools
import threading
import time
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from polycodes.algebra import sparse
from polycodes.codes.patch import Patch
from polycodes.decoding.stats import Stats
from polycodes.engine.batches import Stop
from polycodes.engine.machine import Bits
from polycodes.errors import PolycodesError, optional_import
from polycodes.faults.noise import Noise

if TYPE_CHECKING:
    from scipy.sparse import csr_matrix

BASELINES = {
    "pymatching": "Minimum-weight matching by PyMatching. Not local.",
    "bposd": "BP-OSD-0 by ldpc, with 100 rounds of min-sum. Not local.",
}

_BATCH_BYTES = 2**20


class BaselineExperiment:
    """The counterpart of `Experiment`. These decoders hold the GIL, so they use one thread."""

    def __init__(self, name: str, patch: Patch, errors: str, noise: Noise, seed: int) -> None:
        from polycodes.faults.source import noise_key

        self._noise = noise
        self._seed = seed
        self._key = noise_key(patch, errors, noise, seed)
        self._checks, self._observables = patch.check_matrix(errors), patch.observables(errors)
        make = _matching if name == "pymatching" else _bp_osd
        self._predict = make(*_in_spacetime(self._checks, self._observables, noise))
        self._lock = threading.Lock()

    def run(self, shots: range, workers: int | None) -> Iterator[Stats]:
        from polycodes.faults.source import draw

        size = max(1, _BATCH_BYTES // (self._checks.shape[1] * (self._noise.rounds + 1)))
        for first in shots[::size]:
            numbers = np.arange(first, min(first + size, shots.stop))
            with self._lock:
                started = time.perf_counter()
                errors, events = draw(self._checks, self._noise, self._key, numbers)
                predicted = self._predict(events.reshape(len(numbers), -1))
                failed = (predicted != errors @ self._observables.T % 2).any(axis=1)
                seconds = time.perf_counter() - started
            yield Stats.of(self._seed, first, failed, seconds=seconds, rounds=self._noise.rounds)

    def run_here(self, shots: range, stop: Stop) -> Stats:
        parts = itertools.takewhile(lambda _: not stop.is_set, self.run(shots, 1))
        return sum(parts, Stats(self._seed))


def _in_spacetime(
    checks: "csr_matrix", observables: "csr_matrix", noise: Noise
) -> tuple["csr_matrix", "csr_matrix", Any]:
    """The events and the observables that each fault flips, and its probability."""
    from scipy.sparse import csr_matrix, eye, hstack, kron

    rounds, (height, slots) = noise.rounds + 1, checks.shape
    wrong = (
        eye(rounds, rounds - 1, dtype=np.uint8) + eye(rounds, rounds - 1, -1, dtype=np.uint8)
        if noise.rounds
        else None
    )
    events = [kron(eye(rounds, dtype=np.uint8), checks)]
    flips = [observables] * rounds
    if wrong is not None:
        events.append(kron(wrong, eye(height, dtype=np.uint8)))
        flips.append(csr_matrix((observables.shape[0], height * noise.rounds), dtype=np.uint8))
    marginals = noise.rates if len(noise.rates) == 1 else np.add(noise.rates[:2], noise.rates[2])
    on_qubits = np.tile(np.repeat(marginals, slots // len(marginals)), rounds)
    rates = np.concatenate([on_qubits, np.full(height * noise.rounds, noise.p_measure)])
    stacked = hstack(events, "coo")
    matrix = sparse.from_entries(
        stacked.row[stacked.data > 0], stacked.col[stacked.data > 0], stacked.shape
    )
    return matrix, hstack(flips, "csr"), np.clip(rates, 1e-12, 1 - 1e-12)


def _matching(events: "csr_matrix", flips: "csr_matrix", rates: Any) -> Callable[[Bits], Bits]:
    if (most := events.getnnz(axis=0).max()) > 2:
        raise PolycodesError(
            f"matching needs every error to light at most 2 checks, and here one lights {most}; "
            "use the baseline 'bposd'"
        )
    graph = optional_import("pymatching", "interop").Matching.from_check_matrix(
        events, weights=np.log((1 - rates) / rates), faults_matrix=flips
    )
    return lambda rows: np.asarray(graph.decode_batch(rows))


def _bp_osd(events: "csr_matrix", flips: "csr_matrix", rates: Any) -> Callable[[Bits], Bits]:
    decoder = optional_import("ldpc", "interop").BpOsdDecoder(
        events,
        error_channel=rates.tolist(),
        max_iter=100,
        bp_method="minimum_sum",
        ms_scaling_factor=0.9,
        osd_method="osd0",
    )
    return lambda rows: np.array([flips @ decoder.decode(row) % 2 for row in rows], np.uint8)
