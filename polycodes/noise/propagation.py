"""Follows each fault of a syndrome circuit to the end of its round, in every cell at once."""

import functools
import itertools
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from polycodes.algebra.module import Term, Vector
from polycodes.algebra.monomials import Exponents, add, negate
from polycodes.algebra.torus import shifted
from polycodes.codes.schedule import GateSchedule
from polycodes.codes.stabilizers import Sector
from polycodes.codes.wiring import seen
from polycodes.noise import channels
from polycodes.noise.channels import Floats, strength_of
from polycodes.noise.cycle import Cycle

_NOW, _NEXT, _DATA = range(3)

_Response = dict[tuple[int, Term], NDArray[np.bool]]
"""What an error does: each term of its syndromes and its effect, with the cells that have it."""

_Error = tuple[_Response, NDArray[np.bool], Floats]
"""Its response, the cells in which it can occur, and its strength there."""


@dataclass(frozen=True)
class Announcement:
    """A herald in the cell of an ancilla.

    Attributes:
        rates: The probability that it fires, in each cell.
        faults: What each of its faults does, as the keys of `propagated` say, and the probability
            in each cell that the herald fires and that fault occurs.
        is_soft: Whether it is a soft outcome, and not an erasure.
    """

    rates: Floats
    faults: list[tuple[tuple[Vector, ...], Floats]]
    is_soft: bool


def propagated(
    cycle: Cycle, schedule: GateSchedule, sector: Sector
) -> tuple[dict[tuple[Vector, ...], Floats], list[Announcement]]:
    """The independent faults of a round, as far as one sector sees them, and its heralds.

    A key is what a fault lights in this round, what it lights in the next, and its effect on the
    data. The value is its strength in each cell.
    """
    propagation = _Propagation(cycle, sector)
    totals: defaultdict[tuple[Vector, ...], Any] = defaultdict(float)
    for response, where, strengths in propagation.errors(schedule):
        for parts, cells in _variants(response, where, sector) if strengths.any() else ():
            back = negate(next(filter(None, parts)).corner())
            key = tuple(part.shifted(back) for part in parts)
            totals[key] = totals[key] + shifted(strengths * cells, back, cycle.torus)
    return totals, propagation.heralds


