"""A fault model is a value. Whatever is done to it, all its readers agree on it."""

import ast
import dataclasses
import pickle
from pathlib import Path

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from known import generated, strengths, strengths_of, strengths_of_dem

import polycodes as pc
from polycodes.codes.boundaries.boundary import present
from polycodes.decoding.chosen_faults import ChosenFaults
from polycodes.decoding.decoder import place, problem_for
from polycodes.faults.sampler import Sampler
from polycodes.interop.peer import as_independent
from polycodes.rules.families import family_named

ROUNDS = 4
STARTS = [
    ("toric", 4, {}),
    ("toric", [[4, 1], [-1, 4]], {"noise": "phenomenological"}),
    ("toric", 4, {"noise": "circuit"}),
    ("rotated-surface", 3, {"noise": "phenomenological", "errors": "Z"}),
    ("rotated-surface", 3, {"noise": "si1000"}),
    ("wen-plaquette", 4, {"bias": 2}),
    ("surface", 3, {"errors": "XZ", "noise": "phenomenological"}),
    ("surface_code:rotated_memory_x", None, {}),
]


@st.composite
def edited_models(draw):
    """A model after some random edits, with its patch."""
    name, size, options = draw(st.sampled_from(STARTS))
    if size is None:
        model = pc.FaultModel.from_dem(generated(name, 3, 0.01))
    else:
        model = pc.FaultModel.from_code(name, p=0.02, size=size, **options)
    patch, generator = model.code.on(size), np.random.default_rng(draw(st.integers(0, 99)))
    kinds = st.sampled_from(["number", "cells", "rounds", "drop", "add", "reverse"])
    for edit in draw(st.lists(kinds, min_size=1, max_size=4)):
        faults, j = list(model.faults), generator.integers(len(model.faults))
        if edit == "number":
            faults[j] = dataclasses.replace(faults[j], probability=generator.uniform(0.02, 0.06))
        elif edit in ("cells", "rounds"):
            layers = [model.layers or ROUNDS + 1] * (edit == "rounds" and model.has_rounds)
            rates = generator.uniform(0.02, 0.06, (*patch.torus.shape, *layers))
            faults[j] = faults[j].with_probabilities(rates)
        elif edit == "add":
            x, *_, y = model.code.variables * 2
            effect = ["0"] * len(model.sector.slots)
            effect[generator.integers(len(effect))] = generator.choice([f"1 + {x}", f"{x}^2 + {y}"])
            faults.append(pc.Fault.from_effect(model.sector, f"N{len(faults)}", effect, 0.03))
        elif edit == "drop" and len(faults) > 1:
            del faults[j]
        model = dataclasses.replace(model, faults=faults[:: -1 if edit == "reverse" else 1])
    return model, patch


def scalar_layout(model, patch, layers):
    """(detectors, probability) of each fault, read off the polynomials one term at a time."""
    torus, sector = patch.torus, model.sector
    checks, slots = (present(each, torus) for each in (sector.omitted_checks, sector.omitted_slots))
    rows = np.cumsum(checks).reshape(len(checks), -1) - 1

    def cell(origin, offset):
        return torus.index(np.add([origin], offset))[0]

    for fault in model.faults:
        table, allowed = fault.probabilities, present([fault.omitted], torus)[0]
        had = table.shape[-1]
        table = np.broadcast_to(table, (*torus.shape, had))
        for t, *origin in np.ndindex(layers, *torus.shape):
            entry = t if had == layers else 0 if t == 0 else -1 if t == layers - 1 else had // 2
            lit = set()
            for delay, syndrome in enumerate(fault.syndromes):
                for u, a in syndrome.terms:
                    if checks[a].ravel()[cell(origin, u)]:
                        lit ^= {(t + delay) * checks.sum() + rows[a, cell(origin, u)]}
            exists = all(slots[j].ravel()[cell(origin, u)] for u, j in fault.effect.terms)
            if exists and allowed[*origin] and max(lit, default=0) < layers * checks.sum():
                yield lit, (), table[*origin, entry]


