"""Min-sum in machine words: its speed and its time to the first shot, beside release 0.2.

Give the parts to run: any of circuits, codes and start. It needs a clone with its history.
Each case runs in a new process on one core, and the two releases take turns on the same shots. Set
POLYCODES_CPU=x86-64-v3 to measure with AVX2. Circuits are decoded from one sector.
"""

import compileall
import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path

import numpy as np
import stim
from measure import STIM_NOISE, duration, print_machine, print_table

import polycodes as pc

RELEASE, ROOT, TURNS = "c931aba", Path(__file__).parent.parent, 3

# It prints the least time for all the shots, and the failures.
SPEED = """
import json, sys, time, numpy as np, polycodes as pc
kind, subject, recipe, shots = json.loads(sys.argv[1])
given, expected = np.load(shots).values()
if kind == "code":
    decoder = pc.compile(subject[0], recipe).on(subject[1])
    observables = decoder.patch.observables()
    def decode():
        return decoder.decode_batch(given, workers=1)
    def failed(result):
        return (result.corrections @ observables.T % 2 != expected).any(axis=1) | ~result.converged
else:
    import stim
    circuit = stim.Circuit.from_file(subject)
    dem = circuit.detector_error_model(decompose_errors=recipe == "pymatching")
    if recipe == "pymatching":
        import pymatching
        matching = pymatching.Matching.from_detector_error_model(dem)
        def decode():
            return matching.decode_batch(given, bit_packed_shots=True, bit_packed_predictions=True)
    else:
        decoders = pc.sinter_decoders()
        decoder = decoders.get(recipe + "-one-sector", decoders[recipe])
        decoder = decoder.compile_decoder_for_dem(dem=dem)
        def decode():
            return decoder.decode_shots_bit_packed(bit_packed_detection_event_data=given)
    def failed(result):
        return (result != expected).any(axis=1)
times = []
while len(times) < 2 or (sum(times) < 2 and len(times) < 8):
    start = time.perf_counter()
    result = decode()
    times.append(time.perf_counter() - start)
print(json.dumps([min(times), int(failed(result).sum())]))
"""
FIRST_OF_A_CIRCUIT = """
import sys, numpy as np, polycodes as pc, stim
circuit = stim.Circuit.from_file(sys.argv[1])
decoder = pc.compile(pc.FaultModel.from_dem(circuit, sectors="one"), sys.argv[2]).on()
decoder.decode_detectors(np.zeros((1, circuit.num_detectors), np.uint8))
"""
FIRST_OF_A_CODE = """
import sys, numpy as np, polycodes as pc
pc.compile(pc.Code.two_block(*sys.argv[1:])).on(12).decode(np.zeros(144, np.uint8))
"""


def run(source, *arguments, tree=ROOT, cache="off"):
    """The output of a program that uses the package in `tree`, and the time that it took."""
    environment = os.environ | {"PYTHONPATH": str(tree), "POLYCODES_CACHE": str(cache)}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    command = [sys.executable, "-W", "ignore", "-c", source, *map(str, arguments)]
    start = time.perf_counter()
    done = subprocess.run(command, env=environment, cwd=tree, capture_output=True, check=True)
    return done.stdout, time.perf_counter() - start


def unpack_release(folder):
    """Both releases get their bytecode, as an installed package has it."""
    archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, capture_output=True, check=True)
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
    for tree in folder, ROOT:
        compileall.compile_dir(tree / "polycodes", quiet=1)


def rotated(distance, p):
    noise = dict.fromkeys(STIM_NOISE, p)
    return stim.Circuit.generated(
        "surface_code:rotated_memory_z", distance=distance, rounds=distance, **noise
    )


def gross(p):
    return pc.stim_circuit(pc.Code.load("gross").on(), p=p, noise="circuit", rounds=12)


def race(label, job, peer, shots):
    """A row in which `peer` is the job of the other contender and the tree that it runs in."""
    turns = [
        [
            json.loads(run(SPEED, json.dumps(each), tree=tree)[0])
            for each, tree in ((job, ROOT), peer)
        ]
        for _ in range(TURNS if peer[1] == ROOT or job[0] == "code" else 1)
    ]
    (ours, failures), (theirs, their_failures) = np.min(turns, axis=0)
    name = "PyMatching" if peer[1] == ROOT else "release 0.2"
    times = duration(ours / shots), duration(theirs / shots), f"{theirs / ours:.2g}"
    return label, name, f"{shots:,}", *times, int(failures), int(their_failures)


