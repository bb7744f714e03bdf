"""The window: min-sum on the last few rounds of events, in front of a streaming stage."""

import dataclasses
import itertools
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field

from polycodes.algebra.monomials import negate
from polycodes.automaton import properties
from polycodes.automaton.bits import ZERO, Bit, Channel, Role, any_of
from polycodes.automaton.rule import Phase, Rule, without_part
from polycodes.errors import Refuted
from polycodes.faults.model import MEASUREMENTS, distinguishable
from polycodes.rules import obligations
from polycodes.rules.minsum import PRIORS, Edge, MinSum, Variable, one_round
from polycodes.rules.moves import Updates, toggled
from polycodes.rules.parameters import parameter
from polycodes.rules.problem import Problem, terrain
from polycodes.rules.stage import Eroding, Hypothesis, Obligation, RuleStage, Turn, hypothesis
from polycodes.rules.twins import distinct_masks

PART = "window"
_LAYER = -1


@dataclass(frozen=True, kw_only=True)
class Window(RuleStage):
    """The window holds the last few rounds of events, oldest first.

    In each step it runs some rounds of min-sum, commits to its beliefs about the oldest round,
    hands the events that these leave unexplained to the next stage, and slides on.

    Attributes:
        depth: The rounds of events in the window.
        rounds: The rounds of min-sum in each step.
        measurement_prior: The prior of a wrong outcome.
    """

    depth: int = parameter(6, least=2, most=32, tuning=(3, 4, 6, 8))
    rounds: int = parameter(4, least=1, most=64, tuning=(2, 3, 4, 6, 8, 12))
    measurement_prior: int = parameter(5, least=1, most=255, tuning=PRIORS)
    arithmetic: MinSum = field(default_factory=MinSum)
    next: RuleStage

    def rule(self, problem: Problem) -> Rule:
        rest, memory = self.next.rule(problem), _Memory(self, problem)
        waiting = (*memory.owed, *memory.past, *itertools.chain(*memory.events[:-1]))
        each = [*memory.one_round() * self.rounds, memory.commit_and_slide(rest.inputs)]
        own = (Phase(updates, part=PART, serves=waiting) for updates in each)
        return dataclasses.replace(
            rest,
            phases=(*own, *rest.phases),
            inputs=tuple(memory.events[-1]),
            pending=(*waiting, *rest.pending),
            defects=tuple(
                (*held, memory.owed[a], *(row[a] for row in memory.events))
                for a, held in enumerate(rest.defects)
            ),
        )

    def usual_steps(self, length: int) -> int:
        return self.depth + 1 + self.next.usual_steps(length)

    def summary(self) -> list[str]:
        return [f"a min-sum window of {self.depth} rounds", *self.next.summary()]

    def eroding(self, rule: Rule, problem: Problem) -> Eroding | None:
        phases = without_part(rule, PART).phases
        return self.next.eroding(
            dataclasses.replace(self.next.rule(problem), phases=phases), problem
        )

    def hypotheses(self, turn: Turn) -> list[Hypothesis]:
        statement = "the window is a local prelude in spacetime"
        return [hypothesis(statement, True, f"{self.depth} rounds"), *self.next.hypotheses(turn)]

    def obligations(self, turn: Turn) -> list[Obligation]:
        memory = _Memory(self, turn.problem)
        return [
            obligations.in_place(turn.problem, PART),
            Obligation(
                "the window's events slide through it unchanged",
                lambda evidence: memory.check_sliding(evidence.rule),
            ),
            Obligation(
                "the window commits to faults only near the events as they came in",
                lambda evidence: memory.check_gated(evidence.rule),
            ),
            obligations.consistent(turn.problem, PART),
            *self.next.obligations(turn),
        ]


