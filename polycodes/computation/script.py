"""A program's operations so far: planned on its patches, and as gates on bare qubits."""

import contextlib
from collections.abc import Iterator, Mapping, Sequence

from polycodes import files, limits
from polycodes.algebra.monomials import odd_ones
from polycodes.computation.decoders.footprint import footprint
from polycodes.computation.layout import physical
from polycodes.computation.layout.line import Line
from polycodes.computation.layout.patches import PatchLayout, Tile
from polycodes.computation.layout.physical import PREPARING_GATES
from polycodes.computation.layout.planner import Planner
from polycodes.computation.layout.schedule import Schedule
from polycodes.computation.layout.timing import Timing
from polycodes.computation.parity import ALWAYS, Parity
from polycodes.computation.result import ProgramResources
from polycodes.computation.simulation import bare
from polycodes.errors import (
    LimitError,
    PolycodesError,
    brief,
    listed,
    probability,
    unknown,
    whole_number,
)

_PAULIS = {"x": "X", "y": "XZ", "z": "Z"}
_EIGENSTATES = ("0", "1", "+", "-")


class Script:
    """An operation that is refused leaves it as it was.

    Attributes:
        operations: Each as a line of a program file.
        gates: The same on bare qubits, which are numbered in the order of the patches.
        reported: For each measurement, its line and the planner's outcomes that sum to it.
        record: The same outcomes for each measurement, discard and conjunction, in their order. A
            condition is a parity of these.
    """

    def __init__(self, patches: Mapping[str, Sequence[int]], distance: int, timing: Timing) -> None:
        if not isinstance(patches, Mapping) or not patches:
            raise PolycodesError(
                f"patches must be a table of names and places, got {brief(patches)}"
            )
        self._tiles = {str(name): _tile(name, place) for name, place in patches.items()}
        self.names = {tile: name for name, tile in self._tiles.items()}
        if len(self.names) < len(patches):
            raise PolycodesError(f"patches must have different places, got {brief(patches)}")
        self.distance, self.timing = whole_number("distance", distance, 3, limits.DISTANCE), timing
        timing.require_fit(self.distance)
        self.planner: Planner | Line = Planner(self.distance, timing, self.names)
        self.operations: list[str] = []
        self.gates: list[bare.BareGate] = []
        self.reported: list[tuple[str, tuple[int, ...]]] = []
        self.record: list[tuple[int, ...]] = []

    def fold(self) -> None:
        """Makes the patches those of a line, before the first operation."""
        self.planner = Line(self.distance, self.timing, self.names)

    def begin(self, patch: str, state: str, is_injection: bool) -> None:
        state = str(state).replace("−", "-")
        states = tuple(PREPARING_GATES) if is_injection else _EIGENSTATES
        with self._adding(f"{'inject' if is_injection else 'prepare'} {patch} {state}"):
            if state not in states:
                hint = "; inject can make that one" * (state in PREPARING_GATES)
                raise PolycodesError(
                    f"the state must be one of {', '.join(states)}, got {brief(state)}{hint}"
                )
            self.planner.begin(self._tile(patch), state, is_injection)
        self._on_bare_qubits(["R", *PREPARING_GATES[state]], patch)

    def idle(self, rounds: int) -> None:
        with self._adding(f"idle {rounds}"):
            self.planner.idle(whole_number("rounds", rounds, 0, limits.STEPS))

    def hadamard(self, patch: str) -> None:
        with self._adding(f"h {patch}"):
            self.planner.hadamard(self._tile(patch))
        self._on_bare_qubits(["H"], patch)

    def pauli(self, name: str, patch: str, condition: Parity = ALWAYS) -> None:
        """The frame takes a Pauli that depends on outcomes without waiting for them."""
        first, parity = len(self.gates), self._planned(condition)
        with self._adding(f"{name} {patch}"):
            for factor in _PAULIS[name]:
                if parity.is_flipped:
                    self.planner.pauli(self._tile(patch), factor)
                if parity.outcomes:
                    self.planner.pauli(self._tile(patch), factor, tuple(sorted(parity.outcomes)))
        self._on_bare_qubits(_PAULIS[name], patch)
        if condition != ALWAYS:
            self._make_conditional(condition, len(self.operations) - 1, first)

    def rotate(self, gate: str, patch: str, distill: int) -> None:
        with self._adding(f"{gate.lower().replace('_dag', 'dg')} {patch} {distill}"):
            if not isinstance(self.planner, Line):
                raise PolycodesError("S and T need folded patches; start with Program.line")
            levels = whole_number("distill", distill, 0, limits.DISTILLATIONS)
            self.planner.rotate(self._tile(patch), bare.EIGHTHS[gate], levels)
        self._on_bare_qubits([gate], patch)

    def cnot(self, control: str, target: str) -> None:
        with self._adding(f"cnot {control} {target}"):
            self.planner = self.planner.cnot(self._tile(control), self._tile(target))
        self._on_bare_qubits(["CX"], control, target)

    def measure_pair(self, first: str, second: str, pauli: str) -> None:
        with self._adding(f"measure_{2 * pauli.lower()} {first} {second}"):
            outcomes = self.planner.joint(self._tile(first), self._tile(second), pauli)
        self.reported.append((self.operations[-1], outcomes))
        self._measure_bare_qubits("M" + 2 * pauli, outcomes, first, second)

    def measure(self, patch: str, basis: str) -> None:
        with self._adding(f"measure {patch} {basis}"):
            if basis not in ("X", "Z"):
                raise unknown("basis", basis, "XZ")
            outcome = self.planner.readout(self._tile(patch), basis)
        self.reported.append((self.operations[-1], (outcome,)))
        self._measure_bare_qubits("M" + basis, (outcome,), patch)

    def discard(self, patch: str) -> None:
        """Frees a patch by a readout that is not reported."""
        with self._adding(f"discard {patch}"):
            outcome = self.planner.readout(self._tile(patch), "Z")
        self._measure_bare_qubits(bare.DISCARD, (outcome,), patch)

    def conjoin(self, terms: Sequence[Parity]) -> None:
        """Adds the product of some parities to the record of a line."""
        assert isinstance(self.planner, Line)
        with self._adding(f"m{len(self.record)} = {' & '.join(f'({term})' for term in terms)}"):
            outcome = self.planner.conjoin(tuple(map(self._planned, terms)))
        self.record.append((outcome,))

    @contextlib.contextmanager
    def branch(self, condition: Parity) -> Iterator[None]:
        """In a line, the operations of the block are for the shots in which the condition holds."""
        assert isinstance(self.planner, Line)
        step, operation, gate = len(self.planner.steps), len(self.operations), len(self.gates)
        yield
        self.planner.branch(step, self._planned(condition))
        self._make_conditional(condition, operation, gate)

    def resources(self) -> ProgramResources:
        planner = self.planner
        if isinstance(planner, Line):
            layout = PatchLayout(self.distance, planner.length, 1)
        else:
            layout = planner.schedule().layout
        return footprint(layout, self.timing, planner.rounds, planner.injections)

    def rates(self, p: float, p_measure: float | None) -> tuple[float, float]:
        """The two error rates with which to run it."""
        rate = probability("p", p)
        if not self.gates:
            raise PolycodesError("the program has no operations on any qubit")
        return rate, rate if p_measure is None else probability("p_measure", p_measure)

    def build(
        self, p: float = 0, p_measure: float | None = None
    ) -> tuple[Schedule, physical.Physical]:
        rates, schedule = self.rates(p, p_measure), self.schedule()
        return schedule, physical.build(schedule, *rates)

    def schedule(self) -> Schedule:
        """Refuses a program that cannot be one circuit on physical qubits."""
        is_fixed = isinstance(self.planner, Line) and not self.planner.adaptive
        if is_fixed and len(self.operations) > limits.OPERATIONS:
            raise LimitError(
                f"{len(self.operations):,} operations are past the limit of {limits.OPERATIONS} "
                "for a circuit on physical qubits; the method 'logical' can run them"
            )
        schedule = self.planner.schedule()
        if schedule.rounds * schedule.layout.torus.cells > limits.PROGRAM_VOLUME:
            hint = "; the method 'logical' has no such limit" * schedule.layout.is_folded
            raise LimitError(
                f"cells times rounds would pass the limit of {limits.PROGRAM_VOLUME:,}{hint}"
            )
        return schedule

    @contextlib.contextmanager
    def _adding(self, text: str) -> Iterator[None]:
        restored, number = self.planner.checkpoint(), len(self.operations) + 1
        most = limits.LINE_OPERATIONS if isinstance(self.planner, Line) else limits.OPERATIONS
        try:
            with files.blaming(f"operation {number}, {brief(text)}"):
                whole_number("the number of operations", number, 1, most)
                yield
                if isinstance(self.planner, Planner):
                    self.schedule()
        except PolycodesError:
            self.planner = restored()
            raise
        self.operations.append(text)

    def _on_bare_qubits(self, gates: Sequence[str], *patches: str) -> None:
        self.gates += [bare.Unconditional(gate, self._qubits(patches)) for gate in gates]

    def _measure_bare_qubits(self, gate: str, outcomes: tuple[int, ...], *patches: str) -> None:
        self.gates.append(bare.Unconditional(gate, self._qubits(patches), len(self.record)))
        self.record.append(outcomes)

    def _make_conditional(self, condition: Parity, operation: int, gate: int) -> None:
        """Applies to all from this operation and this bare gate on."""
        self.operations[operation:] = [
            f"if ({condition}) {text}" for text in self.operations[operation:]
        ]
        self.gates[gate:] = [bare.Conditional(condition, tuple(self.gates[gate:]))]

    def _planned(self, condition: Parity) -> Parity:
        """A parity of the record, as one of the planner's outcomes."""
        outcomes = (each for number in condition.outcomes for each in self.record[number])
        return Parity(odd_ones(outcomes), condition.is_flipped)

    def _qubits(self, patches: Sequence[str]) -> tuple[int, ...]:
        return tuple(map(list(self._tiles).index, patches))

    def _tile(self, patch: str) -> Tile:
        if not isinstance(patch, str) or patch not in self._tiles:
            raise unknown("patch", patch, self._tiles)
        return self._tiles[patch]


def _tile(name: str, place: object) -> Tile:
    numbers = [
        whole_number(f"a coordinate of {brief(name)}", e, 0, 63)
        for e in listed(f"the place of {brief(name)}", place)
    ]
    if len(numbers) != 2:
        raise PolycodesError(
            f"the place of {brief(name)} must be [column, row], got {brief(place)}"
        )
    return numbers[0], numbers[1]
