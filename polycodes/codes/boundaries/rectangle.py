"""The rectangle that tile codes and `with_boundaries` cut out of a two-dimensional CSS code.

X generators stand wherever they fit along x, and may overhang along y. For Z generators it is the
other way round. Then no generator is cut where one of the other kind acts, so all still commute.
Qubits that one kind of generator cannot reach are left out, and so are generators that act on none.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from polycodes.algebra.module import Matrix, Vector
from polycodes.algebra.monomials import Exponents, add, sphere

X, Z = 0, 1
"""A Pauli is numbered by the axis along which its generators must fit."""


@dataclass(frozen=True)
class Interval:
    """The coordinates from `start` to just below L + `stop`."""

    start: int
    stop: int

    def at(self, size: int) -> range:
        return range(self.start, size + self.stop)


Box = tuple[Interval, ...]


@dataclass(frozen=True)
class Rectangle:
    """Where each qubit and each generator stands. The qubits lie from `margin` to `margin` + L."""

    bulk: Matrix
    margin: Exponents
    qubits: tuple[Box, ...]
    generators: tuple[Box, ...]

    @classmethod
    def cut(cls, bulk: Matrix, widths: Sequence[Exponents]) -> "Rectangle":
        """Each generator lies between the origin and its entry of `widths`."""
        count, margin = bulk.height // 2, tuple(map(max, zip(*widths, strict=True)))
        paulis = [pauli_of(generator) for generator in bulk.columns]
        fitting = [
            Interval(margin[axis], margin[axis] - width[axis])
            for axis, width in zip(paulis, widths, strict=True)
        ]

        def reached(qubit: int, axis: int) -> Interval:
            spans = [
                (fit.start + cell[axis], fit.stop + cell[axis])
                for generator, fit in zip(bulk.columns, fitting, strict=True)
                for cell, slot in generator.terms
                if slot == axis * count + qubit
            ]
            return _hull(spans or [(margin[axis], margin[axis])])

        qubits = tuple((reached(qubit, X), reached(qubit, Z)) for qubit in range(count))

        def box(generator: Vector, fit: Interval, axis: int) -> Box:
            other = 1 - axis
            spans = ((qubits[slot % count][other], cell[other]) for cell, slot in generator.terms)
            touching = _hull([(each.start - e, each.stop - e) for each, e in spans])
            return (fit, touching) if axis == X else (touching, fit)

        return cls(bulk, margin, qubits, tuple(map(box, bulk.columns, fitting, paulis)))

    def to_table(self) -> dict[str, Any]:
        """The `boundary` of a code file."""
        return {
            "margin": list(self.margin),
            "least_size": max(self.margin) + 1,
            "qubits": list(map(self._outside, self.qubits)),
            "generators": list(map(self._outside, self.generators)),
        }

    def _outside(self, box: Box) -> list[str]:
        faces = []
        for name, interval, margin in zip(self.bulk.variables, box, self.margin, strict=True):
            faces += [f"{name} < {interval.start}"] * (interval.start > 0)
            faces += [f"{name} >= {past_size(name, interval.stop)}"] * (interval.stop < margin)
        return faces


def compact(bulk: Matrix) -> Matrix:
    """The same code, with its generators at the origin and its qubits moved to narrow them.

    A wide generator fits in fewer places, so it would waste the edges of the patch.
    """
    count, generators = bulk.height // 2, [g.at_origin() for g in bulk.columns]

    def total(columns: list[Vector]) -> int:
        return sum(sum(width_of(generator)) for generator in columns)

    def moved(qubit: int, step: Exponents) -> list[Vector]:
        shifted = (
            g.with_terms(
                (add(u, step) if slot % count == qubit else u, slot) for u, slot in g.terms
            )
            for g in generators
        )
        return [generator.at_origin() for generator in shifted]

    while True:
        options = (moved(qubit, step) for qubit in range(count) for step in sphere(1, 2))
        if total(best := min(options, key=total)) >= total(generators):
            return Matrix(bulk.variables, bulk.height, tuple(generators))
        generators = best


def width_of(generator: Vector) -> Exponents:
    """The far corner of the box of a generator that is at the origin."""
    return tuple(map(max, zip(*(cell for cell, _ in generator.terms), strict=True)))


def pauli_of(operator: Vector) -> int:
    return min(slot for _, slot in operator.terms) * 2 // operator.rank


def past_size(variable: str, offset: int) -> str:
    """The size along an axis plus a number, as a region writes it."""
    return f"L{variable}" + (f" {'-' if offset < 0 else '+'} {abs(offset)}" if offset else "")


def _hull(spans: Sequence[tuple[int, int]]) -> Interval:
    return Interval(min(start for start, _ in spans), max(stop for _, stop in spans))
