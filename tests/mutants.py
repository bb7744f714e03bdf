"""Every way to drop one phase of a decoder's Rule, or to freeze one kind of channel in it."""

import dataclasses
import itertools
import re

from known import generated

import polycodes as pc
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
    "wired-hierarchy": ("toric", "phenomenological", "corner-wired", STACK | {"substeps": 2}),
}
"""The code or Stim's task, the noise, the family and its parameters."""


def broken(family, damage):
    """A family that claims all that the real one does, but whose Rule has been damaged."""
    real = type(family_named(family))

    def rule(self, problem):
        return damage(real.rule(self, problem), self, problem)

    return type(f"Broken{next(NUMBERS)}", (real,), {"rule": rule})()


def subject(setting):
    code, noise, *_ = SETTINGS[setting]
    return {"code": code, "noise": noise} if noise else {"code": generated(code, 5, 0.001)}


def compiled(setting, damage=lambda rule, *_: rule):
    *_, family, parameters = SETTINGS[setting]
    return pc.compile(recipe=broken(family, damage), **subject(setting), **parameters)


def kind_of(target):
    """Its name without numbers, such as "message" or "fault.to"."""
    return re.sub(r"[^a-z.]+", "", getattr(target, "operand", target).name).strip(".")


def roles_of(rule):
    """What tells each phase from the others, at any size. Repeats of a phase share their role.

    It is the part, the kinds of channel that are written, whether it runs in every step, and
    whether its slice has fired before it.
    """
    fired = set()
    for phase in rule.phases:
        kinds = tuple(sorted(set(map(kind_of, phase.updates))))
        is_in_slice = "defect" in kinds and "slice" in phase.part
        is_substep = is_in_slice and phase.part in fired and "arriving" not in kinds
        yield phase.part, kinds, phase.when is pc.ONE, is_substep
        fired |= {phase.part} if is_in_slice and "arriving" in kinds else set()


@dataclasses.dataclass(frozen=True)
class Mutation:
    """Drops the phases of one role, or freezes one kind of channel in them."""

    part: str
    kinds: tuple
    is_constant: bool
    is_substep: bool
    frozen: str | None

    def __call__(self, rule, *_):
        def changed(phase, role):
            if role != (self.part, self.kinds, self.is_constant, self.is_substep):
                return phase
            if self.frozen is None:
                return dataclasses.replace(phase, updates={}, when=pc.ZERO)
            kept = {c: c if kind_of(c) == self.frozen else bit for c, bit in phase.updates.items()}
            return dataclasses.replace(phase, updates=kept)

        return dataclasses.replace(rule, phases=list(map(changed, rule.phases, roles_of(rule))))

    def __str__(self):
        return f"{self.part}{' substep' * self.is_substep} {self.kinds}: {self.frozen or 'dropped'}"


def mutations(setting):
    decoder = compiled(setting)
    roles = dict.fromkeys(roles_of(decoder.on(size_for(setting), backend="numpy").rule))
    spoilt = ((role, role[1] if len(role[1]) > 1 else ()) for role in roles)
    return [Mutation(*role, frozen) for role, kinds in spoilt for frozen in (None, *kinds)]


def size_for(setting):
    """A circuit has its own size, a table needs a small patch, and a hierarchy three levels."""
    if SETTINGS[setting][1] is None:
        return None
    return 5 if setting == "filter-open" else 16 if "hier" in setting or "wired" in setting else 8
