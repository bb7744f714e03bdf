import numpy as np
import pytest
import stim

import polycodes as pc

CIRCUIT = stim.Circuit.generated(
    "repetition_code:memory", distance=4, rounds=4, after_clifford_depolarization=0.1
)
QUICK = "--set", "iterations=30"


@pytest.fixture
def shots(tmp_path, monkeypatch):
    """The failures that Python counts. The files are in the current folder."""
    monkeypatch.chdir(tmp_path)
    CIRCUIT.to_file("memory.stim")
    lit, flips = CIRCUIT.compile_detector_sampler(seed=1).sample(300, separate_observables=True)
    for form in "b8", "01", "dets":
        for name, data, sizes in (
            ("lit", lit, (15, 0)),
            ("true", flips, (0, 1)),
            ("both", np.hstack([lit, flips]), (15, 1)),
        ):
            counts = dict(zip(("num_detectors", "num_observables"), sizes, strict=True))
            stim.write_shot_data_file(data=data, path=f"{name}.{form}", format=form, **counts)
    predicted = pc.compile(CIRCUIT, iterations=30).on().decode_detectors(lit)
    return predicted, int((predicted != flips).sum())


@pytest.mark.parametrize("form", ["b8", "01", "dets"])
def test_each_format_in_and_out(cli, shots, form):
    (predicted, failures), start = shots, ("decode", "memory.stim", *QUICK, "--json")
    found = cli(*start, f"lit.{form}", "--flips", f"true.{form}", "-o", f"out.{form}").json
    written = stim.read_shot_data_file(path=f"out.{form}", format=form, num_observables=1)
    assert np.array_equal(written, predicted)
    assert (found["shots"], found["failures"]) == (300, failures)
    assert failures > 0
    assert cli(*start, f"both.{form}", *["--appended"] * (form != "dets")).json == found


def test_a_saved_decoder_and_text_from_windows(cli, shots, tmp_path):
    assert cli("compile", "memory.stim", *QUICK, "-o", "saved.json").status == 0
    text = (tmp_path / "lit.01").read_text().replace("\n", "\r\n")
    (tmp_path / "shots.txt").write_bytes(f"\ufeff{text}\r\n".encode())
    outcome = cli("decode", "saved.json", "shots.txt", "--in-format", "01", "--flips", "true.01")
    assert f"300 shots decoded, {shots[1]} failures" in outcome.out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("memory.stim lit.b8", "give --out"),
        ("memory.stim both.b8 -o out.01", "not whole shots of 15 bits"),
        ("memory.stim both.01 -o out.01", "15 detectors and 0 observables"),
        ("memory.stim lit.01 -o lit.01", "already used"),
        ("memory.stim lit.01 -o out.txt", "must end in .b8"),
        ("memory.stim lit.01 --flips short.01", "has 300 shots, and short.01 has 2"),
        ("memory.stim lit.01 --flips true.01 --appended", "not by both"),
        ("memory.stim lit.01 --flips true.01 --out-format b8", "needs --out"),
        ("memory.stim missing.01 -o out.01", "cannot read"),
        ("memory.stim lit.01 --in-format b8 -o out.01", "its format is 01"),
        ("memory.stim lit.b8 --in-format 01 -o out.01", "01"),
        ("memory.stim empty.01 -o out.01", "no shots"),
        ("toric lit.01 -o out.01", "no Stim circuit"),
    ],
)
def test_mistakes_are_named(cli, shots, tmp_path, arguments, message):
    (tmp_path / "short.01").write_text("0\n1\n")
    (tmp_path / "empty.01").write_text("")
    outcome = cli("decode", *arguments.split())
    assert (outcome.status, message in outcome.err) == (2, True), outcome.err
    assert not (tmp_path / "out.01").exists()


def test_flips_that_are_said_to_be_appended_and_are_absent(cli, shots):
    outcome = cli("decode", "memory.stim", "lit.dets", "--appended", *QUICK)
    assert "no shot of lit.dets names an observable" in outcome.err
