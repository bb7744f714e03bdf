"""A decoder as synthesisable Verilog-2005: a cell, and an array of them with its sequencer.

No text of the user's enters an identifier or a statement. The names go in one comment, as ASCII.
"""

import json
import math
from collections.abc import Sequence

import numpy as np

from polycodes import limits
from polycodes.algebra.monomials import Exponents
from polycodes.algebra.torus import SizeLike, Torus
from polycodes.automaton.bits import Bit, walk
from polycodes.automaton.ports import CORRECTIONS, EVENTS
from polycodes.automaton.rule import Rule, Visits
from polycodes.automaton.signals import FOREVER, Clock, Mask, Slab
from polycodes.decoding.decoder import Decoder, place
from polycodes.decoding.placement import Placement
from polycodes.engine.machine import Port
from polycodes.errors import LimitError, PolycodesError, instance
from polycodes.hardware.netlist import Netlist, gates, width
from polycodes.machine_code import splitmix
from polycodes.progress import working

CELL, ARRAY = "polycodes_cell", "polycodes_array"

# The count of steps stops here, long after the last step that any run may reach.
_STEP_BITS = 32


def to_verilog(decoder: Decoder, size: SizeLike | None = None) -> str:
    """Writes a decoder as synthesisable Verilog-2005.

    Args:
        decoder: A compiled decoder.
        size: The size of the array. By default it is the code's usual size.

    Returns:
        The text of the modules `polycodes_cell` and `polycodes_array`. Their pins `checks` and
            `corrections` are the Rule's ports "events" and "corrections". No other port has pins.

    Raises:
        PolycodesError: If the rule takes a whole history at once, or has channels that exist
            only in some cells.

    Examples:
        >>> import polycodes as pc
        >>> "module polycodes_array" in pc.to_verilog(pc.compile("toric", "corner"), 4)
        True
    """
    placement = placed(decoder, size)
    subject = f"{decoder.name} for {decoder.errors} errors of {decoder.code.name}"
    rule = placement.rule
    inputs = Port(rule.inputs[EVENTS], placement.inputs.kept)
    outputs = Port(rule.outputs[CORRECTIONS], placement.outputs.kept)
    return design(rule, placement.patch.torus, inputs, outputs, subject)


@working("writing Verilog")
def design(rule: Rule, torus: Torus, inputs: Port, outputs: Port, subject: str) -> str:
    """The cell and the array, whose pins `checks` and `corrections` are these ports."""
    _require_few(torus)
    header = f"// Written by polycodes: {json.dumps(subject)}, on {torus}."
    netlist = Netlist(rule, inputs.channels, outputs.channels)
    modules = [*netlist.cell_module(CELL), "", *_array(netlist, torus, inputs, outputs)]
    return "\n".join([header, "`default_nettype none", "", *modules, "`default_nettype wire", ""])


def placed(decoder: Decoder, size: SizeLike | None) -> Placement:
    placement = place(instance("decoder", decoder, Decoder), size)
    if placement.time.is_history:
        placement.require_streaming()
    if any(channel.spacing > 1 for channel in placement.rule.channels):
        raise PolycodesError(
            f"Verilog needs a rule that is the same in every cell, and {decoder.name!r} has coarse "
            "slices; export its resources or its layout, or the Verilog of 'corner-wired'"
        )
    _require_few(placement.patch.torus)
    return placement


def _require_few(torus: Torus) -> None:
    if torus.cells > limits.GRAPH_CELLS:
        raise LimitError(f"an array has at most {limits.GRAPH_CELLS:,} cells")


