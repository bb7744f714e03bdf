"""A page for one shot of a memory experiment."""

import numpy as np

from polycodes import files, limits
from polycodes.algebra.torus import SizeLike
from polycodes.codes.code import CodeLike, as_code
from polycodes.decoding.decoder import Decoder
from polycodes.decoding.recording import record
from polycodes.errors import PolycodesError, whole_number
from polycodes.faults.noise import CODE_CAPACITY, PHENOMENOLOGICAL, NoiseModel, checked_seed
from polycodes.studies.task import Series
from polycodes.tuning.auto import trial_patch
from polycodes.tuning.bench import Bench
from polycodes.views.page import Page, Scene, render
from polycodes.views.pictures import picture

_SIDES = {1: 48, 2: 16, 3: 7}
_LEVEL = 0.05


def show(
    code: CodeLike,
    decoder: Decoder | files.PathLike | None = None,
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
    """A page that plays one shot of `sample`, with pictures of the generators and the moves.

    By default the size is small, p is a rate at which the decoder has work to do but mostly
    succeeds, and the noise is the kind that the decoder is for.
    """
    from polycodes.faults.source import draw, noise_key

    code, seed, shot = (
        as_code(code),
        checked_seed(seed),
        whole_number("shot", shot, 0, limits.SHOTS),
    )
    if len(code.variables) not in _SIDES:
        raise PolycodesError(f"a run can be shown in up to 3 dimensions, got {len(code.variables)}")
    compiled = Series.of(code, decoder, errors, NoiseModel.parse(noise or CODE_CAPACITY)).decoder
    if isinstance(compiled, str):
        raise PolycodesError(f"the baseline {compiled!r} has no steps to show")
    name = noise or (PHENOMENOLOGICAL if compiled.is_streaming else CODE_CAPACITY)
    patch = trial_patch(code, _SIDES[len(code.variables)]) if size is None else code.on(size)
    if p is None:
        p = Bench(code, compiled.errors, patch, compiled._recipe.family).rate_where(
            {}, _LEVEL, 128, 0.005
        )
    faults = NoiseModel.parse(name, rounds, p_measure, bias).at(p, patch, compiled.errors)

    checks, placed = patch.check_matrix(compiled.errors), compiled.on(patch)
    whole_number(
        "the number of events", (faults.rounds + 1) * checks.shape[0], 0, limits.RECORDED_BITS
    )
    (error,), events = draw(
        checks, faults, noise_key(patch, compiled.errors, faults, seed), np.array([shot])
    )
    result = (
        placed.decode_history(events)
        if compiled.is_streaming
        else placed.decode_batch(events[:, 0])
    )
    is_flipped = (patch.observables(compiled.errors) @ (error ^ result.corrections[0]) % 2).any()
    verdict = "in a logical error" if is_flipped else "in success"
    verdict = verdict if result.converged[0] else "with defects left at the step limit"

    placement, torus = placed._placement, patch.torus
    intake = faults.rounds + 1 if compiled.is_streaming else 0
    recording = record(
        placement.rule, torus, placement.inputs, events[0], intake + int(result.steps[0])
    )
    stages = {0: "rounds arrive", intake: "cleanout"} if intake else {0: "decoding"}
    if prelude := getattr(compiled._recipe.family, "prelude_steps", 0):
        stages = {0: "filter", prelude: "division"}
    scene = Scene(
        f"{compiled.name} on {code.name}",
        f"{compiled.errors} errors on {torus}, {name} noise with p = {faults.p:g}, seed {seed}, "
        f"shot {shot}. It ends {verdict}.",
        recording,
        code.sector(compiled.errors).excitation_map,
        recording.of(placement.outputs.channels),
        None if faults.rounds else placement.outputs.spread(error, torus.cells),
        placement.inputs.spread(np.ones(placement.checks, np.uint8), torus.cells).max(axis=0),
        stages,
    )
    moves = (
        [("Division moves: ★ makes the move, and ● is toggled", picture(compiled))]
        if compiled.basis
        else []
    )
    return render(scene, [("Generators: X0 is X on qubit 0 of a cell", picture(code)), *moves])
