"""A self-checking test bench, with every register's value at every step taken from the engine."""

import warnings

import numpy as np

from polycodes import limits
from polycodes.algebra.torus import SizeLike
from polycodes.decoding.decoder import Decoder
from polycodes.decoding.recording import record
from polycodes.decoding.shots import replay, usual_faults, with_random_priors
from polycodes.engine.machine import Bits, Indices
from polycodes.errors import PolycodesWarning, checked_seed, whole_number
from polycodes.faults.sampler import Sampler
from polycodes.hardware.expressions import width
from polycodes.hardware.netlist import channels_of
from polycodes.hardware.verilog import ARRAY, buses, for_each_cell, netlist_of, path_of_cell, placed
from polycodes.progress import working

_RATE, _SLICE, _BATCHES_TRIED = 0.03, 256, 200
_BENCH = """module polycodes_testbench;
  reg clk = 0, reset = 0, load = 0, run = 0;
  reg {given} given = 0;
  reg {expected} expected = 0;
  wire ready, pending;
{buses}
  assign {{{inputs}}} = given;
  integer compared = 0, failed = 0;
  {array} array (
    .clk(clk), .reset(reset), .load(load), .run(run), .ready(ready), .pending(pending),
    {links}
  );

  event look;
{probes}

  task cycle; begin #1 clk = 1; #1 clk = 0; end endtask
  task restart; begin reset = 1; cycle; reset = 0; end endtask
  task store; begin load = 1; cycle; load = 0; end endtask
  task one_step; begin run = 1; cycle; while (!ready) cycle; run = 0; end endtask
  task compare; begin
      #1 -> look;
      #1;
      if ({{{found}}} !== expected && failed == 0) begin
        $display("FAIL: state %0d differs from the engine's", compared);
        failed = 1;
`ifdef __ICARUS__
        $finish_and_return(1);
`else
        $stop;
`endif
      end
      compared = compared + 1;
    end
  endtask

  initial begin
    {script}
    if (failed == 0) $display("PASS: %0d states match the engine", compared);
    $finish;
  end
endmodule
"""


@working("recording a test bench")
def to_testbench(
    decoder: Decoder,
    size: SizeLike | None = None,
    *,
    p: float = _RATE,
    shots: int = 4,
    steps: int = 100,
    seed: int = 0,
    registers: bool = True,
) -> str:
    """Writes a test bench that compares the Verilog of `to_verilog` with the engine.

    It compares every register after every step, and prints PASS or stops at the first difference,
    with FAIL. It is Verilog-2005.

    Args:
        decoder: A compiled decoder.
        size: The size of the array. By default it is the code's usual size.
        p: The error rate of its random shots, under the noise that the decoder is for.
            A circuit has its own rates.
        shots: The number of shots. Those without any event are passed over.
        steps: The most steps for which each is run.
        seed: The seed of the shots.
        registers: Whether to compare the registers too, or only the pins. For a large array, the
            pins alone make a far smaller file.

    Returns:
        The text of the module `polycodes_testbench`.
    """
    placement, steps = placed(decoder, size), whole_number("steps", steps, 1)
    rule, patch, cells = placement.rule, placement.patch, placement.patch.torus.cells
    count, faults = whole_number("shots", shots, 1, 1024), usual_faults(placement.faults)
    if faults.detectors is None:
        faults = faults.at(p=p)
    elif p != _RATE:
        warnings.warn("a circuit has its own rates, so p is not used", PolycodesWarning, 3)
    sampler = Sampler(faults.on(patch), checked_seed(seed))
    drawn = replay(placement, sampler, _with_events(sampler, count))
    if placement.priors and drawn.codes is None:
        drawn = with_random_priors(placement, drawn, checked_seed(seed))
    lengths = np.minimum(steps, drawn.intake + drawn.result.steps).tolist()
    (inputs, outputs), torus = buses(placement), patch.torus
    memory = netlist_of(rule, inputs, outputs, 1).registers if registers else []
    held = [channel for register in memory for channel in channels_of(register)]
    pins = [channel for port in outputs.values() for channel in port.channels]
    channels = tuple(dict.fromkeys([*held, *pins, *rule.pending]))
    bits = sum(lengths) * len(channels) * cells
    whole_number("the bits of the test bench", bits, 0, limits.RECORDED_BITS)

    script = []
    for shot, (history, length) in enumerate(zip(drawn.events, lengths, strict=True)):
        priors = drawn.priors(placement, shot)
        recording = record(rule, torus, placement.inputs, history, length, channels, priors)
        given = np.hstack([history, priors[1]]) if priors else history
        seen = (
            recording.of(p.channels).reshape(length + 1, -1)[:, p.selection]
            for p in outputs.values()
        )
        state = recording.of(held).swapaxes(1, 2).reshape(length + 1, -1)
        expected = np.column_stack([recording.of(rule.pending).max(axis=(1, 2)), *seen, state])
        script.append("restart;")
        stores = _assignments("given", given)
        for time, expect in enumerate(_assignments("expected", expected)):
            script += ["one_step;"] if time else []
            script += [f"{stores[time]}store;"] if time < len(given) else []
            script.append(f"{expect}compare;")

    sizes = [sum(port.width(torus) for port in each.values()) for each in (inputs, outputs)]
    probes = ", ".join(f"array.{path_of_cell(cells)}.r{i}" for i in reversed(range(len(memory))))
    probing = [f"    always @(look) state[i * {len(held)} +: {len(held)}] = {{{probes}}};"]
    watched = [f"  reg {width(len(held) * cells)} state;", *for_each_cell(cells, "probes", probing)]
    return _BENCH.format(
        array=ARRAY,
        given=width(sizes[0]),
        expected=width(1 + sizes[1] + len(held) * cells),
        buses="\n".join(
            f"  wire {width(p.width(torus))} {n};" for n, p in {**inputs, **outputs}.items()
        ),
        inputs=", ".join(reversed(list(inputs))),
        links=", ".join(f".{name}({name})" for name in (*inputs, *outputs)),
        probes="\n".join(watched if held else []),
        found=", ".join([*["state"] * bool(held), *reversed(list(outputs)), "pending"]),
        script="\n    ".join(script),
    )


def _with_events(sampler: Sampler, count: int) -> Indices:
    """The first shots that give the decoder work. It warns if there are none."""
    found = np.empty(0, np.int64)
    for numbers in np.arange(_BATCHES_TRIED * count).reshape(-1, count):
        found = np.append(found, numbers[sampler.drawn(numbers)[1].any(axis=(1, 2))])
        if len(found) >= count:
            break
    if not len(found):
        warnings.warn("no shot of the test bench has an event; raise p", PolycodesWarning, 4)
    return found[:count] if len(found) else np.arange(count)


def _assignments(name: str, rows: Bits) -> list[str]:
    """For each row, what sets the register to it after the row before.

    It goes in slices, as Verilator 5.006 miscompiles a wider constant that starts with zeros. The
    delays keep it from joining them again.
    """
    lines = [""] * len(rows)
    for start in range(0, rows.shape[1], _SLICE):
        piece = rows[:, start : start + _SLICE]
        size, packed = piece.shape[1], np.packbits(piece, axis=1, bitorder="little")
        for row in np.flatnonzero(np.append(True, (piece[1:] != piece[:-1]).any(axis=1))):
            number = int.from_bytes(packed[row].tobytes(), "little")
            lines[row] += f"#1 {name}[{start} +: {size}] = {size}'h{number:x};\n    "
    return lines
