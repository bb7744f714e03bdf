"""What really happened in a shot, in the forms that a page draws."""

from dataclasses import dataclass

import numpy as np

from polycodes.algebra.monomials import add
from polycodes.decoding.placement import Placement
from polycodes.engine.machine import Bits, Indices
from polycodes.faults.finite import FiniteModel

Link = tuple[int, int, list[tuple[int, ...]]]
"""The first step in which a fault is drawn, the step after the last, and where it lights checks."""


@dataclass(frozen=True, eq=False)
class TrueFaults:
    """Some faults of a finite model, as a placement meets them.

    Attributes:
        steps: The steps of the run.
        linger: For how many steps a fault of a stream is drawn.
    """

    finite: FiniteModel
    placement: Placement
    steps: int
    linger: int

    def links(self, faults: Indices) -> list[Link]:
        """In a history, time is the last coordinate, and every fault is there all along."""
        finite, found = self.finite, []
        for layer, kind, cell in finite.places[faults].tolist():
            origin = tuple(finite.patch.torus.coordinates[cell].tolist())
            lit = enumerate(finite.faults[kind].syndromes, layer)
            points = [(*add(origin, u), t) for t, each in lit for u, _ in sorted(each.terms)]
            if self.placement.time.is_history:
                found.append((0, self.steps + 1, points))
            else:
                cells = list(dict.fromkeys(point[:-1] for point in points))
                found.append((layer, layer + self.linger, cells))
        return [link for link in found if link[2]]

    def errors(self, faults: Indices) -> Bits | None:
        """What they have done to the data by each step, with shape (times, slots, cells)."""
        if self.placement.time.is_history:
            return None
        layers = self.finite.places[faults, 0]
        arrived = (layers <= np.arange(self.finite.layers)[:, np.newaxis]).view(np.uint8)
        return self._on_the_data(arrived @ self._effects(faults) & 1)

    def touched(self, faults: Indices) -> Bits:
        """The error slots that any of them would flip, with shape (1, slots, cells)."""
        return self._on_the_data(self._effects(faults).max(axis=0, initial=0)[np.newaxis])

    def _effects(self, faults: Indices) -> Bits:
        return np.asarray(self.finite.effects[: self.placement.slots, faults].T.toarray())

    def _on_the_data(self, rows: Bits) -> Bits:
        return self.placement.outputs.spread(rows, self.placement.torus.cells)
