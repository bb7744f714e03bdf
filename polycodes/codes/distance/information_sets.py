"""Light logical errors by random information sets, which bound a distance from above.

The errors that light no check form a space. A basis of it is brought into a new echelon form again
and again, and its rows and their sums in pairs are looked at (Lee and Brickell, 1988). Each row
holds the bits of an error, and after them those that say which logical operator it is.
"""

import numpy as np
from numpy.typing import NDArray

from polycodes.algebra import gf2
from polycodes.codes.distance.graph import Error, TannerGraph, as_words
from polycodes.machine_code import ir, jit, splitmix
from polycodes.machine_code.ir import I64, Array, Pointer, Routine, Value
from polycodes.machine_code.records import Record

Rows = NDArray[np.uint64]

_FIELDS = Record(numbers="count width words seed trials enough", arrays="rows best")
_PARTNERS = 64
_WORDS_A_NODE = 100


class InformationSets:
    """A random walk that can be taken up again. `words` of each row hold the error."""

    def __init__(self, rows: Rows, words: int, seed: int = 0) -> None:
        self._rows, self._words, self._seed = rows, words, seed
        self._best = np.zeros(words + 1, np.uint64)
        self._best[-1] = 64 * words + 1

    @classmethod
    def of_graph(cls, graph: TannerGraph) -> "InformationSets":
        words = -(-len(graph) // 64)
        labels = (1 << j | flips << 64 * words for j, flips in enumerate(graph.flipped))
        syndromes = [sum(1 << check for check in each) for each in graph.lit]
        parts = (
            as_words(syndromes, graph.checks),
            as_words([*labels], 64 * words + graph.observables),
        )
        return cls(_relations(*parts), words)

    @classmethod
    def of_code(
        cls, checks: NDArray[np.bool], stabilizers: NDArray[np.bool], seed: int
    ) -> "tuple[InformationSets, int]":
        """For one sector of a CSS code, given as dense matrices. It comes with k."""
        columns = checks.shape[1]
        silent = _relations(_packed(checks.T), _packed(np.eye(columns, dtype=np.bool)))
        rows = np.concatenate([_packed(stabilizers), silent])
        _eliminate(rows, words := rows.shape[1])
        is_kept = np.asarray(rows.any(axis=1))
        k = int(is_kept[len(stabilizers) :].sum())
        labels = np.eye(is_kept.sum(), k, k - is_kept.sum(), np.bool)
        return cls(np.concatenate([rows[is_kept], _packed(labels)], axis=1), words, seed), k

    @property
    def cost(self) -> int:
        """The work of one trial, in the units of `Effort`."""
        count, width = self._rows.shape
        return int(1 + count * (_PARTNERS + count // 4) * width // _WORDS_A_NODE)

    @property
    def error(self) -> Error:
        """The lightest logical error so far."""
        return tuple(gf2.ones(int.from_bytes(self._best[:-1].tobytes(), "little")))

    def run(self, trials: int, enough: int = 0) -> int:
        """The weight of `error` after so many more trials. It stops early at `enough`."""
        self._seed = splitmix.GOLDEN * (self._seed + 1) % 2**63
        _call("walk", self._rows, self._words, self._best, self._seed, trials, enough)
        return int(self._best[-1])


def _relations(vectors: Rows, labels: Rows) -> Rows:
    """The labels of a basis of the sums of these vectors that vanish."""
    rows, words = np.concatenate([vectors, labels], axis=1), vectors.shape[1]
    _eliminate(rows, words)
    return np.ascontiguousarray(rows[~rows[:, :words].any(axis=1), words:])


def _eliminate(rows: Rows, words: int) -> None:
    """Clears the first `words` of each row that are a sum of those of earlier rows."""
    _call("eliminate", rows, words, rows, 0, 0, 0)


def _packed(bits: NDArray[np.bool]) -> Rows:
    padded = np.zeros((len(bits), -(-bits.shape[1] // 64) * 64), np.bool)
    padded[:, : bits.shape[1]] = bits
    return np.packbits(padded, axis=1, bitorder="little").view(np.uint64)


def _call(name: str, rows: Rows, words: int, best: Rows, *numbers: int) -> None:
    fields = dict(
        zip(["count", "width", "seed", "trials", "enough"], [*rows.shape, *numbers], strict=True)
    )
    _FIELDS.call(_library(jit.host_target()), name, rows=rows, words=words, best=best, **fields)


@jit.fixed_library("scalar")
def _library(_: int) -> ir.Module:
    module = ir.new_module()
    _Matrix(Routine(module, "eliminate", Array(I64))).eliminate()
    _Matrix(Routine(module, "walk", Array(I64))).walk()
    return module


class _Matrix:
    def __init__(self, routine: Routine) -> None:
        self._routine, self._f = routine, _FIELDS.read(routine.arguments[0])

    def eliminate(self) -> None:
        with self._routine.loop(self._f.count) as number:
            self._pivot(number, self._routine.constant(0), number + 1)
        self._routine.finish()

    def walk(self) -> None:
        """A trial gives about half of the rows new pivots, and the first gives all of them."""
        routine, f = self._routine, self._f
        with routine.loop(f.trials) as trial:
            with routine.loop(f.count) as number:
                random = splitmix.random_word(f.seed, trial * f.count + number)
                with routine.when((random & 1).is_set() | ~trial.is_set()):
                    weight = self._weight(self._row(number), None)
                    self._pivot(number, (random >> 32) * weight >> 32, routine.constant(0))
            with routine.loop(f.count) as number:
                self._consider(self._row(number), None)
                with routine.loop(f.count.at_most(number + _PARTNERS), number + 1) as other:
                    self._consider(self._row(number), self._row(other))
            with routine.when(f.best[f.words] < f.enough + 1):
                routine.finish()
        routine.finish()

    def _pivot(self, number: Value, skipped: Value, first: Value) -> None:
        """Takes a set bit of this row, after `skipped` others, and clears it from `first` on."""
        routine, f, row = self._routine, self._f, self._row(number)
        left = routine.variable(skipped)
        with routine.loop(f.words) as word:
            ones, bits = row[word].count_ones(), routine.variable(row[word])
            with routine.when(left.value < ones):
                with routine.loop(left.value):
                    bits.value &= bits.value - 1
                bit = bits.value & ~(bits.value - 1)
                with routine.loop(f.count, first) as other:
                    target = self._row(other)
                    is_due = (target[word] & bit).is_set() & other.compare("!=", number)
                    with routine.when(is_due), routine.loop(f.width) as each:
                        target[each] ^= row[each]
            # It wraps round to a huge number once the bit has been found.
            left.value -= ones

    def _consider(self, row: Pointer, other: Pointer | None) -> None:
        routine, f = self._routine, self._f
        with routine.when((weight := self._weight(row, other)) < f.best[f.words]):
            label = routine.variable(0)
            with routine.loop(f.width, f.words) as word:
                label.value |= _sum(row, other, word)
            with routine.when(label.value.is_set()):
                f.best[f.words] = weight
                with routine.loop(f.words) as word:
                    f.best[word] = _sum(row, other, word)

    def _weight(self, row: Pointer, other: Pointer | None) -> Value:
        weight = self._routine.variable(0)
        with self._routine.loop(self._f.words) as word:
            weight.value += _sum(row, other, word).count_ones()
        return weight.value

    def _row(self, number: Value) -> Pointer:
        row: Pointer = self._f.rows + number * self._f.width
        return row


def _sum(row: Pointer, other: Pointer | None, word: Value) -> Value:
    return row[word] if other is None else row[word] ^ other[word]
