"""One point of a study, and the identity under which its results are stored."""

import dataclasses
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
from polycodes.codes.patch import Patch
from polycodes.compiler import DecoderLike, compile_with, sector_of
from polycodes.decoding.decoder import (
    Decoder,
    compiled_for,
    place,
    rule_of,
    takes_histories,
)
from polycodes.decoding.experiment import Experiment
from polycodes.decoding.placement import NOT_STREAMING
from polycodes.decoding.shots import usual_noise
from polycodes.errors import PolycodesError, PolycodesWarning
from polycodes.faults.dem.model import DetectorModel
from polycodes.faults.exposure import Exposure, FromDem, OnPatch
from polycodes.faults.kinds import NoisyCode
from polycodes.faults.model import Source
from polycodes.interop.baselines import BASELINES, BaselineExperiment
from polycodes.noise.model import Noise, NoiseModel
from polycodes.noise.scheduling import schedule_for
from polycodes.rules.core.family import is_built_in
from polycodes.rules.core.parameters import identifying, recorded

_SMALLEST_BATCH, _LARGEST_BATCH = 2**9, 2**16
_BATCH_QUBITS = 2**26


@dataclass(frozen=True)
class Series:
    """All that the points of one family of curves share: everything but the size and p.

    Attributes:
        decoder: A decoder, or the name of a baseline.
        listed: If the faults are those of a detector error model, that model.
    """

    code: Code
    errors: str
    decoder: Decoder | str
    model: NoiseModel
    listed: DetectorModel | None = None

    @classmethod
    def of(
        cls,
        subject: Code | Source,
        decoder: DecoderLike | None,
        errors: str | None,
        model: NoiseModel,
        parameters: Mapping[str, Any] | None = None,
        sizes: Sequence[SizeLike | None] = (),
    ) -> "Series":
        code = subject if isinstance(subject, Code) else subject.code
        listed, drawn = subject if isinstance(subject, DetectorModel) else None, model
        if isinstance(subject, NoisyCode):
            drawn = dataclasses.replace(subject.model, rounds=model.rounds)
            model = dataclasses.replace(model, rounds=None)
        if isinstance(decoder, str) and decoder in BASELINES:
            if parameters:
                raise PolycodesError(f"the baseline {decoder!r} has no parameters")
            errors = errors if isinstance(subject, Code) else sector_of(subject, errors, model)
            return cls(code, code.sector(errors).errors, decoder, drawn, listed)
        compiled = compile_with(subject, decoder, errors, dict(parameters or {}), model, sizes)
        has_rounds = listed.has_rounds if listed else drawn.is_repeated
        if has_rounds and not (compiled.is_streaming or takes_histories(compiled)):
            raise PolycodesError(NOT_STREAMING)
        if takes_histories(compiled) and not has_rounds:
            name = usual_noise(compiled_for(compiled), True).name
            raise PolycodesError(f"this decoder was compiled for {name} noise; give that noise too")
        return cls(code, compiled.errors, compiled, drawn, listed)

    @property
    def noise_name(self) -> str:
        return "listed" if self.listed else self.model.name

    @property
    def decoder_name(self) -> str:
        return self.decoder if isinstance(self.decoder, str) else self.decoder.name

    @functools.cached_property
    def fingerprint(self) -> str:
        """It changes with anything that could change a count, or the name that it goes under."""
        left_out = "description", "size", "schedule"
        code = {k: v for k, v in to_document(self.code).items() if k not in left_out}
        decoder: Any = self.decoder
        if isinstance(decoder, Decoder):
            stored, family = json.loads(decoder.to_json()), decoder.recipe.family
            # A user may edit a rule and keep its name, so it is known by what it does.
            edition = [] if is_built_in(family) else [fingerprint(rule_of(decoder))]
            decoder = [decoder.name, family.name, identifying(family), stored["basis"], *edition]
            decoder += (
                [stored["faults"], stored["code"].get("schedule")] if "faults" in stored else []
            )
        noise: list[object] = [vars(self.model), *([self.listed.digest] if self.listed else [])]
        if self.model.has_gates:
            noise.append(schedule_for(self.code).to_table(self.code.variables))
        return _digest([code, self.errors, decoder, *noise])[:13]

    @functools.cached_property
    def provenance(self) -> dict[str, Any]:
        """The code and the decoder, as a results file records them."""
        document = to_document(self.code)
        generators = "; ".join(map(pauli_text, document["generators"])).replace(" + ", "+")
        found = {"variables": document["variables"], "generators": generators}
        found |= {"boundary": document["boundary"]} if "boundary" in document else {}
        found = {} if self.listed else found
        if isinstance(self.decoder, Decoder):
            family = self.decoder.recipe.family
            found |= {"family": family.name, "parameters": recorded(family)}
        else:
            found |= {"family": BASELINES[self.decoder]}
        return found

    def at(self, size: SizeLike | None, p: object) -> "Task":
        patch = self.code.on(size)
        if self.listed:
            if p is not None or patch.torus != self.listed.lattice.torus:
                raise PolycodesError("a circuit has its own size and error rates, so give none")
            return Task(self, patch, None)
        if p is None:
            raise PolycodesError("a code needs an error rate p")
        if not patch.k:
            warnings.warn(
                f"k = 0 at the size {patch.lattice}: nothing is encoded, so only shots that do "
                "not converge count as failures",
                PolycodesWarning,
                stacklevel=3,
            )
        return Task(self, patch, self.model.on(patch, p, self.errors))


