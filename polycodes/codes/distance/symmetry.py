"""Symmetries of a Tanner graph: translations, and whatever else permutes its columns and checks.

They are found by colour refinement, with one column after another singled out. Each is checked
exactly before it is used. One that is missed only costs time.
"""

import functools
import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from polycodes.algebra import gf2
from polycodes.codes.distance.graph import Error, Numbers, TannerGraph, flat
from polycodes.machine_code.splitmix import GOLDEN, mixed

_Colours = NDArray[np.uint64]

_MOST_WORK, _MOST_TRIES = 2**26, 8
_MOST_ELEMENTS, _MOST_ENTRIES = 2**13, 2**22


@dataclass(frozen=True, eq=False)
class Group:
    """Permutations of the columns that take logical errors to logical errors.

    Attributes:
        generators: Each gives the image of every column.
        orbits: For each column, the first that the group takes it to.
    """

    generators: list[Numbers]
    orbits: Numbers

    @functools.cached_property
    def elements(self) -> Numbers:
        """Its members other than the identity, one a row. Of a large group, only some."""
        most = min(_MOST_ELEMENTS, _MOST_ENTRIES // len(self.orbits))
        newest = np.arange(len(self.orbits))[np.newaxis]
        found, seen = [newest[:0]], {newest.tobytes()}
        while self.generators and len(newest) and len(seen) <= most:
            products = np.concatenate([generator[newest] for generator in self.generators])
            rows = {row.tobytes(): number for number, row in enumerate(products)}
            found.append(newest := products[[n for key, n in rows.items() if key not in seen]])
            seen.update(rows)
        return np.concatenate(found)[:most]

    def images(self, errors: Iterable[Error]) -> Iterator[Error]:
        """Each of these errors and of their images, once."""
        found, moves = list(dict.fromkeys(errors)), [each.tolist() for each in self.generators]
        seen = set(found)
        for error in found:
            yield error
            images = {tuple(sorted(map(move.__getitem__, error))) for move in moves} - seen
            seen |= images
            found += images


def induced(group: Group, graph: TannerGraph, columns: int) -> Group:
    """The symmetries that carry over to a graph which was made from these columns."""
    place, firsts = np.full(columns, -1), [each[0] for each in graph.twins]
    for number, each in enumerate(graph.twins):
        place[each] = number
    generators = []
    for generator in group.generators:
        images = place[generator[firsts]]
        is_consistent = (place[generator] == np.append(images, -1)[place]).all()
        if is_consistent and is_isomorphism(graph, graph, images.tolist()):
            generators.append(images)
    return Group(generators, _orbits(generators, len(graph)))


def group_of(graph: TannerGraph) -> Group:
    """Symmetries that join the orbits, and then those that fix the first column."""
    refiner, generators, orbits = _Refiner(graph), [], np.arange(len(graph))

    def join(colours: _Colours, first: int, own: Numbers) -> Numbers:
        """Looks for ways to take `first` to the other columns of its colour."""
        failed: list[int] = []
        for other in np.flatnonzero(colours == colours[first]).tolist():
            if refiner.is_spent or len(failed) >= _MOST_TRIES:
                break
            if own[other] != own[first] and own[other] not in own[failed]:
                ours, theirs = refiner.singled(colours, first), refiner.singled(colours, other)
                if (found := _matched(refiner, ours, refiner, theirs)) is None:
                    failed.append(other)
                else:
                    generators.append(found)
                    own = _joined(own, found)
        return own

    for first in range(len(graph)):
        if orbits[first] == first and not refiner.is_spent:
            orbits = join(refiner.plain, first, orbits)
    fixed = refiner.singled(refiner.plain, 0)
    if (second := _first_shared(fixed)) is not None:
        join(fixed, second, np.arange(len(graph)))
    return Group(generators, _orbits(generators, len(graph)))


def are_isomorphic(first: TannerGraph, second: TannerGraph) -> bool:
    """Whether a way is found to renumber one into the other. Their distances are then equal."""
    if (len(first), first.checks) != (len(second), second.checks):
        return False
    ours, theirs = _Refiner(first), _Refiner(second)
    return _matched(ours, ours.plain, theirs, theirs.plain) is not None


class _Refiner:
    """Tells columns apart by the colours of those with which they share checks."""

    def __init__(self, graph: TannerGraph) -> None:
        self.graph, self._work = graph, 0
        self._checks, self._columns = flat(graph.lit), flat(graph.members)
        self._known: dict[tuple[bytes, int], _Colours] = {}
        self.plain = self._refined(np.ones(len(graph), np.uint64))

    @property
    def is_spent(self) -> bool:
        return self._work > _MOST_WORK

    def singled(self, colours: _Colours, column: int) -> _Colours:
        """The colours once this column has one of its own."""
        if (key := (colours.tobytes(), column)) not in self._known:
            colours = colours.copy()
            colours[column] ^= GOLDEN
            self._known[key] = self._refined(colours)
        return self._known[key]

    def _refined(self, colours: _Colours) -> _Colours:
        count = 0
        while count < (count := len(set(colours.tolist()))) < len(colours):
            around = _sums(mixed(_sums(colours, *self._columns)), *self._checks)
            colours = mixed(around + 3 * colours)
            self._work += 2000 + len(self._checks[1])
        return colours


def _sums(values: _Colours, starts: Numbers, members: Numbers) -> _Colours:
    totals = np.zeros(len(members) + 1, np.uint64)
    np.cumsum(values[members], out=totals[1:])
    return totals[starts[1:]] - totals[starts[:-1]]


def _matched(first: _Refiner, ours: _Colours, second: _Refiner, theirs: _Colours) -> Numbers | None:
    """An isomorphism that keeps these colours. It never goes back on a choice that fitted."""
    while (column := _first_shared(ours)) is not None and _are_alike(ours, theirs):
        others = np.flatnonzero(theirs == ours[column])[:_MOST_TRIES].tolist()
        ours = first.singled(ours, column)
        tries = map(second.singled, itertools.repeat(theirs), others)
        if first.is_spent or (fit := next((t for t in tries if _are_alike(ours, t)), None)) is None:
            return None
        theirs = fit
    if not _are_alike(ours, theirs):
        return None
    found = np.empty(len(ours), np.int64)
    found[np.argsort(ours)] = np.argsort(theirs)
    return found if is_isomorphism(first.graph, second.graph, found.tolist()) else None


def is_isomorphism(first: TannerGraph, second: TannerGraph, images: list[int]) -> bool:
    """Whether it takes checks to checks, and observables to the same ones up to sums of checks."""
    checks = [sorted(map(images.__getitem__, each)) for each in first.members]
    if sorted(checks) != sorted(second.members):
        return False
    moved = _as_integers(first.observable_rows[:, np.argsort(images)])
    span = _conserved(second)
    return len(_conserved(first)) == len(span) and not any(span.reduce(each)[0] for each in moved)


@functools.lru_cache(maxsize=4)
def _conserved(graph: TannerGraph) -> gf2.Span:
    """The sums of checks and observables, as sets of columns."""
    span = graph.parities.copy()
    for each in _as_integers(graph.observable_rows):
        span.add(each)
    return span


def _as_integers(rows: NDArray[np.uint8]) -> list[int]:
    return [int.from_bytes(row, "little") for row in np.packbits(rows, axis=1, bitorder="little")]


def _are_alike(ours: _Colours, theirs: _Colours) -> bool:
    return bool((np.sort(ours) == np.sort(theirs)).all())


def _first_shared(colours: _Colours) -> int | None:
    """A column whose colour another has too."""
    order = np.argsort(colours, kind="stable")
    shared = order[:-1][colours[order[:-1]] == colours[order[1:]]]
    return int(shared.min()) if len(shared) else None


def _orbits(generators: list[Numbers], columns: int) -> Numbers:
    return functools.reduce(_joined, generators, np.arange(columns))


def _joined(orbits: Numbers, permutation: Numbers) -> Numbers:
    while (orbits != orbits[permutation]).any():
        least = np.arange(len(orbits))
        np.minimum.at(least, orbits, orbits[permutation])
        np.minimum.at(least, orbits[permutation], orbits)
        orbits = least[least[orbits]]
        while (orbits != orbits[orbits]).any():
            orbits = orbits[orbits]
    return orbits
