"""The hierarchy of a program's floor as Verilog."""

import numpy as np
from numpy.typing import NDArray

from polycodes.automaton.bits import Channel
from polycodes.automaton.rule import Rule
from polycodes.computation.controller import Controller
from polycodes.computation.controls import Controls, messages, pin_values
from polycodes.computation.decoding import Automaton, RecordDecoder
from polycodes.computation.ledger import ALWAYS
from polycodes.computation.ported import ANSWERS, FOLD, ORDER
from polycodes.engine.machine import Port
from polycodes.hardware.verilog import design

_PORT_INPUTS = (*ORDER, FOLD)


def with_controls(ledger: Controller, automaton: Automaton) -> tuple[Rule, dict[int, Controls]]:
    """The whole Rule of a chip. A simulation can do without the controls, which affect no bit."""
    rule, distance = automaton.rule, ledger.schedule.floor.distance
    controls = {sector: Controls(distance, ledger.speed, sector) for sector in automaton.sectors}
    for each in controls.values():
        rule = each.added_to(rule)
    return rule, controls


def as_verilog(decoder: RecordDecoder, sector: int) -> str:
    """Orders, commands and answers have pins at the ports alone."""
    automaton, ledger = decoder.automaton_of(sector), decoder.ledger
    assert isinstance(ledger, Controller)
    rule, controls = with_controls(ledger, automaton)
    torus, side = automaton.torus, ledger.schedule.floor.distance
    is_port, is_corner = ((torus.coordinates % side == e).all(axis=1) for e in (side // 2, 0))
    cells: dict[Channel, NDArray[np.bool]] = {}
    for own, each in controls.items():
        decoders = (automaton.channel(own, c) for c in (*_PORT_INPUTS, *ANSWERS.values()))
        cells |= dict.fromkeys([*decoders, *each.pins], is_port)
        cells |= dict.fromkeys(each.corner, is_corner)
    everywhere = np.ones(torus.cells, np.bool)
    inputs, outputs = (
        Port(channels, np.flatnonzero([cells.get(channel, everywhere) for channel in channels]))
        for channels in (rule.inputs, rule.outputs)
    )
    text = design(rule, torus, inputs, outputs, f"the hierarchy of patches of distance {side}")
    return text + "\n".join(["", *_traffic(ledger, automaton.sectors), ""])


def _traffic(ledger: Controller, sectors: tuple[int, ...]) -> list[str]:
    """What this program sends to the ports, as comments."""
    rows = {}
    for each in messages(ledger.schedule):
        step, port = each.round - ledger.lead - 1, ledger.port(each.tile, each.sector)
        rows[step, each.sector, port, "command"] = pin_values(each)
    held: dict[tuple[int, int], int] = {}
    for tap in sorted(
        (t for t in ledger.writes if t.channel in _PORT_INPUTS), key=lambda t: t.time
    ):
        bit = 1 << _PORT_INPUTS.index(tap.channel)
        for cell, value in ledger.writes[tap].items():
            before = held.get((tap.sector, cell), 0)
            if (after := before & ~bit | bit * (value == ALWAYS)) != before:
                held[tap.sector, cell] = rows[tap.time, tap.sector, cell, "order"] = after
    return [
        "// What the program sends to each port. Step t takes in the events of round t.",
        "// A command is set for one step, and an order is held until the next.",
        *(
            f"// step {time}, sector {sector}, cell {cell}: {kind} {value}"
            for (time, sector, cell, kind), value in sorted(rows.items())
            if sector in sectors
        ),
    ]
