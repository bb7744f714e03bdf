"""What the patches of a line can do. A place is a patch's number, and an outcome has one too."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from polycodes.computation.layout.timing import Durations
from polycodes.computation.parity import Parity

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
    """A readout. If the program asked for it, it `is_recorded`, and conditions may read it."""

    place: int
    pauli: str
    outcome: int
    is_recorded: bool = False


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
class Conjunction:
    """The classical computer's product of some parities, which counts as one more outcome."""

    terms: tuple[Parity, ...]
    outcome: int

    @property
    def inputs(self) -> frozenset[int]:
        return frozenset().union(*(term.outcomes for term in self.terms))


@dataclass(frozen=True)
class Await:
    """These patches idle until the decoder has given these outcomes."""

    places: tuple[int, ...]
    outcomes: frozenset[int]


@dataclass(frozen=True)
class Whenever:
    """Steps for the shots in which a parity is 1. They leave the same patches in use."""

    condition: Parity
    body: tuple["LineStep", ...]


@dataclass(frozen=True)
class Rotated:
    """Marks the end of a rotation by a raw state."""

    place: int


_Classical = Correct | Conjunction | Whenever
LineStep = Load | Distil | Fold | Cnot | Merge | Measure | Wait | Await | Rotated | _Classical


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
