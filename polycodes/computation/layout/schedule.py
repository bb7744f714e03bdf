"""The protocols of the paper's sections 6 and 8, each with the rounds at which things happen."""

from dataclasses import dataclass
from typing import TypeVar

from polycodes.computation.layout.patches import Area, PatchLayout, Tile
from polycodes.computation.layout.timing import Durations, Timing


@dataclass(frozen=True)
class Begin:
    """A patch is prepared, or a state is injected at its first corner.

    Attributes:
        start: The round of its first measurements.
        end: The round at which the wall is gone and the frame is committed.
        accepted: The round at which postselection is over.
        state: "0", "1", "+", "-", or for injection also "+i" or "-i".
    """

    start: int
    end: int
    accepted: int
    tile: Tile
    turned: bool
    state: str
    is_injection: bool

    def frame_area(self, layout: PatchLayout, sector: int) -> Area | None:
        """Where the first outcomes of a sector's checks are random."""
        patch = layout.area(self.tile)
        if self.is_injection:
            return patch.triangle(least=1) if sector == 0 else patch.triangle(most=1)
        return (
            None if sector == sector_of("Z" if self.state in "01" else "X", self.turned) else patch
        )


@dataclass(frozen=True)
class Hadamard:
    """On a folded layout, the two layers of the patch also change places."""

    start: int
    tile: Tile


@dataclass(frozen=True)
class Surgery:
    """A merge of a patch with the next along `axis`, and the split after it.

    It is condensing for the sector with the number `axis`, and non-condensing for the other.

    Attributes:
        split: The first round after the split. The seam's frame is committed just before it.
        end: The round at which every slice has the two patches apart again.
    """

    start: int
    split: int
    end: int
    tiles: tuple[Tile, Tile]
    axis: int
    outcome: int


@dataclass(frozen=True)
class Readout:
    """Every qubit of a patch is measured in the basis of one sector's checks.

    Attributes:
        end: The round at which the cleanout is over.
    """

    start: int
    end: int
    tile: Tile
    sector: int
    outcome: int


@dataclass(frozen=True)
class Byproduct:
    """The logical operator made of a sector's Pauli changes sign if some outcomes sum to 1.

    With no outcomes, it does so always.
    """

    start: int
    tile: Tile
    sector: int
    outcomes: tuple[int, ...]


Protocol = Begin | Hadamard | Surgery | Readout | Byproduct
_Kind = TypeVar("_Kind")


@dataclass(frozen=True)
class Schedule:
    """Protocols in the order of the program, which on each patch is also that of time."""

    layout: PatchLayout
    timing: Timing
    protocols: tuple[Protocol, ...]
    rounds: int

    def delay(self, level: int) -> int:
        """Δ_k: the time that a defect takes to reach slice k."""
        return sum(self.timing.timers(self.layout.distance)[:level])

    @property
    def durations(self) -> Durations:
        return self.timing.durations(self.layout.distance)

    def of_kind(self, kind: type[_Kind]) -> list[_Kind]:
        return [each for each in self.protocols if isinstance(each, kind)]


def sector_of(pauli: str, turned: bool) -> int:
    """The sector whose checks are made of this Pauli."""
    return "XZ".index(pauli) ^ turned
