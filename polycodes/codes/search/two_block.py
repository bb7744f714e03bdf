"""Two-block codes as candidates: one of each kind, and only those with k > 0.

Everything about a pair of polynomials is read off the values of their terms at the characters of
the torus. The code has k > 0 if both polynomials vanish at one character. It falls apart into
copies of a smaller code if the terms of each are all equal at one that is not trivial. And a digest
of those values is the same for codes that differ by a change of variables, a shift or an exchange
of blocks.
"""

import functools
import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from polycodes.algebra import lattices, univariate
from polycodes.algebra.torus import Torus, with_shortest_vectors
from polycodes.codes import tori
from polycodes.codes.code import Code
from polycodes.codes.distance.graph import Numbers, as_words
from polycodes.codes.patch import Patch
from polycodes.codes.search.candidates import VARIABLES, Cells, Dense, Space, polynomial
from polycodes.machine_code.splitmix import mixed

_MOST_LISTED, _MOST_KEPT, _MOST_FIRST = 40_000, 6000, 600
_MOST_TORI, _MOST_BASES = 400, 300


@dataclass(frozen=True)
class TwoBlock:
    """With `is_free`, its variables may be changed to make the checks short."""

    torus: Torus
    f: Cells
    g: Cells
    is_free: bool

    def sectors(self) -> list[tuple[Dense, Dense]]:
        a, b = (_block(self.torus, each) for each in (self.f, self.g))
        return [(np.hstack([a, b]), np.hstack([b.T, a.T]))]

    def patch(self) -> Patch:
        best = min([self, *self._rewritten()], key=lambda each: each._cost)
        names = VARIABLES[: len(self.torus.shape)]
        blocks = (polynomial(each, names) for each in (best.f, best.g))
        return Code.two_block(*blocks, variables=names).on(with_shortest_vectors(best.torus))

    @property
    def _cost(self) -> tuple[int, int]:
        return max(int(np.ptp(each, axis=0).max()) for each in (self.f, self.g)), int(
            np.abs(self.f + self.g).sum()
        )

    def _rewritten(self) -> Iterator["TwoBlock"]:
        """The same code with other steps as its variables, mostly those between its terms."""
        torus, count = self.torus, len(self.torus.shape)
        pairs = (pair for each in (self.f, self.g) for pair in itertools.combinations(each, 2))
        steps = np.vstack([[np.subtract(b, a) for a, b in pairs], torus.coordinates[1:]])
        radius = math.ceil(torus.cells ** (1 / count))
        box = np.indices((2 * radius + 1,) * count).reshape(count, -1).T - radius
        box = box[np.argsort((box**2).sum(axis=1) * 4 * radius - box.sum(axis=1), kind="stable")]
        choices = (
            [*rest, last]
            for last in range(len(steps) * self.is_free)
            for rest in itertools.combinations(range(last), count - 1)
        )
        for basis in (steps[each] for each in itertools.islice(choices, _MOST_BASES)):
            cells, firsts = np.unique(torus.index(box @ basis), return_index=True)
            if len(cells) == torus.cells:
                rows = np.block([[basis, np.eye(count)], [np.array(torus.vectors), 0 * basis]])
                relations = lattices.echelon(map(tuple, rows.astype(int).tolist()))[count:]
                f, g = (
                    _cells(box[firsts[torus.index(np.subtract(own, own[0]))]])
                    for own in (self.f, self.g)
                )
                yield TwoBlock(Torus(tuple(row[count:] for row in relations)), f, g, False)


