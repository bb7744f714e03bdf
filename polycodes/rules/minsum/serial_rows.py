"""A window whose rows take turns in the logic of one, so that its hardware hardly grows with depth.

The rows form a ring. In each turn the row in the first place is updated, from the messages of the
rows around it, and moves to the last. After as many turns as there are rows, each has had one
iteration and is back in its place. A row hears the new messages of the older rows, so min-sum also
needs fewer iterations than if all rows updated at once.
"""

import functools
import itertools
from collections.abc import Callable, Hashable

from polycodes.algebra.monomials import negate
from polycodes.automaton.bits import ONE, ZERO, Bit, Channel, any_of, select
from polycodes.automaton.words import Word
from polycodes.rules.core.moves import Updates
from polycodes.rules.core.problem import Problem
from polycodes.rules.minsum.arithmetic import Edge, Variable, one_iteration
from polycodes.rules.minsum.pseudorandom import Picks, picked
from polycodes.rules.minsum.window_rows import WindowRows
from polycodes.rules.minsum.window_settings import WindowSettings


class SerialRows(WindowRows):
    """Within a turn, rows are counted from the one that is updated. The events do not go round."""

    def __init__(self, settings: WindowSettings, problem: Problem) -> None:
        super().__init__(settings, problem)
        self._later_turns = later = [Channel(f"turn{t}") for t in range(1, settings.depth)]
        self._turns: list[Bit] = [~any_of(later), *later]
        reach = min(len(self.owed), settings.depth - 1)
        kinds, masks = range(len(self._faults)), self._masks.check_masks
        self._near = {k: [self._seen(j, k) for j in kinds] for k in range(-reach, reach + 1)}
        checks = list(itertools.product(range(len(self.owed) + 1), range(len(masks))))
        self._near_checks: dict[Hashable, Bit] = {
            (k, a): masks[a] & self._has_row(k) for k, a in checks
        }
        self._near_syndromes: dict[Hashable, Bit] = {
            check: self._syndrome(*check) for check in checks
        }
        own: dict[Hashable, Bit] = {(k, a): masks[a] for k, a in checks}
        self._pseudorandom = Picks(len(settings.arithmetic.memory) if settings.leg else 1, own)
        self._own_picks = [self._pseudorandom.of("", each.edges) for each in self._near[0]]
        for variable, prior, pick in zip(self._near[0], self._priors, self._own_picks, strict=True):
            variable.tie_break = pick.bits[0] if pick.bits else ONE
            variable.partners = [
                (self._near[partner.delay][partner.kind], partner.cell, table)
                for partner, table in prior.partners
                if partner.delay in self._near
            ]

    def _iteration(self) -> list[Updates]:
        settings, own = self._settings, self._near[0]
        syndromes = self._near_syndromes
        memories = {v: functools.partial(self._own_memory, j) for j, v in enumerate(own)}
        variables = list(itertools.chain(*self._near.values()))
        changed, believes = one_iteration(
            settings.arithmetic, variables, syndromes, memories, self._near_checks
        )
        left = dict(syndromes)
        for k, row in self._near.items():
            for variable, verdict in zip(row, self._verdicts[k], strict=True):
                for cell, check in (edge for edge in variable.edges if edge[1] in left):
                    left[check] ^= verdict.at(*negate(cell)) & variable.is_there
        for variable, verdict in zip(own, self._verdicts[0], strict=True):
            is_open = any_of((left[c] & self._near_checks[c]).at(*u) for u, c in variable.edges)
            changed[verdict] = select(is_open, believes[variable], verdict)

        rows = [
            [*itertools.chain(*(each.channels for each in variables)), *verdicts]
            for variables, verdicts in zip(self._variables, self._verdicts, strict=True)
        ]
        updates: Updates = {
            c: changed.get(first, first) for c, first in zip(rows[-1], rows[0], strict=True)
        }
        for older, newer in itertools.pairwise(rows):
            updates |= dict(zip(older, newer, strict=True))
        updates |= dict(zip(self._later_turns, self._turns, strict=False))
        return [updates] * settings.depth

    def _syndrome(self, k: int, check: int) -> Bit:
        turns = enumerate(self._turns)
        return any_of(turn & self._syndromes.get((t + k, check), ZERO) for t, turn in turns)

    def _own_memory(self, kind: int, product: Callable[[int], Word]) -> Word:
        return picked(list(map(product, self._settings.arithmetic.memory)), self._own_picks[kind])

    def _has_row(self, k: int) -> Bit:
        lacking = (turn for t, turn in enumerate(self._turns) if not 0 <= t + k < len(self._turns))
        return ~any_of(lacking)

    def _seen(self, kind: int, k: int) -> Variable:
        """The registers that hold the row k rounds later, whichever turn it is."""
        variable = self._variable(kind, k % self._settings.depth, self._edges(kind, k))
        variable.is_there = self._has_row(k)
        return variable

    def _edges(self, kind: int, t: int) -> list[Edge]:
        """Every place in the ring has room for all of a fault's messages."""
        lit = enumerate(self._faults[kind].syndromes, t)
        return [(cell, (later, a)) for later, each in lit for cell, a in sorted(each.terms)]
