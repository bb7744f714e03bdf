"""The front door: a code and a recipe in any of their forms, to a decoder."""

import contextlib
import dataclasses
import functools
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

from polycodes import files
from polycodes.algebra.torus import SizeLike
from polycodes.automaton.ports import CORRECTIONS
from polycodes.automaton.properties import check_gated
from polycodes.codes.code import Code
from polycodes.codes.patch import Patch
from polycodes.decoding.compiled_file import CompiledFile
from polycodes.decoding.decoder import (
    Decoder,
    build,
    check_choice,
    decodable_sector,
    from_file,
    rule_for,
)
from polycodes.decoding.placement import NOT_STREAMING
from polycodes.decoding.recipe import AutoRecipe, Recipe, read_recipe
from polycodes.decoding.shots import usual_faults
from polycodes.errors import LimitError, PolycodesError, PolycodesWarning, Refuted
from polycodes.faults.documents import noise_name
from polycodes.faults.finite import NO_PROBABILITIES
from polycodes.faults.history import is_steady
from polycodes.faults.model import (
    FaultModel,
    FaultsLike,
    as_code_or_model,
    is_circuit,
    without_rates,
)
from polycodes.noise.cycle import lists_qubits
from polycodes.noise.model import (
    PHENOMENOLOGICAL,
    NoiseLike,
    NoiseModel,
    as_noise,
    usual_rate,
)
from polycodes.rules.core.family import BASELINES, Family, is_built_in
from polycodes.rules.core.parameters import resolved
from polycodes.rules.families import family_named
from polycodes.tuning import auto, candidates, for_faults

DecoderLike = Decoder | Family | type[Family] | files.PathLike
"""A recipe's name, the path of a recipe or compiled decoder file, a `Decoder` or a `Family`."""

_IDEAL = NoiseModel()

_NOT_COUPLED = (
    "the sectors of this circuit cannot be coupled, so one is used: it has flags, or too many "
    "kinds of fault, or its sectors have no common lattice"
)


def compile(
    code: FaultsLike,
    recipe: DecoderLike | None = None,
    *,
    errors: str | None = None,
    size: SizeLike | None = None,
    noise: NoiseLike = "code-capacity",
    sectors: str | None = None,
    **parameters: Any,
) -> Decoder:
    """Compiles a local decoder for a code, or for a fault model.

    A recipe names a decoder family and gives values for its parameters. `polycodes list` shows the
    ones that are built in.

    Args:
        code: A `Code`, a name in the catalog or the path of a code file. It may also be a
            `FaultModel`, a Stim circuit or detector error model, or a .stim or .dem file, whose
            probabilities then give the priors.
        recipe: A recipe's name, the path of a recipe or compiled decoder file, a `Decoder`, or a
            `Family` of your own. The default is "auto-streaming" under phenomenological noise,
            and "auto" otherwise. A decoder that was compiled for other faults is compiled again.
        errors: The sector. By default it is the compiled decoder's, or else the code's first.
        size: The size at which it will be used. `auto` then makes its choices there.
        noise: The noise that the decoder is for, as in `sample`. Under noise with rounds, a recipe
            that is not a streaming one takes the whole history, with time as an axis.
        sectors: For a circuit: "coupled", "one" or "both", as in `FaultModel.from_dem`. By default
            `auto` couples them where it can, and other recipes take the quicker "one".
        **parameters: Values to use in place of the recipe's. With `soft=True`, the decoder takes
            priors for each shot. That is the default under erasure or soft readout.

    Returns:
        The decoder, which `Decoder.on` places on a patch of any size.

    Raises:
        PolycodesError: If the recipe is unknown or does not suit the code, or a parameter is wrong.
        LimitError: If the Gröbner basis would take too much work.

    Examples:
        >>> import polycodes as pc
        >>> decoder = pc.compile("haah", "division", errors="X", t0=8)
        >>> print(decoder.basis.delta)
        sqrt(3) - sqrt(2)
    """
    if sectors is not None and isinstance(recipe, Family) and "sectors" in recipe.parameters():
        sectors, parameters = None, {**parameters, "sectors": sectors}
    subject = subject_for(code, recipe, sectors, parameters)
    return compile_with(subject, recipe, errors, parameters, as_noise(noise), [size])