@pytest.mark.filterwarnings("ignore:some faults that exclude each other")
@settings(max_examples=60, phases=[Phase.generate])
@given(edited_models())
@pytest.mark.slow
def test_what_is_printed_sampled_exported_and_decoded_agrees(edited):
    model, patch = edited
    finite = model.on(patch, rounds=ROUNDS if model.has_rounds and not model.layers else None)
    columns = finite.events.T.tolil().rows
    laid = strengths(zip(columns, [()] * len(columns), finite.probabilities, strict=True))
    assert laid == pytest.approx(strengths(scalar_layout(model, patch, finite.layers)))

    words = str(model).split()
    for j, fault in enumerate(model.faults):
        own = finite.probabilities[finite.places[:, 1] == j]
        assert {fault.name, f"{fault.probability:.4g}"} <= set(words)
        assert fault.has_table or set(own) <= {fault.probability}
        assert set(own) <= set(fault.probabilities.ravel())

    # Exclusive faults differ from independent ones at second order.
    exported, listed = strengths_of_dem(finite.to_dem()), strengths_of(finite)
    is_exclusive = model.sector.errors == "XZ"
    assert exported == pytest.approx(listed, abs=0.02 if is_exclusive else 1e-12)

    shots, sampler = 20_000, Sampler(finite, 1)
    effects, events = sampler.drawn(np.arange(shots))
    detections, flips, _ = finite.to_dem().compile_sampler(seed=1).sample(shots)
    theirs = np.hstack([finite.as_events(detections.view(np.uint8)).reshape(shots, -1), flips])
    ours = np.hstack([events.reshape(shots, -1), sampler.flipped(effects)])
    for statistic in (lambda bits: bits, lambda bits: bits ^ np.roll(bits, 1, axis=1)):
        a, b = statistic(ours).mean(axis=0), statistic(theirs).mean(axis=0)
        assert (abs(a - b) <= 5 * np.sqrt((a + b) / shots) + 0.01 * is_exclusive).all()

    peer = as_independent(finite)
    assert peer.events @ peer.probabilities == pytest.approx(
        finite.events @ finite.probabilities, abs=0.13 if is_exclusive else 1e-12
    )

    decoder = pc.compile(model, family_named("filter"))
    problem = problem_for(decoder, patch.torus, finite.layers)
    space, axes = model.sector.omitted_checks, len(patch.torus.shape)
    exists = present(space, patch.torus).reshape(len(space), -1)
    rows, told = np.cumsum(exists).reshape(exists.shape) - 1, []
    for fault in problem.faults.faults:
        table = np.broadcast_to(fault.probabilities[..., 0], problem.torus.shape)
        for origin in np.argwhere(table):
            lit = set()
            for u, a in fault.syndromes[0].terms:
                point = np.add(origin, u)
                cell = patch.torus.index(point[np.newaxis, :axes])[0]
                lit ^= (
                    {sum(point[axes:]) * finite.checks + rows[a, cell]}
                    if exists[a, cell]
                    else set()
                )
            told.append((lit, (), table[*origin]))
    assert strengths(told) == pytest.approx(laid)

    chosen = ChosenFaults(place(decoder, patch, "numpy"), finite.layers - 1)
    assert (chosen.events != finite.events.T).nnz == 0
    assert pickle.loads(pickle.dumps(model)) == model


@pytest.mark.parametrize(("name", "size", "options"), STARTS[1:])
def test_a_copy_of_a_model_is_as_good_as_the_model(name, size, options, tmp_path):
    if size is None:
        model = pc.FaultModel.from_dem(generated(name, 3, 0.01))
    else:
        model = pc.FaultModel.from_code(name, p=0.01, size=size, **options)
    copy = pc.FaultModel(model.sector, model.faults)
    assert copy == model == dataclasses.replace(model)
    decoder = pc.compile(copy, family_named("filter"), iterations=5)
    decoder.save(tmp_path / "saved.json")
    saved = pc.Decoder.load(tmp_path / "saved.json")
    assert saved == decoder == pc.compile(model, family_named("filter"), iterations=5)
    counts = [pc.sample(each, saved, size=size, shots=300, seed=1) for each in (model, copy)]
    assert counts[0] == counts[1]
    assert counts[0].failures


def test_no_other_package_can_tell_where_a_model_came_from():
    package = Path(pc.__file__).parent
    telling = {
        "noise_model",
        "source_dem",
        "readout",
        "DetectorModel",
        "SectorWithReadout",
        "Readout",
    }
    for path in package.rglob("*.py"):
        # Programs have no fault model, and a readout of their own.
        if path.relative_to(package).parts[0] not in ("faults", "computation"):
            for node in ast.walk(ast.parse(path.read_bytes())):
                assert getattr(node, "attr", getattr(node, "name", None)) not in telling, path
                module = getattr(node, "module", None) or ""
                assert not module.startswith(("polycodes.faults.dem", "polycodes.faults.of_")), path


def test_no_function_stands_in_for_a_private_attribute():
    for path in Path(pc.__file__).parent.rglob("*.py"):
        for function in ast.parse(path.read_bytes()).body:
            if isinstance(function, ast.FunctionDef) and not function.name.startswith("_"):
                given = {argument.arg for argument in function.args.args}
                for node in ast.walk(function):
                    if isinstance(node, ast.Attribute) and getattr(node.value, "id", "") in given:
                        is_private = node.attr.startswith("_") and not node.attr.endswith("__")
                        assert not is_private, (path, function.name)


def test_an_edited_probability_is_the_one_that_is_sampled():
    model = pc.FaultModel.from_code("toric", p=0.01)
    faults = tuple(dataclasses.replace(fault, probability=0.3) for fault in model.faults)
    options = {"size": 8, "shots": 2000, "seed": 1}
    made = pc.sample(pc.FaultModel.from_code("toric", p=0.3), "division", **options)
    assert made.failure_rate > 0.7
    for edited in dataclasses.replace(model, faults=faults), model.with_probabilities(0.3):
        assert pc.sample(edited, "division", **options) == made


