"""The circuit distance of anyone's Stim circuit. It needs no lattice."""

import contextlib
import os
from collections.abc import Callable
from typing import Any

import numpy as np

from polycodes import files
from polycodes.algebra import sparse
from polycodes.algebra.sparse import Sparse
from polycodes.codes.distance.graph import Error, Numbers
from polycodes.codes.distance.request import CIRCUIT_WORK, Distance, Request
from polycodes.errors import optional_import
from polycodes.faults.dem.listing import Contents, DemLike, as_dem, as_stim, error_lines, targets_of
from polycodes.faults.dem.sectors import find_sectors
from polycodes.faults.distance import fault_distance
from polycodes.faults.finite import dem_error, symptoms
from polycodes.faults.screening import flattened


def circuit_distance(
    circuit: DemLike,
    *,
    work: int = CIRCUIT_WORK,
    exact: bool = False,
    count: bool = False,
    seconds: float | None = None,
    workers: int | None = None,
    report: Callable[[Distance], object] | None = None,
) -> Distance | None:
    """Finds the fewest faults of a Stim circuit that flip an observable and light no detector.

    Every detector counts, and so does every fault whose probability is not 0. The options are those
    of `Patch.distance`.

    Args:
        circuit: A `stim.Circuit`, a `stim.DetectorErrorModel`, or the path of a .stim or .dem file.
        work: The effort allowed to each search, as a count of steps.
        exact: Whether to go on until the bounds meet, or until Ctrl-C.
        count: Whether to count the lightest such sets too. Faults that do the same are one.
        seconds: Asks for an exact search, which returns its bounds so far after this time.
        workers: The threads of an exact search. By default there is one for each core.
        report: A function that is called with the bounds whenever they improve.

    Returns:
        The bounds, or None if no faults do that. Its `slots` count the errors of the flattened
            error model, and its `faults` say where in the circuit each can occur.

    Raises:
        ParseError: If Stim cannot use the circuit.
        LimitError: If it has too many faults.
        PolycodesError: If it has no noise, or an option is invalid.

    Examples:
        >>> import polycodes as pc, stim
        >>> circuit = stim.Circuit.generated(
        ...     "color_code:memory_xyz", distance=5, rounds=5, after_clifford_depolarization=0.001
        ... )
        >>> print(pc.circuit_distance(circuit, exact=True))
        3
    """
    request = Request.checked(work, exact, count, seconds, workers, report)
    is_path = isinstance(circuit, str | os.PathLike)
    with files.blaming(circuit) if is_path else contextlib.nullcontext():
        given = as_stim(circuit)
        contents = Contents.of(dem := as_dem(given))
    rates, texts = error_lines(flattened(dem))
    texts = [text if rate else "" for rate, text in zip(rates, texts, strict=True)]
    lit, flipped = (m.T.tocsr() for m in targets_of(texts, dem.num_detectors, dem.num_observables))
    if request.counts:
        lit, flipped = _once_each(lit, flipped)

    def describe(faults: Error) -> list[str]:
        own = symptoms(lit[:, faults], flipped[:, faults])
        lines = [dem_error(float(rates[j]), each) for j, each in zip(faults, own, strict=True)]
        return _located(given, lines) if hasattr(given, "num_qubits") else lines

    sectors = find_sectors(contents.listing, contents.parts).numbers
    places = _places(contents.coordinates)
    return fault_distance(lit, flipped, sectors, places, request, "XZ", describe)


def _once_each(lit: Sparse, flipped: Sparse) -> list[Sparse]:
    """Stim may list an error twice, as it does at the end of a loop. The copies become empty."""
    every = symptoms(lit, flipped)
    firsts = {each: number for number, each in reversed(list(enumerate(every)))}
    is_first = np.isin(np.arange(len(every)), list(firsts.values()))
    entries = [matrix.tocoo() for matrix in (lit, flipped)]
    return [
        sparse.from_entries(m.row[is_first[m.col]], m.col[is_first[m.col]], m.shape)
        for m in entries
    ]


def _places(coordinates: list[list[float]]) -> Numbers | None:
    """Time is taken to be the coordinate that rises most steadily with the detectors' numbers."""
    width = max(map(len, coordinates), default=0)
    table = np.array([each + [0] * (width - len(each)) for each in coordinates])
    if width < 2:
        return None
    steps = np.diff(table, axis=0)
    time = np.argmin(np.where(steps.any(axis=0), (steps < 0).sum(axis=0), len(table)))
    places = np.unique(np.delete(table, time, axis=1), axis=0, return_inverse=True)[1].ravel()
    return places if places.max() + 1 < len(places) else None


def _located(circuit: Any, lines: list[str]) -> list[str]:
    """Each error as a fault of the circuit. Where Stim finds none, it stays as it is."""
    model = optional_import("stim", "interop").DetectorErrorModel
    found: dict[frozenset[str], str] = {}
    with contextlib.suppress(ValueError):
        for each in circuit.explain_detector_error_model_errors(
            dem_filter=model("\n".join(lines)), reduce_to_one_representative_error=True
        ):
            targets = frozenset(str(term.dem_target) for term in each.dem_error_terms)
            for place in each.circuit_error_locations:
                found[targets] = _fault_text(place)
    return [found.get(frozenset(line.split()[1:]), line) for line in lines]


def _fault_text(place: Any) -> str:
    targets = (each.gate_target for each in place.flipped_pauli_product)
    parts = ["*".join(f"{target.pauli_type}{target.value}" for target in targets)]
    if place.flipped_measurement:
        parts.append(f"a wrong outcome of measurement {place.flipped_measurement.record_index}")
    qubits = (str(each.gate_target.value) for each in place.instruction_targets.targets_in_range)
    what = " and ".join(filter(None, parts)) or f"a fault on {' '.join(qubits)}"
    return f"{what} from {place.instruction_targets.gate}, after {place.tick_offset} TICKs"
