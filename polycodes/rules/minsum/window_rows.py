"""The window's channels and their updates. It has a row for each round it holds."""

import functools
import itertools
from collections.abc import Callable, Hashable, Sequence
from typing import Any

from polycodes.algebra.monomials import negate
from polycodes.automaton import properties
from polycodes.automaton.bits import ONE, ZERO, Bit, Channel, Role, any_of, select
from polycodes.automaton.integers import Integer
from polycodes.automaton.ports import CORRECTIONS
from polycodes.automaton.rule import Rule
from polycodes.automaton.words import Word
from polycodes.errors import Refuted
from polycodes.rules.core.moves import Updates, toggled
from polycodes.rules.core.problem import Problem
from polycodes.rules.minsum.arithmetic import Edge, Variable, one_iteration
from polycodes.rules.minsum.attention import Attention
from polycodes.rules.minsum.pseudorandom import MIXING_STEPS, Picks, picked
from polycodes.rules.minsum.window_settings import WindowSettings

PART = "window"
_LAYER, _MOST_COUNTED = -1, 2**14 - 1


class WindowRows:
    """Check (t, a) is the event of check a in row t. Row 0 is the oldest.

    Attributes:
        events: The events in each row, as they came in.
        past: Those of the rounds that have just left the window.
        owed: For the oldest rows, what the faults already committed to add to their events.
        passed: For a check that guards nothing, the sum of the events that were left unexplained.
            They go to no later stage.
        part: The name of its part of the Rule, from which those of its channels are made.
        weight: What the cell adds to the weight of the correction, if that is counted.
        effort: The same for the effort.
        codes: What each row is told of the prior of each kind of fault.
        believed: The verdicts that a shot has to wait for. Those on erased faults can be committed
            to far from any event.
    """

    def __init__(self, settings: WindowSettings, problem: Problem, part: str = PART) -> None:
        self._settings, self._problem, self._masks = settings, problem, problem.masks
        self.part = part
        self._prefix = prefix = part.removesuffix(PART)
        layer = _LAYER if prefix else _LAYER - bool(settings.slow_depth)
        arithmetic, rows = settings.arithmetic, range(settings.depth)
        self._faults, self._priors = faults, _ = settings.known(problem)
        watching = problem.spectators if arithmetic.coupled else ()
        self.passed = {a: Channel(f"passed{a}") for a in sorted(watching)}
        checks, kinds = range(len(problem.sector.checks)), range(len(faults))
        delays = range(max(2, *(len(fault.syndromes) for fault in faults)) - 1)
        self.events = [
            [Channel(f"{prefix}event{a}/{t}", Role.DEFECT, layer) for a in checks] for t in rows
        ]
        self.past = [
            [Channel(f"{prefix}event{a}/{t}") for a in checks]
            for t in range(-1 - settings.patience, 0)
        ]
        self.owed = [[Channel(f"{prefix}owed{a}/{t}") for a in checks] for t in delays]
        self._variables = [[self._variable(j, t, self._edges(j, t)) for j in kinds] for t in rows]
        for t, j in itertools.product(rows, kinds):
            self._variables[t][j].partners = [
                (self._variables[t + partner.delay][partner.kind], partner.cell, table)
                for partner, table in self._priors[j].partners
                if t + partner.delay in rows
            ]
        self._verdicts = [
            [Channel(f"{prefix}believed{j}/{t}") for j in kinds]
            for t in (rows if settings.latching else [0])
        ]
        self.codes = [[variable.code for variable in row] for row in self._variables]
        self.believed = list(itertools.chain(*self._verdicts)) if self._commits_erased else []
        self.weight, self.effort = (
            Word.register(name, 0, _MOST_COUNTED * settings.confidence)
            for name in ("weight", "effort")
        )
        self._attention = Attention(settings.attention, faults, self._masks, prefix)
        self._check_masks: dict[Hashable, Bit] = {
            (t, a): mask for t in rows for a, mask in enumerate(self._masks.check_masks)
        }
        self._pseudorandom = Picks(
            len(arithmetic.memory) if settings.leg else 1,
            self._check_masks if arithmetic.bits_at_checks else None,
            prefix,
        )
        self._picks = {
            (j, t): self._pseudorandom.of(f"fault{j}/{t}", self._inside(self._variables[t][j]))
            for t in rows[:-1]
            for j in kinds
        }
        for (j, t), pick in self._picks.items():
            self._variables[t][j].tie_break = pick.bits[0] if pick.bits else ONE

    def min_sum(self) -> list[Updates]:
        """The iterations of min-sum in one step, with new pseudorandom bits before each leg."""
        settings = self._settings
        one = self._iteration()
        bits = self._pseudorandom.mixed(list(itertools.chain(*self.events)), self._masks)
        mixing = [self._attention.gated(bits)] * MIXING_STEPS if bits else []
        legs = [
            updates
            for number in range(settings.iterations)
            for updates in (one if number % (settings.leg or 1) else mixing + one)
        ]
        first = self._attention.woken(self._any_unexplained) if settings.attention else {}
        for variable in self._variables[-1] if settings.arithmetic.soft else ():
            first |= variable.reset()
        return [first, *legs] if first else legs

    def commit_and_slide(self, inboxes: Sequence[Channel]) -> Updates:
        near, masks = self._near_an_event(), self._masks
        updates = _moved_up(self.owed)
        for inbox, event, owed in zip(inboxes, self.events[0], self.owed[0], strict=True):
            updates[inbox] = event ^ owed
        weight = Word.of(0)
        oldest = zip(self._faults, self._variables[0], self._verdicts[0], strict=True)
        for fault, variable, verdict in oldest:
            is_near = any_of(near[a].at(*cell) for cell, a in sorted(fault.syndromes[0].terms))
            is_near |= variable.is_erased if self._commits_erased else ZERO
            flips = verdict & variable.exists & is_near & self._has_settled(variable)
            weight += variable.prior & flips
            updates |= toggled(updates, self._problem.corrections, fault.effect.terms, flips)
            for channels, syndrome in zip((inboxes, *self.owed), fault.syndromes, strict=False):
                updates |= toggled(updates, channels, syndrome.terms, flips)
        for inbox, owed, is_near in zip(inboxes, self.owed[0], near, strict=True):
            kept = updates[inbox] & is_near if self._settings.patience else ZERO
            updates[inbox], updates[owed] = inbox ^ updates[inbox] ^ kept, updates[owed] ^ kept
        for a, passed in self.passed.items():
            updates[passed] = (passed ^ inboxes[a] ^ updates.pop(inboxes[a])) & masks.check_masks[a]
        updates = masks.on_checks(updates, inboxes, *self.owed)
        updates |= self._counted(weight) if self._settings.confidence else {}
        for older, newer in itertools.pairwise(self._variables):
            for variable, successor in zip(older, newer, strict=True):
                updates |= variable.copied_from(successor)
        for variable in self._variables[-1]:
            updates |= variable.reset()
        updates |= self._slid() | self._slid_codes()
        return updates | (_moved_up(self._verdicts) if self._verdicts[1:] else {})

    def check_sliding(self, rule: Rule, when: Bit) -> None:
        """The newest row of a slower window is written by the one below."""
        *earlier, last = rule.parts[self.part]
        slid, others = self._slid(), (p for p in rule.phases if p.part not in (PART, self.part))
        properties.check_leaves_alone([*earlier, *others], slid)
        if self.part != PART:
            properties.check_leaves_alone(rule.parts[PART], slid.keys() - self.events[-1])
        if last.when is not when:
            properties.check_goes_on([last], 0)
        for channel in (c for c, value in slid.items() if last.updates.get(c) is not value):
            raise Refuted(f"{channel.name} is not the event of the next round")

    def check_gated(self, rule: Rule) -> None:
        """Away from events and erasures, corrections stay and nothing new is owed."""
        *earlier, last = rule.parts[self.part]
        events, debts = (self._slid() | self._slid_codes()).keys(), _moved_up(self.owed)
        properties.check_gated(rule.parts[self.part], events, rule.outputs[CORRECTIONS])
        properties.check_leaves_alone(earlier, debts)
        found = properties.without([last.updates.get(c, c) for c in debts], events)
        if found != list(self._masks.on_checks(debts, *self.owed).values()):
            raise Refuted("a wrong outcome can be committed to where no event came in")

    def _has_settled(self, variable: Variable) -> Bit:
        if not (margin := self._settings.settling):
            return ONE
        is_open = any_of(
            self._unexplained[check].at(*cell) for cell, check in self._inside(variable)
        )
        return ~is_open | (variable.excess + variable.prior <= -margin)

    def _counted(self, weight: Word) -> Updates:
        """A finished shot has no events, so its counts stay as they are."""
        has_events = any_of(itertools.chain(*self.events))
        is_hard = has_events & self._any_unexplained if self._settings.latching else ZERO
        updates = self.weight.assigned((self.weight + weight).minimum(_MOST_COUNTED))
        return updates | self.effort.assigned((self.effort + is_hard).minimum(_MOST_COUNTED))

    def _iteration(self) -> list[Updates]:
        return list(map(self._layer, self._settings.arithmetic.layers(len(self._faults))))

    def _layer(self, kinds: Sequence[int]) -> Updates:
        """One update of these kinds of fault, in every row."""
        syndromes = self._syndromes
        memories = {
            row[j]: functools.partial(self._memory, j, t)
            for t, row in enumerate(self._variables)
            for j in kinds
        }
        updates, believes = one_iteration(
            self._settings.arithmetic,
            list(itertools.chain(*self._variables)),
            syndromes,
            memories,
            self._check_masks,
            self._attention.is_awake,
        )
        if not self._settings.latching:
            return updates | {self._verdicts[0][j]: believes[self._variables[0][j]] for j in kinds}
        left, verdicts_now = self._unexplained, {}
        for variables, verdicts in zip(self._variables, self._verdicts, strict=True):
            for variable, verdict in ((variables[j], verdicts[j]) for j in kinds):
                is_open = any_of(left[check].at(*cell) for cell, check in variable.edges)
                verdicts_now[verdict] = select(is_open, believes[variable], verdict)
        attention = self._attention
        return updates | attention.gated(verdicts_now) | attention.faded(self._any_unexplained)

    @functools.cached_property
    def _syndromes(self) -> dict[Hashable, Bit]:
        return {
            (t, a): event ^ (self.owed[t][a] if t < len(self.owed) else ZERO)
            for t, row in enumerate(self.events)
            for a, event in enumerate(row)
        }

    @property
    def _any_unexplained(self) -> Bit:
        return any_of(bit for (_, a), bit in self._unexplained.items() if a not in self.passed)

    @functools.cached_property
    def _unexplained(self) -> dict[Any, Bit]:
        left = dict(self._syndromes)
        pairs = zip(
            itertools.chain(*self._variables), itertools.chain(*self._verdicts), strict=True
        )
        for variable, verdict in pairs:
            for cell, check in self._inside(variable):
                left[check] ^= verdict.at(*negate(cell))
        return {check: left[check] & mask for check, mask in self._check_masks.items()}

    def _memory(self, kind: int, t: int, product: Callable[[int], Word]) -> Word:
        """In its i-th step in the window, fault kind j uses `memory[(i + j) % len(memory)]`."""
        choices = list(map(product, self._settings.arithmetic.memory))
        if self._settings.leg:
            return picked(choices, self._picks.get((kind, t), Integer(())))
        return choices[(self._settings.depth - 1 - t + kind) % len(choices)]

    def _inside(self, variable: Variable) -> list[Edge]:
        return [edge for edge in variable.edges if edge[1] in self._check_masks]

    def _edges(self, kind: int, t: int) -> list[Edge]:
        lit = enumerate(self._faults[kind].syndromes[: self._settings.depth - t], t)
        return [(cell, (later, a)) for later, each in lit for cell, a in sorted(each.terms)]

    def _variable(self, kind: int, t: int, edges: Sequence[Edge]) -> Variable:
        degree = sum(len(syndrome.terms) for syndrome in self._faults[kind].syndromes)
        name = f"{self._prefix}fault{kind}/{t}"
        return Variable(name, edges, self._priors[kind], self._settings.arithmetic, degree)

    @property
    def _commits_erased(self) -> bool:
        return self._settings.arithmetic.soft and self._settings.latching

    def _slid(self) -> Updates:
        return _moved_up([*self.past, *self.events])

    def _slid_codes(self) -> Updates:
        return _moved_up([[c for code in row for c in code.assigned(0)] for row in self.codes])

    def _near_an_event(self) -> list[Bit]:
        """Whether a check shares a fault with an event of the oldest rounds, or of the past.

        Nothing is committed elsewhere. These are the events as they came in, so the window cannot
        carry a defect along for ever.
        """
        recent = [any_of(events) for events in zip(*self.past, *self.events[:2], strict=True)]
        near = list(recent)
        for fault, prior in zip(self._faults, self._priors, strict=True):
            checks = sorted({term for syndrome in fault.syndromes for term in syndrome.terms})
            touched = any_of(recent[a].at(*cell) for cell, a in checks) & prior.exists
            for cell, a in checks if len(checks) > 1 else ():
                near[a] |= touched.at(*negate(cell))
        return [each & mask for each, mask in zip(near, self._masks.check_masks, strict=True)]


def _moved_up(rows: Sequence[Sequence[Channel]]) -> Updates:
    """Each row takes the values of the next, and the last is cleared."""
    updates: Updates = dict.fromkeys(rows[-1], ZERO)
    for older, newer in itertools.pairwise(rows):
        updates |= dict(zip(older, newer, strict=True))
    return updates
