"""The faults of a detector error model, once its lattice has been found."""

import dataclasses
from collections import defaultdict

import numpy as np

from polycodes.algebra import sparse
from polycodes.engine.machine import Indices
from polycodes.faults import kinds
from polycodes.faults.dem.model import DetectorModel
from polycodes.faults.fault import Fault, FrozenArray
from polycodes.faults.finite import FiniteModel, symptoms
from polycodes.faults.of_code import Twins, with_twins
from polycodes.faults.readout import Readout, SectorWithReadout
from polycodes.faults.time import in_rounds


def of_detector_model(found: DetectorModel) -> tuple[SectorWithReadout, tuple[Fault, ...]]:
    lattice, folded = found.lattice, found.folded
    own = np.full((found.rounds, len(folded.detectors), lattice.torus.cells), -1)
    own[lattice.times, lattice.checks, lattice.cells] = np.arange(len(found.used))
    observables = tuple(map(tuple, sparse.row_lists(folded.observables.sorted_indices())))
    short = Readout(len(found.used), FrozenArray.of(own), observables, found.rounds - 1)
    sector = SectorWithReadout(**vars(found.code.sector("X")), readout=short)
    faults = kinds.named(folded.kinds)
    twins = _twins(found, FiniteModel(sector, faults, found.code.on(), found.rounds))
    readout = Readout(
        found.detectors,
        FrozenArray.of(found.numbers),
        observables,
        found.measured_rounds - 1,
        found.period,
        (found.inverted_detectors, found.inverted_observables),
        found.splitting,
    )
    faults = _stretched(with_twins(faults, twins, sector, are_parts=False), found.layers)
    return dataclasses.replace(sector, readout=readout), tuple(faults)


def _stretched(faults: list[Fault], like: Indices) -> list[Fault]:
    """The faults of layers `like` these. Their tables stay short if only the middle repeats."""
    tables = np.array([fault.probabilities for fault in faults])
    if (had := tables.shape[-1]) >= len(like) or not faults:
        return faults
    rounded = np.round(tables.reshape(-1, had), 14)
    classes = np.unique(rounded, axis=1, return_inverse=True)[1].ravel()[like]
    fitting = (
        count
        for count in range(3, 2 * had)
        if np.array_equal(in_rounds(in_rounds(classes, count), len(like)), classes)
    )
    kept = in_rounds(like, next(fitting, len(like)))
    return [fault.with_probabilities(fault.probabilities[..., kept]) for fault in faults]


def _twins(found: DetectorModel, finite: FiniteModel) -> Twins:
    """The listed faults that light nothing, or the same detectors as a likelier one."""
    torus, listing = found.lattice.torus, found.listing
    twins: Twins = defaultdict(lambda: np.zeros((*torus.shape, finite.layers)))
    if len(listing.strengths) == len(finite.places):
        return twins
    faults = zip(symptoms(finite.check_matrix, finite.observables), finite.places, strict=True)
    owners = {lit: (place.tolist(), flipped) for (lit, flipped), place in faults}
    nothing = found.folded.excitation_map.dagger().columns[0].with_terms([])
    for (lit, flipped), strength in zip(listing.symptoms(), listing.strengths, strict=True):
        (layer, kind, cell), usual = owners[lit] if lit else ((0, None, 0), frozenset())
        if flipped != usual:
            effect = nothing if kind is None else finite.faults[kind].effect
            key = kind, effect, tuple(sorted(flipped ^ usual))
            twins[key][*torus.coordinates[cell], layer] += strength
    return twins
