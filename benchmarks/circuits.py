"""Stim's surface code under circuit-level noise, and the fit on a threshold that is known."""

import sinter
import stim
from measure import percent, print_machine, print_table

import polycodes as pc

DISTANCES, RATES, SHOTS = (3, 5, 7, 9, 13), (0.001, 0.002), 200_000
NOISE = (
    "after_clifford_depolarization",
    "after_reset_flip_probability",
    "before_measure_flip_probability",
    "before_round_data_depolarization",
)


def task(d, p):
    circuit = stim.Circuit.generated(
        "surface_code:unrotated_memory_z", distance=d, rounds=d, **dict.fromkeys(NOISE, p)
    )
    return sinter.Task(circuit=circuit, json_metadata={"d": d, "p": p})


if __name__ == "__main__":
    print_machine()
    collected = sinter.collect(
        num_workers=2,
        tasks=[task(d, p) for d in DISTANCES for p in RATES],
        max_shots=SHOTS,
        decoders=["corner-streaming"],
        custom_decoders=pc.sinter_decoders(),
    )
    failures = {(s.json_metadata["d"], s.json_metadata["p"]): s.errors for s in collected}
    rows = [[f"{p:.1%}", *(failures[d, p] for d in DISTANCES)] for p in RATES]
    print_table(["p", *(f"d = {d}" for d in DISTANCES)], rows)

    ps = [0.095, 0.1, 0.105, 0.11]
    results = pc.sweep("toric", "pymatching", sizes=[12, 18, 24], ps=ps, shots=20_000, seed=1)
    print("PyMatching on the toric code:", percent(pc.fit_thresholds(results)[0]))
