"""Thresholds, from stored results or from a code."""

import contextlib
import dataclasses
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from polycodes import files
from polycodes.algebra.torus import SizeLike, Torus
from polycodes.compiler import DecoderLike
from polycodes.decoding.decoder import Decoder, check_choice
from polycodes.errors import PolycodesError, brief, chosen, instance, listed, positive_number
from polycodes.faults import documents
from polycodes.faults.model import FaultsLike
from polycodes.noise.model import NoiseLike, NoiseModel, as_noise, usual_rate, with_erasure
from polycodes.progress import progress_bar
from polycodes.studies import scaling, search
from polycodes.studies.axes import ERASURE, Axes, selected
from polycodes.studies.crossings import Crossing, Point, percent
from polycodes.studies.grouping import families
from polycodes.studies.results import Result, read_results
from polycodes.studies.sweeping import Goal, Sweep, open_sweep
from polycodes.studies.task import Series, Task

if TYPE_CHECKING:
    from distributed import Client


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
        crossings: Where the curves of each two neighbouring sizes cross. Their drift is an error
            that the interval does not cover.
        grouping: In words, how these results were told from the others in their file.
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
    crossings: tuple[Crossing, ...] = ()
    grouping: str = ""
    _axes: Axes = dataclasses.field(default_factory=Axes, repr=False)

    @property
    def axis(self) -> str:
        """The key of the rate that the curves run along, such as "p" or "erasure"."""
        return self._axes.rate

    @property
    def points(self) -> dict[Point, Result]:
        """The results at each size and rate, added up. A key has the `length` and the `p`."""
        return _added_up(self.results, self._axes)

    @property
    def fitted_points(self) -> tuple[Point, ...]:
        """The keys of `points` near the crossing, which are the ones that were fitted."""
        return self._fitted

    @property
    def sizes(self) -> list[float]:
        """The linear sizes L."""
        return sorted({point.length for point in self.points})

    def __str__(self) -> str:
        pairs = ", ".join(map(str, self.crossings))
        quality = [f"neighbouring sizes cross at {pairs}"] if pairs else []
        quality += [] if self.misfit is None else [f"χ² is {self.misfit:.2g} a degree of freedom"]
        return f"{self.label}: {verdict(self)}" + ("\n  " + "; ".join(quality) if quality else "")


def size_names(fit: Threshold) -> dict[float, str]:
    """What to call each size. One whose L is only the mean of its sides goes by its lattice."""
    names = {}
    for point, result in sorted(fit.points.items(), key=lambda item: item[0].length):
        names[point.length], metadata = f"L = {point.length:g}", result.metadata
        if "series" in metadata and isinstance(size := metadata.get("size"), list):
            with contextlib.suppress(PolycodesError):
                torus = Torus.parse(size, len(size))
                if not (torus.is_rectangular and len(set(torus.shape)) == 1):
                    rounds = f", {result.stats.rounds} rounds" if result.stats.rounds else ""
                    names[point.length] = f"{torus}{rounds}"
    return names


def verdict(fit: Threshold) -> str:
    names = list(size_names(fit).values())
    is_plain = all(name.startswith("L = ") for name in names)
    sizes = ", ".join(names).replace(", L = ", ", ") if is_plain else "; ".join(names)
    if fit.threshold is None or fit.low is None or fit.high is None:
        is_open = str(fit.reason).startswith("none found")
        return f"{'threshold:' if is_open else 'no threshold;'} {fit.reason} ({sizes})"
    error = (fit.high - fit.low) / 4
    middle, low, high = (percent(p, error) for p in (fit.threshold, fit.low, fit.high))
    return f"threshold {middle} ({low} to {high}; {sizes})"


