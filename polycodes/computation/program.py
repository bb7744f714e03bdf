"""Logical programs on surface-code patches."""

import contextlib
import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from polycodes import files, limits
from polycodes.computation import bare, physical, program_file, running
from polycodes.computation.calibration import Calibration
from polycodes.computation.decoding import RecordDecoder, joined
from polycodes.computation.export import as_verilog
from polycodes.computation.floor import Floor, Tile
from polycodes.computation.footprint import footprint
from polycodes.computation.line import Line
from polycodes.computation.physical import PREPARING_GATES
from polycodes.computation.planner import Planner
from polycodes.computation.playback import play
from polycodes.computation.result import ProgramResources, ProgramResult
from polycodes.computation.schedule import Schedule
from polycodes.computation.timing import Timing
from polycodes.decoding import arrays
from polycodes.engine.batches import worker_count
from polycodes.errors import (
    LimitError,
    PolycodesError,
    brief,
    chosen,
    instance,
    listed,
    probability,
    unknown,
    whole_number,
)
from polycodes.faults.noise import checked_seed
from polycodes.progress import progress_bar
from polycodes.views.page import Page

if TYPE_CHECKING:
    import stim


class Program:
    """A sequence of logical operations on surface-code patches, decoded by a local rule.

    The patches lie flat on a square grid, or folded in a `line`, and each holds one logical qubit
    once it is prepared. An operation starts as soon as its patches are free. One that the geometry
    does not allow is refused when it is added, and leaves the program as it was. Any operation
    raises `LimitError` if it makes the program too large. Running a program needs Stim.

    The decoder is a stack of K copies of a local rule, called slices. A defect that survives for
    t0·nᵏ steps in slice k moves up to the next. During a preparation or a merge, a wall that
    absorbs defects rises through the slices.

    Args:
        patches: The place (column, row) of each patch, by name. Coordinates run from 0 to 63.
        distance: The code distance of every patch, at least 3.
        **timing: The decoder's parameters, which the manual's page on computation lists. `decoder`
            is "flat" or "hierarchy", and `rule` is "tuned" or "paper". The others are `t0`, `n`,
            `K`, `M`, `splitting_period`, `drift_period`, `substeps`, `postselect` and `shallow`.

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

    def __init__(self, patches: Mapping[str, Sequence[int]], distance: int, **timing: Any) -> None:
        if not isinstance(patches, Mapping) or not patches:
            raise PolycodesError(
                f"patches must be a table of names and places, got {brief(patches)}"
            )
        self._tiles = {str(name): _tile(name, place) for name, place in patches.items()}
        if len(set(self._tiles.values())) < len(patches):
            raise PolycodesError(f"patches must have different places, got {brief(patches)}")
        self._distance = whole_number("distance", distance, 3, limits.DISTANCE)
        self._timing = Timing.of(timing)
        self._timing.require_fit(self._distance)
        self._names = {tile: name for name, tile in self._tiles.items()}
        self._planner: Planner | Line = Planner(self._distance, self._timing, self._names)
        self._operations: list[str] = []
        self._reported: list[tuple[str, tuple[int, ...]]] = []
        self._bare: list[bare.BareGate] = []

    @classmethod
    def line(cls, patches: Sequence[str], distance: int, **timing: Any) -> "Program":
        """Starts a program on folded patches in a line, with an auxiliary patch between each two.

        Any sequence of operations is allowed there, S and T included, and between any patches.

        Args:
            patches: Their names, from left to right.
            distance: The code distance of every patch, at least 3.
            **timing: As for `Program`.

        Returns:
            A program with no operations yet.

        Raises:
            PolycodesError: If a name comes twice, or a number is out of range.

        Examples:
            >>> import polycodes as pc
            >>> program = pc.Program.line(["a"], distance=3).prepare("a", "+").t("a")
            >>> ones = program.measure("a", "X").run(p=0, shots=100_000, seed=1).outcomes
            >>> print(ones.mean().round(2))
            0.15
        """
        names = list(map(str, listed("patches", patches)))
        whole_number("the number of patches", len(names), 1, limits.LINE_PATCHES)
        if len(set(names)) < len(names):
            raise PolycodesError(f"patches must have different names, got {brief(names)}")
        program = cls({name: (2 * i, 0) for i, name in enumerate(names)}, distance, **timing)
        program._planner = Line(program._distance, program._timing, program._names)
        return program

    @classmethod
    def load(
        cls, path: files.PathLike, distance: int | None = None, *, distill: int = 0, **timing: Any
    ) -> "Program":
        """Reads a program from a file.

        Args:
            path: A TOML or JSON file with a list `operations`, of lines such as "prepare a 0", and
                a table `patches` or a list `line`. It may also give a `distance` and timing
                `parameters`. A file that ends in .qasm is read as by `from_qasm`.
            distance: The distance of every patch. By default it is the file's, or else 5.
            distill: The levels of distillation for each S and T that gives none of its own.
            **timing: Parameters in place of the file's.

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
            return cls._from_file(program_file.read_program(Path(path)), distance, distill, timing)

    @classmethod
    def from_qasm(cls, text: str, distance: int, *, distill: int = 0, **timing: Any) -> "Program":
        """Reads a Clifford+T circuit in OpenQASM 2 or 3. It needs the extra `qasm`.

        Args:
            text: The circuit. Its qubits become the patches of a `line`, with names such as "q[0]".
            distance: The distance of every patch.
            distill: The levels of distillation for each S and T.
            **timing: As for `Program`.

        Returns:
            The program. Its outcomes are in the order of the circuit's measurements.

        Raises:
            PolycodesError: If the text is not OpenQASM, has another gate or classical control, or
                uses a measured qubit without a reset.
        """
        read = program_file.from_qasm(instance("text", text, str))
        return cls._from_file(read, distance, distill, timing)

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
        decoder may also reject it, and it is then tried again.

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

        It exchanges the X and Z checks. On a grid, that turns the patch by a right angle, and a
        later joint measurement must suit the new orientation. In a line, the two layers of the
        folded patch change places, which turns it back.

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

    def x(self, patch: str) -> "Program":
        """Applies X, in the Pauli frame.

        Args:
            patch: The name of a patch that holds a qubit.

        Returns:
            This program, so that calls can be chained.
        """
        return self._paulis("x", patch, "X")

    def y(self, patch: str) -> "Program":
        """Applies Y, in the Pauli frame.

        Args:
            patch: The name of a patch that holds a qubit.

        Returns:
            This program, so that calls can be chained.
        """
        return self._paulis("y", patch, "XZ")

    def z(self, patch: str) -> "Program":
        """Applies Z, in the Pauli frame.

        Args:
            patch: The name of a patch that holds a qubit.

        Returns:
            This program, so that calls can be chained.
        """
        return self._paulis("z", patch, "Z")

    def s(self, patch: str, distill: int = 0, *, inverse: bool = False) -> "Program":
        """Applies S in a `line`, by teleportation from an injected |+i⟩.

        Args:
            patch: The name of the patch.
            distill: The levels of 7-to-1 distillation, from 0 to 2.
            inverse: Whether to apply S† instead.

        Returns:
            This program, so that calls can be chained.

        Raises:
            PolycodesError: If the patch is unknown or holds no qubit, or the program is no line.
        """
        return self._rotate("S_DAG" if inverse else "S", patch, distill)

    def t(self, patch: str, distill: int = 0, *, inverse: bool = False) -> "Program":
        """Applies T in a `line`, by teleportation from an injected magic state.

        In half of the shots an S must follow, which is distilled as many times.

        Args:
            patch: The name of the patch.
            distill: The levels of 15-to-1 distillation, from 0 to 2.
            inverse: Whether to apply T† instead.

        Returns:
            This program, so that calls can be chained.

        Raises:
            PolycodesError: If the patch is unknown or holds no qubit, or the program is no line.
        """
        return self._rotate("T_DAG" if inverse else "T", patch, distill)

    def measure_xx(self, first: str, second: str) -> "Program":
        """Measures X̄X̄ by lattice surgery, merging two patches and splitting them again.

        A patch has X̄ along one axis and Z̄ along the other, and its first surgery decides which.
        The result is a column of `ProgramResult.outcomes`.

        Args:
            first: The name of one patch.
            second: The name of a patch that shares a side with it, or of any other in a line.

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
            second: The name of a patch that shares a side with it, or of any other in a line.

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
            target: The name of the target patch. On a grid it must touch the control at a corner.
                In a line, one that is n patches further than the next costs 4·n CNOTs.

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
            self._reported.append((text, (self._planner.readout(self._tile(patch), basis),)))
        return self._on_bare_qubits(["M" + basis], patch)

    @property
    def rounds(self) -> int:
        """The length of the program in rounds, with the decoder's steps after the last readout."""
        return self._planner.rounds

    def resources(self) -> ProgramResources:
        """Counts what the program needs, without running it.

        Returns:
            Its patches, qubits, rounds, classical bits and injections.
        """
        planner = self._planner
        if isinstance(planner, Line):
            floor = Floor(self._distance, planner.length, 1)
        else:
            floor = planner.schedule().floor
        return footprint(floor, self._timing, planner.rounds, planner.injections)

    def logical_circuit(self) -> "stim.Circuit":
        """Writes the same operations as a noiseless circuit on unencoded qubits.

        Returns:
            A circuit with one qubit for each patch, in the order of `patches`. Its measurements are
                in the order of the columns of `ProgramResult.outcomes`.

        Raises:
            PolycodesError: If the program has a T, or Stim is not installed.
        """
        return bare.as_stim(self._bare)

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
        method: str = "auto",
        calibration_shots: int = 10_000,
        p_rotation: float = 0,
    ) -> ProgramResult:
        """Runs the program under noise, with local decoding throughout.

        Args:
            p: The probability that a data qubit has an X error in a round and, independently, that
                it has a Z error.
            p_measure: The probability that a check gives the wrong outcome. By default it is `p`.
            shots: The number of runs of the circuit.
            seed: The seed of Stim's sampler, by default a random one. It gives the same shots only
                with the same version of Stim on the same kind of processor.
            workers: The most threads to use. No more than two are used, one for each sector.
            progress: Whether to show a progress bar in a terminal or a notebook.
            method: "physical" samples the whole circuit with Stim, and decodes its records.
                "logical" is for a `line`: Stim and the decoder give the logical errors of each kind
                of step, and state vectors carry the logical qubits. "auto" is the first, unless the
                program has a T, distillation or `p_rotation`.
            calibration_shots: For "logical", the runs of each kind of step. An error much rarer
                than one in so many is missed.
            p_rotation: For "logical", the probability of one more Z error in each S or T that is
                made from a raw state, those within a factory included.

        Returns:
            The logical outcomes of each shot, and whether it failed or was rejected.

        Raises:
            PolycodesError: If an argument is out of range, no patch is ever prepared, or Stim is
                not installed.
        """
        shots, seed = whole_number("shots", shots, 1, limits.PROGRAM_SHOTS), checked_seed(seed)
        line, judge = self._planner, running.Judge(self._bare, self._reported)
        extra, threads = probability("p_rotation", p_rotation), worker_count(workers)
        runs = whole_number("calibration_shots", calibration_shots, 1, limits.PROGRAM_SHOTS)
        if chosen("method", method, ("auto", "physical", "logical")) == "auto":
            is_plain = not extra and (isinstance(line, Planner) or line.is_clifford)
            method = "physical" if is_plain else "logical"
        with progress_bar("run", shots, progress) as show:
            if method == "physical" and not extra:
                decoder = RecordDecoder(*self._build(p, p_measure))
                return running.physically(decoder, judge, shots, seed, threads, show)
            if method == "physical" or isinstance(line, Planner):
                raise PolycodesError("p_rotation is for the method 'logical', and that for a line")
            rates = self._rates(p, p_measure)
            noise = Calibration(self._distance, self._timing, *rates, runs, seed, threads)
            return running.logically(line.steps, judge, noise, extra, shots, show)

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
        decoder, threads = RecordDecoder(schedule, built), worker_count(workers)
        runs = joined(
            decoder.decode(bits[i : i + 1024], threads) for i in range(0, len(bits), 1024)
        )
        return running.Judge(self._bare, self._reported).result(runs, 0)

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
        return play(*self._build(p, p_measure), self._names, p, checked_seed(seed))

    def to_verilog(self, sector: int = 0) -> str:
        """Writes the hierarchy under the program's patches as Verilog-2005.

        Args:
            sector: 0 for the vertices, or 1 for the plaquettes. In a line with a Hadamard, one
                design holds both.

        Returns:
            The modules `polycodes_cell` and `polycodes_array`. The manual's page on the hierarchy
                lists their pins.

        Raises:
            PolycodesError: If the decoder is not "hierarchy", or the program has a T or
                distillation.
        """
        if not self._timing.is_hierarchy:
            raise PolycodesError(
                "only decoder='hierarchy' can be exported: the flat one has no port for orders"
            )
        return as_verilog(RecordDecoder(*self._build(0, 0)), whole_number("sector", sector, 0, 1))

    def __repr__(self) -> str:
        return f"<Program: {'; '.join(self._operations)}>"

    @classmethod
    def _from_file(
        cls,
        read: program_file.ProgramFile,
        distance: int | None,
        distill: int,
        given: dict[str, Any],
    ) -> "Program":
        whole_number("distill", distill, 0, limits.DISTILLATIONS)
        own = Timing.checked({} if read.parameters is None else read.parameters)
        distance, timing = read.distance if distance is None else distance, own | given
        if read.line is None:
            program = cls(read.patches, distance, **timing)
        else:
            program = cls.line(read.line, distance, **timing)
        for name, (first, *rest) in read.calls:
            if name in program_file.ROTATIONS:
                levels = files.typed_value(rest[0]) if rest else distill
                getattr(program, name[0])(first, levels, inverse=name.endswith("dg"))
            else:
                getattr(program, name)(files.typed_value(first) if name == "idle" else first, *rest)
        return program

    def _rates(self, p: float, p_measure: float | None) -> tuple[float, float]:
        rate = probability("p", p)
        if not self._bare:
            raise PolycodesError("the program has no operations on any qubit")
        return rate, rate if p_measure is None else probability("p_measure", p_measure)

    def _build(self, p: float, p_measure: float | None) -> tuple[Schedule, physical.Physical]:
        rates, schedule = self._rates(p, p_measure), self._schedule()
        return schedule, physical.build(schedule, *rates)

    def _schedule(self) -> Schedule:
        schedule = self._planner.schedule()
        if schedule.rounds * schedule.floor.torus.cells > limits.PROGRAM_VOLUME:
            hint = "; the method 'logical' has no such limit" * schedule.floor.is_folded
            raise LimitError(
                f"cells times rounds would pass the limit of {limits.PROGRAM_VOLUME:,}{hint}"
            )
        return schedule

    @contextlib.contextmanager
    def _adding(self, text: str) -> Iterator[None]:
        before, reported = self._planner.copy(), list(self._reported)
        try:
            with files.blaming(f"operation {len(self._operations) + 1}, {brief(text)}"):
                whole_number(
                    "the number of operations", len(self._operations) + 1, 1, limits.OPERATIONS
                )
                yield
                if isinstance(self._planner, Planner):
                    self._schedule()
        except PolycodesError:
            self._planner, self._reported = before, reported
            raise
        self._operations.append(text)

    def _paulis(self, name: str, patch: str, paulis: str) -> "Program":
        with self._adding(f"{name} {patch}"):
            for pauli in paulis:
                self._planner.pauli(self._tile(patch), pauli)
        return self._on_bare_qubits(list(paulis), patch)

    def _rotate(self, gate: str, patch: str, distill: int) -> "Program":
        with self._adding(f"{gate.lower().replace('_dag', 'dg')} {patch} {distill}"):
            if not isinstance(self._planner, Line):
                raise PolycodesError("S and T need folded patches; start with Program.line")
            levels = whole_number("distill", distill, 0, limits.DISTILLATIONS)
            self._planner.rotate(self._tile(patch), bare.EIGHTHS[gate], levels)
        return self._on_bare_qubits([gate], patch)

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
            outcomes = self._planner.joint(self._tile(first), self._tile(second), pauli)
            self._reported.append((text, outcomes))
        return self._on_bare_qubits(["M" + 2 * pauli], first, second)

    def _on_bare_qubits(self, gates: list[str], *patches: str) -> "Program":
        qubits = tuple(list(self._tiles).index(patch) for patch in patches)
        self._bare += [(gate, qubits) for gate in gates]
        return self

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
