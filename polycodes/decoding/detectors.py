"""From the packed detectors of a circuit to its packed observables, with no dense step between."""

import numpy as np

from polycodes.algebra import sparse
from polycodes.decoding.batch import decoded
from polycodes.decoding.placement import Placement
from polycodes.decoding.priors import PriorMap
from polycodes.decoding.result import Prediction
from polycodes.engine import backends
from polycodes.engine.machine import Bits, Machine
from polycodes.faults.finite import FiniteModel
from polycodes.progress import working

# So many bytes of events and corrections at a time stay in the cache.
_PART_BYTES, _LEAST_BATCHES = 2**19, 16


class Predictor:
    """A placement for the experiment, with the maps from its detectors and to its observables."""

    def __init__(self, placement: Placement, finite: FiniteModel) -> None:
        from scipy.sparse import vstack

        self.placement = placement = placement.for_layers(finite.layers)
        self._shape = finite.layers, finite.checks
        places = np.flatnonzero(finite.numbers >= 0)
        shape = finite.detectors, len(finite.numbers)
        arranging = sparse.from_entries(finite.numbers[places], places, shape)
        layers = finite.layers if placement.time.is_history else 1
        flipping = vstack([finite.parities[:, : placement.slots].T] * layers, "csr")
        self.observables = flipping.shape[1]
        self._events = backends.product(arranging, takes_packed=True, gives_packed=False)
        self._flips = backends.product(flipping, takes_packed=False, gives_packed=True)
        # What is flipped for certain is flipped in a shot with no detection and no correction.
        self._certain_events = finite.as_events(np.zeros((1, finite.detectors), np.uint8))
        self._certain_flips = packed(finite.predicted(np.zeros((1, placement.slots), np.uint8)))
        self._part = _PART_BYTES // (len(finite.numbers) + flipping.shape[0])
        self._priors = None
        if finite.heralds and placement.priors:
            self._priors, numbers = PriorMap(placement, finite), finite.heralds.detectors
            assert numbers is not None
            shape = finite.detectors, len(numbers)
            picking = sparse.from_entries(numbers, np.arange(len(numbers)), shape)
            self._fired = backends.product(picking, takes_packed=True, gives_packed=False)

    def predicted(
        self, detections: Bits, workers: int | None, *, with_confidence: bool
    ) -> Prediction:
        """Its observables are packed. Its confidence is worked out only if it is wanted."""
        shots, placement = len(detections), self.placement
        flips = np.empty((shots, self._certain_flips.shape[1]), np.uint8)
        confidence, converged = np.empty(shots), np.empty(shots, np.bool)

        def decode(machine: Machine, batch: range) -> None:
            size = max(self._part, _LEAST_BATCHES * machine.lanes)
            for start in range(batch.start, batch.stop, size):
                part = slice(start, min(start + size, batch.stop))
                events = self._events(detections[part]).reshape(-1, *self._shape)
                if self._certain_events.any():
                    events ^= self._certain_events
                codes = self._codes(detections[part])
                found = decoded(placement, machine, events, codes=codes, is_tallied=with_confidence)
                flips[part], converged[part] = self._flips(found.corrections), found.converged
                if with_confidence:
                    confidence[part] = found.confidence

        engine = placement.engines.for_shots(shots)
        with working(f"decoding {shots:,} shots"):
            for _ in engine.share(range(shots), workers, decode):
                pass
        return Prediction(flips ^ self._certain_flips, confidence, converged)

    def _codes(self, detections: Bits) -> Bits | None:
        if self._priors is None:
            return None
        return self._priors.of_levels(sparse.from_bits(self._fired(detections)))


def packed(bits: Bits) -> Bits:
    return np.packbits(bits, axis=1, bitorder="little")
