"""Decoding round by round."""

import contextlib
import dataclasses
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from polycodes import limits
from polycodes.automaton.bits import Channel
from polycodes.automaton.ports import channels_in
from polycodes.decoding import arrays
from polycodes.decoding.confidence import tallied
from polycodes.decoding.placement import Placement
from polycodes.decoding.priors import require_same_checks
from polycodes.decoding.result import DecodeResult
from polycodes.decoding.soft_input import SoftRounds
from polycodes.engine import batches
from polycodes.engine.machine import Bits, Ending, Indices, Port
from polycodes.engine.numbers import NumberPort, Writing
from polycodes.errors import LimitError, PolycodesError, whole_number
from polycodes.faults.finite import FiniteModel
from polycodes.progress import working

# Each takes a machine and a call from Python.
_MOST_SINGLES = 64
# The cost of a step beside which that call does not count.
_COSTLY_STEP = 50_000


class Stream:
    """A batch of shots that are decoded round by round, made by `PatchDecoder.stream`.

    Give it each round of detector events with `push`, and end with `finish` or `read_out`. An event
    is a check's outcome plus its outcome in the round before, modulo 2. The stream runs in the
    calling thread, and its memory does not grow with the number of rounds. If one of its methods is
    interrupted halfway, the stream is broken, and every later call says so.

    Args:
        placement: The decoder's rule laid out on a patch, which `PatchDecoder.stream` supplies.
        shots: The number of shots that are decoded side by side.
        faults: As for `PatchDecoder.stream`.

    Attributes:
        rounds: The number of rounds so far.
        placement: The argument of that name.

    Raises:
        LimitError: If so many shots would take too much memory.
        PolycodesError: If `shots` is not a whole number ≥ 0.

    Examples:
        >>> import polycodes as pc
        >>> import numpy as np
        >>> patch = pc.Code.load("toric").on(5)
        >>> stream = pc.compile("toric", "corner-streaming").on(patch).stream(shots=1)
        >>> error = np.zeros((1, patch.n), np.uint8)
        >>> error[0, 7] = 1
        >>> stream.push(error @ patch.check_matrix().T % 2)
        >>> result = stream.finish()
        >>> result.converged.tolist(), np.flatnonzero(result.corrections).tolist()
        ([True], [7])
    """

    def __init__(self, placement: Placement, shots: int, faults: FiniteModel | None = None) -> None:
        if faults is not None:
            placement.require_priors()
            require_same_checks(placement, faults)
        engine = placement.engines.for_shots(shots := whole_number("shots", shots, 0))
        is_wasteful = shots > _MOST_SINGLES and engine.step_cost < _COSTLY_STEP
        if engine.lanes == 1 and (is_wasteful or shots > engine.most_machines):
            with contextlib.suppress(LimitError):
                engine = placement.engines.sampling
        if -(-shots // engine.lanes) * engine.machine_bytes > limits.MACHINE_BYTES:
            most = limits.MACHINE_BYTES // engine.machine_bytes * engine.lanes
            raise LimitError(
                f"a stream of this decoder holds at most {most:,} shots, got {shots:,}"
            )
        self.rounds = 0
        self.placement = placement
        self._finished = self._is_torn = False
        self._events, self._syndromes = np.zeros((2, shots, placement.checks), np.uint8)
        self._soft = SoftRounds(placement, shots, faults) if faults else None
        self._codes = np.zeros((shots, placement.priors.width if placement.priors else 0), np.uint8)
        self._writings: list[tuple[Writing, Indices]] = []
        self._batches = []
        for start in range(0, shots, engine.lanes):
            machine = engine.new_machine()
            batch = np.arange(start, min(shots, start + engine.lanes))
            machine.run([machine.clear()], batch)
            one_round = [machine.write(placement.inputs, self._events), machine.advance(1)]
            if placement.priors:
                writing = Writing(machine, placement.priors, self._codes)
                self._writings.append((writing, batch))
                one_round.insert(0, writing.operation)
            self._batches.append((machine, batch, machine.prepared(one_round, batch)))

    def push(
        self,
        events: ArrayLike,
        *,
        probabilities: ArrayLike | None = None,
        erased: ArrayLike | None = None,
    ) -> None:
        """Takes in one round of detector events, and runs the decoder for one step.

        Args:
            events: Zeros and ones with shape (shots, checks).
            probabilities: For a decoder that was compiled with `soft=True`, the probability of each
                fault in this round, with shape (shots, faults), as `FiniteModel.by_round` arranges
                them. For a code with noisy measurements, they are its qubits and then its checks.
            erased: For such a decoder, which data qubits were erased since the last round, with
                shape (shots, qubits).

        Raises:
            PolycodesError: If the stream has finished, or an array has the wrong shape or values.
                A refused round leaves the stream as it was.
        """
        checked = self._checked("events", events, checks=self.placement.checks)
        told = self._checked_priors(probabilities, erased)
        with self._changing():
            self._take(checked, *told)

    def corrections(self) -> NDArray[np.uint8]:
        """Reads the corrections so far, without disturbing the stream.

        Returns:
            A uint8 array with shape (shots, slots). The slots are the check matrix's columns.
        """
        found = self._read(self.placement.outputs)
        return found ^ self._soft.corrections if self._soft else found

    def read(self, channels: Sequence[Channel]) -> NDArray[np.uint8]:
        """Reads channels of the Rule, such as one of its ports, without disturbing the stream.

        Once the stream has finished, only the Rule's outputs are sure to hold their last values.

        Args:
            channels: Some of the Rule's channels.

        Returns:
            A uint8 array with a row for each shot, which holds the first channel in all the cells
                that have it, then the second, and so on.

        Raises:
            PolycodesError: If there are no channels, or the Rule lacks one of them.
        """
        wanted = channels_in("channels", channels)
        whole_number("the number of channels", len(wanted), 1)
        for channel in (each for each in wanted if each not in self.placement.rule.channels):
            raise PolycodesError(f"the rule has no channel {channel.name!r}")
        return self._read(Port(wanted))

    def finish(self) -> DecodeResult:
        """Ends the stream, and runs the decoder until no defect is left or its step limit is hit.

        The last round that was pushed should be free of measurement errors.

        Returns:
            The final corrections, with the number of steps taken after the last round.

        Raises:
            PolycodesError: If the stream has already finished.
        """
        self._require_open()
        with self._changing():
            return self._settle()

    def read_out(
        self,
        data: ArrayLike,
        *,
        probabilities: ArrayLike | None = None,
        erased: ArrayLike | None = None,
    ) -> tuple[NDArray[np.uint8], DecodeResult]:
        """Ends the stream with a transversal measurement of the data qubits.

        The syndrome of `data`, plus the sum of all events so far, is pushed as a last round of
        events. Then `finish` is called.

        Args:
            data: The measured bits, as zeros and ones with shape (shots, slots).
            probabilities: As for `push`.
            erased: As for `push`.

        Returns:
            The corrected value of each row of `Patch.observables`, and the result of `finish`. The
                values are a uint8 array with shape (shots, k), or (shots, 2k) for "XZ".

        Raises:
            PolycodesError: If the stream has finished, or `data` has the wrong shape or values.
        """
        bits = self._checked("data", data, slots=self.placement.slots)
        told = self._checked_priors(probabilities, erased)
        patch, errors = self.placement.patch, self.placement.errors
        events = bits @ patch.check_matrix(errors).T % 2 ^ self._syndromes
        observables = patch.observables(errors)
        with self._changing():
            self._take(events, *told)
            result = self._settle()
        return (bits ^ result.corrections) @ observables.T % 2, result

    def _read(self, port: Port) -> Bits:
        self._require_whole()
        return self._fetched(port)

    def _total(self, port: NumberPort) -> Indices:
        return port.totals(self._fetched(port.bits))

    def _fetched(self, port: Port) -> Bits:
        bits = np.empty((len(self._events), port.width(self.placement.torus)), np.uint8)
        for machine, batch, _ in self._batches:
            machine.run([machine.read(port, bits)], batch)
        return bits

    def _checked_priors(
        self, probabilities: ArrayLike | None, erased: ArrayLike | None
    ) -> tuple[NDArray[np.floating] | None, Bits | None]:
        if probabilities is None and erased is None:
            return None, None
        self.placement.require_priors()
        self._soft = self._soft or SoftRounds(self.placement, len(self._events))
        return self._soft.checked(probabilities, erased)

    def _take(
        self, events: Bits, probabilities: NDArray[np.floating] | None, erased: Bits | None
    ) -> None:
        self._events[:] = events
        self._syndromes ^= self._events
        if self._soft:
            self._codes[:], expected = self._soft.told(probabilities, erased)
            for writing, batch in self._writings:
                writing.refresh(batch)
            self._events ^= expected
        for _, _, one_round in self._batches:
            one_round()
        self.rounds += 1

    def _settle(self) -> DecodeResult:
        self._finished = True
        while self._soft and self._soft.is_owing:
            self._take(np.zeros_like(self._events), None, None)
            self.rounds -= 1
        result = DecodeResult.empty(len(self._events), self.placement.slots)
        endings, limit = np.empty(len(self._events), np.uint8), self.placement.max_steps
        jobs = [
            (
                m,
                [
                    m.settle(limit, endings, result.steps),
                    m.read(self.placement.outputs, result.corrections),
                ],
                batch,
            )
            for m, batch, _ in self._batches
        ]
        with working("finishing the stream"):
            batches.run_interruptibly(jobs)
        result.converged[:] = endings == Ending.FINISHED
        for name, port in self.placement.further_outputs.items():
            result.ports[name] = self._fetched(port)
        totals = {name: self._total(port) for name, port in self.placement.tallies.items()}
        result = dataclasses.replace(
            result, _tallies=tallied(totals, result.corrections, result.steps)
        )
        if self._soft:
            result.corrections[:] ^= self._soft.corrections
        return result

    @contextlib.contextmanager
    def _changing(self) -> Iterator[None]:
        """The mark is cleared only if the change runs to its end."""
        self._is_torn = True
        yield
        self._is_torn = False

    def _require_whole(self) -> None:
        if self._is_torn:
            raise PolycodesError(
                "the stream is broken: it was interrupted with a round only partly taken in; "
                "start another with `stream`"
            )

    def _checked(self, name: str, values: ArrayLike, **width: int) -> Bits:
        """Bad input is refused before any state changes, so the stream can go on."""
        self._require_open()
        return arrays.checked_bits(name, values, shots=len(self._events), **width)

    def _require_open(self) -> None:
        self._require_whole()
        if self._finished:
            raise PolycodesError("the stream has finished; start another with `stream`")
