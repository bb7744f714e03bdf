"""Sampling the failure rate of a decoder."""

import numbers
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from polycodes import limits
from polycodes.algebra.torus import SizeLike
from polycodes.codes.boundaries import boundary
from polycodes.codes.patch import Patch
from polycodes.compiler import DecoderLike, subject_for
from polycodes.decoding.stats import Stats
from polycodes.engine.machine import Bits, Indices
from polycodes.errors import PolycodesError, checked_seed, instance, listed, whole_number
from polycodes.faults.finite import FiniteModel
from polycodes.faults.model import FaultModel, FaultsLike
from polycodes.faults.sampler import Sampler
from polycodes.noise.model import NoiseLike, NoiseModel, as_noise
from polycodes.progress import progress_bar
from polycodes.studies.task import Series


def sample(
    code: FaultsLike,
    decoder: DecoderLike | None = None,
    *,
    size: SizeLike | None = None,
    p: float | None = None,
    shots: int,
    seed: int | None = None,
    errors: str | None = None,
    noise: NoiseLike = "code-capacity",
    rounds: int | None = None,
    p_measure: float | None = None,
    bias: float | None = None,
    workers: int | None = None,
    progress: bool = False,
    backend: str = "native",
    sectors: str | None = None,
    erasure: float | None = None,
    soft_readout: bool = False,
    discard_below: float | None = None,
) -> Stats:
    """Counts how often a decoder fails on random errors.

    A shot fails if error plus correction flips a logical operator, or if defects are left at the
    step limit.

    Args:
        code: A `Code`, a name in the catalog or the path of a code file. It may also be a
            `FaultModel`, a Stim circuit or detector error model, or a .stim or .dem file. These
            bring their own noise, and need no `p`.
        decoder: Anything that `compile` accepts as a recipe. The default suits the noise.
            A recipe is told the noise, and a compiled decoder is used as it is.
            It may also name a baseline, such as "pymatching", "bposd-cs" or "relay-bp-5".
        size: Anything that `Code.on` accepts. By default it is the code's usual size.
        p: The error rate of each qubit. For "XZ" the noise is depolarizing: X, Y and Z have p/3.
        shots: The number of shots. Memory does not grow with it.
        seed: Equal seeds give equal counts, on any machine and with any number of threads.
        errors: The sector: "X", "Z" or "XZ". By default it is the decoder's, or the code's first.
        noise: "code-capacity" has errors on the qubits and one perfect measurement.
            "phenomenological" has rounds of errors and wrong outcomes, and then a perfect readout.
            "circuit" has rounds of a syndrome circuit, in which every operation fails at the rate
            p, and "si1000" has the rates of that model. A `NoiseModel` gives any other rates.
        rounds: The number of noisy rounds, by default L.
        p_measure: The rate of wrong outcomes, by default p.
        bias: p_Z/(p_X + p_Y), for Pauli noise of total rate p.
        workers: The number of threads, by default one for each core.
        progress: Whether to show a progress bar.
        backend: "native", or "numpy" for the slow interpreter, which gives the same counts.
            "native-words", "native-shots" and "native-cells" pin one of the native layouts.
        sectors: For a circuit: "coupled", "one" or "both", as in `FaultModel.from_dem`. By default
            `auto` couples them where it can, and other recipes take the quicker "one".
        erasure: The rate at which qubits are erased, as for a `NoiseModel`. The decoder is told
            which. If no p is given, there are no other errors.
        soft_readout: Whether outcomes are Gaussian, and the decoder is told how sure each is.
        discard_below: Discards the shots whose confidence is lower, and counts all shots by their
            confidence for `plot_discards`. With `-math.inf` it only counts.

    Returns:
        The counts, with the failure rate and its interval.

    Raises:
        PolycodesError: If an argument is out of range, or the decoder does not suit the noise.

    Examples:
        >>> import polycodes as pc
        >>> stats = pc.sample("toric", "division", size=16, p=0.05, shots=10_000, seed=1)
        >>> stats.shots, 0.01 < stats.failure_rate < 0.05
        (10000, True)
    """
    count, total = whole_number("shots", shots, 0, limits.SHOTS), Stats(checked_seed(seed))
    model = as_noise(noise, p_measure, bias, erasure, soft_readout)
    subject = code if sectors is None else subject_for(code, decoder, sectors)
    series = Series.of(subject, decoder, errors, model, rounds, sizes=[size])
    task = series.discarding(discard_below).at(size, p)
    with progress_bar(task.label, count, progress) as show:
        for part in task.experiment(total.seed, backend, count).run(range(count), workers):
            total += part
            show(total.attempts, f"{total.failures} failed")
    return total


def sample_errors(
    patch: Patch,
    *,
    p: float | None = None,
    shots: int | Sequence[int],
    seed: int,
    errors: str | None = None,
    bias: float | None = None,
    noise: NoiseLike = "code-capacity",
) -> NDArray[np.uint8]:
    """Draws the errors that `sample` draws with this seed, under code-capacity noise.

    Args:
        patch: The patch.
        p: The error rate of each qubit.
        shots: A count, or the numbers of the shots wanted, such as `stats.failed_shots`.
        seed: The seed.
        errors: The sector: "X", "Z" or "XZ". By default it is the code's first.
        bias: p_Z/(p_X + p_Y), for Pauli noise of total rate p.
        noise: A `NoiseModel` without rounds, if the errors are not the usual ones.

    Returns:
        A uint8 array with shape (shots, slots), in the order of the check matrix's columns.

    Examples:
        >>> import polycodes as pc
        >>> pc.sample_errors(pc.Code.load("toric").on(4), p=0.1, shots=3, seed=1).shape
        (3, 32)
    """
    if (model := as_noise(noise, None, bias)).has_rounds:
        raise PolycodesError("this noise has rounds, so its shots come from sample_history")
    return _draw(patch, errors, seed, shots, model, p)[0]


