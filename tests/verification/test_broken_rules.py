"""Rules that are broken on purpose. `verify` must fail each, for the right reason."""

import dataclasses
import re

import pytest
from mutants import broken

import polycodes as pc
from polycodes.automaton.bits import rewrite
from polycodes.automaton.signals import Clock
from polycodes.errors import Refuted
from polycodes.verification.erosion import erode_growing


def changing(part, name, value=lambda channel, old: channel):
    """In that part, changes the next value of the channels whose names start so."""

    def damage(rule, *_):
        def changed(phase):
            updates = {
                target: value(target, old)
                if getattr(target, "operand", target).name.startswith(name)
                else old
                for target, old in phase.updates.items()
            }
            return dataclasses.replace(phase, updates=updates)

        phases = [changed(phase) if phase.part.startswith(part) else phase for phase in rule.phases]
        return dataclasses.replace(rule, phases=phases)

    return damage


def built_with(**parameters):
    """The Rule of other parameters than those that are stated."""

    def damage(rule, family, problem):
        return family.with_parameters(parameters).first.rule(problem)

    return damage


def gated_on_owed(channel, old):
    past, owed = pc.Channel("event0/-1"), pc.Channel("owed0/0")
    return rewrite([old], lambda node: past | owed if node is past else node)[0]


def never_stopping(rule, *_):
    phases = [dataclasses.replace(p, when=pc.ONE) if p.part == "filter" else p for p in rule.phases]
    return dataclasses.replace(rule, phases=phases)


def without_clocks(channel, old):
    return rewrite([old], lambda node: pc.ZERO if isinstance(node, Clock) else node)[0]


def ending_early(rule, *_):
    return dataclasses.replace(rule, pending=rule.pending[:1])


def finishing_blindly(rule, *_):
    """It states no defects, so only the outcome can give it away."""
    return dataclasses.replace(changing("", "correction")(rule), defects=())


def deaf(channel, old):
    """A message hears nothing from other cells, so defects never learn of each other."""
    return rewrite([old], lambda node: pc.ZERO if hasattr(node, "offset") else node)[0]


FAULTS = [
    ("division", {}, changing("division", "correction"), "do not change by ε"),
    (
        "division",
        {},
        changing("division", "correction0", lambda c, old: old.at(1, 0)),
        "no defect nearby",
    ),
    ("division", {}, finishing_blindly, "ε|still lit"),
    ("division", {"erasing": 1}, built_with(erasing=16), "erased in step"),
    ("division", {}, built_with(t0=5), "can outlast epoch 0"),
    ("division", {}, changing("division", "message", without_clocks), "can outlast"),
    ("division", {}, changing("division", "message", deaf), "not eroded"),
    ("filtered-division", {}, changing("filter", "correction"), "do not change by ε"),
    ("filtered-division", {}, changing("division", "correction"), "do not change by ε"),
    ("filtered-division", {"erasing": 2}, built_with(erasing=16), "erased in step"),
    ("filtered-division", {}, never_stopping, "can still run"),
    ("filtered-division", {}, built_with(iterations=300), "can still run"),
    ("division-streaming", {}, changing("slice", "correction"), "not the syndrome"),
    ("division-streaming", {"erasing": 1}, built_with(erasing=16), "erased before its timer"),
    ("division-streaming", {}, changing("slice 0", "arriving0@1"), "not promoted"),
    ("division-streaming", {}, changing("slice 2", "message", lambda c, old: c | old), "outlives"),
    ("division-streaming", {}, ending_early, "no defect nearby|still lit"),
    ("filtered-streaming", {}, changing("window", "correction"), "do not change by ε"),
    ("filtered-streaming", {}, changing("window", "owed", gated_on_owed), "no event came in"),
    ("filtered-streaming", {}, changing("window", "correction", gated_on_owed), "no defect nearby"),
    (
        "filtered-streaming",
        {},
        changing("window", "owed", lambda *_: pc.ZERO),
        "do not change by ε",
    ),
    (
        "filtered-streaming",
        {},
        changing("window", "event0/2", lambda c, old: c | old),
        "next round",
    ),
    ("corner", {}, changing("corner", "correction"), "not the syndrome"),
    ("corner", {}, changing("corner", "message", lambda c, old: c | old), "not eroded"),
    ("corner-async", {}, changing("corner", "correction1"), "not the syndrome"),
    ("corner-streaming", {}, changing("slice 1", "correction"), "not the syndrome"),
    ("corner-streaming", {}, changing("slice 0", "arriving0@1"), "not the syndrome"),
    ("corner-hierarchical", {}, changing("expansion", "total"), "still lit"),
    ("corner-hierarchical", {}, changing("slice", "promoted"), "still lit"),
]
SMALL = {"filtered-streaming": {"depth": 4, "iterations": 1}}


@pytest.mark.parametrize(("family", "parameters", "damage", "reason"), FAULTS)
def test_verify_fails_it(family, parameters, damage, reason):
    decoder = pc.compile("toric", broken(family, damage), **SMALL.get(family, {}), **parameters)
    assert re.search(reason, pc.verify(decoder, largest_box=3).reason)


@pytest.mark.parametrize("family", sorted({family for family, *_ in FAULTS}))
@pytest.mark.slow
def test_verify_passes_it_undamaged(family):
    decoder = pc.compile("toric", broken(family, lambda rule, *_: rule), **SMALL.get(family, {}))
    report = pc.verify(decoder, largest_box=3)
    assert (report.reason, len(report.erosion)) == (None, 3)


def test_a_splitting_step_that_writes_no_corrections_is_caught_at_the_boundary():
    def damage(rule, *_):
        splitting = changing("", "correction")(rule).phases[0]
        return dataclasses.replace(rule, phases=(splitting, *rule.phases[1:]))

    assert "not the syndrome" in pc.verify(pc.compile("surface", broken("corner", damage))).reason


def test_erosion_requires_a_stabilizer():
    decoder = pc.compile("toric", broken("division", changing("division", "correction1")))
    with pytest.raises(Refuted, match="not a stabilizer"):
        erode_growing(decoder, [2])


def test_an_epoch_that_never_ends_gets_an_answer(cli):
    report = cli(
        "verify", "toric", "--decoder", "division", "--set", "t0=1000000000", "--json"
    ).json
    assert report["erosion"] == []
    assert "not met" in [hypothesis["status"] for hypothesis in report["hypotheses"]]
