"""Folded patches in a line, S and T, and the simulation of logical qubits."""

import functools
import random

import numpy as np
import pytest

import polycodes as pc
from polycodes.computation.layout.steps import Merge
from polycodes.computation.layout.timing import Timing
from polycodes.computation.simulation.calibration import Calibration

pytest.importorskip("stim")

X, Z = np.array([[0, 1], [1, 0]]), np.diag([1, -1])
GATES = {
    "h": (X + Z) / np.sqrt(2),
    "x": X,
    "y": 1j * X @ Z,
    "z": Z,
    "s": np.diag([1, 1j]),
    "t": np.diag([1, np.exp(0.25j * np.pi)]),
}


def on(count, matrices):
    return functools.reduce(np.kron, [matrices.get(i, np.eye(2)) for i in range(count)])


def random_program(seed, gates, length, count=3, distance=3, levels=(0,), **timing):
    """A program, and the probability of each string of outcomes by dense matrices."""
    generator, names = random.Random(seed), "abcd"[:count]
    program = pc.Program.line(list(names), distance, **timing)
    branches = {(): np.eye(2**count)[0]}

    def apply(matrix):
        branches.update({bits: matrix @ state for bits, state in branches.items()})

    def split(pauli):
        for bits in list(branches):
            state = branches.pop(bits)
            branches.update({(*bits, m): (state + (-1) ** m * pauli @ state) / 2 for m in (0, 1)})

    for i, name in enumerate(names):
        program.prepare(name, state := generator.choice("01+-"))
        for gate in {"0": "", "1": "x", "+": "h", "-": "xh"}[state]:
            apply(on(count, {i: GATES[gate]}))
    for gate in generator.choices(gates, k=length):
        i, j = generator.sample(range(count), 2)
        if gate == "cnot":
            program.cnot(names[i], names[j])
            apply(on(count, {i: np.diag([1, 0])}) + on(count, {i: np.diag([0, 1]), j: X}))
        elif gate.startswith("measure"):
            getattr(program, gate)(names[i], names[j])
            split(on(count, {i: GATES[gate[-1]], j: GATES[gate[-1]]}))
        elif gate in "st":
            inverse = generator.random() < 0.5
            getattr(program, gate)(names[i], generator.choice(levels), inverse=inverse)
            apply(on(count, {i: GATES[gate].conj() if inverse else GATES[gate]}))
        else:
            getattr(program, gate)(names[i])
            apply(on(count, {i: GATES[gate]}))
    for i, name in enumerate(names):
        program.measure(name, basis := generator.choice("XZ"))
        split(on(count, {i: GATES[basis.lower()]}))
    return program, {bits: np.vdot(state, state).real for bits, state in branches.items()}


def assert_distributed(outcomes, chances):
    for bits, chance in chances.items():
        share = (outcomes == bits).all(axis=1).mean()
        assert (
            abs(share - chance) <= 4.5 * np.sqrt(abs(chance * (1 - chance)) / len(outcomes)) + 1e-9
        )


CLIFFORD = ["h", "h", "cnot", "cnot", "s", "x", "y", "z", "measure_xx", "measure_zz"]


@pytest.mark.parametrize("seed", range(2))
def test_clifford_programs_on_real_folded_patches_match_dense_matrices(seed):
    program, chances = random_program(seed, CLIFFORD, 7, count=2 + seed % 2)
    result = program.run(p=0, shots=256, seed=1)
    assert result.fidelities is None
    assert_distributed(result.outcomes, chances)


@pytest.mark.parametrize("levels", [(0,), (0, 1)])
@pytest.mark.parametrize("seed", range(5))
def test_clifford_and_t_programs_match_dense_matrices(seed, levels):
    program, chances = random_program(seed, [*CLIFFORD, *"ttthh"], 12, levels=levels)
    result = program.run(p=0, shots=1500, seed=1, method="logical")
    assert_distributed(result.outcomes, chances)
    assert not result.failed.any()


@pytest.mark.parametrize(("distill", "shots"), [(0, 40_000), (1, 5000), (2, 300)])
def test_t_is_no_clifford_gate(distill, shots):
    program = pc.Program.line(["a"], 3).prepare("a", "+").t("a", distill)
    assert program.run(p=0, shots=50, seed=1).fidelities == pytest.approx(1)
    chance = np.sin(np.pi / 8) ** 2
    outcomes = program.measure("a", "X").run(p=0, shots=shots, seed=1).outcomes
    assert_distributed(outcomes, {(1,): chance})


