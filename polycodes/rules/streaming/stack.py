"""The stack of slices that the streaming, hierarchical and computation decoders share.

Detector events enter slice 0 as defects. A defect that outlives its timer is promoted to the next
slice, whose timers are longer. So each slice deals with the clusters of errors of one size. How a
promotion travels is the stack's geometry, and what becomes of it in the last slice is its top.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

from polycodes.automaton.bits import ONE, ZERO, Bit, Channel
from polycodes.automaton.rule import Phase, Rule
from polycodes.codes.stabilizers import Sector
from polycodes.rules.core.moves import Updates, correction
from polycodes.rules.core.slice import BaseRule, Slice, inbox
from polycodes.rules.core.timers import Timer


class Geometry:
    """The flat geometry: every slice has a site in every cell, and fires in every step."""

    def in_order(self, slices: list[Slice]) -> list[Slice]:
        """The order in which the slices take their turns in a step."""
        return slices

    def fires(self, level: int) -> Bit:
        return ONE

    def intake(self, layer: Slice) -> list[Phase]:
        """The phases that bring promoted defects to the slice's inbox."""
        return []

    def promoted(self, layer: Slice, check: int) -> Updates:
        """Sends the expiring defects on their way to the next slice."""
        above = inbox(check, layer.level + 1)
        return {above: above ^ layer.expiring(check)}

    def afterwards(self, slices: list[Slice]) -> list[Phase]:
        """The phases that end a step."""
        return []

    def under_way(self, slices: list[Slice]) -> list[Channel]:
        """The channels in which a promoted defect can be between two steps."""
        return []


class Top:
    """By default, a defect that expires in the last slice starts afresh in the same cell."""

    def returning(self, layer: Slice, check: int) -> Bit:
        return layer.expiring(check)

    def noted(self, layer: Slice, updates: Updates) -> Updates:
        """What is to change in the last slice's updates."""
        return {}


@dataclass(frozen=True)
class Stack:
    """Slices with a base rule and timers each.

    Attributes:
        substeps: Extra rounds in each firing, in which defects move and nothing grows or ages.
    """

    slices: list[Slice]
    substeps: int
    geometry: Geometry = field(default_factory=Geometry)
    top: Top = field(default_factory=Top)

    def phases(self) -> list[Phase]:
        phases = []
        for layer in self.geometry.in_order(self.slices):
            fires, part = self.geometry.fires(layer.level), layer.part
            phases += [*self.geometry.intake(layer), *layer.base.before_step(layer)]
            phases += [Phase(self._firing(layer), fires, part)]
            phases += [Phase(layer.substep(), fires, part)] * self.substeps
        return [*phases, *self.geometry.afterwards(self.slices)]

    def _firing(self, layer: Slice) -> Updates:
        checks, is_last = layer.base.checks, layer is self.slices[-1]
        arriving = {
            a: layer.inbox(a) ^ (self.top.returning(layer, a) if is_last else ZERO) for a in checks
        }
        updates = layer.step(arriving) | {layer.inbox(a): ZERO for a in checks}
        if is_last:
            return updates | self.top.noted(layer, updates)
        for a in checks:
            updates |= self.geometry.promoted(layer, a)
        return updates


def slices_of(bases: Sequence[BaseRule], timers: Sequence[Timer]) -> list[Slice]:
    return [
        Slice(base, k, timer) for k, (base, timer) in enumerate(zip(bases, timers, strict=True))
    ]


def streaming_rule(stacks: Sequence[Stack], sector: Sector, first: Sequence[Phase] = ()) -> Rule:
    """The Rule of stacks that share out the checks between them, after the phases `first`."""
    layers = [layer for stack in stacks for layer in stack.slices]
    under_way = [c for stack in stacks for c in stack.geometry.under_way(stack.slices)]
    checks = range(len(sector.checks))
    # Where promotions take time, so does the correction that goes with them.
    defects = () if under_way else tuple(_holding(layers, a) for a in checks)
    return Rule(
        dimension=len(sector.excitation_map.variables),
        phases=(*first, *(phase for stack in stacks for phase in stack.phases())),
        inputs=tuple(inbox(a, 0) for a in checks),
        outputs=tuple(map(correction, range(len(sector.slots)))),
        pending=(*(d.channel for layer in layers for d in layer.defects.values()), *under_way),
        is_streaming=True,
        defects=defects,
    )


def _holding(layers: Sequence[Slice], check: int) -> tuple[Channel, ...]:
    mine = [layer for layer in layers if check in layer.defects]
    return tuple(c for layer in mine for c in (layer.inbox(check), layer.defects[check].channel))
