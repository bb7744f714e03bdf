"""Preparation of the toric and repetition codes by a rising wall: the paper's section 6.6."""

import dataclasses
from dataclasses import dataclass
from typing import Any

import numpy as np

from polycodes import limits
from polycodes.algebra.torus import SizeLike
from polycodes.automaton.ports import CORRECTIONS, EVENTS
from polycodes.automaton.rule import Rule
from polycodes.automaton.signals import during
from polycodes.codes.boundaries import boundary
from polycodes.codes.code import Code, CodeLike, as_code
from polycodes.codes.patch import Patch
from polycodes.compiler import compile_with
from polycodes.computation.decoders.walls import ABSORBED, FLAG, Wall, WalledRule
from polycodes.computation.layout.timing import Timing
from polycodes.decoding.stats import Stats
from polycodes.engine import backends
from polycodes.engine.machine import Bits, Port
from polycodes.errors import PolycodesError, checked_seed, whole_number
from polycodes.rules.core.timers import HeldTimer, Timer
from polycodes.rules.corner.graph import find_graphs
from polycodes.rules.streaming.stack import Stack, slices_of, streaming_rule
from polycodes.studies.sampling import sample_history

_BATCH_BYTES = 2**26


@dataclass(frozen=True)
class Preparation:
    """The result of `sample_preparation`.

    Attributes:
        stats: The counts of the attempts that were accepted.
        rejected: How many attempts postselection turned down.
        rounds: The noisy rounds until the wall was gone.
    """

    stats: Stats
    rejected: int
    rounds: int


def sample_preparation(
    code: CodeLike,
    *,
    size: SizeLike | None = None,
    p: float,
    shots: int,
    errors: str | None = None,
    p_measure: float | None = None,
    seed: int | None = None,
    **timing: Any,
) -> Preparation:
    """Prepares a code from a product state, in the sector whose first outcomes are random.

    A wall rises through the decoder's slices, and what it absorbs goes into the frame. L more noisy
    rounds and a perfect one follow. The errors and the correction then leave a few short strings
    open, which end where the frame differs from the first syndrome. A shot fails if defects are
    left, or if those strings, once `auto` has closed them, make a logical operator.

    Args:
        code: The repetition, toric or surface code.
        size: The size of the patch.
        p: The probability of an error on each qubit in each round.
        shots: The number of attempts.
        errors: The sector, "X" or "Z".
        p_measure: The probability of a wrong outcome. By default it is `p`.
        seed: Fixes the errors.
        **timing: As for `Program`, with the flat decoder. `shallow=True` with `postselect=4`, say,
            is the postselected form.

    Returns:
        The failures among the accepted attempts, and the number of the others.

    Raises:
        PolycodesError: If the code is another, or a parameter is out of range.
    """
    code, settings = as_code(code), Timing.of(timing)
    shots, seed = whole_number("shots", shots, 1, limits.PROGRAM_SHOTS), checked_seed(seed)
    attempts = _Attempts(code, code.on(size), errors, settings)
    total, batch = Stats(seed), max(1, _BATCH_BYTES // attempts.volume)
    for number, start in enumerate(range(0, shots, batch)):
        data, events = sample_history(
            attempts.patch,
            p=p,
            shots=min(batch, shots - start),
            rounds=attempts.rounds,
            errors=errors,
            p_measure=p_measure,
            seed=int(np.random.SeedSequence([seed, number]).generate_state(1)[0]),
        )
        total += attempts.judged(data, events, seed)
    return Preparation(total, shots - total.shots, attempts.takes.begin)


class _Attempts:
    def __init__(self, code: Code, patch: Patch, errors: str | None, timing: Timing) -> None:
        sector, torus = patch.sector(errors), patch.torus
        self.patch, self.takes = patch, timing.durations(torus.length)
        self.rounds = self.takes.begin + torus.length
        self.volume = torus.cells * self.rounds
        whole_number("cells times rounds", self.volume, 1, limits.PROGRAM_VOLUME)
        checks, slots = (
            np.flatnonzero(boundary.present(each, torus))
            for each in (sector.omitted_checks, sector.omitted_slots)
        )
        rule = _rule(patch, errors, timing)
        self._engines = backends.prepare(rule, torus, "native")
        self._inputs = Port(rule.inputs[EVENTS], checks)
        self._ports = (
            Port((ABSORBED,), checks),
            Port(rule.outputs[CORRECTIONS], slots),
            Port((FLAG,)),
            Port(rule.pending),
        )
        self._closer = compile_with(code, None, sector.errors, {}).on(patch)
        self._observables = patch.observables(errors)

    def judged(self, data: Bits, events: Bits, seed: int) -> Stats:
        # The decoder cannot tell the first events from the random frame, so it gets none.
        first, events[:, 0] = events[:, 0].copy(), 0
        absorbed, correction, flags, defects = self._decoded(events)
        is_kept, unconverged = flags.max(axis=1) == 0, defects.max(axis=1) == 1
        closing = self._closer.decode_batch((first ^ absorbed) * ~unconverged[:, np.newaxis])
        flips = (data ^ correction ^ closing.corrections) @ self._observables.T % 2
        failed = flips.any(axis=1) | unconverged | ~closing.converged
        counts = (int(np.sum(each & is_kept)) for each in (is_kept, failed, unconverged))
        shots, failures, stuck = counts
        return Stats(seed, shots, failures, stuck)

    def _decoded(self, events: Bits) -> list[Bits]:
        machine, torus = self._engines.for_shots(len(events)).new_machine(), self.patch.torus
        read = [np.empty((len(events), port.width(torus)), np.uint8) for port in self._ports]
        one_round = [machine.write(self._inputs, events), machine.advance(1)]
        operations = [
            machine.clear(),
            machine.repeat(one_round, self.rounds + 1),
            machine.advance(self.takes.cleanout),
            *map(machine.read, self._ports, read),
        ]
        machine.run(operations, np.arange(len(events)))
        return read


def _rule(patch: Patch, errors: str | None, timing: Timing) -> Rule:
    sector, length = patch.sector(errors), patch.torus.length
    graphs = find_graphs(sector, patch.torus) or []
    if len(graphs) != 1:
        raise PolycodesError(
            "preparation needs one sector with checks, X or Z, of the repetition, toric or surface "
            f"code, and got the sector {sector.errors} of this code"
        )
    if timing.is_hierarchy:
        raise PolycodesError("only a Program prepares on the hierarchy; use decoder='flat' here")
    if timing.quiet_radius:
        raise PolycodesError("quiet_radius is for an injection, which only a Program makes")
    (graph,) = graphs
    durations, takes = timing.timers(length), timing.durations(length)
    levels = (
        dataclasses.replace(graph, sites=graph.sites & during(timing.M * sum(durations[:level])))
        for level in range(len(durations))
    )
    timers = [*map(Timer, durations[:-1]), HeldTimer(durations[-1], during(0, takes.begin))]
    slices = slices_of([WalledRule(each, timing) for each in levels], timers)
    stack = Stack(slices, timing.substeps, top=Wall(during(0, takes.wall)))
    return dataclasses.replace(streaming_rule([stack], sector), defects=())
