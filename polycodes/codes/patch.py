"""A code on a finite lattice."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from polycodes import files, limits
from polycodes.algebra import sparse
from polycodes.algebra.monomials import cell_text
from polycodes.algebra.torus import Torus
from polycodes.codes import logicals
from polycodes.codes.boundaries import boundary
from polycodes.codes.distance.of_code import SectorMatrices, code_distance
from polycodes.codes.distance.request import USUAL_WORK, Distance, Request
from polycodes.codes.matrices import formats
from polycodes.codes.matrices.board import board_entry
from polycodes.codes.matrices.formats import MatrixLike
from polycodes.codes.stabilizers import Sector, conjugate
from polycodes.errors import LimitError, PolycodesError, optional_import

if TYPE_CHECKING:
    import galois
    import networkx
    import stim
    from scipy.sparse import csr_matrix

    from polycodes.codes.code import Code


@dataclass(frozen=True, repr=False)
class Patch:
    """A code on a finite torus or with open boundaries, made by `Code.on`.

    An error is a vector of bits, one for each slot. A slot is a place for an error: a qubit in the
    sectors "X" and "Z", and the X or Z part of a qubit in "XZ", where all X parts come first.

    With N cells, check a of cell c has the index a·N + c, and slot j of cell c has the index
    j·N + c. Cells are numbered in C order, with the axes in the order of the code's variables.
    Qubits and checks that a boundary leaves out are skipped, and the rest keep this order.
    """

    _code: "Code"
    _size: Torus

    def __post_init__(self) -> None:
        if self.code.stabilizers.boundary and self.torus.cells > 4 * limits.PATCH_QUBITS:
            raise LimitError(
                f"the size {self._size} is past the limit of {limits.PATCH_QUBITS:,} qubits"
            )
        if self.n > limits.PATCH_QUBITS:
            raise LimitError(
                f"the size {self._size} gives {self.n:,} qubits, past the limit of "
                f"{limits.PATCH_QUBITS:,}"
            )
        if self.code.stabilizers.boundary:
            _require_commuting(self)

    @classmethod
    def from_check_matrices(
        cls, hx: MatrixLike, hz: MatrixLike, *, name: str = "matrices"
    ) -> "Patch":
        """Makes a patch from the check matrices of a CSS code, and recovers its polynomials.

        The translations are looked for in the usual orders of the qubits. If there are none, the
        patch still has n, k, its matrices and a distance, and `has_code` is false. Asking for its
        `code` then raises an error that says what was looked for.

        Args:
            hx: The X checks, one a row: a dense or sparse array of zeros and ones, or the path of a
                MatrixMarket (.mtx or .mm), .npz or .alist file.
            hz: The Z checks, in the same way.
            name: A label for the code.

        Returns:
            The patch. Its code has this size as its usual one.

        Raises:
            ParseError: If a file cannot be read.
            LimitError: If a matrix is too large.
            PolycodesError: If an entry is not 0 or 1, the widths differ, or two checks anticommute.

        Warns:
            PolycodesWarning: If the patch numbers its qubits or checks otherwise than the matrices.

        Examples:
            >>> import polycodes as pc
            >>> gross = pc.Code.load("gross").on()
            >>> hx, hz = gross.check_matrix("Z"), gross.check_matrix("X")
            >>> patch = pc.Patch.from_check_matrices(hx, hz)
            >>> patch.k, patch.size, patch.code.variables
            (12, [12, 6], ('x', 'y'))
        """
        from polycodes.codes.matrices.reading import patch_of_matrices

        return patch_of_matrices(hx, hz, name)

    @property
    def has_code(self) -> bool:
        """Whether it has polynomials. One that was made from check matrices may have none."""
        return True

    @property
    def code(self) -> "Code":
        """The code that it is a patch of."""
        return self._code

    @property
    def lattice(self) -> Torus:
        """Its size as a `Torus`, which gives it its L. `torus` may have a margin besides."""
        return self._size

    @functools.cached_property
    def torus(self) -> Torus:
        """The lattice of cells. A patch with boundaries is cut out of it, and may be smaller."""
        edges = self.code.stabilizers.boundary
        return edges.torus_at(self._size) if edges else self._size

    @property
    def size(self) -> list[int] | list[list[int]]:
        """Its size as `Code.on` takes it: the sides, or the lattice vectors if it is twisted."""
        return self._size.as_size()

    @functools.cached_property
    def n(self) -> int:
        """The number of physical qubits."""
        return boundary.count_kept(self.sector("XZ").omitted_slots, self.torus) // 2

    @property
    def k(self) -> int:
        """The number of logical qubits, or of logical bits for a classical code."""
        return self.n - sum(len(_pivot_slots(self, errors)) for errors in self._sectors)

    def sector(self, errors: str | None = None) -> Sector:
        """Gives the decoding problem for one kind of error, as `Code.sector` does.

        Args:
            errors: The sector: "X", "Z" or "XZ". By default it is the first of `Code.sectors`.

        Returns:
            The sector, in terms of polynomials. It does not depend on the size of the patch.

        Raises:
            PolycodesError: If the code has no such sector.
        """
        return self.code.sector(errors)

    def check_matrix(self, errors: str | None = None) -> "csr_matrix":
        """Builds the parity-check matrix H, so that the error e has the syndrome H·e modulo 2.

        Args:
            errors: The sector: "X", "Z" or "XZ". By default it is the first of `Code.sectors`.

        Returns:
            A sparse uint8 matrix with shape (checks, slots). There are n slots, or 2n for "XZ". Its
                rows need not be independent.

        Raises:
            LimitError: If the matrix would have too many entries.
            PolycodesError: If the code has no such sector.

        Examples:
            >>> import polycodes as pc
            >>> print(pc.Code.load("repetition").on(3).check_matrix().toarray())
            [[1 1 0]
             [0 1 1]
             [1 0 1]]
        """
        sector = self.code.stabilizers.sector(errors)
        omitted = sector.omitted_checks, sector.omitted_slots
        return boundary.wrap(sector.excitation_map, self.torus, *omitted)

    def observables(self, errors: str | None = None) -> "csr_matrix":
        """Finds the logical operators that errors of one kind can flip.

        An error with no syndrome is a logical error exactly if its product with this matrix is not
        zero modulo 2. Row i for "X" tests anticommutation with Z̄_i, and row i for "Z" with X̄_i.
        For "XZ", the rows of all Z̄_i come first.

        Args:
            errors: The sector: "X", "Z" or "XZ". By default it is the first of `Code.sectors`.

        Returns:
            A sparse uint8 matrix with shape (k, n), or (2k, 2n) for "XZ".

        Raises:
            LimitError: If the patch is too large for this computation.
            PolycodesError: If the code has no such sector.

        Examples:
            >>> import polycodes as pc
            >>> patch = pc.Code.load("toric").on(3)
            >>> patch.observables("X").shape
            (2, 18)
            >>> (patch.observables("X") @ patch.observables("Z").T).toarray().tolist()
            [[1, 0], [0, 1]]
        """
        return _observables(self, self._sector_name(errors)).copy()

    def stabilizer_matrix(self) -> "csr_matrix":
        """Lists every translate of every generator as a Pauli operator.

        Returns:
            A sparse uint8 matrix with shape (stabilizers, 2n). Each row is an X part and then a Z
                part, and the rows are in the order of the checks of "XZ".

        Raises:
            LimitError: If the matrix would have too many entries.
        """
        return self._trivial_errors("XZ")

    def logical_operators(self) -> tuple["csr_matrix", "csr_matrix"]:
        """Finds a basis of logical operators in which X̄_i anticommutes with Z̄_i and no other.

        Returns:
            The pair (X̄, Z̄) of sparse uint8 matrices with shape (k, 2n). Each row is an X part and
                then a Z part.

        Raises:
            LimitError: If the patch is too large for this computation.
        """
        operators = logicals.exchange_halves(_observables(self, "XZ"))
        return operators[self.k :], operators[: self.k]

    def distance(
        self,
        errors: str | None = None,
        *,
        work: int = USUAL_WORK,
        exact: bool = False,
        count: bool = False,
        seconds: float | None = None,
        workers: int | None = None,
        report: Callable[[Distance], object] | None = None,
    ) -> Distance | None:
        """Finds the least number of qubits in a logical error, or bounds on it.

        A random search with a fixed seed gives an upper bound, and an exhaustive search by
        increasing weight gives a lower bound. The distance is exact if they meet. Without `exact`,
        both searches are skipped in a sector with more than 20,000 slots.

        Args:
            errors: The sector: "X", "Z" or "XZ". By default, the least distance over all of
                `Code.sectors` is taken.
            work: The effort allowed to each search in each sector, as a count of steps.
            exact: Whether to go on until the bounds meet, with no limit on work. Ctrl-C then ends
                the search, and returns the bounds so far.
            count: Whether to count the lightest logical errors too. It implies `exact`.
            seconds: Asks for an exact search, which returns its bounds so far after this time.
            workers: The threads of an exact search. By default there is one for each core.
            report: A function that is called with the bounds whenever they improve.

        Returns:
            The bounds and the lightest logical error found, or None if k = 0.

        Raises:
            LimitError: If the patch is too large for its logical operators to be found, or there
                are too many to count.
            PolycodesError: If the code has no such sector, an option is invalid, or `work` is given
                for an exact search.

        Examples:
            >>> import polycodes as pc
            >>> distance = pc.Code.load("gross").on().distance("X", count=True)
            >>> distance.upper, distance.is_exact, distance.count
            (12, True, 1884)
        """
        request = Request.checked(work, exact, count, seconds, workers, report)
        names = self._sectors if errors is None else [self._sector_name(errors)]
        if not request.counts and self.has_code and self.code.stabilizers.is_mirrored:
            names = names[:1]
        return code_distance(map(self._matrices, names), request) if self.k else None

    def save_check_matrices(self, hx: files.PathLike, hz: files.PathLike) -> None:
        """Writes the matrices of the X checks and of the Z checks, as other tools take them.

        H_X is `check_matrix("Z")`, since the X checks are those that see Z errors.

        Args:
            hx: The file for H_X. Its name gives the format: MatrixMarket for .mtx or .mm, SciPy's
                sparse format for .npz, or MacKay's for .alist.
            hz: The same for H_Z.

        Raises:
            PolycodesError: If the code is not CSS, or a file cannot be written.
        """
        matrices = self._css_matrices()
        for path in hx, hz:
            formats.suffix_of(path)
            files.require_writable(path)
        if files.expanded(hx).resolve() == files.expanded(hz).resolve():
            raise PolycodesError(f"the two matrices need two files, got {hx} twice")
        for path, matrix in zip((hx, hz), matrices, strict=True):
            formats.write_matrix(path, matrix)

    def save_board_entry(
        self, path: files.PathLike, *, exact: bool = False, seconds: float | None = None
    ) -> None:
        """Writes the JSON file that the public board of codes, qldpc-challenge, takes.

        It has the checks, and for X and for Z a distance with its witness.

        Args:
            path: Where to write it.
            exact: Whether each search for a distance goes on until its bounds meet.
            seconds: A time after which each search ends with an upper bound.

        Raises:
            PolycodesError: If the code is not CSS or has k = 0, or the file cannot be written.
        """
        hx, hz = self._css_matrices()
        files.require_writable(path)
        found = {e: d for e in "XZ" if (d := self.distance(e, exact=exact, seconds=seconds))}
        if not found:
            raise PolycodesError("the patch has k = 0, so it has no distance")
        name = self.code.name if self.has_code else Path(path).stem
        files.write_file(path, files.to_json(board_entry(name, self.k, hx, hz, found)) + "\n")

    def to_galois(self, errors: str | None = None) -> "galois.FieldArray":
        """Converts the check matrix to galois, for linear algebra over F₂.

        Args:
            errors: The sector: "X", "Z" or "XZ". By default it is the first of `Code.sectors`.

        Returns:
            A dense `galois.GF2` array of dtype uint8 with shape (checks, slots).

        Raises:
            LimitError: If the matrix is too large to be held densely.
            PolycodesError: If the code has no such sector.
        """
        import galois

        return galois.GF2(_dense(self.check_matrix(errors)))

    def tanner_graph(self, errors: str | None = None) -> "networkx.Graph":
        """Builds the Tanner graph of the check matrix.

        Args:
            errors: The sector: "X", "Z" or "XZ". By default it is the first of `Code.sectors`.

        Returns:
            A graph with an edge from the node `("check", i)` to the node `("slot", j)` wherever the
                entry (i, j) is 1. The node attribute `bipartite` is 0 for checks and 1 for slots.

        Raises:
            LimitError: If the check matrix would have too many entries.
            PolycodesError: If the code has no such sector.
        """
        import networkx

        graph, checks = networkx.Graph(), self.check_matrix(errors)
        graph.add_nodes_from((("check", i) for i in range(checks.shape[0])), bipartite=0)
        graph.add_nodes_from((("slot", j) for j in range(checks.shape[1])), bipartite=1)
        for i, slots in enumerate(sparse.row_lists(checks)):
            graph.add_edges_from((("check", i), ("slot", j)) for j in slots)
        return graph

    def stim_stabilizers(self) -> list["stim.PauliString"]:
        """Converts the stabilizers to Stim.

        Returns:
            A Pauli string on n qubits for each row of `stabilizer_matrix`, with the sign +.

        Raises:
            LimitError: If the patch is too large for this computation.
            PolycodesError: If Stim is not installed.
        """
        return _pauli_strings(self.stabilizer_matrix())

    def stim_logicals(self) -> tuple[list["stim.PauliString"], list["stim.PauliString"]]:
        """Converts the operators of `logical_operators` to Stim.

        Returns:
            The pair (X̄, Z̄), each a list of k Pauli strings on n qubits.

        Raises:
            LimitError: If the patch is too large for this computation.
            PolycodesError: If Stim is not installed.
        """
        xs, zs = map(_pauli_strings, self.logical_operators())
        return xs, zs

    @property
    def _sectors(self) -> tuple[str, ...]:
        return self.code.sectors

    def _sector_name(self, errors: str | None) -> str:
        return self.code.stabilizers.sector(errors).errors

    def _css_matrices(self) -> tuple["csr_matrix", "csr_matrix"]:
        if "XZ" in self._sectors:
            raise PolycodesError(
                "a code that is not CSS has no H_X and H_Z; see `stabilizer_matrix`"
            )
        return self.check_matrix("Z"), self.check_matrix("X")

    def _matrices(self, errors: str) -> SectorMatrices:
        examples = _observables(self, conjugate(errors))
        return SectorMatrices(
            errors,
            self.check_matrix(errors),
            _observables(self, errors),
            self._trivial_errors(errors),
            logicals.exchange_halves(examples) if errors == "XZ" else examples,
        )

    def _trivial_errors(self, errors: str) -> "csr_matrix":
        """The stabilizers that are errors of this sector, one a row."""
        sector, dual = map(self.code.stabilizers.sector, (errors, conjugate(errors)))
        omitted = sector.omitted_slots, dual.omitted_checks
        return boundary.wrap(sector.stabilizer_map, self.torus, *omitted).T.tocsr()

    def __repr__(self) -> str:
        return f"<Patch of {self.n} qubits on {self._size}>"


def _pauli_strings(operators: "csr_matrix") -> list["stim.PauliString"]:
    pauli_string = optional_import("stim", "interop").PauliString
    halves = _dense(operators).astype(bool).reshape(-1, 2, operators.shape[1] // 2)
    return [pauli_string.from_numpy(xs=xs, zs=zs) for xs, zs in halves]


def _dense(matrix: "csr_matrix") -> Any:
    height, width = matrix.shape
    if height * width > limits.DENSE_ENTRIES:
        raise LimitError(
            f"a dense {height:,} × {width:,} matrix is past the limit of "
            f"{limits.DENSE_ENTRIES:,} entries"
        )
    return matrix.toarray()


@functools.lru_cache(maxsize=64)
def _require_commuting(patch: Patch) -> None:
    if not patch.n:
        raise PolycodesError(f"at the size {patch.lattice} the boundary leaves no qubit")
    clashes = sparse.product(patch.check_matrix("XZ"), patch.stabilizer_matrix().T)
    if clashes.nnz:
        torus = patch.torus
        kept = boundary.present(patch.sector("XZ").omitted_checks, torus).ravel().nonzero()[0]
        places = (divmod(int(kept[rows[0]]), torus.cells) for rows in clashes.nonzero())
        first, second = (
            f"generator {number} in the cell {cell_text(tuple(torus.coordinates[cell].tolist()))}"
            for number, cell in places
        )
        raise PolycodesError(
            f"the generators do not commute once the boundary cuts them: at the size "
            f"{patch.lattice}, {first} anticommutes with {second}"
        )


@functools.lru_cache(maxsize=16)
def _pivot_slots(patch: Patch, errors: str) -> list[int]:
    """Slots whose columns are a basis of the column space of the check matrix."""
    return sparse.Elimination(patch.check_matrix(errors).T.tocsr()).independent_rows


@functools.lru_cache(maxsize=16)
def _observables(patch: Patch, errors: str) -> "csr_matrix":
    from scipy.sparse import block_diag

    if errors == "XZ" and "XZ" not in patch._sectors:
        return block_diag([_observables(patch, "X"), _observables(patch, "Z")], "csr", "uint8")
    found = logicals.parities(patch._trivial_errors(errors), _pivot_slots(patch, errors))
    if errors == "XZ":
        return logicals.symplectic_basis(found)
    return found if errors == "X" else logicals.dual_basis(found, _observables(patch, "X"))
