"""Counts the qubits and the classical bits under a program."""

import dataclasses

from polycodes.automaton.bits import ZERO
from polycodes.computation.decoders.flat import SectorRule
from polycodes.computation.decoders.ported import ported_rule
from polycodes.computation.layout.patches import PatchLayout
from polycodes.computation.layout.schedule import Begin, Schedule
from polycodes.computation.layout.timing import Timing
from polycodes.computation.result import ProgramResources

_QUBITS_IN_A_CELL = 4


def footprint(
    layout: PatchLayout, timing: Timing, rounds: int, injections: int
) -> ProgramResources:
    """The decoder's bits are those of a cell that can do every protocol."""
    if timing.is_hierarchy:
        rule, _ = ported_rule(layout.distance, timing, (ZERO, ZERO))
    else:
        alone = dataclasses.replace(layout, columns=1, rows=1)
        begin = Begin(0, 1, 1, (0, 0), False, "0", True)
        rule = SectorRule(Schedule(alone, timing, (begin,), 1), 0).rule()
    patches = layout.columns * layout.rows
    cells = patches * layout.distance**2
    bits = 2 * len(rule.channels) * cells
    return ProgramResources(patches, _QUBITS_IN_A_CELL * cells, rounds, bits, injections)
