"""Random faults as plain matrices, and the random stream from which every back end draws them.

The faults of a shot depend on the key, the round and the shot's number alone. So counts do not
change with the back end, the threads or the vector width, and any one shot can be drawn again.

One random word gives the distance to the next fault and its kind, from an alias table, so the work
is in proportion to the number of faults. The words come from SplitMix64.
"""

import functools
import hashlib
import itertools
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from scipy.sparse import csr_matrix

TABLE_BITS = 10
FRACTION_BITS = 64 - TABLE_BITS


@dataclass(frozen=True, eq=False)
class Draw:
    """Sites at which, independently in each round, at most one of up to three faults occurs.

    The matrices have a column for each fault: kind k at site s is column k·sites + s.

    Attributes:
        key: Names its random stream.
        rates: The probability of each kind.
        events: The detectors that a fault lights in its own round, in the next round, and so on.
        effects: The error slots that it flips.
        rounds: The rounds in which these faults occur.
    """

    key: int
    rates: tuple[float, ...]
    events: tuple["csr_matrix", ...]
    effects: "csr_matrix"
    rounds: range

    @property
    def columns(self) -> int:
        return int(self.effects.shape[1])

    @property
    def sites(self) -> int:
        return self.columns // len(self.rates)

    @property
    def visible(self) -> range:
        """The rounds in which its faults light something."""
        return range(self.rounds.start, self.rounds.stop + len(self.events) - 1)


@dataclass(frozen=True, eq=False)
class FaultTable:
    """All the faults of an experiment, which has so many noisy `rounds` and then a last one."""

    draws: tuple[Draw, ...]
    rounds: int
    checks: int
    slots: int

    @property
    def stretches(self) -> list[range]:
        """The rounds, cut wherever a draw starts or stops, so that each part repeats one round."""
        ends = (end for d in self.draws for end in (d.rounds.start, d.rounds.stop, d.visible.stop))
        cuts = sorted({0, self.rounds + 1, *(min(end, self.rounds + 1) for end in ends)})
        return list(itertools.starmap(range, itertools.pairwise(cuts)))


def derive_key(*labels: object) -> int:
    """A 63-bit key for the stream that these labels name."""
    digest = hashlib.blake2b(repr(labels).encode(), digest_size=8).digest()
    return int.from_bytes(digest, "little") >> 1


@functools.lru_cache(maxsize=256)
def alias_table(rates: tuple[float, ...]) -> NDArray[np.int64]:
    """Rows of (threshold, outcome below it, outcome from it on), by Vose's method in integers.

    An outcome is 4·distance + kind. Kind 0 passes over that many sites without a fault, after which
    the next draw starts afresh, as the geometric distribution has no memory.
    """
    size, share = 1 << TABLE_BITS, 1 << FRACTION_BITS
    reach = (size - 1) // len(rates)
    outcomes, weights, untouched = [], [], 1.0
    for distance in range(1, reach + 1):
        for kind, rate in enumerate(rates, 1):
            outcomes.append(4 * distance + kind)
            weights.append(int(untouched * rate * size * share))
        untouched *= max(0.0, 1 - sum(rates))
    outcomes.append(4 * reach)
    weights.append(int(untouched * size * share))
    spare = size - len(weights)
    outcomes, weights = outcomes + outcomes[-1:] * spare, weights + [0] * spare
    weights[weights.index(max(weights))] += size * share - sum(weights)

    table = np.array([(share, outcome, outcome) for outcome in outcomes], np.int64)
    light = [i for i, weight in enumerate(weights) if weight < share]
    heavy = [i for i, weight in enumerate(weights) if weight >= share]
    while light:
        i, donor = light.pop(), heavy[-1]
        table[i] = weights[i], outcomes[i], outcomes[donor]
        weights[donor] -= share - weights[i]
        if weights[donor] < share:
            light.append(heavy.pop())
    return table
