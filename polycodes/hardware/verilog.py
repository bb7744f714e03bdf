"""A decoder as synthesisable Verilog-2005: a cell, and an array of them with its sequencer.

No text of the user's enters an identifier or a statement. The names go in one comment, as ASCII.
"""

import json
import math
from collections.abc import Mapping, Sequence

import numpy as np

from polycodes import limits
from polycodes.algebra.monomials import Exponents
from polycodes.algebra.torus import SizeLike, Torus
from polycodes.automaton.ports import CORRECTIONS, PRIORS
from polycodes.automaton.rule import Rule
from polycodes.automaton.signals import Mask
from polycodes.decoding.decoder import Decoder, place
from polycodes.decoding.placement import Placement
from polycodes.engine.machine import Port
from polycodes.errors import LimitError, PolycodesError, instance, whole_number
from polycodes.hardware.expressions import bits_of, ranged, width
from polycodes.hardware.netlist import Netlist
from polycodes.hardware.sequencer import clocks_in_a_step, sequencer
from polycodes.progress import working

CELL, ARRAY = "polycodes_cell", "polycodes_array"

# Quartus refuses a generate loop of more than 5,000 turns, and other tools have less room.
_LONGEST_LOOP = 1024
_MOST_STAGES = 16

Buses = Mapping[str, Port]


def to_verilog(decoder: Decoder, size: SizeLike | None = None, *, stages: int = 1) -> str:
    """Writes a decoder as synthesisable Verilog-2005.

    Args:
        decoder: A compiled decoder.
        size: The size of the array. By default it is the code's usual size.
        stages: The pipeline stages of the deepest phase. Each takes one clock cycle.

    Returns:
        The text of the modules `polycodes_cell` and `polycodes_array`. Their pins `checks` and
            `corrections` are the Rule's ports "events" and "corrections". A decoder with priors
            for each shot has the pins `priors`, and one that counts for the confidence has
            `weights` or `efforts`. No other port has pins.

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
    inputs, outputs = buses(placement)
    text = design(placement.rule, placement.patch.torus, inputs, outputs, subject, stages)
    kinds = enumerate(placement.variables if placement.priors else ())
    notes = (
        f"// Priors of kind {j} are for faults that light, round by round: "
        f"{json.dumps(list(map(str, fault.syndromes)))}\n"
        for j, (fault, _) in kinds
    )
    return text + "".join(notes)


def buses(placement: Placement) -> tuple[Buses, Buses]:
    """The input and the output pins of its array."""
    outputs = Port(placement.rule.outputs[CORRECTIONS], placement.outputs.kept)
    priors = {PRIORS: placement.priors.bits} if placement.priors else {}
    tallies = {name: port.bits for name, port in placement.tallies.items()}
    return {"checks": placement.inputs, **priors}, {"corrections": outputs, **tallies}


def netlist_of(rule: Rule, inputs: Buses, outputs: Buses, stages: int) -> Netlist:
    pins = ({name: port.channels for name, port in each.items()} for each in (inputs, outputs))
    return Netlist(rule, next(pins), next(pins), whole_number("stages", stages, 1, _MOST_STAGES))


@working("writing Verilog")
def design(
    rule: Rule, torus: Torus, inputs: Buses, outputs: Buses, subject: str, stages: int = 1
) -> str:
    """The cell and the array, whose buses are these ports."""
    _require_few(torus)
    netlist = netlist_of(rule, inputs, outputs, stages)
    header = [
        f"// Written by polycodes: {json.dumps(subject)}, on {torus}.",
        f"// Pipeline stages: {max(netlist.clocks_of)}. "
        f"Clock cycles in a step: {clocks_in_a_step(netlist, torus.cells)}.",
        "// The two modules share this file, whatever its name.",
        "/* verilator lint_off DECLFILENAME */",
        "`default_nettype none",
    ]
    modules = [*netlist.cell_module(CELL), "", *_array(netlist, torus, inputs, outputs)]
    return "\n".join([*header, "", *modules, "`default_nettype wire", ""])


def for_each_cell(cells: int, label: str, body: Sequence[str]) -> list[str]:
    """Generate loops in which `i` is the number of the cell."""
    if cells <= _LONGEST_LOOP:
        loop = f"  generate for (i = 0; i < {cells}; i = i + 1) begin : {label}"
        return ["  genvar i;", loop, *body, "  end endgenerate"]
    ends = f"i = b * {_LONGEST_LOOP}; i < (b + 1) * {_LONGEST_LOOP} && i < {cells}"
    return [
        "  genvar b, i;",
        f"  generate for (b = 0; b < {-(-cells // _LONGEST_LOOP)}; b = b + 1) begin : blocks",
        f"  for ({ends}; i = i + 1) begin : {label}",
        *body,
        "  end end endgenerate",
    ]


def path_of_cell(cells: int) -> str:
    """The name of cell `i` within the array, inside `for_each_cell`."""
    return "blocks[b]." * (cells > _LONGEST_LOOP) + "cells[i].unit"


def has_verilog(placement: Placement) -> bool:
    is_uniform = all(channel.spacing == 1 for channel in placement.rule.channels)
    is_small = placement.torus.cells <= limits.GRAPH_CELLS
    return is_uniform and is_small and not placement.time.is_history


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


def _array(netlist: Netlist, torus: Torus, inputs: Buses, outputs: Buses) -> list[str]:
    sent = {source: j for j, source in enumerate(netlist.sent)}
    offsets = {offset: j for j, offset in enumerate(dict.fromkeys(w.offset for w in netlist.wires))}
    links = ["clk(clk)", "reset(reset)", "load(load)", "enable(enable)", "pending(busy[i])"]
    links += ["clocks(clocks)"] * bool(netlist.clocks) + [
        "visited(visited == i)"
    ] * netlist.has_visits
    links += [f"send{j}(send{j}[i])" for j in sent.values()]
    for j, wire in enumerate(netlist.wires):
        links.append(f"receive{j}(send{sent[netlist.source_of(wire)]}[N{offsets[wire.offset]}])")
    for name, port in {**inputs, **outputs}.items():
        bits = [f"all_{name}[{a} * CELLS + i]" for a in range(len(port.channels))]
        links.append(f"{name}({_joined(bits)})")
    masks = [f"MASK{j}[i]" for j in range(len(netlist.masks))]
    links += [f"masks({_joined(masks)})"] if masks else []
    places = [
        f"    localparam X{axis} = i / {math.prod(torus.shape[axis + 1 :])} % {side};"
        for axis, side in enumerate(torus.shape if offsets else ())
    ]
    places += [f"    localparam N{j} = {_neighbour(u, torus)};" for u, j in offsets.items()]
    unit = [f"    {CELL} unit (", ",\n".join(f"      .{link}" for link in links), "    );"]
    return [
        f"module {ARRAY} (",
        "  input wire clk,",
        "  input wire reset,  // Clears every cell and the count of steps.",
        f"  input wire load,  // Stores {' and '.join(inputs)}. Use it only while ready.",
        "  input wire run,  // Does one cycle of a phase, unless load is set.",
        *(f"  input wire {width(port.width(torus))} {name}," for name, port in inputs.items()),
        *(f"  output wire {width(port.width(torus))} {name}," for name, port in outputs.items()),
        "  output wire ready,  // Between two steps.",
        "  output wire pending  // While ready: some defect is left.",
        ");",
        f"  localparam CELLS = {torus.cells};",
        *(
            f"  localparam [CELLS-1:0] MASK{j} = {_table(m, torus)};"
            for j, m in enumerate(netlist.masks)
        ),
        *sequencer(netlist, torus.cells),
        "",
        *(line for each in inputs.items() for line in _renumbering(*each, torus, inwards=True)),
        *(line for each in outputs.items() for line in _renumbering(*each, torus, inwards=False)),
        *(f"  wire {ranged(bits_of(node))}send{j} [0:CELLS-1];" for (node, _), j in sent.items()),
        "  wire [CELLS-1:0] busy;",
        "  assign pending = |busy;",
        *for_each_cell(torus.cells, "cells", [*places, *unit]),
        "endmodule",
    ]


def _table(mask: Mask, torus: Torus) -> str:
    """A constant with a bit for each cell, in pieces that any tool's lexer can hold."""
    bits = "".join("01"[bit] for bit in mask.holds(torus.coordinates).tolist())
    pieces = (bits[start : start + 256][::-1] for start in range(0, len(bits), 256))
    return _joined([f"{len(piece)}'h{int(piece, 2):x}" for piece in pieces])


