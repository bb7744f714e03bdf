"""Searches for better parameters within a time budget.

It is a local search in which every candidate meets the same errors as the one to beat, and must win
again on fresh ones. Each trial compiles a new Rule, so there are a few hundred at most, on noisy
counts over ordered choices: too few for a model of the objective to repay its cost. At a small p,
estimates take the place of counts.
"""

import contextlib
import dataclasses
import json
import random
import time
from dataclasses import dataclass
from typing import Any

from polycodes import files
from polycodes.codes.trial_patches import encoding_patch
from polycodes.compiler import DecoderLike, compile_with, subject_for
from polycodes.decoding.decoder import Decoder
from polycodes.decoding.shots import usual_faults
from polycodes.decoding.stats import Stats
from polycodes.errors import LimitError, PolycodesError, checked_seed, positive_number, probability
from polycodes.faults.documents import noise_name
from polycodes.faults.model import FaultsLike
from polycodes.noise.model import NoiseLike, as_noise
from polycodes.progress import progress_bar
from polycodes.studies.rare.estimate import Target, estimate_tasks
from polycodes.studies.rare.estimates import Estimate, EstimateFile
from polycodes.studies.search import is_costly
from polycodes.studies.task import Series, Task
from polycodes.studies.variations import Allowance, varied
from polycodes.tuning.evaluator import Evaluator, Parameters

_SIDES = {1: 96, 2: 30, 3: 11}
_SIDES_WITH_ROUNDS = {1: 24, 2: 14, 3: 5}
_SIDES_WITH_GATES = {1: 15, 2: 6, 3: 3}
_LEVEL = 0.15
_SEARCH_SHARE = 0.8
_SHRINKING_SHARE = 0.4
# The span of an estimate, and its share of the time.
_ROUGH, _CLOSE = (30, 0.04), (2.5, 0.1)


@dataclass(frozen=True)
class Tuning:
    """The result of `tune`. Its figures are from fresh seeds, at a larger size than was searched.

    Attributes:
        decoder: The best decoder found.
        size: The size at which it was compared with the starting decoder.
        p: The error rate of that comparison.
        before: The starting decoder's counts there.
        after: The best one's, on the same errors.
        candidates: How many were tried.
        estimates: If it aimed at a given p, the estimates there for the start and for the best, at
            the size that was searched. `before` and `after` then have no shots.
    """

    decoder: Decoder
    size: str
    p: float
    before: Stats
    after: Stats
    candidates: int
    estimates: tuple[Estimate, Estimate] | None = None

    @property
    def summary(self) -> str:
        """The comparison in words."""
        if self.estimates:
            old, new = (f"{e.rate:.2g} ({e.low:.2g} to {e.high:.2g})" for e in self.estimates)
            place = f"at size {self.size} and p = {self.p:g}"
            return f"a failure rate of {new}, against {old} at the start, {place}"
        return (
            f"{self.after.failures} failures in {self.after.shots} shots, against "
            f"{self.before.failures} at the start, at size {self.size} and p = {self.p:g}"
        )

    def save(self, path: files.PathLike, *, command: str = "") -> None:
        """Writes the best parameters as a recipe file.

        Args:
            path: Where to write it.
            command: Text that is kept in the file, as a record of how it was made.
        """
        decoder = self.decoder
        excitation_map = decoder.code.sector(decoder.errors).bulk.excitation_map
        height, width = excitation_map.shape
        faults = usual_faults(decoder.faults)
        rounds = f", under {noise_name(faults)} noise" if faults.has_rounds else ""
        tables: dict[str, dict[str, Any]] = {
            "": {
                "description": f"Tuned for {decoder.errors} errors of {decoder.code.name}{rounds}.",
                "family": decoder.recipe.family.name,
            },
            "\n[parameters]\n": {k: v for k, v in decoder.parameters.items() if v is not None},
            "\n[tuned]\n": {
                "variables": decoder.code.variables,
                "excitation_map": [
                    [str(excitation_map[i, j]) for j in range(width)] for i in range(height)
                ],
                **({"command": files.one_line(command)} if command else {}),
                "result": self.summary,
            },
        }
        # These values are written alike in JSON and in TOML.
        lines = (
            heading
            + "".join(f"{k} = {json.dumps(v, ensure_ascii=False)}\n" for k, v in table.items())
            for heading, table in tables.items()
        )
        files.write_file(path, "".join(lines))


