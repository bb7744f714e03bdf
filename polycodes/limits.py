"""Limits on input, set above real use, so that a slip of the finger is refused at once."""

from dataclasses import dataclass

from polycodes.errors import LimitError

FILE_BYTES = 2**24
RESULTS_BYTES = 2**30
TEXT_LENGTH = 100_000
NESTING = 50
EXPONENT = 4096
TERMS = 4096
PRODUCT_WORK = 500_000
VARIABLES = 8
CELL_QUBITS = 64
GENERATORS = 64

PATCH_QUBITS = 2**22
MATRIX_ENTRIES = 2**26
DENSE_ENTRIES = 2**29
ELIMINATION_WORK = 2**32

GROEBNER_WORK = 5_000_000
DIVISION_WORK = 60_000_000
LIFT_UNKNOWNS = 40_000
VERIFIED_TERMS = 20_000
CLUSTERED_ERRORS = 4096
COMPLETED_QUBITS = 20_000
BOUNDARY_WORK = 200_000_000
CHOSEN_FAULTS = 2**22

CIRCUIT_BYTES = 2**28
DETECTORS = 2**19
REPEATED_DETECTORS = 2**24
ITERATIONS = 2**22
LISTED_FAULTS = 2**22
FAULT_DETECTORS = 32
FAULT_ROUNDS = 4
FAULT_KINDS = 384
MODEL_KINDS = 4096
FINITE_SIZE = 2**27

SLICES = 24
STEPS = 2**30
SHOTS = 2**53
WORKERS = 1024
RECORDED_BITS = 2**28
GRAPH_CELLS = 2**16
DISTANCE = 101
OPERATIONS = 200
LINE_OPERATIONS = 20_000
LINE_OUTCOMES = 2**22
LINE_PATCHES = 32
LOGICAL_QUBITS = 16
DISTILLATIONS = 2
QASM_CHARACTERS = 2**19
QASM_REGISTER = 2**16
QASM_INTEGER_BITS = 4096
QASM_GATE_DEPTH = 100
QASM_OPERATORS = 1000
QASM_LOOKAHEAD = 8
QASM_EXPANSION_WORK = 2**20
PROGRAM_VOLUME = 2**23
PROGRAM_SHOTS = 10**8
DRAWN_BYTES = 2**34
MACHINE_BYTES = 2**32


@dataclass
class Budget:
    """Work left for one task. It is counted, not timed, so every machine refuses alike."""

    task: str
    limit: int
    spent: int = 0

    def spend(self, work: int) -> None:
        self.spent += work
        if self.spent > self.limit:
            raise LimitError(f"{self.task} takes more than the limit of {self.limit:,} operations")
