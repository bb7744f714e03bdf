"""Circuit-level noise: failures and crossings, from one sector.

Give the parts to run: any of gross, rotated, crossings and fit.
"""

import functools
import sys

from measure import fitted, percent, print_machine, print_table, rotated_circuit

import polycodes as pc
from polycodes.studies.crossings import Point, neighbouring

# The decoder, the rate and the shots.
GROSS = [
    ("auto", 0.003, 60_000),
    ("auto", 0.004, 20_000),
    ("auto", 0.005, 4096),
]
# The rates at which each decoder is tried on Stim's surface code, in percent.
ROTATED = {
    "pymatching-correlated": (0.7, 0.8, 0.9, 1.0),
    **dict.fromkeys(["pymatching", "auto"], (0.4, 0.5, 0.6, 0.7, 0.8)),
}
# The code, the rounds of the filter, the sizes, the rates in percent, and the shots at each point.
CROSSINGS = [
    ("haah", 480, (5, 7, 11), (0.35, 0.42, 0.49, 0.56), 512),
    ("color-666", 480, (6, 9, 12), (0.12, 0.16, 0.21, 0.27), 8192),
]


def counted(stats):
    low, high = stats.interval()
    return (
        f"{stats.failures} of {stats.shots:,}",
        f"{stats.failure_rate:.1e} ({low:.1e} to {high:.1e})",
    )


def with_intervals(crossings):
    def shown(each):
        return f"{each.sizes[0]:g}/{each.sizes[1]:g} {each.p:.2%} ± {196 * each.error:.2f}"

    return ", ".join(shown(each) if each.p else str(each) for each in crossings)


def gross():
    """One seed, so a decoder with fewer shots has the first of the others'."""

    def rows():
        for name, p, shots in GROSS:
            stats = pc.sample("gross", name, p=p, noise="circuit", shots=shots, seed=1)
            yield f"`{name}`", f"{p:.1%}", *counted(stats)

    print_table(["Decoder", "p", "Failures", "A shot, with its 95% interval"], rows())


def rotated(distances=(5, 9, 15), shots=8192):
    @functools.cache
    def model(d, p):
        return pc.FaultModel.from_dem(rotated_circuit(d, p))

    def rows():
        for name, rates in ROTATED.items():
            points = [
                Point(d, p, shots, pc.sample(model(d, p), name, shots=shots, seed=1).failures)
                for d in distances
                for p in (rate / 100 for rate in rates)
            ]
            ends = [point for point in points if point.length in (distances[0], distances[-1])]
            yield f"`{name}`", with_intervals([*neighbouring(points), *neighbouring(ends)])

    print_table(["Decoder", "Crossings"], rows())


def crossings():
    def rows():
        for name, rounds, sizes, rates, shots in CROSSINGS:
            decoder = pc.compile(name, noise="circuit", rounds=rounds)
            found = fitted([decoder], sizes, [p / 100 for p in rates], shots, noise="circuit")
            depth = pc.syndrome_cycle(decoder.code.on(sizes[0])).depth
            yield f"`{name}`", depth, with_intervals(found.crossings)

    print_table(["Code", "Depth", "Crossings"], rows())


def fit():
    """The fit, on a threshold that is known."""
    ps = [0.095, 0.1, 0.105, 0.11]
    results = pc.sweep("toric", "pymatching", sizes=[12, 18, 24], ps=ps, shots=20_000, seed=1)
    print("PyMatching on the toric code:", percent(pc.fit_thresholds(results)[0]))


if __name__ == "__main__":
    print_machine()
    parts = gross, rotated, crossings, fit
    for name in sys.argv[1:] or [part.__name__ for part in parts]:
        next(part for part in parts if part.__name__ == name)()
