"""The fault model: one polynomial description of all that can go wrong."""

import copy
import dataclasses
import functools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from polycodes import limits
from polycodes.algebra import latex
from polycodes.algebra.module import Matrix, Vector
from polycodes.algebra.torus import SizeLike, Torus, torus_for, with_shortest_vectors
from polycodes.codes.code import (
    Code,
    CodeLike,
    as_code,
    least_side,
    size_within,
    with_schedule,
    with_usual_size,
)
from polycodes.codes.patch import Patch
from polycodes.codes.stabilizers import Sector
from polycodes.errors import (
    PolycodesError,
    brief,
    instance,
    listed,
    probability,
    unknown,
    whole_number,
)
from polycodes.faults import printing, validity
from polycodes.faults.dem.listing import DemLike, is_dem
from polycodes.faults.dem.model import DetectorModel
from polycodes.faults.fault import Fault, strengths
from polycodes.faults.finite import FiniteModel
from polycodes.faults.herald_kinds import HeraldSource, ListedHeralds
from polycodes.faults.of_code import of_noise, plain_faults
from polycodes.faults.of_dem import of_detector_model
from polycodes.faults.readout import Readout, SectorWithReadout
from polycodes.faults.time import aligned
from polycodes.noise.channels import probability_of, strength_of
from polycodes.noise.cycle import lists_qubits
from polycodes.noise.model import NoiseLike, NoiseModel, as_noise, default_rate, with_erasure
from polycodes.noise.scheduling import schedule_for

if TYPE_CHECKING:
    import stim

_USUAL_SIDE = 8


