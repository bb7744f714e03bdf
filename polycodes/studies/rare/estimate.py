"""`estimate`: shares the time among the points, and keeps their file up to date."""

import dataclasses
import math
import queue
import time
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from polycodes import files
from polycodes.algebra.torus import SizeLike
from polycodes.compiler import DecoderLike, subject_for
from polycodes.errors import (
    PolycodesError,
    PolycodesWarning,
    brief,
    checked_seed,
    chosen,
    listed,
    positive_number,
    probability,
    whole_number,
)
from polycodes.faults.model import FaultsLike
from polycodes.noise.model import NoiseLike, as_noise
from polycodes.progress import progress_bar
from polycodes.studies.axes import number
from polycodes.studies.rare.conclusion import METHODS
from polycodes.studies.rare.estimates import Estimate, EstimateFile
from polycodes.studies.rare.estimation import Estimation
from polycodes.studies.rare.evidence import Evidence
from polycodes.studies.runners import Runner, open_runner
from polycodes.studies.task import Series, Task
from polycodes.waiting import Pending

if TYPE_CHECKING:
    from distributed import Client

USUAL_SECONDS, USUAL_SPAN = 300, 2
_POLL_SECONDS, _SAVING_SECONDS = 0.1, 10


def estimate(
    code: FaultsLike,
    decoder: DecoderLike | None = None,
    *,
    size: SizeLike | None = None,
    ps: Sequence[float] | None = None,
    seed: int | None = None,
    seconds: float = USUAL_SECONDS,
    span: float = USUAL_SPAN,
    method: str = "auto",
    out: files.PathLike | None = None,
    labels: Mapping[str, float | str] | None = None,
    errors: str | None = None,
    noise: NoiseLike = "code-capacity",
    rounds: int | None = None,
    p_measure: float | None = None,
    bias: float | None = None,
    sectors: str | None = None,
    workers: int | None = None,
    client: "Client | str | None" = None,
    progress: bool = False,
) -> list[Estimate]:
    """Estimates failure rates that are too small to sample, each with an interval.

    Where sampling reaches, it samples. Beyond that it uses splitting, and checks the result against
    direct sampling, sampling at fixed weights and a fit to that. At each p the decoder is the one
    that `sample` would use.

    Args:
        code: A code, a fault model or a circuit, as for `sample`.
        decoder: A recipe, a compiled decoder or a baseline, as for `sample`.
        size: Anything that `Code.on` accepts. By default it is the code's usual size.
        ps: The error rates. By default, the one that the noise, the model or the circuit has.
        seed: Equal seeds give equal results, if they finish in time. By default it is the file's.
        seconds: The time for all points together, after which it returns what it has. It does
            not count the time for choosing and compiling the decoders.
        span: A point is finished when the ends of its interval are within this factor.
        method: "splitting" gives a chained result even where sampling reaches, and "fixed-weights"
            runs no chains and extrapolates where it must.
        out: A JSON file that keeps the results. A second call goes on from there.
        labels: For a circuit, what `plot_rates` is to know of it, such as `{"d": 5, "p": 0.001}`.
        errors: The sector: "X", "Z" or "XZ". By default it is the decoder's, or the code's first.
        noise: The kind of noise, as for `sample`.
        rounds: The number of noisy rounds, by default L.
        p_measure: The rate of wrong outcomes, by default p.
        bias: p_Z/(p_X + p_Y), for Pauli noise of total rate p.
        sectors: For a circuit: "coupled", "one" or "both", as for `sample`.
        workers: The number of threads, by default one for each core.
        client: A `dask.distributed.Client` or a scheduler's address, to use in place of threads.
        progress: Whether to show a progress bar.

    Returns:
        The failure rate per shot at each p, in the order given.

    Raises:
        PolycodesError: If an argument is out of range, or `out` is not a file of estimates.

    Warns:
        PolycodesWarning: If the methods disagree at a point, or the time runs out.

    Examples:
        >>> import polycodes as pc
        >>> (found,) = pc.estimate("repetition", "corner", size=9, ps=[0.001], seed=1)
        >>> found.method, f"{found.rate:.1e}", found.lightest[0].weight
        ('sampled', '1.8e-11', 4)
    """
    goal = Target.checked(seconds, span, method)
    subject = code if sectors is None else subject_for(code, decoder, sectors)
    model, rates = as_noise(noise, p_measure, bias), [None] if ps is None else listed("ps", ps)
    file = EstimateFile(out)
    whole_number("the number of error rates", len(rates), 1)
    series = Series.of(subject, decoder, errors, model, rounds, sizes=[size])
    tasks = [series.at(size, p) for p in rates]
    found = estimate_tasks(tasks, goal, file, seed, workers, client, progress, labels)
    for task, each in zip(tasks, found, strict=True):
        for remark in remarks(each):
            warnings.warn(f"at {task.label}, {remark}", PolycodesWarning, stacklevel=2)
    return found


