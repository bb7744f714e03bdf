"""A Rule laid on a patch."""

import functools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from polycodes.algebra.torus import Torus, with_axis
from polycodes.automaton.bits import Bit
from polycodes.automaton.ports import CORRECTIONS, EVENTS, PRIORS
from polycodes.automaton.rule import Rule
from polycodes.automaton.signals import where_set
from polycodes.codes.boundaries import boundary
from polycodes.codes.boundaries.boundary import Faces
from polycodes.codes.patch import Patch
from polycodes.decoding.confidence import TALLIES
from polycodes.engine import backends
from polycodes.engine.machine import Indices, Port, Use
from polycodes.engine.numbers import NumberPort
from polycodes.errors import PolycodesError
from polycodes.faults.fault import Fault
from polycodes.faults.model import FaultModel
from polycodes.faults.time import Time
from polycodes.rules.minsum.priors import CODE_BITS

NOT_STREAMING = (
    "this decoder takes one perfect syndrome; rounds of noisy measurements need a streaming "
    "recipe, such as 'auto-streaming', or a family of your own with is_streaming = True"
)


@dataclass(frozen=True, eq=False)
class Placement:
    """A Rule with ports in the order of the patch's checks and error slots.

    For a whole history, each port has those of the first layer, then those of the second, and so
    on. The correction is the sum over the layers.

    Attributes:
        faults: Those that the rule was compiled for.
        is_trusted: Whether the rule is known to finish only once its correction has the syndrome.
        relaid: For a whole history, makes the placement for another number of layers.
        list_variables: Gives the kinds of fault whose priors the port "priors" is for, and the
            cells that have each.
    """

    patch: Patch
    faults: FaultModel
    time: Time
    rule: Rule
    max_steps: int
    backend: str = "native"
    is_trusted: bool = True
    relaid: Callable[[int], "Placement"] | None = None
    list_variables: Callable[[], list[tuple[Fault, Bit]]] = list

    @property
    def errors(self) -> str:
        return self.faults.sector.errors

    @functools.cached_property
    def torus(self) -> Torus:
        """The lattice that the rule runs on."""
        torus = self.patch.torus
        return with_axis(torus, self.time.layers) if self.time.is_history else torus

    @functools.cached_property
    def inputs(self) -> Port:
        return Port(self.rule.inputs[EVENTS], self._kept(self.faults.sector.omitted_checks))

    @functools.cached_property
    def outputs(self) -> Port:
        omitted = self.faults.sector.omitted_slots
        return Port(self.rule.outputs[CORRECTIONS][: len(omitted)], self._kept(omitted))

    @functools.cached_property
    def checks(self) -> int:
        return boundary.count_kept(self.faults.sector.omitted_checks, self.patch.torus)

    @functools.cached_property
    def slots(self) -> int:
        return boundary.count_kept(self.faults.sector.omitted_slots, self.patch.torus)

    @functools.cached_property
    def engines(self) -> backends.Engines:
        tallies = (port.bits for port in self.tallies.values())
        further = *self.further_inputs.values(), *self.further_outputs.values(), *tallies
        use = Use(ports=(self.inputs, self.outputs, *further))
        return backends.prepare(self.rule, self.torus, self.backend, use)

    @functools.cached_property
    def further_inputs(self) -> dict[str, Port]:
        found = {k: Port(each) for k, each in self.rule.inputs.by_name.items() if k != EVENTS}
        return found | ({PRIORS: self.priors.bits} if self.priors else {})

    @functools.cached_property
    def further_outputs(self) -> dict[str, Port]:
        ports = self.rule.outputs.by_name.items()
        return {k: Port(each) for k, each in ports if k != CORRECTIONS and k not in self.tallies}

    @functools.cached_property
    def tallies(self) -> dict[str, NumberPort]:
        """The ports of a built-in rule that are added up for the confidence."""
        ports = self.rule.outputs.by_name
        if not (names := [name for name in TALLIES if name in ports and self.is_trusted]):
            return {}
        cells = np.atleast_2d(self._variable_cells.any(axis=0))
        return {name: NumberPort(ports[name], len(ports[name]), cells) for name in names}

    @functools.cached_property
    def variables(self) -> list[tuple[Fault, Bit]]:
        return self.list_variables()

    @functools.cached_property
    def priors(self) -> NumberPort | None:
        """The port for the priors of each shot, if the rule has it."""
        port = self.rule.inputs.by_name.get(PRIORS)
        if port is None or len(port) != CODE_BITS * len(self.variables):
            return None
        return NumberPort(port, CODE_BITS, self._variable_cells)

    @functools.cached_property
    def _variable_cells(self) -> NDArray[np.bool]:
        cells = [where_set(exists, self.torus.coordinates) for _, exists in self.variables]
        return np.reshape(cells, (len(cells), self.torus.cells)).astype(np.bool)

    def require_priors(self) -> None:
        if not self.priors:
            raise PolycodesError(
                "this decoder takes no priors for each shot; compile 'auto' or 'auto-streaming' "
                "with soft=True"
            )

    def for_layers(self, count: int) -> "Placement":
        """The placement that takes so many layers of events."""
        return self.relaid(count) if self.relaid and self.time.layers != count else self

    def require_rounds(self) -> None:
        if not self.time.has_rounds:
            raise PolycodesError(NOT_STREAMING)

    def require_streaming(self) -> None:
        self.require_rounds()
        if self.time.is_history:
            raise PolycodesError(
                "this decoder takes a whole history at once; to take it round by round, use a "
                "streaming recipe, such as 'auto-streaming'"
            )

    def _kept(self, omitted: tuple[Faces, ...]) -> Indices | None:
        kept = boundary.kept(omitted, self.patch.torus)
        if not self.time.is_history:
            return kept
        kept = np.arange(len(omitted) * self.patch.torus.cells) if kept is None else kept
        return np.add.outer(np.arange(self.time.layers), kept * self.time.layers).ravel()