@dataclass(frozen=True, repr=False)
class FaultModel:
    """All that can go wrong, as a polynomial matrix with a column for each kind of fault.

    Under code-capacity noise the matrix is ε. Noisy measurements add a variable t for the rounds,
    and a column 1 + t for each check, since a wrong outcome lights its own round and the next.

    It is a value. Whether it was made by `from_code`, by `from_dem`, by hand or by
    `dataclasses.replace`, these faults are the ones that are sampled, exported and decoded.

    Attributes:
        sector: The checks and the error slots that the faults act on, from `Code.sector`.
        faults: Each kind of fault in a cell.
        heralds: Its erasures and soft outcomes, if it has any, as `from_code` or `from_dem` made
            them. The probability of a fault includes what they announce.
        noise_model: The noise that gives exactly these faults, if `from_code` made them. It names
            results, and lets `at` go to another size or rate. An edited copy has None.
        p: The error rate of that noise, or else the probability of the likeliest kind.
        lattice: The size of the patch whose cells its probabilities are given for, if any.
        source_dem: The detector error model that gives these faults, if `from_dem` read one. It has
            the unused detectors too, which some baselines read. An edited copy has None.

    Raises:
        PolycodesError: If a fault does not fit the sector.

    Examples:
        >>> import polycodes as pc
        >>> model = pc.FaultModel.from_code("toric", p=0.01, noise="phenomenological")
        >>> pair = pc.Fault.from_effect(model.sector, "XX", ["1", "1"], 0.002)
        >>> print(pc.FaultModel(model.sector, [*model.faults, pair]))
                 X0        X1        M0     XX
        check 0  1 + y^-1  1 + x^-1  1 + t  x^-1 + y^-1
        p        0.01      0.01      0.01   0.002
    """

    sector: Sector
    faults: tuple[Fault, ...]
    heralds: HeraldSource | None = None
    noise_model: NoiseModel | None = field(default=None, init=False, compare=False)
    p: float = field(default=0, init=False, compare=False)
    lattice: Torus | None = field(default=None, init=False, compare=False)
    source_dem: "stim.DetectorErrorModel | None" = field(default=None, init=False, compare=False)

    def __post_init__(self) -> None:
        faults = validity.checked(instance("sector", self.sector, Sector), self.faults)
        if not isinstance(self.heralds, HeraldSource | None):
            raise PolycodesError(
                f"heralds must be those of a fault model, got {brief(self.heralds)}"
            )
        p = max((fault.probability or 0.0 for fault in faults), default=0.0)
        vars(self).update(faults=faults, p=p)
        vars(self).update(lattice=self._lattice_of_tables())

    @classmethod
    def from_code(
        cls,
        code: CodeLike,
        *,
        p: float | None = None,
        errors: str | None = None,
        noise: NoiseLike = "code-capacity",
        p_measure: float | None = None,
        bias: float | None = None,
        size: SizeLike | None = None,
        erasure: float | None = None,
        soft_readout: bool = False,
    ) -> "FaultModel":
        """The faults that `sample` draws for a code.

        Args:
            code: A `Code`, a name in the catalog or the path of a code file.
            p: The error rate of each qubit. A `NoiseModel` may have its own.
            errors: The sector: "X", "Z" or "XZ". By default it is the code's first.
            noise: "code-capacity", "phenomenological", "circuit", "si1000" or a `NoiseModel`.
            p_measure: The rate of wrong outcomes, by default p.
            bias: p_Z/(p_X + p_Y), for Pauli noise of total rate p.
            size: The model's usual size. Probabilities that differ between cells, as a circuit's
                do near a boundary, are listed for it. By default it is the code's, or about 8.
            erasure: The rate at which qubits are erased, as for a `NoiseModel`.
            soft_readout: Whether outcomes are Gaussian, as for a `NoiseModel`.

        Returns:
            The model. `compile` takes it, and derives the priors from its probabilities.
        """
        code, noise, patch = (
            as_code(code),
            as_noise(noise, p_measure, bias, erasure, soft_readout),
            None,
        )
        noise.rates(p)
        rate = probability("p", default_rate(noise) if p is None else p)
        # The code keeps the schedule that it has now, even if a later search finds another.
        schedule = schedule_for(code) if noise.has_gates else None
        code = with_schedule(code, schedule) if schedule else code
        code = code if size is None else with_usual_size(code, code.on(size).lattice)
        sector = code.sector(errors)
        if lists_qubits(noise):
            patch = code.on()
        elif schedule and code.has_boundaries:
            patch = code.on(code.usual_size or least_side(code, _USUAL_SIDE))
        model = cls(
            sector, *of_noise(code.stabilizers, schedule, sector.errors, noise, rate, patch)
        )
        vars(model).update(noise_model=noise, p=rate, lattice=patch and patch.lattice)
        return model

    @classmethod
    def from_dem(
        cls, dem: DemLike, *, sectors: str = "one", heralds: str = "priors"
    ) -> "FaultModel":
        """Finds the translations of a detector error model, and writes it as a polynomial matrix.

        The lattice may be a torus or have boundaries. It is read from the detectors' coordinates,
        or else from their order. Every fault keeps its own probability.

        Args:
            dem: A `stim.DetectorErrorModel`, a `stim.Circuit`, or the path of a .dem or .stim file.
            sectors: "one" leaves out the detectors of a sector that guards no observable, such as
                the X checks of a Z memory, and lists them in `unused_detectors`. "both" uses all.
                "coupled" uses all if the faults split into sectors, and is "one" otherwise. That is
                how `auto` reads a circuit that is given to it directly.
            heralds: With "priors", the heralds of erasures set the probabilities of each shot.
                With "checks" they are detectors like any other, which every recipe can use.

        Returns:
            The model, which is of one size. `compile` and `sample` take it.

        Raises:
            PolycodesError: If it cannot be read, or its faults do not repeat on any lattice.
            LimitError: If it is past a limit on its size.

        Examples:
            >>> import polycodes as pc, stim
            >>> options = {"distance": 5, "rounds": 5, "after_clifford_depolarization": 0.01}
            >>> circuit = stim.Circuit.generated("repetition_code:memory", **options)
            >>> print(pc.FaultModel.from_dem(circuit).matrix)
            [[1 + t, 1 + x*t, 1 + x]]
        """
        found = DetectorModel.read(dem, sectors, heralds)
        announced = ListedHeralds(found.heralds, found.heralded) if found.heralds else None
        model = cls(*of_detector_model(found), announced)
        vars(model).update(source_dem=found.dem)
        return model

    @property
    def code(self) -> Code:
        """The code of its sector. For a circuit, it is a classical code that was worked out."""
        if self.sector.code is None:
            raise PolycodesError("this needs a fault model whose sector comes from `Code.sector`")
        return self.sector.code

    @property
    def has_rounds(self) -> bool:
        """Whether its faults occur over rounds of measurements, and not in one perfect syndrome."""
        own = (max(len(f.syndromes), f.probabilities.shape[-1]) for f in self.faults)
        is_named = self.noise_model is not None and self.noise_model.has_rounds
        return is_named or max([self._stated_layers or 1, *own]) > 1

    @property
    def has_probabilities(self) -> bool:
        """Whether its faults have them. Those of a decoder for a code alone do not."""
        return all(fault.probability is not None for fault in self.faults)

    @property
    def is_of_one_size(self) -> bool:
        """Whether it says nothing of any size but `lattice`."""
        return bool(self.lattice and (self.noise_model is None or lists_qubits(self.noise_model)))

    @property
    def layers(self) -> int | None:
        """The layers of events that its circuit or its tables of probabilities have, if any."""
        return self._stated_layers or self._listed_layers or None

    @property
    def period(self) -> int:
        """The rounds after which its faults repeat. The variable t counts such periods."""
        return self._readout.period if self._readout else 1

    @property
    def detectors(self) -> int | None:
        """How many detectors its sector numbers as a circuit does, or None if it numbers none."""
        return self._readout.detectors if self._readout else None

    @property
    def unused_detectors(self) -> list[int]:
        """The numbers of those that the model, and so a decoder, takes no account of."""
        used = self._readout.numbers.values if self._readout else np.zeros(0)
        if isinstance(self.heralds, ListedHeralds):
            used = np.append(used, self.heralds.detectors)
        return list(map(int, np.setdiff1d(np.arange(self.detectors or 0), used)))

    @property
    def variables(self) -> tuple[str, ...]:
        """The code's variables and, if there are rounds, one more for time."""
        space = self.sector.excitation_map.variables
        return (*space, time_variable(space)) if self.has_rounds else space

    @property
    def matrix(self) -> Matrix:
        """The detectors that each fault lights, with shape (checks, faults)."""
        variables, checks = self.variables, len(self.sector.checks)

        def column(fault: Fault) -> Vector:
            terms = (
                ((*cell, delay)[: len(variables)], check)
                for delay, syndrome in enumerate(fault.syndromes)
                for cell, check in syndrome.terms
            )
            return Vector(variables, checks, frozenset(terms))

        return Matrix(variables, checks, tuple(map(column, self.faults)))

    def with_probabilities(
        self, probabilities: float | Sequence[ArrayLike] | Mapping[str, ArrayLike]
    ) -> "FaultModel":
        """Gives its faults other probabilities.

        Args:
            probabilities: An entry for each kind of fault, or for some of them by name, or one
                number for all. An entry is a number, or an array over the cells and perhaps the
                rounds, as for `Fault.with_probabilities`.

        Returns:
            A copy with these probabilities.

        Raises:
            PolycodesError: If a name is unknown, or an entry is missing or is no probability.

        Examples:
            >>> import numpy as np, polycodes as pc
            >>> rates = np.full((4, 4), 0.01)
            >>> rates[2, 3] = 0.3
            >>> model = pc.FaultModel.from_code("toric", p=0.01).with_probabilities({"X0": rates})
            >>> model.lattice.shape, float(model.on().probabilities.max())
            ((4, 4), 0.3)
        """
        names = [fault.name for fault in self.faults]
        entries: list[Any] = [probabilities] * len(names)
        if isinstance(probabilities, Mapping):
            for name in (name for name in probabilities if name not in names):
                raise unknown("fault", name, names)
            entries = [probabilities.get(name, ...) for name in names]
        elif not np.isscalar(probabilities):
            entries = listed("probabilities", probabilities)
        if len(entries) != len(names):
            raise PolycodesError(
                f"probabilities must have an entry for each of the {len(names)} kinds of fault, "
                f"got {len(entries)}"
            )
        pairs = zip(self.faults, entries, strict=True)
        changed = (f if entry is ... else f.with_probabilities(entry) for f, entry in pairs)
        return FaultModel(self.sector, tuple(changed), self.heralds)

    def at(self, size: SizeLike | None = None, p: float | None = None) -> "FaultModel":
        """Gives the same noise at another size or error rate.

        Args:
            size: Anything that `Code.on` accepts. Most models are the same at every size.
            p: The new value of `p`. Without a `noise_model`, all probabilities are scaled to match.

        Returns:
            The model there.

        Raises:
            PolycodesError: If it is of one other size, or a probability would be above 1.
        """
        own, code = self.lattice, self.code
        lattice = own if size is None else torus_for(size, code.variables)
        rate, is_resized = self.p if p is None else probability("p", p), own and lattice != own
        # An array alone shows the box of a torus, and not how it is twisted.
        is_guessed = not self.noise_model and own != code.stabilizers.usual_torus
        fits = is_guessed and is_resized and validity.fits(self.faults, code.on(lattice).torus)
        if is_resized and self.is_of_one_size and not fits:
            raise PolycodesError(
                f"this fault model has probabilities for the cells of one size, which is {own}; "
                f"got {lattice}"
            )
        if self.noise_model and (is_resized or rate != self.p):
            options: dict[str, Any] = {"errors": self.sector.errors, "noise": self.noise_model}
            return FaultModel.from_code(code, p=rate, size=lattice, **options)
        if lattice and size is not None and lattice != code.stabilizers.usual_torus:
            moved = copy.copy(self)
            sector = dataclasses.replace(self.sector, code=with_usual_size(code, lattice))
            vars(moved).update(sector=sector, lattice=own and lattice)
            return moved.at(p=p)
        if rate == self.p:
            return self
        if not self.p:
            raise PolycodesError(
                "these faults have no probabilities above 0, so none can be scaled"
            )
        if not self.heralds:
            tables = (fault.probabilities * (rate / self.p) for fault in self.faults)
            return self.with_probabilities([t if t.size > 1 else t.item() for t in tables])
        if not isinstance(self.heralds, ListedHeralds) or not 0 < rate <= 0.5:
            raise PolycodesError(
                f"these faults cannot be scaled to p = {rate:g} along with their heralds; make the "
                "model at that rate, from its noise"
            )
        # Strengths add, so scaling those keeps each fault at least as likely as its heralds say.
        factor = strength_of(rate) / strength_of(self.p)
        scaled = self.with_probabilities(
            [probability_of(strengths(f) * factor) for f in self.faults]
        )
        return dataclasses.replace(scaled, heralds=self.heralds.scaled(factor))

    def on(self, size: Patch | SizeLike | None = None, *, rounds: int | None = None) -> FiniteModel:
        """Lays the faults out on a patch, as sparse matrices and probabilities.

        Args:
            size: A patch of its code, or a size. By default it is `lattice`, or the usual size.
            rounds: The number of noisy rounds, which a perfect one follows. By default it is that
                of its circuit or of its tables of probabilities, or else L.

        Returns:
            The finite form.

        Raises:
            PolycodesError: If the model is of another size, or does not allow so many rounds.
        """
        if isinstance(size, Patch) and size.code != self.code:
            raise PolycodesError(f"the patch must be of the model's code, {self.code.name!r}")
        patch = self.code.on(size.lattice if isinstance(size, Patch) else size or self.lattice)
        model = self.at(patch.lattice)
        return laid_out(model, patch, model._layers(patch, rounds))

    def _layers(self, patch: Patch, rounds: int | None) -> int:
        if rounds is None:
            length = with_shortest_vectors(patch.lattice).length
            return self.layers or (length + 1 if self.has_rounds else 1)
        if not self.has_rounds and rounds:
            raise PolycodesError("rounds needs phenomenological or circuit noise")
        rounds = whole_number("rounds", rounds, self.has_rounds * 1, limits.STEPS)
        more, rest = divmod(rounds - (self._readout.rounds if self._readout else 0), self.period)
        if (layers := (self._stated_layers or 1) + more) < self._listed_layers or rest:
            raise PolycodesError(
                f"this fault model has probabilities for {self.layers} layers of {self.period} "
                f"rounds each, the last included, so it cannot have {rounds} noisy rounds"
            )
        return layers

    @property
    def _listed_layers(self) -> int:
        """A table of three rounds has the first, any middle one and the last, and suits all."""
        most = max((fault.probabilities.shape[-1] for fault in self.faults), default=0)
        return most if most > 3 else 0

    @property
    def _readout(self) -> Readout | None:
        return self.sector.readout if isinstance(self.sector, SectorWithReadout) else None

    @property
    def _stated_layers(self) -> int | None:
        return self._readout.numbers.shape[0] if self._readout else None

    def _lattice_of_tables(self) -> Torus | None:
        shape, code = validity.cells_of_tables(self.faults), self.sector.code
        if code is None or (max(shape, default=1) == 1 and not self._readout):
            return None
        if code.usual_size and (self._readout or validity.fits(self.faults, code.on().torus)):
            return code.on().lattice
        return size_within(code, Torus.parse(shape, len(shape)))

    def _repr_latex_(self) -> str:
        return latex.display(self.matrix.to_latex())

    def __repr__(self) -> str:
        return printing.as_text(self.sector, self.faults, self.matrix, self.heralds)


