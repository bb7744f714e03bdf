"""Tells the sectors of a detector error model apart, with no help from the coordinates.

In a CSS code, a Y error does just what an X error and a Z error do together. So two detectors are
in one sector if a fault lights both and is not simply the sum of smaller faults on either side.
A model that was fitted to data has a few faults that break this rule, so they are outvoted.
"""

import itertools
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from polycodes.faults import digests
from polycodes.faults.dem.heralds import find_heralds
from polycodes.faults.dem.listing import Listing, Symptoms
from polycodes.faults.dem.rounds import Numbers
from polycodes.noise.channels import Floats

_LARGE_SHARE, _EDGE_SHARE, _GRAPH_SHARE = 1 / 8, 1 / 10, 0.9
_MOST_PIECES = 4
_MANY_FAULTS, _LIGHT = 5000, 3
_STRAY_SHARE, _STRAY_STRENGTH = 1 / 4, 0.005


@dataclass(frozen=True, eq=False)
class Sectors:
    """Each array has an entry for each detector.

    Attributes:
        numbers: Its sector, or −1 if nothing lights it.
        is_herald: Whether it is a herald or a flag, which tells of a few faults of other sectors.
        is_needed: Whether it is that, or its sector guards an observable.
    """

    numbers: Numbers
    is_herald: NDArray[np.bool]
    is_needed: NDArray[np.bool]


def find_sectors(listing: Listing, parts: Iterable[Symptoms]) -> Sectors:
    """`parts` are those of the faults that are written with ^. Each counts as a fault."""
    is_herald = find_heralds(listing)
    lit_by = np.asarray(listing.lights.T @ listing.strengths)
    quickly = None if is_herald.any() else _two_clean_sectors(listing, lit_by)
    numbers, guards = quickly or _merged(listing, parts, is_herald, lit_by)
    numbers[lit_by == 0] = -1
    if not guards:
        return Sectors(numbers, is_herald & (lit_by > 0), numbers >= 0)

    is_guard, sizes = np.isin(numbers, numbers[guards]), np.bincount(numbers + 1)[1:]
    largest = sizes[numbers[is_guard]].max(initial=0)
    for number in np.unique(numbers[~is_guard & ~is_herald & (numbers >= 0)]):
        # Another sector lies beside the whole of a guarding one, and a flag beside a few checks.
        is_flag, is_own = sizes[number] <= 2, numbers == number
        if not is_flag and 4 * sizes[number] < largest:
            lit = listing.lights[listing.lights @ is_own.astype(int) > 0].indices
            beside = is_guard[np.unique(lit)].sum()
            is_flag = 0 < beside <= 0.75 * largest
        is_herald[is_own] = is_flag
    is_needed = is_guard | is_herald
    # In a very small code, checks of one sector can pass for another, but then they are missed.
    doubt = _doubt(listing.seen_by(np.flatnonzero(is_needed))) - _doubt(listing)
    is_missed = doubt > _STRAY_STRENGTH * listing.strengths[listing.flips.getnnz(axis=1) > 0].sum()
    return Sectors(numbers, is_herald, numbers >= 0 if is_missed else is_needed)


def _merged(
    listing: Listing, parts: Iterable[Symptoms], is_herald: NDArray[np.bool], lit_by: Floats
) -> tuple[Numbers, list[int]]:
    heralds = frozenset(np.flatnonzero(is_herald).tolist())
    faults = {(lit - heralds, flipped): 0.0 for lit, flipped in parts}
    for (lit, flipped), strength in zip(
        listing.symptoms(), listing.strengths.tolist(), strict=True
    ):
        fault = lit - heralds if heralds else lit, flipped
        faults[fault] = faults.get(fault, 0.0) + strength
    return _Merger(faults, lit_by).merged()


def _two_clean_sectors(listing: Listing, lit_by: Floats) -> tuple[Numbers, list[int]] | None:
    """A short cut for a large model, most of whose faults are Y errors.

    The light faults that are no sums join the detectors. If that leaves two sectors, and every
    fault across them is the sum of a fault in each, no vote could join them.
    """
    weights = listing.lights.getnnz(axis=1)
    if len(weights) < _MANY_FAULTS:
        return None
    own = digests.words(np.arange(len(lit_by)))
    every, light = digests.of_rows(listing.lights, own), np.flatnonzero(weights <= _LIGHT)
    fault, detector = listing.lights[light].nonzero()
    splits = np.isin(own[detector], every) & np.isin(every[light][fault] ^ own[detector], every)
    is_kept = ~np.isin(fault, fault[splits])
    numbers = _components(fault[is_kept], detector[is_kept], len(lit_by))
    if len(found := np.unique(numbers[lit_by > 0])) != 2:
        return None
    first, second = (digests.of_rows(listing.lights, own * (numbers == n)) for n in found)
    flips = digests.of_rows(listing.flips, digests.words(-2 - np.arange(listing.flips.shape[1])))
    is_within = (first == 0) != (second == 0)
    lit, examples = np.unique((first ^ second)[is_within], return_index=True)
    places = [np.searchsorted(lit, each) % len(lit) for each in (first, second)]
    is_sum = (lit[places[0]] == first) & (lit[places[1]] == second)
    is_sum &= np.bitwise_xor(*flips[is_within][examples][places]) == flips
    if not is_sum[~is_within & (weights > 0)].all():
        return None
    return numbers, np.unique(listing.lights[is_within & (flips != 0)].indices).tolist()


