"""One point of an estimate while it is under way."""

import dataclasses
import math
from collections import deque
from collections.abc import Mapping
from typing import Any

from polycodes.engine.draws import derive_key
from polycodes.interop.baselines import BASELINES
from polycodes.rules.core.family import is_built_in
from polycodes.studies.rare.conclusion import conclude
from polycodes.studies.rare.estimates import Estimate, Failure
from polycodes.studies.rare.evidence import Evidence, Job
from polycodes.studies.rare.odds import Odds
from polycodes.studies.rare.plan import Planner
from polycodes.studies.task import Series, Task


class Estimation:
    """It starts from what the entries of a file have for it.

    Attributes:
        waiting: The jobs of this pass that have not been started, with their numbers.
    """

    def __init__(
        self, task: Task, seed: int, method: str, span: float, entries: Mapping[str, Any]
    ) -> None:
        self.task, self.seed, self.id = task, seed, f"{task.strong_id}-{seed}-{method}"
        decoder, key = task.series.decoder, derive_key(seed, task.strong_id)
        is_slow = isinstance(decoder, str) and BASELINES[decoder].is_slow
        self._odds = Odds(task.fault_list())
        self._planner = Planner(self._odds, key, method, span, patience(task.series), is_slow)
        entry = entries.get(self.id, {"estimate": {"metadata": {}}, "progress": {}})
        stored, self._labels = entry["progress"], entry["estimate"]["metadata"].get("labels", {})
        self._passes: int = stored.get("passes", 0)
        self._before = Evidence.from_document(stored.get("before", {}))
        self._done = {n: Evidence.from_document(each) for n, each in stored.get("done", [])}
        if self._done and stored["span"] != span:
            # The jobs of a pass depend on the span, so this pass cannot be completed.
            self._before, self._passes, self._done = self._evidence(), self._passes + 1, {}
        self.waiting: deque[tuple[int, Job]] = deque()
        self._plan()

    @property
    def has_work(self) -> bool:
        return len(self._done) < self._jobs

    @property
    def seconds(self) -> float:
        return self._before.seconds + sum(each.seconds for each in self._done.values())

    @property
    def summary(self) -> str:
        return f"{self._so_far.interval.low:.1e} to {self._so_far.interval.high:.1e}"

    def add(self, number: int, evidence: Evidence) -> None:
        self._done[number] = evidence
        if not self.has_work:
            self._before, self._passes, self._done = self._evidence(), self._passes + 1, {}
            self._plan()

    def estimate(self, labels: dict[str, Any] | None) -> Estimate:
        """Without labels, it keeps those that the file has."""
        labels = self._labels if labels is None else labels
        evidence, planner, task = self._evidence(), self._planner, self.task
        found = conclude(evidence, self._odds, planner.wanted, planner.span)
        lightest = (
            Failure(faults, tuple(map(self._odds.faults.describe, faults)), is_stall)
            for _, faults, is_stall in evidence.lightest
        )
        return Estimate(
            labels.get("p", task.faults.p),
            *found.interval,
            found.method,
            found.doubts,
            found.is_finished,
            {name: (rate, low, high) for name, (rate, low, high) in found.parts.items()},
            tuple(lightest),
            task.series.decoder_name,
            task.metadata | ({"labels": labels} if labels else {}),
            self.seed,
            evidence.decoded,
            evidence.seconds,
        )

    def progress(self) -> dict[str, Any]:
        return {
            "passes": self._passes,
            "span": self._planner.span,
            "before": dataclasses.asdict(self._before),
            "done": [[n, dataclasses.asdict(each)] for n, each in self._done.items()],
        }

    def _evidence(self) -> Evidence:
        return sum((each for _, each in sorted(self._done.items())), self._before)

    def _plan(self) -> None:
        planner = self._planner
        self._so_far = conclude(self._before, self._odds, planner.wanted, planner.span)
        is_finished = self._so_far.is_finished
        jobs = [] if is_finished else planner.jobs(self._passes, self._before, self._so_far)
        self._jobs = len(jobs)
        self.waiting.extend((n, job) for n, job in enumerate(jobs) if n not in self._done)


def patience(series: Series) -> float:
    """The length of the filter, if the decoder starts with one."""
    decoder = series.decoder
    if isinstance(decoder, str) or decoder.time.is_stream or not is_built_in(decoder.recipe.family):
        return math.inf
    return float(decoder.parameters.get("iterations") or math.inf)
