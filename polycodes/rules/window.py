"""The streaming division behind a sliding window of min-sum, with wrong outcomes as faults too."""

import dataclasses
import itertools
from collections.abc import Hashable
from dataclasses import dataclass

from polycodes.algebra.basis import GroebnerBasis
from polycodes.algebra.monomials import negate
from polycodes.algebra.torus import Torus
from polycodes.automaton.bits import ZERO, Bit, Channel, Role, any_of, parity
from polycodes.automaton.rule import Phase, Rule
from polycodes.codes.stabilizers import Sector
from polycodes.rules.family import parameter, whole
from polycodes.rules.minsum import Edge, Filtering, Variable, one_round, qubit_faults
from polycodes.rules.moves import Updates, correction
from polycodes.rules.streaming import DivisionStreaming

WINDOW = -1
"""The layer of the window, which lies below slice 0."""


@dataclass(frozen=True, kw_only=True)
class FilteredStreaming(DivisionStreaming, Filtering):
    """The window holds the last few rounds of events, oldest first.

    In each step it runs some rounds of min-sum, commits to its beliefs about the oldest round,
    hands the events that these leave unexplained to the slices, and slides on.

    Attributes:
        depth: The rounds of events in the window.
        rounds: The rounds of min-sum in each step.
        measurement_prior: The prior of a wrong outcome.
    """

    name = "filtered-streaming"

    depth: int = parameter(6, whole(2, 32))
    rounds: int = parameter(4, whole(1, 64))
    measurement_prior: int = parameter(5, whole(1, 255))

    def usual_steps(self, length: int) -> int:
        return self.depth + 1 + super().usual_steps(length)

    def rule(self, sector: Sector, basis: GroebnerBasis | None, torus: Torus) -> Rule:
        slices, window = super().rule(sector, basis, torus), _Window(self, sector)
        waiting = (
            *window.owed,
            *window.past,
            *(event for row in window.events[:-1] for event in row),
        )
        phases = *window.rounds() * self.rounds, window.commit_and_slide(slices.inputs)
        return dataclasses.replace(
            slices,
            phases=(
                *(dataclasses.replace(phase, serves=waiting) for phase in phases),
                *slices.phases,
            ),
            inputs=tuple(window.events[-1]),
            pending=(*waiting, *slices.pending),
        )


class _Window:
    """Check (t, a) is the event of check a in round t of the window."""

    def __init__(self, settings: FilteredStreaming, sector: Sector) -> None:
        self._settings = settings
        self._faults = qubit_faults(sector)
        checks, depth = range(len(sector.checks)), settings.depth
        origin = (0,) * len(sector.excitation_map.variables)
        self.events = [
            [Channel(f"event{a}/{t}", Role.DEFECT, WINDOW) for a in checks] for t in range(depth)
        ]
        self.past = [Channel(f"event{a}/past") for a in checks]
        # A wrong outcome that has been committed to also explains an event of the round after.
        self.owed = [Channel(f"owed{a}") for a in checks]

        self._layers: list[list[Variable]] = []
        for t in range(depth):
            layer = []
            for j, fault in enumerate(self._faults):
                edges: list[Edge] = [(cell, (t, a)) for cell, a in fault.lights]
                prior = settings.prior + j * settings.prior_step
                layer.append(Variable(f"fault{j}/{t}", edges, prior, settings, len(edges)))
            for a in checks:
                edges = [(origin, (later, a)) for later in (t, t + 1) if later < depth]
                layer.append(
                    Variable(f"wrong{a}/{t}", edges, settings.measurement_prior, settings, 2)
                )
            self._layers.append(layer)
        self._believed = [Channel(f"believed{i}") for i in range(len(self._layers[0]))]

    def rounds(self) -> list[Phase]:
        """The phases of one round. A fault works through `memory` as the window slides."""
        memory, depth = self._settings.memory, self._settings.depth
        variables = [variable for layer in self._layers for variable in layer]
        syndromes: dict[Hashable, Bit] = {
            (t, a): event ^ (self.owed[a] if t == 0 else ZERO)
            for t, row in enumerate(self.events)
            for a, event in enumerate(row)
        }
        kinds = range(len(self._believed))
        phases = []
        for group in [[i] for i in kinds] if self._settings.layered else [kinds]:
            remembered = {
                layer[i]: layer[i].remembered(memory[(depth - 1 - t + i) % len(memory)])
                for t, layer in enumerate(self._layers)
                for i in group
            }
            updates, believes = one_round(variables, syndromes, remembered)
            phases.append(
                Phase(updates | {self._believed[i]: believes[self._layers[0][i]] for i in group})
            )
        return phases

    def commit_and_slide(self, inboxes: tuple[Channel, ...]) -> Phase:
        near = self._near_an_event()
        updates: Updates = {}
        left = [event ^ owed for event, owed in zip(self.events[0], self.owed, strict=True)]
        for fault, believed in zip(self._faults, self._believed, strict=False):
            flips = believed & any_of(near[a].at(*cell) for cell, a in fault.lights)
            for channel in map(correction, fault.slots):
                updates[channel] = updates.get(channel, channel) ^ flips
            for cell, a in fault.lights:
                left[a] ^= flips.at(*negate(cell))
        for a, believed in enumerate(self._believed[len(self._faults) :]):
            updates[self.owed[a]] = believed & near[a]
            updates[inboxes[a]] = parity([left[a], updates[self.owed[a]]])

        updates |= dict.fromkeys(self.events[-1], ZERO)
        for older, newer in itertools.pairwise([self.past, *self.events]):
            updates |= dict(zip(older, newer, strict=True))
        for older_layer, newer_layer in itertools.pairwise(self._layers):
            for older_variable, newer_variable in zip(older_layer, newer_layer, strict=True):
                updates |= older_variable.copied_from(newer_variable)
        for variable in self._layers[-1]:
            updates |= variable.reset()
        return Phase(updates)

    def _near_an_event(self) -> list[Bit]:
        """Whether a check shares a qubit with an event of the oldest round or of one next to it.

        Nothing is committed elsewhere. These are the events as they came in, so the window cannot
        carry a defect along from round to round.
        """
        recent = [any_of(events) for events in zip(self.past, *self.events[:2], strict=True)]
        near = list(recent)
        for fault in self._faults:
            touched = any_of(recent[a].at(*cell) for cell, a in fault.lights)
            for cell, a in fault.lights:
                near[a] |= touched.at(*negate(cell))
        return near
