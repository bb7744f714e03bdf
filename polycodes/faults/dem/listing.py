"""A detector error model as a plain list of faults."""

import contextlib
import itertools
import os
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from polycodes import files, limits
from polycodes.algebra import sparse
from polycodes.errors import (
    LimitError,
    ParseError,
    PolycodesError,
    brief,
    optional_import,
    whole_number,
)
from polycodes.faults import digests
from polycodes.faults.dem.analysis import error_model
from polycodes.faults.screening import flattened, screen, screened_text
from polycodes.noise.channels import Floats, strength_of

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
    strengths: Floats

    @classmethod
    def of(
        cls, faults: Iterable[tuple[Symptoms, float]], detectors: int, observables: int
    ) -> "Listing":
        totals: defaultdict[Symptoms, float] = defaultdict(float)
        for symptoms, strength in faults:
            if strength and any(symptoms):
                totals[symptoms] += strength
        lights = sparse.from_lists([lit for lit, _ in totals], detectors)
        flips = sparse.from_lists([flipped for _, flipped in totals], observables)
        return cls(lights, flips, np.array(list(totals.values())))

    def symptoms(self) -> list[Symptoms]:
        lights, flips = (map(frozenset, sparse.row_lists(m)) for m in (self.lights, self.flips))
        return list(zip(lights, flips, strict=True))

    def only(self, faults: NDArray[Any]) -> "Listing":
        return Listing(self.lights[faults], self.flips[faults], self.strengths[faults])

    def seen_by(self, detectors: NDArray[np.int64]) -> "Listing":
        """What the faults look like to some of the detectors, which are numbered anew."""
        lights = self.lights[:, detectors]
        symptoms = _digests(lights) ^ digests.words(_digests(self.flips))
        _, first, same = np.unique(symptoms, return_index=True, return_inverse=True)
        kept = np.sort(first)
        kept = kept[(lights.getnnz(axis=1) + self.flips.getnnz(axis=1))[kept] > 0]
        strengths = np.bincount(same, self.strengths)[same[kept]].astype(np.float64)
        return Listing(lights[kept], self.flips[kept], strengths)

    def likeliest(self) -> "Listing":
        """Of the faults that light the same detectors, the likeliest. Those that light none go."""
        order = np.argsort(-self.strengths, kind="stable")
        kept = np.sort(order[np.unique(_digests(self.lights)[order], return_index=True)[1]])
        return self.only(kept[self.lights.getnnz(axis=1)[kept] > 0])


def _digests(matrix: "csr_matrix") -> digests.Words:
    return digests.of_rows(matrix, digests.words(np.arange(matrix.shape[1])))


def is_dem(source: object) -> bool:
    if isinstance(source, str | os.PathLike):
        return str(source).lower().endswith((".stim", ".dem"))
    return type(source).__module__.startswith("stim")


@dataclass(frozen=True, eq=False)
class Contents:
    """What a detector error model says.

    Attributes:
        listing: Its faults. One that is likelier than 1/2 is a certain flip, and a fault of 1 − p.
        inverted: What the certain flips do together.
        parts: The parts of the faults that are written with ^.
        coordinates: Those of each detector.
    """

    listing: Listing
    inverted: Symptoms
    parts: list[Symptoms]
    coordinates: list[list[float]]

    @classmethod
    def of(cls, dem: Any, counts: NDArray[np.float64] | float = 1.0) -> "Contents":
        """Each error occurs as many times as `counts` says."""
        whole_number("the number of detectors", dem.num_detectors, 0, limits.DETECTORS)
        flat = flattened(dem)
        rates, texts = error_lines(flat)
        if not rates.any():
            raise PolycodesError("it has no faults; add noise to the circuit")
        strengths = counts * strength_of(np.minimum(rates, 1 - rates))
        lights, flips = targets_of(texts, dem.num_detectors, dem.num_observables)
        listing = Listing(lights, flips, strengths)
        split = (text.split("^") for text in itertools.compress(texts, rates) if "^" in text)
        places = flat.get_detector_coordinates()
        largest = max(map(abs, itertools.chain.from_iterable(places.values())), default=0)
        if largest > limits.COORDINATE:
            raise LimitError(f"a coordinate must be within ±{limits.COORDINATE:g}, got {largest:g}")
        return cls(
            listing.only(strengths > 0).seen_by(np.arange(dem.num_detectors)),
            _symptoms(" ".join(itertools.compress(texts, rates > 0.5))),
            list(map(_symptoms, dict.fromkeys(itertools.chain.from_iterable(split)))),
            [places[detector] for detector in range(dem.num_detectors)],
        )


def as_stim(source: Any) -> Any:
    """Stim's circuit or detector error model, from a file if need be."""
    stim = optional_import("stim", "interop")
    if isinstance(source, str | os.PathLike):
        if not is_dem(source):
            raise PolycodesError("the name of the file must end in .stim or .dem")
        is_stim = str(source).lower().endswith(".stim")
        text = files.read_text(Path(source), limits.CIRCUIT_BYTES)
        with _blaming_stim():
            return (stim.Circuit if is_stim else stim.DetectorErrorModel)(screened_text(text))
    if not isinstance(source, stim.Circuit | stim.DetectorErrorModel):
        raise PolycodesError(
            f"expected a Stim circuit, a detector error model or a file, got {brief(source)}"
        )
    return source


def as_dem(source: Any) -> Any:
    """Stim's detector error model, with its REPEAT blocks and without tags."""
    source = as_stim(source)
    with _blaming_stim():
        extent = screen(source)
        if isinstance(source, optional_import("stim", "interop").Circuit):
            screen(source := error_model(source, extent))
    return source.without_tags()


@contextlib.contextmanager
def _blaming_stim() -> Iterator[None]:
    try:
        yield
    except PolycodesError:
        raise
    except (ValueError, IndexError) as error:
        reason = files.one_line(str(error).strip().split("\n\n")[0])[:300]
        raise ParseError(f"Stim cannot use it: {reason}") from None


def error_lines(flat: Any) -> tuple[Floats, list[str]]:
    """The probability of each error of a flattened model, and its targets as text."""
    found = _ERROR.findall(str(flat))
    return np.array([float(rate) for rate, _ in found]), [text for _, text in found]


def _symptoms(targets: str) -> Symptoms:
    """Separators are passed over, and repeats cancel."""
    found: dict[str, set[int]] = {"D": set(), "L": set()}
    for target in targets.replace("^", "").split():
        found[target[0]] ^= {int(target[1:])}
    return frozenset(found["D"]), frozenset(found["L"])


def targets_of(texts: Sequence[str], detectors: int, observables: int) -> list["csr_matrix"]:
    """`_symptoms` of many errors at once. −1 ends an error, and −2 comes before an observable."""
    text = " -1 ".join(texts).translate(str.maketrans("D^", "  ")).replace("L", "-2 ")
    numbers = np.fromstring(text + " -1", np.int64, sep=" ")
    rows, is_observable = np.cumsum(numbers == -1), np.roll(numbers == -2, 1)
    kinds = ((numbers >= 0) & ~is_observable, detectors), (is_observable, observables)
    return [
        sparse.from_entries(rows[own], numbers[own], (len(texts), width)) for own, width in kinds
    ]
