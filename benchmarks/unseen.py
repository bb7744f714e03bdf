"""`auto` beside BP-OSD and Relay-BP on codes that it was not tuned for, on the same errors.

Give the number of codes, by default 14 and at most 104. The seven kinds of code take turns, and a
code that is drawn twice counts once.
"""

import itertools
import sys
import warnings

import numpy as np
from measure import print_machine, print_table
from unseen_codes import KINDS, published, random_codes

import polycodes as pc

SEED, LEVEL, SHOTS = 2, 0.02, 2000
PEERS = ("bposd-cs", "relay-bp-5")


def telling_rate(decoder, patch):
    """An error rate at which `auto` fails about 2% of the shots. It is approached from below."""

    def rate(p):
        stats = pc.sample(patch.code, decoder, size=patch.torus, p=p, shots=1024, seed=7)
        return max(stats.failures, 1) / stats.shots

    p = 0.005
    while rate(p) < LEVEL:
        p *= 1.2
    for _ in range(2):
        p *= (LEVEL / rate(p)) ** (1 / 8)
    return float(f"{p:.3g}")


def compare(case, shots=SHOTS, peers=PEERS):
    kind, code, patch = case
    warnings.filterwarnings("ignore", ".*(not topological|Gröbner|cannot tell)")
    decoder = pc.compile(code, size=patch.torus)
    singles = patch.check_matrix().T.toarray()
    result = decoder.on(patch).decode_batch(singles)
    residuals = result.corrections ^ np.eye(len(singles), dtype=np.uint8)
    wrong = ~result.converged | (residuals @ patch.observables().T % 2).any(axis=1)

    p = telling_rate(decoder, patch)
    row = {"kind": kind, "code": code.name, "n": patch.n, "k": patch.k}
    return (
        row
        | {"singles": int(wrong.sum()), "p": p}
        | {
            name: pc.sample(code, each, size=patch.torus, p=p, shots=shots, seed=1).failures
            for name, each in {"auto": decoder, **{peer: peer for peer in peers}}.items()
        }
    )


def cases():
    """The published codes and 90 random ones, in an order of which any start is a fair sample."""
    others = itertools.islice(random_codes(SEED), 90)
    for case in published():
        yield case
        yield from itertools.islice(others, len(KINDS))
    yield from others


if __name__ == "__main__":
    print_machine()
    rows = []
    drawn = itertools.islice(cases(), int(sys.argv[1]) if sys.argv[1:] else 14)
    for case in {(case[1].name, case[2].n): case for case in drawn}.values():
        rows.append(compare(case))
        print(*rows[-1].values(), sep=" | ", file=sys.stderr, flush=True)
    print_table(list(rows[0]), (row.values() for row in rows))
    for peer in PEERS:
        ratios = [row["auto"] / max(row[peer], 1) for row in rows]
        print(f"Against {peer}, the ratio of failures has a median of {np.median(ratios):.2f},")
        print(f"and goes from {min(ratios):.2f} to {max(ratios):.2f}.")
