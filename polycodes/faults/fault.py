"""One kind of fault."""

import dataclasses
import functools
import operator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from polycodes import files, limits
from polycodes.algebra.module import Vector, VectorLike
from polycodes.algebra.monomials import Exponents
from polycodes.algebra.torus import Torus, shifted
from polycodes.codes.boundaries.boundary import Faces
from polycodes.codes.stabilizers import Sector
from polycodes.errors import PolycodesError, brief, instance, listed, probability, whole_number
from polycodes.faults.time import in_the_middle
from polycodes.noise.channels import Floats, probability_of, strength_of

DATA, MEASUREMENTS = "data", "measurements"


@dataclass(frozen=True)
class FrozenArray:
    """An array as a value, which can be compared and hashed."""

    shape: tuple[int, ...]
    dtype: str
    packed: bytes = field(repr=False)

    @classmethod
    def of(cls, values: NDArray[Any]) -> "FrozenArray":
        return cls(values.shape, values.dtype.str, values.tobytes())

    @property
    def values(self) -> NDArray[Any]:
        return np.frombuffer(self.packed, self.dtype).reshape(self.shape)


@dataclass(frozen=True)
class Fault:
    """One kind of fault, at the origin. Its translates can occur in every cell and every round.

    It does not occur where it would act on a missing qubit, or light a round after the last.

    Attributes:
        name: Such as "X0" for X on qubit 0 of the cell, or "M1" for a wrong outcome of check 1.
        syndromes: The detectors that it lights in its own round, in the next round, and so on.
            Each has a polynomial for each check, and they add up to the syndrome of `effect`.
        effect: What it does to the data, as a polynomial for each error slot.
        probability: Its probability in one cell and round. If that varies, it is the median in a
            middle round, and a copy with another value has that value wherever it occurs. It is
            None in the model of a decoder that was compiled from a code alone.
        group: "data" or "measurements".
        location: Its place within that group. Faults in one place exclude each other, as X, Y and
            Z on one qubit do. A fault without a place is independent of all others.
        parts: The numbers of the faults whose sum it is, if any, as Y is the sum of X and Z.
        omitted: Its mask: the faces of an open patch on which it does not exist, as for
            `Sector.omitted_slots`. A model also takes them by name, such as "first x".
        observables: The numbers of observables that it flips beyond those that `effect` does. Such
            a fault lights nothing, or just what another one lights, so no decoder can allow for it.

    Examples:
        >>> import polycodes as pc
        >>> pair = pc.Fault.from_effect(pc.Code.load("toric").sector("X"), "XX", ["1", "1"], 0.01)
        >>> print(pair.syndromes[0])
        (x^-1 + y^-1)
    """

    name: str
    syndromes: tuple[Vector, ...]
    effect: Vector
    probability: float | None
    group: str = DATA
    location: int | None = None
    parts: tuple[int, ...] = ()
    omitted: Faces = frozenset()
    observables: tuple[int, ...] = ()
    _table: FrozenArray | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        instance("the effect of a fault", self.effect, Vector)
        syndromes = [instance("a syndrome", s, Vector) for s in listed("syndromes", self.syndromes)]
        whole_number("the rounds that a fault lights", len(syndromes), 1, limits.FAULT_ROUNDS)
        faces = [self.omitted] if isinstance(self.omitted, str) else self.omitted
        checked: dict[str, Any] = {"syndromes": tuple(syndromes), "omitted": Faces(faces)}
        checked["name"] = files.one_line(str(self.name))
        if self.location is not None:
            checked["location"] = whole_number("location", self.location, 0)
        for key in "parts", "observables":
            numbers = listed(key, getattr(self, key))
            checked[key] = tuple(whole_number(f"an entry of {key}", each, 0) for each in numbers)
        vars(self).update(checked)
        if self.probability is None:
            vars(self).update(_table=None)
        elif not np.isscalar(self.probability):
            self._set(self._as_table(self.probability))
        else:
            rate = probability(f"the probability of {self.name}", self.probability)
            vars(self).update(probability=rate)
            if self._table and rate != (typical := _typical(self._table.values)):
                self._set(np.where((self._table.values > 0) | (not typical), rate, 0.0))

    @classmethod
    def from_effect(
        cls, sector: Sector, name: str, effect: VectorLike, probability: ArrayLike
    ) -> "Fault":
        """Makes an independent fault on the data, which lights its syndrome in its own round.

        Args:
            sector: The checks and error slots, such as `model.sector`.
            name: What to call it.
            effect: For each error slot, the cells in which it flips that slot, as a polynomial.
            probability: A number or an array, as for `with_probabilities`.

        Returns:
            The fault.
        """
        matrix = instance("sector", sector, Sector).excitation_map
        if (vector := Vector.parse(effect, matrix.variables)).rank != len(sector.slots):
            raise PolycodesError(
                f"the effect must have a polynomial for each of the {len(sector.slots)} error "
                f"slots, got {vector.rank}"
            )
        return cls(name, (matrix @ vector,), vector, None).with_probabilities(probability)

    @property
    def probabilities(self) -> NDArray[np.float64]:
        """Its probability, with an axis for each of the lattice's and a last one for the round.

        An axis of length 1 stands for all. In an experiment with more rounds than this array has,
        the first and last ones keep their values and the middle one repeats.
        """
        if self._table:
            return self._table.values
        rate = np.nan if self.probability is None else self.probability
        return np.full((1,) * (len(self.effect.variables) + 1), rate)

    @property
    def has_table(self) -> bool:
        """Whether its probability was given as an array, and not as one number."""
        return self._table is not None

    def with_probabilities(self, values: ArrayLike) -> "Fault":
        """Gives it another probability, or one for each cell.

        Args:
            values: A number, which holds wherever the fault occurs now. Or an array with the shape
                of `Patch.torus`, which holds in the rounds in which it occurs now. Or an array with
                one more axis for the round, as in `probabilities`.

        Returns:
            A copy with these probabilities.

        Raises:
            PolycodesError: If the array has another number of axes, or a value is not from 0 to 1.
        """
        changed: Any = values
        # The median of a table may be just the number that is to replace it.
        table = FrozenArray.of(1.0 * (self.probabilities > 0)) if self._table else None
        return dataclasses.replace(self, probability=changed, _table=table)

    def _as_table(self, given: object) -> Floats:
        axes, subject = len(self.effect.variables), f"the probabilities of {self.name}"
        try:
            values = np.array(given, np.float64)
        except (TypeError, ValueError):
            raise PolycodesError(f"{subject} must be numbers, got {brief(given)}") from None
        if values.ndim not in (0, axes, axes + 1) or not values.size:
            raise PolycodesError(
                f"{subject} must have an axis for each of the {axes} variables, and may have one "
                f"more for the round; got the shape {values.shape}"
            )
        for place in np.argwhere(~((values >= 0) & (values <= 1)))[:1].tolist():
            raise PolycodesError(f"{subject} must be from 0 to 1, got {values[*place]} at {place}")
        if values.ndim > axes:
            return values
        occurs = (self.probabilities > 0) if self._table else np.zeros([1] * (axes + 1), np.bool)
        occurs |= not occurs.any()
        rounds = occurs.any(axis=tuple(range(axes)))
        return np.asarray(np.multiply.outer(values, rounds) if values.ndim else values * occurs)

    def _set(self, table: Floats) -> None:
        vars(self).update(probability=_typical(table), _table=FrozenArray.of(table))


