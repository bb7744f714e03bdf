"""What the patches of a line can do. A place is a patch's number, and an outcome has one too."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from polycodes.computation.layout.timing import Durations

PHASE_STATES = {1: "T", -1: "T†", 2: "+i", -2: "-i"}
"""|0⟩ + e^{ikπ/4}|1⟩, by k."""


@dataclass(frozen=True)
class Load:
    place: int
    state: str
    is_injection: bool = False


@dataclass(frozen=True)
class Distil:
    """A factory, whose first patch is `place`, runs until it accepts a phase state."""

    place: int
    eighths: int
    body: tuple["LineStep", ...]
    checks: tuple[int, ...]


@dataclass(frozen=True)
class Fold:
    """The fold-transversal Hadamard."""

    place: int


@dataclass(frozen=True)
class Cnot:
    """Between two patches that have an auxiliary one between them."""

    control: int
    target: int


@dataclass(frozen=True)
class Merge:
    first: int
    second: int
    pauli: str
    outcome: int


@dataclass(frozen=True)
class Measure:
    place: int
    pauli: str
    outcome: int


@dataclass(frozen=True)
class Correct:
    """A Pauli in the frame: always, or else if these outcomes sum to 1."""

    place: int
    pauli: str
    outcomes: tuple[int, ...] = ()


@dataclass(frozen=True)
class Wait:
    """Until all these patches are free, and then some rounds."""

    places: tuple[int, ...]
    rounds: int = 0


@dataclass(frozen=True)
class Whenever:
    """Steps for the shots in which an outcome is 1."""

    outcome: int
    body: tuple["LineStep", ...]


@dataclass(frozen=True)
class Rotated:
    """Marks the end of a rotation by a raw state."""

    place: int


LineStep = Load | Distil | Fold | Cnot | Merge | Measure | Correct | Wait | Whenever | Rotated


def occupies(step: LineStep, takes: Durations) -> tuple[tuple[int, ...], int]:
    """The patches that a step needs, and for how long. A body's steps count for themselves."""
    match step:
        case Load(place):
            return (place,), takes.begin
        case Fold(place):
            return (place,), takes.fold
        case Cnot(control, target):
            return (control, (control + target) // 2, target), takes.cnot
        case Merge(first, second):
            return (first, second), takes.surgery
        case Measure(place):
            return (place,), takes.readout
        case Wait(places, rounds):
            return places, rounds
    return (), 0


def unrolled(steps: Sequence[LineStep]) -> Iterator[LineStep]:
    """The steps of a shot that needs every correction, and in which every factory accepts."""
    for step in steps:
        if isinstance(step, Whenever | Distil):
            yield from unrolled(step.body)
        else:
            yield step
