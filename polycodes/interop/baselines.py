"""Other people's decoders, run on the same errors as ours so that they can share a plot."""

import functools
import threading
import time
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from polycodes.decoding.stats import Stats
from polycodes.engine.batches import Stop
from polycodes.engine.machine import Bits
from polycodes.errors import PolycodesError, optional_import
from polycodes.faults.finite import FiniteModel
from polycodes.faults.model import folded
from polycodes.faults.sampler import Sampler
from polycodes.interop.child_process import ChildProcess

if TYPE_CHECKING:
    from scipy.sparse import csr_matrix

BASELINES = {
    "pymatching": "Minimum-weight matching by PyMatching. Not local.",
    "bposd": "BP-OSD-0 by ldpc, with 100 rounds of min-sum. Not local.",
    "relay-bp": "Relay-BP by relay-bp, up to 300 legs and the first solution. Not local.",
}

_BATCH_BYTES = 2**20
_MOST_FAULTS_IN_PROCESS = 2500


class BaselineExperiment:
    """The counterpart of `Experiment`. These decoders hold the GIL, so they use one thread."""

    def __init__(self, name: str, sampler: Sampler) -> None:
        self._sampler, faults = sampler, as_independent(sampler.finite)
        module, make = _PEERS[name]
        rates = np.clip(faults.probabilities, 1e-12, 1 - 1e-12)
        ready = functools.partial(make, faults.events, faults.observables, rates)
        if not len(rates):
            ready = functools.partial(_nothing, faults.observables.shape[0])
        if name == "pymatching" or len(rates) <= _MOST_FAULTS_IN_PROCESS:
            self._predict = ready()
        else:
            _imported(module)
            self._predict = ChildProcess(ready)
        self._nothing = np.zeros((0, faults.events.shape[0]), np.uint8)
        self._lock = threading.Lock()

    def run(self, shots: range, workers: int | None) -> Iterator[Stats]:
        return self._batches(shots, Stop())

    def run_here(self, shots: range, stop: Stop) -> Stats:
        return sum(self._batches(shots, stop), Stats(self._sampler.seed))

    def _batches(self, shots: range, stop: Stop) -> Iterator[Stats]:
        sampler = self._sampler
        size = max(1, _BATCH_BYTES // sampler.bytes_a_shot)
        for first in shots[::size]:
            numbers = np.arange(first, min(first + size, shots.stop))
            with self._lock:
                stop.check()
                self._predict(self._nothing, stop)  # Setting up is not timed.
                started = time.perf_counter()
                effects, events = sampler.drawn(numbers)
                predicted = self._predict(events.reshape(len(numbers), -1), stop)
                failed = (predicted != sampler.flipped(effects)).any(axis=1)
                seconds = time.perf_counter() - started
            yield Stats.of(
                sampler.seed, first, failed, seconds=seconds, rounds=sampler.finite.rounds
            )


def as_independent(finite: FiniteModel) -> FiniteModel:
    """The faults as a baseline is told them: a Y error as an X and a Z, and no twins."""
    faults = folded(finite.faults, lambda fault: fault.parts)
    return FiniteModel(finite.sector, faults, finite.patch, finite.layers)


def _nothing(observables: int) -> Callable[[Bits, Stop], Bits]:
    return lambda rows, _: np.zeros((len(rows), observables), np.uint8)


def _matching(
    events: "csr_matrix", observables: "csr_matrix", rates: Any
) -> Callable[[Bits, Stop], Bits]:
    if (most := events.getnnz(axis=0).max()) > 2:
        raise PolycodesError(
            f"matching needs every error to light at most 2 checks, and here one lights {most}; "
            "use the baseline 'bposd'"
        )
    graph = _imported("pymatching").Matching.from_check_matrix(
        events, weights=np.log((1 - rates) / rates), faults_matrix=observables
    )
    return lambda rows, _: np.asarray(graph.decode_batch(rows))


def _bp_osd(
    events: "csr_matrix", observables: "csr_matrix", rates: Any
) -> Callable[[Bits, Stop], Bits]:
    decoder = _imported("ldpc").BpOsdDecoder(
        events,
        error_channel=rates.tolist(),
        max_iter=100,
        bp_method="minimum_sum",
        ms_scaling_factor=0.9,
        osd_method="osd0",
    )
    return _one_by_one(decoder.decode, observables)


def _relay(
    events: "csr_matrix", observables: "csr_matrix", rates: Any
) -> Callable[[Bits, Stop], Bits]:
    """With the parameters that its authors give for the gross code (arXiv:2506.01779)."""
    decoder = _imported("relay_bp").RelayDecoderF32(
        events,
        error_priors=rates,
        gamma0=0.125,
        pre_iter=80,
        num_sets=300,
        set_max_iter=60,
        gamma_dist_interval=(-0.24, 0.66),
        stop_nconv=1,
        seed=0,
    )
    return _one_by_one(decoder.decode, observables)


def _one_by_one(
    decode: Callable[[Bits], Any], observables: "csr_matrix"
) -> Callable[[Bits, Stop], Bits]:
    def predict(rows: Bits, stop: Stop) -> Bits:
        corrections = np.empty((len(rows), observables.shape[1]), np.uint8)
        for row, correction in zip(rows, corrections, strict=True):
            stop.check()
            correction[:] = decode(row)
        return np.asarray(corrections @ observables.T % 2)

    return predict


def _imported(module: str) -> Any:
    return optional_import(module, "relay" if module == "relay_bp" else "interop")


_PEERS = {
    "pymatching": ("pymatching", _matching),
    "bposd": ("ldpc", _bp_osd),
    "relay-bp": ("relay_bp", _relay),
}
