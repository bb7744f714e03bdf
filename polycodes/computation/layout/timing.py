"""The choice of decoder for a program, and how long each of its protocols takes."""

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from polycodes import files, limits
from polycodes.errors import PolycodesError, chosen, truth, whole_number

_BOUNDS = {
    **dict.fromkeys(["t0", "M", "splitting_period", "drift_period"], (1, 1024)),
    **dict.fromkeys(["postselect", "quiet_radius"], (0, 1024)),
    "n": (2, 1024),
    "K": (1, limits.SLICES),
    "substeps": (0, 16),
}
_CHOICES = {"decoder": ("flat", "hierarchy"), "rule": ("tuned", "paper")}
_CHANGED_DEFAULTS: dict[tuple[str, str], dict[str, Any]] = {
    ("rule", "paper"): {"t0": 8, "splitting_period": 24, "drift_period": 9, "substeps": 0},
    # On wires a defect is slow to climb, and the wall must not get ahead of it.
    ("decoder", "hierarchy"): {"M": 4},
}
"""How a choice changes the defaults of `Timing`, which are those of the tuned, flat decoder."""


def _value(name: str, given: object) -> object:
    if name in _CHOICES:
        return chosen(name, given, _CHOICES[name])
    if name in _BOUNDS:
        return None if name == "K" and given is None else whole_number(name, given, *_BOUNDS[name])
    return truth(name, given)


@dataclass(frozen=True)
class Timing:
    """The parameters of the streaming decoder and of its rising walls.

    Attributes:
        t0: The timers of slice k last t0·nᵏ steps.
        K: The number of slices.
        M: A wall stays above slice k for M·t0·nᵏ steps.
        splitting_period: q_s.
        drift_period: q_d, for injection. It should be less than q_s.
        substeps: As for `corner-streaming`.
        postselect: After a preparation or an injection, the wall watches for so many times the
            distance, and rejects the attempt if any defect reaches it.
        quiet_radius: If not 0, an injection is rejected for any event within so many cells and
            rounds of its first qubit.
        shallow: Whether K is by default Θ(log log d), and not Θ(log d).
    """

    t0: int = 2
    n: int = 2
    K: int | None = None
    M: int = 2
    splitting_period: int = 8
    drift_period: int = 3
    substeps: int = 2
    decoder: str = "flat"
    rule: str = "tuned"
    postselect: int = 0
    quiet_radius: int = 0
    shallow: bool = False

    @classmethod
    def checked(cls, given: object) -> dict[str, Any]:
        """A table of parameters, with each value in its plain form."""
        table = files.fields(given, (), [f.name for f in dataclasses.fields(cls)], "parameter")
        return {name: _value(name, value) for name, value in table.items()}

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> "Timing":
        """The defaults depend on the rule and the decoder."""
        values = cls.checked(given)
        for (name, choice), defaults in _CHANGED_DEFAULTS.items():
            if values.get(name) == choice:
                values = defaults | values
        return cls(**values)

    @property
    def is_hierarchy(self) -> bool:
        return self.decoder == "hierarchy"

    def require_fit(self, distance: int) -> None:
        most = min(distance, self.durations(distance).wall) - 1
        whole_number(f"quiet_radius, at distance {distance},", self.quiet_radius, 0, most)
        if not self.is_hierarchy:
            return
        height = distance.bit_length() - 1
        if distance != 2**height:
            nearest = f"{2**height} and {2 ** (height + 1)}" if height > 1 else "4 and 8"
            raise PolycodesError(
                "the hierarchy needs a distance that is a power of two, and the nearest to "
                f"{distance} are {nearest}"
            )
        if self.n != 2:
            raise PolycodesError(f"the hierarchy needs n = 2, got {self.n}")
        whole_number(f"K, for a hierarchy at distance {distance},", self.K or 2, 2, height)

    def slices(self, distance: int) -> int:
        if self.K:
            return self.K
        reach = math.log2(distance) if self.shallow else distance
        if self.is_hierarchy:
            return max(2, math.ceil(math.log2(reach)))
        count = 2 if self.shallow else 4
        while self.t0 * self.n ** (count - 1) < reach:
            count += 1
        return count

    def timers(self, distance: int) -> list[int]:
        return [self.t0 * self.n**k for k in range(self.slices(distance))]

    def durations(self, distance: int) -> "Durations":
        if self.is_hierarchy:
            # A site passes news on after its timers, and its parent sees it within two firings.
            stack, wall = (
                (m * self.t0 + 2) * 2 ** self.slices(distance) + distance for m in (1, self.M)
            )
            pause = stack
        else:
            stack = sum(self.timers(distance))
            wall, pause = self.M * stack, 0
        watch = self.postselect and self.postselect * distance + pause
        return Durations(stack, wall, watch, stack + 3 * self.splitting_period * distance, pause)


@dataclass(frozen=True)
class Durations:
    """Times in rounds.

    Attributes:
        stack: For a change to reach every slice.
        wall: For a wall to rise through them and hover.
        watch: For postselection.
        cleanout: For the defects to go after a readout.
        pause: After an order to a hierarchy, before it can take the next.
    """

    stack: int
    wall: int
    watch: int
    cleanout: int
    pause: int

    @property
    def begin(self) -> int:
        return self.wall + self.watch + self.pause

    @property
    def surgery(self) -> int:
        return self.wall + self.stack

    @property
    def readout(self) -> int:
        return self.cleanout + self.pause

    @property
    def fold(self) -> int:
        return 1 + self.pause

    @property
    def cnot(self) -> int:
        return self.begin + 2 * self.surgery + self.readout
