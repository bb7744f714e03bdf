"""The engine's speed beside PyMatching's, and how it scales with threads and size."""

import numpy as np
import pymatching
from measure import failure_rate, parities, print_machine, print_speeds, print_table, timed

import polycodes as pc

SIZE, P, SHOTS = 32, 0.03, 131_072
TORIC = pc.Code.load("toric")


def beside_matching(recipes, p, shots):
    patch = TORIC.on(SIZE)
    errors = pc.sample_errors(patch, p=p, shots=shots, seed=1)
    syndromes, observables = parities(patch.check_matrix(), errors), patch.observables()
    matching = pymatching.Matching(patch.check_matrix())
    predicting = pymatching.Matching(patch.check_matrix(), faults_matrix=observables)
    decoders = [pc.compile(TORIC, recipe).on(patch) for recipe in recipes]
    times, (corrections, predictions, *results) = timed(
        lambda: matching.decode_batch(syndromes),
        lambda: predicting.decode_batch(syndromes),
        *(lambda d=d: d.decode_batch(syndromes, workers=1) for d in decoders),
        repeats=3,
    )
    rates = [
        failure_rate(observables, errors, corrections),
        np.mean((predictions != parities(observables, errors)).any(axis=1)),
        *(failure_rate(observables, errors, r.corrections, r.converged) for r in results),
    ]
    names = ["PyMatching, corrections", "PyMatching, observables only"]
    names += [f"`{recipe}`, corrections" for recipe in recipes]
    print(f"decode_batch, toric code, L = {SIZE}, p = {p:.0%}, {shots:,} shots, one thread each\n")
    print_speeds(names, shots, times, rates)


def streaming_beside_matching(size=19, p=0.005, shots=32_768):
    patch = pc.Code.load("surface").on(size)
    errors, events = pc.sample_history(patch, p=p, shots=shots, seed=1)
    observables = patch.observables()
    matching = pymatching.Matching(
        patch.check_matrix(), repetitions=size + 1, faults_matrix=observables
    )
    decoder = pc.compile("surface", "corner-streaming").on(patch)
    times, (predictions, result) = timed(
        lambda: matching.decode_batch(events.reshape(shots, -1)),
        lambda: decoder.decode_history(events, workers=1),
        repeats=3,
    )
    rates = [
        np.mean(predictions != parities(observables, errors)),
        failure_rate(observables, errors, result.corrections, result.converged),
    ]
    print(f"Histories, surface code, L = {size}, p = {p:.1%}, {shots:,} shots, one thread each\n")
    print_speeds(["PyMatching, observables only", "`corner-streaming`"], shots, times, rates)


def overheads():
    shots = 4 * SHOTS
    patch, decoder = TORIC.on(SIZE), pc.compile(TORIC, "division")
    syndromes = parities(patch.check_matrix(), pc.sample_errors(patch, p=P, shots=shots, seed=1))
    placed = decoder.on(patch)
    (decode, decode_two, sample, sample_two), _ = timed(
        *(lambda w=w: placed.decode_batch(syndromes, workers=w) for w in (1, 2)),
        *(
            lambda w=w: pc.sample(TORIC, decoder, size=SIZE, p=P, shots=shots, seed=1, workers=w)
            for w in (1, 2)
        ),
    )
    small, large = cost_per_update(SIZE), cost_per_update(102)
    print_table(
        ["Ratio", "Measured"],
        [
            ["Time of `sample` against `decode_batch` on its syndromes", f"{sample / decode:.2f}"],
            ["Speed of `decode_batch`, two threads against one", f"{decode / decode_two:.2f}"],
            ["Speed of `sample`, two threads against one", f"{sample / sample_two:.2f}"],
            ["Cost of a cell update, L = 102 against L = 32", f"{large / small:.2f}"],
        ],
    )
    print(f"Cell updates a second: {1 / small:.2g} at L = 32, {1 / large:.2g} at L = 102")


def cost_per_update(size, steps=1000, shots=2048):
    """A lone defect never goes away, so every shot runs for exactly `steps` steps."""
    decoder = pc.compile(TORIC, "division", max_steps=steps).on(size)
    syndromes = np.zeros((shots, size**2), np.uint8)
    syndromes[:, 0] = 1
    (seconds,), (result,) = timed(lambda: decoder.decode_batch(syndromes, workers=1))
    return seconds / (result.steps.sum() * size**2)


if __name__ == "__main__":
    print_machine()
    beside_matching(["division", "corner", "auto"], P, SHOTS)
    beside_matching(["division", "auto"], 0.08, SHOTS // 16)
    streaming_beside_matching()
    overheads()
