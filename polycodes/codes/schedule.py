"""Schedules: in which layer of a syndrome cycle each generator's ancilla meets each of its qubits.

Every cell follows the same schedule. A gate is left out where its qubit or generator is.
"""

import itertools
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from polycodes import files, limits
from polycodes.algebra import monomials
from polycodes.algebra.module import Matrix
from polycodes.algebra.monomials import Exponents
from polycodes.algebra.polynomial import Polynomial
from polycodes.codes.generators import letters
from polycodes.errors import ParseError, PolycodesError, brief, listed, whole_number

_IDLE = "-"


class Coupling(NamedTuple):
    """The gate by which a generator's ancilla applies `pauli` to a qubit at `offset` from it."""

    generator: int
    qubit: int
    offset: Exponents
    pauli: str


Overlap = list[tuple[Coupling, Coupling]]
"""The gates with which two ancillas apply anticommuting Paulis to the qubits that they share."""


def couplings(generators: Matrix) -> list[Coupling]:
    return [
        Coupling(number, qubit, offset, pauli)
        for number, generator in enumerate(generators.columns)
        for (offset, qubit), pauli in letters(generator.terms, generators.height // 2).items()
    ]


def overlaps(gates: Sequence[Coupling]) -> list[Overlap]:
    """Both ancillas measure rightly if the first comes earlier on an even number of the qubits."""
    found: defaultdict[tuple[int, int, Exponents], Overlap] = defaultdict(list)
    for a, b in itertools.combinations(gates, 2):
        if a.qubit == b.qubit and a.pauli != b.pauli:
            found[a.generator, b.generator, monomials.subtract(a.offset, b.offset)].append((a, b))
    return list(found.values())


@dataclass(frozen=True)
class GateSchedule:
    """The layer of every gate, counted from 0."""

    layers: tuple[tuple[Coupling, int], ...]

    @classmethod
    def of(cls, layers: Mapping[Coupling, int]) -> "GateSchedule":
        """Layers without a gate are dropped."""
        used = sorted(set(layers.values()))
        return cls(tuple((gate, used.index(layer)) for gate, layer in sorted(layers.items())))

    @classmethod
    def from_table(cls, table: object, generators: Matrix) -> "GateSchedule":
        """Reads a list for each generator, with an entry such as "x*y on 0" for each layer."""
        rows, gates = listed("it", table), couplings(generators)
        if len(rows) != len(generators.columns):
            raise PolycodesError(
                f"it must have a list for each of the {len(generators.columns)} generators, "
                f"got {len(rows)}"
            )
        known, layers = {gate[:3]: gate for gate in gates}, {}
        for number, row in enumerate(rows):
            with files.blaming(f"generator {number}"):
                for layer, entry, place in _entries(row, generators.variables):
                    if (gate := known.get((number, *place))) is None:
                        raise PolycodesError(f"it does not act with {brief(entry)}")
                    if gate in layers:
                        raise PolycodesError(f"{brief(entry)} is listed twice")
                    layers[gate] = layer
        for gate in (gate for gate in gates if gate not in layers):
            text = _entry(gate, generators.variables)
            raise PolycodesError(f"generator {gate.generator}: {text!r} is in no layer")
        return cls.of(layers)

    def to_table(self, variables: Sequence[str]) -> list[list[str]]:
        rows = [[_IDLE] * self.depth for _ in range(self.layers[-1][0].generator + 1)]
        for gate, layer in self.layers:
            rows[gate.generator][layer] = _entry(gate, variables)
        return rows

    @property
    def depth(self) -> int:
        """The number of layers of two-qubit gates."""
        return 1 + max(layer for _, layer in self.layers)

    def gates_of(self, generator: int) -> list[tuple[Coupling, int]]:
        """Its gates with their layers, earliest first."""
        own = (entry for entry in self.layers if entry[0].generator == generator)
        return sorted(own, key=lambda entry: entry[1])


def _entry(gate: Coupling, variables: Sequence[str]) -> str:
    return f"{monomials.to_text(gate.offset, variables)} on {gate.qubit}"


def _entries(
    row: object, variables: Sequence[str]
) -> Iterator[tuple[int, str, tuple[int, Exponents]]]:
    entries = listed("its layers", row)
    whole_number("the number of its layers", len(entries), 0, limits.TERMS)
    for layer, entry in enumerate(" ".join(str(each).split()) for each in entries):
        if entry not in ("", _IDLE):
            monomial, _, qubit = entry.replace(" ON ", " on ").rpartition(" on ")
            cells = Polynomial.parse(monomial, variables).support if monomial else ()
            if len(cells) != 1:
                raise ParseError(
                    f"an entry is a monomial and a qubit, as in '{variables[0]} on 0', or "
                    f"{_IDLE!r} for no gate; got {brief(entry)}"
                )
            yield layer, entry, (whole_number("a qubit", qubit, 0), min(cells))
