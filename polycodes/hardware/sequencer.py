"""The counters that all cells share: of clock cycles, phases and steps."""

from collections.abc import Iterator

import numpy as np

from polycodes.automaton.bits import walk
from polycodes.automaton.rule import Visits
from polycodes.automaton.signals import FOREVER, Clock
from polycodes.hardware.expressions import Signal, Wires, number, width
from polycodes.hardware.netlist import Netlist
from polycodes.machine_code import splitmix

# The count of steps stops here, long after the last step that any run may reach.
_STEP_BITS = 32


def clocks_in_a_step(netlist: Netlist, cells: int) -> int:
    """A phase takes its cycles whether or not it is due. A visit to one cell is a phase."""
    cycles = dict(zip(netlist.phases, netlist.clocks_of, strict=True))
    return sum(cycles[p] * (cells if isinstance(p, Visits) else 1) for p in netlist.rule.phases)


def sequencer(netlist: Netlist, cells: int) -> list[str]:
    """It drives `enable`, `clocks`, `visited` and `ready`."""
    phases, wires = netlist.rule.phases, Wires()
    conditions = list(walk(phase.when for phase in phases))
    clocks = list(
        dict.fromkeys([*netlist.clocks, *(c for c in conditions if isinstance(c, Clock))])
    )
    periods = sorted({clock.period for clock in clocks} - {FOREVER})
    counters = {"phase": len(phases), **{f"modulo{period}": period for period in periods}}
    counters |= {"visit": cells} if netlist.has_visits else {}
    counters |= {"stage": most} if (most := max(netlist.clocks_of)) > 1 else {}
    bits = {name: max(1, (count - 1).bit_length()) for name, count in counters.items()}
    if netlist.has_visits or any(clock.period == FOREVER for clock in clocks):
        bits["step"] = _STEP_BITS

    def at(counter: str, *values: int) -> str:
        return "(" + " || ".join(f"{counter} == {number(v, bits[counter])}" for v in values) + ")"

    def counted(counter: str) -> str:
        following = f"{counter} + {number(1, bits[counter])}"
        is_last = at(counter, counters[counter] - 1)
        return f"{counter} <= {is_last} ? {number(0, bits[counter])} : {following};"

    lines = [f"  reg {width(count)} {name};" for name, count in bits.items()]
    for i, clock in enumerate(clocks):
        lines.append(f"  wire clock{i} = {_clock(clock, bits)};")
        wires.signals[clock] = wires.declared(Signal(f"clock{i}", 1), is_read=True)
    if own := netlist.clocks:
        names = ", ".join(f"clock{i}" for i in reversed(range(len(own))))
        lines.append(f"  wire {width(len(own))} clocks = {{{names}}};")
    for node in (node for node in conditions if node not in wires.signals):
        wires.add(node)
    lines += [*wires.lines, f"  wire {width(len(netlist.phases))} due, enable;"]
    for k, phase in enumerate(netlist.phases):
        turn = at("phase", *(i for i, other in enumerate(phases) if other == phase))
        last = f" && {at('stage', netlist.clocks_of[k] - 1)}" if "stage" in bits else ""
        lines.append(f"  assign due[{k}] = run && !load && {turn}{last};")
        lines.append(f"  assign enable[{k}] = due[{k}] && {wires.read(phase.when)};")
    within = [name for name in ("phase", "visit", "stage") if name in bits]
    lines.append(f"  assign ready = {' && '.join(at(name, 0) for name in within)};")

    seeds = {i: phase.seed for i, phase in enumerate(phases) if isinstance(phase, Visits)}
    lines += _visited(seeds, bits, cells) if seeds else []
    is_over = f"(!{at('phase', *seeds)} || {at('visit', cells - 1)})" if seeds else "1'b1"
    lines += ["  always @(posedge clk)", "    if (reset) begin"]
    lines += [f"      {name} <= {number(0, count)};" for name, count in bits.items()]
    lines.append("    end else if (|due) begin")
    lines += [f"      stage <= {number(0, bits['stage'])};"] if "stage" in bits else []
    lines += [f"      if {at('phase', *seeds)} {counted('visit')}"] if seeds else []
    lines += [f"      if ({is_over}) {counted('phase')}"]
    lines.append(f"      if ({is_over} && {at('phase', len(phases) - 1)}) begin")
    lines += [f"        if (~&step) step <= step + {number(1, _STEP_BITS)};"] * ("step" in bits)
    lines += [*(f"        {counted(f'modulo{period}')}" for period in periods), "      end"]
    waiting = f" else if (run && !load) {counted('stage')}" if "stage" in bits else ""
    return [*lines, f"    end{waiting}", *wires.unused()]


def _clock(clock: Clock, bits: dict[str, int]) -> str:
    counter = "step" if clock.period == FOREVER else f"modulo{clock.period}"
    changes = (change for change in clock.changes if change < 2 ** bits[counter])
    passed = (f"({counter} >= {number(c, bits[counter])})" if c else "1'b1" for c in changes)
    return " ^ ".join(passed) or "1'b0"


def _visited(seeds: dict[int, int], bits: dict[str, int], cells: int) -> Iterator[str]:
    """The cell that an asynchronous rule visits, by the engine's own random sequence."""
    keys = splitmix.mixed(np.array(list(seeds.values()), np.uint64)).tolist()
    pairs = zip(seeds, keys, strict=True)
    key = "".join(f"phase == {number(i, bits['phase'])} ? 64'd{each} : " for i, each in pairs)
    count = f"{{32'd0, step}} * 64'd{cells} + {{{64 - bits['visit']}'d0, visit}}"
    first, second = splitmix.MULTIPLIERS
    yield f"  wire [63:0] mix0 = ({count}) * 64'd{splitmix.GOLDEN} + ({key}64'd0);"
    yield f"  wire [63:0] mix1 = (mix0 ^ mix0 >> 30) * 64'd{first};"
    yield f"  wire [63:0] mix2 = (mix1 ^ mix1 >> 27) * 64'd{second};"
    yield f"  wire [63:0] visited = ((mix2 ^ mix2 >> 31) >> 32) * 64'd{cells} >> 32;"
