"""Estimates of what a step of a Rule costs in words and in gates, made before either is planned.

Costs count the vector instructions for one shot.
"""

import functools
from collections import Counter
from dataclasses import dataclass

from polycodes.automaton import words
from polycodes.automaton.bits import ONE, Depends, Expression, Not, walk
from polycodes.automaton.properties import at_step
from polycodes.automaton.rule import Phase, Rule
from polycodes.automaton.words import Word, width_of
from polycodes.collector import collector_paused
from polycodes.engine.native.words.planes import Registers, bytes_of
from polycodes.engine.native.words.zeros import wakers_of

# The gates for each bit of an operation's operands.
_GATES = {
    words.Sum: 4,
    words.Choice: 3,
    words.Masked: 1,
    words.Least: 7,
    words.Greatest: 5,
    words.Size: 3,
    words.Clipped: 3,
    words.Less: 2,
    words.Equal: 2,
    words.Pack: 1,
    words.Moved: 1,
}
# Most shots are over within so many steps, so the phases that run in them decide.
_STEPS = 24


@dataclass(frozen=True)
class StepCost:
    """The work of an average step on one vector of cells, in each of the two forms.

    Attributes:
        gates: How many there would be to compile.
    """

    in_words: float
    in_gates: float
    gates: float


@functools.lru_cache(maxsize=32)
@collector_paused()
def step_cost(rule: Rule) -> StepCost:
    in_words = in_gates = gates = 0.0
    for phase, count in Counter(rule.phases).items():
        share = count * sum(at_step([phase.when], t)[0] is ONE for t in range(_STEPS)) / _STEPS
        nodes = _working_nodes(phase) if share else []
        own = sum(map(_in_gates, nodes)) + len(phase.updates) * bool(share)
        in_words += share * sum(map(_in_words, nodes))
        in_gates, gates = in_gates + share * own, gates + own
    return StepCost(in_words, in_gates, gates)


@functools.lru_cache(maxsize=32)
def rests(rule: Rule) -> bool:
    """Whether one plane wakes the phase with the most work, which may then be mostly idle."""
    counts = Counter(rule.phases)
    busiest = max(counts, key=lambda phase: counts[phase] * len(phase.updates))
    return len(wakers_of(Registers(rule).stores(busiest)) or ()) == 1


def _working_nodes(phase: Phase) -> list[Expression]:
    def is_read(node: Expression) -> bool:
        is_register = isinstance(node, words.Pack) and not node.members[0].operands
        return is_register or Depends.STATE not in node.depends

    return [n for n in walk(phase.updates.values(), is_read) if not isinstance(n, words.Digit)]


def _in_words(node: Expression) -> float:
    return 0 if isinstance(node, words.Number | words.Wrapped) else bytes_of(node)


def _in_gates(node: Expression) -> float:
    if type(node) not in _GATES:
        return not isinstance(node, Word | Not)
    sized = (each for each in (node, *node.operands) if isinstance(each, Word))
    return _GATES[type(node)] * max(width_of(each.bounds) for each in sized)