def subject_for(
    given: FaultsLike,
    recipe: DecoderLike | None,
    sectors: str | None = None,
    parameters: Mapping[str, Any] | None = None,
) -> Code | FaultModel:
    """A code or a model. Unless told which, a circuit has the sectors that suit the decoder.

    Its heralds become priors if the decoder can take those, and checks if not.
    """
    if not is_circuit(given):
        return as_code_or_model(given, sectors)
    if isinstance(recipe, str) and recipe in BASELINES:
        # Matching takes from the coupled model what it needs, and so has the same shots as `auto`.
        usual = "coupled" if recipe.startswith("pymatching") else "one"
        return as_code_or_model(given, sectors or usual)
    source = _read(recipe or "auto")
    read = functools.partial(
        as_code_or_model, given, heralds=_heralds_for(source, parameters or {})
    )
    if sectors is not None:
        found = read(sectors)
        if (
            sectors.lower() == "coupled"
            and isinstance(found, FaultModel)
            and found.unused_detectors
        ):
            warnings.warn(_NOT_COUPLED, PolycodesWarning, stacklevel=3)
        return found
    if isinstance(source, Decoder):
        models = map(read, ("one", "coupled", "both"))
        with contextlib.suppress(PolycodesError, StopIteration):
            return next(m for m in models if isinstance(m, FaultModel) and m.code == source.code)
        return read("one")
    if isinstance(source, Recipe):
        return read("coupled" if source.family.parameters().get("coupled") else "one")
    model = read("coupled")
    fits = not source.is_streaming or (
        isinstance(model, FaultModel) and is_steady(model, is_coupled=True)
    )
    return model if fits else read("one")


def _heralds_for(source: Recipe | AutoRecipe | Decoder, parameters: Mapping[str, Any]) -> str:
    if isinstance(source, Decoder):
        return "priors" if source.is_soft or source.faults.heralds else "checks"
    can_be_soft = isinstance(source, AutoRecipe) or "soft" in source.family.parameters()
    return "priors" if can_be_soft and parameters.get("soft") is not False else "checks"


def compile_with(
    subject: Code | FaultModel,
    recipe: DecoderLike | None,
    errors: str | None,
    parameters: dict[str, Any],
    noise: NoiseModel = _IDEAL,
    sizes: Sequence[SizeLike | None] = (),
) -> Decoder:
    """`compile`, with the sizes at which the decoder will be used."""
    faults = subject if isinstance(subject, FaultModel) else None
    code = subject.code if isinstance(subject, FaultModel) else subject
    if faults:
        errors = sector_of(faults, errors, noise)
    source = _read(recipe or ("auto-streaming" if noise.name == PHENOMENOLOGICAL else "auto"))
    patches = [code.on(size) for size in sizes if size is not None]
    if isinstance(source, Decoder):
        require_match(source, code, errors)
        faults = faults or _retold(source, noise, patches)
        return _again(source, faults, parameters)
    if isinstance(source, Recipe) and source.tuned:
        errors = errors or source.tuned.sector_of(code)
    errors = decodable_sector(code, errors).errors
    if faults := faults or _told(code, errors, noise, source, patches):
        code = faults.code
    has_heralds = noise.has_heralds or bool(faults and faults.heralds)
    if isinstance(source, AutoRecipe):
        usual = family_named(candidates.FAMILIES[source.is_streaming])
        given = resolved(usual, source.parameters) | resolved(usual, parameters)
        given = {"soft": True} | given if has_heralds else given
        is_soft = usual.with_parameters(given).parameters()["soft"]
        # Windows for circuits also suit any code whose errors form strings.
        is_like_a_circuit = (
            is_soft or source.is_small or (source.is_streaming and auto.has_strings(code, errors))
        )
        if is_like_a_circuit or (faults and (faults.has_rounds or faults.detectors is not None)):
            plain = usual_faults(without_rates(code.sector(errors), source.is_streaming))
            family = for_faults.choose(faults or plain, source.is_streaming, given, source.is_small)
        else:
            family = auto.choose(code, errors, source.is_streaming, given, patches)
        source, parameters = Recipe(source.name, source.description, family, is_chosen=True), {}
    elif source.tuned:
        if not source.tuned.fits(code.sector(errors)):
            source.require_usable(code, errors, parameters)
            message = (
                f"the recipe {source.name!r} was tuned for other polynomials or another sector"
            )
            warnings.warn(message, PolycodesWarning, stacklevel=3)
        source = Recipe(source.name, source.description, source.family_for(code))
    if has_heralds and not source.is_chosen and "soft" in source.family.parameters():
        parameters = {"soft": True} | resolved(source.family, parameters)
    decoder = build(code, errors, source, parameters, faults=faults)
    if not is_built_in(source.family):
        _warn_of_restless_rule(decoder)
    _warn_of_likely_faults(decoder.faults)
    if decoder.faults.detectors is None:
        _warn_of_no_threshold(code)
    for patch in patches:
        check_choice(decoder, patch)
    return decoder


