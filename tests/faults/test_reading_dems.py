"""Reading detector error models: the kinds that are found, and that they give back every fault."""

import dataclasses
import random
import re

import numpy as np
import pytest
import stim
from known import generated

import polycodes as pc
from polycodes.faults.dem.model import DetectorModel
from polycodes.noise.channels import strength_of

ROTATED, REPETITION = "surface_code:rotated_memory_z", "repetition_code:memory"
XYZ = "color_code:memory_xyz"


def memory(task, distance, rounds):
    noise = ("after_clifford_depolarization", "before_round_data_depolarization")
    rates = dict.fromkeys((*noise, "before_measure_flip_probability"), 0.002)
    return stim.Circuit.generated(task, distance=distance, rounds=rounds, **rates)


def laid_out(model):
    """The strength of each (detectors, observables), from the kinds in every cell and layer."""
    torus, folded, numbers = model.lattice.torus, model.folded, model.numbers
    flips = np.zeros((folded.qubits.size, folded.observables.shape[0]), np.uint8)
    flips[folded.qubits.ravel()] = folded.observables.T.toarray()
    found = {}
    for kind in folded.kinds:
        strengths = strength_of(kind.probabilities).reshape(torus.cells, -1)[:, model.layers]
        cells, layers = np.nonzero(strengths)
        lit = [
            numbers[layers + delay, check, torus.neighbours(offset)[cells]].tolist()
            for delay, syndrome in enumerate(kind.syndromes)
            for offset, check in syndrome.terms
        ]
        flipped = np.zeros((len(cells), flips.shape[1]), np.uint8)
        for offset, qubit in kind.effect.terms:
            flipped ^= flips[qubit * torus.cells + torus.neighbours(offset)[cells]]
        for *row, own, strength in zip(*lit, flipped, strengths[cells, layers], strict=True):
            key = frozenset(row) - {-1}, frozenset(np.flatnonzero(own).tolist())
            assert key not in found
            found[key] = strength
    return found


def as_stim_lists(source, detectors):
    """The same from Stim, as these detectors see it, and the certain flips."""
    if isinstance(source, stim.Circuit):
        options = {"approximate_disjoint_errors": True, "allow_gauge_detectors": True}
        source = source.detector_error_model(**options)
    found, inverted = {}, set()
    for error in (each for each in source.flattened() if each.type == "error"):
        rate, targets = error.args_copy()[0], set()
        for target in error.targets_copy():
            targets ^= {str(target)}
        inverted ^= targets if rate > 0.5 else set()
        lit, flipped = (frozenset(int(t[1:]) for t in targets if t[0] == kind) for kind in "DL")
        if (key := (lit & detectors, flipped))[0] and 0 < rate < 1:
            found[key] = found.get(key, 0) + strength_of(min(rate, 1 - rate))
    return found, inverted - {"^"}


def read(source, **options):
    """The model, once it is seen to say what Stim says. Of faults that look alike, one is kept."""
    model = DetectorModel.read(source, **options)
    given, inverted = as_stim_lists(source, frozenset(model.numbers[model.numbers >= 0].tolist()))
    found = laid_out(model)
    assert sorted(map(sorted, {lit for lit, _ in given})) == sorted(sorted(lit) for lit, _ in found)
    assert np.allclose([given[key] for key in found], list(found.values()), 1e-9, 0)
    assert inverted == {f"D{each}" for each in model.inverted_detectors} | {
        f"L{each}" for each in model.inverted_observables
    }
    whole = pc.FaultModel.from_dem(source, heralds="checks", **options)
    if whole.detectors < 2000:
        exported, flipped = as_stim_lists(whole.on().to_dem(), frozenset(range(whole.detectors)))
        assert (exported, flipped) == (pytest.approx(given), inverted)
    return model


def kinds(source, **options):
    return len(read(source, **options).folded.kinds)


def fitted(seed, distance, decompose):
    """Rough probabilities, with a tenth of the edges missing."""
    pick, lines = random.Random(seed), []
    dem = memory(ROTATED, distance, 5).detector_error_model(decompose_errors=decompose)
    for line in str(dem.flattened()).splitlines():
        if not (error := re.fullmatch(r"error\((.*)\)(.*)", line)):
            lines.append(line)
        elif "^" in line or line.count("D") != 2 or pick.random() > 0.1:
            lines.append(f"error({float(error[1]) * pick.uniform(0.5, 2)}){error[2]}")
    return stim.DetectorErrorModel("\n".join(lines))


