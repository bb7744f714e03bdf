"""The filter and the window in ordinary integers, on sparse matrices, for one shot."""

import numpy as np

EIGHTHS = {0: [], 1: [8], 2: [4], 3: [2, -8], 4: [2], 5: [2, 8], 6: [1, -4]}


class MinSum:
    """Variables and checks have any names. A message is (is negative, size)."""

    def __init__(self, parameters):
        self.parameters, self.cap = parameters, 2 ** parameters["message_bits"] - 1
        self.priors, self.excess, self.inbox = {}, {}, {}

    def add(self, v, prior):
        self.priors[v], self.excess[v] = prior, 0

    def connect(self, v, c, size=None):
        size = min(self.cap, self.priors[v]) if size is None else size
        self.inbox.setdefault(c, {})[v] = False, size

    def update(self, variables, syndrome):
        """One round for {variable: (its checks, its memory)}. Returns those believed in."""
        heard, believed = {c: dict(each) for c, each in self.inbox.items()}, set()
        for v, (checks, kept) in variables.items():
            replies = {}
            for c in checks:
                others = [message for w, message in heard[c].items() if w != v]
                odd = (int(syndrome[c]) + sum(negative for negative, _ in others)) % 2
                replies[c] = (-1) ** odd * min((size for _, size in others), default=self.cap)
            parts = sum(self.excess[v] // abs(d) * (1 if d > 0 else -1) for d in EIGHTHS[abs(kept)])
            self.excess[v] = (parts if kept > 0 else -parts) + sum(replies.values())
            belief, scaling = self.priors[v] + self.excess[v], self.parameters["scaling"]
            for c, reply in replies.items():
                size = min(self.cap, abs(belief - reply))
                size -= size >> scaling if scaling else 0
                self.inbox[c][v] = belief < reply, max(0, size - self.parameters["offset"])
            believed |= {v} if belief < 0 else set()
        return believed


def layers(kinds, parameters):
    return [[j] for j in range(kinds)] if parameters["layered"] else [range(kinds)]


def filter_corrections(checks, kinds, syndrome, parameters, pick=None):
    """Which faults are applied after each round. Column j·cells + cell is fault j of a cell.

    `pick(time, v)` gives a variable's place in `memory`, if that is not by leg and kind.
    """
    count, memory = checks.shape[1], parameters["memory"]
    kind_of, lights = np.arange(count) // (count // kinds), checks.T.tolil().rows
    pick = pick or (lambda time, v: time // parameters["leg"] + kind_of[v])
    correction = np.zeros(count, np.uint8)

    for time in range(parameters["iterations"]):
        if time % (parameters["leg"] * parameters["restart"] or parameters["iterations"]) == 0:
            target, applied, graph = (syndrome + checks @ correction) % 2, set(), MinSum(parameters)
            for v in range(count):
                graph.add(v, parameters["prior"] + int(kind_of[v]) * parameters["prior_step"])
                for c in lights[v]:
                    graph.connect(v, c)
        for layer in layers(kinds, parameters):
            defects, due = (
                (syndrome + checks @ correction) % 2,
                np.flatnonzero(np.isin(kind_of, layer)),
            )
            believed = graph.update(
                {v: (lights[v], memory[pick(time, v) % len(memory)]) for v in due}, target
            )
            for v in due:
                if (v in believed) != (v in applied) and defects[lights[v]].any():
                    applied ^= {v}
                    correction[v] ^= 1
        yield correction.copy()


def window_corrections(checks, kinds, events, parameters, steps):
    """After each step: the faults on the data committed to so far, and the events handed on so far.

    A variable is (round, column), where the columns past those of `checks` are wrong outcomes. The
    rounds before the first have no events, and their messages start at zero.
    """
    (height, count), depth, memory = checks.shape, parameters["depth"], parameters["memory"]
    cells, lights = count // kinds, checks.T.tolil().rows
    columns, graph = range(count + height), MinSum(parameters)
    came_in = {
        t: events[t] if 0 <= t < len(events) else 0 * events[0] for t in range(-depth, steps + 1)
    }
    left = {(t, c): int(row[c]) for t, row in came_in.items() for c in range(height)}
    correction, handed_on = np.zeros(count, np.uint8), np.zeros(height, np.uint8)

    def detectors(t, j):
        return [(t, c) for c in lights[j]] if j < count else [(t, j - count), (t + 1, j - count)]

    def enter(t, size=None):
        for j in columns:
            prior = parameters["prior"] + j // cells * parameters["prior_step"]
            graph.add((t, j), prior if j < count else parameters["measurement_prior"])
        for start in (start for start in (t - 1, t) if (start, 0) in graph.priors):
            for j in columns:
                for c in (c for c in detectors(start, j) if c[0] == t):
                    graph.connect((start, j), c, size)

    for t in range(1 - depth, 1):
        enter(t, 0)
    for now in range(steps):
        oldest = now - depth + 1
        for _ in range(parameters["iterations"]):
            believed = set()
            for layer in layers(len(columns) // cells, parameters):
                due = {
                    (t, j): (
                        [c for c in detectors(t, j) if c[0] <= now],
                        memory[(now - t + j // cells) % len(memory)],
                    )
                    for t in range(oldest, now + 1)
                    for j in columns
                    if j // cells in layer
                }
                believed |= graph.update(due, left)

        recent = came_in[oldest - 1] | came_in[oldest] | came_in[oldest + 1]
        near = (checks @ (checks.T @ recent.astype(int)) > 0) | (recent > 0)
        for j in (j for t, j in believed if t == oldest):
            if any(near[c] for _, c in detectors(oldest, j)):
                correction[j : j + 1] ^= 1
                for c in detectors(oldest, j):
                    left[c] ^= 1
        handed_on ^= np.array([left[oldest, c] for c in range(height)], np.uint8)
        for c in range(height):
            graph.inbox[oldest + 1, c].pop((oldest, count + c))
        enter(now + 1)
        yield correction.copy(), handed_on.copy()
