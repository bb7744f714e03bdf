"""A detector error model together with its lattice."""

import dataclasses
import functools
import itertools
import os
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from polycodes import files, limits
from polycodes.algebra.module import Matrix
from polycodes.algebra.torus import Torus
from polycodes.codes.boundaries.boundary import Boundary
from polycodes.codes.boundaries.outlines import faces_outside
from polycodes.codes.code import Code
from polycodes.codes.stabilizers import Stabilizers
from polycodes.errors import LimitError, PolycodesError, chosen, listed, whole_number
from polycodes.faults.dem.folding import Folded, Folder
from polycodes.faults.dem.listing import DemLike, Listing, read_dem
from polycodes.faults.dem.rounds import Numbers, guesses
from polycodes.faults.dem.sectors import find_sectors
from polycodes.faults.dem.translations import Lattice, find_lattice

if TYPE_CHECKING:
    pass

_VARIABLES = ("x", "y", "z", "w", "v")
_GUESSES = 4
_NO_STRUCTURE = (
    "its faults do not repeat on any lattice. Looked for: rounds, and translations within a round "
    "on a torus or an open patch, from {}. Give each detector the coordinates (x, y, …, round), as "
    "in DETECTOR(2, 4, 0), or list the detectors round by round and row by row"
)


@dataclass(frozen=True, eq=False)
class DetectorModel:
    """One experiment, of one size and length.

    Attributes:
        listing: Its faults, as the detectors in use see them.
        used: The numbers of those detectors among all `detectors`.
        lattice: Where each of them lies.
    """

    name: str
    detectors: int
    used: Numbers
    listing: Listing
    lattice: Lattice

    @classmethod
    def read(cls, source: DemLike, sectors: str = "one") -> "DetectorModel":
        is_both = chosen("sectors", sectors, ("one", "both")) == "both"
        if not isinstance(source, str | os.PathLike):
            return cls._found("circuit", source, is_both)
        with files.blaming(source):
            return cls._found(files.one_line(Path(source).stem), source, is_both)

    @classmethod
    def _found(cls, name: str, source: DemLike, is_both: bool) -> "DetectorModel":
        every, coordinates = read_dem(source)
        if not every.lights.nnz:
            raise PolycodesError("no fault lights any detector; add noise to the circuit")
        sectors, is_guard = find_sectors(every)
        kept = sectors >= 0 if is_both else is_guard
        listing, used = every.restricted(kept), np.flatnonzero(kept)
        listing = dataclasses.replace(listing, lights=listing.lights[:, used])
        most = int(listing.lights.getnnz(axis=1).max())
        whole_number(
            "the number of detectors that one fault lights", most, 1, limits.FAULT_DETECTORS
        )
        likeliest, places = listing.likeliest(), [coordinates[detector] for detector in used]
        reason = ""
        for rounds in itertools.islice(guesses(likeliest, places, sectors[used]), _GUESSES):
            if lattice := find_lattice(likeliest.lights, rounds):
                found = cls(name, len(coordinates), used, listing, lattice)
                try:
                    if found.is_repetitive():
                        return found
                except LimitError as error:
                    reason = reason or f". On one lattice that was tried, {error}"
        has_places = min(map(len, places)) > 1
        clues = (
            "the coordinates and the order"
            if has_places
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
        return cls(
            files.text_field(table, "name"), detectors, used, listing, Lattice(torus, *where)
        )

    @functools.cached_property
    def folded(self) -> Folded:
        volume = self.lattice.torus.cells * self.rounds * (int(self.lattice.checks.max()) + 1)
        whole_number("the places for detectors", volume, 1, 16 * limits.DETECTORS)
        variables = _VARIABLES[: len(self.lattice.torus.shape)]
        return Folder(self.listing.likeliest(), self.lattice, variables).folded()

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
    def rounds(self) -> int:
        """The rounds of detectors, the last included."""
        return int(self.lattice.times.max()) + 1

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
