"""Sections 4 and 5: the repetition and toric rules, with the splitting step.

Sites are tuples in the paper's coordinates, and the edge (r, i) joins r to the site below it on
axis i.
"""

import itertools


class Lattice:
    """A ring or a torus. If it is open, defects condense beyond both ends of x."""

    def __init__(self, shape, is_open):
        self.shape, self.is_open = shape, is_open
        self.sites = list(itertools.product(*map(range, shape)))
        self.kinds = [(0,)] if len(shape) == 1 else [(0, 0), (0, 1), (1, 0)]

    def step(self, r, axis, sign):
        moved = r[axis] + sign
        return (*r[:axis], moved if self.is_open else moved % self.shape[axis], *r[axis + 1 :])

    def sources(self, kind, r):
        return [self.step(r, axis, (-1) ** (i + 1)) for axis, i in enumerate(kind)]

    def toom(self, messages, kind, r):
        """In one dimension, whether there is a message on the left."""
        voters = self.sources(kind, r)
        if len(kind) == 1:
            return (kind, voters[0]) in messages
        return sum((kind, site) in messages for site in [r, *voters]) >= 2

    def persists(self, messages, kind, r):
        coupling = ((0, 0), r) in messages and self.toom(messages, (0, 0), r)
        return (kind, r) in messages and (self.toom(messages, kind, r) or coupling)

    def seen(self, messages, r, axis):
        """The messages that make a defect at r move down this axis."""
        keys = [(kind, self.step(r, axis, -1)) for kind in self.kinds if kind[axis] == 0]
        return [messages[key] for key in keys if key in messages]

    def split(self, defects, messages, edges):
        """The splitting step, on dictionaries whose values are timers."""
        half = self.shape[0] // 2
        new_defects, new_messages = {}, {}
        for r, timer in defects.items():
            target = self.step(r, 0, -1 if r[0] < half else 1)
            edges ^= {(max(r, target), 0)}
            if target in self.sites:
                new_defects[target] = timer
        for (kind, r), timer in messages.items():
            target = self.step(r, 0, -1 if r[0] < half else 1)
            if target in self.sites:
                new_messages[kind, target] = timer
            if r[0] in (half - 1, half):
                new_messages[kind, r] = timer
        return new_defects, new_messages


def timing(parameters, dimension, clock):
    """Whether defects may move and whether messages grow, when the clock reads this."""
    if parameters["timing"] == "proof" and dimension == 2:
        return clock == 0, clock <= parameters["q"] - 2
    return True, clock == 0


class ScalarCorner:
    def __init__(self, lattice, parameters, defects):
        self.lattice, self.parameters = lattice, parameters
        self.defects, self.messages, self.edges = dict.fromkeys(defects), {}, set()
        self.clocks = dict.fromkeys(lattice.sites, 0)
        self.time = 0

    def step(self, order=None):
        """One synchronous update, or one update of each site in `order` in turn."""
        if self.lattice.is_open and self.time % self.parameters["splitting_period"] == 0:
            self.defects, self.messages = self.lattice.split(
                self.defects, self.messages, self.edges
            )
        for sites in [self.lattice.sites] if order is None else [[r] for r in order]:
            self.update(sites)
        self.time += 1

    def update(self, sites):
        lattice, defects, messages = self.lattice, set(self.defects), set(self.messages)
        incoming = set()
        for r in sites:
            may_move, grows = timing(self.parameters, len(r), self.clocks[r])
            if r in self.defects:
                messages |= {(kind, r) for kind in lattice.kinds}
                for axis in range(len(r)):
                    if may_move and lattice.seen(self.messages, r, axis):
                        self.edges ^= {(r, axis)}
                        defects ^= {r, lattice.step(r, axis, -1)}
                        incoming.add(lattice.step(r, axis, -1))
                        break
            else:
                for kind in lattice.kinds:
                    if (kind, r) not in self.messages:
                        if grows and any(
                            (kind, s) in self.messages for s in lattice.sources(kind, r)
                        ):
                            messages.add((kind, r))
                    elif not lattice.persists(self.messages, kind, r):
                        messages.remove((kind, r))
            self.clocks[r] = (self.clocks[r] + 1) % self.parameters["q"]
        messages |= {(kind, r) for r in incoming for kind in lattice.kinds}
        self.defects, self.messages = dict.fromkeys(defects), dict.fromkeys(messages)