def candidates(n: int, space: Space, generator: np.random.Generator) -> list[TwoBlock]:
    """Where there are too many, each number of common zeros gets an equal share."""
    found: dict[int, tuple[int, Torus, Numbers, Numbers]] = {}
    own = _tori(n // 2, space, generator)
    for torus in own:
        first, second = (_Polynomials.of(torus, w, space.reach, generator) for w in space.weights)
        # Without a limit on the reach, a change of variables takes the first to one of its kind.
        kinds = np.unique(first.digests.sum(axis=1), return_index=True)[1]
        rows = np.arange(len(first.terms)) if space.reach else kinds
        rows = generator.permutation(rows)[:_MOST_FIRST]
        zeros = first.is_zero[rows] @ second.is_zero.T
        is_whole = first.is_constant[rows] @ second.is_constant.T == 1
        i, j = np.nonzero((zeros > 0) & is_whole)
        digests, firsts = np.unique((first.digests[rows] @ second.digests.T)[i, j], True)
        for each in _fair_share(zeros[i, j][firsts], space.candidates, generator):
            a, b = i[firsts[each]], j[firsts[each]]
            entry = int(zeros[a, b]), torus, first.terms[rows[a]], second.terms[b]
            found.setdefault(int(digests[each]), entry)
    entries = list(found.values())
    kept = _fair_share(np.array([each[0] for each in entries]), space.candidates, generator)
    return [
        TwoBlock(torus, _cells(f), _cells(g), not space.reach)
        for _, torus, f, g in map(entries.__getitem__, kept)
    ]


def _cells(terms: Numbers) -> Cells:
    return tuple(map(tuple, terms.tolist()))


def _tori(cells: int, space: Space, generator: np.random.Generator) -> list[Torus]:
    """Without a limit on the reach, one torus stands for all whose cells form the same group."""
    if space.reach is None:
        boxes = tori.boxes(cells, space.variables)
        chains = (box for box in boxes if all(b % a == 0 for a, b in itertools.pairwise(box)))
        return [Torus.parse(box, space.variables) for box in chains]
    share = _MOST_TORI / tori.count_tori(cells, space.variables)
    return [torus for torus in tori.tori(cells, space.variables) if generator.random() < share]


def _fair_share(classes: NDArray[np.generic], most: int, generator: np.random.Generator) -> Numbers:
    """At most so many places at random, taken from each class in turn."""
    order = generator.permutation(len(classes))
    order = order[np.argsort(classes[order], kind="stable")]
    ranks = np.arange(len(order)) - np.searchsorted(classes[order], classes[order])
    return order[np.argsort(ranks, kind="stable")[:most]]


@dataclass(frozen=True, eq=False)
class _Polynomials:
    """Polynomials that vanish at some character. Each array but `terms` has a column for each."""

    terms: Numbers
    is_zero: NDArray[np.float32]
    is_constant: NDArray[np.float32]
    digests: NDArray[np.uint64]

    @classmethod
    def of(
        cls, torus: Torus, weight: int, reach: int | None, generator: np.random.Generator
    ) -> "_Polynomials":
        terms, count, dimension = (
            _terms(torus, weight, reach, generator),
            torus.cells,
            len(torus.shape),
        )
        cells = torus.index(terms.reshape(-1, dimension)).reshape(-1, weight)
        characters, even = tori.characters(torus), count & -count
        values = torus.coordinates @ characters.T % count
        is_odd = ~(characters % even).any(axis=1)
        powers = as_words(univariate.powers_of_a_root(count // even), count // even + 1)
        table = powers[values[:, is_odd] // even]
        is_zero = ~functools.reduce(np.bitwise_xor, (table[each] for each in cells.T)).any(axis=2)
        is_kept = is_zero.any(axis=1) & (np.diff(np.sort(cells), axis=1) > 0).all(axis=1)
        kept = np.flatnonzero(is_kept)
        kept = kept[_fair_share(is_zero[kept].sum(axis=1), _MOST_KEPT, generator)]
        own, words = values[cells[kept].T], mixed(np.arange(2 * count, dtype=np.uint64) % count + 1)
        digests = sum(mixed(sum(words[b - a + count] for b in own)) for a in own)
        is_constant = (own == own[0]).all(axis=0).astype(np.float32)
        return cls(terms[kept], is_zero[kept].astype(np.float32), is_constant, mixed(digests))


def _terms(torus: Torus, weight: int, reach: int | None, generator: np.random.Generator) -> Numbers:
    """Sets of cells, one of each up to a shift, with the shape (sets, weight, D)."""
    if reach is None:
        rest = subsets(torus.cells - 1, weight - 1, generator) + 1
        cells, differences = np.pad(rest, [(0, 0), (1, 0)]), _differences(torus)
        shifts = np.sort(differences[cells[:, :, np.newaxis], cells[:, np.newaxis, :]])
        keys = mixed(shifts.astype(np.uint64) + 1).sum(axis=2).min(axis=1)
        return torus.coordinates[cells[np.unique(keys, return_index=True)[1]]]
    box = Torus.parse(reach + 1, len(torus.shape))
    terms = box.coordinates[subsets(box.cells, weight, generator)]
    return np.unique(terms - terms.min(axis=1, keepdims=True), axis=0)


def subsets(count: int, size: int, generator: np.random.Generator) -> Numbers:
    """All sets of so many numbers below `count`, or else a sample of them, one a row."""
    if math.comb(count, size) <= _MOST_LISTED:
        return np.array(list(itertools.combinations(range(count), size)), int).reshape(-1, size)
    return np.sort(generator.random((_MOST_LISTED, count)).argpartition(size)[:, :size])


@functools.lru_cache(maxsize=4)
def _differences(torus: Torus) -> Numbers:
    """The cell at which the second is seen from the first."""
    return np.array([torus.index(torus.coordinates - cell) for cell in torus.coordinates])


def _block(torus: Torus, terms: Cells) -> Dense:
    block = np.zeros((torus.cells, torus.cells), np.bool)
    points = (torus.coordinates + np.array(terms)[:, np.newaxis]).reshape(-1, len(torus.shape))
    block[np.arange(torus.cells), torus.index(points).reshape(len(terms), -1)] = True
    return block
