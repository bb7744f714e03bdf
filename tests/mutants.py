"""Every way to drop one phase of a decoder's Rule, or to keep it from writing one kind of channel."""

import dataclasses
import itertools
import re

from known import generated

import polycodes as pc
from polycodes.decoding.decoder import rule_for
from polycodes.rules.families import family_named

NUMBERS = itertools.count()
FILTER = "filtered-division", {"iterations": 6, "leg": 3, "shuffled": True, "layered": False}
WINDOW = "filtered-streaming", {"depth": 2, "iterations": 1, "layered": False, "message_bits": 2}
STACK = {"q": 1, "t0": 2, "splitting_period": 10, "substeps": 1}
STIM = "surface_code:rotated_memory_z"
SETTINGS = {
    "filter-torus": ("toric", "code-capacity", *FILTER),
    "filter-open": (
        "surface",
        "code-capacity",
        FILTER[0],
        FILTER[1] | {"lookup": 100, "greedy": True},
    ),
    "history-torus": ("toric", "circuit", *FILTER),
    "history-open": ("rotated-surface", "phenomenological", *FILTER),
    "history-stim": (STIM, None, *FILTER),
    "wired-epochs": ("toric", "code-capacity", "division", {"wired": True}),
    "window-torus": ("toric", "phenomenological", *WINDOW),
    "window-open": ("repetition-open", "circuit", *WINDOW),
    "window-stim": (STIM, None, *WINDOW),
    "corner-torus": ("toric", "code-capacity", "corner", {}),
    "corner-open": ("surface", "code-capacity", "corner", {}),
    "async-torus": ("toric", "code-capacity", "corner-async", {}),
    "async-open": ("repetition-open", "code-capacity", "corner-async", {}),
    "slices-torus": ("repetition", "circuit", "corner-streaming", STACK),
    "slices-open": ("repetition-open", "phenomenological", "corner-streaming", STACK),
    "hierarchy-torus": ("toric", "phenomenological", "corner-hierarchical", STACK),
    "hierarchy-open": ("repetition-open", "circuit", "corner-hierarchical", STACK),
    "wired-hierarchy": ("toric", "phenomenological", "corner-wired", STACK | {"substeps": 0}),
}
"""The code or Stim's task, the noise, the family and its parameters."""


def broken(family, damage):
    """A family that claims all that the real one does, but whose Rule has been damaged."""
    real = type(family_named(family))

    def rule(self, problem):
        return damage(real.rule(self, problem), self, problem)

    return type(f"Broken{next(NUMBERS)}", (real,), {"rule": rule})()


def compiled(setting, damage=lambda rule, *_: rule):
    code, noise, family, parameters = SETTINGS[setting]
    given = {"code": code, "noise": noise} if noise else {"code": generated(code, 5, 0.003)}
    return pc.compile(recipe=broken(family, damage), **given, **parameters)


def kind_of(target):
    """Its name without numbers, such as "message" or "fault.to"."""
    return re.sub(r"[^a-z.]+", "", getattr(target, "operand", target).name).strip(".")


def role_of(phase):
    """What tells a phase from the others, at any size."""
    return phase.part, tuple(sorted(set(map(kind_of, phase.updates))))


@dataclasses.dataclass(frozen=True)
class Mutation:
    """Drops the phases of one role, or freezes one kind of channel in them."""

    role: tuple
    frozen: str | None

    def __call__(self, rule, *_):
        def changed(phase):
            if role_of(phase) != self.role:
                return phase
            if self.frozen is None:
                return dataclasses.replace(phase, updates={}, when=pc.ZERO)
            kept = {c: c if kind_of(c) == self.frozen else bit for c, bit in phase.updates.items()}
            return dataclasses.replace(phase, updates=kept)

        return dataclasses.replace(rule, phases=[changed(phase) for phase in rule.phases])

    def __str__(self):
        part, kinds = self.role
        return f"{part or 'unnamed'} [{' '.join(kinds)}]: {self.frozen or 'dropped'}"


def mutations(setting):
    decoder = compiled(setting)
    size = None if decoder.faults.is_of_one_size else decoder.code.on(size_for(setting)).torus
    roles = dict.fromkeys(map(role_of, rule_for(decoder, size).phases))
    return [Mutation(r, frozen) for r in roles for frozen in (None, *r[1][: (len(r[1]) > 1) * 99])]


def size_for(setting):
    return (
        None
        if SETTINGS[setting][1] is None
        else 5
        if setting == "filter-open"
        else 16
        if "hier" in setting or "wired" in setting
        else 8
    )
