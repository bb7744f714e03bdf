"""A cellular automaton as data."""

import dataclasses
import functools
import hashlib
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from polycodes.algebra import monomials
from polycodes.algebra.monomials import Exponents
from polycodes.automaton.bits import (
    ONE,
    Bit,
    Channel,
    Depends,
    Expression,
    Shift,
    fields_of,
    rewrite,
    walk,
)
from polycodes.automaton.gates import lowered
from polycodes.automaton.ports import CORRECTIONS, EVENTS, Ports, PortsLike, as_ports, channels_in
from polycodes.automaton.signals import Clock, Slab, during
from polycodes.automaton.words import Moved, Word
from polycodes.errors import PolycodesError, brief, instance, listed, whole_number


@dataclass(frozen=True)
class Phase:
    """One synchronous update of all cells.

    Attributes:
        updates: The next value of some channels, from the values of all before this phase. The
            other channels keep their values.
        when: An expression of clocks. The phase is left out of the steps in which it is not set.
        part: The name of the part of the Rule that it belongs to, such as "filter".
        serves: A promise that lets the engine save work. Once no more input will come and these
            pending channels are zero everywhere, the phase can no longer affect any output or
            pending channel, and may be left out.
    """

    updates: Mapping[Any, Bit]
    when: Bit = ONE
    part: str = ""
    serves: tuple[Channel, ...] = ()

    def __post_init__(self) -> None:
        if not isinstance(self.updates, Mapping):
            raise PolycodesError(f"updates must map channels to values, got {brief(self.updates)}")
        object.__setattr__(self, "updates", dict(self.updates))
        object.__setattr__(self, "serves", tuple(self.serves))
        for target, value in self.updates.items():
            name = instance("what a phase updates", self._channel_of(target), Channel).name
            instance(f"the next value of {brief(name)}", value, Bit)
        if instance("when", self.when, Bit).depends not in Depends.TIME:
            raise PolycodesError("whether a phase runs may depend on clocks alone")
        if len({getattr(target, "spacing", 1) for target in self.updates}) > 1:
            raise PolycodesError("the channels that a phase updates must have one spacing")

    @property
    def spacing(self) -> int:
        """The spacing of the channels that it updates."""
        return next((getattr(target, "spacing", 1) for target in self.updates), 1)

    def __hash__(self) -> int:
        return self._hash

    @functools.cached_property
    def _hash(self) -> int:
        return hash((frozenset(self.updates.items()), self.when))

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_hash"}

    def _channel_of(self, target: Bit) -> Bit:
        return target


@dataclass(frozen=True, eq=False)
class Visits(Phase):
    """An asynchronous phase: random cells update one at a time, as many as there are cells.

    A visited cell may write to its neighbours, so a key of `updates` may be `channel.at(offset)`.

    Attributes:
        seed: Fixes the order of the visits. Like a clock, it is the same for every shot.
    """

    seed: int = 0

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Visits) and self.__getstate__() == other.__getstate__()

    __hash__ = Phase.__hash__

    def _channel_of(self, target: Bit) -> Bit:
        return target.operand if isinstance(target, Shift) else target