def _neighbour(offset: Exponents, torus: Torus) -> str:
    """`Torus.neighbours` of the cell at X0, X1, …, as a constant with no negative number in it."""
    inside = torus.coordinates[torus.index(np.array([offset]))[0]]
    point, index = [f"(X{axis} + {e})" for axis, e in enumerate(inside)], "0"
    for axis, row in enumerate(torus.normal_form):
        index = f"({index} * {row[axis]} + {point[axis]} % {row[axis]})"
        for later in (later for later in range(axis + 1, len(row)) if row[later]):
            # Going round an axis as many times as there are cells leads back to the start.
            high, low = divmod(torus.cells - row[later], 256)
            turns = f"({point[axis]} / {row[axis]})"
            # In two halves, the product fits in an integer of 32 bits.
            product = f"{turns} * {high} % {torus.cells} * 256 + {turns} * {low}"
            point[later] = f"(({point[later]} + {product}) % {torus.cells})"
    return index


def _renumbering(outer: str, port: Port, torus: Torus, *, inwards: bool) -> list[str]:
    """Joins a bus with a bit for each cell to one that skips what an open patch leaves out."""
    inner, every = f"all_{outer}", np.arange(len(port.channels) * torus.cells)
    kept = every[port.selection]
    lines, start = [f"  wire {width(len(every))} {inner};"], 0
    for run in np.split(kept, np.flatnonzero(np.diff(kept) != 1) + 1):
        ends = [f"{inner}[{run[0]} +: {len(run)}]", f"{outer}[{start} +: {len(run)}]"]
        lines.append(f"  assign {' = '.join(ends if inwards else ends[::-1])};")
        start += len(run)
    if inwards:
        return lines + [f"  assign {inner}[{i}] = 1'b0;" for i in np.setdiff1d(every, kept)]
    return lines + [f"  wire unused_{outer} = &{{1'b0, {inner}}};"] * (len(kept) < len(every))


def _joined(bits: Sequence[str]) -> str:
    return "{" + ",\n        ".join(reversed(bits)) + "}" if bits else "1'b0"
