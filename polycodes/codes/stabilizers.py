"""The generators of a code as a map of modules, and its sectors.

This is Haah's polynomial formalism, from "Commuting Pauli Hamiltonians as maps between free
modules" (arXiv:1204.1063). A monomial stands for a translation. The stabilizer map σ takes
generators to Pauli operators, and the excitation map ε takes errors to their syndromes.
"""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from polycodes import limits
from polycodes.algebra import monomials
from polycodes.algebra.module import Matrix, Vector
from polycodes.algebra.submodule import image, kernel
from polycodes.algebra.torus import Torus
from polycodes.codes.boundaries.boundary import Boundary, Faces
from polycodes.codes.schedule import GateSchedule
from polycodes.errors import CommutationError, LimitError, PolycodesError, unknown

if TYPE_CHECKING:
    from polycodes.codes.code import Code

SECTORS = ("X", "Z", "XZ")


@dataclass(frozen=True)
class Sector:
    """One decoding problem of a code: a kind of error, and the generators that detect it.

    `Code.sector` makes one. With q qubits in a cell, a Pauli operator has 2q components, called
    slots: X on each qubit, and then Z on each. They are the rows of `Code.stabilizer_map`.

    Attributes:
        errors: "X", "Z", or "XZ" for both together.
        slots: The indices of the slots that these errors occupy.
        checks: The indices of the generators that detect these errors, in increasing order. Those
            that a boundary adds are numbered after those of the bulk.
        excitation_map: The matrix ε, with shape (checks, slots), that gives an error's syndrome.
        stabilizer_map: The matrix σ, with a row for each slot. Its columns generate the errors of
            this kind that are stabilizers.
        omitted_checks: For each check, the faces of an open patch on which it is left out. A face
            is (axis, 0) for the first layer of cells, (axis, -1) for the last, or else a region
            that prints as its inequalities.
        omitted_slots: For each slot, the faces on which it is left out.
        code: The code that it is a sector of, if `Code.sector` made it.
    """

    errors: str
    slots: tuple[int, ...]
    checks: tuple[int, ...]
    excitation_map: Matrix
    stabilizer_map: Matrix
    omitted_checks: tuple[Faces, ...]
    omitted_slots: tuple[Faces, ...]
    _bulk: "Sector | None" = field(default=None, repr=False)
    code: "Code | None" = field(default=None, repr=False, compare=False)

    @property
    def bulk(self) -> "Sector":
        """The sector of the same code without its boundary."""
        return self._bulk or self

    @property
    def is_open(self) -> bool:
        """Whether a boundary leaves out any of its checks or slots."""
        return any(self.omitted_checks) or any(self.omitted_slots)

    def witness(self) -> Vector | None:
        """Looks for a finite error of this sector that has no syndrome and is not a stabilizer.

        Returns:
            Such an error, with one polynomial for each slot, or None if there is none.

        Raises:
            LimitError: If the Gröbner basis computation is past the limit on work.
        """
        bulk = self.bulk
        undetected = sorted(kernel(bulk.excitation_map).columns, key=lambda v: len(v.terms))
        return next(
            (error for error in undetected if error not in image(bulk.stabilizer_map)), None
        )


