"""A page for one shot of a program."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from polycodes.algebra.torus import Torus
from polycodes.automaton.bits import Role
from polycodes.automaton.ports import CORRECTIONS
from polycodes.computation.decoders.ported import GIVEN
from polycodes.computation.decoders.records import Automaton, RecordDecoder, with_constants
from polycodes.computation.layout.patches import CHECKS, PatchLayout, SectorView, Tile, toric_sector
from polycodes.computation.layout.physical import Physical
from polycodes.computation.layout.schedule import Begin, Hadamard, Readout, Schedule, Surgery
from polycodes.decoding.recording import Recording, record
from polycodes.engine.machine import Bits, Port
from polycodes.views.page import Page, Scene, render


def play(
    schedule: Schedule, physical: Physical, names: Mapping[Tile, str], p: float, seed: int
) -> Page:
    layout, merges = schedule.layout, schedule.of_kind(Surgery)
    decoder, sector = RecordDecoder(schedule, physical), merges[0].axis if merges else 0
    view, rule = decoder.pauli_frame.views[sector], decoder.pauli_frame.rules[sector]
    automaton = decoder.automaton_of(sector)
    measured = physical.circuit.compile_sampler(seed=seed % 2**64).sample(1).view(np.uint8)
    history = inputs_of(decoder, automaton, with_constants(measured))
    shown = tuple(
        c for c in rule.channels if c.role in (Role.DEFECT, Role.MESSAGE, Role.CORRECTION)
    )
    channels = tuple(automaton.channel(sector, channel) for channel in shown)
    run = record(
        automaton.rule, view.torus, Port(automaton.rule.inputs), history, len(history), channels
    )
    # A line lives on a twisted torus, and is drawn as a row in which its merges join neighbours.
    side = layout.distance
    drawn = Torus.parse((layout.columns * side, side), 2) if layout.is_folded else view.torus
    cells = view.torus.index(drawn.coordinates)
    recording = Recording(rule, drawn, shown, run.frames[decoder.pauli_frame.lead :, :, cells])

    checked = (physical.outcomes[sector][:, view.checks[cells]] >= 0).astype(np.uint8)
    # It opens where most is going on: in the first merge, if there is one.
    times = range(merges[0].start + 1, merges[0].split) if merges else range(schedule.rounds)
    used = sorted({begin.tile for begin in schedule.of_kind(Begin)})
    scene = Scene(
        "A logical program, decoded locally",
        _summary(schedule, sector, p, seed),
        recording,
        toric_sector(0).excitation_map,
        recording.of(rule.outputs[CORRECTIONS]) if CORRECTIONS in rule.outputs.by_name else None,
        None,
        np.pad(checked, ((0, 1), (0, 0))),
        _captions(schedule, names),
        start=recording.busiest(times),
        labels=[
            (names.get(tile, "auxiliary"), _corner(view, layout, tile) + side // 2 - 0.5)
            for tile in used
        ],
    )
    return render(scene)


def inputs_of(decoder: RecordDecoder, automaton: Automaton, padded: Bits) -> Bits:
    """All the inputs of one shot, with a row for each step."""
    frame, inputs = decoder.pauli_frame, automaton.rule.inputs
    steps = frame.lead + frame.schedule.rounds
    history = np.zeros((steps, len(inputs), automaton.torus.cells), np.uint8)
    for sector in automaton.sectors:
        (events,) = automaton.events(sector)
        (history[:, inputs.index(events)],) = decoder.events(padded, sector)
    for tap in sorted(frame.writes, key=lambda tap: tap.time):
        if tap.sector in automaton.sectors:
            (cells, bits), step = decoder.written(padded, tap), frame.lead + tap.time
            plane = history[:, inputs.index(automaton.channel(tap.sector, tap.channel))]
            plane[step : step + 1 if tap.channel is GIVEN else None, cells] = bits
    return history.reshape(steps, -1)


def _corner(view: SectorView, layout: PatchLayout, tile: Tile) -> NDArray[np.int64]:
    return layout.distance * np.array(tile) if layout.is_folded else view.corner(tile)


def _summary(schedule: Schedule, sector: int, p: float, seed: int) -> str:
    layout = schedule.layout
    sentences = [
        f"The {CHECKS[sector].name.lower()} checks of patches of distance {layout.distance}, with "
        f"p = {p:g} and seed {seed}. Dots are the checks being measured."
    ]
    if layout.is_folded:
        sentences.append("Each patch is drawn unfolded: its top also meets the bottom of the next.")
    elif sector:
        sentences.append("The patches' columns and rows have changed places in this picture.")
    if schedule.timing.is_hierarchy:
        sentences.append("The hierarchy keeps only the parities of its corrections, so none show.")
    return " ".join(sentences)


def _captions(schedule: Schedule, names: Mapping[Tile, str]) -> dict[int, str]:
    def name(tile: Tile) -> str:
        return names.get(tile, "the auxiliary")

    spells = []
    for each in schedule.protocols:
        if isinstance(each, Begin):
            verb = "injection" if each.is_injection else "preparation"
            spells.append((each.start, each.accepted, f"{verb} of {name(each.tile)}"))
        elif isinstance(each, Surgery):
            pair = " and ".join(map(name, each.tiles))
            spells.append((each.start, each.split, f"merge of {pair}"))
            spells.append((each.split, each.end, f"split of {pair}"))
        elif isinstance(each, Hadamard):
            spells.append((each.start, each.start + 1, f"Hadamard on {name(each.tile)}"))
        elif isinstance(each, Readout):
            spells.append((each.start, each.end + 1, f"readout of {name(each.tile)}"))
    return {
        time: ", ".join(text for start, stop, text in spells if start <= time < stop) or "idle"
        for time in sorted({time for spell in spells for time in spell[:2]})
    }
