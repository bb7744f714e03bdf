"""Min-sum with memory on a translation-invariant Tanner graph, in small integers.

A variable v is a possible fault, with the prior λ_v: the log-odds against it. A check c has the
syndrome bit s_c. One iteration computes the replies r, the beliefs b and the messages m:

    r(c→v) = (−1)^s_c · Π sign m(u→c) · min |m(u→c)|,   over the other variables u of c
    b_v    = λ_v + γ_v · (b_v of the last iteration − λ_v) + Σ r(c→v),   over the checks c of v
    m(v→c) = b_v − r(c→v),   with its size capped, scaled and reduced by an offset

The fault is believed in while b_v < 0. With γ = 0 this is ordinary min-sum. The memory γ, and the
idea of changing it from one leg of iterations to the next, are from the literature, notably
Relay-BP (Müller et al., arXiv:2506.01779). Here it never depends on where a cell is, so that the
rule stays translation-invariant.

On a patch with boundaries, a fault that is missing tells its checks that it has certainly not
occurred, and a check that is missing replies 0.
"""

import itertools
import random
from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from polycodes.algebra.monomials import Exponents, negate
from polycodes.automaton.bits import ONE, ZERO, Bit, Constant, any_of, parity
from polycodes.automaton.integers import Integer, Signed, signed_clip, signed_shift, signed_total
from polycodes.rules.core.moves import Updates
from polycodes.rules.core.parameters import Parameterized, declare, list_of, parameter, whole
from polycodes.rules.minsum.priors import Prior

Edge = tuple[Exponents, Hashable]
"""A check that a fault lights, and its cell counted from the fault's."""

# Each number of eighths as a sum of terms ±2^-places, given as (places, is negative).
_EIGHTHS = {
    0: [],
    1: [(3, False)],
    2: [(2, False)],
    3: [(1, False), (3, True)],
    4: [(1, False)],
    5: [(1, False), (3, False)],
    6: [(0, False), (2, True)],
}


_PLACES = 4
PRIORS = (3, 4, 5, 6, 7, 8, 10, 12, 14, 16)


def _other_memory(value: Sequence[int], generator: random.Random, _: Sequence[str]) -> list[int]:
    """One entry is changed a little, dropped, or copied to the end."""
    entries, i = list(value), generator.randrange(len(value))
    entry = max(-6, min(6, entries[i] + generator.choice([-2, -1, 1, 2])))
    shorter, longer = entries[:i] + entries[i + 1 :], [*entries, entry][:4]
    entries[i] = entry
    return generator.choice([entries, entries, shorter or entries, longer])


@dataclass(frozen=True, kw_only=True)
class MinSum(Parameterized):
    """The parameters of the arithmetic.

    Attributes:
        prior: The belief of a fault before any message. If the faults come with probabilities, it
            is that of the likeliest kind, and the others are in proportion to their log-odds.
        prior_step: Added to the prior for each further kind of fault, to break ties between them.
        message_bits: The bits in the size of a message.
        scaling: If not 0, messages shrink by the fraction 2^-scaling.
        offset: Then they shrink by this much.
        memory: The values of γ, in eighths, which are used in turn. Positive ones settle a belief,
            and negative ones shake it out of a deadlock.
        layered: Whether the kinds of fault update one after another, and not all at once.
    """

    prior: int = parameter(5, least=1, most=255, tuning=PRIORS)
    prior_step: int = parameter(0, most=16, tuning=(0, 1, 2))
    message_bits: int = parameter(4, least=1, most=8, tuning=(3, 4, 5))
    scaling: int = parameter(0, most=7, tuning=(2, 3, 4, 0))
    offset: int = parameter(1, most=255, tuning=(0, 1, 2, 3))
    memory: tuple[int, ...] = declare(
        (3, -1), list_of(whole(-6, 6), least=1, most=16), _other_memory, weight=3
    )
    layered: bool = parameter(True, tuning=(False, True))

    def prior_of(self, kind: int) -> int:
        return self.prior + kind * self.prior_step

    def layers(self, kinds: int) -> list[Sequence[int]]:
        """The kinds of fault that update together, for each phase of an iteration."""
        return [[j] for j in range(kinds)] if self.layered else [range(kinds)]


def gamma(eighths: int) -> Integer:
    """A memory γ as the wires that steer a multiplier. Choosing among these is cheap.

    Each of its two terms ±2^-places has a wire for each number of places, and one for the sign.
    """
    wires: list[bool] = []
    for places, is_negative in [*_EIGHTHS[abs(eighths)], (-1, eighths < 0), (-1, eighths < 0)][:2]:
        wires += [*(places == each for each in range(_PLACES)), is_negative ^ (eighths < 0)]
    return Integer(tuple(map(Constant, wires)))


