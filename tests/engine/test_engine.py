import platform

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from known import parities
from llvmlite.binding import get_host_cpu_features
from stepping import trajectory

import polycodes as pc
from polycodes.algebra.torus import Torus
from polycodes.automaton.bits import ONE, OPERATORS, ZERO, Channel, rewrite, select
from polycodes.automaton.probing import probe
from polycodes.automaton.rule import Phase, Rule
from polycodes.automaton.signals import Clock, Slab, during, epoch_ends, periodic
from polycodes.decoding.batch import decoded
from polycodes.engine.interpreter import evaluate
from polycodes.engine.native import driver, executable
from polycodes.machine_code import jit

CHANNELS = tuple(Channel(name) for name in "abcde")
CLOCKS = (periodic(3, 1, 3), during(2, 5), epoch_ends(1, 2), periodic(2) ^ during(4))


def random_rule(random):
    """Any graph of gates and wires, in several phases: far stranger than a decoder."""
    phases = []
    for _ in range(random.randint(1, 3)):
        nodes = [*CHANNELS * 3, *CLOCKS[:2], Slab(0, 1, 3), Slab(1, 0, 1), ZERO, ONE]
        random.shuffle(nodes)
        for _ in range(random.randint(0, 120)):
            left, right = random.choice(nodes[-4:]), random.choice(nodes)
            if random.random() < 0.15:
                nodes.append(left.at(random.randint(-2, 2), random.randint(-1, 1)))
            else:
                gate = OPERATORS[random.choice("&|^^^")]
                nodes.append(gate(~left if random.random() < 0.2 else left, right))
        written = random.sample(CHANNELS, random.randint(1, 5))
        updates = {channel: random.choice(nodes[len(nodes) // 2 :]) for channel in written}
        phases.append(Phase(updates, random.choice([ONE, ONE, *CLOCKS])))
    return Rule(2, (*phases, phases[0]), CHANNELS, CHANNELS[:2], CHANNELS[:1])


SIZES = [(4, 3), (1, 2), [[3, 1], [-1, 4]], (32, 32), (9, 131), [[40, 7], [-3, 33]]]


@settings(max_examples=40)
@given(st.randoms(use_true_random=True), st.sampled_from(SIZES))
def test_back_ends_agree_on_random_rules(random, size):
    rule, torus = random_rule(random), Torus.parse(size, 2)
    shape = 70 if torus.cells < 100 else 2, 5 * torus.cells
    start = np.random.default_rng(0).integers(0, 2, shape, np.uint8)
    expected = trajectory(rule, torus, "numpy", start, 7)
    for backend in "native-shots", "native-cells", "native-words":
        assert np.array_equal(trajectory(rule, torus, backend, start, 7), expected)


def quiet_rule(random):
    """A random rule that changes nothing away from its first channel, which spreads slowly."""
    spark = CHANNELS[0]
    near = spark | spark.at(random.randint(-3, 3), 1) | (spark & CHANNELS[1]).at(-2, -1)
    phases = [
        Phase({c: select(near, value, c) for c, value in phase.updates.items()}, phase.when)
        for phase in random_rule(random).phases
    ]
    return Rule(2, tuple(phases), CHANNELS, CHANNELS[:2], CHANNELS[:1])


@settings(max_examples=12)
@given(st.randoms(use_true_random=True), st.sampled_from([(150, 300), [[200, 11], [0, 256]]]))
def test_skipped_blocks_are_those_that_cannot_change(random, size):
    rule, torus = quiet_rule(random), Torus.parse(size, 2)
    start = np.random.default_rng(0).integers(0, 2, (1, 5, torus.cells), np.uint8)
    start[:, 0] = 0
    start[:, 0, [random.randrange(torus.cells), random.choice([0, -1, 700])]] = 1
    assert len(executable.plan_of(rule).wakers) == len(set(rule.phases))
    cells, numpy = (
        trajectory(rule, torus, backend, start.reshape(1, -1), 9)
        for backend in ("native-cells", "numpy")
    )
    assert np.array_equal(cells, numpy)


def same_results(a, b):
    return all(np.array_equal(value, vars(b)[name]) for name, value in vars(a).items())


@pytest.mark.parametrize(
    ("name", "recipe", "size", "p"),
    [("toric", "auto", 20, 0.08), ("surface", "corner", 15, 0.06), ("haah", "auto", 7, 0.06)],
)
def test_stragglers_that_are_carried_over_end_as_they_would_have(name, recipe, size, p):
    compiled, patch = pc.compile(name, recipe), pc.Code.load(name).on(size)
    syndromes = parities(patch.check_matrix(), pc.sample_errors(patch, p=p, shots=1100, seed=1))
    decoder, expected = compiled.on(patch), compiled.on(patch, backend="native-shots")
    placement = decoder._placement
    machine = placement.engines.sampling.new_machine()
    result = decoded(placement, machine, syndromes[:, np.newaxis].copy())
    assert machine._carrier.machine._time[0] > 0
    assert same_results(result, expected.decode_batch(syndromes))
    assert same_results(result, decoder.decode_batch(syndromes))
    assert all(np.array_equal(decoder.decode(syndromes[i]), result.corrections[i]) for i in (0, 7))


def test_threads_share_a_large_lattice():
    patch = pc.Code.load("toric").on(300)
    (syndrome,) = parities(patch.check_matrix(), pc.sample_errors(patch, p=0.04, shots=1, seed=1))
    decoder = pc.compile("toric", "toric").on(patch)
    assert decoder._placement.engines.for_shots(1).new_machine(3)._threads > 1
    alone = decoder.decode(syndrome, workers=1)
    assert np.array_equal(parities(patch.check_matrix(), alone[np.newaxis])[0], syndrome)
    assert all(np.array_equal(decoder.decode(syndrome, workers=3), alone) for _ in range(3))


@pytest.mark.parametrize(
    ("syndrome", "message"),
    [
        (np.zeros(17, np.uint8), r"shape \(16,\), got \(17,\)"),
        (np.zeros((1, 16), np.uint8), r"shape \(16,\), got \(1, 16\)"),
        (np.arange(16, dtype=np.uint8), r"got 2 at \[2\]"),
        ([0.5] * 16, r"got 0.5 at \[0\]"),
    ],
)
def test_one_bad_syndrome_is_refused(syndrome, message):
    decoder = pc.compile("toric", "division").on(4)
    with pytest.raises(pc.PolycodesError, match=message):
        decoder.decode(syndrome)
    assert not decoder.decode([False] * 16).any()


def test_a_rule_means_what_it_says():
    a, b = CHANNELS[:2]
    phases = Phase({a: a.at(-1), b: b ^ (a & Slab(0, 2, 4))}), Phase({a: ZERO}, during(3))
    rule, start = Rule(1, phases, (a,), (b,), (a,)), np.array([[1, 0, 0, 0, 0]], np.uint8)
    states = trajectory(rule, Torus.parse(5, 1), "numpy", start, 4)[:, 0]
    assert [row.nonzero()[0].tolist() for row in states[:, 0]] == [[0], [1], [2], [3], []]
    assert states[-1, 1].tolist() == [0, 0, 1, 1, 0]
    assert (rule.range, rule.bits_per_cell) == (1, 2)


def test_range_is_read_off_the_wires():
    a, b = CHANNELS[:2]
    there_and_back = (a.at(3, 0) & b.at(3, 1)).at(-3, 0)
    assert Rule(2, (Phase({a: there_and_back}),), (a,), (a,), (a,)).range == 1
    assert pc.compile("toric", "division").range == 2


def test_epochs():
    clock = epoch_ends(4, 2)
    assert [step + 1 for step in range(130) if clock.holds(step)] == [4, 12, 28, 60, 124]


def test_python_logic_on_bits_is_refused():
    with pytest.raises(TypeError, match="no value until it runs"):
        _ = CHANNELS[0] and CHANNELS[1]


def native_executable(decoder):
    return decoder._placement.engines.sampling.new_machine()._executable


def test_one_kernel_serves_every_size_and_schedule():
    small = pc.compile("toric", "division").on(5)
    large = pc.compile("toric", "division", t0=7).on([[9, 2], [0, 30]])
    assert native_executable(small).library is native_executable(large).library


X86 = platform.machine().lower() in ("x86_64", "amd64")


@pytest.mark.parametrize("cpu", ["x86-64", "x86-64-v3"] if X86 else ["generic"])
def test_cpus_without_avx512(monkeypatch, cpu):
    if cpu == "x86-64-v3" and not all(map(get_host_cpu_features().get, ["avx2", "bmi2", "fma"])):
        pytest.skip("this machine has no AVX2")
    patch = pc.Code.load("haah").on(5)
    syndromes = parities(patch.check_matrix(), pc.sample_errors(patch, p=0.004, shots=700, seed=1))
    compiled = pc.compile("haah", "division")
    expected = compiled.on(patch, backend="numpy").decode_batch(syndromes)
    counts = pc.sample("haah", compiled, size=5, p=0.004, shots=3000, seed=1)

    monkeypatch.setenv("POLYCODES_CPU", cpu)
    decoder = compiled.on(patch)
    own = native_executable(decoder)
    assert "zmm" not in jit.assembly(driver.emit(own.plan, own.target.lanes), own.target)
    result = decoder.decode_batch(syndromes)
    assert np.array_equal(result.corrections, expected.corrections)
    assert np.array_equal(result.steps, expected.steps)
    assert same_results(
        compiled.on(patch, backend="native-cells").decode_batch(syndromes), expected
    )
    assert pc.sample("haah", compiled, size=5, p=0.004, shots=3000, seed=1) == counts


def test_large_states_run_in_narrower_vectors(monkeypatch):
    counts = pc.sample("toric", "division", size=9, p=0.06, shots=2000, seed=1)
    monkeypatch.setattr(executable, "_COMFORTABLE_BYTES", 0)
    assert pc.compile("toric", "division").on(9)._placement.engines.sampling.lanes == 64
    assert pc.sample("toric", "division", size=9, p=0.06, shots=2000, seed=1) == counts


@given(st.integers(1, 9), st.integers(0, 9), st.integers(0, 9), st.integers(0, 20))
def test_a_delayed_clock_runs_as_it_did(period, start, stop, steps):
    for clock in (
        Clock(period, tuple(sorted({start % period, stop % period}))),
        epoch_ends(period, 2),
    ):
        later = clock.delayed(steps)
        assert [later.holds(steps + t) for t in range(40)] == [clock.holds(t) for t in range(40)]


@given(st.randoms(use_true_random=True), st.integers(0, 6))
def test_probing_the_infinite_lattice_agrees_with_a_large_torus(random, step):
    def bulk(node):
        return ZERO if isinstance(node, Slab) else node

    phase = random_rule(random).phases[0]
    phase = Phase(dict(zip(phase.updates, rewrite(phase.updates.values(), bulk), strict=True)))
    torus, lit = Torus.parse(61, 2), random.sample(CHANNELS, 3)
    state = {c: (np.arange(torus.cells) == 0)[:, np.newaxis] & (c in lit) for c in CHANNELS}
    values = evaluate([phase.updates.get(c, c) for c in CHANNELS], torus, step, state)
    expected = {c for c, value in zip(CHANNELS, values, strict=True) if value[0, 0]}
    assert probe([phase], lit, 2, step) == expected
