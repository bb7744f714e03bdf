"""A Rule laid on a patch."""

import functools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from polycodes.algebra.torus import Torus, with_axis
from polycodes.automaton.rule import Rule
from polycodes.codes.boundaries import boundary
from polycodes.codes.boundaries.boundary import Faces
from polycodes.codes.patch import Patch
from polycodes.engine import backends
from polycodes.engine.machine import Indices, Port
from polycodes.errors import PolycodesError
from polycodes.faults.model import Source

NOT_STREAMING = (
    "this decoder takes one perfect syndrome; rounds of noisy measurements need a streaming "
    "recipe, such as 'auto-streaming', or a family of your own with is_streaming = True"
)


@dataclass(frozen=True)
class Layers:
    """The axis of time of a rule that takes a whole history at once.

    Attributes:
        count: The rounds of events, the last included.
        relaid: Makes the placement for another count.
    """

    count: int
    relaid: Callable[[int], "Placement"]


@dataclass(frozen=True, eq=False)
class Placement:
    """A Rule with ports in the order of the patch's checks and error slots.

    With `layers`, each port has those of the first round, then those of the second, and so on. The
    correction is the sum over the rounds.

    Attributes:
        is_trusted: Whether the rule is known to finish only once its correction has the syndrome.
        source: The noise that the rule was compiled for, if any.
    """

    patch: Patch
    errors: str
    rule: Rule
    max_steps: int
    backend: str
    is_trusted: bool = True
    source: Source | None = None
    layers: Layers | None = None

    @functools.cached_property
    def torus(self) -> Torus:
        """The lattice that the rule runs on."""
        return with_axis(self.patch.torus, self.layers.count) if self.layers else self.patch.torus

    @functools.cached_property
    def inputs(self) -> Port:
        return Port(self.rule.inputs, self._kept(self.patch.sector(self.errors).omitted_checks))

    @functools.cached_property
    def outputs(self) -> Port:
        omitted = self.patch.sector(self.errors).omitted_slots
        return Port(self.rule.outputs[: len(omitted)], self._kept(omitted))

    @functools.cached_property
    def checks(self) -> int:
        return boundary.count_kept(self.patch.sector(self.errors).omitted_checks, self.patch.torus)

    @functools.cached_property
    def slots(self) -> int:
        return boundary.count_kept(self.patch.sector(self.errors).omitted_slots, self.patch.torus)

    @functools.cached_property
    def engines(self) -> backends.Engines:
        return backends.prepare(self.rule, self.torus, self.backend)

    @property
    def takes_rounds(self) -> bool:
        return self.rule.is_streaming or self.layers is not None

    def for_rounds(self, count: int) -> "Placement":
        """The placement that takes so many rounds of events."""
        if not self.layers or self.layers.count == count:
            return self
        return self.layers.relaid(count)

    def require_rounds(self) -> None:
        if not self.takes_rounds:
            raise PolycodesError(NOT_STREAMING)

    def require_streaming(self) -> None:
        self.require_rounds()
        if self.layers:
            raise PolycodesError(
                "this decoder takes a whole history at once; to take it round by round, use a "
                "streaming recipe, such as 'auto-streaming'"
            )

    def _kept(self, omitted: tuple[Faces, ...]) -> Indices | None:
        kept = boundary.kept(omitted, self.patch.torus)
        if not self.layers:
            return kept
        kept = np.arange(len(omitted) * self.patch.torus.cells) if kept is None else kept
        return np.add.outer(np.arange(self.layers.count), kept * self.layers.count).ravel()
