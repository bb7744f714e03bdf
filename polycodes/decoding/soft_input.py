"""The probabilities and erased qubits that a user gives with some shots.

A fault that is likelier than 1/2 is taken to have occurred, and its absence becomes the fault. So
the Rule only ever sees priors from 0 up.
"""

import functools
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from polycodes import limits
from polycodes.decoding import arrays
from polycodes.decoding.placement import Placement
from polycodes.decoding.priors import PriorMap, codes_of
from polycodes.engine.machine import Bits, Indices
from polycodes.errors import PolycodesError
from polycodes.faults.finite import FiniteModel, places_in_a_round
from polycodes.faults.model import laid_out
from polycodes.rules.minsum.priors import ERASED

_MIDDLE = limits.FAULT_ROUNDS


class Told(NamedTuple):
    """What some shots are told.

    Attributes:
        codes: For the port "priors".
        events: What the faults that are taken to have occurred light, if there are any.
        corrections: What they do to the data.
    """

    codes: Bits
    events: Bits | None = None
    corrections: Bits | None = None


@dataclass(frozen=True, eq=False)
class SoftInput:
    """Arrays that have been checked, with a row for each shot.

    Attributes:
        columns: For each fault, the column of `probabilities` that it takes, or −1. It is None if
            they are in the same order.
    """

    priors: PriorMap
    probabilities: NDArray[Any] | None
    erased: Bits | None
    columns: Indices | None
    is_likely: bool

    @classmethod
    def checked(
        cls,
        priors: PriorMap,
        shots: int,
        probabilities: ArrayLike | None,
        erased: ArrayLike | None,
    ) -> "SoftInput":
        finite, columns, mask, given = priors.finite, None, None, None
        if erased is not None:
            rounds = {"rounds": finite.layers} if finite.layers > 1 or np.ndim(erased) > 2 else {}
            mask = checked_mask(finite, erased, shots=shots, **rounds)
            mask = mask.reshape(shots, finite.layers * finite.patch.n)
        if probabilities is not None:
            axes, columns = _layout(finite, arrays.shape_of(probabilities))
            given = arrays.checked("probabilities", probabilities, shots=shots, **axes)
        is_likely = given is not None and arrays.largest_probability("probabilities", given) > 0.5
        given = None if given is None else given.reshape(shots, np.prod(given.shape[1:]))
        return cls(priors, given, mask, columns, is_likely)

    def told(self, part: slice) -> Told:
        priors, finite, told = self.priors, self.priors.finite, None
        if self.probabilities is not None:
            given = self.probabilities[part]
            if self.columns is not None:
                usual = np.nan_to_num(finite.probabilities)
                given = np.where(self.columns < 0, usual, given[:, self.columns])
            given, *flipped = _reframed(finite, given) if self.is_likely else (given,)
            told = Told(priors.of_probabilities(given), *flipped)
        if self.erased is not None:
            mask = self.erased[part]
            told = told or Told(priors.unerased().repeat(len(mask), axis=0))
            told.codes[mask @ priors.of_qubits > 0] = ERASED
        assert told
        return told


class SoftRounds:
    """The same for a stream. A fault of one round may count towards variables of the next."""

    def __init__(self, placement: Placement, shots: int, like: FiniteModel | None = None) -> None:
        self._shots, long = shots, (placement.patch, 2 * _MIDDLE + 1)
        self._finite = (
            FiniteModel(like.sector, like.faults, *long)
            if like
            else laid_out(placement.faults, *long)
        )
        self._priors = PriorMap(placement, self._finite)
        self._columns = np.flatnonzero(self._finite.places[:, 0] == _MIDDLE)
        self._width = placement.priors.width if placement.priors else 0
        self._later = np.zeros((shots, _MIDDLE + 1, self._width))
        self._owed = np.zeros((shots, _MIDDLE + 1, placement.checks), np.uint8)
        self.corrections = np.zeros((shots, placement.slots), np.uint8)

    def checked(
        self, probabilities: ArrayLike | None, erased: ArrayLike | None
    ) -> tuple[NDArray[Any] | None, Bits | None]:
        given = mask = None
        if probabilities is not None:
            faults = len(self._columns)
            given = arrays.checked("probabilities", probabilities, shots=self._shots, faults=faults)
            arrays.largest_probability("probabilities", given)
        if erased is not None:
            mask = checked_mask(self._finite, erased, shots=self._shots)
        return given, mask

    def told(self, given: NDArray[Any] | None, mask: Bits | None) -> tuple[Bits, Bits]:
        """The codes of the next round, and what is to be added to its events."""
        finite, shots, first = self._finite, self._shots, _MIDDLE * self._width
        codes = np.zeros((shots, self._width), np.uint8)
        if given is not None:
            if (is_likely := given > 0.5).any():
                lit = is_likely.view(np.uint8) @ finite.events[:, self._columns].T & 1
                self._owed ^= lit[:, _MIDDLE * finite.checks :].reshape(self._owed.shape)
                effects = finite.effects[: self.corrections.shape[1], self._columns]
                self.corrections ^= is_likely.view(np.uint8) @ effects.T & 1
            own = np.minimum(given, 1.0 - given)
            self._later += (own @ self._shares).reshape(self._later.shape)
            codes = codes_of(np.ascontiguousarray(self._later[:, 0]))
        if mask is not None:
            if given is None:
                codes[:] = self._unerased[:, first : first + self._width]
            codes[mask @ self._of_qubits > 0] = ERASED
        events = self._owed[:, 0].copy()
        for queue in self._later, self._owed:
            queue[:, :-1], queue[:, -1] = queue[:, 1:].copy(), 0
        return codes, events

    @property
    def is_owing(self) -> bool:
        """Whether a fault that was taken to have occurred lights a round that is yet to come."""
        return bool(self._owed.any())

    @functools.cached_property
    def _shares(self) -> Any:
        return self._priors.shares[self._columns][:, _MIDDLE * self._width :]

    @functools.cached_property
    def _unerased(self) -> Bits:
        return self._priors.unerased()

    @functools.cached_property
    def _of_qubits(self) -> Any:
        qubits, first = self._finite.patch.n, _MIDDLE * self._width
        own = self._priors.of_qubits[_MIDDLE * qubits : (_MIDDLE + 1) * qubits]
        return own[:, first : first + self._width]


def checked_mask(finite: FiniteModel, erased: ArrayLike, **axes: int) -> Bits:
    if finite.is_of_a_circuit:
        raise PolycodesError(
            "erased is a mask of data qubits, which a detector error model does not name; give "
            "probabilities, or give the heralds to decode_detectors"
        )
    return arrays.checked_bits("erased", erased, **axes, qubits=finite.patch.n)


def _layout(finite: FiniteModel, shape: tuple[int, ...]) -> tuple[dict[str, int], Indices | None]:
    """The axes that an array of this shape is meant to have, and the column of each fault."""
    faults = len(finite.places)
    if len(shape) == 3:
        width, places = places_in_a_round(finite)
        columns = np.where(places < 0, -1, finite.places[:, 0] * width + places)
        return {"rounds": finite.layers, "faults": width}, columns
    return {"faults": faults}, None


def _reframed(finite: FiniteModel, given: NDArray[Any]) -> tuple[NDArray[Any], Bits, Bits]:
    is_likely = (given > 0.5).view(np.uint8)
    events = (is_likely @ finite.events.T & 1).reshape(len(given), finite.layers, finite.checks)
    return np.minimum(given, 1.0 - given), events, is_likely @ finite.effects.T & 1
