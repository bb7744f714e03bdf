"""A fault model laid out on a patch. Whatever needs a list of faults reads it here."""

import functools
import math
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from polycodes import limits
from polycodes.algebra import sparse
from polycodes.algebra.module import Matrix, Vector
from polycodes.algebra.monomials import cell_text
from polycodes.algebra.torus import Torus, shifted
from polycodes.codes.boundaries import boundary
from polycodes.codes.boundaries.boundary import Faces
from polycodes.codes.distance.request import CIRCUIT_WORK, Distance, Request
from polycodes.codes.patch import Patch
from polycodes.codes.stabilizers import Sector
from polycodes.engine.machine import Bits, Indices
from polycodes.errors import PolycodesError, PolycodesWarning, optional_import, whole_number
from polycodes.faults import digests
from polycodes.faults.dem.listing import Symptoms
from polycodes.faults.distance import fault_distance
from polycodes.faults.fault import Fault, inconsistency, unexplained
from polycodes.faults.heralds import Heralds
from polycodes.faults.readout import SectorWithReadout
from polycodes.faults.time import in_rounds
from polycodes.noise import channels
from polycodes.noise.channels import Floats

if TYPE_CHECKING:
    import stim
    from scipy.sparse import csc_matrix, csr_matrix


class FiniteModel:
    """Every fault of one experiment as a column of sparse matrices, made by `FaultModel.on`.

    The sampler, the baselines, `low_weight` and `to_dem` all read this one form. Columns are in
    order of group, layer, kind and cell, and a fault of probability 0 has none.

    Args:
        sector: The checks and error slots.
        faults: The kinds of fault.
        patch: The patch.
        layers: The layers of detectors, the last included.
        heralds: What lays out the model's heralds, if it has any.

    Attributes:
        sector: The checks and error slots.
        faults: The kinds of fault, which `places` numbers.
        patch: The patch.
        layers: The layers of detectors. A layer is a round, unless the circuit has a longer period.
        rounds: The noisy rounds before the last one.
        checks: The detectors in a layer.
        is_of_a_circuit: Whether its sector was read from a detector error model.
        is_numbered: Whether it also has that model's length, and so its numbers for the detectors.

    Examples:
        >>> import polycodes as pc
        >>> model = pc.FaultModel.from_code("toric", p=0.01, noise="phenomenological")
        >>> finite = model.on(3, rounds=2)
        >>> finite.check_matrix.shape, finite.observables.shape, finite.to_dem().num_errors
        ((27, 72), (2, 72), 72)
    """

    def __init__(
        self,
        sector: Sector,
        faults: Sequence[Fault],
        patch: Patch,
        layers: int,
        heralds: "Callable[[FiniteModel], Heralds] | None" = None,
    ) -> None:
        self.sector, self.faults, self.patch, self.layers = sector, tuple(faults), patch, layers
        self._readout = readout = sector.readout if isinstance(sector, SectorWithReadout) else None
        self.rounds = layers - 1
        if readout:
            self.rounds = readout.rounds + (layers - readout.numbers.shape[0]) * readout.period
        self.checks = boundary.count_kept(sector.omitted_checks, patch.torus)
        self._rows = layers * self.checks
        # A circuit's own numbers and certain flips hold only at its own length.
        self._numbered = readout if readout and readout.numbers.shape[0] == layers else None
        self.is_of_a_circuit, self.is_numbered = readout is not None, self._numbered is not None
        self._heralds = heralds
        self._inverted = self._numbered.inverted if self._numbered else ((), ())
        self._tables = [where_it_occurs(fault, sector, patch.torus) for fault in faults]

    @functools.cached_property
    def check_matrix(self) -> "csr_matrix":
        """The detectors that each fault lights, as a uint8 matrix with shape (detectors, faults).

        Check c of round t is detector t·checks + c, unless a circuit has given them numbers.
        """
        lit = self.events.tocoo()
        shape = self.detectors, len(self.places)
        return sparse.from_entries(self.numbers[lit.row], lit.col, shape)

    @functools.cached_property
    def observables(self) -> "csr_matrix":
        """The observables that each fault flips, as a uint8 matrix with a column for each fault."""
        return sparse.product(self.parities, self.effects)

    @functools.cached_property
    def probabilities(self) -> NDArray[np.float64]:
        """The probability of each fault, with shape (faults,).

        Faults are independent, but for those with one `Fault.location`, which exclude each other.
        With erasure or soft readout, these are averages over what the heralds may say.
        """
        layer, kind, cell = self.places.T
        return np.asarray(self._rates[kind, layer, cell])

    @functools.cached_property
    def places(self) -> NDArray[np.int64]:
        """The layer, the number of the kind and the cell of each fault, with shape (faults, 3)."""
        found = [np.zeros((0, 3), np.int64)]
        for group in dict.fromkeys(fault.group for fault in self.faults):
            kinds = np.flatnonzero([fault.group == group for fault in self.faults])
            layer, kind, cell = np.nonzero(self._rates[kinds].swapaxes(0, 1))
            found.append(np.column_stack([layer, kinds[kind], cell]))
        return np.concatenate(found)

    @functools.cached_property
    def heralds(self) -> Heralds | None:
        """Its erasures and soft outcomes, in an internal form, or None if it has none."""
        return self._heralds(self) if self._heralds else None

    @property
    def detectors(self) -> int:
        """The number of detectors."""
        return self._numbered.detectors if self._numbered else self._rows

    @functools.cached_property
    def events(self) -> "csr_matrix":
        """`check_matrix` with the rows that `decode_history` takes: check c of layer t."""
        layer, kind, cell = self.places.T
        blocks = [each[:, kind * self.patch.torus.cells + cell].tocoo() for each in self.by_delay]
        rows = [(layer[b.col] + delay) * self.checks + b.row for delay, b in enumerate(blocks)]
        lit, faults = np.concatenate(rows), np.concatenate([block.col for block in blocks])
        exists = self.numbers[lit] >= 0
        return sparse.from_entries(lit[exists], faults[exists], (self._rows, len(layer)))

    @functools.cached_property
    def effects(self) -> "csr_matrix":
        """The error slots that each fault flips, and then any `Fault.observables`."""
        _, kind, cell = self.places.T
        return self.layer_effects[:, kind * self.patch.torus.cells + cell].tocsr()

    @functools.cached_property
    def parities(self) -> "csr_matrix":
        """Each observable as a parity of the rows of `effects`, of which a correction is a part."""
        from scipy.sparse import eye, hstack

        if self._readout:
            slots = boundary.count_kept(self.sector.omitted_slots, self.patch.torus)
            found = sparse.from_lists(self._readout.observables, slots)
        else:
            found = self.patch.observables(self.sector.errors)
        if not (stated := [each for fault in self.faults for each in fault.observables]):
            return found
        whole_number("the number of a fault's observable", max(stated), 0, found.shape[0] - 1)
        return hstack([found, eye(found.shape[0], dtype=np.uint8)], "csr")

    @functools.cached_property
    def by_delay(self) -> list["csc_matrix"]:
        """What each kind in each cell lights in its own layer, in the next layer, and so on."""
        dark = Vector(self.patch.code.variables, len(self.sector.checks), frozenset())
        return [
            self._wrapped(
                [[*fault.syndromes[delay:], dark][0] for fault in self.faults],
                self.sector.omitted_checks,
            )
            for delay in range(max((len(fault.syndromes) for fault in self.faults), default=1))
        ]

    @functools.cached_property
    def layer_effects(self) -> "csc_matrix":
        """`effects`, with a column for each kind in each cell."""
        from scipy.sparse import vstack

        slots = self._wrapped([fault.effect for fault in self.faults], self.sector.omitted_slots)
        if not any(fault.observables for fault in self.faults):
            return slots
        stated = sparse.from_lists([f.observables for f in self.faults], self.parities.shape[0])
        kinds = np.arange(slots.shape[1]) // self.patch.torus.cells
        return vstack([slots, stated[kinds].T], "csc")

    @property
    def has_gaps(self) -> bool:
        """Whether some layer lacks a detector that another has."""
        return bool(self._readout and (self.numbers < 0).any())

    def rates(self, kind: int, layers: int) -> NDArray[np.float64]:
        """Gives the probability of one kind of fault everywhere.

        Args:
            kind: Its number.
            layers: The length of the experiment.

        Returns:
            An array with shape (layers, cells), which is 0 where the fault does not occur.
        """
        torus = self.patch.torus
        table = in_layers(self.faults[kind], self._tables[kind], self.sector, torus, layers)
        return np.broadcast_to(table, (*torus.shape, layers)).reshape(torus.cells, layers).T

    def to_dem(self) -> "stim.DetectorErrorModel":
        """Writes it as a Stim detector error model, with an error for each column.

        X, Y and Z on one qubit become independent errors that have the same distribution.
        An erasure becomes a herald as Stim writes one, whose detector comes after all the checks.

        Returns:
            The model. A detector has the coordinates (cell…, check, layer).

        Warns:
            PolycodesWarning: If no independent errors are the same as some exclusive ones, or
                if it has soft outcomes, which can only be written as hard ones.
        """
        library, torus = optional_import("stim", "interop"), self.patch.torus
        if np.isnan(self.probabilities).any():
            raise PolycodesError(NO_PROBABILITIES)
        faults = symptoms(self.check_matrix, self.observables)
        rates = self.independent() if self.heralds is None else self.heralds.unerased
        lines = list(map(dem_error, rates.tolist(), faults))
        lines += _heralded(self.heralds, faults, self.detectors) if self.heralds else []
        lines += [dem_error(1, self._inverted)] if any(self._inverted) else []
        exist = boundary.present(self.sector.omitted_checks, torus)
        places = [(*cell, check) for check, *cell in np.argwhere(exist).tolist()]
        for row in np.flatnonzero(self.numbers >= 0).tolist():
            layer, check = divmod(row, self.checks)
            lines.append(f"detector{(*places[check], layer)} D{self.numbers[row]}")
        lines += [f"detector D{d}" for d in np.setdiff1d(range(self.detectors), self.numbers)]
        lines += [f"logical_observable L{i}" for i in range(self.parities.shape[0])]
        dem: stim.DetectorErrorModel = library.DetectorErrorModel("\n".join(lines))
        return dem

    def distance(
        self,
        *,
        work: int = CIRCUIT_WORK,
        exact: bool = False,
        count: bool = False,
        seconds: float | None = None,
        workers: int | None = None,
        report: Callable[[Distance], object] | None = None,
    ) -> Distance | None:
        """Finds the circuit distance: the fewest faults that flip an observable unseen.

        Each fault counts as one, whatever its probability. The options are those of
        `Patch.distance`.

        Args:
            work: The effort allowed to each search, as a count of steps.
            exact: Whether to go on until the bounds meet, or until Ctrl-C.
            count: Whether to count the lightest such sets of faults too.
            seconds: Asks for an exact search, which returns its bounds so far after this time.
            workers: The threads of an exact search. By default there is one for each core.
            report: A function that is called with the bounds whenever they improve.

        Returns:
            The bounds, with the columns of such faults as `slots`, or None if there are none.

        Raises:
            LimitError: If there are too many faults.
            PolycodesError: If an option is invalid.

        Examples:
            >>> import polycodes as pc
            >>> model = pc.FaultModel.from_code("color-666", p=0.001, noise="circuit")
            >>> print(model.on(6, rounds=3).distance(exact=True))
            6
        """
        from scipy.sparse.csgraph import connected_components

        request = Request.checked(work, exact, count, seconds, workers, report)
        sector, torus = self.sector, self.patch.torus
        omitted = sector.omitted_checks, sector.omitted_slots
        checks = boundary.wrap(sector.excitation_map, torus, *omitted).astype(np.int64)
        sectors = connected_components(checks @ checks.T, directed=False)[1]

        places = np.arange(self._rows) % self.checks
        arrays = self.events, self.observables, sectors[places], places
        return fault_distance(
            *arrays, request, sector.errors, lambda faults: list(map(self.describe, faults))
        )

    def describe(self, fault: int) -> str:
        """Says what one fault is.

        Args:
            fault: The number of its column.

        Returns:
            The name of its kind, its cell and, if there are several, its layer.
        """
        number = whole_number("the number of a fault", fault, 0, len(self.places) - 1)
        layer, kind, cell = self.places[number].tolist()
        place = cell_text(self.patch.torus.coordinates[cell].tolist())
        when = f", layer {layer}" * (self.layers > 1)
        return f"{self.faults[kind].name} in the cell {place}{when}"

    def as_events(self, detections: NDArray[np.uint8]) -> NDArray[np.uint8]:
        """Arranges shots of `to_dem`, or of the circuit that was read, for `decode_history`.

        Args:
            detections: Zeros and ones with shape (shots, detectors).

        Returns:
            The events that faults have caused, with shape (shots, layers, checks).

        Warns:
            PolycodesWarning: If a herald has fired, which `as_soft_events` would keep.
        """
        detections = self._checked(detections)
        if self.heralds and self._fired(detections).any():
            message = "as_events leaves the heralds out; as_soft_events makes priors of them"
            warnings.warn(message, PolycodesWarning, stacklevel=2)
        return self._arranged(detections)

    def as_soft_events(
        self, detections: NDArray[np.uint8]
    ) -> tuple[NDArray[np.uint8], NDArray[np.float64]]:
        """Does what `as_events` does, and turns the heralds into probabilities.

        Args:
            detections: Zeros and ones with shape (shots, detectors).

        Returns:
            The events, and the probability of each fault with shape (shots, faults).
        """
        from scipy.sparse import csr_matrix

        detections = self._checked(detections)
        rates = np.tile(self.probabilities, (len(detections), 1))
        if heralds := self.heralds:
            raised = csr_matrix(self._fired(detections)) @ heralds.raised[~heralds.is_soft]
            rates = np.minimum(heralds.unerased + raised.toarray(), 0.5)
        return self._arranged(detections), rates

    def by_round(self, probabilities: NDArray[np.float64]) -> NDArray[np.float64]:
        """Arranges the probabilities of its faults for `Stream.push`, one round after another.

        Args:
            probabilities: An array with shape (shots, faults).

        Returns:
            An array with shape (shots, layers, faults of a middle layer). Those are in order of
                group, kind and cell, and one that a layer lacks has 0 there. A fault that no middle
                layer has is left out, since a stream treats all rounds alike.
        """
        probabilities, (width, places) = np.asarray(probabilities), places_in_a_round(self)
        if probabilities.shape[1:] != (len(places),):
            raise PolycodesError(
                f"probabilities must have the shape (shots, {len(places)}), "
                f"got {probabilities.shape}"
            )
        arranged = np.zeros((len(probabilities), self.layers, width))
        arranged[:, self.places[places >= 0, 0], places[places >= 0]] = probabilities[
            :, places >= 0
        ]
        return arranged

    def _checked(self, detections: object) -> Bits:
        """The erasures of a code have the detectors that `to_dem` gives them."""
        given, heralds, width = np.asarray(detections), self.heralds, self.detectors
        width += int(np.sum(~heralds.is_soft)) if heralds and heralds.detectors is None else 0
        if given.shape[1:] != (width,) or not np.isin(given, (0, 1)).all():
            raise PolycodesError(
                f"detections must be zeros and ones with the shape (shots, {width}), got the shape "
                f"{given.shape}"
            )
        return given.astype(np.uint8)

    def _arranged(self, detections: Bits) -> Bits:
        padded = np.pad(detections, [(0, 0), (0, 1)])
        padded[:, list(self._inverted[0])] ^= 1
        return padded.take(self.numbers, axis=1).reshape(len(padded), self.layers, self.checks)

    def _fired(self, detections: Bits) -> Bits:
        assert self.heralds
        numbers = self.heralds.detectors
        return detections[:, self.detectors :] if numbers is None else detections[:, numbers]

    def predicted(self, corrections: NDArray[np.uint8]) -> NDArray[np.uint8]:
        """Says which observables a circuit reports as flipped, if these corrections are right.

        Args:
            corrections: Zeros and ones with shape (shots, slots).

        Returns:
            A uint8 array with shape (shots, observables).
        """
        flipped: Bits = corrections @ self.parities[:, : corrections.shape[1]].T & 1
        flipped[:, list(self._inverted[1])] ^= 1
        return flipped

    def __repr__(self) -> str:
        return f"<FiniteModel on {self.patch.lattice}, with {self.rounds} noisy rounds>"

    @functools.cached_property
    def numbers(self) -> Indices:
        """The detector of each row of `events`, or −1."""
        if self._readout is None:
            return np.arange(self._rows)
        exist = boundary.present(self.sector.omitted_checks, self.patch.torus).ravel()
        own = self._readout.numbers.values.reshape(-1, exist.size)[:, exist]
        if self._numbered:
            return own.ravel()
        return np.where(in_rounds(own.T, self.layers).T.ravel() < 0, -1, np.arange(self._rows))

    @functools.cached_property
    def _rates(self) -> Floats:
        shape = len(self.faults), self.layers, self.patch.torus.cells
        whole_number("the kinds times rounds times cells", math.prod(shape), 0, limits.FINITE_SIZE)
        return np.reshape([self.rates(j, self.layers) for j in range(len(self.faults))], shape)

    def _wrapped(self, columns: Sequence[Vector], rows: Sequence[Faces]) -> "csc_matrix":
        matrix = Matrix(self.patch.code.variables, len(rows), tuple(columns))
        return boundary.wrap(matrix, self.patch.torus, rows, [Faces()] * len(columns)).tocsc()

    def independent(self) -> NDArray[np.float64]:
        """Gives the faults probabilities at which, if independent, they have the same distribution.

        Returns:
            An array with shape (faults,).

        Warns:
            PolycodesWarning: If no independent errors are the same as some exclusive ones.
        """
        rates, is_exact = self._rates.copy(), True
        for kinds in (kinds for kinds in exclusive_sets(self.faults) if len(kinds) > 1):
            own: Any = rates[kinds]
            is_pauli = len(kinds) == 3 and list(self.faults[kinds[2]].parts) == kinds[:2]
            exact = channels.independent(np.concatenate([own[:1], own]))[1:] if is_pauli else -own
            fits = ((exact > 0) == (own > 0)).all(axis=0) & (exact >= 0).all(axis=0)
            fits &= (own.sum(axis=0) - own.min(axis=0)) <= 0.5
            rates[kinds] = np.where(fits, channels.probability_of(exact), own)
            is_exact &= bool((fits | (np.count_nonzero(own, axis=0) < 2)).all())
        if not is_exact:
            message = "some faults that exclude each other are written as independent errors"
            warnings.warn(message, PolycodesWarning, stacklevel=3)
        layer, kind, cell = self.places.T
        return np.asarray(rates[kind, layer, cell])


