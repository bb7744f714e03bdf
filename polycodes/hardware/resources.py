"""What a cell of a decoder costs, counted on its Rule before any synthesis."""

from dataclasses import dataclass

from polycodes.algebra import monomials
from polycodes.algebra.torus import SizeLike
from polycodes.automaton.bits import Bit, Depends, Gate, Shift, walk
from polycodes.automaton.rule import in_gates
from polycodes.decoding.decoder import Decoder, rule_for
from polycodes.errors import instance
from polycodes.progress import working


@dataclass(frozen=True)
class Resources:
    """Figures for one cell. Where slices are coarse, they are averages over the cells.

    Attributes:
        bits: Its memory.
        gates: Its gates of two inputs. Inverters and the shared clock are left out.
        depth: The most gates between two registers in one phase.
        wires: The bits that it reads from other cells.
        wire_length: The sum of their ℓ₁ lengths, in cells.
        range: The distance of the farthest cell that enters one phase.
        phases: The phases in a step, each of which takes one clock cycle.
        range_note: How the range depends on the size, or no text if it is bounded.
    """

    bits: float
    gates: float
    depth: int
    wires: float
    wire_length: float
    range: int
    phases: int
    range_note: str = ""


@working("counting the gates of a cell")
def resources(decoder: Decoder, size: SizeLike | None = None) -> Resources:
    """Counts the memory, gates and wires of one cell of a decoder.

    Args:
        decoder: A compiled decoder.
        size: The size, which matters where the memory grows with it. By default L is 16.

    Returns:
        The counts, taken from the Rule before any synthesis.

    Examples:
        >>> import polycodes as pc
        >>> cell = pc.resources(pc.compile("toric", "corner"))
        >>> cell.bits, cell.range
        (6, 2)
    """
    instance("decoder", decoder, Decoder)
    rule = in_gates(rule_for(decoder, None if size is None else decoder.code.on(size).torus))
    share: dict[Bit, float] = {}
    depth: dict[Bit, int] = {}
    for phase in dict.fromkeys(rule.phases):
        for node in walk(phase.updates.values(), lambda node: Depends.STATE not in node.depends):
            if Depends.STATE in node.depends:
                # A wire from a coarse channel exists only where that channel does.
                spacing = max(phase.spacing, getattr(getattr(node, "operand", None), "spacing", 1))
                share[node] = max(share.get(node, 0), spacing**-rule.dimension)
                below = max((depth.get(operand, 0) for operand in node.operands), default=0)
                depth[node] = below + isinstance(node, Gate)
    wires = {node: weight for node, weight in share.items() if isinstance(node, Shift)}
    figures = (
        sum(weight for node, weight in share.items() if isinstance(node, Gate)),
        sum(wires.values()),
        sum(weight * monomials.length(node.offset) for node, weight in wires.items()),
    )
    gates, count, length = (round(figure, 3) if figure % 1 else int(figure) for figure in figures)
    return Resources(
        rule.bits_per_cell,
        gates,
        max(depth.values(), default=0),
        count,
        length,
        rule.range,
        len(rule.phases),
        decoder.range_note,
    )
