"""Splits faults between sectors, and notes which parts occur together.

In a CSS code a Y error is an X error, which one sector sees, and a Z error, which the other sees.
Each sector gets its own faults, with the probability of all that they are part of. Two that are
parts of one fault are *partners*.
"""

import dataclasses
import functools
import itertools
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from polycodes.algebra.monomials import Exponents, add, negate, subtract
from polycodes.algebra.torus import Torus, shifted
from polycodes.codes.boundaries import boundary
from polycodes.codes.stabilizers import Sector
from polycodes.faults import digests, kinds
from polycodes.faults.fault import Fault, of_strengths, strengths
from polycodes.faults.history import distinguishable
from polycodes.faults.model import FaultModel
from polycodes.faults.readout import SectorWithReadout
from polycodes.faults.splitting import Labels, labels_of
from polycodes.noise.channels import Floats, probability_of

_KEPT_SHARE = 0.92

_Part = tuple[Fault, int]
"""A part of a fault, and the rounds after which it starts."""


@dataclass(frozen=True, eq=False)
class Partner:
    """A kind of fault that can occur together with another.

    Attributes:
        kind: Its number.
        cell: Where it lies from the other.
        delay: By how many rounds it is later.
        probabilities: That they occur as one fault, for each cell of the other.
    """

    kind: int
    cell: Exponents
    delay: int
    probabilities: Floats


@dataclass(frozen=True, eq=False)
class Coupling:
    """The faults of all sectors, and the partners of each."""

    faults: list[Fault]
    partners: list[list[Partner]]


@functools.lru_cache(maxsize=32)
def coupling_of(model: FaultModel, torus: Torus) -> Coupling:
    """For the faults of one round or of a whole history. With one sector they stay as they are."""
    sector, faults = model.sector, distinguishable(model)
    if (labels := labels_of(sector)) is None or not faults:
        return Coupling(faults, [[] for _ in faults])
    if sector.is_open:
        tables = (np.broadcast_to(fault.probabilities, (*torus.shape, 1)) for fault in faults)
        faults = list(map(Fault.with_probabilities, faults, tables))
    split = [list(_parts(fault, sector, labels)) for fault in faults]
    if is_of_one_size := isinstance(sector, SectorWithReadout) and not sector.is_open:
        split = _in_one_form(split, torus)
    own = kinds.named(kinds.distinct([part for each in split for part, _ in each], sector, torus))
    places = _Places(own, sector, torus)
    together: list[defaultdict[tuple[int, Exponents, int], Any]] = [defaultdict(float) for _ in own]
    ways: dict[object, tuple[int, Exponents, int]] = {}

    def place_of(offset: Exponents) -> object:
        return torus.index(np.array([offset])).item() if is_of_one_size else offset

    for parts in (each for each in split if len(each) > 1):
        found = [(list(places.of(part)), delay) for part, delay in parts]
        table = strengths(parts[0][0])[..., 0]
        for (firsts, early), (seconds, late) in itertools.permutations(found, 2):
            for (j, u, here), (k, v, there) in itertools.product(firsts, seconds):
                if (both := table * (here & there)).any():
                    key = k, subtract(v, u), late - early
                    key = ways.setdefault((j, k, late - early, place_of(key[1])), key)
                    together[j][key] = together[j][key] + shifted(both, negate(u), torus)
    # Near a boundary there are many rare kinds of pair, each of which would cost the same wires.
    weights = np.sort([np.mean(table) for each in together for table in each.values()] or [0])
    least = weights[np.searchsorted(np.cumsum(weights), (1 - _KEPT_SHARE) * weights.sum())]
    partners = [
        [
            Partner(*key, probability_of(t))
            for key, t in each.items()
            if np.mean(t) >= least or not sector.is_open
        ]
        for each in together
    ]
    return Coupling(own, partners)


def _in_one_form(split: list[list[_Part]], torus: Torus) -> list[list[_Part]]:
    """A model of one size may write a part in several ways, which go round its torus differently.

    They would be twins, so each is written as the first was.
    """
    firsts: dict[tuple[tuple[int, int, int], ...], tuple[Fault, Exponents]] = {}

    def as_seen_from(origin: Exponents, part: Fault) -> tuple[tuple[int, int, int], ...]:
        terms = [(t, a, u) for t, each in enumerate(part.syndromes) for u, a in each.terms]
        cells = torus.index(np.array([subtract(u, origin) for *_, u in terms])).tolist()
        return tuple(sorted((t, a, cell) for (t, a, _), cell in zip(terms, cells, strict=True)))

    def rewritten(part: Fault) -> Fault:
        form, origin = min((as_seen_from(u, part), u) for u, _ in part.syndromes[0].terms)
        first, its_origin = firsts.setdefault(form, (part, origin))
        offset = subtract(origin, its_origin)
        syndromes = tuple(each.shifted(offset) for each in first.syndromes)
        return dataclasses.replace(part, syndromes=syndromes, effect=first.effect.shifted(offset))

    return [[(rewritten(part), delay) for part, delay in parts] for parts in split]


def _parts(fault: Fault, sector: Sector, labels: Labels) -> Iterator[_Part]:
    """Its part in each sector that it lights."""
    columns = sector.excitation_map.columns

    def of_slot(cell: Exponents, slot: int) -> int | None:
        return next((labels((add(cell, u), a)) for u, a in columns[slot].terms), None)

    for label in sorted({labels(term) for each in fault.syndromes for term in each.terms}):
        lit = [s.with_terms(t for t in s.terms if labels(t) == label) for s in fault.syndromes]
        first, *_, last = [delay for delay, syndrome in enumerate(lit) if syndrome] * 2
        effect = fault.effect.with_terms(t for t in fault.effect.terms if of_slot(*t) == label)
        yield of_strengths(tuple(lit[first : last + 1]), effect, strengths(fault)), first


class _Places:
    """Finds the kind and the cell that a fault has become."""

    def __init__(self, own: list[Fault], sector: Sector, torus: Torus) -> None:
        self._own, self._torus, self._is_open = own, torus, sector.is_open
        if self._is_open:
            self._checks = boundary.present(sector.omitted_checks, torus)
            self._lit = [self._digests(kind) * (kind.probabilities[..., 0] > 0) for kind in own]

    def of(self, fault: Fault) -> Iterator[tuple[int, Exponents, Any]]:
        """Each kind that it is in some cells, where that kind lies from it, and those cells."""
        if not self._is_open:
            corner = fault.syndromes[0].corner()
            for number, kind in enumerate(self._own):
                offset = subtract(corner, kind.syndromes[0].corner())
                if tuple(each.shifted(offset) for each in kind.syndromes) == fault.syndromes:
                    yield number, offset, np.True_
            return
        lit = self._digests(fault)
        left = (lit != 0) & (fault.probabilities[..., 0] > 0)
        overlaps = Counter(
            (number, subtract(u, v))
            for number, kind in enumerate(self._own)
            for mine, theirs in zip(fault.syndromes, kind.syndromes, strict=False)
            for (u, a), (v, b) in itertools.product(sorted(mine.terms), sorted(theirs.terms))
            if a == b
        )
        for (number, offset), _ in overlaps.most_common():
            if not left.any():
                return
            if (cells := left & (shifted(self._lit[number], offset, self._torus) == lit)).any():
                left = left & ~cells
                yield number, offset, cells

    def _digests(self, fault: Fault) -> digests.Words:
        lit = digests.of_syndromes(fault.syndromes, self._checks, self._torus)
        return lit.reshape(self._torus.shape)
