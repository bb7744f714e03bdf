"""Qubits that are used again, and operations that outcomes control."""

import functools
import operator
import random
from collections import Counter, defaultdict

import numpy as np
import pytest

import polycodes as pc
from polycodes.computation.layout.steps import Cnot, Measure
from polycodes.computation.simulation import running
from polycodes.computation.simulation.calibration import Calibration, Observed

pytest.importorskip("openqasm3")
pytest.importorskip("stim")

X, Z, ONE = np.array([[0, 1], [1, 0]]), np.diag([1, -1]), np.diag([0, 1])
SINGLE = {"x": X, "y": 1j * X @ Z, "z": Z, "h": (X + Z) / 2**0.5, "s": np.diag([1, 1j])}
SINGLE["t"] = np.diag([1, 1j**0.5])
COMPARISONS = {"==": operator.eq, "!=": operator.ne, "<": operator.lt, ">=": operator.ge}
QUBITS = 3


def on(matrices):
    return functools.reduce(np.kron, [matrices.get(i, np.eye(2)) for i in range(QUBITS)])


class RandomCircuit:
    """Writes statements, each with its action on a branch of a dense simulation.

    A branch is the outcomes so far, the value of the register c, and a state that is not
    normalized. An action is told whether its conditions hold, and gives the branches that follow.
    """

    def __init__(self, seed, is_one_circuit=False):
        self.random, self.is_one_circuit = random.Random(seed), is_one_circuit

    def program(self, length):
        first = [self.gate("h", 0, 1), self.gate("h", 2, 1), self.gate("cx", 0, 1)]
        last = [self.measure(i, i) for i in range(QUBITS)]
        text, act = self.block([*first, *(self.statement(0) for _ in range(length)), *last])
        chances = defaultdict(float)
        for outcomes, _, state in act(((), 0, np.eye(2**QUBITS)[0]), True):
            chances[outcomes] += np.vdot(state, state).real
        return f"OPENQASM 3; qubit[{QUBITS}] q; bit[3] c; {text}", chances

    def statement(self, depth):
        (i, j), bit = self.random.sample(range(QUBITS), 2), self.random.randrange(3)
        if self.is_one_circuit and depth:
            return self.gate(self.random.choice("xyz"), i, j)
        gates = ["h", "h", "x", "cx"] + ["y", "s", "t", "cx", "cz"] * (not self.is_one_circuit)
        others = ["measure"] * 3 + ["reset"] + ["if"] * (4, 1, 0)[depth]
        match name := self.random.choice(gates + others):
            case "measure":
                return self.measure(i, bit)
            case "reset":
                return self.reset(i)
            case "if":
                return self.branch(depth + 1)
        return self.gate(name, i, j)

    def gate(self, name, i, j):
        if name in SINGLE:
            text, matrix = f"{name} q[{i}];", on({i: SINGLE[name]})
        else:
            text = f"{name} q[{i}], q[{j}];"
            matrix = on({i: np.eye(2) - ONE}) + on({i: ONE, j: SINGLE[name[1]]})
        return text, lambda b, holds: [(*b[:2], matrix @ b[2]) if holds else b]

    def measure(self, i, bit):
        def act(branch, holds):
            outcomes, c, state = branch
            if not holds:
                return [((*outcomes, 0), c, state)]
            one = on({i: ONE}) @ state
            return [
                ((*outcomes, 0), c & ~(1 << bit), state - one),
                ((*outcomes, 1), c | 1 << bit, one),
            ]

        return f"c[{bit}] = measure q[{i}];", act

    def reset(self, i):
        kraus = on({i: np.eye(2) - ONE}), on({i: X @ ONE})
        return (
            f"reset q[{i}];",
            lambda b, holds: [(*b[:2], k @ b[2]) for k in kraus] if holds else [b],
        )

    def condition(self):
        (a, b), value = self.random.sample(range(3), 2), self.random.randrange(5)
        sign = self.random.choice(list(COMPARISONS))
        parities = [
            (f"c[{a}]", lambda c: c >> a & 1),
            (f"c[{a}] == false", lambda c: not c >> a & 1),
            (f"c[{a}] ^ c[{b}]", lambda c: (c >> a ^ c >> b) & 1),
        ]
        products = [
            (f"c {sign} {value}", lambda c: COMPARISONS[sign](c, value)),
            (f'c == "{value:03b}"', lambda c: c == value),
            (f"c[{a}] && !c[{b}]", lambda c: c >> a & 1 and not c >> b & 1),
            (f"c[{a}] || c[{b}]", lambda c: (c >> a | c >> b) & 1),
        ]
        return self.random.choice(parities + products * (not self.is_one_circuit))

    def branch(self, depth):
        text, test = self.condition()
        (yes, first), (no, second) = (
            self.block([self.statement(depth) for _ in range(self.random.randint(least, 2))])
            for least in (1, 0)
        )

        def act(branch, holds):
            is_met = test(branch[1])
            middle = first(branch, holds and is_met)
            return [end for each in middle for end in second(each, holds and not is_met)]

        return f"if ({text}) {{ {yes} }}" + f" else {{ {no} }}" * bool(no), act

    def block(self, statements):
        def act(branch, holds):
            branches = [branch]
            for _, each in statements:
                following = (end for start in branches for end in each(start, holds))
                branches = [end for end in following if np.linalg.norm(end[2]) > 1e-9]
            return branches

        return "\n".join(text for text, _ in statements), act


