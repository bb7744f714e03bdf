"""A decoder compiled for a code, before any size is chosen."""

import contextlib
import dataclasses
import functools
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from polycodes import files, limits
from polycodes.algebra.basis import GroebnerBasis, groebner_basis
from polycodes.algebra.submodule import image
from polycodes.algebra.torus import SizeLike, Torus, torus_for, with_axis
from polycodes.automaton.ports import CORRECTIONS, EVENTS, PRIORS
from polycodes.automaton.rule import Rule, fingerprint
from polycodes.codes.code import Code, least_side, size_within
from polycodes.codes.patch import Patch
from polycodes.codes.stabilizers import Sector
from polycodes.collector import collector_paused
from polycodes.decoding import compiled_file, guarantee
from polycodes.decoding.compiled_file import CompiledFile
from polycodes.decoding.patch_decoder import PatchDecoder
from polycodes.decoding.placement import Placement
from polycodes.decoding.recipe import Recipe
from polycodes.decoding.soundness import (
    LowWeightFailure,
    find_failing_pairs,
    find_low_weight_failure,
)
from polycodes.errors import PolycodesError, PolycodesWarning, instance, whole_number
from polycodes.faults.history import is_steady, steady, unrolled
from polycodes.faults.model import FaultModel, without_rates
from polycodes.faults.splitting import spectators
from polycodes.faults.time import Time
from polycodes.progress import working
from polycodes.rules.core.family import Family, is_built_in, step_limit
from polycodes.rules.core.parameters import overridden
from polycodes.rules.core.problem import Problem
from polycodes.rules.core.stage import Hypothesis

_LARGEST_CHECKED = 4096


