"""Section 7: intake, defect update and message update on coarse slices."""

from collections import defaultdict

from oracles.corner import Lattice, timing
from oracles.streaming import least, resolved


class ScalarHierarchy:
    """On an open lattice, the block that holds the boundary counts as boundary.

    `first` is 1 if that is the first block on x, and 0 if it is the last.
    """

    def __init__(self, lattice, parameters, first):
        self.parameters, self.first = parameters, first
        self.n, self.K = parameters["n"], parameters["K"]
        x, *rest = lattice.shape
        self.lattices = [
            Lattice(
                ((x + lattice.is_open) // s - lattice.is_open, *(y // s for y in rest)),
                lattice.is_open,
            )
            for s in (self.n**k for k in range(self.K))
        ]
        self.defects, self.messages = [{} for _ in range(self.K)], [{} for _ in range(self.K)]
        self.edges, self.promoted, self.rho = ([set() for _ in range(self.K)] for _ in range(3))
        self.clocks, self.scheduled, self.time = [0] * self.K, defaultdict(list), -1

    def step(self, events):
        for k, parent, child in self.scheduled.pop(self.time + 1, []):
            self.promoted[k] ^= {(parent, child)}
            self.rho[k] ^= {parent} & set(self.lattices[k].sites)
        for k in range(self.K):
            if self.time % self.n**k == 0:
                self.fire(k, events if k == 0 else self.rho[k])
                self.rho[k] = set()
        self.time += 1

    def fire(self, k, arrivals):
        lattice, t0, tick = self.lattices[k], self.parameters["t0"], int(k < self.K - 1)
        if lattice.is_open and self.clocks[k] % self.parameters["splitting_period"] == 0:
            self.defects[k], self.messages[k] = lattice.split(
                self.defects[k], self.messages[k], self.edges[k]
            )
        may_move, grows = timing(
            self.parameters, len(lattice.shape), self.clocks[k] % self.parameters["q"]
        )
        old, messages = self.defects[k], self.messages[k]

        records, candidates = defaultdict(list, {r: [0] for r in arrivals}), defaultdict(list)
        for r, timer in old.items():
            axes = [axis for axis in range(len(r)) if may_move and lattice.seen(messages, r, axis)]
            if tick and timer + 1 == t0:
                (x, *parent), child = zip(
                    *(divmod(c, self.n) for c in (r[0] + self.first, *r[1:])), strict=True
                )
                self.scheduled[self.time + self.n ** (k + 1) + 1].append(
                    (k + 1, (x - self.first, *parent), child)
                )
                continue
            self.edges[k] ^= {(r, axis) for axis in axes[:1]}
            records[lattice.step(r, axes[0], -1) if axes else r].append(timer + tick)
            for kind in lattice.kinds:
                candidates[kind, r].append(timer + tick)
        self.defects[k] = resolved(records)

        valid = {key: timer + tick for key, timer in messages.items() if not tick or timer < t0 - 1}
        for kind, r in ((kind, r) for kind in lattice.kinds for r in lattice.sites):
            timers = [self.defects[k][r]] if r in self.defects[k] else []
            timers += [
                valid[kind, s] for s in lattice.sources(kind, r) if grows and (kind, s) in valid
            ]
            timers += (
                [valid[kind, r]]
                if (kind, r) in valid and lattice.persists(messages, kind, r)
                else []
            )
            if timers:
                candidates[kind, r] += timers
        self.messages[k] = least(candidates)
        self.clocks[k] += 1
