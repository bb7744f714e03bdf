"""The logic of one cell as a Verilog module."""

import json
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from polycodes.algebra.monomials import negate
from polycodes.automaton import words
from polycodes.automaton.bits import Bit, Channel, Expression, Shift, rewrite, select, walk
from polycodes.automaton.rule import Phase, Rule, Visits, changes
from polycodes.automaton.signals import Clock, Mask
from polycodes.automaton.words import Moved, Pack
from polycodes.hardware.expressions import Signal, Wires, bits_of, number, ranged, width
from polycodes.hardware.pipeline import stages_of

VISITED = Channel("<visited>")

Register = Channel | Pack
Pins = Mapping[str, Sequence[Channel]]
"""The channels on each bus of a cell."""


class Netlist:
    """A Rule with a number for each register, signal and wire.

    Attributes:
        registers: The Rule's memory. Channels that it reads as one word are one register.
        phases: The distinct phases. One that is repeated shares its logic.
        clocks_of: How many cycles each of them takes.
        wires: What a cell receives from others.
        sent: What it offers them, each with the pipeline stage that reads it.
    """

    def __init__(self, rule: Rule, inputs: Pins, outputs: Pins, stages: int = 1) -> None:
        self.rule, self.inputs, self.outputs = rule, inputs, outputs
        self.registers = _registers(rule)
        self.phases = list(dict.fromkeys(rule.phases))
        self._updates = _with_shared_sizes([self._stores(phase) for phase in self.phases])
        values = (value for updates in self._updates for value in updates.values())
        is_register = set(self.registers).__contains__
        self._nodes = list(walk(values, is_register))
        self._stages = stages_of(self._nodes, stages)
        self.clocks_of = [
            1 + max([0, *map(self._stages.__getitem__, each.values())]) for each in self._updates
        ]
        self.clocks = [node for node in self._nodes if isinstance(node, Clock)]
        self.masks = [node for node in self._nodes if isinstance(node, Mask)]
        self.wires = [node for node in self._nodes if isinstance(node, Shift | Moved)]
        self.sent = list(dict.fromkeys(map(self.source_of, self.wires)))
        self.has_visits = any(isinstance(phase, Visits) for phase in self.phases)

    def source_of(self, wire: Shift | Moved) -> tuple[Expression, int]:
        """What a wire carries, and the earliest stage that sees the same as the wire's does."""
        own = self._stages[wire.operand]
        return wire.operand, own + (0 <= own < self._stages[wire])

    def cell_module(self, name: str) -> list[str]:
        wires = Wires(self._stages)
        ports = ["input wire clk", "input wire reset", "input wire load"]
        ports.append(f"input wire {width(len(self.phases))} enable")
        wires.declared(Signal("enable", len(self.phases)), is_vector=True)
        ports += [f"input wire {width(len(each))} {bus}" for bus, each in self.inputs.items()]
        for bus, given in ("clocks", self.clocks), ("masks", self.masks):
            ports += [f"input wire {width(len(given))} {bus}"] if given else []
            wires.declared(Signal(bus, len(given)), is_vector=True)
            wires.signals |= {each: Signal(bus, 1, first=i) for i, each in enumerate(given)}
        if self.has_visits:
            ports.append("input wire visited")
            wires.signals[VISITED] = wires.declared(Signal("visited", 1))
        # A simulator passes on a whole bus when one bit of it changes, so each wire is a port.
        for i, wire in enumerate(self.wires):
            wires.signals[wire] = wires.declared(Signal.like(f"receive{i}", wire))
            ports.append(f"input wire {ranged(bits_of(wire))}receive{i}")
        ports += [f"output wire {ranged(bits_of(n))}send{i}" for i, (n, _) in enumerate(self.sent)]
        ports += [f"output wire {width(len(each))} {bus}" for bus, each in self.outputs.items()]
        lines = [
            f"module {name} (",
            *(f"  {port}," for port in ports),
            "  output wire pending",
            ");",
        ]

        for i, register in enumerate(self.registers):
            wires.signals[register] = wires.declared(Signal.like(f"r{i}", register))
            members = channels_of(register)
            wires.signals |= {each: Signal(f"r{i}", 1, first=k) for k, each in enumerate(members)}
            label = json.dumps(str(members[0].name).removesuffix(".0" * (len(members) > 1)))
            lines.append(f"  reg {ranged(len(members))}r{i};  // {label}")
        for node in (node for node in self._nodes if node not in wires.signals):
            wires.add(node)
        ends = [*self._outgoing(wires), *self._stored(wires)]
        return [*lines, *wires.lines, *ends, *wires.unused(), "endmodule"]

    def _outgoing(self, wires: Wires) -> Iterator[str]:
        for i, (node, stage) in enumerate(self.sent):
            yield f"  assign send{i} = {wires.read(node, bits_of(node), stage)};"
        for bus, channels in self.outputs.items():
            yield from (f"  assign {bus}[{j}] = {wires.read(c)};" for j, c in enumerate(channels))
        yield f"  assign pending = {' | '.join(map(wires.read, self.rule.pending))};"

    def _stored(self, wires: Wires) -> Iterator[str]:
        pins = {c: f"{bus}[{a}]" for bus, own in self.inputs.items() for a, c in enumerate(own)}
        for i, register in enumerate(self.registers):
            members, choices = channels_of(register), []
            if any(channel in pins for channel in members):
                loaded = (pins.get(each) or wires.read(each) for each in reversed(members))
                choices.append(f"load ? {{{', '.join(loaded)}}}")
            phases = defaultdict[Expression, list[str]](list)
            for k, updates in enumerate(self._updates):
                if register in updates:
                    phases[updates[register]].append(wires.bit("enable", k))
            for node, enables in phases.items():
                value = wires.read(node, len(members), self._stages[node])
                choices.append(f"{' | '.join(enables)} ? {value}")
            kept = wires.read(register, len(members))
            value = " : ".join([f"reset ? {number(0, len(members))}", *choices, kept])
            # Icarus finds what a process names by going through all signals in alphabetical order.
            # So a process names no gate, and the gates come last.
            yield f"  wire {ranged(len(members))}next_r{i} = {value};"
            yield f"  always @(posedge clk) r{i} <= next_r{i};"

    def _stores(self, phase: Phase) -> dict[Register, Any]:
        """The next value of each register that the phase changes."""
        updates, stores = _as_seen_by_each_cell(phase), dict[Register, Any]()
        for register in self.registers:
            if any(each in updates for each in channels_of(register)):
                bits = [updates.get(each, each) for each in channels_of(register)]
                stores[register] = bits[0]
                if isinstance(register, Pack):
                    stores[register] = words.packed(bits, register.is_signed)
        return stores