@pytest.mark.parametrize("decompose", [True, False])
@pytest.mark.parametrize(("seed", "distance"), [(0, 5), (1, 5), (2, 7)])
def test_a_fitted_model_keeps_its_sectors_apart(seed, distance, decompose):
    model = read(fitted(seed, distance, decompose))
    assert (len(model.folded.kinds), len(model.used)) == (6, 3 * (distance**2 - 1))


@pytest.mark.parametrize("task", [ROTATED, "surface_code:unrotated_memory_z"])
def test_the_sectors_do_not_depend_on_the_probabilities(task):
    dem = memory(task, 3, 3).detector_error_model().flattened()
    for pick in map(random.Random, range(8)):
        text = re.sub(
            r"error\((.*)\)",
            lambda m, pick=pick: f"error({float(m[1]) * pick.lognormvariate(0, 1)})",
            str(dem),
        )
        scattered = DetectorModel.read(stim.DetectorErrorModel(text))
        assert scattered.used.tolist() == DetectorModel.read(dem).used.tolist()


def test_rare_edges_between_the_sectors_do_not_join_them():
    dem = fitted(0, 5, True)
    used = DetectorModel.read(dem).used
    others = np.setdiff1d(np.arange(dem.num_detectors), used)
    for i in range(5, 45, 8):
        dem += stim.DetectorErrorModel(f"error(1e-5) D{used[i + 12]} D{others[i]}")
    model = read(dem)
    assert np.array_equal(model.used, used)
    assert len(model.folded.kinds) <= 7


def test_a_good_qubit_does_not_cut_a_sector_in_two():
    lines = (f"error({1e-3 if i == 6 else 0.05}) D{i} D{i + 1}" for i in range(13))
    dem = "\n".join(["error(0.05) D0 L0", *lines, "error(0.05) D13"])
    assert len(read(stim.DetectorErrorModel(dem)).used) == 14


def colour_in_both_bases(distance, rounds):
    """Both checks of a face have the same (x, y, round), and then their colour and basis."""
    places = memory(XYZ, distance, 2).get_final_qubit_coordinates()
    layers = [
        each.targets_copy() for each in memory(XYZ, distance, 2).flattened() if each.name == "CX"
    ]
    pairs = [[(a.value, b.value) for a, b in zip(t[::2], t[1::2], strict=True)] for t in layers[:6]]
    faces = sorted({b for layer in pairs for _, b in layer})
    data, count, spare = sorted(set(places) - set(faces)), 2 * len(faces), len(places)
    supports = [[a for layer in pairs for a, b in layer if b == face] for face in faces]
    edge = [*(qubit for qubit in data if not places[qubit][1]), spare]
    checks = " ".join("*".join(f"{p}{q}" for q in each) for p in "ZX" for each in supports)
    logicals = " ".join("*".join(f"{p}{q}" for q in edge) for p in "ZX")
    observe = f"MPP {logicals}\nOBSERVABLE_INCLUDE(0) rec[-1]\nOBSERVABLE_INCLUDE(1) rec[-2]\n"
    detect = "SHIFT_COORDS(0, 0, 1)\n"
    for i, (x, y) in enumerate(places[face] for face in faces * 2):
        note = y % 3 + 3 * (i >= len(faces))
        detect += f"DETECTOR({x}, {y}, 0, {note}) rec[{i - count}] rec[{i - 2 * count}]\n"
    ancillas, cycle = " ".join(map(str, faces)), ""
    for basis, order in ("Z", 1), ("X", -1):
        cycle += f"R{basis} {ancillas}\n"
        for layer in pairs:
            targets = " ".join(str(qubit) for pair in layer for qubit in pair[::order])
            cycle += f"CX {targets}\nDEPOLARIZE2(0.001) {targets}\n"
        cycle += f"M{basis}(0.001) {ancillas}\n"
    noise, perfect = f"DEPOLARIZE1(0.001) {' '.join(map(str, data))}\n", f"MPP {checks}\n"
    return stim.Circuit(
        observe + perfect + (noise + cycle + detect) * rounds + perfect + detect + observe
    )


@pytest.mark.parametrize("distance", [5, 7])
def test_a_colour_code_with_observables_in_both_bases(distance):
    model = read(colour_in_both_bases(distance, 4))
    assert (len(model.used), model.measured_rounds) == (model.detectors, 5)
    assert len(model.folded.detectors) == 2


@pytest.mark.parametrize(("distance", "rounds"), [(3, 10), (5, 5), (5, 6), (5, 9), (7, 11)])
@pytest.mark.slow
def test_the_xyz_colour_code_has_a_period_of_three_rounds(distance, rounds):
    model = read(memory(XYZ, distance, rounds))
    assert (model.period, model.measured_rounds) == (3, rounds)
    assert len(model.used) == model.detectors
    assert len(model.folded.kinds) < 240


