"""BP-OSD by ldpc, and Relay-BP by relay-bp."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from polycodes.algebra import sparse
from polycodes.algebra.sparse import Sparse
from polycodes.engine.batches import Stop
from polycodes.engine.machine import Bits
from polycodes.errors import optional_import
from polycodes.interop.peer import Predictor
from polycodes.noise.channels import Floats

_OSD_ORDER = 7
_LEGS, _MEMORY_STRENGTHS = 300, (-0.24, 0.66)
_MOST_STRENGTHS = 2**25


def bp_osd_0(events: Sparse, observables: Sparse, rates: Floats) -> Predictor:
    return _bp_osd(events, observables, rates, ms_scaling_factor=0.9, osd_method="osd0")


def bp_osd_cs(events: Sparse, observables: Sparse, rates: Floats) -> Predictor:
    """A scaling factor of 0 stands for 1 − 2⁻ⁱ in iteration i (Roffe et al., 2020)."""
    options = {"ms_scaling_factor": 0, "osd_method": "osd_cs", "osd_order": osd_order(events)}
    return _bp_osd(events, observables, rates, **options)


def osd_order(events: Sparse) -> int:
    """ldpc writes out of bounds if the order is above n − rank."""
    detectors, faults = events.shape
    if faults - detectors >= _OSD_ORDER:
        return _OSD_ORDER
    return min(_OSD_ORDER, int(faults) - len(sparse.Elimination(events).independent_rows))


def relay(events: Sparse, observables: Sparse, rates: Floats, *, solutions: int) -> Predictor:
    """With the parameters that its authors give for the gross code (arXiv:2506.01779).

    A decoder that draws its own memory strengths goes on from where the last shot left its
    generator. So it is given them as a table or, if that is too large, is made anew for each shot.
    """
    make = functools.partial(
        optional_import("relay_bp", "relay").RelayDecoderF32,
        events,
        error_priors=rates,
        gamma0=0.125,
        pre_iter=80,
        num_sets=_LEGS,
        set_max_iter=60,
        gamma_dist_interval=_MEMORY_STRENGTHS,
        stop_nconv=solutions,
        seed=0,
    )
    if _LEGS * len(rates) > _MOST_STRENGTHS:
        return _one_by_one(lambda row: make().decode(row), observables)
    strengths = np.random.default_rng(0).uniform(*_MEMORY_STRENGTHS, (_LEGS, len(rates)))
    return _one_by_one(make(explicit_gammas=strengths).decode, observables)


def _bp_osd(events: Sparse, observables: Sparse, rates: Floats, **options: object) -> Predictor:
    decoder = optional_import("ldpc", "interop").BpOsdDecoder(
        events, error_channel=rates.tolist(), max_iter=100, bp_method="minimum_sum", **options
    )
    return _one_by_one(decoder.decode, observables)


def _one_by_one(decode: Callable[[Bits], Any], observables: Sparse) -> Predictor:
    def predict(rows: Bits, stop: Stop) -> Bits:
        corrections = np.empty((len(rows), observables.shape[1]), np.uint8)
        for row, correction in zip(rows, corrections, strict=True):
            stop.check()
            correction[:] = decode(row)
        return np.asarray(corrections @ observables.T % 2)

    return predict
