"""Generators as people write them, a table of X and Z polynomials each, to and from the map σ."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from polycodes import files, limits
from polycodes.algebra.module import Matrix, Term, Vector, as_components
from polycodes.algebra.polynomial import Polynomial, variables_of
from polycodes.algebra.variables import checked_variables
from polycodes.errors import PolycodesError, listed, whole_number

_PAULIS = ("X", "Z")


def from_tables(generators: object, variables: Sequence[str] | None, qubits: object) -> Matrix:
    """σ for a list of tables. `variables` and `qubits` are read off them where they are None."""
    tables = listed("generators", generators)
    whole_number("the number of generators", len(tables), 1, limits.GENERATORS)
    parts = [part for index, table in enumerate(tables) for part in _parts(index, table)]
    if qubits is None:
        qubits = len(parts[0][2])
    elif isinstance(qubits, str):
        qubits = files.typed_value(qubits)
    count = whole_number("qubits", qubits, 1, limits.CELL_QUBITS)
    if variables is None:
        names = variables_of(source for _, _, sources in parts for source in sources)
    else:
        names = checked_variables(variables)

    columns: list[set[Term]] = [set() for _ in tables]
    for index, pauli, sources in parts:
        if len(sources) != count:
            raise PolycodesError(
                f"generator {index}: {pauli} must list one polynomial for each of the {count} "
                f"qubits, got {len(sources)}"
            )
        for qubit, source in enumerate(sources):
            with files.blaming(f"generator {index}, {pauli} on qubit {qubit}"):
                support = Polynomial.parse(source, names).support
            columns[index] |= {(u, _PAULIS.index(pauli) * count + qubit) for u in support}
    return Matrix(names, 2 * count, tuple(Vector(names, 2 * count, frozenset(c)) for c in columns))


def to_table(operator: Vector) -> dict[str, list[str]]:
    """A Pauli operator as its X and Z polynomials, leaving out a part that is zero."""
    polynomials = list(operator)
    qubits = operator.rank // 2
    halves = {"X": polynomials[:qubits], "Z": polynomials[qubits:]}
    return {pauli: [str(f) for f in half] for pauli, half in halves.items() if any(half)}


def letters(terms: Iterable[Term], qubits: int) -> dict[Term, str]:
    """The X, Y or Z with which an operator acts on each (cell, qubit)."""
    found: dict[Term, str] = {}
    for cell, slot in sorted(terms):
        half, qubit = divmod(slot, qubits)
        found[cell, qubit] = "Y" if (cell, qubit) in found else _PAULIS[half]
    return found


def pauli_text(table: Mapping[str, Sequence[str]]) -> str:
    """What `to_table` gives, on one line."""
    return "  ".join(f"{pauli}({', '.join(polynomials)})" for pauli, polynomials in table.items())


def _parts(index: int, table: object) -> list[tuple[int, str, list[Any]]]:
    with files.blaming(f"generator {index}"):
        found = files.fields(table, (), _PAULIS)
        if not found:
            raise PolycodesError("it must have X or Z polynomials, got neither")
        return [(index, pauli, as_components(value)) for pauli, value in found.items()]
