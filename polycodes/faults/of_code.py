"""The faults that a noise model causes in a code."""

import dataclasses
import functools
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from polycodes.algebra.module import Vector
from polycodes.algebra.submodule import image
from polycodes.algebra.torus import Torus
from polycodes.codes.boundaries import boundary
from polycodes.codes.patch import Patch
from polycodes.codes.schedule import GateSchedule
from polycodes.codes.stabilizers import Sector, Stabilizers
from polycodes.errors import LimitError
from polycodes.faults import digests, kinds
from polycodes.faults.fault import DATA, MEASUREMENTS, Fault, of_strengths, strengths
from polycodes.faults.herald_kinds import Herald, RepeatedHeralds
from polycodes.noise.channels import Floats, probability_of
from polycodes.noise.cycle import Cycle
from polycodes.noise.model import NoiseModel, pauli_rates
from polycodes.noise.propagation import Announcement, propagated


@functools.lru_cache(maxsize=64)
def of_noise(
    stabilizers: Stabilizers,
    schedule: GateSchedule | None,
    errors: str,
    noise: NoiseModel,
    p: float,
    patch: Patch | None,
) -> tuple[tuple[Fault, ...], RepeatedHeralds | None]:
    """The faults and the heralds. A patch is needed only if the rates differ from cell to cell."""
    sector = stabilizers.sector(errors)
    cycle = Cycle(noise, p, stabilizers, patch)
    if schedule:
        totals, announced = propagated(cycle, schedule, sector)
        faults = _of_circuit(totals, cycle.torus, sector, patch)
        heralds = [_of_announcement(each) for each in announced]
    else:
        faults, heralds = _without_gates(cycle, sector)
    heralds = [each for each in heralds if any(fault.probability for fault in each.faults)]
    return tuple(faults), RepeatedHeralds(tuple(heralds)) if heralds else None


def _without_gates(cycle: Cycle, sector: Sector) -> tuple[list[Fault], list[Herald]]:
    noise, errors = cycle.noise, sector.errors
    x, y, z = pauli_rates(noise, total := cycle.on_data["data"])
    is_flip = noise.bias is None and noise.pauli is None
    rates = {"X": [total if is_flip else x + y], "Z": [total if is_flip else total - x]}
    tables = [*np.concatenate(rates.get(errors, [x, z, y]))]
    tables += [cycle.on_ancillas["measure"][g] for g in sector.checks if noise.has_rounds]
    faults = list(map(_at_rate, plain_faults(sector, noise.has_rounds), tables))
    outcomes = [fault for fault in faults if fault.group == MEASUREMENTS and noise.soft_readout]
    heralds = [Herald(_firing(fault, np.ones(1)), (fault,), is_soft=True) for fault in outcomes]
    for qubit, erased in enumerate(cycle.on_data.get("erasure", ())):
        own = [
            j for j, fault in enumerate(faults) if (fault.group, fault.location) == (DATA, qubit)
        ]
        joint = erased / (1 + len(own))
        announced = tuple(_at_rate(faults[j], joint) for j in own)
        heralds.insert(qubit, Herald(_firing(announced[0], erased), announced))
        for j in own:
            faults[j] = _at_rate(faults[j], tables[j] + joint - 2 * tables[j] * joint)
    return faults, heralds


def _at_rate(fault: Fault, table: Floats) -> Fault:
    return fault.with_probabilities(table if table.size > 1 else table.item())


def _firing(fault: Fault, rates: Floats) -> Fault:
    """A fault that does nothing, wherever this one can occur."""
    dark, nothing = fault.syndromes[0].with_terms([]), fault.effect.with_terms([])
    return _at_rate(
        Fault("herald", (dark,), nothing, None, fault.group, omitted=fault.omitted), rates
    )


def _of_announcement(announced: Announcement) -> Herald:
    """No gate is made in the last round, which is perfect."""
    faults = tuple(
        _at_rate(Fault("", (now, later), effect, None), np.multiply.outer(joint, [1, 1, 0]))
        for (now, later, effect), joint in announced.faults
    )
    firing = _firing(faults[0], np.multiply.outer(announced.rates, [1, 1, 0]))
    return Herald(firing, faults, announced.is_soft)


def plain_faults(sector: Sector, has_rounds: bool) -> Iterator[Fault]:
    """A fault on each error slot, a Y on each qubit in the sector XZ, and the wrong outcomes."""
    variables, slots = sector.excitation_map.variables, len(sector.slots)
    qubits, origin = slots // len(sector.errors), (0,) * len(variables)
    paulis = {"X": (0,), "Z": (1,), "Y": (0, 1)} if sector.errors == "XZ" else {sector.errors: (0,)}
    for pauli, halves in paulis.items():
        for qubit in range(qubits):
            flipped = tuple(half * qubits + qubit for half in halves)
            effect = Vector(variables, slots, frozenset((origin, slot) for slot in flipped))
            name, lit, parts = f"{pauli}{qubit}", sector.excitation_map @ effect, flipped[1:]
            omitted = sector.omitted_slots[qubit]
            yield Fault(name, (lit,), effect, None, DATA, qubit, parts and flipped, omitted)
    for check, omitted in enumerate(sector.omitted_checks) if has_rounds else ():
        lit = Vector(variables, len(sector.checks), frozenset({(origin, check)}))
        nothing = Vector(variables, slots, frozenset())
        yield Fault(f"M{check}", (lit, lit), nothing, None, MEASUREMENTS, check, (), omitted)


