"""Small preimages: for syndromes g in the image of ε, light and short-ranged h with ε·h = g.

The cofactors that Buchberger's algorithm could carry along grow large, so lifts are found afresh by
linear algebra in a ball, and then made lighter by trying other information sets.
"""

import itertools
import random
from collections.abc import Iterable, Sequence

from polycodes import limits
from polycodes.algebra import gf2, monomials
from polycodes.algebra.module import Matrix, Term, Vector
from polycodes.errors import LimitError

_MOST_TRIALS = 24
_TRIAL_WORK = 3_000_000


def small_preimages(matrix: Matrix, targets: Sequence[Vector]) -> list[Vector]:
    """A preimage of each target, near the origin. Every target must be in the image of `matrix`."""
    rows: dict[Term, int] = {}

    def as_bits(terms: Iterable[Term]) -> int:
        return sum(1 << rows.setdefault(term, len(rows)) for term in terms)

    goals = [as_bits(sorted(target.terms)) for target in targets]
    columns = [sorted(column.terms) for column in matrix.columns]
    unknowns: list[Term] = []
    images: list[int] = []
    span = gf2.Span()
    for radius in itertools.count():
        # An unknown is placed by its terms, not by its own cell, which may lie far from them.
        for cell in monomials.sphere(radius, len(matrix.variables)):
            for j, column in enumerate(columns):
                if column:
                    shift = monomials.subtract(cell, column[-1][0])
                    unknowns.append((shift, j))
                    images.append(as_bits((monomials.add(u, shift), a) for u, a in column))
                    span.add(images[-1])
            if len(unknowns) > limits.LIFT_UNKNOWNS:
                raise LimitError(
                    f"the lifts of the Gröbner basis reach past the limit of "
                    f"{limits.LIFT_UNKNOWNS:,} qubits"
                )
        if not any(span.reduce(goal)[0] for goal in goals):
            break

    distances = [monomials.length(cell) for cell, _ in unknowns]
    trials = max(1, min(_MOST_TRIALS, _TRIAL_WORK // len(images) ** 2))
    solutions = light_solutions(images, goals, distances, trials)
    return [
        Vector(matrix.variables, len(columns), frozenset(unknowns[i] for i in gf2.ones(solution)))
        for solution in solutions
    ]


def light_solutions(
    images: list[int], goals: list[int], distances: list[int], trials: int
) -> list[int]:
    """For each goal, few and near `images` that sum to it, as the bits of an integer."""

    def cost(solution: int) -> tuple[int, int]:
        return solution.bit_count(), max((distances[i] for i in gf2.ones(solution)), default=0)

    generator = random.Random(0)
    best: list[int] = []
    for trial in range(trials):
        # Later trials blur the order of distance, so that each solves with other unknowns.
        ranks = [distance + trial * generator.random() for distance in distances]
        span = gf2.Span()
        order = sorted(range(len(images)), key=ranks.__getitem__)
        relations = [r for i in order if (r := span.add(images[i], 1 << i)) is not None]
        found = [_descend(span.reduce(goal)[1], relations) for goal in goals]
        best = [min(pair, key=cost) for pair in zip(best or found, found, strict=True)]
    return best


def _descend(solution: int, relations: list[int]) -> int:
    """Adds relations to a solution for as long as one of them makes it lighter."""
    while True:
        lightest = min((solution ^ r for r in relations), key=int.bit_count, default=solution)
        if lightest.bit_count() >= solution.bit_count():
            return solution
        solution = lightest