def _typical(table: Floats) -> float:
    rates = middle if (middle := in_the_middle(table)).any() else table
    return float(f"{np.median(rates[rates > 0]):.10g}") if rates.any() else 0.0


def strengths(fault: Fault) -> Floats:
    return np.asarray(strength_of(fault.probabilities))


def of_strengths(syndromes: tuple[Vector, ...], effect: Vector, table: Floats) -> Fault:
    """An unnamed fault with this strength in each cell and round."""
    return Fault("", syndromes, effect, probability_of(table), DATA if effect else MEASUREMENTS)


def moved(fault: Fault, offset: Exponents, torus: Torus) -> Fault:
    """The same faults, each counted from another cell, so that its terms move by `offset`."""
    return dataclasses.replace(
        fault,
        syndromes=tuple(syndrome.shifted(offset) for syndrome in fault.syndromes),
        effect=fault.effect.shifted(offset),
        omitted=frozenset(),
    ).with_probabilities(shifted(fault.probabilities, offset, torus))


def unexplained(fault: Fault, sector: Sector) -> Vector:
    """What it lights in all, less the syndrome of its effect. No check that exists is in it."""
    return functools.reduce(operator.add, fault.syndromes, sector.excitation_map @ fault.effect)


def inconsistency(fault: Fault, sector: Sector) -> PolycodesError:
    return PolycodesError(
        f"the syndromes of {fault.name} must add up to the syndrome of its effect, "
        f"{sector.excitation_map @ fault.effect}"
    )