def _of_circuit(
    totals: dict[tuple[Vector, ...], Floats], torus: Torus, sector: Sector, patch: Patch | None
) -> list[Fault]:
    """The tables have three rounds: the first, any middle one, and the last.

    A fault late in a cycle shows only in the next round, so it is absent from the first.
    """
    found = []
    for (now, later, effect), table in totals.items():
        is_late = bool(later and not now)
        syndromes = (later,) if is_late else (now, later) if later else (now,)
        rounds = [0, 1, 1] if is_late else [1, 1, 0]
        found.append(of_strengths(syndromes, effect, np.multiply.outer(table, rounds)))
    visible = [fault for fault in found if fault.syndromes[0]]
    merged = kinds.named(kinds.distinct(visible, sector, torus))
    if patch and sector.is_open:
        return with_twins(merged, _at_the_edges(merged, found, patch, sector), sector)
    return with_twins(merged, _in_the_bulk(merged, found, sector, torus), sector)


Twins = dict[tuple[int | None, Vector, tuple[int, ...]], Any]
"""The strengths of faults that light just what a kind does, or nothing, but do other harm.

A key is the number of that kind or None, the effect, and the observables that are flipped besides.
"""


def with_twins(
    merged: Sequence[Fault], twins: Twins, sector: Sector, *, are_parts: bool = True
) -> list[Fault]:
    """The kinds and then the twins. If these are counted among the kinds, they are taken out."""
    found = list(merged)
    dark = Vector(sector.excitation_map.variables, len(sector.checks), frozenset())
    for (number, effect, observables), table in twins.items():
        twin = of_strengths((dark,) if number is None else merged[number].syndromes, effect, table)
        parts = (number,) if are_parts and number is not None else ()
        name = f"F{len(found)}"
        found.append(dataclasses.replace(twin, name=name, parts=parts, observables=observables))
        for kind in parts:
            rest = strengths(found[kind]) - table
            found[kind] = found[kind].with_probabilities(
                probability_of(rest * (rest > 1e-9 * table))
            )
    return found


def _in_the_bulk(merged: list[Fault], found: list[Fault], sector: Sector, torus: Torus) -> Twins:
    """Only in a code that is not topological do equal syndromes not mean equivalent effects."""
    numbers = {kind.syndromes: number for number, kind in enumerate(merged)}
    generators = {column.at_origin() for column in sector.stabilizer_map.columns}

    def is_stabilizer(error: Vector) -> bool:
        if not error or error.at_origin() in generators:
            return True
        try:
            return error in image(sector.stabilizer_map)
        except LimitError:
            return False

    twins: Twins = defaultdict(float)
    for fault in (kinds.anchored(each, torus) if each.syndromes[0] else each for each in found):
        number = numbers.get(fault.syndromes)
        if not is_stabilizer(
            fault.effect if number is None else fault.effect + merged[number].effect
        ):
            twins[number, fault.effect, ()] += strengths(fault)
    return twins


def _at_the_edges(merged: list[Fault], found: list[Fault], patch: Patch, sector: Sector) -> Twins:
    """On a patch of circuit distance 1 or 2, a fault and its kind may flip other observables."""
    torus, logicals = patch.torus, patch.observables(sector.errors)
    checks = boundary.present(sector.omitted_checks, torus)
    slots = boundary.present(sector.omitted_slots, torus).reshape(-1, torus.cells)
    planes = np.zeros((*slots.shape, -(-logicals.shape[0] // 8)), np.uint8)
    planes[slots] = np.packbits(logicals.T.toarray(), axis=1)

    def occurrences(fault: Fault) -> Iterator[tuple[int, int, int, Floats]]:
        """The cell, what it lights, what it flips, and its strength in each round."""
        flips, table = np.zeros_like(planes[0]), strengths(fault).reshape(torus.cells, -1)
        for offset, slot in fault.effect.terms:
            flips ^= planes[slot][torus.neighbours(offset)]
        lit = digests.of_syndromes(fault.syndromes, checks, torus)
        for cell in np.flatnonzero(table.any(axis=1)).tolist():
            yield cell, int(lit[cell]), int.from_bytes(flips[cell].tobytes()), table[cell]

    owners: dict[int, tuple[int | None, int, int]] = {0: (None, 0, 0)}
    for j, kind in enumerate(merged):
        owners |= {lit: (j, cell, flips) for cell, lit, flips, _ in occurrences(kind)}
    twins: Twins = defaultdict(lambda: np.zeros((*torus.shape, 3)))
    for fault in found:
        for _, lit, flips, table in occurrences(fault):
            number, cell, usual = owners[lit]
            if differing := flips ^ usual:
                bits = np.unpackbits(np.frombuffer(differing.to_bytes(planes.shape[-1]), np.uint8))
                effect = fault.effect.with_terms([]) if number is None else merged[number].effect
                key = number, effect, tuple(np.flatnonzero(bits).tolist())
                twins[key][*torus.coordinates[cell]] += table
    return twins
