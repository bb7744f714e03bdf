"""Translates between a patch of a repetition, toric or surface code and the paper's coordinates."""

import numpy as np
from hypothesis import strategies as st
from oracles.corner import Lattice

import polycodes as pc

# For each sector: the code's axis for each of the paper's, and the first cell with a check.
LAYOUTS = {
    ("repetition", "X"): ((0,), 0),
    ("repetition-open", "X"): ((0,), 0),
    ("toric", "X"): ((0, 1), 0),
    ("toric", "Z"): ((0, 1), 0),
    ("surface", "X"): ((1, 0), 0),
    ("surface", "Z"): ((0, 1), 1),
}


class Grid:
    def __init__(self, name, errors, sides):
        self.code, self.errors = pc.Code.load(name), errors
        self.axes, self.first = LAYOUTS[name, errors]
        self.patch = self.code.on(sides[: len(self.axes)])
        is_open = name in ("surface", "repetition-open")
        shape = [self.patch.size[axis] for axis in self.axes]
        self.lattice = Lattice((shape[0] - is_open, *shape[1:]), is_open)
        every, sites = map(self.site, np.ndindex(*self.patch.size)), set(self.lattice.sites)
        self.checks = [site for site in every if site in sites]

    def site(self, cell):
        x, *rest = (cell[axis] for axis in self.axes)
        return (x - self.first, *rest)

    def edge(self, slot, cell):
        """The edge of a qubit is named by the higher of the two checks that it lights."""
        low, high = sorted(self.code.sector(self.errors).excitation_map.columns[slot][0].support)
        upper = np.add(cell, high) if self.lattice.is_open else np.add(cell, high) % self.patch.size
        return self.site(upper.tolist()), self.axes.index(np.subtract(high, low).argmax())

    def defects(self, row):
        return [site for site, bit in zip(self.checks, row, strict=True) if bit]

    def sorted_out(self, timers, level):
        """One slice's defects and messages and all edges, from {(channel name, cell): timer}."""
        defects, messages, edges = {}, {}, set()
        for (name, cell), timer in timers.items():
            if name.startswith("correction"):
                edges.add(self.edge(int(name[-1]), cell))
            elif name == f"defect0@{level}":
                defects[self.site(cell)] = timer
            elif name.startswith("message") and name.endswith(f"@{level}"):
                messages[
                    tuple(map(int, name[len("message0.") : name.index("@")])), self.site(cell)
                ] = timer
        return defects, messages, edges


grids = st.builds(
    lambda sector, sides: Grid(*sector, sides),
    st.sampled_from(list(LAYOUTS)),
    st.tuples(st.integers(3, 8), st.integers(3, 7)),
)
