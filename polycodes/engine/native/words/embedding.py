"""Leaves out the cells in which nothing ever happens.

An open patch need not fill the box of its torus: a rotated surface code is a diamond in it. The
masks show in which cells a plane can ever be other than zero, its *support*. These cells are moved
onto a smaller, twisted torus on which they tile more closely, and the Rule runs there. That is done
only after checking that every loop then reads just what it did before.
"""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from polycodes.algebra.monomials import Exponents, along, subtract
from polycodes.algebra.torus import Torus
from polycodes.automaton.bits import Depends, walk
from polycodes.automaton.gates import lowered
from polycodes.automaton.signals import Clock
from polycodes.automaton.words import Word, digits
from polycodes.engine.interpreter import evaluate
from polycodes.engine.machine import Indices, Port
from polycodes.engine.native.words.grid import Grid
from polycodes.engine.native.words.plan import Loop, WordPlan
from polycodes.engine.native.words.planes import TOP_BIT, Plane, bytes_of
from polycodes.engine.native.words.zeros import zeroed_by
from polycodes.machine_code.jit import Target

# A smaller torus must save this share of the cells. So many of the smallest are compared.
_LEAST_SAVING, _CANDIDATES = 0.15, 6

_Cells = NDArray[np.bool]


@dataclass(frozen=True, eq=False)
class Embedding:
    """The cells of `torus` that matter, on `host`.

    Attributes:
        cells: For each cell of the torus, its cell on the host, or −1.
        masks: For each plane of masks, its value in each cell of the host.
    """

    torus: Torus
    host: Torus
    cells: Indices
    masks: Mapping[Plane, Indices]

    def carried(self, values: NDArray[Any]) -> NDArray[Any]:
        """Values for the cells of the torus, on the host. They are zero in its other cells."""
        moved, is_kept = np.zeros(self.host.cells, values.dtype), self.cells >= 0
        moved[self.cells[is_kept]] = values[is_kept]
        return moved


