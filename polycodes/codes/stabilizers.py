"""The generators of a code as a map of modules, and its sectors."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass

from polycodes import limits
from polycodes.algebra import monomials
from polycodes.algebra.module import Matrix, Vector
from polycodes.algebra.submodule import image, kernel
from polycodes.codes.boundary import Boundary, Faces
from polycodes.errors import CommutationError, LimitError, PolycodesError, unknown

SECTORS = ("X", "Z", "XZ")


@dataclass(frozen=True)
class Sector:
    """One decoding problem of a code: a kind of error, and the generators that detect it.

    `Code.sector` makes one. With q qubits in a cell, a Pauli operator has 2q components, called
    slots: X on each qubit, and then Z on each. They are the rows of `Code.stabilizer_map`.

    Attributes:
        errors: "X", "Z", or "XZ" for both together.
        slots: The indices of the slots that these errors occupy.
        checks: The indices of the generators that detect these errors, in increasing order.
        excitation_map: The matrix ε, with shape (checks, slots), that gives an error's syndrome.
        stabilizer_map: The matrix σ, with a row for each slot. Its columns generate the errors of
            this kind that are stabilizers.
        omitted_checks: For each check, the faces of an open patch on which it is left out. A face
            is (axis, 0) for the first layer of cells, or (axis, -1) for the last.
        omitted_slots: For each slot, the faces on which it is left out.
    """

    errors: str
    slots: tuple[int, ...]
    checks: tuple[int, ...]
    excitation_map: Matrix
    stabilizer_map: Matrix
    omitted_checks: tuple[Faces, ...]
    omitted_slots: tuple[Faces, ...]

    def witness(self) -> Vector | None:
        """Looks for a finite error of this sector that has no syndrome and is not a stabilizer.

        Returns:
            Such an error, with one polynomial for each slot, or None if there is none.

        Raises:
            LimitError: If the Gröbner basis computation is past the limit on work.
        """
        undetected = sorted(kernel(self.excitation_map).columns, key=lambda v: len(v.terms))
        return next(
            (error for error in undetected if error not in image(self.stabilizer_map)), None
        )


@dataclass(frozen=True)
class Stabilizers:
    """Generators that commute, as the columns of σ: the X part of each, then its Z part."""

    stabilizer_map: Matrix
    boundary: Boundary | None = None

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

    @property
    def variables(self) -> tuple[str, ...]:
        return self.stabilizer_map.variables

    @property
    def qubits(self) -> int:
        return self.stabilizer_map.height // 2

    @functools.cached_property
    def excitation_map(self) -> Matrix:
        """ε = σ†λ, where λ exchanges the X and Z halves."""
        dagger = self.stabilizer_map.dagger()
        return dagger.submatrix(range(dagger.height), [*self._slots("Z"), *self._slots("X")])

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
        slots, checks = self._slots(name), self._acting_with(conjugate(name))
        return Sector(
            name,
            tuple(slots),
            checks,
            self.excitation_map.submatrix(checks, slots),
            self.stabilizer_map.submatrix(slots, self._acting_with(name)),
            self.omitted_generators(checks),
            tuple(
                self.boundary.qubits[s % self.qubits] if self.boundary else Faces() for s in slots
            ),
        )

    def omitted_generators(self, generators: Sequence[int]) -> tuple[Faces, ...]:
        return tuple(self.boundary.generators[g] if self.boundary else Faces() for g in generators)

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

    def _acting_with(self, paulis: str) -> tuple[int, ...]:
        slots = self._slots(paulis)
        generators = enumerate(self.stabilizer_map.columns)
        return tuple(i for i, g in generators if any(slot in slots for _, slot in g.terms))


def conjugate(errors: str) -> str:
    """The Paulis that anticommute with these."""
    return {"X": "Z", "Z": "X", "XZ": "XZ"}[errors]
