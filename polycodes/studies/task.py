"""One point of a study, and the identity under which its results are stored."""

import functools
import hashlib
import json
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from polycodes.algebra.torus import SizeLike
from polycodes.automaton.rule import fingerprint
from polycodes.codes.code import Code, to_document
from polycodes.codes.generators import pauli_text
from polycodes.codes.patch import Patch, size_of
from polycodes.decoding.baselines import BASELINES, BaselineExperiment
from polycodes.decoding.decoder import Decoder, place, recipe_of, rule_of
from polycodes.decoding.experiment import Experiment
from polycodes.decoding.placement import NOT_STREAMING
from polycodes.errors import PolycodesError, PolycodesWarning
from polycodes.faults.noise import Noise, NoiseModel
from polycodes.rules.family import is_built_in
from polycodes.rules.parameters import identifying
from polycodes.tuning.compile import DecoderLike, compile_with

_SMALLEST_BATCH, _LARGEST_BATCH = 2**9, 2**16
_BATCH_QUBITS = 2**26


@dataclass(frozen=True)
class Series:
    """All that the points of one family of curves share: everything but the size and p.

    Attributes:
        decoder: A decoder, or the name of a baseline.
    """

    code: Code
    errors: str
    decoder: Decoder | str
    model: NoiseModel

    @classmethod
    def of(
        cls,
        code: Code,
        decoder: DecoderLike | None,
        errors: str | None,
        model: NoiseModel,
        parameters: Mapping[str, Any] | None = None,
        sizes: Sequence[SizeLike | None] = (),
    ) -> "Series":
        if isinstance(decoder, str) and decoder in BASELINES:
            if parameters:
                raise PolycodesError(f"the baseline {decoder!r} has no parameters")
            return cls(code, code.sector(errors).errors, decoder, model)
        compiled = compile_with(
            code, decoder, errors, dict(parameters or {}), model.is_repeated, sizes
        )
        if model.is_repeated and not compiled.is_streaming:
            raise PolycodesError(NOT_STREAMING)
        return cls(code, compiled.errors, compiled, model)

    @property
    def decoder_name(self) -> str:
        return self.decoder if isinstance(self.decoder, str) else self.decoder.name

    @functools.cached_property
    def fingerprint(self) -> str:
        """It changes with anything that could change a count, or the name that it goes under."""
        code = {k: v for k, v in to_document(self.code).items() if k not in ("description", "size")}
        decoder: Any = self.decoder
        if isinstance(decoder, Decoder):
            stored, family = json.loads(decoder.to_json()), recipe_of(decoder).family
            # A user may edit a rule and keep its name, so it is known by what it does.
            edition = [] if is_built_in(family) else [fingerprint(rule_of(decoder))]
            decoder = [decoder.name, family.name, identifying(family), stored["basis"], *edition]
        return _digest([code, self.errors, decoder, vars(self.model)])[:13]

    @functools.cached_property
    def provenance(self) -> dict[str, Any]:
        """The code and the decoder, as a results file records them."""
        document = to_document(self.code)
        generators = "; ".join(map(pauli_text, document["generators"])).replace(" + ", "+")
        found = {"variables": document["variables"], "generators": generators}
        found |= {"boundary": document["boundary"]} if "boundary" in document else {}
        if isinstance(self.decoder, Decoder):
            family = recipe_of(self.decoder).family
            found |= {"family": family.name, "parameters": identifying(family)}
        else:
            found |= {"family": BASELINES[self.decoder]}
        return found

    def at(self, size: SizeLike | None, p: object) -> "Task":
        patch = self.code.on(size)
        if not patch.k:
            warnings.warn(
                f"k = 0 at the size {size_of(patch)}: nothing is encoded, so only shots that do "
                "not converge count as failures",
                PolycodesWarning,
                stacklevel=3,
            )
        return Task(self, patch, self.model.at(p, size_of(patch).length, self.errors))


@dataclass(frozen=True)
class Task:
    series: Series
    patch: Patch
    noise: Noise

    @functools.cached_property
    def metadata(self) -> dict[str, Any]:
        return self._identity | self.series.provenance

    @functools.cached_property
    def _identity(self) -> dict[str, Any]:
        """The metadata that `strong_id` is made from. `series` stands for all the rest."""
        series, torus = self.series, size_of(self.patch)
        length = round(torus.cells ** (1 / len(torus.shape)), 6)
        metadata = {
            "code": series.code.name,
            "errors": series.errors,
            "noise": series.model.name,
            "series": series.fingerprint,
            "size": self.patch.size,
            "L": int(length) if length.is_integer() else length,
            "n": self.patch.n,
            "k": self.patch.k,
            "p": self.noise.p,
        }
        if self.noise.rounds:
            metadata |= {"rounds": self.noise.rounds, "p_measure": self.noise.p_measure}
        # JSON has no infinity, so the bias is kept as text.
        return metadata | ({} if series.model.bias is None else {"bias": f"{series.model.bias:g}"})

    @functools.cached_property
    def strong_id(self) -> str:
        decoder = self.series.decoder
        if isinstance(decoder, str) or (placement := place(decoder, self.patch)).is_trusted:
            return _digest(self._identity)
        # An edit of a user's family may show only at this size.
        return _digest([self._identity, fingerprint(placement.rule), placement.max_steps])

    def experiment(self, seed: int, backend: str = "native") -> Experiment | BaselineExperiment:
        decoder = self.series.decoder
        if isinstance(decoder, str):
            return BaselineExperiment(decoder, self.patch, self.series.errors, self.noise, seed)
        return Experiment(place(decoder, self.patch, backend), self.noise, seed)

    def batches(self, start: int, stop: int) -> Iterator[range]:
        """Batches that grow with the shots before them.

        Their ends depend on the task alone, so a point that stops at a number of failures stops at
        the same shot however it was shared out or interrupted.
        """
        largest = min(_LARGEST_BATCH, _BATCH_QUBITS // (self.patch.n * (self.noise.rounds + 1)))
        while start < stop:
            size = 1 << max(_SMALLEST_BATCH, min(largest, start // 2)).bit_length() - 1
            yield range(start, start := min(stop, (start // size + 1) * size))


def _digest(value: object) -> str:
    """It starts with a letter, so that a spreadsheet never takes it for a number."""
    return "s" + hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:32]
