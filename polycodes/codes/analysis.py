"""What the excitations of a code are, and how its k grows, from the module coker ε."""

from dataclasses import dataclass

from polycodes.algebra.module import Matrix, Vector
from polycodes.algebra.monomials import Exponents
from polycodes.algebra.periods import periods
from polycodes.algebra.quotient import Cokernel
from polycodes.codes.stabilizers import Sector, Stabilizers

_BY_DIRECTIONS = {0: "fracton", 1: "lineon", 2: "planon"}


@dataclass(frozen=True)
class Excitation:
    """A single defect of one generator, and how it can be moved by a finite operator.

    Attributes:
        generator: The generator's number in the code.
        kind: "mobile" if it moves in every direction, else "planon", "lineon" or "fracton" (or
            "subdimensional" with three or more directions). "trivial" if an operator creates it
            alone. "extended" if it occurs only as part of a loop or membrane.
        directions: The number of independent directions in which it moves.
        translations: The shortest independent translations that move it, shortest first. There are
            fewer than `directions` if the others are too long to find.
        is_proven: Whether there is provably no further direction. If not, there is none with a
            translation up to the length `searched`.
    """

    generator: int
    kind: str
    directions: int = 0
    translations: tuple[Exponents, ...] = ()
    is_proven: bool = True
    searched: int = 0


@dataclass(frozen=True)
class Analysis:
    """The algebra of a code on the infinite lattice.

    On a torus of N cells and linear size L, k = `rate`·N + O(L^`k_exponent`).

    Attributes:
        witness: None for a topological code. Otherwise a finite Pauli operator, X part first, that
            has no syndrome and is no stabilizer.
        krull_dimension: That of coker ε, or -1 if it is zero. It is D if there are finite relations
            between the generators.
        rate: The logical qubits in each cell: q minus the rank of ε.
        k_exponent: The dimension of the set where coker ε is not free, or -1 if that is empty.
            Without finite relations, it is the Krull dimension.
        anyon_types: The number of classes of point-like excitations, the vacuum included: the size
            of the torsion part of coker ε. None if it is infinite.
        excitations: One for each generator.
    """

    witness: Vector | None
    krull_dimension: int
    rate: int
    k_exponent: int
    anyon_types: int | None
    excitations: tuple[Excitation, ...]

    @property
    def k_growth(self) -> str:
        """How k behaves as the torus grows, in words."""
        if self.rate:
            return f"k grows with the volume, by {self.rate} a cell"
        if self.k_exponent < 0:
            return "k = 0 on every torus"
        if self.k_exponent == 0:
            return "k is bounded as the torus grows"
        power = "L" if self.k_exponent == 1 else f"L^{self.k_exponent}"
        return f"k is unbounded: it is at most of order {power}, and may depend sharply on L"


def analyze(stabilizers: Stabilizers) -> Analysis:
    sectors = [stabilizers.sector(errors) for errors in stabilizers.sectors]
    modules = [Cokernel(sector.excitation_map) for sector in sectors]
    lengths = [module.torsion().length() for module in modules]
    excitations = [_excitation(s, check) for s in sectors for check in range(len(s.checks))]
    return Analysis(
        stabilizers.witness,
        max(module.dimension for module in modules),
        stabilizers.qubits - len(excitations) + sum(module.rank for module in modules),
        max(module.singular_dimension() for module in modules),
        None if None in lengths else 2 ** sum(length or 0 for length in lengths),
        tuple(sorted(excitations, key=lambda excitation: excitation.generator)),
    )


def _excitation(sector: Sector, check: int) -> Excitation:
    """A defect moves by u exactly if x^u - 1 annihilates its class."""
    generator, variables = sector.checks[check], sector.excitation_map.variables
    defect = Vector(variables, len(sector.checks), frozenset({((0,) * len(variables), check)}))
    span = Cokernel.of_subquotient(Matrix(variables, defect.rank, (defect,)), sector.excitation_map)
    if span.rank:
        return Excitation(generator, "extended")
    found = periods(span.relations) if span.dimension >= 0 else None
    if found is None:
        return Excitation(generator, "trivial")
    kind = _BY_DIRECTIONS.get(found.rank, "subdimensional")
    kind = "mobile" if found.rank == len(variables) else kind
    return Excitation(generator, kind, found.rank, found.shortest, found.is_proven, found.searched)
