"""A code on a finite lattice."""

import functools
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from polycodes import limits
from polycodes.algebra import sparse
from polycodes.algebra.torus import Torus
from polycodes.codes.stabilizers import Stabilizers
from polycodes.errors import LimitError

if TYPE_CHECKING:
    from scipy.sparse import csr_matrix


@dataclass(frozen=True, repr=False)
class Patch:
    """A code on a torus, made by `Code.on`.

    With N cells, check `a` of a cell has the index a·N + cell, and error slot `j` has j·N + cell.
    Cells are numbered in C order, with the axes in the order of the code's variables. A sector's
    slots are the qubits of a cell; for "XZ" they are the X slots and then the Z slots.
    """

    _stabilizers: Stabilizers
    _torus: Torus

    def __post_init__(self) -> None:
        if self.n > limits.PATCH_QUBITS:
            raise LimitError(
                f"the size {self._torus} gives {self.n:,} qubits, past the limit of "
                f"{limits.PATCH_QUBITS:,}"
            )

    @property
    def size(self) -> list[int] | list[list[int]]:
        """The sides of the torus, or its lattice vectors if it is twisted."""
        return self._torus.as_size()

    @property
    def n(self) -> int:
        """The number of physical qubits."""
        return self._stabilizers.qubits * self._torus.cells

    @property
    def k(self) -> int:
        """The number of logical qubits, or of logical bits for a classical code."""
        sectors = self._stabilizers.sectors
        return self.n - sum(len(_pivot_slots(self, errors)) for errors in sectors)

    def check_matrix(self, errors: str | None = None) -> "csr_matrix":
        """The uint8 matrix, checks × error slots, that takes an error to its syndrome modulo 2."""
        return self._torus.wrap(self._stabilizers.sector(errors).excitation_map)

    def observables(self, errors: str | None = None) -> "csr_matrix":
        """The logical operators that these errors flip: a uint8 matrix, observables × error slots.

        There are k rows, or 2k for "XZ". An error with no syndrome is a logical error exactly if
        its product with this matrix is not zero modulo 2.
        """
        return _observables(self, self._stabilizers.sector(errors).errors).copy()

    def __repr__(self) -> str:
        return f"<Patch of {self.n} qubits on {self._torus}>"


@functools.lru_cache(maxsize=16)
def _pivot_slots(patch: Patch, errors: str) -> list[int]:
    """Slots whose columns are a basis of the check matrix's column space."""
    return sparse.Elimination(patch.check_matrix(errors).T.tocsr()).independent_rows


@functools.lru_cache(maxsize=16)
def _observables(patch: Patch, errors: str) -> "csr_matrix":
    """Parities that no stabilizer flips, modulo the checks.

    Adding checks can clear the pivot slots of any parity, in exactly one way. So the parities that
    vanish there are one from each class, and there are no more of them to sift.
    """
    stabilizers = patch._torus.wrap(patch._stabilizers.sector(errors).stabilizer_map).T.tocsr()
    slots = stabilizers.shape[1]
    others = np.setdiff1d(np.arange(slots), _pivot_slots(patch, errors))
    found = sparse.Elimination(stabilizers[:, others]).kernel().tocoo()
    return sparse.from_entries(found.row, others[found.col], (found.shape[0], slots))
