"""Clifford+T circuits from OpenQASM."""

import itertools
import re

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
        ("h input;", "'input', which is a reserved word"),
        ("u3(pi, 0.3, 0.1) q[0];", "u3: .*multiple of π/4"),
        ("u3(pi / 2, pi / 8, -pi / 8) q[0];", "u3: .*multiple of π/4"),
        ("h q[-4];", "index of q must be at least -3"),
        ("opaque g a;", "line 5: 'opaque' is not supported"),
        ("while (c == 0) x q[0];", "a while loop is not supported"),
        ("if (d == 1) x q[0];", "'d' is not declared"),
        ("if (c == 9) {\nrz(0.3) q[0]; }", "line 6: .*multiple of π/4"),
        ("measure q -> c; rz(c * pi) q[0];", "measured bits can only be compared"),
        ("measure q -> c; int n = 0; if (c) n = 1;", "outcomes can decide only bits"),
        ("const int n = 1; n = 2;", "'n' is a constant"),
        ("read q[0] -> c[0];", "line 5: "),
        ("x[10ns] q[0];", "duration"),
        ("h q[0]; /* h q[1];", "line 5: this comment is never closed"),
        ("h q[0]; \0 h q[1];", "line 5: cannot read"),
        ("creg d[2]; measure q -> d;", "3 qubits into 2 bits"),
        ("measure q[0] -> c[3];", "index of c"),
        ("ctrl @ U(pi, 0, pi) q[0], q[1];", "ctrl is not supported on 'U'"),
        ("pow(0.5) @ h q[0];", "no whole number"),
        ("h q[3];", "index"),
        ("h r;", "register"),
        ("cx q[0], q[0];", "twice"),
        ("cx q[0];", "2 qubits, got 1"),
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
FIXED |= {"cs": controlled(S), "csdg": controlled(S.conj()), "ccz": controlled(FIXED["cz"])}
FIXED |= {"csx": controlled(H @ S @ H), "iswap": SWAP @ np.diag([1, 1j, 1j, 1])}
FIXED |= {"rccx": block_diag(np.eye(4), Z, Y)}
MATRICES = {
    **{name: lambda matrix=matrix: matrix for name, matrix in FIXED.items()},
    **{"r" + axis: lambda a, axis=axis: expm(-0.5j * a * FIXED[axis]) for axis in "xyz"},
    **dict.fromkeys(["p", "phase", "u1"], lambda lam: u(0, 0, lam)),
    **dict.fromkeys(["U", "u", "u3"], u),
    **dict.fromkeys(["cp", "cphase", "cu1"], lambda lam: controlled(u(0, 0, lam))),
    **{"cr" + k: lambda a, k=k: controlled(expm(-0.5j * a * FIXED[k])) for k in "xyz"},
    "cu3": lambda *angles: controlled(u(*angles)),
    "cu": lambda *angles: controlled(np.exp(1j * angles[3]) * u(*angles[:3])),
    "rxx": lambda a: expm(-0.5j * a * np.kron(X, X)),
    "rzz": lambda a: expm(-0.5j * a * np.kron(Z, Z)),
    "u2": lambda phi, lam: u(np.pi / 2, phi, lam),
}


def assert_implements(operations, expected):
    """The operations are on numbered qubits, and a global phase does not count."""
    size = len(expected)
    product = np.eye(size).reshape(*[2] * (size.bit_length() - 1), size)
    for operation, own in operations:
        first = range(len(own))
        moved = np.moveaxis(product, own, first)
        acted = FIXED[operation] @ moved.reshape(2 ** len(own), -1)
        product = np.moveaxis(acted.reshape(moved.shape), first, own)
    assert abs(np.vdot(expected, product)) / np.linalg.norm(expected) == pytest.approx(size**0.5)


def operations_of(text, qubits):
    program = pc.Program.from_qasm(f"OPENQASM 3; qubit[{qubits}] q; {text}", 3)
    found = re.findall(r"(\w+) q\[(\d)\](?: q\[(\d)\])?", repr(program))
    return [(name, [int(i) for i in own if i]) for name, *own in found if name != "prepare"]


