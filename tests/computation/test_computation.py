import contextlib
import itertools
from pathlib import Path

import numpy as np
import pytest
import stim
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import polycodes as pc

BELL = Path(__file__).parents[2] / "examples" / "bell.toml"
SIDE_BY_SIDE, DIAGONAL = {"a": (0, 0), "b": (1, 0)}, {"a": (0, 0), "b": (1, 1)}
GATES = {"0": "I", "1": "X", "+": "H", "-": "X H", "+i": "H S", "-i": "H S_DAG"}
BARE = {"h": "H", "cnot": "CX", "measure_xx": "MXX", "measure_zz": "MZZ"}


def program(patches, lines, distance=3):
    built = pc.Program(patches, distance)
    for name, *arguments in map(str.split, lines):
        getattr(built, name)(*arguments)
    return built


def on_bare_qubits(patches, lines):
    circuit = stim.Circuit()
    for name, *arguments in map(str.split, lines):
        qubits = [list(patches).index(each) for each in arguments if each in patches]
        if name in ("prepare", "inject"):
            gates = ["R", *GATES[arguments[1]].split()]
        else:
            gates = [BARE.get(name) or "M" + arguments[1]]
        for gate in gates:
            circuit.append(gate, qubits)
    return circuit


def assert_same_statistics(patches, lines, distance=3, shots=1024):
    """A stabilizer circuit's outcomes are uniform over the ones that it can give."""
    result = program(patches, lines, distance).run(p=0, shots=shots, seed=1)
    expected = on_bare_qubits(patches, lines).compile_sampler(seed=1).sample(shots)
    rows, counts = np.unique(result.outcomes, axis=0, return_counts=True)
    np.testing.assert_array_equal(rows, np.unique(expected, axis=0))
    mean = shots / len(rows)
    assert np.abs(counts - mean).max() < 5 * mean**0.5
    assert not result.failed.any()
    assert not result.rejected.any()
    return rows


@pytest.mark.parametrize(("place", "distance"), [((1, 0), 3), ((0, 1), 4)])
def test_a_bell_pair(place, distance):
    lines = ["prepare a 0", "prepare b 0", "measure_xx a b", "measure_xx b a"]
    lines += ["measure a Z", "measure b Z"]
    rows = assert_same_statistics({"a": (0, 0), "b": place}, lines, distance)
    assert rows.tolist() == [[0, 0, 0, 0], [0, 0, 1, 1], [1, 1, 0, 0], [1, 1, 1, 1]]


@pytest.mark.parametrize(("control", "target"), list(itertools.product((0, 1), repeat=2)))
@pytest.mark.parametrize("basis", ["Z", "X"])
def test_the_cnot_truth_table(basis, control, target):
    states = {"Z": "01", "X": "+-"}[basis]
    lines = [f"prepare a {states[control]}", f"prepare b {states[target]}", "cnot a b"]
    lines += [f"measure a {basis}", f"measure b {basis}"]
    (row,) = assert_same_statistics(DIAGONAL, lines, shots=256).tolist()
    assert row == ([control, control ^ target] if basis == "Z" else [control ^ target, target])


def test_hadamards_between_surgeries_turn_xx_into_zz():
    lines = ["prepare a 0", "prepare b 1", "measure_xx a b", "h a", "h b", "measure_zz a b"]
    rows = assert_same_statistics(SIDE_BY_SIDE, [*lines, "measure a X", "measure b X"])
    assert (rows[:, 0] == rows[:, 1]).all()
    assert (rows[:, 2] != rows[:, 3]).all()


@pytest.mark.parametrize("state", ["1", "-", "+i", "-i"])
@pytest.mark.slow
def test_injected_states(state):
    """XX and then ZZ give −YY, so a known +i beside it shows the sign of Y."""
    if state.endswith("i"):
        lines = ["inject b +i", "measure_xx a b", "measure a Z", "measure b Z"]
        rows = assert_same_statistics(SIDE_BY_SIDE, [f"inject a {state}", *lines])
        assert set(rows.sum(axis=1) % 2) == {int(state == "+i")}
    for basis in "XZ":
        assert_same_statistics({"a": (0, 0)}, [f"inject a {state}", f"measure a {basis}"], 4)


SQUARE = {"a": (0, 0), "b": (1, 0), "c": (1, 1)}
OPERATIONS = [
    f"{name} {first} {second}"
    for name in ("measure_xx", "measure_zz", "cnot")
    for first, second in itertools.permutations(SQUARE, 2)
] + [f"h {name}" for name in SQUARE]
BEGINNINGS = [f"inject {{}} {state}" for state in GATES] + ["prepare {} 1", "prepare {} +"]


def three(choices):
    return st.lists(st.sampled_from(choices), min_size=3, max_size=3)


@settings(max_examples=2)
@given(three(BEGINNINGS), st.permutations(OPERATIONS), three("XZ"))
@pytest.mark.slow
def test_random_programs(beginnings, candidates, bases):
    lines = [each.format(name) for each, name in zip(beginnings, SQUARE, strict=True)]
    for line in candidates:
        with contextlib.suppress(pc.PolycodesError):
            if len(lines) < 7 and program(SQUARE, [*lines, line]):
                lines.append(line)
    assume(sum(line.startswith("measure") for line in lines) <= 3)
    lines += [f"measure {name} {basis}" for name, basis in zip(SQUARE, bases, strict=True)]
    assert_same_statistics(SQUARE, lines, shots=2048)


def test_first_outcomes_of_checks_are_random():
    circuit = program({"a": (0, 0)}, ["prepare a 0"]).physical_circuit()
    first_round = circuit.compile_sampler(seed=1).sample(200)[:, :12]
    assert sorted(len(set(column)) for column in first_round.T.tolist()) == [1] * 6 + [2] * 6


