"""The decoders' speed beside PyMatching's, and how it scales.

Give the parts to run: any of toric, streaming, scaling, memory and kernel. Every contender
turns bytes into a new array of corrections, in one thread unless a row says otherwise.
"""

import sys

import numpy as np
import pymatching
from measure import duration, failure_rate, parities, print_machine, print_table, timed
from workbench import in_process

import polycodes as pc
from polycodes.automaton.bits import walk
from polycodes.engine.native import ternary
from polycodes.engine.native.executable import plan_of
from polycodes.engine.native.passes import is_leaf

TORIC = pc.Code.load("toric")
HEADER = ["Work", "Decoder", "Time a shot", "Against the peer", "Failure rate"]


def drawn(code, size, p, shots):
    patch = code.on(size)
    errors = pc.sample_errors(patch, p=p, shots=shots, seed=1)
    return patch, errors, parities(patch.check_matrix(), errors)


def one_by_one(decode, **options):
    return lambda syndromes: [decode(each, **options) for each in syndromes]


def race(work, patch, errors, syndromes, contenders):
    """Rows of a table. A correction that lacks the syndrome is a failure too."""
    tasks = (lambda decode=decode: decode(syndromes) for decode in contenders.values())
    times, results = timed(*tasks, repeats=3)
    for name, seconds, corrections in zip(contenders, times, map(np.array, results), strict=True):
        explained = (parities(patch.check_matrix(), corrections) == syndromes).all(axis=1)
        rate = failure_rate(patch.observables(), errors, corrections, explained)
        shown = duration(seconds / len(errors)), f"{times[0] / seconds:.3g}", f"{rate:.2g}"
        yield work if seconds == times[0] else "", name, *shown


def toric(p=0.03):
    """One shot in each call. `peers.py` has the batches."""

    def rows():
        for size, shots in (32, 8192), (512, 16):
            patch, errors, syndromes = drawn(TORIC, size, p, shots)
            matching = pymatching.Matching(patch.check_matrix())
            contenders = {"PyMatching": one_by_one(matching.decode)} | {
                f"`{recipe}`": one_by_one(pc.compile(TORIC, recipe).on(patch).decode, workers=1)
                for recipe in ("division", "auto")
            }
            work = f"L = {size}, {p:.0%}, {shots:,} calls"
            yield from race(work, patch, errors, syndromes, contenders)

    print_table(HEADER, rows())


def streaming(size=19, p=0.005, shots=32_768):
    patch = pc.Code.load("surface").on(size)
    errors, events = pc.sample_history(patch, p=p, shots=shots, seed=1)
    matching = pymatching.Matching(patch.check_matrix(), repetitions=size + 1)
    decoder = pc.compile("surface", "corner-streaming").on(patch)
    contenders = {
        "PyMatching": lambda _: matching.decode_batch(events.reshape(shots, -1)),
        "`corner-streaming`": lambda _: decoder.decode_history(events, workers=1).corrections,
    }
    work, syndromes = f"L = {size}, {p:.1%}", parities(patch.check_matrix(), errors)
    print_table(HEADER, race(work, patch, errors, syndromes, contenders))


def scaling(shots=8):
    def rows():
        for size in 128, 256, 512, 1024:
            patch, _, syndromes = drawn(TORIC, size, 0.03, shots)
            row = [size]
            for recipe in "division", "auto":
                placed = pc.compile(TORIC, recipe).on(patch)
                tasks = (one_by_one(placed.decode, workers=w) for w in (1, 2))
                (one, two), _ = timed(*(lambda t=t, s=syndromes: t(s) for t in tasks), repeats=3)
                updates = placed.decode_batch(syndromes).steps.sum() * size**2
                row += duration(one / shots), f"{one / updates * 1e12:.0f}", f"{one / two:.2f}"
            yield row

    columns = "ps a cell and step", "Two threads"
    print_table(["L", "`division`", *columns, "`auto`", *columns], rows())


def memory():
    script = (
        "import numpy, polycodes as pc; patch = pc.Code.load('toric').on(1024);"
        "events = pc.sample_history(patch, p=0.01, shots=1, seed=1, rounds=32)[1];"
        "result = pc.compile('toric', 'auto-streaming').on(patch).decode_history(events);"
        "assert result.converged.all()"
    )
    seconds, megabytes = in_process("-c", script)
    print(f"`auto-streaming`, L = 1024, 32 rounds at 1%: {megabytes:.0f} MB, {seconds:.0f} s\n")


def kernel():
    """Instructions of logic a nanosecond, beside a rule that does nothing else, in the cache."""

    def rate(decoder, size, backend, shots):
        placed = decoder.on(size, backend=backend)
        syndromes = np.zeros((shots, size**2), np.uint8)
        syndromes[:, 0] = 1  # A lone defect never goes away.
        (seconds,), (result,) = timed(lambda: placed.decode_batch(syndromes, workers=1))
        passes = (p for phase in busiest(placed.rule) for p in phase.passes)
        nodes = (walk(ternary.covered(p.stores.values(), is_leaf), is_leaf) for p in passes)
        logic = sum(not is_leaf(node) for each in nodes for node in each)
        return logic * size**2 * result.steps.sum() / 512 / seconds / 1e9

    def busiest(rule):
        phases = plan_of(rule).phases.values()
        return [phase for phase in phases if 2 * phase.cost > max(each.cost for each in phases)]

    peak, rows = rate(pc.compile(TORIC, Churning(), max_steps=20_000), 4, "native-shots", 512), []
    for recipe, parameters in ("division", {}), ("auto", {"iterations": 400}):
        decoder = pc.compile(TORIC, recipe, max_steps=400, **parameters)
        cases = (8, "native-shots", 512), (32, "native-shots", 512), (32, "native-cells", 64)
        rows.append([f"`{recipe}`", *(f"{rate(decoder, *case) / peak:.0%}" for case in cases)])
    print(f"The peak is {peak:.1f} vector instructions a nanosecond\n")
    print_table(["Rule", "Shots, L = 8", "Shots, L = 32", "Cells, L = 32"], rows)


class Churning(pc.Family):
    """A long run of independent gates on a few registers. It decodes nothing."""

    def rule(self, problem):
        bits = channels = [pc.Channel(f"bit{i}") for i in range(12)]
        for _ in range(60):
            bits = [a ^ (bits[i - 1] | bits[i - 5]) for i, a in enumerate(bits)]
        updates = dict(zip(channels, bits, strict=True))
        return problem.rule(pc.Phase(updates | {channels[0]: bits[0] ^ problem.defects[0]}))


if __name__ == "__main__":
    print_machine()
    parts = {part.__name__: part for part in (toric, streaming, scaling, memory, kernel)}
    for name in sys.argv[1:] or parts:
        parts[name]()
