"""Noise models: which operations fail, how often, and with which Paulis."""

import dataclasses
import math
import numbers
import os
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from pathlib import Path
from typing import Any, TypeAlias, cast

import numpy as np

from polycodes import files
from polycodes.errors import PolycodesError, brief, chosen, instance, listed, probability, unknown

CODE_CAPACITY, PHENOMENOLOGICAL, CIRCUIT = "code-capacity", "phenomenological", "circuit"

Rate: TypeAlias = float | Sequence[float]
"""A probability, or one for each qubit of a patch."""

_MULTIPLES: dict[str, dict[str, float]] = {
    CODE_CAPACITY: {"data": 1},
    PHENOMENOLOGICAL: {"data": 1, "measure": 1},
    CIRCUIT: {"gate": 1, "idle": 1, "reset": 1, "measure": 1, "waiting": 0},
    # Gidney, Newman, Fowler and Broughton, arXiv:2108.10457.
    "si1000": {"gate": 1, "idle": 0.1, "reset": 2, "measure": 5, "waiting": 2},
}
_USUAL_RATES = {CODE_CAPACITY: 0.02, PHENOMENOLOGICAL: 0.02, CIRCUIT: 0.003, "si1000": 0.002}
_OPERATIONS = ("data", "gate", "idle", "reset", "measure", "waiting")


