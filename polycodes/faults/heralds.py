"""What each shot tells of its faults beside its detectors: erasures, and soft outcomes.

A *herald* fires with some probability, and then at most one of its faults occurs. A soft outcome is
a herald that always fires. It is ±1 with Gaussian noise, and its fault is that the sign is wrong.

The probability of a fault in a model includes what heralds announce, as an independent error does
in Stim. So whatever takes no notice of heralds still has the right probabilities on average.
"""

import functools
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from polycodes.algebra import sparse
from polycodes.algebra.sparse import Sparse
from polycodes.engine.machine import Indices
from polycodes.errors import PolycodesError
from polycodes.machine_code import splitmix
from polycodes.noise.channels import Floats, probability_of, strength_of

_ROUNDING = 1e-9


class Announced(NamedTuple):
    """What the heralds of some shots do. Each matrix has a row for each shot.

    Attributes:
        faults: The faults that they cause.
        levels: 1 for a herald that has fired, and for a soft outcome the chance that it is wrong.
    """

    faults: Sparse
    levels: Sparse


@dataclass(frozen=True, eq=False)
class Heralds:
    """The heralds of a finite model, with an entry for each fault of each, in order of herald.

    Attributes:
        rates: The probability that each herald fires.
        is_soft: Whether it is a soft outcome.
        owners: The herald of each entry.
        columns: Its fault.
        joint: The probability that the herald fires and this fault occurs.
        totals: The probability of each fault of the model, announced or not.
        classes: For each fault, a number that it shares with those that do the same.
        detectors: The number of each herald among the detectors of a circuit, if it has one.
    """

    rates: Floats
    is_soft: NDArray[np.bool]
    owners: Indices
    columns: Indices
    joint: Floats
    totals: Floats
    classes: Indices
    detectors: Indices | None = None

    @functools.cached_property
    def quiet(self) -> Floats:
        """The probability of each fault that is left when the heralds' share is taken away."""
        return self._without(np.ones(len(self.joint), np.bool))

    @functools.cached_property
    def unerased(self) -> Floats:
        """The same, if nothing is erased and nothing is known of the soft outcomes."""
        return self._without(~self.is_soft[self.owners])

    @functools.cached_property
    def raised(self) -> Sparse:
        """What a herald of level 1 adds to the probability of each fault, with a row for each.

        Faults that exclude each other get the odds that they have against none of them. For an
        erasure that is 1/2 for each.
        """
        from scipy.sparse import csr_matrix

        shape = len(self.rates), len(self.totals)
        joint = csr_matrix((self.joint, (self.owners, self.columns)), shape)
        owners = np.repeat(np.arange(shape[0]), np.diff(joint.indptr))
        none = (self.rates - np.bincount(self.owners, self.joint, shape[0])).clip(0)[owners]
        odds = np.minimum(joint.data / (joint.data + none), 0.5)
        joint.data = np.where(self.is_soft[owners], 1.0, odds)
        return joint

    def probabilities(self, levels: Sparse) -> Floats:
        """Those of all faults in shots with these levels, with shape (shots, faults)."""
        return np.asarray(np.minimum(self.quiet + (levels @ self.raised).toarray(), 0.5))

    def drawn(self, key: int, numbers: Indices) -> Announced:
        """One random number for each herald of each shot decides all that it does."""
        from scipy.sparse import csr_matrix
        from scipy.special import expit, ndtri

        keys = splitmix.random_word(np.uint64(key), numbers.astype(np.uint64))[:, np.newaxis]
        words = splitmix.random_word(keys, np.arange(len(self.rates), dtype=np.uint64)) >> 11
        shot, herald = np.nonzero(words < np.ceil(self.rates * 2**53).astype(np.uint64))
        uniform, levels = (words[shot, herald] + 0.5) / 2**53, np.ones(len(shot))

        sums, firsts = np.append(0, np.cumsum(self.joint)), self._firsts
        entry = np.searchsorted(sums, sums[firsts[herald]] + uniform, "right") - 1
        occurs = entry < firsts[herald + 1]
        shape = len(numbers), len(self.totals)
        faults = sparse.from_entries(shot[occurs], self.columns[entry[occurs]], shape)

        if (is_soft := self.is_soft[herald]).any():
            # An outcome is 1 + σ·z, which is negative at the fault's rate if 1/σ is `margin`.
            wrong = np.bincount(self.owners, self.joint, len(self.rates))
            margin = -ndtri(wrong.clip(1e-300, 0.5))[herald[is_soft]]
            levels[is_soft] = expit(-2 * margin * abs(margin + ndtri(uniform[is_soft])))
        return Announced(faults, csr_matrix((levels, (shot, herald)), words.shape))

    @functools.cached_property
    def _firsts(self) -> Indices:
        return np.searchsorted(self.owners, np.arange(len(self.rates) + 1))

    def _without(self, entries: NDArray[np.bool]) -> Floats:
        """Faults that do the same may have been merged in another way, so they share any debt."""
        if (self.totals > 0.5 + _ROUNDING).any():
            raise PolycodesError("with erasure or soft readout, no fault may be likelier than 1/2")
        count, totals = len(self.totals), strength_of(self.totals)
        taken = np.bincount(self.columns[entries], strength_of(self.joint[entries]), count)
        left: Any = np.where(abs(totals - taken) > _ROUNDING * totals, totals - taken, 0)
        net, positive, whole = (
            np.bincount(self.classes, each) for each in (left, left.clip(0), totals)
        )
        if (net < -1e-6 * whole).any():
            raise PolycodesError(
                "a fault's probability includes what heralds announce, so it cannot be less"
            )
        share = net.clip(0) / np.where(positive > 0, positive, 1)
        return np.asarray(probability_of(left.clip(0) * share[self.classes]))
