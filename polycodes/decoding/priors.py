"""From the probabilities of a shot's faults to the codes of the Rule's port "priors"."""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from polycodes import limits
from polycodes.algebra import sparse
from polycodes.algebra.sparse import Sparse
from polycodes.codes.boundaries import boundary
from polycodes.decoding.placement import Placement
from polycodes.engine.machine import Bits
from polycodes.faults import digests
from polycodes.faults.fault import Fault
from polycodes.faults.finite import FiniteModel
from polycodes.faults.model import laid_out
from polycodes.faults.of_code import plain_faults
from polycodes.faults.shares import shares
from polycodes.rules.minsum.priors import CODE_BITS, ERASED, IMPOSSIBLE, RESOLUTION

Singles = NDArray[np.float32]

# A code is looked up by the exponent of a float32 and the first four bits of its mantissa.
_DROPPED_BITS = 19
_PART_VARIABLES = 2**18


def codes_of(probabilities: Singles) -> Bits:
    """Any probability from 1/2 up is an erasure."""
    return _table().take(probabilities.view(np.uint32) >> _DROPPED_BITS, mode="wrap")


@functools.cache
def _table() -> Bits:
    middles = (2 * np.arange(2 ** (31 - _DROPPED_BITS), dtype=np.uint32) + 1) << _DROPPED_BITS - 1
    p = np.minimum(middles, np.float32(0.5).view(np.uint32)).view(np.float32).astype(np.float64)
    codes = ERASED + np.rint(RESOLUTION * np.log(1 / p - 1))
    return np.append(IMPOSSIBLE, np.minimum(codes, IMPOSSIBLE - 1)[1:]).astype(np.uint8)


class PriorMap:
    """The faults of one experiment, and the variables of a placement that has the port.

    A row of codes is in the order of the port. For a stream it has one layer after another.
    """

    def __init__(self, placement: Placement, finite: FiniteModel) -> None:
        self.finite, self._placement = finite, placement
        self._words = digests.words(np.arange(len(finite.numbers))) * (finite.numbers >= 0)
        self._variables = self._digests(placement.variables)
        self.shares = shares(finite, self._words, self._variables)

    def shots_at_a_time(self, lanes: int) -> int:
        """So many that their priors stay in the cache, unless a machine has more lanes."""
        return max(_PART_VARIABLES // max(1, len(self._variables)), 4 * lanes)

    def of_probabilities(self, probabilities: NDArray[Any]) -> Bits:
        """For probabilities of at most 1/2, with shape (shots, faults)."""
        return codes_of(self.summed(probabilities))

    def summed(self, probabilities: NDArray[Any]) -> Singles:
        """The probability of each variable, to first order."""
        if self._sources is None:
            totals = (self._gathering @ probabilities.T.astype(np.float32, order="C")).T
            return np.ascontiguousarray(totals)
        padded = np.zeros((len(probabilities), probabilities.shape[1] + 1), np.float32)
        padded[:, :-1] = probabilities
        return padded.take(self._sources, axis=1)

    def of_levels(self, levels: Sparse) -> Bits:
        """For shots whose heralds have these levels. Most variables keep their quiet prior."""
        quiet, raising = self._heralded
        added = levels.astype(np.float32) @ raising
        codes = np.tile(codes_of(quiet), (added.shape[0], 1))
        rows = np.repeat(np.arange(len(codes)), np.diff(added.indptr))
        codes[rows, added.indices] = codes_of(added.data + quiet[added.indices])
        return codes

    def unerased(self) -> Bits:
        """The one row for a shot of which it is known only that nothing is erased."""
        if (heralds := self.finite.heralds) is None:
            return np.zeros((1, len(self._variables)), np.uint8)
        return self.of_probabilities(heralds.unerased[np.newaxis])

    @functools.cached_property
    def of_qubits(self) -> Sparse:
        """A row for each data qubit in each layer, with the variables that its erasure sets."""
        finite, cells = self.finite, self.finite.patch.torus.cells
        faults = list(plain_faults(finite.sector, False))
        plain = FiniteModel(finite.sector, faults, finite.patch, finite.layers)
        layer, kind, cell = plain.places.T
        places = (layer * len(faults) + np.array([f.location for f in faults])[kind]) * cells + cell
        qubits = np.unique(places, return_inverse=True)[1]
        shape = finite.layers * finite.patch.n, len(qubits)
        errors = sparse.from_entries(qubits, np.arange(len(qubits)), shape)
        return errors @ shares(plain, self._words, self._variables)

    @functools.cached_property
    def _gathering(self) -> Sparse:
        return self.shares.T.tocsr()

    @functools.cached_property
    def _sources(self) -> NDArray[np.int64] | None:
        """The one fault of each variable, or −1. It is None if some variable has several."""
        counts, sources = np.diff(self._gathering.indptr), np.full(len(self._variables), -1)
        if counts.max(initial=0) > 1:
            return None
        sources[counts > 0] = self._gathering.indices
        return sources

    @functools.cached_property
    def _heralded(self) -> tuple[Singles, Sparse]:
        heralds = self.finite.heralds
        assert heralds
        quiet = self.summed(heralds.quiet[np.newaxis])[0]
        return quiet, (heralds.raised @ self.shares).astype(np.float32).tocsr()

    def _digests(self, kinds: Sequence[Fault]) -> digests.Words:
        """A stream's variables may light rounds after the last, as no fault does."""
        finite, placement = self.finite, self._placement
        torus, layers = finite.patch.torus, finite.layers
        exist = boundary.present(finite.sector.omitted_checks, torus).reshape(-1, torus.cells)
        planes = np.zeros((layers + limits.FAULT_ROUNDS, *exist.shape), np.uint64)
        beyond = digests.words(-2 - np.arange(limits.FAULT_ROUNDS * finite.checks))
        planes[:, exist] = np.append(self._words, beyond).reshape(len(planes), -1)
        if placement.time.is_history:
            whole = np.moveaxis(planes[:layers], 0, -1).reshape(len(exist), -1)
            found = (digests.of_terms(k.syndromes[0].terms, whole, placement.torus) for k in kinds)
            return np.concatenate([np.zeros(0, np.uint64), *found])
        words = np.zeros((len(kinds), torus.cells, layers), np.uint64)
        for own, kind in zip(words, kinds, strict=True):
            for delay, syndrome in enumerate(kind.syndromes):
                for offset, check in syndrome.terms:
                    own ^= planes[delay : delay + layers, check, torus.neighbours(offset)].T
        return np.moveaxis(words, -1, 0).ravel()


def prior_map(placement: Placement, layers: int) -> PriorMap:
    """For the faults that the decoder was compiled for."""
    finite = laid_out(placement.faults, placement.patch, layers)
    return PriorMap(placement.for_layers(layers), finite)


def in_bits(codes: Bits, placement: Placement) -> Bits:
    """Rows of codes as the port takes them, with shape (shots, writes, bits)."""
    kinds, cells = len(placement.variables), placement.torus.cells
    writes = codes.shape[1] // (kinds * cells)
    places = np.arange(CODE_BITS, dtype=np.uint8)[:, np.newaxis]
    bits = codes.reshape(len(codes), writes * kinds, 1, cells) >> places
    bits &= 1
    return bits.reshape(len(codes), writes, kinds * CODE_BITS * cells)
