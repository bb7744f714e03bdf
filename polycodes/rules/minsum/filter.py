"""The filter: a fixed number of min-sum iterations, before the next stage takes what is left."""

import dataclasses
import functools
import itertools
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field

from polycodes.automaton import properties
from polycodes.automaton.bits import ZERO, Bit, Channel, Role, all_of, any_of
from polycodes.automaton.integers import Integer
from polycodes.automaton.ports import CORRECTIONS, EVENTS
from polycodes.automaton.rule import Phase, Rule, changes, delayed, without_part
from polycodes.automaton.signals import during, periodic
from polycodes.automaton.words import Word
from polycodes.errors import Refuted
from polycodes.faults.fault import Fault
from polycodes.rules.core import obligations
from polycodes.rules.core.moves import Updates, toggled
from polycodes.rules.core.parameters import (
    added,
    declare,
    iteration_count,
    list_of,
    parameter,
    whole,
)
from polycodes.rules.core.problem import Problem
from polycodes.rules.core.stage import (
    Eroding,
    Evidence,
    Hypothesis,
    Obligation,
    RuleStage,
    Turn,
    covered_by_prelude,
    hypothesis,
)
from polycodes.rules.minsum.arithmetic import MinSum, Variable, one_iteration
from polycodes.rules.minsum.priors import Prior, known_faults
from polycodes.rules.minsum.pseudorandom import MIXING_STEPS, Picks, picked

PART = "filter"


