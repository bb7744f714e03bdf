"""The fault model: one polynomial description of all that can go wrong."""

import dataclasses
import functools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np

from polycodes.algebra import latex
from polycodes.algebra.module import Matrix, Vector
from polycodes.algebra.torus import SizeLike, Torus
from polycodes.codes.boundaries import boundary
from polycodes.codes.boundaries.boundary import Faces
from polycodes.codes.boundaries.outlines import faces_outside
from polycodes.codes.code import Code, CodeLike, as_code, least_side
from polycodes.codes.stabilizers import Sector
from polycodes.errors import PolycodesError
from polycodes.faults.dem.listing import DemLike, is_dem
from polycodes.faults.dem.model import DetectorModel
from polycodes.faults.fault import (
    DATA,
    MEASUREMENTS,
    Fault,
    Profile,
    chances,
    data_faults,
    wrong_outcomes,
)
from polycodes.faults.kinds import NoisyCode, in_the_middle
from polycodes.noise.model import Noise, NoiseModel
from polycodes.noise.propagation import Mechanism, probability_of

Source = NoisyCode | DetectorModel
"""What a model with probabilities was made from. It gives the kinds of fault on a torus."""

_WIDEST_PRINT = 100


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
    _source: Source | None = field(default=None, compare=False)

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
        size: SizeLike | None = None,
    ) -> "FaultModel":
        """The faults that `sample` draws for a code.

        Args:
            code: A `Code`, a name in the catalog or the path of a code file.
            p: The error rate of each qubit.
            errors: The sector: "X", "Z" or "XZ". By default it is the code's first.
            noise: "code-capacity", "phenomenological", "circuit" or "si1000".
            p_measure: The rate of wrong outcomes, by default p.
            bias: p_Z/(p_X + p_Y), for Pauli noise of total rate p.
            size: With boundaries, the size at which a circuit's faults are listed. By default it is
                the code's usual one, or else about 8.

        Returns:
            The model. `compile` takes it, and derives the priors from its probabilities.
        """
        code = as_code(code)
        sector, model = code.sector(errors), NoiseModel.parse(noise, None, p_measure, bias)
        source = NoisyCode.of(code, sector.errors, model, p)
        if not model.has_gates:
            return dataclasses.replace(with_noise(sector, source.noise), _source=source)
        return steady(source, code.on(size or code.usual_size or least_side(code, 8)).torus)

    @classmethod
    def from_dem(cls, dem: DemLike, *, sectors: str = "one") -> "FaultModel":
        """Finds the translations of a detector error model, and writes it as a polynomial matrix.

        The lattice may be a torus or have boundaries. It is read from the detectors' coordinates,
        or else from their order. The first and last rounds keep their own probabilities.

        Args:
            dem: A `stim.DetectorErrorModel`, a `stim.Circuit`, or the path of a .dem or .stim file.
            sectors: "one" uses only the detectors of the sectors that guard an observable, such as
                the Z checks of a Z memory. "both" uses all.

        Returns:
            The faults of a middle round. `compile` and `sample` take the model.

        Raises:
            PolycodesError: If it cannot be read, or its faults do not repeat on any lattice.
            LimitError: If it is past a limit on its size.

        Examples:
            >>> import polycodes as pc, stim
            >>> options = {"distance": 5, "rounds": 5, "after_clifford_depolarization": 0.01}
            >>> circuit = stim.Circuit.generated("repetition_code:memory", **options)
            >>> print(pc.FaultModel.from_dem(circuit).matrix)
            [[1 + t, 1 + x*t, 1 + x]]
        """
        source = DetectorModel.read(dem, sectors)
        return steady(source, source.lattice.torus)

    @property
    def has_rounds(self) -> bool:
        """Whether some fault lights a later round than its own."""
        return any(len(fault.syndromes) > 1 for fault in self.faults)

    @property
    def variables(self) -> tuple[str, ...]:
        """The code's variables and, if there are rounds, one more for time."""
        space = self.sector.excitation_map.variables
        return (*space, time_variable(space)) if self.has_rounds else space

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
        is_listed = any(chances(fault) is not None for fault in self.faults)
        columns = [["", *checks, "p", *["cells" if is_listed else "not on"] * is_open]]
        for fault, column in zip(self.faults, self.matrix.columns, strict=True):
            rate = "any" if fault.probability is None else f"{fault.probability:.4g}"
            cells = chances(fault)
            where = absence(fault.omitted) if cells is None else str(np.count_nonzero(cells))
            columns.append([fault.name, *map(str, column), rate, *[where] * is_open])
        text = _aligned(columns)
        # A wide matrix is printed with a line for each of its columns.
        is_wide = max(map(len, text.splitlines())) > _WIDEST_PRINT
        return _aligned(zip(*columns, strict=True)) if is_wide else text


FaultsLike: TypeAlias = "CodeLike | FaultModel | DemLike"
"""A code in any of its forms, a `FaultModel`, or anything that `FaultModel.from_dem` takes."""


def as_subject(given: FaultsLike) -> Code | Source:
    if isinstance(given, FaultModel):
        return source_of(given)
    return DetectorModel.read(given) if is_dem(given) else as_code(given)


def _aligned(columns: Iterable[Sequence[str]]) -> str:
    padded = ([cell.ljust(max(map(len, column))) for cell in column] for column in columns)
    return "\n".join("  ".join(row).rstrip() for row in zip(*padded, strict=True))


def time_variable(space: Sequence[str]) -> str:
    return next(name for name in ("t", *(f"t{i}" for i in range(9))) if name not in space)


def source_of(model: FaultModel) -> Source:
    if model._source is None:
        raise PolycodesError("this fault model must come from `from_code` or `from_dem`")
    return model._source


def is_of_one_size(model: FaultModel) -> bool:
    return isinstance(model._source, DetectorModel)


@functools.lru_cache(maxsize=32)
def steady(source: Source, torus: Torus) -> FaultModel:
    """The faults of a middle round, likeliest first."""
    kinds = (
        dataclasses.replace(k, strengths=in_the_middle(k.strengths)) for k in source.kinds(torus)
    )
    return of_kinds(source.code.sector(source.errors), kinds, source)


def of_kinds(
    sector: Sector, kinds: Iterable[Mechanism], source: Source | None = None
) -> FaultModel:
    """The model of kinds whose strengths are given for each cell."""
    rated = (
        (float(f"{np.median(rates[rates > 0]):.10g}"), rates, kind)
        for kind in kinds
        if (rates := probability_of(kind.strengths)).any()
    )
    faults = tuple(
        Fault(
            name=f"F{number}",
            syndromes=kind.syndromes,
            effect=kind.effect,
            probability=typical,
            group=DATA if kind.effect else MEASUREMENTS,
            location=number,
            parts=(),
            omitted=faces_outside(rates > 0, kind.effect.variables),
            _profile=Profile.of(rates),
        )
        for number, (typical, rates, kind) in enumerate(sorted(rated, key=lambda each: -each[0]))
    )
    return FaultModel(sector, faults, source)


def with_noise(sector: Sector, noise: Noise) -> FaultModel:
    """The faults of a sector, with the probabilities of `noise`."""
    faults = data_faults(sector, noise.rates)
    faults += wrong_outcomes(sector, noise.p_measure) if noise.rounds else []
    return FaultModel(sector, tuple(faults))


@functools.lru_cache(maxsize=64)
def without_rates(sector: Sector, has_rounds: bool) -> FaultModel:
    """The faults of a sector as a decoder knows them."""
    faults = data_faults(sector, (None, None, None))
    faults += wrong_outcomes(sector, None) if has_rounds else []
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