class _Propagation:
    """Goes through a cycle backwards, keeping what an X or a Z on each qubit would do from then."""

    def __init__(self, cycle: Cycle, sector: Sector) -> None:
        self._cycle, self._sector, wiring = cycle, sector, cycle.wiring
        self.heralds: list[Announcement] = []
        origin = (0,) * len(wiring.variables)
        qubits, exists = len(wiring.qubits), wiring.generators[list(sector.checks)]
        self._data = [[_Response(), _Response()] for _ in range(qubits)]
        self._ancillas = [[_Response(), _Response()] for _ in wiring.generators]
        for slot, column in enumerate(sector.excitation_map.columns):
            pauli, qubit = divmod(sector.slots[slot], qubits)
            self._data[qubit][pauli] = {(_DATA, (origin, slot)): wiring.qubits[qubit]} | {
                (_NEXT, (u, a)): seen(exists[a], u) & wiring.qubits[qubit]
                for u, a in sorted(column.terms)
            }
        for a, number in enumerate(sector.checks):
            self._ancillas[number][1] = {(when, (origin, a)): exists[a] for when in (_NOW, _NEXT)}

    def errors(self, schedule: GateSchedule) -> Iterator[_Error]:
        cycle, wiring = self._cycle, self._cycle.wiring
        for layer in reversed(cycle.layers(schedule)):
            for numbers, name in (layer.measured, "measure"), (layer.prepared, "reset"):
                for g in numbers:
                    strengths = strength_of(cycle.on_ancillas[name][g])
                    yield self._ancillas[g][1], wiring.generators[g], strengths
            for g in layer.measured if cycle.noise.soft_readout else ():
                wrong, cells = cycle.on_ancillas["measure"][g], wiring.generators[g]
                self._announce(np.ones(1), [self._ancillas[g][1]], wrong, cells, is_soft=True)
            idle_data, idle_ancillas = wiring.qubits.copy(), wiring.generators.copy()
            for gate in layer.gates:
                idle_data[gate.qubit] &= ~wiring.targets(gate)
                idle_ancillas[gate.generator] &= ~wiring.ancillas(gate)
                data = [_moved(each, gate.offset) for each in self._data[gate.qubit]]
                both = [*self._ancillas[gate.generator], *data]
                yield from self._channel(both, cycle.of_gate(gate), wiring.ancillas(gate))
                if cycle.noise.erasure is not None:
                    for paulis, rates in zip((both[:2], data), cycle.erasures(gate), strict=True):
                        yield from self._erasure(paulis, rates, wiring.ancillas(gate))
            for g in layer.live:
                rates = cycle.on_ancillas["idle"][g]
                yield from self._channel(self._ancillas[g], rates, idle_ancillas[g])
            for name, qubit in itertools.product(layer.data_noise, range(len(self._data))):
                rates = cycle.on_data[name][qubit]
                yield from self._channel(self._data[qubit], rates, idle_data[qubit])
            for gate in layer.gates:
                # An X on the ancilla applies the gate's Pauli, and an error that anticommutes
                # with that Pauli kicks a Z back.
                ancilla, data = self._ancillas[gate.generator], self._data[gate.qubit]
                applied = [data[half] for half in (0, 1) if gate.pauli != "ZX"[half]]
                spread = _moved(functools.reduce(_sum, applied), gate.offset)
                kick = _where(_moved(ancilla[1], negate(gate.offset)), wiring.targets(gate))
                ancilla[0] = _sum(ancilla[0], _where(spread, wiring.ancillas(gate)))
                for half in (half for half in (0, 1) if gate.pauli != "XZ"[half]):
                    data[half] = _sum(data[half], kick)

    def _erasure(
        self, paulis: Sequence[_Response], rates: Floats, cells: NDArray[np.bool]
    ) -> Iterator[_Error]:
        """Each product of those X and Z that the sector sees is as likely as none."""
        visible = list(filter(None, paulis))
        products = [*visible, _sum(*visible)] if len(visible) == 2 else visible
        self._announce(rates, products, joint := rates / (1 + len(products)), cells, is_soft=False)
        return ((each, cells, strength_of(joint)) for each in products)

    def _announce(
        self,
        rates: Floats,
        responses: Sequence[_Response],
        joint: Floats,
        cells: NDArray[np.bool],
        *,
        is_soft: bool,
    ) -> None:
        variants = (each for own in responses for each in _variants(own, cells, self._sector))
        if faults := [(parts, joint * where) for parts, where in variants]:
            self.heralds.append(Announcement(rates * cells, faults, is_soft))

    def _channel(
        self, paulis: Sequence[_Response], rates: Floats, cells: NDArray[np.bool]
    ) -> Iterator[_Error]:
        """An independent error for each product of those X and Z that the sector sees.

        If no such errors are exactly the channel, a correction of second order is left out.
        """
        if not (visible := list(filter(None, paulis))) or not cells.any():
            return
        hidden = tuple(i for i, each in enumerate(paulis) if not each)
        shares = channels.shares(self._cycle.paulis, len(paulis) // 2).sum(axis=hidden)
        strengths = channels.independent(np.multiply.outer(shares.ravel(), rates)).clip(0)
        for size in range(1, len(visible) + 1):
            for chosen in itertools.combinations(range(len(visible)), size):
                number = sum(1 << len(visible) - 1 - i for i in chosen)
                response = functools.reduce(_sum, (visible[i] for i in chosen))
                yield response, cells, strengths[number]


def _sum(a: _Response, b: _Response) -> _Response:
    both = a | b | {term: a[term] ^ b[term] for term in a if term in b}
    return {term: cells for term, cells in both.items() if cells.any()}


def _where(response: _Response, cells: NDArray[np.bool]) -> _Response:
    return {term: each & cells for term, each in response.items()}


def _moved(response: _Response, offset: Exponents) -> _Response:
    """The response of the qubit at `offset`, as seen from here."""
    return {
        (part, (add(u, offset), number)): seen(cells, offset)
        for (part, (u, number)), cells in response.items()
    }


def _variants(
    response: _Response, where: NDArray[np.bool], sector: Sector
) -> Iterator[tuple[tuple[Vector, ...], NDArray[np.bool]]]:
    """Each set of terms that the response has in some of these cells, with those cells."""
    if not response or not where.any():
        return
    table = np.array([cells[where] for cells in response.values()]).T
    patterns, numbers = np.unique(table, axis=0, return_inverse=True)
    variables = sector.excitation_map.variables
    ranks = len(sector.checks), len(sector.checks), len(sector.slots)
    for number, pattern in enumerate(patterns):
        terms, cells = list(itertools.compress(response, pattern)), where.copy()
        cells[where] = numbers.ravel() == number
        parts = (frozenset(term for p, term in terms if p == part) for part in range(len(ranks)))
        if terms:
            yield tuple(map(Vector, [variables] * len(ranks), ranks, parts)), cells
