"""The protocols of the paper's sections 6 and 8, each with the rounds at which things happen."""

from dataclasses import dataclass

from polycodes import limits
from polycodes.computation.floor import Area, Floor, Tile
from polycodes.errors import whole_number


@dataclass(frozen=True)
class Timing:
    """The parameters of the streaming decoder and of its rising walls.

    Attributes:
        t0: The timers of slice k last t0·nᵏ steps.
        K: The number of slices. By default at least 4, and enough for the last timers to reach
            the distance.
        M: A wall stays above slice k for M·t0·nᵏ steps.
        splitting_period: q_s.
        drift_period: q_d, for injection. It should be less than q_s.
        substeps: As for `corner-streaming`.
    """

    t0: int = 2
    n: int = 2
    K: int | None = None
    M: int = 2
    splitting_period: int = 8
    drift_period: int = 3
    substeps: int = 2

    def __post_init__(self) -> None:
        least = {"t0": 1, "n": 2, "M": 1, "splitting_period": 1, "drift_period": 1, "substeps": 0}
        for name, value in least.items():
            whole_number(name, getattr(self, name), value, 16 if name == "substeps" else 1024)
        if self.K is not None:
            whole_number("K", self.K, 1, limits.SLICES)

    def durations(self, distance: int) -> list[int]:
        count = self.K or 4
        while not self.K and self.t0 * self.n ** (count - 1) < distance:
            count += 1
        return [self.t0 * self.n**k for k in range(count)]


@dataclass(frozen=True)
class Begin:
    """A patch is prepared, or a state is injected at its first corner.

    Attributes:
        start: The round of its first measurements.
        end: The round at which the wall is gone and the frame is committed.
        state: "0", "1", "+", "-", or for injection also "+i" or "-i".
    """

    start: int
    end: int
    tile: Tile
    turned: bool
    state: str
    is_injection: bool

    def frame_area(self, floor: Floor, sector: int) -> Area | None:
        """Where the first outcomes of a sector's checks are random."""
        patch = floor.area(self.tile)
        if self.is_injection:
            return patch.triangle(least=1) if sector == 0 else patch.triangle(most=1)
        return (
            None if sector == sector_of("Z" if self.state in "01" else "X", self.turned) else patch
        )


@dataclass(frozen=True)
class Hadamard:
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
    """The logical operator made of a sector's Pauli changes sign if some outcomes sum to 1."""

    start: int
    tile: Tile
    sector: int
    outcomes: tuple[int, ...]


Protocol = Begin | Hadamard | Surgery | Readout | Byproduct


@dataclass(frozen=True)
class Schedule:
    """Protocols in the order of the program, which on each patch is also that of time."""

    floor: Floor
    timing: Timing
    protocols: tuple[Protocol, ...]
    rounds: int

    def delay(self, level: int) -> int:
        """Δ_k: the time that a defect takes to reach slice k."""
        return sum(self.timing.durations(self.floor.distance)[:level])


def sector_of(pauli: str, turned: bool) -> int:
    """The sector whose checks are made of this Pauli."""
    return "XZ".index(pauli) ^ turned