@dataclass(frozen=True, repr=False)
class Decoder:
    """A local decoder for one sector of a code, made by `compile`. It serves every size.

    Attributes:
        code: The code.
        errors: The sector: "X", "Z" or "XZ".
        basis: The Gröbner basis with its lifts and δ, in the reflected variables. It is None for a
            decoder that is not generated from one.

    Examples:
        >>> import polycodes as pc
        >>> decoder = pc.compile("toric", "division")
        >>> decoder.range, decoder.bits_per_cell
        (2, 6)
        >>> decoder.guarantee
        'proven: a threshold exists for the division'
    """

    code: Code
    errors: str
    basis: GroebnerBasis | None
    _recipe: Recipe
    _faults: FaultModel | None = None

    @classmethod
    def load(cls, path: files.PathLike) -> "Decoder":
        """Reads a compiled decoder file.

        Args:
            path: A file that `save` or `polycodes compile -o` wrote.

        Returns:
            The decoder, which decodes exactly as it did when it was saved.

        Raises:
            PolycodesError: If the file cannot be read, or its basis does not belong to its code.
        """
        with files.blaming(path):
            return from_file(CompiledFile.from_document(files.read_document(Path(path))))

    @property
    def recipe(self) -> Recipe:
        """Its `name`, and its `family` with a value for every parameter."""
        return self._recipe

    @property
    def name(self) -> str:
        """The name of the recipe."""
        return self._recipe.name

    @property
    def parameters(self) -> dict[str, Any]:
        """The value of every parameter. One that is None is chosen with the size."""
        return self._recipe.family.parameters()

    @property
    def is_streaming(self) -> bool:
        """Whether it takes rounds of noisy measurements one at a time."""
        return self._recipe.family.is_streaming

    @property
    def is_soft(self) -> bool:
        """Whether it takes priors for each shot, through the port "priors" of its Rule."""
        if is_built_in(self._recipe.family):
            return bool(self.parameters.get("soft"))
        return PRIORS in rule_for(self).inputs.by_name

    @functools.cached_property
    def faults(self) -> FaultModel:
        """The faults that it was generated from. For a code alone, they have no probabilities."""
        return self._faults or without_rates(self.code.sector(self.errors), self.is_streaming)

    @property
    def time(self) -> Time:
        """How it takes its events. The layers of a history are those at its nominal size."""
        return _time(self, nominal_torus(self), None)

    @property
    def guarantee(self) -> str:
        """What is proven about this decoder, starting with "proven" or "not proven".

        It starts with "proven" only if all its `hypotheses` are met.
        """
        found = guarantee.verdict(self._recipe.family, self.hypotheses())
        return found + guarantee.WITH_PRIORS * self.is_soft

    @property
    def range(self) -> int:
        """The ℓ₁ distance of the farthest cell that enters one phase of a cell's update.

        Where it depends on the size, this is its value at L = 16, and `range_note` says so.
        """
        return rule_for(self).range

    @property
    def range_note(self) -> str:
        """How the range depends on the size, in words. It is empty if the range is bounded."""
        stage, torus = self.recipe.family.first_stage, nominal_torus(self)
        if is_built_in(self.recipe.family) or self.faults.is_of_one_size:
            return stage.range_note()
        with contextlib.suppress(PolycodesError):
            side = least_side(self.code, 2 * size_within(self.code, torus).length)
            if (wider := rule_for(self, self.code.on(side).torus).range) > self.range:
                return f"it grows with L, to {wider} at L = {side}"
        return ""

    @property
    def bits_per_cell(self) -> float:
        """The memory of a cell, corrections included and the shared clock left out.

        Where it grows with the size, this is its value at L = 16.
        """
        return rule_for(self).bits_per_cell

    def hypotheses(self, size: SizeLike | None = None) -> list[Hypothesis]:
        """Lists the conditions under which the paper's theorems give this decoder a threshold.

        Args:
            size: The size at which to judge them. Without one, a condition is met only if it holds
                at L = 16 and goes on holding as L grows.

        Returns:
            Each condition, as met, not met or not checkable.
        """
        torus = None if size is None else torus_for(size, self.code.variables)
        return guarantee.hypotheses(self._recipe.family, self.faults, torus)

    def on(self, patch: Patch | SizeLike | None = None, *, backend: str = "native") -> PatchDecoder:
        """Places the decoder on a finite patch, where its rule is run as machine code.

        Args:
            patch: A patch of its code, or a size that `Code.on` accepts. By default it is
                the usual size, or that of its faults if they are of one size.
            backend: "native", or "numpy" for the slow interpreter that defines the result.

        Returns:
            The decoder at that size.

        Raises:
            PolycodesError: If the patch is of another code, or its size does not suit the rule.
        """
        placed = PatchDecoder(
            place(self, patch, backend), functools.partial(self.on, patch, backend=backend)
        )
        check_choice(self, placed.patch)
        return placed

    def to_json(self) -> str:
        """Describes the decoder in full.

        Returns:
            The contents of a compiled decoder file.
        """
        document = compiled_file.to_document(
            self.code,
            self.errors,
            self._recipe,
            self.basis,
            self._faults,
            guarantee=self.guarantee,
            range=self.range,
            **({"range_note": note} if (note := self.range_note) else {}),
            bits_per_cell=self.bits_per_cell,
            **_edition(self),
        )
        return files.to_json(document) + "\n"

    def save(self, path: files.PathLike) -> None:
        """Writes a compiled decoder file, which is accepted wherever a recipe is.

        Args:
            path: Where to write it.
        """
        text = self.to_json()
        whole_number("the bytes of a compiled decoder file", len(text), 0, limits.FILE_BYTES)
        files.write_file(path, text)

    def __repr__(self) -> str:
        return f"<Decoder {self.name!r} for {self.errors} errors of {self.code.name!r}>"


def with_faults(decoder: Decoder, faults: FaultModel | None) -> Decoder:
    """The same recipe and basis, compiled for these faults or for the code alone."""
    return Decoder(decoder.code, decoder.errors, decoder.basis, decoder.recipe, faults)


def nominal_torus(decoder: Decoder) -> Torus:
    code = decoder.code
    if decoder.faults.is_of_one_size:
        return code.on(decoder.faults.lattice).torus
    side = least_side(code, decoder.recipe.family.first_stage.nominal_side())
    torus = Torus.parse(side, len(code.variables))
    return boundary.torus_at(torus) if (boundary := code.stabilizers.boundary) else torus


def nominal_size(decoder: Decoder) -> Torus:
    return size_within(decoder.code, nominal_torus(decoder))


