"""What a circuit shows beyond the model of one sector: its other detectors, and coordinates."""

import hashlib

import numpy as np

from polycodes.algebra import sparse
from polycodes.codes.boundaries import boundary
from polycodes.engine.draws import derive_key
from polycodes.engine.machine import Bits, Indices
from polycodes.faults.dem.listing import Contents, Listing
from polycodes.faults.dem.sectors import find_sectors
from polycodes.faults.finite import FiniteModel, symptoms
from polycodes.faults.model import FaultModel
from polycodes.faults.readout import SectorWithReadout
from polycodes.faults.refinement import Refinement
from polycodes.faults.sampler import Sampler
from polycodes.noise.channels import Floats, strength_of


class BothSectors:
    """A sampler's shots, with the detectors that its model leaves out of a circuit.

    Attributes:
        listing: The faults, as all the detectors see them.
        sectors: For each detector, a number that those of one sector share.
    """

    def __init__(self, model: FaultModel, sampler: Sampler) -> None:
        self._sampler, finite = sampler, sampler.finite
        self._refinement: Refinement | None = None
        if (whole := _whole_circuit(model, finite)) is None:
            self.listing, self._own = listing_of(finite), np.arange(finite.events.shape[0])
            self.sectors = _sectors(finite, self.listing)
            return
        self.listing, self._own = whole
        self.sectors = np.isin(np.arange(self.listing.lights.shape[1]), self._own).astype(np.int64)
        own = frozenset(self._own.tolist())
        seen = symptoms(finite.events, finite.observables)
        coarse = [(frozenset(self._own[list(lit)].tolist()), flipped) for lit, flipped in seen]
        fine = [(lit & own, flipped) for lit, flipped in self.listing.symptoms()]
        key = derive_key(sampler.seed, "both sectors", finite.patch.n, finite.layers, model.p)
        self._refinement = Refinement(coarse, fine, self.listing.strengths, key)

    def shots(self, numbers: Indices) -> tuple[Bits, Bits]:
        """These shots' detection events, (shots, detectors), and the observables that they flip."""
        effects, events = self._sampler.drawn(numbers)
        detections = own = events.reshape(len(numbers), len(self._own))
        if self._refinement:
            faults = self._refinement.drawn(numbers, self._sampler.occurred(numbers))
            detections = sparse.product(faults, self.listing.lights).toarray()
            detections[:, self._own[self._own >= 0]] = own[:, self._own >= 0]
        return detections, self._sampler.flipped(effects)


def fourth_coordinates(model: FaultModel, finite: FiniteModel) -> Floats | None:
    """That of each row of `finite.events`, or −1 where there is no detector, if all have one."""
    if model.source_dem is None:
        return None
    used = finite.numbers[finite.numbers >= 0].tolist()
    places = model.source_dem.get_detector_coordinates(used)
    if any(len(place) < 4 for place in places.values()):
        return None
    return np.array([places[d][3] if d >= 0 else -1.0 for d in finite.numbers.tolist()])


def identity_of_the_rest(model: FaultModel) -> list[str]:
    """What tells two circuits apart when their models are equal."""
    return (
        []
        if model.source_dem is None
        else [hashlib.sha256(str(model.source_dem).encode()).hexdigest()]
    )


def _whole_circuit(model: FaultModel, finite: FiniteModel) -> tuple[Listing, Indices] | None:
    """Its faults, and the detector of each row of `finite.events`, if the model is of a part."""
    if model.source_dem is not None and model.unused_detectors:
        return Contents.of(model.source_dem).listing, finite.numbers
    noise, errors, patch = model.noise_model, model.sector.errors, finite.patch
    if noise is None or not noise.has_gates or errors == "XZ":
        return None
    both = FaultModel.from_code(model.code, p=model.p, errors="XZ", noise=noise, size=patch.lattice)
    whole = both.on(patch.lattice, rounds=finite.rounds)
    checks, *_ = np.nonzero(boundary.present(whole.sector.omitted_checks, patch.torus))
    is_own = np.isin(np.array(whole.sector.checks)[checks], finite.sector.checks)
    listing, k = listing_of(whole), finite.observables.shape[0]
    flips = listing.flips[:, :k] if errors == "X" else listing.flips[:, k:]
    own = np.flatnonzero(np.tile(is_own, whole.layers))
    return Listing(listing.lights, flips, listing.strengths), own


def _sectors(finite: FiniteModel, listing: Listing) -> Indices:
    """In a code, checks are in one sector if X errors or Z errors join them."""
    from scipy.sparse.csgraph import connected_components

    if isinstance(finite.sector, SectorWithReadout):
        return find_sectors(listing, ()).numbers
    checks = finite.patch.check_matrix(finite.sector.errors).astype(np.int64)
    return np.tile(connected_components(checks @ checks.T)[1], finite.layers)


def listing_of(finite: FiniteModel) -> Listing:
    strengths = strength_of(finite.independent()).tolist()
    faults = zip(symptoms(finite.events, finite.observables), strengths, strict=True)
    return Listing.of(faults, finite.events.shape[0], finite.observables.shape[0])
