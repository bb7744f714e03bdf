"""Finds a point among stored results that ran it in another way, so that it goes on as it began."""

import contextlib
import dataclasses
import warnings
from collections.abc import Collection, Iterator, Mapping
from typing import Any

from polycodes.decoding.decoder import Decoder, build
from polycodes.errors import PolycodesError, PolycodesWarning
from polycodes.interop.matching import has_parallel_edges
from polycodes.rules.families import family_named
from polycodes.studies.results import Result
from polycodes.studies.task import Series, Task


def resumed_series(series: Series, stored: Collection[Result]) -> Series:
    """Release 0.2 gave a decoder the priors of one rate, or none, and `auto` chose otherwise."""
    older = {
        result.metadata.get("series"): result.metadata
        for result in stored
        if result.decoder == series.decoder_name and "priors" not in result.metadata
    }
    if not older:
        return series
    tried = _as_released(series, older.values())
    earlier = next((each for each in tried if each.fingerprint in older), series)
    was_told = not isinstance(earlier.decoder, Decoder) or earlier.decoder.faults.has_probabilities
    if series.is_told and not was_told:
        warnings.warn(
            "this sweep began with a decoder that was not told its noise, and goes on with it. "
            "Start a new file to have one that is",
            PolycodesWarning,
            stacklevel=4,
        )
    return earlier


def _as_released(series: Series, rows: Collection[Mapping[str, Any]]) -> Iterator[Series]:
    """The same request as it may have been carried out before."""
    found = [series]
    if series.untold:
        untold = series.untold()
        found.append(dataclasses.replace(series, decoder=untold, is_told=False, untold=None))
    yield from found
    for each in found:
        if isinstance(each.decoder, Decoder) and each.decoder.recipe.is_chosen:
            for decoder in _earlier_choices(each.decoder, series.given, rows):
                yield dataclasses.replace(each, decoder=decoder)


def _earlier_choices(
    decoder: Decoder, given: Mapping[str, Any], rows: Collection[Mapping[str, Any]]
) -> list[Decoder]:
    """Those of release 0.2 that have the parameters asked for now, the most like today's first."""
    now, found = decoder.parameters, []
    faults = decoder.faults if decoder.faults.has_probabilities else None
    for row in (row for row in rows if row.get("code") == decoder.code.name):
        # Only that release called the iterations "rounds".
        if isinstance(parameters := row.get("parameters"), dict) and "iterations" not in list(
            parameters
        ):
            with contextlib.suppress(PolycodesError):
                family = family_named(row.get("family")).with_parameters(parameters)
                if family.with_parameters(given) == family:
                    recipe = dataclasses.replace(decoder.recipe, family=family)
                    found.append(build(decoder.code, decoder.errors, recipe, {}, faults=faults))
    return sorted(found, key=lambda each: sum(each.parameters.get(k) != v for k, v in now.items()))


def resumed_task(task: Task, stored: Collection[Result]) -> Task:
    return _with_its_vectors(_with_its_matching(task, stored), stored)


def _with_its_matching(task: Task, stored: Collection[Result]) -> Task:
    """Release 0.2 did not merge parallel edges. Its counts stand only where there are none."""
    if task.series.decoder != "pymatching":
        return task
    earlier = dataclasses.replace(task.series, is_unmerged=True)
    if all(result.metadata.get("series") != earlier.fingerprint for result in stored):
        return task
    if not has_parallel_edges(task.finite):
        return dataclasses.replace(task, series=earlier)
    warnings.warn(
        "this file has counts of 'pymatching' from before it merged parallel edges, which are too "
        "high. They are kept, and new counts go into another series",
        PolycodesWarning,
        stacklevel=5,
    )
    return task


def _with_its_vectors(task: Task, stored: Collection[Result]) -> Task:
    """A twisted torus may have been written with other vectors, which used to set its rounds."""
    series = task.series
    for result in () if task.patch.torus.is_rectangular else stored:
        metadata = result.metadata
        if metadata.get("series") == series.fingerprint and metadata.get("p") == task.faults.p:
            with contextlib.suppress(PolycodesError):
                patch = series.code.on(metadata.get("size"))
                for length in (task.length, patch.lattice.length) if patch == task.patch else ():
                    found = Task(series, patch, task.faults, length)
                    if found.strong_id == result.strong_id:
                        return found
    return task
