"""Rare failures: how often `estimate` is right, and what it says of `auto` beside its peers.

Give the parts to run: any of coverage, gross, rotated and codes.
"""

import dataclasses
import math
import sys
import warnings

from measure import print_machine, print_table, rotated_circuit
from scipy.stats import binom

import polycodes as pc

HEADER = ["Case", "p", "Decoder", "Failure rate per shot", "Method", "Lightest failure", "Stalls"]


class Planted(pc.Family):
    """`corner` on the toric code, which also fails wherever six checks are lit in one pattern."""

    name = "planted"

    def rule(self, problem):
        rule = pc.compile("toric", "corner").recipe.family.rule(problem)
        (lit,), (flip, _) = rule.inputs["events"], rule.outputs["corrections"]
        pairs = (lit.at(x, y) & lit.at(x + 1, y) for x, y in [(0, 0), (3, 2), (0, 4)])
        is_met = pc.all_of(pairs)
        wrong = pc.Phase({flip: flip ^ is_met}, pc.during(0, 1))
        return dataclasses.replace(rule, phases=(wrong, *rule.phases))

    def usual_steps(self, length):
        return pc.compile("toric", "corner").recipe.family.usual_steps(length)

    @staticmethod
    def rate(p, cells):
        """Two neighbouring checks share a qubit, and each has three of its own."""
        odd = (1 - (1 - 2 * p) ** 3) / 2
        return cells * (p * (1 - odd) ** 2 + (1 - p) * odd**2) ** 3


def known_cases():
    """Each has a label, its arguments, and its answer or the shots that are sampled for that."""
    majority = {"code": "repetition", "decoder": "pymatching", "size": 31}
    yield "Majority of 31, 1%", majority, 0.01, binom.sf(15, 31, 0.01)
    planted = {"code": "toric", "decoder": pc.compile("toric", Planted()), "size": 12}
    yield (
        "A planted failure of weight 3, toric L = 12, 0.001%",
        planted,
        1e-5,
        Planted.rate(1e-5, 144),
    )
    corner = {"code": "toric", "decoder": "corner", "size": 10}
    yield "`corner`, toric L = 10, 0.3%", corner, 0.003, 2_000_000_000
    stream = {"code": "repetition", "decoder": "corner-streaming", "size": 15}
    stream |= {"noise": "phenomenological"}
    yield "`corner-streaming`, repetition L = 15, 1%", stream, 0.01, 150_000_000
    circuit = {"code": rotated_circuit(7, 0.0007), "decoder": "auto", "sectors": "one"}
    yield "`auto` from one sector, Stim's code, d = 7, 0.07%", circuit, None, 30_000_000


def coverage(runs=22):
    """Half of the runs are made to use splitting, even if sampling would do."""

    def rows():
        for label, options, p, truth in known_cases():
            source = "exact"
            if isinstance(truth, int):
                stats = pc.sample(**options, p=p, shots=truth, seed=0)
                truth, source = stats.failure_rate, f"{stats.failures:,} failures"
            found = [
                pc.estimate(
                    **options,
                    ps=p and [p],
                    seed=seed,
                    method=("auto", "splitting")[seed % 2],
                    seconds=6,
                )[0]
                for seed in range(1, runs + 1)
            ]
            held = sum(
                each.low <= truth * 1.00001 and truth <= each.high * 1.00001 for each in found
            )
            chained = sum(each.method == "chained" for each in found)
            spans = sorted(each.high / each.low if each.low else math.inf for each in found)
            counts = runs, chained, sum(bool(each.doubts) for each in found), held
            yield label, f"{truth:.2g} ({source})", *counts, f"{spans[runs // 2]:.2g}"

    header = ["Case", "Known rate", "Runs", "Chained", "With doubts", "Held", "Median span"]
    print_table(header, rows())


def row(label, found):
    rate = f"{found.rate:.1e} ({found.low:.1e} to {found.high:.1e})"
    method = found.method + ", with doubts" * bool(found.doubts)
    weight = found.lightest[0].weight if found.lightest else ""
    stalls = f"{found.stalls} of {len(found.lightest)}"
    return label, f"`{found.decoder}`", rate, method, weight, stalls


def table(cases):
    def rows():
        for label, p, options in cases:
            case, *cells = row(label, pc.estimate(**options, seed=1)[0])
            yield case, f"{100 * p:g}%", *cells

    print_table(HEADER, rows())


def gross():
    patch = pc.Code.load("gross").on()
    circuit = pc.stim_circuit(patch, p=0.0001, noise="circuit", rounds=12)
    table([("Gross", 0.0001, {"code": circuit, "seconds": 540, "span": 5})])


def effort(decoder, distance, p):
    """Our stalls are slow, so `auto` needs longer for the same interval."""
    if decoder != "auto":
        return {"seconds": 25, "span": 2}
    return {"seconds": {7: 60, 11: 480 if p == 0.001 else 150}[distance], "span": 3}


def rotated():
    table(
        (
            f"d = {d}",
            p,
            {"code": rotated_circuit(d, p), "decoder": decoder, **effort(decoder, d, p)},
        )
        for d in (7, 11)
        for p in (0.001, 0.0001)
        for decoder in ("auto", "pymatching", "pymatching-correlated")
    )


def codes():
    limits = {"seconds": 20, "span": 3}
    cases = [
        ("toric", 12, "pymatching"),
        ("gross", None, "relay-bp-5"),
        ("color-triangle", 9, "relay-bp-5"),
    ]
    table(
        (f"`{name}`", p, {"code": name, "decoder": each, "size": size, "ps": [p], **limits})
        for name, size, peer in cases
        for p in (0.001, 0.0001)
        for each in ("auto", peer)
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", pc.PolycodesWarning)
    print_machine()
    parts = {each.__name__: each for each in (coverage, gross, rotated, codes)}
    for part in sys.argv[1:] or parts:
        parts[part]()