def _components(faults: Numbers, detectors: Numbers, count: int) -> Numbers:
    """For each detector, the first to which these pairs of a fault and a detector join it."""
    labels, before = np.arange(count), np.full(count, -1)
    while (labels != before).any():
        before, least = labels.copy(), np.full(faults.max(initial=0) + 1, count)
        np.minimum.at(least, faults, labels[detectors])
        np.minimum.at(labels, before[detectors], least[faults])
        labels = labels[labels]
    return labels


def _doubt(listing: Listing) -> float:
    """The strength of the faults that light nothing, or the same as a likelier one."""
    return float(listing.strengths.sum() - listing.likeliest().strengths.sum())


@dataclass
class _Votes:
    """The faults between two sectors.

    Attributes:
        sums: The strength of those that are sums of faults on either side.
        others: That of the rest, of which there are `count`.
        foreign: How many have no fault for a part, and a lone detector for one, as no Y error has.
    """

    sums: float = 0.0
    others: float = 0.0
    count: int = 0
    foreign: int = 0


class _Merger:
    """Joins detectors fault by fault, the lightest and likeliest first."""

    def __init__(self, faults: dict[Symptoms, float], lit_by: NDArray[np.float64]) -> None:
        self._faults, self._lit_by = faults, lit_by
        self._flips: defaultdict[frozenset[int], list[frozenset[int]]] = defaultdict(list)
        for lit, flipped in sorted(faults, key=faults.__getitem__, reverse=True):
            self._flips[lit].append(flipped)
        self._sector = list(range(len(lit_by)))
        self._members = [[detector] for detector in self._sector]
        self._large = max(_LARGE_SHARE * len({d for lit, _ in faults for d in lit}), 4)
        self._disputed, self._is_stale = list[Symptoms](), False
        self._votes = defaultdict[tuple[int, ...], _Votes](_Votes)

    def merged(self) -> tuple[Numbers, list[int]]:
        """The first detector of each one's sector, and some in each that guards an observable."""
        faults = sorted(self._faults, key=lambda each: (len(each[0]), -self._faults[each]))
        light = [each for each in faults if len(each[0]) <= 2]
        self._merge(light)
        # In a matching graph, no check need wait for a Y error, whose other half may be missing.
        in_edges = list({detector for lit, _ in light for detector in lit})
        sizes = np.bincount(self._sector)[self._sector][in_edges]
        if np.sum(sizes >= self._large) > _GRAPH_SHARE * len(sizes):
            self._join_edges(light)
        self._merge(faults[len(light) :])
        self._settle(is_final=True)
        if joined := self._join_edges(faults):
            self._merge([each for each in faults if not joined.isdisjoint(each[0])])
            self._settle(is_final=True)
        self._join_guards(light)
        firsts = np.array([min(each, default=0) for each in self._members])
        return firsts[self._sector], self._guards(faults)

    def _join_guards(self, edges: list[Symptoms]) -> None:
        """On a narrow patch, most edges between two rows of checks are sums by chance.

        But no Y error has two parts that are faults and that flip other observables than it does.
        Nor does one light two checks that guard one observable and have no fault of their own.
        """
        guards = defaultdict[int, frozenset[int]](frozenset)
        for lit, flipped in (e for e in edges if e[1] and len(self._pieces(e)) == 1):
            guards[self._sector[min(lit)]] |= flipped
        for edge in edges:
            pieces = self._pieces(edge)
            parts = sum(frozenset([each]) in self._flips for each in edge[0])
            is_strong = self._faults[edge] > _STRAY_STRENGTH * self._lit_by[list(edge[0])].sum()
            if len(pieces) != 2 or not guards.keys() >= pieces.keys() or not is_strong:
                continue
            first, second = map(guards.__getitem__, pieces)
            if not self._is_sum(edge, pieces) if parts == 2 else not parts and first & second:
                self._join(pieces)

    def _guards(self, faults: list[Symptoms]) -> list[int]:
        return [min(each[0]) for each in faults if each[1] and len(self._pieces(each)) == 1]

    def _merge(self, faults: list[Symptoms]) -> None:
        """A fault between two large sectors does not join them alone, but is put to the vote."""
        for _, group in itertools.groupby(faults, key=lambda each: len(each[0])):
            for fault in group:
                if len(pieces := self._pieces(fault)) > 1:
                    if sum(len(self._members[each]) >= self._large for each in pieces) > 1:
                        self._disputed.append(fault)
                        self._vote(fault, pieces)
                    elif not self._is_sum(fault, pieces):
                        self._join(pieces)
            self._settle(is_final=False)

    def _join_edges(self, faults: list[Symptoms]) -> set[int]:
        """Joins the checks that guard nothing along their edges, and returns those that were alone.

        At a boundary an edge is the sum of two faults by chance. A flag has hardly any edges.
        """
        guards = {self._sector[each] for each in self._guards(faults)}
        pairs = (each for each in faults if len(each[0]) == 2)
        edges = [each for each in pairs if guards.isdisjoint(self._pieces(each))]
        in_edges, joined = np.zeros(len(self._sector)), set[int]()
        for edge in edges:
            in_edges[list(edge[0])] += 1
        is_alone = np.bincount(self._sector)[self._sector] <= 2
        lit = np.bincount(
            [detector for each in faults for detector in each[0]], None, len(in_edges)
        )
        shares = in_edges / np.maximum(lit, 1)
        usual = np.median(shares[shares > 0]) if shares.any() else 0
        is_check = ~is_alone | (shares >= min(_EDGE_SHARE, usual / 3))
        for edge in edges:
            if len(pieces := self._pieces(edge)) > 1 and is_check[list(edge[0])].all():
                self._join(pieces)
                joined.update(each for each in edge[0] if is_alone[each])
        return joined

    def _pieces(self, fault: Symptoms) -> dict[int, list[int]]:
        pieces: dict[int, list[int]] = {}
        for detector in fault[0]:
            pieces.setdefault(self._sector[detector], []).append(detector)
        return pieces

    def _is_sum(self, fault: Symptoms, pieces: dict[int, list[int]]) -> bool:
        """Either side may still be in several pieces, whose edges have yet to join them."""
        first, *others = apart = list(map(frozenset, pieces.values()))
        counts = range(len(others) if len(others) < _MOST_PIECES else 0)
        sides = (first.union(*c) for n in counts for c in itertools.combinations(others, n))
        for summands in apart, *([side, fault[0] - side] for side in sides):
            rests = {fault[1]}
            for summand in summands:
                rests = {a ^ b for a in rests for b in self._flips.get(summand, [])[:2]}
            if frozenset() in rests:
                return True
        return False

    def _vote(self, fault: Symptoms, pieces: dict[int, list[int]]) -> None:
        is_sum = self._is_sum(fault, pieces)
        is_known = [frozenset(piece) in self._flips for piece in pieces.values()]
        is_foreign = not any(is_known) and min(map(len, pieces.values())) == 1
        for pair in itertools.combinations(sorted(pieces), 2):
            votes = self._votes[pair]
            if is_sum:
                votes.sums += self._faults[fault]
            else:
                votes.others += self._faults[fault]
                votes.count += 1
                votes.foreign += is_foreign

    def _settle(self, is_final: bool) -> None:
        """Joins sectors if the faults between them are mostly no sums, and are more than strays.

        Until the vote is final, Y errors are still to come, so a doubt keeps sectors apart.
        """
        if self._is_stale:
            self._votes.clear()
            self._is_stale = False
            for fault in self._disputed:
                if len(pieces := self._pieces(fault)) > 1:
                    self._vote(fault, pieces)
        for pair, votes in sorted(self._votes.items(), key=lambda each: -each[1].others):
            smaller = min((self._members[each] for each in pair), key=len)
            is_few = votes.count < _STRAY_SHARE * len(smaller)
            is_weak = votes.others <= _STRAY_STRENGTH * votes.count * self._lit_by[smaller].mean()
            is_stray = is_few and is_weak if is_final else is_few or is_weak
            is_all_over = votes.foreign >= len(smaller) / 2 and not is_weak
            if is_all_over or (votes.others > votes.sums and not is_stray):
                self._join(pair)
                self._settle(is_final)
                return

    def _join(self, sectors: Iterable[int]) -> None:
        *others, largest = sorted(sectors, key=lambda each: len(self._members[each]))
        self._is_stale = True
        for other in others:
            for detector in self._members[other]:
                self._sector[detector] = largest
            self._members[largest] += self._members[other]
            self._members[other] = []
