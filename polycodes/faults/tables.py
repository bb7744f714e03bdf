"""A fault model laid on a patch, as sparse matrices."""

import functools
import operator
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from polycodes.algebra import sparse
from polycodes.algebra.module import Matrix, Vector
from polycodes.algebra.torus import Torus
from polycodes.codes.boundaries import boundary
from polycodes.codes.boundaries.boundary import Faces
from polycodes.codes.patch import Patch
from polycodes.codes.stabilizers import Sector
from polycodes.codes.wiring import Wiring
from polycodes.engine.draws import Draw, FaultTable, derive_key
from polycodes.faults.fault import Fault
from polycodes.faults.kinds import in_rounds
from polycodes.faults.model import FaultModel, Source, exclusive_rates, groups, steady, with_noise
from polycodes.noise.cycle import Cycle
from polycodes.noise.model import Noise
from polycodes.noise.propagation import Mechanism, Strengths, of_cycle, probability_of

if TYPE_CHECKING:
    from scipy.sparse import csr_matrix

_MOST_STRENGTHS, _STRENGTH_BITS = 64, 20


@dataclass(frozen=True, eq=False)
class Spacetime:
    """Every fault of a whole experiment as one column, ordered by group, round, kind and cell.

    Attributes:
        events: What it lights. Check c of round t is row t·checks + c.
        flips: The error slots that it flips.
        probabilities: Its probability.
        places: Its (round, kind, cell), with shape (columns, 3).
        names: The name of each kind.
    """

    events: "csr_matrix"
    flips: "csr_matrix"
    probabilities: NDArray[np.float64]
    places: NDArray[np.int64]
    names: list[str]


def for_sampling(patch: Patch, errors: str, noise: Noise, seed: int) -> FaultTable:
    """The faults in the form that the engine draws them from.

    The points of a study get independent random streams, and decoders at one point get the same.
    """
    if noise.cycle:
        key = derive_key(seed, patch.n, errors, noise.rounds, noise.cycle.noise)
        return FaultTable(_of_cycle(key, noise.cycle, patch, errors), noise.rounds)
    model = with_noise(patch.sector(errors), noise)
    key = derive_key(seed, patch.n, errors, noise.rates, noise.rounds, noise.p_measure)
    draws = (
        Draw(
            derive_key(key, name) if number else key,
            exclusive_rates(faults),
            *_matrices(model, faults, patch.torus),
        )
        for number, (name, faults) in enumerate(groups(model).items())
    )
    return FaultTable(tuple(draws), noise.rounds)


def by_strength(
    key: int, strengths: Strengths, lights: Sequence["csr_matrix"], flips: "csr_matrix"
) -> tuple[Draw, ...]:
    """A draw for each strength that some columns have.

    If there are many, each is written in binary: strengths add, so a fault is as good as a set of
    independent copies, one for each of its bits.
    """
    rounded = np.array([float(f"{each:.12g}") for each in np.unique(strengths)])
    strengths = rounded[np.unique(strengths, return_inverse=True)[1]]
    if len(distinct := np.unique(rounded)) <= _MOST_STRENGTHS:
        groups = [(each, strengths == each) for each in distinct]
    else:
        highest = np.frexp(strengths)[1]
        groups = [
            (2.0**bit, (strengths / 2.0**bit % 2 >= 1) & (highest <= bit + _STRENGTH_BITS))
            for bit in range(highest.max() - 1, highest.min() - 1 - _STRENGTH_BITS, -1)
        ]
    by_column = [matrix.tocsc() for matrix in (*lights, flips)]
    draws = []
    for number, (strength, columns) in enumerate(groups):
        if columns.any():
            *own, flipped = (matrix[:, np.flatnonzero(columns)].tocsr() for matrix in by_column)
            rates = (float(probability_of(strength)),)
            draws.append(Draw(derive_key(key, number), rates, tuple(own), flipped))
    return tuple(draws)


