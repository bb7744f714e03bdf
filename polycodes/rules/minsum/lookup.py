"""The lookup: on a small open patch, a table corrects every error of weight 1 or 2.

There every qubit is near a boundary, and min-sum can prefer three errors at the edge, which light
few checks, to two inside. The patch is so small that one cell can see all of its checks.
"""

import dataclasses
import itertools
from collections import defaultdict
from dataclasses import dataclass
from typing import Self

import numpy as np

from polycodes.algebra.module import Term, Vector
from polycodes.algebra.monomials import add, odd_ones, subtract
from polycodes.automaton.bits import Bit, all_of, any_of
from polycodes.automaton.integers import Integer
from polycodes.automaton.rule import Phase, Rule, without_part
from polycodes.automaton.signals import during, in_cells
from polycodes.codes.boundaries import boundary
from polycodes.codes.stabilizers import Sector
from polycodes.errors import PolycodesError
from polycodes.rules.core import obligations
from polycodes.rules.core.moves import Updates, toggled
from polycodes.rules.core.parameters import added
from polycodes.rules.core.problem import Problem
from polycodes.rules.core.stage import Eroding, Obligation, RuleStage, Turn

PART = "lookup"
MOST_QUBITS = 100


@dataclass(frozen=True, kw_only=True)
class PairTable(RuleStage):
    """It runs first in step 0, and leaves any other syndrome as it is.

    Attributes:
        lookup: The most qubits that a patch may have for the table to be used.
    """

    lookup: int = added(0, most=MOST_QUBITS)
    next: RuleStage

    def fitted(self, sector: Sector) -> Self:
        if self.lookup and sector.is_open and self.parameters().get("soft"):
            raise PolycodesError("the lookup would pass over the priors that soft = true takes")
        return dataclasses.replace(super().fitted(sector), lookup=self.lookup * sector.is_open)

    def rule(self, problem: Problem) -> Rule:
        rest, sector = self.next.rule(problem), problem.sector
        slots = self.lookup and boundary.count_kept(sector.omitted_slots, problem.torus)
        if not sector.is_open or not 0 < slots <= self.lookup * len(sector.errors):
            return rest
        own = Phase(_updates(problem), during(0, 1), PART)
        return dataclasses.replace(rest, phases=(own, *rest.phases))

    def summary(self) -> list[str]:
        own = [f"a table for patches of up to {self.lookup} qubits"] if self.lookup else []
        return [*own, *self.next.summary()]

    def range_note(self) -> str:
        own = f"on patches of up to {self.lookup} qubits, one cell reads the whole patch"
        return own if self.lookup else self.next.range_note()

    def eroding(self, rule: Rule, problem: Problem) -> Eroding | None:
        return self.next.eroding(without_part(rule, PART), problem)

    def obligations(self, turn: Turn) -> list[Obligation]:
        own = [
            obligations.in_place(turn.problem, PART),
            obligations.gated("the lookup", PART),
            obligations.consistent(turn.problem, PART),
        ]
        return [*(own if self.lookup else []), *self.next.obligations(turn)]


def _updates(problem: Problem) -> Updates:
    """An entry matches if its checks are lit and no more are. The middle cell does it all."""
    masks, torus = problem.masks, problem.torus
    middle = tuple(side // 2 for side in torus.shape)
    is_middle = in_cells((torus.coordinates == middle).all(axis=1).reshape(torus.shape))
    checks = [(subtract(tuple(cell), middle), a) for a, *cell in np.argwhere(masks.checks).tolist()]

    def placed(vector: Vector, cell: list[int]) -> list[Term]:
        return [(add(subtract(tuple(cell), middle), u), kind) for u, kind in sorted(vector.terms)]

    def syndrome(terms: list[Term]) -> frozenset[Term]:
        inside = ((tuple(np.add(u, middle) % torus.shape), a) for u, a in terms)
        return odd_ones((subtract(tuple(map(int, u)), middle), a) for u, a in inside) & set(checks)

    faults = [
        (placed(fault.effect, cell), placed(fault.syndromes[0], cell))
        for fault in problem.faults.faults
        for cell in np.argwhere(boundary.present([fault.omitted], torus)[0]).tolist()
    ]
    syndromes = [syndrome(terms) for _, terms in faults]
    table: dict[frozenset[Term], tuple[int, ...]] = {frozenset(): ()}
    for number, lit in enumerate(syndromes):
        table.setdefault(lit, (number,))
    for i, j in itertools.combinations(range(len(faults)), 2):
        table.setdefault(syndromes[i] ^ syndromes[j], (i, j))

    matches: defaultdict[tuple[int, int], list[Bit]] = defaultdict(list)
    seen = {term: problem.defects[term[1]].at(*term[0]) for term in checks}
    count = sum((Integer((bit,)) for bit in seen.values()), Integer(()))
    for lit, numbers in table.items():
        match = all_of(seen[term] for term in sorted(lit))
        for number in numbers:
            matches[number, len(lit)].append(match)
    updates: Updates = {}
    for number, (flips, terms) in enumerate(faults):
        entries = ((size, matches.get((number, size))) for size in range(len(checks) + 1))
        made = is_middle & any_of(
            any_of(each) & count.equals(size) for size, each in entries if each
        )
        updates |= toggled(updates, problem.corrections, flips, made)
        updates |= toggled(updates, problem.defects, terms, made)
    return masks.on_checks(updates, problem.defects)
