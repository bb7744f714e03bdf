"""The faults as a decoder's rule takes them: those of a middle round, or of a whole history."""

import dataclasses
import functools

import numpy as np

from polycodes.algebra.module import Matrix, Vector
from polycodes.algebra.torus import Torus, shifted
from polycodes.codes.boundaries.boundary import Faces
from polycodes.codes.boundaries.outlines import faces_outside
from polycodes.codes.code import least_side
from polycodes.codes.stabilizers import Sector
from polycodes.faults import kinds
from polycodes.faults.fault import DATA, MEASUREMENTS, Fault, strengths
from polycodes.faults.finite import in_layers, where_it_occurs
from polycodes.faults.model import FaultModel, folded, time_variable
from polycodes.faults.readout import SectorWithReadout
from polycodes.faults.splitting import spectators
from polycodes.faults.time import aligned, in_rounds, in_the_middle

_IRREGULAR_SHARE = 0.1


@functools.lru_cache(maxsize=32)
def steady(model: FaultModel, torus: Torus) -> FaultModel:
    """The kinds of a middle round, likeliest first. A model without probabilities is its own."""
    if not model.has_probabilities:
        return model
    middle = (
        kind.with_probabilities(in_the_middle(kind.probabilities)[..., np.newaxis])
        for kind in _kinds(model, torus)
    )
    return FaultModel(model.sector, tuple(kinds.named(k for k in middle if k.probability)))


@functools.lru_cache(maxsize=32)
def unrolled(model: FaultModel, torus: Torus, layers: int) -> FaultModel:
    """The kinds of so many layers, each with one syndrome on a lattice with time as an axis."""
    space, gaps = model.sector, None
    if isinstance(space, SectorWithReadout):
        exists = in_rounds(_detectors(space, torus), layers)
        if (exists != exists.any(axis=-1, keepdims=True)).any():
            gaps = tuple(faces_outside(plane, _variables(space)) for plane in exists)
    found = (_in_spacetime(kind, space, torus, layers) for kind in _kinds(model, torus))
    return FaultModel(with_time(space, gaps), tuple(kinds.named(k for k in found if k.probability)))


def is_steady(model: FaultModel, is_coupled: bool) -> bool:
    """Whether the faults of a middle round also account for most of those in every other."""
    if not model.layers:
        return True
    torus = model.code.on(model.lattice or least_side(model.code, 8)).torus
    if not (found := _kinds(model, torus)):
        return True
    absent = np.zeros((len(model.sector.checks), *[1] * (len(torus.shape) + 1)), np.bool)
    if isinstance(model.sector, SectorWithReadout):
        exists = _detectors(model.sector, torus)
        absent = exists.any(axis=-1, keepdims=True) & ~exists
        # Those that only inform the beliefs may well be missing from the first and the last round.
        watching = spectators(model.sector) if is_coupled else frozenset()
        absent[list(watching)] = False
        found = [
            k for k in found if all(a not in watching for s in k.syndromes for _, a in s.terms)
        ]
    *tables, absent = aligned(*(strengths(k)[np.newaxis] for k in found), absent)
    irregular = totals = np.zeros(absent.shape[-1])
    for kind, (table, *_) in zip(found, tables, strict=True):
        is_odd = in_the_middle(table)[..., np.newaxis] == 0
        for delay, syndrome in enumerate(kind.syndromes):
            for offset, check in syndrome.terms:
                is_odd = is_odd | np.roll(shifted(absent[check], offset, torus), -delay, axis=-1)
        irregular = irregular + (table * is_odd).reshape(-1, len(totals)).sum(axis=0)
        totals = totals + table.reshape(-1, len(totals)).sum(axis=0)
    return bool((irregular <= _IRREGULAR_SHARE * totals).all())


def distinguishable(model: FaultModel) -> list[Fault]:
    """The faults that light something. One with a dark part is left out as a twin of the rest."""
    faults = model.faults
    return [
        fault
        for fault in faults
        if all(any(each.syndromes) for each in (fault, *(faults[j] for j in fault.parts)))
    ]


def with_time(space: Sector, omitted_checks: tuple[Faces, ...] | None = None) -> Sector:
    """The sector with the matrix (ε, 1 + t): a slot for each qubit, then one for each outcome."""
    variables, checks = _variables(space), range(len(space.checks))
    origin, later = ((0,) * (len(variables) - 1) + (delay,) for delay in (0, 1))
    zero = Vector(variables, len(checks), frozenset())
    columns = (
        *(zero.with_terms(((*u, 0), a) for u, a in c.terms) for c in space.excitation_map.columns),
        *(zero.with_terms([(origin, a), (later, a)]) for a in checks),
    )
    last_round = Faces({(len(variables) - 1, -1)})
    return Sector(
        space.errors,
        tuple(range(len(columns))),
        space.checks,
        Matrix(variables, len(checks), columns),
        Matrix(variables, len(columns), ()),
        omitted_checks or space.omitted_checks,
        (*space.omitted_slots, *(faces | last_round for faces in space.omitted_checks)),
        None if space.bulk is space else with_time(space.bulk),
    )


@functools.lru_cache(maxsize=32)
def _kinds(model: FaultModel, torus: Torus) -> list[Fault]:
    """The faults that a decoder can tell apart, each with a table over cells and rounds.

    Those that come as such tables, and of which no two light the same, are taken as they are.
    """
    sector, found, are_tables = model.sector, [], True
    for fault in folded(model.faults, lambda fault: len(fault.parts) == 1):
        table = where_it_occurs(fault, sector, torus)
        if not any(fault.syndromes) or not table.any():
            continue
        dark = next(delay for delay, syndrome in enumerate(fault.syndromes) if syndrome)
        if table.shape[-1] == 1 and (model.has_rounds or model.detectors is None):
            table, are_tables = table * [not dark, 1, len(fault.syndromes) == 1 + dark], False
        lit = dataclasses.replace(fault, syndromes=fault.syndromes[dark:], parts=())
        found.append(lit.with_probabilities(table))
    if not found or (are_tables and not kinds.have_twins(found, sector, torus)):
        return found
    return kinds.distinct(found, sector, torus)


def _detectors(sector: SectorWithReadout, torus: Torus) -> np.ndarray:
    """Whether each exists, with shape (checks, *sides, layers)."""
    numbers = sector.readout.numbers.values
    return np.moveaxis(numbers.reshape(*numbers.shape[:2], *torus.shape) >= 0, 0, -1)


def _variables(space: Sector) -> tuple[str, ...]:
    return (*space.excitation_map.variables, time_variable(space.excitation_map.variables))


def _in_spacetime(kind: Fault, space: Sector, torus: Torus, layers: int) -> Fault:
    """What it lights after a delay is its effect's syndrome, hidden so long by wrong outcomes."""
    variables, slots = _variables(space), len(space.slots)
    lit = [((*u, t), a) for t, syndrome in enumerate(kind.syndromes) for u, a in syndrome.terms]
    outcomes = (((*u[:-1], t), slots + a) for u, a in lit for t in range(u[-1]))
    effect = Vector(variables, slots + len(space.checks), frozenset())
    effect = effect.with_terms([*(((*u, 0), j) for u, j in kind.effect.terms), *outcomes])
    table = in_layers(kind, kind.probabilities, space, torus, layers)
    syndrome = Vector(variables, len(space.checks), frozenset(lit))
    fault = Fault("", (syndrome,), effect, None, DATA if effect else MEASUREMENTS, kind.location)
    return fault.with_probabilities(table[..., np.newaxis])