def tune(
    code: FaultsLike,
    decoder: DecoderLike | None = None,
    *,
    seconds: float = 60,
    errors: str | None = None,
    noise: NoiseLike = "code-capacity",
    size: int | None = None,
    p_measure: float | None = None,
    bias: float | None = None,
    seed: int | None = None,
    workers: int | None = None,
    progress: bool = False,
    p: float | None = None,
    max_iterations: int | None = None,
    max_gates: float | None = None,
) -> Tuning:
    """Searches for better parameters, within the ranges that the decoder's stages declare.

    It lowers the failure rate at one size, at an error rate that it raises as the decoder improves.
    Given a `p`, it lowers the `estimate` at that rate instead, so it goes for any error floor.
    The search is timed, so a second run may end elsewhere.

    Args:
        code: A code, a fault model or a circuit, as for `sample`.
        decoder: The recipe to start from, by default `auto`.
        seconds: About how long to take.
        errors: The sector: "X", "Z" or "XZ". By default it is the decoder's, or the code's first.
        noise: The kind of noise, as for `sample`.
        size: The side of the torus to search on. By default it is one that encodes something.
        p_measure: The rate of wrong outcomes, by default p.
        bias: p_Z/(p_X + p_Y), for Pauli noise of total rate p.
        seed: Fixes the errors and the order of the candidates.
        workers: The number of threads, by default one for each core.
        progress: Whether to show a progress bar.
        p: The error rate to aim at, which may be small. The default size is then the code's usual
            one, if it has one. A circuit is aimed at by its own `FaultModel.p`.
        max_iterations: The most iterations of min-sum, which for a window are those in a round.
        max_gates: The most gates in a cell, as `resources` counts them. A start that is past either
            limit is first cut down, and is then the start that the result is compared with.

    Returns:
        The best decoder, and its failures beside the start's on fresh errors at a larger size,
            if the noise has one. If it fails more often there, the start is kept.

    Raises:
        PolycodesError: If the recipe is for other noise or has nothing to tune, or if the time does
            not suffice for one candidate.
    """
    began, seconds, seed = time.monotonic(), positive_number("seconds", seconds), checked_seed(seed)
    subject, model = subject_for(code, decoder), as_noise(noise, p_measure, bias)
    start = compile_with(subject, decoder, errors, {}, model, [size])
    allowance = Allowance.checked(start, max_iterations, max_gates)
    start = allowance.shrunk(start, random.Random(seed), _SHRINKING_SHARE * seconds)
    series = Series.of(subject, start, errors, model, sizes=[size])
    code, faults = start.code, series.faults
    if start.time.has_rounds != faults.has_rounds:
        raise PolycodesError(f"the recipe {start.name!r} is not one for {noise_name(faults)} noise")
    sides = _SIDES_WITH_GATES if is_costly(faults) else _SIDES_WITH_ROUNDS
    side = (sides if faults.has_rounds else _SIDES).get(len(code.variables), 4)
    lattice = size or (
        faults.lattice if faults.is_of_one_size else encoding_patch(code, side).lattice
    )
    if p is not None:
        p = probability("p", p)
        if (is_own := faults.detectors is not None) and abs(p - faults.p) > faults.p / 100:
            raise PolycodesError(
                f"a circuit has its own rates; to aim at them, give p = {faults.p:.3g}"
            )
        task = dataclasses.replace(series, is_told=start.faults.has_probabilities).at(
            size or series.size or code.usual_size or lattice, None if is_own else p
        )
        task.require_no_heralds()
        return _tuned_for(
            task, start, seconds - (time.monotonic() - began), seed, workers, progress, allowance
        )
    patch, is_told = code.on(lattice), start.faults.has_probabilities
    evaluator = Evaluator(code, start.errors, patch, start.recipe.family, workers, faults, is_told)

    with progress_bar("tuning", seconds, progress) as show:
        search = _Search(evaluator, start.parameters, random.Random(seed), allowance)
        while (spent := time.monotonic() - began) < _SEARCH_SHARE * seconds:
            show(spent, f"{search.tried} tried; {search.best_rate:.3f} fail at p = {search.p:g}")
            with contextlib.suppress(LimitError):
                search.try_one()
        if not search.tried:
            raise PolycodesError(f"{seconds:g} s did not suffice to try any candidate; allow more")
        show(spent, "measuring at a larger size")
        larger = evaluator
        if not faults.is_of_one_size:
            wider = encoding_patch(code, patch.lattice.length * 4 // 3 + 1)
            larger = dataclasses.replace(evaluator, patch=wider)
        fresh = search.generator.getrandbits(32)
        before, after = (
            larger.run(each, search.p, 2 * search.shots, fresh)
            for each in (start.parameters, search.best)
        )
    if after.failures > before.failures:
        search.best, after = start.parameters, before
    best = compile_with(code, start, None, dict(search.best))
    return Tuning(best, str(larger.patch.lattice), search.p, before, after, search.tried)


def _tuned_for(
    task: Task,
    start: Decoder,
    seconds: float,
    seed: int,
    workers: int | None,
    progress: bool,
    allowance: Allowance,
) -> Tuning:
    """A candidate must have the lower estimate, and then clearly so in a closer one."""
    began, generator, tried = time.monotonic(), random.Random(seed), 0

    def estimated(decoder: Decoder, span: float, share: float) -> Estimate:
        own = dataclasses.replace(task, series=dataclasses.replace(task.series, decoder=decoder))
        goal = Target(share * seconds, span, "auto")
        fresh = generator.getrandbits(32)
        return estimate_tasks([own], goal, EstimateFile(None), fresh, workers, None, False)[0]

    with progress_bar("tuning", seconds, progress) as show:
        best, to_beat = start, estimated(start, *_CLOSE)
        while (spent := time.monotonic() - began) < (1 - 2 * _CLOSE[1]) * seconds:
            show(spent, f"{tried} tried; {to_beat.rate:.2g} fail at {task.label}")
            with contextlib.suppress(LimitError):
                candidate = varied(best, generator)
                if candidate.parameters == best.parameters or not allowance.admits(candidate):
                    continue
                tried += 1
                if 0 < estimated(candidate, *_ROUGH).rate < to_beat.rate:
                    closer = estimated(candidate, *_CLOSE)
                    if closer.high < to_beat.rate:
                        best, to_beat = candidate, closer
        if not (tried and to_beat.rate):
            raise PolycodesError(f"{seconds:.3g} s did not suffice for the estimates; allow more")
        before = estimated(start, *_CLOSE)
        after = before if best is start else estimated(best, *_CLOSE)
    best, after = (start, before) if after.rate > before.rate else (best, after)
    size, none = str(task.patch.lattice), Stats(seed)
    return Tuning(best, size, task.faults.p, none, none, tried, (before, after))


class _Search:
    def __init__(
        self,
        evaluator: Evaluator,
        start: Parameters,
        generator: random.Random,
        allowance: Allowance,
    ) -> None:
        self._evaluator, self._allowance = evaluator, allowance
        self.generator = generator
        self.best = start
        self.tried = 0
        self.p = evaluator.rate_where(start, _LEVEL, 512)
        probe = evaluator.run(start, self.p, 1024)
        # A trial should take about as long as compiling its Rule does.
        self.shots = 1024 * max(1, min(16, round(0.5 / probe.seconds)))
        self._seed = generator.getrandbits(32)

    def try_one(self) -> None:
        decoder = varied(self._evaluator.decoder(self.best), self.generator)
        if (candidate := decoder.parameters) == self.best or not self._allowance.admits(decoder):
            return
        self.tried += 1
        # It meets the errors that the best one met, and must then win again on fresh ones.
        seeds = self._seed, self.generator.getrandbits(32)
        evaluator = self._evaluator
        wins = all(evaluator.wins(candidate, self.best, self.p, self.shots, seed) for seed in seeds)
        # Fewer failures at this p are no gain if light errors pay for them.
        if wins and evaluator.severity(candidate) <= evaluator.severity(self.best):
            self.best, self._seed = candidate, self.generator.getrandbits(32)
            if self.best_rate < _LEVEL / 2:
                self.p = min(evaluator.highest_rate, float(f"{self.p * 1.04:.3g}"))

    @property
    def best_rate(self) -> float:
        return self._evaluator.failures(self.best, self.p, self.shots, self._seed) / self.shots
