"""One point of a study, and the identity under which its results are stored."""

import dataclasses
import functools
import hashlib
import json
import numbers
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from polycodes import limits
from polycodes.algebra.torus import SizeLike, Torus, with_shortest_vectors
from polycodes.automaton.rule import fingerprint
from polycodes.codes.code import Code, to_document
from polycodes.codes.generators import pauli_text
from polycodes.codes.patch import Patch
from polycodes.compiler import (
    DecoderLike,
    compile_with,
    handed_over,
    of_noise,
    require_match,
    sector_of,
    subject_for,
)
from polycodes.decoding.decoder import (
    Decoder,
    place,
    rule_for,
    with_faults,
)
from polycodes.decoding.experiment import MANY_SHOTS, Experiment
from polycodes.decoding.judging import FaultList
from polycodes.decoding.placement import NOT_STREAMING, Placement
from polycodes.errors import PolycodesError, PolycodesWarning, brief, probability, whole_number
from polycodes.faults import documents
from polycodes.faults.both_sectors import identity_of_the_rest
from polycodes.faults.finite import FiniteModel
from polycodes.faults.model import FaultModel, FaultsLike, at_erasure
from polycodes.faults.sampler import Sampler
from polycodes.interop.baselines import BASELINES, BaselineExperiment
from polycodes.noise.model import CODE_CAPACITY, NoiseModel, default_rate
from polycodes.rules.core.family import is_built_in
from polycodes.rules.core.parameters import identifying, recorded

_SMALLEST_BATCH, _LARGEST_BATCH = 2**9, 2**16
_BATCH_QUBITS = 2**26
_OWN = "a circuit has its own size and error rates, and its own rounds, so give none"
_UNTOLD = (
    "takes no priors for each shot, so it meets the erasures or soft outcomes untold; 'auto' takes "
    "them if it is compiled with soft=True"
)
_NO_ROUNDS = "rounds needs phenomenological or circuit noise"