class _Memory:
    """The window's channels and their updates. Check (t, a) is the event of check a in round t.

    Attributes:
        past: The events of the round that has just left the window.
        owed: The events of the oldest round that faults already committed to explain.
    """

    def __init__(self, stage: Window, problem: Problem) -> None:
        self._stage, self._problem = stage, problem
        self._faults = distinguishable(problem.faults)
        self._exist = distinct_masks(self._faults, terrain(problem))
        checks, rounds = range(len(problem.sector.checks)), range(stage.depth)
        self.events = [
            [Channel(f"event{a}/{t}", Role.DEFECT, _LAYER) for a in checks] for t in rounds
        ]
        self.past = [Channel(f"event{a}/past") for a in checks]
        self.owed = [Channel(f"owed{a}") for a in checks]
        self._believed = [Channel(f"believed{j}") for j in range(len(self._faults))]
        self._variables = [[self._variable(j, t) for j in range(len(self._faults))] for t in rounds]

    def one_round(self) -> list[Updates]:
        """In its i-th step in the window, fault kind j uses `memory[(i + j) % len(memory)]`."""
        arithmetic, depth = self._stage.arithmetic, self._stage.depth
        memory, variables = arithmetic.memory, list(itertools.chain(*self._variables))
        syndromes: dict[Hashable, Bit] = {
            (t, a): event ^ (self.owed[a] if t == 0 else ZERO)
            for t, row in enumerate(self.events)
            for a, event in enumerate(row)
        }
        masks = terrain(self._problem).check_masks
        exist: dict[Hashable, Bit] = {(t, a): m for t in range(depth) for a, m in enumerate(masks)}
        each = []
        for layer in arithmetic.layers(len(self._faults)):
            remembered = {
                row[j]: row[j].remembered(memory[(depth - 1 - t + j) % len(memory)])
                for t, row in enumerate(self._variables)
                for j in layer
            }
            updates, believes = one_round(variables, syndromes, remembered, exist)
            oldest = {self._believed[j]: believes[self._variables[0][j]] for j in layer}
            each.append(updates | oldest)
        return each

    def commit_and_slide(self, inboxes: Sequence[Channel]) -> Updates:
        near = self._near_an_event()
        updates: Updates = dict.fromkeys(self.owed, ZERO)
        for inbox, event, owed in zip(inboxes, self.events[0], self.owed, strict=True):
            updates[inbox] = inbox ^ event ^ owed
        for fault, believed, exists in zip(self._faults, self._believed, self._exist, strict=True):
            flips = (
                believed
                & exists
                & any_of(near[a].at(*cell) for cell, a in sorted(fault.syndromes[0].terms))
            )
            updates |= toggled(updates, self._problem.corrections, fault.effect.terms, flips)
            for channels, syndrome in zip((inboxes, self.owed), fault.syndromes, strict=False):
                updates |= toggled(updates, channels, syndrome.terms, flips)
        updates = terrain(self._problem).on_checks(updates, inboxes, self.owed)

        for older, newer in itertools.pairwise(self._variables):
            for variable, successor in zip(older, newer, strict=True):
                updates |= variable.copied_from(successor)
        for variable in self._variables[-1]:
            updates |= variable.reset()
        return updates | self._slid()

    def check_sliding(self, rule: Rule) -> None:
        *earlier, last = rule.parts[PART]
        slid = self._slid()
        properties.check_leaves_alone([*earlier, *(p for p in rule.phases if p.part != PART)], slid)
        properties.check_goes_on([last], 0)
        for channel in (c for c, value in slid.items() if last.updates.get(c) is not value):
            raise Refuted(f"{channel.name} is not the event of the next round")

    def check_gated(self, rule: Rule) -> None:
        """Away from the events, corrections stay and nothing new is owed, whatever is believed."""
        *earlier, last = rule.parts[PART]
        events = self._slid().keys()
        properties.check_gated(rule.parts[PART], events, rule.outputs)
        properties.check_leaves_alone(earlier, self.owed)
        owed = properties.without([last.updates.get(c, c) for c in self.owed], events)
        if any(value is not ZERO for value in owed):
            raise Refuted("a wrong outcome can be committed to where no event came in")

    def _variable(self, kind: int, t: int) -> Variable:
        stage, fault = self._stage, self._faults[kind]
        edges: list[Edge] = [
            (cell, (later, a))
            for later, syndrome in enumerate(fault.syndromes[: stage.depth - t], t)
            for cell, a in sorted(syndrome.terms)
        ]
        is_outcome = fault.group == MEASUREMENTS
        prior = stage.measurement_prior if is_outcome else stage.arithmetic.prior_of(kind)
        degree = sum(len(syndrome.terms) for syndrome in fault.syndromes)
        return Variable(
            f"fault{kind}/{t}", edges, prior, stage.arithmetic, degree, self._exist[kind]
        )

    def _slid(self) -> Updates:
        updates: Updates = dict.fromkeys(self.events[-1], ZERO)
        for older, newer in itertools.pairwise([self.past, *self.events]):
            updates |= dict(zip(older, newer, strict=True))
        return updates

    def _near_an_event(self) -> list[Bit]:
        """Whether a check shares a fault with an event of the oldest round or of one next to it.

        Nothing is committed elsewhere. These are the events as they came in, so the window cannot
        carry a defect along from round to round.
        """
        recent = [any_of(events) for events in zip(self.past, *self.events[:2], strict=True)]
        near = list(recent)
        for fault, exists in zip(self._faults, self._exist, strict=True):
            lights = sorted(fault.syndromes[0].terms)
            touched = any_of(recent[a].at(*cell) for cell, a in lights) & exists
            for cell, a in lights:
                near[a] |= touched.at(*negate(cell))
        return [each & m for each, m in zip(near, terrain(self._problem).check_masks, strict=True)]