@pytest.mark.parametrize(
    ("gate", "p", "acceptance", "error"),
    [
        ("t", 0.05, 0.466063, 5.1404e-3),
        ("t", 0.1, 0.219786, 4.7727e-2),
        ("s", 0.1, 0.4834, 9.501e-3),
    ],
)
@pytest.mark.slow
def test_distillation_matches_the_formulas(gate, p, acceptance, error):
    shots, program = 25_000, pc.Program.line(["a"], 3).prepare("a", "+")
    result = getattr(program, gate)("a", distill=1).run(p=0, shots=shots, seed=2, p_rotation=p)
    q = 1 - 2 * p
    if gate == "t":
        # In half of the shots an S follows, from a factory of its own.
        s_acceptance = (1 + 7 * q**4) / 8
        s_error = (1 - 7 * q**3 + 7 * q**4 - q**7) / (2 * (1 + 7 * q**4))
        retries = 1 / acceptance - 1 + (1 / s_acceptance - 1) / 2
        error += s_error / 2 * (1 - 2 * error)
    else:
        retries = 1 / acceptance - 1
    assert abs(result.retries.mean() - retries) < 4 * result.retries.std() / np.sqrt(shots)
    assert abs(1 - result.fidelities.mean() - error) < 4 * np.sqrt(error / shots)


def there_and_back(distance, **timing):
    program = pc.Program.line(["a", "b"], distance, **timing).prepare("a", "+").prepare("b", "0")
    program.cnot("a", "b").h("a").h("b").cnot("b", "a").h("b")
    return program.measure("a", "Z").measure("b", "X")


@pytest.mark.slow
def test_the_two_methods_agree_under_noise():
    physical, logical = (
        there_and_back(3).run(p=0.0004, shots=3000, seed=1, method=each, calibration_shots=3000)
        for each in ("physical", "logical")
    )
    assert 0.02 < physical.failed.mean() < 0.3
    assert logical.failed.mean() == pytest.approx(physical.failed.mean(), rel=0.3)


def test_a_merge_is_flagged_once_and_the_resolution_counts_the_steps():
    noise = Calibration(3, Timing(K=2), 0.002, 0.002, shots=8000, seed=1, workers=1)
    own, other = (noise.of(Merge(0, 1, "Z", 0), basis).rows[:, -1].mean() for basis in "ZX")
    assert other == 0 < own

    program = pc.Program.line(["a"], 3, K=2, quiet_radius=1)
    program.prepare("a", "+").s("a").s("a")  # Each has an injection and a merge.
    result = program.run(p=0.002, shots=8000, seed=2, method="logical", calibration_shots=8000)
    assert result.flagged.mean() == pytest.approx(2 * own, rel=0.35)
    assert result.failed[result.flagged].all()
    assert 0.02 < result.retries.mean() < 0.3
    assert result.resolution == pytest.approx(2 / 8000, rel=0.15)


@pytest.mark.slow
@pytest.mark.parametrize("decoder", ["flat", "hierarchy"])
def test_a_quiet_corner_makes_injection_better(decoder):
    plain, quiet = (
        pc.Program({"a": (0, 0)}, 8, decoder=decoder, quiet_radius=radius)
        .inject("a", "+")
        .measure("a", "X")
        .run(p=0.0005, shots=12_000, seed=1)
        for radius in (0, 2)
    )
    assert 0.002 < plain.failed.mean() < 0.02
    assert quiet.failed.mean() < plain.failed.mean() / 2
    # Three rounds of a dozen checks and as many qubits, for each of two sectors.
    assert 0.025 < quiet.retries.mean() - plain.retries.mean() < 0.075


def test_a_fold_carries_the_defects_with_it():
    """A wrong outcome or an error just before it must be corrected after it."""
    program = pc.Program.line(["a"], 5).prepare("a", "0")
    for _ in range(12):
        program.h("a")
    idle = pc.Program.line(["a"], 5).prepare("a", "0").idle(12)
    folded, resting = (
        each.measure("a").run(p=0.002, shots=4000, seed=1).failed.mean() for each in (program, idle)
    )
    assert 0 < folded < 2 * resting


def test_classical_bits_for_each_qubit_grow_with_the_distance_only_if_flat():
    def density(distance, decoder):
        needs = pc.Program.line(["a"], distance, decoder=decoder).prepare("a").resources()
        return needs.classical_bits / needs.qubits

    assert density(8, "hierarchy") == density(64, "hierarchy")
    assert density(8, "flat") < density(64, "flat") / 1.5


def test_resources_are_those_of_the_circuit_that_runs():
    program = there_and_back(3)
    resources, circuit = program.resources(), program.physical_circuit()
    assert (resources.patches, resources.injections) == (3, 0)
    assert resources.rounds == circuit.num_ticks
    assert circuit.num_qubits <= resources.qubits / 2 < circuit.num_qubits + 9
    magic = pc.Program.line(["a"], 3).prepare("a").t("a", 1).resources()
    assert (magic.patches, magic.injections) == (11, 2 * 15 + 7)


