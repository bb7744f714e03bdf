"""The division's moves for a whole history, from those for one round.

A wrong outcome lights 1 + t. Its leading term has no variable in common with those of the code's
Gröbner basis, so together they are a Gröbner basis in spacetime. Each round has the code's moves,
and a defect may also go one round back.
"""

import dataclasses
from typing import Any

import numpy as np
from numpy.typing import NDArray

from polycodes.algebra.monomials import along
from polycodes.rules.core.problem import Problem
from polycodes.rules.division.boundary_moves import BoundaryMoves, Step
from polycodes.rules.division.local_search import LocalMove


def steps_back(problem: Problem) -> list[Step]:
    slots, time = len(problem.in_space.sector.slots), problem.dimension - 1
    back, extent = (along(time, distance, problem.dimension) for distance in (-1, 1))
    return [
        Step(LocalMove(a, ((back, slots + a),), ((back, a),)), extent)
        for a in range(len(problem.sector.checks))
    ]


def in_every_round(step: Step) -> Step:
    return Step(_extended(step.move), (*step.extent, 0))


def with_rounds(moves: BoundaryMoves, problem: Problem) -> BoundaryMoves:
    def repeated(plane: NDArray[Any]) -> NDArray[Any]:
        return np.repeat(plane[..., np.newaxis], problem.torus.shape[-1], axis=-1)

    checks = map(repeated, problem.in_space.masks.checks)
    steps = list(zip(steps_back(problem), checks, strict=True))
    steps += [(in_every_round(step), repeated(cells)) for step, cells in moves.steps]
    drift = [(_extended(move), repeated(cells)) for move, cells in moves.drift.moves]
    depths = repeated(moves.drift.depths)
    return BoundaryMoves(steps, dataclasses.replace(moves.drift, moves=drift, depths=depths))


def _extended(move: LocalMove) -> LocalMove:
    flips, children = (tuple(((*u, 0), k) for u, k in each) for each in (move.flips, move.children))
    return LocalMove(move.check, flips, children)
