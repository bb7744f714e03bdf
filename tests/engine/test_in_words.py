"""The layout in bytes, against the interpreter."""

import platform

import numpy as np
import pytest
import stim
from hypothesis import given, settings
from hypothesis import strategies as st
from known import parities
from llvmlite import binding as llvm
from scipy.sparse import csr_matrix
from stepping import trajectory
from word_rules import CHANNELS, FLAGS, REGISTERS, random_words, values_of

import polycodes as pc
from polycodes.automaton.signals import in_cells
from polycodes.decoding.decoder import place, rule_for
from polycodes.engine import backends
from polycodes.engine.machine import Port, Use
from polycodes.engine.native.words import kernels
from polycodes.engine.native.words.embedding import embedded
from polycodes.engine.native.words.machine import WordMachine
from polycodes.engine.native.words.planes import bytes_of
from polycodes.engine.native.words.program import plan_of
from polycodes.engine.native.words.records import Words
from polycodes.engine.native.words.relay import RelayMachine, handover_of
from polycodes.machine_code import jit

SIZES = [(4, 3), (1, 2), [[3, 1], [-1, 4]], (32, 2), (11, 11), (9, 31), (16, 16)]
X86 = platform.machine().lower() in ("x86_64", "amd64")


def rotated(distance, p):
    noise = {"after_clifford_depolarization": p, "before_measure_flip_probability": p}
    return stim.Circuit.generated(
        "surface_code:rotated_memory_z", distance=distance, rounds=distance, **noise
    )


def random_rule(random):
    phases, zeros = [], values_of(np.zeros((len(CHANNELS), 1), int))
    for _ in range(random.randint(1, 3)):
        bits, words = random_words(random, *zeros, random.randint(3, 25), lambda x, _: x)
        mask, clock = pc.Slab(0, 1, 3), pc.periodic(3, 1, 3)
        updates = {random.choice(FLAGS): random.choice(bits)[0] ^ mask}
        for register in random.sample(REGISTERS, 3):
            word = random.choice(words[-8:])[0]
            word = random.choice(
                [word, word + mask, word & clock, register.replaced(FLAGS[0], word)]
            )
            updates |= register.assigned(word)
        phases.append(pc.Phase(updates, random.choice([pc.ONE, clock])))
    return pc.Rule(2, phases, CHANNELS, FLAGS, FLAGS[:1])


@settings(max_examples=30)
@given(st.randoms(use_true_random=True), st.sampled_from(SIZES), st.booleans())
def test_words_equal_their_gates(random, size, is_narrow):
    rule, torus = random_rule(random), pc.Torus.parse(size, 2)
    start = np.random.default_rng(0).integers(0, 2, (2, len(CHANNELS) * torus.cells), np.uint8)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("POLYCODES_CPU", "generic" * is_narrow)
        found = trajectory(rule, torus, "native-words", start, 4)
    assert np.array_equal(found, trajectory(rule, torus, "numpy", start, 4))


def test_words_too_wide_for_a_machine_word_run_as_gates():
    wide, flag = pc.Word.register("wide", -(2**70), 2**70), FLAGS[0]
    updates = wide.assigned(abs(wide.at(1)) - wide + flag)
    rule, torus = pc.Rule(1, [pc.Phase(updates)], wide.bits, [flag], [flag]), pc.Torus.parse(5, 1)
    start = np.random.default_rng(0).integers(0, 2, (1, 5 * len(wide.bits)), np.uint8)
    states = [trajectory(rule, torus, backend, start, 3) for backend in ("native-words", "numpy")]
    assert np.array_equal(*states)


