"""Thresholds, from stored results or from a code."""

import dataclasses
import json
import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from polycodes import files
from polycodes.algebra.torus import SizeLike
from polycodes.codes.code import CodeLike, as_code
from polycodes.errors import PolycodesError, brief, instance, listed, positive_number
from polycodes.faults.noise import CODE_CAPACITY, NoiseModel
from polycodes.progress import progress_bar
from polycodes.studies import scaling, search
from polycodes.studies.results import Result, read_results
from polycodes.studies.scaling import Point
from polycodes.studies.sweeping import Goal, Sweep, open_sweep
from polycodes.studies.task import Series
from polycodes.tuning.compile import DecoderLike

if TYPE_CHECKING:
    from distributed import Client

_LENGTH_KEYS = ("L", "d", "distance", "size")
# In files of sinter's own, these vary within one family of curves.
_POINT_KEYS = (*_LENGTH_KEYS, "p", "r", "rounds", "n", "k")


@dataclass(frozen=True)
class Threshold:
    """Where the curves of one decoder, code and noise model cross. This is a finite-size figure.

    Attributes:
        label: What the curves are of.
        threshold: The fitted crossing, or None if the data show none. Then `reason` says why.
        reason: Why there is no threshold, or None if there is one.
        low: The lower end of its 95% bootstrap interval.
        high: The upper end.
        nu: The exponent ν of the scaling fit.
        misfit: χ² for each degree of freedom. Above 1, the interval is widened to match.
        results: The points of the curves.
    """

    label: str
    threshold: float | None
    low: float | None
    high: float | None
    nu: float | None
    misfit: float | None
    reason: str | None
    results: tuple[Result, ...] = dataclasses.field(repr=False)
    _fitted: tuple[Point, ...] = dataclasses.field(repr=False)

    @property
    def sizes(self) -> list[float]:
        """The linear sizes L."""
        return sorted({as_point(result).length for result in self.results})

    def __str__(self) -> str:
        sizes = ", ".join(f"{size:g}" for size in self.sizes)
        if self.threshold is None or self.low is None or self.high is None:
            return f"{self.label}: no threshold; {self.reason} (L = {sizes})"
        interval = f"{100 * self.low:.4g}% to {100 * self.high:.4g}%"
        return f"{self.label}: threshold {100 * self.threshold:.4g}% ({interval}; L = {sizes})"


def fit_thresholds(results: Iterable[Result] | files.PathLike) -> list[Threshold]:
    """Fits a threshold to each family of curves, by finite-size scaling.

    Args:
        results: What `sweep` returned, or the path of a CSV file of ours or of sinter's.

    Returns:
        One fit for each decoder, code and noise model.

    Raises:
        PolycodesError: If the file cannot be read, or its rows have no size or error rate.

    Examples:
        >>> import polycodes as pc
        >>> ps = [0.05, 0.06, 0.07, 0.08]
        >>> results = pc.sweep("toric", "corner", sizes=[12, 24], ps=ps, shots=8000, seed=1)
        >>> (fit,) = pc.fit_thresholds(results)
        >>> 0.06 < fit.threshold < 0.07
        True
    """
    if not isinstance(results, Iterable) or isinstance(results, str):
        results = read_results(results)
    families: defaultdict[tuple[str, str], list[Result]] = defaultdict(list)
    for result in (instance("each result", each, Result) for each in results):
        shared = {key: value for key, value in result.metadata.items() if key not in _POINT_KEYS}
        key = str(shared.get("series", json.dumps(shared, sort_keys=True)))
        families[result.decoder, key] += [result] if result.stats.shots else []
    families = defaultdict(list, {key: members for key, members in families.items() if members})
    labels = [_label(members[0]) for members in families.values()]
    found = []
    for ((_, key), members), label in zip(families.items(), labels, strict=True):
        fit = scaling.fit([as_point(result) for result in members])
        name = label if labels.count(label) == 1 else f"{label} ({key[:7]})"
        figures = fit.threshold, fit.low, fit.high, fit.nu, fit.misfit, fit.reason
        found.append(Threshold(name, *figures, tuple(members), fit.used))
    return found


