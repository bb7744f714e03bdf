"""Where the sites and wires of the hierarchical decoder lie on a chip, after the paper's section 7.

The site r of slice k is at nᵏ·(r + ½). Wires within a slice are routed along the rows and columns
of its own sites. A promotion wire is routed along the child's row in x, and then along the parent's
column in y.
"""

import functools
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from polycodes import files, limits
from polycodes.algebra.monomials import negate
from polycodes.algebra.torus import SizeLike
from polycodes.automaton.bits import Channel
from polycodes.automaton.sums import terms_of
from polycodes.decoding import arrays
from polycodes.decoding.decoder import Decoder, place
from polycodes.decoding.stream import Stream
from polycodes.errors import LimitError, PolycodesError, instance
from polycodes.rules.streaming.hierarchy import EXPANSION
from polycodes.views.layout import plot_layout

if TYPE_CHECKING:
    import networkx
    from matplotlib.figure import Figure

_Sites = NDArray[np.int64]


class Layout:
    """The layout of a `corner-hierarchical` decoder at one size. Lengths are in cells.

    The sites of the last slice report to a port in the middle, which counts as one more slice.

    Args:
        decoder: A decoder whose slices grow ever coarser.
        size: The size of the patch.

    Raises:
        PolycodesError: If the decoder has no such slices, or the size does not fit them.
    """

    def __init__(self, decoder: Decoder, size: SizeLike | None) -> None:
        self._decoder = instance("decoder", decoder, Decoder)
        self._placement = place(decoder, size)
        self._patch, self._torus = self._placement.patch, self._placement.patch.torus
        if EXPANSION not in self._placement.rule.parts:
            raise PolycodesError(
                f"a layout needs the recipe 'corner-hierarchical', got {decoder.name!r}"
            )
        spacings = sorted({channel.spacing for channel in self._placement.rule.channels})
        self._levels, self._n = len(spacings), spacings[:2][-1]

    @property
    def site_density(self) -> float:
        """The sites for each cell."""
        return sum(len(self._sites(level)) for level in range(self._levels + 1)) / self._torus.cells

    @property
    def wire_length(self) -> float:
        """The length of wire for each cell."""
        routes = (route for *_, route in self._wires())
        return float(
            sum(np.abs(np.diff(route, axis=1)).sum() for route in routes) / self._torus.cells
        )

    @property
    def most_wires(self) -> int:
        """The most wires that pass through one point, or end in it."""
        # Sites and bends lie on a grid of half cells. Wires that wrap round are folded back last.
        shape = 2 * np.array(self._torus.shape)
        counts = np.zeros(2 * shape, np.int32)
        for axis in range(len(shape)):
            changes = np.zeros_like(counts)
            for *_, route in self._wires():
                points = (2 * route).astype(np.int64)
                start, end = points[:, axis], points[:, axis + 1]
                # Each leg but the first leaves out its start, which the leg before has counted.
                forwards, skip = end[:, axis] >= start[:, axis], int(axis > 0)
                low, high = start.copy(), start.copy()
                low[:, axis] = np.where(forwards, start[:, axis] + skip, end[:, axis])
                high[:, axis] = np.where(forwards, end[:, axis] + 1, start[:, axis] + 1 - skip)
                np.add.at(changes, tuple(low.T), 1)
                np.add.at(changes, tuple(high.T), -1)
            counts += changes.cumsum(axis, np.int32)
        halves = [length for side in shape for length in (2, side)]
        return int(counts.reshape(halves).sum(tuple(range(0, len(halves), 2))).max())

    def graph(self) -> "networkx.MultiGraph":
        """A networkx graph. A node is (slice, *site) with a `position`.

        An edge has a `kind` ("neighbour" or "promotion"), a `route` of points and a `length`. It is
        a multigraph, because on a torus with two sites a side they are neighbours twice.

        Returns:
            The graph.
        """
        import networkx

        if self._torus.cells > limits.GRAPH_CELLS:
            raise LimitError(
                f"a graph holds at most {limits.GRAPH_CELLS:,} cells, got {self._torus.cells:,}"
            )
        graph = networkx.MultiGraph()
        for level in range(self._levels + 1):
            sites = self._sites(level)
            for site, position in zip(
                sites.tolist(), self._positions(level, sites).tolist(), strict=True
            ):
                graph.add_node((level, *site), position=tuple(position))
        for level, other, starts, ends, routes in self._wires():
            kind = "neighbour" if level == other else "promotion"
            for start, end, route in zip(starts.tolist(), ends.tolist(), routes, strict=True):
                length = float(np.abs(np.diff(route, axis=0)).sum())
                graph.add_edge(
                    (level, *start), (other, *end), kind=kind, route=route.tolist(), length=length
                )
        return graph

    def plot(self, path: files.PathLike | None = None) -> "Figure":
        """Draws the wires within and between the slices.

        Args:
            path: If given, a PNG, PDF or SVG file to save the figure in.

        Returns:
            The matplotlib figure.
        """
        title = f"{self._decoder.name} on {self._decoder.code.name}, {self._torus}"
        return plot_layout(self.graph(), self._torus.shape, title, path)

    def gather(self, stream: Stream, data: ArrayLike) -> NDArray[np.uint8]:
        """Reads the corrected observables out, by summing them up the tree.

        Each site adds up those of its own outcomes and correction bits that flip the observable. It
        passes one bit to its parent, which adds what it is sent to its own.

        Args:
            stream: A finished stream of this decoder at this size.
            data: The measured data qubits, as zeros and ones with shape (shots, slots).

        Returns:
            A uint8 array with shape (shots, k).
        """
        placement, torus = stream.placement, self._torus
        if placement.rule != self._placement.rule or placement.patch != self._patch:
            raise PolycodesError("the stream must be of the decoder and the size of this layout")
        outcomes = arrays.checked_bits("data", data, shots=None, slots=placement.slots)
        measured = placement.outputs.spread(outcomes, torus.cells).swapaxes(0, 1)
        bits = {channel: stream.read([channel]) for channel in self._overlaps}
        bits |= zip(placement.outputs.channels, measured, strict=True)

        sent = np.zeros(
            (len(outcomes), self._patch.observables(placement.errors).shape[0], 1), np.uint8
        )
        for level in range(self._levels):
            for channel in (channel for channel in self._overlaps if channel.layer == level):
                sent = sent ^ bits[channel][:, np.newaxis] & self._overlaps[channel]
            parents = self._parents(level)
            received = np.zeros((*sent.shape[:2], len(self._sites(level + 1))), np.uint8)
            np.bitwise_xor.at(
                received.T, np.ravel_multi_index(tuple(parents.T), parents.max(axis=0) + 1), sent.T
            )
            sent = received
        return sent[:, :, 0]

    @functools.cached_property
    def _overlaps(self) -> dict[Channel, NDArray[np.uint8]]:
        """For each correction bit, whether its string flips each observable: (k, sites).

        The entries for the qubits' own corrections serve for their measured outcomes.
        """
        placement, torus = self._placement, self._torus
        observables = self._patch.observables(placement.errors).toarray()
        outputs = placement.outputs.channels
        planes = placement.outputs.spread(observables, torus.cells).swapaxes(0, 1)
        overlaps: dict[Channel, Any] = dict(zip(outputs, planes, strict=True))
        for phase in reversed(placement.rule.parts[EXPANSION]):
            for total, value in phase.updates.items():
                overlap = overlaps[total] if total in outputs else overlaps.pop(total)
                for term, offset in terms_of(value, len(torus.shape)):
                    assert isinstance(term, Channel)
                    moved = overlap[:, torus.neighbours(negate(offset))]
                    overlaps[term] = overlaps.get(term, 0) ^ moved * torus.is_site(term.spacing)
        return {
            channel: overlap[:, torus.is_site(channel.spacing)]
            for channel, overlap in overlaps.items()
        }

    def _sites(self, level: int) -> _Sites:
        shape = np.array(self._torus.shape) // self._n**level
        return (
            np.indices(shape if level < self._levels else [1] * len(shape))
            .reshape(len(shape), -1)
            .T
        )

    def _parents(self, level: int) -> _Sites:
        return self._sites(level) // self._n * (level + 1 < self._levels)

    def _positions(self, level: int, sites: _Sites) -> NDArray[np.float64]:
        block = self._n**level if level < self._levels else np.array(self._torus.shape)
        return np.asarray((sites + 0.5) * block)

    def _wires(self) -> Iterator[tuple[int, int, _Sites, _Sites, NDArray[np.float64]]]:
        """Groups of wires: their two slices, their two ends, and routes, (wires, D + 1, D)."""
        dimension, wraps = len(self._torus.shape), not self._decoder.code.has_boundaries
        bends = np.tri(dimension + 1, dimension, -1, np.bool)

        def routes(start: NDArray[np.float64], end: NDArray[np.float64]) -> NDArray[np.float64]:
            return np.where(bends, end[:, np.newaxis], start[:, np.newaxis])

        for level in range(self._levels):
            sites, parents = self._sites(level), self._parents(level)
            here, sides = self._positions(level, sites), sites.max(axis=0) + 1
            for step in np.eye(dimension, dtype=np.int64):
                kept = wraps | (sites + step < sides).all(axis=1)
                ends = sites[kept] + step
                yield (
                    level,
                    level,
                    sites[kept],
                    ends % sides,
                    routes(here[kept], self._positions(level, ends)),
                )
            yield (
                level,
                level + 1,
                sites,
                parents,
                routes(here, self._positions(level + 1, parents)),
            )
