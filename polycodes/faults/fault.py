"""One kind of fault, and the kinds that any sector has without a circuit."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from polycodes.algebra.module import Vector
from polycodes.codes.boundaries.boundary import Faces
from polycodes.codes.stabilizers import Sector

DATA, MEASUREMENTS = "data", "measurements"


@dataclass(frozen=True)
class Profile:
    """A probability for each cell, in an array that broadcasts to the torus, held as a value."""

    shape: tuple[int, ...]
    packed: bytes

    @classmethod
    def of(cls, probabilities: NDArray[np.float64]) -> "Profile":
        return cls(probabilities.shape, probabilities.tobytes())


@dataclass(frozen=True)
class Fault:
    """One kind of fault, at the origin. Its translates can occur in every cell and every round.

    Attributes:
        name: Such as "X0" for X on qubit 0 of the cell, or "M1" for a wrong outcome of check 1.
        syndromes: The detectors that it lights in its own round, in the next round, and so on.
            Each has a polynomial for each check.
        effect: What it does to the data, as a polynomial for each error slot.
        probability: Its probability in one cell and round, or the median if that varies. It is None
            in the model of a decoder that was compiled from a code alone, for every error rate.
        group: "data" or "measurements".
        location: Its place within that group. Faults in one place exclude each other, as X, Y and
            Z on one qubit do, and all others are independent.
        parts: The numbers of the faults whose sum it is, if any, as Y is the sum of X and Z.
        omitted: Its mask: the faces of an open patch on which it does not exist, as for
            `Sector.omitted_slots`.
    """

    name: str
    syndromes: tuple[Vector, ...]
    effect: Vector
    probability: float | None
    group: str
    location: int
    parts: tuple[int, ...]
    omitted: Faces
    _profile: Profile | None = field(default=None, repr=False)


def chances(fault: Fault) -> NDArray[np.float64] | None:
    """Its probability in each cell, which is 0 where it does not exist, if the model gives that."""
    profile = fault._profile
    return None if profile is None else np.frombuffer(profile.packed).reshape(profile.shape)


def data_faults(sector: Sector, rates: Sequence[float | None]) -> list[Fault]:
    """One fault for each error slot and, in the sector XZ, then a Y for each qubit."""
    variables, slots = sector.excitation_map.variables, len(sector.slots)
    qubits, origin = slots // len(sector.errors), (0,) * len(variables)
    paulis = {"X": (0,), "Z": (1,), "Y": (0, 1)} if sector.errors == "XZ" else {sector.errors: (0,)}
    faults = []
    for (pauli, halves), rate in zip(paulis.items(), rates, strict=False):
        for qubit in range(qubits):
            flipped = tuple(half * qubits + qubit for half in halves)
            effect = Vector(variables, slots, frozenset((origin, slot) for slot in flipped))
            faults.append(
                Fault(
                    name=f"{pauli}{qubit}",
                    syndromes=(sector.excitation_map @ effect,),
                    effect=effect,
                    probability=rate,
                    group=DATA,
                    location=qubit,
                    parts=flipped if len(flipped) > 1 else (),
                    omitted=sector.omitted_slots[qubit],
                )
            )
    return faults


def wrong_outcomes(sector: Sector, rate: float | None) -> list[Fault]:
    variables, checks = sector.excitation_map.variables, len(sector.checks)
    origin = (0,) * len(variables)
    return [
        Fault(
            name=f"M{check}",
            syndromes=(Vector(variables, checks, frozenset({(origin, check)})),) * 2,
            effect=Vector(variables, len(sector.slots), frozenset()),
            probability=rate,
            group=MEASUREMENTS,
            location=check,
            parts=(),
            omitted=sector.omitted_checks[check],
        )
        for check in range(checks)
    ]
