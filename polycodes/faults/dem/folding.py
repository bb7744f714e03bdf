"""Folds a list of faults on a lattice into kinds, and works out the code that they act on.

Summed over time, a fault's syndromes are those of some error on the data. The lightest such sums
are taken for the qubits, and the others are written in terms of them. Each qubit notes the
observables that it flips, so a correction on the qubits gives a prediction.
"""

import functools
import itertools
import operator
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from polycodes import limits
from polycodes.algebra import gf2, lattices, monomials, sparse
from polycodes.algebra.module import Matrix, Term, Vector
from polycodes.algebra.monomials import Exponents, add, subtract
from polycodes.algebra.torus import with_axis
from polycodes.errors import LimitError
from polycodes.faults import digests
from polycodes.faults.dem.listing import Listing
from polycodes.faults.dem.rounds import Numbers
from polycodes.faults.dem.translations import Lattice, padded_rows, shapes
from polycodes.faults.fault import Fault, of_strengths
from polycodes.faults.kinds import anchored

if TYPE_CHECKING:
    from scipy.sparse import csr_matrix

_BULK_SHARE = 0.7
_PLAIN_KINDS, _SPARE_QUBITS = 128, 48

Effect = frozenset[Term]


@dataclass(frozen=True, eq=False)
class Folded:
    """The kinds of fault, and the code.

    Attributes:
        excitation_map: The checks that each qubit of a cell lights.
        qubits: Where each exists, with shape (qubits, *sides).
        detectors: The same for each check in each round, with shape (checks, *sides, rounds).
        observables: Those that each qubit flips, with a column for each that exists.
    """

    kinds: list[Fault]
    excitation_map: Matrix
    qubits: NDArray[np.bool]
    detectors: NDArray[np.bool]
    observables: "csr_matrix"


def without_faults(observables: int, variable: str) -> Folded:
    """One check on one qubit, for a model in which no fault lights a detector."""
    variables, none = (variable,), np.zeros(0, np.int64)
    matrix = Matrix(variables, 1, (Vector(variables, 1, frozenset({((0,), 0)})),))
    flips = sparse.from_entries(none, none, (observables, 1))
    return Folded([], matrix, np.ones((1, 1), np.bool), np.ones((1, 1, 1), np.bool), flips)


@dataclass(frozen=True, eq=False)
class _Qubit:
    """What it lights and, for each cell, a fault that does the same as it, or −1."""

    column: Vector
    examples: Numbers


@dataclass(frozen=True, eq=False)
class _Kind:
    """Its arrays have an entry for each cell and round.

    Attributes:
        numbers: The fault that it can be there, or −1.
        is_cut: Whether that fault lacks a detector which other rounds have.
        strengths: That fault's, once it is claimed.
    """

    syndromes: tuple[Vector, ...]
    effect: frozenset[Term]
    numbers: Numbers
    is_cut: NDArray[np.bool]
    strengths: NDArray[np.float64]


def fold(
    listing: Listing, lattice: Lattice, variables: Sequence[str], sectors: Numbers | None = None
) -> Folded:
    """With the fewest qubits, unless that takes many kinds."""
    try:
        return Folder(listing, lattice, variables, sectors, most=_PLAIN_KINDS).folded()
    except LimitError:
        return Folder(listing, lattice, variables, sectors, is_thrifty=True).folded()