@pytest.mark.parametrize(
    ("recipe", "distance", "options"),
    [
        ("auto", 5, {"iterations": 12}),
        ("auto-streaming", 3, {"iterations": 3, "leg": 2, "depth": 3}),
    ],
)
def test_a_circuit_is_decoded_in_bytes_as_the_interpreter_does(recipe, distance, options):
    circuit = rotated(distance, 0.02)
    model = pc.FaultModel.from_dem(circuit, sectors="one")
    decoder = pc.compile(model, recipe, max_steps=30, **options)
    events = model.on().as_events(circuit.compile_detector_sampler(seed=1).sample(40).view("u1"))
    native = decoder.on()
    assert isinstance(native._placement.engines.for_shots(40).new_machine(), WordMachine)
    found, expected = (
        each.decode_history(events) for each in (native, decoder.on(backend="numpy"))
    )
    assert all(np.array_equal(value, vars(expected)[name]) for name, value in vars(found).items())
    assert found.corrections.any()
    # Some shots end in the filter, and some in the division.
    assert decoder.is_streaming or found.steps.min() < 12 < found.steps.max()


@pytest.mark.parametrize(
    ("name", "recipe"),
    [*((name, "auto") for name in ("gross", "haah", "color-666")), ("gross", "auto-streaming")],
)
def test_the_arithmetic_of_auto_fits_a_byte(name, recipe):
    noise = "circuit" if name == "gross" else "code-capacity"
    # What a window counts for the confidence takes two bytes, and is no part of min-sum.
    uncounted = {"confidence": False} if recipe == "auto-streaming" else {}
    rule = rule_for(pc.compile(name, recipe, noise=noise, **uncounted))
    stored = [plane for plane in plan_of(rule).planes if isinstance(plane, pc.Word)]
    assert {bytes_of(plane) for plane in stored} == {1}


def test_the_division_takes_over_bit_sliced():
    patch = pc.Code.load("toric").on(16)
    syndromes = parities(patch.check_matrix(), pc.sample_errors(patch, p=0.08, shots=300, seed=1))
    decoder = pc.compile("toric", "auto", iterations=10, max_steps=80)
    in_words = decoder.on(patch, backend="native-words")
    assert isinstance(in_words._placement.engines.for_shots(1).new_machine(), RelayMachine)
    assert list(handover_of(in_words.rule).after.parts) == ["division"]
    found = in_words.decode_batch(syndromes)
    expected = decoder.on(patch, backend="native-shots").decode_batch(syndromes)
    assert all(np.array_equal(value, vars(expected)[name]) for name, value in vars(found).items())
    assert 0 < (found.steps > 10).sum() > (~found.converged).sum() > 0


def test_faults_with_as_many_checks_share_a_kernel():
    def kernels_at(depth):
        decoder = pc.compile("gross", "auto-streaming", noise="circuit", depth=depth)
        loops = plan_of(rule_for(decoder)).loops
        return len({loop.kernel for loop in loops}), len(loops)

    (few, shallow), (about_as_few, deep) = kernels_at(4), kernels_at(8)
    assert about_as_few <= few + 2
    assert deep > 1.5 * shallow


def test_a_window_rests_while_all_is_explained():
    decoder = pc.compile(pc.FaultModel.from_dem(rotated(3, 0.01)), "auto-streaming")
    stream = decoder.on().stream(1)
    ((machine, _, _),), quiet = stream._batches, np.zeros((1, stream.placement.checks), np.uint8)

    def phases_run(events):
        before = machine._registers[Words.CHANGES]
        stream.push(events)
        return machine._registers[Words.CHANGES] - before

    assert phases_run(quiet) < 5 < phases_run(quiet + 1) < decoder.parameters["iterations"]


def embedding_of(rule, torus, ports):
    return embedded(plan_of(rule), torus, ports, jit.host_target())


def test_the_empty_corners_of_a_rotated_patch_are_left_out():
    placement = place(pc.compile(pc.FaultModel.from_dem(rotated(11, 0.001), sectors="one")), None)
    rule, ports = handover_of(placement.rule).before, (placement.inputs, placement.outputs)
    assert embedding_of(rule, placement.torus, ports).host.cells < 0.65 * placement.torus.cells


