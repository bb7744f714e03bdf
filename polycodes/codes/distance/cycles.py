"""The distance where no column lights more than two checks, as in a surface code.

Columns are then the edges of a graph, with one more node for the boundary. A logical error is a
cycle along which some observable flips an odd number of times. The shortest is a path between the
two copies of a node in the graph's double cover.
"""

import itertools
from collections.abc import Iterator

import numpy as np

from polycodes.algebra import monomials
from polycodes.codes.distance.effort import Effort
from polycodes.codes.distance.graph import Error, TannerGraph

_EDGES_A_NODE = 8


def shorter_cycles(graph: TannerGraph, effort: Effort) -> Iterator[Error]:
    """Ever lighter logical errors. The last is a lightest."""
    from scipy.sparse import csr_matrix
    from scipy.sparse.csgraph import breadth_first_order

    nodes, least = graph.checks + 1, len(graph) + 1
    ends = np.array([(*lit, graph.checks, graph.checks)[:2] for lit in graph.lit])
    for observable in range(graph.observables):
        is_odd = np.array([flips >> observable & 1 for flips in graph.flipped])
        first = np.concatenate([ends[:, 0], ends[:, 0] + nodes])
        second = np.concatenate([ends[:, 1] + nodes * is_odd, ends[:, 1] + nodes * (1 - is_odd)])
        arcs = np.append(first, second), np.append(second, first)
        cover = csr_matrix((np.ones(len(arcs[0])), arcs), (2 * nodes, 2 * nodes))
        columns = dict(
            zip((arcs[0] * 2 * nodes + arcs[1]).tolist(), itertools.cycle(range(len(graph))))
        )
        for node in np.unique(ends[is_odd == 1, 1]).tolist():
            effort.spend(1 + len(graph) // _EDGES_A_NODE)
            before, path = breadth_first_order(cover, node)[1], [node + nodes]
            while before[path[-1]] >= 0 and len(path) < least:
                path.append(int(before[path[-1]]))
            if path[-1] == node:
                steps = (columns[a * 2 * nodes + b] for a, b in itertools.pairwise(path))
                least = len(cycle := monomials.odd_ones(steps))
                yield tuple(sorted(cycle))
