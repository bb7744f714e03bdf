"""Which of a decoder's own faults each fault of a finite model counts towards.

A decoder merges faults that light the same detectors, and may split one between the sectors. Its
faults are known here only by the digests of what they light.
"""

import numpy as np

from polycodes.algebra import sparse
from polycodes.algebra.sparse import Sparse
from polycodes.codes.boundaries import boundary
from polycodes.engine.machine import Indices
from polycodes.faults import digests
from polycodes.faults.finite import FiniteModel
from polycodes.faults.splitting import labels_of


def shares(finite: FiniteModel, words: digests.Words, targets: digests.Words) -> Sparse:
    """A matrix with a row for each fault, and a one for each target that it is or has as a part.

    Args:
        words: The word of each row of `finite.events`, or 0 if the decoder does not see it.
        targets: The digest of each of the decoder's faults.
    """
    from scipy.sparse import diags

    lights = finite.events.T.tocsr()

    def matches(seen: digests.Words) -> Sparse:
        return _equal(digests.of_rows(lights, seen), targets)

    def unmatched(found: Sparse) -> Sparse:
        return diags((found.getnnz(axis=1) == 0).astype(np.float32))

    found, sectors = matches(words), _sectors(finite)
    if sectors.any():
        parts = sum(matches(words * (sectors == number)) for number in np.unique(sectors))
        found += unmatched(found) @ parts
    found += unmatched(found) @ _parts(finite) @ found
    return found.tocsr()


def _equal(own: digests.Words, targets: digests.Words) -> Sparse:
    """Which of these are which of the targets. The digest of nothing equals none."""
    _, numbers = np.unique(np.append(own, targets), return_inverse=True)

    def one_hot(numbers: Indices, is_lit: np.ndarray) -> Sparse:
        rows, width = np.flatnonzero(is_lit), len(own) + len(targets)
        return sparse.from_entries(rows, numbers[rows], (len(numbers), width)).astype(np.float32)

    return one_hot(numbers[: len(own)], own != 0) @ one_hot(numbers[len(own) :], targets != 0).T


def _sectors(finite: FiniteModel) -> Indices:
    """That of each row of `finite.events`."""
    if (labels := labels_of(finite.sector)) is None:
        return np.zeros(1, np.int64)
    places = np.argwhere(boundary.present(finite.sector.omitted_checks, finite.patch.torus))
    return np.tile(
        [labels((tuple(cell), check)) for check, *cell in places.tolist()], finite.layers
    )


def _parts(finite: FiniteModel) -> Sparse:
    """For each fault, those that `Fault.parts` names, as X and Z for a Y."""
    layer, kind, cell = finite.places.T
    columns = np.full((len(finite.faults), finite.layers, finite.patch.torus.cells), -1)
    columns[kind, layer, cell] = np.arange(len(kind))
    pairs = [np.zeros((2, 0), np.int64)]
    for whole, fault in enumerate(finite.faults):
        pairs += [columns[[whole, part]].reshape(2, -1) for part in fault.parts]
    both = np.hstack(pairs)
    wholes, parts = both[:, (both >= 0).all(axis=0)]
    return sparse.from_entries(wholes, parts, (len(kind), len(kind)))
