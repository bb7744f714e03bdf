"""Decoding arrays of syndromes or of detector events on a patch."""

import functools
from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import Any, Literal, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from polycodes import files
from polycodes.automaton.ports import PRIORS
from polycodes.automaton.rule import Rule
from polycodes.codes.patch import Patch
from polycodes.decoding import arrays
from polycodes.decoding.detectors import Predictor, packed
from polycodes.decoding.many_shots import ManyShots
from polycodes.decoding.placement import Placement
from polycodes.decoding.priors import prior_map
from polycodes.decoding.result import DecodeResult, Prediction
from polycodes.decoding.single import Single
from polycodes.decoding.soft_input import SoftInput
from polycodes.decoding.stream import Stream
from polycodes.errors import PolycodesError, instance, whole_number
from polycodes.faults.finite import FiniteModel
from polycodes.waiting import worker_count


class PatchDecoder:
    """A decoder on one patch, made by `Decoder.on`. Threads may share it, and it pickles.

    Syndromes are in the order of the rows of the patch's check matrix, and corrections in the order
    of its columns, which are called error slots.

    Examples:
        >>> import polycodes as pc
        >>> patch = pc.Code.load("toric").on(8)
        >>> errors = pc.sample_errors(patch, p=0.02, shots=100, seed=1)
        >>> syndromes = errors @ patch.check_matrix().T % 2
        >>> result = pc.compile("toric", "division").on(patch).decode_batch(syndromes)
        >>> result.corrections.shape, int(result.converged.sum())
        ((100, 128), 100)
    """

    def __init__(
        self, placement: Placement, _again: Callable[[], "PatchDecoder"] | None = None
    ) -> None:
        self._again = _again
        self._placement = placement
        self._engines = placement.engines
        self._prior_maps = functools.lru_cache(maxsize=4)(functools.partial(prior_map, placement))
        self._singles: defaultdict[int | None, list[Single]] = defaultdict(list)

    @property
    def patch(self) -> Patch:
        """The patch, whose check matrix gives the order of checks and error slots."""
        return self._placement.patch

    @property
    def rule(self) -> Rule:
        """The local rule that runs in every cell at this size."""
        return self._placement.rule

    @property
    def max_steps(self) -> int:
        """The steps after which a shot counts as not converged."""
        return self._placement.max_steps

    @property
    def bits_per_cell(self) -> float:
        """The memory of a cell at this size."""
        return self._placement.rule.bits_per_cell

    def decode(
        self,
        syndrome: ArrayLike,
        *,
        workers: int | None = None,
        probabilities: ArrayLike | None = None,
        erased: ArrayLike | None = None,
    ) -> NDArray[np.uint8]:
        """Decodes one syndrome, with next to no overhead.

        Args:
            syndrome: Zeros and ones of any dtype, with shape (checks,).
            workers: The most threads that share a large lattice, by default one for each core.
            probabilities: Those of the faults in this shot, as one row for `decode_batch`.
            erased: Which qubits are erased, as one row for `decode_batch`.

        Returns:
            The correction, as a uint8 array with shape (slots,). If the shot does not converge, it
                is the correction so far; `decode_batch` also says whether it did.

        Raises:
            PolycodesError: If `syndrome` has the wrong shape or holds other values.

        Examples:
            >>> import polycodes as pc
            >>> decoder = pc.compile("repetition", "division").on(5)
            >>> decoder.decode(decoder.patch.check_matrix() @ [0, 0, 1, 0, 0] % 2).tolist()
            [0, 0, 1, 0, 0]
        """
        if probabilities is not None or erased is not None:
            row = arrays.checked_bits("syndrome", syndrome, checks=self._placement.checks)
            self._placement.require_priors()
            finite = self._prior_maps(1).finite
            given: Any = [
                None if each is None else arrays.checked(name, each, entries=size)[np.newaxis]
                for name, each, size in (
                    ("probabilities", probabilities, len(finite.places)),
                    ("erased", erased, finite.patch.n),
                )
            ]
            result = self._decode("syndrome", row[np.newaxis], workers, None, *given)
            return np.asarray(result.corrections[0])
        idle = self._singles[workers]
        try:
            single = idle.pop()
        except IndexError:
            single = Single(self._placement.for_layers(1), worker_count(workers))
        correction = single.decode(syndrome)
        idle.append(single)
        return correction

    def decode_batch(
        self,
        syndromes: ArrayLike,
        *,
        workers: int | None = None,
        ports: Mapping[str, ArrayLike] | None = None,
        probabilities: ArrayLike | None = None,
        erased: ArrayLike | None = None,
        faults: FiniteModel | None = None,
    ) -> DecodeResult:
        """Decodes many syndromes. A streaming decoder takes each as one perfect round.

        Args:
            syndromes: Zeros and ones of any dtype, with shape (shots, checks).
            workers: The number of threads, by default one for each core. It changes no result.
            ports: By name, the first values of the Rule's other input ports, each with shape
                (shots, channels·cells). One that is left out starts at zero.
            probabilities: For a decoder that was compiled with `soft=True`, the probability of each
                fault in each shot, with shape (shots, faults). The faults are the columns of
                `decoder.faults.on(patch)`. For X or Z errors of a code, they are its qubits.
            erased: For such a decoder, which data qubits are erased, with shape (shots, qubits).
            faults: The finite model whose columns `probabilities` are for, if it is not the
                decoder's own. Under circuit noise their order depends on the rates.

        Returns:
            The correction of each shot, whether it converged, its steps and its confidence.

        Raises:
            PolycodesError: If an array has the wrong shape or holds other values, or if the
                decoder is given priors and takes none.
        """
        given = arrays.checked("syndromes", syndromes, shots=None, checks=self._placement.checks)
        return self._decode("syndromes", given, workers, ports, probabilities, erased, faults)

    def decode_history(
        self,
        events: ArrayLike,
        *,
        workers: int | None = None,
        ports: Mapping[str, ArrayLike] | None = None,
        probabilities: ArrayLike | None = None,
        erased: ArrayLike | None = None,
        faults: FiniteModel | None = None,
    ) -> DecodeResult:
        """Decodes rounds of detector events, and runs until no defect is left.

        A streaming decoder takes one round a step. One that was compiled for noise with rounds
        takes them all at once, with time as one more axis.

        An event is a check's outcome plus its outcome in the round before. The last round should be
        a perfect one, such as that of a transversal readout.

        Args:
            events: Zeros and ones of any dtype, with shape (shots, rounds, checks).
            workers: The number of threads, by default one for each core. It changes no result.
            ports: By name, the first values of the Rule's other input ports, each with shape
                (shots, channels·cells). One that is left out starts at zero.
            probabilities: For a decoder that was compiled with `soft=True`, the probability of each
                fault in each shot, with shape (shots, faults) for the columns of
                `decoder.faults.on(patch, rounds=…)`, or as `FiniteModel.by_round` arranges them.
            erased: For such a decoder, which data qubits are erased, with shape (shots, rounds,
                qubits).
            faults: The finite model whose columns `probabilities` are for, if it is not the
                decoder's own. Under circuit noise their order depends on the rates.

        Returns:
            The correction of each shot, whether it converged, and its steps after the last round.

        Raises:
            PolycodesError: If the decoder takes only one perfect syndrome, or `events` has the
                wrong shape or holds other values.
        """
        self._placement.require_rounds()
        checks = self._placement.checks
        given = arrays.checked("events", events, shots=None, rounds=None, checks=checks)
        return self._decode("events", given, workers, ports, probabilities, erased, faults)

    @overload
    def decode_detectors(
        self,
        detections: ArrayLike,
        *,
        workers: int | None = ...,
        bit_packed: bool = ...,
        return_confidence: Literal[False] = ...,
    ) -> NDArray[np.uint8]: ...

    @overload
    def decode_detectors(
        self,
        detections: ArrayLike,
        *,
        workers: int | None = ...,
        bit_packed: bool = ...,
        return_confidence: Literal[True],
    ) -> Prediction: ...

    def decode_detectors(
        self,
        detections: ArrayLike,
        *,
        workers: int | None = None,
        bit_packed: bool = False,
        return_confidence: bool = False,
    ) -> NDArray[np.uint8] | Prediction:
        """Predicts the observables of a Stim circuit, for a decoder that was compiled from it.

        Args:
            detections: Zeros and ones with shape (shots, detectors), in the circuit's order.
                Any heralds among them set the priors of their shot.
            workers: The number of threads, by default one for each core. It changes no result.
            bit_packed: Whether the detections, and the result too, have eight bits in a byte, as
                Stim gives them with `bit_packed=True`. That is the quicker form.
            return_confidence: Whether to return a `Prediction`, which is the tuple (observables,
                confidence, converged).

        Returns:
            Whether each observable was flipped, as a uint8 array with shape (shots, observables).
                For a shot that does not converge, it is the best guess so far.

        Raises:
            PolycodesError: If the decoder is not one of a detector error model, or `detections` has
                the wrong shape or holds other values.
        """
        if self._placement.faults.detectors is None:
            raise PolycodesError(
                "this decoder was compiled from a code, so it knows no circuit's detectors; use "
                "decode_history, or compile the circuit"
            )
        detectors, predictor = self._finite.detectors, self._predictor
        if instance("bit_packed", bit_packed, bool):
            given = arrays.checked_packed("detections", detections, detectors)
        else:
            given = packed(
                arrays.checked_bits("detections", detections, shots=None, detectors=detectors)
            )
        is_wanted = instance("return_confidence", return_confidence, bool)
        flips, confidence, converged = predictor.predicted(
            given, workers, with_confidence=is_wanted
        )
        if not bit_packed:
            flips = np.unpackbits(flips, axis=1, count=predictor.observables, bitorder="little")
        return Prediction(flips, confidence, converged) if is_wanted else flips

    def stream(self, shots: int, *, faults: FiniteModel | None = None) -> Stream:
        """Starts decoding round by round, in memory that does not grow with the rounds.

        Args:
            shots: The number of shots that are decoded side by side.
            faults: The finite model whose `by_round` arranges any probabilities that are pushed,
                if it is not the decoder's own.

        Returns:
            The stream, which has had no round yet.

        Raises:
            PolycodesError: If the decoder is not a streaming one.
        """
        self._placement.require_streaming()
        return Stream(self._placement, shots, faults)

    def __reduce__(self) -> tuple[Any, ...]:
        """Machine code belongs to one process, so a pickle says how to make it again."""
        return self._again, ()

    @functools.cached_property
    def _finite(self) -> FiniteModel:
        return self._placement.faults.on()

    @functools.cached_property
    def _predictor(self) -> Predictor:
        return Predictor(self._placement, self._finite)

    def _decode(
        self,
        name: str,
        given: NDArray[Any],
        workers: int | None,
        ports: Mapping[str, ArrayLike] | None = None,
        probabilities: ArrayLike | None = None,
        erased: ArrayLike | None = None,
        faults: FiniteModel | None = None,
    ) -> DecodeResult:
        layers = given.shape[1] if given.ndim == 3 else 1
        if self._placement.time.is_history:
            whole_number("the number of rounds", layers, 1)
        placement = self._placement.for_layers(layers)
        inputs, torus, shots = placement.further_inputs, placement.torus, len(given)
        values = {
            key: arrays.checked_bits(key, bits, shots=shots, bits=inputs[key].width(torus))
            for key, bits in files.fields(ports or {}, (), list(inputs), "input port").items()
        }
        soft = None
        if faults is not None and probabilities is None:
            raise PolycodesError("faults says what the probabilities are for, so give those too")
        if probabilities is not None or erased is not None:
            placement.require_priors()
            if PRIORS in values:
                raise PolycodesError("the port 'priors' is given, so give no other priors")
            soft = SoftInput.checked(self._prior_maps(layers, faults), shots, probabilities, erased)
        return ManyShots(placement, name, given, values, soft).decode(workers)
