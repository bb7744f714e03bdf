"""A cellular automaton as data."""

import dataclasses
import functools
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

from polycodes.algebra import monomials
from polycodes.algebra.monomials import Exponents
from polycodes.automaton.bits import ONE, Bit, Channel, Depends, Shift, walk


@dataclass(frozen=True)
class Phase:
    """One synchronous update of all cells.

    Attributes:
        updates: The next value of some channels, from the values of all before this phase.
        when: An expression of clocks. The phase is left out of the steps in which it is not set.
        serves: A hint. Once no more input will come and these pending channels are zero everywhere,
            the phase can no longer affect any output or pending channel, and may be left out.
    """

    updates: Mapping[Any, Bit]
    when: Bit = ONE
    serves: tuple[Channel, ...] = ()

    def __post_init__(self) -> None:
        if self.when.depends not in Depends.TIME:
            raise ValueError("whether a phase runs may depend on clocks alone")
        if len({getattr(target, "spacing", 1) for target in self.updates}) > 1:
            raise ValueError("the channels that a phase updates must have one spacing")

    @property
    def spacing(self) -> int:
        """That of the cells that it updates."""
        return next((getattr(target, "spacing", 1) for target in self.updates), 1)

    def __hash__(self) -> int:
        return hash((frozenset(self.updates.items()), self.when))


@dataclass(frozen=True, eq=False)
class Visits(Phase):
    """An asynchronous phase: random cells update one at a time, as many as there are cells.

    A visited cell may write to its neighbours, so a key of `updates` may be `channel.at(offset)`.

    Attributes:
        seed: Fixes the order of the visits. Like a clock, it is the same for every shot.
    """

    seed: int = 0

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Visits) and vars(self) == vars(other)

    __hash__ = Phase.__hash__


@dataclass(frozen=True)
class Rule:
    """A local rule. One step runs its phases in order.

    A shot is finished at the first time when no cell has a `pending` channel set. From then on the
    rule must leave the outputs alone, since shots run side by side until the last has finished.

    Attributes:
        dimension: The number of axes.
        phases: The updates that make up a step.
        inputs: The channels that are written from outside.
        outputs: The channels that are read at the end.
        pending: The channels that show work still to do.
    """

    dimension: int
    phases: tuple[Phase, ...]
    inputs: tuple[Channel, ...]
    outputs: tuple[Channel, ...]
    pending: tuple[Channel, ...]

    def __post_init__(self) -> None:
        for node in self.nodes:
            if isinstance(node, Shift) and len(node.offset) != self.dimension:
                raise ValueError(f"offsets must have {self.dimension} entries, got {node.offset}")

    @functools.cached_property
    def nodes(self) -> tuple[Bit, ...]:
        """Every expression that the rule uses, each after its operands."""
        written = [channel for phase in self.phases for channel in phase.updates]
        values = [bit for phase in self.phases for bit in (*phase.updates.values(), phase.when)]
        return tuple(walk([*self.inputs, *self.outputs, *self.pending, *written, *values]))

    @functools.cached_property
    def channels(self) -> tuple[Channel, ...]:
        return tuple(node for node in self.nodes if isinstance(node, Channel))

    @property
    def is_streaming(self) -> bool:
        """Whether its inputs are written before every step and cleared by it, and not just once."""
        return not set(self.inputs) & set(self.pending)

    @property
    def bits_per_cell(self) -> float:
        """The memory of a cell. The counters behind the clocks are shared, and are not included."""
        bits = sum(1 / channel.spacing**self.dimension for channel in self.channels)
        return round(bits, 3) if bits % 1 else int(bits)

    @functools.cached_property
    def range(self) -> int:
        """The ℓ₁ distance of the farthest cell whose channels enter one phase of an update."""
        origin = (0,) * self.dimension
        reads: dict[Bit, frozenset[Exponents]] = {}
        for node in self.nodes:
            offsets = frozenset[Exponents]().union(*(reads[operand] for operand in node.operands))
            if isinstance(node, Channel):
                offsets = frozenset({origin})
            elif isinstance(node, Shift):
                offsets = frozenset(monomials.add(offset, node.offset) for offset in offsets)
            reads[node] = offsets
        values = (
            value for phase in self.phases for value in (*phase.updates, *phase.updates.values())
        )
        return max((monomials.length(u) for value in values for u in reads[value]), default=0)

    def reflected(self, axes: Collection[int]) -> "Rule":
        """The rule with its offsets along `axes` reversed. Masks stay where they are."""
        images: dict[Bit, Bit] = {}
        for node in self.nodes:
            operands = [images[operand] for operand in node.operands]
            if isinstance(node, Shift):
                offset = (-e if axis in axes else e for axis, e in enumerate(node.offset))
                images[node] = operands[0].at(*offset)
            else:
                images[node] = node.rebuilt(*operands)
        phases = (
            dataclasses.replace(
                phase, updates={images[c]: images[v] for c, v in phase.updates.items()}
            )
            for phase in self.phases
        )
        return dataclasses.replace(self, phases=tuple(phases))
