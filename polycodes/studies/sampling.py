"""Sampling the failure rate of a decoder."""

import numbers
import secrets
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from polycodes import files, limits
from polycodes.codes.code import Code
from polycodes.codes.patch import Patch
from polycodes.decoding.decoder import Decoder, compile
from polycodes.errors import listed, whole_number
from polycodes.studies.noise import Noise
from polycodes.studies.progress import progress_bar
from polycodes.studies.stats import Stats


def sample(
    code: Code | files.PathLike,
    decoder: Decoder | files.PathLike | None = None,
    *,
    size: object = None,
    p: float,
    shots: int,
    seed: int | None = None,
    errors: str | None = None,
    noise: str = "code-capacity",
    workers: int | None = None,
    progress: bool = False,
) -> Stats:
    """Counts how often a decoder fails on random errors.

    >>> stats = sample("toric", "division", size=16, p=0.05, shots=10_000, seed=1)
    >>> stats.shots, 0.01 < stats.failure_rate < 0.05
    (10000, True)

    Args:
        code: A `Code`, a name in the catalog or the path of a code file.
        decoder: A `Decoder`, or anything else that `compile` accepts as a recipe.
        size: Anything that `Code.on` accepts.
        p: The error rate of each qubit. For "XZ" the noise is depolarizing: X, Y and Z have p/3.
        shots: The number of shots. Memory does not grow with it.
        seed: Equal seeds give equal counts, on any machine and with any number of threads.
        errors: The sector.
        noise: "code-capacity": errors on qubits, and perfect measurements.
        workers: The number of threads, by default one for each core.
        progress: Whether to show a progress bar.
    """
    from polycodes.studies.experiment import Experiment

    count = whole_number("shots", shots, 0, limits.SHOTS)
    compiled = compile(code, decoder, errors=errors)
    model = Noise.parse(noise, p, compiled.errors)
    patch = compiled.code.on(size)
    total = Stats(checked_seed(seed))
    with progress_bar(f"{patch._torus}, p = {model.p:g}", count, progress) as show:
        for part in Experiment(compiled.on(patch), model, total.seed).run(range(count), workers):
            total += part
            show(total.shots, f"{total.failures} failed")
    return total


def sample_errors(
    patch: Patch, *, p: float, shots: int | Sequence[int], seed: int, errors: str | None = None
) -> NDArray[np.uint8]:
    """The errors that `sample` draws with this seed, with shape (shots, slots).

    `shots` is a count, or the numbers of the shots wanted, such as `stats.failed_shots`.
    """
    from polycodes.studies.experiment import draw_errors

    if isinstance(shots, numbers.Number):
        wanted = np.arange(whole_number("shots", shots, 0, limits.SHOTS))
    else:
        chosen = [whole_number("a shot", shot, 0, limits.SHOTS) for shot in listed("shots", shots)]
        wanted = np.array(chosen, np.int64)
    errors = patch._stabilizers.sector(errors).errors
    noise = Noise.parse("code-capacity", p, errors)
    return draw_errors(patch, errors, noise, checked_seed(seed), wanted)


def checked_seed(seed: int | None) -> int:
    """`seed`, or a fresh one in the place of None."""
    return secrets.randbits(32) if seed is None else whole_number("seed", seed, 0, 2**128)
