"""A detector error model together with its lattice."""

import contextlib
import dataclasses
import functools
import itertools
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from polycodes import files, limits
from polycodes.algebra.module import Matrix
from polycodes.algebra.torus import Torus
from polycodes.codes.boundaries.boundary import Boundary
from polycodes.codes.boundaries.outlines import faces_outside
from polycodes.codes.code import Code
from polycodes.codes.stabilizers import Stabilizers
from polycodes.collector import collector_paused
from polycodes.errors import LimitError, PolycodesError, chosen, listed, whole_number
from polycodes.faults.dem import erasures
from polycodes.faults.dem.folding import Folded, Folder, fold, without_faults
from polycodes.faults.dem.heralds import with_heralds
from polycodes.faults.dem.listing import Contents, DemLike, Listing, as_dem
from polycodes.faults.dem.repeats import Copy, stretched
from polycodes.faults.dem.rounds import Numbers, guesses
from polycodes.faults.dem.sectors import Sectors, find_sectors
from polycodes.faults.dem.translations import Lattice, find_lattice
from polycodes.faults.readout import Splitting
from polycodes.faults.splitting import splitting_of
from polycodes.progress import working

_VARIABLES = ("x", "y", "z", "w", "v")
_GUESSES, _FEW_HERALDS, _ONE_CELL = 4, 1 / 3, 16
_MOST_COUPLED = 48
_STEPS = (2, 12)
_NO_STRUCTURE = (
    "its faults do not repeat on any lattice. Looked for: rounds, and translations within a round "
    "on a torus or an open patch, from {}. Give each detector the coordinates (x, y, …, round), as "
    "in DETECTOR(2, 4, 0), or list the detectors round by round and row by row"
)


