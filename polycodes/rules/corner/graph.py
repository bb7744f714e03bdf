"""Recognises the repetition, toric and surface codes by their polynomials.

In these, the defects of a check live on a line or a square grid whose edges are the qubits.
"""

import dataclasses
from dataclasses import dataclass
from typing import TypeVar

from polycodes.algebra import monomials
from polycodes.algebra.monomials import Exponents
from polycodes.algebra.torus import Torus
from polycodes.automaton.bits import ONE, ZERO, Bit, any_of
from polycodes.automaton.signals import Slab
from polycodes.codes.boundaries.boundary import layers
from polycodes.codes.stabilizers import Sector
from polycodes.errors import PolycodesError
from polycodes.rules.core.timers import Timed

_Value = TypeVar("_Value", Bit, Timed)


@dataclass(frozen=True)
class Direction:
    """One of the paper's directions x and y.

    Attributes:
        axis: The code's axis that plays its part.
        qubit: The (cell, error slot) of the edge from a site to the one below it on that axis.
        is_open: Whether a message can cross that edge.
    """

    axis: int
    qubit: tuple[Exponents, int]
    is_open: Bit = ONE


@dataclass(frozen=True)
class DecodingGraph:
    """The grid on which the defects of one check move. Its sites are checks, and its edges qubits.

    Attributes:
        directions: x and then y. If defects condense on two boundaries, x runs between them.
        sites: The cells that have this check.
        left_half: The sites that a splitting step shifts down along x. None without boundaries.
        right_half: Those that it shifts up.
        missing_layer: Where on x the cells have no check: 0 for the first, -1 for the last.
        spacing: The distance between sites, in cells.
    """

    check: int
    directions: tuple[Direction, ...]
    sites: Bit = ONE
    left_half: Bit = ZERO
    right_half: Bit = ZERO
    missing_layer: int | None = None
    spacing: int = 1

    def step(self, direction: int, sign: int) -> Exponents:
        return monomials.along(
            self.directions[direction].axis, sign * self.spacing, len(self.directions)
        )

    def coarsened(self, spacing: int, torus: Torus) -> "DecodingGraph":
        """A site for each block of cells, kept in its first. Edges are numbered by direction."""
        origin = (0,) * len(self.directions)
        directions = [
            dataclasses.replace(d, qubit=(origin, i)) for i, d in enumerate(self.directions)
        ]
        if any(d.is_open not in (ONE, ~Slab(d.axis, 0, 1)) for d in directions):
            raise PolycodesError("coarse slices need the patch to end where the torus closes up")
        if self.missing_layer is None:
            return DecodingGraph(self.check, tuple(directions), spacing=spacing)
        return _open_graph(self.check, directions, self.missing_layer, torus.shape, spacing)

    def neighbour(self, value: _Value, direction: int, sign: int) -> _Value:
        """`value` one site away. Outside the system it is trivial."""
        step, is_open = self.step(direction, sign), self.directions[direction].is_open
        return value.at(*step) & (is_open.at(*step) if sign > 0 else is_open)

    def edge(self, direction: int, sign: int) -> tuple[Exponents, int]:
        """The (cell, error slot) of the edge to that neighbour."""
        cell, slot = self.directions[direction].qubit
        return monomials.add(cell, self.step(direction, 1)) if sign > 0 else cell, slot


def find_graphs(sector: Sector, torus: Torus | None = None) -> list[DecodingGraph] | None:
    """A decoding graph for each check, or None for any other code. Masks need the `torus`."""
    dimension = len(sector.excitation_map.variables)
    edges: list[dict[int, tuple[Exponents, int]]] = [{} for _ in sector.checks]
    for slot, column in enumerate(sector.excitation_map.columns):
        if len(column.terms) != 2 or dimension > 2:
            return None
        (low, check), (high, other) = sorted(column.terms)
        step = monomials.subtract(high, low)
        if check != other or monomials.length(step) != 1 or step.index(1) in edges[check]:
            return None
        edges[check][step.index(1)] = monomials.negate(high), slot
    graphs = [
        _graph(sector, check, qubits, torus) if len(qubits) == dimension else None
        for check, qubits in enumerate(edges)
    ]
    return None if None in graphs else [graph for graph in graphs if graph]


def require_graphs(sector: Sector, torus: Torus | None) -> list[DecodingGraph]:
    graphs = find_graphs(sector, torus)
    if graphs is None:
        raise PolycodesError(
            "the corner rule is made for the repetition, toric and surface codes, and these "
            "polynomials and boundaries are none of them; the recipes 'division' and "
            "'division-streaming' are generated for any code"
        )
    return graphs


def _graph(
    sector: Sector, check: int, qubits: dict[int, tuple[Exponents, int]], torus: Torus | None
) -> DecodingGraph | None:
    """Boundaries must be one missing layer of sites in x, and one of edges in y."""
    if any(layers(faces) is None for faces in (*sector.omitted_checks, *sector.omitted_slots)):
        return None
    missing_sites = set(layers(sector.omitted_checks[check]) or ())
    missing_edges = {
        axis: {(a, end - cell[a]) for a, end in layers(sector.omitted_slots[slot]) or ()}
        for axis, (cell, slot) in qubits.items()
    }
    if not missing_sites and not any(missing_edges.values()):
        return DecodingGraph(check, tuple(Direction(axis, qubits[axis]) for axis in sorted(qubits)))
    if len(missing_sites) != 1:
        return None
    ((x, end),) = missing_sites
    cuts = {axis: faces - missing_sites for axis, faces in missing_edges.items() if axis != x}
    if missing_edges[x] or any(
        [a for a, _ in cuts[y]] != [y] or not missing_sites <= missing_edges[y] for y in cuts
    ):
        return None

    shape = torus.shape if torus else (2,) * len(qubits)
    directions = [Direction(x, qubits[x])]
    directions += [Direction(y, qubits[y], ~_slabs(cuts[y], shape)) for y in cuts]
    return _open_graph(check, directions, end, shape, 1)


def _open_graph(
    check: int, directions: list[Direction], end: int, shape: tuple[int, ...], spacing: int
) -> DecodingGraph:
    x = directions[0].axis
    first, count = 1 + end, shape[x] // spacing - 1
    start, middle, stop = (spacing * site for site in (first, first + count // 2, first + count))
    halves = Slab(x, start, middle), Slab(x, middle, stop)
    return DecodingGraph(check, tuple(directions), Slab(x, start, stop), *halves, end, spacing)


def _slabs(faces: set[tuple[int, int]], shape: tuple[int, ...]) -> Bit:
    return any_of(Slab(axis, end % shape[axis], end % shape[axis] + 1) for axis, end in faces)