def of_source(source: Source, torus: Torus, rounds: int) -> Spacetime:
    """The faults of so many noisy rounds and a last one, with the kinds in the source's order."""
    from scipy.sparse import eye, hstack, kron

    sector, events, flips, strengths, places = source.code.sector(source.errors), [], [], [], []
    for number, kind in enumerate(source.kinds(torus)):
        lights, effects = _wrapped(kind, sector, torus)
        own = np.broadcast_to(in_rounds(kind.strengths, rounds + 1), (*torus.shape, rounds + 1))
        times, cells = np.nonzero(own := own.reshape(torus.cells, -1).T)
        blocks = (
            kron(eye(rounds + 1, k=-t, dtype=np.uint8), m, "csc") for t, m in enumerate(lights)
        )
        events.append(functools.reduce(operator.add, blocks)[:, times * torus.cells + cells])
        flips.append(effects.tocsc()[:, cells])
        strengths.append(own[times, cells])
        places.append(np.column_stack([times, np.full_like(cells, number), cells]))
    stacked = hstack(events, "csr")
    rows, columns = stacked.nonzero()
    matrix = sparse.from_entries(rows, columns, stacked.shape)
    rates = probability_of(np.concatenate(strengths))
    usual = {fault.syndromes: fault.name for fault in steady(source, torus).faults}
    names = [usual.get(kind.syndromes, "a fault of an end") for kind in source.kinds(torus)]
    return Spacetime(matrix, hstack(flips, "csr"), rates, np.concatenate(places), names)


def in_spacetime(model: FaultModel, torus: Torus, rounds: int) -> Spacetime:
    """The faults of so many noisy rounds and a perfect one, each taken as independent."""
    from scipy.sparse import eye, hstack, kron

    events, flips, places = [], [], []
    for faults in groups(model).values():
        lights, effects = _matrices(model, faults, torus)
        times = rounds + 2 - len(lights)
        events.append(
            sum(
                kron(eye(rounds + 1, times, -delay, np.uint8), each, "csr")
                for delay, each in enumerate(lights)
            )
        )
        flips += [effects] * times
        kept = boundary.kept([fault.omitted for fault in faults], torus)
        kind, cell = np.divmod(np.arange(effects.shape[1]) if kept is None else kept, torus.cells)
        numbers = np.array([model.faults.index(fault) for fault in faults])[kind]
        places += [np.stack([np.full_like(cell, t), numbers, cell], 1) for t in range(times)]
    stacked = hstack(events, "csr")
    rows, columns = stacked.nonzero()
    matrix = sparse.from_entries(rows, columns, stacked.shape)
    every = np.concatenate(places)
    rates = np.array([fault.probability or 0.0 for fault in model.faults])
    return Spacetime(
        matrix, hstack(flips, "csr"), rates[every[:, 1]], every, [f.name for f in model.faults]
    )


def _matrices(
    model: FaultModel, faults: Sequence[Fault], torus: Torus
) -> tuple[tuple["csr_matrix", ...], "csr_matrix"]:
    """What some faults that last equally long light after each delay, and what they flip."""

    def wrapped(columns: Sequence[Vector], rows: Sequence[Faces]) -> "csr_matrix":
        matrix = Matrix(columns[0].variables, len(rows), tuple(columns))
        return boundary.wrap(matrix, torus, rows, [fault.omitted for fault in faults])

    by_delay = zip(*(fault.syndromes for fault in faults), strict=True)
    lights = tuple(wrapped(columns, model.sector.omitted_checks) for columns in by_delay)
    return lights, wrapped([fault.effect for fault in faults], model.sector.omitted_slots)


def _of_cycle(key: int, cycle: Cycle, patch: Patch, errors: str) -> tuple[Draw, ...]:
    from scipy.sparse import hstack

    sector, torus = patch.sector(errors), patch.torus
    found = of_cycle(cycle, sector, Wiring(patch.code.stabilizers, torus))
    if not found:
        variables, ranks = sector.excitation_map.variables, sector.excitation_map.shape
        dark, harmless = (Vector(variables, rank, frozenset()) for rank in ranks)
        found = [Mechanism((dark, dark), harmless, np.zeros(1))]
    strengths = np.ravel([np.broadcast_to(each.strengths, torus.shape) for each in found])
    lights, flips = zip(*(_wrapped(each, sector, torus) for each in found), strict=True)
    kept = np.flatnonzero(strengths) if strengths.any() else [0]
    *by_delay, flipped = (hstack(m, "csc")[:, kept] for m in (*zip(*lights, strict=True), flips))
    return by_strength(key, strengths[kept], by_delay, flipped)


def _wrapped(
    mechanism: Mechanism, sector: Sector, torus: Torus
) -> tuple[list["csr_matrix"], "csr_matrix"]:
    """What it lights after each delay and what it flips, with a column for each cell."""

    def wrapped(column: Vector, rows: Sequence[Faces]) -> "csr_matrix":
        return boundary.wrap(Matrix(column.variables, len(rows), (column,)), torus, rows, [Faces()])

    lights = [wrapped(syndrome, sector.omitted_checks) for syndrome in mechanism.syndromes]
    return lights, wrapped(mechanism.effect, sector.omitted_slots)
