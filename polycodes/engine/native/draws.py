"""Independent random faults, drawn natively into bit-sliced rows.

The faults of a shot depend on the key, the round and the shot's number alone. So counts do not
change with threads or vector width, and any one shot can be drawn again.

A draw gives the distance to the next fault and its kind at once, from an alias table, so the work
is in proportion to the number of faults. The random words come from SplitMix64.
"""

import functools
import hashlib

import numpy as np
from numpy.typing import NDArray

from polycodes.engine.machine import Indices
from polycodes.engine.native import ir, jit
from polycodes.engine.native.ir import I64, Array
from polycodes.engine.native.jit import Library, Target
from polycodes.engine.native.operations import NativeOperation, declare
from polycodes.engine.native.rows import Rows
from polycodes.engine.splitmix import GOLDEN, mixed, random_word

_TABLE_BITS = 10
_FRACTION_BITS = 64 - _TABLE_BITS


def derive_key(*labels: object) -> int:
    """A 63-bit key for the stream that these labels name."""
    digest = hashlib.blake2b(repr(labels).encode(), digest_size=8).digest()
    return int.from_bytes(digest, "little") >> 1


def add_faults(
    target: Target, rows: Rows, rates: tuple[float, ...], key: int, first_shot: int, time: Indices
) -> NativeOperation:
    """Adds to each lane the faults of its shot, whose number counts from `first_shot`.

    They are those of the round that `time` holds when the operation runs.

    With one rate, each row flips at that rate. With three, `rows` is an X half and a Z half, and
    the rates are those of X, Z and Y on each qubit.
    """
    halves = len(rates).bit_length()
    values = rows.addresses, len(rows) // halves, _alias_table(rates), key, first_shot, time
    return NativeOperation.of(_library(target, halves), "faults", *values, owned=rows)


@functools.lru_cache(maxsize=256)
def _alias_table(rates: tuple[float, ...]) -> NDArray[np.int64]:
    """Rows of (threshold, outcome below it, outcome from it on), by Vose's method in integers.

    An outcome is 4·distance + kind. Kind 0 passes over that many sites without a fault, after which
    the next draw starts afresh, as the geometric distribution has no memory.
    """
    size, share = 1 << _TABLE_BITS, 1 << _FRACTION_BITS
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


@functools.cache
def _library(target: Target, halves: int) -> Library:
    module = ir.new_module()
    routine, values = declare(module, "faults", Array(I64), I64, Array(I64), I64, I64, Array(I64))
    shots, count, addresses, sites, table, key, first_shot, time = values
    round_key = random_word(key, time[0])
    with routine.loop(count) as lane:
        state = routine.variable(random_word(round_key, first_shot + shots[lane]))
        site = routine.variable(-1)
        with routine.forever() as leave:
            state.value += GOLDEN
            word = mixed(state.value)
            entry = table + (word >> _FRACTION_BITS) * 3
            outcome = entry[(word & (1 << _FRACTION_BITS) - 1).compare(">=", entry[0]).to(I64) + 1]
            site.value += outcome >> 2
            leave.unless(site.value < sites)
            for half in range(halves):
                words = addresses[site.value + sites * half].pointing_to(I64)
                words[lane >> 6] ^= (outcome >> half & 1) << (lane & 63)
    routine.finish()
    return jit.load(str(module), target)