def _array(netlist: Netlist, torus: Torus, inputs: Port, outputs: Port) -> list[str]:
    sent = {node: i for i, node in enumerate(netlist.sent)}
    offsets = {offset: i for i, offset in enumerate(dict.fromkeys(w.offset for w in netlist.wires))}
    receive = [f"send{sent[wire.operand]}[N{offsets[wire.offset]}]" for wire in netlist.wires]
    tables = {
        mask: f"MASK{i}" for i, mask in enumerate(netlist.masks) if not isinstance(mask, Slab)
    }
    masks = [
        f"X{m.axis} >= {m.start} && X{m.axis} < {m.stop}"
        if isinstance(m, Slab)
        else f"{tables[m]}[i]"
        for m in netlist.masks
    ]
    checks = [f"all_checks[{a} * CELLS + i]" for a in range(len(inputs.channels))]
    corrections = [f"all_corrections[{j} * CELLS + i]" for j in range(len(outputs.channels))]
    return [
        f"module {ARRAY} (",
        "  input wire clk,",
        "  input wire reset,  // Clears every cell and the count of steps.",
        "  input wire load,  // Stores `checks`. Use it only while `ready`.",
        "  input wire run,  // Does one phase in this cycle, unless `load` is set.",
        f"  input wire {width(inputs.width(torus))} checks,",
        f"  output wire {width(outputs.width(torus))} corrections,",
        "  output wire ready,  // Between two steps.",
        "  output wire pending  // While `ready`: some defect is left.",
        ");",
        f"  localparam CELLS = {torus.cells};",
        *(f"  localparam [CELLS-1:0] {name} = {_table(m, torus)};" for m, name in tables.items()),
        *_sequencer(netlist, torus),
        "",
        *_renumbering("all_checks", "checks", inputs, torus, inwards=True),
        *_renumbering("all_corrections", "corrections", outputs, torus, inwards=False),
        *(f"  wire send{j} [0:CELLS-1];" for j in sent.values()),
        "  wire [CELLS-1:0] busy;",
        "  assign pending = |busy;",
        "  genvar i;",
        "  generate for (i = 0; i < CELLS; i = i + 1) begin : cells",
        *(
            f"    localparam X{axis} = i / {math.prod(torus.shape[axis + 1 :])} % {side};"
            for axis, side in enumerate(torus.shape)
        ),
        *(f"    localparam N{i} = {_neighbour(offset, torus)};" for offset, i in offsets.items()),
        f"    {CELL} unit (",
        "      .clk(clk), .reset(reset), .load(load), .enable(enable), .clocks(clocks),",
        "      .visited(visited == i), .pending(busy[i]),",
        *(f"      .send{j}(send{j}[i])," for j in sent.values()),
        *(f"      .receive{j}({source})," for j, source in enumerate(receive)),
        f"      .checks({_joined(checks)}),",
        f"      .corrections({_joined(corrections)}),",
        f"      .masks({_joined(masks)})",
        "    );",
        "  end endgenerate",
        "endmodule",
    ]


def _sequencer(netlist: Netlist, torus: Torus) -> list[str]:
    """Counts phases and steps, and derives the clocks. A visit to one cell takes a cycle."""
    phases = netlist.rule.phases
    periods = sorted({clock.period for clock in netlist.clocks} - {FOREVER})
    names: dict[Bit, str] = {clock: f"clocks[{i}]" for i, clock in enumerate(netlist.clocks)}
    seeds = {number: phase.seed for number, phase in enumerate(phases) if isinstance(phase, Visits)}
    lines = [
        f"  reg {width(len(phases).bit_length())} phase;",
        f"  reg {width(torus.cells.bit_length())} visit;",
        f"  reg {width(_STEP_BITS)} step;",
        *(f"  reg {width(period.bit_length())} modulo{period};" for period in periods),
        f"  wire {width(len(netlist.clocks))} clocks{'' if netlist.clocks else ' = 0'};",
        *(f"  assign clocks[{i}] = {_clock(clock)};" for i, clock in enumerate(netlist.clocks)),
        *gates(list(walk(phase.when for phase in phases)), names),
        f"  wire {width(len(netlist.phases))} enable;",
    ]
    for number, phase in enumerate(netlist.phases):
        due = " || ".join(f"phase == {i}" for i, other in enumerate(phases) if other == phase)
        lines.append(f"  assign enable[{number}] = run && !load && ({due}) && {names[phase.when]};")
    visiting = " || ".join(f"phase == {number}" for number in seeds) or "1'b0"
    return [
        *lines,
        *_visited(seeds),
        "  assign ready = phase == 0 && visit == 0;",
        "  always @(posedge clk)",
        "    if (reset) begin",
        *(
            f"      {name} <= 0;"
            for name in ["phase", "visit", "step", *(f"modulo{p}" for p in periods)]
        ),
        "    end else if (run && !load) begin",
        f"      if (({visiting}) && visit != CELLS - 1) visit <= visit + 1;",
        "      else begin",
        "        visit <= 0;",
        f"        phase <= phase == {len(phases) - 1} ? 0 : phase + 1;",
        f"        if (phase == {len(phases) - 1}) begin",
        "          if (~&step) step <= step + 1;",
        *(f"          modulo{p} <= modulo{p} == {p - 1} ? 0 : modulo{p} + 1;" for p in periods),
        "        end",
        "      end",
        "    end",
    ]


