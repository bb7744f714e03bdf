"""Codes whose Gröbner bases were computed with Singular, and whose k was found by GF(2) rank."""

import json
import math
from collections import defaultdict
from pathlib import Path

import stim

import polycodes as pc

DATA = Path(__file__).parent / "data"
KNOWN = json.loads((DATA / "known_codes.json").read_text())
KNOWN_SECTORS = [(name, errors) for name, entry in KNOWN.items() for errors in entry["groebner"]]


def known_code(name):
    entry = KNOWN[name]
    return pc.Code.from_generators(entry["generators"], variables=entry["variables"], name=name)


def sizes(name):
    """(size, n, k) for each torus of a known code."""
    return [(t.get("size") or t["vectors"], t["n"], t["k"]) for t in KNOWN[name]["tori"]]


def parities(matrix, bits):
    return (matrix @ bits.T).T % 2


def generated(task, distance, p):
    knobs = ["after_clifford_depolarization", "after_reset_flip_probability"]
    knobs += ["before_measure_flip_probability", "before_round_data_depolarization"]
    return stim.Circuit.generated(
        task, distance=distance, rounds=distance, **dict.fromkeys(knobs, p)
    )


def strengths(faults):
    """−ln(1 − 2p) adds up over independent faults with the same detectors and observables."""
    found = defaultdict(float)
    for lit, flipped, p in faults:
        if lit or flipped:
            found[frozenset(lit), frozenset(flipped)] -= math.log(max(abs(1 - 2 * p), 1e-12))
    return {key: strength for key, strength in found.items() if strength > 1e-13}


def strengths_of(finite):
    columns = (matrix.T.tolil().rows for matrix in (finite.check_matrix, finite.observables))
    return strengths(zip(*columns, finite.probabilities, strict=True))


def strengths_of_dem(dem, without=()):
    def symptoms(error):
        lit, flipped = set(), set()
        for target in error.targets_copy():
            if not target.is_separator():
                (lit if target.is_relative_detector_id() else flipped).symmetric_difference_update(
                    {target.val}
                )
        return lit - unused, flipped, error.args_copy()[0]

    unused = set(without)
    return strengths(symptoms(each) for each in dem.flattened() if each.type == "error")