def sample_history(
    patch: Patch,
    *,
    p: float | None = None,
    shots: int | Sequence[int],
    seed: int,
    errors: str | None = None,
    rounds: int | None = None,
    p_measure: float | None = None,
    bias: float | None = None,
    noise: NoiseLike = "phenomenological",
) -> tuple[NDArray[np.uint8], NDArray[np.uint8]]:
    """Draws the rounds that `sample` draws with this seed.

    Args:
        patch: The patch.
        p: The error rate of each qubit.
        shots: A count, or the numbers of the shots wanted, such as `stats.failed_shots`.
        seed: The seed.
        errors: The sector: "X", "Z" or "XZ". By default it is the code's first.
        rounds: The number of noisy rounds, by default L.
        p_measure: The rate of wrong outcomes, by default p.
        bias: p_Z/(p_X + p_Y), for Pauli noise of total rate p.
        noise: "phenomenological", "circuit", "si1000" or a `NoiseModel`, as for `sample`.

    Returns:
        Two uint8 arrays: the sum of the errors on the qubits, with shape (shots, slots), and the
            detector events, with shape (shots, rounds + 1, checks). The last round is that of the
            perfect readout.

    Examples:
        >>> import polycodes as pc
        >>> patch = pc.Code.load("toric").on(4)
        >>> errors, events = pc.sample_history(patch, p=0.01, shots=3, seed=1, rounds=5)
        >>> errors.shape, events.shape
        ((3, 32), (3, 6, 16))
    """
    return _draw(patch, errors, seed, shots, as_noise(noise, p_measure, bias), p, rounds)


@dataclass(frozen=True, eq=False)
class Samples:
    """Shots of a finite model, with all that a decoder may be told of them.

    Attributes:
        events: A uint8 array with shape (shots, layers, checks), for `decode_history`. Without
            rounds, `events[:, 0]` are the syndromes.
        probabilities: The probability of each fault, given what the heralds and soft outcomes of
            its shot say, with shape (shots, faults). An erased fault has 1/2.
        errors: A uint8 array with shape (shots, slots) of the errors that are left on the data.
        observables: A uint8 array with shape (shots, observables) of those that were flipped.
    """

    events: NDArray[np.uint8]
    probabilities: NDArray[np.float64]
    errors: NDArray[np.uint8]
    observables: NDArray[np.uint8]


def sample_shots(finite: FiniteModel, *, shots: int | Sequence[int], seed: int) -> Samples:
    """Draws the shots that `sample` draws with this seed, with their erasures and soft outcomes.

    Args:
        finite: A fault model on a patch, from `FaultModel.on`.
        shots: A count, or the numbers of the shots wanted, such as `stats.failed_shots`.
        seed: The seed.

    Returns:
        The shots.

    Examples:
        >>> import polycodes as pc
        >>> finite = pc.FaultModel.from_code("toric", p=0.01, erasure=0.2).on(8)
        >>> drawn = pc.sample_shots(finite, shots=100, seed=1)
        >>> decoder = pc.compile("toric", soft=True).on(8)
        >>> result = decoder.decode_batch(drawn.events[:, 0], probabilities=drawn.probabilities)
        >>> int((finite.predicted(result.corrections) != drawn.observables).any(axis=1).sum()) < 5
        True
    """
    sampler = Sampler(instance("finite", finite, FiniteModel), checked_seed(seed))
    wanted = _numbers(shots, sampler.bytes_a_shot + 8 * len(finite.places))
    effects, events, levels = sampler.with_levels(wanted)
    if finite.heralds:
        probabilities = finite.heralds.probabilities(levels)
    else:
        probabilities = np.tile(finite.probabilities, (len(wanted), 1))
    slots = boundary.count_kept(finite.sector.omitted_slots, finite.patch.torus)
    certain = finite.predicted(np.zeros((1, slots), np.uint8))
    return Samples(events, probabilities, effects[:, :slots], sampler.flipped(effects) ^ certain)


def _numbers(shots: object, bytes_a_shot: int) -> Indices:
    most = limits.DRAWN_BYTES // bytes_a_shot
    if isinstance(shots, numbers.Number):
        return np.arange(whole_number("shots", shots, 0, most))
    chosen = [whole_number("a shot", shot, 0, limits.SHOTS) for shot in listed("shots", shots)]
    whole_number("the number of shots", len(chosen), 0, most)
    return np.array(chosen, np.int64)


def _draw(
    patch: Patch,
    errors: str | None,
    seed: int,
    shots: object,
    noise: NoiseModel,
    p: float | None,
    rounds: int | None = None,
) -> tuple[NDArray[np.uint8], NDArray[np.uint8]]:
    code, size = instance("patch", patch, Patch).code, patch.lattice
    faults = FaultModel.from_code(code, p=p, errors=errors, noise=noise, size=size)
    sampler = Sampler(faults.on(patch, rounds=rounds), checked_seed(seed))
    effects, events = sampler.drawn(_numbers(shots, sampler.bytes_a_shot))
    errors_and_more = np.split(effects, [patch.n * len(faults.sector.errors)], axis=1)
    return _with_logicals(patch, faults.sector.errors, *errors_and_more), events


def _with_logicals(patch: Patch, errors: str, drawn: Bits, flipped: Bits) -> Bits:
    """Adds a logical operator for each observable that a fault flips beyond its effect."""
    if not flipped.size:
        return drawn
    xs, zs = (each.toarray() for each in patch.logical_operators())
    rows = {"X": xs[:, : patch.n], "Z": zs[:, patch.n :], "XZ": np.vstack([xs, zs])}[errors]
    return np.asarray(drawn ^ flipped @ rows & 1)