FaultsLike: TypeAlias = "CodeLike | FaultModel | DemLike"
"""A code in any of its forms, a `FaultModel`, or anything that `FaultModel.from_dem` takes."""


def is_circuit(given: object) -> bool:
    """Whether it is an input of `from_dem`."""
    return is_dem(given)


def laid_out(model: FaultModel, patch: Patch, layers: int) -> FiniteModel:
    """`on`, for a model at the size of the patch, with any number of layers."""
    heralds = model.heralds.on if model.heralds else None
    return FiniteModel(model.sector, model.faults, patch, layers, heralds)


def errors_on_qubits(finite: FiniteModel) -> tuple[FiniteModel, list[Fault]]:
    """The errors of single qubits in each layer of the same experiment, and their kinds."""
    faults = list(plain_faults(finite.sector, False))
    return FiniteModel(finite.sector, faults, finite.patch, finite.layers), faults


def at_erasure(model: FaultModel, erasure: object) -> FaultModel:
    """The same noise at another rate of erasure."""
    assert model.noise_model
    noise, errors = with_erasure(model.noise_model, erasure), model.sector.errors
    return FaultModel.from_code(
        model.code, p=model.p, errors=errors, noise=noise, size=model.lattice
    )


def as_code_or_model(
    given: FaultsLike, sectors: str | None = None, heralds: str = "priors"
) -> Code | FaultModel:
    if is_dem(given):
        return FaultModel.from_dem(given, sectors=sectors or "one", heralds=heralds)
    if sectors is not None:
        raise PolycodesError(
            "sectors is for a circuit that has yet to be read. A saved decoder or a fault model "
            "has its own, and a code has the errors X, Z and XZ"
        )
    return given if isinstance(given, FaultModel) else as_code(given)


def time_variable(space: Sequence[str]) -> str:
    return next(name for name in ("t", *(f"t{i}" for i in range(9))) if name not in space)


def without_rates(sector: Sector, has_rounds: bool) -> FaultModel:
    """The faults of a sector as a decoder for the code alone knows them."""
    return FaultModel(sector, _plain(sector, has_rounds))


@functools.lru_cache(maxsize=64)
def _plain(sector: Sector, has_rounds: bool) -> tuple[Fault, ...]:
    return tuple(plain_faults(sector, has_rounds))


def folded(faults: Sequence[Fault], is_split: Callable[[Fault], object]) -> list[Fault]:
    """The faults that a decoder can allow for. One that is split adds its rate to its parts'."""
    found = dict(enumerate(faults))
    for number, fault in enumerate(faults):
        for part in fault.parts if is_split(fault) else ():
            a, b = aligned(found[part].probabilities, fault.probabilities)
            are_exclusive = fault.location is not None and fault.location == found[part].location
            total = a + b if are_exclusive else a + b - 2 * a * b
            found[part] = found[part].with_probabilities(total if total.size > 1 else total.item())
        if is_split(fault) or fault.observables:
            del found[number]
    return list(found.values())
