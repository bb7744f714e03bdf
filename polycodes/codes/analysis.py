"""What the excitations of a code are, and how its k grows, from the module coker ε.

For coker ε as the module of charges, see Haah (arXiv:1204.1063).
"""

from dataclasses import dataclass

from polycodes.algebra.module import Matrix, Vector
from polycodes.algebra.monomials import Exponents
from polycodes.algebra.periods import periods
from polycodes.algebra.quotient import Cokernel
from polycodes.codes.stabilizers import Sector, Stabilizers

_BY_DIRECTIONS = {0: "fracton", 1: "lineon", 2: "planon"}


@dataclass(frozen=True)
class Excitation:
    """How a single defect, that is, one violated generator, can be moved by finite operators.

    A translation u moves the defect if some finite operator has just two defects: this one, and its
    translate by u.

    Attributes:
        generator: The index of the generator in the code.
        kind: "mobile" if the defect moves in D independent directions. Otherwise "fracton",
            "lineon", "planon" or "subdimensional" for 0, 1, 2 or more directions. It is "trivial"
            if a finite operator creates the defect alone, and "extended" if the defect occurs only
            as part of a loop or membrane.
        directions: The number of independent directions in which it moves.
        translations: The shortest independent translations that move it, shortest first. There are
            fewer than `directions` if the others are too long to find.
        is_proven: Whether it is proven that there is no further direction.
        searched: The ℓ₁ length up to which translations were searched. Even without a proof, no
            translation this short gives a further direction.
    """

    generator: int
    kind: str
    directions: int = 0
    translations: tuple[Exponents, ...] = ()
    is_proven: bool = True
    searched: int = 0


@dataclass(frozen=True)
class Analysis:
    """The properties of a code on the infinite lattice, as found by `Code.analyze`.

    They come from the module coker ε, which is the finite patterns of defects modulo the syndromes
    of finite errors. Here ε is `Code.excitation_map`. On a torus of N cells and linear size L, the
    number of logical qubits is k = `rate`·N + O(L^`k_exponent`).

    Attributes:
        witness: None for a topological code. Otherwise a finite Pauli operator, X part first, that
            has no syndrome and is not a stabilizer.
        krull_dimension: The Krull dimension of coker ε, or -1 if that module is zero. It is the
            dimension D of the lattice if some finite product of generators is the identity.
        rate: The number of logical qubits per cell, which is the number of qubits in a cell minus
            the rank of ε.
        k_exponent: The dimension of the set where coker ε is not free, or -1 if that set is empty.
            If no finite product of generators is the identity, it equals `krull_dimension`.
        anyon_types: The number of classes of point-like excitations, the vacuum included, or None
            if it is infinite. It is the size of the torsion part of coker ε.
        excitations: The mobility of a defect of each generator, in the order of the generators.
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
