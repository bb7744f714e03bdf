"""Programs on the hierarchy, run through the ports."""

import dataclasses
import re
import shutil
import subprocess
from collections import Counter

import computation as benchmark
import numpy as np
import pytest
from oracles import qubits
from oracles.protocols import ScalarLayout

import polycodes as pc
from polycodes.automaton.rule import fingerprint
from polycodes.automaton.signals import Clock
from polycodes.computation.decoders import controls, export
from polycodes.computation.decoders.ported import ANSWERS, GIVEN, Order
from polycodes.computation.decoders.records import RecordDecoder, with_constants
from polycodes.computation.simulation.playback import inputs_of
from polycodes.decoding.recording import record
from polycodes.engine.machine import Port

pytest.importorskip("stim")

PAIR = {"a": (0, 0), "b": (1, 0)}
PAPER = {"rule": "paper", "K": 3, "t0": 3, "M": 2, "splitting_period": 5, "drift_period": 2}
BRIEF = {"t0": 1, "M": 1, "splitting_period": 1, "substeps": 0}


def merging(distance, pauli="xx", **timing):
    program = pc.Program(PAIR, distance, decoder="hierarchy", **timing)
    getattr(program.prepare("a", "+").prepare("b", "-"), f"measure_{pauli}")("a", "b")
    return program.measure("a", "X").measure("b", "X")


def one_shot(program, p, sector):
    """The decoder, a sector's automaton, and all that is fed to it."""
    schedule, physical = program._script.build(p)
    decoder = RecordDecoder(schedule, physical)
    records = physical.circuit.compile_sampler(seed=1).sample(1).view(np.uint8)
    automaton = decoder.automaton_of(sector)
    return decoder, automaton, inputs_of(decoder, automaton, with_constants(records))


def played(automaton, history, channels):
    rule, torus = automaton.rule, automaton.torus
    frames = record(rule, torus, Port(rule.inputs), history, len(history), tuple(channels)).frames
    return frames.reshape(*frames.shape[:2], *torus.shape)


def points(plane):
    return set(map(tuple, np.argwhere(plane).tolist()))


