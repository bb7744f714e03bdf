"""The detectors and observables of one experiment, as a circuit numbers them."""

from dataclasses import dataclass, field

from polycodes.codes.stabilizers import Sector
from polycodes.faults.fault import FrozenArray

Splitting = tuple[tuple[int, ...], tuple[int, ...]]


@dataclass(frozen=True)
class Readout:
    """It fixes the size and the length of the experiment.

    Attributes:
        detectors: How many there are, those that the model does not use included.
        numbers: The detector at each (layer, check, cell), or −1 where there is none.
        observables: For each, the error slots that flip it.
        rounds: The rounds of detectors before the last.
        period: The rounds in a layer.
        inverted: The detectors, and the observables, that are flipped when no fault occurs.
        splitting: If the detectors split into sectors, a weight of 0 or 1 for each axis, and the
            sector of each check in the cells of even and of odd weighted sum. It cannot be told
            from the error slots, of which only enough are kept to span the faults.
    """

    detectors: int
    numbers: FrozenArray
    observables: tuple[tuple[int, ...], ...]
    rounds: int
    period: int = 1
    inverted: tuple[tuple[int, ...], tuple[int, ...]] = ((), ())
    splitting: Splitting = ((), ())


@dataclass(frozen=True)
class SectorWithReadout(Sector):
    """A sector whose observables are stated, and are not the logical operators of its code."""

    readout: Readout = field(kw_only=True, repr=False)