@dataclass(frozen=True, kw_only=True)
class Filter(RuleStage):
    """A fault's correction follows its belief, but changes only while one of its checks is lit.

    So the filter does nothing where there are no defects, and a shot is done as soon as its beliefs
    explain the syndrome.

    Attributes:
        iterations: The number of min-sum iterations. Each takes one step.
        leg: The iterations in a leg, during which each fault keeps one entry of `memory`.
        restart: If not 0, the filter starts afresh on the defects that are left after so many legs.
        shuffled: Whether each fault in each cell picks its entry of `memory` for a leg by
            pseudorandom bits. This breaks ties, and keeps the legs from repeating themselves.
        greedy: Whether each fault whose checks are all lit is applied before the first iteration,
            those with the most checks first. That corrects every single error, which min-sum may
            miss where faults share several checks. Where defects remain, the beliefs undo it.
        hold: The first iterations, in which no correction changes yet. The first explanation that
            min-sum finds is not always the one that it settles on.
        rise: If not 0, the positive entries of `memory` are larger by 2 from this iteration on.
            Small memories find the better explanations, and large ones find one sooner.
        late_memory: If given, it is the memory from `rise` on.
    """

    iterations: int = iteration_count(
        240, least=0, most=2**16, tuning=(30, 60, 120, 240, 480, 960, 1920, 3840, 7680)
    )
    leg: int = parameter(15, least=1, most=2**16, tuning=(1, 2, 3, 5, 8, 10, 15, 20, 30, 40, 60))
    restart: int = parameter(0, most=2**16, tuning=(1, 2, 4, 8, 0))
    shuffled: bool = added(False, tuning=(False, True))
    greedy: bool = added(False, tuning=(False, True))
    hold: int = added(0, most=2**16, tuning=(0, 1, 2, 3, 5, 8))
    rise: int = added(0, most=2**16, tuning=(0, 60, 240, 960, 1920, 3840, 5760))
    late_memory: tuple[int, ...] | None = declare(
        None, list_of(whole(-7, 7), least=1, most=16), is_new=True
    )
    arithmetic: MinSum = field(default_factory=MinSum)
    next: RuleStage

    def rule(self, problem: Problem) -> Rule:
        rest = delayed(self.next.rule(problem), self.iterations)
        own = self._phases(problem, rest.inputs[EVENTS]) if self.iterations else []
        watching = self._spectators(problem)
        held = ((*each, *[_syndrome(a)] * (a in watching)) for a, each in enumerate(rest.defects))
        return dataclasses.replace(rest, phases=(*own, *rest.phases), defects=tuple(held))

    def usual_steps(self, length: int) -> int:
        return self.iterations + self.next.usual_steps(length)

    def summary(self) -> list[str]:
        own = [f"a min-sum filter of {self.iterations} iterations"] if self.iterations else []
        return [*own, *self.next.summary()]

    def eroding(self, rule: Rule, problem: Problem) -> Eroding | None:
        rest = self.next.eroding(without_part(rule, PART), problem)
        return rest and Eroding(rest.rule, rest.start + self.iterations)

    def covered(self) -> set[str]:
        return covered_by_prelude(self, self.next)

    def hypotheses(self, turn: Turn) -> list[Hypothesis]:
        statement = "the filter is a local prelude of fixed length"
        own = [hypothesis(statement, True, f"{self.iterations} steps")] if self.iterations else []
        return [*own, *self.next.hypotheses(turn.after(self.iterations))]

    def obligations(self, turn: Turn) -> list[Obligation]:
        def check_prelude(evidence: Evidence) -> None:
            phases = evidence.rule.parts.get(PART, ())
            messages = [c for c in evidence.rule.channels if c.role is Role.MESSAGE]
            properties.check_stops(phases, turn.start + self.iterations)
            properties.check_leaves_alone(phases, messages)

        def check_memory(evidence: Evidence) -> None:
            applied = set(map(_applied, range(len(self._known(turn.problem)[0]))))
            for phase in evidence.rule.parts.get(PART, ()):
                changed = set(changes(phase))
                if changed & {*evidence.rule.outputs[CORRECTIONS]} and not changed & applied:
                    raise Refuted("a phase of the filter applies a fault and forgets that it has")

        own = [
            Obligation(
                f"the filter is a prelude of {self.iterations} steps that leaves no messages",
                check_prelude,
            ),
            obligations.in_place(turn.problem, PART),
            obligations.gated("the filter", PART),
            obligations.consistent(turn.problem, PART),
            Obligation("the filter remembers the faults that it applies", check_memory),
        ]
        return [
            *(own if self.iterations else []),
            *self.next.obligations(turn.after(self.iterations)),
        ]

    def _known(self, problem: Problem) -> tuple[list[Fault], list[Prior]]:
        own = self.arithmetic
        return known_faults(problem, own.prior, lambda kind, _: own.prior_of(kind), own.coupled)

    def _spectators(self, problem: Problem) -> frozenset[int]:
        """The checks whose defects only inform the beliefs. They are never corrected."""
        is_coupled = self.arithmetic.coupled and self.iterations
        return problem.spectators if is_coupled else frozenset()

    def _phases(self, problem: Problem, defects: Sequence[Channel]) -> list[Phase]:
        (faults, priors), arithmetic, masks = self._known(problem), self.arithmetic, problem.masks
        checks = [sorted(fault.syndromes[0].terms) for fault in faults]
        stretches = self._stretches()
        # The largest memory sets the width of a belief.
        widest = dataclasses.replace(arithmetic, memory=(max(map(abs, sum(stretches, ()))),))
        variables = [
            Variable(f"fault{j}", checks[j], prior, widest, len(checks[j]))
            for j, prior in enumerate(priors)
        ]
        for variable, prior in zip(variables, priors, strict=True):
            variable.partners = [(variables[p.kind], p.cell, table) for p, table in prior.partners]
        watching = self._spectators(problem)
        corrected = [j for j in range(len(faults)) if any(a not in watching for _, a in checks[j])]
        applied = list(map(_applied, range(len(faults))))
        check_masks: dict[Hashable, Bit] = dict(enumerate(masks.check_masks))
        syndromes = list(map(_syndrome, range(len(defects))))

        start: Updates = dict(zip(syndromes, defects, strict=True))
        for a in watching:
            start |= {syndromes[a]: syndromes[a] ^ defects[a], defects[a]: ZERO}
        for j, variable in enumerate(variables):
            start |= variable.reset() | ({applied[j]: ZERO} if j in corrected else {})
        running = during(0, self.iterations)
        phases = [
            Phase(start, running & periodic(self.leg * self.restart or self.iterations), PART)
        ]
        pseudorandom = Picks(
            max(map(len, stretches)) if self.shuffled else 1,
            check_masks if arithmetic.bits_at_checks else None,
        )
        picked_by = [pseudorandom.of(f"fault{j}", checks[j]) for j in range(len(faults))]
        if mixing := pseudorandom.mixed(syndromes, masks):
            new_leg = running & periodic(self.leg) & during(1)
            phases += [Phase(mixing, new_leg, PART)] * MIXING_STEPS

        def flip(j: int, where: Bit, updates: Updates) -> Updates:
            updates = updates | {applied[j]: applied[j] ^ where}
            updates |= toggled(updates, problem.corrections, faults[j].effect.terms, where)
            return updates | toggled(updates, defects, checks[j], where)

        for j in sorted(corrected, key=lambda j: -len(checks[j])) if self.greedy else ():
            all_lit = all_of(defects[a].at(*cell) for cell, a in checks[j] if a < masks.bulk_checks)
            updates = masks.on_checks(flip(j, all_lit & variables[j].exists, {}), defects)
            phases.append(Phase(updates, during(0, 1), PART))

        layers = arithmetic.layers(len(faults))
        for (memory, when), layer in itertools.product(stretches.items(), layers):
            memories = {
                variables[j]: functools.partial(self._memory, memory, j, picked_by[j])
                for j in layer
            }
            updates, believes = one_iteration(
                arithmetic,
                variables,
                dict(enumerate(syndromes)),
                memories,
                check_masks,
            )
            for j in (j for j in layer if j in corrected):
                near_a_defect = any_of(defects[a].at(*cell) for cell, a in checks[j])
                is_due = (believes[variables[j]] ^ applied[j]) & variables[j].exists
                updates = flip(j, is_due & near_a_defect & during(self.hold), updates)
            phases.append(Phase(masks.on_checks(updates, defects), when, PART))
        return phases

    def _stretches(self) -> dict[tuple[int, ...], Bit]:
        """Each memory, and when it holds."""
        early = self.arithmetic.memory
        late = self.late_memory or tuple(min(each + 2, 7) if each > 0 else each for each in early)
        if late == early or not 0 < self.rise < self.iterations:
            return {early: during(0, self.iterations)}
        return {early: during(0, self.rise), late: during(self.rise, self.iterations)}

    def _memory(
        self, memory: Sequence[int], kind: int, pick: Integer, product: Callable[[int], Word]
    ) -> Word:
        """In leg i, fault kind j uses `memory[(i + j) % len(memory)]`, unless it is `shuffled`."""
        choices, leg = list(map(product, memory)), self.leg
        if self.shuffled:
            return picked(choices, pick)
        chosen = choices[kind % len(choices)]
        for i in range(1, len(choices)):
            is_due = periodic(leg * len(choices), leg * i, leg * (i + 1))
            chosen = chosen.replaced(is_due, choices[(i + kind) % len(choices)])
        return chosen


def _syndrome(check: int) -> Channel:
    """The defects that the beliefs are to explain."""
    return Channel(f"syndrome{check}")


def _applied(fault: int) -> Channel:
    """Whether the correction holds this fault."""
    return Channel(f"fault{fault}.applied")
