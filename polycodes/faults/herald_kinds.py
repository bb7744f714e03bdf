"""The heralds of a fault model: kinds that repeat in every cell, or those that a circuit lists."""

import dataclasses
import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from polycodes import limits
from polycodes.algebra.sparse import Sparse
from polycodes.engine.machine import Indices
from polycodes.errors import PolycodesError, whole_number
from polycodes.faults import digests
from polycodes.faults.dem.listing import error_lines, targets_of
from polycodes.faults.fault import Fault
from polycodes.faults.finite import FiniteModel
from polycodes.faults.heralds import Heralds
from polycodes.noise.channels import probability_of, strength_of

_ERROR = re.compile(r"error\((?:0\.[0-9]+|[0-9](?:\.[0-9]+)?e-[0-9]+)\)(?: [DL][0-9]{1,8})+")


@dataclass(frozen=True)
class Herald:
    """One kind of herald.

    Attributes:
        firing: A fault that does nothing, with the probability that the herald fires.
        faults: What can happen then, in the same cell and round. Each has the probability that the
            herald fires and it occurs.
        is_soft: Whether it is a soft outcome.
    """

    firing: Fault
    faults: tuple[Fault, ...]
    is_soft: bool = False


@dataclass(frozen=True)
class RepeatedHeralds:
    """Kinds of herald that occur in every cell and round."""

    kinds: tuple[Herald, ...] = field(repr=False)

    def on(self, finite: FiniteModel) -> Heralds:
        faults = [each for kind in self.kinds for each in (kind.firing, *kind.faults)]
        own = FiniteModel(finite.sector, faults, finite.patch, finite.layers)
        counts = [1 + len(kind.faults) for kind in self.kinds]
        layer, number, cell = own.places.T
        kind = np.repeat(np.arange(len(counts)), counts)[number]
        is_firing = np.isin(number, np.cumsum([0, *counts]))
        numbers = np.zeros((len(counts), finite.layers, finite.patch.torus.cells), np.int64)
        numbers[kind[is_firing], layer[is_firing], cell[is_firing]] = range(is_firing.sum())

        entries = np.flatnonzero(~is_firing)
        events, effects, flips = (m[:, entries].T.tocsr() for m in _matrices(own))
        # Of several faults that do the same, the one on the very same qubits is preferred.
        columns = _columns(finite, events, flips)
        slots = finite.effects[: effects.shape[1]].T.tocsr()
        same = digests.found(_digests(events, effects), _digests(finite.events.T.tocsr(), slots))
        return _heralds(
            finite,
            own.probabilities[is_firing],
            numbers[kind, layer, cell][entries],
            np.where((same >= 0) & (columns >= 0), same, columns),
            own.probabilities[entries],
            is_soft=np.array([each.is_soft for each in self.kinds])[kind[is_firing]],
        )

    def __str__(self) -> str:
        erasures = [kind.firing.probability or 0 for kind in self.kinds if not kind.is_soft]
        rates = " to ".join(dict.fromkeys(f"{f(erasures):.4g}" for f in (min, max) if erasures))
        parts = [f"heralded erasures at the rate {rates}"] if erasures else []
        parts += ["wrong signs of soft outcomes"] if len(erasures) < len(self.kinds) else []
        return f"The probabilities include {' and '.join(parts)}."


@dataclass(frozen=True)
class ListedHeralds:
    """The heralds of a circuit.

    Attributes:
        detectors: Their numbers.
        errors: The lines of its detector error model in which one of them fires.
    """

    detectors: tuple[int, ...] = field(repr=False)
    errors: str = field(repr=False)

    def __post_init__(self) -> None:
        for line in itertools.filterfalse(_ERROR.fullmatch, self.errors.split("\n")):
            raise PolycodesError(f"a herald's fault is written as in Stim, got {line[:80]!r}")

    def on(self, finite: FiniteModel) -> Heralds:
        if not finite.is_numbered:
            raise PolycodesError("a circuit with heralds has its own number of rounds")
        joint, texts = error_lines(self.errors)
        for letter, most in ("D", finite.detectors), ("L", finite.observables.shape[0]):
            numbers = map(int, re.findall(rf"{letter}([0-9]+)", self.errors))
            largest = max([*numbers, *self.detectors * (letter == "D")], default=-1)
            whole_number(f"a number after {letter}", largest, -1, min(most, limits.DETECTORS) - 1)
        lights, flips = targets_of(texts, finite.detectors + 1, finite.observables.shape[0])
        if ((fired := lights[:, list(self.detectors)]).getnnz(axis=1) != 1).any():
            raise PolycodesError("each fault of a herald must fire it, and no other")
        columns = _columns(finite, lights[:, finite.numbers], flips)
        firing = np.bincount(fired.indices, joint, len(self.detectors)).clip(0, 1)
        laid = _heralds(finite, firing, fired.indices, columns, joint, np.zeros(len(firing), bool))
        return dataclasses.replace(laid, detectors=np.array(self.detectors))

    def scaled(self, factor: float) -> "ListedHeralds":
        """With the strength of each fault multiplied by this."""
        rates, texts = error_lines(self.errors)
        rates = probability_of(strength_of(rates) * factor)
        lines = (f"error({p!r}){text}" for p, text in zip(rates.tolist(), texts, strict=True))
        return dataclasses.replace(self, errors="\n".join(lines))

    def __str__(self) -> str:
        return (
            f"{len(self.detectors)} of those in use are heralds, which set the priors of each shot."
        )


HeraldSource = RepeatedHeralds | ListedHeralds


def _matrices(finite: FiniteModel) -> Sequence[Sparse]:
    return finite.events, finite.effects, finite.observables


def _digests(lights: Sparse, flips: Sparse) -> digests.Words:
    """Of the rows of the two matrices side by side."""
    first = digests.words(np.arange(lights.shape[1]))
    second = digests.words(-2 - np.arange(flips.shape[1]))
    return digests.of_rows(lights, first) ^ digests.of_rows(flips, second)


def _own_digests(finite: FiniteModel) -> digests.Words:
    return _digests(finite.events.T.tocsr(), finite.observables.T.tocsr())


def _columns(finite: FiniteModel, lights: Sparse, flips: Sparse) -> Indices:
    """The fault of the model that does what each row says, or −1 for a row that does nothing."""
    columns = digests.found(wanted := _digests(lights, flips), _own_digests(finite))
    if ((columns < 0) & (wanted != 0)).any():
        raise PolycodesError("a herald announces a fault that the model does not have")
    return columns


def _heralds(
    finite: FiniteModel,
    rates: np.ndarray,
    owners: Indices,
    columns: Indices,
    joint: np.ndarray,
    is_soft: np.ndarray,
) -> Heralds:
    kept = np.argsort(owners, kind="stable")
    kept = kept[(columns[kept] >= 0) & (joint[kept] > 0)]
    classes = np.unique(_own_digests(finite), return_inverse=True)[1]
    entries = owners[kept].astype(np.int64), columns[kept], joint[kept]
    return Heralds(rates, is_soft, *entries, finite.probabilities, classes)
