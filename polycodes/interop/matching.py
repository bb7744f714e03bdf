"""Minimum-weight matching by PyMatching, plain and correlated."""

import functools
from collections import defaultdict

import numpy as np

from polycodes.algebra import sparse
from polycodes.algebra.sparse import Sparse
from polycodes.codes.boundaries import boundary
from polycodes.engine.machine import Bits, Indices
from polycodes.errors import PolycodesError, optional_import
from polycodes.faults.both_sectors import BothSectors, listing_of
from polycodes.faults.edges import decomposed
from polycodes.faults.finite import FiniteModel
from polycodes.faults.model import FaultModel
from polycodes.faults.sampler import Sampler
from polycodes.faults.splitting import has_sectors, spectators
from polycodes.interop.peer import (
    Peer,
    Predictor,
    as_independent,
    told_each_shot,
    told_the_matrices,
)
from polycodes.noise.channels import Floats, probability_of

_UNCORRELATED = (
    "no fault here is a sum of several edges, so correlated matching would be plain matching; use "
    "the baseline 'pymatching', or give it Y errors and both sectors by errors='XZ' or "
    "sectors='both'"
)


def plain(events: Sparse, observables: Sparse, rates: Floats) -> Predictor:
    """Parallel edges merge as independent faults, and keep the observables of the likeliest."""
    if (most := events.getnnz(axis=0).max()) > 2:
        raise PolycodesError(
            f"matching needs every error to light at most 2 checks, and here one lights {most}; "
            "use the baseline 'bposd-cs'"
        )
    order = np.arange(len(rates))
    for edges in _parallel(events):
        order[edges] = sorted(edges, key=lambda edge: -rates[edge])
    graph = optional_import("pymatching", "interop").Matching.from_check_matrix(
        events[:, order],
        weights=np.log((1 - rates) / rates)[order],
        error_probabilities=rates[order],
        faults_matrix=observables[:, order],
        merge_strategy="independent",
    )
    return lambda rows, _: np.asarray(graph.decode_batch(rows))


def uncorrelated(model: FaultModel, sampler: Sampler) -> Peer:
    """Of a circuit's two sectors, it reads those that guard observables, each on its own."""
    finite = sampler.finite
    if not (watching := spectators(model.sector)) or not len(finite.places):
        if (
            not finite.heralds
            and has_sectors(model.sector)
            and _is_hypergraph(as_independent(finite).events)
        ):
            both = BothSectors(model, sampler)
            make = functools.partial(_of_dem, decomposed(both.listing, both.sectors), False)
            return Peer(make, both.shots, len(both.listing.strengths), whole=both)
        return told_the_matrices(plain, sampler)
    checks, *_ = np.nonzero(boundary.present(finite.sector.omitted_checks, finite.patch.torus))
    rows = np.flatnonzero(np.tile(~np.isin(checks, list(watching)), finite.layers))
    if finite.heralds:
        return told_each_shot(plain, sampler, rows)
    seen = listing_of(finite).seen_by(rows)
    seen = seen.only(seen.lights.getnnz(axis=1) > 0)

    def shots(numbers: Indices) -> tuple[Bits, Bits]:
        effects, events = sampler.drawn(numbers)
        return events.reshape(len(numbers), -1)[:, rows], sampler.flipped(effects)

    matrices = seen.lights.T.tocsr(), seen.flips.T.tocsr(), probability_of(seen.strengths)
    return Peer(functools.partial(plain, *matrices), shots, len(seen.strengths), rows)


def has_parallel_edges(finite: FiniteModel) -> bool:
    return bool(_parallel(as_independent(finite).events))


def correlated(model: FaultModel, sampler: Sampler) -> Peer:
    """It sees the detectors of both sectors, even where our decoders see those of one."""
    if not len(sampler.finite.places):
        return told_the_matrices(plain, sampler)
    if (most := sampler.finite.probabilities.max()) > 0.5:
        raise PolycodesError(f"correlated matching needs probabilities of at most 0.5, got {most}")
    both = BothSectors(model, sampler)
    if "^" not in (text := decomposed(both.listing, both.sectors)):
        raise PolycodesError(_UNCORRELATED)
    make = functools.partial(_of_dem, text, True)
    return Peer(make, both.shots, len(both.listing.strengths), whole=both)


def _is_hypergraph(events: Sparse) -> bool:
    return bool(events.getnnz(axis=0).max(initial=0) > 2)


def _of_dem(text: str, is_correlated: bool) -> Predictor:
    dem = optional_import("stim", "interop").DetectorErrorModel(text)
    matching = optional_import("pymatching", "interop").Matching
    graph = matching.from_detector_error_model(dem, enable_correlations=is_correlated)
    return lambda rows, _: np.asarray(graph.decode_batch(rows, enable_correlations=is_correlated))


def _parallel(events: Sparse) -> list[list[int]]:
    """Each set of two or more faults that light the same detectors."""
    found: defaultdict[frozenset[int], list[int]] = defaultdict(list)
    for fault, lit in enumerate(sparse.column_lists(events)):
        found[frozenset(lit)].append(fault)
    return [faults for lit, faults in found.items() if lit and len(faults) > 1]
