"""Logical programs on surface-code patches."""

import contextlib
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from polycodes import files, limits
from polycodes.computation import physical
from polycodes.computation.decoding import RecordDecoder
from polycodes.computation.floor import Tile
from polycodes.computation.physical import PREPARING_GATES
from polycodes.computation.planner import Planner
from polycodes.computation.playback import play
from polycodes.computation.result import ProgramResult, are_impossible
from polycodes.computation.schedule import Schedule, Timing
from polycodes.decoding import arrays
from polycodes.engine.batches import worker_count
from polycodes.engine.machine import Bits
from polycodes.errors import (
    LimitError,
    PolycodesError,
    brief,
    listed,
    optional_import,
    probability,
    unknown,
    whole_number,
)
from polycodes.faults.noise import checked_seed
from polycodes.progress import progress_bar
from polycodes.views.page import Page

if TYPE_CHECKING:
    import stim

_ARGUMENTS = {
    "prepare": "PATCH STATE",
    "inject": "PATCH STATE",
    "idle": "ROUNDS",
    "h": "PATCH",
    "measure_xx": "PATCH PATCH",
    "measure_zz": "PATCH PATCH",
    "cnot": "CONTROL TARGET",
    "measure": "PATCH BASIS",
}
_BATCH_BYTES = 2**27


