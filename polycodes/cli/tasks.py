"""The points that `sample` and `estimate` are asked for."""

from collections.abc import Sequence
from typing import Any

from polycodes.algebra.torus import Torus
from polycodes.cli import options, output
from polycodes.codes.code import Code
from polycodes.errors import PolycodesError
from polycodes.faults.documents import labels, noise_name
from polycodes.noise.model import NoiseModel, default_rate
from polycodes.studies.task import Series, Task


def read_tasks(
    code: str,
    decoders: list[str] | None,
    size: str | None,
    p: str | None,
    errors: str | None,
    noise: NoiseModel,
    rounds: int | None,
    parameters: dict[str, Any],
    with_boundaries: bool,
    sectors: str | None,
    erasures: Sequence[float | None] = (None,),
    discard_below: float | None = None,
) -> list[list[Task]]:
    """For each decoder, every size at every rate."""
    subject = options.read_subject(
        code, with_boundaries, options.leading(decoders), sectors, parameters
    )
    if p is None and isinstance(subject, Code) and default_rate(noise) is None:
        raise PolycodesError("a code needs an error rate: give --p")
    loaded = subject if isinstance(subject, Code) else subject.code
    rates: Sequence[float | None] = [None] if p is None else options.read_rates("--p", p)
    sizes: list[Torus | None] = [None]
    if size is not None:
        sizes = [loaded.on(each).lattice for each in options.read_sizes(size)]
    elif isinstance(subject, Code):
        sizes = [loaded.on().lattice]
    every = [
        Series.of(subject, name, errors, noise, rounds, parameters, sizes).discarding(discard_below)
        for name in options.recipes_for(code, decoders)
    ]
    places = [(each, rate, share) for each in sizes for share in erasures for rate in rates]
    return [[series.at(*place) for place in places] for series in every]


def heading(series: Series) -> str:
    if series.faults.detectors is None:
        noise = noise_name(series.faults)
        own = labels(series.faults)
        told = ["erasure"] * ("erasure" in own.get("rates", ())) + ["soft readout"] * (
            "readout" in own
        )
        soft = f" with {' and '.join(told)}" if told else ""
        subject = f"{series.errors} errors of {series.code.name}"
        return f"{series.decoder_name} for {subject}, {noise} noise{soft}"
    # Each kind of matching takes from the circuit the detectors that it needs.
    is_ours = not series.decoder_name.startswith("pymatching")
    used = f", {output.detectors_used(series.faults)}" * is_ours
    return f"{series.decoder_name} for the circuit {series.code.name}{used}"