@dataclass(frozen=True)
class Series:
    """All that the points of one family of curves share: everything but the size and p.

    Attributes:
        faults: The noise, at some size and rate.
        decoder: A decoder, or the name of a baseline.
        rounds: The noisy rounds, or None for the model's default at each size.
        p: The rate of a point that is given none, if the noise has one of its own.
        size: The size of a point that is given none, if the noise has one of its own.
        is_told: Whether the decoder of each point takes its priors from the faults there.
        untold: Compiles the decoder that release 0.2 used for the same request, if that differs.
        given: The parameters that the user has set.
        discard_below: The confidence below which a shot is discarded, if shots are ranked at all.
        is_unmerged: Whether it goes on with a `pymatching` sweep of release 0.2, which kept only
            the likeliest of parallel edges. It must then have none.
    """

    faults: FaultModel
    decoder: Decoder | str
    rounds: int | None = None
    p: float | None = None
    size: Torus | None = None
    is_told: bool = False
    untold: Callable[[], Decoder] | None = field(default=None, compare=False)
    given: Mapping[str, Any] = field(default_factory=dict, compare=False)
    is_unmerged: bool = False
    discard_below: float | None = None

    @classmethod
    def of(
        cls,
        subject: FaultsLike,
        decoder: DecoderLike | None,
        errors: str | None,
        noise: NoiseModel,
        rounds: int | None = None,
        parameters: Mapping[str, Any] | None = None,
        sizes: Sequence[SizeLike | None] = (),
    ) -> "Series":
        subject = subject_for(subject, decoder, None, parameters)
        code, given = subject if isinstance(subject, Code) else subject.code, dict(parameters or {})
        own = sector_of(subject, errors, noise) if isinstance(subject, FaultModel) else None
        chosen: Decoder | str
        if isinstance(decoder, str) and decoder in BASELINES:
            if given:
                raise PolycodesError(f"the baseline {decoder!r} has no parameters")
            chosen, is_told = decoder, False
        elif ready := handed_over(decoder):
            # It is the user's choice, so it stays as it is whatever noise it is to meet.
            require_match(ready, code, own or errors)
            chosen, is_told = compile_with(ready.code, ready, None, given), False
        else:
            chosen = compile_with(subject, decoder, errors, given, noise, sizes)
            is_told = chosen.faults.has_probabilities
        p: float | None
        if isinstance(subject, FaultModel):
            faults, p = subject, subject.p
        else:
            errors = code.sector(errors).errors if isinstance(chosen, str) else chosen.errors
            patches = [code.on(size) for size in sizes if size is not None]
            faults, p = of_noise(code, errors, noise, patches), default_rate(noise)
        untold = None
        if isinstance(chosen, Decoder):
            _require_same_time(chosen, faults)
            if (noise.has_heralds or faults.heralds) and not chosen.is_soft and "soft" not in given:
                warnings.warn(f"{chosen.name!r} {_UNTOLD}", PolycodesWarning, stacklevel=3)
            if is_told and code is subject and not noise.has_heralds:
                had_faults = noise.has_gates or chosen.time.is_history
                earlier = (chosen, None, given) if had_faults else (decoder, errors, given)
                plain = NoiseModel("" if had_faults else noise.name)
                untold = functools.partial(compile_with, code, *earlier, plain, sizes)
        if rounds is not None and (faults.detectors is not None or not faults.has_rounds):
            raise PolycodesError(_OWN if faults.detectors is not None else _NO_ROUNDS)
        count = None if rounds is None else whole_number("rounds", rounds, 1, limits.STEPS)
        size = faults.lattice if code is not subject or faults.is_of_one_size else None
        return cls(faults, chosen, count, p, size, is_told, untold, given)

    def discarding(self, level: object) -> "Series":
        """The same with postselection, unless the level is None."""
        if level is None:
            return self
        if isinstance(self.decoder, str):
            raise PolycodesError(f"the baseline {self.decoder!r} gives no confidence to discard by")
        if isinstance(level, bool) or not isinstance(level, numbers.Real) or not float(level) <= 0:
            raise PolycodesError(
                f"discard_below must be a confidence, from -inf to 0, got {brief(level)}"
            )
        return dataclasses.replace(self, discard_below=float(level))

    @property
    def code(self) -> Code:
        return self.faults.code

    @property
    def errors(self) -> str:
        return self.faults.sector.errors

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
            edition = [] if is_built_in(family) else [fingerprint(rule_for(decoder))]
            decoder = [decoder.name, family.name, identifying(family), stored["basis"], *edition]
            if self.is_told:
                decoder.append("told")
            elif "faults" in stored:
                decoder += [stored["faults"], stored["code"].get("schedule")]
        elif BASELINES[decoder].reads_more:
            decoder = [decoder, *identity_of_the_rest(self.faults)]
        elif self._merges_edges:
            decoder = [decoder, "independent"]
        noise = documents.identity(self.faults, self.rounds)
        discarding = [] if self.discard_below is None else [str(self.discard_below)]
        return _digest([code, self.errors, decoder, *noise, *discarding])[:13]

    @functools.cached_property
    def provenance(self) -> dict[str, Any]:
        """The code and the decoder, as a results file records them."""
        document = to_document(self.code)
        generators = "; ".join(map(pauli_text, document["generators"])).replace(" + ", "+")
        found = {"variables": document["variables"], "generators": generators}
        found |= {"boundary": document["boundary"]} if "boundary" in document else {}
        found = found if self.faults.detectors is None else {}
        if isinstance(self.decoder, str):
            found |= {"parameters": {"merge_strategy": "independent"}} if self._merges_edges else {}
            return found | {"family": BASELINES[self.decoder].description}
        if (
            documents.noise_name(self.faults) != CODE_CAPACITY
            or len(documents.labels(self.faults)) > 1
        ):
            found["priors"] = "of this point" if self.is_told else "fixed"
        found |= {} if self.discard_below is None else {"discard_below": f"{self.discard_below:g}"}
        family = self.decoder.recipe.family
        return found | {"family": family.name, "parameters": recorded(family)}

    @property
    def _merges_edges(self) -> bool:
        return self.decoder == "pymatching" and not self.is_unmerged

    def at(self, size: SizeLike | None, p: object, erasure: object = None) -> "Task":
        patch = self.code.on(self.size if size is None else size)
        if self.faults.detectors is not None:
            if p is not None or patch.lattice != self.faults.lattice:
                raise PolycodesError(_OWN)
        elif p is None and self.p is None:
            raise PolycodesError("a code needs an error rate p")
        elif not patch.k:
            warnings.warn(
                f"k = 0 at the size {patch.lattice}: nothing is encoded, so only shots that do "
                "not converge count as failures",
                PolycodesWarning,
                stacklevel=3,
            )
        faults = self.faults.at(patch.lattice, self.p if p is None else probability("p", p))
        faults = faults if erasure is None else at_erasure(faults, erasure)
        return Task(self, patch, faults, with_shortest_vectors(patch.lattice).length)