def channels_of(register: Register) -> tuple[Any, ...]:
    return register.members if isinstance(register, Pack) else (register,)


def _registers(rule: Rule) -> list[Register]:
    homes: dict[Channel, Pack] = {}
    packs = (node for node in rule.nodes if isinstance(node, Pack) and len(node.members) > 1)
    for pack in sorted(packs, key=lambda pack: -len(pack.members)):
        free = {c: pack for c in pack.members if isinstance(c, Channel) and c not in homes}
        homes |= free if len(free) == len(pack.members) else {}
    return list(dict.fromkeys(homes.get(channel, channel) for channel in rule.channels))


def _with_shared_sizes(phases: list[dict[Register, Any]]) -> list[dict[Register, Any]]:
    """A size or a sign is worked out where its word is, so that all who need it share the logic."""

    def pulled(node: Any) -> Any:
        if isinstance(node, words.Size) and isinstance(wire := node.operand, Moved):
            return abs(wire.operand).at(*wire.offset)
        is_sign = isinstance(node, words.Less) and node.right is words.Number(0)
        if is_sign and isinstance(wire := node.left, Moved):
            return wire.operand.is_negative.at(*wire.offset)
        return node

    return [dict(zip(each, rewrite(each.values(), pulled), strict=True)) for each in phases]


def _as_seen_by_each_cell(phase: Phase) -> dict[Bit, Bit]:
    """In a visit, a cell takes a new value if it or the right neighbour is the one visited."""
    if not isinstance(phase, Visits):
        return changes(phase)
    updates: dict[Bit, Bit] = {}
    for target, value in phase.updates.items():
        channel, back = (
            (target.operand, negate(target.offset)) if isinstance(target, Shift) else (target, ())
        )
        updates[channel] = select(VISITED.at(*back), value.at(*back), updates.get(channel, channel))
    return updates
