"""The search for codes: many values of n, on threads or a cluster, and the ranking of the finds."""

import contextlib
import dataclasses
import functools
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from polycodes import files, limits
from polycodes.codes.code import Code
from polycodes.codes.distance.request import Distance
from polycodes.codes.search import tiles
from polycodes.codes.search.candidates import VARIABLES, Space
from polycodes.codes.search.finds import Find, SearchFile, save_code
from polycodes.codes.search.screening import FAMILIES, Job
from polycodes.codes.tori import qubit_counts
from polycodes.decoding.stats import Stats
from polycodes.errors import (
    PolycodesError,
    PolycodesWarning,
    checked_seed,
    chosen,
    positive_number,
    probability,
    truth,
    whole_number,
)
from polycodes.progress import progress_bar
from polycodes.studies.cycles import syndrome_cycle
from polycodes.studies.runners import connected
from polycodes.studies.sampling import sample
from polycodes.waiting import waited_for, worker_count

if TYPE_CHECKING:
    from distributed import Client

USUAL_SHOTS = 10_000


@dataclass(frozen=True, repr=False)
class FoundCode:
    """The best code that `search` has found for one n and k.

    Attributes:
        code: The code, with `size` as its usual size. `code.save` writes its file.
        n: The number of physical qubits.
        k: The number of logical qubits.
        distance: The bounds on its distance, and a lightest logical error.
        seed: The seed of the search.
        circuit_distance: That of its syndrome cycle, if it was asked for.
        stats: How often `auto` failed on it, if that was asked for.
    """

    code: Code
    n: int
    k: int
    distance: Distance
    seed: int
    circuit_distance: Distance | None = None
    stats: Stats | None = None

    @property
    def size(self) -> list[int] | list[list[int]]:
        """The sides or the lattice vectors, as `Code.on` takes them."""
        return self.code.on().size

    @property
    def d(self) -> int:
        """The distance. It is only an upper bound unless `is_exact` holds."""
        return self.distance.upper

    @property
    def is_exact(self) -> bool:
        """Whether `d` has been proven."""
        return self.distance.is_exact

    @property
    def merit(self) -> float:
        """k·d²/n, which is 1 for the rotated surface code."""
        return self.k * self.d**2 / self.n

    def __repr__(self) -> str:
        d = self.d if self.is_exact else f"≤{self.d}"
        return f"<FoundCode [[{self.n}, {self.k}, {d}]] on {self.code.on().lattice}>"


def search(
    *,
    n: int | Iterable[int],
    weight: int | tuple[int, int] = 6,
    seed: int | None = None,
    family: str = "two-block",
    variables: int = 2,
    reach: int | None = None,
    candidates: int = 20_000,
    seconds: float = 30,
    circuits: bool = False,
    p: float | None = None,
    shots: int = USUAL_SHOTS,
    out: files.PathLike | None = None,
    folder: files.PathLike | None = None,
    workers: int | None = None,
    client: "Client | str | None" = None,
    progress: bool = False,
) -> list[FoundCode]:
    """Searches for the codes with the largest distance, for each n and k.

    Codes with k = 0, copies of smaller codes and equivalent codes are never built. The others get a
    quick upper bound on their distance, and that of the best is proven.

    Args:
        n: The number of qubits, or several, such as `range(100, 161)`. Of several, those that the
            family cannot have are passed over.
        weight: The qubits in a check. For a two-block code they are shared as evenly as possible
            between the polynomials, unless a pair such as `(2, 4)` is given.
        seed: Equal seeds give equal codes, unless a proof runs out of time.
        family: "two-block", for `Code.two_block` on every torus, twisted or not, or "tile", for
            `Code.tile` on a square.
        variables: The number of variables of a two-block code, from 1 to 3.
        reach: The most by which two terms of a polynomial may differ in the power of a variable.
            For a tile that holds across both polynomials, and the default is 2.
        candidates: The most codes to screen for one n. Where there are more, it takes a sample.
        seconds: The time allowed for one proof. If it runs out, `is_exact` is false.
        circuits: Whether to find each code's circuit distance, and rank by that.
        p: If given, `auto` decodes X errors at this rate on each code, and they are ranked by how
            often it fails for each logical qubit. That comes before `circuits`.
        shots: The shots for that.
        out: A JSON file that holds the finds of each finished n. A search resumes from it.
        folder: A folder in which each find is saved as a code file, such as `144-12-12.toml`.
        workers: The threads of a proof. By default there is one for each core.
        client: A `dask.distributed.Client` or a scheduler's address. Each n is then one task.
        progress: Whether to show a progress bar.

    Returns:
        A code for each n and k, by increasing n and then by decreasing k·d²/n. With `circuits` or
            `p`, the best of all comes first instead.

    Raises:
        LimitError: If n or the weight is too large.
        PolycodesError: If an option is invalid, or `out` is the file of another search.

    Examples:
        >>> import polycodes as pc
        >>> [(each.n, each.k, each.d) for each in pc.search(n=90, weight=6, seed=1)][:2]
        [(90, 8, 10), (90, 4, 12)]
    """
    space = _space(family, weight, variables, reach, candidates)
    sizes, seconds = _sizes(n, space), positive_number("seconds", seconds)
    circuits, shots = truth("circuits", circuits), whole_number("shots", shots, 1, limits.SHOTS)
    if p is None and shots != USUAL_SHOTS:
        raise PolycodesError("shots needs p, the error rate at which to rank the codes")
    p = None if p is None else probability("p", p)
    threads = worker_count(workers)
    state = _resumed(out, space, seed)
    seed = whole_number("the seed", state.settings["seed"], 0)
    place = None if folder is None else files.made_folder(folder)

    wanted = [each for each in sizes if not state.has_finished(each, seconds)]
    jobs = [Job(each, space, seed, seconds, threads) for each in wanted]
    for job, finds in _results(jobs, client, progress):
        state.finds[job.n], state.seconds[job.n] = finds, seconds
        if out is not None:
            state.write(files.expanded(out))
    found = [
        FoundCode(code, size, code.on().k, distance, seed)
        for size in sizes
        for code, distance in state.finds[size]
    ]
    if place:
        for each in found:
            save_code(each.code, place)
    found.sort(key=lambda each: (each.n, -each.merit))
    return _ranked(found, circuits, p, shots, seconds, workers, progress)


