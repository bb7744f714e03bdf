"""A Rule laid on a patch."""

import functools

from polycodes.automaton.rule import Rule
from polycodes.codes import boundary
from polycodes.codes.patch import Patch
from polycodes.engine import backends
from polycodes.engine.machine import Port
from polycodes.errors import PolycodesError

NOT_STREAMING = (
    "this decoder takes one perfect syndrome; rounds of noisy measurements need a streaming "
    "recipe, such as 'auto-streaming', or a family of your own with is_streaming = True"
)


class Placement:
    """A Rule with ports in the order of the patch's checks and error slots.

    Attributes:
        is_trusted: Whether the rule is known to finish only once its correction has the syndrome.
    """

    def __init__(
        self,
        patch: Patch,
        errors: str,
        rule: Rule,
        max_steps: int,
        backend: str,
        is_trusted: bool = True,
    ) -> None:
        self.is_trusted = is_trusted
        sector, torus = patch.sector(errors), patch.torus
        self.patch = patch
        self.errors = errors
        self.rule = rule
        self.max_steps = max_steps
        self.backend = backend
        self.inputs = Port(rule.inputs, boundary.kept(sector.omitted_checks, torus))
        self.outputs = Port(rule.outputs, boundary.kept(sector.omitted_slots, torus))
        self.checks = self.inputs.width(torus)
        self.slots = self.outputs.width(torus)

    @functools.cached_property
    def engine(self) -> backends.Engine:
        return backends.prepare(self.rule, self.patch.torus, self.backend)

    def require_streaming(self) -> None:
        if not self.rule.is_streaming:
            raise PolycodesError(NOT_STREAMING)
