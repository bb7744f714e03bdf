"""A patch from a pair of check matrices, with its polynomials if it has any."""

import warnings
from typing import Any, NoReturn

import numpy as np

from polycodes.algebra import sparse
from polycodes.algebra.sparse import Sparse
from polycodes.codes.code import Code
from polycodes.codes.matrices.formats import as_matrix
from polycodes.codes.matrices.translations import LOOKED_FOR, recovered
from polycodes.codes.patch import Patch
from polycodes.codes.stabilizers import SECTORS, conjugate
from polycodes.errors import CommutationError, PolycodesError, PolycodesWarning, chosen
from polycodes.progress import working

NO_POLYNOMIALS = (
    "no polynomials were found for these matrices, so they have n, k and a distance, but no "
    f"lattice, circuit or decoder. {LOOKED_FOR}"
)


@working("looking for the translations of the matrices")
def patch_of_matrices(hx: Any, hz: Any, name: str) -> Patch:
    hx, hz = as_matrix("hx", hx), as_matrix("hz", hz)
    _require_a_code(hx, hz)
    if (found := recovered(hx, hz)) is None:
        return MatrixPatch(hx, hz)
    patch = Code(found.stabilizers, name).on()
    if (found.columns != np.arange(patch.n)).any():
        message = (
            f"the qubits are renumbered: column c·{patch.code.qubits} + j of the matrices is qubit "
            f"j·{patch.torus.cells} + c of the patch. Take syndromes from its own `check_matrix`"
        )
        warnings.warn(message, PolycodesWarning, stacklevel=4)
    elif any(_differ(patch.check_matrix(e), given) for e, given in (("Z", hx), ("X", hz))):
        message = (
            "the patch has the same qubits and stabilizers as the matrices, but other rows. Take "
            "syndromes from its own `check_matrix`"
        )
        warnings.warn(message, PolycodesWarning, stacklevel=4)
    return patch


def _differ(first: Sparse, second: Sparse) -> bool:
    return bool(first.shape != second.shape or (first != second).nnz)


def _require_a_code(hx: Sparse, hz: Sparse) -> None:
    hint = "Each row must be a check, and each column a qubit"
    if hx.shape[1] != hz.shape[1]:
        raise PolycodesError(f"hx has {hx.shape[1]} columns, and hz has {hz.shape[1]}. {hint}")
    if not hx.nnz + hz.nnz:
        raise PolycodesError("the matrices have no checks")
    for x, z in zip(*(each[:1] for each in sparse.product(hx, hz.T).nonzero()), strict=True):
        raise CommutationError(
            f"row {x} of hx and row {z} of hz do not commute, counting from 0. {hint}"
        )


class MatrixPatch(Patch):
    """A CSS code that is known by its matrices alone. What needs its polynomials is refused."""

    _checks: dict[str, Sparse]

    def __init__(self, hx: Sparse, hz: Sparse) -> None:
        vars(self).update(_checks={"X": hz, "Z": hx}, n=hx.shape[1])

    __eq__, __hash__ = object.__eq__, object.__hash__

    @property
    def _code(self) -> NoReturn:
        raise PolycodesError(NO_POLYNOMIALS)

    _size = _code

    @property
    def has_code(self) -> bool:
        return False

    @property
    def _sectors(self) -> tuple[str, ...]:
        return tuple(errors for errors, checks in self._checks.items() if checks.nnz)

    def _sector_name(self, errors: str | None) -> str:
        return self._sectors[0] if errors is None else chosen("errors", errors, SECTORS)

    def check_matrix(self, errors: str | None = None) -> Sparse:
        from scipy.sparse import bmat

        if (name := self._sector_name(errors)) != "XZ":
            return self._checks[name].copy()
        return bmat([[None, self._checks["Z"]], [self._checks["X"], None]], "csr", np.uint8)

    def _trivial_errors(self, errors: str) -> Sparse:
        from scipy.sparse import block_diag

        if errors != "XZ":
            return self._checks[conjugate(errors)]
        return block_diag([self._checks["Z"], self._checks["X"]], "csr", np.uint8)

    def __repr__(self) -> str:
        return f"<Patch of {self.n} qubits, given by matrices>"
