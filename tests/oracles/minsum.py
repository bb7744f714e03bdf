"""The filter in ordinary integers, on a sparse check matrix, for one shot."""

import numpy as np

EIGHTHS = {0: [], 1: [8], 2: [4], 3: [2, -8], 4: [2], 5: [2, 8], 6: [1, -4]}


def filter_corrections(checks, kinds, syndrome, parameters):
    """The correction after each round. Column j·cells + cell is fault j of a cell."""
    slots, cap = checks.shape[1], 2 ** parameters["message_bits"] - 1
    kind_of = np.arange(slots) // (slots // kinds)
    priors = (parameters["prior"] + kind_of * parameters["prior_step"]).tolist()
    lights, members = checks.T.tolil().rows, checks.tolil().rows
    correction, memory = np.zeros(slots, np.uint8), parameters["memory"]

    for time in range(parameters["rounds"]):
        if time % (parameters["leg"] * parameters["restart"] or parameters["rounds"]) == 0:
            target, applied, excess = (
                (syndrome + checks @ correction) % 2,
                [False] * slots,
                [0] * slots,
            )
            messages = {
                (v, c): (False, min(cap, priors[v])) for v in range(slots) for c in lights[v]
            }
        for layer in [[j] for j in range(kinds)] if parameters["layered"] else [range(kinds)]:
            defects, heard = (syndrome + checks @ correction) % 2, dict(messages)
            for v in np.flatnonzero(np.isin(kind_of, layer)):
                replies = {}
                for c in lights[v]:
                    others = [heard[w, c] for w in members[c] if w != v]
                    odd = (int(target[c]) + sum(negative for negative, _ in others)) % 2
                    replies[c] = (-1) ** odd * min((size for _, size in others), default=cap)
                kept = memory[(time // parameters["leg"] + kind_of[v]) % len(memory)]
                parts = sum(excess[v] // abs(d) * (1 if d > 0 else -1) for d in EIGHTHS[abs(kept)])
                excess[v] = (parts if kept > 0 else -parts) + sum(replies.values())
                belief = priors[v] + excess[v]
                for c, reply in replies.items():
                    size = min(cap, abs(belief - reply))
                    size -= size >> parameters["scaling"] if parameters["scaling"] else 0
                    messages[v, c] = belief < reply, max(0, size - parameters["offset"])
                if (belief < 0) != applied[v] and defects[lights[v]].any():
                    applied[v] = not applied[v]
                    correction[v] ^= 1
        yield correction.copy()
