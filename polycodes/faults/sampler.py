"""Random shots of a finite model, in the form that the engine draws them from."""

import dataclasses
import itertools
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from polycodes.algebra import sparse
from polycodes.algebra.sparse import Sparse
from polycodes.engine.draws import Draw, FaultTable, derive_key
from polycodes.engine.histories import draw
from polycodes.engine.machine import Bits, Indices
from polycodes.errors import PolycodesError
from polycodes.faults.finite import NO_PROBABILITIES, FiniteModel, exclusive_sets
from polycodes.noise.channels import Floats, probability_of, strength_of

if TYPE_CHECKING:
    from scipy.sparse import csc_matrix

_MOST_RATES, _STRENGTH_BITS = 64, 20
_PRIOR_BYTES = 24
_LONGEST_TABLE, _MOST_STRETCHES = 32, 8

_Sites = tuple[Floats, Indices]
"""For each of the faults that exclude each other, and each site: its rate, and its column."""


class Sampler:
    """A finite model and a seed.

    Faults that repeat are drawn layer by layer, in memory that does not grow with the rounds.
    Others are drawn for the whole history at once, and so are those of a model with heralds.
    """

    def __init__(self, finite: FiniteModel, seed: int) -> None:
        if any(fault.probability is None for fault in finite.faults):
            raise PolycodesError(NO_PROBABILITIES)
        self.finite, self.seed = finite, seed
        self._classes: defaultdict[tuple[str, int, int], list[list[int]]] = defaultdict(list)
        for kinds in exclusive_sets(finite.faults):
            delays = max(len(finite.faults[j].syndromes) for j in kinds)
            self._classes[finite.faults[kinds[0]].group, len(kinds), delays].append(kinds)
        self._keys, slots = self._stream_keys(), finite.parities.shape[1]
        self._columns: dict[int, Indices] = {}
        if (draws := None if finite.heralds else self._layer_by_layer()) is not None:
            self.table = FaultTable(tuple(draws), finite.layers - 1, finite.checks, slots)
        else:
            self.table = FaultTable(tuple(self._at_once()), 0, finite.layers * finite.checks, slots)
        self._has_layers = draws is not None
        self._herald_key = derive_key(next(self._keys), "heralds")

    @property
    def is_by_layer(self) -> bool:
        """Whether a machine that decodes a stream can draw from the table as it goes."""
        return self.table.rounds == self.finite.layers - 1 and not self.finite.heralds

    @property
    def bytes_a_shot(self) -> int:
        heralds = self.finite.heralds
        priors = _PRIOR_BYTES * (len(heralds.rates) + len(heralds.totals)) if heralds else 0
        return self.finite.layers * self.finite.checks + self.table.slots + priors

    def drawn(self, numbers: Indices, backend: str = "native") -> tuple[Bits, Bits]:
        """These shots' effects, and their events with shape (shots, layers, checks)."""
        return self.with_levels(numbers, backend)[:2]

    def with_levels(
        self, numbers: Indices, backend: str = "native"
    ) -> tuple[Bits, Bits, "Sparse | None"]:
        """`drawn`, and the levels of the heralds, if there are any."""
        finite, levels = self.finite, None
        effects, events = draw(self.table, numbers, backend)
        events = events.reshape(len(numbers), finite.layers * finite.checks)
        if finite.heralds:
            faults, levels = finite.heralds.drawn(self._herald_key, numbers)
            effects ^= (faults @ finite.effects.T).toarray() & 1
            events ^= (faults @ finite.events.T).toarray() & 1
        return effects, events.reshape(len(numbers), finite.layers, finite.checks), levels

    def occurred(self, numbers: Indices) -> Bits:
        """Which faults occur in these shots, with shape (shots, faults)."""
        finite, (layer, kind, cell) = self.finite, self.finite.places.T
        width, places = len(kind), np.arange(len(kind))
        if self._has_layers:
            width = len(finite.faults) * finite.patch.torus.cells
            places = layer * width + kind * finite.patch.torus.cells + cell

        def marked(each: Draw) -> Draw:
            """The same draw, in which each fault lights a detector of its own."""
            columns = self._columns[each.key] % width
            marks = sparse.from_entries(columns, np.arange(len(columns)), (width, len(columns)))
            return dataclasses.replace(each, events=(marks,))

        draws = tuple(map(marked, self.table.draws))
        _, events = draw(dataclasses.replace(self.table, draws=draws, checks=width), numbers)
        found = events.reshape(len(numbers), -1).take(places, axis=1)
        if finite.heralds:
            found ^= finite.heralds.drawn(self._herald_key, numbers).faults.toarray()
        return found

    def flipped(self, effects: Bits) -> Bits:
        """The observables that drawn effects flip, or that corrections do."""
        return np.asarray(effects @ self.finite.parities[:, : effects.shape[1]].T & 1)

    def failed(self, effects: Bits, corrections: Bits) -> NDArray[np.bool]:
        return np.asarray((self.flipped(effects) != self.flipped(corrections)).any(axis=1))

    def _stream_keys(self) -> Iterator[int]:
        """The points of a study get independent streams, and decoders at one point the same."""
        finite, groups = self.finite, [group for group, *_ in self._classes]
        firsts = [
            tuple(finite.faults[j].probability for j in sets[0]) for sets in self._classes.values()
        ]
        data, (outcomes, *_) = [*firsts, (0.0,), (0.0,)][:2]
        noise = finite.sector.errors, data, finite.layers - 1, outcomes
        yield (key := derive_key(self.seed, finite.patch.n, *noise))
        yield from (
            derive_key(key, label) for label in itertools.chain(groups[1:2], itertools.count())
        )

    def _layer_by_layer(self) -> list[Draw] | None:
        """A short experiment stands for a long one, whose middle layer repeats more often."""
        finite, cells = self.finite, self.finite.patch.torus.cells
        longest = max((fault.probabilities.shape[-1] for fault in finite.faults), default=1)
        if finite.has_gaps or longest > _LONGEST_TABLE:
            return None
        count = min(finite.layers, 2 * (longest + len(finite.by_delay)) - 1)
        layers = [t + (finite.layers - count) * (2 * t >= count) for t in range(count + 1)]
        parts = []
        for (*_, delays), sets in self._classes.items():
            by_place = [[finite.rates(j, count) for j in kinds] for kinds in sets]
            changes = (
                t
                for t in range(1, count)
                if any((rates[t] != rates[t - 1]).any() for each in by_place for rates in each)
            )
            if len(cuts := [0, *changes, count]) > _MOST_STRETCHES + 1:
                return None
            columns = np.add.outer(np.transpose(sets) * cells, np.arange(cells))
            for start, stop in itertools.pairwise(cuts):
                rates = np.hstack([[rates[start] for rates in each] for each in by_place])
                sites = rates, columns.reshape(len(rates), -1)
                matrices = *finite.by_delay[:delays], finite.layer_effects
                parts.append((sites, matrices, range(layers[start], layers[stop])))
        return [each for part in parts for each in self._draws(*part)]

    def _at_once(self) -> Iterator[Draw]:
        finite, (layer, kind, cell) = self.finite, self.finite.places.T
        columns = np.full((len(finite.faults), finite.layers, finite.patch.torus.cells), -1)
        columns[kind, layer, cell] = np.arange(len(kind))
        matrices = finite.events.tocsc(), finite.effects.tocsc()
        unannounced = finite.heralds.quiet if finite.heralds else finite.probabilities
        for size in {size for _, size, _ in self._classes}:
            sets = [s for key, sets in self._classes.items() for s in sets if key[1] == size]
            own = columns[np.transpose(sets)].reshape(size, -1)
            rates = np.append(unannounced, 0)[own]
            yield from self._draws((rates, own), matrices, range(1))

    def _draws(
        self, sites: _Sites, matrices: Sequence["csc_matrix"], rounds: range
    ) -> Iterator[Draw]:
        occurs = sites[0].any(axis=0)
        rates, columns = sites[0][:, occurs], sites[1][:, occurs]
        for shared, chosen in with_equal_rates(rates) if occurs.any() else ():
            self._columns[key := next(self._keys)] = own = columns[:, chosen].ravel()
            *events, effects = (m[:, own].tocsr() for m in matrices)
            yield Draw(key, shared, tuple(events), effects, rounds)


