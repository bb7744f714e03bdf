"""Failures of logical operations against distance. Writes docs/computation.png."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from measure import print_machine, print_table

import polycodes as pc

P, DISTANCES, SHOTS = 0.003, (3, 5, 7, 9, 11), 8192
INJECTION_RATES = (0.00025, 0.0005, 0.001)
PAIR = {"a": (0, 0), "b": (1, 0)}


def preparation(d):
    return pc.Program({"a": (0, 0)}, d).prepare("a", "+").measure("a", "X")


def merge_xx(d):
    return pc.Program(PAIR, d).prepare("a", "+").prepare("b", "-").measure_xx("a", "b")


def merge_zz(d):
    return pc.Program(PAIR, d).prepare("a", "0").prepare("b", "0").measure_zz("a", "b")


def bell_pair(d):
    program = pc.Program(PAIR, d).prepare("a").prepare("b").measure_xx("a", "b")
    return program.measure("a", "X").measure("b", "X")


def cnot(d):
    program = pc.Program({"a": (0, 0), "b": (1, 1)}, d).prepare("a", "+").prepare("b", "0")
    return program.cnot("a", "b").measure("a").measure("b")


def injection(d):
    return pc.Program({"a": (0, 0)}, d).inject("a", "+").measure("a", "X")


OPERATIONS = {
    "Prepare and read out": preparation,
    "XX, outcome −1": merge_xx,
    "ZZ, outcome +1": merge_zz,
    "XX, random outcome": bell_pair,
    "CNOT": cnot,
}


def draw(axes, xs, results, label):
    rates = np.array([result.stats.failure_rate for result in results])
    bars = np.abs(np.array([result.stats.interval() for result in results]).T - rates)
    axes.errorbar(xs, np.where(rates > 0, rates, np.nan), bars, marker="o", label=label)


def cell(result):
    return f"{result.stats.failure_rate:.4f} ({result.rejected.mean():.3f})"


def against_distance(axes):
    for name, build in OPERATIONS.items():
        results = [build(d).run(p=P, shots=SHOTS, seed=d) for d in DISTANCES]
        draw(axes, DISTANCES, results, name)
        yield name, *map(cell, results)
    axes.set(xlabel="Distance", xticks=DISTANCES, yscale="log", title=f"p = {P:.1%}")


def against_rate(axes):
    for d in DISTANCES[::2]:
        results = [injection(d).run(p=p, shots=2 * SHOTS, seed=d) for p in INJECTION_RATES]
        draw(axes, INJECTION_RATES, results, f"Distance {d}")
        yield d, *map(cell, results)
    axes.set(xlabel="p", xticks=(0, *INJECTION_RATES), ylim=(0, None), title="Injection of |+⟩")


if __name__ == "__main__":
    print_machine()
    print("Failure rates, and in brackets the share of shots rejected\n")
    figure = Figure(figsize=(10, 4), layout="constrained")
    left, right = figure.subplots(1, 2)
    print_table(["Program", *(f"d = {d}" for d in DISTANCES)], against_distance(left))
    print_table(
        ["Injection, d", *(f"p = {100 * p:g}%" for p in INJECTION_RATES)], against_rate(right)
    )
    for axes in left, right:
        axes.set_ylabel("Failure rate")
        axes.grid(alpha=0.3)
        axes.legend()
    figure.savefig(Path(__file__).parents[1] / "docs" / "computation.png", dpi=110)
