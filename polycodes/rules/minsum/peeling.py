"""Peeling: the defects that min-sum leaves are paired along the cheapest paths.

Min-sum finds it hard to choose between the two ways round an erased loop, though either would do.
So in each epoch about half of the defects, picked by pseudorandom bits, become roots, as do the
boundaries. A forest of cheapest paths grows from them, in which an erased fault costs nothing. Then
every other defect that it has reached walks to its root. The first epochs grow through erased
faults alone, as the decoder of Delfosse and Zémor does (arXiv:1703.01517). Later ones go further.

Only faults that light at most two checks are edges of the forest.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from polycodes.algebra.module import Term
from polycodes.algebra.monomials import negate, subtract
from polycodes.automaton.bits import Bit, parity
from polycodes.automaton.signals import during
from polycodes.automaton.words import Word
from polycodes.rules.core.moves import Updates

RADII = (0, 0, 6, 12, 24, 48)
"""The greatest cost of a path, in each of the equal stretches of epochs."""

_FAR = 63


@dataclass(frozen=True)
class Edge:
    """A kind of fault, with the checks that it lights and the cost of flipping it."""

    ends: Sequence[Term]
    cost: Word
    exists: Bit


class Forest:
    """Each check holds the cost of its path to a root, and the number of the path's first edge."""

    def __init__(self, edges: Mapping[int, Edge], checks_exist: Sequence[Bit]) -> None:
        self._edges, self._checks_exist = edges, checks_exist
        self._beside = defaultdict[int, list[tuple[int, Term]]](list)
        for kind, edge in edges.items():
            for end in edge.ends:
                self._beside[end[1]].append((kind, end))
        self._cost = {a: Word.register(f"forest{a}.cost", 0, _FAR) for a in self._beside}
        self._way = {
            a: Word.register(f"forest{a}.way", 0, len(own)) for a, own in self._beside.items()
        }

    def planted(self, is_root: Sequence[Bit], radius: Word) -> Updates:
        updates: Updates = {}
        for a, cost in self._cost.items():
            updates |= cost.assigned((radius + 1) & ~is_root[a] & self._checks_exist[a])
            updates |= self._way[a].assigned(0)
        return updates

    def grown(self) -> Updates:
        """A way changes only for a strictly cheaper one, so the ways never form a loop."""
        updates: Updates = {}
        for a, beside in self._beside.items():
            cost, way = self._cost[a], self._way[a]
            for number, (kind, (here, _)) in enumerate(beside, 1):
                edge = self._edges[kind]
                others = (end for end in edge.ends if end != (here, a))
                # A check that is missing has the cost 0, like a root.
                beyond = sum((self._cost[b].at(*subtract(u, here)) for u, b in others), Word.of(0))
                own = edge.cost.replaced(~edge.exists, _FAR).at(*negate(here))
                offer = (beyond + own).clipped(0, _FAR)
                cost, way = cost.minimum(offer), way.replaced(offer < cost, number)
            updates |= self._cost[a].assigned(cost) | self._way[a].assigned(way)
        return updates

    def walked(self, defects: Sequence[Bit]) -> dict[int, Bit]:
        """Where each kind of fault is crossed, as every defect takes one step to its root."""
        leaving = defaultdict[int, list[Bit]](list)
        for a, beside in self._beside.items():
            for number, (kind, (cell, _)) in enumerate(beside, 1):
                leaving[kind].append((defects[a] & self._way[a].equals(number)).at(*cell))
        return {kind: parity(each) & self._edges[kind].exists for kind, each in leaving.items()}


def radius(start: int, stretch: int) -> Word:
    """The entry of `RADII` that is due, if each lasts for so many steps from `start` on."""
    due = Word.of(0)
    for number, each in enumerate(RADII):
        due = due.replaced(during(start + number * stretch), each)
    return due
