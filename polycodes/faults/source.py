"""The errors and detector events of a noise model, as native operations on bit-sliced rows."""

from typing import TYPE_CHECKING

import numpy as np

from polycodes.codes.patch import Patch
from polycodes.engine.machine import Bits, Indices
from polycodes.engine.native import jit, operations
from polycodes.engine.native.draws import add_faults, derive_key
from polycodes.engine.native.jit import Target
from polycodes.engine.native.operations import NativeOperation
from polycodes.engine.native.rows import RowOperations, Rows
from polycodes.faults.noise import Noise

if TYPE_CHECKING:
    from scipy.sparse import csr_matrix


def noise_key(patch: Patch, errors: str, noise: Noise, seed: int) -> int:
    """Points of a study get independent noise, and decoders at one point get the same."""
    return derive_key(seed, patch.n, errors, noise.rates, noise.rounds, noise.p_measure)


class Source:
    """Draws the faults of shots that count from `first_shot`, in the round that `time` holds.

    Attributes:
        errors: The sum of the errors on the qubits so far.
    """

    def __init__(
        self,
        target: Target,
        checks: "csr_matrix",
        noise: Noise,
        key: int,
        first_shot: int,
        time: Indices,
    ) -> None:
        self._rows = rows = RowOperations(target)
        self._checks = checks
        self._noise = noise
        self.errors = rows.new(checks.shape[1])
        self._fresh = rows.new(checks.shape[1]) if noise.rounds else self.errors
        self._wrong = rows.new(checks.shape[0] if noise.rounds else 0)
        self._draw_errors = add_faults(target, self._fresh, noise.rates, key, first_shot, time)
        other_key = derive_key(key, "measurements")
        self._draw_wrong = add_faults(
            target, self._wrong, (noise.p_measure,), other_key, first_shot, time
        )

    def start(self) -> list[NativeOperation]:
        return [self._rows.clear(self.errors), self._rows.clear(self._wrong)]

    def round(self, events: Rows, *, noisy: bool) -> list[NativeOperation]:
        """Adds one round's events to `events`. A wrong outcome lights its round and the next."""
        rows = self._rows
        drawing = [self._draw_errors, rows.add_product(self._checks, self._fresh, events)]
        if not self._noise.rounds:
            return drawing
        wrong_outcomes = rows.add(self._wrong, events)
        each = [
            rows.clear(self._fresh),
            *drawing,
            rows.add(self._fresh, self.errors),
            wrong_outcomes,
        ]
        return [*each, rows.clear(self._wrong), self._draw_wrong, wrong_outcomes] if noisy else each


def draw(checks: "csr_matrix", noise: Noise, key: int, shots: Indices) -> tuple[Bits, Bits]:
    """These shots' errors, (shots, slots), and their events, (shots, rounds + 1, checks)."""
    target, time = jit.host_target(), np.zeros(1, np.int64)
    rows = RowOperations(target)
    lit = rows.new(checks.shape[0])
    errors = np.empty((len(shots), checks.shape[1]), np.uint8)
    events = np.empty((len(shots), noise.rounds + 1, checks.shape[0]), np.uint8)
    # Each run of consecutive shots is drawn in one go.
    for run in np.split(np.arange(len(shots)), np.flatnonzero(np.diff(shots) != 1) + 1):
        if not len(run):
            continue
        source = Source(target, checks, noise, key, int(shots[run[0]]), time)
        noisy, perfect = source.round(lit, noisy=True), source.round(lit, noisy=False)
        each = source.start()
        for t in range(noise.rounds + 1):
            each += [
                rows.set_number(time, t),
                rows.clear(lit),
                *(noisy if t < noise.rounds else perfect),
            ]
            each.append(rows.unpack(lit, events[run[0] :, t]))
        operations.run([*each, rows.unpack(source.errors, errors[run[0] :])], run - run[0], target)
    return errors, events
