"""A page for one shot of a memory experiment."""

import numpy as np

from polycodes import limits
from polycodes.algebra.torus import SizeLike
from polycodes.automaton.bits import ONE
from polycodes.automaton.properties import at_step
from polycodes.automaton.rule import Rule
from polycodes.codes.code import CodeLike, as_code
from polycodes.codes.patch import size_of
from polycodes.codes.stabilizers import in_bulk
from polycodes.decoding.decoder import place, recipe_of
from polycodes.decoding.recording import record
from polycodes.decoding.shots import replay
from polycodes.errors import PolycodesError, whole_number
from polycodes.faults.noise import CODE_CAPACITY, PHENOMENOLOGICAL, NoiseModel, checked_seed
from polycodes.studies.task import Series
from polycodes.tuning.bench import Bench
from polycodes.tuning.compile import DecoderLike
from polycodes.tuning.patches import encoding_patch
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
        decoder: Anything that `compile` accepts as a recipe. The default suits the noise.
        size: The size of the patch, by default the code's usual one, or else a small one.
        p: The error rate. By default the decoder has work to do at it, but mostly succeeds.
        seed: The seed of `sample`.
        shot: The number of the shot, such as one of `stats.failed_shots`.
        errors: The sector: "X", "Z" or "XZ". By default it is the decoder's, or the code's first.
        noise: "code-capacity" or "phenomenological". By default it is what the decoder is for.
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
    compiled = Series.of(
        code, decoder, errors, NoiseModel.parse(noise or CODE_CAPACITY), sizes=[size]
    ).decoder
    if isinstance(compiled, str):
        raise PolycodesError(f"the baseline {compiled!r} has no steps to show")
    name = noise or (PHENOMENOLOGICAL if compiled.is_streaming else CODE_CAPACITY)
    patch = (
        code.on(size)
        if size is not None or code.usual_size
        else encoding_patch(code, _SIDES[len(code.variables)])
    )
    if p is None:
        bench = Bench(code, compiled.errors, patch, recipe_of(compiled).family)
        p = bench.rate_where({}, _LEVEL, 128, 0.005)
    placement, torus = place(compiled, patch), patch.torus
    faults = NoiseModel.parse(name, rounds, p_measure, bias).at(
        p, size_of(patch).length, compiled.errors
    )
    events = (faults.rounds + 1) * placement.checks
    whole_number("the number of events", events, 0, limits.RECORDED_BITS)

    shots = replay(placement, faults, seed, np.array([shot]))
    (error,), result, rule = shots.errors, shots.result, placement.rule
    is_flipped = (patch.observables(compiled.errors) @ (error ^ result.corrections[0]) % 2).any()
    verdict = "in a logical error" if is_flipped else "in success"
    verdict = verdict if result.converged[0] else "with defects left at the step limit"

    steps = shots.intake + int(result.steps[0])
    recording = record(rule, torus, placement.inputs, shots.events[0], steps)
    captions = (
        {0: "rounds arrive", shots.intake: "cleanout"} if shots.intake else _parts(rule, steps)
    )
    scene = Scene(
        f"{compiled.name} on {code.name}",
        f"{compiled.errors} errors on {size_of(patch)}, {name} noise with p = {faults.p:g}, "
        f"seed {seed}, shot {shot}. It ends {verdict}.",
        recording,
        in_bulk(code.sector(compiled.errors)).excitation_map,
        recording.of(placement.outputs.channels),
        None if faults.rounds else placement.outputs.spread(error, torus.cells),
        np.vstack(
            [
                placement.inputs.spread(np.ones(placement.checks, np.uint8), torus.cells),
                placement.outputs.spread(np.ones(placement.slots, np.uint8), torus.cells),
            ]
        ).max(axis=0),
        captions,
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
