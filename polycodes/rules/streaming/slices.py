"""The stage that makes a base rule a streaming one, by the flat stack of the paper's section 6."""

from dataclasses import dataclass

from polycodes import limits
from polycodes.automaton.bits import Channel
from polycodes.automaton.probing import probe
from polycodes.automaton.rule import Rule
from polycodes.errors import LimitError, Refuted
from polycodes.rules.core import obligations
from polycodes.rules.core.parameters import declare, parameter, whole
from polycodes.rules.core.problem import Problem
from polycodes.rules.core.slice import Slice, SliceStage
from polycodes.rules.core.stage import Hypothesis, Obligation, RuleStage, Turn, hypothesis
from polycodes.rules.core.timers import DURATIONS, Timer
from polycodes.rules.streaming.stack import Stack, slices_of, streaming_rule

_LEAST_PROVEN_FACTOR = 8


@dataclass(frozen=True, kw_only=True)
class Slices(RuleStage):
    """K slices, in which the timers of slice k last t0·nᵏ steps.

    Attributes:
        K: By default it grows with the logarithm of the size.
        substeps: Extra updates in each step, in which defects move and nothing grows or ages.
    """

    t0: int = parameter(4, least=1, tuning=DURATIONS)
    n: int = parameter(2, least=2, tuning=(2, 3))
    K: int | None = declare(None, whole(1, limits.SLICES))
    substeps: int = parameter(0, most=16)
    next: SliceStage

    def rule(self, problem: Problem) -> Rule:
        return streaming_rule(self._stacks(problem), problem.sector)

    def summary(self) -> list[str]:
        return [f"{each} in a stack of slices" for each in self.next.summary()]

    def erosion_limit(self, extent: int, iterations: int) -> int:
        erasing = self.t0 * int(self.n**self.next.erasing_levels)
        return self.n * max(erasing, self.next.erosion_limit(extent, iterations))

    def covered(self) -> set[str]:
        return {"t0", "n", "K", "substeps", *super().covered()}

    def hypotheses(self, turn: Turn) -> list[Hypothesis]:
        needed, erasing = self._needed(turn.problem.torus.length), self.next.erasing_levels
        count = self.K or max(needed, self.next.fewest_slices)
        found = stack_hypotheses(self.n, self.substeps, count, needed)
        if erasing:
            detail = f"{min(erasing, count)} of the {count} slices erase"
            found.append(
                hypothesis("some slice runs without Toom erasure", erasing < count, detail)
            )
        return [*self.next.hypotheses(turn), *found]

    def obligations(self, turn: Turn) -> list[Obligation]:
        layers = [layer for stack in self._stacks(turn.problem) for layer in stack.slices]
        found = [obligations.gated("each slice", *(layer.part for layer in layers))]
        if self.next.needs_timers and turn.problem.sector.is_open:
            found.append(obligations.within(turn.problem, "a slice", *(e.part for e in layers)))
        if self.next.needs_timers:
            statement = "in each slice, messages and defects last as long as their timers"
            found.append(Obligation(statement, lambda e: self._check_timers(e.rule, layers)))
        found += [obligations.taking_in(turn.problem, layers), obligations.writing(layers)]
        return [*found, *obligations.splitting(turn.problem, layers)]

    def _needed(self, length: int) -> int:
        """The number of slices with which the timers of the last but one reach 0.6·L."""
        count = 2
        while self.t0 * self.n ** (count - 2) < 0.6 * length:
            count += 1
        return count

    def _stacks(self, problem: Problem) -> list[Stack]:
        count = self.K or max(self._needed(problem.torus.length), self.next.fewest_slices)
        if self.t0 * self.n ** (count - 1) > limits.STEPS:
            raise LimitError(
                f"the last timer t0·n^(K−1) is past the limit of {limits.STEPS:,} steps"
            )
        timers = [Timer(self.t0 * self.n**k) for k in range(count)]
        if not self.next.needs_timers:
            timers[-1] = Timer(None)  # The paper's back wall.
        durations = [*(timer.duration for timer in timers[:-1]), None]
        by_level = [self.next.bases(problem, k, each) for k, each in enumerate(durations)]
        return [
            Stack(slices_of(bases, timers), self.substeps) for bases in zip(*by_level, strict=True)
        ]

    def _check_timers(self, rule: Rule, layers: list[Slice]) -> None:
        for layer in layers:
            # Substeps erase a message whose timer is at its last value, so they are left out.
            firing = rule.parts.get(layer.part, ())[:1]
            for message in layer.messages.values():
                young = [c for c in (message.present, *message.left.bits) if isinstance(c, Channel)]
                must_last = layer.level >= self.next.erasing_levels and len(young) > 1
                if must_last and message.channel not in probe(firing, young, rule.dimension, 0):
                    raise Refuted(f"{message.channel.name} is erased before its timer expires")
                if probe(firing, [message.channel], rule.dimension, 0):
                    raise Refuted(f"{message.channel.name} outlives its timer")
            for check, defect in layer.defects.items() if layer is not layers[-1] else ():
                after = probe(firing, [defect.channel], rule.dimension, 0)
                if after != {layers[layer.level + 1].inbox(check)}:
                    raise Refuted(f"{defect.channel.name} is not promoted when its timer expires")


def stack_hypotheses(n: int, substeps: int, count: int, needed: int) -> list[Hypothesis]:
    """What the proofs ask of any stack of `count` slices, where `needed` would span the patch."""
    least = _LEAST_PROVEN_FACTOR
    return [
        hypothesis(
            "there are enough slices for the last to span the patch",
            count >= needed,
            f"K = {count}, and it takes {needed}",
        ),
        hypothesis("there are no substeps", not substeps, f"substeps = {substeps}"),
        hypothesis(f"n is at least {least}, as the sparsity theorem needs", n >= least, f"n = {n}"),
        hypothesis("t0 and n are large enough", None, "the paper gives no values that suffice"),
    ]