@dataclass(frozen=True, repr=False)
class NoiseModel:
    """A standard kind of noise, with any of its rates replaced. It is accepted as `noise=`.

    A rate that is left out is the standard multiple of the error rate p. A model has a p of its own
    if it is given `p`, `gate`, `data` or `pauli`. Sampling it at another p then scales all of its
    rates in proportion. Otherwise the rates that it was given stay as they are at every p.

    A rate may be a list with an entry for each qubit of one patch. Data qubits are in the order of
    the check matrix's columns, and ancillas in the order of the rows of `check_matrix("XZ")`.

    Attributes:
        name: "code-capacity", "phenomenological", "circuit" or "si1000". By default it is the
            first of these that has all the rates given.
        p: The error rate that the other rates go with. By default it is the median of `gate` or
            `data`, or else the sum of `pauli`.
        pauli: The probabilities of X, Y and Z on one qubit. In a circuit only their proportions
            count, and they shape the noise of gates and of idle qubits.
        bias: p_Z/(p_X + p_Y) with p_X = p_Y, as another way to give those proportions.
        data: Without a circuit, the error rate of a data qubit in each round.
        gate: The rate of a Pauli error after a two-qubit gate. A list has the data qubits and then
            the ancillas, and a gate fails at the mean rate of its two qubits.
        idle: The rate of a Pauli error on a qubit that has no gate in a layer. A list has the data
            qubits and then the ancillas.
        reset: The rate at which an ancilla is prepared wrongly.
        measure: The rate at which the outcome of an ancilla is wrong.
        waiting: The rate of one more Pauli error on a data qubit while ancillas are prepared, and
            again while they are measured. If it is not 0, they all do so at the same time.
        erasure: The rate at which a qubit is erased: a herald says so, and it gets I, X, Y or Z at
            random. It is that of each data qubit in each round or, in a circuit, that of each of
            the two qubits of a gate. A list is as for `data` or `gate`. By default there is none.
        soft_readout: Whether an outcome is ±1 with Gaussian noise, of which the decoder is told.
            The noise is so wide that the sign is wrong at the rate `measure`.

    Raises:
        PolycodesError: If a rate is not a probability, or this kind of noise has no such rate.

    Examples:
        >>> import polycodes as pc
        >>> chip = pc.NoiseModel(gate=0.002, idle=0.0005, measure=0.01, bias=10)
        >>> chip.name, chip.own_p
        ('circuit', 0.002)
        >>> pc.sample("rotated-surface", size=3, noise=chip, shots=1000, seed=1).failures < 50
        True
    """

    name: str = ""
    _: KW_ONLY
    p: float | None = None
    pauli: Sequence[float] | None = None
    bias: float | None = None
    data: Rate | None = None
    gate: Rate | None = None
    idle: Rate | None = None
    reset: Rate | None = None
    measure: Rate | None = None
    waiting: Rate | None = None
    erasure: Rate | None = None
    soft_readout: bool | None = None

    def __post_init__(self) -> None:
        given = [key for key in _OPERATIONS if getattr(self, key) is not None]
        is_soft = self.soft_readout is not None and instance(
            "soft_readout", self.soft_readout, bool
        )
        needed = {*given, *["measure"] * is_soft}
        fitting = (name for name, rates in _MULTIPLES.items() if needed <= rates.keys())
        checked: dict[str, object] = {"name": (name := self.name or next(fitting, CIRCUIT))}
        if not isinstance(name, str) or name not in _MULTIPLES:
            raise unknown("noise", name, _MULTIPLES)
        for key in given:
            if key not in _MULTIPLES[name]:
                known = ", ".join(_MULTIPLES[name])
                raise PolycodesError(f"{name} noise has no rate {key!r}; it has {known}")
            checked[key] = _rate(key, getattr(self, key))
        if is_soft and name == CODE_CAPACITY:
            raise PolycodesError(
                f"soft readout needs a code under {PHENOMENOLOGICAL} or {CIRCUIT} noise; a Stim "
                "circuit or a fault model has its own noise"
            )
        checked["soft_readout"] = is_soft or None
        if self.erasure is not None:
            checked["erasure"] = _rate("erasure", self.erasure)
        if self.p is not None:
            checked["p"] = probability("p", self.p)
        if self.bias is not None:
            if not (isinstance(self.bias, numbers.Real) and float(self.bias) >= 0):
                raise PolycodesError(f"bias must be a number from 0 to inf, got {brief(self.bias)}")
            checked["bias"] = float(self.bias)
        if self.pauli is not None:
            pauli = tuple(probability("an entry of pauli", e) for e in listed("pauli", self.pauli))
            if len(pauli) != 3 or not 0 < math.fsum(pauli) <= 1 or self.bias is not None:
                raise PolycodesError(
                    "pauli must be the probabilities of X, Y and Z, with a sum above 0 and at most "
                    f"1, and with no bias beside it; got {brief(pauli)}"
                )
            checked["pauli"] = pauli
        vars(self).update(checked)

    @classmethod
    def load(cls, path: files.PathLike) -> "NoiseModel":
        """Reads a noise model from a file, whose path is also accepted as `noise=`.

        Args:
            path: A TOML or JSON file whose keys are the attributes of a `NoiseModel`.

        Returns:
            The noise model.

        Raises:
            PolycodesError: If the file cannot be read, or a key or a value is wrong.
        """
        with files.blaming(path):
            return from_document(files.read_document(Path(path)))

    @property
    def has_rounds(self) -> bool:
        """Whether it has rounds of faulty measurements."""
        return self.name != CODE_CAPACITY

    @property
    def has_gates(self) -> bool:
        """Whether its faults are those of a syndrome circuit."""
        return "gate" in _MULTIPLES[self.name]

    @property
    def has_heralds(self) -> bool:
        """Whether a shot tells of its faults beyond its detectors, by erasure or soft readout."""
        return self.erasure is not None or bool(self.soft_readout)

    @property
    def own_p(self) -> float | None:
        """The error rate at which it is sampled if no p is given, or None if it needs one."""
        leading = self.gate if self.has_gates else self.data
        if self.p is None and leading is not None:
            return float(np.median([each for each in np.ravel(leading) if each] or 0))
        return math.fsum(self.pauli) if self.p is None and self.pauli else self.p

    def rates(self, p: float | None = None) -> dict[str, Rate]:
        """Gives the rate of every kind of operation.

        Args:
            p: The error rate, by default `own_p`.

        Returns:
            Each rate that this kind of noise has, under the name of its attribute.

        Raises:
            PolycodesError: If there is no p, or a rate would pass 1, or 1/2 in a circuit.
        """
        if p is None and (p := default_rate(self)) is None:
            raise PolycodesError("a code needs an error rate p")
        p, own, found = probability("p", p), self.own_p, dict[str, Rate]()
        for key, multiple in _multiples(self).items():
            if (given := getattr(self, key)) is None:
                found[key] = float(f"{p * multiple:.15g}") if self.has_gates else p
            else:
                found[key] = np.multiply(given, p / own if own else 1).tolist()
            if np.max(found[key]) > (most := _most(self, key)):
                cap = f"p must be at most {highest_rate(self):g} and {key} at most {most:g}"
                raise PolycodesError(f"under this {self.name} noise, {cap}")
        return found

    def __repr__(self) -> str:
        given = (f"{key}={brief(value)}" for key, value in to_document(self).items())
        return f"NoiseModel({', '.join(given)})"


NoiseLike: TypeAlias = NoiseModel | files.PathLike
"""A `NoiseModel`, the name of a standard one, or the path of its file."""


