"""Coupled sectors: `auto` beside matching and Chromobius, on the same shots and one thread each.

Give the parts to run: any of gross, rotated, large, crossing, colour, floquet, toric and biased.
"""

import functools
import sys
import time

import chromobius
import numpy as np
import pymatching
from measure import duration, print_machine, print_table, rotated_circuit
from other_circuits import honeycomb, middle_out, superdense

import polycodes as pc
from polycodes.studies.crossings import Point, neighbouring

HEADER = ["Case", "Shots", "Decoder", "Failures", "Failure rate per shot", "Time per shot"]
MATCHING = "auto", "pymatching", "pymatching-correlated"


def predictor(name, circuit):
    """From packed detection events to packed predictions."""
    dem = circuit.detector_error_model(decompose_errors=name.startswith("pymatching"))
    if name == "chromobius":
        return chromobius.compile_decoder_for_dem(dem).predict_obs_flips_from_dets_bit_packed
    if name.startswith("pymatching"):
        options = {"enable_correlations": name.endswith("correlated")}
        graph = pymatching.Matching.from_detector_error_model(dem, **options)
        packed = {"bit_packed_shots": True, "bit_packed_predictions": True}
        return functools.partial(graph.decode_batch, **packed, **options)
    decoder = pc.sinter_decoders()[name].compile_decoder_for_dem(dem=dem)
    return lambda rows: decoder.decode_shots_bit_packed(bit_packed_detection_event_data=rows)


def race(circuit, shots, names):
    """The failures and the time of each decoder."""
    sampler = circuit.compile_detector_sampler(seed=1)
    detections, flips = sampler.sample(shots, bit_packed=True, separate_observables=True)
    for name in names:
        predict = predictor(name, circuit)
        predict(detections[:16])
        start = time.process_time()
        failed = (predict(detections) != flips).any(axis=1)
        yield name, pc.Stats.of(0, 0, failed, seconds=time.process_time() - start)


def rows(label, results):
    for number, (name, stats) in enumerate(results):
        low, high = stats.interval()
        rate = f"{stats.failure_rate:.1e} ({low:.1e} to {high:.1e})"
        case = ("", "") if number else (label, f"{stats.shots:,}")
        yield *case, f"`{name}`", f"{stats.failures:,}", rate, duration(stats.seconds / stats.shots)


def table(cases):
    print_table(HEADER, (row for label, *rest in cases for row in rows(label, race(*rest))))


def gross():
    patch = pc.Code.load("gross").on()
    table(
        (
            f"{p:.1%}",
            pc.stim_circuit(patch, p=p, noise="circuit", rounds=12),
            shots,
            ["auto", "auto-one-sector"],
        )
        for p, shots in ((0.003, 200_000), (0.004, 40_000))
    )


def rotated():
    table(
        (f"d = {d}, {p:.1%}", rotated_circuit(d, p), shots, MATCHING)
        for d in (5, 7, 9)
        for p, shots in ((0.001, 4_000_000), (0.003, 200_000), (0.005, 40_000))
    )


def large():
    table((f"d = {d}, 0.5%", rotated_circuit(d, 0.005), 30_000, MATCHING) for d in (13, 17))


def colour():
    names = "auto", "chromobius"
    cases = [(f"Superdense, d = {d}, 0.1%", superdense(d, 0.001), 50_000, names) for d in (5, 7)]
    cases += [(f"Middle-out, d = {d}, 0.1%", middle_out(d, 0.001), 50_000, names) for d in (7, 9)]
    table(cases)


def floquet():
    table((f"Honeycomb, d = {d}, 0.5%", honeycomb(d, 0.005), 20_000, MATCHING) for d in (4, 6))


def print_crossings(points):
    def shown(own):
        (found,) = neighbouring(own)
        return f"{found.p:.2%} ± {196 * found.error:.2f}" if found.p else str(found)

    print_table(["Decoder", "Crossing"], ((f"`{n}`", shown(own)) for n, own in points.items()))


def crossing():
    points = {name: [] for name in MATCHING}
    for d, shots in (9, 20_000), (15, 6000):
        for p in 0.0068, 0.0076, 0.0084, 0.0092:
            for name, stats in race(rotated_circuit(d, p), shots, MATCHING):
                points[name].append(Point(d, p, shots, stats.failures))
    print_crossings(points)


def sampled(code, name, **options):
    return pc.sample(code, name, errors="XZ", seed=1, workers=1, **options)


def toric():
    points = {name: [] for name in MATCHING}
    for name, own in points.items():
        for size, shots in (16, 8000), (32, 3000):
            for p in np.array([0.14, 0.15, 0.16]) + 0.015 * name.endswith("correlated"):
                own.append(
                    Point(
                        size, p, shots, sampled("toric", name, size=size, p=p, shots=shots).failures
                    )
                )
    print_crossings(points)


def biased(shots=100_000):
    """Wen's plaquette model is the XZZX code on a torus."""
    options = {"p": 0.15, "bias": 100, "shots": shots}
    results = {
        L: [(n, sampled("wen-plaquette", n, size=L, **options)) for n in MATCHING] for L in (12, 24)
    }
    print_table(HEADER, (row for L, own in results.items() for row in rows(f"L = {L}", own)))


if __name__ == "__main__":
    print_machine()
    parts = {
        each.__name__: each
        for each in (gross, rotated, large, crossing, colour, floquet, toric, biased)
    }
    for part in sys.argv[1:] or parts:
        parts[part]()
