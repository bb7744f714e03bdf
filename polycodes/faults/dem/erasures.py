"""The heralds of a detector error model that can become priors, and the model without them."""

import dataclasses
import itertools
from typing import Any

import numpy as np
from numpy.typing import NDArray

from polycodes.faults.dem.heralds import find_heralds
from polycodes.faults.dem.listing import Contents, Listing, error_lines, targets_of
from polycodes.faults.screening import flattened

_OUTCOMES = (1, 2, 4, 8, 16)
_ROUNDING = 1.001


def find_erasures(listing: Listing) -> NDArray[np.bool]:
    """Marks the heralds, unless one makes a fault likelier than none. A prior cannot say that."""
    lights = listing.lights
    is_alone = (lights.getnnz(axis=1) == 1) & (listing.flips.getnnz(axis=1) == 0)
    alone = np.asarray(lights.T @ (listing.strengths * is_alone))
    is_herald = find_heralds(listing)
    is_herald |= _of_whole_groups(listing, (alone > 0) & ~is_herald, is_herald)
    if not is_herald.any():
        return is_herald
    likeliest = lights.multiply(listing.strengths[:, np.newaxis]).max(axis=0).toarray()[0]
    are_apart = (lights @ is_herald.astype(int)).max() == 1
    return is_herald & bool(are_apart and (likeliest <= _ROUNDING * alone)[is_herald].all())


def _of_whole_groups(
    listing: Listing, candidates: NDArray[np.bool], known: NDArray[np.bool]
) -> NDArray[np.bool]:
    """Those that fire with each sum of a few errors, and with the empty one.

    So does a check at an edge or in a corner, whose other faults light few checks. So some
    detector with as many faults must have heavier ones than those.
    """
    lights, counts = listing.lights.tocsc(), listing.lights.getnnz(axis=0)
    weights, found = listing.lights.getnnz(axis=1), np.zeros_like(known)
    is_taken, sure = listing.lights @ known.astype(int) > 0, {1, *counts[known].tolist()}
    tried = np.flatnonzero(candidates & np.isin(counts, _OUTCOMES))
    for each in tried[np.argsort(counts[tried], kind="stable")].tolist():
        own = lights.indices[lights.indptr[each] : lights.indptr[each + 1]]
        rests = {(lit - {each}, flipped) for lit, flipped in listing.only(own).symptoms()}
        pairs = itertools.combinations(rests, 2)
        if not is_taken[own].any() and all((a[0] ^ b[0], a[1] ^ b[1]) in rests for a, b in pairs):
            found[each], is_taken[own] = True, True
            sure |= (
                {len(own)}
                if len(own) > 4 or weights[own].max() > 3 or np.sum(weights[own] < 3) == 1
                else set()
            )
    found &= np.isin(counts, list(sure))
    return found & bool(len(sure) > 1 or known.any())


def without(contents: Contents, is_herald: NDArray[np.bool]) -> Contents:
    """The same faults, which no longer fire these detectors."""
    lights = contents.listing.lights.multiply(~is_herald).tocsr()
    lights.eliminate_zeros()
    listing = dataclasses.replace(contents.listing, lights=lights)
    heralds = frozenset(np.flatnonzero(is_herald).tolist())
    parts = [(lit - heralds, flipped) for lit, flipped in contents.parts if lit - heralds]
    return dataclasses.replace(
        contents, listing=listing.seen_by(np.arange(len(is_herald))), parts=parts
    )


def errors_of(dem: Any, is_herald: NDArray[np.bool]) -> str:
    """The lines of the flattened model in which one of these detectors fires."""
    rates, texts = error_lines(flattened(dem))
    lights, _ = targets_of(texts, dem.num_detectors, dem.num_observables)
    lines = zip(rates.tolist(), texts, strict=True)
    fires = (lights @ is_herald.astype(int) > 0) & (rates > 0)
    return "\n".join(
        f"error({rate!r}){text.replace(' ^', '')}"
        for rate, text in itertools.compress(lines, fires)
    )
