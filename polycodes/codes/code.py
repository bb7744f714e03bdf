"""Translation-invariant stabilizer codes."""

import dataclasses
import itertools
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from polycodes import files, limits
from polycodes.algebra import latex
from polycodes.algebra.basis import GroebnerBasis, preimage
from polycodes.algebra.module import Matrix, MatrixLike, Vector, VectorLike, is_list
from polycodes.algebra.polynomial import Polynomial, PolynomialLike, variables_of
from polycodes.algebra.submodule import image
from polycodes.algebra.torus import SizeLike, Torus, torus_for, with_shortest_vectors
from polycodes.codes import generators as tables
from polycodes.codes import tori
from polycodes.codes.analysis import Analysis, analyze
from polycodes.codes.boundaries import open_codes
from polycodes.codes.boundaries.boundary import Boundary
from polycodes.codes.patch import Patch
from polycodes.codes.schedule import GateSchedule
from polycodes.codes.stabilizers import Sector, Stabilizers
from polycodes.codes.wiring import Wiring
from polycodes.errors import PolycodesError, brief, listed, whole_number
from polycodes.progress import working


@dataclass(frozen=True, repr=False)
class Code:
    """A translation-invariant stabilizer code on Z^D, given by Laurent polynomials over F₂.

    Every cell of the lattice holds q qubits. The monomial x^i·y^j is the cell (i, j), so a
    polynomial is a finite set of cells. A generator lists, for each of the q qubits, the
    cells where it acts with X and those where it acts with Z. Every translate of a generator
    is a stabilizer. This is Haah's polynomial formalism (arXiv:1204.1063).

    Make a code with `load`, `two_block`, `tile`, `css`, `from_generators` or `from_stabilizer_map`,
    and put it on a finite lattice with `on`. Codes are equal if their variables, generators and
    boundaries are the same.

    Attributes:
        name: A label for reports and plots.
        description: The description in the code's file, if it has one.

    Examples:
        >>> import polycodes as pc
        >>> code = pc.Code.two_block("x^3 + y + y^2", "y^3 + x + x^2")
        >>> patch = code.on((12, 6))
        >>> patch.n, patch.k
        (144, 12)
    """

    _stabilizers: Stabilizers
    name: str = field(default="code", compare=False)
    description: str = field(default="", compare=False)

    @classmethod
    def load(cls, source: files.PathLike) -> "Code":
        """Loads a code from the catalog that ships with polycodes, or from a file.

        Args:
            source: A name in the catalog, such as "toric", "gross" or "haah", or the path of a code
                file in TOML or JSON. The command `polycodes list` shows the catalog.

        Returns:
            The code, which is named after its file unless the file gives a name.

        Raises:
            ParseError: If the file or one of its polynomials is malformed.
            PolycodesError: If there is no such name or file, or the file defines no valid code.

        Examples:
            >>> import polycodes as pc
            >>> pc.Code.load("haah")
            <Code 'haah': css in x, y, z>
        """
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
        """Makes any code, CSS or not, from the X and Z parts of its generators.

        Args:
            generators: A mapping for each generator. Its keys "X" and "Z" each give one polynomial
                for every qubit of the cell. A part that is zero may be left out.
            variables: The names of the variables, in the order of the lattice's axes. By default
                they are those in use: x, y, z and w first, then the others alphabetically.
            name: A label for reports and plots.

        Returns:
            The code with these generators, in this order.

        Raises:
            ParseError: If the text of a polynomial cannot be read.
            LimitError: If the input is past a limit on its size.
            PolycodesError: If the parts differ in length, a generator is the identity, or some
                translates of the generators do not commute.

        Examples:
            >>> import polycodes as pc
            >>> pc.Code.from_generators([{"X": ["1 + x*y"], "Z": ["x + y"]}], name="wen")
            <Code 'wen': non-css in x, y>
        """
        return cls(Stabilizers(tables.from_tables(generators, variables, None)), name)

    @classmethod
    def from_stabilizer_map(
        cls, matrix: MatrixLike, *, variables: Sequence[str] | None = None, name: str = "code"
    ) -> "Code":
        """Makes a code from its stabilizer map σ, the matrix whose columns are the generators.

        Args:
            matrix: σ, in any form that `Matrix.parse` reads. With q qubits in a cell, the first q
                rows are the X part and the last q rows are the Z part.
            variables: The names of the variables, in the order of the lattice's axes. By default
                they are those in use: x, y, z and w first, then the others alphabetically.
            name: A label for reports and plots.

        Returns:
            The code with one generator for each column.

        Raises:
            ParseError: If the text of a polynomial cannot be read.
            LimitError: If the input is past a limit on its size.
            PolycodesError: If the number of rows is odd, a column is zero, or some translates of
                the generators do not commute.

        Examples:
            >>> import polycodes as pc
            >>> pc.Code.from_stabilizer_map([["1 + x*y"], ["x + y"]]).sectors
            ('XZ',)
        """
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
        """Makes a CSS code, or a classical code if only one of `x` and `z` is given.

        Args:
            x: The X generators, each a list with one polynomial for every qubit of the cell. A flat
                list of polynomials is a single generator.
            z: The Z generators, in the same form.
            variables: The names of the variables, in the order of the lattice's axes. By default
                they are those in use: x, y, z and w first, then the others alphabetically.
            name: A label for reports and plots.

        Returns:
            The code, with the X generators numbered before the Z generators.

        Raises:
            ParseError: If the text of a polynomial cannot be read.
            LimitError: If the input is past a limit on its size.
            PolycodesError: If there are no generators, they differ in length, one is the identity,
                or some of their translates do not commute.

        Examples:
            >>> import polycodes as pc
            >>> pc.Code.css(["1 + 1/x", "1 + 1/y"], ["1 + y", "1 + x"]) == pc.Code.load("toric")
            True
            >>> pc.Code.css(z=["1 + x"]).kind
            'classical'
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
        """Makes a two-block CSS code, such as a bivariate bicycle code.

        Those are the codes of Bravyi et al. (arXiv:2308.07915), with a trinomial for each block.

        A cell has two qubits. The X generator is (a, b) and the Z generator is (b̄, ā), where a bar
        inverts every variable. These commute for any a and b.

        Args:
            a: The cells where the X generator acts on the first qubit.
            b: The cells where it acts on the second qubit.
            variables: The names of the variables, in the order of the lattice's axes. By default
                they are those in use: x, y, z and w first, then the others alphabetically.
            name: A label for reports and plots.

        Returns:
            The code with those two generators.

        Raises:
            ParseError: If the text of a polynomial cannot be read.
            LimitError: If the input is past a limit on its size.
            PolycodesError: If `a` or `b` is not a polynomial, or both are zero.

        Examples:
            >>> import polycodes as pc
            >>> pc.Code.two_block("x^3 + y + y^2", "y^3 + x + x^2").on(6).k
            12
        """
        variables = variables_of([a, b]) if variables is None else variables
        first, second = Polynomial.parse(a, variables), Polynomial.parse(b, variables)
        z = [second.antipode(), first.antipode()]
        return cls.css([first, second], z, variables=variables, name=name)

    @classmethod
    def tile(
        cls,
        f: PolynomialLike,
        g: PolynomialLike,
        *,
        variables: Sequence[str] | None = None,
        name: str = "tile",
    ) -> "Code":
        """Makes a tile code: a two-block code on an L × L grid with open boundaries.

        The X tile is (f, g), in the least square box that holds it and the origin. The Z tile is
        its point reflection in that box, with the two qubits exchanged. X tiles may overhang the
        grid along the second axis, and Z tiles along the first. The construction is that of Steffan
        et al. (arXiv:2504.09171).

        Args:
            f: The cells where the X tile acts on the first qubit.
            g: The cells where it acts on the second qubit.
            variables: The names of the two variables. By default they are those in use.
            name: A label for reports and plots.

        Returns:
            The code, whose size is the side of the grid.

        Raises:
            ParseError: If the text of a polynomial cannot be read.
            PolycodesError: If there are not two variables, or a polynomial is zero.

        Examples:
            >>> import polycodes as pc
            >>> patch = pc.Code.tile("1 + x^2*y + x^2*y^2", "y^2 + x*y^2 + x^2").on(12)
            >>> patch.n, patch.k
            (288, 8)
        """
        variables = variables_of([f, g]) if variables is None else variables
        return cls(open_codes.tiled(*(Polynomial.parse(each, variables) for each in (f, g))), name)

    def with_boundaries(self) -> "Code":
        """Works out open boundaries for a topological CSS code in two variables.

        A rectangle is cut out, and every logical operator that is local to one of its edges or
        corners is made a generator. `describe_boundary` shows the outcome.

        Returns:
            The code on L × L cells. Its k is half of log₂ of the number of anyon types.

        Raises:
            LimitError: If the generators are too large for this computation.
            PolycodesError: If the code is not of that kind, or has boundaries already.

        Examples:
            >>> import polycodes as pc
            >>> pc.Code.load("gross").with_boundaries().on(12).k
            8
        """
        found = open_codes.with_boundaries(self._stabilizers, lambda s, side: Code(s).on(side).k)
        return Code(found, f"{self.name}-open")

    def describe_boundary(self) -> str:
        """Says where qubits and generators are left out, and which generators are added.

        Returns:
            A line for each, or no text if the code has no boundaries.
        """
        lines = open_codes.described(self._stabilizers)
        return "\n".join(f"{label}: {text}" for label, text in lines.items())

    def save(self, path: files.PathLike) -> None:
        """Writes a code file, which `load` reads.

        Args:
            path: Where to write it. It is JSON if the name ends in .json, and otherwise TOML.

        Raises:
            PolycodesError: If the file cannot be written.
        """
        files.write_document(path, to_document(self))

    @property
    def stabilizers(self) -> Stabilizers:
        """The generators with their boundary and schedule, in the package's internal form."""
        return self._stabilizers

    @property
    def bulk(self) -> "Code":
        """The same generators without any boundary."""
        return Code(self._stabilizers.bulk, self.name, self.description)

    @property
    def variables(self) -> tuple[str, ...]:
        """The names of the variables, one for each axis of the lattice."""
        return self._stabilizers.variables

    @property
    def qubits(self) -> int:
        """The number q of qubits in a cell."""
        return self._stabilizers.qubits

    @property
    def kind(self) -> str:
        """One of "css", "non-css" and "classical" (only X generators, or only Z generators)."""
        return self._stabilizers.kind

    @property
    def sectors(self) -> tuple[str, ...]:
        """The kinds of error that are decoded separately. The first is the default.

        They are ("X", "Z") for a CSS code and ("XZ",) for a non-CSS code. A classical code has only
        the kind that its generators detect.
        """
        return self._stabilizers.sectors

    @property
    def stabilizer_map(self) -> Matrix:
        """The matrix σ, with shape (2q, generators). A column is an X part and then a Z part."""
        return self._stabilizers.stabilizer_map

    @property
    def excitation_map(self) -> Matrix:
        """The matrix ε, with shape (generators, 2q), that takes a Pauli operator to its syndrome.

        It is ε = σ†λ, where σ is `stabilizer_map` and λ exchanges the X and Z parts.
        """
        return self._stabilizers.excitation_map

    @property
    def has_boundaries(self) -> bool:
        """Whether it has open boundaries in place of periodic ones."""
        return self._stabilizers.boundary is not None

    @property
    def usual_size(self) -> list[int] | list[list[int]] | None:
        """The sides or lattice vectors that `on` takes by default, or None if there are none."""
        torus = self._stabilizers.usual_torus
        return None if torus is None else torus.as_size()

    def sector(self, errors: str | None = None) -> Sector:
        """Gives the decoding problem for one kind of error.

        Args:
            errors: "X", "Z", or "XZ" for both together. By default it is the first of `sectors`.
                Every code accepts "XZ", and a non-CSS code accepts nothing else.

        Returns:
            The checks that detect these errors, with the maps restricted to them.

        Raises:
            PolycodesError: If the code has no such sector.
        """
        return dataclasses.replace(self._stabilizers.sector(errors), code=self)

    def is_topological(self) -> bool:
        """Tests whether every finite operator with no syndrome is a stabilizer: ker ε = im σ.

        Returns:
            Whether that holds on the infinite lattice. If not, `analyze` gives a counterexample.

        Raises:
            LimitError: If the Gröbner basis computation is past the limit on work.
        """
        return self._stabilizers.witness is None

    def analyze(self) -> Analysis:
        """Works out the code's excitations and the growth of k, on the infinite lattice.

        Returns:
            The number of anyon types, how each defect can move, how k grows with the torus and, if
                the code is not topological, an operator that shows it.

        Raises:
            LimitError: If the Gröbner basis computation is past the limit on work.

        Examples:
            >>> import polycodes as pc
            >>> analysis = pc.Code.load("toric").analyze()
            >>> analysis.anyon_types, [each.kind for each in analysis.excitations]
            (4, ['mobile', 'mobile'])
            >>> analysis.k_growth
            'k is bounded as the torus grows'
        """
        return analyze(self._stabilizers.bulk)

    def is_neutral(self, syndrome: VectorLike, errors: str | None = None) -> bool:
        """Tests whether a syndrome is neutral, meaning that some finite error produces it.

        Args:
            syndrome: One polynomial for each check of the sector, giving the cells of the infinite
                lattice where that check is violated. A single polynomial needs no list.
            errors: The sector: "X", "Z" or "XZ". By default it is the first of `Code.sectors`.

        Returns:
            Whether the syndrome lies in the image of the sector's excitation map.

        Raises:
            LimitError: If the Gröbner basis computation is past the limit on work.
            PolycodesError: If the code has no such sector, or the syndrome cannot be read or has
                the wrong number of polynomials.

        Examples:
            >>> import polycodes as pc
            >>> toric = pc.Code.load("toric")
            >>> toric.is_neutral("1 + x^3*y"), toric.is_neutral("1")
            (True, False)
        """
        return self._syndrome(syndrome, errors) in image(self.sector(errors).bulk.excitation_map)

    def error_for(self, syndrome: VectorLike, errors: str | None = None) -> Vector | None:
        """Finds a finite error with a given syndrome, by division by a Gröbner basis.

        Args:
            syndrome: One polynomial for each check of the sector, as for `is_neutral`.
            errors: The sector: "X", "Z" or "XZ". By default it is the first of `Code.sectors`.

        Returns:
            The error, with one polynomial for each of `Sector.slots`, or None if the syndrome is
                not neutral. It need not be the lightest such error.

        Raises:
            LimitError: If the Gröbner basis or the division is past the limit on work.
            PolycodesError: If the code has no such sector, or the syndrome cannot be read or has
                the wrong number of polynomials.

        Examples:
            >>> import polycodes as pc
            >>> print(pc.Code.load("toric").error_for("1 + x^2"))
            (0, x + x^2)
        """
        vector, sector = self._syndrome(syndrome, errors), self.sector(errors).bulk
        zero = Vector(self.variables, len(sector.slots), frozenset())
        return preimage(GroebnerBasis.of(sector.excitation_map), vector, zero)

    def on(self, size: SizeLike | None = None) -> Patch:
        """Puts the code on a finite lattice: a torus, or a box if the code has boundaries.

        Args:
            size: In cells, one side for all axes (`11`), a side for each variable (`(12, 6)`), the
                lattice vectors of a twisted torus (`[[0, 12], [6, 3]]`), or one of these as text
                (`"12x6"`). By default it is `usual_size`.

        Returns:
            The finite code, which has check matrices, logical operators and a distance.

        Raises:
            LimitError: If there would be too many qubits.
            PolycodesError: If the size is invalid, or is left out when there is no usual one. With
                boundaries, also if they are not made for it or the cut generators do not commute.

        Examples:
            >>> import polycodes as pc
            >>> pc.Code.load("toric").on(5)
            <Patch of 50 qubits on 5x5>
            >>> pc.Code.load("gross").on().size
            [12, 6]
        """
        if size is None and (size := self.usual_size) is None:
            raise PolycodesError(f"the code {self.name!r} has no usual size, so it needs a size")
        return Patch(self, torus_for(size, self.variables))

    def encoding_patches(self, n: int | Iterable[int]) -> list[Patch]:
        """Lists every torus with so many qubits on which k > 0, twisted ones included.

        That is decided from the polynomials, and no matrix is built.

        Args:
            n: The number of qubits, or several, such as `range(50, 151)`.

        Returns:
            The code on each of those tori, by increasing n.

        Raises:
            LimitError: If there are too many tori to try.
            PolycodesError: If the code has boundaries.

        Examples:
            >>> import polycodes as pc
            >>> [(patch.size, patch.k) for patch in pc.Code.load("color-666").encoding_patches(6)]
            [([[1, 2], [0, 3]], 4)]
        """
        if self.has_boundaries:
            raise PolycodesError("a code with boundaries lies on no torus; try its `bulk`")
        counts, dimension = tori.qubit_counts(n, limits.SEARCHED_QUBITS), len(self.variables)
        sizes = [each // self.qubits for each in counts if each % self.qubits == 0]
        total = sum(tori.count_tori(cells, dimension) for cells in sizes)
        whole_number("the number of tori to try", total, 0, limits.LISTED_TORI)
        with working("looking for the tori on which k > 0"):
            return [
                Patch(self, with_shortest_vectors(torus))
                for cells in sizes
                for torus in tori.tori(cells, dimension)
                if tori.encodes(self.stabilizer_map, torus)
            ]

    def _syndrome(self, syndrome: VectorLike, errors: str | None) -> Vector:
        vector, sector = Vector.parse(syndrome, self.variables), self.sector(errors).bulk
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


def with_schedule(code: Code, schedule: GateSchedule) -> Code:
    return Code(
        dataclasses.replace(code.stabilizers, schedule=schedule), code.name, code.description
    )


def with_usual_size(code: Code, size: SizeLike) -> Code:
    stabilizers = dataclasses.replace(code.stabilizers, usual_torus=torus_for(size, code.variables))
    return Code(stabilizers, code.name, code.description)


def least_side(code: Code, wanted: int) -> int:
    """The first side from this one up that the code's boundary, if any, is made for."""
    boundary = code.stabilizers.boundary
    return next(side for side in itertools.count(wanted) if not boundary or boundary.allows(side))


def size_within(code: Code, torus: Torus) -> Torus:
    """The size of the patch that is cut out of this torus."""
    if not (boundary := code.stabilizers.boundary):
        return torus
    sides = (max(1, side - more) for side, more in zip(torus.shape, boundary.margin, strict=True))
    return Torus.parse(list(sides), len(torus.shape))


def sides_within(code: Code, start: int, stop: int) -> list[int]:
    return [side for side in range(start, stop) if least_side(code, side) == side]


_QUDIT_KEYS = ("dimension", "dim", "local_dimension", "field", "modulus", "characteristic", "prime")


def from_document(document: object, default_name: str = "code") -> Code:
    """The code that the contents of a code file define."""
    for key in map(str.lower, map(str, document)) if isinstance(document, Mapping) else ():
        if key in _QUDIT_KEYS or "qudit" in key:
            raise PolycodesError(
                f"there is no key {brief(key)}: qudit codes are not supported, and the dimension "
                "of the lattice is the number of variables"
            )
        if "gauge" in key or "subsystem" in key:
            raise PolycodesError(f"there is no key {brief(key)}: subsystem codes are not supported")
    table = files.versioned_fields(
        document,
        ["variables", "generators"],
        ["name", "description", "qubits", "size", "schedule", "boundary"],
    )
    matrix = tables.from_tables(table["generators"], table["variables"], table.get("qubits"))
    name = files.text_field(table, "name", default_name)
    torus = torus_for(table["size"], matrix.variables) if "size" in table else None
    with files.blaming("boundary"):
        boundary = Boundary.from_table(table.get("boundary", {}), matrix)
    code = Code(
        Stabilizers(matrix, boundary or None, torus), name, files.text_field(table, "description")
    )
    if "schedule" not in table:
        return code
    with files.blaming("schedule"):
        schedule = GateSchedule.from_table(table["schedule"], code.stabilizers.every_generator)
        if not boundary:
            Wiring(code.stabilizers, None).require_right(schedule)
    return with_schedule(code, schedule)


def to_document(code: Code) -> dict[str, Any]:
    """The contents of a code file that defines `code`."""
    boundary, schedule = code.stabilizers.boundary, code.stabilizers.schedule
    return {
        "name": code.name,
        **({"description": code.description} if code.description else {}),
        "variables": list(code.variables),
        "qubits": code.qubits,
        **({"size": code.usual_size} if code.usual_size else {}),
        **({"schedule": schedule.to_table(code.variables)} if schedule else {}),
        "generators": [tables.to_table(generator) for generator in code.stabilizer_map.columns],
        **({"boundary": boundary.to_table(code.variables)} if boundary else {}),
    }


def _rows(name: str, generators: Sequence[VectorLike]) -> list[VectorLike]:
    rows = listed(name, generators) if is_list(generators) else [generators]
    nested = [is_list(row) for row in rows]
    if any(nested) and not all(nested):
        raise PolycodesError(f"{name} must hold either polynomials or lists of them, got a mixture")
    return rows if all(nested) else [rows]
