"""Each phase of each stage is dropped or spoilt in turn. `verify` fails it, or it is harmless."""

import importlib
import re
from pathlib import Path

import pytest
from mutants import SETTINGS, compiled, mutations, size_for, subject

import polycodes as pc

COUNTS = {
    "filter-torus": (7, 9),
    "filter-open": (12, 11),
    "history-torus": (7, 9),
    "history-open": (7, 9),
    "history-stim": (7, 9),
    "wired-epochs": (8, 0),
    "window-torus": (33, 6),
    "window-open": (33, 6),
    "window-stim": (33, 6),
    "corner-torus": (4, 0),
    "corner-open": (8, 0),
    "async-torus": (5, 0),
    "async-open": (9, 0),
    "slices-torus": (47, 14),
    "slices-open": (75, 14),
    "hierarchy-torus": (37, 8),
    "hierarchy-open": (53, 8),
    "wired-hierarchy": (34, 5),
}
"""How many mutants `verify` catches, and how many are excused."""
GUESSES = {"fault", "syndrome", "pick", "believed"}


def is_excused(mutation):
    """It changes only what the proof leaves free: a prelude's guess, or an extra round of moves."""
    if mutation.part in {"filter", "window", "lookup"}:
        return mutation.frozen is None or mutation.frozen.split(".")[0] in GUESSES
    return mutation.is_substep and (mutation.frozen or "message").startswith("message")


def still_decodes(setting, mutation):
    """At p = 0.1% every shot converges, and nearly all to the right answer."""
    given = subject(setting) | {"decoder": compiled(setting, mutation)}
    if size := size_for(setting):
        given |= {"size": size, "p": 0.001}
    result = pc.sample(**given, shots=64, seed=1, backend="numpy")
    return result.unconverged == 0 and result.failures <= 6


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::polycodes.PolycodesWarning")
@pytest.mark.parametrize("setting", SETTINGS)
def test_every_mutant_is_caught_or_harmless(setting, monkeypatch):
    # The search for light failures takes most of the time, and can fail no decoder.
    module = importlib.import_module("polycodes.verification.verify")
    monkeypatch.setattr(module, "low_weight", lambda *_, **__: None)
    size, every = size_for(setting), mutations(setting)

    def passes(decoder, box):
        return pc.verify(decoder, largest_box=box, size=size).passed

    assert passes(compiled(setting), 2)
    survivors = [mutation for mutation in every if passes(compiled(setting, mutation), 2)]
    excused = list(filter(is_excused, survivors))
    # Only larger clusters reach the upper slices.
    others = [each for each in survivors if each not in excused]
    assert [str(each) for each in others if passes(compiled(setting, each), 8)] == []
    assert [str(e) for e in excused if not still_decodes(setting, e)] == []
    assert (len(every) - len(excused), len(excused)) == COUNTS[setting]


def test_the_manual_has_these_counts():
    text = (Path(__file__).parents[2] / "docs" / "verification.md").read_text(encoding="utf-8")
    caught, excused = map(sum, zip(*COUNTS.values(), strict=True))
    stated = re.search(r"Of (\d+) mutants, `verify` fails (\d+)\. The other (\d+)", text)
    assert tuple(map(int, stated.groups())) == (caught + excused, caught, excused)
