"""Pauli channels, and independent faults that do the same.

Two independent faults that do the same add up to one. That is simplest in terms of the *strength*
λ = −ln(1 − 2p) of a fault of probability p, since strengths simply add.
"""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

# A flip with probability 1/2 would be infinitely strong.
_STRONGEST = 1 - 1e-12
_ROUNDING = 1e-10


def strength_of(probability: Any) -> Any:
    return -np.log1p(-np.minimum(2 * probability, _STRONGEST))


def probability_of(strength: Any) -> Any:
    return -np.expm1(-strength) / 2


def shares(paulis: Sequence[float], qubits: int) -> Floats:
    """How a channel's rate is shared among Paulis, with an axis for X and for Z on each qubit.

    `paulis` weighs X, Y and Z. A product weighs as much as its lightest factor, so that under a
    bias ZI, IZ and ZZ are equally likely, and the other twelve are rare.
    """
    x, y, z = paulis
    one = np.array([[np.inf, z], [x, y]])
    weights = one if qubits == 1 else np.minimum.outer(one, one)
    weights.flat[0] = 0
    return np.asarray(weights / weights.sum())


def independent(probabilities: Floats) -> Floats:
    """The strengths of independent faults that act as these exclusive ones do.

    The first axis has every sum of some faults, numbered in binary. A channel scales each Pauli's
    expectation, and a Walsh–Hadamard transform of the logarithms gives the strengths. A negative
    one means that no independent faults are exactly the same.
    """
    bits = np.array(list(itertools.product((0, 1), repeat=len(probabilities).bit_length() - 1)))
    is_odd = bits @ bits.T % 2
    decays = strength_of(np.tensordot(is_odd, probabilities, 1))
    strengths = np.tensordot(2 * is_odd - 1, decays, 1) * 2 / len(bits)
    return np.where(abs(strengths) > _ROUNDING * decays.max(axis=0), strengths, 0)
