"""A page for one shot of a memory experiment."""

import numpy as np

from polycodes import limits
from polycodes.algebra.torus import SizeLike
from polycodes.automaton.bits import ONE
from polycodes.automaton.properties import at_step
from polycodes.automaton.rule import Rule
from polycodes.codes.code import CodeLike, as_code
from polycodes.codes.trial_patches import encoding_patch
from polycodes.compiler import DecoderLike, compile_with, live_recipe
from polycodes.decoding.decoder import compiled_for, place, takes_histories
from polycodes.decoding.recording import record
from polycodes.decoding.shots import replay, usual_noise
from polycodes.errors import PolycodesError, whole_number
from polycodes.faults.dem.model import DetectorModel
from polycodes.faults.exposure import OnPatch
from polycodes.faults.history import with_time
from polycodes.noise.model import CODE_CAPACITY, NoiseModel, checked_seed
from polycodes.rules.core.family import BASELINES
from polycodes.tuning.evaluator import Evaluator
from polycodes.views.page import Page, Scene, render
from polycodes.views.pictures import picture

_SIDES = {1: 48, 2: 16, 3: 7}
_LEVEL = 0.05


def show(
    code: CodeLike,
    decoder: DecoderLike | None = None,
    *,
    size: SizeLike | None = None,
    p: float | None = None,
    seed: int | None = None,
    shot: int = 0,
    errors: str | None = None,
    noise: str | None = None,
    rounds: int | None = None,
    p_measure: float | None = None,
    bias: float | None = None,
) -> Page:
    """Makes a web page that plays one shot of `sample`, step by step.

    Args:
        code: A `Code`, a name in the catalog or the path of a code file.
        decoder: Anything that `compile` accepts as a recipe. The default suits the noise, and
            takes rounds one at a time.
        size: The size of the patch, by default the code's usual one, or else a small one.
        p: The error rate. By default the decoder has work to do at it, but mostly succeeds.
        seed: The seed of `sample`.
        shot: The number of the shot, such as one of `stats.failed_shots`.
        errors: The sector: "X", "Z" or "XZ". By default it is the decoder's, or the code's first.
        noise: The kind of noise, as for `sample`. By default it is what the decoder is for.
        rounds: The number of noisy rounds, by default L.
        p_measure: The rate of wrong outcomes, by default p.
        bias: p_Z/(p_X + p_Y), for Pauli noise of total rate p.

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
    code, seed = as_code(code), checked_seed(seed)
    shot = whole_number("shot", shot, 0, limits.SHOTS)
    if len(code.variables) not in _SIDES:
        raise PolycodesError(f"a run can be shown in up to 3 dimensions, got {len(code.variables)}")
    model = NoiseModel.parse(noise or CODE_CAPACITY)
    if isinstance(decoder, str) and decoder in BASELINES:
        raise PolycodesError(f"the baseline {decoder!r} has no steps to show")
    compiled = compile_with(
        code, decoder or live_recipe(model.is_repeated), errors, {}, model, [size]
    )
    if isinstance(source := compiled_for(compiled), DetectorModel):
        raise PolycodesError("a run can be shown for a code, but not for a circuit from a file")
    name = noise or usual_noise(source, compiled.is_streaming).name
    if len(code.variables) + takes_histories(compiled) not in _SIDES:
        raise PolycodesError("with time as an axis this run has 4 dimensions; use 'auto-streaming'")
    patch = (
        code.on(size)
        if size is not None or code.usual_size
        else encoding_patch(code, _SIDES[len(code.variables)])
    )
    if p is None:
        evaluator = Evaluator(code, compiled.errors, patch, compiled.recipe.family, source=source)
        p = evaluator.rate_where({}, _LEVEL, 128, 0.005)
    faults = NoiseModel.parse(name, rounds, p_measure, bias).on(patch, p, compiled.errors)
    placement = place(compiled, patch, rounds=faults.rounds + 1)
    if faults.rounds:
        placement.require_rounds()
    events = (faults.rounds + 1) * placement.checks
    whole_number("the number of events", events, 0, limits.RECORDED_BITS)

    exposure, torus = OnPatch(patch, compiled.errors, faults, seed), placement.torus
    shots = replay(placement, exposure, np.array([shot]))
    (error,), result, rule = shots.errors, shots.result, placement.rule
    is_flipped = exposure.failed(shots.errors, result.corrections)[0]
    verdict = "in a logical error" if is_flipped else "in success"
    verdict = verdict if result.converged[0] else "with defects left at the step limit"

    steps = shots.intake + int(result.steps[0])
    history = shots.events[0].reshape(-1, placement.inputs.width(torus))
    recording = record(rule, torus, placement.inputs, history, steps)
    sector = code.sector(compiled.errors)
    ports = placement.inputs, placement.outputs
    captions = (
        {0: "rounds arrive", shots.intake: "cleanout"} if shots.intake else _parts(rule, steps)
    )
    scene = Scene(
        f"{compiled.name} on {code.name}",
        f"{compiled.errors} errors on {patch.lattice}, {name} noise with p = {faults.p:g}, "
        f"seed {seed}, shot {shot}. It ends {verdict}.",
        recording,
        (with_time(sector) if placement.layers else sector).bulk.excitation_map,
        recording.of(rule.outputs),
        None if faults.rounds else placement.outputs.spread(error, torus.cells),
        np.vstack(
            [port.spread(np.ones(port.width(torus), np.uint8), torus.cells) for port in ports]
        ).max(axis=0),
        captions,
        # A stream starts with no defects, so its page opens later.
        start=recording.busiest(range(shots.intake + 1)),
    )
    moves = (
        [("Division moves: ★ makes the move, and ● is toggled", picture(compiled))]
        if compiled.basis
        else []
    )
    return render(scene, [("Generators: X0 is X on qubit 0 of a cell", picture(code)), *moves])


def _parts(rule: Rule, steps: int) -> dict[int, str]:
    """The parts of the Rule that run, from each step on at which they change."""
    captions, last = {}, None
    for step in range(steps + 1):
        due = at_step((phase.when for phase in rule.phases), step)
        names = (phase.part for phase, when in zip(rule.phases, due, strict=True) if when is ONE)
        if (caption := ", ".join(filter(None, dict.fromkeys(names))) or "decoding") != last:
            captions[step] = last = caption
    return captions
