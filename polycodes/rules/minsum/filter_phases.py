"""The filter's parameters, its channels and their updates."""

import dataclasses
import functools
import itertools
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass, field

from polycodes.automaton.bits import ONE, ZERO, Bit, Channel, all_of, any_of
from polycodes.automaton.rule import Phase
from polycodes.automaton.signals import during, periodic
from polycodes.automaton.words import Word
from polycodes.faults.fault import Fault
from polycodes.rules.core.moves import Updates, toggled
from polycodes.rules.core.parameters import (
    Parameterized,
    added,
    declare,
    iteration_count,
    list_of,
    parameter,
    whole,
)
from polycodes.rules.core.problem import Problem
from polycodes.rules.minsum import peeling
from polycodes.rules.minsum.arithmetic import MinSum, Variable, one_iteration
from polycodes.rules.minsum.priors import Prior, known_faults
from polycodes.rules.minsum.pseudorandom import MIXING_STEPS, Picks, picked

PART = "filter"
_HEAVIEST = 127


@dataclass(frozen=True, kw_only=True)
class FilterSettings(Parameterized):
    """The parameters of a filter.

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
        peeling: If not 0, the defects that are left are then paired along the cheapest paths, with
            so many epochs at each radius. It helps where faults that light two checks are erased.
        path: The most faults on such a path. An epoch takes twice as many steps.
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
    peeling: int = added(0, most=64)
    path: int = declare(64, whole(1, 1024), is_new=True)
    arithmetic: MinSum = field(default_factory=MinSum)

    @property
    def length(self) -> int:
        """The steps that it takes."""
        peeled = 2 * self.path * self.peeling * len(peeling.RADII)
        return self.iterations and self.iterations + peeled

    def known(self, problem: Problem) -> tuple[list[Fault], list[Prior]]:
        own = self.arithmetic
        return known_faults(problem, own.least, lambda kind, _: own.prior_of(kind), own.coupled)


class FilterPhases:
    """The filter for one problem.

    Attributes:
        variables: One for each kind of fault.
        spectators: The checks whose defects only inform the beliefs. They are never corrected.
        weight: With priors for each shot, what the cell adds to the weight of the correction.
    """

    def __init__(self, settings: FilterSettings, problem: Problem, defects: Sequence[Channel]):
        self._settings, self._problem, self._defects = settings, problem, defects
        self._masks, arithmetic = problem.masks, settings.arithmetic
        self._faults, priors = settings.known(problem)
        self._checks = checks = [sorted(fault.syndromes[0].terms) for fault in self._faults]
        self._stretches = stretches = _stretches(settings)
        # The largest memory sets the width of a belief.
        widest = dataclasses.replace(arithmetic, memory=(max(map(abs, sum(stretches, ()))),))
        self.variables = variables = [
            Variable(f"fault{j}", checks[j], prior, widest, len(checks[j]))
            for j, prior in enumerate(priors)
        ]
        # A restart forgets which faults have been applied.
        is_weighed = arithmetic.soft and not settings.restart
        self.weight = Word.register("weight", 0, _HEAVIEST * is_weighed)
        self.spectators = problem.spectators if arithmetic.coupled else frozenset()
        self._corrected = [
            j for j, own in enumerate(checks) if any(a not in self.spectators for _, a in own)
        ]
        self._check_masks: dict[Hashable, Bit] = dict(enumerate(self._masks.check_masks))
        self._syndromes = list(map(syndrome, range(len(defects))))
        self._pseudorandom = Picks(
            max(map(len, stretches)) if settings.shuffled else 1,
            self._check_masks if arithmetic.bits_at_checks else None,
        )
        self._picks = [self._pseudorandom.of(f"fault{j}", own) for j, own in enumerate(checks)]
        for variable, prior, pick in zip(variables, priors, self._picks, strict=True):
            variable.partners = [(variables[p.kind], p.cell, table) for p, table in prior.partners]
            variable.tie_break = pick.bits[0] if pick.bits else ONE

    def phases(self) -> Iterator[Phase]:
        settings, running = self._settings, during(0, self._settings.iterations)
        restarts = periodic(settings.leg * settings.restart or settings.iterations)
        yield Phase(self._started(), running & restarts, PART)
        if mixing := self._pseudorandom.mixed(self._syndromes, self._masks):
            new_leg = running & periodic(settings.leg) & during(1)
            yield from [Phase(mixing, new_leg, PART)] * MIXING_STEPS
        heaviest_first = sorted(self._corrected, key=lambda j: -len(self._checks[j]))
        for j in heaviest_first if settings.greedy else ():
            yield self._phase(self._flipped(j, self._all_lit(j), {}), during(0, 1))
        layers = settings.arithmetic.layers(len(self._faults))
        for (memory, when), layer in itertools.product(self._stretches.items(), layers):
            yield self._phase(self._iteration(memory, layer), when)
        yield from self._peeling() if settings.peeling else ()
        if self.weight.bits:
            yield Phase(self._weighed(), during(0, settings.length), PART)

    def _started(self) -> Updates:
        syndromes, defects = self._syndromes, self._defects
        start: Updates = dict(zip(syndromes, defects, strict=True))
        for a in self.spectators:
            start |= {syndromes[a]: syndromes[a] ^ defects[a], defects[a]: ZERO}
        for j, variable in enumerate(self.variables):
            start |= variable.reset() | ({applied(j): ZERO} if j in self._corrected else {})
        return start

    def _all_lit(self, j: int) -> Bit:
        in_bulk = ((cell, a) for cell, a in self._checks[j] if a < self._masks.bulk_checks)
        return all_of(self._defects[a].at(*cell) for cell, a in in_bulk) & self._may_occur(j)

    def _iteration(self, memory: Sequence[int], layer: Sequence[int]) -> Updates:
        settings, variables = self._settings, self.variables
        memories = {variables[j]: functools.partial(self._memory, memory, j) for j in layer}
        syndromes: dict[Hashable, Bit] = dict(enumerate(self._syndromes))
        updates, believes = one_iteration(
            settings.arithmetic, variables, syndromes, memories, self._check_masks
        )
        for j in (j for j in layer if j in self._corrected):
            near_a_defect = any_of(self._defects[a].at(*cell) for cell, a in self._checks[j])
            is_due = (believes[variables[j]] ^ applied(j)) & self._may_occur(j)
            updates = self._flipped(j, is_due & near_a_defect & during(settings.hold), updates)
        return updates

    def _weighed(self) -> Updates:
        """The sum of the priors of the cell's faults in the correction."""
        priors = (self.variables[j].prior & applied(j) for j in self._corrected)
        total = functools.reduce(lambda a, b: (a + b).clipped(0, _HEAVIEST), priors, Word.of(0))
        return self.weight.assigned(total)

    def _peeling(self) -> Iterator[Phase]:
        """Undoing a fault that min-sum has applied costs nothing."""
        settings, defects, start = self._settings, self._defects, self._settings.iterations
        edges = {
            j: peeling.Edge(own, self.variables[j].prior & ~applied(j), self._may_occur(j))
            for j, own in enumerate(self._checks)
            if j in self._corrected and len(own) <= 2
        }
        if not edges:
            return
        forest, path = peeling.Forest(edges, self._masks.check_masks), settings.path

        def in_each_epoch(first: int, last: int) -> Bit:
            return during(start, settings.length) & periodic(2 * path, first, last, delay=start)

        coins = Picks(8, self._check_masks)
        mixing = coins.mixed([*self._syndromes, *defects], self._masks)
        yield from [Phase(mixing, in_each_epoch(0, 1), PART)] * MIXING_STEPS
        roots = [defect & coins.at_check(a).bits[0] for a, defect in enumerate(defects)]
        radius = peeling.radius(start, 2 * path * settings.peeling)
        yield Phase(forest.planted(roots, radius), in_each_epoch(0, 1), PART)
        yield Phase(forest.grown(), in_each_epoch(0, path), PART)
        updates: Updates = {}
        for j, is_crossed in forest.walked(defects).items():
            updates = self._flipped(j, is_crossed, updates)
        yield self._phase(updates, in_each_epoch(path, 2 * path))

    def _may_occur(self, j: int) -> Bit:
        return self.variables[j].exists & self.variables[j].is_possible

    def _flipped(self, j: int, where: Bit, updates: Updates) -> Updates:
        updates = updates | {applied(j): applied(j) ^ where}
        updates |= toggled(updates, self._problem.corrections, self._faults[j].effect.terms, where)
        return updates | toggled(updates, self._defects, self._checks[j], where)

    def _phase(self, updates: Updates, when: Bit) -> Phase:
        return Phase(self._masks.on_checks(updates, self._defects), when, PART)

    def _memory(self, memory: Sequence[int], kind: int, product: Callable[[int], Word]) -> Word:
        """In leg i, fault kind j uses `memory[(i + j) % len(memory)]`, unless it is `shuffled`."""
        choices, leg = list(map(product, memory)), self._settings.leg
        if self._settings.shuffled:
            return picked(choices, self._picks[kind])
        chosen = choices[kind % len(choices)]
        for i in range(1, len(choices)):
            is_due = periodic(leg * len(choices), leg * i, leg * (i + 1))
            chosen = chosen.replaced(is_due, choices[(i + kind) % len(choices)])
        return chosen


def _stretches(settings: FilterSettings) -> dict[tuple[int, ...], Bit]:
    """Each memory, and when it holds."""
    early, rise, end = settings.arithmetic.memory, settings.rise, settings.iterations
    late = settings.late_memory or tuple(min(each + 2, 7) if each > 0 else each for each in early)
    if late == early or not 0 < rise < end:
        return {early: during(0, end)}
    return {early: during(0, rise), late: during(rise, end)}


def syndrome(check: int) -> Channel:
    """The defects that the beliefs are to explain."""
    return Channel(f"syndrome{check}")


def applied(fault: int) -> Channel:
    """Whether the correction holds this fault."""
    return Channel(f"fault{fault}.applied")
