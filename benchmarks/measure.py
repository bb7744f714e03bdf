"""What the benchmarks share: timing, the peers, and tables."""

import itertools
import os
import platform
import time
from pathlib import Path

import numpy as np
import stim

import polycodes as pc
from polycodes.studies.crossings import Point
from polycodes.studies.scaling import fit

STIM_NOISE = (
    "after_clifford_depolarization",
    "after_reset_flip_probability",
    "before_measure_flip_probability",
    "before_round_data_depolarization",
)


def rotated_circuit(distance, p, rounds=None):
    """Stim's rotated surface code, with all four of its noise parameters at p."""
    options = {"distance": distance, "rounds": rounds or distance, **dict.fromkeys(STIM_NOISE, p)}
    return stim.Circuit.generated("surface_code:rotated_memory_z", **options)


def timed(*tasks, repeats=7, runs=2):
    """The median time of each task, and its last result.

    The tasks take turns, to share any drift. Each runs twice in a row and the second run counts: on
    a virtual machine, memory that has lain unused can take longer to map than to fill with results.
    """
    times, results = np.empty((repeats, len(tasks))), [None] * len(tasks)
    for repeat, (i, task), _ in itertools.product(range(repeats), enumerate(tasks), range(runs)):
        results[i] = None
        start = time.perf_counter()
        results[i] = task()
        times[repeat, i] = time.perf_counter() - start
    return np.median(times, axis=0), results


def duration(seconds):
    return f"{seconds * 1e6:.3g} µs" if seconds < 1e-3 else f"{seconds * 1e3:.3g} ms"


def parities(matrix, bits):
    """matrix·row modulo 2 for each row of `bits`, as a C-ordered array."""
    return np.ascontiguousarray((matrix @ bits.T).T & 1)


def failure_rate(observables, errors, corrections, converged=True):
    flipped = parities(observables, errors ^ corrections).any(axis=1)
    return float(np.mean(flipped | ~np.asarray(converged)))


def crossing(decoders, sizes, rates, shots, **options):
    """The threshold with its interval, as text."""
    return percent(fitted(decoders, sizes, rates, shots, **options))


def fitted(decoders, sizes, rates, shots, **options):
    """The shots are shared out among `decoders`."""
    points = []
    for size, p in itertools.product(sizes, rates):
        runs = [
            pc.sample(d.code, d, size=size, p=p, shots=shots // len(decoders), seed=seed, **options)
            for seed, d in enumerate(decoders)
        ]
        points.append(Point(size, p, sum(r.shots for r in runs), sum(r.failures for r in runs)))
    return fit(points)


def percent(found):
    if found.threshold is None:
        return "no fit: " + ", ".join(map(str, found.crossings))
    return f"{100 * found.threshold:.3g}% ({100 * found.low:.3g} to {100 * found.high:.3g})"


def print_machine():
    name = platform.processor() or platform.machine()
    cpuinfo = Path("/proc/cpuinfo")
    if cpuinfo.exists():
        lines = [line for line in cpuinfo.read_text().splitlines() if line.startswith("model name")]
        name = lines[0].partition(":")[2].strip() if lines else name
    print(f"{name}, {os.cpu_count()} cores, Python {platform.python_version()}\n")


def print_table(header, rows):
    """A table in Markdown, ready for the docs."""
    for row in itertools.chain([header, ["---"] * len(header)], rows):
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
    print()
