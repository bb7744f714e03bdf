"""Clifford+T circuits from OpenQASM."""

import itertools

import numpy as np
import pytest
from scipy.linalg import block_diag, expm

import polycodes as pc
from polycodes.computation.frontend.standard_gates import STANDARD_GATES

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
        ("u3(0, 1, 0) q[0];", "u3: .*got 1"),
        ("ecr q[0], q[1];", "'ecr' is not supported"),
        ("cp(pi / 4) q[0], q[1];", "cp: .*multiple of π/2"),
        ("rz(pi / 2^1) q[0];", "operator \\^"),
        ("qreg input[1];", "'input', which is a reserved word"),
        ("creg d[2]; measure q -> d;", "3 qubits into 2 bits"),
        ("measure q[0] -> c[3];", "index of c"),
        ("h q[0]; ctrl @ gphase(pi) q[0];", "modifiers"),
        ("gate g a { ctrl @ gphase(pi) a; } h q[0]; g q[0];", "modifiers"),
        ("h q[3];", "index"),
        ("h r;", "register"),
        ("cx q[0], q[0];", "twice"),
        ("cx q[0];", "2 qubits, got 1"),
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


def test_the_command_reports_resources_before_it_runs(tmp_path, cli):
    (path := tmp_path / "t.qasm").write_text(
        HEADER + "h q[0]; t q[0]; h q[0]; measure q[0] -> c[0];"
    )
    dry = cli("run", path, "--distill", 1, "--dry-run", "--json").json
    assert dry == vars(pc.Program.load(path, distill=1).resources())
    shown = cli("run", path, "--seed", 1).out
    assert "is a program" in cli("export", path).err
    assert shown.index("classical bits") < shown.index("Outcomes of: measure q[0] Z")


@pytest.mark.parametrize(
    ("gates", "one"), [("ry(pi/2) q[0]; h q[0];", 0), ("rx(pi/2) q[0]; sdg q[0]; h q[0];", 1)]
)
def test_rotations_about_other_axes_turn_the_right_way(gates, one):
    assert (outcomes(HEADER + gates + "measure q[0] -> c[0];") == one).all()


@pytest.mark.parametrize(
    ("text", "operations"),
    [
        ("gate t a { x a; } t q[0];", "x q[0]"),
        ("gate h a { u2(0, pi) a; } h q[0];", "z q[0]; z q[0]; h q[0]"),
        ("gate s a { pow(1/2) @ z a; } s q[0];", "s q[0] 0"),
    ],
)
def test_a_file_may_define_a_standard_gate_anew(text, operations):
    program = pc.Program.from_qasm(HEADER + text, 3)
    assert repr(program) == f"<Program: prepare q[0] 0; {operations}>"


def test_a_barrier_makes_the_patches_wait_for_each_other():
    def rounds(barrier):
        text = f"x q[2]; h q[0]; s q[0]; {barrier} s q[2];"
        return pc.Program.from_qasm(HEADER + text, 3).rounds

    assert rounds("") < rounds("barrier q;") == rounds("barrier q; barrier q;")


def test_text_is_told_from_a_file(tmp_path):
    assert pc.Program.from_qasm("\ufeff" + HEADER + "h q[0];", 3).rounds
    for given in tmp_path / "bell.qasm", "bell.qasm":
        with pytest.raises(pc.PolycodesError, match=r"Program\.load"):
            pc.Program.from_qasm(given, 3)


def u(theta, phi, lam):
    """The matrix in OpenQASM's specification."""
    cos, sin = np.cos(theta / 2), np.sin(theta / 2)
    return np.array([[cos, -sin], [sin, cos]]) * np.exp(1j * np.add.outer([0, phi], [0, lam]))


def controlled(matrix):
    return block_diag(np.eye(len(matrix)), matrix)


X, Y, Z = np.array([[0, 1], [1, 0]]), np.array([[0, -1j], [1j, 0]]), np.diag([1, -1])
H, S, T = (X + Z) / 2**0.5, np.diag([1, 1j]), np.diag([1, 1j**0.5])
SWAP = np.eye(4)[[0, 2, 1, 3]]
FIXED = {"id": np.eye(2), "x": X, "y": Y, "z": Z, "h": H, "s": S, "t": T, "swap": SWAP}
FIXED |= {"sdg": S.conj(), "tdg": T.conj(), "sx": np.eye(2) - 1j * X, "sxdg": np.eye(2) + 1j * X}
FIXED |= {"c" + name: controlled(FIXED[name]) for name in ("x", "y", "z", "h", "swap")}
FIXED |= {"CX": FIXED["cx"], "cnot": FIXED["cx"], "ccx": controlled(FIXED["cx"])}
MATRICES = {
    **{name: lambda matrix=matrix: matrix for name, matrix in FIXED.items()},
    **{"r" + axis: lambda a, axis=axis: expm(-0.5j * a * FIXED[axis]) for axis in "xyz"},
    **dict.fromkeys(["p", "phase", "u1"], lambda lam: u(0, 0, lam)),
    **dict.fromkeys(["U", "u", "u3"], u),
    **dict.fromkeys(["cp", "cphase", "cu1"], lambda lam: controlled(u(0, 0, lam))),
    "crz": lambda a: controlled(expm(-0.5j * a * Z)),
    "rzz": lambda a: expm(-0.5j * a * np.kron(Z, Z)),
    "u2": lambda phi, lam: u(np.pi / 2, phi, lam),
}


def test_every_standard_gate_has_its_matrix_up_to_a_phase():
    for name, gate in STANDARD_GATES.items():
        size, qubits = 2**gate.qubits, range(gate.qubits)
        step = np.pi / (2 if name.startswith("c") else 4)
        for angles in itertools.product(np.arange(-3, 6) * step, repeat=gate.angles):
            product = np.eye(size).reshape(*[2] * gate.qubits, size)
            for operation, own in gate.operations(angles, qubits):
                first = range(len(own))
                moved = np.moveaxis(product, own, first)
                acted = FIXED[operation] @ moved.reshape(2 ** len(own), -1)
                product = np.moveaxis(acted.reshape(moved.shape), first, own)
            expected = MATRICES[name](*angles)
            overlap = abs(np.vdot(expected, product)) / np.linalg.norm(expected) / size**0.5
            assert overlap == pytest.approx(1), (name, angles)
