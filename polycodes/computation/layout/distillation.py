"""The order of the rotations in a factory, when CNOTs join only neighbours.

A factory has w qubits in |+⟩. It rotates the parity of qubit 0 with each non-empty set of the
others, and then measures those in X. With T and w = 5 that is the 15-to-1 protocol, and with S and
w = 4 the 7-to-1 protocol. CNOTs change which parity a wire holds, and leave |+…+⟩ as it is, so the
wires may start with any basis. Only the first must end as qubit 0.
"""

import functools
from collections.abc import Iterator

Play = tuple[int, ...]
"""A wire to rotate, or the control and target of a CNOT."""

_Position = tuple[tuple[int, ...], frozenset[int]]
"""The parity on each wire, with qubit 0 as the lowest bit, and the parities still to rotate."""

_BEAM = 400


@functools.cache
def rotations(width: int) -> tuple[Play, ...]:
    """A short sequence, from a beam search."""
    wires = (3, 7, *(1 + 2**i for i in range(2, width)))
    start = wires, frozenset(range(3, 2**width, 2)) - set(wires)
    front: dict[_Position, tuple[Play, ...]] = {start: tuple((i,) for i in range(width))}
    seen = set(front)
    while True:
        following: dict[_Position, tuple[Play, ...]] = {}
        for position, turns in front.items():
            if not position[1] and position[0][0] == 1:
                return turns
            for after, more in _moves(position):
                if after not in seen:
                    seen.add(after)
                    following[after] = turns + more
        front = dict(sorted(following.items(), key=lambda item: len(item[0][1]))[:_BEAM])


def _moves(position: _Position) -> Iterator[tuple[_Position, tuple[Play, ...]]]:
    wires, left = position
    for target in range(len(wires)):
        for control in {target - 1, target + 1} & set(range(len(wires))):
            parity = wires[target] ^ wires[control]
            after = (*wires[:target], parity, *wires[target + 1 :]), left - {parity}
            yield after, ((control, target), *[(target,)] * (parity in left))
