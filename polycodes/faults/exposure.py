"""One experiment's noise: how its faults are drawn, how they are listed, and what a failure is."""

import abc
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from polycodes.algebra import sparse
from polycodes.codes.patch import Patch
from polycodes.engine.draws import FaultTable, derive_key
from polycodes.engine.histories import draw
from polycodes.engine.machine import Bits, Indices
from polycodes.faults import tables
from polycodes.faults.dem.listing import Listing
from polycodes.faults.dem.model import DetectorModel
from polycodes.faults.kinds import NoisyCode
from polycodes.faults.model import decomposed, with_noise
from polycodes.noise.model import CIRCUIT, Noise, NoiseModel
from polycodes.noise.propagation import probability_of

if TYPE_CHECKING:
    from scipy.sparse import csr_matrix


@dataclass(frozen=True, eq=False)
class FaultList:
    """Independent faults, with a column each for the events and observables that it flips."""

    events: "csr_matrix"
    flips: "csr_matrix"
    probabilities: NDArray[np.float64]


class Exposure(abc.ABC):
    """Noise and a seed.

    Attributes:
        rounds: The noisy rounds. Events come in one round more.
        observables: As parities of the error slots of a correction.
    """

    seed: int
    rounds: int
    table: FaultTable
    observables: "csr_matrix"

    def drawn(self, numbers: Indices, backend: str = "native") -> tuple[Bits, Bits]:
        """What these shots' faults do, and their events with shape (shots, rounds, checks)."""
        effects, events = draw(self.table, numbers, backend)
        checks = events.shape[1] * events.shape[2] // (self.rounds + 1)
        return effects, events.reshape(len(numbers), self.rounds + 1, checks)

    @abc.abstractmethod
    def flipped(self, effects: Bits) -> Bits:
        """The observables that are flipped in shots that were drawn."""

    @abc.abstractmethod
    def listed(self) -> FaultList:
        """The faults, for a decoder that takes them as a list."""

    @property
    def bytes_a_shot(self) -> int:
        return (self.table.rounds + 1) * self.table.checks + self.table.slots

    def flipped_by(self, corrections: Bits) -> Bits:
        return np.asarray(corrections @ self.observables.T & 1)

    def failed(self, effects: Bits, corrections: Bits) -> NDArray[np.bool]:
        return np.asarray((self.flipped(effects) != self.flipped_by(corrections)).any(axis=1))


class OnPatch(Exposure):
    """Its table has a row for each check and each error slot, so a machine can draw from it."""

    def __init__(self, patch: Patch, errors: str, noise: Noise, seed: int) -> None:
        self._patch, self._errors, self._noise = patch, errors, noise
        self.seed, self.rounds = seed, noise.rounds
        self.table = tables.for_sampling(patch, errors, noise, seed)
        self.observables = patch.observables(errors)

    def flipped(self, effects: Bits) -> Bits:
        return self.flipped_by(effects)

    def listed(self) -> FaultList:
        patch, noise = self._patch, self._noise
        if noise.cycle:
            source = NoisyCode(patch.code, self._errors, NoiseModel(CIRCUIT), noise)
            faults = tables.of_source(source, patch.torus, noise.rounds)
        else:
            model = decomposed(with_noise(patch.sector(self._errors), noise))
            faults = tables.in_spacetime(model, patch.torus, noise.rounds)
        flips = sparse.product(self.observables, faults.flips)
        return FaultList(faults.events, flips, faults.probabilities)


class FromDem(Exposure):
    """Shots come from the model's own list of faults, and not from the kinds that were found."""

    def __init__(self, source: DetectorModel, seed: int) -> None:
        self._source, listing = source, source.listing
        self.seed, self.rounds = seed, source.rounds - 1
        self.observables = source.folded.observables
        events, flips = self._columns(listing)
        key = derive_key(seed, source.digest)
        self.table = FaultTable(tables.by_strength(key, listing.strengths, [events], flips), 0)

    def flipped(self, effects: Bits) -> Bits:
        return effects

    def listed(self) -> FaultList:
        likeliest = self._source.listing.likeliest()
        return FaultList(*self._columns(likeliest), probability_of(likeliest.strengths))

    def _columns(self, listing: Listing) -> tuple["csr_matrix", "csr_matrix"]:
        return sparse.product(self._source.arrangement, listing.lights.T), listing.flips.T.tocsr()
