"""A decoder that is written outside the package, with the public names alone."""

import dataclasses
import shutil
import subprocess

import numpy as np
import pytest
from known import parities

import polycodes as pc


@dataclasses.dataclass(frozen=True, kw_only=True)
class Toom(pc.Family):
    name = "toom"

    period: int = pc.parameter(1, least=1, tuning=[1, 8, 64, 256])

    def rule(self, problem):
        flips = [pc.all_of(problem.defects)]
        return problem.rule(pc.Phase(problem.flipped(flips), when=pc.periodic(self.period)))


class StreamingToom(Toom):
    is_streaming = True


def family_of(build, **members):
    return type("Trial", (pc.Family,), {"rule": lambda self, problem: build(problem), **members})


def test_it_is_the_majority_vote_of_a_spin_and_two_neighbours():
    patch = pc.Code.load("ising-2d").on(9)
    spins = pc.sample_errors(patch, p=0.3, shots=20, seed=1)
    result = (
        pc.compile("ising-2d", Toom(max_steps=4))
        .on(patch)
        .decode_batch(parities(patch.check_matrix(), spins))
    )
    expected = spins.reshape(-1, 9, 9)
    for _ in range(4):
        expected = (expected + np.roll(expected, -1, 1) + np.roll(expected, -1, 2)) // 2
    assert np.array_equal(spins ^ result.corrections, expected.reshape(20, -1))


def test_studies_take_it(tmp_path):
    options = {"ps": [0.3], "shots": 2000, "seed": 1, "out": tmp_path / "toom.csv"}
    small, large = pc.sweep("ising-2d", Toom, sizes=[6, 24], **options)
    assert (small.decoder, small.stats.failures > large.stats.failures) == ("toom", True)
    assert (
        pc.sample("ising-2d", Toom(), size=6, p=0.3, shots=2000, seed=1).failures
        == small.stats.failures
    )
    assert pc.threshold("ising-2d", Toom(), sizes=[6, 12], seconds=1, seed=1).results
    assert "toom on ising-2d" in pc.show("ising-2d", Toom(), size=8, p=0.2, seed=1).html
    assert (
        pc.tune("ising-2d", Toom(period=256), seconds=2, size=8, seed=1).decoder.parameters[
            "period"
        ]
        < 256
    )


def test_a_sweep_does_not_resume_from_an_earlier_edit_of_the_rule(tmp_path):
    options = {"sizes": [6], "ps": [0.1], "shots": 512, "seed": 1, "out": tmp_path / "toom.csv"}
    idle, working = (
        family_of(lambda p, on=on: p.rule(pc.Phase(p.flipped([pc.all_of(p.defects) & on]))))
        for on in (pc.ZERO, pc.ONE)
    )
    (before,), (after,), (again,) = (
        pc.sweep("ising-2d", f, **options) for f in (idle, working, working)
    )
    assert before.stats.failures > 400 > after.stats.failures
    assert (again.strong_id, again.stats.shots) == (after.strong_id, 512)


def test_it_is_saved_by_name_and_claims_no_proof(tmp_path):
    decoder = pc.compile("ising-2d", Toom, period=3)
    decoder.save(tmp_path / "toom.json")
    assert pc.Decoder.load(tmp_path / "toom.json") == decoder
    assert decoder.guarantee.startswith("not proven")
    assert pc.verify(pc.compile("ising-2d", Toom), largest_box=4).reason is None


def test_a_streaming_family_takes_rounds():
    patch = pc.Code.load("ising-2d").on(8)
    errors, events = pc.sample_history(patch, p=0.01, shots=100, seed=1, p_measure=0)
    result = pc.compile("ising-2d", StreamingToom).on(patch).decode_history(events)
    assert np.array_equal(result.corrections, errors)


def test_flips_respect_open_boundaries():
    everything = family_of(lambda p: p.rule(pc.Phase(p.flipped([pc.ONE] * 2))), max_steps=1)
    patch = pc.Code.load("surface").on(4)
    with pytest.warns(pc.PolycodesWarning, match="depends on the other shots"):
        decoder = pc.compile("surface", everything).on(patch)
    assert decoder.max_steps == 1
    result = decoder.decode_batch(parities(patch.check_matrix(), np.ones((1, patch.n), np.uint8)))
    assert result.corrections.all()
    assert result.converged.all()


