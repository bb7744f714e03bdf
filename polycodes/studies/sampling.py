"""Sampling the failure rate of a decoder."""

import numbers
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from polycodes import files, limits
from polycodes.algebra.torus import SizeLike
from polycodes.codes.code import CodeLike, as_code
from polycodes.codes.patch import Patch
from polycodes.decoding.decoder import Decoder
from polycodes.decoding.stats import Stats
from polycodes.errors import listed, whole_number
from polycodes.faults.noise import CODE_CAPACITY, PHENOMENOLOGICAL, NoiseModel, checked_seed
from polycodes.progress import progress_bar
from polycodes.studies.task import Series


def sample(
    code: CodeLike,
    decoder: Decoder | files.PathLike | None = None,
    *,
    size: SizeLike | None = None,
    p: float,
    shots: int,
    seed: int | None = None,
    errors: str | None = None,
    noise: str = CODE_CAPACITY,
    rounds: int | None = None,
    p_measure: float | None = None,
    bias: float | None = None,
    workers: int | None = None,
    progress: bool = False,
) -> Stats:
    """Counts how often a decoder fails on random errors.

    >>> stats = sample("toric", "division", size=16, p=0.05, shots=10_000, seed=1)
    >>> stats.shots, 0.01 < stats.failure_rate < 0.05
    (10000, True)

    Args:
        code: A `Code`, a name in the catalog or the path of a code file.
        decoder: A `Decoder`, or anything else that `compile` accepts as a recipe. The default
            suits the noise. "pymatching" and "bposd" name baselines.
        size: Anything that `Code.on` accepts.
        p: The error rate of each qubit. For "XZ" the noise is depolarizing: X, Y and Z have p/3.
        shots: The number of shots. Memory does not grow with it.
        seed: Equal seeds give equal counts, on any machine and with any number of threads.
        errors: The sector.
        noise: "code-capacity": errors on qubits, and perfect measurements. Or
            "phenomenological": rounds of errors and faulty measurements, then a perfect readout.
        rounds: The number of noisy rounds, by default L.
        p_measure: The rate of wrong measurements, by default p.
        bias: p_Z/(p_X + p_Y) for Pauli noise of total rate p. A sector "X" or "Z" sees its share.
        workers: The number of threads, by default one for each core.
        progress: Whether to show a progress bar.
    """
    count, total = whole_number("shots", shots, 0, limits.SHOTS), Stats(checked_seed(seed))
    model = NoiseModel.parse(noise, rounds, p_measure, bias)
    task = Series.of(as_code(code), decoder, errors, model).at(size, p)
    with progress_bar(f"{task.patch.torus}, p = {task.noise.p:g}", count, progress) as show:
        for part in task.experiment(total.seed).run(range(count), workers):
            total += part
            show(total.shots, f"{total.failures} failed")
    return total


def sample_errors(
    patch: Patch,
    *,
    p: float,
    shots: int | Sequence[int],
    seed: int,
    errors: str | None = None,
    bias: float | None = None,
) -> NDArray[np.uint8]:
    """The errors that `sample` draws with this seed, with shape (shots, slots).

    `shots` is a count, or the numbers of the shots wanted, such as `stats.failed_shots`.
    """
    return _draw(patch, errors, seed, shots, NoiseModel.parse(CODE_CAPACITY, bias=bias), p)[0]


def sample_history(
    patch: Patch,
    *,
    p: float,
    shots: int | Sequence[int],
    seed: int,
    errors: str | None = None,
    rounds: int | None = None,
    p_measure: float | None = None,
    bias: float | None = None,
) -> tuple[NDArray[np.uint8], NDArray[np.uint8]]:
    """What `sample` draws under phenomenological noise with this seed.

    Returns the sum of the errors on the qubits, with shape (shots, slots), and the detector events,
    with shape (shots, rounds + 1, checks). The last round is that of the perfect readout.
    """
    return _draw(
        patch, errors, seed, shots, NoiseModel.parse(PHENOMENOLOGICAL, rounds, p_measure, bias), p
    )


def _draw(
    patch: Patch, errors: str | None, seed: int, shots: object, model: NoiseModel, p: float
) -> tuple[NDArray[np.uint8], NDArray[np.uint8]]:
    from polycodes.faults.source import draw, noise_key

    errors = patch.sector(errors).errors
    noise, checks = model.at(p, patch, errors), patch.check_matrix(errors)
    most = limits.DRAWN_BYTES // (checks.shape[1] + (noise.rounds + 1) * checks.shape[0])
    if isinstance(shots, numbers.Number):
        wanted = np.arange(whole_number("shots", shots, 0, most))
    else:
        chosen = [whole_number("a shot", shot, 0, limits.SHOTS) for shot in listed("shots", shots)]
        whole_number("the number of shots", len(chosen), 0, most)
        wanted = np.array(chosen, np.int64)
    return draw(checks, noise, noise_key(patch, errors, noise, checked_seed(seed)), wanted)
