"""Tile codes as candidates: one of each kind, up to the symmetries of the square."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from polycodes.codes.code import Code
from polycodes.codes.patch import Patch
from polycodes.codes.search.candidates import VARIABLES, Dense, Space, polynomial
from polycodes.codes.search.two_block import subsets

USUAL_REACH = 2


@dataclass(frozen=True, eq=False)
class Tile:
    """`shape` marks the qubits of the X tile, by the qubit of the cell and then the cell."""

    shape: Dense
    side: int

    def sectors(self) -> list[tuple[Dense, Dense]]:
        xs = _laid(self.shape, self.side)
        mirrored = _laid(self.shape[::-1, ::-1, ::-1].swapaxes(1, 2), self.side).swapaxes(2, 3)
        xs, zs = (each.reshape(len(each), -1) for each in (xs, mirrored))
        return [(xs, zs), (zs, xs)]

    def patch(self) -> Patch:
        blocks = (tuple(map(tuple, np.argwhere(each).tolist())) for each in self.shape)
        names = VARIABLES[:2]
        return Code.tile(*(polynomial(b, names) for b in blocks), variables=names).on(self.side)


def side_for(n: int) -> int | None:
    side = math.isqrt(n // 2)
    return side if n == 2 * side**2 else None


def candidates(n: int, space: Space, generator: np.random.Generator) -> list[Tile]:
    """Each qubit's part of the tile has a term, and the tile touches all four sides of its box."""
    side, found = side_for(n), []
    for width in range(2, min(side or 0, (space.reach or USUAL_REACH) + 1) + 1):
        chosen = subsets(2 * width**2, sum(space.weights), generator)
        shapes = np.zeros((len(chosen), 2, width, width), np.bool)
        np.put_along_axis(shapes.reshape(len(chosen), 2 * width**2), chosen, True, axis=1)
        edges = shapes[:, :, [0, -1]].any(axis=(1, 3)) & shapes[..., [0, -1]].any(axis=(1, 2))
        shapes = shapes[np.all(edges, axis=1) & np.all(shapes.any(axis=(2, 3)), axis=1)]
        words = generator.integers(2**56, size=(2, width, width))
        images = (
            turned[::a, ::b, ::c].ravel()
            for turned in (words, words.swapaxes(1, 2))
            for a, b, c in itertools.product((1, -1), repeat=3)
        )
        keys = (shapes.reshape(len(shapes), 2 * width**2) @ np.array(list(images)).T).min(axis=1)
        found += [Tile(each, side or 0) for each in shapes[np.unique(keys, return_index=True)[1]]]
    shuffled = map(found.__getitem__, generator.permutation(len(found)))
    return list(itertools.islice(filter(_keeps_every_qubit, shuffled), space.candidates))


def _keeps_every_qubit(tile: Tile) -> bool:
    """A qubit that lacks a check of either kind is left out, and n would be another."""
    return all(checks.any(axis=0).all() for checks, _ in tile.sectors())


def _laid(shape: Dense, side: int) -> Dense:
    """The tile in every place. It may overhang along the second axis."""
    far = shape.shape[1] - 1
    x, y = np.indices((side - far, side + far)).reshape(2, -1, 1)
    qubit, dx, dy = np.nonzero(shape)
    grid = np.zeros((len(x), 2, side, side + 2 * far), np.bool)
    grid[np.arange(len(x))[:, np.newaxis], qubit, x + dx, y + dy] = True
    return grid[..., far : far + side]
