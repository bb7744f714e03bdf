"""The streaming decoders: accuracy, long memories, and the gross code's decoder as hardware.

Give the parts to run: any of rotated, crossings, toric, gross, small, level, synthesis, verilator.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

from measure import duration, print_machine, print_table, rotated_circuit

import polycodes as pc
from polycodes.studies.crossings import Point, neighbouring

HEADER = ["Case", "Shots", "Decoder", "Failures", "Failure rate per shot", "Time per shot"]
NOISY = {"noise": "phenomenological", "seed": 1}


def gross_circuit(p):
    circuit = pc.stim_circuit(pc.Code.load("gross").on(), p=p, noise="circuit", rounds=12)
    return pc.FaultModel.from_dem(circuit, sectors="coupled")


def rows(label, model, shots, names):
    """All get the same shots."""
    for number, name in enumerate(names):
        stats = pc.sample(model, name, shots=shots, seed=1)
        rate = "{:.1e} ({:.1e} to {:.1e})".format(stats.failure_rate, *stats.interval())
        case = ("", "") if number else (label, f"{shots:,}")
        yield *case, f"`{name}`", stats.failures, rate, duration(stats.seconds / shots)


def rotated():
    cases = (9, 0.004, 27, 20_000), (5, 0.001, 15, 200_000)
    names = "auto-streaming", "auto", "pymatching", "pymatching-correlated"
    models = (pc.FaultModel.from_dem(rotated_circuit(*c[:3]), sectors="coupled") for c in cases)
    labels = (f"Stim's code, d = {d}, {rounds} rounds, {p:.1%}" for d, p, rounds, _ in cases)
    found = (rows(label, m, c[3], names) for label, m, c in zip(labels, models, cases, strict=True))
    print_table(HEADER, (row for each in found for row in each))


def crossings():
    points = {"auto-streaming": [], "pymatching": []}
    for d, shots in (9, 6000), (15, 2500):
        for p in 0.0055, 0.0062, 0.007, 0.0078:
            model = pc.FaultModel.from_dem(rotated_circuit(d, p), sectors="coupled")
            for name, own in points.items():
                own.append(Point(d, p, shots, pc.sample(model, name, shots=shots, seed=1).failures))
    found = [
        ("Stim's code, d = 9 and 15", f"`{name}`", f"{c.p:.2%} ± {196 * c.error:.2f}" if c.p else c)
        for name, own in points.items()
        for c in neighbouring(own)
    ]
    print_table(["Case", "Decoder", "Crossing"], found)
    print_counts(points["auto-streaming"])


def toric():
    points = [
        Point(size, p, shots, pc.sample("toric", size=size, p=p, shots=shots, **NOISY).failures)
        for p, most in ((0.022, 8000), (0.024, 4000))
        for size, shots in ((14, most), (24, most // 2))
    ]
    print(*neighbouring(points))
    print_counts(points)


def print_counts(points):
    cells = ([q.length, f"{q.p:.2%}", f"{q.failures} of {q.shots:,}"] for q in points)
    print_table(["Size", "p", "Failures"], cells)


def gross():
    print_table(
        HEADER, rows("Gross, 0.4%", gross_circuit(0.004), 24_000, ["auto-streaming", "auto"])
    )


def small():
    print_table(HEADER, rows("Gross, 0.3%", gross_circuit(0.003), 20_000, ["auto-small"]))


def level():
    """A shot that has failed stays failed, so the rates are low enough for that to be rare."""
    cases = [
        (
            "`toric`, L = 8, phenomenological, 1.2%",
            "toric",
            8,
            "phenomenological",
            0.012,
            "auto-streaming",
            750_000,
        ),
        (
            "`rotated-surface`, d = 5, circuit, 0.1%",
            "rotated-surface",
            5,
            "circuit",
            0.001,
            "auto-streaming",
            3_000_000,
        ),
        ("The same", "rotated-surface", 5, "circuit", 0.001, "auto-small", 1_500_000),
        (
            "`gross`, circuit, 0.3%, one sector",
            "gross",
            None,
            "circuit",
            0.003,
            "auto-streaming",
            240_000,
        ),
    ]

    def cells(code, size, noise, p, recipe, total):
        for rounds in 30, 300, 3000:
            options = {"size": size, "noise": noise, "p": p, "rounds": rounds, "seed": 1}
            stats = pc.sample(code, recipe, shots=total // rounds, **options)
            yield f"{stats.failure_per_round:.1e} ({stats.failures})"

    header = ["Case", "Decoder", "30 rounds", "300 rounds", "3,000 rounds"]
    print_table(header, ([label, f"`{case[4]}`", *cells(*case)] for label, *case in cases))


def synthesis():
    decoder = pc.compile(gross_circuit(0.003), "auto-small")
    for stages in 1, 4:
        print(
            pc.resources(decoder, stages=stages, shots=1000 * (stages == 1), synthesise=True), "\n"
        )
    print(pc.resources(pc.compile(gross_circuit(0.003), "auto-streaming"), shots=1000), "\n")


def verilator():
    """The whole array, on shots of the circuit. It takes about half an hour, and 8 GB."""
    decoder = pc.compile(gross_circuit(0.003), "auto-small")
    lint = ["verilator", "--lint-only", "-Wall", "--default-language", "1364-2005", "design.v"]
    build = ["verilator", "--binary", "--default-language", "1364-2005", "--inline-mult", "1"]
    build += ["--top-module", "polycodes_testbench", "-MAKEFLAGS", "OPT_FAST=-O0", "-o", "run"]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "design.v").write_text(pc.to_verilog(decoder, stages=2))
        Path(folder, "bench.v").write_text(pc.to_testbench(decoder, shots=2, registers=False))
        subprocess.run(lint, cwd=folder, check=True)
        print("Verilator's lint has no warning.", flush=True)
        subprocess.run(
            [*build, "design.v", "bench.v"], cwd=folder, check=True, stdout=subprocess.DEVNULL
        )
        subprocess.run(["obj_dir/run"], cwd=folder, check=True)


if __name__ == "__main__":
    print_machine()
    parts = rotated, crossings, toric, gross, small, level, synthesis, verilator
    for name in sys.argv[1:] or [part.__name__ for part in parts]:
        next(part for part in parts if part.__name__ == name)()
