"""Exact distances, the search for codes, and the schedule that is found for the gross code.

Give the parts to run: any of codes, circuits, schedule, search and large. The first needs a clone
with its history. The last searches up to n = 300, and takes about half an hour.
"""

import json
import sys
import tempfile
import time
from pathlib import Path

from measure import duration, print_machine, print_table
from words import ROOT, run, unpack_release

import polycodes as pc

PUBLISHED = json.loads((ROOT / "tests/data/published_distances.json").read_text())

# It prints the least time of many calls, and that of the first, which loads the libraries.
GROSS = """
import time, polycodes as pc
patch, times = pc.Code.load("gross").on(), []
while sum(times) < 3:
    start = time.perf_counter()
    assert str(patch.distance()) == "12"
    times.append(time.perf_counter() - start)
print(min(times), times[0])
"""


def seconds(task):
    start = time.perf_counter()
    return task(), f"{time.perf_counter() - start:.2f} s"


def codes():
    with tempfile.TemporaryDirectory() as name:
        unpack_release(Path(name))
        run(GROSS, cache=Path(name) / "cache")
        (ours, first), (theirs, _) = (
            map(float, run(GROSS, tree=tree, cache=Path(name) / "cache")[0].split())
            for tree in (ROOT, Path(name))
        )
    header = ["Gross code", "First call", "Release 0.2", "Speed-up"]
    print_table(header, [(*map(duration, (ours, first, theirs)), f"{theirs / ours:.0f}")])
    pc.Code.load("gross").on().distance()
    patches = {name: pc.Code.load(name).on() for name in ("bb-288-12-18", "twisted-360-12-24")}
    rows = (
        (f"`{name}`", *seconds(lambda patch=patch: patch.distance("X", exact=True)))
        for name, patch in patches.items()
    )
    print_table(["Code, one sector", "Distance", "Time"], rows)


def circuits():
    patch = pc.Code.load("gross").on()
    finite = pc.FaultModel.from_code("gross", p=0.001, noise="circuit").on(rounds=12)
    circuit = pc.stim_circuit(patch, p=0.001, noise="circuit", rounds=12)
    patch.distance()
    rows = [
        ("Its fault model, one sector", *seconds(lambda: finite.distance(exact=True))),
        ("Its Stim circuit", *seconds(lambda: pc.circuit_distance(circuit, exact=True))),
    ]
    print_table(["Gross code, 12 rounds", "Circuit distance", "Time"], rows)


def schedule():
    """From the polynomials alone, so the catalog's schedule plays no part."""
    patch = pc.Code.two_block("x^3 + y + y^2", "y^3 + x + x^2").on((12, 6))
    cycle, taken = seconds(lambda: pc.syndrome_cycle(patch, exact=True))
    print_table(["Depth", "Circuit distance", "Time"], [(cycle.depth, cycle.distance, taken)])


def searched(sizes):
    """A row is met by a code of its n whose k and d are at least as large."""
    rows = [r for r in PUBLISHED if (r["f"] + r["g"]).count("+") == 4 and r["n"] in sizes]
    times, found = {}, []
    for n in sorted({row["n"] for row in rows}):
        start = time.perf_counter()
        found += pc.search(n=n, weight=6, seed=1)
        times[n] = time.perf_counter() - start

    def named(n, k, d):
        return f"[[{n}, {k}, {d}]]"

    missed, unproven, beaten = [], [], []
    for row in rows:
        own = [e for e in found if e.n == row["n"] and e.k >= row["k"] and e.d >= row["d"]]
        label = named(row["n"], row["k"], row["d"])
        missed += [label] * (not own)
        unproven += [label] * (bool(own) and not any(e.distance.lower >= row["d"] for e in own))
        better = (e for e in own if e.is_exact and (e.k, e.d) != (row["k"], row["d"]))
        beaten += [f"{label} by {named(e.n, e.k, e.d)}" for e in better]
    slowest = max(times, key=times.get)
    lists = (", ".join(dict.fromkeys(each)) or "none" for each in (missed, unproven, beaten))
    cells = len(rows), *lists, f"{times[slowest]:.1f} s, at n = {slowest}"
    header = ["Published codes", "Missed", "Met, but not proven", "Beaten", "Slowest n", "All"]
    print_table(header, [(*cells, f"{sum(times.values()):.0f} s")])


def search():
    searched(range(161))


def large():
    searched(range(161, 301))


if __name__ == "__main__":
    print_machine()
    parts = {each.__name__: each for each in (codes, circuits, schedule, search, large)}
    for part in sys.argv[1:] or parts:
        parts[part]()