NO_PROBABILITIES = "these faults have no probabilities; give them some by `with_probabilities`"


def places_in_a_round(finite: FiniteModel) -> tuple[int, Indices]:
    """How many faults a middle layer has, and the place of each fault among those, or −1."""
    middle = limits.FAULT_ROUNDS
    long = FiniteModel(finite.sector, finite.faults, finite.patch, 2 * middle + 1).places
    _, kind, cell = long[long[:, 0] == middle].T
    places = np.full((len(finite.faults), finite.patch.torus.cells), -1)
    places[kind, cell] = np.arange(len(kind))
    return len(kind), places[finite.places[:, 1], finite.places[:, 2]]


def _heralded(heralds: Heralds, faults: Sequence[Symptoms], detectors: int) -> list[str]:
    """The errors in which an erasure's herald fires."""
    is_hard = ~heralds.is_soft
    if not is_hard.all():
        message = "a detector error model has no soft outcomes, so they are written as hard ones"
        warnings.warn(message, PolycodesWarning, stacklevel=3)
    numbers = detectors + np.cumsum(is_hard) - 1 if heralds.detectors is None else heralds.detectors
    alone = heralds.rates - np.bincount(heralds.owners, heralds.joint, len(numbers))
    lines = [
        dem_error(max(0.0, alone[h].item()), ([numbers[h]], [])) for h in np.flatnonzero(is_hard)
    ]
    for h, column, p in zip(heralds.owners, heralds.columns, heralds.joint.tolist(), strict=True):
        lit, flipped = faults[column]
        lines += [dem_error(p, ([*lit, numbers[h]], flipped))] if is_hard[h] else []
    return lines


