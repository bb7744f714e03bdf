"""The corner rule with no synchronisation: one random cell at a time, each with its own clock."""

from dataclasses import dataclass

from polycodes.automaton.bits import Bit
from polycodes.automaton.integers import Integer
from polycodes.automaton.probing import probe
from polycodes.automaton.rule import Phase, Rule, Visits
from polycodes.errors import Refuted
from polycodes.rules.core.moves import correction
from polycodes.rules.core.parameters import parameter
from polycodes.rules.core.problem import Problem
from polycodes.rules.core.slice import Slice
from polycodes.rules.core.stage import Evidence, Hypothesis, Obligation, RuleStage, Turn, hypothesis
from polycodes.rules.core.timers import youngest
from polycodes.rules.corner.graph import DecodingGraph, require_graphs
from polycodes.rules.corner.rule import Corner
from polycodes.rules.corner.synchronous import PART, corner_obligations, untimed, untimed_rule


@dataclass(frozen=True, kw_only=True)
class Asynchronous(RuleStage):
    """One step is as many single-cell updates as there are cells.

    Attributes:
        order_seed: Fixes the random order of the cells, which is the same for every shot.
    """

    order_seed: int = parameter(0, most=2**62)
    next: Corner
    takes_histories = False

    def rule(self, problem: Problem) -> Rule:
        layers, phases, last = [], list[Phase](), self.next.q - 1
        for graph in require_graphs(problem.sector, problem.torus):
            clock = self._clock(graph)
            layer = untimed(self.next.clocked(graph, clock.equals(0), ~clock.equals(last)))
            ticked = clock.assigned(clock.incremented() & ~clock.equals(last))
            visits = Visits(_visit(layer) | ticked, part=PART, seed=self.order_seed)
            layers.append(layer)
            phases += [*layer.base.before_step(layer), visits]
        return untimed_rule(layers, phases, problem)

    def summary(self) -> list[str]:
        return [f"{each}, one random cell at a time" for each in self.next.summary()]

    def hypotheses(self, turn: Turn) -> list[Hypothesis]:
        detail = "the paper studies asynchronous updates only numerically"
        return [hypothesis("all cells update at once", False, detail)]

    def obligations(self, turn: Turn) -> list[Obligation]:
        def check_ticking(evidence: Evidence) -> None:
            visits = [phase for phase in evidence.rule.phases if isinstance(phase, Visits)]
            after = probe(visits, [], turn.problem.dimension, 0)
            for graph in require_graphs(turn.problem.sector, turn.problem.torus):
                if self.next.q > 1 and self._clock(graph).bits[0] not in after:
                    raise Refuted(f"the clock of check {graph.check} stands still")

        ticking = Obligation("a visit advances the clock of its cell", check_ticking)
        return [*corner_obligations(self.next, turn.problem), ticking]

    def _clock(self, graph: DecodingGraph) -> Integer:
        return Integer.register(f"clock{graph.check}", self.next.q - 1)


def _visit(layer: Slice) -> dict[Bit, Bit]:
    """The body of the paper's loop for one site, with its effects on the site that it moves to."""
    base, messages = layer.base, layer.messages
    ((check, timed),) = layer.defects.items()
    defect = timed.present

    writes: dict[Bit, Bit] = {defect: defect}
    for kind, message in messages.items():
        grown = youngest(base.incoming(kind, message)).present & base.grows
        kept = message.present & base.persists(kind, messages)
        writes[message.present] = (defect | grown | kept) & base.sites
    for move in base.moves({check: defect}, messages):
        ((target, _),), ((cell, slot),) = move.children, move.flips
        for toggled in defect, defect.at(*target), correction(slot).at(*cell):
            writes[toggled] = writes.get(toggled, toggled) ^ move.made
        for message in messages.values():
            writes[message.present.at(*target)] = message.present.at(*target) | move.made
    return writes
