"""From the probabilities of a shot's faults to the codes of the Rule's port "priors"."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from polycodes import limits
from polycodes.algebra import sparse
from polycodes.algebra.sparse import Sparse
from polycodes.codes.boundaries import boundary
from polycodes.decoding.placement import Placement
from polycodes.engine import backends
from polycodes.engine.machine import Bits
from polycodes.errors import PolycodesError, instance
from polycodes.faults import digests
from polycodes.faults.finite import FiniteModel
from polycodes.faults.model import errors_on_qubits, laid_out
from polycodes.faults.shares import shares
from polycodes.noise.channels import Floats
from polycodes.rules.minsum.priors import ERASED, IMPOSSIBLE, RESOLUTION

# A code is looked up by the exponent of a float64 and the first four bits of its mantissa.
_DROPPED_BITS = 48
_PART_VARIABLES = 2**21


def codes_of(probabilities: Floats) -> Bits:
    """Any probability from 1/2 up is an erasure."""
    return _table().take(probabilities.view(np.uint64) >> _DROPPED_BITS, mode="wrap")


@functools.cache
def _table() -> Bits:
    middles = (2 * np.arange(2 ** (63 - _DROPPED_BITS), dtype=np.uint64) + 1) << _DROPPED_BITS - 1
    p = np.minimum(middles, np.float64(0.5).view(np.uint64)).view(np.float64)
    codes = ERASED + np.rint(RESOLUTION * (np.log1p(-p) - np.log(p)))
    return np.append(IMPOSSIBLE, np.minimum(codes, IMPOSSIBLE - 1)[1:]).astype(np.uint8)


class PriorMap:
    """The faults of one experiment, and the variables of a placement that has the port.

    A row of codes is in the order of the port. For a stream it has one layer after another.
    """

    def __init__(self, placement: Placement, finite: FiniteModel) -> None:
        self.finite, self._placement = finite, placement
        self._words = digests.words(np.arange(len(finite.numbers))) * (finite.numbers >= 0)
        self._variables = self._digests()
        self.shares = shares(finite, self._words, self._variables)

    def shots_at_a_time(self, lanes: int) -> int:
        """So many that their priors stay in the cache, unless a machine has more lanes."""
        return max(_PART_VARIABLES // max(1, len(self._variables)), 4 * lanes)

    def of_probabilities(self, probabilities: NDArray[Any]) -> Bits:
        """For probabilities of at most 1/2, with shape (shots, faults)."""
        return self._quantiser(probabilities)

    def of_levels(self, levels: Sparse) -> Bits:
        """For shots whose heralds have these levels. Most variables keep their quiet prior."""
        quiet, raising = self._heralded
        added = levels @ raising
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
        plain, faults = errors_on_qubits(finite)
        layer, kind, cell = plain.places.T
        places = (layer * len(faults) + np.array([f.location for f in faults])[kind]) * cells + cell
        qubits = np.unique(places, return_inverse=True)[1]
        shape = finite.layers * finite.patch.n, len(qubits)
        errors = sparse.from_entries(qubits, np.arange(len(qubits)), shape)
        return errors @ shares(plain, self._words, self._variables)

    @functools.cached_property
    def _quantiser(self) -> Callable[[NDArray[Any]], Bits]:
        """A variable has the sum of the probabilities of its faults, which holds to first order."""
        return backends.quantiser(self.shares.T.tocsr(), _table(), _DROPPED_BITS)

    @functools.cached_property
    def _heralded(self) -> tuple[Floats, Sparse]:
        heralds = self.finite.heralds
        assert heralds
        return heralds.quiet @ self.shares, (heralds.raised @ self.shares).tocsr()

    def _digests(self) -> digests.Words:
        """A stream's variables may light rounds after the last, as no fault does."""
        finite, placement = self.finite, self._placement
        torus, layers = finite.patch.torus, finite.layers
        assert placement.priors
        kinds, exists = [kind for kind, _ in placement.variables], placement.priors.exists
        exist = boundary.present(finite.sector.omitted_checks, torus).reshape(-1, torus.cells)
        planes = np.zeros((layers + limits.FAULT_ROUNDS, *exist.shape), np.uint64)
        beyond = digests.words(-2 - np.arange(limits.FAULT_ROUNDS * finite.checks))
        planes[:, exist] = np.append(self._words, beyond).reshape(len(planes), -1)
        if placement.time.is_history:
            whole = np.moveaxis(planes[:layers], 0, -1).reshape(len(exist), -1)
            found = (digests.of_terms(k.syndromes[0].terms, whole, placement.torus) for k in kinds)
            return np.array(list(found))[exists]
        words = np.zeros((len(kinds), torus.cells, layers), np.uint64)
        for own, kind in zip(words, kinds, strict=True):
            for delay, syndrome in enumerate(kind.syndromes):
                for offset, check in syndrome.terms:
                    own ^= planes[delay : delay + layers, check, torus.neighbours(offset)].T
        return np.asarray(words[exists].T.ravel())


def prior_map(placement: Placement, layers: int, finite: FiniteModel | None = None) -> PriorMap:
    """By default it is for the faults that the decoder was compiled for."""
    if finite is None:
        finite = laid_out(placement.faults, placement.patch, layers)
    require_same_checks(placement, finite)
    if finite.layers != layers:
        raise PolycodesError(f"faults has {finite.layers} layers, and the events have {layers}")
    return PriorMap(placement.for_layers(layers), finite)


def require_same_checks(placement: Placement, finite: FiniteModel) -> None:
    own = placement.patch, placement.errors
    if (instance("faults", finite, FiniteModel).patch, finite.sector.errors) != own:
        raise PolycodesError("faults must be on the decoder's patch, and of its sector")