def exclusive_sets(faults: Sequence[Fault]) -> list[list[int]]:
    """The numbers of the faults in each place."""
    found: defaultdict[object, list[int]] = defaultdict(list)
    for number, fault in enumerate(faults):
        found[number if fault.location is None else (fault.group, fault.location)].append(number)
    return list(found.values())


def in_layers(fault: Fault, table: Floats, sector: Sector, torus: Torus, layers: int) -> Floats:
    """Its table for so many layers, with 0 where it would light a detector after the last."""
    table = in_rounds(table, layers)
    for delay, syndrome in enumerate(fault.syndromes[1:], 1):
        is_lit: Any = bool(syndrome)
        if sector.is_open:
            checks = boundary.present(sector.omitted_checks, torus)
            is_lit = digests.of_syndromes([syndrome], checks, torus).reshape(torus.shape) != 0
        table = np.where(np.multiply.outer(is_lit, np.arange(layers) + delay >= layers), 0, table)
    return table


def where_it_occurs(fault: Fault, sector: Sector, torus: Torus) -> Floats:
    """Its `probabilities`, with 0 where it is omitted or would act on a missing qubit."""
    table = fault.probabilities
    if fault.omitted or sector.is_open:
        exists = boundary.present([fault.omitted], torus)[0]
        for offset, slot in fault.effect.terms:
            qubits = boundary.present([sector.omitted_slots[slot]], torus)[0]
            exists &= shifted(qubits, offset, torus)
        table = np.where(exists[..., np.newaxis], table, 0)
    if stray := unexplained(fault, sector):
        checks = boundary.present(sector.omitted_checks, torus)
        is_wrong = digests.of_syndromes([stray], checks, torus).reshape(torus.shape) != 0
        if (is_wrong & table.any(axis=-1)).any():
            raise inconsistency(fault, sector)
    return table


def symptoms(events: "csr_matrix", observables: "csr_matrix") -> list[Symptoms]:
    """What the fault of each column lights and flips."""
    lit, flipped = (map(frozenset, sparse.column_lists(each)) for each in (events, observables))
    return list(zip(lit, flipped, strict=True))


def dem_error(p: float, *parts: Sequence[Iterable[int]]) -> str:
    """A line of a detector error model. Each part has its detectors and its observables."""
    targets = (
        " ".join([*(f"D{d}" for d in sorted(lit)), *(f"L{i}" for i in sorted(flipped))])
        for lit, flipped in parts
    )
    return f"error({p!r}) {' ^ '.join(targets)}"