class Variable:
    """A fault, with its registers: a message for each edge, and its belief less its prior.

    Args:
        degree: The most edges that it ever has, which sets the width of the belief.
    """

    def __init__(
        self, name: str, edges: Sequence[Edge], prior: Prior, settings: MinSum, degree: int
    ) -> None:
        self.exists = prior.exists
        self.edges = edges
        self.prior = prior.value
        self._settings = settings
        cap, kept = 2**settings.message_bits - 1, max(map(abs, settings.memory))
        self.messages = [Integer.register(f"{name}.to{i}", 2 * cap + 1) for i in range(len(edges))]
        # Rounding adds at most 2 to an iteration's sum, and the memory sums a geometric series.
        largest = (degree * cap + 2) * 8 // (8 - kept) + prior.largest + cap
        self.width = largest.bit_length() + 1
        self.excess = Integer.register(f"{name}.excess", 2**self.width - 1 if kept else 0)

    def reset(self) -> Updates:
        updates = self.excess.assigned(Integer(()))
        for message in self.messages:
            updates |= message.assigned(self.prior.capped(self._settings.message_bits))
        return updates

    def copied_from(self, other: "Variable") -> Updates:
        """Takes over the state of `other`. An edge that it lacks starts afresh."""
        updates = self.reset() | self.excess.assigned(other.excess)
        for mine, theirs in zip(self.messages, other.messages, strict=False):
            updates |= mine.assigned(theirs)
        return updates

    def updated(self, memory: Integer, replies: Sequence[Signed]) -> tuple[Updates, Bit]:
        """Its next registers under a `gamma`, and whether it now believes in the fault."""
        settings = self._settings
        excess = signed_total([*self._remembered(memory), *replies], self.width)
        belief = excess.plus(self.prior)
        if self.width > settings.message_bits + 3:
            # Beyond twice the largest message, all beliefs send the same.
            belief = signed_clip(belief, settings.message_bits + 2)
        updates = self.excess.assigned(excess)
        for message, reply in zip(self.messages, replies, strict=True):
            extrinsic = Signed.of_twos_complement(belief.plus(reply.size, ~reply.negative))
            size = extrinsic.size.capped(settings.message_bits)
            size = size - (size >> settings.scaling) if settings.scaling else size
            size = size.reduced_by(Integer.of(settings.offset))
            updates |= message.assigned(Signed(extrinsic.negative, size).as_bits())
        return updates, belief.bits[-1] & self.exists

    def _remembered(self, memory: Integer) -> Iterator[Signed]:
        for *wires, is_negative in memory.bits[: _PLACES + 1], memory.bits[_PLACES + 1 :]:
            choices = (signed_shift(self.excess, k) & wire for k, wire in enumerate(wires))
            columns = zip(*(each.resized(self.width).bits for each in choices), strict=True)
            if any(wire is not ZERO for wire in wires):
                yield Signed(is_negative, Integer(tuple(map(any_of, columns))))


def one_iteration(
    variables: Sequence[Variable],
    syndromes: Mapping[Hashable, Bit],
    memories: Mapping[Variable, Integer],
    checks_exist: Mapping[Hashable, Bit],
) -> tuple[Updates, dict[Variable, Bit]]:
    """Updates the variables that are given a `gamma`, and says whether each then believes."""
    heard: defaultdict[Hashable, dict[tuple[Variable, int], Signed]] = defaultdict(dict)
    for variable in sorted(variables, key=memories.__contains__):
        for i, (cell, check) in enumerate(variable.edges):
            *bits, negative = variable.messages[i].bits
            size = Integer(tuple(bit | ~variable.exists for bit in bits))
            heard[check][variable, i] = Signed(negative & variable.exists, size).at(*negate(cell))

    replies = {}
    for check, messages in heard.items():
        odd = parity([syndromes[check], *(message.negative for message in messages.values())])
        weakest = _least_of_the_others([message.size for message in messages.values()])
        for (edge, message), size in zip(messages.items(), weakest, strict=True):
            replies[edge] = Signed(odd ^ message.negative, size & checks_exist[check])

    updates: Updates = {}
    believes = {}
    for variable, memory in memories.items():
        told = [replies[variable, i].at(*cell) for i, (cell, _) in enumerate(variable.edges)]
        changes, believes[variable] = variable.updated(memory, told)
        updates |= changes
    return updates, believes


def _least_of_the_others(sizes: list[Integer]) -> list[Integer]:
    """From the minima before and after each, so the work is linear in their number."""
    largest = Integer((ONE,) * len(sizes[0].bits))

    def least(a: Integer, b: Integer) -> Integer:
        return b if a is largest else a if b is largest else a.minimum(b)

    before = list(itertools.accumulate(sizes[:-1], least, initial=largest))
    after = list(itertools.accumulate(sizes[:0:-1], least, initial=largest))[::-1]
    return list(map(least, before, after))