class Folder:
    """Takes the shapes in turn. Each becomes a kind, which claims every fault that it can be.

    A kind is lost wherever a boundary takes away a qubit of its effect. A thrifty folder therefore
    takes the likeliest faults for the qubits, and adds a qubit where that saves kinds.

    Given the `sectors` of the detectors, it takes the faults that light several of them last. Their
    parts have qubits by then, so that each qubit lies in one sector.
    """

    def __init__(
        self,
        listing: Listing,
        lattice: Lattice,
        variables: Sequence[str],
        sectors: Numbers | None = None,
        *,
        most: int = limits.FAULT_KINDS,
        is_thrifty: bool = False,
    ) -> None:
        self._most, self._is_thrifty, self._sectors = most, is_thrifty, sectors
        self._listing, self._lattice, self._variables = listing, lattice, tuple(variables)
        self._torus, self._members = lattice.torus, padded_rows(listing.lights)
        self._short_basis = lattices.shortened_basis(lattice.torus.vectors)
        self._rounds = int(lattice.times.max()) + 1
        # With spare rounds at the end, no fault goes round the axis of time.
        self._spacetime = with_axis(lattice.torus, self._rounds + limits.FAULT_ROUNDS)
        shape = int(lattice.checks.max()) + 1, lattice.torus.cells, self._spacetime.shape[-1]
        self._detectors, self._words = np.zeros(shape, np.bool), np.zeros(shape, np.uint64)
        of_detector = digests.words(np.arange(len(lattice.times)))
        self._detectors[lattice.checks, lattice.cells, lattice.times] = True
        self._words[lattice.checks, lattice.cells, lattice.times] = of_detector
        self._checks = np.asarray(self._detectors.any(axis=-1))
        self._faults = digests.Unclaimed(digests.of_rows(listing.lights, of_detector))
        flips = digests.of_rows(listing.flips, digests.words(np.arange(listing.flips.shape[1])))
        self._flips = np.append(flips, np.uint64(0))
        self._qubits: list[_Qubit] = []

    def folded(self) -> Folded:
        kinds: list[_Kind] = []
        for (is_mixed, is_bulk), groups in self._groups().items():
            for group in groups:
                while len(left := group[self._faults.left[group]]):
                    kinds.append(self._kind(int(left[len(left) // 2]), is_bulk, is_mixed))
                    _require_few(len(kinds), self._most)
                    self._claim(kinds[-1], cut_too=not is_bulk)
            # A fault is taken for one that is cut short in time only if it is no whole one.
            for kind in kinds:
                self._claim(kind, cut_too=True)

        count, shape = len(self._qubits), self._torus.shape
        examples = np.array([each.examples for each in self._qubits], np.int64)
        strengths = np.array([kind.strengths for kind in kinds])
        return Folded(
            [
                anchored(
                    of_strengths(k.syndromes, Vector(self._variables, count, k.effect), each),
                    self._torus,
                )
                for k, each in zip(kinds, strengths.reshape(len(kinds), *shape, -1), strict=True)
            ],
            Matrix(self._variables, len(self._checks), tuple(q.column for q in self._qubits)),
            (examples >= 0).reshape(count, *shape),
            self._detectors[..., : self._rounds].reshape(-1, *shape, self._rounds),
            self._listing.flips[examples[examples >= 0]].T.tocsr(),
        )

    def _groups(self) -> dict[tuple[bool, bool], list[Numbers]]:
        """The faults of each shape: the bulk's, simplest first, and the rest, largest first."""
        lattice = self._lattice
        points = np.column_stack([self._torus.coordinates[lattice.cells], lattice.times])
        parts = np.array_split(self._members, 1 + len(self._members) // 2**14)
        found = [shapes(part, points, lattice.checks, self._spacetime)[0] for part in parts]
        _, numbers, counts = np.unique(
            np.concatenate(found), return_inverse=True, return_counts=True
        )
        _require_few(len(counts) // 8, self._most)
        ranked: dict[tuple[bool, bool], list[tuple[tuple[float, float], Numbers]]]
        ranked = {key: [] for key in itertools.product((False, True), (True, False))}
        for group in np.split(np.argsort(numbers, kind="stable"), np.cumsum(counts)[:-1]):
            syndromes, _ = self._shape(int(group[0]))
            lit = self._listing.lights[group[0]].indices if self._sectors is not None else []
            is_mixed = self._sectors is not None and len(set(self._sectors[lit])) > 1
            if len(group) < _BULK_SHARE * self._whole(syndromes, self._detectors).sum():
                ranked[is_mixed, False].append(((-len(_terms(syndromes)), -len(group)), group))
            else:
                size = len(functools.reduce(operator.add, syndromes).terms)
                size *= not self._is_thrifty
                ranked[is_mixed, True].append(
                    ((size, -round(self._listing.strengths[group].sum(), 9)), group)
                )
        return {
            key: [group for _, group in sorted(entries, key=operator.itemgetter(0))]
            for key, entries in ranked.items()
        }

    def _kind(self, fault: int, is_bulk: bool, is_mixed: bool) -> _Kind:
        """A kind that this fault is of. In the bulk, its effect must not rely on a boundary."""
        (syndromes, cell), torus = self._shape(fault), self._torus
        planes = self._words.reshape(len(self._words), -1)
        lit = digests.of_terms(_terms(syndromes), planes, self._spacetime)
        numbers = self._faults.find(lit).reshape(torus.cells, -1)[:, : self._rounds]
        # The decoders take the last round to be perfect, so no kind may reach beyond it.
        numbers[:, self._rounds - len(syndromes) + 1 :] = -1
        # A check that exists in some round, but not in this one, cuts the fault short in time.
        is_absent = self._checks[..., np.newaxis] & ~self._detectors
        is_cut = ~self._whole(syndromes, ~is_absent)[:, : self._rounds]

        total = functools.reduce(operator.add, syndromes)
        effect = self._in_qubits(total, cell, int(self._flips[fault]), self._checks | is_bulk)
        if is_mixed and effect is None:
            effect = self._in_qubits(total, cell, int(self._flips[fault]), self._checks)
        elif self._is_thrifty and not is_mixed:
            effect = self._widest(numbers, total, fault, cell, effect)
        if effect is None:
            inmost = np.argsort(
                abs(np.arange(self._rounds) - (self._rounds - 1) // 2), kind="stable"
            )
            whole = np.where(is_cut, -1, numbers)[:, inmost]
            examples = whole[np.arange(torus.cells), (whole >= 0).argmax(axis=1)]
            examples[cell] = fault
            effect = frozenset({((0,) * len(torus.shape), len(self._qubits))})
            self._qubits.append(_Qubit(total, examples))

        numbers = self._agreeing(numbers, total, effect)
        return _Kind(syndromes, effect, numbers, is_cut, np.zeros(numbers.shape))

    def _widest(
        self, numbers: Numbers, total: Vector, fault: int, cell: int, effect: Effect | None
    ) -> Effect | None:
        """The effect that holds in most cells, or None if a qubit of its own would do better."""

        def cells(found: Numbers) -> int:
            return int((self._faults.left[found] & (found >= 0)).any(axis=1).sum())

        in_bulk = self._in_qubits(total, cell, int(self._flips[fault]), self._checks | True)
        most, best = 0, None
        for each in (each for each in (effect, in_bulk) if each is not None):
            found = self._agreeing(numbers, total, each)
            if fault in found[cell] and cells(found) > most:
                most, best = cells(found), each
        return None if cells(numbers) > most + 1 and len(self._qubits) < _SPARE_QUBITS else best

    def _agreeing(self, numbers: Numbers, total: Vector, effect: Effect) -> Numbers:
        """Those of the faults that have this effect, and −1 for the others."""
        torus = self._torus
        fits, flips = np.ones(torus.cells, np.bool), np.zeros(torus.cells, np.uint64)
        for offset, qubit in effect:
            examples = self._qubits[qubit].examples[torus.neighbours(offset)]
            fits, flips = fits & (examples >= 0), flips ^ self._flips[examples]
            total += self._qubits[qubit].column.shifted(offset)
        fits &= digests.of_syndromes([total], self._checks, torus) == 0
        agrees = fits[:, np.newaxis] & (self._flips[numbers] == flips[:, np.newaxis])
        return np.where(agrees, numbers, -1)

    def _claim(self, kind: _Kind, cut_too: bool) -> None:
        for numbers in [np.where(kind.is_cut, -1, kind.numbers), kind.numbers][: 1 + cut_too]:
            claimed = self._faults.claim(numbers.ravel()).reshape(numbers.shape)
            kind.strengths[claimed] = self._listing.strengths[numbers[claimed]]

    def _shape(self, fault: int) -> tuple[tuple[Vector, ...], int]:
        """Its syndromes, as compact as the torus allows, and the cell they are counted from."""
        lattice, members = self._lattice, self._members[fault][self._members[fault] >= 0]
        cells = list(map(tuple, self._torus.coordinates[lattice.cells[members]].tolist()))
        views = (
            [add(a, lattices.shortest_image(subtract(b, a), self._short_basis)) for b in cells]
            for a in cells
        )
        points = np.array(min(views, key=lambda view: np.ptp(view, axis=0).sum()))
        corner, delays = points.min(axis=0), lattice.times[members] - lattice.times[members].min()
        terms = list(
            zip(
                map(tuple, (points - corner).tolist()),
                lattice.checks[members].tolist(),
                strict=True,
            )
        )
        syndromes = tuple(
            Vector(
                self._variables,
                len(self._checks),
                frozenset(term for term, own in zip(terms, delays, strict=True) if own == delay),
            )
            for delay in range(delays.max() + 1)
        )
        return syndromes, int(self._torus.index(corner[np.newaxis])[0])

    def _whole(self, syndromes: Sequence[Vector], exist: NDArray[np.bool]) -> NDArray[np.bool]:
        """The cells and rounds at which all these detectors exist."""
        each = [exist[a].ravel()[self._spacetime.neighbours(u)] for u, a in _terms(syndromes)]
        return np.asarray(np.all(each, axis=0).reshape(self._torus.cells, -1))

    def _in_qubits(
        self, total: Vector, cell: int, flips: int, counted: NDArray[np.bool]
    ) -> frozenset[Term] | None:
        """Qubits near a cell that flip these observables and, of `counted`, light `total`."""

        def place(offset: Exponents) -> int:
            return int(self._torus.index(self._torus.coordinates[[cell]] + offset)[0])

        def as_bits(terms: frozenset[Term]) -> int:
            spots = [(a, place(u)) for u, a in terms]
            lit = (bits.setdefault(spot, len(bits)) for spot in spots if counted[spot])
            return sum(2**64 << bit for bit in monomials.odd_ones(lit))

        bits: dict[tuple[int, int], int] = {}
        span, tried, wanted = gf2.Span(), list[Term](), as_bits(total.terms) | flips
        for offset, qubit in self._touching(total):
            if not span.reduce(wanted)[0]:
                break
            if (example := self._qubits[qubit].examples[place(offset)]) >= 0:
                lights = as_bits(self._qubits[qubit].column.shifted(offset).terms)
                span.add(lights | int(self._flips[example]), 1 << len(tried))
                tried.append((offset, qubit))
        rest, chosen = span.reduce(wanted)
        return None if rest else frozenset(tried[i] for i in gf2.ones(chosen))

    def _touching(self, total: Vector) -> Iterator[Term]:
        """The qubits that light part of it, those that light most first, and then their like."""
        terms, seen = total.terms, set[Term]()
        for _ in range(2):
            near = Counter(
                (subtract(u, v), number)
                for u, a in sorted(terms)
                for number, qubit in enumerate(self._qubits)
                for v, b in sorted(qubit.column.terms)
                if a == b
            )
            yield from (each for each, _ in near.most_common() if each not in seen)
            seen.update(near)
            terms = terms.union(*(self._qubits[q].column.shifted(u).terms for u, q in near))


def _terms(syndromes: Sequence[Vector]) -> list[Term]:
    """With the delay as one more exponent."""
    return [((*u, t), a) for t, syndrome in enumerate(syndromes) for u, a in syndrome.terms]


def _require_few(kinds: int, most: int) -> None:
    if kinds > most:
        raise LimitError(f"a cell has more than the limit of {most} kinds of fault")