@pytest.mark.parametrize("name", STANDARD_GATES)
def test_every_standard_gate_has_its_matrix_up_to_a_phase(name):
    gate, step = STANDARD_GATES[name], np.pi / (2 if name.startswith("c") else 4)
    multiples = np.arange(-3, 6) if gate.angles < 4 else np.array([-1, 0, 2, 5])
    for angles in itertools.product(multiples * step, repeat=gate.angles):
        assert_implements(gate.operations(angles, range(gate.qubits)), MATRICES[name](*angles))


def test_u_is_read_wherever_its_angles_are_degenerate():
    assert_implements(operations_of("u3(pi, pi*1.625, pi*0.375) q;", 1), T @ X)
    for turns, eighths, lam in itertools.product(range(-2, 4), range(8), (0.3, np.pi / 8, -2)):
        angles = turns * np.pi, eighths * np.pi / 4 - (-1) ** turns * lam, lam
        assert_implements(STANDARD_GATES["U"].operations(angles, [0]), u(*angles))


LIBRARY = """gate p(λ) a { ctrl @ gphase(λ) a; } gate x a { U(π, 0, π) a; gphase(-π/2); }
    gate z a { p(π) a; } gate s a { pow(1/2) @ z a; } gate t a { pow(0.5) @ s a; }
    gate tdg a { inv @ pow(0.5) @ s a; } gate h a { U(pi/2, 0, pi) a; }
    gate cx c, t { ctrl @ x c, t; } gate ch a, b { ctrl @ h a, b; }
    gate swap a, b { cx a, b; cx b, a; cx a, b; } gate cswap a, b, c { ctrl @ swap a, b, c; }
    gate rz(λ) a { gphase(-λ/2); U(0, 0, λ) a; } gate crz(θ) a, b { ctrl @ rz(θ) a, b; }"""


@pytest.mark.parametrize(
    ("text", "matrix"),
    [
        ("gate cnot t, c { ctrl @ x c, t; } cnot q[0], q[1];", SWAP @ FIXED["cx"] @ SWAP),
        ("gate cz a, b { negctrl @ y a, b; } cz q[0], q[1];", block_diag(Y, np.eye(2))),
        ("gate s a { inv @ t a; } s q;", T.conj()),
        ("gate z a { rz(pi) a; } ctrl @ z q[0], q[1];", controlled(-1j * Z)),
        ("gate z a { t a; } gate s a { pow(2) @ z a; } s q;", S),
        ("gate g a { x a; gphase(pi / 2); } ctrl @ g q[0], q[1];", controlled(1j * X)),
        ("gate g a { h a; s a; } pow(-2) @ g q;", np.linalg.matrix_power(S @ H, -2)),
        ("gate g a { h a; s a; } ctrl @ inv @ g q[0], q[1];", controlled(H @ S.conj())),
        ("ctrl(2) @ x q[0], q[1], q[2];", FIXED["ccx"]),
        ("negctrl @ ctrl @ z q[0], q[1], q[2];", block_diag(FIXED["cz"], np.eye(4))),
        ("ctrl @ pow(0.5) @ x q[0], q[1];", FIXED["csx"]),
        ("pow(0.5) @ inv @ z q;", S),
        ("ctrl @ gphase(pi / 4) q;", T),
        (LIBRARY + "s q; t q; h q; tdg q;", T.conj() @ H @ T @ S),
        (LIBRARY + "cswap q[0], q[1], q[2];", FIXED["cswap"]),
        (LIBRARY + "ch q[0], q[1]; crz(pi) q[0], q[1];", controlled(-1j * Z @ H)),
    ],
)
def test_modifiers_act_on_the_gates_of_the_file(text, matrix):
    assert_implements(operations_of(text, len(matrix).bit_length() - 1), matrix)


