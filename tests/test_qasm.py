"""Clifford+T circuits from OpenQASM."""

import json

import numpy as np
import pytest
from typer.testing import CliRunner

import polycodes as pc
from polycodes.cli.main import app

pytest.importorskip("openqasm3")

HEADER = 'OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[3];\ncreg c[3];\n'


def outcomes(text, shots=200):
    return pc.Program.from_qasm(text, 3).run(p=0, shots=shots, seed=1, method="logical").outcomes


@pytest.mark.parametrize("bits", [(0, 0), (0, 1), (1, 0), (1, 1)])
def test_a_toffoli_made_of_t_gates_has_the_truth_table(bits):
    flips = "".join(f"x q[{2 * i}];" for i, bit in enumerate(bits) if bit)
    found = outcomes(HEADER + flips + "ccx q[0], q[2], q[1]; barrier q; measure q -> c;")
    assert (found == [bits[0], bits[0] & bits[1], bits[1]]).all()


@pytest.mark.parametrize("eighths", range(-1, 8))
def test_angles_and_gate_definitions_in_version_3(eighths):
    text = f"""OPENQASM 3.0; qubit a; qubit[1] b; bit m;
        gate turn(angle_) u, v {{ h u; rz(angle_ / 2) u; swap u, v; h v; }}
        turn({eighths} * pi / 2) a, b[0]; m = measure b[0]; reset b; sx b; sxdg b; measure b;"""
    found = outcomes(text, 4000)
    assert found[:, 0].mean() == pytest.approx(np.sin(eighths * np.pi / 8) ** 2, abs=0.03)
    assert not found[:, 1].any()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("rz(0.3) q[0];", "line 5: .*multiple of π/4"),
        ("u3(0, 0, 0) q[0];", "u3"),
        ("h q[3];", "index"),
        ("h r;", "register"),
        ("cx q[0], q[0];", "twice"),
        ("cx q[0];", "2 qubits"),
        ("measure q[0] -> c[0]; h q[0];", "reset"),
        ("if (c == 1) x q[0];", "not supported"),
        ("gate g a { g a; } g q[0];", "'g'"),
        ("rz(1 / 0) q[0];", "finite"),
        ("h q[0]\nh q[1];", "line 6"),
        ("measure q[0] -> d[7];", "'d' is not declared"),
        ("", "does nothing"),
    ],
)
def test_refusals_name_the_cause(text, cause):
    with pytest.raises(pc.PolycodesError, match=cause):
        pc.Program.from_qasm(HEADER + text, 3)


def test_the_command_reports_resources_before_it_runs(tmp_path):
    (path := tmp_path / "t.qasm").write_text(
        HEADER + "h q[0]; t q[0]; h q[0]; measure q[0] -> c[0];"
    )
    dry = CliRunner().invoke(app, ["run", str(path), "--distill", "1", "--dry-run", "--json"])
    assert json.loads(dry.stdout) == vars(pc.Program.load(path, distill=1).resources())
    shown = CliRunner().invoke(app, ["run", str(path), "--seed", "1"]).stdout
    assert shown.index("classical bits") < shown.index("Outcomes of: measure q[0] Z")


@pytest.mark.parametrize(
    ("gates", "one"), [("ry(pi/2) q[0]; h q[0];", 0), ("rx(pi/2) q[0]; sdg q[0]; h q[0];", 1)]
)
def test_rotations_about_other_axes_turn_the_right_way(gates, one):
    assert (outcomes(HEADER + gates + "measure q[0] -> c[0];") == one).all()
