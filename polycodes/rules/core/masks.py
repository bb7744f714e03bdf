"""What a rule knows of a patch: where its qubits and checks are, and where it ends."""

import functools
from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from polycodes.algebra.monomials import Exponents, negate
from polycodes.algebra.torus import Torus
from polycodes.automaton.bits import Bit, Channel, all_of
from polycodes.automaton.signals import Slab, in_cells
from polycodes.automaton.words import Word
from polycodes.codes.boundaries import boundary
from polycodes.codes.boundaries.boundary import Faces
from polycodes.codes.stabilizers import Sector
from polycodes.rules.core.moves import Updates
from polycodes.rules.core.timers import Timed

Plane = NDArray[np.bool]
"""A bit for each cell, with the shape of the torus, or one such for each check or slot."""

_Value = TypeVar("_Value", Bit, Timed, Word)


class Masks:
    """A sector on a torus. Without boundaries every mask is `ONE`, and no array is ever made.

    Attributes:
        check_masks: For each check, the cells that have it.
        slot_masks: The same for each error slot.
        bulk_checks: How many of the checks are the bulk's. They come first.
    """

    def __init__(self, sector: Sector, torus: Torus) -> None:
        self.sector, self.torus = sector, torus
        self.check_masks = [mask(omitted, torus) for omitted in sector.omitted_checks]
        self.slot_masks = [mask(omitted, torus) for omitted in sector.omitted_slots]
        self.bulk_checks = len(sector.bulk.checks)

    @functools.cached_property
    def checks(self) -> Plane:
        return boundary.present(self.sector.omitted_checks, self.torus)

    @functools.cached_property
    def slots(self) -> Plane:
        return boundary.present(self.sector.omitted_slots, self.torus)

    @functools.cached_property
    def open_axes(self) -> tuple[int, ...]:
        """The axes along which no qubit lights a check across the place where they wrap."""
        if not self.sector.is_open:
            return ()
        axes, cells = set(range(len(self.torus.shape))), self.torus.coordinates
        for slot, column in enumerate(self.sector.excitation_map.columns):
            for offset, check in column.terms:
                lit = self.checks[check].ravel()[self.torus.neighbours(offset)]
                ends = cells[self.slots[slot].ravel() & lit] + offset
                axes -= set(np.nonzero((ends < 0) | (ends >= self.torus.shape))[1].tolist())
        return tuple(sorted(axes))

    def read(self, value: _Value, offset: Exponents) -> _Value:
        """The value in another cell, or zero past the end of an open axis. No wire goes round."""
        shape = self.torus.shape
        inside = (
            Slab(axis, max(0, -offset[axis]), shape[axis] - max(0, offset[axis]))
            for axis in self.open_axes
            if offset[axis]
        )
        return value.at(*offset) & all_of(inside)

    def seen(self, plane: NDArray[Any], offset: Exponents) -> NDArray[Any]:
        """`read`, for an array with an entry for each cell."""
        moved = np.roll(plane, negate(offset), tuple(range(plane.ndim)))
        for axis, step in ((axis, offset[axis]) for axis in self.open_axes):
            np.moveaxis(moved, axis, 0)[slice(-step, None) if step > 0 else slice(-step)] = 0
        return moved

    def on_checks(self, updates: Updates, *groups: Sequence[Channel]) -> Updates:
        """The updates, with each group's channels, one a check, cleared where that is missing."""
        pairs = (pair for group in groups for pair in zip(group, self.check_masks, strict=True))
        return updates | {c: updates[c] & exists for c, exists in pairs if c in updates}


cached_masks = functools.lru_cache(maxsize=32)(Masks)


def mask(omitted: Faces, torus: Torus) -> Bit:
    """Set in the cells that lie on none of these faces."""
    if (layers := boundary.layers(omitted)) is None:
        return in_cells(boundary.present([omitted], torus)[0])
    ends = ((axis, end % torus.shape[axis]) for axis, end in layers)
    return all_of(~Slab(axis, layer, layer + 1) for axis, layer in ends)
