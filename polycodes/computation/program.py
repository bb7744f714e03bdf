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
    """A sequence of logical operations on surface-code patches, decoded by a local rule.

    The patches lie on a square grid, and each holds one logical qubit once it is prepared. An
    operation starts as soon as its patches are free. One that the geometry does not allow is
    refused when it is added, and leaves the program as it was. Any operation raises `LimitError` if
    it makes the program too large. Running a program needs Stim.

    The decoder is a stack of K copies of a local rule, called slices. A defect that survives for
    t0·nᵏ steps in slice k moves up to the next. During a preparation or a merge, a wall that
    absorbs defects rises through the slices.

    Args:
        patches: The place (column, row) of each patch, by name. Coordinates run from 0 to 63.
        distance: The code distance of every patch, at least 3.
        **timing: The decoder's parameters. `t0` and `n` are both 2 by default. `K` is by default at
            least 4, and enough for t0·n^(K−1) to reach the distance. The wall stays above slice k
            for `M`·t0·nᵏ steps, with `M` = 2 by default. `splitting_period` (8) and `substeps` (2)
            are as in the recipe "corner-streaming", and `drift_period` (3) is the number of steps
            between drifts of the defects during an injection.

    Raises:
        PolycodesError: If there is no patch, two share a place, a parameter is unknown, or a number
            is out of range.

    Examples:
        >>> import polycodes as pc
        >>> program = pc.Program({"a": (0, 0), "b": (1, 0)}, distance=3)
        >>> program.prepare("a", "1").prepare("b").measure_zz("a", "b")
        <Program: prepare a 1; prepare b 0; measure_zz a b>
        >>> print(program.logical_circuit())
        R 0
        X 0
        R 1
        MZZ 0 1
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
        """Reads a program from a file.

        Args:
            path: A TOML or JSON file with a list `operations`, of lines such as "prepare a 0", and
                a table `patches`. It may also give a `distance` and timing `parameters`.
            distance: The distance of every patch. By default it is the file's, or else 5.

        Returns:
            The program, to which more operations can be added.

        Raises:
            PolycodesError: If the file cannot be read, or a setting or an operation is invalid.
        """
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
        """Prepares a patch fault-tolerantly in an eigenstate of Z̄ or X̄.

        Args:
            patch: The name of the patch.
            state: "0", "1", "+" or "-".

        Returns:
            This program, so that calls can be chained.

        Raises:
            PolycodesError: If the patch or the state is unknown, or the patch already holds
                a qubit.
        """
        return self._begin("prepare", patch, state, ["0", "1", "+", "-"])

    def inject(self, patch: str, state: str) -> "Program":
        """Prepares a patch by growing it from the state of one physical qubit.

        Injection is not fault-tolerant: it fails with a probability of order p at any distance. The
        decoder may also reject the shot, which `ProgramResult.rejected` records.

        Args:
            patch: The name of the patch.
            state: "0", "1", "+", "-", "+i" or "-i".

        Returns:
            This program, so that calls can be chained.

        Raises:
            PolycodesError: If the patch or the state is unknown, or the patch already holds
                a qubit.
        """
        return self._begin("inject", patch, state, list(PREPARING_GATES))

    def idle(self, rounds: int) -> "Program":
        """Waits until every patch that holds a qubit is free, and then for some more rounds.

        Args:
            rounds: The number of further rounds of stabilizer measurement.

        Returns:
            This program, so that calls can be chained.

        Raises:
            PolycodesError: If `rounds` is not a whole number ≥ 0.
        """
        with self._adding(f"idle {rounds}"):
            self._planner.idle(whole_number("rounds", rounds, 0, limits.STEPS))
        return self

    def h(self, patch: str) -> "Program":
        """Applies the transversal Hadamard gate.

        It exchanges the X and Z checks, which in effect turns the patch by a right angle. A later
        joint measurement must suit the new orientation.

        Args:
            patch: The name of the patch.

        Returns:
            This program, so that calls can be chained.

        Raises:
            PolycodesError: If the patch is unknown or holds no qubit.
        """
        with self._adding(f"h {patch}"):
            self._planner.hadamard(self._tile(patch))
        return self._on_bare_qubits(["H"], patch)

    def measure_xx(self, first: str, second: str) -> "Program":
        """Measures X̄X̄ by lattice surgery, merging two patches and splitting them again.

        A patch has X̄ along one axis and Z̄ along the other, and its first surgery decides which.
        The result is a column of `ProgramResult.outcomes`.

        Args:
            first: The name of one patch.
            second: The name of a patch that shares a side with it.

        Returns:
            This program, so that calls can be chained.

        Raises:
            PolycodesError: If a patch is unknown or holds no qubit, if the two share no side, or if
                one has its Z̄ along that side.
        """
        return self._measure_pair(first, second, "X")

    def measure_zz(self, first: str, second: str) -> "Program":
        """Measures Z̄Z̄ by lattice surgery, in the same way as `measure_xx`.

        Args:
            first: The name of one patch.
            second: The name of a patch that shares a side with it.

        Returns:
            This program, so that calls can be chained.

        Raises:
            PolycodesError: If a patch is unknown or holds no qubit, if the two share no side, or if
                one has its X̄ along that side.
        """
        return self._measure_pair(first, second, "Z")

    def cnot(self, control: str, target: str) -> "Program":
        """Applies a CNOT by lattice surgery, through an auxiliary patch beside both patches.

        The auxiliary patch is prepared in "+" on a free place. Then Z̄Z̄ is measured with the
        control, X̄X̄ with the target, and Z̄ on the auxiliary patch. These outcomes are not
        reported, and the Pauli corrections that they call for are tracked in software.

        Args:
            control: The name of the control patch.
            target: The name of the target patch, which must touch the control at a corner.

        Returns:
            This program, so that calls can be chained.

        Raises:
            PolycodesError: If a patch is unknown or holds no qubit, if the two are not diagonal
                neighbours, or if no free place beside both suits their orientations.
        """
        with self._adding(f"cnot {control} {target}"):
            self._planner = self._planner.cnot(self._tile(control), self._tile(target))
        return self._on_bare_qubits(["CX"], control, target)

    def measure(self, patch: str, basis: str = "Z") -> "Program":
        """Measures X̄ or Z̄ by measuring every qubit of a patch, which can then be prepared again.

        The result is a column of `ProgramResult.outcomes`.

        Args:
            patch: The name of the patch.
            basis: "X" or "Z".

        Returns:
            This program, so that calls can be chained.

        Raises:
            PolycodesError: If the patch or the basis is unknown, or the patch holds no qubit.
        """
        basis = str(basis).upper()
        with self._adding(text := f"measure {patch} {basis}"):
            if basis not in ("X", "Z"):
                raise unknown("basis", basis, "XZ")
            self._reported[self._planner.readout(self._tile(patch), basis)] = text
        return self._on_bare_qubits(["M" + basis], patch)

    @property
    def rounds(self) -> int:
        """The length of the program in rounds, with the decoder's steps after the last readout."""
        return self._planner.schedule().rounds

    def logical_circuit(self) -> "stim.Circuit":
        """Writes the same operations as a noiseless circuit on unencoded qubits.

        Returns:
            A circuit with one qubit for each patch, in the order of `patches`. Its measurements are
                in the order of the columns of `ProgramResult.outcomes`.

        Raises:
            PolycodesError: If Stim is not installed.
        """
        return optional_import("stim", "interop").Circuit("\n".join(self._bare))

    def physical_circuit(self, p: float = 0, p_measure: float | None = None) -> "stim.Circuit":
        """Builds the circuit that carries out the program on the physical qubits.

        Args:
            p: The probability that a data qubit has an X error in a round and, independently, that
                it has a Z error.
            p_measure: The probability that a check gives the wrong outcome. By default it is `p`.

        Returns:
            The circuit of resets, errors and measurements, whose records `decode` takes.

        Raises:
            PolycodesError: If a probability is not from 0 to 1, no patch is ever prepared, or Stim
                is not installed.
        """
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
        """Samples the physical circuit with Stim, and decodes the measurement records.

        Args:
            p: The probability that a data qubit has an X error in a round and, independently, that
                it has a Z error.
            p_measure: The probability that a check gives the wrong outcome. By default it is `p`.
            shots: The number of runs of the circuit.
            seed: The seed of Stim's sampler, by default a random one. It gives the same shots only
                with the same version of Stim on the same kind of processor.
            workers: The most threads to use. No more than two are used, one for each sector.
            progress: Whether to show a progress bar in a terminal or a notebook.

        Returns:
            The logical outcomes of each shot, and whether it failed or was rejected.

        Raises:
            PolycodesError: If an argument is out of range, no patch is ever prepared, or Stim is
                not installed.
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
        """Decodes measurement records of `physical_circuit` that were sampled elsewhere.

        Args:
            records: Zeros and ones with shape (shots, measurements), where `measurements` is the
                circuit's `num_measurements`. The bits must not be packed.
            workers: The most threads to use. No more than two are used, one for each sector.

        Returns:
            The logical outcomes of each shot, and whether it failed or was rejected.

        Raises:
            PolycodesError: If the records are empty or have the wrong shape or values, no patch is
                ever prepared, or Stim is not installed.
        """
        schedule, built = self._build(0, 0)
        bits = arrays.checked_bits(
            "records", records, shots=None, measurements=built.circuit.num_measurements
        )
        whole_number("the number of records", len(bits), 1)
        batches = (bits[start : start + 1024] for start in range(0, len(bits), 1024))
        return self._decode(RecordDecoder(schedule, built), batches, 0, workers, lambda *_: None)

    def show(self, *, p: float, p_measure: float | None = None, seed: int | None = None) -> Page:
        """Animates the decoding of one shot.

        Only one sector, X checks or Z checks, is shown. If the program has a merge, it is the
        sector for which the first merge is condensing: its new checks along the seam have random
        first outcomes.

        Args:
            p: The probability that a data qubit has an X error in a round and, independently, that
                it has a Z error.
            p_measure: The probability that a check gives the wrong outcome. By default it is `p`.
            seed: The seed of Stim's sampler, by default a random one.

        Returns:
            An HTML page, which can be saved or shown in a notebook.

        Raises:
            LimitError: If the shot is too large to record.
            PolycodesError: If an argument is out of range, no patch is ever prepared, or Stim is
                not installed.
        """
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