def fit_thresholds(
    results: Iterable[Result] | files.PathLike,
    *,
    size_key: str | None = None,
    rate_key: str | None = None,
    group: Sequence[str] | None = None,
    where: Mapping[str, float | str | Sequence[float | str]] | None = None,
) -> list[Threshold]:
    """Sorts results into families of curves, and fits a threshold to each by finite-size scaling.

    Args:
        results: What `sweep` returned, or the path of a CSV file of ours or of sinter's.
        size_key: The key of the metadata that holds the size. By default it is found by its name,
            such as "L", "d" or "distance". The key of an inner table is written "outer.inner".
        rate_key: The key that holds the error rate, such as "p" or "error_rate".
        group: The keys that tell families apart, beside the decoder. By default they are those that
            do not simply follow the size or the rate.
        where: Keeps only the rows with this value, or one of these values, under each key. The key
            "decoder" is the decoder's name.

    Returns:
        One fit for each family. It has no threshold if the curves do not cross, if their crossings
            fall steadily towards zero, or if the fit is bad.

    Raises:
        PolycodesError: If the file cannot be read, or the size or the rate cannot be found.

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
    given = [instance("each result", each, Result) for each in results]
    if not (where is None or isinstance(where, Mapping)):
        raise PolycodesError(f"where must map keys to values, got {brief(where)}")
    kept = selected([result for result in given if result.stats.shots], where or {})
    keys = [group] if isinstance(group, str) else group
    found = []
    for curves in families(kept, size_key, rate_key, keys):
        fit = scaling.fit(list(_added_up(curves.results, curves.axes)))
        reason = fit.reason
        if reason and curves.axes.rate == ERASURE:
            reason = reason.replace(" p = ", " erasure = ")
        figures = fit.threshold, fit.low, fit.high, fit.nu, fit.misfit, reason
        details = fit.used, fit.crossings, curves.grouping, curves.axes
        found.append(Threshold(curves.label, *figures, curves.results, *details))
    return found


def threshold(
    code: FaultsLike,
    decoder: DecoderLike | None = None,
    *,
    seconds: float = 60,
    sizes: Sequence[SizeLike] | None = None,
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
    erasure: float | None = None,
    soft_readout: bool = False,
    axis: str = "p",
    p: float | None = None,
) -> Threshold:
    """Finds the error rates at which the curves of several sizes cross, samples there, and fits.

    The search is timed, so its counts differ from run to run. `sweep` is exactly repeatable.

    Args:
        code: A code in any of its forms, or a `FaultModel` that holds at every size.
        decoder: Anything that `compile` accepts as a recipe. The default suits the noise.
            It may also name a baseline, such as "pymatching", "bposd-cs" or "relay-bp-5".
        seconds: About how long to sample for.
        sizes: At least two sizes. By default it takes three at which k is positive.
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
        erasure: The rate at which qubits are erased at every p, as for `sample`.
        soft_readout: Whether outcomes are Gaussian, and the decoder is told how sure each is.
        axis: The rate that is varied: "p" or "erasure".
        p: If the axis is the erasure, the rate of the other errors. By default it is 0.

    Returns:
        The crossing with its interval, or the reason why the data give none.

    Raises:
        PolycodesError: If an argument is out of range, or no size nearby encodes anything.
    """
    sizes = None if sizes is None else listed("sizes", sizes)
    model = noise_for_axis(as_noise(noise, p_measure, bias, erasure, soft_readout), axis, p)
    series = Series.of(code, decoder, errors, model, rounds, sizes=sizes or ())
    with open_sweep(out, seed, workers, client) as study:
        return search_series(study, series, sizes, seconds, progress, axis, p)


def noise_for_axis(noise: NoiseModel, axis: str, p: float | None) -> NoiseModel:
    """It refuses a value for the rate that is to be varied."""
    is_erasure = chosen("axis", axis, ("p", ERASURE)) == ERASURE
    if (noise.erasure if is_erasure else p) is not None:
        raise PolycodesError(f"{axis} is the axis, so it takes no value; see the option axis")
    return with_erasure(noise, usual_rate(noise)) if is_erasure else noise


def search_series(
    study: Sweep,
    series: Series,
    sizes: Sequence[SizeLike] | None,
    seconds: float,
    progress: bool,
    axis: str = "p",
    p: float | None = None,
) -> Threshold:
    seconds = positive_number("seconds", seconds)
    if series.faults.is_of_one_size:
        raise PolycodesError("a threshold needs several sizes, and this noise is of one; use sweep")
    wanted = search.usual_sizes(series.faults) if sizes is None else sizes
    patches = sorted({series.code.on(size) for size in wanted}, key=lambda patch: patch.n)
    if len({patch.n for patch in patches}) < max(2, len(patches)):
        raise PolycodesError(
            f"a threshold needs at least two sizes, of different n; got {brief(wanted)}"
        )
    for patch in patches if sizes is None else ():
        if isinstance(series.decoder, Decoder):
            check_choice(series.decoder, patch)
    found: dict[str, Result] = {}
    axes, rates = Axes(rate=axis.lower()), documents.rate_range(series.faults)

    rates = (rates[0], 1.0) if axes.rate == ERASURE else rates

    def task_at(size: int, rate: float) -> Task:
        return series.at(patches[size].size, *((p, rate) if axes.rate == ERASURE else (rate, None)))

    with progress_bar(series.decoder_name, seconds, progress) as show:

        def measure(places: Sequence[tuple[int, float]], shots: int, spent: float) -> list[Point]:
            show(spent, f"{axis} = {places[0][1]:g}, {shots} shots")
            tasks = study.resumed([task_at(*place) for place in places])
            found.update((result.strong_id, result) for result in study.run(tasks, Goal(shots)))
            return [axes.point(found[task.strong_id]) for task in tasks]

        search.explore(measure, len(patches), seconds, series.faults, rates)
    return fit_thresholds(found.values(), rate_key=axes.rate)[0]


def _added_up(results: Iterable[Result], axes: Axes) -> dict[Point, Result]:
    totals: dict[tuple[float, float], Result] = {}
    for result in results:
        place = (point := axes.point(result)).length, point.p
        totals[place] = totals[place] + result if place in totals else result
    return {axes.point(result): result for result in totals.values()}