def _require_same_time(decoder: Decoder, faults: FaultModel) -> None:
    if faults.has_rounds and not decoder.time.has_rounds:
        raise PolycodesError(NOT_STREAMING)
    if decoder.time.is_history and not faults.has_rounds:
        name = documents.noise_name(decoder.faults)
        raise PolycodesError(f"this decoder was compiled for {name} noise; give that noise too")


@dataclass(frozen=True)
class Task:
    """A series at one size and rate.

    Attributes:
        length: L, which sets the default rounds and the step limit. It is the least that the
            lattice can be written with, unless an older sweep is resumed.
    """

    series: Series
    patch: Patch
    faults: FaultModel
    length: int

    @property
    def label(self) -> str:
        if self.faults.detectors is not None:
            return self.series.code.name
        erased = "" if self.erasure is None else f", erasure {self.erasure:g}"
        return f"{self.patch.lattice}, p = {self.faults.p:g}{erased}"

    @property
    def erasure(self) -> float | None:
        return documents.labels(self.faults).get("erasure")

    @property
    def finite(self) -> FiniteModel:
        rounds = self.series.rounds
        if rounds is None and self.faults.has_rounds and not self.faults.layers:
            rounds = self.length
        return self.faults.on(self.patch, rounds=rounds)

    @functools.cached_property
    def rounds(self) -> int:
        return self.finite.rounds

    @functools.cached_property
    def metadata(self) -> dict[str, Any]:
        return self._identity | self.series.provenance

    @functools.cached_property
    def _identity(self) -> dict[str, Any]:
        """The metadata that `strong_id` is made from. `series` stands for all the rest."""
        series, faults, torus = self.series, self.faults, self.patch.lattice
        found: dict[str, Any] = {"code": series.code.name, "noise": documents.noise_name(faults)}
        found |= {"series": series.fingerprint, "size": self.patch.size}
        if faults.detectors is not None:
            used = faults.detectors - len(faults.unused_detectors)
            return found | {
                "rounds": self.rounds,
                "detectors": used,
                "k": self.finite.parities.shape[0],
            }
        side = round(torus.cells ** (1 / len(torus.shape)), 6)
        found |= {"errors": series.errors, "L": int(side) if side.is_integer() else side}
        found |= {"n": self.patch.n, "k": self.patch.k, **documents.labels(faults)}
        found |= {"rounds": self.rounds} if self.rounds else {}
        return found | ({} if self.length == torus.length else {"length": self.length})

    @functools.cached_property
    def strong_id(self) -> str:
        decoder = self.series.decoder
        if isinstance(decoder, str) or is_built_in(decoder.recipe.family):
            return _digest(self._identity)
        placement = self.placement()
        # An edit of a user's family may show only at this size.
        return _digest([self._identity, fingerprint(placement.rule), placement.max_steps])

    def placement(self, backend: str = "native") -> Placement:
        decoder, patch = self.series.decoder, self.patch
        assert isinstance(decoder, Decoder)
        if self.series.is_told and any(fault.probability for fault in self.faults.faults):
            told = decoder.faults.at(patch.lattice, self.faults.p)
            decoder = with_faults(
                decoder, told if self.erasure is None else at_erasure(told, self.erasure)
            )
        if self.length != patch.lattice.length:
            patch = patch.code.on(with_shortest_vectors(patch.lattice))
        return place(decoder, patch, backend, self.finite.layers)

    def experiment(
        self, seed: int, backend: str = "native", shots: int = MANY_SHOTS
    ) -> Experiment | BaselineExperiment:
        decoder, sampler = self.series.decoder, Sampler(self.finite, seed)
        if isinstance(decoder, str):
            return BaselineExperiment(decoder, self.faults, sampler)
        return Experiment(self.placement(backend), sampler, shots, self.series.discard_below)

    def require_no_heralds(self) -> None:
        if self.faults.heralds:
            raise PolycodesError(
                "rare failures are found among sets of faults, which say nothing of erasures or "
                "soft outcomes; use sample or sweep for this noise"
            )

    def fault_list(self) -> FaultList:
        """That of its experiment, without the cost of setting the decoder up."""
        decoder, sampler = self.series.decoder, Sampler(self.finite, 0)
        if isinstance(decoder, str):
            return BASELINES[decoder].peer(self.faults, sampler).listed(sampler.finite)[0]
        return FaultList.of(sampler.finite)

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
