"""The distance of a finite code: bounded above by random search, and below by exhaustion."""

import contextlib
import itertools
import random
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from polycodes.algebra import gf2, sparse
from polycodes.algebra.sparse import Sparse
from polycodes.errors import LimitError
from polycodes.limits import Budget
from polycodes.progress import working

_LARGEST_SEARCH = 20_000
_MOST_TRIALS = 300


@dataclass(frozen=True)
class Distance:
    """Bounds on the least number of qubits in a logical error, as found by `Patch.distance`.

    Attributes:
        upper: The number of qubits in the lightest logical error that was found.
        lower: A proven lower bound. No logical error acts on fewer qubits.
        errors: The sector of the error that was found: "X", "Z" or "XZ".
        slots: The support of that error, as column indices of that sector's check matrix.
    """

    upper: int
    lower: int
    errors: str
    slots: tuple[int, ...]

    @property
    def is_exact(self) -> bool:
        """Whether the two bounds are equal, so that either is the distance."""
        return self.lower == self.upper

    def __str__(self) -> str:
        if self.is_exact:
            return str(self.upper)
        return f"at most {self.upper} (an upper bound; at least {self.lower})"


@working("searching for the distance")
def distance(
    errors: str,
    checks: Sparse,
    observables: Sparse,
    examples: Sparse,
    starts: Sequence[int],
    work: int,
) -> Distance:
    """The distance in one sector.

    Args:
        errors: The name of the sector.
        checks: Its check matrix.
        observables: The parities that tell logical errors from stabilizers, one a row.
        examples: Some logical errors, one a row.
        starts: Qubits such that some translate of any error acts on one of them.
        work: The most operations that each of the two searches may take.
    """
    qubits: int = checks.shape[1] // len(errors)

    def weight(error: int) -> int:
        return ((error | error >> qubits) & (1 << qubits) - 1).bit_count()

    best = min(sparse.to_integers(examples), key=weight)
    lower = 1
    if checks.shape[1] <= _LARGEST_SEARCH:
        syndromes, effects = sparse.to_integers(checks.T), sparse.to_integers(observables.T)
        best = min([best, *_random_logicals(syndromes, effects, work)], key=weight)
        search = _Search(syndromes, effects, qubits, Budget("the distance", work))
        with contextlib.suppress(LimitError):
            while lower < weight(best) and not (found := search.logical(lower, starts)):
                lower += 1
            best = found if lower < weight(best) else best
    return Distance(weight(best), lower, errors, tuple(gf2.ones(best)))


def shortened(
    checks: Sparse, observables: Sparse, logical: Sequence[int], trials: int
) -> list[int]:
    """The lightest logical error found near a given one. Each column is a fault of weight 1.

    Each trial solves among the faults that share most detectors with the lightest error so far.
    Among equally light ones it moves on to the newest, so the search drifts.
    """
    generator, best = np.random.default_rng(0), list(logical)
    columns = checks.T.tocsr().astype(np.int64)
    syndromes, effects = sparse.to_integers(columns), sparse.to_integers(observables.T)
    sizes = np.maximum(1, columns.getnnz(axis=1))
    for _ in range(trials):
        shared = columns @ np.minimum(
            1, np.bincount(columns[best].indices, minlength=checks.shape[0])
        )
        near = np.union1d(np.flatnonzero(shared), best)
        keys = shared[near] / sizes[near] + generator.random(len(near))
        logicals = _logicals(syndromes, effects, near[np.argsort(-keys)].tolist())
        if (lightest := min(logicals[::-1], key=int.bit_count)).bit_count() <= len(best):
            best = list(gf2.ones(lightest))
    return best


def _random_logicals(syndromes: list[int], effects: list[int], work: int) -> list[int]:
    """The lightest logical error of each of some random information sets."""
    generator, slots = random.Random(0), len(syndromes)
    trials = min(_MOST_TRIALS, 20 * work // slots**2)
    orders = (generator.sample(range(slots), slots) for _ in range(trials))
    return [min(_logicals(syndromes, effects, order), key=int.bit_count) for order in orders]


def _logicals(syndromes: list[int], effects: list[int], order: list[int]) -> list[int]:
    """The logical errors that come out when these columns are eliminated in this order."""
    span, count = gf2.Span(), len(syndromes)
    relations = (span.add(syndromes[i], 1 << i | effects[i] << count) for i in order)
    return [r & (1 << count) - 1 for r in relations if r and r >> count]


class _Search:
    """Grows errors one qubit at a time, each chosen to clear the highest-numbered defect.

    Every proper part of a lightest logical error has a defect, since otherwise that part or the
    rest would be a lighter one. So the error can be grown in this way from any of its qubits.
    """

    def __init__(
        self, syndromes: list[int], effects: list[int], qubits: int, budget: Budget
    ) -> None:
        # A choice is one Pauli on one qubit. Choice c acts on qubit c modulo the number of qubits.
        self._errors = [1 << slot for slot in range(len(syndromes))]
        self._syndromes, self._effects = list(syndromes), list(effects)
        for values in self._errors, self._syndromes, self._effects:
            values += [x ^ z for x, z in zip(values[:qubits], values[qubits:], strict=False)]
        self._choices_on = [range(qubit, len(self._errors), qubits) for qubit in range(qubits)]
        self._same_qubit = [sum(1 << c for c in choices) for choices in self._choices_on] * 3
        self._clearing: dict[int, list[int]] = {}
        for choice, syndrome in enumerate(self._syndromes):
            for check in gf2.ones(syndrome):
                self._clearing.setdefault(check + 1, []).append(choice)
        self._most_defects = max(map(int.bit_count, self._syndromes))
        self._budget = budget
        self._cost = 1 + qubits // 1000

    def logical(self, weight: int, starts: Sequence[int]) -> int:
        """A logical error on at most `weight` qubits, or 0."""
        first = itertools.chain.from_iterable(self._choices_on[qubit] for qubit in starts)
        return self._grow(list(first), 0, 0, 0, weight)

    def _grow(self, choices: list[int], syndrome: int, effects: int, banned: int, left: int) -> int:
        self._budget.spend(self._cost)
        room = (left - 1) * self._most_defects
        for choice in choices:
            if banned >> choice & 1:
                continue
            # Errors that hold this choice are all tried here, so later branches leave it out.
            banned |= 1 << choice
            rest = syndrome ^ self._syndromes[choice]
            if rest.bit_count() > room:
                continue
            flipped = effects ^ self._effects[choice]
            if not rest:
                if flipped:
                    return self._errors[choice]
                continue
            following = self._clearing[rest.bit_length()]
            taken = banned | self._same_qubit[choice]
            if found := self._grow(following, rest, flipped, taken, left - 1):
                return found | self._errors[choice]
        return 0