@pytest.mark.parametrize(("rounds", "sectors"), [(2, "one"), (5, "one"), (5, "both")])
def test_coordinates_without_a_round(rounds, sectors):
    circuit = memory(ROTATED, 5, rounds).flattened()
    bare = stim.Circuit(re.sub(r"(DETECTOR\(.*), \d+\)", r"\1)", str(circuit)))
    model = read(bare, sectors=sectors)
    assert model.measured_rounds == rounds + 1
    assert len(model.folded.kinds) == (6 if sectors == "one" else kinds(circuit, sectors=sectors))


@pytest.mark.parametrize("rounds", [4, 101, 102])
@pytest.mark.parametrize("rate", [1, 0.9])
def test_a_likely_fault_is_a_certain_flip_and_an_unlikely_fault(rate, rounds):
    text = str(memory(REPETITION, 5, rounds))
    model = read(stim.Circuit(text.replace("    MR", f"    X_ERROR({rate}) 8\n    MR")))
    assert len(model.inverted_detectors) == rounds - 1
    assert model.inverted_observables == (0,) * ((rounds - 1) % 2)


@pytest.mark.parametrize("detectors", ["", "detector D2", "error(1) D1"])
def test_faults_that_only_flip_observables(detectors):
    model = read(stim.DetectorErrorModel(f"error(0.1) L0\nerror(0.8) L2\n{detectors}"))
    assert (model.folded.kinds, model.folded.observables.shape) == ([], (3, 1))
    assert model.listing.strengths == pytest.approx(strength_of(np.array([0.1, 0.2])))
    assert (model.numbers.tolist(), model.layers.tolist()) == ([[[-1]]], [0])


def test_gauge_detectors():
    text = str(memory(REPETITION, 5, 4).flattened())
    model = read(stim.Circuit(text.replace("\nTICK", "\nH 2\nTICK", 1)))
    assert model.listing.strengths.max() == strength_of(0.5)


def with_heralds(circuit, channel, after, coordinates):
    """A herald for each target of some noise, with no change to what the other detectors read."""
    result, records, heralds = stim.Circuit(), [], []
    places = circuit.get_final_qubit_coordinates()
    for each in circuit.flattened():
        targets, now = each.targets_copy(), result.num_measurements
        if each.name in ("DETECTOR", "OBSERVABLE_INCLUDE"):
            targets = [stim.target_rec(records[target.value] - now) for target in targets]
        result.append(each.name, targets, each.gate_args_copy())
        records += range(now, result.num_measurements)
        for qubit in (target.value for target in targets if each.name == after):
            place = ", ".join(map(str, [*places.get(qubit, [qubit]), 0])) if coordinates else ""
            heralds.append(result.num_detectors)
            result += stim.Circuit(f"{channel} {qubit}\nDETECTOR({place}) rec[-1]")
    return result, heralds


@pytest.mark.parametrize(
    ("task", "channel", "after", "coordinates"),
    [
        (ROTATED, "HERALDED_ERASE(0.01)", "DEPOLARIZE1", True),
        (ROTATED, "HERALDED_ERASE(0.01)", "DEPOLARIZE2", False),
        (ROTATED, "HERALDED_PAULI_CHANNEL_1(0, 0, 0.01, 0.01)", "DEPOLARIZE1", False),
        (ROTATED, "HERALDED_PAULI_CHANNEL_1(0.01, 0.01, 0, 0)", "DEPOLARIZE2", True),
        (REPETITION, "HERALDED_ERASE(0.01)", "DEPOLARIZE2", True),
        (REPETITION, "HERALDED_PAULI_CHANNEL_1(0, 0.01, 0, 0)", "DEPOLARIZE1", False),
    ],
)
def test_heralds_are_kept_and_the_other_sector_is_not(task, channel, after, coordinates):
    plain = memory(task, 5, 4)
    circuit, heralds = with_heralds(plain, channel, after, coordinates)
    model = read(circuit)
    assert set(heralds) <= set(model.used.tolist())
    assert len(model.used) == len(heralds) + len(DetectorModel.read(plain).used)
    assert model.measured_rounds == 5


def test_a_check_in_a_corner_is_no_herald():
    options = {"distance": 5, "rounds": 3, "before_round_data_depolarization": 0.01}
    assert kinds(stim.Circuit.generated(ROTATED, **options)) == 2