def _table(mask: Mask, torus: Torus) -> str:
    """A constant with a bit for each cell, in pieces that any tool's lexer can hold."""
    bits = "".join("01"[bit] for bit in mask.holds(torus.coordinates).tolist())
    pieces = (bits[start : start + 256][::-1] for start in range(0, len(bits), 256))
    return _joined([f"{len(piece)}'h{int(piece, 2):x}" for piece in pieces])


def _clock(clock: Clock) -> str:
    counter = "step" if clock.period == FOREVER else f"modulo{clock.period}"
    changes = (change for change in clock.changes if change < 2**_STEP_BITS)
    return " ^ ".join(f"({counter} >= {_STEP_BITS}'d{change})" for change in changes) or "1'b0"


def _visited(seeds: dict[int, int]) -> list[str]:
    """The cell that an asynchronous rule visits, by the engine's own random sequence."""
    if not seeds:
        return ["  wire [63:0] visited = 0;"]
    keys = splitmix.mixed(np.array(list(seeds.values()), np.uint64)).tolist()
    key = "".join(
        f"phase == {number} ? 64'd{each} : " for number, each in zip(seeds, keys, strict=True)
    )
    first, second = splitmix.MULTIPLIERS
    return [
        f"  wire [63:0] mix0 = (step * CELLS + visit) * 64'd{splitmix.GOLDEN} + ({key}64'd0);",
        f"  wire [63:0] mix1 = (mix0 ^ mix0 >> 30) * 64'd{first};",
        f"  wire [63:0] mix2 = (mix1 ^ mix1 >> 27) * 64'd{second};",
        "  wire [63:0] visited = ((mix2 ^ mix2 >> 31) >> 32) * CELLS >> 32;",
    ]


def _neighbour(offset: Exponents, torus: Torus) -> str:
    """`Torus.neighbours` of the cell at X0, X1, …, as a constant with no negative number in it."""
    inside = torus.coordinates[torus.index(np.array([offset]))[0]]
    point, index = [f"(X{axis} + {e})" for axis, e in enumerate(inside)], "0"
    for axis, row in enumerate(torus.normal_form):
        index = f"({index} * {row[axis]} + {point[axis]} % {row[axis]})"
        for later in (later for later in range(axis + 1, len(row)) if row[later]):
            # Going round an axis as many times as there are cells leads back to the start.
            turns = f"{point[axis]} / {row[axis]} * 64'd{torus.cells - row[later]}"
            point[later] = f"(({point[later]} + {turns}) % {torus.cells})"
    return index


def _renumbering(inner: str, outer: str, port: Port, torus: Torus, *, inwards: bool) -> list[str]:
    """Joins a bus with a bit for each cell to one that skips what an open patch leaves out."""
    every = np.arange(len(port.channels) * torus.cells)
    kept = every[port.selection]
    lines, start = [f"  wire {width(len(every))} {inner};"], 0
    for run in np.split(kept, np.flatnonzero(np.diff(kept) != 1) + 1):
        ends = [f"{inner}[{run[0]} +: {len(run)}]", f"{outer}[{start} +: {len(run)}]"]
        lines.append(f"  assign {' = '.join(ends if inwards else ends[::-1])};")
        start += len(run)
    return lines + [f"  assign {inner}[{i}] = 1'b0;" for i in np.setdiff1d(every, kept) if inwards]


def _joined(bits: Sequence[str]) -> str:
    return "{" + ",\n        ".join(reversed(bits)) + "}" if bits else "1'b0"
