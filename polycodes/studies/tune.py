"""Searches for better parameters within a time budget.

It is a local search in which every candidate meets the same errors as the one to beat, and must win
again on fresh ones. Each trial compiles a new Rule, so there are a few hundred at most, on noisy
counts over ordered choices: too few for a model of the objective to repay its cost.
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
from polycodes.errors import LimitError, PolycodesError, checked_seed, positive_number
from polycodes.faults.documents import noise_name
from polycodes.faults.model import FaultsLike
from polycodes.noise.model import NoiseLike, as_noise
from polycodes.progress import progress_bar
from polycodes.rules.core.family import Family
from polycodes.rules.core.parameters import declarations, overridden
from polycodes.studies.search import is_costly
from polycodes.studies.task import Series
from polycodes.tuning.evaluator import Evaluator, Parameters

_SIDES = {1: 96, 2: 30, 3: 11}
_SIDES_WITH_ROUNDS = {1: 24, 2: 14, 3: 5}
_SIDES_WITH_GATES = {1: 15, 2: 6, 3: 3}
_LEVEL = 0.15
_SEARCH_SHARE = 0.8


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
    """

    decoder: Decoder
    size: str
    p: float
    before: Stats
    after: Stats
    candidates: int

    @property
    def summary(self) -> str:
        """The comparison in words."""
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
) -> Tuning:
    """Searches for better parameters, within the ranges that the decoder's stages declare.

    It lowers the failure rate at one size, at an error rate that it raises as the decoder improves.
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
    series = Series.of(subject, start, errors, model, sizes=[size])
    code, faults = start.code, series.faults
    if start.time.has_rounds != faults.has_rounds:
        raise PolycodesError(f"the recipe {start.name!r} is not one for {noise_name(faults)} noise")
    sides = _SIDES_WITH_GATES if is_costly(faults) else _SIDES_WITH_ROUNDS
    side = (sides if faults.has_rounds else _SIDES).get(len(code.variables), 4)
    lattice = size or (
        faults.lattice if faults.is_of_one_size else encoding_patch(code, side).lattice
    )
    patch, is_told = code.on(lattice), start.faults.has_probabilities
    evaluator = Evaluator(code, start.errors, patch, start.recipe.family, workers, faults, is_told)

    with progress_bar("tuning", seconds, progress) as show:
        search = _Search(evaluator, start.parameters, random.Random(seed))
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


class _Search:
    def __init__(self, evaluator: Evaluator, start: Parameters, generator: random.Random) -> None:
        self._evaluator = evaluator
        self.generator = generator
        self.best = start
        self.tried = 0
        self.p = evaluator.rate_where(start, _LEVEL, 512)
        probe = evaluator.run(start, self.p, 1024)
        # A trial should take about as long as compiling its Rule does.
        self.shots = 1024 * max(1, min(16, round(0.5 / probe.seconds)))
        self._seed = generator.getrandbits(32)

    def try_one(self) -> None:
        candidate = dict(self.best)
        for _ in range(self.generator.choice([1, 1, 2, 2, 3])):
            candidate = _mutated(self._evaluator.decoder(candidate), self.generator).parameters()
        candidate = self._evaluator.decoder(candidate).parameters
        if candidate == self.best:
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


def _mutated(decoder: Decoder, generator: random.Random) -> Family:
    """The decoder's family, with one parameter moved within the range that its stage declares."""
    family = decoder.recipe.family
    tunable = {name: each for name, each in declarations(family).items() if each.mutation}
    if not tunable:
        raise PolycodesError(f"{decoder.name!r} declares no parameter with values for tuning")
    (name,) = generator.choices(list(tunable), [each.weight for each in tunable.values()])
    mutation = tunable[name].mutation
    assert mutation is not None
    value = mutation(decoder.parameters[name], generator, decoder.code.variables)
    return overridden(family, {name: value})
