"""A detector error model as a plain list of faults."""

import itertools
import os
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from polycodes import files, limits
from polycodes.algebra import sparse
from polycodes.errors import ParseError, PolycodesError, brief, optional_import, whole_number
from polycodes.noise.channels import Floats as Strengths
from polycodes.noise.channels import strength_of

if TYPE_CHECKING:
    import stim
    from scipy.sparse import csr_matrix

DemLike: TypeAlias = "stim.DetectorErrorModel | stim.Circuit | files.PathLike"
"""A detector error model, a circuit, or the path of a .dem or .stim file."""

Symptoms = tuple[frozenset[int], frozenset[int]]
"""The detectors that a fault lights, and the observables that it flips."""

_ERROR = re.compile(r"^error\(([^)]*)\)(.*)", re.MULTILINE)


@dataclass(frozen=True, eq=False)
class Listing:
    """Independent faults, no two of which have the same symptoms. Each is a row of the matrices."""

    lights: "csr_matrix"
    flips: "csr_matrix"
    strengths: Strengths

    @classmethod
    def of(
        cls, faults: Iterable[tuple[Symptoms, float]], detectors: int, observables: int
    ) -> "Listing":
        totals: defaultdict[Symptoms, float] = defaultdict(float)
        for symptoms, strength in faults:
            if strength and any(symptoms):
                totals[symptoms] += strength
        lights = _matrix([lit for lit, _ in totals], detectors)
        flips = _matrix([flipped for _, flipped in totals], observables)
        return cls(lights, flips, np.array(list(totals.values())))

    def symptoms(self) -> list[Symptoms]:
        lights, flips = (map(frozenset, sparse.row_lists(m)) for m in (self.lights, self.flips))
        return list(zip(lights, flips, strict=True))

    def restricted(self, kept: NDArray[np.bool]) -> "Listing":
        """What the faults look like to some of the detectors. These keep their numbers."""
        seen = frozenset(np.flatnonzero(kept).tolist())
        symptoms = ((lit & seen, flipped) for lit, flipped in self.symptoms())
        faults = zip(symptoms, self.strengths.tolist(), strict=True)
        return Listing.of(faults, self.lights.shape[1], self.flips.shape[1])

    def likeliest(self) -> "Listing":
        """Of the faults that light the same detectors, the likeliest. Those that light none go."""
        first: dict[frozenset[int], int] = {}
        symptoms = self.symptoms()
        for number in np.argsort(-self.strengths, kind="stable").tolist():
            first.setdefault(symptoms[number][0], number)
        kept = sorted(number for lit, number in first.items() if lit)
        return Listing(self.lights[kept], self.flips[kept], self.strengths[kept])


def is_dem(source: object) -> bool:
    if isinstance(source, str | os.PathLike):
        return str(source).lower().endswith((".stim", ".dem"))
    return type(source).__module__.startswith("stim")


def read_dem(source: DemLike) -> tuple[Listing, list[list[float]]]:
    """The faults, and the coordinates of each detector."""
    dem = _as_dem(source)
    whole_number("the number of faults", dem.num_errors, 0, limits.LISTED_FAULTS)
    found = _ERROR.findall(str(dem.without_tags().flattened()))
    rates = np.array([float(rate) for rate, _ in found])
    if (rates > 0.5).any():
        raise PolycodesError(f"no fault may be likelier than 1/2, got {rates.max():g}")
    faults = zip((_symptoms(text) for _, text in found), strength_of(rates).tolist(), strict=True)
    places = dem.get_detector_coordinates()
    coordinates = [places[detector] for detector in range(dem.num_detectors)]
    return Listing.of(faults, dem.num_detectors, dem.num_observables), coordinates


def _as_dem(source: Any) -> Any:
    stim = optional_import("stim", "interop")
    try:
        if isinstance(source, str | os.PathLike):
            if not is_dem(source):
                raise PolycodesError("the name of the file must end in .stim or .dem")
            is_circuit = str(source).lower().endswith(".stim")
            text = files.read_text(Path(source), limits.CIRCUIT_BYTES)
            source = (stim.Circuit if is_circuit else stim.DetectorErrorModel)(text)
        if not isinstance(source, stim.Circuit | stim.DetectorErrorModel):
            raise PolycodesError(
                f"expected a Stim circuit, a detector error model or a file, got {brief(source)}"
            )
        whole_number("the number of detectors", source.num_detectors, 1, limits.DETECTORS)
        whole_number("the number of observables", source.num_observables, 0, limits.DETECTORS)
        if isinstance(source, stim.Circuit):
            return source.detector_error_model(approximate_disjoint_errors=True)
    except PolycodesError:
        raise
    except (ValueError, IndexError) as error:
        reason = files.one_line(str(error).strip().split("\n\n")[0])[:300]
        raise ParseError(f"Stim cannot use it: {reason}") from None
    return source


def _symptoms(targets: str) -> Symptoms:
    """Separators are passed over, and repeats cancel."""
    found: dict[str, set[int]] = {"D": set(), "L": set()}
    for target in targets.replace("^", "").split():
        found[target[0]] ^= {int(target[1:])}
    return frozenset(found["D"]), frozenset(found["L"])


def _matrix(rows: Sequence[frozenset[int]], width: int) -> "csr_matrix":
    numbers = np.repeat(np.arange(len(rows)), np.fromiter(map(len, rows), np.int64))
    columns = np.fromiter(itertools.chain.from_iterable(rows), np.int64)
    return sparse.from_entries(numbers, columns, (len(rows), width))
