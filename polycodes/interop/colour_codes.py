"""Chromobius, and the colour and basis that it needs for each detector.

A label is 0, 1 or 2 for the colours of one basis, 3, 4 or 5 for those of the other, and −1 for a
detector that is to be ignored.
"""

import functools

import numpy as np

from polycodes.algebra import sparse
from polycodes.algebra.sparse import Sparse
from polycodes.engine.batches import Stop
from polycodes.engine.machine import Bits, Indices
from polycodes.errors import PolycodesError, optional_import
from polycodes.faults.both_sectors import fourth_coordinates
from polycodes.faults.finite import FiniteModel, dem_error, symptoms
from polycodes.faults.model import FaultModel
from polycodes.faults.sampler import Sampler
from polycodes.interop.peer import Peer, Predictor, told_the_matrices
from polycodes.noise.channels import Floats

_NO_COLOURS = (
    "Chromobius needs a colour code, and these checks have no colouring in which each qubit has "
    "one of each of three colours. On a torus, the size must suit the colours: try multiples of 2 "
    "or 3. In a circuit, give each detector its basis and colour as a fourth coordinate from 0 to "
    "5. For other codes, use the baseline 'bposd-cs'"
)


def chromobius(model: FaultModel, sampler: Sampler) -> Peer:
    labels = _stated(model, sampler.finite)
    labels = _worked_out(sampler.finite) if labels is None else labels
    return told_the_matrices(functools.partial(_compiled, labels), sampler)


def colouring(checks: Sparse) -> Indices | None:
    """Labels under which no qubit has two checks of one colour, if the qubits force them.

    The checks of one qubit get the three colours. From there, a qubit with two coloured checks
    fixes its third. That reaches a whole basis in a colour code, and hardly goes on in others.
    """
    of_qubit, of_check = sparse.column_lists(checks), sparse.row_lists(checks)
    labels, bases = [-1] * len(of_check), iter((0, 3))
    for first in (each for each in of_qubit if len(each) == 3):
        if max(labels[check] for check in first) >= 0:
            continue
        if (red := next(bases, None)) is None:
            return None
        for colour, check in enumerate(reached := list(first)):
            labels[check] = red + colour
        for check in reached:
            for triple in (of_qubit[qubit] for qubit in of_check[check]):
                blank = [each for each in triple if labels[each] < 0]
                missing = {red, red + 1, red + 2} - {labels[each] for each in triple}
                if len(triple) == 3 and len(blank) == len(missing) == 1:
                    labels[blank[0]] = missing.pop()
                    reached += blank
    seen = ([labels[check] for check in each] for each in of_qubit)
    is_proper = all(len(set(s)) == len(s) and len({c // 3 for c in s}) <= 1 for s in seen)
    return np.array(labels) if is_proper and min(labels, default=-1) >= 0 else None


def _worked_out(finite: FiniteModel) -> Indices:
    """A check has the same colour in every round."""
    if (labels := colouring(finite.patch.check_matrix(finite.sector.errors))) is None:
        raise PolycodesError(f"at the size {finite.patch.lattice}, {_NO_COLOURS}")
    return np.tile(labels, finite.layers)


def _stated(model: FaultModel, finite: FiniteModel) -> Indices | None:
    """The fourth coordinates, unless they mean something else, such as the round."""
    stated = fourth_coordinates(model, finite)
    if stated is None or not np.isin(stated, range(-1, 6)).all():
        return None
    labels = stated.astype(np.int64)
    seen = (sorted(labels[lit]) for lit in sparse.column_lists(finite.events))
    return labels if any(each in ([0, 1, 2], [3, 4, 5]) for each in seen) else None


def _compiled(labels: Indices, events: Sparse, observables: Sparse, rates: Floats) -> Predictor:
    library, count = optional_import("chromobius", "chromobius"), observables.shape[0]
    faults = zip(rates.tolist(), symptoms(events, observables), strict=True)
    lines = [dem_error(p, (lit, flipped)) for p, (lit, flipped) in faults if lit]
    lines += [f"detector(0, 0, 0, {label}) D{d}" for d, label in enumerate(labels.tolist())]
    lines += [f"logical_observable L{i}" for i in range(count)]
    dem = optional_import("stim", "interop").DetectorErrorModel("\n".join(lines))
    try:
        decoder = library.compile_decoder_for_dem(dem)
    except ValueError as error:
        raise _refusal(error) from None

    def predict(rows: Bits, _: Stop) -> Bits:
        if not len(rows):
            return np.zeros((0, count), np.uint8)
        packed = np.packbits(rows, axis=1, bitorder="little").copy(order="C")
        try:
            flips = decoder.predict_obs_flips_from_dets_bit_packed(packed)
        except ValueError as error:
            raise _refusal(error) from None
        return np.unpackbits(flips, axis=1, count=count, bitorder="little")

    return predict


def _refusal(error: ValueError) -> PolycodesError:
    reason = str(error).strip().partition("\n")[0][:200]
    return PolycodesError(f"Chromobius cannot decode these faults: {reason}")