def test_version_3_divides_integers_as_integers():
    with pytest.warns(pc.PolycodesWarning, match="line 1: .*1/2 is a division of integers"):
        assert_implements(operations_of("h q; rz(1/2*pi) q;", 1), H)
    with pytest.warns(pc.PolycodesWarning, match="gives -1;"):
        assert_implements(operations_of("rz(-3/2*pi/4) q;", 1), T.conj())
    for text in "rz(1.0/2*pi) q;", "rz(4/2*pi/4) q;", "gate g(a) b { rz(a/2*pi) b; } g(1) q;":
        assert_implements(operations_of(text, 1), S)
    for header in HEADER, HEADER.replace("OPENQASM 2.0;", ""):
        assert "s q[0]" in repr(pc.Program.from_qasm(header + "rz(1/2*pi) q[0];", 3))


@pytest.mark.parametrize(
    ("text", "bits"),
    [
        ("// OPENQASM 2.0\n" + HEADER + "x q[1]; measure q -> c;", "010"),
        ("/* OPENQASM 2.0;\n*/ OPENQASM 3; qubit q; x q; measure q;", "1"),
        ("// OPENQASM 3.0\n" + HEADER + "rx(1/2*pi) q; sx q; measure q -> c;", "111"),
        (HEADER.replace("\n", " // note\r") + "x q[1]; measure q -> c;", "010"),
        ("qubit[3] q; bit[3] c; x q[-1]; c[-1] = measure q[2];"
         "if (c == 4) x q[-3]; measure q[0];", "11"),
        ("bit[2] c; x $100; cx $100, $7; c[0] = measure $7; c[1] = measure $9;", "10"),
        ("qubit[4] q; x q[1:2]; x q[{0, 1}]; measure q[3:-1:0];", "0101"),
        ("OPENQASM 2.0; qreg input[2]; creg bit[2];"
         "rx(pi/2^0) input[1]; measure input -> bit;", "01"),
        ("OPENQASM 2.0; gate g(angle) in { rx(angle) in; }"
         "qreg q[1]; g(2*acos(0)) q; measure q;", "1"),
        ('qubit[2] q; bit[2] c = "10"; if (c[1]) x q[0]; if (c[0]) x q[1]; measure q;', "10"),
        ("const int n = 3; qubit[n] q; x q[0];"
         "for int i in [0:n - 1] { if (i < n - 1) cx q[i], q[i + 1]; } measure q;", "111"),
        ("qubit[3] q; uint[3] a = 6;"
         "for uint i in {0, 1, 2} if (bool(a[i])) x q[i]; measure q;", "011"),
        ("qubit q; int n = 1; n += 2; for int i in [1:n] x q; bit b = measure q;", "1"),
    ],
)  # fmt: skip
def test_ordinary_forms_are_read(text, bits):
    assert (outcomes(text, 20) == list(map(int, bits))).all()


def test_qubits_that_are_never_used_get_no_patch_where_they_would_not_fit():
    def program(size, gates):
        return pc.Program.from_qasm(f"qubit[{size}] q; {gates} barrier q; measure q[-1];", 3)

    for size, gates, patches in [
        (127, "x q[-1];", 2),
        (127, "x q[5]; cx q[5], q[-1];", 3),
        (27, "x q[0]; t q[0]; cx q[0], q[-1];", 3),
        (5, "x q[0]; t q[0]; cx q[0], q[-1];", 9),
    ]:
        assert program(size, gates).resources().patches == patches
        result = program(size, gates).run(p=0, shots=10, method="logical")
        assert result.measurements == (f"measure q[{size - 1}] Z",)
        assert result.outcomes.all()


@pytest.mark.parametrize(
    ("text", "cause"),
    [('include "mine.inc";', "'mine.inc' is not read"), ("@noise 0.1\n", "annotations")],
)
def test_what_is_left_out_is_named(text, cause):
    with pytest.warns(pc.PolycodesWarning, match=cause):
        pc.Program.from_qasm(HEADER + text + "h q;", 3)
