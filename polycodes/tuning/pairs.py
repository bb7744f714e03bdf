"""Holds `auto` to correcting every pair of errors on an open patch whose distance allows it.

Pairs are hardest at the least such sizes, so those are tried whatever size was asked for.
"""

import dataclasses
import itertools
from collections.abc import Sequence

from polycodes.codes.code import sides_within
from polycodes.codes.patch import Patch
from polycodes.decoding.chosen_faults import ChosenFaults
from polycodes.decoding.decoder import place
from polycodes.rules import lookup
from polycodes.tuning.bench import Bench, Parameters

_LEAST_SIZES, _MOST_QUBITS, _MOST_SIDE = 2, 600, 32
_DISTANCE_WORK = 100_000


def correcting_pairs(bench: Bench, candidates: Sequence[Parameters]) -> Parameters:
    """The first candidate that fails on no pair, with a lookup if need be, or else the best."""
    every = map(bench.code.on, sides_within(bench.code, 2, _MOST_SIDE))
    small = itertools.takewhile(lambda patch: patch.n <= _MOST_QUBITS, every)
    able = (patch for patch in small if _allows_pairs(patch, bench.errors))
    patches = list(itertools.islice(able, _LEAST_SIZES))
    if bench.patch.n <= _MOST_QUBITS and _allows_pairs(bench.patch, bench.errors):
        patches = list(dict.fromkeys([*patches, bench.patch]))
    tried = []
    for candidate in candidates:
        counts = {p.n: _failures(dataclasses.replace(bench, patch=p), candidate) for p in patches}
        table = max(
            (n for n, count in counts.items() if count and n <= lookup.MOST_QUBITS), default=0
        )
        left = sum(count for n, count in counts.items() if n > table)
        tried.append((left, {**candidate, "lookup": table}))
        if not left:
            break
    return min(tried, key=lambda entry: entry[0])[1]


def _allows_pairs(patch: Patch, errors: str) -> bool:
    distance = patch.distance(errors, work=_DISTANCE_WORK)
    return distance is not None and distance.upper > 4


def _failures(bench: Bench, parameters: Parameters) -> int:
    faults = ChosenFaults(place(bench.decoder(parameters), bench.patch))
    return sum(
        int(faults.fail(sets).sum()) for weight in (1, 2) for sets in faults.of_weight(weight)
    )
