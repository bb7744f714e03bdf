"""Holds `auto` to correcting every pair of errors on an open patch whose distance allows it.

Pairs are hardest at the least such sizes, so those are tried whatever size was asked for.
"""

import dataclasses
import itertools
from collections.abc import Iterator, Sequence

from polycodes.codes.code import Code
from polycodes.codes.patch import Patch
from polycodes.decoding.decoder import place
from polycodes.decoding.soundness import PAIRED_QUBITS, allows_pairs, find_failing_pairs
from polycodes.errors import PolycodesError
from polycodes.rules.minsum import lookup
from polycodes.tuning.evaluator import Evaluator, Parameters

_LEAST_SIZES, _MOST_SIDE = 4, 32
# Which few pairs fail is largely chance, so these small changes to a filter often mend them.
_VARIATIONS: list[Parameters] = [
    {"leg": leg, "prior_step": step, "layered": layered}
    for leg in (12, 20, 7)
    for step in (1, 0)
    for layered in (True, False)
]


def correcting_pairs(evaluator: Evaluator, candidates: Sequence[Parameters]) -> Parameters:
    """The first candidate that fails on no pair, with a lookup if need be, or else the best."""
    able = (
        patch for patch in _small_patches(evaluator.code) if allows_pairs(patch, evaluator.errors)
    )
    patches = list(itertools.islice(able, _LEAST_SIZES))
    if allows_pairs(evaluator.patch, evaluator.errors):
        patches = list(dict.fromkeys([*patches, evaluator.patch]))
    tried, varied = [], ({**candidates[0], **change} for change in _VARIATIONS)
    for candidate in itertools.chain(candidates, varied):
        counts = {
            p.n: _failures(dataclasses.replace(evaluator, patch=p), candidate) for p in patches
        }
        table = max(
            (n for n, count in counts.items() if count and n <= lookup.MOST_QUBITS), default=0
        )
        left = sum(count for n, count in counts.items() if n > table)
        tried.append((left, {**candidate, "lookup": table}))
        if not left:
            break
    return min(tried, key=lambda entry: entry[0])[1]


def _small_patches(code: Code) -> Iterator[Patch]:
    """A hand-written boundary need not make sense at the least sizes."""
    for side in range(2, _MOST_SIDE):
        try:
            patch = code.on(side)
        except PolycodesError:
            continue
        if patch.n > PAIRED_QUBITS:
            return
        yield patch


def _failures(evaluator: Evaluator, parameters: Parameters) -> int:
    failure = find_failing_pairs(place(evaluator.decoder(parameters), evaluator.patch))
    return failure.failures if failure else 0