HEADER = [
    "Work",
    "Peer",
    "Shots",
    "Time per shot",
    "The peer's",
    "Speed-up",
    "Failures",
    "The peer's",
]


def circuits(folder):
    def rows():
        for label, circuit, recipe, against, shots in [
            ("Gross circuit, 0.1%", gross(0.001), "auto", "release", 8192),
            ("Gross circuit, 0.3%", gross(0.003), "auto", "release", 16384),
            ("Stim's code, d = 11, 0.1%", rotated(11, 0.001), "auto", "pymatching", 65536),
            ("Stim's code, d = 11, 0.5%", rotated(11, 0.005), "auto", "pymatching", 16384),
            ("Stim's code, d = 11, 0.5%", rotated(11, 0.005), "auto", "release", 16384),
            ("Gross circuit, 0.1%", gross(0.001), "auto-streaming", "release", 512),
            ("Gross circuit, 0.3%", gross(0.003), "auto-streaming", "release", 1024),
            ("Stim's code, d = 11, 0.1%", rotated(11, 0.001), "auto-streaming", "release", 2048),
            ("Stim's code, d = 11, 0.5%", rotated(11, 0.005), "auto-streaming", "release", 4096),
        ]:
            circuit.to_file(path := str(folder / "circuit.stim"))
            sampler = circuit.compile_detector_sampler(seed=1)
            drawn = sampler.sample(shots, bit_packed=True, separate_observables=True)
            np.savez(file := str(folder / "shots.npz"), *drawn)
            job = ["circuit", path, recipe, file]
            peer = (
                (job, folder) if against == "release" else (["circuit", path, against, file], ROOT)
            )
            yield race(f"{label}, `{recipe}`", job, peer, shots)

    print_table(HEADER, rows())


def codes(folder, shots=16384):
    def rows():
        for name, size, p in ("haah", 11, 0.05), ("toric", 32, 0.03):
            patch = pc.Code.load(name).on(size)
            errors = pc.sample_errors(patch, p=p, shots=shots, seed=1)
            arrays = (errors @ m.T % 2 for m in (patch.check_matrix(), patch.observables()))
            np.savez(file := str(folder / "shots.npz"), *map(np.ascontiguousarray, arrays))
            job = ["code", [name, size], "auto", file]
            yield race(f"`{name}`, L = {size}, {p:.0%}, `auto`", job, (job, folder), shots)

    print_table(HEADER, rows())


def start(folder):
    """Further Stim files on the command line are measured too."""
    gross(0.003).to_file(path := folder / "gross.stim")
    files = [Path(each).resolve() for each in sys.argv if each.endswith(".stim")]
    cases = {f"`{file.name}`": (FIRST_OF_A_CIRCUIT, file, "auto") for file in files} | {
        "Gross circuit, streaming": (FIRST_OF_A_CIRCUIT, path, "auto-streaming"),
        "A new two-block code": (FIRST_OF_A_CODE, "1+x+x^2*y^3", "1+y+x^3*y^-1"),
    }

    def rows():
        for number, (label, job) in enumerate(cases.items()):
            cache, helping = (
                folder / f"cache{number}",
                "from polycodes.cli.main import main; main(['-h'])",
            )
            released, first = run(*job, tree=folder)[1], run(*job, cache=cache)[1]
            turns = [(run(*job, cache=cache)[1], run(helping)[1]) for _ in range(TURNS)]
            second, least = np.min(turns, axis=0)
            ratios = f"{first / released:.2f}", f"{second:.1f} s", f"{second / least:.1f}"
            yield label, f"{released:.1f} s", f"{first:.1f} s", *ratios

    header = [
        "Work",
        "Release 0.2",
        "Empty cache",
        "Their ratio",
        "Second process",
        "Against `--help`",
    ]
    print_table(header, rows())


if __name__ == "__main__":
    print_machine()
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    with tempfile.TemporaryDirectory() as name:
        unpack_release(Path(name))
        parts = {"circuits": circuits, "codes": codes, "start": start}
        for part in [each for each in sys.argv[1:] if each in parts] or parts:
            parts[part](Path(name))
