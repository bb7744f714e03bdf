"""A fault model laid on a patch, as sparse matrices."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from polycodes.algebra import sparse
from polycodes.algebra.module import Matrix, Vector
from polycodes.algebra.torus import Torus
from polycodes.codes import boundary
from polycodes.codes.boundary import Faces
from polycodes.codes.patch import Patch
from polycodes.engine.draws import Draw, FaultTable, derive_key
from polycodes.faults.model import Fault, FaultModel, exclusive_rates, groups, with_noise
from polycodes.faults.noise import Noise

if TYPE_CHECKING:
    from scipy.sparse import csr_matrix


@dataclass(frozen=True, eq=False)
class Spacetime:
    """Every fault of a whole experiment as one column, ordered by group, round, kind and cell.

    Attributes:
        events: What it lights. Check c of round t is row t·checks + c.
        flips: The error slots that it flips.
        probabilities: Its probability.
        places: Its (round, number in the model, cell), with shape (columns, 3).
    """

    events: "csr_matrix"
    flips: "csr_matrix"
    probabilities: NDArray[np.float64]
    places: NDArray[np.int64]


def for_sampling(patch: Patch, errors: str, noise: Noise, seed: int) -> FaultTable:
    """The faults in the form that the engine draws them from.

    The points of a study get independent random streams, and decoders at one point get the same.
    """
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
    return Spacetime(matrix, hstack(flips, "csr"), rates[every[:, 1]], every)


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
