"""Works out, from a detector error model alone, which patch a circuit is a memory of."""

import base64
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from polycodes import files, limits
from polycodes.algebra.sparse import Sparse
from polycodes.codes.code import Code, from_document
from polycodes.codes.patch import Patch
from polycodes.errors import PolycodesError, whole_number
from polycodes.faults.finite import symptoms
from polycodes.faults.screening import flattened
from polycodes.interop.stim_circuit import TAG_PREFIX
from polycodes.noise.model import PHENOMENOLOGICAL


@dataclass(frozen=True, eq=False)
class Memory:
    """A circuit as a history on a patch.

    Attributes:
        detectors: The detector of each (round, check).
        observables: The circuit's observables as parities of error slots.
        noise: The kind of noise to compile for.
    """

    code: Code
    patch: Patch
    errors: str
    detectors: NDArray[np.int64]
    observables: Sparse
    noise: str = PHENOMENOLOGICAL


def tag_of(dem: Any) -> str | None:
    """The tag by which `stim_circuit` names its code."""
    for each in dem:
        if each.type == "detector" and each.tag.startswith(TAG_PREFIX):
            return str(each.tag)
        if each.type == "repeat" and (tag := tag_of(each.body_copy())):
            return tag
    return None


def recognise(dem: Any) -> Memory:
    whole_number("the number of detectors", dem.num_detectors, 0, limits.RECOGNISED_DETECTORS)
    tag = tag_of(flat := flattened(dem))
    try:
        return _exported(flat, tag) if tag else _generated(flat)
    except PolycodesError as error:
        raise PolycodesError(
            f"cannot decode this circuit: {error}. With this recipe, the supported ones are Stim's "
            "repetition_code:memory, surface_code:unrotated_memory_x and _z, of distance 3 or "
            "more, and those of polycodes.stim_circuit; 'auto' and 'auto-streaming' take others"
        ) from None


def _exported(dem: Any, tag: str) -> Memory:
    try:
        text = base64.urlsafe_b64decode(tag.removeprefix(TAG_PREFIX)).decode()
        described = files.parse_json(text)
    except ValueError:
        raise PolycodesError("the tag that names its code is damaged") from None
    table = files.fields(described, ["code", "size", "errors"], ["noise"])
    code = from_document(table["code"])
    patch, errors = code.on(table["size"]), code.sector(table["errors"]).errors
    checks, observables = patch.check_matrix(errors), patch.observables(errors)
    count, places = len(patch.sector(errors).checks), dem.get_detector_coordinates()
    own = np.array([d for d, place in places.items() if len(place) < 2 or place[-2] < count])
    if len(own) % checks.shape[0] or dem.num_observables != observables.shape[0]:
        raise PolycodesError("its detectors or observables are not those of the code that it names")

    flips_of: dict[frozenset[int], set[frozenset[int]]] = {}
    for lit, flipped in symptoms(checks, observables):
        flips_of.setdefault(lit, set()).add(flipped)
    # With gates, a fault of the first round that lights no later one need not be a single error.
    for detectors, flipped in () if "noise" in table else _mechanisms(dem):
        if detectors and flipped not in flips_of.get(detectors, [flipped]):
            raise PolycodesError("its observables are not the logical operators of its code")
    noise = files.text_field(table, "noise", PHENOMENOLOGICAL)
    return Memory(
        code, patch, errors, np.sort(own).reshape(-1, checks.shape[0]), observables, noise
    )


def _generated(dem: Any) -> Memory:
    """The checks that protect the observable are those with a detector in the first round."""
    coordinates = dem.get_detector_coordinates()
    if {len(each) for each in coordinates.values()} not in ({2}, {3}) or dem.num_observables != 1:
        raise PolycodesError("it must have one observable, and detectors at (x, t) or (x, y, t)")
    by_place = {tuple(each): detector for detector, each in coordinates.items()}
    times = sorted({place[-1] for place in by_place})
    first = [place[:-1] for place in by_place if place[-1] == times[0]]
    # A defect condenses across the axis with one check fewer, which is the last axis of our codes.
    axes = sorted(
        enumerate(sorted(set(values)) for values in zip(*first, strict=True)),
        key=lambda a: -len(a[1]),
    )
    shape = [len(values) for _, values in axes]
    detectors = np.empty((len(times), *shape), np.int64)
    for t, *cell in np.ndindex(detectors.shape):
        place = {axis: values[i] for (axis, values), i in zip(axes, cell, strict=True)}
        key = (*(place[axis] for axis in sorted(place)), times[t])
        if key not in by_place or len(by_place) < len(coordinates):
            raise PolycodesError("its checks do not fill a square grid in every round")
        detectors[t, *cell] = by_place[key]
    if shape[-1] < 2:
        raise PolycodesError("its distance is less than 3")

    code = Code.load("surface" if len(shape) == 2 else "repetition-open")
    patch = code.on([*shape[:-1], shape[-1] + 1])
    is_far = _observed_end(dem, detectors)
    checks = patch.check_matrix("X")
    edge = np.indices(shape)[-1].ravel() == (shape[-1] - 1 if is_far else 0)
    dangling = (checks.getnnz(axis=0) == 1) & (checks[edge].getnnz(axis=0) == 1)
    observable = type(checks)(dangling.astype(np.uint8))
    return Memory(code, patch, "X", detectors.reshape(len(times), -1), observable)


def _observed_end(dem: Any, detectors: NDArray[np.int64]) -> bool:
    """Whether the observable lies on the far boundary. Every fault must agree with the answer."""
    length = detectors.shape[-1]
    where = {int(detector): cell for (_, *cell), detector in np.ndenumerate(detectors)}
    ends = {False, True}
    for lit, flipped in _mechanisms(dem):
        cells = np.array([where[detector] for detector in lit if detector in where])
        if len(cells) == 1:
            ends &= {bool(2 * cells[0, -1] >= length) == bool(flipped)}
        if (
            (flipped and len(cells) != 1)
            or len(cells) > 2
            or (len(cells) and np.ptp(cells, axis=0).max() > 2)
        ):
            ends = set()
    if not ends:
        raise PolycodesError(
            "its faults are not those of a patch with the observable on one boundary"
        )
    return ends.pop()


def _mechanisms(dem: Any) -> Iterator[tuple[frozenset[int], frozenset[int]]]:
    """The detectors and observables of each fault, across separators, with repeats cancelled."""
    for instruction in (each for each in dem if each.type == "error"):
        detectors, observables = frozenset[int](), frozenset[int]()
        for target in instruction.targets_copy():
            if target.is_relative_detector_id():
                detectors ^= {target.val}
            elif target.is_logical_observable_id():
                observables ^= {target.val}
        yield detectors, observables
