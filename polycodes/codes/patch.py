"""A code on a finite lattice."""

import dataclasses
import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from polycodes import limits
from polycodes.algebra import sparse
from polycodes.algebra.module import Matrix
from polycodes.algebra.torus import Torus
from polycodes.codes import boundary, exports, logicals
from polycodes.codes.boundary import Faces
from polycodes.codes.distance import Distance, distance
from polycodes.codes.stabilizers import Sector, Stabilizers, conjugate
from polycodes.errors import LimitError, PolycodesError, whole_number

if TYPE_CHECKING:
    import galois
    import networkx
    import stim
    from scipy.sparse import csr_matrix


@dataclass(frozen=True, repr=False)
class Patch:
    """A code on a torus or with open boundaries, made by `Code.on`.

    With N cells, check `a` of a cell has the index a·N + cell, and error slot `j` has j·N + cell.
    Cells are numbered in C order, with the axes in the order of the code's variables. A sector's
    slots are the qubits of a cell; for "XZ" they are the X slots and then the Z slots. On a
    patch with boundaries, what is left out is skipped and the rest keeps this order.
    """

    _stabilizers: Stabilizers
    torus: Torus

    def __post_init__(self) -> None:
        if self.n > limits.PATCH_QUBITS:
            raise LimitError(
                f"the size {self.torus} gives {self.n:,} qubits, past the limit of "
                f"{limits.PATCH_QUBITS:,}"
            )
        if self._stabilizers.boundary:
            if not self.torus.is_rectangular:
                raise PolycodesError(f"a code with boundaries needs sides, got {self.torus}")
            if sparse.product(self.check_matrix("XZ"), self.stabilizer_matrix().T).nnz:
                raise PolycodesError("the generators do not commute once the boundary cuts them")

    @property
    def size(self) -> list[int] | list[list[int]]:
        """The sides of the torus, or its lattice vectors if it is twisted."""
        return self.torus.as_size()

    @property
    def n(self) -> int:
        """The number of physical qubits."""
        return boundary.count_kept(self._stabilizers.sector("XZ").omitted_slots, self.torus) // 2

    @property
    def k(self) -> int:
        """The number of logical qubits, or of logical bits for a classical code."""
        sectors = self._stabilizers.sectors
        return self.n - sum(len(_pivot_slots(self, errors)) for errors in sectors)

    def sector(self, errors: str | None = None) -> Sector:
        """The same as `Code.sector`."""
        return self._stabilizers.sector(errors)

    def check_matrix(self, errors: str | None = None) -> "csr_matrix":
        """The uint8 matrix, checks × error slots, that takes an error to its syndrome modulo 2."""
        sector = self._stabilizers.sector(errors)
        return self._wrap(sector.excitation_map, sector.omitted_checks, sector.omitted_slots)

    def observables(self, errors: str | None = None) -> "csr_matrix":
        """The logical operators that these errors flip: a uint8 matrix, observables × error slots.

        There are k rows, or 2k for "XZ". An error with no syndrome is a logical error exactly if
        its product with this matrix is not zero modulo 2. Row i for "X" is Z̄_i and row i for "Z"
        is X̄_i. For "XZ", all Z̄_i come first.
        """
        return _observables(self, self._stabilizers.sector(errors).errors).copy()

    def stabilizer_matrix(self) -> "csr_matrix":
        """Every generator in every cell as a Pauli operator: a row with an X half and a Z half."""
        return self._trivial_errors("XZ")

    def logical_operators(self) -> tuple["csr_matrix", "csr_matrix"]:
        """X̄ and Z̄, each with k rows like those of `stabilizer_matrix`.

        X̄_i anticommutes with Z̄_i, and all other pairs commute.
        """
        operators = logicals.exchange_halves(_observables(self, "XZ"))
        return operators[self.k :], operators[: self.k]

    def distance(self, errors: str | None = None, *, work: int = 2_000_000) -> Distance | None:
        """The distance, exactly if `work` steps of search suffice and else as bounds.

        It is the least over the code's sectors, unless `errors` names one. It is None if k = 0.
        """
        work = whole_number("work", work, 0)
        names = (
            self._stabilizers.sectors
            if errors is None
            else [self._stabilizers.sector(errors).errors]
        )
        if not self.k:
            return None
        starts = range(0, self.n, 1 if self._stabilizers.boundary else self.torus.cells)
        found = []
        for name in names:
            examples = _observables(self, conjugate(name))
            examples = logicals.exchange_halves(examples) if name == "XZ" else examples
            matrices = self.check_matrix(name), _observables(self, name), examples
            found.append(distance(name, *matrices, starts, work))
        best = min(found, key=lambda each: each.upper)
        return dataclasses.replace(best, lower=min(each.lower for each in found))

    def to_galois(self, errors: str | None = None) -> "galois.FieldArray":
        """The check matrix as a dense `galois.GF2` array."""
        return exports.to_galois(self.check_matrix(errors))

    def tanner_graph(self, errors: str | None = None) -> "networkx.Graph":
        """The check matrix as a networkx graph, with nodes ("check", i) and ("slot", j)."""
        return exports.tanner_graph(self.check_matrix(errors))

    def stim_stabilizers(self) -> list["stim.PauliString"]:
        """The rows of `stabilizer_matrix` as `stim.PauliString`s, all with the sign +."""
        return exports.to_pauli_strings(self.stabilizer_matrix())

    def stim_logicals(self) -> tuple[list["stim.PauliString"], list["stim.PauliString"]]:
        """X̄ and Z̄ as `stim.PauliString`s."""
        xs, zs = map(exports.to_pauli_strings, self.logical_operators())
        return xs, zs

    def _trivial_errors(self, errors: str) -> "csr_matrix":
        """The stabilizers that are errors of this sector, one a row."""
        sector, dual = map(self._stabilizers.sector, (errors, conjugate(errors)))
        return self._wrap(
            sector.stabilizer_map, sector.omitted_slots, dual.omitted_checks
        ).T.tocsr()

    def _wrap(
        self, matrix: Matrix, rows: Sequence[Faces], columns: Sequence[Faces]
    ) -> "csr_matrix":
        wrapped = self.torus.wrap(matrix)
        if (kept := boundary.kept(rows, self.torus)) is not None:
            wrapped = wrapped[kept]
        return wrapped if (kept := boundary.kept(columns, self.torus)) is None else wrapped[:, kept]

    def __repr__(self) -> str:
        return f"<Patch of {self.n} qubits on {self.torus}>"


@functools.lru_cache(maxsize=16)
def _pivot_slots(patch: Patch, errors: str) -> list[int]:
    return logicals.pivot_slots(patch.check_matrix(errors))


@functools.lru_cache(maxsize=16)
def _observables(patch: Patch, errors: str) -> "csr_matrix":
    from scipy.sparse import block_diag

    if errors == "XZ" and patch._stabilizers.kind != "non-css":
        return block_diag([_observables(patch, "X"), _observables(patch, "Z")], "csr", "uint8")
    found = logicals.parities(patch._trivial_errors(errors), _pivot_slots(patch, errors))
    if errors == "XZ":
        return logicals.symplectic_basis(found)
    return found if errors == "X" else logicals.dual_basis(found, _observables(patch, "X"))