def live_recipe(has_rounds: bool) -> str:
    """The default for pages and hardware, which take rounds as they come."""
    return "auto-streaming" if has_rounds else "auto"


def handed_over(recipe: DecoderLike | None) -> Decoder | None:
    """The decoder, if it has been compiled already."""
    return source if recipe is not None and isinstance(source := _read(recipe), Decoder) else None


def of_noise(code: Code, errors: str, noise: NoiseModel, patches: Sequence[Patch]) -> FaultModel:
    """The faults at the rate that stands for all. Rates by qubit are for the first patch."""
    size = patches[0].lattice if patches and lists_qubits(noise) else None
    return FaultModel.from_code(code, p=usual_rate(noise), errors=errors, noise=noise, size=size)


def _told(
    code: Code, errors: str, noise: NoiseModel, recipe: Recipe | AutoRecipe, patches: list[Patch]
) -> FaultModel | None:
    """The faults to compile for, or None if the code alone says all that the recipe can use."""
    family = None if isinstance(recipe, AutoRecipe) else recipe.family
    is_ours = family is None or is_built_in(family)
    is_streaming = (
        recipe.is_streaming if isinstance(recipe, AutoRecipe) else recipe.family.is_streaming
    )
    if noise.has_rounds and not (is_streaming or is_ours):
        raise PolycodesError(NOT_STREAMING)
    if noise.has_gates or (noise.has_rounds and not is_streaming):
        return of_noise(code, errors, noise, patches)
    has_priors = family is None or not is_ours or "prior" in family.parameters()
    if not has_priors or (_are_equally_likely(noise, errors) and not noise.has_heralds):
        return None
    if is_streaming and not noise.has_rounds:
        # A stream takes one syndrome as one round, in which no outcome is wrong.
        noise = dataclasses.replace(noise, name=PHENOMENOLOGICAL, measure=0)
    return of_noise(code, errors, noise, patches)


def _are_equally_likely(noise: NoiseModel, errors: str) -> bool:
    """Whether all faults have one probability at every p. Priors then depend on the code alone."""
    is_shaped = noise.bias is not None or noise.pauli is not None
    if noise.has_rounds:
        return errors != "XZ" and not is_shaped and noise.data is None and noise.measure is None
    return not (lists_qubits(noise) or (is_shaped and errors == "XZ"))


def _retold(decoder: Decoder, noise: NoiseModel, patches: list[Patch]) -> FaultModel | None:
    """A noise that is only named is no reason to change a decoder that is for its kind."""
    own = decoder.faults if decoder.faults.has_probabilities else None
    if noise == _IDEAL or (
        own and noise == NoiseModel(noise.name) and noise_name(own) == noise.name
    ):
        return own
    return _told(decoder.code, decoder.errors, noise, decoder.recipe, patches)


