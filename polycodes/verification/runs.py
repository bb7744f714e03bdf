"""Runs the whole Rule on random errors, and checks what every decoder owes its user."""

import dataclasses

import numpy as np

from polycodes.decoding.placement import Placement
from polycodes.decoding.shots import usual_faults
from polycodes.engine.machine import Bits, Port
from polycodes.errors import Refuted
from polycodes.faults import documents
from polycodes.faults.sampler import Sampler
from polycodes.rules.core.problem import Problem

_RATES = (0.002, 0.01, 0.04, 0.15)
_SHOTS, _ROUNDS = 16, 6
_MOST_STEPS, _MOST_BITS = 1200, 2**27


class Runs:
    """Some shots, from sparse to dense, looked at after every step.

    A streaming rule gets rounds with wrong outcomes. Shots run on after they have finished, as they
    do beside slower ones. A check that some round lacks absorbs defects there, so is not judged.
    """

    def __init__(self, placement: Placement, problem: Problem) -> None:
        patch, scale = placement.patch, _RATES[-1]
        faults = usual_faults(placement.faults)
        # These runs are told no priors, so the errors that heralds would announce come unannounced.
        faults = dataclasses.replace(faults, heralds=None) if faults.heralds else faults
        rates = (p * min(1, documents.rate_range(faults)[1] / 4 / scale) for p in _RATES)
        rounds = _ROUNDS if faults.has_rounds and not faults.layers else None
        samplers = (Sampler(faults.at(p=p).on(patch, rounds=rounds), 0) for p in rates)
        drawn = (sampler.drawn(np.arange(_SHOTS)) for sampler in samplers)
        self._events = np.concatenate([events for _, events in drawn])
        self._placement = placement.for_layers(self._events.shape[1])
        self._checks = patch.check_matrix(placement.errors)
        self._is_judged = np.ones(placement.checks, np.bool)
        if placement.time.is_history:
            exists = problem.masks.checks.ravel()[placement.inputs.selection]
            self._is_judged = np.asarray(exists.reshape(-1, placement.checks).all(axis=0))
        checks, *_ = np.nonzero(problem.in_space.masks.checks)
        self._is_guard = ~np.isin(checks, list(problem.spectators))
        self._failures: dict[str, str] = {}
        self._run()

    def check(self, name: str) -> None:
        """Raises the first failure, if any, of "conservation", "explained" or "rest"."""
        if name in self._failures:
            raise Refuted(self._failures[name])

    def _run(self) -> None:
        placement, rule, torus = self._placement, self._placement.rule, self._placement.torus
        # A whole history goes in as one round, and is judged by its sum over time.
        events = self._events.reshape(len(self._events), -1, placement.inputs.width(torus))
        shots, rounds, _ = events.shape
        machine, lanes = placement.engines.sampling.new_machine(), np.arange(shots)

        def summed(bits: Bits, width: int) -> Bits:
            return np.asarray(np.bitwise_xor.reduce(bits.reshape(shots, -1, width), axis=1))

        watched = tuple(channel for group in rule.defects for channel in group)
        ports = [placement.outputs, Port(rule.pending), Port(watched or rule.inputs)]
        corrections, pending, defects = seen = [
            np.empty((shots, p.width(torus)), np.uint8) for p in ports
        ]
        reads = [machine.read(port, bits) for port, bits in zip(ports, seen, strict=True)]
        write, advance = machine.write(placement.inputs, events), machine.advance(1)
        steps = min(_MOST_STEPS, _MOST_BITS // sum(bits.size for bits in seen), placement.max_steps)

        machine.run([machine.clear()], lanes)
        given, final = np.zeros_like(self._events[:, 0]), np.zeros_like(corrections)
        finished, note = np.zeros(shots, np.bool), self._failures.setdefault
        for time in range(rounds + max(steps, 0)):
            given ^= summed(events[:, time], placement.checks) if time < rounds else 0
            step = [advance] if time or rule.is_streaming else []
            machine.run([*[write] * (time < rounds), *step, *reads], lanes)
            left = given ^ summed(corrections, placement.slots) @ self._checks.T % 2
            when = f"after {time + rule.is_streaming} steps"
            held = summed(self._held(defects), placement.checks) if rule.defects else left
            if (held != left)[:, self._is_judged].any():
                note("conservation", f"{when}, the defects are not the syndrome of what is left")
            if (corrections != final)[finished].any():
                note("rest", f"{when}, the correction of a finished shot has changed")
            ending = ~finished & ~pending.any(axis=1) & (time + 1 >= rounds)
            if left[ending][:, self._is_judged & self._is_guard].any():
                note("explained", f"{when}, a shot finishes with checks still lit")
            final[ending], finished = corrections[ending], finished | ending

    def _held(self, defects: Bits) -> Bits:
        """The sum of each check's defect channels, in the order of the patch's checks."""
        placement = self._placement
        planes = defects.reshape(len(defects), -1, placement.torus.cells)
        firsts = np.cumsum([0, *map(len, placement.rule.defects)])[:-1]
        sums = np.bitwise_xor.reduceat(planes, firsts, axis=1)
        return sums.reshape(len(defects), -1)[:, placement.inputs.selection]