@pytest.mark.parametrize("sector", [0, 1])
def test_every_site_follows_a_scalar_reading_through_every_protocol(sector):
    """The merge is condensing for one sector, and non-condensing for the other."""
    program = pc.Program(PAIR, 8, decoder="hierarchy", postselect=1, **PAPER)
    program.inject("a", "+").prepare("b", "0+"[sector]).measure_xx("a", "b").measure("a", "X")
    decoder, automaton, history = one_shot(program, 0.01, sector)
    inputs = history.reshape(len(history), -1, *automaton.torus.shape)
    inputs[:, 1] = 0  # Without first outcomes, the frame is just what was absorbed.
    named = {channel.name: channel for channel in automaton.rule.channels}
    kinds = [(0, 0), (0, 1), (1, 0)]
    held = ["defect0", "absorbed", *(f"message0.{i}{j}" for i, j in kinds)]
    names = [*(f"{name}@{k}" for k in (0, 1) for name in held), "flag", "port.flag", "port.busy"]
    frames = played(automaton, history, map(named.get, names))[1:]
    flags, flag_answers, busy_answers = frames[:, -3], *frames[:, -2:, 4::8, 4::8].swapaxes(0, 1)
    scalar, seen = ScalarLayout(8, busy_answers.shape[1:], PAPER), set()
    for step, planes in enumerate(inputs):
        sent = inputs[step - decoder.pauli_frame.lead, 2:5, 4::8, 4::8] * (
            step >= decoder.pauli_frame.lead
        )
        codes = np.tensordot([1, 2, 4], sent, 1)
        orders = {tile: Order(code).name for tile, code in np.ndenumerate(codes)}
        scalar.step(points(planes[0]), orders)
        for level, own in enumerate(scalar.slices):
            if (step + 1) % own.spacing:
                continue
            sites = slice(own.spacing // 2, None, own.spacing)
            defects, absorbed, *messages = frames[step, 5 * min(level, 1) :][:5, sites, sites]
            assert points(defects) == set(own.defects), (step, level)
            for kind, plane in zip(kinds, messages, strict=True):
                assert points(plane) == {r for k, r in own.messages if k == kind}, (step, level)
            counts = Counter(own.absorbed)
            differing = points(absorbed) ^ {r for r, count in counts.items() if count % 2}
            inside = [r for r in differing if 0 < r[0] < own.shape[0]]  # No seam is at the ends.
            flagged = {own.tile(r) for r in points(flags[step, sites, sites]) if own.is_last}
            assert all(own.order(r) == "OFF" for r in inside), (step, level)
            assert all(own.orders[-1][tile] == "OFF" for tile in flagged ^ own.flags), (step, level)
            seen |= {(level, own.order(r)) for r in own.defects}
    wanted = ["INJECT", "PREPARE", "WATCH", "SEAM"] if sector == 0 else ["INJECT_WIDE", "JOIN"]
    assert seen >= {(level, order) for level in range(3) for order in wanted}
    assert points(flag_answers.any(axis=0)) == scalar.slices[-1].flags != set()
    assert busy_answers.any(axis=0).all()
    assert not busy_answers[-1, 0, 0]


def on_a_grid():
    """The patches lie one above the other, so that they are prepared turned."""
    program = pc.Program({"a": (0, 0), "b": (0, 1)}, 4, decoder="hierarchy", **BRIEF)
    program.inject("a", "-i").prepare("b", "1").measure_xx("a", "b").h("a").h("b")
    return program.measure_zz("a", "b").measure("a", "X").prepare("a", "-").measure("b", "Z")


def in_a_line():
    program = pc.Program.line(["a", "b"], 4, decoder="hierarchy", **BRIEF)
    return program.prepare("a", "+").prepare("b", "0").h("a").cnot("a", "b").s("b").measure("b")


def command_pins(command, is_z, state):
    return (command + 16 * is_z + 32 * state) >> np.arange(8) & 1


def control_signals(decoder):
    """For each round, what the controls set in each cell when only the ports are written to."""
    frame, schedule = decoder.pauli_frame, decoder.pauli_frame.schedule
    rounds = [{} for _ in range(schedule.rounds)]
    for sector, view in enumerate(frame.views):
        automaton = decoder.automaton_of(sector)
        rule, mark = export.with_controls(frame, automaton), automaton.mark(sector)
        pins = rule.inputs["commands" + mark]
        history = np.zeros((frame.lead + schedule.rounds, len(pins), view.torus.cells), "u1")
        for message in (m for m in controls.messages(schedule) if m.sector == sector):
            bits = command_pins(message.command, message.is_z, message.state)
            history[message.round, :, frame.port(message.tile, sector)] = bits
        outputs = {c.name.rpartition(".")[2]: c for c in rule.outputs["signals" + mark]}
        outputs |= {f"load{i}": channel for i, channel in enumerate(rule.outputs["corner" + mark])}
        rows, names = history.reshape(len(history), -1), list(outputs)
        run = record(rule, view.torus, Port(pins), rows, len(rows), tuple(outputs.values()))
        for time, signal, cell in np.argwhere(run.frames[frame.lead + 1 :]).tolist():
            where = sector, *view.torus.coordinates[cell].tolist()
            rounds[time].setdefault(where, set()).add(names[signal])
    return rounds


@pytest.mark.parametrize("build", [on_a_grid, in_a_line])
def test_commands_at_the_ports_make_the_cells_carry_out_the_physical_circuit(build):
    schedule, physical = build()._script.build()
    decoder, torus = RecordDecoder(schedule, physical), schedule.layout.torus
    rounds = control_signals(decoder)

    def qubit_at(x, y):
        return x % 2 * torus.cells + torus.index(np.array([[(x + 1) // 2, y // 2]]))[0]

    assert list(qubits.operations(rounds, qubit_at)) == qubits.operations_of(physical.circuit)

    # An outcome that is no event is a random first one, or that of a qubit next to the cell.
    for tap, cells in decoder.pauli_frame.writes.items():
        if tap.channel is GIVEN:
            view = decoder.pauli_frame.views[tap.sector].torus

            def having(signals, tap=tap, view=view):
                found = (r for r, names in rounds[tap.time].items() if names & signals)
                return np.array([r[1:] for r in found if r[0] == tap.sector], int).reshape(-1, 2)

            random, measured = having({"random"}), having({"measure0", "measure1"})
            near = np.vstack([measured, measured + np.array([0, 1])])
            assert (
                set(view.index(random)) <= set(cells) <= set(view.index(np.vstack([random, near])))
            )


def test_only_the_ports_are_used():
    program = merging(4).prepare("a").h("a").measure("a", "X")
    schedule, physical = program._script.build(0.002)
    decoder, other = (
        RecordDecoder(schedule, physical),
        RecordDecoder(*merging(4, "zz")._script.build()),
    )
    frame = decoder.pauli_frame
    # The Rule has no program in it, and no clock that could count its rounds.
    assert list(map(fingerprint, frame.rules)) == list(map(fingerprint, other.pauli_frame.rules))
    assert max(n.period for n in frame.rules[0].nodes if isinstance(n, Clock)) < 10

    def is_port(sector, cell):
        return (frame.views[sector].torus.coordinates[cell] % 4 == 2).all()

    for each in *frame.outcomes.values(), frame.flags, frame.rejections, frame.leftovers:
        assert all(tap.channel in ANSWERS.values() and is_port(tap.sector, c) for c, tap in each)
    for tap, cells in frame.writes.items():
        if tap.channel is not GIVEN:
            assert all(is_port(tap.sector, cell) for cell in cells)
            continue
        # What else is written is an outcome of that round.
        places = {place for bits in cells.values() for place, _ in bits}
        own = {place for (time, _), place in physical.measured.items() if time == tap.time}
        assert places <= own | set(physical.outcomes[tap.sector, tap.time].tolist())

    # Orders that are shouted into any other cell change nothing, and without them nothing works.
    _, automaton, history = one_shot(program, 0.002, 0)
    answers = played(automaton, history, ANSWERS.values())
    assert points(answers.any(axis=(0, 1))) == {(2, 2), (6, 2)}
    planes = history.reshape(len(history), -1, 8, 4)
    noisy = planes.copy()
    noisy[:, 2:] = np.random.default_rng(1).integers(2, size=noisy[:, 2:].shape)
    noisy[:, 2:, 2::4, 2] = planes[:, 2:, 2::4, 2]
    assert np.array_equal(
        played(automaton, noisy.reshape(history.shape), ANSWERS.values()), answers
    )
    planes[:, 2:, 2::4, 2] = 0
    assert not played(automaton, history, [ANSWERS["low"], ANSWERS["far"]]).any()


def test_the_comments_of_the_verilog_say_how_to_read_the_outcomes():
    program = pc.Program(PAIR, 4, decoder="hierarchy", **BRIEF).prepare("a", "+").prepare("b", "-")
    program.measure_xx("a", "b").z("b").measure("a", "X").measure("b", "X")
    decoder, automaton, history = one_shot(program, 0, 0)
    answers = played(automaton, history, ANSWERS.values()).reshape(len(history) + 1, 5, -1)

    def value(term):
        if term == "1":
            return 1
        name, time, cell = re.fullmatch(r"(\w+)\((\d+), 0, (\d+)\)", term).groups()
        return answers[decoder.pauli_frame.lead + int(time), list(ANSWERS).index(name), int(cell)]

    sums = re.findall(r"// outcome \d = (.*)", program.to_verilog())
    assert [sum(map(value, each.split(" ^ "))) % 2 for each in sums] == [1, 0, 0]


def test_its_range_and_its_bits_do_not_grow():
    rules = [RecordDecoder(*merging(d)._script.build()).pauli_frame.rules[0] for d in (8, 16)]
    assert len({(rule.range, rule.bits_per_cell, len(rule.phases)) for rule in rules}) == 1
    assert rules[0].range <= 3


@pytest.mark.slow
@pytest.mark.parametrize(
    ("build", "p"),
    [
        (benchmark.readout, 0.003),
        (benchmark.merge_xx, 0.0015),
        (benchmark.merge_zz, 0.0015),
        (benchmark.cnot, 0.001),
    ],
)
def test_failures_fall_with_distance(build, p):
    small, large = (build(d, decoder="hierarchy").run(p=p, shots=512, seed=1).stats for d in (4, 8))
    assert large.failures < small.failures / 2 < 50


@pytest.mark.slow
def test_a_line_with_folds_runs_on_it():
    program = pc.Program.line(["a", "b"], 4, decoder="hierarchy")
    program.prepare("a", "0").h("a").s("a").s("a").prepare("b", "1").cnot("a", "b")
    result = program.measure("a", "X").measure("b", "X").run(p=0.0001, shots=256, seed=1)
    assert result.failed.mean() < 0.05
    assert 0.3 < result.outcomes.mean() < 0.7


@pytest.mark.slow
@pytest.mark.parametrize("decoder", ["flat", "hierarchy"])
def test_the_papers_rule_runs_programs(decoder):
    program = pc.Program(PAIR, 8, decoder=decoder, rule="paper").prepare("a", "+").prepare("b", "-")
    result = program.measure_xx("a", "b").run(p=0.0002, shots=128, seed=1)
    assert result.failed.mean() < 0.25  # By chance alone, it would be a half.


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("iverilog"), reason="iverilog is not installed")
def test_the_verilog_answers_as_the_engine_does(tmp_path):
    program = pc.Program({"a": (0, 0)}, 4, decoder="hierarchy", **BRIEF)
    program.inject("a", "+").measure("a", "X")
    decoder, automaton, history = one_shot(program, 0.02, 0)
    rule = export.with_controls(decoder.pauli_frame, automaton)
    design, first = program.to_verilog(), decoder.pauli_frame.lead + 1
    corner = len(rule.outputs["corner"])

    # The port gets what the comments say, and the cells their events and first outcomes.
    planes = np.zeros((len(history) + 1, len(rule.inputs), 16), np.uint8)
    planes[1:, :2] = history.reshape(len(history), -1, 16)[:, :2]
    for step, kind, fields in re.findall(r"step (\S+), sector 0, cell 10: (\w+) (.*)", design):
        time, numbers = int(step) + first, [*map(int, re.findall(r"\d+", fields))]
        if kind == "order":
            planes[time:, 2:6, 10] = (numbers[0] + 8 * numbers[1]) >> np.arange(4) & 1
        else:
            planes[time, 6:, 10] = command_pins(*numbers)
    assert np.array_equal(planes[1:, :6].reshape(history.shape), history)

    whole = dataclasses.replace(automaton, rule=rule)
    frames = played(whole, planes.reshape(len(planes), -1), rule.outputs)[1:]
    signals = frames[:, 5:-corner].reshape(len(frames), -1)
    outputs = np.hstack([frames[:, :5, 2, 2], signals, frames[:, -corner:, 0, 0]])
    pins = np.hstack([planes[:, :2].reshape(len(planes), -1), planes[:, 2:, 10]])
    top = pins.shape[1] - 1
    steps = "\n".join(f"step({top + 1}'b{''.join(map(str, row[::-1]))});" for row in pins)
    (tmp_path / "design.v").write_text(design)
    (tmp_path / "bench.v").write_text(f"""module bench;
      reg clk = 0, reset = 1, load = 0, run = 0; reg [{top}:0] pins; wire ready;
      wire [{outputs.shape[1] - 1}:0] outputs;
      polycodes_array unit(clk, reset, load, run, pins, outputs, ready, );
      task tick; begin #1 clk = 1; #1 clk = 0; end endtask
      task step(input [{top}:0] row); begin
        pins = row; load = 1; tick; load = 0; run = 1; tick; while (!ready) tick; run = 0;
        $display("%b", outputs);
      end endtask
      initial begin tick; reset = 0; {steps} end
    endmodule""")
    subprocess.run(["iverilog", "-o", "run", "design.v", "bench.v"], cwd=tmp_path, check=True)
    shown = subprocess.run(["vvp", "run"], cwd=tmp_path, capture_output=True, text=True).stdout
    assert outputs.any(axis=0)[[0, 1, 2, 4, 5, -4]].all()
    assert shown.split() == ["".join(map(str, row[::-1])) for row in outputs]