@dataclass(frozen=True)
class Task:
    """Its `noise` is None if the series has a list of faults."""

    series: Series
    patch: Patch
    noise: Noise | None

    @property
    def label(self) -> str:
        if self.noise is None:
            return self.series.code.name
        return f"{self.patch.lattice}, p = {self.noise.p:g}"

    @property
    def rounds(self) -> int:
        listed = self.series.listed
        return self.noise.rounds if self.noise else listed.rounds - 1 if listed else 0

    @functools.cached_property
    def metadata(self) -> dict[str, Any]:
        return self._identity | self.series.provenance

    @functools.cached_property
    def _identity(self) -> dict[str, Any]:
        """The metadata that `strong_id` is made from. `series` stands for all the rest."""
        series, torus = self.series, self.patch.lattice
        if self.noise is None:
            assert series.listed is not None
            return {
                "code": series.code.name,
                "noise": series.noise_name,
                "series": series.fingerprint,
                "size": self.patch.size,
                "rounds": self.rounds,
                "detectors": len(series.listed.used),
                "k": series.listed.listing.flips.shape[1],
            }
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
        if isinstance(decoder, str) or is_built_in(decoder.recipe.family):
            return _digest(self._identity)
        placement = place(decoder, self.patch)
        # An edit of a user's family may show only at this size.
        return _digest([self._identity, fingerprint(placement.rule), placement.max_steps])

    def exposure(self, seed: int) -> Exposure:
        if self.noise is None:
            assert self.series.listed is not None
            return FromDem(self.series.listed, seed)
        return OnPatch(self.patch, self.series.errors, self.noise, seed)

    def experiment(self, seed: int, backend: str = "native") -> Experiment | BaselineExperiment:
        decoder = self.series.decoder
        if isinstance(decoder, str):
            return BaselineExperiment(decoder, self.exposure(seed))
        return Experiment(place(decoder, self.patch, backend, self.rounds + 1), self.exposure(seed))

    def batches(self, start: int, stop: int) -> Iterator[range]:
        """Batches that grow with the shots before them.

        Their ends depend on the task alone, so a point that stops at a number of failures stops at
        the same shot however it was shared out or interrupted.
        """
        largest = min(_LARGEST_BATCH, _BATCH_QUBITS // (self.patch.n * (self.rounds + 1)))
        while start < stop:
            size = 1 << max(_SMALLEST_BATCH, min(largest, start // 2)).bit_length() - 1
            yield range(start, start := min(stop, (start // size + 1) * size))


def _digest(value: object) -> str:
    """It starts with a letter, so that a spreadsheet never takes it for a number."""
    return "s" + hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:32]
