"""`auto` beside BP-OSD-0 on codes that it was not tuned for, on the same errors.

Give the number of random codes, by default 90. The published ones come on top.
"""

import itertools
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from measure import print_machine, print_table
from unseen_codes import published, random_codes

import polycodes as pc

SEED, LEVEL, SHOTS = 2, 0.01, 6000


def rate_of_peer(code, patch):
    """An error rate at which BP-OSD-0 fails about 1% of the shots. It is approached from below."""

    def rate(p, shots):
        stats = pc.sample(code, "bposd", size=patch.torus, p=p, shots=shots, seed=7)
        return max(stats.failures, 1) / shots

    p = 0.005
    while rate(p, 300) < LEVEL:
        p *= 1.3
    for shots in 1000, 2000, 3000:
        p *= (LEVEL / rate(p, shots)) ** (1 / 5)
    return float(f"{p:.3g}")


def compare(case, shots=SHOTS):
    kind, code, patch = case
    warnings.filterwarnings("ignore", ".*(not topological|Gröbner|cannot tell)")
    began = time.perf_counter()
    decoder = pc.compile(code, size=patch.torus)
    seconds = time.perf_counter() - began
    singles = patch.check_matrix().T.toarray()
    result = decoder.on(patch).decode_batch(singles)
    residuals = result.corrections ^ np.eye(len(singles), dtype=np.uint8)
    wrong = ~result.converged | (residuals @ patch.observables().T % 2).any(axis=1)

    p = rate_of_peer(code, patch)
    ours, peer = (
        pc.sample(code, each, size=patch.torus, p=p, shots=shots, seed=1, workers=1).failures
        for each in (decoder, "bposd")
    )
    return {"kind": kind, "code": code.name, "size": patch.torus, "n": patch.n, "k": patch.k} | {
        "singles": int(wrong.sum()),
        "p": p,
        "auto": ours,
        "peer": peer,
        "ratio": round(ours / max(peer, 1), 2),
        "seconds": round(seconds, 1),
    }


def summary(name, rows):
    ratios = [row["ratio"] for row in rows]
    counts = len(rows), sum(row["singles"] for row in rows), sum(ratio <= 2 for ratio in ratios)
    return name, *counts, f"{np.median(ratios):.2f}", f"{max(ratios):.2f}"


if __name__ == "__main__":
    print_machine()
    count = int(sys.argv[1]) if sys.argv[1:] else 90
    cases = itertools.chain(published(), itertools.islice(random_codes(SEED), count))
    rows = []
    with ProcessPoolExecutor() as pool:
        for row in pool.map(compare, cases):
            rows.append(row)
            print(*row.values(), sep=" | ", file=sys.stderr, flush=True)
    kinds = {row["kind"]: [each for each in rows if each["kind"] == row["kind"]] for row in rows}
    header = ["Codes", "Number", "Single errors that fail", "Ratio at most 2", "Median", "Worst"]
    print_table(header, [*itertools.starmap(summary, kinds.items()), summary("all", rows)])
    worst = sorted(rows, key=lambda row: -row["ratio"])[:3]
    print_table(list(worst[0]), (row.values() for row in worst))
    seconds, peers = ([row[key] for row in rows] for key in ("seconds", "peer"))
    print(f"The search took a median of {np.median(seconds):.1f} s, and at most {max(seconds)} s.")
    print(f"BP-OSD-0 failed {min(peers)} to {max(peers)} of {SHOTS} shots.")
