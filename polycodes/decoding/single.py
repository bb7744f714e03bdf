"""Decoding one shot a call. The operations and their arrays are made once, and used again."""

import numpy as np
from numpy.typing import ArrayLike

from polycodes.decoding import arrays
from polycodes.decoding.batch import one_history
from polycodes.decoding.placement import Placement
from polycodes.engine import batches
from polycodes.engine.machine import Bits, StrayValue

# A call that cannot take more than about a second needs no thread for Ctrl-C to be heard.
_BRIEF_COST = 10**10


class Single:
    """One thread at a time may use it."""

    def __init__(self, placement: Placement, threads: int) -> None:
        engine, shot = placement.engines.for_shots(1), np.zeros(1, np.int64)
        machine = engine.new_machine(threads)
        events = np.zeros((1, 1, placement.checks), np.uint8)
        corrections = np.zeros((1, placement.slots), np.uint8)
        self._syndrome: Bits = events[0, 0]
        self._correction: Bits = corrections[0]
        ends = np.zeros(1, np.uint8), np.zeros(1, np.int64)
        job = machine, one_history(placement, machine, events, corrections, *ends), shot
        is_brief = engine.step_cost * placement.max_steps < _BRIEF_COST
        self._run = (
            machine.prepared(*job[1:]) if is_brief else lambda: batches.run_interruptibly([job])
        )

    def decode(self, syndrome: ArrayLike) -> Bits:
        own = self._syndrome
        if type(syndrome) is np.ndarray and (syndrome.dtype, syndrome.shape) == (
            own.dtype,
            own.shape,
        ):
            own[...] = given = syndrome
        else:
            given = arrays.checked("syndrome", syndrome, checks=len(own))
            own[...] = arrays.as_bytes(given)
        try:
            self._run()
        except StrayValue:
            arrays.refuse_values("syndrome", given, 0)
        return self._correction.copy()
