"""Where the batches of a sweep run: in this process's threads, or on a dask cluster."""

import contextlib
import functools
import pickle
import secrets
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Protocol, TypeVar

from polycodes.decoding.experiment import Experiment
from polycodes.decoding.stats import Stats
from polycodes.engine.batches import Stop
from polycodes.engine.machine import Cancelled
from polycodes.errors import PolycodesError, optional_import
from polycodes.interop.baselines import BaselineExperiment
from polycodes.studies.task import Task
from polycodes.waiting import Pending, worker_count

_CONNECT_SECONDS = 15

AnyExperiment = Experiment | BaselineExperiment
_Result = TypeVar("_Result")

Work = Callable[[AnyExperiment, Stop], _Result]
"""A batch of shots, or any other work on one point. It can be pickled."""


class Runner(Protocol):
    def capacity(self) -> int:
        """How many batches should be under way at once."""

    def submit(self, task: Task, seed: int, work: Work[_Result]) -> Pending[_Result]: ...


def sampling(batch: range) -> Work[Stats]:
    return functools.partial(_sampled, batch)


def _sampled(batch: range, experiment: AnyExperiment, stop: Stop) -> Stats:
    return experiment.run_here(batch, stop)


@contextlib.contextmanager
def connected(client: Any) -> Iterator[Any]:
    """`client` is None, a `dask.distributed.Client`, or the address of a scheduler."""
    if not isinstance(client, str):
        yield client
        return
    connect = optional_import("distributed", "cluster").Client
    try:
        connection = connect(client, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise PolycodesError(f"cannot reach the scheduler at {client}: {error}") from None
    with connection:
        yield connection


@contextlib.contextmanager
def open_runner(workers: int | None, client: Any) -> Iterator[Runner]:
    """Threads, unless there is a `client`."""
    with connected(client) as cluster:
        runner = _Threads(worker_count(workers)) if cluster is None else _Cluster(cluster)
        with contextlib.closing(runner):
            yield runner


class _Threads:
    def __init__(self, count: int) -> None:
        self._count = count
        self._pool = ThreadPoolExecutor(count, "polycodes")
        self._experiment = functools.lru_cache(maxsize=2 * count + 32)(Task.experiment)
        self._stop = Stop()

    def capacity(self) -> int:
        return 2 * self._count

    def submit(self, task: Task, seed: int, work: Work[_Result]) -> Pending[_Result]:
        return self._pool.submit(work, self._experiment(task, seed), self._stop)

    def close(self) -> None:
        self._stop.set()
        self._pool.shutdown(cancel_futures=True)


class _Cluster:
    """A batch is a pure function of its arguments, so dask may redo one whose worker has died."""

    def __init__(self, client: Any) -> None:
        self._client = client
        self._name = secrets.token_hex(8)
        self._pickled = functools.lru_cache(maxsize=256)(pickle.dumps)

    def capacity(self) -> int:
        return 2 * max(1, sum(self._client.nthreads().values()))

    def submit(self, task: Task, seed: int, work: Work[_Result]) -> Pending[_Result]:
        arguments = self._name, self._pickled(task), seed, pickle.dumps(work)
        future: Pending[_Result] = self._client.submit(_run_on_worker, *arguments, pure=False)
        return future

    def close(self) -> None:
        """dask cannot cancel a batch that has started, so each worker is told to stop its own."""
        with contextlib.suppress(OSError, RuntimeError):
            self._client.run(_stop_on_worker, self._name, on_error="ignore")


@functools.lru_cache(maxsize=256)
def _worker_stop(sweep: str) -> Stop:
    return Stop()


def _stop_on_worker(sweep: str) -> None:
    _worker_stop(sweep).set()


def _run_on_worker(sweep: str, task: bytes, seed: int, work: bytes) -> object:
    try:
        return pickle.loads(work)(_worker_experiment(task, seed), _worker_stop(sweep))
    except Cancelled:
        return None  # Nobody waits for it any more, and dask would log an exception.


@functools.lru_cache(maxsize=8)
def _worker_experiment(task: bytes, seed: int) -> AnyExperiment:
    return Task.experiment(pickle.loads(task), seed)