@dataclass(frozen=True, repr=False, init=False)
class Rule:
    """A local rule. One step runs its phases in order.

    A shot is finished at the first time when no cell has a `pending` channel set. From then on the
    rule must leave the outputs alone, since shots run side by side until the last has finished.

    It meets the outside through named ports, each of which is a tuple of channels. A decoder takes
    detector events in at `inputs["events"]`, and gives `outputs["corrections"]`.

    Args:
        dimension: The number of axes.
        phases: The updates that make up a step.
        inputs: The channels that are written from outside, as `Ports` or as a dict of ports. A
            plain list is the port "events", which has a channel for each check.
        outputs: The channels that are read from outside, in the same forms. A plain list is the
            port "corrections", which has a channel for each error slot.
        pending: The channels that show work still to do.
        is_streaming: If so, a round of detector events is written to "events" before each step,
            and the step must clear it. If not, the syndrome is written once, at the start.
        defects: For each check, the channels whose sum is the syndrome that the correction does
            not explain yet. `verify` holds the rule to this. It may be left empty.

    Attributes:
        dimension: The number of axes.
        phases: The updates that make up a step.
        inputs: The input ports, which are also one flat tuple of channels.
        outputs: The same for the output ports.
        pending: The channels that show work still to do.
        is_streaming: Whether it takes a round of detector events in each step.
        defects: For each check, the channels that hold its unexplained syndrome.
    """

    dimension: int
    phases: tuple[Phase, ...]
    inputs: Ports
    outputs: Ports
    pending: tuple[Channel, ...]
    is_streaming: bool = False
    defects: tuple[tuple[Channel, ...], ...] = ()

    def __init__(
        self,
        dimension: int,
        phases: Iterable[Phase],
        inputs: PortsLike,
        outputs: PortsLike,
        pending: Iterable[Channel],
        is_streaming: bool = False,
        defects: Iterable[Channel | Iterable[Channel]] = (),
    ) -> None:
        vars(self).update(
            dimension=dimension,
            phases=tuple(
                instance("each of the phases", p, Phase) for p in listed("phases", phases)
            ),
            inputs=as_ports("inputs", inputs, EVENTS),
            outputs=as_ports("outputs", outputs, CORRECTIONS),
            pending=channels_in("pending", pending),
            is_streaming=is_streaming,
            defects=tuple(
                channels_in("defects", [d] if isinstance(d, Bit) else d) for d in defects
            ),
        )
        for name in "phases", "inputs", "outputs", "pending":
            whole_number(f"the number of {name}", len(getattr(self, name)), 1)
        for node in self.nodes:
            if isinstance(node, Shift | Moved) and len(node.offset) != self.dimension:
                raise PolycodesError(
                    f"an offset must have one entry for each of the {self.dimension} axes, "
                    f"got {node.offset}"
                )
            if isinstance(node, Slab):
                whole_number("the axis of a Slab", node.axis, 0, self.dimension - 1)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A Rule that was pickled before ports had names holds plain tuples."""
        inputs = as_ports("inputs", state["inputs"], EVENTS)
        outputs = as_ports("outputs", state["outputs"], CORRECTIONS)
        vars(self).update(state, inputs=inputs, outputs=outputs)

    @functools.cached_property
    def nodes(self) -> tuple[Any, ...]:
        """Every expression that the rule uses, each after its operands."""
        phases = {id(phase): phase for phase in self.phases}.values()
        written = [channel for phase in phases for channel in phase.updates]
        values = [bit for phase in phases for bit in (*phase.updates.values(), phase.when)]
        return tuple(walk([*self.inputs, *self.outputs, *self.pending, *written, *values]))

    @functools.cached_property
    def channels(self) -> tuple[Channel, ...]:
        """The memory of a cell."""
        return tuple(node for node in self.nodes if isinstance(node, Channel))

    @property
    def parts(self) -> dict[str, tuple[Phase, ...]]:
        """The phases of each named part, in the order in which the parts first run in a step."""
        names = dict.fromkeys(phase.part for phase in self.phases)
        return {name: tuple(p for p in self.phases if p.part == name) for name in names}

    @property
    def bits_per_cell(self) -> float:
        """The number of channels in a cell. The shared counters behind clocks are left out."""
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
            elif isinstance(node, Shift | Moved):
                offsets = frozenset(monomials.add(offset, node.offset) for offset in offsets)
            reads[node] = offsets
        values = (
            value for phase in self.phases for value in (*phase.updates, *phase.updates.values())
        )
        return max((monomials.length(u) for value in values for u in reads[value]), default=0)

    def __repr__(self) -> str:
        parts = ", ".join(name or "unnamed" for name in self.parts)
        return f"<Rule of {self.bits_per_cell} bits a cell and range {self.range}: {parts}>"


def changes(phase: Phase) -> dict[Any, Bit]:
    """Its updates, without those that give a channel its own value."""
    return {target: value for target, value in phase.updates.items() if value is not target}


def is_translation_invariant(rule: Rule) -> bool:
    """Whether shifting its input shifts its output: no mask, coarse channel or order of visits."""
    return not (
        any(Depends.PLACE in node.depends for node in rule.nodes)
        or any(isinstance(phase, Visits) or phase.spacing > 1 for phase in rule.phases)
    )


def without_part(rule: Rule, part: str) -> Rule:
    return dataclasses.replace(rule, phases=tuple(p for p in rule.phases if p.part != part))


def rewritten(rule: Rule, change: Callable[[Any], Expression], when: Bit = ONE) -> Rule:
    """The rule with `change` applied to every expression. It runs only `when` a clock is set."""

    def changed(phase: Phase) -> Phase:
        own, *values = rewrite([phase.when, *phase.updates.values()], change)
        updates = dict(zip(phase.updates, values, strict=True))
        return dataclasses.replace(phase, updates=updates, when=own & when)

    return dataclasses.replace(rule, phases=tuple(map(functools.cache(changed), rule.phases)))


def in_gates(rule: Rule) -> Rule:
    """The same rule with gates in place of its words."""
    if not any(isinstance(node, Word) for node in rule.nodes):
        return rule
    return dataclasses.replace(rule, phases=tuple(map(phase_in_gates, rule.phases)))


@functools.lru_cache(maxsize=256)
def phase_in_gates(phase: Phase) -> Phase:
    when, *values = lowered([phase.when, *phase.updates.values()])
    updates = dict(zip(phase.updates, values, strict=True))
    return dataclasses.replace(phase, updates=updates, when=when)


def delayed(rule: Rule, steps: int) -> Rule:
    """The rule that waits for so many steps, and then does what `rule` does from step 0."""
    return rewritten(rule, lambda n: n.delayed(steps) if isinstance(n, Clock) else n, during(steps))


def fingerprint(rule: Rule) -> str:
    """A digest of all that the rule does, which is the same in every process and release."""
    rule = in_gates(rule)
    ports = rule.inputs.by_name, rule.outputs.by_name
    # The usual names are left out, so that a rule with no other ports keeps its digest.
    is_usual = [list(each) for each in ports] == [[EVENTS], [CORRECTIONS]]
    parts = rule.phases, *((rule.inputs, rule.outputs) if is_usual else ports), rule.pending
    return _hashed(rule, lambda node: vars(node) | {"depends": 0}, parts)


def digest(rule: Rule) -> str:
    """A digest of the rule as it is written, with its words and its promises."""
    numbers = {phase: number for number, phase in enumerate(dict.fromkeys(rule.phases))}
    phases = tuple((phase, phase.serves) for phase in numbers), tuple(map(numbers.get, rule.phases))
    return _hashed(rule, fields_of, (phases, rule.pending))


def _hashed(rule: Rule, fields: Callable[[Expression], object], parts: object) -> str:
    numbers = {id(node): number for number, node in enumerate(rule.nodes)}

    def plain(value: Any) -> Any:
        if isinstance(value, tuple):
            return [numbers.get(id(each)) or plain(each) for each in value]
        if isinstance(value, Expression):
            return numbers[id(value)]
        if isinstance(value, dict):
            return plain(tuple(value.items()))
        if isinstance(value, Phase):
            return plain((value.updates, value.when))
        return value

    nodes = [(type(node).__name__, plain(fields(node))) for node in rule.nodes]
    return hashlib.sha256(repr((nodes, plain(parts))).encode()).hexdigest()