def _time(decoder: Decoder, torus: Torus, layers: int | None) -> Time:
    faults = decoder.faults
    if decoder.is_streaming or not faults.has_rounds:
        return Time("stream" if decoder.is_streaming else "syndrome", 1, faults.period)
    return Time("history", layers or faults.layers or torus.length + 1, faults.period)


def problem_for(decoder: Decoder, torus: Torus | None = None, layers: int | None = None) -> Problem:
    """What the decoder's Rule is built for, by default at its nominal size and length."""
    torus = torus or nominal_torus(decoder)
    faults, time = (
        decoder.faults.at(size_within(decoder.code, torus)),
        _time(decoder, torus, layers),
    )
    watching = spectators(faults.sector)
    if not time.is_history:
        return Problem(steady(faults, torus), torus, decoder.basis, time, None, watching)
    whole_number("the cells times the rounds", torus.cells * time.layers, 1, limits.PATCH_QUBITS)
    space = Problem(without_rates(decoder.code.sector(decoder.errors), False), torus, decoder.basis)
    whole = unrolled(faults, torus, time.layers), with_axis(torus, time.layers)
    return Problem(*whole, decoder.basis, time, space, watching)


def rule_for(decoder: Decoder, torus: Torus | None = None) -> Rule:
    return _rule(decoder.recipe.family, problem_for(decoder, torus))


def place(
    decoder: Decoder,
    patch: Patch | SizeLike | None,
    backend: str = "native",
    layers: int | None = None,
) -> Placement:
    faults, family = decoder.faults, decoder.recipe.family
    if not isinstance(patch, Patch):
        patch = decoder.code.on(
            faults.lattice if patch is None and faults.is_of_one_size else patch
        )
    if patch.code != decoder.code:
        raise PolycodesError(
            f"the patch must be of the code that was compiled, {decoder.code.name!r}, "
            "but its generators differ"
        )
    problem, relaid = problem_for(decoder, patch.torus, layers), None
    if problem.time.is_history:
        relaid = functools.lru_cache(maxsize=4)(functools.partial(place, decoder, patch, backend))
    length = problem.torus.length
    laid = faults.at(patch.lattice), problem.time, _rule(family, problem)
    variables = functools.partial(family.first_stage.variables, problem)
    limit = step_limit(family, length)
    return Placement(patch, *laid, limit, backend, is_built_in(family), relaid, variables)


def check_choice(decoder: Decoder, patch: Patch) -> None:
    """Warns if a decoder that `auto` chose fails on light errors of this patch.

    On a large patch, a light error meets the same as on the torus that the choice was tried on.
    """
    if (
        decoder.recipe.is_chosen
        and not decoder.faults.has_probabilities
        and patch.n <= _LARGEST_CHECKED
        and patch.k
        and (failure := _low_weight_failure(decoder, patch))
    ):
        warnings.warn(
            f"{decoder.name} has found no sound decoder for {decoder.code.name!r} at the size "
            f"{patch.lattice}: its choice fails on {failure}. Try tune, or compile it for that "
            "size",
            PolycodesWarning,
            stacklevel=3,
        )


@functools.lru_cache(maxsize=256)
def _low_weight_failure(decoder: Decoder, patch: Patch) -> LowWeightFailure | None:
    placement = place(decoder, patch)
    tries_pairs = decoder.code.has_boundaries and not decoder.is_streaming
    return find_low_weight_failure(placement) or (
        find_failing_pairs(placement) if tries_pairs else None
    )


def _rule(family: Family, problem: Problem) -> Rule:
    """A user's rule may call a function that has been redefined since, so it is never kept."""
    make = _kept_rule if is_built_in(family) else _checked_rule
    return make(family, problem, problem.torus.length)


def _checked_rule(family: Family, problem: Problem, _: int) -> Rule:
    """The last argument is L, which may differ between two ways of writing one twisted torus."""
    with working(f"building the rule of {family.name!r}"), collector_paused():
        rule = instance(f"the rule of {family.name!r}", family.rule(problem), Rule)
    needs = {
        "axes": (rule.dimension, problem.dimension),
        "inputs, one for each check": (len(rule.inputs[EVENTS]), len(problem.sector.checks)),
        "outputs, one for each error slot": (
            len(rule.outputs[CORRECTIONS]),
            len(problem.sector.slots),
        ),
    }
    for what, (found, wanted) in needs.items():
        if found != wanted:
            raise PolycodesError(
                f"the rule of {family.name!r} must have {wanted} {what}, got {found}"
            )
    if rule.is_streaming != family.is_streaming:
        raise PolycodesError(
            f"the family {family.name!r} has is_streaming = {family.is_streaming}, "
            f"but its rule has {rule.is_streaming}"
        )
    return rule