def embedded(
    plan: WordPlan, torus: Torus, ports: Sequence[Port] | None, target: Target
) -> Embedding:
    """The cheapest that is found. It may be the torus itself."""
    masks = {p: _values(p, torus) for p in plan.planes if p.depends == Depends.PLACE}
    whole = Embedding(torus, torus, np.arange(torus.cells), masks)
    if ports is None or not torus.is_rectangular or any(port.kept is None for port in ports):
        return whole
    seeds = {plane: np.zeros(torus.cells, np.bool) for plane in plan.state}
    for port in ports:
        kept = port.spread(np.ones(port.width(torus), np.uint8), torus.cells)
        for channel, cells in zip(port.channels, kept, strict=True):
            seeds[plan.registers.plane_of(channel)] |= cells.astype(np.bool)
    if (supports := _Supports.of(plan, torus, masks, seeds, 1 - _LEAST_SAVING)) is None:
        return whole

    def cost(host: Torus) -> float:
        return Grid(host, target.lanes // 8).cost

    pairs = itertools.combinations(range(len(torus.shape)), 2)
    hosts = [h for pair in pairs for h in itertools.islice(supports.hosts(*pair), _CANDIDATES)]
    for host in sorted((each for each in hosts if cost(each) < cost(torus)), key=cost)[:2]:
        cells = np.where(supports.used, host.index(torus.coordinates), -1)
        bare = Embedding(torus, host, cells, {})
        moved = ({p: bare.carried(each[p]) for p in each} for each in (masks, seeds))
        found = Embedding(torus, host, cells, next(moved))
        there = _Supports.of(plan, host, found.masks, next(moved), 1)
        if there is not None and supports.are_kept_by(found, there):
            return found
    return whole


@dataclass(frozen=True, eq=False)
class _Supports:
    """The support of each plane, and the cells in which each loop can store anything but zeros."""

    torus: Torus
    planes: dict[Plane, _Cells]
    loops: dict[Loop, _Cells]
    used: _Cells

    @classmethod
    def of(
        cls,
        plan: WordPlan,
        torus: Torus,
        masks: Mapping[Plane, Indices],
        seeds: Mapping[Plane, _Cells],
        most: float,
    ) -> "_Supports | None":
        """It starts from the cells that ports write, and gives up past a share `most` of all."""
        nowhere = np.zeros(torus.cells, np.bool)
        planes = {plane: nowhere ^ isinstance(plane, Clock) for plane in plan.planes}
        planes |= {plane: values != 0 for plane, values in masks.items()} | dict(seeds)
        offsets = {offset for loop in plan.loops for _, offset in loop.accesses}
        neighbours = {u: torus.neighbours(u) if u else slice(None) for u in offsets}
        loops, is_growing = {}, True
        used = np.any([*seeds.values(), *(planes[p] for p in masks if p in plan.shared)], axis=0)
        while is_growing and used.mean() <= most:
            is_growing = False
            for loop in plan.loops[1:]:
                reads = (planes[plane][neighbours[offset]] for plane, offset in loop.accesses)
                stored = _stored(loop, list(reads))
                loops[loop] = np.any(stored, axis=0)
                used = used | loops[loop]
                for plane, cells in zip(loop.written, stored, strict=True):
                    is_growing |= bool((cells & ~planes[plane]).any())
                    planes[plane] = planes[plane] | cells
        return cls(torus, planes, loops, used) if used.mean() <= most else None

    def hosts(self, first: int, second: int) -> Iterator[Torus]:
        """Tori, smallest first, on which these two axes become one ring and no two cells clash."""
        shape, axes = self.torus.shape, (first, second)
        others = tuple(axis for axis in range(len(shape)) if axis not in axes)
        used = np.argwhere(self.used.reshape(shape).any(axis=others))
        gaps = self._gaps(first, second, others)
        gaps = gaps[gaps.any(axis=1)]
        rest = [along(axis, shape[axis], len(shape)) for axis in others]
        for length in range(len(used), int((1 - _LEAST_SAVING) * shape[first] * shape[second])):
            is_gap = np.zeros((2 * gaps[:, 1].max() + 1, length), np.bool)
            is_gap[gaps[:, 1], gaps[:, 0] % length] = True
            rows = np.unique(gaps[:, 1])[:, np.newaxis]
            # A step along the second axis is `stride` steps along the first.
            for stride in np.flatnonzero(~is_gap[rows, -rows * np.arange(length) % length].any(0))[
                :1
            ]:
                turn = subtract(along(second, 1, len(shape)), along(first, int(stride), len(shape)))
                yield Torus((along(first, length, len(shape)), turn, *rest))

    def are_kept_by(self, embedding: Embedding, there: "_Supports") -> bool:
        """Whether the host's other cells stay zero, and each read finds the same cell or a zero."""
        cells, host = embedding.cells, embedding.host
        if len(np.unique(cells[self.used])) < self.used.sum():
            return False
        if any(
            (there.loops[loop] & ~embedding.carried(own)).any() for loop, own in self.loops.items()
        ):
            return False
        for plane, offset, readers in self._wires():
            source = self.torus.neighbours(offset)[readers]
            found = host.neighbours(offset)[cells[readers]]
            is_zero = ~self.planes[plane][source] & ~there.planes[plane][found]
            if not ((cells[source] == found) | is_zero).all():
                return False
        return True

    def _wires(self) -> Iterator[tuple[Plane, Exponents, _Cells]]:
        """Each read of another cell, with the cells in which it can matter."""
        for loop, readers in self.loops.items():
            yield from ((plane, offset, readers) for plane, offset in loop.accesses if offset)

    def _gaps(self, first: int, second: int, others: tuple[int, ...]) -> Indices:
        """The vectors along two axes between cells that the host must keep apart."""
        shape = self.torus.shape
        wires = [(self.used, (0,) * len(shape), self.used)]
        wires += [(self.planes[plane], offset, readers) for plane, offset, readers in self._wires()]
        reach = max(abs(e) for _, offset, _ in wires for e in offset)
        box = 2 * (shape[first] + reach), 2 * (shape[second] + reach)
        spectra: dict[bytes, Any] = {}

        def spectrum(cells: _Cells) -> Any:
            flat = cells.reshape(shape).any(axis=others)
            if flat.tobytes() not in spectra:
                spectra[flat.tobytes()] = np.fft.rfft2(flat, box)
            return spectra[flat.tobytes()]

        totals: dict[Exponents, Any] = {}
        for sources, offset, readers in wires:
            step = offset[first], offset[second]
            totals[step] = totals.get(step, 0) + spectrum(readers) * spectrum(sources).conj()
        counts = sum(np.roll(np.fft.irfft2(t, box), step, (0, 1)) for step, t in totals.items())
        gaps = np.argwhere(np.asarray(counts) > 0.5)
        gaps = (gaps + np.divide(box, 2).astype(int)) % box - np.divide(box, 2).astype(int)
        return np.asarray(gaps * np.where(gaps[:, 1:] < 0, -1, 1))


def _stored(loop: Loop, reads: list[_Cells]) -> list[_Cells]:
    """The support of each value that a loop stores, given those of what it reads."""
    supports = dict(zip(loop.kernel.planes, reads, strict=True))
    nowhere = np.zeros_like(reads[0])
    for node in walk((value for _, value in loop.kernel.stores), supports.__contains__):
        if node not in supports:
            supports[node] = ~nowhere
            for operands in zeroed_by(node):
                union = nowhere
                for operand in operands:
                    union = union | supports[operand]
                supports[node] = supports[node] & union
    return [supports[value] for _, value in loop.kernel.stores]


def _values(plane: Plane, torus: Torus) -> Indices:
    """The value of an expression of masks in each cell, modulo its bytes."""
    bits = digits(plane, 8 * bytes_of(plane)) if isinstance(plane, Word) else [plane]
    total = np.zeros(torus.cells, np.int64)
    for place, value in enumerate(evaluate(lowered(bits), torus, 0, {})):
        total += value[:, 0] * (1 << place if isinstance(plane, Word) else TOP_BIT)
    return total