def threshold(
    code: CodeLike,
    decoder: DecoderLike | None = None,
    *,
    seconds: float = 60,
    sizes: Sequence[SizeLike] | None = None,
    out: files.PathLike | None = None,
    seed: int | None = None,
    errors: str | None = None,
    noise: str = "code-capacity",
    rounds: int | None = None,
    p_measure: float | None = None,
    bias: float | None = None,
    workers: int | None = None,
    client: "Client | str | None" = None,
    progress: bool = False,
) -> Threshold:
    """Finds the error rates at which the curves of several sizes cross, samples there, and fits.

    The search is timed, so its counts differ from run to run. `sweep` is exactly repeatable.

    Args:
        code: A `Code`, a name in the catalog or the path of a code file.
        decoder: Anything that `compile` accepts as a recipe. The default suits the noise.
            "pymatching" and "bposd" name baselines.
        seconds: About how long to sample for.
        sizes: At least two sizes. By default it takes three at which k is positive.
        out: A CSV file in sinter's format, which each batch is added to as it ends.
        seed: By default that of the file, if it has one, so that a sweep resumes as it began.
        errors: The sector: "X", "Z" or "XZ". By default it is the decoder's, or the code's first.
        noise: "code-capacity" or "phenomenological", as for `sample`.
        rounds: The number of noisy rounds, by default L.
        p_measure: The rate of wrong outcomes, by default p.
        bias: p_Z/(p_X + p_Y), for Pauli noise of total rate p.
        workers: The number of threads, by default one for each core.
        client: A `dask.distributed.Client` or a scheduler's address, to use in place of threads.
        progress: Whether to show a progress bar.

    Returns:
        The crossing with its interval, or the reason why the data give none.

    Raises:
        PolycodesError: If an argument is out of range, or no size nearby encodes anything.
    """
    model = NoiseModel.parse(noise, rounds, p_measure, bias)
    given = () if sizes is None else listed("sizes", sizes)
    series = Series.of(as_code(code), decoder, errors, model, sizes=given)
    with open_sweep(out, seed, workers, client) as study:
        return search_series(study, series, sizes, seconds, progress)


def search_series(
    study: Sweep, series: Series, sizes: Sequence[SizeLike] | None, seconds: float, progress: bool
) -> Threshold:
    seconds = positive_number("seconds", seconds)
    chosen: Sequence[Any] = (
        search.usual_sizes(series.code, series.model.is_repeated)
        if sizes is None
        else listed("sizes", sizes)
    )
    patches = sorted({series.code.on(size) for size in chosen}, key=lambda patch: patch.n)
    if len({patch.n for patch in patches}) < max(2, len(patches)):
        raise PolycodesError(
            f"a threshold needs at least two sizes, of different n; got {brief(chosen)}"
        )
    found: dict[str, Result] = {}

    with progress_bar(series.decoder_name, seconds, progress) as show:

        def measure(places: Sequence[tuple[int, float]], shots: int, spent: float) -> list[Point]:
            show(spent, f"p = {places[0][1]:g}, {shots} shots")
            tasks = [series.at(patches[size].size, p) for size, p in places]
            found.update((result.strong_id, result) for result in study.run(tasks, Goal(shots)))
            return [as_point(found[task.strong_id]) for task in tasks]

        search.explore(measure, len(patches), seconds)
    return fit_thresholds(found.values())[0]


def fitted_results(fit: Threshold) -> list[Result]:
    """The points near the crossing, which are the ones that were fitted."""
    return [result for result in fit.results if as_point(result) in fit._fitted]


def as_point(result: Result) -> Point:
    metadata = result.metadata
    length, p = (
        next((metadata[key] for key in _LENGTH_KEYS if key in metadata), None),
        metadata.get("p"),
    )
    if not all(isinstance(v, int | float) and 0 <= v < math.inf for v in (length, p)) or not length:
        raise PolycodesError(
            "a threshold needs a size 'L' or 'd' and a rate 'p' in the metadata, got "
            f"{brief(metadata)}"
        )
    return Point(length, metadata["p"], result.stats.shots, result.stats.failures)


def _label(result: Result) -> str:
    metadata = result.metadata
    if "series" in metadata:
        parts = [metadata.get("code"), f"{metadata.get('errors')} errors"]
        parts += [metadata.get("noise")] if metadata.get("noise") != CODE_CAPACITY else []
        parts += [f"bias {metadata['bias']}"] if "bias" in metadata else []
    else:
        parts = [f"{key}={value}" for key, value in metadata.items() if key not in _POINT_KEYS]
    return files.one_line(", ".join(map(str, [result.decoder, *parts])))
