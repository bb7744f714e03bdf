"""The hierarchy of a program's layout as Verilog."""

from collections.abc import Iterable, Sequence

import numpy as np

from polycodes.automaton.ports import Ports
from polycodes.automaton.rule import Rule
from polycodes.computation.decoders.controller import Controller
from polycodes.computation.decoders.controls import Controls, messages
from polycodes.computation.decoders.pauli_frame import ALWAYS, Summand, total
from polycodes.computation.decoders.ported import ANSWERS, FOLD, ORDER
from polycodes.computation.decoders.records import Automaton, RecordDecoder
from polycodes.engine.machine import Port
from polycodes.hardware.verilog import design

_PORT_INPUTS = (*ORDER, FOLD)


def with_controls(frame: Controller, automaton: Automaton) -> Rule:
    """The whole Rule of a chip. A simulation can do without the controls, which affect no bit."""
    rule, distance = automaton.rule, frame.schedule.layout.distance
    for sector in automaton.sectors:
        rule = Controls(distance, frame.speed, sector).added_to(rule, automaton.mark(sector))
    return rule


def as_verilog(decoder: RecordDecoder, sector: int, reported: Sequence[Sequence[int]]) -> str:
    """Orders, commands and answers have pins at the ports alone.

    Args:
        reported: For each of the program's measurements, the outcomes that sum to it.
    """
    automaton, frame = decoder.automaton_of(sector), decoder.pauli_frame
    assert isinstance(frame, Controller)
    rule = with_controls(frame, automaton)
    torus, side = automaton.torus, frame.schedule.layout.distance
    is_port, is_corner = ((torus.coordinates % side == e).all(axis=1) for e in (side // 2, 0))
    pins = dict.fromkeys(["orders", "fold", "commands", "answers"], is_port) | {"corner": is_corner}
    pins = {name + automaton.mark(s): pins[name] for s in automaton.sectors for name in pins}
    everywhere = np.ones(torus.cells, np.bool)

    def with_pins(ports: Ports) -> Port:
        cells = [pins.get(name, everywhere) for name, port in ports.by_name.items() for _ in port]
        return Port(ports, np.flatnonzero(cells))

    inputs, outputs = with_pins(rule.inputs), with_pins(rule.outputs)
    subject = f"the hierarchy of patches of distance {side}"
    text = design(rule, torus, {"checks": inputs}, {"corrections": outputs}, subject)
    comments = *_sent(frame, automaton.sectors), *_read(frame, reported)
    return text + "".join(f"\n// {line}" for line in comments) + "\n"


def _sent(frame: Controller, sectors: tuple[int, ...]) -> list[str]:
    rows = {}
    for each in messages(frame.schedule):
        step, port = each.round - frame.lead - 1, frame.port(each.tile, each.sector)
        fields = f"{each.command:d}, is_z {each.is_z:d}, state {each.state}"
        rows[step, each.sector, port, "command"] = fields
    held: dict[tuple[int, int], int] = {}
    taps = [tap for tap in frame.writes if tap.channel in _PORT_INPUTS]
    for tap in sorted(taps, key=lambda tap: tap.time):
        bit = 1 << _PORT_INPUTS.index(tap.channel)
        for cell, value in frame.writes[tap].items():
            before = held.get((tap.sector, cell), 0)
            if (after := before & ~bit | bit * (value == ALWAYS)) != before:
                held[tap.sector, cell] = after
                fold, order = divmod(after, 2 ** len(ORDER))
                rows[tap.time, tap.sector, cell, "order"] = f"{order}, fold {fold}"
    return [
        "What the program sends to each port. Step t takes in the events of round t.",
        "A command is set for one step, and an order is held until the next.",
        *(
            f"step {time}, sector {sector}, cell {cell}: {kind} {fields}"
            for (time, sector, cell, kind), fields in sorted(rows.items())
            if sector in sectors
        ),
    ]


def _read(frame: Controller, reported: Sequence[Sequence[int]]) -> list[str]:
    names = {channel: name for name, channel in ANSWERS.items()}

    def text(summands: Iterable[Summand], operator: str) -> str:
        terms = (
            f"{names[tap.channel]}({tap.time}, {tap.sector}, {cell})" if tap else "1"
            for cell, tap in summands
        )
        return f" {operator} ".join(sorted(terms)) or "0"

    outcomes = (total(frame.outcomes[number] for number in numbers) for numbers in reported)
    return [
        "What it reads. low(t, s, c) is that answer just before step t, of sector s at cell c.",
        *(f"outcome {column} = {text(each, '^')}" for column, each in enumerate(outcomes)),
        f"rejected = {text(frame.rejections, '|')}",
        f"flagged = {text(frame.flags, '|')}",
        f"unconverged = {text(frame.leftovers, '|')}",
    ]