def test_flags_are_kept():
    """Each lights with faults on several qubits, so it is no herald of one."""
    dem = memory(ROTATED, 5, 4).detector_error_model().flattened()
    used, count = DetectorModel.read(dem).used.tolist(), dem.num_detectors
    errors = [each.targets_copy() for each in dem if each.type == "error"]
    for flag, check in enumerate(used, count):
        near = [each for each in errors if each[0].val == check and len(each) == 2]
        for targets in [[], *near]:
            dem.append("error", 0.001, [*targets, stim.target_relative_detector_id(flag)])
    assert set(range(count, dem.num_detectors)) <= set(read(dem).used.tolist())


def in_blocks(shape):
    """A memory whose REPEAT block is replaced by `shape`, in which @ stands for one round."""
    head, body, tail = re.split(r"REPEAT \d+ \{|\}", str(memory(REPETITION, 5, 9)))
    return stim.Circuit(
        head + shape.replace("@", body).replace("%", body.replace("0.002", "0.01")) + tail
    )


@pytest.mark.parametrize(
    "make",
    [
        lambda: memory(ROTATED, 3, 100),
        lambda: memory(ROTATED, 3, 75).detector_error_model(decompose_errors=True),
        lambda: memory(XYZ, 3, 200),
        lambda: in_blocks("REPEAT 150 {@}\n%REPEAT 201 {%}"),
        lambda: in_blocks("REPEAT 21 {\nREPEAT 70 {@}\n%}"),
        lambda: in_blocks("REPEAT 100 {@%%}"),
    ],
)
def test_a_long_model_is_a_short_one_stretched(make):
    model = read(source := make())
    assert model.detectors == source.num_detectors
    assert model.measured_rounds == 1 + max(
        each[-1] for each in source.get_detector_coordinates().values()
    )
    assert len(model.layers) > 2 * model.rounds


def test_ten_thousand_rounds_are_not_unrolled():
    model = DetectorModel.read(memory(ROTATED, 5, 10_000))
    assert (len(model.folded.kinds), model.measured_rounds, model.period) == (6, 10_001, 1)
    assert np.count_nonzero(model.numbers >= 0) == 12 * 10_001
    assert model.rounds < 25


def test_a_fault_that_lights_nothing_counts_in_every_iteration():
    body = "error(0.1) D0 D1\nerror(0.1) D0 L0\nerror(1e-5) L0\nerror(0.1) D1\n"
    body += "detector(0, 0) D0\ndetector(1, 0) D1\nshift_detectors(0, 1) 2"
    listing = read(stim.DetectorErrorModel(f"repeat 500 {{\n{body}\n}}")).listing
    dark = listing.strengths[listing.lights.getnnz(axis=1) == 0]
    assert dark == pytest.approx([500 * strength_of(1e-5)])


def test_a_model_that_was_not_stretched_has_layers_and_numbers():
    model = read(generated(ROTATED, 3, 0.001))
    bare = dataclasses.replace(model, _stretch=None)
    assert np.array_equal(bare.numbers, model.numbers)
    assert np.array_equal(bare.layers, model.layers)


@pytest.mark.parametrize(
    ("suffix", "text", "message"),
    [
        ("stim", "H 0\nM(0.1) 0\nOBSERVABLE_INCLUDE(0) rec[-1]", "Stim cannot use it"),
        ("dem", "error(0) D0\ndetector D1", "add noise"),
        ("dem", "error(0.1) D0 # \0\nerror(0.1) D1", "NUL"),
        ("dem", "repeat 1 {\n" * 100_000, "depth of REPEAT"),
        ("stim", "REPEAT 2 {\n" * 40 + "X_ERROR(0.1) 0\n" + "}\n" * 40, "iterations"),
        ("dem", "error(0.1) D0\nrepeat 1000000000000 {\nshift_detectors 1\n}", "iterations"),
    ],
    ids=range(6),
)
def test_refusals(tmp_path, suffix, text, message):
    (path := tmp_path / f"model.{suffix}").write_text(text)
    with pytest.raises(pc.PolycodesError, match=message):
        DetectorModel.read(path)


def test_rounds_that_only_rare_wrong_outcomes_join_are_one_sector():
    """Half of those edges are sums of two faults at the boundary, by chance."""
    noise = {"before_round_data_depolarization": 0.15, "before_measure_flip_probability": 0.01}
    circuit = stim.Circuit.generated(ROTATED, distance=5, rounds=3, **noise)
    assert len(pc.FaultModel.from_dem(circuit, sectors="coupled").sector.checks) == 2
