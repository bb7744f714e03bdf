"""The fault model: one polynomial description of all that can go wrong."""

import dataclasses
import functools
from collections.abc import Sequence
from dataclasses import dataclass

from polycodes.algebra import latex
from polycodes.algebra.module import Matrix, Vector
from polycodes.codes import boundary
from polycodes.codes.boundary import Faces
from polycodes.codes.code import CodeLike, as_code
from polycodes.codes.stabilizers import Sector
from polycodes.faults.noise import Noise, NoiseModel

DATA, MEASUREMENTS = "data", "measurements"


@dataclass(frozen=True)
class Fault:
    """One kind of fault, at the origin. Its translates can occur in every cell and every round.

    Attributes:
        name: Such as "X0" for X on qubit 0 of the cell, or "M1" for a wrong outcome of check 1.
        syndromes: The detectors that it lights in its own round, in the next round, and so on.
            Each has a polynomial for each check.
        effect: What it does to the data, as a polynomial for each error slot.
        probability: Its probability in one cell and round. It is None in the model that a decoder
            is compiled from, since one decoder serves every error rate.
        group: "data" or "measurements".
        location: Its place within that group. Faults in one place exclude each other, as X, Y and
            Z on one qubit do, and all others are independent.
        parts: The numbers of the faults whose sum it is, if any, as Y is the sum of X and Z.
        omitted: Its mask: the faces of an open patch on which it does not exist, as for
            `Sector.omitted_slots`.
    """

    name: str
    syndromes: tuple[Vector, ...]
    effect: Vector
    probability: float | None
    group: str
    location: int
    parts: tuple[int, ...]
    omitted: Faces


@dataclass(frozen=True, repr=False)
class FaultModel:
    """The faults that a decoder must explain, as a polynomial matrix with a column for each kind.

    Under code-capacity noise the matrix is ε. Noisy measurements add a variable t for the rounds,
    and a column 1 + t for each check, since a wrong outcome lights its own round and the next.

    Attributes:
        sector: The checks and the error slots that the faults act on.
        faults: Each kind of fault in a cell.

    Examples:
        >>> import polycodes as pc
        >>> print(pc.FaultModel.from_code("toric", p=0.01, noise="phenomenological"))
                 X0        X1        M0
        check 0  1 + y^-1  1 + x^-1  1 + t
        p        0.01      0.01      0.01
    """

    sector: Sector
    faults: tuple[Fault, ...]

    @classmethod
    def from_code(
        cls,
        code: CodeLike,
        *,
        p: float,
        errors: str | None = None,
        noise: str = "code-capacity",
        p_measure: float | None = None,
        bias: float | None = None,
    ) -> "FaultModel":
        """The faults that `sample` draws for a code.

        Args:
            code: A `Code`, a name in the catalog or the path of a code file.
            p: The error rate of each qubit.
            errors: The sector: "X", "Z" or "XZ". By default it is the code's first.
            noise: "code-capacity" or "phenomenological".
            p_measure: The rate of wrong outcomes, by default p.
            bias: p_Z/(p_X + p_Y), for Pauli noise of total rate p.

        Returns:
            The model, with the faults on the data first.
        """
        sector = as_code(code).sector(errors)
        model = NoiseModel.parse(noise, p_measure=p_measure, bias=bias)
        return with_noise(sector, model.at(p, 1, sector.errors))

    @property
    def has_rounds(self) -> bool:
        """Whether some fault lights a later round than its own."""
        return any(len(fault.syndromes) > 1 for fault in self.faults)

    @property
    def variables(self) -> tuple[str, ...]:
        """The code's variables and, if there are rounds, one more for time."""
        space = self.sector.excitation_map.variables
        time = next(name for name in ("t", *(f"t{i}" for i in range(9))) if name not in space)
        return (*space, time) if self.has_rounds else space

    @property
    def matrix(self) -> Matrix:
        """The detectors that each fault lights, with shape (checks, faults)."""
        variables, checks = self.variables, len(self.sector.checks)

        def column(fault: Fault) -> Vector:
            terms = (
                ((*cell, delay)[: len(variables)], check)
                for delay, syndrome in enumerate(fault.syndromes)
                for cell, check in syndrome.terms
            )
            return Vector(variables, checks, frozenset(terms))

        return Matrix(variables, checks, tuple(map(column, self.faults)))

    def _repr_latex_(self) -> str:
        return latex.display(self.matrix.to_latex())

    def __repr__(self) -> str:
        def absence(omitted: Faces) -> str:
            return ", ".join(boundary.face_names(omitted, self.sector.excitation_map.variables))

        checks = (
            f"check {a}" + (f" (not on {absence(omitted)})" if omitted else "")
            for a, omitted in enumerate(self.sector.omitted_checks)
        )
        is_open = any(fault.omitted for fault in self.faults)
        columns = [["", *checks, "p", *["not on"] * is_open]]
        for fault, column in zip(self.faults, self.matrix.columns, strict=True):
            rate = "any" if fault.probability is None else f"{fault.probability:.4g}"
            columns.append(
                [fault.name, *map(str, column), rate, *[absence(fault.omitted)] * is_open]
            )
        padded = ([cell.ljust(max(map(len, column))) for cell in column] for column in columns)
        return "\n".join("  ".join(row).rstrip() for row in zip(*padded, strict=True))


