"""Random faults as plain matrices, and the random stream from which every back end draws them.

The faults of a shot depend on the key, the round and the shot's number alone. So counts do not
change with the back end, the threads or the vector width, and any one shot can be drawn again.

One random word gives the distance to the next fault and its kind, from an alias table, so the work
is in proportion to the number of faults. The words come from SplitMix64.
"""

import functools
import hashlib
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
        lights: The detectors that a fault lights in its own round, in the next round, and so on.
        flips: The error slots that it flips.
    """

    key: int
    rates: tuple[float, ...]
    lights: tuple["csr_matrix", ...]
    flips: "csr_matrix"

    @property
    def columns(self) -> int:
        return int(self.flips.shape[1])

    @property
    def sites(self) -> int:
        return self.columns // len(self.rates)

    def occurs(self, is_last_round: bool) -> bool:
        """The last round is read perfectly, so it has no fault that would light a later one."""
        return not is_last_round or len(self.lights) == 1


@dataclass(frozen=True, eq=False)
class FaultTable:
    """All the faults of an experiment, which has so many noisy `rounds` and then a last one."""

    draws: tuple[Draw, ...]
    rounds: int

    @property
    def checks(self) -> int:
        return int(self.draws[0].lights[0].shape[0])

    @property
    def slots(self) -> int:
        return int(self.draws[0].flips.shape[0])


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