def with_equal_rates(rates: Floats) -> Iterator[tuple[tuple[float, ...], NDArray[np.bool]]]:
    """Sets of sites that can be drawn together, each with its rates.

    If single faults have many rates, their strengths are written in binary: strengths add, so a
    fault is as good as a set of independent copies, one for each of its bits.
    """
    if (rates == rates[:, :1]).all():
        yield tuple(rates[:, 0].tolist()), np.ones(rates.shape[1], np.bool)
        return
    fractions, exponents = np.frexp(rates)
    rates, left = np.ldexp(fractions.round(12), exponents), np.ones(rates.shape[1], np.bool)
    if len(rates) == 1 and len(np.unique(rates)) > _MOST_RATES and (weak := rates[0] < 0.5).any():
        strengths, left = strength_of(rates[0]), ~weak
        highest = np.frexp(strengths)[1]
        for bit in range(highest[weak].max() - 1, highest.min() - 1 - _STRENGTH_BITS, -1):
            chosen = weak & (strengths / 2.0**bit % 2 >= 1) & (highest <= bit + _STRENGTH_BITS)
            yield from [((float(probability_of(2.0**bit)),), chosen)] if chosen.any() else ()
    for shared in np.unique(rates[:, left], axis=1).T:
        yield tuple(shared.tolist()), (shared == rates.T).all(axis=1)
