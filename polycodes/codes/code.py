"""Translation-invariant stabilizer codes."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from polycodes import files
from polycodes.algebra import latex
from polycodes.algebra.basis import GroebnerBasis, preimage
from polycodes.algebra.module import Matrix, MatrixLike, Vector, VectorLike, is_list
from polycodes.algebra.polynomial import Polynomial, PolynomialLike, variables_of
from polycodes.algebra.submodule import image
from polycodes.algebra.torus import SizeLike, Torus
from polycodes.codes import generators as tables
from polycodes.codes.analysis import Analysis, analyze
from polycodes.codes.boundary import Boundary
from polycodes.codes.patch import Patch
from polycodes.codes.stabilizers import Sector, Stabilizers
from polycodes.errors import PolycodesError, listed


@dataclass(frozen=True, repr=False)
class Code:
    """A translation-invariant stabilizer code on Z^D, given by Laurent polynomials over F₂.

    A monomial is a cell, and a polynomial is a finite set of cells. A generator lists, for each
    qubit of the cell, the cells where it acts with X and those where it acts with Z. Every
    translate of a generator is a stabilizer. Codes are equal if their generators are.

    >>> code = Code.two_block("x^3 + y + y^2", "y^3 + x + x^2")
    >>> patch = code.on((12, 6))
    >>> patch.n, patch.k
    (144, 12)
    """

    _stabilizers: Stabilizers
    name: str = field(default="code", compare=False)
    description: str = field(default="", compare=False)
    _usual_torus: Torus | None = field(default=None, compare=False)

    @classmethod
    def load(cls, source: files.PathLike) -> "Code":
        """The code with this name in the catalog, or in the code file at this path."""
        path = files.locate("code", source, "catalog")
        with files.blaming(path):
            return from_document(files.read_document(path), path.stem)

    @classmethod
    def from_generators(
        cls,
        generators: Sequence[Mapping[str, VectorLike]],
        *,
        variables: Sequence[str] | None = None,
        name: str = "code",
    ) -> "Code":
        """Any code, from generators such as `{"X": ["1 + x*y"], "Z": ["x + y"]}`.

        Polynomials are text or sympy expressions. Sizes bind to `variables` in the order given. By
        default they are those in use: x, y, z and w first, then the others alphabetically.
        """
        return cls(Stabilizers(tables.from_tables(generators, variables, None)), name)

    @classmethod
    def from_stabilizer_map(
        cls, matrix: MatrixLike, *, variables: Sequence[str] | None = None, name: str = "code"
    ) -> "Code":
        """The code whose σ is this `Matrix`, sympy matrix or list of rows."""
        parsed = Matrix.parse(matrix, variables)
        qubits, odd = divmod(parsed.height, 2)
        if odd:
            raise PolycodesError(f"σ must have 2q rows, X and then Z, got {parsed.height}")
        generators = [{"X": list(g)[:qubits], "Z": list(g)[qubits:]} for g in parsed.columns]
        return cls.from_generators(generators, variables=parsed.variables, name=name)

    @classmethod
    def css(
        cls,
        x: Sequence[VectorLike] = (),
        z: Sequence[VectorLike] = (),
        *,
        variables: Sequence[str] | None = None,
        name: str = "css",
    ) -> "Code":
        """A CSS code with the X generators `x` and then the Z generators `z`.

        Each is a list of generators, and a generator is a list with a polynomial for each qubit. A
        flat list of polynomials is a single generator. Give only `z` for a classical code.
        """
        generators = [{"X": row} for row in _rows("x", x)] + [{"Z": row} for row in _rows("z", z)]
        return cls.from_generators(generators, variables=variables, name=name)

    @classmethod
    def two_block(
        cls,
        a: PolynomialLike,
        b: PolynomialLike,
        *,
        variables: Sequence[str] | None = None,
        name: str = "two-block",
    ) -> "Code":
        """The code with X generator (a, b) and Z generator (b̄, ā), as bivariate bicycles have."""
        variables = variables_of([a, b]) if variables is None else variables
        first, second = Polynomial.parse(a, variables), Polynomial.parse(b, variables)
        z = [second.antipode(), first.antipode()]
        return cls.css([first, second], z, variables=variables, name=name)

    @property
    def variables(self) -> tuple[str, ...]:
        """The names of the variables, one for each axis."""
        return self._stabilizers.variables

    @property
    def qubits(self) -> int:
        """The number q of qubits in a cell."""
        return self._stabilizers.qubits

    @property
    def kind(self) -> str:
        """One of "css", "non-css" and "classical"."""
        return self._stabilizers.kind

    @property
    def sectors(self) -> tuple[str, ...]:
        """The errors that are decoded apart, such as ("X", "Z"). The first is the default."""
        return self._stabilizers.sectors

    @property
    def stabilizer_map(self) -> Matrix:
        """σ, with shape (2q, generators): a column is a generator's X part, then its Z part."""
        return self._stabilizers.stabilizer_map

    @property
    def excitation_map(self) -> Matrix:
        """ε = σ†λ, with shape (generators, 2q): it takes a Pauli operator to its syndrome."""
        return self._stabilizers.excitation_map

    @property
    def has_boundaries(self) -> bool:
        """Whether its patches have open boundaries, and are not tori."""
        return self._stabilizers.boundary is not None

    @property
    def usual_size(self) -> list[int] | list[list[int]] | None:
        """The torus on which the code is usually taken, if its file names one."""
        return None if self._usual_torus is None else self._usual_torus.as_size()

    def sector(self, errors: str | None = None) -> Sector:
        """The decoding problem for "X", "Z" or "XZ" errors; by default, the first of `sectors`."""
        return self._stabilizers.sector(errors)

    def is_topological(self) -> bool:
        """Whether ker ε = im σ: every finite operator with no syndrome is a stabilizer."""
        return self._stabilizers.witness is None

    def analyze(self) -> Analysis:
        """Its anyons, their mobility, the growth of k, and a witness if it is not topological."""
        return analyze(self._stabilizers)

    def is_neutral(self, syndrome: VectorLike, errors: str | None = None) -> bool:
        """Whether a finite error has this syndrome: a polynomial for each check of the sector."""
        return self._syndrome(syndrome, errors) in image(self.sector(errors).excitation_map)

    def error_for(self, syndrome: VectorLike, errors: str | None = None) -> Vector | None:
        """A finite error with this syndrome, as a polynomial for each slot. None if there is none.

        >>> print(Code.load("toric").error_for("1 + x^2"))
        (0, x + x^2)
        """
        vector, sector = self._syndrome(syndrome, errors), self.sector(errors)
        zero = Vector(self.variables, len(sector.slots), frozenset())
        return preimage(GroebnerBasis.of(sector.excitation_map), vector, zero)

    def on(self, size: SizeLike | None = None) -> Patch:
        """The code on a torus: `11`, `(12, 6)`, or lattice vectors such as `[[0, 12], [6, 3]]`.

        Without a size, it is the usual one.
        """
        if size is None and (size := self.usual_size) is None:
            raise PolycodesError(f"the code {self.name!r} has no usual torus, so it needs a size")
        return Patch(self._stabilizers, Torus.parse(size, len(self.variables)))

    def _syndrome(self, syndrome: VectorLike, errors: str | None) -> Vector:
        vector, sector = Vector.parse(syndrome, self.variables), self.sector(errors)
        if vector.rank != len(sector.checks):
            raise PolycodesError(
                f"the syndrome must have one polynomial for each of the {len(sector.checks)} "
                f"checks that see {sector.errors} errors, got {vector.rank}"
            )
        return vector

    def _repr_latex_(self) -> str:
        return latex.display(r"\sigma = " + self.stabilizer_map.to_latex())

    def __repr__(self) -> str:
        return f"<Code {self.name!r}: {self.kind} in {', '.join(self.variables)}>"


