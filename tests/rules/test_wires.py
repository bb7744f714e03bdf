"""The hierarchy and the epochs on wires do what their versions with long reach do."""

import numpy as np
import pytest

import polycodes as pc
from polycodes.automaton.signals import FOREVER, Clock
from polycodes.codes.boundaries.boundary import present
from polycodes.decoding.recording import record
from polycodes.engine.machine import Port


def frames(recipe, code, size, errors, history, names, **parameters):
    placed = pc.compile(code, recipe, errors=errors, **parameters).on(size)
    rule, torus = placed.rule, pc.Code.load(code).on(size).torus
    channels = tuple(c for c in rule.channels if c.name.split("@")[0] in names)
    run = record(rule, torus, Port(rule.inputs), history, len(history), channels)
    return {c.name: run.of([c])[:, 0].reshape(-1, size, size) for c in channels}


@pytest.mark.parametrize(
    ("code", "errors", "parameters"),
    [
        ("toric", "X", {"q": 3, "timing": "proof", "substeps": 0, "t0": 3}),
        ("surface", "X", {"substeps": 1, "splitting_period": 3}),
        ("surface", "Z", {"substeps": 0, "splitting_period": 4, "splitting_delay": 5}),
    ],
)
def test_every_site_holds_what_it_does_in_the_papers_hierarchy(code, errors, parameters):
    size, steps, patch = 16, 96, pc.Code.load(code).on(16)
    _, (events,) = pc.sample_history(patch, p=0.02, shots=1, seed=1, rounds=steps, errors=errors)
    exists = present(patch.sector(errors).omitted_checks, patch.torus).ravel()
    history = np.zeros((steps + 3, size * size), np.uint8)
    history[2:, exists] = events
    names, parameters = {"defect0", "message0.00", "message0.10"}, parameters | {"K": 4}
    far = frames("corner-hierarchical", code, size, errors, history, names, **parameters)
    near = frames("corner-wired", code, size, errors, history[2:], names, **parameters)
    for name in names:
        for level, spacing in enumerate([1, 2, 4, 8]):
            middle = spacing // 2
            ours = near[f"{name}@{min(level, 1)}"][::spacing, middle::spacing, middle::spacing]
            theirs = far[f"{name}@{level}"][2::spacing, ::spacing, ::spacing]
            assert theirs.any() or name != "defect0"
            assert np.array_equal(ours, theirs), (name, level)


@pytest.mark.parametrize(("code", "errors"), [("toric", "Z"), ("surface", "X"), ("surface", "Z")])
def test_the_strings_along_the_wires_differ_from_the_papers_only_by_stabilizers(code, errors):
    patch = pc.Code.load(code).on(16)
    _, events = pc.sample_history(patch, p=0.008, shots=200, seed=2, errors=errors)
    near, far = (
        pc.compile(code, recipe, errors=errors, substeps=1).on(patch).decode_history(history)
        for recipe, history in [
            ("corner-wired", events),
            ("corner-hierarchical", np.pad(events, ((0, 0), (2, 0), (0, 0)))),
        ]
    )
    both = near.converged & far.converged
    difference = (near.corrections ^ far.corrections)[both]
    assert both.mean() > 0.9
    assert difference.any()
    assert not (difference @ patch.check_matrix(errors).T % 2).any()
    assert not (difference @ patch.observables(errors).T % 2).any()


def test_nothing_in_the_wired_hierarchy_grows_with_the_size():
    rules = [pc.compile("surface", "corner-wired").on(size).rule for size in (16, 64, 256)]
    assert len({(rule.range, rule.bits_per_cell, len(rule.phases)) for rule in rules}) == 1
    assert rules[0].range <= 3
    assert {node.period for node in rules[-1].nodes if isinstance(node, Clock)} == {10}


def test_a_shallow_hierarchy_has_blocks_of_about_the_logarithm_of_the_size():
    decoder = pc.compile("toric", "corner-hierarchical", shallow=True)
    tops = [max(c.spacing for c in decoder.on(size).rule.channels) for size in (16, 40, 256, 512)]
    assert tops == [4, 8, 8, 16]
    options = {"p": 0.005, "noise": "phenomenological", "shots": 2000, "seed": 1}
    small, large = (pc.sample("toric", decoder, size=size, **options) for size in (8, 32))
    assert large.failures < small.failures / 2


@pytest.mark.parametrize(
    ("code", "size", "p", "t0"), [("toric", 32, 0.06, 4), ("haah", 8, 0.004, 8)]
)
def test_wired_epochs_end_when_counted_ones_do(code, size, p, t0):
    patch = pc.Code.load(code).on(size)
    syndromes = pc.sample_errors(patch, p=p, shots=100, seed=1) @ patch.check_matrix().T % 2
    steps = t0 * (size - 1)  # The end of the epoch that reaches the root.
    counted, wired = (
        pc.compile(code, "division", t0=t0, wired=flag, max_steps=steps).on(patch)
        for flag in (False, True)
    )
    expected, found = counted.decode_batch(syndromes), wired.decode_batch(syndromes)
    assert expected.steps.max() > steps // 2
    assert np.array_equal(found.corrections, expected.corrections)
    assert np.array_equal(found.steps, expected.steps)
    assert not any(isinstance(n, Clock) and n.period == FOREVER for n in wired.rule.nodes)


@pytest.mark.parametrize(
    ("code", "recipe", "size", "parameters", "cause"),
    [
        ("repetition", "corner-wired", 16, {}, "two dimensions"),
        ("toric", "corner-wired", 18, {}, "nearest sizes"),
        ("toric", "division", 18, {"wired": True}, "power of two"),
        ("toric", "division", 16, {"wired": True, "t0": 6}, "multiple of 4"),
    ],
)
def test_what_does_not_fit_a_tree_is_refused(code, recipe, size, parameters, cause):
    with pytest.raises(pc.PolycodesError, match=cause):
        pc.compile(code, recipe, **parameters).on(size)


def test_wired_epochs_verify_and_a_wired_hierarchy_has_no_second_layout(cli):
    assert cli("verify", "toric", "--decoder", "division", "--set", "wired=true").status == 0
    with pytest.raises(pc.PolycodesError, match="corner-hierarchical"):
        pc.Layout(pc.compile("toric", "corner-wired"), 16)