class Program:
    """Logical operations on patches that lie on a square grid, each decoded by a local rule.

    An operation that the geometry does not allow is refused when it is added, and leaves the
    program as it was. Each method that adds one returns the program.

    Args:
        patches: The (column, row) of each patch, by name.
        distance: That of every patch.
        timing: The decoder's `t0`, `n`, `K`, `M`, `splitting_period`, `drift_period` or `substeps`.
    """

    def __init__(self, patches: Mapping[str, Sequence[int]], distance: int, **timing: int) -> None:
        if not isinstance(patches, Mapping) or not patches:
            raise PolycodesError(
                f"patches must be a table of names and places, got {brief(patches)}"
            )
        self._tiles = {str(name): _tile(name, place) for name, place in patches.items()}
        if len(set(self._tiles.values())) < len(patches):
            raise PolycodesError(f"patches must have different places, got {brief(patches)}")
        settings = Timing(**files.fields(timing, (), list(vars(Timing())), "parameter"))
        names = {tile: name for name, tile in self._tiles.items()}
        self._planner = Planner(
            whole_number("distance", distance, 3, limits.DISTANCE), settings, names
        )
        self._operations: list[str] = []
        self._reported: dict[int, str] = {}
        self._bare: list[str] = []

    @classmethod
    def load(cls, path: files.PathLike, distance: int | None = None) -> "Program":
        """The program in a TOML file, at another `distance` if one is given."""
        if not isinstance(path, str | os.PathLike):
            raise PolycodesError(f"expected the path of a program file, got {brief(path)}")
        if distance is not None:
            whole_number("distance", distance, 3, limits.DISTANCE)
        with files.blaming(path):
            document = files.read_document(Path(path))
            if isinstance(places := document.get("patches"), dict) and "operations" in places:
                raise PolycodesError("'operations' must come before the table [patches]")
            table = files.versioned_fields(
                document, ["patches", "operations"], ["distance", "parameters", "description"]
            )
            timing = files.fields(
                table.get("parameters", {}), (), list(vars(Timing())), "parameter"
            )
            program = cls(
                table["patches"],
                table.get("distance", 5) if distance is None else distance,
                **timing,
            )
            for line in listed("operations", table["operations"]):
                program._add_line(str(line))
        return program

    def prepare(self, patch: str, state: str = "0") -> "Program":
        """Prepares "0", "1", "+" or "-", fault-tolerantly."""
        return self._begin("prepare", patch, state, ["0", "1", "+", "-"])

    def inject(self, patch: str, state: str) -> "Program":
        """Grows a patch from one qubit in "0", "1", "+", "-", "+i" or "-i". It fails at order p."""
        return self._begin("inject", patch, state, list(PREPARING_GATES))

    def idle(self, rounds: int) -> "Program":
        """Waits for every patch to finish what it is doing, and then for so many rounds."""
        with self._adding(f"idle {rounds}"):
            self._planner.idle(whole_number("rounds", rounds, 0, limits.STEPS))
        return self

    def h(self, patch: str) -> "Program":
        """The transversal Hadamard. It exchanges the two sectors, and so turns the patch."""
        with self._adding(f"h {patch}"):
            self._planner.hadamard(self._tile(patch))
        return self._on_bare_qubits(["H"], patch)

    def measure_xx(self, first: str, second: str) -> "Program":
        """Measures X̄X̄ on two patches that share a side, by a merge and a split."""
        return self._measure_pair(first, second, "X")

    def measure_zz(self, first: str, second: str) -> "Program":
        """Measures Z̄Z̄ on two patches that share a side, by a merge and a split."""
        return self._measure_pair(first, second, "Z")

    def cnot(self, control: str, target: str) -> "Program":
        """A CNOT between patches that touch at a corner, through a free place beside both."""
        with self._adding(f"cnot {control} {target}"):
            self._planner = self._planner.cnot(self._tile(control), self._tile(target))
        return self._on_bare_qubits(["CX"], control, target)

    def measure(self, patch: str, basis: str = "Z") -> "Program":
        """Reads a patch out transversally, in "X" or "Z". It is then free to be prepared again."""
        basis = str(basis).upper()
        with self._adding(text := f"measure {patch} {basis}"):
            if basis not in ("X", "Z"):
                raise unknown("basis", basis, "XZ")
            self._reported[self._planner.readout(self._tile(patch), basis)] = text
        return self._on_bare_qubits(["M" + basis], patch)

    @property
    def rounds(self) -> int:
        """The rounds of measurement that it takes, with the last cleanout."""
        return self._planner.schedule().rounds

    def logical_circuit(self) -> "stim.Circuit":
        """The same operations on bare qubits, as a `stim.Circuit`."""
        return optional_import("stim", "interop").Circuit("\n".join(self._bare))

    def physical_circuit(self, p: float = 0, p_measure: float | None = None) -> "stim.Circuit":
        """The `stim.Circuit` of resets, errors and measurements, whose record `decode` takes."""
        return self._build(p, p_measure)[1].circuit

    def run(
        self,
        *,
        p: float,
        shots: int,
        p_measure: float | None = None,
        seed: int | None = None,
        workers: int | None = None,
        progress: bool = False,
    ) -> ProgramResult:
        """Has Stim sample the physical circuit, and decodes its measurement records.

        In each round, a qubit has an X error and a Z error with probability p each, and a check
        gives the wrong outcome with probability `p_measure`, by default p.
        """
        shots, seed = whole_number("shots", shots, 1, limits.PROGRAM_SHOTS), checked_seed(seed)
        schedule, built = self._build(p, p_measure)
        sampler = built.circuit.compile_sampler(seed=seed % 2**64)
        size = max(1, min(2048, _BATCH_BYTES // (schedule.rounds * schedule.floor.torus.cells)))
        batches = (
            sampler.sample(min(size, shots - start)).view(np.uint8)
            for start in range(0, shots, size)
        )
        with progress_bar("run", shots, progress) as show:
            return self._decode(RecordDecoder(schedule, built), batches, seed, workers, show)

    def decode(self, records: ArrayLike, *, workers: int | None = None) -> ProgramResult:
        """Decodes records of `physical_circuit`, with shape (shots, measurements)."""
        schedule, built = self._build(0, 0)
        bits = arrays.checked_bits(
            "records", records, shots=None, measurements=built.circuit.num_measurements
        )
        whole_number("the number of records", len(bits), 1)
        batches = (bits[start : start + 1024] for start in range(0, len(bits), 1024))
        return self._decode(RecordDecoder(schedule, built), batches, 0, workers, lambda *_: None)

    def show(self, *, p: float, p_measure: float | None = None, seed: int | None = None) -> Page:
        """A page that plays one shot, in the sector for which the first merge is condensing."""
        return play(*self._build(p, p_measure), p, checked_seed(seed))

    def __repr__(self) -> str:
        return f"<Program: {'; '.join(self._operations)}>"

    def _decode(
        self,
        decoder: RecordDecoder,
        batches: Iterator[Bits],
        seed: int,
        workers: int | None,
        show: Callable[[float, str], None],
    ) -> ProgramResult:
        parts = []
        for records in batches:
            parts.append(decoder.decode(records, worker_count(workers)))
            show(sum(len(part[0]) for part in parts), "")
        every, rejected, unconverged = map(np.concatenate, zip(*parts, strict=True))
        outcomes = every[:, list(self._reported)]
        failed = unconverged | are_impossible(outcomes, self.logical_circuit())
        return ProgramResult(
            tuple(self._reported.values()), outcomes, rejected, failed, unconverged, seed
        )

    def _build(self, p: float, p_measure: float | None) -> tuple[Schedule, physical.Physical]:
        rate, schedule = probability("p", p), self._planner.schedule()
        if not schedule.protocols:
            raise PolycodesError("the program has no operations on any qubit")
        wrong = rate if p_measure is None else probability("p_measure", p_measure)
        return schedule, physical.build(schedule, rate, wrong)

    @contextlib.contextmanager
    def _adding(self, text: str) -> Iterator[None]:
        before, reported = self._planner.copy(), dict(self._reported)
        try:
            with files.blaming(f"operation {len(self._operations) + 1}, {brief(text)}"):
                whole_number(
                    "the number of operations", len(self._operations) + 1, 1, limits.OPERATIONS
                )
                yield
                schedule = self._planner.schedule()
                if schedule.rounds * schedule.floor.torus.cells > limits.PROGRAM_VOLUME:
                    raise LimitError(
                        f"cells times rounds would pass the limit of {limits.PROGRAM_VOLUME:,}"
                    )
        except PolycodesError:
            self._planner, self._reported = before, reported
            raise
        self._operations.append(text)

    def _add_line(self, line: str) -> None:
        name, *arguments = line.split() or [""]
        name = name.lower().replace("-", "_")
        with files.blaming(f"operation {len(self._operations) + 1}"):
            if name not in _ARGUMENTS:
                raise unknown("operation", name, _ARGUMENTS)
            if len(arguments) != len(_ARGUMENTS[name].split()):
                raise PolycodesError(f"write '{name} {_ARGUMENTS[name]}', got {brief(line)}")
        getattr(self, name)(*map(files.typed_value, arguments) if name == "idle" else arguments)

    def _begin(self, verb: str, patch: str, state: str, states: list[str]) -> "Program":
        state = str(state).replace("−", "-")
        with self._adding(f"{verb} {patch} {state}"):
            if state not in states:
                raise PolycodesError(
                    f"the state must be one of {', '.join(states)}, got {brief(state)}"
                )
            self._planner.begin(self._tile(patch), state, verb == "inject")
        return self._on_bare_qubits(["R", *PREPARING_GATES[state]], patch)

    def _measure_pair(self, first: str, second: str, pauli: str) -> "Program":
        with self._adding(text := f"measure_{2 * pauli.lower()} {first} {second}"):
            outcome = self._planner.surgery(self._tile(first), self._tile(second), pauli)
            self._reported[outcome] = text
        return self._on_bare_qubits(["M" + 2 * pauli], first, second)

    def _on_bare_qubits(self, gates: list[str], *patches: str) -> "Program":
        qubits = " ".join(str(list(self._tiles).index(patch)) for patch in patches)
        self._bare += [f"{gate} {qubits}" for gate in gates]
        return self

    def _tile(self, patch: str) -> Tile:
        if not isinstance(patch, str) or patch not in self._tiles:
            raise unknown("patch", patch, self._tiles)
        return self._tiles[patch]


def is_program_file(path: str) -> bool:
    try:
        document = files.read_document(Path(path))
    except PolycodesError:
        return False
    return any(key.lower() in ("operations", "patches") for key in document)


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
