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
    """It is cut down to compile quickly. benchmarks/streaming.py simulates a whole array."""
    short = {"depth": 2, "iterations": 3, "leg": 2, "message_bits": 2, "prior": 2, "K": 1}
    decoder = pc.compile("gross", "auto-streaming", noise="circuit", **short)
    bench = pc.to_testbench(decoder, 3, p=0.02, shots=1, steps=6)
    assert "PASS: 7 states" in simulate(tmp_path, pc.to_verilog(decoder, 3), bench).stdout


SMALL = {"depth": 3, "iterations": 2, "K": 1, "noise": "phenomenological"}
IN_WORDS = pytest.mark.parametrize(
    ("code", "recipe", "parameters", "size", "stages"),
    [
        ("toric", "auto", {"soft": True, "iterations": 3, "peeling": 1, "path": 2}, 4, 2),
        ("rotated-surface", "auto-small", {**SMALL, "soft": True}, 3, 4),
        ("toric", "auto-streaming", {**SMALL, "slow_depth": 2, "stride": 2, "errors": "XZ"}, 3, 1),
        ("surface", "corner-async", {}, 4, 2),
    ],
)


@needs("iverilog")
@IN_WORDS
@pytest.mark.slow
def test_priors_counts_and_pipelines_match_the_engine(
    tmp_path, code, recipe, parameters, size, stages
):
    decoder = pc.compile(code, recipe, **parameters)
    design = pc.to_verilog(decoder, size, stages=stages)
    bench = pc.to_testbench(decoder, size, p=0.08, shots=2, steps=24)
    assert "PASS" in simulate(tmp_path, design, bench).stdout
    assert f"Pipeline stages: {stages}. " in design
    if decoder.is_soft:
        deaf = design.replace(".priors({", ".priors(0 & {")
        assert "FAIL" in simulate(tmp_path, deaf, bench).stdout


@needs("verilator")
@IN_WORDS
@pytest.mark.slow
def test_verilator_s_lint_has_no_warning(tmp_path, code, recipe, parameters, size, stages):
    design = pc.to_verilog(pc.compile(code, recipe, **parameters), size, stages=stages)
    lint = ["verilator", "--lint-only", "-Wall", "--default-language", "1364-2005", "design.v"]
    for text, is_clean in (
        (design, True),
        (design.replace("  genvar", "  wire spare;\n  genvar"), False),
    ):
        (tmp_path / "design.v").write_text(text)
        run = subprocess.run(lint, cwd=tmp_path, capture_output=True, text=True)
        assert ("%Warning" not in run.stderr, run.returncode == 0) == (is_clean, is_clean), (
            run.stderr
        )


@needs("iverilog")
def test_a_large_array_has_no_long_generate_loop(tmp_path):
    decoder = pc.compile("repetition", "corner")
    design, bench = pc.to_verilog(decoder, 1100), pc.to_testbench(decoder, 1100, shots=1, steps=2)
    assert "i < (b + 1) * 1024 && i < 1100" in design
    assert "PASS: 3 states" in simulate(tmp_path, design, bench).stdout


def test_the_report():
    decoder = pc.compile("toric", "corner-streaming", K=2)
    report, deeper = (pc.resources(decoder, 6, p=0.02, shots=300, stages=s) for s in (1, 3))
    stats = pc.sample("toric", decoder, size=6, p=0.02, shots=300, seed=0, noise="phenomenological")
    assert (report.cells, report.clocks, report.synthesis) == (36, report.phases, None)
    assert report.phases < deeper.clocks <= 3 * report.phases
    assert report.latency.unconverged == stats.unconverged
    assert stats.unconverged > 3
    assert (report.latency.median, report.latency.tail, report.latency.longest) == (1, None, None)
    quiet = pc.resources(pc.compile("toric", "corner"), 12, p=0.02, shots=300).latency
    mean = pc.sample("toric", "corner", size=12, p=0.02, shots=300, seed=0).mean_steps
    assert 0 < quiet.median <= mean < quiet.tail <= quiet.longest
    for words in "corner-streaming for X errors of toric", f"{36 * report.bits:,}", "no clock rate":
        assert words in str(report)
    with pytest.raises(pc.PolycodesError, match="coarse slices"):
        pc.resources(pc.compile("toric", "corner-hierarchical"), stages=2)


@needs("yosys")
@pytest.mark.slow
def test_stages_shorten_the_path_that_yosys_finds_and_add_flip_flops():
    decoder = pc.compile("toric", "auto", iterations=4, layered=False)
    one, four = (pc.resources(decoder, 4, stages=s, synthesise=True) for s in (1, 4))
    assert one.synthesis.flip_flops == pytest.approx(one.bits, rel=0.1)
    assert one.gates / 8 < one.synthesis.luts < one.gates
    assert four.synthesis.levels < 0.6 * one.synthesis.levels
    assert four.synthesis.flip_flops > one.synthesis.flip_flops


def test_the_bench_takes_shots_with_events_and_warns_if_there_are_none():
    decoder = pc.compile("toric", "corner")
    shots = pc.to_testbench(decoder, 4, p=0.003).split("    restart;")[1:]
    assert len(shots) == 4
    assert all("one_step;" in shot for shot in shots)
    with pytest.warns(pc.PolycodesWarning, match="no shot of the test bench has an event"):
        pc.to_testbench(decoder, 4, p=0)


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
        "--no-synthesis",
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
