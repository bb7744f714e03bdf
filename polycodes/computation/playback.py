"""A page for one shot of a program."""

import numpy as np

from polycodes.computation.floor import CHECKS
from polycodes.computation.physical import Physical
from polycodes.computation.rule import SectorRule, toric_sector
from polycodes.computation.schedule import Begin, Readout, Schedule, Surgery
from polycodes.decoding.recording import record
from polycodes.engine.machine import Port
from polycodes.views.page import Page, Scene, render


def play(schedule: Schedule, physical: Physical, p: float, seed: int) -> Page:
    floor, protocols = schedule.floor, schedule.protocols
    sector = next((each.axis for each in protocols if isinstance(each, Surgery)), 0)
    measured = physical.circuit.compile_sampler(seed=seed % 2**64).sample(1).view(np.uint8)
    (events,) = physical.events(np.pad(measured, ((0, 0), (0, 1))), sector)
    rule = SectorRule(schedule, sector).rule()
    recording = record(rule, floor.torus, Port(rule.inputs), events, schedule.rounds)

    captions = {0: "idle"}
    for each in protocols:
        if isinstance(each, Begin):
            captions |= {
                each.start: "injection" if each.is_injection else "preparation",
                each.end: "idle",
            }
        elif isinstance(each, Surgery):
            captions |= {each.start: "merge", each.split: "split", each.end: "idle"}
        elif isinstance(each, Readout):
            captions |= {each.start: "readout and cleanout"}
    checked = (physical.outcomes[sector] >= 0).astype(np.uint8)
    scene = Scene(
        "Lattice surgery, decoded locally",
        f"The {CHECKS[sector].name.lower()} checks of patches of distance {floor.distance}, with "
        f"p = {p:g} and seed {seed}. Dots are the checks being measured.",
        recording,
        toric_sector(sector).excitation_map,
        recording.of(rule.outputs),
        None,
        np.pad(checked, ((0, 1), (0, 0))),
        captions,
    )
    return render(scene)
