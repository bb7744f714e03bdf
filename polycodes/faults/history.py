"""A whole history as one syndrome, on a lattice that has time as one more axis."""

import functools

from polycodes.algebra.module import Matrix, Vector
from polycodes.algebra.torus import Torus
from polycodes.codes.boundaries.boundary import Faces
from polycodes.codes.boundaries.outlines import faces_outside
from polycodes.codes.stabilizers import Sector
from polycodes.faults.dem.model import DetectorModel
from polycodes.faults.kinds import in_rounds
from polycodes.faults.model import FaultModel, Source, of_kinds, time_variable
from polycodes.noise.propagation import Mechanism


@functools.lru_cache(maxsize=32)
def unrolled(source: Source, torus: Torus, rounds: int) -> FaultModel:
    """The faults of so many rounds of detectors, each with a single syndrome in spacetime."""
    space = source.code.sector(source.errors)
    gaps = None
    if isinstance(source, DetectorModel):
        exists = in_rounds(source.folded.detectors, rounds)
        if (exists != exists.any(axis=-1, keepdims=True)).any():
            gaps = tuple(faces_outside(plane, _variables(space)) for plane in exists)
    kinds = (_in_spacetime(kind, space, rounds) for kind in source.kinds(torus))
    return of_kinds(with_time(space, gaps), kinds)


def with_time(space: Sector, omitted_checks: tuple[Faces, ...] | None = None) -> Sector:
    """The sector with the matrix (ε, 1 + t): a slot for each qubit, then one for each outcome."""
    variables, checks = _variables(space), range(len(space.checks))
    origin, later = ((0,) * (len(variables) - 1) + (delay,) for delay in (0, 1))
    zero = Vector(variables, len(checks), frozenset())
    columns = (
        *(zero.with_terms(((*u, 0), a) for u, a in c.terms) for c in space.excitation_map.columns),
        *(zero.with_terms([(origin, a), (later, a)]) for a in checks),
    )
    last_round = Faces({(len(variables) - 1, -1)})
    return Sector(
        space.errors,
        tuple(range(len(columns))),
        space.checks,
        Matrix(variables, len(checks), columns),
        Matrix(variables, len(columns), ()),
        omitted_checks or space.omitted_checks,
        (*space.omitted_slots, *(faces | last_round for faces in space.omitted_checks)),
        None if space.bulk is space else with_time(space.bulk),
    )


def _variables(space: Sector) -> tuple[str, ...]:
    return (*space.excitation_map.variables, time_variable(space.excitation_map.variables))


def _in_spacetime(kind: Mechanism, space: Sector, rounds: int) -> Mechanism:
    """What it lights after a delay is its effect's syndrome, hidden so long by wrong outcomes."""
    variables, slots = _variables(space), len(space.slots)
    lit = [((*u, t), a) for t, syndrome in enumerate(kind.syndromes) for u, a in syndrome.terms]
    outcomes = (((*u[:-1], t), slots + a) for u, a in lit for t in range(u[-1]))
    effect = Vector(variables, slots + len(space.checks), frozenset())
    return Mechanism(
        (Vector(variables, len(space.checks), frozenset(lit)),),
        effect.with_terms([*(((*u, 0), j) for u, j in kind.effect.terms), *outcomes]),
        in_rounds(kind.strengths, rounds),
    )