CodeLike = Code | files.PathLike
"""A `Code`, a name in the catalog, or the path of a code file."""


def as_code(code: CodeLike) -> Code:
    return code if isinstance(code, Code) else Code.load(code)


def code_of(patch: Patch) -> Code:
    """The code that a patch was made from, without its name."""
    return Code(patch._stabilizers)


def bulk_of(code: Code) -> Code:
    """The same generators without any boundary."""
    return dataclasses.replace(code, _stabilizers=Stabilizers(code.stabilizer_map))


def from_document(document: object, default_name: str = "code") -> Code:
    """The code that the contents of a code file define."""
    table = files.versioned_fields(
        document, ["variables", "generators"], ["name", "description", "qubits", "size", "boundary"]
    )
    matrix = tables.from_tables(table["generators"], table["variables"], table.get("qubits"))
    name = files.text_field(table, "name", default_name)
    torus = Torus.parse(table["size"], len(matrix.variables)) if "size" in table else None
    with files.blaming("boundary"):
        counts = matrix.height // 2, len(matrix.columns)
        boundary = Boundary.from_table(table.get("boundary", {}), matrix.variables, *counts)
    return Code(
        Stabilizers(matrix, boundary or None), name, files.text_field(table, "description"), torus
    )


def to_document(code: Code) -> dict[str, Any]:
    """The contents of a code file that defines `code`."""
    boundary = code._stabilizers.boundary
    return {
        "name": code.name,
        **({"description": code.description} if code.description else {}),
        "variables": list(code.variables),
        "qubits": code.qubits,
        **({"size": code.usual_size} if code.usual_size else {}),
        "generators": [tables.to_table(generator) for generator in code.stabilizer_map.columns],
        **({"boundary": boundary.to_table(code.variables)} if boundary else {}),
    }


def _rows(name: str, generators: Sequence[VectorLike]) -> list[VectorLike]:
    rows = listed(name, generators) if is_list(generators) else [generators]
    nested = [is_list(row) for row in rows]
    if any(nested) and not all(nested):
        raise PolycodesError(f"{name} must hold either polynomials or lists of them, got a mixture")
    return rows if all(nested) else [rows]