def single_faults(circuit, rounds):
    """What each X, Y or Z error and each wrong outcome in those rounds flips in the record."""
    instructions, time, places = [*circuit], -1, []
    for i, instruction in enumerate(instructions):
        time += instruction.name == "TICK"
        if instruction.name == "X_ERROR" and time in rounds:
            places += [(i, t.value, pauli) for t in instruction.targets_copy() for pauli in "XYZ"]
    simulator = stim.FlipSimulator(
        batch_size=len(places), num_qubits=circuit.num_qubits, disable_stabilizer_randomization=True
    )
    shots_at = itertools.groupby(enumerate(places), lambda entry: entry[1][0])
    due, time, outcomes = {i: [*group] for i, group in shots_at}, -1, []
    for i, instruction in enumerate(instructions):
        time, before = time + (instruction.name == "TICK"), simulator.num_measurements
        simulator.do(instruction)
        for shot, (_, qubit, pauli) in due.get(i, []):
            simulator.set_pauli_flip(pauli, qubit_index=qubit, instance_index=shot)
        if instruction.name == "MPP" and time in rounds:
            outcomes += range(before, simulator.num_measurements)
    wrong = np.zeros((len(outcomes), circuit.num_measurements), bool)
    wrong[range(len(outcomes)), outcomes] = True
    return np.vstack([simulator.get_measurement_flips().T, wrong])


@pytest.mark.parametrize(("states", "basis"), [("+-", "X"), ("01", "Z")])
def test_no_single_fault_in_a_merge_or_split_changes_an_outcome(states, basis):
    built = pc.Program(SIDE_BY_SIDE, 3).prepare("a", states[0]).prepare("b", states[1])
    start = built.rounds
    rounds = range(start - 1, built.measure_xx("a", "b").rounds + 1)
    circuit = built.measure("a", basis).measure("b", basis).physical_circuit()
    flips = single_faults(circuit, rounds)
    assert len(flips) > len(rounds) * (3 * 26 + 24)

    clean = circuit.compile_sampler(seed=1).sample(1)
    expected, result = built.decode(clean), built.decode(clean ^ flips)
    assert not result.failed.any()
    assert not result.rejected.any()
    # A fault on a fresh seam qubit may act as the measurement's own randomness.
    compared = result.outcomes if basis == "X" else result.outcomes[:, 1:]
    assert (compared == expected.outcomes[0, -compared.shape[1] :]).all()


def test_failures_fall_with_distance():
    lines = ["prepare a +", "prepare b -", "measure_xx a b"]
    small, large = (
        program(SIDE_BY_SIDE, lines, d).run(p=0.002, shots=1500, seed=1).stats for d in (3, 7)
    )
    assert large.interval()[1] < small.interval()[0]


@pytest.mark.parametrize(
    ("patches", "lines", "cause"),
    [
        (DIAGONAL, ["measure_xx a b"], "side"),
        (SIDE_BY_SIDE, ["cnot a b"], "corner"),
        (SIDE_BY_SIDE, ["measure_xx a b", "measure_zz a b"], "operation 4"),
        (SIDE_BY_SIDE, ["measure a Z", "h a"], "prepare"),
        (SIDE_BY_SIDE, ["prepare a 0"], "already"),
        (SIDE_BY_SIDE, ["h c"], "unknown patch"),
        (SIDE_BY_SIDE, ["measure a Y"], "unknown basis"),
    ],
)
def test_a_refused_operation_leaves_the_program_as_it_was(patches, lines, cause):
    built = program(patches, ["prepare a 0", "prepare b 0", *lines[:-1]])
    before = repr(built), built.physical_circuit()
    name, *arguments = lines[-1].split()
    with pytest.raises(pc.PolycodesError, match=cause):
        getattr(built, name)(*arguments)
    assert (repr(built), built.physical_circuit()) == before


@pytest.mark.parametrize(
    ("loose", "plain"),
    [
        ({"quiet_radius": "1", "K": 3.0}, {"quiet_radius": 1, "K": 3}),
        ({"decoder": "Hierarchy"}, {"decoder": "hierarchy"}),
        ({"rule": "PAPER"}, {"rule": "paper"}),
    ],
)
def test_parameters_mean_the_same_however_they_are_spelt(loose, plain):
    first, second, default = (
        pc.Program(SIDE_BY_SIDE, 4, **timing).inject("a", "+").resources()
        for timing in (loose, plain, {})
    )
    assert first == second != default


def test_a_huge_program_is_refused():
    with pytest.raises(pc.LimitError, match="cells times rounds"):
        pc.Program(SIDE_BY_SIDE, 5).prepare("a").idle(10**9)


def test_run_on_the_command_line(cli):
    printed = cli("run", BELL, "--distance", "3", "--shots", "300", "--json").json
    assert set(printed["outcomes"]) == {"000", "011", "100", "111"}
    assert (printed["failures"], printed["rejected"], printed["shots"]) == (0, 0, 300)


def test_patch_names_are_taken_as_written():
    built = pc.Program({"q-1": (0, 0), "Q-1": (1, 0)}, 3).prepare("q-1").prepare("Q-1", "1")
    assert built.measure("q-1").measure("Q-1").run(p=0, shots=1).outcomes.tolist() == [[0, 1]]


def test_a_stored_program_opens():
    stored = pc.Program.load(Path(__file__).parents[1] / "data" / "format-1" / "program.toml")
    assert stored.run(p=0, shots=16).outcomes[:, :2].tolist() == [[1, 1]] * 16