@pytest.mark.skipif(not shutil.which("iverilog"), reason="needs iverilog")
def test_its_verilog_matches_the_engine_whatever_its_channels_are_called(tmp_path):
    def build(problem):
        seen = pc.Channel("seen\nendmodule */", role=pc.Role.MESSAGE)
        return problem.rule(
            pc.Phase(problem.flipped([pc.all_of(problem.defects) & seen]) | {seen: ~seen})
        )

    decoder = pc.compile("ising-2d", family_of(build))
    assert (pc.resources(decoder).bits, pc.resources(decoder).range) == (4, 1)
    (tmp_path / "all.v").write_text(pc.to_verilog(decoder, 5) + pc.to_testbench(decoder, 5, p=0.2))
    subprocess.run(["iverilog", "-o", "bench", "all.v"], cwd=tmp_path, check=True)
    assert "PASS" in subprocess.check_output(["vvp", "bench"], cwd=tmp_path, text=True)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda p: None, "must be a polycodes.Rule"),
        (lambda p: p.rule(), "number of phases"),
        (lambda p: p.rule(p.flipped([pc.ONE])), "must be a polycodes.Phase"),
        (lambda p: p.rule(pc.Phase({p.defects[0]: 1})), "must be a polycodes.Bit"),
        (lambda p: p.rule(pc.Phase({p.defects[0].at(1, 0): pc.ONE})), "polycodes.Channel"),
        (lambda p: p.rule(pc.Phase({}, when=p.defects[0])), "clocks alone"),
        (lambda p: p.rule(pc.Phase(p.flipped([p.defects[0].at(1)]))), "each of the 2 axes"),
        (lambda p: p.rule(pc.Phase(p.flipped([p.defects[0].at((1, 0))]))), "write an offset"),
        (lambda p: p.rule(pc.Phase(p.flipped(p.defects))), "each of the 1 error slots"),
        (lambda p: pc.Rule(2, [pc.Phase({})], p.defects[:1], p.corrections, p.defects), "2 inputs"),
    ],
)
def test_mistakes_in_a_rule_are_named(build, message):
    with pytest.raises(pc.PolycodesError, match=message):
        pc.compile("ising-2d", family_of(build))


def test_mistakes_in_a_family_are_named():
    with pytest.raises(pc.PolycodesError, match="period must be at least 1"):
        Toom(period=0)
    with pytest.raises(pc.PolycodesError, match="belongs to a built-in"):
        family_of(None, name="division")
    with pytest.raises(pc.PolycodesError, match="needs the decorator"):
        family_of(None, speed=pc.parameter(1))()


def test_a_rule_that_drops_its_defects_is_not_believed():
    dropping = family_of(lambda p: p.rule(pc.Phase(dict.fromkeys(p.defects, pc.ZERO))))
    stats = pc.sample("toric", dropping, size=8, p=0.005, shots=500, seed=1)
    errors = pc.sample_errors(pc.Code.load("toric").on(8), p=0.005, shots=500, seed=1)
    assert stats.failures == errors.any(axis=1).sum()
    assert not pc.verify(pc.compile("toric", dropping), largest_box=2)


def test_edits_are_noticed(tmp_path):
    def toom(problem):
        return Toom().rule(problem)

    options = {"sizes": [8], "ps": [0.3], "shots": 512, "seed": 1, "out": tmp_path / "toom.csv"}
    pc.compile("ising-2d", family_of(toom)).save(tmp_path / "toom.json")
    (full,) = pc.sweep("ising-2d", family_of(toom), **options)
    (hasty,) = pc.sweep("ising-2d", family_of(toom, usual_steps=lambda *_: 2), **options)
    assert hasty.stats.failures > 10 * full.stats.failures
    family_of(Toom(period=2).rule)
    with pytest.warns(pc.PolycodesWarning, match="has been edited"):
        pc.Decoder.load(tmp_path / "toom.json")


def test_integers_take_plain_numbers():
    five, two = pc.Integer.of(5), pc.Integer.of(2)
    truths = (five + 1).equals(6), (five - pc.ONE).equals(4), five > 4, five >= five, two <= 2
    assert all(truth is pc.ONE for truth in truths)
    assert all(lie is pc.ZERO for lie in (five < 5, two > five, (pc.ZERO & five).equals(5)))
    with pytest.raises(TypeError, match=r"use \.equals"):
        _ = five == 5