def assert_distributed(outcomes, chances):
    counts, shots = Counter(map(tuple, outcomes.tolist())), len(outcomes)
    assert set(counts) <= set(chances)
    for bits, chance in chances.items():
        assert abs(counts[bits] - chance * shots) <= 5 * np.sqrt(chance * shots) + 2


@pytest.mark.parametrize("seed", range(40))
def test_random_circuits_match_dense_state_vectors(seed):
    text, chances = RandomCircuit(seed).program(14)
    program = pc.Program.from_qasm(text, 3, distill=int(seed % 10 == 0))
    result = program.run(p=0, shots=2000, seed=seed, method="logical")
    assert_distributed(result.outcomes, chances)
    assert not result.failed.any()


@pytest.mark.parametrize("seed", range(20))
def test_paulis_controlled_by_parities_are_feedback_in_stim(seed):
    text, chances = RandomCircuit(seed, is_one_circuit=True).program(14)
    samples = pc.Program.from_qasm(text, 3).logical_circuit().compile_sampler(seed=1).sample(2000)
    assert_distributed(samples.astype(int), chances)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_they_also_run_on_physical_qubits(seed):
    text, chances = RandomCircuit(seed, is_one_circuit=True).program(10)
    result = pc.Program.from_qasm(text, 3).run(p=0, shots=500, seed=1)
    assert result.method == "physical"
    assert_distributed(result.outcomes, chances)
    assert not result.failed.any()


def read(text, qubits=2, **options):
    header = f'OPENQASM 2.0; include "qelib1.inc"; qreg q[{qubits}]; creg m[1]; creg n[2];'
    return pc.Program.from_qasm(header + text, 3, **options)


COIN = "h q[0]; measure q[0] -> m[0];"


@pytest.mark.parametrize("method", ["logical", pytest.param("physical", marks=pytest.mark.slow)])
@pytest.mark.parametrize("copying", ["cx q[0], q[1];", "if (m == 1) x q[1];"])
def test_an_outcome_is_copied_by_its_qubit_or_by_its_bit(copying, method):
    result = read(f"{COIN} {copying} measure q[1] -> m[0];").run(
        p=0, shots=400, seed=1, method=method
    )
    assert_distributed(result.outcomes, {(0, 0): 0.5, (1, 1): 0.5})
    assert not result.failed.any()


def test_a_syndrome_is_measured_again_and_again():
    cycle = """cx q[0], q[1]; cx q[2], q[1]; cx q[2], q[3]; cx q[4], q[3];
        measure q[1] -> n[0]; measure q[3] -> n[1]; reset q[1]; reset q[3];
        if (n == 1) x q[0]; if (n == 3) x q[2]; if (n == 2) x q[4];"""
    text = "h q[0]; cx q[0], q[2]; cx q[2], q[4];" + "".join(
        f"x q[{i}]; {cycle}" for i in (0, 2, 4)
    )
    result = read(text + cycle, 5).run(p=0, shots=50, seed=1)
    assert (result.outcomes == [1, 0, 1, 1, 0, 1, 0, 0]).all()
    assert result.fidelities == pytest.approx(1)