_kept_rule = functools.lru_cache(maxsize=32)(_checked_rule)


def decodable_sector(code: Code, errors: str | None) -> Sector:
    sector = code.sector(errors)
    if not sector.checks:
        raise PolycodesError(
            f"no generator of {code.name!r} sees {sector.errors} errors, so there is nothing to "
            f"decode; its sector is {code.sectors[0]!r}"
        )
    return sector


def build(
    code: Code,
    errors: str | None,
    recipe: Recipe,
    parameters: Mapping[str, Any],
    earlier: Decoder | None = None,
    faults: FaultModel | None = None,
) -> Decoder:
    """A decoder from a recipe and overrides. It keeps the lifts of an `earlier` one if it can."""
    sector = decodable_sector(code, errors)
    if vars(recipe.family).keys() - {field.name for field in dataclasses.fields(recipe.family)}:
        raise PolycodesError(f"{recipe.name!r} may hold nothing but its declared parameters")
    fitted = overridden(recipe.family, parameters).fitted(sector)
    family = instance("what `fitted` returns", fitted, Family)  # type: ignore[type-abstract]
    problem = family.first_stage.basis_problem(sector)
    if earlier and problem == earlier.recipe.family.first_stage.basis_problem(sector):
        basis = earlier.basis
    else:
        with working(f"computing the Gröbner basis of {code.name!r}"):
            basis = groebner_basis(*problem) if problem else None
    decoder = Decoder(
        code, sector.errors, basis, dataclasses.replace(recipe, family=family), faults
    )
    if faults and family.is_streaming:
        _require_steady(faults, is_built_in(family) and bool(family.parameters().get("coupled")))
    elif faults and faults.has_rounds and not family.first_stage.takes_histories:
        raise PolycodesError(
            "this rule takes one perfect syndrome; under noisy measurements use a streaming "
            "recipe, or one that is generated for the code, such as 'auto'"
        )
    return decoder


def _require_steady(faults: FaultModel, is_coupled: bool) -> None:
    if not faults.has_rounds:
        raise PolycodesError("these faults have no rounds, so they need a recipe such as 'auto'")
    if not is_steady(faults, is_coupled):
        raise PolycodesError(
            "a streaming decoder treats all rounds alike, but the first or last rounds of this "
            "model have faults or lack detectors that the middle ones do not; use 'auto'"
        )


def from_file(file: CompiledFile) -> Decoder:
    """The decoder with the file's own lifts, so that it corrects as it did when it was saved."""
    sector = file.code.sector(file.errors)
    basis = None
    if problem := file.recipe.family.first_stage.basis_problem(sector):
        excitation_map, order = problem
        sound = all(
            excitation_map @ g.lift == g.syndrome
            and g.leading_term == max(g.syndrome.terms, key=order.key, default=None)
            for g in file.elements
        )
        syndromes = [g.syndrome for g in file.elements]
        true = image(excitation_map, order).elements
        if not sound or len(syndromes) != len(true) or set(syndromes) != set(true):
            raise PolycodesError(
                "its basis or lifts do not belong to its code and recipe; "
                "`polycodes verify` says why"
            )
        basis = GroebnerBasis(order, file.elements)
    recipe = dataclasses.replace(file.recipe, family=file.recipe.family.fitted(sector))
    decoder = Decoder(file.code, file.errors, basis, recipe, file.faults)
    if "rule" in file.stated and file.stated["rule"] != _edition(decoder).get("rule"):
        message = f"the family {recipe.family.name!r} has been edited since this file was saved"
        warnings.warn(message, PolycodesWarning, stacklevel=3)
    return decoder


def _edition(decoder: Decoder) -> dict[str, str]:
    """A user's family may be edited and keep its name, so its file also says what its rule did."""
    return {} if is_built_in(decoder.recipe.family) else {"rule": fingerprint(rule_for(decoder))}
