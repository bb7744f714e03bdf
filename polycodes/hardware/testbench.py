"""A self-checking test bench, with every register's value at every step taken from the engine."""

import numpy as np

from polycodes import limits
from polycodes.algebra.torus import SizeLike
from polycodes.automaton.ports import CORRECTIONS
from polycodes.decoding.decoder import Decoder
from polycodes.decoding.recording import record
from polycodes.decoding.shots import replay, usual_faults
from polycodes.engine.machine import Bits
from polycodes.errors import checked_seed, whole_number
from polycodes.faults.sampler import Sampler
from polycodes.hardware.netlist import width
from polycodes.hardware.verilog import ARRAY, placed
from polycodes.progress import working


@working("recording a test bench")
def to_testbench(
    decoder: Decoder,
    size: SizeLike | None = None,
    *,
    p: float = 0.03,
    shots: int = 4,
    steps: int = 100,
    seed: int = 0,
) -> str:
    """Writes a test bench that compares the Verilog of `to_verilog` with the engine.

    It compares every register after every step, and prints PASS or stops at the first difference.

    Args:
        decoder: A compiled decoder.
        size: The size of the array. By default it is the code's usual size.
        p: The error rate of its random shots, under the noise that the decoder is for.
            A circuit has its own rates.
        shots: The number of shots.
        steps: The most steps for which each is run.
        seed: The seed of the shots.

    Returns:
        The text of the module `polycodes_testbench`.
    """
    placement, steps = placed(decoder, size), whole_number("steps", steps, 1)
    rule, patch, cells = placement.rule, placement.patch, placement.patch.torus.cells
    numbers = np.arange(whole_number("shots", shots, 1, 1024))
    faults = usual_faults(placement.faults)
    faults = faults.at(p=p) if faults.detectors is None else faults
    drawn = replay(placement, Sampler(faults.on(patch), checked_seed(seed)), numbers)
    histories, lengths = drawn.events, np.minimum(steps, drawn.intake + drawn.result.steps).tolist()
    registers = len(rule.channels)
    whole_number(
        "the bits of the test bench", sum(lengths) * registers * cells, 0, limits.RECORDED_BITS
    )

    script = []
    for history, length in zip(histories, lengths, strict=True):
        recording = record(rule, patch.torus, placement.inputs, history, length, rule.channels)
        corrections = recording.of(rule.outputs[CORRECTIONS]).reshape(length + 1, -1)[
            :, placement.outputs.selection
        ]
        pending = recording.of(rule.pending).max(axis=(1, 2))
        script.append("restart;")
        for time, frame in enumerate(recording.frames):
            script += ["one_step;"] if time else []
            script += [f"store({_literal(history[time])});"] if time < len(history) else []
            script.append(
                f"compare({_literal(frame.T.ravel())}, {_literal(corrections[time])}, "
                f"{int(pending[time])});"
            )
    body = "\n    ".join(script)
    probes = ",\n      ".join(f"array.cells[i].unit.r{i}" for i in reversed(range(registers)))
    return f"""module polycodes_testbench;
  reg clk = 0, reset = 0, load = 0, run = 0;
  reg {width(placement.checks)} checks = 0;
  wire {width(placement.slots)} corrections;
  wire ready, pending;
  integer compared = 0;
  {ARRAY} array (
    .clk(clk), .reset(reset), .load(load), .run(run), .checks(checks),
    .corrections(corrections), .ready(ready), .pending(pending)
  );

  reg {width(registers * cells)} state;
  event look;
  genvar i;
  generate for (i = 0; i < {cells}; i = i + 1) begin : probes
    always @(look) state[i * {registers} +: {registers}] = {{{probes}}};
  end endgenerate

  task cycle; begin #1 clk = 1; #1 clk = 0; end endtask
  task restart; begin reset = 1; cycle; reset = 0; end endtask
  task store(input {width(placement.checks)} bits);
    begin checks = bits; load = 1; cycle; load = 0; end
  endtask
  task one_step; begin run = 1; cycle; while (!ready) cycle; run = 0; end endtask
  task compare(input {width(registers * cells)} registers, input {width(placement.slots)} outputs,
    input left); begin
      #1 -> look;
      #1;
      if (state !== registers || corrections !== outputs || pending !== left)
        $fatal(1, "FAIL: state %0d differs from the engine's", compared);
      compared = compared + 1;
    end
  endtask

  initial begin
    {body}
    $display("PASS: %0d states match the engine", compared);
    $finish;
  end
endmodule
"""


def _literal(bits: Bits) -> str:
    """Bit 0 comes last. Simulators limit the length of a token, so it is cut into pieces."""
    pieces = (bits[start : start + 1024] for start in range(0, len(bits), 1024))
    numbers = (
        (len(piece), int.from_bytes(np.packbits(piece, bitorder="little").tobytes(), "little"))
        for piece in pieces
    )
    return "{" + ", ".join(f"{size}'h{number:x}" for size, number in reversed(list(numbers))) + "}"
