"""Logical programs on surface-code patches."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from polycodes import files, limits
from polycodes.computation.decoders.export import as_verilog
from polycodes.computation.decoders.records import RecordDecoder
from polycodes.computation.frontend import program_file
from polycodes.computation.frontend.circuit import Circuit
from polycodes.computation.frontend.qasm import read_qasm
from polycodes.computation.layout.timing import Timing
from polycodes.computation.result import ProgramResources, ProgramResult
from polycodes.computation.script import Script
from polycodes.computation.simulation import bare, running
from polycodes.computation.simulation.calibration import Calibration
from polycodes.computation.simulation.playback import play
from polycodes.errors import (
    PolycodesError,
    brief,
    checked_seed,
    listed,
    probability,
    truth,
    whole_number,
)
from polycodes.progress import progress_bar
from polycodes.views.page import Page
from polycodes.waiting import worker_count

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
            `K`, `M`, `splitting_period`, `drift_period`, `substeps`, `postselect`, `quiet_radius`
            and `shallow`.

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
        self._script = Script(patches, distance, Timing.of(timing))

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
        program._script.fold()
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
            read = program_file.read_program(Path(path))
            if isinstance(read, Circuit):
                return cls._from_circuit(read, distance or program_file.DISTANCE, distill, timing)
            return cls._from_file(read, distance, distill, timing)

    @classmethod
    def from_qasm(cls, text: str, distance: int, *, distill: int = 0, **timing: Any) -> "Program":
        """Reads a Clifford+T circuit in OpenQASM 2 or 3. It needs the extra `qasm`.

        The circuit may measure or reset a qubit at any point and use it again, and its outcomes may
        control later operations.

        Args:
            text: The circuit. Its qubits become the patches of a `line`, with names such as "q[0]".
            distance: The distance of every patch.
            distill: The levels of distillation for each S and T.
            **timing: As for `Program`.

        Returns:
            The program. Its outcomes are in the order of the circuit's measurements.

        Raises:
            PolycodesError: If the text is not OpenQASM, has a gate that is not Clifford+T, or has a
                statement that the manual's page on computation does not list.

        Examples:
            >>> import polycodes as pc
            >>> text = "qubit q; bit c; h q; c = measure q; if (c) x q; c = measure q;"
            >>> result = pc.Program.from_qasm(text, 3).run(p=0, shots=100, method="logical")
            >>> result.outcomes.max(axis=0).tolist()
            [1, 0]
        """
        if not isinstance(text, str) or (";" not in text and program_file.is_qasm(Path(text))):
            raise PolycodesError(
                f"text must be the circuit itself, got {brief(text)}; Program.load reads a file"
            )
        return cls._from_circuit(read_qasm(text), distance, distill, timing)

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
        self._script.begin(patch, state, is_injection=False)
        return self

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
        self._script.begin(patch, state, is_injection=True)
        return self

    def idle(self, rounds: int) -> "Program":
        """Waits until every patch that holds a qubit is free, and then for some more rounds.

        Args:
            rounds: The number of further rounds of stabilizer measurement.

        Returns:
            This program, so that calls can be chained.

        Raises:
            PolycodesError: If `rounds` is not a whole number ≥ 0.
        """
        self._script.idle(rounds)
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
        self._script.hadamard(patch)
        return self

    def x(self, patch: str) -> "Program":
        """Applies X, in the Pauli frame.

        Args:
            patch: The name of a patch that holds a qubit.

        Returns:
            This program, so that calls can be chained.
        """
        self._script.pauli("x", patch)
        return self

    def y(self, patch: str) -> "Program":
        """Applies Y, in the Pauli frame.

        Args:
            patch: The name of a patch that holds a qubit.

        Returns:
            This program, so that calls can be chained.
        """
        self._script.pauli("y", patch)
        return self

    def z(self, patch: str) -> "Program":
        """Applies Z, in the Pauli frame.

        Args:
            patch: The name of a patch that holds a qubit.

        Returns:
            This program, so that calls can be chained.
        """
        self._script.pauli("z", patch)
        return self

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
        self._script.rotate("S_DAG" if truth("inverse", inverse) else "S", patch, distill)
        return self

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
        self._script.rotate("T_DAG" if truth("inverse", inverse) else "T", patch, distill)
        return self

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
        self._script.measure_pair(first, second, "X")
        return self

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
        self._script.measure_pair(first, second, "Z")
        return self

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
        self._script.cnot(control, target)
        return self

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
        self._script.measure(patch, str(basis).upper())
        return self

    @property
    def rounds(self) -> int:
        """The length of the program in rounds, with the decoder's steps after the last readout."""
        return self._script.planner.rounds

    def resources(self) -> ProgramResources:
        """Counts what the program needs, without running it.

        Returns:
            Its patches, qubits, rounds, classical bits and injections.
        """
        return self._script.resources()

    def logical_circuit(self) -> "stim.Circuit":
        """Writes the same operations as a noiseless circuit on unencoded qubits.

        Returns:
            A circuit with one qubit for each patch, in the order of `patches`. Its measurements are
                in the order of the columns of `ProgramResult.outcomes`.

        Raises:
            PolycodesError: If the program has a T, or classical control other than of Pauli gates
                by parities, or Stim is not installed.
        """
        return bare.as_stim(self._script.gates)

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
        return self._script.build(p, p_measure)[1].circuit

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
                program has a T, distillation, `p_rotation` or classical control other than of Pauli
                gates by parities, or is too large for it.
            calibration_shots: For "logical", the runs of each kind of step. The result's
                `resolution` says whether they were enough.
            p_rotation: For "logical", the probability of one more Z error in each S or T that is
                made from a raw state, those within a factory included.

        Returns:
            The logical outcomes of each shot, and whether it failed or was rejected.

        Raises:
            PolycodesError: If an argument is out of range, no patch is ever prepared, or Stim is
                not installed.
        """
        shots, seed = whole_number("shots", shots, 1, limits.PROGRAM_SHOTS), checked_seed(seed)
        extra, threads = probability("p_rotation", p_rotation), worker_count(workers)
        runs = whole_number("calibration_shots", calibration_shots, 1, limits.PROGRAM_SHOTS)
        script, method = self._script, running.method_for(self._script, method, extra)
        rates = script.rates(p, p_measure)
        whole_number(
            "shots times measurements", shots * len(script.reported), 0, limits.DRAWN_BYTES
        )
        with progress_bar("run", shots, progress) as show:
            if method == "physical":
                return running.physically(script, rates, shots, seed, threads, show)
            noise = Calibration(script.distance, script.timing, *rates, runs, seed, threads)
            return running.logically(script, noise, extra, shots, show)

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
        return running.decoded(self._script, records, worker_count(workers))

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
        return play(*self._script.build(p, p_measure), self._script.names, p, checked_seed(seed))

    def to_verilog(self, sector: int = 0) -> str:
        """Writes the hierarchy under the program's patches as Verilog-2005.

        Args:
            sector: 0 for the vertices, or 1 for the plaquettes. In a line, one design holds both.

        Returns:
            The modules `polycodes_cell` and `polycodes_array`, and as comments what this program
                sends to the ports and reads there. The manual's page on the hierarchy lists
                the pins.

        Raises:
            PolycodesError: If the decoder is not "hierarchy", or the method "physical" cannot run
                the program.
        """
        if not self._script.timing.is_hierarchy:
            raise PolycodesError(
                "only decoder='hierarchy' can be exported: the flat one has no port for orders"
            )
        sector = whole_number("sector", sector, 0, 1)
        reported = [numbers for _, numbers in self._script.reported]
        return as_verilog(RecordDecoder(*self._script.build()), sector, reported)

    def __repr__(self) -> str:
        return f"<Program: {'; '.join(self._script.operations)}>"

    @classmethod
    def _from_circuit(
        cls, circuit: Circuit, distance: int, distill: int, timing: dict[str, Any]
    ) -> "Program":
        """Qubits that are never used keep their patches, unless the program then cannot run."""
        levels = whole_number("distill", distill, 0, limits.DISTILLATIONS)

        def on(qubits: list[str]) -> Program:
            program = cls.line(qubits, distance, **timing)
            circuit.write(program._script, levels)
            return program

        if len(circuit.used) < len(circuit.qubits) <= limits.LINE_PATCHES:
            script = (whole := on(circuit.qubits))._script
            if running.width(script) <= limits.LOGICAL_QUBITS or not running.obstacle(script):
                return whole
        return on(circuit.used)

    @classmethod
    def _from_file(
        cls, table: Any, distance: int | None, distill: int, given: dict[str, Any]
    ) -> "Program":
        whole_number("distill", distill, 0, limits.DISTILLATIONS)
        own = Timing.checked({} if table.get("parameters") is None else table["parameters"])
        size, timing = distance or table.get("distance", program_file.DISTANCE), own | given
        if table.get("line") is None:
            program = cls(table.get("patches"), size, **timing)
        else:
            program = cls.line(table["line"], size, **timing)
        for name, (first, *rest) in table["operations"]:
            if name in program_file.ROTATIONS:
                levels = files.typed_value(rest[0]) if rest else distill
                getattr(program, name[0])(first, levels, inverse=name.endswith("dg"))
            else:
                getattr(program, name)(files.typed_value(first) if name == "idle" else first, *rest)
        return program