def _space(family: str, weight: Any, variables: int, reach: int | None, candidates: int) -> Space:
    family, most = chosen("family", family, FAMILIES), limits.SEARCHED_WEIGHT
    if isinstance(weight, tuple | list):
        if family == "tile" or len(weight) != 2:
            raise PolycodesError("weight must be one number or, for two-block codes, a pair")
        first, second = (whole_number("the weight of a block", each, 2, most) for each in weight)
    else:
        first = (total := whole_number("weight", weight, 4, 2 * most)) // 2
        second = total - first
    variables = whole_number("variables", variables, 1, len(VARIABLES))
    if family == "tile" and variables != 2:
        raise PolycodesError(f"a tile code has two variables, got {variables}")
    if reach is not None:
        reach = whole_number("reach", reach, 1, int(limits.SEARCHED_QUBITS ** (1 / variables)))
    count = whole_number("candidates", candidates, 1, limits.SEARCHED_CODES)
    return Space(family, (first, second), variables, reach, count)


def _sizes(n: Any, space: Space) -> list[int]:
    given = qubit_counts(n, limits.SEARCHED_QUBITS)
    is_tile = space.family == "tile"
    if not (sizes := [e for e in given if (tiles.side_for(e) if is_tile else e % 2 == 0)]):
        kind = "twice a square" if is_tile else "even"
        raise PolycodesError(f"the n of a {space.family} code is {kind}, and no n that is given is")
    return sizes


def _resumed(out: files.PathLike | None, space: Space, seed: int | None) -> SearchFile:
    settings = vars(space) | {"weights": list(space.weights), "seed": checked_seed(seed)}
    if out is not None:
        files.require_writable(out)
    if out is None or not files.expanded(out).exists():
        return SearchFile(settings)
    state = SearchFile.read(files.expanded(out))
    for key, value in settings.items():
        if (stored := state.settings.get(key)) != value and (key, seed, type(stored)) != (
            "seed",
            None,
            int,
        ):
            raise PolycodesError(
                f"{out} is the file of another search, with {key} = {stored} and not {value}"
            )
    return state


def _results(jobs: list[Job], client: Any, progress: bool) -> Iterator[tuple[Job, list[Find]]]:
    with (
        connected(client) as cluster,
        progress_bar("the search for codes", sum(job.n**2 for job in jobs), progress) as show,
        contextlib.ExitStack() as stack,
    ):
        futures = [cluster.submit(Job.run, job, pure=False) for job in jobs] if cluster else []
        for future in futures:
            stack.callback(future.cancel)
        done = 0
        for number, job in enumerate(jobs):
            remark = functools.partial(show, done)
            remark(f"n = {job.n}")
            yield job, waited_for(futures[number]) if cluster else job.run(remark)
            done += job.n**2


def _ranked(
    found: list[FoundCode],
    circuits: bool,
    p: float | None,
    shots: int,
    seconds: float,
    workers: int | None,
    progress: bool,
) -> list[FoundCode]:
    if not circuits and p is None:
        return found
    judged = []
    with progress_bar("ranking the codes", len(found), progress) as show:
        for done, each in enumerate(found):
            show(done, each.code.name)
            if circuits:
                cycle = syndrome_cycle(each.code.on(), seconds=seconds)
                each = dataclasses.replace(each, circuit_distance=cycle.distance)
            if p is not None:
                with warnings.catch_warnings():
                    # A find is ranked at its own size, so it needs no threshold.
                    warnings.filterwarnings("ignore", ".* is not topological", PolycodesWarning)
                    stats = sample(each.code, p=p, shots=shots, seed=each.seed, workers=workers)
                each = dataclasses.replace(each, stats=stats)
            judged.append(each)

    def rank(each: FoundCode) -> tuple[float, int, float]:
        rate = 1 - (1 - each.stats.failure_rate) ** (1 / each.k) if each.stats else 0
        return rate, -each.circuit_distance.upper if each.circuit_distance else 0, -each.merit

    return sorted(judged, key=rank)
