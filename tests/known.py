"""Codes whose Gröbner bases were computed with Singular, and whose k was found by GF(2) rank."""

import json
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