@settings(max_examples=25)
@given(st.randoms(use_true_random=True))
def test_leaving_cells_out_changes_nothing(random):
    """The shapes may touch round the torus, and some rules spread beyond them."""
    torus, word = pc.Torus.parse((24, 20), 2), REGISTERS[0]
    x, y = (torus.coordinates - [random.choice([0, 9, 12]), 10]).T
    x = np.minimum(x % 24, -x % 24)
    inside = (x + abs(y) <= random.randint(4, 10)) | (x == random.choice([12, 99]))
    mask = in_cells(inside.reshape(torus.shape))
    offsets = [(random.randint(-2, 2), random.randint(-2, 2)) for _ in range(3)]
    total = sum((word.at(*u).replaced(~mask.at(*u), 1) for u in offsets), word).wrapped(8)
    spill = (
        FLAGS[0]
        ^ word.is_negative.at(*offsets[0])
        ^ (FLAGS[0].at(0, 1) if random.random() < 0.2 else pc.ZERO)
    )
    rule = pc.Rule(
        2, [pc.Phase(word.assigned(total & mask) | {FLAGS[0]: spill})], word.bits, FLAGS, FLAGS
    )
    port = Port(word.bits, np.flatnonzero(np.tile(inside, 8)))
    start = np.random.default_rng(0).integers(0, 2, (1, port.width(torus)), np.uint8)
    everything, found = Port(rule.channels), []
    for backend in "native-words", "numpy":
        use = Use(is_stepwise=True, ports=(port,))
        machine = backends.prepare(rule, torus, backend, use).for_shots(1).new_machine()
        found.append(np.empty((1, everything.width(torus)), np.uint8))
        steps = [machine.clear(), machine.write(port, start), machine.advance(9)]
        machine.run([*steps, machine.read(everything, found[-1])], np.zeros(1, np.int64))
    assert np.array_equal(*found)


@pytest.mark.skipif(not X86, reason="on that processor, the other tests run this code")
def test_the_kernels_are_vector_code_on_arm_too():
    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()
    try:
        machine = llvm.Target.from_triple("aarch64-linux-gnu").create_target_machine(opt=2)
    except RuntimeError:
        pytest.skip("this build of LLVM has no back end for Arm")
    loops = plan_of(rule_for(pc.compile("gross", noise="circuit"))).loops
    shapes = dict.fromkeys((loop.kernel, (False,) * len(loop.accesses)) for loop in loops)
    assembly = machine.emit_assembly(llvm.parse_assembly(kernels.emit(list(shapes), 16, 16, 0)))
    assert all(f"{name}\tv" in assembly for name in ("sqadd", "umin", "abs"))


@given(st.integers(0, 70), st.integers(0, 20), st.booleans(), st.booleans())
def test_sparse_products_of_packed_bits(bits, width, takes_packed, gives_packed):
    generator = np.random.default_rng(bits)
    matrix, rows = (
        generator.integers(0, 2, shape, np.uint8) for shape in ((bits, width), (5, bits))
    )

    def packed(array, is_packed):
        return np.packbits(array, axis=1, bitorder="little") if is_packed else array

    product = backends.product(
        csr_matrix(matrix), takes_packed=takes_packed, gives_packed=gives_packed
    )
    assert np.array_equal(
        product(packed(rows, takes_packed)), packed(rows @ matrix % 2, gives_packed)
    )


def test_packed_detections():
    circuit = stim.Circuit.generated(
        "repetition_code:memory", distance=4, rounds=4, after_clifford_depolarization=0.1
    )
    model = pc.FaultModel.from_dem(circuit)
    decoder, finite = pc.compile(model).on(), model.on()
    detections = circuit.compile_detector_sampler(seed=1).sample(200).view(np.uint8)
    expected = finite.predicted(decoder.decode_history(finite.as_events(detections)).corrections)
    packed = np.packbits(detections, axis=1, bitorder="little")
    assert expected.any()
    assert np.array_equal(decoder.decode_detectors(packed, bit_packed=True), expected)
    assert np.array_equal(decoder.decode_detectors(detections), expected)
    for wrong, message in (
        (detections, "shape"),
        (packed | 128, "only 15 bits"),
        (packed * 1.0, "uint8"),
    ):
        with pytest.raises(pc.PolycodesError, match=message):
            decoder.decode_detectors(wrong, bit_packed=True)
