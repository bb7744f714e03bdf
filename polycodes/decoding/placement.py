"""A Rule laid on a patch."""

from polycodes.automaton.rule import Rule
from polycodes.codes import boundary
from polycodes.codes.patch import Patch
from polycodes.engine import backends
from polycodes.engine.machine import Port


class Placement:
    """An engine, with ports in the order of the patch's checks and error slots."""

    def __init__(self, patch: Patch, errors: str, rule: Rule, max_steps: int, backend: str) -> None:
        sector, torus = patch.sector(errors), patch.torus
        self.patch = patch
        self.errors = errors
        self.rule = rule
        self.max_steps = max_steps
        self.engine = backends.prepare(rule, torus, backend)
        self.inputs = Port(rule.inputs, boundary.kept(sector.omitted_checks, torus))
        self.outputs = Port(rule.outputs, boundary.kept(sector.omitted_slots, torus))
        self.checks = self.inputs.width(torus)
        self.slots = self.outputs.width(torus)
