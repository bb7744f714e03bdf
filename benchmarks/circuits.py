"""Circuit-level noise: failures, speed, crossings and hardware.

Give the parts to run: any of gross, speed, rotated, crossings, sectors, hardware and fit.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import stim
from measure import fitted, percent, print_machine, print_table, timed

import polycodes as pc
from polycodes.faults.sampler import Sampler
from polycodes.interop.baselines import BaselineExperiment
from polycodes.studies.crossings import Point, neighbouring

# The decoder, the rate and the shots.
GROSS = [
    ("auto", 0.003, 200_000),
    ("auto", 0.004, 40_000),
    ("auto-streaming", 0.003, 20_000),
    ("relay-bp", 0.003, 10_000),
    ("relay-bp", 0.004, 3_000),
]
# The code, the rounds of the filter, the sizes, the rates in percent, and the shots at each point.
CROSSINGS = [
    ("haah", 480, (5, 7, 11), (0.35, 0.42, 0.49, 0.56), 512),
    ("color-666", 480, (6, 9, 12), (0.12, 0.16, 0.21, 0.27), 8192),
]
STIM_NOISE = (
    "after_clifford_depolarization",
    "after_reset_flip_probability",
    "before_measure_flip_probability",
    "before_round_data_depolarization",
)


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


def speed(p=0.003, shots=2000):
    patch = pc.Code.load("gross").on()
    sampler = Sampler(pc.FaultModel.from_code("gross", p=p, noise="circuit").on(patch), 2)
    peer, ours = BaselineExperiment("relay-bp", sampler), pc.compile("gross", noise="circuit").on()
    errors, events = sampler.drawn(np.arange(shots))
    relay = sum(peer.run(range(shots), 1), pc.Stats(2))
    (own, drawing), (result, _) = timed(
        lambda: ours.decode_history(events, workers=1), lambda: sampler.drawn(np.arange(shots))
    )
    failures = np.sum(sampler.failed(errors, result.corrections) | ~result.converged)
    rows = [
        [name, f"{shots / seconds:,.0f}", f"{relay.seconds / seconds:.1f}", count]
        for name, seconds, count in [
            ("`relay-bp`", relay.seconds, relay.failures),
            ("`auto`", own, failures),
            ("Drawing the faults", drawing, ""),
        ]
    ]
    print_table(["Work", "Shots a second", "Against the first", f"Failures in {shots:,}"], rows)


def rotated(distances=(5, 9, 15), rates=(0.004, 0.005, 0.006, 0.007, 0.008), shots=8192):
    def model(d, p):
        options = {"distance": d, "rounds": d, **dict.fromkeys(STIM_NOISE, p)}
        return pc.FaultModel.from_dem(
            stim.Circuit.generated("surface_code:rotated_memory_z", **options)
        )

    models = {(d, p): model(d, p) for d in distances for p in rates}

    def rows():
        for name in "auto-streaming", "auto", "pymatching":
            runs = {key: pc.sample(each, name, shots=shots, seed=1) for key, each in models.items()}
            points = [Point(*key, shots, run.failures) for key, run in runs.items()]
            ends = [point for point in points if point.length in (distances[0], distances[-1])]
            counts = ", ".join(str(runs[d, rates[0]].failures) for d in distances)
            yield f"`{name}`", with_intervals([*neighbouring(points), *neighbouring(ends)]), counts

    print_table(["Decoder", "Crossings", f"Failures at {rates[0]:.1%}"], rows())


def crossings():
    def rows():
        for name, rounds, sizes, rates, shots in CROSSINGS:
            decoder = pc.compile(name, noise="circuit", rounds=rounds)
            found = fitted([decoder], sizes, [p / 100 for p in rates], shots, noise="circuit")
            depth = pc.syndrome_cycle(decoder.code.on(sizes[0])).depth
            yield f"`{name}`", depth, with_intervals(found.crossings)

    print_table(["Code", "Depth", "Crossings"], rows())


def sectors(shots=1024):
    """The same circuit, with the detectors of one sector and of both."""

    def rows():
        for name, size, p in ("gross", None, 0.004), ("rotated-surface", 7, 0.005):
            circuit = pc.stim_circuit(pc.Code.load(name).on(size), p=p, noise="circuit")
            sampler = circuit.compile_detector_sampler(seed=1)
            detections, flips = sampler.sample(shots, separate_observables=True)
            for which in "one", "both":
                model = pc.FaultModel.from_dem(circuit, sectors=which)
                decoder, started = pc.compile(model, rounds=1000).on(), time.perf_counter()
                failures = np.sum((decoder.decode_detectors(detections) != flips).any(axis=1))
                speed = f"{shots / (time.perf_counter() - started):,.0f}"
                yield f"`{name}`", f"{p:.1%}", which, len(model.faults), failures, speed

    print_table(
        ["Code", "p", "Sectors", "Kinds", f"Failures in {shots:,}", "Shots a second"], rows()
    )


def hardware(size="2x1", steps=10):
    """The cell is the same at every size, and a small array keeps the simulation short."""
    decoder = pc.compile("gross", "auto-streaming", noise="circuit", K=4)
    cell = pc.resources(decoder, "12x6")
    figures = cell.bits, cell.gates, cell.depth, cell.wires, cell.phases
    print_table(["Bits", "Gates", "Depth", "Wires", "Cycles a round"], [figures])
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "design.v").write_text(pc.to_verilog(decoder, size))
        bench = pc.to_testbench(decoder, size, p=0.01, shots=1, steps=steps)
        Path(folder, "bench.v").write_text(bench)
        subprocess.run(["iverilog", "-o", "run", "design.v", "bench.v"], cwd=folder, check=True)
        subprocess.run(["vvp", "run"], cwd=folder, check=True)


def fit():
    """The fit, on a threshold that is known."""
    ps = [0.095, 0.1, 0.105, 0.11]
    results = pc.sweep("toric", "pymatching", sizes=[12, 18, 24], ps=ps, shots=20_000, seed=1)
    print("PyMatching on the toric code:", percent(pc.fit_thresholds(results)[0]))


if __name__ == "__main__":
    print_machine()
    parts = gross, speed, rotated, crossings, sectors, hardware, fit
    for name in sys.argv[1:] or [part.__name__ for part in parts]:
        next(part for part in parts if part.__name__ == name)()
