"""`polycodes threshold`."""

import itertools
import os
from pathlib import Path
from typing import Annotated

import typer

from polycodes import files
from polycodes.cli import options, output
from polycodes.errors import PolycodesError
from polycodes.noise.model import CODE_CAPACITY, NoiseModel
from polycodes.studies.sweeping import open_sweep
from polycodes.studies.task import Series
from polycodes.studies.thresholds import fit_thresholds, noise_for_axis, search_series
from polycodes.views import plots
from polycodes.views.thresholds import plot_thresholds


def threshold_command(
    source: Annotated[
        str, typer.Argument(metavar="CODE|FILE.csv", help="Results to fit, or a code to study.")
    ],
    plot: options.Plot = None,
    seconds: Annotated[
        float, typer.Option(help="For a code: the time budget of each decoder.")
    ] = 60,
    size: Annotated[
        str | None, typer.Option(metavar="LIST", help="Sizes. By default, three that encode.")
    ] = None,
    decoder: options.Decoders = None,
    errors: options.Errors = None,
    noise: options.NoiseName = CODE_CAPACITY,
    rounds: options.Rounds = None,
    p_measure: options.PMeasure = None,
    bias: options.Bias = None,
    erasure: options.Erasure = None,
    soft_readout: options.SoftReadout = False,
    axis: Annotated[
        str, typer.Option(metavar="p|erasure", help="For a code: the rate that is varied.")
    ] = "p",
    p: Annotated[
        str | None, typer.Option("--p", help="If the axis is the erasure: the other errors' rate.")
    ] = None,
    settings: options.Settings = None,
    seed: options.Seed = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    out: options.Out = None,
    size_key: options.SizeKey = None,
    rate_key: options.RateKey = None,
    group: options.Group = None,
    where: options.Where = None,
    with_boundaries: options.WithBoundaries = False,
    json: options.Json = False,
) -> None:
    """Fit thresholds to stored results, or find the threshold of a code."""
    if plot:
        plots.format_of(plot)
        options.require_outputs([plot], source)
        if out and options.real_path(out) == options.real_path(plot):
            raise PolycodesError(f"{plot} cannot hold both the results and the figure")
    share, rate = options.read_rate(erasure, "--erasure"), options.read_rate(p)
    model = noise_for_axis(
        options.read_noise(noise, p_measure, bias, share, soft_readout), axis, rate
    )
    if _is_results(source):
        given = size, rounds, decoder, errors, settings, seed, workers, scheduler, out
        if any(each is not None for each in given) or model != NoiseModel() or with_boundaries:
            raise PolycodesError(
                "a file of results is fitted as it is; sampling options need a code"
            )
        keys, filters = options.read_keys(group), options.read_filters(where)
        found = fit_thresholds(
            source, size_key=size_key, rate_key=rate_key, group=keys, where=filters
        )
        if not found:
            raise PolycodesError(f"{source}: the file holds no results")
    elif size_key or rate_key or group or where:
        raise PolycodesError("--size-key, --rate-key, --group and --where need a file of results")
    else:
        code = options.read_subject(source, with_boundaries, options.leading(decoder))
        parameters = options.read_parameters(settings)
        sizes = None if size is None else options.read_sizes(size)
        every = [
            Series.of(code, name, errors, model, rounds, parameters, sizes or ())
            for name in options.recipes_for(source, decoder)
        ]
        with open_sweep(out, seed, workers, scheduler) as study:
            found = [
                search_series(study, series, sizes, seconds, True, axis, rate) for series in every
            ]
    if json:
        names = "label", "threshold", "low", "high", "nu", "misfit", "reason", "sizes"
        output.print_json(
            [
                {name: getattr(each, name) for name in (*names, "grouping")}
                | {"crossings": list(map(vars, each.crossings))}
                for each in found
            ]
        )
    else:
        for grouping, alike in itertools.groupby(found, lambda each: each.grouping):
            print(*([f"Rows: {grouping}."] if _is_results(source) else []), *alike, sep="\n")
    if plot:
        plot_thresholds(found, plot)


def _is_results(source: str) -> bool:
    if source.lower().endswith((".csv", ".tsv")):
        return True
    if not os.path.isfile(source) or source in files.shipped("catalog"):
        return False
    return files.holds_results(Path(source))
