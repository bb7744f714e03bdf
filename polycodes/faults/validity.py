"""What the faults of a model must satisfy, whoever made them."""

import dataclasses
import functools
import itertools
import operator
from collections.abc import Sequence

import numpy as np

from polycodes import limits
from polycodes.algebra.module import Vector
from polycodes.algebra.torus import Torus
from polycodes.codes.boundaries import boundary
from polycodes.codes.boundaries.regions import Region
from polycodes.codes.stabilizers import Sector
from polycodes.errors import PolycodesError, instance, listed, whole_number
from polycodes.faults.fault import Fault, inconsistency, unexplained
from polycodes.faults.finite import exclusive_sets
from polycodes.faults.readout import SectorWithReadout
from polycodes.faults.time import aligned

_MOST_EXCLUSIVE = 3


def checked(sector: Sector, given: object) -> tuple[Fault, ...]:
    """The faults, less any `parts` that an edit of the list has made untrue."""
    faults = [_masked(instance("each fault", f, Fault), sector) for f in listed("faults", given)]
    whole_number("the number of kinds of fault", len(faults), 0, limits.MODEL_KINDS)
    if len({fault.probability is None for fault in faults}) > 1:
        raise PolycodesError("either every fault has a probability, or none has")
    variables = sector.excitation_map.variables
    is_of_every_size = not (sector.is_open or isinstance(sector, SectorWithReadout))
    decodable = {fault.syndromes for fault in faults if not fault.observables}
    for fault in faults:
        name, ranks = fault.name, (len(sector.checks), len(sector.slots))
        wanted = [(variables, ranks[1]), *[(variables, ranks[0])] * len(fault.syndromes)]
        if [(each.variables, each.rank) for each in _vectors(fault)] != wanted:
            raise PolycodesError(
                f"the fault {name} must have {ranks[0]} polynomials in each syndrome and "
                f"{ranks[1]} in its effect, all in the variables {', '.join(variables)}"
            )
        if fault.observables and any(fault.syndromes) and fault.syndromes not in decodable:
            raise PolycodesError(
                f"{name} has observables, so it must light nothing or what another fault lights"
            )
        # With an edge or at one size, this is checked on the patch, where terms may drop out.
        if is_of_every_size and unexplained(fault, sector):
            raise inconsistency(fault, sector)
    cells_of_tables(faults)
    for numbers in exclusive_sets(faults):
        total = np.sum(aligned(*(faults[j].probabilities for j in numbers)), axis=0)
        if len(numbers) > _MOST_EXCLUSIVE or (total > 1 + 1e-12).any():
            names = ", ".join(faults[j].name for j in numbers)
            raise PolycodesError(
                f"{names} have one location, so they exclude each other. At most "
                f"{_MOST_EXCLUSIVE} faults can, and their probabilities add up to at most 1"
            )
    return tuple(
        f if _has_its_parts(f, faults) else dataclasses.replace(f, parts=()) for f in faults
    )


def cells_of_tables(faults: Sequence[Fault]) -> tuple[int, ...]:
    """The shape of the torus, as far as their probabilities show it."""
    shapes = {fault.probabilities.shape[:-1] for fault in faults}
    try:
        return np.broadcast_shapes(*shapes)
    except ValueError:
        raise PolycodesError(
            f"arrays of probabilities must be over the same cells, got the shapes {sorted(shapes)}"
        ) from None


def fits(faults: Sequence[Fault], torus: Torus) -> bool:
    return all(a in (1, b) for a, b in zip(cells_of_tables(faults), torus.shape, strict=True))


def _masked(fault: Fault, sector: Sector) -> Fault:
    """The fault with the faces that it names, as a code file would."""
    variables = sector.excitation_map.variables
    layers = set(itertools.product(range(len(variables)), (0, -1)))
    known = {face for face in fault.omitted if face in layers or isinstance(face, Region)}
    if len(known) == len(fault.omitted):
        return fault
    edges = sector.code.stabilizers.boundary if sector.code else None
    margin = edges.margin if edges else (0,) * len(variables)
    named = boundary.named_faces(list(fault.omitted - known), variables, margin)
    return dataclasses.replace(fault, omitted=named | known)


def _has_its_parts(fault: Fault, faults: Sequence[Fault]) -> bool:
    """A single part lights what the fault does. Several add up to it."""
    parts = [faults[j] for j in fault.parts if j < len(faults)]
    if len(parts) < len(fault.parts) or any(part.parts or part.observables for part in parts):
        return False
    if len(parts) < 2:
        return all(part.syndromes == fault.syndromes for part in parts)
    by_vector = zip(*map(_vectors, parts), strict=False)
    return [functools.reduce(operator.add, each) for each in by_vector] == _vectors(fault)


def _vectors(fault: Fault) -> list[Vector]:
    return [fault.effect, *fault.syndromes]
