"""Properties of a Rule that are decided on its expressions, and so hold for every state.

Each check raises `Refuted` unless folding constants and cancelling sums shows the property. So it
never passes a rule that lacks it, though it may refuse one that is written in a roundabout way.
"""

from collections.abc import Collection, Iterable, Sequence
from typing import Any

from polycodes.algebra.module import Matrix
from polycodes.algebra.monomials import cell_text, negate
from polycodes.algebra.torus import Torus
from polycodes.automaton.bits import ONE, ZERO, Bit, Channel, Gate, Shift, rewrite
from polycodes.automaton.gates import lowered
from polycodes.automaton.ports import CORRECTIONS, EVENTS
from polycodes.automaton.rule import Phase, Rule, phase_in_gates
from polycodes.automaton.signals import FOREVER, Clock
from polycodes.automaton.sums import Terms, shifted, terms_of
from polycodes.automaton.support import Support
from polycodes.errors import Refuted


def check_stops(phases: Iterable[Phase], step: int) -> None:
    """None of the phases runs in this step or a later one."""
    if any(when is not ZERO for when in between((p.when for p in phases), step, FOREVER)):
        raise Refuted(f"it can still run after {step} steps")


def check_goes_on(phases: Iterable[Phase], step: int) -> None:
    """All of the phases run in this step and in every later one."""
    if any(when is not ONE for when in between((p.when for p in phases), step, FOREVER)):
        raise Refuted(f"it does not run in every step from step {step} on")


def check_leaves_alone(phases: Iterable[Phase], channels: Collection[Channel]) -> None:
    for channel in (c for phase in phases for c in phase.updates if c in channels):
        raise Refuted(f"it writes {channel.name}")


def check_gated(
    phases: Iterable[Phase], triggers: Collection[Channel], guarded: Collection[Channel]
) -> None:
    """With zeros put for `triggers`, and whatever else a cell holds, no phase changes `guarded`."""
    for phase in map(phase_in_gates, dict.fromkeys(phases)):
        for target, value in phase.updates.items():
            channel: Any = target.operand if isinstance(target, Shift) else target
            if channel in guarded:
                old, new = without([target, value], triggers)
                if old is not new:
                    raise Refuted(f"{channel.name} can change where there is no defect nearby")


def check_consistent(
    rule: Rule, phases: Iterable[Phase], excitation_map: Matrix, masks: Sequence[Bit], torus: Torus
) -> None:
    """In each of these phases, the rule's defects change by ε of the change in its correction.

    Args:
        masks: For each check, the cells of `torus` that have it. Nothing is asked of the others.
    """
    support = Support(torus)
    for phase in dict.fromkeys(phases):
        mismatch = [Terms()] * len(rule.inputs[EVENTS])
        for channel, column in zip(rule.outputs[CORRECTIONS], excitation_map.columns, strict=True):
            flips = _change(phase, channel, rule.dimension)
            for cell, check in column.terms:
                mismatch[check] ^= shifted(flips, negate(cell))
        for check, channels in enumerate(rule.defects):
            for channel in channels:
                mismatch[check] ^= _change(phase, channel, rule.dimension, masks[check])
        for check, terms in enumerate(mismatch):
            exists = Terms({(masks[check], (0,) * rule.dimension)})
            if terms and (support.of(terms) & support.of(exists)).any():
                raise Refuted(f"the defects of check {check} do not change by ε of the correction")


def check_within(rule: Rule, phases: Iterable[Phase], masks: Sequence[Bit], torus: Torus) -> None:
    """None of these phases can change the correction of a slot outside the cells of its mask."""
    support = Support(torus)
    for phase in dict.fromkeys(phases):
        for slot, (channel, mask) in enumerate(zip(rule.outputs[CORRECTIONS], masks, strict=True)):
            missing = support.of(Terms({(~mask, (0,) * rule.dimension)}))
            touched = support.of(_change(phase, channel, rule.dimension)) & missing
            for cell in torus.coordinates[touched].tolist():
                raise Refuted(
                    f"it can flip slot {slot} in the cell {cell_text(cell)}, which is missing"
                )


def _change(phase: Phase, channel: Channel, dimension: int, within: Bit = ONE) -> Terms:
    """What the phase adds to the channel, in the cells where the mask `within` is set."""
    value = phase_in_gates(phase).updates.get(channel, channel)
    if isinstance(value, Gate) and (value.operator, value.right) == ("&", within):
        value = value.left
    return terms_of(value ^ channel, dimension)


def without(bits: Sequence[Bit], channels: Collection[Channel]) -> list[Bit]:
    """The expressions with zeros put for these channels."""
    zeroed = set(channels)
    return rewrite(lowered(bits), lambda node: ZERO if node in zeroed else node)


def at_step(bits: Iterable[Bit], step: int) -> list[Bit]:
    """The expressions with every clock replaced by its value in this step."""
    return rewrite(lowered(bits), lambda n: _value(n, step) if isinstance(n, Clock) else n)


def between(bits: Iterable[Bit], start: int, stop: int) -> list[Bit]:
    """The expressions with its value for each clock that stays the same in these steps."""

    def settled(node: Bit) -> Bit:
        if not isinstance(node, Clock) or node.period != FOREVER:
            return node
        return node if any(start < each < stop for each in node.changes) else _value(node, start)

    return rewrite(bits, settled)


def _value(clock: Clock, step: int) -> Bit:
    return ONE if clock.holds(step) else ZERO
