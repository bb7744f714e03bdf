"""Obligations that several stages have."""

from collections.abc import Sequence

from polycodes.automaton import properties
from polycodes.automaton.bits import ONE, ZERO, Role
from polycodes.automaton.ports import CORRECTIONS
from polycodes.errors import Refuted
from polycodes.rules.core import slice_checks
from polycodes.rules.core.problem import Problem
from polycodes.rules.core.slice import Slice
from polycodes.rules.core.stage import Evidence, Obligation


def gated(subject: str, *parts: str) -> Obligation:
    """The phases of these parts change a correction only within range of a defect."""

    def check(evidence: Evidence) -> None:
        rule = evidence.rule
        # A timer is zero while its defect is absent.
        timers = (channel for channel in rule.channels if channel.role is Role.TIMER)
        phases = (phase for phase in rule.phases if phase.part in parts)
        properties.check_gated(phases, {*rule.pending, *timers}, rule.outputs[CORRECTIONS])

    return Obligation(f"{subject} corrects only near defects", check)


def consistent(problem: Problem, part: str) -> Obligation:
    def check(evidence: Evidence) -> None:
        rule, masks = evidence.rule, problem.masks.check_masks
        properties.check_consistent(
            rule, rule.parts.get(part, ()), problem.sector.excitation_map, masks, problem.torus
        )

    return Obligation(f"in the {part}, defects change by ε of the correction", check)


def taking_in(problem: Problem, layers: Sequence[Slice]) -> Obligation:
    def check(evidence: Evidence) -> None:
        for layer in layers:
            slice_checks.check_intake(evidence.rule, layer, problem.torus)

    return Obligation("each slice takes in a defect with a full timer, and sends messages", check)


def writing(layers: Sequence[Slice]) -> Obligation:
    def check(evidence: Evidence) -> None:
        for layer in layers:
            slice_checks.check_writes(evidence.rule, layer)

    return Obligation("each slice updates all its registers, and records its moves", check)


def splitting(problem: Problem, layers: Sequence[Slice]) -> list[Obligation]:
    """The splitting step comes first among the phases that write a slice's defects."""
    split = [layer for layer in layers if layer.base.split_half is not ZERO]

    def check(evidence: Evidence) -> None:
        for layer in split:
            defects = {defect.channel for defect in layer.defects.values()}
            own = [phase for phase in evidence.rule.phases if defects <= {*phase.updates}]
            slice_checks.check_splitting(own[:1], layer, layer.base.split_half, problem.torus)

    return [Obligation("the splitting step moves defects and messages", check)] if split else []


def in_place(problem: Problem, part: str) -> Obligation:
    """On a torus a part must not know the size. With boundaries, it must know where they are."""
    is_sized = problem.sector.is_open or problem.faults.is_of_one_size
    return within(problem, f"the {part}", part) if is_sized else _size_free(part)


def within(problem: Problem, subject: str, *parts: str) -> Obligation:
    def check(evidence: Evidence) -> None:
        rule = evidence.rule
        phases = (phase for phase in rule.phases if phase.part in parts)
        # In a history the further slots are wrong outcomes, and that of a missing check is nothing.
        qubits = len(problem.in_space.sector.slots)
        masks = [mask if k < qubits else ONE for k, mask in enumerate(problem.masks.slot_masks)]
        properties.check_within(rule, phases, masks, problem.torus)

    return Obligation(f"no move of {subject} touches a missing qubit", check)


def _size_free(part: str) -> Obligation:
    def check(evidence: Evidence) -> None:
        if evidence.rule.parts.get(part) != evidence.larger().parts.get(part):
            raise Refuted(f"the {part} depends on the size of the lattice")

    return Obligation(f"the {part} is the same at every size", check)
