"""The heralds of a detector error model that can become priors, and the model without them."""

import dataclasses
import itertools
from typing import Any

import numpy as np
from numpy.typing import NDArray

from polycodes.faults.dem.heralds import find_heralds
from polycodes.faults.dem.listing import Contents, Listing, error_lines, targets_of
from polycodes.faults.screening import flattened

_OF_TWO_QUBITS = (8, 16)
_ROUNDING = 1.001


def find_erasures(listing: Listing) -> NDArray[np.bool]:
    """Marks the heralds, unless one makes a fault likelier than none. A prior cannot say that."""
    lights = listing.lights
    is_alone = (lights.getnnz(axis=1) == 1) & (listing.flips.getnnz(axis=1) == 0)
    alone = np.asarray(lights.T @ (listing.strengths * is_alone))
    is_herald, columns = find_heralds(listing), lights.tocsc()
    for each in np.flatnonzero(np.isin(lights.getnnz(axis=0), _OF_TWO_QUBITS) & (alone > 0)):
        faults = listing.only(columns.indices[columns.indptr[each] : columns.indptr[each + 1]])
        rests = {(lit - {each}, flipped) for lit, flipped in faults.symptoms()}
        pairs = itertools.combinations(rests, 2)
        is_herald[each] = all((a[0] ^ b[0], a[1] ^ b[1]) in rests for a, b in pairs)
    if not is_herald.any():
        return is_herald
    likeliest = lights.multiply(listing.strengths[:, np.newaxis]).max(axis=0).toarray()[0]
    are_apart = (lights @ is_herald.astype(int)).max() == 1
    return is_herald & bool(are_apart and (likeliest <= _ROUNDING * alone)[is_herald].all())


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
