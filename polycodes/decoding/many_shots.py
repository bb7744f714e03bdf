"""Shares a user's array of shots among threads, and gathers one result."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from polycodes.decoding import arrays
from polycodes.decoding.batch import decoded, flattened
from polycodes.decoding.placement import Placement
from polycodes.decoding.result import DecodeResult, joined
from polycodes.decoding.soft_input import SoftInput
from polycodes.engine.machine import Bits, Machine, StrayValue
from polycodes.progress import working


@dataclass(frozen=True, eq=False)
class ManyShots:
    """Arrays whose shapes have been checked. The engine checks the events' values as it reads them.

    Attributes:
        name: What the user calls the events.
        given: Syndromes, or histories with one more axis.
        ports: The first values of the Rule's other input ports.
    """

    placement: Placement
    name: str
    given: NDArray[Any]
    ports: Mapping[str, Bits]
    soft: SoftInput | None

    def decode(self, workers: int | None) -> DecodeResult:
        shots = len(self.given)
        corrections = np.empty((shots, self.placement.slots), np.uint8)
        engine = self.placement.engines.for_shots(shots)

        def work(machine: Machine, batch: range) -> list[DecodeResult]:
            size = self.soft.priors.shots_at_a_time(machine.lanes) if self.soft else len(batch)
            parts = (slice(start, min(start + size, batch.stop)) for start in batch[::size])
            return [self._part(machine, part, corrections[part]) for part in parts]

        with working(f"decoding {shots:,} shots"):
            found = [each for batch in engine.share(range(shots), workers, work) for each in batch]
        return joined(
            found or [self._part(engine.new_machine(), slice(0), corrections)], corrections
        )

    def _part(self, machine: Machine, part: slice, corrections: Bits) -> DecodeResult:
        """It fills in `corrections`."""
        placement, given = self.placement, self.given[part]
        events = arrays.as_bytes(given if given.ndim == 3 else given[:, np.newaxis])
        codes, expected, assumed = self.soft.told(part) if self.soft else (None, None, None)
        try:
            layered = decoded(
                placement,
                machine,
                events if expected is None else events ^ expected,
                codes=codes,
                ports={name: bits[part] for name, bits in self.ports.items()},
                is_tallied=True,
                corrections=None if placement.time.is_history else corrections,
            )
        except StrayValue:
            arrays.refuse_values(self.name, given, part.start)
        found = flattened(placement, layered)
        if placement.time.is_history:
            corrections[:] = found.corrections
        if assumed is not None:
            corrections ^= assumed[:, : placement.slots]
        return dataclasses.replace(found, corrections=corrections)