def as_noise(
    noise: NoiseLike,
    p_measure: Any = None,
    bias: Any = None,
    erasure: Any = None,
    soft_readout: Any = False,
) -> NoiseModel:
    """The noise that the options of a function with these names stand for."""
    model = _named(noise, p_measure, bias)
    if instance("soft_readout", soft_readout, bool):
        model = dataclasses.replace(model, soft_readout=True)
    if erasure is not None and model.erasure is not None:
        raise PolycodesError("the noise model has a rate of erasure, so give no other")
    return model if erasure is None else with_erasure(model, erasure)


def with_erasure(noise: NoiseModel, erasure: object) -> NoiseModel:
    """The same noise with a rate of erasure that holds at every p."""
    if noise.own_p is not None:
        raise PolycodesError(
            "this NoiseModel has a p of its own, with which all its rates scale; give it the "
            "erasure too"
        )
    return dataclasses.replace(noise, erasure=probability("erasure", erasure))


def fixed_erasure(noise: NoiseModel | None) -> float | None:
    """Its rate of erasure, if that is one number at every p. It can then be an axis of a study."""
    is_fixed = noise is not None and noise.own_p is None and isinstance(noise.erasure, float)
    return cast(float, noise.erasure) if noise and is_fixed else None


def default_rate(noise: NoiseModel) -> float | None:
    """Its own p. Erasure comes alone if no p is given."""
    return 0.0 if noise.own_p is None and noise.erasure is not None else noise.own_p


def _named(noise: NoiseLike, p_measure: Any, bias: Any) -> NoiseModel:
    if isinstance(noise, os.PathLike) or str(noise).lower().endswith((".toml", ".json")):
        noise = NoiseModel.load(str(noise))
    if isinstance(noise, NoiseModel):
        if p_measure is not None or bias is not None:
            raise PolycodesError("give p_measure and bias to the NoiseModel, as measure and bias")
        return noise
    if not isinstance(noise, str) or noise not in _MULTIPLES:
        raise unknown("noise", noise, _MULTIPLES)
    if p_measure is not None and noise == CODE_CAPACITY:
        raise PolycodesError(
            f"p_measure needs {PHENOMENOLOGICAL} or {CIRCUIT} noise; a fault model takes none"
        )
    measure = None if p_measure is None else probability("p_measure", p_measure)
    return NoiseModel(noise, measure=measure, bias=bias)


def usual_rate(noise: NoiseModel) -> float:
    """Its own p, or else one below the usual thresholds, at which to work out priors."""
    return noise.own_p or _USUAL_RATES[noise.name]


def highest_rate(noise: NoiseModel) -> float:
    """The largest p at which it can be sampled."""
    highest = [_most(noise, "p")]
    for key, multiple in _multiples(noise).items():
        given = getattr(noise, key)
        slope = multiple if given is None else noise.own_p and np.max(given) / noise.own_p
        highest += [_most(noise, key) / float(slope)] if slope else []
    return min(highest)


def _multiples(noise: NoiseModel) -> dict[str, float]:
    return _MULTIPLES[noise.name] | ({} if noise.erasure is None else {"erasure": 0})


def _most(noise: NoiseModel, key: str) -> float:
    return 0.5 if key != "erasure" and (noise.has_gates or noise.has_heralds) else 1


def pauli_rates(noise: NoiseModel, total: Any) -> tuple[Any, Any, Any]:
    """The rates of X, Y and Z that add up to `total`."""
    if noise.pauli:
        x, y, z = (total * each / math.fsum(noise.pauli) for each in noise.pauli)
        return x, y, z
    if noise.bias is None:
        return total / 3, total / 3, total / 3
    x = total / (2 * (1 + noise.bias))
    return x, x, total - 2 * x


def to_document(noise: NoiseModel) -> dict[str, Any]:
    """JSON has no infinity, so that bias is kept as text."""
    given = {key: value for key, value in vars(noise).items() if value is not None}
    return given | ({"bias": "inf"} if noise.bias == math.inf else {})


def from_document(document: object) -> NoiseModel:
    table = files.fields(document, (), [field.name for field in dataclasses.fields(NoiseModel)])
    table |= {"bias": math.inf} if table.get("bias") == "inf" else {}
    if table.get("name"):
        table["name"] = chosen("noise", table["name"], _MULTIPLES)
    return NoiseModel(**table)


def _rate(name: str, value: object) -> Rate:
    if isinstance(value, numbers.Number | str) or np.ndim(np.array(value, object)) == 0:
        return probability(name, value)
    rates = tuple(probability(f"{name}[{i}]", each) for i, each in enumerate(listed(name, value)))
    return rates or probability(name, value)