def test_a_fault_added_by_hand_reaches_the_decoder():
    model = pc.FaultModel.from_code("toric", p=0.005)
    string = pc.Fault.from_effect(model.sector, "XXX", ["1 + y + y^2", "0"], 0.02)
    edited = pc.FaultModel(model.sector, [*model.faults, string])
    options = {"size": 9, "shots": 2000, "seed": 1}
    blind = pc.sample(edited, pc.compile("toric"), **options).failures
    assert pc.sample(edited, **options).failures < blind / 1.2
    (low, high) = pc.sweep(edited, "division", sizes=[6], ps=[0.002, 0.02], shots=2000, seed=1)
    assert (low.metadata["noise"], low.metadata["p"]) == ("listed", 0.002)
    assert low.stats.failures < high.stats.failures / 3


def test_edits_that_are_refused():
    model = pc.FaultModel.from_code("toric", p=0.01, errors="XZ")
    x, *_ = model.faults
    sized = model.with_probabilities({"X0": np.full((4, 4), 0.1)})
    circuit = pc.FaultModel.from_code("rotated-surface", p=0.01, noise="circuit", size=3)
    long = circuit.with_probabilities({"F0": np.full((*circuit.on().patch.torus.shape, 9), 0.1)})
    replace = dataclasses.replace
    for call, message in [
        (lambda: model.with_probabilities({"X9": 0.1}), "unknown fault 'X9'"),
        (lambda: model.with_probabilities([0.1]), "each of the 6 kinds"),
        (lambda: model.with_probabilities(0.4), "X0, Z0, Y0 have one location"),
        (lambda: model.with_probabilities({"X0": [0.1, 0.2]}), "an axis for each of the 2"),
        (lambda: model.with_probabilities({"X0": [[0.1, np.nan]]}), r"got nan at \[0, 1\]"),
        (lambda: sized.with_probabilities({"X1": np.zeros((5, 5))}), "over the same cells"),
        (lambda: pc.sample(sized, "division", size=5, shots=1), "one size, which is 4x4"),
        (
            lambda: pc.sample(replace(circuit), "division", size=5, shots=1),
            "one size, which is 3x3",
        ),
        (lambda: pc.threshold(sized, "division"), "several sizes"),
        (lambda: long.on(rounds=4), "probabilities for 9 layers"),
        (lambda: replace(x, probability=1.5), "from 0 to 1"),
        (lambda: replace(model, faults=[replace(x, effect=x.effect.shifted((1, 0)))]), "add up"),
        (lambda: replace(model, faults=circuit.faults), "polynomials in each syndrome"),
        (lambda: replace(model, faults=[replace(x, observables=(0,))]), "has observables"),
        (lambda: pc.sample(pc.compile("toric", "division").faults, size=4, shots=1), "no prob"),
        (lambda: pc.sample(model, size=4, shots=1, bias=3), "has its own noise"),
    ]:
        with pytest.raises(pc.PolycodesError, match=message):
            call()


def test_a_model_keeps_its_size_through_edits():
    twisted, rates = [[3, 1], [-1, 3]], np.linspace(0.01, 0.2, 20)
    model = pc.FaultModel.from_code("toric", noise=pc.NoiseModel(data=rates), size=twisted)
    for copy in pc.FaultModel(model.sector, model.faults), model.with_probabilities({"X1": 0.1}):
        assert copy.on().patch.size == twisted
        with pytest.raises(pc.PolycodesError, match="of one size"):
            copy.on((1, 10))
    gross = pc.FaultModel.from_code("gross", p=0.01, size=6)
    assert [each.on().patch.size for each in (gross, gross.at(12))] == [[6, 6], [12, 12]]
    circuit = pc.FaultModel.from_code("surface", p=0.01, noise="circuit", size=3)
    assert pc.sample(circuit, "pymatching", shots=1).rounds == 3


def test_faces_may_be_named():
    model = pc.FaultModel.from_code("surface", p=0.03)
    edited = [dataclasses.replace(model.faults[0], omitted=f) for f in ({"first x"}, {(7, 0)})]
    assert len(pc.FaultModel(model.sector, edited[:1]).on(5).probabilities) == 20
    with pytest.raises(pc.PolycodesError, match="unknown face"):
        pc.FaultModel(model.sector, edited[1:])


def test_a_fault_that_no_prior_can_express_gets_a_warning():
    model = pc.FaultModel.from_code("toric", p=0.03).with_probabilities({"X0": 0.97})
    with pytest.warns(pc.PolycodesWarning, match="X0 can be likelier than 1/2"):
        pc.compile(model)
    assert pc.sample(model.on(5).to_dem(), shots=1000, seed=1).failures < 40
