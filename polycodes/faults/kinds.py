"""The kinds of fault that a decoder tells apart: one for all faults with the same syndromes."""

import dataclasses
import math
from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from polycodes.algebra.module import Vector
from polycodes.algebra.monomials import negate
from polycodes.algebra.torus import Torus, shifted
from polycodes.codes.boundaries import boundary
from polycodes.codes.boundaries.outlines import faces_outside
from polycodes.codes.stabilizers import Sector
from polycodes.faults import digests
from polycodes.faults.fault import Fault, moved, of_strengths, strengths, unexplained
from polycodes.faults.time import aligned


def distinct(faults: Sequence[Fault], sector: Sector, torus: Torus) -> list[Fault]:
    """Kinds of which no two light the same, from faults that light something in their round."""
    found = [at_origin(fault, torus) for fault in faults]
    kinds = _merged(found)
    kinds = _gathered(kinds, found, sector, torus) if kinds and sector.is_open else kinds
    return [anchored(kind, torus) for kind in kinds]


def named(kinds: Iterable[Fault]) -> list[Fault]:
    """The kinds as F0, F1, …, likeliest first, with masks. Each keeps the place that it had."""

    def masked(name: str, place: int, kind: Fault) -> Fault:
        omitted = faces_outside(kind.probabilities.max(axis=-1) > 0, kind.effect.variables)
        location = place if kind.location is None else kind.location
        return dataclasses.replace(kind, name=name, location=location, omitted=omitted)

    ranked = sorted(enumerate(kinds), key=lambda e: (-(e[1].probability or 0), e[1].location or 0))
    return [masked(f"F{number}", *entry) for number, entry in enumerate(ranked)]


def at_origin(fault: Fault, torus: Torus) -> Fault:
    return moved(fault, negate(fault.syndromes[0].corner()), torus)


def anchored(kind: Fault, torus: Torus) -> Fault:
    """The same faults, counted from one of their first detectors. That saves the rule a wire.

    It is the one from which the others lie off along the fewest axes.
    """
    cells = sorted(u for syndrome in kind.syndromes for u, _ in syndrome.terms)
    firsts = sorted(u for u, _ in kind.syndromes[0].terms)
    first = min(firsts, key=lambda u: np.count_nonzero(np.subtract(cells, u)))
    return moved(kind, negate(first), torus)


def have_twins(kinds: Sequence[Fault], sector: Sector, torus: Torus) -> bool:
    """Whether two of them light the same detectors in some place."""
    if not sector.is_open and all(math.prod(k.probabilities.shape[:-1]) == 1 for k in kinds):
        pairs = zip(kinds, aligned(*(kind.probabilities for kind in kinds)), strict=True)
        found = [(at_origin(k, torus).syndromes, t) for k, p in pairs for t in np.flatnonzero(p)]
        return len(set(found)) < len(found)
    checks, tables = boundary.present(sector.omitted_checks, torus), []
    occurs = (each > 0 for each in aligned(*(kind.probabilities for kind in kinds)))
    for kind, where in zip(kinds, occurs, strict=True):
        *cell, layer = np.nonzero(np.broadcast_to(where, (*torus.shape, where.shape[-1])))
        lit = digests.of_syndromes(kind.syndromes, checks, torus).reshape(torus.shape)
        tables.append(lit[*cell] + layer.astype(np.uint64))
    return len(np.unique(every := np.concatenate(tables))) < len(every)


def _merged(found: Iterable[Fault]) -> list[Fault]:
    """Of the effects that go with equal syndromes, the lightest is kept."""
    groups: defaultdict[tuple[Vector, ...], list[Fault]] = defaultdict(list)
    for each in found:
        groups[each.syndromes].append(each)
    return [
        of_strengths(
            syndromes,
            min((each.effect for each in group), key=lambda effect: len(effect.terms)),
            np.sum(aligned(*map(strengths, group)), axis=0),
        )
        for syndromes, group in groups.items()
    ]


def _gathered(
    kinds: list[Fault], unmerged: list[Fault], sector: Sector, torus: Torus
) -> list[Fault]:
    """At an edge, a fault often lights just what is left of a larger one, and joins its kind.

    Where a kind's effect would be on a missing qubit, a fault keeps the effect that it came with.
    """
    checks = boundary.present(sector.omitted_checks, torus)
    slots = boundary.present(sector.omitted_slots, torus)
    kinds = sorted(kinds, key=lambda k: (-_size(k), -np.count_nonzero(k.probabilities)))
    lit = np.array([digests.of_syndromes(kind.syndromes, checks, torus) for kind in kinds])
    tables = np.array(aligned(*map(strengths, kinds))).reshape(len(kinds), torus.cells, -1)
    occurs = tables.any(axis=-1) & (lit != 0)
    different, numbers = np.unique(lit[occurs], return_inverse=True)
    totals = np.zeros((len(different), tables.shape[-1]))
    np.add.at(totals, numbers, tables[occurs])

    faults, found = digests.Unclaimed(different), []
    digest_of = {kind.syndromes: digest for kind, digest in zip(kinds, lit, strict=True)}
    for kind in [*kinds, *unmerged] if len(different) else ():
        numbers = faults.find(digest_of[kind.syndromes])
        cells = kind.probabilities.any(axis=-1).ravel() & (numbers >= 0)
        if not faults.left[numbers[cells]].any():
            continue
        # Where a kind may stand, its effect is on qubits that exist and explains its syndromes.
        fits = digests.of_syndromes([unexplained(kind, sector)], checks, torus) == 0
        for offset, slot in kind.effect.terms:
            fits &= shifted(slots[slot], offset, torus).ravel()
        own = totals[numbers] * faults.claim(np.where(fits, numbers, -1))[:, np.newaxis]
        found.append(of_strengths(kind.syndromes, kind.effect, own.reshape(*torus.shape, -1)))
    return [kind for kind in found if kind.probability]


def _size(kind: Fault) -> int:
    return sum(len(syndrome.terms) for syndrome in kind.syndromes)
