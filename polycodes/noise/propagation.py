"""Independent error mechanisms of one round, each in every cell of a patch at once.

Two mechanisms that do the same add up to one. That is simplest in terms of the *strength*
λ = −ln(1 − 2p) of a mechanism of probability p, since strengths simply add.
"""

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
from polycodes.algebra.torus import Torus
from polycodes.codes.stabilizers import Sector
from polycodes.codes.wiring import Wiring, seen
from polycodes.noise.cycle import Cycle

Strengths = NDArray[np.float64]

# A flip with probability 1/2 would be infinitely strong.
_STRONGEST = 1 - 1e-12
_NOW, _NEXT, _DATA = range(3)

_Response = dict[tuple[int, Term], NDArray[np.bool]]
"""What an error does: each term of its syndromes and its effect, with the cells that have it."""


@dataclass(frozen=True, eq=False)
class Mechanism:
    """One way to go wrong.

    Attributes:
        syndromes: What it lights in its own round, and in later ones.
        effect: What it does to the data.
        strengths: Its strength in each cell, in an array that broadcasts to the torus.
    """

    syndromes: tuple[Vector, ...]
    effect: Vector
    strengths: Strengths


def anchored(kind: Mechanism, torus: Torus) -> Mechanism:
    """The same faults, counted from one of their first detectors. That saves the rule a wire.

    It is the one from which the others lie off along the fewest axes.
    """
    cells = sorted(u for syndrome in kind.syndromes for u, _ in syndrome.terms)
    firsts = sorted(u for u, _ in kind.syndromes[0].terms)
    back = negate(min(firsts, key=lambda u: np.count_nonzero(np.subtract(cells, u))))
    strengths = kind.strengths.reshape(-1, kind.strengths.shape[-1])
    strengths = strengths[torus.neighbours(back)] if len(strengths) > 1 else strengths
    return Mechanism(
        tuple(syndrome.shifted(back) for syndrome in kind.syndromes),
        kind.effect.shifted(back),
        strengths.reshape(kind.strengths.shape),
    )


def strength_of(probability: Any) -> Any:
    return -np.log1p(-np.minimum(2 * probability, _STRONGEST))


def probability_of(strength: Any) -> Any:
    return -np.expm1(-strength) / 2


def of_cycle(cycle: Cycle, sector: Sector, wiring: Wiring) -> list[Mechanism]:
    """The faults of a syndrome circuit, as far as one sector sees them."""
    wiring.require_right(cycle.schedule)
    totals: defaultdict[tuple[Vector, ...], Any] = defaultdict(float)
    for response, strengths in _Propagation(cycle, sector, wiring).faults():
        for parts, cells in _variants(response, strengths > 0, sector):
            corner = next(filter(None, parts)).corner()
            shifted = tuple(part.shifted(negate(corner)) for part in parts)
            totals[shifted] += seen(strengths * cells, negate(corner))
    return [Mechanism(parts[:_DATA], parts[_DATA], each) for parts, each in totals.items()]


class _Propagation:
    """Goes through a cycle backwards, keeping what an X or a Z on each qubit would do from then."""

    def __init__(self, cycle: Cycle, sector: Sector, wiring: Wiring) -> None:
        self._cycle, self._wiring = cycle, wiring
        self._origin = origin = (0,) * len(wiring.variables)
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

    def faults(self) -> Iterator[tuple[_Response, Strengths]]:
        noise, wiring = self._cycle.noise, self._wiring
        for layer in reversed(self._cycle.layers):
            for numbers, rate in (layer.measured, noise.outcome), (layer.prepared, noise.reset):
                for g in numbers:
                    yield self._ancillas[g][1], strength_of(rate) * wiring.generators[g]
            idle_data, idle_ancillas = wiring.qubits.copy(), wiring.generators.copy()
            for gate in layer.gates:
                idle_data[gate.qubit] &= ~wiring.targets(gate)
                idle_ancillas[gate.generator] &= ~wiring.ancillas(gate)
                data = [_moved(each, gate.offset) for each in self._data[gate.qubit]]
                both = [*self._ancillas[gate.generator], *data]
                yield from _depolarized(both, noise.gate, wiring.ancillas(gate))
            for g in layer.live:
                yield from _depolarized(self._ancillas[g], noise.idle, idle_ancillas[g])
            for rate, qubit in itertools.product(layer.data_noise, range(len(self._data))):
                yield from _depolarized(self._data[qubit], rate, idle_data[qubit])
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


def _depolarized(
    generators: Sequence[_Response], rate: float, cells: NDArray[np.bool]
) -> Iterator[tuple[_Response, Strengths]]:
    """Depolarizing is the same as an independent mechanism for each product of these errors.

    Errors that the sector does not see drop out, and leave the others so much the stronger.
    """
    count, visible = 2 ** len(generators), list(filter(None, generators))
    total = strength_of(rate * count / (count - 1) / 2)
    for size in range(1, len(visible) + 1) if cells.any() else ():
        for chosen in itertools.combinations(visible, size):
            yield functools.reduce(_sum, chosen), 2 * total / 2 ** len(visible) * cells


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
