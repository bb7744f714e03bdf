"""What a decoder costs as hardware: counted on its Rule, measured on shots, and synthesised."""

import dataclasses
from dataclasses import dataclass

from polycodes.algebra.torus import SizeLike
from polycodes.automaton.counts import counts_of
from polycodes.automaton.rule import Rule
from polycodes.decoding.decoder import Decoder, nominal_size, place
from polycodes.errors import PolycodesError, instance, whole_number
from polycodes.hardware.latency import Latency, latency
from polycodes.hardware.sequencer import clocks_in_a_step
from polycodes.hardware.synthesis import Synthesis, synthesised
from polycodes.hardware.verilog import buses, has_verilog, netlist_of, placed
from polycodes.progress import working

USUAL_SHOTS = 1000


@dataclass(frozen=True)
class Resources:
    """A report on a decoder as hardware, which `print` lays out.

    The counts are for one cell. Where slices are coarse, they are averages over the cells.

    Attributes:
        bits: Its memory.
        gates: Its gates of two inputs. Inverters and the shared clock are left out.
        depth: The most gates between two registers in one phase.
        wires: The bits that it reads from other cells.
        wire_length: The sum of their ℓ₁ lengths, in cells.
        range: The distance of the farthest cell that enters one phase.
        phases: The phases in a step.
        range_note: How the range depends on the size, or no text if it is bounded.
        decoder: Which decoder it is, in words.
        cells: The cells of the array.
        is_streaming: Whether a step takes in one round.
        stages: The pipeline stages of the deepest phase.
        clocks: The clock cycles in a step. It is None for a decoder that has no Verilog.
        latency: The steps until the correction is final, if shots were run.
        synthesis: What Yosys makes of a cell, if it was run.
    """

    bits: float
    gates: float
    depth: int
    wires: float
    wire_length: float
    range: int
    phases: int
    range_note: str = ""
    decoder: str = ""
    cells: int = 1
    is_streaming: bool = False
    stages: int = 1
    clocks: int | None = None
    latency: Latency | None = None
    synthesis: Synthesis | None = None

    def __str__(self) -> str:
        step, steps = ("round", "rounds") if self.is_streaming else ("step", "steps")
        lines = [self.decoder, "", "Counted on the Rule, before synthesis"]
        lines += self._table({"bits": self.bits, "gates": self.gates, "wires": self.wires})
        facts = {
            "wire length": f"{self.wire_length:,.10g} cells in all, from one cell",
            "range": f"{self.range}{f' ({self.range_note})' * bool(self.range_note)}",
            "depth": f"{self.depth} gates of two inputs, before any pipelining",
            "phases": f"{self.phases} in a {step}",
        }
        if self.clocks:
            facts["pipeline stages"] = f"{self.stages} in the deepest phase"
            facts["clocks"] = f"{self.clocks:,} in a {step}"
        lines += _rows(facts)
        if own := self.latency:
            shots = f"shots: {own.shots:,}" + f", rounds in each: {own.rounds}" * self.is_streaming
            rate = "the circuit's own rates" if own.p is None else f"p = {own.p:.3g}"
            lines += ["", f"Measured in simulation at {rate} ({shots})"]
            start = "the last round" if self.is_streaming else "the syndrome"
            lines.append(f"  The {steps} from {start} until the correction is final:")
            figures = {"median": own.median, "99 in 100": own.tail, "longest": own.longest}
            facts = {k: "past the step limit" if n is None else str(n) for k, n in figures.items()}
            lines += _rows(facts | {"not converged": f"{own.unconverged:,} of {own.shots:,}"})
        if made := self.synthesis:
            lines += ["", f"Measured by {made.tool} (synth_xilinx) on one cell"]
            lines += self._table({"LUTs": made.luts, "flip-flops": made.flip_flops})
            lines += _rows({"logic levels": f"{made.levels} between two registers"})
            lines.append("  The array's figures are estimates: those of a cell, times the cells.")
        return "\n".join([*lines, "", "Nothing was placed or routed, so no clock rate is known."])

    def _table(self, counts: dict[str, float]) -> list[str]:
        rows = {name: f"{n:>10,.10g}{round(n * self.cells):>16,}" for name, n in counts.items()}
        return _rows({"": f"{'a cell':>10}{f'{self.cells:,} cells':>16}"} | rows)


def _rows(facts: dict[str, str]) -> list[str]:
    return [f"  {name:<17}{value}" for name, value in facts.items()]


def resources(
    decoder: Decoder,
    size: SizeLike | None = None,
    *,
    stages: int = 1,
    p: float | None = None,
    shots: int | None = None,
    seed: int = 0,
    synthesise: bool = False,
) -> Resources:
    """Reports what a decoder costs as hardware, and how soon its corrections are final.

    Args:
        decoder: A compiled decoder.
        size: The size, which matters where the memory grows with it. By default L is 16.
        stages: The pipeline stages, as for `to_verilog`.
        p: The error rate at which to measure the latency, under the noise that the decoder is for.
        shots: The shots for that. By default there are 1,000 if `p` is given, and none if not.
            Without `p`, they have the rates that the decoder was compiled for.
        seed: The seed of those shots.
        synthesise: Whether to run Yosys on one cell, which takes from seconds to minutes.

    Returns:
        The report.

    Raises:
        PolycodesError: If synthesis or stages are asked of a decoder that has no Verilog, or Yosys
            is not installed.

    Examples:
        >>> import polycodes as pc
        >>> cell = pc.resources(pc.compile("toric", "corner"))
        >>> cell.bits, cell.range
        (6, 2)
    """
    code = instance("decoder", decoder, Decoder).code
    patch = code.on(nominal_size(decoder) if size is None else size)
    placement, family = place(decoder, patch), decoder.recipe.family
    subject = f"{decoder.errors} errors of {code.name} on {patch.lattice}"
    subject = subject if decoder.faults.detectors is None else f"the detectors of {code.name!r}"
    found = dataclasses.replace(
        _counted(placement.rule),
        range_note=decoder.range_note,
        decoder=f"{decoder.name} for {subject}: {', then '.join(family.first_stage.summary())}",
        cells=placement.torus.cells,
        is_streaming=decoder.is_streaming,
    )
    if shots == 0 and p is not None:
        raise PolycodesError("p is the rate of the shots, so it does not go with shots=0")
    if (shots is not None and whole_number("shots", shots, 0)) or p is not None:
        measured = latency(decoder, patch.lattice, p, USUAL_SHOTS if shots is None else shots, seed)
        found = dataclasses.replace(found, latency=measured)
    if not (has_verilog(placement) or synthesise or stages != 1):
        return found
    netlist = netlist_of(placement.rule, *buses(placed(decoder, patch.lattice)), stages)
    return dataclasses.replace(
        found,
        stages=max(netlist.clocks_of),
        clocks=clocks_in_a_step(netlist, found.cells),
        synthesis=synthesised(netlist) if instance("synthesise", synthesise, bool) else None,
    )


@working("counting the gates of a cell")
def _counted(rule: Rule) -> Resources:
    return Resources(rule.bits_per_cell, *counts_of(rule), rule.range, len(rule.phases))
