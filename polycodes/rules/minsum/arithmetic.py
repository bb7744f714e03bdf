"""Min-sum with memory on a translation-invariant Tanner graph, in small integers.

A variable v is a possible fault, with the prior λ_v: the log-odds against it. A check c has the
syndrome bit s_c. One iteration computes the replies r, the beliefs b and the messages m:

    r(c→v) = (−1)^s_c · Π sign m(u→c) · min |m(u→c)|,   over the other variables u of c
    b_v    = λ_v + γ_v · (b_v of the last iteration − λ_v) + Σ r(c→v),   over the checks c of v
    m(v→c) = b_v − r(c→v),   with its size capped, scaled and reduced by an offset

Shrinking a size keeps the order of sizes. So a message travels unshrunk, and a check with many
variables shrinks only the two least. A variable whose own message is the least takes the second.

The fault is believed in while b_v < 0. With γ = 0 this is ordinary min-sum. The memory γ, and the
idea of changing it from one leg of iterations to the next, are from the literature, notably
Relay-BP (Müller et al., arXiv:2506.01779). Here it never depends on where a cell is, so that the
rule stays translation-invariant.

With coupled sectors, a fault that lights two is not a variable. It makes partners of its parts v
and w, with the prior λ_vw. What the checks say for w lowers the prior of v, at most to its odds
given w:

    λ_v → max(1, min(λ_v, λ_vw + max(b_w − λ_w, −λ_w))),   over the partners w of v

That is the reweighting of correlated matching (Fowler, arXiv:1310.0863), made in every iteration.

With `soft`, a shot may give a fault another prior. An erased fault has the prior 0, with which
min-sum peels: a check with one such fault left settles it. Loops of erased faults would stay
undecided, so each takes the prior 0 or 1 by a pseudorandom bit, anew in every leg.

On a patch with boundaries, a fault that is missing tells its checks that it has certainly not
occurred, and a check that is missing replies 0.
"""

import functools
import random
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from polycodes.algebra.monomials import Exponents, negate
from polycodes.automaton.bits import ONE, ZERO, Bit, Channel, Constant, parity
from polycodes.automaton.words import Word, held_by, hull, packed
from polycodes.rules.core.moves import Updates
from polycodes.rules.core.parameters import Parameterized, added, declare, list_of, parameter, whole
from polycodes.rules.minsum.priors import ERASED, IMPOSSIBLE, Prior, in_each_cell

Edge = tuple[Exponents, Hashable]
"""A check that a fault lights, and its cell counted from the fault's."""

# Each number of eighths as 2^-a + 2^-b or 2^-a − 2^-b, given as (a, ±b), or as 2^-a alone.
_EIGHTHS = {1: (3, 0), 2: (2, 0), 3: (1, -3), 4: (1, 0), 5: (1, 3), 6: (0, -2), 7: (0, -3)}

# A check works out so many replies one by one. For more, it sends its two least sizes to all.
_FEW_REPLIES = 4

