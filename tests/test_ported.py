"""Programs on the hierarchy, run through the ports."""

import shutil
import subprocess

import numpy as np
import pytest
from oracles.protocols import ScalarFloor

import polycodes as pc
from polycodes.automaton.rule import fingerprint
from polycodes.automaton.signals import Clock
from polycodes.computation.decoding import RecordDecoder, with_constants
from polycodes.computation.playback import inputs_of
from polycodes.computation.ported import ANSWERS, GIVEN, Order
from polycodes.decoding.recording import record
from polycodes.engine.machine import Port

pytest.importorskip("stim")

PAIR = {"a": (0, 0), "b": (1, 0)}
PAPER = {"rule": "paper", "K": 3, "t0": 3, "M": 2, "splitting_period": 5, "drift_period": 2}


def merging(distance, pauli="xx", **timing):
    program = pc.Program(PAIR, distance, decoder="hierarchy", **timing)
    getattr(program.prepare("a", "+").prepare("b", "-"), f"measure_{pauli}")("a", "b")
    return program.measure("a", "X").measure("b", "X")


def one_shot(program, p, sector):
    """The decoder, a sector's automaton, and all that is fed to it."""
    schedule, physical = program._build(p, None)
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
    named = {channel.name: channel for channel in automaton.rule.channels}
    names = [f"{name}@{k}" for k in (0, 1) for name in ("defect0", "message0.00", "message0.01")]
    frames = played(automaton, history, map(named.get, names))
    inputs = history.reshape(len(history), -1, *automaton.torus.shape)
    tiles = [side // 8 for side in automaton.torus.shape]
    scalar, seen = ScalarFloor(8, tiles, PAPER), set()
    for step, planes in enumerate(inputs):
        sent = inputs[step - decoder.ledger.lead, 2:5, 4::8, 4::8] * (step >= decoder.ledger.lead)
        codes = np.tensordot([1, 2, 4], sent, 1)
        orders = {tile: Order(code).name for tile, code in np.ndenumerate(codes)}
        scalar.step(points(planes[0]), orders)
        for level, own in enumerate(scalar.slices):
            if (step + 1) % own.spacing == 0:
                sites = slice(own.spacing // 2, None, own.spacing)
                defects, *messages = frames[step + 1, 3 * min(level, 1) :][:3, sites, sites]
                assert points(defects) == set(own.defects), (step, level)
                for kind, plane in zip([(0, 0), (0, 1)], messages, strict=True):
                    assert points(plane) == {r for k, r in own.messages if k == kind}, (step, level)
                seen |= {(level, own.order(r)) for r in own.defects}
    wanted = ["INJECT", "PREPARE", "WATCH", "SEAM"] if sector == 0 else ["INJECT_WIDE", "JOIN"]
    assert seen >= {(level, order) for level in range(3) for order in wanted}


def test_only_the_ports_are_used():
    program = merging(4).prepare("a").h("a").measure("a", "X")
    schedule, physical = program._build(0.002, None)
    decoder, other = (
        RecordDecoder(schedule, physical),
        RecordDecoder(*merging(4, "zz")._build(0, 0)),
    )
    ledger = decoder.ledger
    # The Rule has no program in it, and no clock that could count its rounds.
    assert list(map(fingerprint, ledger.rules)) == list(map(fingerprint, other.ledger.rules))
    assert max(n.period for n in ledger.rules[0].nodes if isinstance(n, Clock)) < 10

    def is_port(sector, cell):
        return (ledger.views[sector].torus.coordinates[cell] % 4 == 2).all()

    for each in *ledger.outcomes.values(), ledger.flags, ledger.rejections, ledger.leftovers:
        assert all(tap.channel in ANSWERS.values() and is_port(tap.sector, c) for c, tap in each)
    for tap, cells in ledger.writes.items():
        if tap.channel is not GIVEN:
            assert all(is_port(tap.sector, cell) for cell in cells)
            continue
        # What else is written is an outcome of that round, in a cell that touches its qubit.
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


def test_its_range_and_its_bits_do_not_grow():
    rules = [RecordDecoder(*merging(d)._build(0, 0)).ledger.rules[0] for d in (8, 16)]
    assert len({(rule.range, rule.bits_per_cell) for rule in rules}) == 1
    assert rules[0].range <= 3


def cnot(distance):
    program = pc.Program.line(["a", "b"], distance, decoder="hierarchy")
    program.prepare("a", "0").h("a").s("a").s("a").prepare("b", "1").cnot("a", "b")
    return program.measure("a", "X").measure("b", "X")


@pytest.mark.slow
@pytest.mark.parametrize("build", [merging, lambda d: merging(d, "zz")])
def test_outcomes_are_right_and_failures_fall_with_distance(build):
    assert not build(4).run(p=0, shots=64, seed=1).failed.any()
    small, large = (build(d).run(p=0.0007, shots=512, seed=1).failed.sum() for d in (4, 8))
    assert large < 0.7 * small


@pytest.mark.slow
def test_a_line_with_folds_runs_on_it():
    result = cnot(4).run(p=0.0001, shots=256, seed=1)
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
    program = pc.Program({"a": (0, 0)}, 4, decoder="hierarchy").inject("a", "+").measure("a", "X")
    _, automaton, history = one_shot(program, 0.02, 0)
    answers = played(automaton, history, ANSWERS.values())[1:, :, 2, 2]
    planes = history.reshape(len(history), -1, 16)
    pins = np.hstack([planes[:, :2].reshape(len(history), -1), planes[:, 2:, 10]])
    steps = "\n".join(f"step(36'b{''.join(map(str, row[::-1]))});" for row in pins)
    (tmp_path / "design.v").write_text(program.to_verilog())
    (tmp_path / "bench.v").write_text(f"""module bench;
      reg clk = 0, reset = 1, load = 0, run = 0; reg [35:0] pins; wire [4:0] answers; wire ready;
      polycodes_array unit(clk, reset, load, run, pins, answers, ready, );
      task tick; begin #1 clk = 1; #1 clk = 0; end endtask
      task step(input [35:0] row); begin
        pins = row; load = 1; tick; load = 0; run = 1; tick; while (!ready) tick; run = 0;
        $display("%b", answers);
      end endtask
      initial begin tick; reset = 0; {steps} end
    endmodule""")
    subprocess.run(["iverilog", "-o", "run", "design.v", "bench.v"], cwd=tmp_path, check=True)
    shown = subprocess.run(["vvp", "run"], cwd=tmp_path, capture_output=True, text=True).stdout
    assert answers.any(axis=0)[:3].all()
    assert shown.split() == ["".join(map(str, row[::-1])) for row in answers]
