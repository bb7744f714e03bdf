"""A page for one shot of a memory experiment."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from polycodes import limits
from polycodes.algebra.torus import SizeLike
from polycodes.automaton.bits import ONE
from polycodes.automaton.ports import CORRECTIONS
from polycodes.automaton.properties import at_step
from polycodes.automaton.rule import Rule
from polycodes.codes.code import Code
from polycodes.codes.trial_patches import encoding_patch
from polycodes.compiler import DecoderLike, compile_with, live_recipe, subject_for
from polycodes.decoding.decoder import Decoder
from polycodes.decoding.recording import record
from polycodes.decoding.shots import of_faults, replay, usual_faults
from polycodes.engine.machine import Indices
from polycodes.errors import PolycodesError, checked_seed, listed, whole_number
from polycodes.faults.documents import LISTED, labels, noise_name
from polycodes.faults.finite import FiniteModel
from polycodes.faults.history import is_steady, with_time
from polycodes.faults.model import FaultModel, FaultsLike
from polycodes.faults.sampler import Sampler
from polycodes.noise.model import CODE_CAPACITY, NoiseLike, as_noise
from polycodes.rules.core.family import BASELINES
from polycodes.studies.task import Series, Task
from polycodes.tuning.evaluator import Evaluator
from polycodes.views.page import Page, Scene, render
from polycodes.views.pictures import picture
from polycodes.views.true_faults import TrueFaults

_SIDES = {1: 48, 2: 16, 3: 7}
_LEVEL, _SEEDS_TRIED = 0.05, 200


def show(
    code: FaultsLike,
    decoder: DecoderLike | None = None,
    *,
    size: SizeLike | None = None,
    p: float | None = None,
    seed: int | None = None,
    shot: int = 0,
    errors: str | None = None,
    noise: NoiseLike | None = None,
    rounds: int | None = None,
    p_measure: float | None = None,
    bias: float | None = None,
    faults: Sequence[int] | None = None,
    erasure: float | None = None,
    soft_readout: bool = False,
) -> Page:
    """Makes a web page that plays one shot of `sample`, step by step.

    Args:
        code: A code, a fault model or a circuit, as for `sample`.
        decoder: Anything that `compile` accepts as a recipe. The default suits the noise, and
            takes rounds one at a time.
        size: The size of the patch, by default the code's usual one, or else a small one.
        p: The error rate. By default the decoder has work to do at it, but mostly succeeds.
        seed: The seed of `sample`. By default it is one with which the shot has some events.
        shot: The number of the shot, such as one of `stats.failed_shots`.
        errors: The sector: "X", "Z" or "XZ". By default it is the decoder's, or the code's first.
        noise: The kind of noise, as for `sample`. By default it is what the decoder is for.
        rounds: The number of noisy rounds, by default L.
        p_measure: The rate of wrong outcomes, by default p.
        bias: p_Z/(p_X + p_Y), for Pauli noise of total rate p.
        faults: The faults to play in place of a random shot, such as those of a `Failure` from
            `estimate`. Give the same code, decoder, size, p and noise as there.
        erasure: The rate at which qubits are erased, as for `sample`.
        soft_readout: Whether outcomes are Gaussian, as for `sample`.

    Returns:
        The page, which can be saved or shown in a notebook.

    Raises:
        PolycodesError: If the code has more than three axes.
        LimitError: If the run is too large to record.

    Examples:
        >>> import polycodes as pc
        >>> page = pc.show("toric", "corner", size=8, p=0.05, seed=1)
        >>> "corner on toric" in page.html
        True
    """
    subject = subject_for(code, decoder)
    options = errors, noise, rounds, p_measure, bias
    series = series_to_show(
        subject, decoder, *options, {}, size, faults is not None, erasure, soft_readout
    )
    return page_of(series, size, p, seed, shot, faults)


def series_to_show(
    subject: Code | FaultModel,
    decoder: DecoderLike | None,
    errors: str | None,
    noise: NoiseLike | None,
    rounds: int | None,
    p_measure: float | None,
    bias: float | None,
    parameters: dict[str, Any],
    size: SizeLike | None,
    is_as_sampled: bool = False,
    erasure: float | None = None,
    soft_readout: bool = False,
) -> Series:
    """Without a `noise`, a code meets the kind that the decoder is for.

    The default decoder takes rounds one at a time, unless it is to be that of `sample`.
    """
    code = subject if isinstance(subject, Code) else subject.code
    _require_steps(code, decoder)
    if noise is None and decoder is not None and code is subject:
        own = usual_faults(compile_with(code, decoder, errors, parameters, sizes=[size]).faults)
        if (noise := noise_name(own)) == LISTED:
            subject, noise = own, None
    model = as_noise(noise or CODE_CAPACITY, p_measure, bias, erasure, soft_readout)
    has_rounds = (subject if isinstance(subject, FaultModel) else model).has_rounds
    recipe = decoder if decoder or is_as_sampled else live_recipe(has_rounds)
    if not decoder and isinstance(subject, FaultModel) and not is_steady(subject, True):
        recipe = None
    return Series.of(subject, recipe, errors, model, rounds, parameters, [size])


def require_showable(series: Series) -> Decoder:
    _require_steps(series.code, decoder := series.decoder)
    assert isinstance(decoder, Decoder)
    if len(series.code.variables) + decoder.time.is_history not in _SIDES:
        raise PolycodesError("with time as an axis this run has 4 dimensions; use 'auto-streaming'")
    return decoder


def _require_steps(code: Code, decoder: object) -> None:
    if isinstance(decoder, str) and decoder in BASELINES:
        raise PolycodesError(f"the baseline {decoder!r} has no steps to show")
    if len(code.variables) not in _SIDES:
        raise PolycodesError(f"a run can be shown in up to 3 dimensions, got {len(code.variables)}")


def page_of(
    series: Series,
    size: SizeLike | None,
    p: float | None,
    seed: int | None,
    shot: int,
    faults: Sequence[int] | None = None,
) -> Page:
    if faults is not None and (seed is not None or shot):
        raise PolycodesError("seed and shot choose a random shot, so they do not go with faults")
    if faults is not None and p is None and series.p is None:
        raise PolycodesError(
            "give the p at which these faults were found, as the decoder is told it"
        )
    code, compiled = series.code, require_showable(series)
    shot = whole_number("shot", shot, 0, limits.SHOTS)
    if size is None and not (code.usual_size or series.size):
        size = encoding_patch(code, _SIDES[len(code.variables)]).lattice
    if p is None and series.p is None:
        setting = code.on(size), compiled.recipe.family, None, series.faults, series.is_told
        p = Evaluator(code, compiled.errors, *setting).rate_where({}, _LEVEL, 128, 0.005)
    task = series.at(size, p)
    placement, sampler = task.placement(), _sampler(task.finite, seed, shot)
    whole_number(
        "the number of events", task.finite.layers * placement.checks, 0, limits.RECORDED_BITS
    )

    torus, finite, numbers = placement.torus, sampler.finite, np.array([shot])
    if faults is None:
        shots, which = replay(placement, sampler, numbers), f"seed {sampler.seed}, shot {shot}"
        true = np.flatnonzero(sampler.occurred(numbers)[0])
    else:
        last = len(finite.places) - 1
        own = sorted({whole_number("a fault", each, 0, last) for each in listed("faults", faults)})
        shots = of_faults(placement, finite, true := np.array(own, np.int64))
        which = f"{len(own)} chosen fault{'s' * (len(own) != 1)}"
    which += "" if len(true) else ", in which no fault occurs"
    result, rule = shots.result, placement.rule
    is_flipped = sampler.failed(shots.errors, result.corrections)[0]
    verdict = "in a logical error" if is_flipped else "in success"
    verdict = verdict if result.converged[0] else "with defects left at the step limit"

    steps = shots.intake + int(result.steps[0])
    history = shots.events[0].reshape(-1, placement.inputs.width(torus))
    recording = record(
        rule, torus, placement.inputs, history, steps, (), shots.priors(placement, 0)
    )
    truth = TrueFaults(finite, placement, steps, compiled.parameters.get("depth", 1))
    erased = None if faults is not None else _erased(sampler, numbers)
    links = {"faults": true, "erased": erased} if task.rounds else {}
    sector = code.sector(compiled.errors)
    checks, qubits = (
        port.spread(np.ones(port.width(torus), np.uint8), torus.cells)
        for port in (placement.inputs, placement.outputs)
    )
    captions = (
        {0: "rounds arrive", shots.intake: "cleanout"} if shots.intake else _parts(rule, steps)
    )
    scene = Scene(
        f"{compiled.name} on {code.name}",
        f"{_setting(task)}, {which}. It ends {verdict}.",
        recording,
        (with_time(sector) if placement.time.is_history else sector).bulk.excitation_map,
        recording.of(rule.outputs[CORRECTIONS]),
        truth.errors(true),
        checks.max(axis=0),
        captions,
        # A stream starts with no defects, so its page opens later.
        start=recording.busiest(range(shots.intake + 1)),
        qubits=qubits,
        erased=None if erased is None or task.rounds else truth.touched(erased),
        links={name: truth.links(each) for name, each in links.items() if each is not None},
    )
    moves = (
        [("Division moves: ★ makes the move, and ● is toggled", picture(compiled))]
        if compiled.basis
        else []
    )
    return render(scene, [("Generators: X0 is X on qubit 0 of a cell", picture(code)), *moves])


def _sampler(finite: FiniteModel, seed: int | None, shot: int) -> Sampler:
    """Without a seed, it looks for one with which there is something to see."""
    for _ in range(_SEEDS_TRIED if seed is None else 1):
        if (sampler := Sampler(finite, checked_seed(seed))).drawn(np.array([shot]))[1].any():
            break
    return sampler


def _erased(sampler: Sampler, numbers: Indices) -> Indices | None:
    """The faults that the erasures of this shot may have caused, if the noise has any."""
    heralds, levels = sampler.finite.heralds, sampler.with_levels(numbers)[2]
    if heralds is None or levels is None or heralds.is_soft.all():
        return None
    has_fired = (levels.toarray()[0] > 0) & ~heralds.is_soft
    return np.unique(heralds.columns[has_fired[heralds.owners]])


def _setting(task: Task) -> str:
    faults = task.faults
    if faults.detectors is not None:
        rounds = f"{task.rounds + 1} rounds of detectors"
        return f"A circuit with {rounds}, on the lattice {task.patch.lattice}"
    subject = f"{task.series.errors} errors on {task.patch.lattice}"
    rates = [f"p = {faults.p:g}", *([f"erasure {task.erasure:g}"] if task.erasure else [])]
    rates += ["soft readout"] if "readout" in labels(faults) else []
    return f"{subject}, {noise_name(faults)} noise with {' and '.join(rates)}"


def _parts(rule: Rule, steps: int) -> dict[int, str]:
    """The parts of the Rule that run, from each step on at which they change."""
    captions, last = {}, None
    for step in range(steps + 1):
        due = at_step((phase.when for phase in rule.phases), step)
        names = (phase.part for phase, when in zip(rule.phases, due, strict=True) if when is ONE)
        if (caption := ", ".join(filter(None, dict.fromkeys(names))) or "decoding") != last:
            captions[step] = last = caption
    return captions
