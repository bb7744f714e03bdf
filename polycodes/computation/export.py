"""The hierarchy of a program's floor as Verilog."""

import numpy as np

from polycodes.computation.decoding import RecordDecoder
from polycodes.computation.ported import FOLD, ORDER
from polycodes.engine.machine import Port
from polycodes.hardware.verilog import design


def as_verilog(decoder: RecordDecoder, sector: int) -> str:
    """Orders and answers have pins at the ports alone."""
    automaton, side = decoder.automaton_of(sector), decoder.ledger.schedule.floor.distance
    rule, torus = automaton.rule, automaton.torus
    is_port = (torus.coordinates % side == side // 2).all(axis=1)
    orders = {automaton.channel(s, c) for s in automaton.sectors for c in (*ORDER, FOLD)}
    inputs = np.flatnonzero([is_port | (channel not in orders) for channel in rule.inputs])
    outputs = np.flatnonzero([is_port] * len(rule.outputs))
    pins = Port(rule.inputs, inputs), Port(rule.outputs, outputs)
    return design(rule, torus, *pins, f"the hierarchy of patches of distance {side}")