@dataclasses.dataclass(frozen=True)
class Target:
    seconds: float
    span: float
    method: str

    @classmethod
    def checked(cls, seconds: object, span: object, method: object) -> "Target":
        if (factor := positive_number("span", span)) <= 1:
            raise PolycodesError(f"span is a ratio of two ends, so it must exceed 1, got {span}")
        return cls(positive_number("seconds", seconds), factor, chosen("method", method, METHODS))


def estimate_tasks(
    tasks: Sequence[Task],
    goal: Target,
    file: EstimateFile,
    seed: int | None,
    workers: int | None,
    client: Any,
    progress: bool,
    labels: object = None,
) -> list[Estimate]:
    for task in tasks:
        task.require_no_heralds()
    own = None if labels is None else _checked_labels(labels, tasks)
    seed = checked_seed(file.last_seed if seed is None else seed)
    points = {task: Estimation(task, seed, goal.method, goal.span, file.entries) for task in tasks}

    def save() -> None:
        file.save(lambda: {p.id: (p.estimate(own), p.progress()) for p in points.values()})

    with (
        open_runner(workers, client) as runner,
        progress_bar("estimating", len(points), progress) as show,
    ):
        try:
            _run(list(points.values()), runner, goal.seconds, save, show)
        finally:
            save()
    return [points[task].estimate(own) for task in tasks]


def remarks(found: Estimate) -> list[str]:
    """What a user must be told."""
    late = f"the time ran out with the interval at {found.low:.2g} to {found.high:.2g}"
    late = late if found.decoded else "the time ran out before any shot was decoded"
    doubts = [f"the methods disagree: {doubt}" for doubt in found.doubts]
    return doubts + [f"{late}; allow more seconds"] * (not found.is_finished)


def _checked_labels(labels: object, tasks: Sequence[Task]) -> dict[str, Any]:
    if any(task.faults.detectors is None for task in tasks):
        raise PolycodesError("labels are for a circuit; the points of a code have their own")
    if isinstance(labels, Mapping):
        labels = {k: v.item() if isinstance(v, np.generic) else v for k, v in labels.items()}
    if not isinstance(labels, Mapping) or not all(
        isinstance(key, str) and (isinstance(value, str) or number(value) is not None)
        for key, value in labels.items()
    ):
        raise PolycodesError(f"labels must map names to numbers or text, got {brief(labels)}")
    return dict(labels) | ({"p": probability("p", labels["p"])} if "p" in labels else {})


def _run(
    points: list[Estimation],
    runner: Runner,
    seconds: float,
    save: Callable[[], None],
    show: Callable[[float, str], None],
) -> None:
    """The next job is always one of the point that has had the least time."""
    running: dict[Pending[Evidence], tuple[Estimation, int]] = {}
    ended: queue.SimpleQueue[Pending[Evidence]] = queue.SimpleQueue()
    saved = time.monotonic()
    deadline = saved + seconds
    try:
        while (unfinished := [p for p in points if p.has_work]) and time.monotonic() < deadline:
            waiting = [point for point in unfinished if point.waiting]
            if waiting and len(running) < math.ceil(runner.capacity() / 2):
                point = min(waiting, key=lambda each: each.seconds)
                index, job = point.waiting.popleft()
                started = time.monotonic()
                running[pending := runner.submit(point.task, point.seed, job)] = point, index
                deadline += time.monotonic() - started  # That may have compiled the decoder.
                pending.add_done_callback(ended.put)
                continue
            try:
                pending = ended.get(timeout=_POLL_SECONDS)
            except queue.Empty:
                continue
            point, index = running.pop(pending)
            point.add(index, pending.result())
            show(len(points) - len(unfinished), f"{point.task.label}: {point.summary}")
            if time.monotonic() - saved > _SAVING_SECONDS:
                save()
                saved = time.monotonic()
    finally:
        for pending in running:
            pending.cancel()
