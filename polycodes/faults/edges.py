"""Writes each fault as a sum of edges, which is the form that correlated matching takes."""

from collections import defaultdict
from collections.abc import Mapping

from polycodes.engine.machine import Indices
from polycodes.errors import PolycodesError
from polycodes.faults.dem.listing import Listing
from polycodes.faults.finite import dem_error
from polycodes.noise.channels import probability_of

_MOST_DETECTORS = 8

_Edges = Mapping[frozenset[int], frozenset[int]]
"""The observables that each edge flips."""


def decomposed(listing: Listing, sectors: Indices) -> str:
    """A detector error model with ^ between the edges of a fault. No edge joins two sectors."""
    edges = {lit: flipped for lit, flipped in listing.likeliest().symptoms() if len(lit) <= 2}
    lines, sector_of = [], sectors.tolist()
    rates = probability_of(listing.strengths).tolist()
    for (lit, flipped), rate in zip(listing.symptoms(), rates, strict=True):
        pieces: defaultdict[int, set[int]] = defaultdict(set)
        for detector in sorted(lit):
            pieces[sector_of[detector]].add(detector)
        parts = [edge for each in pieces.values() for edge in _split(frozenset(each), edges)]
        if unknown := [part for part in parts if part not in edges]:
            # An edge that never occurs alone flips whatever the others leave to be explained.
            for part in parts:
                flipped ^= edges.get(part, frozenset())
            edges |= dict.fromkeys(unknown, frozenset()) | {unknown[0]: flipped}
        if parts:
            lines.append(dem_error(rate, *((part, edges[part]) for part in parts)))
    lines += [f"detector D{d}" for d in range(len(sectors))[-1:]]
    lines += [f"logical_observable L{i}" for i in range(listing.flips.shape[1])]
    return "\n".join(lines)


def _split(lit: frozenset[int], edges: _Edges) -> list[frozenset[int]]:
    if len(lit) <= 2:
        return [lit]
    if len(lit) > _MOST_DETECTORS or (found := _fewest(lit, edges)) is None:
        raise PolycodesError(
            f"matching needs every error to be a sum of edges, and one that lights {len(lit)} "
            "checks of a sector is not; use the baseline 'bposd-cs'"
        )
    return found


def _fewest(lit: frozenset[int], edges: _Edges) -> list[frozenset[int]] | None:
    """The fewest disjoint edges that light these detectors."""
    if not lit:
        return []
    firsts = (frozenset({min(lit), other}) for other in sorted(lit))
    rests = ((first, _fewest(lit - first, edges)) for first in firsts if first in edges)
    return min(([first, *rest] for first, rest in rests if rest is not None), key=len, default=None)