@dataclass(frozen=True, eq=False)
class DetectorModel:
    """One experiment, of one size and length.

    If it has long REPEAT blocks, then `used`, `listing`, `lattice` and `folded` describe a copy in
    which these are cut short, and `layers` and `numbers` stretch that to the real length.

    Attributes:
        detectors: How many the experiment has.
        listing: Its faults, as the detectors in use see them. Those that light none belong to no
            layer, and have their strength in the whole experiment.
        used: The numbers of those detectors.
        lattice: Where each of them lies.
        period: The rounds of measurement in one layer of the lattice's axis of time.
        measured_rounds: The rounds of detectors that the experiment has.
        inverted_detectors: Those that are flipped for certain, besides what the faults do.
        inverted_observables: The same for the observables.
        dem: What was read, as Stim's detector error model.
        sectors: The sector of each detector in use. All heralds are in one.
        heralds: The numbers of the heralds that set priors. They are not among those in use.
        heralded: The lines of the flattened model in which one of them fires.
    """

    name: str
    detectors: int
    used: Numbers
    listing: Listing
    lattice: Lattice
    period: int
    measured_rounds: int
    inverted_detectors: tuple[int, ...] = ()
    inverted_observables: tuple[int, ...] = ()
    dem: Any = None
    sectors: Numbers | None = None
    heralds: tuple[int, ...] = ()
    heralded: str = ""
    _stretch: tuple[Numbers, Numbers] | None = None
    _is_stored: bool = False
    _keeps_apart: bool = False

    @classmethod
    def read(
        cls, source: DemLike, sectors: str = "one", heralds: str = "checks"
    ) -> "DetectorModel":
        sectors = chosen("sectors", sectors, ("one", "coupled", "both"))
        as_priors = chosen("heralds", heralds, ("priors", "checks")) == "priors"
        if not isinstance(source, str | os.PathLike):
            return cls._found("circuit", source, sectors, as_priors)
        with files.blaming(source):
            return cls._found(files.one_line(Path(source).stem), source, sectors, as_priors)

    @classmethod
    @working("reading the circuit, and looking for its lattice")
    @collector_paused()
    def _found(cls, name: str, source: DemLike, wanted: str, as_priors: bool) -> "DetectorModel":
        dem = as_dem(source)
        for step in (*_STEPS, 0):
            copy = Copy.of(dem, step)
            contents = Contents.of(copy.dem)
            is_herald = np.zeros(len(contents.coordinates), np.bool)
            # Each herald is listed, so those of a very long experiment stay checks.
            if as_priors and dem.num_detectors <= limits.DETECTORS and not contents.inverted[0]:
                is_herald = erasures.find_erasures(contents.listing)
            contents = erasures.without(contents, is_herald) if is_herald.any() else contents
            short = cls._placed(name, contents, wanted)
            if stretch := stretched(copy.like, short.used, short.lattice, short.folded):
                break
        assert stretch, "a copy that was not cut needs no stretching"
        listing, (lit, flipped) = short.listing, contents.inverted
        if (is_dark := listing.lights.getnnz(axis=1) == 0).any() and (copy.counts > 1).any():
            whole = Contents.of(copy.dem, copy.counts).listing.seen_by(short.used)
            strengths = np.where(is_dark, whole.strengths, listing.strengths)
            listing = dataclasses.replace(listing, strengths=strengths)
        is_herald = is_herald[copy.like]
        found = dataclasses.replace(
            short,
            heralds=tuple(np.flatnonzero(is_herald).tolist()),
            heralded=erasures.errors_of(dem, is_herald) if is_herald.any() else "",
            detectors=dem.num_detectors,
            listing=listing,
            measured_rounds=short.measured_rounds + short.period * (len(stretch[0]) - short.rounds),
            inverted_detectors=tuple(np.flatnonzero(np.isin(copy.like, list(lit))).tolist()),
            inverted_observables=tuple(sorted(flipped)),
            dem=dem,
            _stretch=stretch,
        )
        vars(found).update(folded=short.folded, code=short.code)
        return found

    @classmethod
    def _placed(cls, name: str, contents: Contents, wanted: str) -> "DetectorModel":
        every, coordinates = contents.listing, contents.coordinates
        if not every.lights.nnz:
            none = np.zeros(0, np.int64)
            lattice = Lattice(Torus(((1,),)), none, none, none)
            return cls(name, len(coordinates), none, every.seen_by(none), lattice, 1, 1)
        sectors = find_sectors(every, contents.parts)
        needed, lit = (np.flatnonzero(each) for each in (sectors.is_needed, sectors.numbers >= 0))
        found = cls._of_detectors(name, contents, sectors, lit if wanted == "both" else needed)
        # All the detectors have several times as many kinds, which only a regular circuit can bear.
        is_plain = len(found.folded.kinds) <= _MOST_COUPLED and not sectors.is_herald.any()
        if wanted == "coupled" and len(lit) > len(needed) and is_plain:
            with contextlib.suppress(PolycodesError):
                coupled = cls._of_detectors(name, contents, sectors, lit, found.period)
                if not any(coupled.splitting):
                    coupled = dataclasses.replace(coupled, _keeps_apart=True)
                return coupled if any(coupled.splitting) else found
        return found

    @classmethod
    def _of_detectors(
        cls,
        name: str,
        contents: Contents,
        sectors: Sectors,
        used: Numbers,
        period: int | None = None,
    ) -> "DetectorModel":
        every, coordinates = contents.listing, contents.coordinates
        listing, is_herald = every.seen_by(used), sectors.is_herald[used]
        most = int(listing.lights.getnnz(axis=1).max())
        whole_number(
            "the number of detectors that one fault lights", most, 1, limits.FAULT_DETECTORS
        )
        # Heralds that are few may as well be checks that no edge joins to the others.
        choices = [is_herald, is_herald & False][: 1 + (0 < is_herald.mean() < _FEW_HERALDS)]
        found, errors = [], []
        for choice in choices:
            try:
                found.append(
                    cls._on_lattice(name, coordinates, used, listing, sectors, choice, period)
                )
            except PolycodesError as error:
                errors.append(error)
        if not found:
            raise errors[0]
        best = min(found, key=lambda each: len(each.folded.kinds))
        vars(best).update(sectors=np.where(is_herald, len(coordinates), sectors.numbers[used]))
        return best

    @classmethod
    def _on_lattice(
        cls,
        name: str,
        coordinates: list[list[float]],
        used: Numbers,
        listing: Listing,
        sectors: Sectors,
        is_herald: NDArray[np.bool],
        period: int | None,
    ) -> "DetectorModel":
        checks, bare = used[~is_herald], listing.seen_by(np.flatnonzero(~is_herald))
        lights, places = bare.likeliest().lights, [coordinates[detector] for detector in checks]
        tried, reason = guesses(bare, places, sectors.numbers[checks], period), ""
        for number, rounds in enumerate(itertools.islice(tried, _GUESSES)):
            if lattice := find_lattice(lights, rounds):
                try:
                    where = with_heralds(lattice, listing, is_herald)
                    length = rounds.period, rounds.measured
                    found = cls(name, len(coordinates), used, listing, where, *length)
                    # A short experiment on a small patch repeats little, but states its rounds.
                    is_stated = not number and not rounds.is_ordered and rounds.measured > 1
                    if found.is_repetitive() or is_stated:
                        return found
                except LimitError as error:
                    reason = reason or f". On one lattice that was tried, {error}"
        if len(used) <= _ONE_CELL:
            zeros = np.zeros(len(used), np.int64)
            where = Lattice(Torus(((1,),)), zeros, np.arange(len(used)), zeros)
            found = cls(name, len(coordinates), used, listing, where, 1, 1)
            if found.code:
                return found
        clues = (
            "the coordinates and the order"
            if min(map(len, places)) > 1
            else "the order, as there are no coordinates"
        )
        raise PolycodesError(_NO_STRUCTURE.format(clues) + reason)

    @classmethod
    def from_document(cls, document: object) -> "DetectorModel":
        table = files.fields(
            document, ["name", "size", "detectors", "observables", "places", "faults"]
        )
        detectors, observables = (
            whole_number(key, table[key], 0, limits.DETECTORS)
            for key in ("detectors", "observables")
        )
        size = listed("size", table["size"])
        torus = Torus.parse(size, whole_number("the number of axes", len(size), 1, len(_VARIABLES)))
        bounds = detectors, detectors, limits.GENERATORS, torus.cells
        places = np.array(
            [_numbers("a place", row, bounds) for row in listed("places", table["places"])]
        )
        faults = []
        for row in (listed("a fault", each) for each in listed("faults", table["faults"])):
            if len(row) != 3 or not isinstance(row[0], float) or not 0 < row[0] < 100:
                raise PolycodesError("a fault is a strength above 0, detectors and observables")
            lit, flipped = (
                frozenset(_numbers("a fault", part, [bound] * len(listed("a fault", part))))
                for part, bound in zip(row[1:], (len(places), observables), strict=True)
            )
            faults.append(((lit, flipped), row[0]))
        listing = Listing.of(faults, len(places), observables)
        if not listing.lights.nnz or len(np.unique(places[:, 1:], axis=0)) < len(places):
            raise PolycodesError("it must have faults, and a place of its own for each detector")
        used, *where = places.T
        name, rounds = files.text_field(table, "name"), int(where[0].max()) + 1
        return cls(
            name, detectors, used, listing, Lattice(torus, *where), 1, rounds, _is_stored=True
        )

    @functools.cached_property
    def folded(self) -> Folded:
        if not len(self.used):
            return without_faults(self.listing.flips.shape[1], _VARIABLES[0])
        volume = self.lattice.torus.cells * self.rounds * (int(self.lattice.checks.max()) + 1)
        whole_number("the places for detectors", volume, 1, 16 * limits.DETECTORS)
        variables = _VARIABLES[: len(self.lattice.torus.shape)]
        given = self.listing.likeliest(), self.lattice, variables
        sectors = self.sectors if self._keeps_apart else None
        # A stored decoder has a rule for each kind, as they were folded when it was compiled.
        return Folder(*given).folded() if self._is_stored else fold(*given, sectors)

    @functools.cached_property
    def code(self) -> Code:
        """A classical code, whose bits are the qubits that were worked out."""
        folded = self.folded
        variables, (checks, qubits) = folded.excitation_map.variables, folded.excitation_map.shape
        whole_number("the number of checks in a cell", checks, 1, limits.GENERATORS)
        whole_number("the number of qubits in a cell", qubits, 0, limits.CELL_QUBITS)
        rows = folded.excitation_map.dagger().columns
        if not all(rows):
            raise LimitError("some detector sees no fault that stays on the data")
        generators = tuple(
            dataclasses.replace(row, rank=2 * qubits).with_terms(
                (u, qubits + j) for u, j in row.terms
            )
            for row in rows
        )
        faces = (
            tuple(faces_outside(plane, variables) for plane in planes)
            for planes in (folded.qubits, folded.detectors.max(axis=-1))
        )
        boundary = Boundary(next(faces), next(faces), (0,) * len(variables))
        if boundary and not self.lattice.torus.is_rectangular:
            raise LimitError("the torus is twisted and has gaps, which is not supported")
        matrix = Matrix(variables, 2 * qubits, generators)
        return Code(Stabilizers(matrix, boundary or None, self.lattice.torus), self.name)

    @property
    def splitting(self) -> Splitting:
        if self.sectors is None:
            return (), ()
        cells = self.lattice.torus.coordinates[self.lattice.cells]
        return splitting_of(self.code.sector("X"), self.lattice.checks, cells, self.sectors)

    @property
    def rounds(self) -> int:
        """The layers of the lattice, the last included."""
        return int(self.lattice.times.max(initial=0)) + 1

    @property
    def layers(self) -> Numbers:
        """For each layer of the experiment, the layer of the lattice that it is like."""
        return self._stretch[0] if self._stretch else np.arange(self.rounds)

    @property
    def numbers(self) -> Numbers:
        """The experiment's detector at each place, or −1, with shape (layers, checks, cells)."""
        if self._stretch:
            return self._stretch[1]
        lattice = self.lattice
        numbers = np.full((self.rounds, len(self.folded.detectors), lattice.torus.cells), -1)
        numbers[lattice.times, lattice.checks, lattice.cells] = self.used
        return numbers

    def is_repetitive(self) -> bool:
        """Whether a kind stands for more than a fault or two, unless there are hardly any."""
        kinds = len(self.folded.kinds)
        return bool(self.code) and (kinds <= 8 or len(self.listing.strengths) >= 2 * kinds)


def _numbers(name: str, row: object, bounds: Any) -> list[int]:
    entries = listed(name, row)
    if len(entries) != len(bounds):
        raise PolycodesError(f"{name} must have {len(bounds)} numbers, got {len(entries)}")
    return [
        whole_number(f"a number in {name}", e, 0, b - 1)
        for e, b in zip(entries, bounds, strict=True)
    ]