def test_thousands_of_operations_run_by_the_logical_method():
    program = read("x q[0]; x q[2];" + "ccx q[2], q[0], q[1];" * 151 + "measure q;", 3)
    assert program.run(p=0, shots=8, seed=1).outcomes.all()


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (COIN + "if (m == 1) h q[1];", "classical control of more than Pauli gates"),
        ("h q; measure q -> n; if (n == 2) x q[1];", "not their parity"),
        ("h q[0];" * 300, "301 operations are past the limit of 200"),
    ],
)
def test_auto_is_logical_where_physical_is_refused(text, reason):
    assert read(text).run(p=0, shots=4).method == "logical"
    with pytest.raises(pc.PolycodesError, match=reason):
        read(text).run(p=0, shots=4, method="physical")


def test_a_controlled_clifford_waits_for_its_outcome_and_a_pauli_does_not():
    def rounds(gate):
        return read(f"h q[1]; {COIN} {gate}").rounds

    assert rounds("if (m == 1) x q[1];") == rounds("h q[1];") == rounds("")
    assert rounds("if (m == 1) h q[1];") == rounds("") + 1
    assert rounds("if (m == 1) s q[1];") > rounds("s q[1];")


def run_with_faults(program, is_faulty, idling=lambda rounds: 0 * rounds):
    """Each faulty kind of step flips its last qubit in the basis Z, in half of its runs."""

    class Faults(Calibration):
        def of(self, step, basis):
            rows = np.repeat(super().of(step, basis).rows, 2, axis=0)
            rows[0, -2] = basis == "Z" and is_faulty(step)
            return Observed(rows)

        def idling(self, basis, rounds):
            return idling(rounds) * (basis == "Z")

    script = program._script
    noise = Faults(3, script.timing, 0, 0, shots=1, seed=1, workers=1)
    return running.logically(script, noise, 0, 2000, lambda *_: None)


def test_a_controlled_gate_has_errors_only_where_it_is_applied():
    program = read(COIN + "if (m == 1) cx q[1], q[2]; measure q[2] -> m[0];", 3)
    result = run_with_faults(program, lambda step: isinstance(step, Cnot))
    assert_distributed(result.outcomes, {(0, 0): 0.5, (1, 0): 0.25, (1, 1): 0.25})
    assert (result.failed == result.outcomes[:, 1]).all()


@pytest.mark.parametrize(("gate", "is_flipped"), [("z", False), ("s", True)])
def test_the_wait_for_an_outcome_has_errors_in_every_shot(gate, is_flipped):
    text = f"{'h q[0];' * 300} measure q[0] -> m[0]; if (m == 1) {gate} q[1]; measure q[1];"
    result = run_with_faults(read(text), lambda _: False, lambda rounds: 1.0 * (rounds >= 300))
    assert (result.outcomes == [0, is_flipped]).all()


@pytest.mark.parametrize("steered", ["if (m == 1) cx q[2], q[1];", "cx q[0], q[1];"])
def test_a_wrong_outcome_steers_what_follows(steered):
    program = read(f"x q[2]; measure q[0] -> m[0]; {steered} measure q[1];", 3)
    result = run_with_faults(program, lambda step: isinstance(step, Measure) and not step.place)
    assert_distributed(result.outcomes, {(0, 0): 0.5, (1, 1): 0.5})
    assert (result.failed == result.outcomes[:, 0]).all()


@pytest.mark.parametrize("state", ["h q[1]; cx q[1], q[0];", "x q[0]; z q[1];"])
def test_an_error_on_a_qubit_that_is_reset_is_no_failure(state):
    program = read(f"{state} reset q[0]; measure q[1];")
    result = run_with_faults(program, lambda step: isinstance(step, Measure) and not step.place)
    assert not result.failed.any()


def test_a_reset_hides_no_error_on_the_other_qubits():
    program = read("h q[0]; cx q[0], q[1]; cx q[1], q[2]; reset q[0]; measure q[1:2];", 3)
    result = run_with_faults(program, lambda step: isinstance(step, Measure) and step.place == 4)
    assert 0.4 < result.failed.mean() < 0.6
    assert (result.failed == (result.outcomes[:, 0] != result.outcomes[:, 1])).all()


@pytest.mark.slow
def test_the_two_methods_agree_on_feedback_under_noise():
    text = f"{COIN} cx q[0], q[1]; reset q[0]; if (m == 1) x q[1]; measure q -> n;"
    physical, logical = (
        read(text).run(p=0.0006, shots=15_000, seed=1, method=each, calibration_shots=15_000)
        for each in ("physical", "logical")
    )
    assert 0.02 < physical.failed.mean() < 0.3
    assert logical.failed.mean() == pytest.approx(physical.failed.mean(), rel=0.3)