PRIOR_LADDER = (3, 4, 5, 6, 7, 8, 10, 12, 14, 16)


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
        belief_bits: If not 0, a belief that could need more bits saturates in so many, and so
            do its messages. With 8, all the arithmetic fits in bytes.
        bits_at_checks: Whether any pseudorandom bits are held by the checks, and not by the faults.
        coupled: Whether a fault that lights two sectors is a pair of partners, and not a variable.
        soft: Whether each shot can bring its own priors, through the port "priors".
            Every prior that comes from a probability is then twice its log-odds.
        compact: Whether to save logic at some cost in software. A sum then saturates only once it
            is complete, a message is capped before it travels, and its size takes no adder.
    """

    prior: int = parameter(5, least=1, most=255, tuning=PRIOR_LADDER)
    prior_step: int = parameter(0, most=16, tuning=(0, 1, 2))
    message_bits: int = parameter(4, least=1, most=8, tuning=(3, 4, 5))
    scaling: int = parameter(0, most=7, tuning=(2, 3, 4, 0))
    offset: int = parameter(1, most=255, tuning=(0, 1, 2, 3))
    memory: tuple[int, ...] = declare(
        (3, -1), list_of(whole(-7, 7), least=1, most=16), _other_memory, weight=3
    )
    layered: bool = parameter(True, tuning=(False, True))
    belief_bits: int = added(0, most=16)
    bits_at_checks: bool = added(False)
    coupled: bool = added(False)
    soft: bool = added(False)
    compact: bool = added(False)

    @property
    def least(self) -> int | None:
        """The prior of the likeliest kind of fault, if that sets the scale of all."""
        return None if self.soft else self.prior

    @property
    def cap(self) -> int:
        """The largest size of a message."""
        return (1 << self.message_bits) - 1

    def prior_of(self, kind: int) -> int:
        return self.prior + kind * self.prior_step

    def layers(self, kinds: int) -> list[Sequence[int]]:
        """The kinds of fault that update together, for each phase of an iteration."""
        return [[j] for j in range(kinds)] if self.layered else [range(kinds)]

    def shrunk(self, size: Word) -> Word:
        """A size after `scaling`, `offset` and the cap."""
        if self.scaling:
            size = size.minimum(int(self.unshrunk(self.cap)))
            size = (size - (size >> self.scaling)).maximum(0)
        return (size.maximum(self.offset) - self.offset).minimum(self.cap)

    def unshrunk(self, sizes: ArrayLike) -> NDArray[np.int64]:
        """The least sizes that shrink to these, or to the cap. Priors are heard in full."""
        wanted = np.minimum(sizes, self.cap) + self.offset
        return np.asarray(
            wanted + (wanted - 1) // (2**self.scaling - 1) if self.scaling else wanted
        )


Memory = Callable[[Callable[[int], Word]], Word]
"""Chooses γ for a fault. It is given the function from γ, in eighths, to the product with γ."""


class Variable:
    """A fault, with its registers: a message for each edge, and its belief less its prior.

    Args:
        degree: The most edges that it ever has, which sets the width of the belief.

    Attributes:
        code: What the shot says of its prior, as in the port "priors". Without `soft` it is 0.
        prior: Its prior in this shot.
        tie_break: The prior that it has for now if it is erased.
        is_there: Whether it takes part for now. This must be the same in all cells.
    """

    def __init__(
        self, name: str, edges: Sequence[Edge], prior: Prior, settings: MinSum, degree: int
    ) -> None:
        self.exists = prior.exists
        self.edges, self._cells = edges, prior.cells
        self.partners: list[tuple[Variable, Exponents, NDArray[np.int64]]] = []
        self._settings = settings
        cap, kept = settings.cap, max(map(abs, settings.memory))
        # Rounding adds at most 2 to an iteration's sum, and the memory sums a geometric series.
        most = max(int(prior.table.max()), IMPOSSIBLE * settings.soft)
        largest = (degree * cap + 2) * 8 // (8 - kept) + most + cap
        self._saturates = 0 < settings.belief_bits <= largest.bit_length()
        self._width = settings.belief_bits if self._saturates else largest.bit_length() + 1
        self._range = low, high = held_by(self._width, is_signed=True)
        self._sent = self._range if self._saturates else (-cap, cap)
        if settings.compact:
            self._sent = -cap - 1, (high := min(high, cap))
        first = np.minimum(settings.unshrunk(prior.table), high)
        self.prior, self._first_message = (
            in_each_cell(prior.table),
            in_each_cell(first) & prior.cells,
        )
        self.code = Word.register(f"{name}.prior", 0, IMPOSSIBLE * settings.soft)
        self.tie_break: Bit = ONE
        self.is_there: Bit = ONE
        self._usual = prior.table
        if settings.soft:
            is_given, given = self.code > 0, (self.code - 1).clipped(0, high)
            self.prior = self.prior.replaced(is_given, given)
            heard = given.minimum(self._sent[1]) & prior.cells
            self._first_message = self._first_message.replaced(is_given, heard)
        is_held = bool(kept or prior.partners)
        self.excess = Word.register(f"{name}.excess", low * is_held, high * is_held)
        self.messages = [
            Word.register(f"{name}.to{i}", *hull(self._sent, (0, int(first.max()))))
            for i in range(len(edges))
        ]

    @property
    def channels(self) -> list[Channel]:
        return [c for each in (self.code, self.excess, *self.messages) for c in each.assigned(0)]

    def reset(self) -> Updates:
        updates = self.excess.assigned(0)
        for message in self.messages:
            updates |= message.assigned(self._first_message)
        return updates

    def copied_from(self, other: "Variable") -> Updates:
        """Takes over the state of `other`. An edge that it lacks starts afresh."""
        updates = self.excess.assigned(other.excess)
        for message in self.messages:
            updates |= message.assigned(other._first_message)
        for mine, theirs in zip(self.messages, other.messages, strict=False):
            updates |= mine.assigned(theirs)
        return updates

    def updated(self, memory: Memory, replies: Sequence[Word], runs: Bit) -> tuple[Updates, Bit]:
        """Its next registers, which change only where it `runs`, and whether it now believes."""
        excess = self._total(memory(self._remembered).wrapped(self._width), *replies)
        belief = self._total(excess, self._lowered_prior())
        values = [excess, *((belief - reply).clipped(*self._sent) for reply in replies)]
        updates: Updates = {}
        for register, value in zip([self.excess, *self.messages], values, strict=True):
            updates |= register.assigned(register.replaced(runs, value & self._cells))
        return updates, belief.is_negative & self.exists

    @property
    def is_erased(self) -> Bit:
        return self.code.equals(ERASED) if self._settings.soft else ZERO

    @property
    def is_possible(self) -> Bit:
        return self.code < IMPOSSIBLE

    def _lowered_prior(self) -> Word:
        prior = self.prior
        alike = defaultdict[Word, list[Word]](list)
        for partner, cell, table in self.partners:
            together = in_each_cell(np.minimum(table, self._range[1]))
            if self._settings.soft:
                # The pair keeps its share of this fault's probability, whatever that is now.
                share = in_each_cell(np.clip(table - self._usual, 0, self._range[1]))
                together = (share + self.prior).clipped(*self._range)
            alike[together].append(partner.evidence.at(*cell))
        for together, evidence in alike.items():
            prior = prior.minimum((together + _least(evidence)).clipped(*self._range))
        prior = prior.maximum(1) if self.partners else prior
        return prior.replaced(self.is_erased, self.tie_break)

    @functools.cached_property
    def evidence(self) -> Word:
        """What its checks say against it. Once it is believed in, more makes no difference."""
        against = self.excess.maximum(-self.prior)
        return (against.minimum(0) if self._settings.compact else against) & (
            self.exists & self.is_there & self.is_possible
        )

    def _total(self, *terms: Word) -> Word:
        if self._saturates and self._settings.compact:
            return sum(terms, Word.of(0)).clipped(*self._range)
        if self._saturates:
            return functools.reduce(lambda a, b: (a + b).clipped(*self._range), terms)
        return sum(terms, Word.of(0)).wrapped(self._width)

    def _remembered(self, eighths: int) -> Word:
        if not eighths:
            return Word.of(0)
        first, second = _EIGHTHS[abs(eighths)]
        product = self.excess >> first
        if second:
            product += (self.excess >> abs(second)).negated(Constant(second < 0))
        return product.negated(Constant(eighths < 0))


class _Check:
    """A check that has heard all its variables.

    Args:
        asking: The messages of the variables that are to get a reply.
        resting: Those of the others, under the condition that they are there.
    """

    def __init__(
        self,
        asking: list[Word],
        resting: Mapping[Bit, list[Word]],
        syndrome: Bit,
        exists: Bit,
        settings: MinSum,
    ) -> None:
        self._asking, self._exists, self._settings = asking, exists, settings
        signs = (parity(m.is_negative for m in own) & there for there, own in resting.items())
        self._odd = parity([syndrome, *signs, *(message.is_negative for message in asking)])
        self._size = functools.partial(_size, settings)
        self._resting = [
            _least(map(self._size, own)).replaced(~there, _certain(settings))
            for there, own in resting.items()
        ]

    def reply(self, number: int, own: Word, cell: Exponents) -> Word:
        """The reply to one of those that ask. It has sent `own`, and has the check in `cell`."""
        if len(self._asking) <= _FEW_REPLIES:
            others = [self._size(message) for i, message in enumerate(self._asking) if i != number]
            size = _least([*self._resting, *others] or [_certain(self._settings)])
            return self._signed(size, self._odd ^ self._asking[number].is_negative).at(*cell)
        least, to_most, to_least = (each.at(*cell) for each in self._summary)
        return to_most.replaced(self._size(own).equals(least), to_least).negated(own.is_negative)

    @functools.cached_property
    def _summary(self) -> tuple[Word, Word, Word]:
        """The least size, and the replies from it and from the second least, with all signs."""
        least, second = _two_least([*self._resting, *map(self._size, self._asking)])
        return least & self._exists, self._signed(least, self._odd), self._signed(second, self._odd)

    def _signed(self, size: Word, is_negative: Bit) -> Word:
        return (self._settings.shrunk(size) & self._exists).negated(is_negative)


def one_iteration(
    settings: MinSum,
    variables: Sequence[Variable],
    syndromes: Mapping[Hashable, Bit],
    memories: Mapping[Variable, Memory],
    checks_exist: Mapping[Hashable, Bit],
    runs: Bit = ONE,
) -> tuple[Updates, dict[Variable, Bit]]:
    """Updates the variables that are given a memory, and says whether each then believes."""
    asking = defaultdict[Hashable, list[Word]](list)
    resting = defaultdict[Hashable, defaultdict[Bit, list[Word]]](lambda: defaultdict(list))
    numbers = {}
    for variable in variables:
        for message, (cell, check) in zip(variable.messages, variable.edges, strict=True):
            sent = message.replaced(~variable.exists, _certain(settings))
            if variable in memories:
                numbers[message] = len(asking[check])
            heard = asking[check] if variable in memories else resting[check][variable.is_there]
            heard.append(sent.at(*negate(cell)))
    checks = {
        check: _Check(messages, resting[check], syndromes[check], checks_exist[check], settings)
        for check, messages in asking.items()
    }

    updates: Updates = {}
    believes = {}
    for variable, memory in memories.items():
        edges = zip(variable.messages, variable.edges, strict=True)
        replies = [checks[check].reply(numbers[own], own, cell) for own, (cell, check) in edges]
        changes, believes[variable] = variable.updated(memory, replies, runs)
        updates |= changes
    return updates, believes


def _size(settings: MinSum, message: Word) -> Word:
    """In the compact form a negative message is one smaller, which takes no adder."""
    if not settings.compact or message.bounds[0] >= 0:
        return abs(message)
    *bits, sign = message.bits
    return packed([bit ^ sign for bit in bits])


def _least(sizes: Iterable[Word]) -> Word:
    """In a tree, so that the path through it is short."""
    left = list(sizes)
    return left[0] if len(left) == 1 else _least(left[::2]).minimum(_least(left[1::2]))


def _two_least(sizes: Sequence[Word]) -> tuple[Word, Word]:
    """Of two or more, in a tree."""
    if len(sizes) < 4:
        first, other, *rest = sizes
        least, second = first.minimum(other), first.maximum(other)
        for size in rest:
            least, second = least.minimum(size), second.minimum(least.maximum(size))
        return least, second
    middle = len(sizes) // 4 * 2
    (a, after_a), (b, after_b) = _two_least(sizes[:middle]), _two_least(sizes[middle:])
    return a.minimum(b), after_a.minimum(after_b).minimum(a.maximum(b))


def _certain(settings: MinSum) -> Word:
    """The message that is heard as the largest."""
    return Word.of(settings.cap if settings.compact else int(settings.unshrunk(settings.cap)))
