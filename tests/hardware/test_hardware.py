"""Verilog in a real simulator and synthesiser. Tests that lack their program are skipped."""

import re
import shutil
import subprocess

import pytest

import polycodes as pc


def needs(program):
    return pytest.mark.skipif(not shutil.which(program), reason=f"{program} is not installed")


def simulate(folder, design, bench):
    (folder / "design.v").write_text(design)
    (folder / "bench.v").write_text(bench)
    subprocess.run(
        ["iverilog", "-g2005", "-o", "run", "design.v", "bench.v"], cwd=folder, check=True
    )
    return subprocess.run(["vvp", "run"], cwd=folder, capture_output=True, text=True)


@needs("iverilog")
@pytest.mark.parametrize(
    ("code", "recipe", "parameters", "size", "p"),
    [
        ("toric", "corner", {}, (8, 7), 0.06),
        ("surface", "corner-streaming", {"K": 3}, 5, 0.04),
        ("color-triangle", "division", {}, 5, 0.1),
        pytest.param("surface", "corner-wired", {"substeps": 0}, 4, 0.04, marks=pytest.mark.slow),
        ("toric", "division", {"wired": True}, 4, 0.2),
        ("rotated-surface", "division-streaming", {"K": 2}, 4, 0.04),
        (
            "rotated-surface",
            "toric",
            {"iterations": 6, "leg": 2, "shuffled": True, "lookup": 16},
            4,
            0.2,
        ),
        ("haah", "auto", {"iterations": 2}, 3, 0.1),
        ("surface", "corner-async", {"errors": "Z"}, 4, 0.1),
        ("repetition", "division", {}, 9, 0.3),
        ("color-666", "division-streaming", {"reflect": "x"}, [[3, 3], [-2, 4]], 0.02),
    ],
)
def test_icarus_matches_the_engine(tmp_path, code, recipe, parameters, size, p):
    decoder = pc.compile(code, recipe, **parameters)
    run = simulate(
        tmp_path, pc.to_verilog(decoder, size), pc.to_testbench(decoder, size, p=p, steps=40)
    )
    assert run.returncode == 0, run.stdout
    assert int(re.search(r"PASS: (\d+) states", run.stdout)[1]) > 10


@needs("iverilog")
@pytest.mark.slow
def test_icarus_matches_the_window_of_the_gross_circuit(tmp_path):
    """It is cut down to compile quickly. benchmarks/circuits.py simulates the whole one."""
    short = {"depth": 2, "iterations": 3, "leg": 2, "message_bits": 2, "prior": 2, "K": 1}
    decoder = pc.compile("gross", "auto-streaming", noise="circuit", **short)
    bench = pc.to_testbench(decoder, 3, p=0.02, shots=1, steps=6)
    assert "PASS: 7 states" in simulate(tmp_path, pc.to_verilog(decoder, 3), bench).stdout


@needs("iverilog")
def test_the_bench_notices_a_wrong_gate(tmp_path):
    decoder = pc.compile("toric", "corner")
    spoilt = re.sub(r"(wire w\d+ = \S+) \^", r"\1 |", pc.to_verilog(decoder, 6))
    run = simulate(tmp_path, spoilt, pc.to_testbench(decoder, 6, p=0.1))
    assert (run.returncode, "FAIL" in run.stdout) == (1, True)


@needs("yosys")
@pytest.mark.parametrize(
    ("code", "recipe", "top"),
    [
        ("toric", "corner", "array"),
        ("toric", "corner", "cell"),
        ("toric", "division-streaming", "cell"),
        ("haah", "auto", "cell"),
    ],
)
@pytest.mark.slow
def test_yosys_synthesises(tmp_path, code, recipe, top):
    decoder = pc.compile(code, recipe)
    (tmp_path / "design.v").write_text(pc.to_verilog(decoder, 4))
    script = f"read_verilog -defer design.v; synth -flatten -top polycodes_{top}; check -assert"
    subprocess.run(
        ["yosys", "-q", "-p", script + "; tee -o stat.txt stat"], cwd=tmp_path, check=True
    )
    report = (tmp_path / "stat.txt").read_text()
    registers = sum(
        int(a or b) for a, b in re.findall(r"DFF\w*[ \t]+(\d+)|(\d+)[ \t]+\$_\w*DFF", report)
    )
    assert "LATCH" not in report
    assert registers == pytest.approx(
        pc.resources(decoder, 4).bits * (16 if top == "array" else 1), rel=0.1
    )


def test_resources_by_hand():
    found = pc.resources(pc.compile("repetition", "corner"))
    assert (found.bits, found.wires, found.range, found.phases) == (3, 2, 1, 1)
    cell = pc.to_verilog(pc.compile("repetition", "corner"), 5).split("endmodule")[0]
    assert found.gates == len(re.findall(r"wire w\d+ = \S+ [&|^] ", cell))


def test_a_name_stays_in_its_comment():
    code = pc.Code.two_block("1+x", "1+y", name="a\nmodule b; é")
    first, rest = pc.to_verilog(pc.compile(code, "corner"), 3).split("\n", 1)
    assert first.isascii()
    assert ("module b" in first, "module b" in rest) == (True, False)


def test_the_command(cli, tmp_path):
    outcome = cli(
        "export",
        "toric",
        "--decoder",
        "corner",
        "--size",
        4,
        "--verilog",
        tmp_path / "a.v",
        "--json",
    )
    assert (outcome.json["bits"], "module polycodes_array" in (tmp_path / "a.v").read_text()) == (
        6,
        True,
    )
    refused = cli(
        "export",
        "toric",
        "--decoder",
        "corner-hierarchical",
        "--size",
        8,
        "--verilog",
        tmp_path / "b.v",
    )
    assert (refused.status, "coarse slices" in refused.err) == (2, True)
    assert (
        cli("export", "surface", "--size", 3, "--p", 0.01, "--stim", tmp_path / "c.stim").status
        == 0
    )
    assert "REPEAT 3" in (tmp_path / "c.stim").read_text()
