"""Sweeps over sizes and error rates, which can be interrupted and resumed."""

import contextlib
import dataclasses
import itertools
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from polycodes import files, limits
from polycodes.algebra.torus import SizeLike
from polycodes.compiler import DecoderLike
from polycodes.decoding.stats import Stats
from polycodes.errors import checked_seed, listed, whole_number
from polycodes.faults.model import FaultsLike
from polycodes.noise.model import NoiseLike, as_noise
from polycodes.progress import progress_bar
from polycodes.studies.results import Result, unlisted_shots
from polycodes.studies.resuming import resumed_series, resumed_task
from polycodes.studies.runners import Runner, open_runner, sampling
from polycodes.studies.store import Store, open_store
from polycodes.studies.task import Series, Task
from polycodes.waiting import Pending, waited_for

if TYPE_CHECKING:
    from distributed import Client


def sweep(
    code: FaultsLike,
    decoder: DecoderLike | None = None,
    *,
    sizes: Sequence[SizeLike] | None = None,
    ps: Sequence[float] | None = None,
    shots: int,
    max_failures: int | None = None,
    out: files.PathLike | None = None,
    seed: int | None = None,
    errors: str | None = None,
    noise: NoiseLike = "code-capacity",
    rounds: int | None = None,
    p_measure: float | None = None,
    bias: float | None = None,
    workers: int | None = None,
    client: "Client | str | None" = None,
    progress: bool = False,
    erasure: float | Sequence[float] | None = None,
    soft_readout: bool = False,
    discard_below: float | None = None,
) -> list[Result]:
    """Samples at every size and error rate. With a file, it can be interrupted and resumed.

    Args:
        code: A code, a fault model or a circuit, as for `sample`.
        decoder: Anything that `compile` accepts as a recipe. The default suits the noise.
            It may also name a baseline, such as "pymatching", "bposd-cs" or "relay-bp-5".
        sizes: The sizes, each in a form that `Code.on` accepts. By default, the usual one.
        ps: The error rates. By default, the one that the noise or the fault model has.
        shots: The shots at each point, counting those already in `out`.
        max_failures: A point also stops after the batch that brings its failures to this number.
        out: A CSV file in sinter's format, which each batch is added to as it ends.
        seed: By default that of the file, if it has one, so that a sweep resumes as it began.
        errors: The sector: "X", "Z" or "XZ". By default it is the decoder's, or the code's first.
        noise: The kind of noise, as for `sample`.
        rounds: The number of noisy rounds, by default L.
        p_measure: The rate of wrong outcomes, by default p.
        bias: p_Z/(p_X + p_Y), for Pauli noise of total rate p.
        workers: The number of threads, by default one for each core.
        client: A `dask.distributed.Client` or a scheduler's address, to use in place of threads.
        progress: Whether to show a progress bar.
        erasure: The rate of erasure as for `sample`, or a list of rates, which is one more axis.
        soft_readout: Whether outcomes are Gaussian, and the decoder is told how sure each is.
        discard_below: Discards the shots whose confidence is lower, and counts all shots by their
            confidence for `plot_discards`. With `-math.inf` it only counts.

    Returns:
        The counts at each point, ready for `fit_thresholds`.

    Raises:
        PolycodesError: If an argument is out of range, or `out` cannot be added to.

    Examples:
        >>> import polycodes as pc
        >>> results = pc.sweep("toric", "corner", sizes=[8, 16], ps=[0.03], shots=2000, seed=1)
        >>> [result.metadata["L"] for result in results]
        [8, 16]
        >>> results[0].stats.failures > results[1].stats.failures
        True
    """
    lengths = [None] if sizes is None else listed("sizes", sizes)
    rates = [None] if ps is None else listed("ps", ps)
    shares = listed("erasure", erasure) if np.ndim(erasure) else [erasure]  # type: ignore[arg-type]
    whole_number("the number of rates of erasure", len(shares), 1)
    model = as_noise(noise, p_measure, bias, shares[-1], soft_readout)
    series = Series.of(code, decoder, errors, model, rounds, sizes=lengths).discarding(
        discard_below
    )
    tasks = [series.at(size, p, share) for size in lengths for share in shares for p in rates]
    goal = Goal.parse(shots, max_failures)
    with (
        open_sweep(out, seed, workers, client) as study,
        progress_bar("sweep", len(tasks), progress) as show,
    ):
        return list(study.run(tasks, goal, show))


@dataclass(frozen=True)
class Goal:
    shots: int
    failures: float = float("inf")

    @classmethod
    def parse(cls, shots: object, failures: object) -> "Goal":
        count = whole_number("shots", shots, 1, limits.SHOTS)
        most = float("inf") if failures is None else whole_number("max_failures", failures, 1)
        return cls(count, most)

    def progress(self, result: Result) -> float:
        return min(
            1, max(result.stats.attempts / self.shots, result.stats.failures / self.failures)
        )


@dataclass(frozen=True)
class Sweep:
    store: Store
    runner: Runner
    seed: int

    def run(
        self,
        tasks: Sequence[Task],
        goal: Goal,
        show: Callable[[float, str], None] = lambda *_: None,
    ) -> Iterator[Result]:
        """The total at each point, as it is finished.

        Batches are started ahead, across points, but are counted strictly in order. So the counts
        do not depend on which ends first, and those started in vain are dropped.
        """
        tasks = list({task.strong_id: task for task in self.resumed(tasks)}.values())
        wanted = ((task, batch) for task in tasks for batch in self._batches(task, goal))
        running: deque[tuple[Task, range, Pending[Stats]]] = deque()
        try:
            for number, task in enumerate(tasks):
                while (done := goal.progress(result := self.store.result(task, self.seed))) < 1:
                    show(number + done, f"{task.label}: {result.stats.failures} failed")
                    room = max(0, self.runner.capacity() - len(running))
                    for other, batch in itertools.islice(wanted, room):
                        pending = self.runner.submit(other, self.seed, sampling(batch))
                        running.append((other, batch, pending))
                    _, batch, pending = running.popleft()
                    self.store.add(task, batch, waited_for(pending))
                while running and running[0][0] is task:
                    running.popleft()[2].cancel()
                yield result
        finally:
            for _, _, pending in running:
                pending.cancel()

    def resumed(self, tasks: Sequence[Task]) -> list[Task]:
        """Each point as the store has it, if it does, and otherwise as it was first asked for."""
        stored, first = self.store.results, dict[Task, Task]()
        series = {each: resumed_series(each, stored) for each in {task.series for task in tasks}}
        found = (dataclasses.replace(task, series=series[task.series]) for task in tasks)
        return [resumed_task(first.setdefault(task, task), stored) for task in found]

    def _batches(self, task: Task, goal: Goal) -> Iterator[range]:
        """They start after the last shot of this seed that was, or may have been, counted."""
        known = self.store.result(task, self.seed)
        stops = (stop for seed, _, stop in known.drawn if seed == self.seed)
        start = max([unlisted_shots(known), *stops])
        for batch in task.batches(start, start + goal.shots - known.stats.attempts):
            if goal.progress(self.store.result(task, self.seed)) == 1:
                return
            yield batch


@contextlib.contextmanager
def open_sweep(
    out: files.PathLike | None, seed: int | None, workers: int | None, client: Any
) -> Iterator[Sweep]:
    given = checked_seed(seed)
    with open_runner(workers, client) as runner, open_store(out) as store:
        yield Sweep(
            store,
            runner,
            store.last_seed if seed is None and store.last_seed is not None else given,
        )
