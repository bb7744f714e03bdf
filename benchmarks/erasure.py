"""Erasure, soft readout and confidence. Each peer gets the same shots and the same priors."""

import sys

import numpy as np
from measure import duration, percent, print_machine, print_table, timed

import polycodes as pc
from polycodes.studies.crossings import Point
from polycodes.studies.scaling import fit


def mostly_heralded(rate):
    """A gate fails at this rate, and 98% of that is an erasure of one of its two qubits."""
    quiet = 0.02 * rate
    rates = dict.fromkeys(["gate", "idle", "reset", "measure"], quiet)
    return {"size": 7, "noise": pc.NoiseModel(erasure=0.49 * rate, **rates)}


def beside_peers():
    rotated = "Rotated circuit, d = 7, 98% of {:.0%} heralded"
    cases = [
        ("Gross, 15% erased, 2% flips", "gross", {"erasure": 0.15, "p": 0.02}, 40_000),
        ("Gross, 30% erased, 0.1% flips", "gross", {"erasure": 0.3, "p": 0.001}, 40_000),
        ("Gross, 15% erased, 0.5% flips", "gross", {"erasure": 0.15, "p": 0.005}, 200_000),
        (
            "Toric, L = 24, 20% erased, 3% flips",
            "toric",
            {"size": 24, "erasure": 0.2, "p": 0.03},
            20_000,
        ),
        (rotated.format(0.04), "rotated-surface", mostly_heralded(0.04), 10_000),
        (rotated.format(0.03), "rotated-surface", mostly_heralded(0.03), 30_000),
    ]
    rows = []
    for label, code, options, shots in cases:
        peer = "bposd-cs" if code == "gross" else "pymatching"
        ours, theirs = (pc.sample(code, d, shots=shots, seed=1, **options) for d in ("auto", peer))
        ratio = f"{ours.failures / max(1, theirs.failures):.2f}"
        rows.append([label, f"{shots:,}", ours.failures, f"`{peer}`", theirs.failures, ratio])
    print_table(["Case", "Shots", "Failures of `auto`", "Peer", "Its failures", "Ratio"], rows)


def crossing(code, decoder, sizes, rates, shots, axis="p", **options):
    points = []
    for size in sizes:
        for rate in rates:
            stats = pc.sample(
                code, decoder, size=size, shots=shots, seed=1, **options, **{axis: rate}
            )
            points.append(Point(size, rate, stats.shots, stats.failures))
    return fit(points)


def crossings():
    found = crossing("toric", "auto", (12, 24, 36), np.arange(44, 55, 2) / 100, 3000, "erasure")
    rows = [["Toric code, erasure alone, L = 12, 24, 36", percent(found)]]
    noisy = {"noise": "phenomenological", "sizes": (5, 9, 13), "shots": 4000}
    for label, first in ("hard", 22), ("soft", 27):
        rates = np.arange(first, first + 11, 2) / 1000
        found = crossing(
            "rotated-surface", "auto", rates=rates, soft_readout=label == "soft", **noisy
        )
        rows.append([f"Rotated code, d = 5, 9, 13, {label} readout", percent(found)])
    print_table(["Case", "Crossing"], rows)


def postselection():
    circuit = pc.stim_circuit(pc.Code.load("gross").on(), p=0.004, noise="circuit", rounds=12)
    model = pc.FaultModel.from_code
    cases = [
        ("Rotated, d = 7, 4%", model("rotated-surface", p=0.04, size=7), "auto", 200_000),
        (
            "Gross circuit, 0.4%",
            pc.FaultModel.from_dem(circuit, sectors="coupled"),
            "auto",
            100_000,
        ),
        ("The same, one sector", pc.FaultModel.from_dem(circuit), "auto", 30_000),
        ("Gross, 25% erased, 0.5% flips", model("gross", p=0.005, erasure=0.25), "auto", 200_000),
        (
            "Rotated, d = 7, phenomenological, 1.5%",
            model("rotated-surface", p=0.015, size=7, noise="phenomenological"),
            "auto-streaming",
            50_000,
        ),
    ]
    rows = []
    for label, faults, recipe, shots in cases:
        # Where all faults are equally likely, `auto` is the one that is chosen for the code.
        subject = faults if faults.has_rounds or faults.heralds else faults.code
        finite, decoder = (
            faults.on(),
            pc.compile(subject, recipe, size=faults.code.on().lattice).on(),
        )
        failed, confidence = [], []
        for start in range(0, shots, 2000):
            drawn = pc.sample_shots(finite, shots=range(start, start + 2000), seed=1)
            told = {"probabilities": drawn.probabilities} if faults.heralds else {}
            if faults.has_rounds:
                result = decoder.decode_history(drawn.events, **told)
            else:
                result = decoder.decode_batch(drawn.events[:, 0], **told)
            is_wrong = (finite.predicted(result.corrections) != drawn.observables).any(axis=1)
            failed.append(is_wrong | ~result.converged)
            confidence.append(result.confidence)
        ranked = np.concatenate(failed)[np.argsort(np.concatenate(confidence), kind="stable")]
        left = ranked[shots // 10 :].sum()
        rows.append(
            [label, f"`{recipe}`", f"{shots:,}", ranked.sum(), left, f"{left / ranked.sum():.2f}"]
        )
    print_table(["Case", "Decoder", "Shots", "Failures", "Left", "Share left"], rows)


def times():
    """The priors that are given are the usual ones, so that both decoders do the same work."""
    cases = [
        ("Gross, 2%", "gross", None, {"p": 0.02}, 50_000),
        ("Gross, 5%", "gross", None, {"p": 0.05}, 20_000),
        ("Toric, L = 24, 5%", "toric", 24, {"p": 0.05}, 4000),
        ("Gross circuit, 0.3%", "gross", None, {"p": 0.003, "noise": "circuit"}, 1000),
        (
            "Rotated circuit, d = 7, 0.5%",
            "rotated-surface",
            7,
            {"p": 0.005, "noise": "circuit"},
            8000,
        ),
        (
            "Rotated circuit, d = 7, 0.1%",
            "rotated-surface",
            7,
            {"p": 0.001, "noise": "circuit"},
            8000,
        ),
    ]
    rows = [[label, *time_with_priors(*case)] for label, *case in cases]
    print_table(["Case", "Time per shot without priors", "With priors", "Ratio"], rows)


def time_with_priors(code, size, noise, shots):
    model = pc.FaultModel.from_code(code, size=size, **noise)
    drawn, soft = pc.sample_shots(model.on(), shots=shots, seed=1), pc.compile(model, soft=True)
    plain, soft = pc.compile(model, soft.recipe.family, soft=False).on(), soft.on()
    name, events = (
        ("decode_history", drawn.events)
        if model.has_rounds
        else ("decode_batch", drawn.events[:, 0])
    )
    (without, told), _ = timed(
        lambda: getattr(plain, name)(events, workers=1),
        lambda: getattr(soft, name)(events, workers=1, probabilities=drawn.probabilities),
        repeats=5,
    )
    return duration(without / shots), duration(told / shots), f"{told / without:.2f}"


if __name__ == "__main__":
    print_machine()
    parts = {
        "peers": beside_peers,
        "crossings": crossings,
        "postselection": postselection,
        "times": times,
    }
    for name in sys.argv[1:] or parts:
        parts[name]()
