"""Failures of logical operations, and what distillation gains.

Give the parts to run: any of flat, which writes docs/computation.png, hierarchy, methods,
distillation and preparation.
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from measure import print_machine, print_table

import polycodes as pc

P, DISTANCES, SHOTS = 0.003, (3, 5, 7, 9, 11), 4096
INJECTION_RATES = (0.00025, 0.0005, 0.001)
PAIR = {"a": (0, 0), "b": (1, 0)}


def readout(d, **t):
    return pc.Program({"a": (0, 0)}, d, **t).prepare("a", "+").measure("a", "X")


def merge_xx(d, **t):
    return pc.Program(PAIR, d, **t).prepare("a", "+").prepare("b", "-").measure_xx("a", "b")


def merge_zz(d, **t):
    return pc.Program(PAIR, d, **t).prepare("a", "0").prepare("b", "0").measure_zz("a", "b")


def bell_pair(d, **t):
    program = pc.Program(PAIR, d, **t).prepare("a").prepare("b").measure_xx("a", "b")
    return program.measure("a", "X").measure("b", "X")


def cnot(d, **t):
    program = pc.Program({"a": (0, 0), "b": (1, 1)}, d, **t).prepare("a", "+").prepare("b", "0")
    return program.cnot("a", "b").measure("a").measure("b")


def injection(d, **t):
    return pc.Program({"a": (0, 0)}, d, **t).inject("a", "+").measure("a", "X")


OPERATIONS = {
    "Prepare and read out": readout,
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
    return f"{result.stats.failure_rate:.4f}"


def against_distance(axes):
    for name, build in OPERATIONS.items():
        results = [build(d).run(p=P, shots=SHOTS, seed=d) for d in DISTANCES]
        draw(axes, DISTANCES, results, name)
        yield name, *map(cell, results)
    deeper = (merge_xx(d, K=5).run(p=P, shots=SHOTS, seed=d) for d in DISTANCES)
    yield "XX, outcome −1, with K = 5", *map(cell, deeper)
    axes.set(xlabel="Distance", xticks=DISTANCES, yscale="log", title=f"p = {P:.1%}")


def against_rate(axes):
    for d, radius in (3, 0), (7, 0), (11, 0), (11, 2):
        program = injection(d, quiet_radius=radius)
        results = [program.run(p=p, shots=4 * SHOTS, seed=d) for p in INJECTION_RATES]
        draw(axes, INJECTION_RATES, results, f"Distance {d}" + ", quiet corner" * bool(radius))
        yield d, radius, *map(cell, results), f"{results[-1].retries.mean():.2f}"
    axes.set(xlabel="p", xticks=(0, *INJECTION_RATES), ylim=(0, None), title="Injection of |+⟩")


def flat():
    figure = Figure(figsize=(10, 4), layout="constrained")
    left, right = figure.subplots(1, 2)
    print_table(["Program", *(f"d = {d}" for d in DISTANCES)], against_distance(left))
    rates = (f"p = {100 * p:g}%" for p in INJECTION_RATES)
    print_table(["Injection, d", "`quiet_radius`", *rates, "Retries at 0.1%"], against_rate(right))
    for axes in left, right:
        axes.set_ylabel("Failure rate")
        axes.grid(alpha=0.3)
        axes.legend()
    figure.savefig(Path(__file__).parents[1] / "docs" / "computation.png", dpi=110)


def hierarchy(p=0.003, shots=4096, distances=(4, 8, 16)):
    def failures(build, p, **timing):
        return [build(d, **timing).run(p=p, shots=shots, seed=d).stats.failures for d in distances]

    rows = ([name, *failures(build, p, decoder="hierarchy")] for name, build in OPERATIONS.items())
    print_table([f"Failures in {shots:,}", *(f"d = {d}" for d in distances)], rows)


def methods(shots=8192):
    """One Clifford program in a line, by each method."""

    def rows():
        for d, p in (5, 0.002), (9, 0.003):
            program = pc.Program.line(["a", "b"], d).prepare("a", "+").prepare("b", "0")
            program.cnot("a", "b").h("a").h("b").cnot("b", "a").h("b")
            program.measure("a", "Z").measure("b", "X")
            runs = (
                program.run(p=p, shots=shots, seed=1, method=m) for m in ("physical", "logical")
            )
            yield d, f"{p:.1%}", *map(cell, runs)

    print_table(["d", "p", "Physical", "Logical"], rows())


def distillation(d=9, p=0.0004, shots=50_000, calibration=150_000):
    def rows():
        for level, runs in (0, calibration // 10), (1, calibration):
            program = pc.Program.line(["a"], d).prepare("a", "+").t("a", distill=level)
            result = program.run(p=p, shots=shots, seed=1, calibration_shots=runs)
            lost = 1 - result.fidelities
            spread = 2 * np.sqrt(lost.var() / shots + lost.mean() * result.resolution)
            needs = program.resources()
            figures = f"{lost.mean():.5f} ± {spread:.5f}", f"{runs:,}", f"{result.resolution:.2g}"
            costs = f"{result.retries.mean():.2f}", f"{needs.qubits:,}", f"{needs.rounds:,}"
            yield level, *figures, *costs

    header = ["Levels", "Infidelity", "Calibration", "Resolution", "Retries", "Qubits", "Rounds"]
    print_table(header, rows())


def preparation(shots=10_000, sizes=(8, 16, 32)):
    def rows():
        for code, p, timing in [
            ("repetition", 0.04, {}),
            ("toric", 0.005, {}),
            ("toric", 0.003, {"shallow": True}),
            ("toric", 0.003, {"shallow": True, "postselect": 1}),
        ]:
            runs = (
                pc.sample_preparation(code, size=size, p=p, shots=shots, seed=1, **timing)
                for size in sizes
            )
            counts = (f"{run.stats.failures} of {run.stats.shots:,}" for run in runs)
            yield code, f"{p:.1%}", ", ".join(f"{k}={v}" for k, v in timing.items()), *counts

    print_table(["Code", "p", "Parameters", *(f"L = {size}" for size in sizes)], rows())


if __name__ == "__main__":
    print_machine()
    parts = {part.__name__: part for part in (flat, hierarchy, methods, distillation, preparation)}
    for name in sys.argv[1:] or parts:
        parts[name]()