def with_noise(sector: Sector, noise: Noise) -> FaultModel:
    """The faults of a sector, with the probabilities of `noise`."""
    faults = _data_faults(sector, noise.rates)
    faults += _wrong_outcomes(sector, noise.p_measure) if noise.rounds else []
    return FaultModel(sector, tuple(faults))


@functools.lru_cache(maxsize=64)
def without_rates(sector: Sector, has_rounds: bool) -> FaultModel:
    """The faults of a sector as a decoder knows them."""
    faults = _data_faults(sector, (None, None, None))
    faults += _wrong_outcomes(sector, None) if has_rounds else []
    return FaultModel(sector, tuple(faults))


def distinguishable(model: FaultModel) -> list[Fault]:
    """The faults that light something. One with a dark part is left out as a twin of the rest."""
    faults = model.faults
    return [
        fault
        for fault in faults
        if all(any(each.syndromes) for each in (fault, *(faults[j] for j in fault.parts)))
    ]


def decomposed(model: FaultModel) -> FaultModel:
    """The model without correlations: a fault that has parts adds its probability to theirs."""
    rates = [fault.probability or 0.0 for fault in model.faults]
    for fault in model.faults:
        for part in fault.parts:
            rates[part] += fault.probability or 0.0
    simple = (
        dataclasses.replace(fault, probability=rate, location=number)
        for number, (fault, rate) in enumerate(zip(model.faults, rates, strict=True))
        if not fault.parts
    )
    return FaultModel(model.sector, tuple(simple))


def groups(model: FaultModel) -> dict[str, list[Fault]]:
    """The faults of each group, in order."""
    names = dict.fromkeys(fault.group for fault in model.faults)
    return {name: [fault for fault in model.faults if fault.group == name] for name in names}


def exclusive_rates(faults: Sequence[Fault]) -> tuple[float, ...]:
    """The probabilities of the faults in one place of a group. All its places have the same."""
    return tuple(f.probability or 0.0 for f in faults if f.location == faults[0].location)


def _data_faults(sector: Sector, rates: Sequence[float | None]) -> list[Fault]:
    """One fault for each error slot and, in the sector XZ, then a Y for each qubit."""
    variables, slots = sector.excitation_map.variables, len(sector.slots)
    qubits, origin = slots // len(sector.errors), (0,) * len(variables)
    paulis = {"X": (0,), "Z": (1,), "Y": (0, 1)} if sector.errors == "XZ" else {sector.errors: (0,)}
    faults = []
    for (pauli, halves), rate in zip(paulis.items(), rates, strict=False):
        for qubit in range(qubits):
            flipped = tuple(half * qubits + qubit for half in halves)
            effect = Vector(variables, slots, frozenset((origin, slot) for slot in flipped))
            faults.append(
                Fault(
                    name=f"{pauli}{qubit}",
                    syndromes=(sector.excitation_map @ effect,),
                    effect=effect,
                    probability=rate,
                    group=DATA,
                    location=qubit,
                    parts=flipped if len(flipped) > 1 else (),
                    omitted=sector.omitted_slots[qubit],
                )
            )
    return faults


def _wrong_outcomes(sector: Sector, rate: float | None) -> list[Fault]:
    variables, checks = sector.excitation_map.variables, len(sector.checks)
    origin = (0,) * len(variables)
    return [
        Fault(
            name=f"M{check}",
            syndromes=(Vector(variables, checks, frozenset({(origin, check)})),) * 2,
            effect=Vector(variables, len(sector.slots), frozenset()),
            probability=rate,
            group=MEASUREMENTS,
            location=check,
            parts=(),
            omitted=sector.omitted_checks[check],
        )
        for check in range(checks)
    ]