@pytest.mark.parametrize(("begin", "postselect"), [("inject", 0), ("prepare", 3)])
def test_a_rejected_attempt_is_made_again_and_a_flagged_merge_fails(begin, postselect):
    program = pc.Program({"a": (0, 0), "b": (1, 0)}, 5, K=2, postselect=postselect)
    getattr(program, begin)("a", "+").prepare("b", "+").measure_xx("a", "b")
    once = program.decode(program.physical_circuit(0.003).compile_sampler(seed=1).sample(2000))
    result = program.run(p=0.003, shots=2000, seed=1)
    assert once.rejected.mean() > 0.01
    assert not result.rejected.any()
    assert (result.retries > 0).mean() == pytest.approx(once.rejected.mean(), rel=0.5)
    assert result.flagged.any()
    assert result.failed[result.flagged].all()
    assert result.stats.shots == 2000


@pytest.mark.parametrize(
    ("act", "cause"),
    [
        (lambda: pc.Program({"a": (0, 0)}, 3).prepare("a").t("a"), "Program.line"),
        (lambda: pc.Program.line(["a", "a"], 3), "different names"),
        (lambda: pc.Program.line(["a"], 3).prepare("a").t("a", 3), "distill"),
        (lambda: pc.Program.line(["a"], 3).prepare("a").cnot("a", "a"), "two different"),
        (lambda: pc.Program.line(["a"], 3).s("a"), "holds no qubit"),
        (lambda: pc.Program.line(["a"], 3).prepare("a").t("a").physical_circuit(), "no single"),
        (lambda: pc.Program.line(["a"], 3, quiet_radius=3), "quiet_radius"),
        (lambda: pc.Program.line(["a"], 6, decoder="hierarchy"), "4 and 8"),
    ],
)
def test_refusals(act, cause):
    with pytest.raises(pc.PolycodesError, match=cause):
        act()


@pytest.mark.parametrize(("code", "p"), [("toric", 0.005), ("repetition", 0.04)])
def test_preparation_of_other_codes_improves_with_size(code, p):
    small, large = (
        pc.sample_preparation(code, size=size, p=p, shots=2000, seed=1) for size in (6, 16)
    )
    assert small.rejected == large.rejected == 0
    assert large.stats.failures < small.stats.failures / 3


@pytest.mark.parametrize("few", [{"K": 3}, {"shallow": True}])
def test_postselection_makes_up_for_few_slices(few):
    plain, selected = (
        pc.sample_preparation(
            "toric", size=16, p=0.003, shots=2000, seed=1, M=1, postselect=a, **few
        )
        for a in (0, 1)
    )
    assert 0 < selected.rejected < 2000
    assert selected.stats.failure_rate < plain.stats.failure_rate / 2


@pytest.mark.slow
def test_the_command_reports_the_fidelity_that_a_failure_rate_would_hide(cli, tmp_path):
    path = tmp_path / "magic.toml"
    path.write_text('line = ["a"]\ndistance = 3\noperations = ["prepare a +", "t a"]\n')
    noisy = "run", path, "--p", 0.002, "--calibration-shots", 500, "--seed", 1
    printed = cli(*noisy, "--json").json
    assert printed["failure_rate"] < 0.05 < 1 - printed["fidelity"]
    assert 0 < printed["resolution"] < 0.01
    assert printed["method"] == "logical"
    assert "fidelity" in cli("run", path).out
    assert "is a program" in cli("export", path).err


def test_a_flagged_shot_has_no_fidelity():
    program = pc.Program.line(["a"], 3, K=1).prepare("a", "+").t("a")
    result = program.run(p=0.01, shots=500, seed=1, calibration_shots=200)
    assert result.flagged.any()
    assert result.fidelities.any()
    assert not result.fidelities[result.flagged].any()


def test_a_switch_must_be_true_or_false():
    with pytest.raises(pc.PolycodesError, match="inverse must be true or false"):
        pc.Program.line(["a"], 3).prepare("a").s("a", inverse="no")
    with pytest.raises(pc.PolycodesError, match="shallow must be true or false"):
        pc.Program.line(["a"], 3, shallow=1)


def test_the_command_takes_a_method_and_an_error_of_rotation(cli, tmp_path):
    path = tmp_path / "turned.toml"
    path.write_text('line = ["a"]\ndistance = 3\noperations = ["prepare a +", "s a"]\n')
    command = "run", path, "--shots", 4000, "--seed", 1, "--json"
    assert cli(*command, "--method", "logical").json["fidelity"] == pytest.approx(1)
    assert "logical" in cli("run", path, "--method", "logcal", "--dry-run").err
    # Z turns |+i⟩ into the orthogonal state.
    assert cli(*command, "--p-rotation", "20%").json["fidelity"] == pytest.approx(0.8, abs=0.03)