@dataclass(frozen=True)
class Stabilizers:
    """Generators that commute, as the columns of σ: the X part of each, then its Z part.

    Attributes:
        usual_torus: The size that the code's file gives, if any.
        schedule: The schedule that it gives, if any.
    """

    stabilizer_map: Matrix
    boundary: Boundary | None = None
    usual_torus: Torus | None = field(default=None, compare=False)
    schedule: GateSchedule | None = field(default=None, compare=False)

    def __post_init__(self) -> None:
        generators = self.stabilizer_map.columns
        for index, generator in enumerate(generators):
            if not generator:
                raise PolycodesError(f"generator {index} acts on no qubit")
        terms = sum(len(generator.terms) for generator in generators)
        if terms > limits.TERMS:
            raise LimitError(f"the limit is {limits.TERMS} terms in all generators, got {terms}")
        for index, generator in enumerate(generators):
            if clashes := (self.excitation_map @ generator).terms:
                offset, other = min(clashes, key=lambda t: (t[1], monomials.reading_order(t[0])))
                shift = monomials.to_text(offset, self.variables)
                raise CommutationError(
                    f"generators {index} and {other} do not commute (counting from 0): generator "
                    f"{index} at the origin anticommutes with generator {other} at the offset "
                    f"({', '.join(map(str, offset))}), that is, multiplied by {shift}. "
                    "If they are gauge generators: subsystem codes are not supported"
                )
        for index, added in enumerate(self.boundary.added if self.boundary else ()):
            paulis = {"XZ"[slot // self.qubits] for _, slot in added.operator.terms}
            if not paulis:
                raise PolycodesError(f"added generator {index} acts on no qubit")
            if self.kind != "non-css" and (len(paulis) > 1 or not self._acting_with(min(paulis))):
                raise PolycodesError(
                    f"the code is {self.kind}, so added generator {index} must act with one Pauli, "
                    "as some generator of the bulk does"
                )

    @functools.cached_property
    def bulk(self) -> "Stabilizers":
        return Stabilizers(self.stabilizer_map, None, self.usual_torus) if self.boundary else self

    @functools.cached_property
    def is_mirrored(self) -> bool:
        """Whether X and Z change places when the cells and a cell's qubits are both reversed.

        That is so for every two-block code on a torus, whose sectors then have the same distance.
        """
        generators, last = self.stabilizer_map.columns, 2 * self.qubits - 1
        images = (
            each.with_terms((monomials.negate(u), last - slot) for u, slot in each.terms)
            for each in generators
        )
        own, mirrored = ({each.at_origin() for each in some} for some in (generators, images))
        return not self.boundary and own == mirrored

    @functools.cached_property
    def every_generator(self) -> Matrix:
        """Those of the bulk, and then those that the boundary adds."""
        added = (each.operator for each in self.boundary.added) if self.boundary else ()
        return Matrix(self.variables, 2 * self.qubits, (*self.stabilizer_map.columns, *added))

    @property
    def variables(self) -> tuple[str, ...]:
        return self.stabilizer_map.variables

    @property
    def qubits(self) -> int:
        return self.stabilizer_map.height // 2

    @functools.cached_property
    def excitation_map(self) -> Matrix:
        """ε = σ†λ, where λ exchanges the X and Z halves."""
        return self._excitations(self.stabilizer_map)

    @functools.cached_property
    def kind(self) -> str:
        """One of "classical" (only X or only Z generators), "css" and "non-css"."""
        with_x, with_z = set(self._acting_with("X")), set(self._acting_with("Z"))
        if with_x & with_z:
            return "non-css"
        return "css" if with_x and with_z else "classical"

    @property
    def sectors(self) -> tuple[str, ...]:
        """The smallest decoding problems into which the code falls. The first is the default."""
        if self.kind == "non-css":
            return ("XZ",)
        return tuple(errors for errors in "XZ" if self._acting_with(conjugate(errors)))

    def sector(self, errors: str | None = None) -> Sector:
        """The sector of these errors, in either letter case, or the default one."""
        name = self.sectors[0] if errors is None else str(errors).upper()
        if name not in SECTORS:
            raise unknown("errors", errors, SECTORS)
        if self.kind == "non-css" and name != "XZ":
            raise PolycodesError(
                f"a code that is not CSS decodes X and Z together, so errors must be 'XZ', "
                f"got {errors!r}"
            )
        every, slots = self.every_generator, self._slots(name)
        checks = self._acting_with(conjugate(name), every)
        nowhere = (Faces(),)
        edges = self.boundary or Boundary(nowhere * self.qubits, nowhere * len(every.columns), ())
        generators = (*edges.generators, *(Faces({~added.where}) for added in edges.added))
        excitation_map = self._excitations(every) if self.boundary else self.excitation_map
        return Sector(
            name,
            tuple(slots),
            checks,
            excitation_map.submatrix(checks, slots),
            every.submatrix(slots, self._acting_with(name, every)),
            tuple(generators[check] for check in checks),
            tuple(edges.qubits[slot % self.qubits] for slot in slots),
            self.bulk.sector(name) if self.boundary else None,
        )

    @property
    def witness(self) -> Vector | None:
        """A finite operator that commutes with all generators and is no product of them, if any."""
        for errors in dict.fromkeys([self.sectors[0], conjugate(self.sectors[0])]):
            sector = self.sector(errors)
            if (error := sector.witness()) is not None:
                terms = frozenset((u, sector.slots[j]) for u, j in error.terms)
                return Vector(self.variables, 2 * self.qubits, terms)
        return None

    def _slots(self, paulis: str) -> Sequence[int]:
        q = self.qubits
        return {"X": range(q), "Z": range(q, 2 * q), "XZ": range(2 * q)}[paulis]

    def _excitations(self, generators: Matrix) -> Matrix:
        dagger = generators.dagger()
        return dagger.submatrix(range(dagger.height), [*self._slots("Z"), *self._slots("X")])

    def _acting_with(self, paulis: str, among: Matrix | None = None) -> tuple[int, ...]:
        slots = self._slots(paulis)
        generators = enumerate((among or self.stabilizer_map).columns)
        return tuple(i for i, g in generators if any(slot in slots for _, slot in g.terms))


def conjugate(errors: str) -> str:
    """The Paulis that anticommute with these."""
    return {"X": "Z", "Z": "X", "XZ": "XZ"}[errors]
