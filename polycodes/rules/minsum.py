"""Min-sum with memory on a translation-invariant Tanner graph, in small integers.

A variable is a possible fault. Its belief is the log-odds against it: a prior, plus what its checks
tell it, plus a fraction of its last departure from the prior. The message to a check is the belief
less that check's own say. The reply of a check is the weakest of its other messages, with the sign
that would satisfy it.
"""

import itertools
from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass

from polycodes.algebra.module import Vector
from polycodes.algebra.monomials import Exponents, negate
from polycodes.automaton.bits import ONE, ZERO, Bit, Constant, parity
from polycodes.automaton.integers import Integer, Signed, signed_shift
from polycodes.codes.stabilizers import Sector
from polycodes.rules.family import Family, flag, list_of, parameter, whole
from polycodes.rules.moves import Updates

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


@dataclass(frozen=True, kw_only=True)
class Filtering(Family):
    """The parameters of the arithmetic.

    Attributes:
        prior: The belief of a fault before any message.
        prior_step: Added to the prior for each further kind of fault, to break ties between them.
        message_bits: The bits in the size of a message.
        scaling: If not 0, messages shrink by the fraction 2^-scaling.
        offset: Then they shrink by this much.
        memory: The fractions of its last departure that a belief keeps, in eighths, used in turn.
            Positive ones settle it, and negative ones shake it out of a deadlock.
        layered: Whether the kinds of fault update one after another, and not all at once.
    """

    prior: int = parameter(5, whole(1, 255))
    prior_step: int = parameter(0, whole(0, 16))
    message_bits: int = parameter(4, whole(1, 8))
    scaling: int = parameter(0, whole(0, 7))
    offset: int = parameter(1, whole(0, 255))
    memory: tuple[int, ...] = parameter((3, -1), list_of(whole(-6, 6), least=1, most=16))
    layered: bool = parameter(True, flag)


@dataclass(frozen=True)
class Fault:
    """A kind of error in a cell: the slots that it flips and the checks that it lights."""

    slots: tuple[int, ...]
    lights: tuple[tuple[Exponents, int], ...]


def qubit_faults(sector: Sector) -> list[Fault]:
    """One for each slot. With "XZ", Y is a fault of its own, as it is as likely as X or Z."""
    columns = sector.excitation_map.columns
    faults: list[tuple[tuple[int, ...], Vector]] = [
        ((j,), column) for j, column in enumerate(columns)
    ]
    if sector.errors == "XZ":
        qubits = len(columns) // 2
        pairs = ((j, j + qubits) for j in range(qubits) if columns[j] and columns[j + qubits])
        faults += [((x, z), columns[x] + columns[z]) for x, z in pairs]
    return [Fault(slots, tuple(sorted(lit.terms))) for slots, lit in faults if lit]


class Variable:
    """A fault, with its registers: a message for each edge, and its belief less its prior.

    Args:
        degree: The most edges that it ever has, which sets the width of the belief.
    """

    def __init__(
        self, name: str, edges: Sequence[Edge], prior: int, settings: Filtering, degree: int
    ) -> None:
        self.edges = edges
        self.prior = Integer.of(prior)
        self._settings = settings
        cap, kept = 2**settings.message_bits - 1, max(map(abs, settings.memory))
        self.messages = [Integer.register(f"{name}.to{i}", 2 * cap + 1) for i in range(len(edges))]
        # Rounding adds up to 2 a round, and the memory makes a geometric series of each round's
        # sum.
        largest = (degree * cap + 2) * 8 // (8 - kept) + prior + cap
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

    def remembered(self, eighths: int) -> Integer:
        total = Integer((ZERO,) * self.width)
        for places, is_negative in _EIGHTHS[abs(eighths)]:
            total = total.plus(
                signed_shift(self.excess, places), Constant(is_negative ^ (eighths < 0))
            )
        return total

    def updated(self, remembered: Integer, replies: Sequence[Signed]) -> tuple[Updates, Bit]:
        """Its next registers, and whether it now believes in the fault."""
        settings, excess = self._settings, remembered
        for reply in replies:
            excess = excess.plus(reply.size, reply.negative)
        belief = excess.plus(self.prior)
        updates = self.excess.assigned(excess)
        for message, reply in zip(self.messages, replies, strict=True):
            extrinsic = Signed.of_twos_complement(belief.plus(reply.size, ~reply.negative))
            size = extrinsic.size.capped(settings.message_bits)
            size = size - (size >> settings.scaling) if settings.scaling else size
            size = size.reduced_by(Integer.of(settings.offset))
            updates |= message.assigned(Signed(extrinsic.negative, size).as_bits())
        return updates, belief.bits[-1]


def one_round(
    variables: Sequence[Variable],
    syndromes: Mapping[Hashable, Bit],
    remembered: Mapping[Variable, Integer],
) -> tuple[Updates, dict[Variable, Bit]]:
    """Updates the variables in `remembered`. Also returns whether each believes in its fault."""
    heard: defaultdict[Hashable, dict[tuple[Variable, int], Signed]] = defaultdict(dict)
    for variable in sorted(variables, key=remembered.__contains__):
        for i, (cell, check) in enumerate(variable.edges):
            *bits, negative = variable.messages[i].bits
            heard[check][variable, i] = Signed(negative, Integer(tuple(bits))).at(*negate(cell))

    replies = {}
    for check, messages in heard.items():
        odd = parity([syndromes[check], *(message.negative for message in messages.values())])
        weakest = _least_of_the_others([message.size for message in messages.values()])
        for (edge, message), size in zip(messages.items(), weakest, strict=True):
            replies[edge] = Signed(odd ^ message.negative, size)

    updates: Updates = {}
    believes = {}
    for variable, start in remembered.items():
        told = [replies[variable, i].at(*cell) for i, (cell, _) in enumerate(variable.edges)]
        changes, believes[variable] = variable.updated(start, told)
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
