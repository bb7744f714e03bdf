"""Decoding chosen sets of faults, as opposed to random ones."""

import functools
import itertools
import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from polycodes import limits
from polycodes.algebra import sparse
from polycodes.automaton.rule import is_translation_invariant
from polycodes.codes.winding import winds
from polycodes.decoding.judging import summed
from polycodes.decoding.patch_decoder import PatchDecoder
from polycodes.decoding.placement import Placement
from polycodes.decoding.result import DecodeResult
from polycodes.engine.machine import Bits, Indices
from polycodes.errors import LimitError
from polycodes.faults.finite import FiniteModel

if TYPE_CHECKING:
    from scipy.sparse import csr_matrix

_BATCH_BYTES = 2**25


class ChosenFaults:
    """The numbered faults of so many noisy rounds and a perfect one, and a decoder for them.

    A set of faults is a row of their numbers, which may be padded with −1.

    Args:
        is_strict: Whether, where k = 0, a correction that winds round the torus is a failure too.

    Attributes:
        starts: Faults such that every set has a translate whose least member is one of them.
        locations: The most faults that can occur together.
    """

    def __init__(self, placement: Placement, rounds: int = 0, *, is_strict: bool = False) -> None:
        placement = placement.for_layers(rounds + 1)
        patch, self.placement, self.rounds = placement.patch, placement, rounds
        if (rounds + 1) * placement.slots > limits.CHOSEN_FAULTS:
            raise LimitError(
                f"the limit is {limits.CHOSEN_FAULTS:,} error slots times rounds, "
                f"got {(rounds + 1) * placement.slots:,}"
            )
        self.sector, model = placement.faults.sector, placement.faults
        self._finite = finite = FiniteModel(model.sector, model.faults, patch, rounds + 1)
        self.names = [fault.name for fault in model.faults]
        self.places, self.count = finite.places, len(finite.places)
        self.events, self.effects = finite.events.T.tocsr(), finite.effects.T.tocsr()
        self.bytes_a_shot = self.events.shape[1] + placement.slots
        has_edges = self.sector.is_open
        is_uniform = not (has_edges or model.lattice) and is_translation_invariant(placement.rule)
        self.starts = (
            np.flatnonzero(self.places[:, 2] == 0) if is_uniform else np.arange(self.count)
        )
        self.locations = (rounds + 1) * patch.n + rounds * placement.checks
        self._is_strict = is_strict and not has_edges
        self._decoder = PatchDecoder(placement)

    def count_of_weight(self, weight: int) -> int:
        """How many sets `of_weight` yields."""
        return sum(math.comb(self.count - 1 - start, weight - 1) for start in self.starts.tolist())

    def of_weight(self, weight: int) -> Iterator[Indices]:
        """Every set of so many faults up to translation, in batches."""
        every = (
            (start, *others)
            for start in self.starts.tolist()
            for others in itertools.combinations(
                range(start + 1, self.count) if weight > 1 else (), weight - 1
            )
        )
        size = weight * max(512, _BATCH_BYTES // (self.bytes_a_shot + 8 * weight))
        numbers = itertools.chain.from_iterable(every)
        while len(batch := np.fromiter(itertools.islice(numbers, size), np.int64)):
            yield batch.reshape(-1, weight)

    def clusters(self, weight: int, count: int, generator: np.random.Generator) -> Indices:
        """Random sets, each grown by faults that share a detector with one already in it."""
        sets = np.empty((count, weight), np.int64)
        sets[:, 0] = generator.integers(self.count, size=count)
        for size in range(1, weight):
            members = sets[np.arange(count), generator.integers(size, size=count)]
            sets[:, size] = self.neighbours(members, generator)
        return sets[(np.diff(np.sort(sets), axis=1) > 0).all(axis=1)]

    def neighbours(self, faults: Indices, generator: np.random.Generator) -> Indices:
        """For each fault, a random one that shares a detector with it. That may be itself."""
        detectors = _random_entries(self.events, faults, generator)
        others = _random_entries(self._faults_of_detector, detectors, generator)
        return np.where(detectors < 0, faults, others)

    def fail(self, sets: Indices, workers: int | None = None) -> NDArray[np.bool]:
        """Whether the decoder fails on each set."""
        parts = self._decoded(sets, workers)
        failed = (have_failed(self._finite, *each, is_strict=self._is_strict) for each in parts)
        return np.concatenate([np.zeros(0, np.bool), *failed])

    def converge(self, sets: Indices) -> NDArray[np.bool]:
        """Whether it removes all defects of each set, rightly or not."""
        converged = (result.converged for _, result in self._decoded(sets, None))
        return np.concatenate([np.zeros(0, np.bool), *converged])

    def _decoded(self, sets: Indices, workers: int | None) -> Iterator[tuple[Bits, DecodeResult]]:
        size = max(512, _BATCH_BYTES // self.bytes_a_shot)
        return (self._decode(sets[i : i + size], workers) for i in range(0, len(sets), size))

    def _decode(self, sets: Indices, workers: int | None) -> tuple[Bits, DecodeResult]:
        events, errors = summed(sets, self.events), summed(sets, self.effects)
        if self.placement.time.has_rounds:
            history = events.reshape(len(sets), self.rounds + 1, -1)
            result = self._decoder.decode_history(history, workers=workers)
        else:
            result = self._decoder.decode_batch(events, workers=workers)
        return errors, result

    @functools.cached_property
    def _faults_of_detector(self) -> "csr_matrix":
        return self.events.T.tocsr()


def have_failed(
    finite: FiniteModel, effects: Bits, result: DecodeResult, *, is_strict: bool
) -> NDArray[np.bool]:
    """Whether each shot did not converge, or is left with a syndrome or a flipped observable."""
    from scipy.sparse import csr_matrix

    residuals, failed, patch = effects.copy(), ~result.converged, finite.patch
    residuals[:, : result.corrections.shape[1]] ^= result.corrections
    if len(imperfect := np.flatnonzero(residuals.any(axis=1) & result.converged)):
        rows = csr_matrix(residuals[imperfect])
        failed[imperfect] = sparse.product(rows, with_checks(finite).T).getnnz(axis=1) > 0
        if is_strict and not patch.k:
            failed[imperfect] |= winds(finite.sector, patch.torus, rows)
    return failed


def with_checks(finite: FiniteModel) -> "csr_matrix":
    """The observables and then the checks, as parities of effects."""
    from scipy.sparse import vstack

    checks = finite.patch.check_matrix(finite.sector.errors)
    checks.resize(checks.shape[0], finite.parities.shape[1])
    return vstack([finite.parities, checks], "csr")


def padded(sets: Sequence[Sequence[int]]) -> Indices:
    rows = np.full((len(sets), max(map(len, sets), default=0)), -1)
    for row, members in zip(rows, sets, strict=True):
        row[: len(members)] = members
    return rows


def _random_entries(matrix: "csr_matrix", rows: Indices, generator: np.random.Generator) -> Indices:
    """A random column that is set in each of these rows, or −1 if there is none."""
    starts, stops = matrix.indptr[rows], matrix.indptr[rows + 1]
    picks = starts + (generator.random(len(rows)) * (stops - starts)).astype(np.int64)
    return np.append(matrix.indices, -1)[np.where((rows >= 0) & (starts < stops), picks, -1)]
