"""The logic of one cell as a Verilog module."""

import json
from collections.abc import Sequence

from polycodes.algebra.monomials import negate
from polycodes.automaton.bits import Bit, Channel, Constant, Gate, Not, Shift, select, walk
from polycodes.automaton.rule import Phase, Rule, Visits, phase_in_gates
from polycodes.automaton.signals import Clock, Mask

_VISITED = Channel("<visited>")


class Netlist:
    """A Rule with a number for each register, signal and wire.

    Args:
        inputs: The channels on the pins `checks`.
        outputs: Those on the pins `corrections`.

    Attributes:
        phases: The distinct phases. One that is repeated shares its logic.
        wires: What a cell receives from others.
        sent: What it offers them.
    """

    def __init__(self, rule: Rule, inputs: Sequence[Channel], outputs: Sequence[Channel]) -> None:
        self.rule, self._inputs, self._outputs = rule, inputs, outputs
        self.phases = list(dict.fromkeys(rule.phases))
        self._updates = [_as_seen_by_each_cell(phase_in_gates(phase)) for phase in self.phases]
        self._nodes = list(walk(value for updates in self._updates for value in updates.values()))
        self.clocks = [node for node in rule.nodes if isinstance(node, Clock)]
        self.masks = [node for node in self._nodes if isinstance(node, Mask)]
        self.wires = [node for node in self._nodes if isinstance(node, Shift)]
        self.sent = list(dict.fromkeys(wire.operand for wire in self.wires))

    def cell_module(self, name: str) -> list[str]:
        rule = self.rule
        names: dict[Bit, str] = {channel: f"r{i}" for i, channel in enumerate(rule.channels)}
        names[_VISITED] = "visited"
        for bus, members in ("clocks", self.clocks), ("masks", self.masks):
            names |= {member: f"{bus}[{i}]" for i, member in enumerate(members)}
        # A simulator passes on a whole bus when one bit of it changes, so each wire is a port.
        names |= {wire: f"receive{i}" for i, wire in enumerate(self.wires)}
        lines = [
            f"module {name} (",
            "  input wire clk,",
            "  input wire reset,",
            "  input wire load,",
            f"  input wire {width(len(self._inputs))} checks,",
            f"  input wire {width(len(self.phases))} enable,",
            f"  input wire {width(len(self.clocks))} clocks,",
            f"  input wire {width(len(self.masks))} masks,",
            "  input wire visited,",
            *(f"  input wire receive{i}," for i in range(len(self.wires))),
            *(f"  output wire send{i}," for i in range(len(self.sent))),
            f"  output wire {width(len(self._outputs))} corrections,",
            "  output wire pending",
            ");",
            *(
                f"  reg {names[channel]};  // {json.dumps(str(channel.name))}"
                for channel in rule.channels
            ),
            *gates(self._nodes, names),
            *(f"  assign send{i} = {names[node]};" for i, node in enumerate(self.sent)),
            *(f"  assign corrections[{j}] = {names[c]};" for j, c in enumerate(self._outputs)),
            f"  assign pending = {' | '.join(names[channel] for channel in rule.pending)};",
        ]
        for channel in rule.channels:
            choices = [f"load ? checks[{a}]" for a, c in enumerate(self._inputs) if c is channel]
            choices += [
                f"enable[{number}] ? {names[updates[channel]]}"
                for number, updates in enumerate(self._updates)
                if channel in updates
            ]
            value = " : ".join(["reset ? 1'b0", *choices, names[channel]])
            # Icarus finds what a process names by going through all signals in alphabetical order.
            # So a process names no gate, and the gates come last.
            lines.append(f"  wire next_{names[channel]} = {value};")
            lines.append(f"  always @(posedge clk) {names[channel]} <= next_{names[channel]};")
        return [*lines, "endmodule"]


def width(count: int) -> str:
    """The range of a bus. One that has nothing to carry still gets a bit."""
    return f"[{max(count, 1) - 1}:0]"


def gates(nodes: list[Bit], names: dict[Bit, str]) -> list[str]:
    """Declares a wire for each gate, and adds its name to `names`."""
    lines: list[str] = []
    for node in nodes:
        if isinstance(node, Constant):
            names[node] = f"1'b{int(node.value)}"
        elif isinstance(node, Not):
            names[node] = f"~{names[node.operand]}"
        elif isinstance(node, Gate):
            names[node] = f"w{len(lines)}"
            lines.append(
                f"  wire {names[node]} = {names[node.left]} {node.operator} {names[node.right]};"
            )
    return lines


def _as_seen_by_each_cell(phase: Phase) -> dict[Bit, Bit]:
    """In a visit, a cell takes a new value if it or the right neighbour is the one visited."""
    if not isinstance(phase, Visits):
        return dict(phase.updates)
    updates: dict[Bit, Bit] = {}
    for target, value in phase.updates.items():
        channel, back = (
            (target.operand, negate(target.offset)) if isinstance(target, Shift) else (target, ())
        )
        updates[channel] = select(
            _VISITED.at(*back), value.at(*back), updates.get(channel, channel)
        )
    return updates