def _again(decoder: Decoder, faults: FaultModel | None, parameters: dict[str, Any]) -> Decoder:
    had_rounds = decoder.faults.has_rounds
    if not decoder.is_streaming and had_rounds != bool(faults and faults.has_rounds):
        kinds = "one perfect syndrome", "rounds of noisy measurements"
        raise PolycodesError(
            f"the decoder was compiled for {kinds[had_rounds]}, and this noise has "
            f"{kinds[not had_rounds]}; give a recipe, such as 'auto', in its place"
        )
    code = faults.code if faults else decoder.code
    return build(code, decoder.errors, decoder.recipe, parameters, decoder, faults)


def sector_of(faults: FaultModel, errors: str | None, noise: NoiseModel) -> str:
    """It refuses options that contradict the faults."""
    if not faults.has_probabilities:
        raise PolycodesError(NO_PROBABILITIES)
    if noise != _IDEAL:
        raise PolycodesError("a fault model or a circuit has its own noise, so give no other")
    if errors is not None and faults.detectors is not None:
        raise PolycodesError(
            "a circuit takes no sector of errors; its observables say which detectors matter"
        )
    if errors is not None and faults.code.sector(errors).errors != faults.sector.errors:
        raise PolycodesError(f"the fault model is of {faults.sector.errors} errors, got {errors!r}")
    return faults.sector.errors


def _read(source: DecoderLike) -> Recipe | AutoRecipe | Decoder:
    if isinstance(source, Decoder):
        return source
    if isinstance(source, type) and issubclass(source, Family):
        source = source()
    if isinstance(source, Family):
        return Recipe(source.name, "", source)
    if isinstance(source, str) and source in BASELINES:
        raise PolycodesError(f"{source!r} is a baseline, which only sample and threshold can run")
    if str(source).endswith(".py"):
        raise PolycodesError("Python files are never run; import your Family and pass it in Python")
    path = files.locate("recipe", source, "decoders", BASELINES)
    with files.blaming(path):
        document = files.read_document(path)
        if CompiledFile.is_one(document):
            return from_file(CompiledFile.from_document(document))
        return read_recipe(document, path.stem)


def require_match(decoder: Decoder, code: Code, errors: str | None) -> None:
    if decoder.code != code and decoder.faults.detectors is not None:
        raise PolycodesError(
            f"the decoder was compiled for the code of the circuit {decoder.code.name!r}, whose "
            f"lattice or choice of sectors is not that of {code.name!r}"
        )
    if decoder.code != code:
        raise PolycodesError(
            f"the decoder was compiled for the code {decoder.code.name!r}, whose generators are "
            f"not those of {code.name!r}"
        )
    if errors is not None and code.sector(errors).errors != decoder.errors:
        raise PolycodesError(
            f"the decoder was compiled for {decoder.errors} errors, got {errors!r}"
        )


def _warn_of_restless_rule(decoder: Decoder) -> None:
    """Building a user's rule here also reports its mistakes now, and not at its first use."""
    rule = rule_for(decoder)
    try:
        check_gated(rule.phases, {*rule.pending, *rule.inputs}, rule.outputs[CORRECTIONS])
    except Refuted as refutation:
        warnings.warn(
            f"in {decoder.name!r}, {refutation}. If that happens after a shot has finished, its "
            "result depends on the other shots; AND each flip with a defect to rule it out",
            PolycodesWarning,
            stacklevel=4,
        )


def _warn_of_likely_faults(model: FaultModel) -> None:
    if names := [fault.name for fault in model.faults if (fault.probabilities > 0.5).any()]:
        warnings.warn(
            f"{', '.join(names[:9])} can be likelier than 1/2, which no prior says. A decoder for "
            "FaultModel.from_dem(model.on(size).to_dem()) expects such a fault to occur",
            PolycodesWarning,
            stacklevel=4,
        )


def _warn_of_no_threshold(code: Code) -> None:
    """A classical code is judged by its own errors alone, and a quantum code by all."""
    try:
        if not any(code.sector(errors).witness() for errors in code.sectors):
            return
        fault = "has a finite codeword" if code.kind == "classical" else "is not topological"
        message = f"{code.name!r} {fault}: its distance is bounded, so it has no threshold"
    except LimitError as error:
        message = f"cannot tell whether {code.name!r} is topological: {error}"
    warnings.warn(message, PolycodesWarning, stacklevel=4)
