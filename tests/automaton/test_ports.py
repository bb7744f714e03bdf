"""The named ports of a Rule."""

import copy
import dataclasses
import pickle

import numpy as np
import pytest

import polycodes as pc
from polycodes.automaton import properties
from polycodes.automaton.rule import fingerprint
from polycodes.decoding.decoder import problem_for
from polycodes.engine.machine import Port
from polycodes.errors import Refuted
from polycodes.hardware.verilog import design

A, B, C, D = map(pc.Channel, "abcd")
PHASES = [pc.Phase({B: B ^ A & C, D: A.at(1)})]
PLAIN = pc.Rule(1, PHASES, (A,), (B,), (A,))
INPUTS, OUTPUTS = {"hints": [C], "events": [A]}, {"corrections": [B], "confidence": [D]}
NAMED = pc.Rule(1, PHASES, INPUTS, OUTPUTS, [A])


def test_plain_tuples_are_the_usual_ports():
    assert (PLAIN.inputs, PLAIN.outputs) == ((A,), (B,))
    assert (PLAIN.inputs.by_name, PLAIN.outputs.by_name) == (
        {"events": (A,)},
        {"corrections": (B,)},
    )
    assert dataclasses.replace(PLAIN, inputs=(*PLAIN.inputs, C)).inputs["events"] == (A, C)


def test_named_ports_are_a_flat_tuple_too():
    assert (NAMED.inputs, NAMED.inputs[1], NAMED.outputs[:1]) == ((C, A), A, (B,))
    assert (NAMED.inputs["events"], NAMED.outputs["confidence"]) == ((A,), (D,))
    assert [each in NAMED.inputs for each in ("hints", C, "priors", B)] == [
        True,
        True,
        False,
        False,
    ]


@pytest.mark.parametrize(
    "copied", [dataclasses.replace, copy.deepcopy, lambda rule: pickle.loads(pickle.dumps(rule))]
)
def test_a_copy_keeps_the_names(copied):
    rule = copied(NAMED)
    assert fingerprint(rule) == fingerprint(NAMED)
    assert (list(rule.inputs.by_name), rule.inputs["events"]) == (list(INPUTS), rule.pending)


def test_a_rule_that_was_pickled_with_plain_tuples_gets_the_usual_ports():
    old = copy.copy(PLAIN)
    vars(old).update(inputs=(A,), outputs=(B,))
    rule = pickle.loads(pickle.dumps(old))
    assert rule.inputs["events"] == rule.pending


def test_only_further_ports_change_a_fingerprint():
    usual = pc.Rule(1, PHASES, {"events": [A]}, {"corrections": [B]}, [A])
    assert fingerprint(PLAIN)[:16] == fingerprint(usual)[:16] == "e0d7cd339e6ada87"
    swapped = dataclasses.replace(NAMED, inputs={"events": [C], "hints": [A]})
    assert fingerprint(swapped) != fingerprint(NAMED)


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: NAMED.inputs["event"], "did you mean 'events'"),
        (lambda: pc.Ports([A]), "must map names to channels"),
        (lambda: pc.Ports({0: [A]}), "the name of a port"),
        (lambda: pc.Ports({"events": A}), "must be a list"),
        (lambda: pc.Ports({"events": [A & B]}), "polycodes.Channel"),
        (lambda: pc.Rule(1, PHASES, {}, [B], [A]), "number of inputs"),
    ],
)
def test_mistakes_are_named(mistake, message):
    with pytest.raises(pc.PolycodesError, match=message):
        mistake()


def test_the_checks_read_events_and_corrections_by_name():
    problem = problem_for(pc.compile("surface", "division"))
    flips = problem.flipped([problem.defects[0]] * 2)

    def check(updates):
        rule = dataclasses.replace(
            problem.rule(pc.Phase(updates | {D: ~D})),
            inputs={"hints": [C], "events": problem.defects},
            outputs={"confidence": [D], "corrections": problem.corrections},
        )
        masks, epsilon = problem.masks, problem.sector.excitation_map
        properties.check_consistent(rule, rule.phases, epsilon, masks.check_masks, problem.torus)
        properties.check_within(rule, rule.phases, masks.slot_masks, problem.torus)

    check(flips)
    with pytest.raises(Refuted, match="do not change by ε"):
        check(flips | {problem.defects[0]: pc.ZERO})


def test_only_the_chosen_ports_have_pins():
    ports = (
        {"checks": Port(NAMED.inputs["events"])},
        {"corrections": Port(NAMED.outputs["corrections"])},
    )
    text = design(NAMED, pc.Torus.parse(4, 1), *ports, "")
    event = NAMED.channels.index(A)
    assert f"next_r{event} = reset ? 1'd0 : load ? {{checks[0]}}" in text
    assert (text.count("load ? {checks["), text.count("  assign corrections[")) == (1, 2)


def test_a_stream_reads_a_port():
    decoder = pc.compile("toric", "corner-streaming").on(5)
    stream = decoder.stream(shots=3)
    _, events = pc.sample_history(decoder.patch, p=0.05, shots=3, seed=1, rounds=4)
    for each in events.swapaxes(0, 1):
        stream.push(each)
    corrections = stream.read(decoder.rule.outputs["corrections"])
    assert corrections.any()
    assert np.array_equal(corrections, stream.corrections())
    with pytest.raises(pc.PolycodesError, match="no channel 'a'"):
        stream.read([A])
