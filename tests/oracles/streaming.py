"""Section 6 and the end of section 9: slices of timed defects and messages.

A slice is two dictionaries whose values are timers, which count up as in the paper.
"""

from collections import defaultdict

from oracles.corner import timing
from oracles.division import ScalarDivision


def resolved(candidates):
    return {key: min(timers) for key, timers in candidates.items() if len(timers) % 2}


def least(candidates):
    return {key: min(timers) for key, timers in candidates.items()}


class ScalarCornerStreaming:
    def __init__(self, lattice, parameters):
        self.lattice, self.parameters, self.K = lattice, parameters, parameters["K"]
        self.defects, self.messages = [{} for _ in range(self.K)], [{} for _ in range(self.K)]
        self.edges = set()
        self.time = -1

    def duration(self, k):
        """The back wall has no timers: they stay at 0 and never expire."""
        return self.parameters["t0"] * self.parameters["n"] ** k if k < self.K - 1 else None

    def step(self, events):
        if self.lattice.is_open and self.time % self.parameters["splitting_period"] == 0:
            for k in range(self.K):
                split = self.lattice.split(self.defects[k], self.messages[k], self.edges)
                self.defects[k], self.messages[k] = split
        self.update(events, is_substep=False)
        for _ in range(self.parameters["substeps"]):
            self.update([], is_substep=True)
        self.time += 1

    def direction(self, k, r):
        seen = [self.lattice.seen(self.messages[k], r, axis) for axis in range(len(r))]
        axes = [axis for axis, timers in enumerate(seen) if timers]
        if self.parameters["younger_wins"]:
            axes.sort(key=lambda axis: min(seen[axis]))
        return axes[0] if axes else None

    def update(self, events, is_substep):
        lattice = self.lattice
        may_move, grows = timing(
            self.parameters, len(lattice.shape), self.time % self.parameters["q"]
        )
        arrivals = [defaultdict(list) for _ in range(self.K)]
        for r in events:
            arrivals[0][r].append(0)
        for k in range(self.K):
            tick = 0 if is_substep or self.duration(k) is None else 1
            for r, timer in self.defects[k].items():
                axis = self.direction(k, r) if may_move else None
                if timer + tick == self.duration(k):
                    arrivals[k + 1][r].append(0)
                elif axis is None:
                    arrivals[k][r].append(timer + tick)
                else:
                    self.edges ^= {(r, axis)}
                    arrivals[k][lattice.step(r, axis, -1)].append(timer + tick)

        for k in range(self.K):
            tick = 0 if is_substep or self.duration(k) is None else 1
            old, new, messages = self.defects[k], resolved(arrivals[k]), self.messages[k]
            valid = {key: t + tick for key, t in messages.items() if t + 1 != self.duration(k)}
            candidates = defaultdict(list)
            for key in ((kind, r) for kind in lattice.kinds for r in lattice.sites):
                kind, r = key
                if r in new:
                    candidates[key].append(new[r])
                if r in old and not is_substep and old[r] + 1 != self.duration(k):
                    candidates[key].append(old[r] + tick)
                for source in lattice.sources(kind, r) if grows and not is_substep else ():
                    if (kind, source) in valid:
                        candidates[key].append(valid[kind, source])
                if key in valid and lattice.persists(messages, kind, r):
                    candidates[key].append(valid[key])
            self.defects[k], self.messages[k] = new, least(candidates)


class ScalarDivisionStreaming(ScalarDivision):
    def __init__(self, document, shape):
        super().__init__(document, shape, [])
        parameters = document["recipe"]["parameters"]
        self.durations = [parameters["t0"] * parameters["n"] ** k for k in range(parameters["K"])]
        self.slices = [({}, {}) for _ in self.durations]

    def step(self, events):
        arrivals = [defaultdict(list) for _ in self.slices]
        for event in events:
            arrivals[0][event].append(0)
        for k, (defects, messages) in enumerate(self.slices):
            self.messages = messages
            for defect, timer in defects.items():
                if timer + 1 == self.durations[k]:
                    arrivals[min(k + 1, len(self.slices) - 1)][defect].append(0)
                    continue
                toggled = self.move(*defect)
                for child in [defect] if toggled is None else toggled[1:]:
                    arrivals[k][child].append(timer + 1)
        for k, (_, messages) in enumerate(self.slices):
            defects, candidates = resolved(arrivals[k]), defaultdict(list)
            for (cell, _), timer in defects.items():
                for s in self.orthants:
                    candidates[cell, s].append(timer)
            for (cell, s), timer in messages.items():
                if timer + 1 < self.durations[k]:
                    for target in [
                        cell,
                        *(self.along(cell, i, (-1) ** s[i]) for i in range(len(s))),
                    ]:
                        candidates[target, s].append(timer + 1)
            self.slices[k] = defects, least(candidates)
