"""Runs the parallel division on the neutral syndromes of a box, to see the bound hold.

Which move a term makes depends on its position alone, so an iteration is a linear map. The
syndromes that are gone after t iterations thus form a subspace, and the slowest syndrome of a box
is found among any basis. The same goes for the one that spreads farthest. So the search for the
worst case is complete.
"""

import bisect
import functools
import itertools
import random
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from polycodes import limits
from polycodes.algebra import gf2, monomials
from polycodes.algebra.basis import BasisElement, GroebnerBasis
from polycodes.algebra.module import Term
from polycodes.algebra.surd import Surd
from polycodes.errors import Refuted
from polycodes.verification.bound import TerminationBound

_EXHAUSTIVE_DIMENSION = 16
_RANDOM_SYNDROMES = 256

_Lanes = dict[Term, int]
"""Many syndromes at once: for each term, a bit for each syndrome that holds it."""


@dataclass(frozen=True)
class BoxTrial:
    """The division of the neutral syndromes in one box.

    Attributes:
        width: W, the side of the box.
        dimension: The box holds 2^dimension neutral syndromes.
        tried: How many were divided: all, or else a basis of them and some random ones.
        iterations: The most iterations that any of the 2^dimension takes.
        spread: The side of the least box with the same corner that none of them leaves.
        least_drop: The least fall of the largest weight in any iteration of those tried. None if
            no syndrome outlasted its first iteration.
    """

    width: int
    dimension: int
    tried: int
    iterations: int
    iterations_bound: int
    spread: int
    spread_bound: int
    least_drop: float | None

    @property
    def rounds(self) -> int:
        """A former name for `iterations`."""
        return self.iterations

    @property
    def rounds_bound(self) -> int:
        """A former name for `iterations_bound`."""
        return self.iterations_bound

    @property
    def is_exhaustive(self) -> bool:
        return self.tried == 1 << self.dimension


class ParallelDivision:
    """The process of the theorem, in which every term knows where the corner is."""

    def __init__(self, basis: GroebnerBasis, moves: Sequence[BasisElement]) -> None:
        self._basis = basis
        self._bound = TerminationBound(basis)
        self._moves = moves
        self._children_of = functools.cache(self._children)
        self._key = functools.cache(basis.order.key)

    def trial(self, width: int, budget: limits.Budget) -> BoxTrial:
        order = self._basis.order
        cells = itertools.product(range(width), repeat=len(order.weights))
        box = list(itertools.product(cells, range(len(order.check_weights))))
        neutral = self._neutral_basis(box, budget)
        syndromes = _choose(neutral)
        start = dict(zip(box, _transposed(syndromes, len(box)), strict=True))

        iterations, spread, drops = 0, 0, []
        before: list[tuple[Term, int]] = []
        for state in self._states(start, budget):
            spread = max(spread, max(max(u) for u, _ in state) + 1)
            leads = self._leading_terms(state)
            drops += [self._least_drop(before, leads)] if before else []
            before, iterations = leads, iterations + 1
            if self._is_stuck(state):
                raise Refuted(f"a neutral syndrome in a box of side {width} is left with no move")

        least = min(drops, default=None)
        limit, room = self._bound.iterations(width), self._bound.spread(width)
        if least is not None and least < self._basis.delta:
            raise Refuted(f"in a box of side {width} the largest weight fell by only {least}")
        if iterations > limit or spread > room:
            raise Refuted(
                f"a box of side {width} took {iterations} iterations and spread to {spread}, "
                f"against the bounds {limit} and {room}"
            )
        drop = None if least is None else float(least)
        return BoxTrial(width, len(neutral), len(syndromes), iterations, limit, spread, room, drop)

    def _neutral_basis(self, box: list[Term], budget: limits.Budget) -> list[int]:
        """The combinations of the terms of the box that leave no remainder."""
        states = self._states({term: 1 << i for i, term in enumerate(box)}, budget)
        remainder = next(filter(self._is_stuck, states), {})
        span = gf2.Span(remainder.values())
        budget.spend(len(span) * (len(box) - len(span)))
        return list(span.orthogonal(len(box)))

    def _states(self, start: _Lanes, budget: limits.Budget) -> Iterator[_Lanes]:
        """The state before each iteration, for as long as any defect is left."""
        while state := {term: lanes for term, lanes in start.items() if lanes}:
            yield state
            budget.spend(10 * len(state))
            start = defaultdict(int)
            for term, lanes in state.items():
                children = self._children_of(term)
                for child in [term] if children is None else children:
                    start[child] ^= lanes

    def _is_stuck(self, state: _Lanes) -> bool:
        return all(self._children_of(term) is None for term in state)

    def _children(self, term: Term) -> list[Term] | None:
        """What the first move that applies puts in the place of `term`. None if none applies."""
        for move in self._moves:
            v, check = move.leading_term
            if check == term[1] and monomials.divides(v, term[0]):
                shift = monomials.subtract(term[0], v)
                return [(monomials.add(u, shift), a) for u, a in move.children]
        return None

    def _leading_terms(self, state: _Lanes) -> list[tuple[Term, int]]:
        """Each term that leads some syndromes, with those syndromes, heaviest first."""
        leads, led = [], 0
        for term in sorted(state, key=self._key, reverse=True):
            if (union := led | state[term]) != led:
                leads.append((term, union ^ led))
                led = union
        return leads

    def _least_drop(self, before: list[tuple[Term, int]], after: list[tuple[Term, int]]) -> Surd:
        reached = list(itertools.accumulate((lanes for _, lanes in after), int.__or__))
        pairs = []
        for old, lanes in before:
            # The heaviest new leading term among the syndromes that `old` led.
            first = bisect.bisect_left(reached, 1, key=lanes.__and__)
            pairs += [(old, after[first][0])] if first < len(after) else []
        old, new = min(pairs, key=lambda pair: self._key(pair[0]) - self._key(pair[1]))
        return self._basis.order.weight(old) - self._basis.order.weight(new)


def _choose(basis: list[int]) -> list[int]:
    """Every combination if there are few, or else the basis and some random combinations."""
    if len(basis) <= _EXHAUSTIVE_DIMENSION:
        syndromes = [0]
        for vector in basis:
            syndromes += [syndrome ^ vector for syndrome in syndromes]
        return syndromes
    generator, mixtures = random.Random(0), [0] * _RANDOM_SYNDROMES
    for vector in basis:
        for i in gf2.ones(generator.getrandbits(_RANDOM_SYNDROMES)):
            mixtures[i] ^= vector
    return basis + mixtures


def _transposed(rows: list[int], width: int) -> list[int]:
    size = width // 8 + 1
    data = np.frombuffer(b"".join(row.to_bytes(size, "little") for row in rows), np.uint8)
    bits = np.unpackbits(data.reshape(len(rows), size), axis=1, count=width, bitorder="little")
    return [int.from_bytes(row.tobytes(), "little") for row in np.packbits(bits.T, 1, "little")]
